"""Spherical waves at any positions in a homogeneous medium, coupled in O(N log N)."""

import math
from typing import TypeAlias

import equinox as eqx
import numpy as np
from jax import Array
from jaxtyping import Complex, Float, Int, Num

from jaxtreams import config
from jaxtreams._coefficients import largest_degree
from jaxtreams._couplings.coupling import Coupling
from jaxtreams._couplings.free_space import FreeSpace, by_origin, from_origins, translate_all
from jaxtreams._execution import checkpoint, jnp, kernel, lax
from jaxtreams._fast_sums import (
    FINEST,
    LARGEST_DEGREE,
    Plan,
    WaveSum,
    amplification,
    direct_seconds,
    known_value,
    plan_for,
    prepare,
    spacing,
)
from jaxtreams._foundation.checks import require, spoil, warn_unless
from jaxtreams._foundation.limits import require_memory
from jaxtreams._foundation.loops import map_items
from jaxtreams._foundation.types import Numeric, RealLike
from jaxtreams._objects import LocalBasis, SphericalWaveBasis, labels_of, origin_count

Strengths: TypeAlias = Float[Numeric, " lmax"] | None
"""The largest |T| of each degree. It tightens the plan where that is needed."""

_LEEWAY = 4.0
"""By how much the `amplification` may use up the tolerance, as it is an upper estimate."""
_TO_PARITY = np.array([[1, 1], [1, -1]]) / np.sqrt(2)
"""From the helicities (+, −) to (N, M), and back."""
_WORTHWHILE = 1.5
"""The seconds that a product must save, to repay the longer compilation."""
_SMALL_BYTES = 2**28
_HOPELESS = 3000.0
"""The seconds of a product over all pairs beyond which nobody waits for a solve."""


@kernel
def _translated(sums: WaveSum, pairs: FreeSpace, columns: Array) -> Array:
    def one(amplitudes: Array) -> Array:
        if pairs.poltype == "parity":
            return sums(0, amplitudes)
        helicities = amplitudes.reshape(len(amplitudes), -1, 2)

        def some(which: Array | int, kept: Array | int) -> Array:
            parity = (helicities * kept) @ _TO_PARITY
            result = sums(which, parity.reshape(amplitudes.shape)).reshape(parity.shape)
            return (result @ _TO_PARITY * kept).reshape(amplitudes.shape)

        def each(which: Array) -> Array:
            kept, idle = sums.achiral | (which == np.array([1, 0])), sums.achiral & (which > 0)
            return lax.cond(idle, lambda *_: jnp.zeros_like(amplitudes), some, which, kept)

        if len(sums.b) == 1:
            return some(0, 1)
        return lax.map(checkpoint(each, prevent_cse=False), jnp.arange(2)).sum(0)

    amplitudes = by_origin(pairs.basis, columns.astype(complex))
    if len(amplitudes) == 1:
        return from_origins(pairs.basis, one(amplitudes[0])[..., None])
    results = map_items(checkpoint(one, prevent_cse=False), amplitudes)
    return from_origins(pairs.basis, jnp.moveaxis(results, 0, -1))


class FastFreeSpace(Coupling):
    """`FreeSpace` to the tolerance of a plan. Make one with `fast_free_space`."""

    pairs: FreeSpace
    sums: WaveSum
    guessed: bool = eqx.field(static=True)
    """Whether the plan was made without the values. Where it does not fit, all pairs are summed."""

    @property
    def size(self) -> int:
        return self.pairs.size

    def _product(self, sums: WaveSum, singular: bool, columns: Array) -> Array:
        def exact(sums: WaveSum, pairs: FreeSpace, columns: Array) -> Array:
            return translate_all(pairs.basis, singular, pairs.poltype, pairs.ks, columns)

        if self.guessed:
            return lax.cond(sums.fits, _translated, exact, sums, self.pairs, columns)
        return _translated(sums, self.pairs, columns)

    def apply(self, outgoing: Complex[Array, "modes columns"]) -> Complex[Array, "modes columns"]:
        return self._product(self.sums, True, outgoing)

    def regular(self, outgoing: Complex[Array, "modes columns"]) -> Complex[Array, "modes columns"]:
        """`translate_all` for regular waves, which gives the power that reaches infinity."""
        sums = prepare(self.sums.plan, False, self.pairs.ks, self.pairs.basis.positions)
        return self._product(sums, False, outgoing)

    def dense(self) -> Complex[Array, "modes modes"]:
        return self.pairs.dense()

    def degrees(self) -> Int[np.ndarray, " modes"]:
        return self.pairs.degrees()


