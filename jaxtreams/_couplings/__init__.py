"""How particles see each other. A new kind derives from `Coupling`."""

from jaxtreams._couplings.between_sites import BetweenSites
from jaxtreams._couplings.composite import Blocks
from jaxtreams._couplings.compression import FITTED, NEAR, Compression, Contours, orders_of
from jaxtreams._couplings.coupling import Coupling, Tabulated
from jaxtreams._couplings.crowds import closest_later, pairs_within
from jaxtreams._couplings.distance_table import Grid
from jaxtreams._couplings.fast import (
    FastFreeSpace,
    fast_free_space,
    free_space_bytes,
    in_parity_modes,
    is_wasteful,
    may_be_quicker,
    plan_free_space,
    quick_regular,
    quickest_free_space,
    rough_free_space,
)
from jaxtreams._couplings.free_space import FreeSpace, translate_all
from jaxtreams._couplings.layered_lattice import LayeredLattice, order_weights
from jaxtreams._couplings.layered_multipoles import LayeredMultipoles, free_space_of
from jaxtreams._couplings.layers import (
    Contacts,
    Link,
    direct_block,
    finite_block,
    mode_degrees,
    sees_directly,
    spectra_entries,
    spectra_of_pairs,
)
from jaxtreams._couplings.panels import PairKernel, Smoothness, panels_bytes
from jaxtreams._couplings.periodic import on_lattice
from jaxtreams._couplings.spacing import check_spacing, squared_distances
from jaxtreams._couplings.toeplitz import SiteKernel, toeplitz_bytes
