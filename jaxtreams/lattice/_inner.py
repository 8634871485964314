"""What the other packages use of the lattice sums and of the geometry of cells."""

from jaxtreams.lattice._ewald import Ports
from jaxtreams.lattice._geometry import (
    as_cell,
    cube,
    determinant,
    dual,
    nearby_cells,
    order_vectors,
    orders_within,
    reduction,
)
from jaxtreams.lattice._waves import lattice_waves, require_lattice_degree
