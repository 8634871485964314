"""The results of a solved scene."""

import contextlib
from collections.abc import Callable
from functools import partial

import equinox as eqx
import numpy as np
from jax import Array
from jaxtyping import Complex, Float, Int

from jaxtreams._execution import jnp, kernel, plain_in_numpy, vmap
from jaxtreams._foundation.checks import guard, require, spoil, warn_unless
from jaxtreams._foundation.types import ArrayLike, IntegersLike, Numeric, RealLike
from jaxtreams._foundation.values import (
    as_integer,
    as_integers,
    as_points,
    as_real,
    as_scalar,
    describe,
    is_traced,
    known_values,
    namespace,
    require_static,
)
from jaxtreams._geometry import Directed, PlaneWave, Source, helicity_basis, leaving, polarisation
from jaxtreams._objects import Immutable, index_batch
from jaxtreams._resolution import Resolution, survey_in
from jaxtreams._results import Losses, Run, check_helicity, losses_of
from jaxtreams._routes import Route
from jaxtreams._scenes.accuracy import accurate
from jaxtreams._scenes.refinement import Check, estimate_error
from jaxtreams._setup import heading

_GAIN = (
    " is negative in a scene without gain, so the solve has failed: make the resolution from this "
    "scene, or with a smaller rtol"
)
_NO_POWER = 1e-10
"""A cross section times k0² that may be rounding."""
_SMALL_POWER = 1e-8
"""Below this, the error of such a cross section counts in absolute terms."""
_NO_FIELD = 1e-10
"""A field, over that of its source, that may be rounding."""


def _is_one(verdict: Numeric) -> bool:
    return not is_traced(verdict) and bool(np.asarray(verdict) == 1)


def _as_order(order: IntegersLike) -> tuple[int, int]:
    indices = as_integers(order, "order")
    if indices.shape != (2,):
        raise ValueError(f"order must be a pair of integers (i, j), got {order!r}")
    return int(indices[0]), int(indices[1])


@partial(kernel, static_argnums=1)
def _share(shares: Float[Array, "2"], way: int | None) -> Float[Array, ""]:
    """What leaves along `way`; without one, what does not leave."""
    return 1 - shares.sum() if way is None else shares[way]


def _leaving(run: Run, onwards: bool) -> Array:
    shares = run.shares()
    assert isinstance(run.source, Directed)
    return _share(shares, heading(run.source) if onwards else 1 - heading(run.source))


def _of_runs(function: Callable[[Run], Array], problem: Route, state: list[tuple]) -> Array:
    def one(source: Source, layer: int | None, own: tuple) -> Array:
        return function(problem.run(source, own, layer))

    return problem.each(one, state)


def _extinction(run: Run) -> Float[Array, ""]:
    power, stack = run.cross_sections("ext"), run.setup.stack
    is_fine = ~(losses_of(run.setup).is_passive & (power * stack.k0.real**2 < -_NO_POWER))
    is_lossless = Losses.of(stack.permittivities).is_lossless
    message = (
        "xs_ext is negative. That is right only if the particles make the layers absorb less: "
        "read error, and compare with a smaller rtol"
    )
    warn_unless(is_fine | is_lossless, message)
    return guard(power, is_fine | ~is_lossless, "xs_ext" + _GAIN)


