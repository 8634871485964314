"""Solutions of (1 − TC)p = Ta, and their derivatives. A new kind derives from `Solver`."""

from jaxtreams._solvers.dipoles_first import DipolesFirst
from jaxtreams._solvers.direct import Direct, Solved
from jaxtreams._solvers.effective_medium import cloud_preconditioner, effective_medium
from jaxtreams._solvers.gmres import gmres
from jaxtreams._solvers.iterative import Iterative, strengths_of
from jaxtreams._solvers.on_grid import OnGrid, Preconditioner, Steps
from jaxtreams._solvers.phase_average import mean_products, next_prime, without_gain
from jaxtreams._solvers.site_blocks import SiteBlocks, SiteResponse, TurnedBlocks, joined_blocks
from jaxtreams._solvers.solver import Outcome, Solver
from jaxtreams._solvers.sparsified import Sparsified
from jaxtreams._solvers.swept import Swept
from jaxtreams._solvers.tiles import Tiles
