"""The size of the scatterers, from the geometry that a file gives."""

from collections.abc import Iterator
from typing import NamedTuple

import h5py
import numpy as np
from jaxtyping import Float, Num

from jaxtreams._foundation.checks import warn
from jaxtreams._foundation.units import LENGTHS
from jaxtreams.io._datasets import numbers, text_of, unit_of, words
from jaxtreams.io._quantities import Units
from jaxtreams.io._shapes import SHAPES
from jaxtreams.io._storage import Archive

_PLAUSIBLE_SIZES = 1e-7, 1e5
"""Of a scatterer, in wavelengths."""
_LONGEST_WAVE = 1e9
"""In the unit that the geometry or its mesh is in."""
_ADVICE = "give the true unit of the wavelength or frequency, as in file_unit='nm'"


class _Body(NamedTuple):
    radii: Float[np.ndarray, "..."]
    centre: Float[np.ndarray, "3"] | None


def _scatterers(file: Archive) -> list[Archive]:
    """The groups that hold a geometry. Before version 1 that was the root."""
    groups = [file.group(name) for name in file.names() if name.startswith("scatterer")]
    return [group for group in groups if group is not None] or [file]


def _geometries(file: Archive, depth: int = 2) -> Iterator[Archive]:
    """Each geometry, and the parts that it is divided into."""

    def with_parts(group: Archive | None, depth: int) -> Iterator[Archive]:
        if group is not None:
            yield group
            for name in group.names() if depth else ():
                if isinstance(group.root.get(name, getlink=True), h5py.HardLink):
                    yield from with_parts(group.group(name), depth - 1)

    for owner in [file, *(x for x in _scatterers(file) if x is not file)]:
        yield from with_parts(owner.group("geometry"), depth)


def _length(group: Archive, name: str, units: Units) -> Float[np.ndarray, "..."] | None:
    dataset = group.dataset(name)
    if dataset is None or dataset.dtype.kind not in "iuf" or not units.knows_unit_of(dataset):
        return None
    return units.lengths(dataset)


def _is_plausible(size: float, k0: Num[np.ndarray, "..."]) -> bool:
    return bool(_PLAUSIBLE_SIZES[0] < size * np.abs(k0).max() / (2 * np.pi) < _PLAUSIBLE_SIZES[1])


def require_plausible_size(file: Archive, units: Units, k0: Num[np.ndarray, "..."]) -> None:
    """Compare the wavelength with the size that the file gives for its scatterers."""
    size, scales = 0.0, []
    for geometry in _geometries(file):
        scales += [unit_of(geometry.root)]
        for name in geometry.names():
            if name.startswith(("radius", "diameter", "height", "length", "width")):
                dataset, length = geometry.dataset(name), _length(geometry, name, units)
                if length is not None and (unit_of(dataset) or unit_of(geometry.root)):
                    size = max(size, float(np.abs(length).max()))
    if size and not _is_plausible(size, k0):
        raise ValueError(
            f"by its units the scatterer measures {size * np.abs(k0).max() / (2 * np.pi):.1e} "
            f"wavelengths, which cannot be right: {_ADVICE}"
        )
    wavelength = 2 * np.pi / np.abs(k0).max() * units.lunit
    for unit in set() if size else set(scales) & set(LENGTHS):
        if wavelength > _LONGEST_WAVE * LENGTHS[str(unit)]:
            warn(f"the geometry is in {unit}, but the wavelength is {wavelength:.3g} m: {_ADVICE}")


def _point(units: Units, name: str, *groups: Archive) -> Float[np.ndarray, "3"] | None:
    found = (_length(group, name, units) for group in groups)
    return next((x.ravel() for x in found if x is not None and x.size == 3), None)


def _body(scatterer: Archive, units: Units) -> _Body | None:
    geometry = scatterer.group("geometry")
    if geometry is None:
        return None
    name = text_of(geometry.root, "shape")
    if name is None and (dataset := geometry.dataset("shape")) is not None:
        name = words(dataset)[0]
    shape = SHAPES.get((name or "").lower())
    if shape is None or shape.reach is None:
        return None
    values = [_length(geometry, key, units) for key in shape.lengths]
    counts = [geometry.dataset(key) for key in shape.counts]
    if any(x is None for x in values) or any(
        x is None or x.dtype.kind not in "iuf" for x in counts
    ):
        return None
    sizes = [np.abs(x).squeeze() for x in values if x is not None]
    try:
        radii = shape.reach(*sizes, *(numbers(x).squeeze() for x in counts if x is not None))
    except ValueError:  # The shapes of its parameters do not fit together.
        return None
    centre = _point(units, "position", geometry, scatterer)
    if (origin := _point(units, "expansion_center", geometry, scatterer)) is not None:
        centre = -origin if centre is None else centre - origin
    return _Body(np.asarray(radii, float), centre)


def circumscribing_radii(
    file: Archive,
    units: Units,
    origins: Float[np.ndarray, "*batch origins 3"],
    k0: Num[np.ndarray, "*batch"],
) -> Float[np.ndarray, "*batch origins"] | None:
    """About each origin, if the file gives the shapes of all its scatterers."""
    bodies = [_body(scatterer, units) for scatterer in _scatterers(file)]
    count, radii = origins.shape[-2], np.zeros(origins.shape[:-1])
    for i, body in enumerate(bodies):
        if body is None or (body.centre is None and count not in (1, len(bodies))):
            return None
        # Several values belong to the layers of one body, unless only they can be what varies.
        varies = body.radii.shape == k0.shape and np.all(k0 == k0.flat[0])
        own = np.asarray(body.radii if varies else body.radii.max())[..., None]
        if body.centre is None:
            reach = own * (np.arange(count) == i % count)
        else:
            distances = np.linalg.norm(origins - body.centre, axis=-1)
            reach = (own + distances) * (distances == distances.min(-1, keepdims=True))
        radii = np.maximum(radii, reach)
    if radii.any() and not _is_plausible(float(radii.max()), k0):
        warn("the size of the scatterer does not fit the wavelength, so overlap is not checked")
        return None
    return radii if radii.any() else None