class Solution(Immutable):
    """What `Scene.solve` returns. Each result is computed when it is asked for.

    A result is a scalar unless it states a shape. For a list of sources, it gains a first axis for
    them. L is the scene's unit of length, and E the unit of the source's field. A result that has
    no meaning is refused by name.

    Example:
        >>> glass = jt.Scene([], jt.Layers([1.5**2, 1]), jt.Lattice.square(300))
        >>> solution = glass.solve(2 * np.pi / 633, jt.sources.PlaneWave())
        >>> print(f"{solution.power((0, 0), 'above'):.2f}")
        0.96
        >>> print(abs(solution.jones((0, 0), "above")).round(3))
        [[1.2 0. ]
         [0.  1.2]]
    """

    _problem: Route
    _state: list[tuple]
    _verdict: Float[Numeric, "..."]
    """1, or NaN for bad traced input."""
    _error: Float[Array, "..."] | None
    _check: Check | None
    """What a plain solve has compared itself with."""
    _listed: bool = eqx.field(static=True)

    def __init__(self) -> None:
        raise TypeError("a Solution comes from Scene.solve")

    @plain_in_numpy
    def _over_batch(self, function: Callable[["Solution"], Array]) -> Array:
        if np.ndim(self._verdict):
            return vmap(lambda one: one._over_batch(function))(self)  # noqa: SLF001
        result = function(self)
        if jnp.issubdtype(result.dtype, jnp.inexact) and not _is_one(self._verdict):
            result = result * self._verdict
        return result[None] if self._listed and self._problem.count == 1 else result

    def _each(self, function: Callable[[Run], Array]) -> Array:
        return self._over_batch(lambda x: _of_runs(function, x._problem, x._state))  # noqa: SLF001

    def _accurately(
        self, name: str, function: Callable[[Run], Array], floor: float, refines: bool = True
    ) -> Array:
        """A result that `error` does not cover, and that is compared between levels itself."""

        def of_all(solution: Solution) -> Array:
            solved = solution._problem, solution._state, solution._check
            return accurate(name, partial(_of_runs, function), *solved, floor, refines)

        return self._over_batch(of_all)

    def _not_negative(self, name: str, function: Callable[[Run], Array]) -> Array:
        """For a power that a passive scene takes, as a share of what it is given."""
        least = -max(20 * self.resolution.rtol, 0.02)

        def checked(run: Run) -> Array:
            power = function(run)
            return guard(power, ~(losses_of(run.setup).is_passive & (power < least)), name + _GAIN)

        return self._each(checked)

    def __getitem__(self, index: int | slice) -> "Solution":
        """One of a batch that came out of `jax.vmap`."""
        if not np.ndim(self._verdict):
            raise TypeError(
                "only a Solution out of jax.vmap has entries; index its results instead"
            )
        return index_batch(self, index)

    @property
    def resolution(self) -> Resolution:
        """The one that was given, or that the solve has found. It gives the same results again."""
        return self._problem.resolution

    @property
    def transmission(self) -> Float[Array, "..."]:
        """The share of the incident power that leaves on the far side; periodic, or a beam."""
        return self._each(lambda run: _leaving(run, True))

    @property
    def reflection(self) -> Float[Array, "..."]:
        """The share of the incident power that leaves on the side of the source."""
        return self._each(lambda run: _leaving(run, False))

    @property
    def absorption(self) -> Float[Array, "..."]:
        """The rest: what particles and layers absorb and, of a beam, what the layers guide away."""
        return self._not_negative("absorption", lambda run: _share(run.shares(), None))

    def power(self, order: IntegersLike, side: str, pol: str | None = None) -> Float[Array, "..."]:
        """The share of the incident power in one diffraction order; 0 if it is evanescent.

        Args:
            order: The static (i, j) of the wave vector kpar + i·b₁ + j·b₂.
            side: "above" or "below": where it leaves.
            pol: "p", "s", or the helicity "+" or "-", for the share in that polarisation alone.
        """
        indices, way = _as_order(order), leaving(side)
        if pol is not None:
            polarisation(pol, way, "None")
        return self._each(
            lambda run: spoil(run.power(indices, way, pol), check_helicity(run, indices, way, pol))
        )

    def jones(
        self, order: IntegersLike, side: str, basis: str = "linear"
    ) -> Complex[Array, "... 2 2"]:
        """The amplitudes of E in one order, continued to the origin: shape (2, 2), [out, in] in
        (p, s). They are ratios of fields, so their squares are no shares of the power.

        Args:
            order: The static (i, j) of the wave vector kpar + i·b₁ + j·b₂. Its u points along that
                vector; the order (0, 0) has the u of the source.
            side: "above" or "below": where it leaves.
            basis: With "helicity", [out, in] in (+, −), each about its own direction of travel.
        """
        indices, way = _as_order(order), leaving(side)
        if basis not in ("linear", "helicity"):
            raise ValueError(f"basis must be 'linear' or 'helicity', got {basis!r}")

        def matrix(run: Run) -> Array:
            linear = run.jones(indices, way)
            if basis == "linear":
                return linear
            assert isinstance(run.source, Directed)
            arriving = jnp.asarray(helicity_basis(heading(run.source)))
            return jnp.asarray(helicity_basis(way).conj().T) @ linear @ arriving

        return self._accurately("jones", matrix, 1.0, refines=not self._problem.covers_jones)

    @property
    def xs_ext(self) -> Float[Array, "..."]:
        """The extinction cross section, in L²: what the reflected and the transmitted wave lose."""
        return self._each(_extinction)

    @property
    def xs_sca(self) -> Float[Array, "... 2"]:
        """The cross sections of what reaches the far field, in L²: shape (2,), (above, below)."""
        return self._each(lambda run: run.cross_sections("sca"))

    @property
    def xs_abs(self) -> Float[Array, "..."]:
        """The cross section of what the particles absorb, in L²."""
        return self._each(lambda run: run.cross_sections("abs"))

    def _least_power(self, is_area: bool) -> float:
        """Errors of powers count relative to this at least: a share, or a tiny cross section."""
        k0 = known_values(self._problem.setup.stack.k0)
        return _SMALL_POWER / float(np.abs(k0).max()) ** 2 if is_area and not is_traced(k0) else 1.0

    @property
    def absorbed(self) -> tuple[Float[Array, "... particles"], Float[Array, "... layers"]]:
        """What each particle absorbs, and what each layer does: shapes (particles,), (layers,).

        They are shares that add up to `absorption`; for a plane wave on a finite scene, cross
        sections, of which the layers' are what the particles add; for a dipole, as `purcell`.
        """
        survey, setup = survey_in(self.resolution), self._problem.setup
        has_wave = any(isinstance(x, PlaneWave) for x in self._problem.sources)
        floor = self._least_power(has_wave and setup.cell is None)
        both = self._accurately("absorbed", lambda run: run.absorbed(survey), floor, refines=False)
        return both[..., : setup.count], both[..., setup.count :]

    def multipoles(self, lmax: int) -> Float[Array, "... particles lmax 2"]:
        """What each multipole of each particle would radiate in the unbounded medium of its layer.

        They are the exact moments of the induced current about the centre of the particle.

        Args:
            lmax: The largest degree; static.

        Returns:
            Shape (particles, lmax, 2): the degrees from 1, and (electric, magnetic). For a plane
            wave they are in L², on a lattice too; else in the unit of `collected`.
        """
        degree, survey = as_integer(lmax, "lmax", minimum=1), survey_in(self.resolution)
        if not self._problem.setup.count:
            return self._each(lambda run: jnp.zeros((0, degree, 2)))

        def of_particles(run: Run) -> Array:
            return run.multipoles(degree, survey).reshape(-1, 2 * degree)

        floor = self._least_power(any(isinstance(x, PlaneWave) for x in self._problem.sources))
        powers = self._accurately("multipoles", of_particles, floor, refines=False)
        return powers.reshape(*powers.shape[:-1], degree, 2)

    def _field(self, points: ArrayLike, part: str, magnetic: bool) -> Array:
        if part not in ("total", "scattered"):
            raise ValueError(f"part must be 'total' or 'scattered', got {part!r}")
        places, survey = as_points(points, "points"), survey_in(self.resolution)
        flat = guard(places, abs(places) < np.inf, "points must be finite").reshape(-1, 3)
        if not len(flat):
            return self._each(lambda run: jnp.zeros(places.shape, complex))

        def field(run: Run) -> Array:
            return run.field(flat, magnetic, part == "scattered", survey).reshape(places.shape)

        return self._accurately("hfield" if magnetic else "efield", field, self._least_field())

    def _least_field(self) -> float:
        """The rounding of the field of a source, which is 1 for a wave and k0³ for a dipole."""
        k0 = known_values(self._problem.setup.stack.k0)
        is_of_dipoles = bool(self._problem.dipoles) and not is_traced(k0)
        return _NO_FIELD * (float(np.abs(k0).min()) ** 3 if is_of_dipoles else 1)

    def efield(self, points: ArrayLike, part: str = "total") -> Complex[Array, "... 3"]:
        """The electric field, in any layer and inside the particles.

        A plain call refines it to the tolerance, or warns with an estimate of its error.

        Args:
            points: In L; shape (..., 3). A point on an interface counts as above it.
            part: "total", or "scattered": the total less the field without particles.

        Returns:
            The Cartesian components, in E, with the shape of `points`.
        """
        return self._field(points, part, False)

    def hfield(self, points: ArrayLike, part: str = "total") -> Complex[Array, "... 3"]:
        """The magnetic field Z₀H, in the unit of E.

        Args:
            points: In L; shape (..., 3).
            part: "total", or "scattered": the total less the field without particles.

        Returns:
            The Cartesian components, with the shape of `points`.
        """
        return self._field(points, part, True)

    def far_field(self, theta: ArrayLike, phi: ArrayLike) -> Complex[Array, "... 3"]:
        """The Cartesian F of E = F exp(ikr)/r: of the scattered light, or all of a dipole's.

        Args:
            theta: The angle from +z in radians; beyond π/2 it lies in the lower half-space.
            phi: The azimuth, in radians. It broadcasts against `theta`.

        Returns:
            F in E·L, of shape (..., 3).
        """
        angles = as_real(theta, "theta"), as_real(phi, "phi")
        polar, azimuth = namespace(angles).broadcast_arrays(*angles)
        polar = guard(polar, abs(polar) <= 2 * np.pi, "theta must be in radians, from +z")
        message = (
            "far_field has no meaning in an Anisotropic half-space, whose two waves differ in k: "
            "use collected there"
        )
        for layer, sign in (-1, 1), (0, -1):
            if self._problem.setup.stack.is_uniaxial(layer):
                polar = guard(polar, sign * namespace(polar).cos(polar) < 0, message)
        return self._each(
            lambda run: run.far_field(polar.ravel(), azimuth.ravel()).reshape(*polar.shape, 3)
        )

    def collected(self, na: RealLike, side: str) -> Float[Array, "..."]:
        """The power of `far_field` within an aperture about the normal.

        It is in L² for a plane wave, a share of a beam, and in the unit of `purcell` for a dipole.
        For a plane wave on a lattice, it is the share in the orders within the aperture.

        Args:
            na: The numerical aperture n sin θ; from n on, the whole half-space.
            side: "above" or "below".
        """
        aperture, way = as_scalar(na, "na", real=True), leaving(side)
        aperture = guard(aperture, aperture >= 0, "na must not be negative")
        return self._each(lambda run: run.collected(aperture, way))

    def flux(self, radius: RealLike, centre: ArrayLike) -> Float[Array, "..."]:
        """The power that the total field of a finite scene carries along +z through a level disk.

        It is in the unit of `collected`: for a plane wave an area, the power over the intensity.

        Args:
            radius: Of the disk, in L. It is static, as is `centre`.
            centre: Shape (3,), at a height above or below each particle and dipole.
        """
        require_static((radius, centre), "the disk of flux", "pass plain numbers")
        size, middle = float(as_scalar(radius, "radius", real=True)), as_real(centre, "centre")
        require(0 < size < np.inf, f"radius must be positive and finite, got {radius}")
        if middle.shape != (3,) or not np.isfinite(middle).all():
            raise ValueError(f"centre must be one finite point (x, y, z), got {centre!r}")
        survey = survey_in(self.resolution)
        return self._each(lambda run: run.flux(np.asarray(middle), size, survey))

    @property
    def guided(self) -> Float[Array, "..."]:
        """The power in the guided modes of lossless layers, in the unit of `collected`."""
        return self._each(lambda run: run.guided(survey_in(self.resolution)))

    @property
    def purcell(self) -> Float[Array, "..."]:
        """The power of a dipole, over that in the unbounded medium of its layer or its particle."""
        return self._not_negative("purcell", lambda run: run.purcell())

    @property
    def forces(self) -> Float[Array, "... particles 3"]:
        """The mean force on each particle over ε₀, in E²·L²: shape (particles, 3)."""
        survey = survey_in(self.resolution)
        if not self._problem.setup.count:
            return self._each(lambda run: jnp.zeros((0, 3)))
        return self._accurately("forces", lambda run: run.forces(survey), 0)

    @property
    def error(self) -> Float[Array, "..."]:
        """An estimate of the error of the outgoing amplitudes, from a solve at another resolution.

        On a lattice it is relative to the incident wave, and else to their own norm. It is never
        less than what the balance of energy shows.
        """

        def of_all(solution: Solution) -> Array:
            known = solution._error
            return estimate_error(solution._problem, solution._state)[0] if known is None else known

        return self._over_batch(of_all)

    @property
    def iterations(self) -> Int[Array, "..."]:
        """The steps of the iterative solve; 0 for a direct one."""
        return self._each(lambda run: run.iterations()[0])

    @property
    def residual(self) -> Float[Array, "..."]:
        """The relative residual of the iterative solve; 0 for a direct one."""
        return self._each(lambda run: run.iterations()[1])

    def __repr__(self) -> str:
        setup = self._problem.setup
        count = setup.count
        scene = f"{count} particle{'s' * (count != 1)}{'' if setup.cell is None else ' a cell'}"
        k0 = setup.stack.k0.real
        parts = [scene, f"k0={describe(k0) if is_traced(k0) else _brief(k0, 5)}"]
        if not is_traced(self):
            source = self._problem.sources[0]
            if len({type(x) for x in self._problem.sources}) == 1:
                if not isinstance(source, Directed):
                    names = ["purcell"]
                elif setup.cell is None and not hasattr(source, "waist"):
                    names = ["xs_ext"]
                else:
                    names = ["transmission", "reflection"]
                with contextlib.suppress(ValueError):
                    parts += [f"{name}={_brief(getattr(self, name), 5)}" for name in names]
            if self._error is not None:
                parts.append(f"error={_brief(self.error, 1)}")
        return f"Solution({', '.join(parts)})"


def _brief(values: Numeric, digits: int) -> str:
    return np.array2string(
        np.asarray(values),
        separator=", ",
        threshold=6,
        formatter={"float": f"{{:.{digits}g}}".format},
    )
