"""Multiple scattering within a cluster and on a lattice."""

from collections.abc import Callable
from functools import partial
from typing import Generic, NamedTuple, TypeAlias, TypeVar

from jax import Array
from jaxtyping import Float

from jaxtreams._couplings import (
    Coupling,
    FreeSpace,
    Tabulated,
    check_spacing,
    on_lattice,
    plan_free_space,
)
from jaxtreams._execution import jnp
from jaxtreams._fast_sums import Plan
from jaxtreams._foundation.checks import spoil, warn
from jaxtreams._foundation.types import ArrayLike, IntegersLike, ScalarLike
from jaxtreams._foundation.values import as_scalar, require_static
from jaxtreams._objects import (
    Axis,
    Lattice,
    LocalBasis,
    WaveVector,
    annotations_of,
    assemble,
    over_batch,
    rows_of,
    with_annotations,
    with_storage,
)
from jaxtreams._observables import SphereWave, Wave, incident_amplitudes
from jaxtreams._operators import Medium, PhysicsArray, summed_lattice
from jaxtreams._particles import Reach, Response
from jaxtreams._scatterers.methods import Options, Report, Scatter
from jaxtreams._scatterers.sizes import used_spheres
from jaxtreams._scatterers.solved_state import as_solved, is_solved
from jaxtreams._solvers import Solved, strengths_of

Matrix = TypeVar("Matrix", bound=PhysicsArray)
CrossSection: TypeAlias = Float[Array, "..."]
"""One number for each batch entry, and for each column of the wave if it has any."""


class Particles(NamedTuple):
    """What an interaction needs of a T-matrix without batch axes."""

    response: Response
    basis: LocalBasis
    medium: Medium
    radii: Reach
    space: int
    cross_sections: Callable[[Wave, ArrayLike, Scatter | None], tuple[CrossSection, CrossSection]]

    def free_space(self) -> FreeSpace:
        """Their coupling to each other."""
        return FreeSpace(self.basis, self.medium.ks, self.medium.poltype)


def _is_coupled(tm: PhysicsArray) -> bool:
    if coupled := is_solved(tm) and not tm.isglobal:
        warn(
            "this T-matrix is solved already. Its coupling is not counted twice, but the "
            "unsolved one is quicker and more exact"
        )
    return coupled


def _system(
    tm: PhysicsArray, response: Response, coupling: Coupling, **periodic: object
) -> PhysicsArray:
    axis = {**rows_of(tm), **periodic}
    return assemble(
        PhysicsArray, jnp.eye(coupling.size) - response @ coupling.dense(), (axis, axis)
    )


def _solved(tm: Matrix, response: Response, coupling: Coupling, **periodic: object) -> Matrix:
    axes: list[Axis] = [{**axis, **periodic} for axis in annotations_of(tm)]
    return as_solved(with_annotations(with_storage(tm, Solved.of(response, coupling)), axes))


