"""Any source on a finite scene."""

import math
from functools import partial
from itertools import pairwise

import equinox as eqx
import jax
import numpy as np
from jax import Array
from jaxtyping import Bool, Complex, Float, Int

from jaxtreams._execution import jnp, kernel, vmap
from jaxtreams._foundation.arithmetic import abs2
from jaxtreams._foundation.branch import root
from jaxtreams._foundation.checks import guard
from jaxtreams._foundation.chunks import in_chunks
from jaxtreams._foundation.pytrees import Module
from jaxtreams._foundation.quadrature import unit_rule
from jaxtreams._foundation.types import Numeric, RealLike
from jaxtreams._foundation.values import is_traced
from jaxtreams._geometry import Dipole, Directed, GaussianBeam, PlaneWave, Source
from jaxtreams._layered import (
    DOWN,
    UP,
    Modes,
    Stack,
    UprightModes,
    Waves,
    directions,
    distinct_count,
    radiated,
    received,
)
from jaxtreams._resolution import Plan, Survey, far_field_is_in_range, placed_as
from jaxtreams._results.absorbed import (
    Spectrum,
    absorbed_by_particles,
    bare_inflows,
    layers_may_absorb,
    multipoles_of,
    scattered_inflows,
    where_absorption_is_known,
    with_layers,
)
from jaxtreams._results.balance import Losses, Measures, imbalance
from jaxtreams._results.fields import field_at
from jaxtreams._results.flux import disk_rule
from jaxtreams._results.forces import forces_on
from jaxtreams._results.guided import GuidedSizes, can_guide, can_leak, guided_power
from jaxtreams._results.run import BodyRun, Run, compiled
from jaxtreams._results.system import (
    Amplitudes,
    whole_block,
)
from jaxtreams._setup import Emitter, EnclosedDipole, bundle_of, emitter_of, heading, is_transparent

_QUICK_ENTRIES, _QUICK_WORK = 3e7, 3e6
"""Up to these sizes, an estimate of the error integrates the far field, and the work of a beam."""


def _incident(
    stack: Stack, groups: tuple[Modes, ...], plan: Plan, layer: int | None, source: Source
) -> Complex[Array, " modes"]:
    if isinstance(source, EnclosedDipole):
        parts = [jnp.zeros((x.size, 1), complex) for x in groups]
    elif isinstance(source, Dipole):
        assert layer is not None
        emitter, outgoing = emitter_of(stack, source, layer)
        links = zip(groups, plan.probes[layer], strict=False)
        parts = [whole_block(stack, group, emitter, link) @ outgoing for group, link in links]
    else:
        bundle = bundle_of(stack, source, plan.beam)
        waves = Waves.of(stack, bundle.k)
        parts = [
            received(x, waves, bundle.u, plan.band, heading(source), bundle.amplitudes)
            for x in groups
        ]
    return jnp.concatenate(parts)[:, 0]


class Lighting(Module):
    """All sources of a problem, as the columns of one system."""

    stack: Stack
    batches: tuple[Source, ...]
    plan: Plan
    layers: tuple[int | None, ...] = eqx.field(static=True)

    @property
    def counts(self) -> list[int]:
        return [len(jax.tree.leaves(batch)[0]) for batch in self.batches]

    def __call__(self, *groups: Modes) -> Complex[Array, "modes columns"]:
        columns = [
            vmap(partial(_incident, self.stack, groups, self.plan, layer), out_axes=1)(batch)
            for layer, batch in zip(self.layers, self.batches, strict=True)
        ]
        return jnp.concatenate(columns, 1)

    def split(self, amplitudes: Amplitudes) -> list[tuple[Amplitudes]]:
        """The state of each batch. If it has several sources, they are on a first axis."""
        ends = np.cumsum([0, *self.counts]).tolist()
        places = [a if b == a + 1 else slice(a, b) for a, b in pairwise(ends)]
        return [jax.tree.map(lambda x, i=i: x.T[i, ..., None], (amplitudes,)) for i in places]


