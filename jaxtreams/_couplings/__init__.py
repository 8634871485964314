"""How particles see each other. A new kind derives from `Coupling`."""

from jaxtreams._couplings.coupling import Coupling, Tabulated
from jaxtreams._couplings.free_space import FreeSpace, translate_all
from jaxtreams._couplings.periodic import on_lattice
from jaxtreams._couplings.spacing import check_spacing, squared_distances

__all__ = [
    "Coupling",
    "FreeSpace",
    "Tabulated",
    "check_spacing",
    "on_lattice",
    "squared_distances",
    "translate_all",
]
