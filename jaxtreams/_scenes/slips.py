"""The usual slips, named before anything is solved. Traced values are passed over."""

import inspect
from collections.abc import Callable, Iterator, Sequence

import numpy as np
from jaxtyping import Float, Inexact

from jaxtreams._foundation.checks import warn
from jaxtreams._foundation.types import Numeric
from jaxtreams._foundation.values import is_traced
from jaxtreams._geometry import (
    Directed,
    GaussianBeam,
    Layers,
    Pattern,
    Shape,
    Source,
    Sphere,
    envelope_of,
    extents_of,
)
from jaxtreams._objects import Lattice, Material, cell_of

_SMALLEST, _LARGEST, _THICKEST = 2e-3, 100, 5000
"""In vacuum wavelengths: of a whole scene, of a particle or a cell, and of a layer."""
_THICKEST_COHERENT = 100
_SMALL = 0.25
"""A `k0` that lacks its 2π, or is a wavelength in µm, shrinks most scenes below this."""
_MOST_SLENDER = 300
_INDICES = {"water": [1.33], "glass": [1.45, 1.46, 1.5, 1.52], "silicon": [3.45, 3.47, 3.48]}
"""Well-known refractive indices that are the permittivity of no common material."""
_UNITS = (
    "k0 is 2π over the wavelength, not the wavelength, and all lengths must be in one unit "
    "(is one in µm, and another in nm?)"
)


def _check_angle(angles: Numeric | float, name: str) -> None:
    """Unwrapped phases exceed 2π too, but they are no round numbers."""
    if not is_traced(angles) and np.abs(angles).max() > 2 * np.pi and not np.any(2 * angles % 1):
        warn(f"{name} = {np.abs(angles).max():g} looks like degrees, but angles are in radians")


def _makes_models(material: object) -> bool:
    is_ours = inspect.isfunction(material) and material.__module__.startswith("jaxtreams.materials")
    return is_ours or inspect.isclass(material)


def _check_material(material: Material | Callable, name: str) -> None:
    if _makes_models(material):
        raise TypeError(
            f"{name} is {getattr(material, '__name__', '')} itself, which was not called: make a "
            "model first, as in materials.named('Au') or materials.Drude(plasma, damping)"
        )
    if not isinstance(material, Material) or is_traced(material.epsilon):
        return
    for value in np.unique(material.epsilon)[:8].tolist():
        weak = abs(value.imag) < 0.2
        like = [key for key, indices in _INDICES.items() if weak and value.real in indices]
        if like or (0 < value.real < 1 and 1.5 < value.imag < 15):
            warn(
                f"{name} has the permittivity {value:.4g}, which looks like the refractive index "
                f"of {like[0] if like else 'a metal'}: a material is ε = n², here {value**2:.4g}"
            )
            return
        if value.real < 0 and value.imag < 0:
            warn(
                f"{name} has the permittivity {value:.4g}, a metal with gain: fields vary as "
                "exp(−iωt), so loss is Im ε > 0. Conjugate a value that is meant for exp(jωt)"
            )
            return


def _is_clear(material: Material | Callable) -> bool:
    if not isinstance(material, Material) or is_traced(material.epsilon):
        return False
    return not np.any(np.imag(material.epsilon))


def _materials(shape: Shape) -> Sequence[Material | Callable]:
    if isinstance(shape, Sphere):
        return shape.materials
    return [x for key, x in vars(shape).items() if key == "material"]


def _sizes(shape: Shape) -> Float[np.ndarray, "2"] | None:
    """The largest width and the largest height."""
    envelope, extents = envelope_of(shape), extents_of(shape)
    if is_traced(envelope.corners, envelope.margin, envelope.ball, extents):
        return None
    reach = (
        np.linalg.norm(envelope.corners, axis=-1).max()
        + envelope.margin.max()
        + envelope.ball.max()
    )
    return np.array([2 * reach, np.diff(extents).max()])


def _lengths(shapes: Sequence[Shape], lattice: Lattice | None) -> Iterator[tuple[float, str]]:
    """NaN stands for what is traced."""
    for i, shape in enumerate(shapes):
        name = f"particles[{i}] ({type(shape).__name__})"
        sizes = None if isinstance(shape, Pattern) and shape.size is None else _sizes(shape)
        if sizes is not None and sizes.max() > _MOST_SLENDER * sizes.min():
            warn(f"{name} is {sizes[0]:.3g} wide and {sizes[1]:.3g} high: is one in µm, one in nm?")
        yield np.nan if sizes is None else float(sizes.max()), name
    if lattice is not None:
        cell = cell_of(lattice)
        yield (
            np.nan if is_traced(cell) else abs(np.linalg.det(cell)) ** (1 / len(cell)),
            "the unit cell",
        )


