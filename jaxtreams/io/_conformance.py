"""Whether a file follows version 1 of the format.

The rules are those that the format's own validator applies (tfp-photonics/tmatrix_data_format).
"""

import math
from collections.abc import Iterator

import h5py
import numpy as np

from jaxtreams.io._datasets import numbers, text_of, words
from jaxtreams.io._shapes import STANDARD_SHAPES
from jaxtreams.io._storage import Archive

_MATERIAL_DATA = {"relative_permittivity", "refractive_index", "bianisotropy"}
_PLACEMENT = "position", "euler_angles", "expansion_center"
"""What any shape may have beside its parameters, each as three numbers."""


def _in_standard_order(file: Archive) -> bool:
    """About each origin all modes up to one degree, by l, then m, then polarisation."""
    index, l, m, names = (file.dataset(f"modes/{x}") for x in ("index", "l", "m", "polarization"))
    assert l is not None and m is not None and names is not None
    origins = np.zeros(len(l)) if index is None else numbers(index)
    first = [name in ("electric", "positive") for name in words(names)]
    return list(zip(origins, numbers(l), numbers(m), first, strict=True)) == [
        (origin, degree, order, is_first)
        for origin in range(int(origins.max()) + 1)
        for degree in range(1, int(numbers(l).max()) + 1)
        for order in range(-degree, degree + 1)
        for is_first in (True, False)
    ]


def _of_matrices(file: Archive) -> Iterator[str]:
    k0, positions = map(file.dataset, ("angular_vacuum_wavenumber", "modes/positions"))
    assert k0 is not None
    if len(np.unique(numbers(k0))) < math.prod(k0.shape) or (
        positions is not None and positions.ndim > 2
    ):
        yield "the matrices differ in more than their frequency"
    if not _in_standard_order(file):
        yield "the modes are not complete and in the default order"
    if "jaxtreams/lattice" in file.root:
        yield "the scatterer is periodic"


def _has_mesh(group: Archive | None) -> bool:
    return group is not None and any(name.startswith("mesh") for name in group.names())


def _of_geometry(geometry: h5py.Group) -> Iterator[str]:
    name = text_of(geometry, "shape")
    if name is None:
        return
    if name not in STANDARD_SHAPES:
        yield f"the shape {name} is none of {', '.join(STANDARD_SHAPES)}"
        return
    shape = STANDARD_SHAPES[name]
    needed = {*shape.lengths, *shape.counts, *shape.others}
    given = {str(key) for key in geometry if "mesh" not in str(key) and key not in _PLACEMENT}
    if given | (needed & set(geometry.attrs)) != needed:
        yield f"a {name} has the parameters {', '.join(sorted(needed))}"
    for key in _PLACEMENT:
        if key in geometry and getattr(geometry[key], "size", 0) != 3:
            yield f"{key} must hold three numbers"
    if name == "sphere" and getattr(geometry.get("radius"), "size", 1) != 1:
        yield "a sphere has several radii, but no list with a material for each"


def _of_material(material: Archive, frequencies: int) -> Iterator[str]:
    for key in "relative_permittivity", "relative_permeability", "refractive_index", "chirality":
        shape = getattr(material.root.get(key), "shape", ())
        # The axes of a tensor, or of its diagonal, follow that of the frequencies.
        tensor = shape[1:] if shape[:1] in ((1,), (frequencies,)) else shape
        if not {shape, tensor} & {(), (1,), (3,), (3, 3)}:
            yield f"{key} has the shape {shape}, but there are {frequencies} frequencies"


def _of_descriptions(file: Archive) -> Iterator[str]:
    computation = file.group("computation")
    for key in "method", "software":
        if computation is None or not text_of(computation.root, key):
            yield f"computation has no {key}"
    keywords = computation and text_of(computation.root, "keywords")
    needs_mesh = "semi-analytical" not in (keywords or "") and not _has_mesh(computation)
    names = [name for name in file.names() if name.startswith("scatterer")]
    frequencies = getattr(file.dataset("angular_vacuum_wavenumber"), "size", 1)
    if not names:
        yield "no scatterer is described"
    for name in names:
        material, geometry = file.group(f"{name}/material"), file.group(f"{name}/geometry")
        if material is None or not _MATERIAL_DATA & set(material.names()):
            yield f"{name} has no material with a relative_permittivity"
        else:
            yield from _of_material(material, frequencies)
        if geometry is None or not (geometry.names() or _has_mesh(computation)):
            yield f"{name} has no geometry"
        else:
            yield from _of_geometry(geometry.root)
        if needs_mesh and not _has_mesh(geometry):
            yield f"{name} has no mesh, and computation lacks the keyword semi-analytical"


def declare_version(group: h5py.Group) -> None:
    """Claim version 1 for what `save_hdf5` has written, or record why not."""
    file = Archive(group, external=True)
    if faults := [*_of_descriptions(file), *_of_matrices(file)]:
        group.require_group("jaxtreams").attrs["not_v1_because"] = "; ".join(faults)
    else:
        group.attrs["storage_format_version"] = "v1"
