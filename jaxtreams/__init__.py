"""Electromagnetic scattering by the T-matrix method, in JAX, with the interface of treams."""

import importlib as _importlib
import typing as _typing

from jaxtreams import coeffs, config, cw, ebcm, lattice, misc, pw, special, sw, util
from jaxtreams._foundation import disk_cache as _disk_cache
from jaxtreams._foundation import precision as _precision
from jaxtreams._foundation.checks import MissingOrderWarning, OverlapWarning, ValidityWarning
from jaxtreams._objects import (
    CylindricalWaveBasis,
    Lattice,
    Material,
    PlaneWaveBasisByComp,
    PlaneWaveBasisByUnitVector,
    SphericalWaveBasis,
    WaveVector,
)
from jaxtreams._observables import (
    chirality_density,
    directivity,
    far_field,
    interior_field,
    poynting_avg_z,
    purcell_factor,
)
from jaxtreams._operators import (
    BField,
    ChangePoltype,
    DField,
    EField,
    Expand,
    ExpandLattice,
    FField,
    GField,
    HField,
    Permute,
    PhysicsArray,
    Rotate,
    Translate,
    bfield,
    changepoltype,
    cylindrical_wave,
    dfield,
    dipole,
    efield,
    expand,
    expandlattice,
    ffield,
    gfield,
    hfield,
    permute,
    plane_wave,
    plane_wave_angle,
    rotate,
    spherical_wave,
    translate,
)
from jaxtreams._scatterers import SMatrices, SMatrix, TMatrix, TMatrixC, layer_field
from jaxtreams._workflows.checked import checked
from jaxtreams._workflows.converge import ConvergenceError, converge, converge_orders
from jaxtreams._workflows.resonance import find_resonance
from jaxtreams._workflows.spectrum import spectrum
from jaxtreams._workflows.sweep import sweep

if _typing.TYPE_CHECKING:
    from jaxtreams import design as design
    from jaxtreams import io, materials, shapes, sources
    from jaxtreams import plot as plot
    from jaxtreams._geometry import Layers
    from jaxtreams._resolution import Resolution
    from jaxtreams._scenes import Scene, Solution

_ON_FIRST_USE = "design", "io", "materials", "plot", "shapes", "sources"
"""These are slow to import, or bring libraries that are optional."""
_OF_SCENES = {
    "Layers": "_geometry",
    "Resolution": "_resolution",
    "Scene": "_scenes",
    "Solution": "_scenes",
}


def __getattr__(name: str) -> _typing.Any:  # noqa: ANN401
    if name in _OF_SCENES:
        return getattr(_importlib.import_module(f"jaxtreams.{_OF_SCENES[name]}"), name)
    if name not in _ON_FIRST_USE:
        raise AttributeError(f"module 'jaxtreams' has no attribute {name!r}")
    try:
        return _importlib.import_module(f"jaxtreams.{name}")
    except ModuleNotFoundError as error:
        error.add_note(f"jaxtreams.{name} needs {error.name}: pip install {error.name}")
        raise


def __dir__() -> list[str]:
    return sorted({*globals(), *_ON_FIRST_USE, *_OF_SCENES})


__version__ = "0.3.0"

_precision.enable_double_precision()
_disk_cache.install()

__all__ = [
    "BField",
    "ChangePoltype",
    "ConvergenceError",
    "CylindricalWaveBasis",
    "DField",
    "EField",
    "Expand",
    "ExpandLattice",
    "FField",
    "GField",
    "HField",
    "Lattice",
    "Layers",
    "Material",
    "MissingOrderWarning",
    "OverlapWarning",
    "Permute",
    "PhysicsArray",
    "PlaneWaveBasisByComp",
    "PlaneWaveBasisByUnitVector",
    "Resolution",
    "Rotate",
    "SMatrices",
    "SMatrix",
    "Scene",
    "Solution",
    "SphericalWaveBasis",
    "TMatrix",
    "TMatrixC",
    "Translate",
    "ValidityWarning",
    "WaveVector",
    "bfield",
    "changepoltype",
    "checked",
    "chirality_density",
    "coeffs",
    "config",
    "converge",
    "converge_orders",
    "cw",
    "cylindrical_wave",
    "dfield",
    "dipole",
    "directivity",
    "ebcm",
    "efield",
    "expand",
    "expandlattice",
    "far_field",
    "ffield",
    "find_resonance",
    "gfield",
    "hfield",
    "interior_field",
    "io",
    "lattice",
    "layer_field",
    "materials",
    "misc",
    "permute",
    "plane_wave",
    "plane_wave_angle",
    "poynting_avg_z",
    "purcell_factor",
    "pw",
    "rotate",
    "shapes",
    "sources",
    "special",
    "spectrum",
    "spherical_wave",
    "sw",
    "sweep",
    "translate",
    "util",
]