class Interaction(Generic[Matrix]):
    """`tm.interaction`: the coupling C between the particles of a cluster.

    A cluster that is solved already has no coupling left, and gives a warning.
    """

    def __init__(self, tm: Matrix, particles: Callable[[Matrix], Particles]) -> None:
        self._tm, self._particles = tm, particles

    def _scatter(self, tm: Matrix, options: Options) -> tuple[Scatter, bool]:
        """The solve, and whether the T-matrix alone does not give the scattered wave."""
        own = self._particles(tm)
        scatter = Scatter(own.response, own.free_space(), options)
        return scatter, not (_is_coupled(tm) or own.basis.isglobal)

    def __call__(self) -> PhysicsArray:
        """The matrix 1 − TC (modes, modes), which is singular at the resonances of the cluster."""

        def one(tm: Matrix) -> PhysicsArray:
            own = self._particles(tm)
            if _is_coupled(tm):
                return _system(tm, own.response, Tabulated(jnp.zeros(tm.shape, complex)))
            return _system(tm, own.response, own.free_space())

        return over_batch(one)(self._tm)

    def solve(self) -> Matrix:
        """The T-matrix (1 − TC)⁻¹ T of the coupled particles, for all illuminations.

        Returns:
            A T-matrix in the local basis. It keeps its LU factors, so a product with it is cheap.

        Example:
            >>> sphere = jt.TMatrix.sphere(1, 2.0, 0.3, [4, 1])
            >>> dimer = jt.TMatrix.cluster([sphere, sphere], [[0, 0, 0], [1, 0, 0]])
            >>> scattering, extinction = dimer.interaction.solve().xs(jt.plane_wave([0, 0, 1], 1))
            >>> print(np.isclose(scattering, extinction))
            True
        """

        def one(tm: Matrix) -> Matrix:
            own = self._particles(tm)
            if _is_coupled(tm) or own.basis.isglobal:
                return tm
            return _solved(tm, own.response, own.free_space())

        return over_batch(one)(self._tm)

    def scatter(
        self,
        inc: Wave,
        method: str | Plan = "auto",
        *,
        rtol: ArrayLike = 1e-10,
        maxiter: IntegersLike = 600,
        report: bool = False,
        progress: bool | None = None,
    ) -> PhysicsArray | tuple[PhysicsArray, Report]:
        """The scattered wave `solve() @ inc.expand(basis)`, for this illumination alone.

        Args:
            inc: A wave in any basis that expands in the cluster's, or its amplitudes (modes,) or
                (modes, waves).
            method: "direct" factorises the matrix. For spherical waves, "iterative" never forms
                it, and "fast", or a `plan`, takes O(N log N) for N particles. "auto" picks by
                size. It is static.
            rtol: The relative residual that an iterative solve must reach, and the relative error
                of the fast method's products.
            maxiter: The static limit on its steps; above 60 it is rounded up to a multiple of that.
            report: Whether to return a report too, with `iterations` and `residual`.
            progress: Whether a plain call shows a bar; by default, a long one on a terminal does.

        Returns:
            Singular waves in the basis of the cluster; with `report`, a pair of them and that.

        Example:
            >>> sphere = jt.TMatrix.sphere(1, 2.0, 0.3, [4, 1])
            >>> dimer = jt.TMatrix.cluster([sphere, sphere], [[0, 0, 0], [1, 0, 0]])
            >>> dimer.interaction.scatter(jt.plane_wave([0, 0, 1], 1)).efield([0.5, 0, 0]).shape
            (3,)
        """

        def one(tm: Matrix, inc: Wave) -> PhysicsArray | tuple[PhysicsArray, Report]:
            (rows, columns), response = annotations_of(tm), self._particles(tm).response
            scatter, needed = self._scatter(tm, Options(method, rtol, maxiter, progress))
            if large := SphereWave.of(response, inc, columns):
                wave = assemble(PhysicsArray, large, (rows,))
            else:
                incident = incident_amplitudes(inc, columns)
                a = incident.reshape(len(incident), -1)
                scattered = (scatter(a) if needed else response @ a).reshape(incident.shape)
                wave = assemble(PhysicsArray, scattered, (rows, {})[: scattered.ndim])
            return (wave, scatter.report()) if report else wave

        return over_batch(one)(self._tm, inc)

    def xs(
        self,
        inc: Wave,
        method: str | Plan = "auto",
        *,
        flux: ArrayLike = 0.5,
        rtol: ArrayLike = 1e-10,
        maxiter: IntegersLike = 600,
        report: bool = False,
        progress: bool | None = None,
    ) -> tuple[CrossSection, CrossSection] | tuple[CrossSection, CrossSection, Report]:
        """`solve().xs(inc)`, by way of `scatter`.

        Args:
            inc: As for `scatter`, and so are `method`, `rtol`, `maxiter`, `report` and `progress`.
            flux: As for `TMatrix.xs`.

        Returns:
            The scattering and the extinction cross section; for cylinders, the cross widths.
            The report follows as a third result, if it is asked for.

        Example:
            >>> sphere = jt.TMatrix.sphere(1, 2.0, 0.3, [4, 1])
            >>> dimer = jt.TMatrix.cluster([sphere, sphere], [[0, 0, 0], [1, 0, 0]])
            >>> print(f"{dimer.interaction.xs(jt.plane_wave([0, 0, 1], 1))[1]:.4f}")
            0.0834
        """

        def one(
            tm: Matrix, inc: Wave
        ) -> tuple[CrossSection, CrossSection] | tuple[CrossSection, CrossSection, Report]:
            scatter, needed = self._scatter(tm, Options(method, rtol, maxiter, progress))
            totals = self._particles(tm).cross_sections(inc, flux, scatter if needed else None)
            return (*totals, scatter.report()) if report else totals

        return over_batch(one)(self._tm, inc)

    def plan(self, rtol: ArrayLike = 1e-10) -> Plan:
        """The static sizes of the fast method, to pass as `method` inside `jit` or `vmap`.

        They serve clusters of as many particles that are no denser, and at most 5 % larger along
        each axis in wavelengths. Where they would miss `rtol`, a solve is an error, or NaN.

        Args:
            rtol: The relative error of a product, from 1e-12. Pass it to the solve too.

        Returns:
            A hashable plan, whose `nbytes` estimates the memory of a product and its gradient.
        """
        if self._tm.batch_shape:
            raise ValueError("a plan needs one cluster: take the most demanding of the batch")
        own, tolerance = self._particles(self._tm), as_scalar(rtol, "rtol", real=True)
        strengths = strengths_of(own.response, own.free_space())
        require_static(
            (self._tm, tolerance, strengths), "the cluster of a plan", "make it outside jit"
        )
        return plan_free_space(own.basis, own.medium.ks, float(tolerance), strengths)


