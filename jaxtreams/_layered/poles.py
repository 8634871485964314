"""The poles of a stack that lie below the real axis of the radial wave number.

A Sommerfeld integral runs along the real axis, and our paths dip below it, away from the poles of
the guided modes. But a metal film or gap can carry a p-polarised mode whose power flows against its
phase, and the pole of such a backward mode lies below the axis. They are found here, by Newton's
method from many starts, so that a rule can add what its path misses of them. A film with
ε_z < 0 < ε has a whole row of them.
"""

from typing import NamedTuple

import jax
import numpy as np
from jax import Array
from jaxtyping import Bool, Complex, Float, Int

from jaxtreams._execution import jnp, kernel, lax
from jaxtreams._foundation.branch import root
from jaxtreams._foundation.types import Numeric, RealLike
from jaxtreams._foundation.values import namespace
from jaxtreams._layered.stack import Poles, Stack

DEEPEST = 0.22
"""A path dips by at most this fraction of its length."""
_LEAST_LOSS = 1e-5
"""Of each ε while the poles are sought. It tells on which side of the axis a lossless mode lies."""
_STEPS = 40
_MODES_OF_A_CRYSTAL = 16
"""The places for the poles of each uniaxial film."""
_DIFFERENCE = 1e-5
"""The relative step of the derivatives. Two poles that are closer share one circle."""
_SHARED_CIRCLE = 3e-4
_CLEARANCE = 0.01
"""The radius of a circle over the distance to the next singularity. Its rule errs by the fourth
power of this."""
_CIRCLE = 1j ** (np.arange(4) + 0.5)
_START_ANGLES = np.array([[0.02], [0.3], [0.8]])


def is_metallic(epsilon: Complex[Numeric, "*layers"]) -> Bool[Numeric, "*layers"]:
    """Whether ε lies more than 17° off the positive axis."""
    return abs(epsilon.imag) >= 0.3 * epsilon.real


def may_run_backward(epsilon: Complex[Numeric, "axes layers"]) -> Bool[Numeric, ""]:
    """For `Stack.permittivities`. It takes a film, and a metal whose |ε| is not far above that of
    the dielectrics, or a metallic crystal. With a ratio of 4, the static poles (ln rr′ + 2πin)/2d
    of a film lie below the steepest path."""
    weak = (abs(epsilon) < 4 * epsilon.real.max()) | (epsilon[0] != epsilon[-1])
    return namespace(epsilon).any(is_metallic(epsilon) & weak) & (epsilon.shape[1] > 2)


def _dispersion(stack: Stack, k: Complex[Array, " q"]) -> Complex[Array, " q"]:
    """Vanishes at the p modes. It is analytic below the real axis, and does not overflow."""
    epsilon, kz = stack.epsilon, root(stack.k0**2 * stack.along_z[:, None] - k * k)
    kz = kz * stack.stretch[:, None] if stack.epsilon_z else kz

    def across(fields: tuple[Array, Array], layer: tuple[Numeric, ...]) -> tuple[tuple, None]:
        (magnetic, electric), (own, kz, thickness) = fields, layer
        odd = (1 - jnp.exp(2j * kz * thickness)) / 2
        magnetic, electric = (
            (1 - odd) * magnetic + odd * own / kz * electric,
            (1 - odd) * electric + odd * kz / own * magnetic,
        )
        return (magnetic, electric), None

    films = epsilon[1:-1], kz[1:-1], jnp.diff(stack.interfaces)
    magnetic, electric = lax.scan(across, (jnp.ones_like(k), kz[0] / epsilon[0]), films)[0]
    return kz[-1] / epsilon[-1] * magnetic + electric


def _with_slopes(stack: Stack, k: Complex[Array, " q"]) -> tuple[Array, Array, Array]:
    """The dispersion function, and its first two derivatives."""
    step = _DIFFERENCE * abs(k)
    nodes = k + step * np.array([[-1], [0], [1]])
    before, value, after = _dispersion(stack, nodes.ravel()).reshape(3, -1)
    return value, (after - before) / (2 * step), (after - 2 * value + before) / step**2


def _newton_step(stack: Stack, k: Complex[Array, " q"], known: Poles | None) -> Array:
    """Towards a zero that is none of the `known` ones."""
    value, slope, _ = _with_slopes(stack, k)
    if known is not None:
        slope -= value * jnp.where(known.radii > 0, 1 / (k[:, None] - known.k), 0).sum(1)
    step = -value / slope
    return jnp.where(jnp.isfinite(step), step * jnp.minimum(1, 0.3 * abs(k) / abs(step)), 0)


def _radii(stack: Stack, k: Complex[Array, " q"]) -> Float[Array, " q"]:
    _, slope, curvature = _with_slopes(stack, k)
    room = jnp.fmin(abs(2 * slope / curvature), abs(k))
    return jnp.where(room < _DIFFERENCE * abs(k), _SHARED_CIRCLE * abs(k), _CLEARANCE * room)


