"""Multiple scattering within a cluster and on a lattice."""

from typing import Any

import jax.numpy as jnp
from jax import Array

from jaxtreams._couplings import Coupling, FreeSpace, check_spacing, on_lattice
from jaxtreams._foundation.checks import spoil, warn
from jaxtreams._foundation.values import ArrayLike, as_integer, as_scalar
from jaxtreams._objects.immutable import over_batch
from jaxtreams._observables import incident_amplitudes
from jaxtreams._operators.lattice_expansion import summed_lattice
from jaxtreams._operators.physics_array import PhysicsArray
from jaxtreams._solvers import Direct, Iterative, Solved

_LARGEST_DIRECT = 3000
"""Up to this number of modes, "auto" factorises the matrix."""


def _warn_if_coupled(tm: Any) -> None:
    if isinstance(tm._data, Solved) and not tm.isglobal:
        warn("this T-matrix is solved already, so its coupling counts twice: use the unsolved one")


def _system(tm: Any, coupling: Coupling, **periodic: Any) -> PhysicsArray:
    axis = {**tm._rows, **periodic}
    return PhysicsArray._of(jnp.eye(coupling.size) - tm._data @ coupling.dense(), (axis, axis))


def _solved(tm: Any, coupling: Coupling, **periodic: Any) -> Any:
    axes = tuple({**axis, **periodic} for axis in tm._axes)
    return tm._changed(_data=Solved.of(tm._as_response(), coupling), _axes=axes)


def _coupling(tm: Any) -> Coupling:
    _warn_if_coupled(tm)
    return FreeSpace(tm._basis, tm._medium.ks, tm._medium.poltype)


def _scatter(tm: Any, incident: Array, method: str, rtol: ArrayLike, maxiter: int) -> Array:
    if method not in ("auto", "direct", "iterative"):
        raise ValueError(f"method must be 'auto', 'direct' or 'iterative', got {method!r}")
    columns = incident.reshape(len(incident), -1).astype(complex)
    solver = Direct()
    if method == "iterative" or (method == "auto" and len(columns) > _LARGEST_DIRECT):
        rtol, maxiter = (
            as_scalar(rtol, "rtol", real=True),
            as_integer(maxiter, "maxiter", minimum=1),
        )
        solver = Iterative(rtol, maxiter if maxiter < 60 else -(-maxiter // 60) * 60)
    outcome = solver.solve(tm._as_response(), _coupling(tm), columns)
    return outcome.amplitudes.reshape(incident.shape)


class Interaction:
    """`tm.interaction`: the coupling C between the particles of a cluster."""

    def __init__(self, tm: Any) -> None:
        self._tm = tm

    def __call__(self) -> PhysicsArray:
        """The matrix 1 − TC."""
        return over_batch(lambda tm: _system(tm, _coupling(tm)))(self._tm)

    def solve(self) -> Any:
        """The T-matrix (1 − TC)⁻¹ T of the coupled particles, in their local basis."""
        return over_batch(lambda tm: _solved(tm, _coupling(tm)))(self._tm)

    def scatter(
        self, inc: Any, method: str = "auto", *, rtol: ArrayLike = 1e-10, maxiter: int = 600
    ) -> PhysicsArray:
        """The scattered wave `solve() @ inc.expand(basis)`, for this illumination alone.

        Args:
            inc: A wave in any basis that expands in the cluster's, or its amplitudes.
            method: "direct" factorises the matrix, "iterative" never forms it (for spherical
                waves), and "auto" picks by size. It is static.
            rtol: The relative residual that the iterative solve must reach.
            maxiter: The static limit on its steps.
        """

        def one(tm: Any, inc: Any) -> PhysicsArray:
            scattered = _scatter(tm, incident_amplitudes(inc, tm._axes[1]), method, rtol, maxiter)
            return PhysicsArray._of(scattered, (tm._rows, {})[: scattered.ndim])

        return over_batch(one)(self._tm, inc)

    def xs(
        self,
        inc: Any,
        method: str = "auto",
        *,
        flux: ArrayLike = 0.5,
        rtol: ArrayLike = 1e-10,
        maxiter: int = 600,
    ) -> tuple[Array, Array]:
        """The scattering and extinction cross sections (or widths), by way of `scatter`."""

        def one(tm: Any, inc: Any) -> tuple[Array, Array]:
            incident = incident_amplitudes(inc, tm._axes[1])
            return tm._totals(incident, _scatter(tm, incident, method, rtol, maxiter), flux)

        return over_batch(one)(self._tm, inc)


def _periodic(finish: Any, tm: Any, lattice: ArrayLike, kpar: ArrayLike, eta: ArrayLike) -> Any:
    _warn_if_coupled(tm)
    basis, medium = tm._basis, tm._medium
    lattice, kpar = summed_lattice(basis._family, lattice, kpar)
    verdict = check_spacing(tm._centres, tm._known_radii, lattice)
    coupling = on_lattice(basis, medium, lattice, kpar, eta)
    return finish(tm, spoil(coupling, verdict), lattice=lattice, kpar=kpar)


class LatticeInteraction:
    """`tm.latticeinteraction`: the coupling C between all particles of all cells.

    `lattice` is a `Lattice` or its definition, `kpar` the Bloch vector along it, and `eta` the
    Ewald split, where 0 chooses it. All may be traced. A bare pitch lies along z for
    spherical waves, and along x for cylindrical ones.
    """

    def __init__(self, tm: Any) -> None:
        self._tm = tm

    def __call__(self, lattice: ArrayLike, kpar: ArrayLike, *, eta: ArrayLike = 0) -> PhysicsArray:
        """The matrix 1 − TC, which is singular at the modes of the lattice."""
        return over_batch(_periodic)(_system, self._tm, lattice, kpar, eta)

    def solve(self, lattice: ArrayLike, kpar: ArrayLike, *, eta: ArrayLike = 0) -> Any:
        """The T-matrix (1 − TC)⁻¹ T of one cell in the lattice."""
        return over_batch(_periodic)(_solved, self._tm, lattice, kpar, eta)
