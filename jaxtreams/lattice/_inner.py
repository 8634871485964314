"""What the other packages use of the lattice sums and of the geometry of cells."""

from jaxtreams.lattice._ewald import Ports, lattice_waves, require_lattice_degree
from jaxtreams.lattice._geometry import (
    as_cell,
    cube,
    determinant,
    dual,
    order_vectors,
    orders_within,
    reduction,
)

__all__ = [
    "Ports",
    "as_cell",
    "cube",
    "determinant",
    "dual",
    "lattice_waves",
    "order_vectors",
    "orders_within",
    "reduction",
    "require_lattice_degree",
]
