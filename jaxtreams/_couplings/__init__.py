"""How particles see each other. A new kind derives from `Coupling`."""

from jaxtreams._couplings.coupling import Coupling, Tabulated
from jaxtreams._couplings.crowds import closest_later, pairs_within
from jaxtreams._couplings.fast import (
    FastFreeSpace,
    fast_free_space,
    in_parity_modes,
    plan_free_space,
    quick_regular,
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
    "closest_later",
    "fast_free_space",
    "in_parity_modes",
    "on_lattice",
    "pairs_within",
    "plan_free_space",
    "quick_regular",
    "quickest_free_space",
    "rough_free_space",
    "squared_distances",
    "translate_all",
]
