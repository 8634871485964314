"""T-matrices and S-matrices: the treams interface to particles, couplings and solvers.

Other packages import from this file only. `as_tmatrix` gives a `Response` its basis and medium,
and `response_of`, `medium_of`, `radii_of` and `is_solved` take a T-matrix apart again.
"""

from jaxtreams._scatterers.layer_fields import layer_field
from jaxtreams._scatterers.smatrices import SMatrices
from jaxtreams._scatterers.smatrix_base import SMatrix
from jaxtreams._scatterers.solved_state import as_solved, is_solved
from jaxtreams._scatterers.tmatrix import TMatrix
from jaxtreams._scatterers.tmatrix_base import (
    TMatrixBase,
    as_tmatrix,
    medium_of,
    radii_of,
    response_of,
    space_of,
    with_radii,
)
from jaxtreams._scatterers.tmatrix_cylindrical import TMatrixC
