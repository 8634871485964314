"""A scene: what is where."""

import contextlib
from collections.abc import Sequence

import equinox as eqx
import jax
import numpy as np
from jax import Array
from jaxtyping import Complex, Float, Inexact

from jaxtreams._execution import concretely, is_staging, jnp, plain_in_numpy
from jaxtreams._foundation.checks import (
    CHECKING,
    ValidityWarning,
    Verdict,
    as_k0,
    guard,
    require,
    warn_unless,
)
from jaxtreams._foundation.types import ArrayLike, Numeric, RealLike, ScalarLike
from jaxtreams._foundation.values import (
    as_real,
    as_scalar,
    describe,
    is_traced,
    known_values,
    require_static,
)
from jaxtreams._geometry import (
    Dipole,
    GaussianBeam,
    Layers,
    PlaneWave,
    Shape,
    Source,
    fitting_lattice,
)
from jaxtreams._objects import Immutable, Lattice, cell_of, settled, unchecked
from jaxtreams._resolution import (
    OUT_OF_RANGE,
    Resolution,
    refined,
    survey_in,
)
from jaxtreams._routes import (
    Route,
    check_method,
    make_of,
    problem_of,
    route_for,
    routes_of,
    values_of,
)
from jaxtreams._scenes.refinement import estimate_error
from jaxtreams._scenes.search import find_resolution, find_solution, left_over
from jaxtreams._scenes.slips import check_slips, check_source_slips
from jaxtreams._scenes.solution import Solution
from jaxtreams._setup import (
    AbstractSetup,
    is_transparent,
)

DEFAULT_RTOL = 1e-3
_ALARM = 10
"""An error this many times the tolerance warns."""


def _as_rtol(rtol: object) -> float:
    require_static(rtol, "rtol")
    tolerance = float(as_scalar(rtol, "rtol", real=True))
    require(0 < tolerance < 1, f"rtol must lie between 0 and 1, got {rtol}")
    return tolerance


def _real_k0(k0: object, single: bool = True) -> Float[Numeric, "..."]:
    value = as_k0(k0, single)
    if value.dtype.kind == "c" and (is_traced(value) or np.any(value.imag)):
        raise TypeError("k0 must be real, but it is complex: resonances come from scene.operator")
    return guard(value.real, value.real > 0, "k0 must be positive: it is 2π over the wavelength")


def as_sources(source: object) -> list[Source]:
    given = list(source) if isinstance(source, list | tuple) else [source]
    sources = [x for x in given if isinstance(x, PlaneWave | GaussianBeam | Dipole)]
    if not sources or len(sources) < len(given):
        raise TypeError(
            f"source must be a PlaneWave, GaussianBeam or Dipole of jaxtreams.sources, or a list "
            f"of them, got {source!r}"
        )
    if any(np.ndim(x.position if isinstance(x, Dipole) else x.pol) != 1 for x in sources):
        raise ValueError("source is a batch; give a list of sources, or use jax.vmap")
    return [jax.tree.map(lambda x: x if is_traced(x) else np.asarray(x), x) for x in sources]


def _usual_sources(setup: AbstractSetup) -> list[Source]:
    """Both polarisations from below, or else from above."""
    sides = [
        side for side, layer in (("below", 0), ("above", -1)) if is_transparent(setup.stack, layer)
    ]
    if not sides:
        raise ValueError("source is needed, since both half-spaces absorb")
    theta = 0.6 if setup.cell is None else 0
    return as_sources([PlaneWave(theta, 0, pol, sides[0]) for pol in "ps"])


