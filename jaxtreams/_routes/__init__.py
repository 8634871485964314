"""The ways to solve a scene. `ROUTES` lists them."""

from jaxtreams._routes.cloud import is_cloud, solve_cloud
from jaxtreams._routes.grid import check_array, solve_array
from jaxtreams._routes.grid_run import GridRun
from jaxtreams._routes.grid_sizes import mixture_sizes
from jaxtreams._routes.lattice_beam import PeriodicBeamRun, solve_beam
from jaxtreams._routes.lattice_dipole import PeriodicDipoleRun, solve_dipole
from jaxtreams._routes.memory import solve_bytes, way_out