def _planned(
    basis: SphericalWaveBasis, ks: Numeric, tolerance: float, strengths: Strengths
) -> tuple[Plan, float] | None:
    """A plan and the model's seconds for a product; None if it would have to be too fine."""
    lmax, aim = largest_degree(labels_of(basis)), tolerance
    points, numbers, sizes = map(known_value, (basis.positions, ks, _or_zero(strengths)))
    while aim >= FINEST:
        plan, seconds = plan_for(basis.positions, ks, aim, lmax, config.MAX_BYTES)
        if points is None or numbers is None or sizes is None or not np.ptp(points, 0).any():
            return plan, seconds
        factor = float(amplification(spacing(plan, np.ptp(points, 0)) * abs(numbers).max(), sizes))
        if aim * factor <= _LEEWAY / 2 * tolerance:
            return plan, seconds
        aim = tolerance / 10 ** math.ceil(math.log10(factor))
    return None


def plan_free_space(
    basis: LocalBasis,
    ks: Complex[Numeric, " helicities"],
    tolerance: float,
    strengths: Strengths = None,
) -> Plan:
    """The static sizes for `fast_free_space`.

    They are the cheapest if all values are known, as under `jax.grad`, and else a guess.
    """
    if not isinstance(basis, SphericalWaveBasis):
        raise ValueError("the fast method needs spherical waves: use method='iterative'")
    lmax = largest_degree(labels_of(basis))
    if lmax > LARGEST_DEGREE:
        raise ValueError(
            f"the fast method needs lmax ≤ {LARGEST_DEGREE}, got {lmax}: use method='iterative'"
        )
    if not FINEST <= tolerance < 1:
        raise ValueError(f"rtol must be from {FINEST:g} to below 1 for the fast method")
    if (planned := _planned(basis, ks, tolerance, strengths)) is None:
        raise ValueError(
            "the fast method cannot reach rtol, as the particles differ too much in size: raise "
            "rtol, or use method='iterative'"
        )
    return planned[0]


def _or_zero(strengths: Strengths) -> Numeric:
    return np.zeros(1) if strengths is None else strengths


def _is_known(basis: LocalBasis, ks: Numeric, strengths: Strengths = None) -> bool:
    return all(known_value(x) is not None for x in (basis.positions, ks, _or_zero(strengths)))


def _with_plan(
    pairs: FreeSpace, plan: Plan, tolerance: RealLike, strengths: Strengths, guessed: bool
) -> FastFreeSpace:
    basis = pairs.basis
    actual = origin_count(basis), largest_degree(labels_of(basis))
    if not isinstance(basis, SphericalWaveBasis) or (plan.particles, plan.lmax) != actual:
        raise ValueError(
            f"the plan is for {plan.particles} particles with spherical waves up to lmax "
            f"{plan.lmax}, but there are {actual[0]} with lmax {actual[1]}"
        )
    what = f"the fast method for {plan.particles} particles, on a grid of {plan.grid},"
    require_memory(plan.nbytes, what, "raise rtol, use method='iterative'")
    sums = _checked(prepare(plan, True, pairs.ks, basis.positions), tolerance, _or_zero(strengths))
    if guessed:
        warn_unless(
            sums.fits,
            "this cluster is too flat, dilute or uneven for the sizes that were guessed under jit, "
            "so its time grows as N²: pass method=cluster.interaction.plan(rtol)",
        )
        return FastFreeSpace(pairs, sums, True)
    verdict = require(
        sums.fits,
        "the cluster has outgrown the plan, which would miss its rtol: make the plan from the "
        "largest and densest cluster, at the shortest wavelength",
    )
    b, ks = spoil((sums.b, pairs.ks), verdict)
    sums = eqx.tree_at(lambda sums: sums.b, sums, b)
    return FastFreeSpace(FreeSpace(basis, ks, pairs.poltype), sums, False)


def _checked(sums: WaveSum, tolerance: RealLike, strengths: Numeric) -> WaveSum:
    factor = _amplification(sums.step, sums.b, strengths)
    fits = sums.fits & (sums.plan.tolerance * factor <= _LEEWAY * tolerance)
    return eqx.tree_at(lambda sums: sums.fits, sums, fits)


@kernel
def _amplification(step: Array, b: Array, strengths: Array) -> Float[Array, ""]:
    return lax.stop_gradient(jnp.asarray(amplification(2 * step * abs(b).max(), strengths)))


def fast_free_space(
    basis: LocalBasis,
    ks: Complex[Numeric, " helicities"],
    poltype: str,
    accuracy: float | Plan,
    strengths: Strengths = None,
    tolerance: RealLike | None = None,
) -> FastFreeSpace:
    """`FreeSpace(basis, ks, poltype)` in O(N log N), to a relative tolerance or by a plan.

    A plan is held to `tolerance`, which by default is its own.
    """
    pairs = FreeSpace(basis, ks, poltype)
    if isinstance(accuracy, Plan):
        tolerance = accuracy.tolerance if tolerance is None else tolerance
        return _with_plan(pairs, accuracy, tolerance, strengths, False)
    plan = plan_free_space(basis, ks, accuracy, strengths)
    return _with_plan(pairs, plan, accuracy, strengths, not _is_known(basis, ks, strengths))