def far_index(stack: Stack, layer: int) -> Float[Numeric, ""]:
    """The refractive index of a half-space; in a crystal, that of its slower wave."""
    return root(stack.permittivities[:, layer]).real.max()


def far_weights(waves: Waves, layer: int) -> Complex[Array, "q pols"]:
    """The factors on a spectrum whose squares, times n/4π², are the power per solid angle: k_z."""
    stack, kz = waves.stack, waves.normals(layer)
    if not stack.is_uniaxial(layer):
        return kz
    steepest = jnp.maximum((kz[:, :1] / stack.stretch[layer]).real, kz[:, 1:].real)
    scale = stack.k0.real * far_index(stack, layer) / abs(stack.indices[layer])
    squares = waves.fluxes(layer) * steepest * scale
    return jnp.sqrt(jnp.where(squares > 0, squares, 1)) * (squares > 0) + 0j


def cone_rule(
    stack: Stack, way: int | Int[Numeric, ""], na: RealLike, count: int
) -> tuple[Array, Array]:
    """Polar angles up to the aperture and their weights with sin θ, split at the critical angles.
    The nodes crowd at the ends of all parts, where the integrand has square roots."""
    both = root(stack.permittivities[:, np.array([0, -1])]).real
    own, other = jnp.where(way == UP, both[:, ::-1], both).T
    n, critical = own.max(), other[:1]
    if stack.is_uniaxial(0) or stack.is_uniaxial(-1):
        critical = jnp.append(other, own.min())

    def angle(index: Numeric | RealLike) -> Array:
        sine = jnp.where(index < n, index, 0) / jnp.where(index < n, n, 1)
        return jnp.where(index < n, jnp.arcsin(sine), np.pi / 2)

    end, critical = angle(na), angle(critical)
    even = end * np.linspace(0, 1, len(critical) + 2)
    splits = jnp.where((critical < end) & (critical > 0.05), critical, even[1:-1])
    edges = jnp.concatenate([even[:1], jnp.sort(splits) if len(splits) > 1 else splits, even[-1:]])
    t, weights = unit_rule(count)
    t, weights = (1 - np.cos(np.pi * t)) / 2, np.pi / 2 * np.sin(np.pi * t) * weights
    lengths = jnp.diff(edges)[:, None]
    theta = (edges[:-1, None] + lengths * t).ravel()
    return theta, (lengths * weights).ravel() * jnp.sin(theta)


def cartesian_far_field(
    stack: Stack,
    amplitudes: Complex[Array, "q 2"],
    cos: Float[Array, " q"],
    sin: Float[Array, " q"],
    u: Float[Array, "q 2"],
) -> Complex[Array, "q 3"]:
    """From k_z times the spectrum (p, s), at polar angles of this cosine and sine."""
    (p, s), up = amplitudes.T, cos >= 0
    x, z = p * abs(cos), -p * jnp.where(up, sin, -sin)
    field = jnp.stack([x * u[:, 0] - s * u[:, 1], x * u[:, 1] + s * u[:, 0], z], -1)
    arrives = jnp.where(up, is_transparent(stack, -1), is_transparent(stack, 0))
    return jnp.where(arrives[:, None], field * (-0.5j / np.pi), 0)


def far_wave_number(stack: Stack, up: Bool[Array, " q"]) -> Float[Array, " q"]:
    """k in the upper or the lower half-space. One that absorbs has no far field, and gets k0/10."""
    above, below = (
        stack.k0.real * jnp.where(is_transparent(stack, i), far_index(stack, i), 0.1)
        for i in (-1, 0)
    )
    return jnp.where(up, above, below)


def k0_times_k(stack: Stack, layer: int) -> Numeric:
    """Its real part turns the squares of multipole amplitudes into a power."""
    return stack.k0 * stack.ks[layer]