def _passive(stack: Stack) -> Stack:
    """The nearest stack whose integrals run along the real axis."""
    k0 = lax.complex(stack.k0.real, jnp.maximum(stack.k0.imag, 0.0))

    def lossy(epsilon: Numeric) -> Array:
        product = k0 * epsilon
        loss = jnp.maximum(abs(product.imag), _LEAST_LOSS * abs(product))
        return lax.complex(product.real, loss) / k0

    return stack._replace(k0=k0).with_permittivities(lossy)


def _followed(start: Stack, end: Stack, k: Complex[Array, " q"]) -> Complex[Array, " q"]:
    """The poles of `start`, continued to `end`."""

    def advance(i: Int[Array, ""], k: Array) -> Array:
        t = jnp.minimum(2 * (i + 1) / _STEPS, 1)
        return k + _newton_step(jax.tree.map(lambda a, b: a + t * (b - a), start, end), k, None)

    return lax.fori_loop(0, _STEPS, advance, k)


class _Search(NamedTuple):
    poles: Poles
    found: Int[Array, ""]
    goes_on: Bool[Array, ""]


def _next_pole(stack: Stack, search: _Search) -> _Search:
    """Of those that a path may come near, the new one that is nearest to the real axis."""
    end, known, share = stack.guided_limit(), search.poles, (np.arange(32) + 0.5) / 32
    sizes = jnp.concatenate([end * (0.05 * abs(stack.k0) / end) ** share, end * share[::2]])
    k = (sizes * np.exp(-1j * _START_ANGLES)).ravel()
    k = lax.fori_loop(0, _STEPS, lambda _, k: k + _newton_step(stack, k, known), k)
    value, slope, _ = _with_slopes(stack, k)
    left = abs(value / slope)
    wanted = (left < 1e-7 * abs(k)) & (k.imag < -3 * left) & (k.imag > -2 * DEEPEST * end)
    wanted &= (k.real > 0.25 * abs(k)) & (k.real < 1.1 * end)
    wanted &= (abs(k[:, None] - known.k) >= 2 * known.radii).all(1)
    best, found = k[jnp.argmax(jnp.where(wanted, k.imag, -np.inf))][None], wanted.any()
    here = found & (np.arange(len(known.k)) == search.found)
    poles = Poles(jnp.where(here, best, known.k), jnp.where(here, _radii(stack, best), known.radii))
    return _Search(poles, search.found + found, found & (search.found + 1 < len(known.k)))


@kernel
def backward_poles(stack: Stack) -> tuple[Poles, Bool[Array, ""]]:
    """The poles that the integral must pass above, and whether they all have found a place.

    Gain or a complex k0 can move one across the real axis. It is followed there.
    """
    stack, places = lax.stop_gradient(stack._replace(poles=None)), 2 * len(stack.epsilon) - 3
    places += _MODES_OF_A_CRYSTAL * sum(x is not None for x in stack.epsilon_z[1:-1])
    passive, end = _passive(stack), stack.guided_limit()
    empty = Poles(jnp.full(places + 1, end + 0j), jnp.zeros(places + 1))
    is_wanted = jnp.asarray(may_run_backward(stack.permittivities))
    start = _Search(empty, jnp.zeros((), int), is_wanted)
    (k, radii), count, _ = lax.while_loop(
        lambda x: x.goes_on, lambda x: _next_pole(passive, x), start
    )
    depth = DEEPEST * end * (1 - (2 * k[-1].real / end - 1) ** 4)
    is_whole = (radii[-1] == 0) | (k[-1].imag < -depth)
    k = lax.cond(count > 0, lambda k: _followed(passive, stack, k), lambda k: k, k[:-1])
    return Poles(k, jnp.where(radii[:-1] > 0, _radii(stack, k), 0)), is_whole


def around_poles(
    poles: Poles | None,
    k: Complex[Numeric, " nodes"],
    steps: Complex[Numeric, " nodes"],
    ends: tuple[RealLike, RealLike],
    depth: RealLike,
) -> tuple[Complex[Numeric, " more"], Complex[Numeric, " more"]]:
    """A rule between real `ends`, with the further nodes and dk that make it exact for the poles.

    For 1/(k − z), the rule errs by g(z). For a function with a pole, it errs by the residue of that
    function times g, which a small circle picks up. That holds on either side of the path, and
    close to it. A pole at more than twice the `depth` of the path does no harm.
    """
    if poles is None:
        return k, steps
    nearest = lax.stop_gradient(jnp.minimum(abs(k - poles.k[:, None]).min(1), depth))
    used = (poles.radii > 0) & (poles.k.imag > -2 * depth)
    offsets = jnp.minimum(poles.radii, _CLEARANCE * nearest)[:, None] * _CIRCLE
    harmless = lax.stop_gradient((ends[0] + ends[1]) / 2 - 0.5j * depth)
    z = jnp.where(used[:, None], poles.k[:, None] + offsets, harmless)
    # The cuts of these logarithms point away from a path that passes above z.
    exact = jnp.log(-1j * (ends[1] - z)) - jnp.log(-1j * (ends[0] - z))
    error = exact - (steps / (k - z[..., None])).sum(-1)
    more = jnp.where(used[:, None], error * offsets / len(_CIRCLE), 0)
    return jnp.append(k, z.ravel()), jnp.append(steps, more.ravel())