class Scene(Immutable):
    """Particles in planar layers, finite or periodic. The library picks the numerics.

    Args:
        particles: A list of `jaxtreams.shapes`. Each lies within one layer, and may touch its
            interfaces and other particles.
        layers: The `Layers` around them.
        lattice: A `Lattice` in the xy plane, or its vectors as rows (2, 2), on which all particles
            repeat; None for a finite scene. Ridges and patterns of one axis may have
            `Lattice(period, "x")`. All lengths are in one unit of your choice.
        overlap: With "last", upright shapes may overlap each other and their images, and the later
            one in the list fills what they share. By default that is refused. It is static.

    Example:
        >>> pillar = jt.shapes.Cylinder(100, height=600, material=2.4**2, base=[0, 0, 0])
        >>> jt.Scene([pillar], jt.Layers([2.25, 1]))
        Scene(1 Cylinder; Layers([2.25, 1], []))
    """

    particles: tuple[Shape, ...]
    layers: Layers
    lattice: Lattice | None
    overlap: str = eqx.field(static=True)

    def __init__(
        self,
        particles: Sequence[Shape] | Shape,
        layers: Layers,
        lattice: Lattice | ArrayLike | None = None,
        overlap: str = "refuse",
    ) -> None:
        shapes = tuple(particles) if isinstance(particles, Sequence) else (particles,)
        for i, shape in enumerate(shapes):
            if not isinstance(shape, Shape):
                raise TypeError(
                    f"particles[{i}] must be one of jaxtreams.shapes, got {type(shape).__name__}; "
                    "a TMatrix goes into shapes.Particle"
                )
        if not isinstance(layers, Layers):
            raise TypeError(f"layers must be Layers(materials, thicknesses), got {layers!r}")
        if overlap not in ("refuse", "last"):
            raise ValueError(f"overlap must be 'refuse' or 'last', got {overlap!r}")
        if layers.incoherent and lattice is None:
            raise ValueError(
                "layers has an incoherent layer, which needs a scene with a lattice: in a finite "
                "scene, make it a half-space. For bare layers, give any small lattice"
            )
        lattice = fitting_lattice(shapes, None if lattice is None else Lattice(lattice))
        self._fill(particles=shapes, layers=layers, lattice=lattice, overlap=overlap)

    def _at(
        self, k0: Inexact[Numeric, ""], resolution: Resolution
    ) -> tuple[AbstractSetup, Verdict]:
        """The checked scene at one frequency."""
        check_slips(self.particles, self.layers, self.lattice, k0)
        if not isinstance(resolution, Resolution):
            raise TypeError(f"resolution must come from scene.resolution(k0), got {resolution!r}")
        if make_of(self) != survey_in(resolution).make:
            raise ValueError(
                "resolution is for a scene of another make: the shapes, their counts, the "
                "number of layers, the incoherent ones and being periodic must be the same"
            )
        return routes_of(resolution)[0].setup_of(self, k0, survey_in(resolution))

    def resolution(
        self,
        k0: ArrayLike,
        rtol: float = DEFAULT_RTOL,
        source: Source | Sequence[Source] | None = None,
    ) -> Resolution:
        """The static sizes that reach `rtol`, found by solving this concrete scene.

        They serve scenes with the same shapes and layers but other values, under `jit`, `vmap` and
        `grad`. There a sharper resonance or a smaller gap shows in `Solution.error`, and a scene
        that is far wider gives NaN.

        Args:
            k0: A vacuum wave number 2π/λ, or several (n,), for all of which `rtol` is to hold.
            rtol: The `Solution.error` to reach.
            source: A source or a list of them; plane waves by default. Dipoles must be given here
                if anything is traced later.

        Returns:
            A `Resolution`, for `solve` and `operator`.

        Example:
            >>> glass = jt.Scene([], jt.Layers([1.5**2, 1]), jt.Lattice.square(300))
            >>> k0, wave = 2 * np.pi / 633, jt.sources.PlaneWave()
            >>> resolution = glass.resolution(k0, source=wave)
            >>> def reflection(epsilon):
            ...     scene = jt.Scene([], jt.Layers([epsilon, 1]), glass.lattice)
            ...     return scene.solve(k0, wave, resolution).reflection
            >>> print(f"{jax.jit(jax.grad(reflection))(2.25):.4f}")
            0.0427
        """
        scene, k0, source = known_values((self, k0, source))
        require_static(
            (scene, k0, source), "a scene for resolution", "call it outside jit and vmap"
        )
        tolerance = _as_rtol(rtol)
        k0s = np.unique(np.abs(as_k0(k0, single=False)))
        require(len(k0s) > 0, "k0 must hold at least one wave number")
        with concretely():
            for own in k0s:
                check_slips(scene.particles, scene.layers, scene.lattice, own)
            given = [] if source is None else as_sources(source)
            route = route_for(scene, float(k0s.max()), given, "auto")
            setups = [known_values(route.setup_of(scene, k0, None)[0]) for k0 in k0s]
            sources = [given or _usual_sources(x) for x in setups]
            return find_resolution(route, setups, sources, tolerance)

    @plain_in_numpy
    def solve(
        self,
        k0: RealLike,
        source: Source | Sequence[Source],
        resolution: Resolution | None = None,
        method: str = "auto",
        *,
        rtol: float | None = None,
    ) -> Solution:
        """The response to a source.

        Args:
            k0: The vacuum wave number 2π/λ, in the inverse of the unit of length.
            source: One of `jaxtreams.sources`. A list of them gives results with a first axis.
            resolution: From `resolution`; needed under `jit` and `vmap`. Elsewhere, a solve without
                it finds its own: in a plain call, under `jax.grad` or `jvp`, and in `sweep`.
            method: "direct" factorises the matrix, "iterative" only multiplies by it, and "auto"
                picks by size. "fast" is its choice for many particles on a grid, and for many round
                ones in one medium. "fourier" solves any shapes in Fourier orders. It is static.
            rtol: The `Solution.error` to reach without `resolution`; 1e-3 by default.

        Returns:
            A `Solution`, whose results are computed when they are read.

        Example:
            >>> glass = jt.Scene([], jt.Layers([1.5**2, 1]), jt.Lattice.square(300))
            >>> solution = glass.solve(2 * np.pi / 633, jt.sources.PlaneWave(side="below"))
            >>> print(f"{solution.transmission:.2f} {solution.reflection:.2f}")
            0.96 0.04
        """
        check_method(method)
        wave_number, sources = _real_k0(k0), as_sources(source)
        check_source_slips(sources, wave_number)
        if resolution is None:
            tolerance = _as_rtol(DEFAULT_RTOL if rtol is None else rtol)
            scene, k0, given = values_of((self, wave_number, sources), "solve")
            with concretely() if is_staging() else contextlib.nullcontext():
                check_slips(self.particles, self.layers, self.lattice, wave_number)
                route = route_for(scene, float(k0), given, method)
                setup, verdict = route.setup_of(self, wave_number, None)
            known = values_of(setup, "solve")
            with concretely():
                found = find_solution(scene, route, known, given, tolerance, method)
            problem, state, error, check = found
            if type(problem.setup) is not type(setup):
                setup, verdict = self._at(wave_number, problem.resolution)
            if is_traced(setup, sources):
                problem, valid = problem_of(setup, sources, problem.resolution, method)
                state, verdict = problem.solve((found.problem, state)), verdict * valid
        else:
            if rtol is not None:
                raise ValueError(
                    "give either resolution, which has its own rtol, or rtol, not both"
                )
            setup, verdict = self._at(wave_number, resolution)
            problem, valid = problem_of(setup, sources, resolution, method)
            problem, in_range = _within_range(problem, sources)
            _, state, error, check = left_over(problem) or (problem, problem.solve(), None, None)
            verdict = verdict * valid * in_range
            # A finer solve costs several times as much, so traced calls leave it to `checked`.
            if CHECKING.value or not is_traced(state):
                error, check = estimate_error(problem, state) if error is None else (error, check)
                _report(error, resolution.rtol, verdict)
        listed = isinstance(source, list | tuple)
        return unchecked(
            Solution,
            _problem=problem,
            _state=state,
            _verdict=settled(verdict),
            _error=error,
            _check=None if is_staging() else check,
            _listed=listed,
        )

    @plain_in_numpy
    def operator(
        self, k0: ScalarLike, kpar: ArrayLike | None = None, resolution: Resolution | None = None
    ) -> Complex[Array, "modes modes"]:
        """The square matrix that is singular at the resonances of the scene, for `find_resonance`.

        Args:
            k0: The vacuum wave number, real or complex, in the inverse of the unit of length.
            kpar: The Bloch vector (2,) of a periodic scene, in the unit of `k0`; 0 by default.
            resolution: From `resolution`, at a real k0 near the resonance. Needed in `jit`.

        Returns:
            The balanced T⁻¹ − C, of shape (unknowns, unknowns) and without a unit.
        """
        wave_number, bloch = as_k0(k0), np.zeros(2) if kpar is None else as_real(kpar, "kpar")
        if bloch.shape != (2,) or (kpar is not None and self.lattice is None):
            raise ValueError("kpar must have two components, and is for a scene with a lattice")
        if not self.particles:
            raise ValueError("operator needs a scene with particles")
        if resolution is None:
            resolution = self.resolution(values_of((self, wave_number), "operator")[1])
        setup, verdict = self._at(wave_number, resolution)
        return routes_of(resolution)[0].operator(setup, resolution, bloch) * verdict

    def __repr__(self) -> str:
        counts: dict[str, int] = {}
        for shape in self.particles:
            counts[type(shape).__name__] = counts.get(type(shape).__name__, 0) + shape.count
        parts = [
            ", ".join(f"{n} {name}" for name, n in counts.items()) or "no particles",
            repr(self.layers),
        ]
        if self.lattice is not None:
            parts.append(f"lattice {describe(cell_of(self.lattice))}")
        return f"Scene({'; '.join(parts)})"


def _within_range(problem: Route, sources: Sequence[Source]) -> tuple[Route, Verdict]:
    """For a resolution that another scene may have made. If its sizes cannot follow this one, known
    values get their own at the same level, and traced ones are refused."""
    known = known_values(problem)
    ok = known.is_in_range()
    if is_traced(known):
        return problem, require(ok, OUT_OF_RANGE)
    if ok:
        return problem, 1.0
    with concretely():
        setup, given = jax.tree.map(np.asarray, (known.setup, known_values(sources)))
        own = refined(problem.resolution, 0, problem.survey_of([setup], [given]))
    return problem_of(problem.setup, sources, own, problem.method)


def _report(error: Float[Numeric, "*sources"], rtol: float, verdict: Verdict) -> None:
    require(
        jnp.isfinite(error).all() | jnp.isnan(verdict),
        "the scene has no finite solution with this resolution: k0, the lattice or the distances "
        "are far larger than it was made for, or an iterative solve failed (try method='direct')",
    )
    message = (
        f"the estimated error is {{:.1g}}, far above the rtol = {rtol:g} of the resolution: "
        "make the resolution from a more demanding scene, or for more values of k0"
    )
    warn_unless(~(error.max() > _ALARM * rtol), message, ValidityWarning, error.max())