class LatticeInteraction(Generic[Matrix]):
    """`tm.latticeinteraction`: the coupling C between all particles of all cells.

    A cell that is solved already gets only the coupling that it lacks, and gives a warning.
    """

    def __init__(self, tm: Matrix, particles: Callable[[Matrix], Particles]) -> None:
        self._tm, self._particles = tm, particles

    def _finished(
        self,
        finish: Callable[..., PhysicsArray],
        tm: Matrix,
        lattice: Lattice | ArrayLike,
        kpar: WaveVector | ArrayLike,
        eta: ScalarLike,
    ) -> PhysicsArray:
        own = self._particles(tm)
        cell, bloch = summed_lattice(own.basis, lattice, kpar)
        centres, radii = used_spheres(own.basis, own.radii)
        verdict = check_spacing(centres[:, : own.space], None if own.radii is None else radii, cell)
        coupling = on_lattice(own.basis, own.medium, cell, bloch, eta)
        if _is_coupled(tm):
            earlier, included = rows_of(tm), own.free_space()
            if "lattice" in earlier and (own.space, earlier["lattice"].alignment) != (2, "z"):
                included = on_lattice(
                    own.basis, own.medium, earlier["lattice"], earlier["kpar"], eta
                )
            coupling = Tabulated(coupling.dense() - included.dense())
        return finish(tm, own.response, spoil(coupling, verdict), lattice=cell, kpar=bloch)

    def __call__(
        self, lattice: Lattice | ArrayLike, kpar: WaveVector | ArrayLike, *, eta: ScalarLike = 0
    ) -> PhysicsArray:
        """The matrix 1 − TC, which is singular at the modes of the lattice; see `solve`."""
        return over_batch(partial(self._finished, _system))(self._tm, lattice, kpar, eta)

    def solve(
        self, lattice: Lattice | ArrayLike, kpar: WaveVector | ArrayLike, *, eta: ScalarLike = 0
    ) -> Matrix:
        """The T-matrix (1 − TC)⁻¹ T of one cell in a lattice. All arguments may be traced.

        Args:
            lattice: A `Lattice` or its definition, in the unit of 1/`k0`. A bare pitch lies along
                z for spherical waves, and along x for cylindrical ones.
            kpar: The Bloch vector along it, in the unit of `k0`.
            eta: The Ewald split; 0 chooses it.

        Returns:
            A T-matrix in the basis of the cell, with the annotations `lattice` and `kpar`.

        Example:
            >>> sphere = jt.TMatrix.sphere(1, 2.0, 0.3, [4, 1])
            >>> array = sphere.latticeinteraction.solve(jt.Lattice.square(1.0), [0, 0])
            >>> array.shape, array.isglobal
            ((6, 6), False)
        """
        return over_batch(partial(self._finished, _solved))(self._tm, lattice, kpar, eta)  # pyright: ignore[reportReturnType]
