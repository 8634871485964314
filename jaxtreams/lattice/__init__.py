"""Lattice sums of singular scalar waves, and the geometry of lattices.

The sums are Σ_R h_l(k|r + R|) Y_lm(−r − R) exp(ik∥·R) for spherical waves and
Σ_R H_m(k|r + R|) exp(imφ(−r − R)) exp(ik∥·R) for cylindrical ones. A term with r + R = 0 is
left out. All arguments broadcast. `dim`, `l`, `m` and the shell `i` are static; `k` may be
complex; `a` holds the lattice vectors as rows, or the pitch; `kpar` has as many components
as the lattice has dimensions. `eta` = 0 lets the Ewald split choose itself.
"""

from jaxtreams.lattice._dsum import (
    dsumcw,
    dsumcw1d,
    dsumcw1d_shift,
    dsumcw2d,
    dsumsw,
    dsumsw1d,
    dsumsw1d_shift,
    dsumsw2d,
    dsumsw2d_shift,
    dsumsw3d,
)
from jaxtreams.lattice._geometry import cube, cubeedge, diffr_orders_circle, reciprocal, volume
from jaxtreams.lattice._geometry import volume as area
from jaxtreams.lattice._lsum import (
    lsumcw,
    lsumcw1d,
    lsumcw1d_shift,
    lsumcw2d,
    lsumsw,
    lsumsw1d,
    lsumsw1d_shift,
    lsumsw2d,
    lsumsw2d_shift,
    lsumsw3d,
)
from jaxtreams.lattice._realsum import (
    realsumcw,
    realsumcw1d,
    realsumcw1d_shift,
    realsumcw2d,
    realsumsw,
    realsumsw1d,
    realsumsw1d_shift,
    realsumsw2d,
    realsumsw2d_shift,
    realsumsw3d,
)
from jaxtreams.lattice._recsum import (
    recsumcw,
    recsumcw1d,
    recsumcw1d_shift,
    recsumcw2d,
    recsumsw,
    recsumsw1d,
    recsumsw1d_shift,
    recsumsw2d,
    recsumsw2d_shift,
    recsumsw3d,
)

__all__ = [
    "area",
    "cube",
    "cubeedge",
    "diffr_orders_circle",
    "dsumcw",
    "dsumcw1d",
    "dsumcw1d_shift",
    "dsumcw2d",
    "dsumsw",
    "dsumsw1d",
    "dsumsw1d_shift",
    "dsumsw2d",
    "dsumsw2d_shift",
    "dsumsw3d",
    "lsumcw",
    "lsumcw1d",
    "lsumcw1d_shift",
    "lsumcw2d",
    "lsumsw",
    "lsumsw1d",
    "lsumsw1d_shift",
    "lsumsw2d",
    "lsumsw2d_shift",
    "lsumsw3d",
    "realsumcw",
    "realsumcw1d",
    "realsumcw1d_shift",
    "realsumcw2d",
    "realsumsw",
    "realsumsw1d",
    "realsumsw1d_shift",
    "realsumsw2d",
    "realsumsw2d_shift",
    "realsumsw3d",
    "reciprocal",
    "recsumcw",
    "recsumcw1d",
    "recsumcw1d_shift",
    "recsumcw2d",
    "recsumsw",
    "recsumsw1d",
    "recsumsw1d_shift",
    "recsumsw2d",
    "recsumsw2d_shift",
    "recsumsw3d",
    "volume",
]
