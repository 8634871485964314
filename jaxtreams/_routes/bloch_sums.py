"""The sources on a lattice that are sums over Bloch vectors, for any kind of `Cell`."""

from jaxtreams._geometry import Dipole, GaussianBeam
from jaxtreams._results import Run
from jaxtreams._routes.bloch import Cell
from jaxtreams._routes.lattice_beam import PeriodicBeamRun, solve_beam
from jaxtreams._routes.lattice_dipole import PeriodicDipoleRun, solve_dipole


def solve_bloch_sum(cell: Cell, source: Dipole | GaussianBeam, layer: int | None) -> tuple:
    """The state for `bloch_run`. `layer` is that of a dipole."""
    if isinstance(source, GaussianBeam):
        return solve_beam(cell, source)
    assert layer is not None
    return solve_dipole(cell, layer, source)


def bloch_run(cell: Cell, source: Dipole | GaussianBeam, state: tuple, layer: int | None) -> Run:
    run = PeriodicDipoleRun if isinstance(source, Dipole) else PeriodicBeamRun
    return run(cell.setup, source, layer, cell.plan, *state, cell=cell)  # pyright: ignore[reportArgumentType]
