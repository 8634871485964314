"""How particles see each other. A new kind derives from `Coupling`."""

from jaxtreams._couplings.coupling import Coupling, Tabulated
from jaxtreams._couplings.fast import (
    FastFreeSpace,
    fast_free_space,
    plan_free_space,
    quickest_free_space,
    rough_free_space,
)
from jaxtreams._couplings.free_space import FreeSpace, translate_all
from jaxtreams._couplings.periodic import on_lattice
from jaxtreams._couplings.spacing import check_spacing, squared_distances

__all__ = [
    "Coupling",
    "FastFreeSpace",
    "FreeSpace",
    "Tabulated",
    "check_spacing",
    "fast_free_space",
    "on_lattice",
    "plan_free_space",
    "quickest_free_space",
    "rough_free_space",
    "squared_distances",
    "translate_all",
]