def rough_free_space(
    basis: LocalBasis, ks: Complex[Numeric, " helicities"], poltype: str
) -> FastFreeSpace:
    """For a preconditioner: good to a tenth, and to be used only where `sums.fits`."""
    sums = prepare(plan_free_space(basis, ks, 0.1), True, ks, basis.positions)
    return FastFreeSpace(FreeSpace(basis, ks, poltype), sums, False)


def may_be_quicker(basis: LocalBasis) -> bool:
    """Whether there are enough spherical waves for the fast method to be worth planning."""
    if not isinstance(basis, SphericalWaveBasis) or (count := origin_count(basis)) <= 1000:
        return False
    lmax = largest_degree(labels_of(basis))
    return lmax <= LARGEST_DEGREE and direct_seconds(count, count, lmax, lmax) > _WORTHWHILE


def _quicker_plan(
    basis: LocalBasis, ks: Numeric, tolerance: float, strengths: Strengths = None
) -> Plan | None:
    if not (isinstance(basis, SphericalWaveBasis) and may_be_quicker(basis) and tolerance < 1):
        return None
    if (planned := _planned(basis, ks, tolerance, strengths)) is None:
        return None
    plan, seconds = planned
    direct = direct_seconds(plan.particles, plan.particles, plan.lmax, plan.lmax)
    if plan.nbytes > config.MAX_BYTES:
        # Where all pairs would take days, the refusal of the fast method is the better answer.
        return plan if direct > _HOPELESS else None
    return plan if 1.5 * seconds + _WORTHWHILE < direct else None


def quickest_free_space(
    basis: LocalBasis,
    ks: Complex[Numeric, " helicities"],
    poltype: str,
    tolerance: float,
    strengths: Strengths = None,
) -> FreeSpace | FastFreeSpace:
    """`fast_free_space` where it reaches the tolerance, fits and saves time; else all pairs."""
    pairs, plan = FreeSpace(basis, ks, poltype), _quicker_plan(basis, ks, tolerance, strengths)
    if plan is None:
        return pairs
    return _with_plan(pairs, plan, tolerance, strengths, not _is_known(basis, ks, strengths))


def _wastes(plan: Plan, seconds: float) -> bool:
    direct = direct_seconds(plan.particles, plan.particles, plan.lmax, plan.lmax)
    return plan.nbytes > _SMALL_BYTES and direct < seconds


def is_wasteful(
    basis: SphericalWaveBasis, ks: Numeric, tolerance: float, strengths: Strengths
) -> bool:
    """Whether the fast method needs much memory, and still more time than all pairs. Its grid fills
    the box around the particles, however few they are."""
    if largest_degree(labels_of(basis)) > LARGEST_DEGREE:
        return False
    planned = _planned(basis, ks, tolerance, strengths)
    return planned is not None and _wastes(*planned)


def free_space_bytes(
    basis: SphericalWaveBasis, ks: Numeric, tolerance: float, is_forced: bool
) -> float:
    """About those of `quickest_free_space`, or of `fast_free_space` unless that `is_wasteful`."""
    if not is_forced:
        plan = _quicker_plan(basis, ks, tolerance)
        return 0 if plan is None else plan.nbytes
    is_possible = largest_degree(labels_of(basis)) <= LARGEST_DEGREE
    planned = _planned(basis, ks, tolerance, None) if is_possible else None
    return 0 if planned is None or _wastes(*planned) else planned[0].nbytes


def quick_regular(
    basis: LocalBasis,
    ks: Complex[Numeric, " helicities"],
    poltype: str,
    outgoing: Num[Array, "modes columns"],
) -> Complex[Array, "modes columns"] | None:
    """`FastFreeSpace.regular` to 1e-11, if the values are known and that saves time."""
    plan = _quicker_plan(basis, ks, 1e-11) if _is_known(basis, ks) else None
    if plan is None or plan.nbytes > config.MAX_BYTES:
        return None
    sums = prepare(plan, False, ks, basis.positions)
    return _translated(sums, FreeSpace(basis, ks, poltype), outgoing)


def in_parity_modes(
    basis: LocalBasis, poltype: str, amplitudes: Num[Array, " modes"]
) -> Complex[Array, "origins slots"]:
    """The amplitudes of spherical waves as the fast sums take them."""
    own = by_origin(basis, amplitudes[:, None] + 0j)[0]
    return own if poltype == "parity" else (own.reshape(-1, 2) @ _TO_PARITY).reshape(own.shape)