def _is_round(number: float) -> bool:
    return abs(float(f"{number:.4g}") / number - 1) < 1e-12


def _check_small_k0(k0: float) -> None:
    """For a scene far below the wavelength. 2π over a round wavelength is never round."""
    if _is_round(k0):
        if 0.3 < k0 < 2 and k0 not in (0.5, 1):
            warn(f"k0 = {k0:g} looks like a wavelength in µm, but it is 2π over the wavelength")
    elif _is_round(1 / k0) and (0.2 < 1 / k0 < 2 or 1 / k0 > 200):
        warn(f"k0 = 1/{1 / k0:g} seems to lack its 2π: it is 2π over the wavelength")


def _check_thickness(layers: Layers, wavelength: float) -> None:
    sizes = np.ravel(layers.thicknesses) / wavelength
    sizes[np.array(layers.incoherent, int) - 1] = 0
    layer, size = int(sizes.argmax()) + 1, sizes.max()
    way_out = (
        f"For an incoherent layer, such as a wafer, give Layers incoherent=[{layer}]; in a finite "
        "scene, make it a half-space"
    )
    if size > _THICKEST:
        warn(f"a layer is {size:.3g} wavelengths thick. {_UNITS} {way_out}")
    elif size > _THICKEST_COHERENT:
        warn(
            f"layers.materials[{layer}] is {size:.3g} wavelengths thick, and is solved as "
            f"coherent, with fringes that few measurements resolve. {way_out}"
        )


def _check_scale(
    shapes: Sequence[Shape], layers: Layers, lattice: Lattice | None, wavelength: float
) -> None:
    lengths = [(x / wavelength, name) for x, name in _lengths(shapes, lattice)]
    if shapes and lattice is not None:
        widest, cell = np.max([size for size, _ in lengths[:-1]]), lengths[-1][0]
        if widest > _MOST_SLENDER * cell or cell > _MOST_SLENDER * widest:
            warn(
                f"the particles measure {widest * wavelength:.3g} and the unit cell "
                f"{cell * wavelength:.3g}: is one in µm, one in nm?"
            )
    # Mie's series has no limit in size.
    free = len(layers.materials) == len(lengths) == 1 and all(
        isinstance(x, Sphere) and x.count == 1 for x in shapes
    )
    for size, name in lengths:
        if size > _LARGEST:
            message = f"{name} measures {size:.3g} wavelengths of 2π/k0 = {wavelength:.3g}"
            if not free:
                raise ValueError(f"{message}, which is beyond the method. {_UNITS}")
            warn(f"{message}. {_UNITS}")
    if not is_traced(layers.thicknesses) and layers.thicknesses.size:
        lengths.append((float(layers.thicknesses.max()) / wavelength, "a layer"))
        _check_thickness(layers, wavelength)
        # Sheets of one atom absorb, or else they would not be worth a layer.
        thicknesses = np.ravel(layers.thicknesses)
        for material, thickness in zip(layers.materials[1:], thicknesses, strict=False):
            if wavelength > 100 and 0.01 <= thickness < 1 and _is_clear(material):
                warn(
                    f"a layer is {thickness:g} thick at the wavelength {wavelength:.4g}: is one in "
                    "µm, one in nm?"
                )
    if shapes and all(size < _SMALLEST for size, _ in lengths):
        size, name = max(lengths)
        warn(f"{name} measures only {size:.1g} wavelengths of 2π/k0 = {wavelength:.3g}. {_UNITS}")
    elif shapes and all(size < _SMALL for size, _ in lengths):
        _check_small_k0(2 * np.pi / wavelength)


def check_slips(
    shapes: Sequence[Shape], layers: Layers, lattice: Lattice | None, k0: Inexact[Numeric, ""]
) -> None:
    """Warn of what can be right, and refuse what cannot."""
    for i, material in enumerate(layers.materials):
        _check_material(material, f"layers.materials[{i}]")
    for i, shape in enumerate(shapes):
        for material in _materials(shape):
            _check_material(material, f"the material of particles[{i}]")
        for name in {"angle", "rotation"} & set(vars(shape)):
            _check_angle(getattr(shape, name), f"the {name} of particles[{i}]")
    if not is_traced(k0):
        _check_scale(shapes, layers, lattice, float(2 * np.pi / abs(k0)))


def check_source_slips(sources: Sequence[Source], k0: Inexact[Numeric, ""]) -> None:
    for source in sources:
        if isinstance(source, Directed):
            _check_angle(source.phi, "phi")
        if isinstance(source, GaussianBeam) and not is_traced(source.waist, k0):
            width = source.waist * abs(k0) / (2 * np.pi)
            if width < 0.05:
                warn(f"the waist is only {width:.1g} wavelengths, and cannot be reached. {_UNITS}")