class FiniteRun(BodyRun):
    """Powers are those times 2Z₀, until they are divided by `_reference`."""

    def _radiators(self) -> list[tuple[Modes, Array]]:
        radiators = list(zip(self.modes, self.amplitudes.outgoing, strict=True))
        if isinstance(self.source, Dipole) and self.layer is not None:
            radiators.append(emitter_of(self.setup.stack, self.source, self.layer))
        return radiators

    def _spectrum(self, waves: Waves, u: Float[Numeric, "#q a 2"]) -> Complex[Array, "q a 2 2"]:
        parts = (
            radiated(group, waves, u, self.plan.band, x)[..., 0] for group, x in self._radiators()
        )
        return sum(parts, jnp.zeros((len(waves.k), u.shape[1], 2, 2), complex))

    def _cost(self) -> int:
        """The entries that one direction needs."""
        entries = 0
        for x in self.modes:
            distinct = distinct_count(jax.tree.leaves(x)[2:])
            entries += x.count * (4 + (len(x.heights) > 1) * 4 * x.shape[1])
            entries += 4 * x.shape[0] * distinct
        return 1 + entries // 8

    def _entries_of_a_ring(self, count: int) -> int:
        return count * self._cost()

    @kernel
    def _reference(self) -> Float[Array, ""]:
        """The intensity of a plane wave, or the power of a beam or of a dipole by itself."""
        stack = self.setup.stack
        if isinstance(self.source, Directed):
            return bundle_of(stack, self.source, self.plan.beam).power
        assert self.layer is not None
        return abs2(self._radiators()[-1][1]).sum() / k0_times_k(stack, self.layer).real

    def _is_clear(self) -> Bool[Numeric, ""] | bool:
        """Whether there is a dipole, in a medium that does not absorb."""
        return self.layer is not None and is_transparent(self.setup.stack, self.layer)

    def _where_clear(self, result: Array, name: str) -> Array:
        message = (
            f"{name} has no meaning where the layer of the dipole absorbs, as layer {self.layer} "
            "does"
        )
        return guard(result, self._is_clear(), message)

    def _far_amplitudes(self, theta: Array, count: int) -> Complex[Array, "q a 2"]:
        """(p, s) on cones about +z. Their squares are power per solid angle."""
        stack, u = self.setup.stack, directions(count)

        def of_side(up: Array, above: Numeric, below: Numeric) -> Array:
            return jnp.where(up[:, None, None], above, below)

        def chunk(angles: Array) -> Array:
            up = angles[:, 0] < np.pi / 2
            k = far_wave_number(stack, up) * jnp.sin(angles[:, 0])
            waves = Waves.of(stack, k)
            both = self._spectrum(waves, u)
            above, below = (far_weights(waves, i)[:, None] for i in (-1, 0))
            return of_side(up, both[:, :, UP] * above, both[:, :, DOWN] * below)

        up, scales = theta < np.pi / 2, jnp.sqrt(abs(stack.indices)) / (2 * np.pi)
        amplitudes = in_chunks(chunk, theta[:, None], self._entries_of_a_ring(count))
        arrives = of_side(up, is_transparent(stack, -1), is_transparent(stack, 0))
        return jnp.where(arrives, amplitudes * of_side(up, scales[-1], scales[0]), 0)

    @kernel
    def _radiated(self, na: RealLike, ways: Int[Numeric, " ways"]) -> Float[Array, " ways"]:
        rule = partial(cone_rule, self.setup.stack, na=na, count=self.plan.far[0])
        theta, weights = vmap(rule)(ways)
        theta = jnp.where(ways[:, None] == UP, theta, np.pi - theta)
        squares = abs2(self._far_amplitudes(theta.ravel(), self.plan.far[1])).sum(-1).mean(-1)
        return 2 * np.pi * (weights * squares.reshape(theta.shape)).sum(1)

    def _both_sides(self) -> Float[Array, "2"]:
        """A traced call holds the far field once; a plain one shares it with `collected`."""
        passes = [[UP, DOWN]] if is_traced(self) else [[UP], [DOWN]]
        return jnp.concatenate([self._radiated(np.float64(np.inf), np.array(x)) for x in passes])

    @kernel
    def _interference(self) -> tuple[Float[Array, "2"], Float[Array, "2"]]:
        """What leaves the bare layers above and below, and what the particles add to that."""
        assert isinstance(self.source, Directed)
        stack = self.setup.stack
        bundle = bundle_of(stack, self.source, self.plan.beam)
        waves = Waves.of(stack, bundle.k)
        bare = waves.passed(heading(self.source)) * bundle.amplitudes[..., 0]

        def flux(layer: int) -> Array:
            kz = waves.normals(layer)
            # The spectrum holds 1/k_z, so the product has a limit for a wave along the layers too.
            arrives = is_transparent(stack, layer) & ((kz * kz).real > -1e-14 * stack.k0.real**2)
            return jnp.where(arrives, kz, 0) / (stack.k0.real * abs(waves.squared_lengths(layer)))

        fluxes = jnp.stack(jnp.broadcast_arrays(flux(-1), flux(0)), 1)
        added = 2 * (fluxes * bare.conj() * self._spectrum(waves, bundle.u)[:, 0]).real
        passed = fluxes.real * abs2(bare) * bundle.density[:, None, None]
        return passed.sum((0, 2)), added.sum((0, 2))

    def _absorbed_by_particles(self) -> Float[Array, " particles"]:
        return absorbed_by_particles(self.setup, self.amplitudes)

    def _absorbed_power(self) -> Float[Array, ""]:
        return self._absorbed_by_particles().sum()

    def _inflows(self, survey: Survey, others: Spectrum | None = None) -> Float[Array, " layers"]:
        solution = self.setup, self.plan, survey, self.amplitudes
        inflows = scattered_inflows(*solution, self._light(), others)
        if isinstance(self.source, GaussianBeam):
            inflows += bare_inflows(self.setup.stack, self.source, self.plan)
        return inflows

    def _is_smooth(self) -> Bool[Numeric, " layers"]:
        """Whether what each layer absorbs vanishes with its loss."""
        # The least loss takes all that is guided, and all the near field of a dipole.
        stack = self.setup.stack
        return ~(can_guide(stack) | can_leak(stack)) & (np.arange(len(stack.epsilon)) != self.layer)

    def absorbed(self, survey: Survey) -> Float[Array, " particles+layers"]:
        setup, particles = self.setup, self._absorbed_by_particles()
        inflows = self._in_range(self._inflows(survey)) if layers_may_absorb(setup.stack) else None
        powers = with_layers(setup, particles, inflows, self._is_smooth())
        return self._per_reference(powers, "absorbed")

    def multipoles(self, lmax: int, survey: Survey) -> Float[Array, "particles lmax 2"]:
        powers = multipoles_of(self.setup, self.plan, self.amplitudes, lmax)
        return self._per_reference(powers, "multipoles")

    def cross_sections(self, which: str) -> Float[Array, "..."]:
        if not isinstance(self.source, PlaneWave):
            return super().cross_sections(which)
        if which == "abs":
            power = where_absorption_is_known(self._absorbed_power(), self.setup, "xs_abs")
            return power / self._reference()
        if which == "sca":
            return self._in_range(self._both_sides()) / self._reference()
        return -self._interference()[1].sum() / self._reference()

    def _in_range(self, power: Array) -> Array:
        """An integral over directions, refused if its nodes cannot follow the lobes."""
        points = self.source.position[None] if isinstance(self.source, Dipole) else None
        message = "the scene is wider than its resolution allows for the far field: make a new one"
        return guard(power, far_field_is_in_range(self.setup, points, self.plan), message)

    def shares(self) -> Float[Array, "2"]:
        if not isinstance(self.source, GaussianBeam):
            return super().shares()
        return (sum(self._interference()) + self._in_range(self._both_sides())) / self._reference()

    def _per_reference(self, power: Array, name: str) -> Array:
        share = power / self._reference()
        return share if self.layer is None else self._where_clear(share, name)

    def collected(self, na: RealLike, way: int) -> Float[Array, ""]:
        power = self._in_range(self._radiated(na, np.array([way]))[0])
        return self._per_reference(power, "collected")

    @kernel
    def _emitted(self) -> Float[Array, ""]:
        """The power of a dipole, over that in the unbounded medium of its layer."""
        assert self.layer is not None
        radiators, links = self._radiators(), self.plan.probes[self.layer]
        emitter, own = radiators[-1]
        arriving = sum(
            whole_block(self.setup.stack, emitter, group, link, group is emitter) @ outgoing
            for (group, outgoing), link in zip(radiators, links, strict=True)
        )
        return 1 + (own.conj() * arriving).real.sum() / abs2(own).sum()

    def purcell(self) -> Float[Array, ""]:
        if self.layer is None:
            return super().purcell()
        return self._where_clear(self._emitted(), "purcell")

    def _unaccounted(self) -> Float[Array, ""]:
        """What is neither absorbed nor found in the far field."""
        if self.layer is None:
            taken = -self._interference()[1].sum()
        else:
            taken = self._emitted() * self._reference()
        return taken - self._absorbed_power() - self._both_sides().sum()

    def guided(self, survey: Survey) -> Float[Array, ""]:
        stack, power = self.setup.stack, jnp.zeros(())
        may_guide = len(stack.epsilon) > 1 and (is_traced(stack.permittivities) or can_guide(stack))
        if may_guide and (self.setup.count or self.layer is not None):
            power = self._guided(GuidedSizes.planned(survey, self.plan))
        if is_traced(leaks := can_leak(stack)) or leaks:
            power = jnp.where(leaks, self._unaccounted(), power)
        epsilon = stack.permittivities
        message = "guided has no meaning in layers that absorb, where no mode carries power away"
        power = guard(power, abs(epsilon.imag) <= 2e-6 * abs(epsilon.real), message)
        return self._per_reference(self._in_range(power), "guided")

    @compiled(1)
    def _guided(self, sizes: GuidedSizes) -> Float[Array, ""]:
        return guided_power(sizes, FiniteRun._cost(self), self.setup.stack, self._radiators())

    @compiled()
    def far_field(
        self, theta: Float[Numeric, " q"], phi: Float[Numeric, " q"]
    ) -> Complex[Array, "q 3"]:
        stack = self.setup.stack

        def chunk(angles: Array) -> Array:
            cos, sin = jnp.cos(angles[:, 0]), jnp.sin(angles[:, 0])
            u, up = jnp.stack([jnp.cos(angles[:, 1]), jnp.sin(angles[:, 1])], -1), cos >= 0
            waves = Waves.of(stack, far_wave_number(stack, up) * sin)
            both = self._spectrum(waves, u[:, None])[:, 0]
            upward = both[:, UP] * waves.kz[-1][:, None]
            downward = both[:, DOWN] * waves.kz[0][:, None]
            return cartesian_far_field(stack, jnp.where(up[:, None], upward, downward), cos, sin, u)

        return in_chunks(chunk, jnp.stack([theta, phi], -1), self._cost())

    def _light(self) -> Directed | Emitter:
        if isinstance(self.source, Directed):
            return self.source
        assert self.layer is not None
        return emitter_of(self.setup.stack, self.source, self.layer)

    def field(
        self, points: Float[Numeric, "n 3"], magnetic: bool, scattered: bool, survey: Survey
    ) -> Complex[Array, "n 3"]:
        solution = self.setup, self.plan, placed_as(survey, self.setup), self.amplitudes
        return field_at(*solution, self._light(), None, points, magnetic, scattered)

    def _levels(self, survey: Survey) -> tuple[list[Float[Numeric, "n 2"]], float]:
        """The vertical ranges of the particles, as far as they are known, and the guided limit."""
        pairs = zip(self.setup.extents(), survey.groups, strict=True)
        return [np.array([group.levels]) if is_traced(x) else x for x, group in pairs], survey.limit

    def flux(
        self, centre: Float[np.ndarray, "3"], radius: float, survey: Survey
    ) -> Float[Array, ""]:
        spans, limit = self._levels(survey)
        points, areas = disk_rule(spans, limit, self.source, centre, radius, self.plan.decay)
        e, h = (self.field(points, magnetic, False, survey) for magnetic in (False, True))
        density = (e[:, 0] * h[:, 1].conj() - e[:, 1] * h[:, 0].conj()).real
        return self._per_reference(jnp.asarray(areas @ density), "flux")

    def forces(self, survey: Survey) -> Float[Array, "particles 3"]:
        return forces_on(self.setup, self.plan, survey, self.amplitudes, self._light(), None)

    @kernel
    def _samples(self) -> Complex[Array, "q a 2"]:
        cos = unit_rule(6)[0]
        return self._far_amplitudes(jnp.asarray(np.arccos(np.r_[cos, -cos])), 11)

    def error(self, other: Run, factor: RealLike) -> Float[Array, ""]:
        """From the far field in some directions, its integral, and the power of a dipole.

        Each part is a program of one run, which the next level and the results use again.
        """
        assert isinstance(other, FiniteRun)
        stack, waves = self.setup.stack, math.prod(self.plan.beam)
        own, others = (run._measures(math.prod(self.plan.far)) for run in (self, other))  # noqa: SLF001
        may_absorb = is_traced(stack.permittivities) or np.any(stack.permittivities.imag)
        is_quick = isinstance(self.source, PlaneWave) or waves * self._cost() < _QUICK_WORK
        work = self._work() if self.layer is None and may_absorb and is_quick else None
        return self._judged(own, others, work, factor)

    def _measures(self, directions: int) -> Measures:
        powers = self._both_sides() if directions * self._cost() < _QUICK_ENTRIES else None
        return Measures(self._samples(), powers, None if self.layer is None else self._emitted())

    @kernel
    def _work(self) -> Float[Array, ""]:
        """What the particles take from the field of the bare layers."""
        stack, groups, total = self.setup.stack, self.modes, jnp.zeros(())
        for group, outgoing in zip(groups, self.amplitudes.outgoing, strict=True):
            overlap = (
                _incident(stack, (group,), self.plan, None, self.source).conj() @ outgoing[:, 0]
            )
            if isinstance(group, UprightModes):
                total += stack.k0.real * overlap.imag
            else:
                total -= overlap.real / k0_times_k(stack, group.layer).real
        return total

    @kernel
    def _judged(
        self, own: Measures, others: Measures, work: Array | None, factor: RealLike
    ) -> Float[Array, ""]:
        stack, reference = self.setup.stack, self._reference()
        # Without contrast, nothing but rounding is scattered.
        floor = (
            1e-24 * reference * stack.k0.real ** (-2 * isinstance(self.source, PlaneWave)) + 1e-300
        )
        is_clear = self._is_clear()
        change = factor * own.distance(others, floor, is_clear)
        is_passive, is_lossless = Losses.of(stack.permittivities)
        # No more can be absorbed and radiated than a dipole gives, or the particles take.
        if own.emitted is not None:
            given, floor = own.emitted * reference, 0.01 * reference
            is_passive &= is_clear
        elif work is None:
            given, is_passive = -self._interference()[1].sum(), is_lossless
        else:
            given = jnp.where(is_lossless, -self._interference()[1].sum(), work)
        found, is_whole = self._absorbed_power(), False
        if own.powers is not None:
            found, is_whole = found + own.powers.sum(), ~(can_guide(stack) | can_leak(stack))
        # In an absorbing host, the squares of multipoles are no power.
        for group, _ in self._radiators():
            is_passive &= isinstance(group, UprightModes) or is_transparent(stack, group.layer)
        proved = imbalance(given, found, Losses(is_passive, is_passive & is_lossless & is_whole))
        return jnp.maximum(change, 2 * proved / (abs(given) + abs(found) + floor))
