"""The null-field method for spheroids, in a form that holds for needles and disks.

The equations Q p + Q_regular a = 0 are those of `null_field`. By Gauss's theorem each surface
integral is that over the inscribed sphere, which is diagonal, plus a volume integral over the rest
of the body. There each Cartesian component of a wave is scalar, and the integral over the angles at
one radius is known. That leaves one integral over the radius for each pair of scalar waves, from
which `spheroid_products` takes the terms that cancel.
"""

from functools import partial

import jax
import numpy as np
from jax import Array
from jaxtyping import Bool, Complex, Float, Inexact

from jaxtreams._coefficients.linear import solve
from jaxtreams._coefficients.mie import wave_numbers
from jaxtreams._coefficients.polarisation import BASIS_CHANGE, POLS
from jaxtreams._coefficients.spheroid_products import (
    as_columns,
    as_rows,
    falloff,
    radial_products,
    scaled_waves,
)
from jaxtreams._coefficients.spheroid_tables import Angular, angular_tables, scalar_parts
from jaxtreams._execution import jnp, kernel, lax, vmap
from jaxtreams._foundation.arithmetic import inverse, once
from jaxtreams._foundation.limits import require_memory
from jaxtreams._foundation.tables import degrees_and_orders
from jaxtreams._foundation.types import Numeric

_MIXING = BASIS_CHANGE[POLS][:, POLS]
"""Between (N, M) and the helicities (+, −)."""


def _angular_integrals(
    tables: Angular, prolate: Bool[Array, ""]
) -> Float[Array, "half half 2 orders nodes"]:
    """∫ P_K P_L sin θ dθ within the body at the radius of each node, times the sign of dr/dθ.

    For K ≠ L, Legendre's equation makes it a Wronskian.
    """
    value, raised, square = (
        jnp.swapaxes(x, 0, 1)
        for x in (tables.value, tables.raised, jnp.where(prolate, -tables.cap, tables.belt))
    )
    l = np.arange(len(value))[:, None, None]
    gap = as_columns(l * (l + 1)) - as_rows(l * (l + 1))
    wronskian = as_rows(value) * as_columns(raised) - as_rows(raised) * as_columns(value)
    return jnp.where(gap == 0, as_rows(square), wronskian * (1 / np.where(gap == 0, 1, gap)))


def _vector_integrals(
    scalar: Complex[Array, "2 scalar_orders degrees degrees"], steps: Float[Array, "3 degree_steps"]
) -> Complex[Array, "2 orders degree 2 degree 2"]:
    """The volume integrals of products of N and M, from those of scalar waves.

    `steps` leads from the scale of each of the `scaled_waves` to that of the next degree.
    """
    mmax, degree = scalar.shape[1] - 2, steps.shape[1] - 1
    below, this, above = scalar_parts(degree, mmax)[..., None]

    def combined(x: Array, steps: Array) -> Array:
        steps = steps[:, None, None, :, None]
        lower, same, higher = (x[..., i : degree + i, :] for i in range(3))
        tm = below / steps[..., :-1, :] * lower + above * steps[..., 1:, :] * higher
        return jnp.stack([tm, this * same], -2).reshape(*x.shape[:-2], 2 * degree, -1).mT

    by_component = scalar[:, np.abs(np.arange(mmax + 1)[:, None] - np.arange(-1, 2))]
    total = combined(once(combined(by_component, steps[:1])), steps[1:]).sum(2)
    return total.reshape(2, -1, degree, 2, degree, 2) * np.array([[1, -1j], [1j, 1]])[:, None]


def _equations(
    degree: int,
    weights: Float[Array, " nodes"],
    radii: Float[Array, " nodes+1"],
    angular: Float[Array, "half half 2 scalar_orders nodes"],
    falls: Float[Array, "degrees 2"],
    zs: Complex[Array, "2"],
    ks: Complex[Array, "2"],
    magnetic: Complex[Array, ""],
) -> Complex[Array, "2 orders {degree} 2 {degree} 2"]:
    """Q and Q_regular between the waves (N, M) of two wave numbers, in units of the longer axis.

    The last radius is that of the inscribed sphere. `magnetic` is Z₁k₁ − Z₂k₂.
    """
    degrees = 2 * len(angular)
    waves = scaled_waves(ks[:, None] * radii, falls)
    singular, regular = radial_products(ks, radii[:-1], waves[..., :-1], falls)
    steps = jnp.stack([falls[:, 0], 1 / falls[:, 1], falls[:, 1]])[:, : degree + 1]
    parts = jnp.stack([singular.real, regular.real, singular.imag, regular.imag], -2) * weights
    sums = jnp.einsum("klpsn,klpmn->smkpl", parts, angular)
    scalar = lax.complex(sums[:2], sums[2:])[..., None] * np.eye(2)[:, None]
    volume = _vector_integrals(once(scalar.reshape(2, -1, degrees, degrees)), steps)
    electric = zs[1] * ks[0] - zs[0] * ks[1]
    shell = electric * volume + magnetic * volume[..., ::-1, :, ::-1]

    l, radius = np.arange(1, degree + 1)[:, None], radii[-1]
    this, above = waves[:, 1 : degree + 1, -1:], waves[:, 2 : degree + 2, -1:] * steps[:, 1:, None]
    static = (l + 1) * jnp.stack([electric, magnetic]) * inverse(ks[0] * ks[1] * radius)
    sphere = this[1:] * (static * this[0] + zs * above[0]) - zs[::-1] * this[0] * above[1:]
    identity = np.eye(2 * degree).reshape(degree, 2, degree, 2)
    return shell + (radius**2 * sphere)[:, None, :, :, None, None] * identity


def _solved(
    size: int,
    q: Complex[Array, "modes modes"],
    q_regular: Complex[Array, "modes modes"],
    used: Bool[Array, " modes"],
) -> Complex[Array, "{size} {size}"]:
    """The first `size` modes of T for one order, from the equations of the modes `used`."""
    q = jnp.where(used[:, None] & used, q, jnp.eye(len(q)))
    rows = lax.stop_gradient(1 / abs(q).max(-1, keepdims=True))
    return -solve(rows * q, rows * used[:, None] * q_regular[:, :size])[:size]


def spheroid_matrix(
    lmax: int,
    degree: int,
    nodes: int,
    poltype: str,
    k0: Inexact[Numeric, ""],
    semi_axes: Float[Numeric, "2"],
    media: Inexact[Numeric, "parameters 2"],
) -> tuple[Complex[Array, "modes modes"], Float[Array, ""]]:
    """The T-matrix in the default modes, and an estimate of its relative error.

    `nodes` counts both halves of the body, and `semi_axes` is across and along z.
    """
    ks, zs = wave_numbers(k0, media)
    # Z₁k₁ − Z₂k₂ must be exactly 0 between nonmagnetic media: its rounding would swamp TE.
    magnetic = k0 * (media[1, 0] - media[1, 1]) * np.ones((1, 1), complex)
    if len(media) == 3:
        twist = k0 * (zs * media[2])[:, None] * np.array([-1, 1])
        magnetic = magnetic + twist[0, :, None] - twist[1]
    return _matrix(lmax, degree, (nodes + 1) // 2, poltype, semi_axes, ks, zs, magnetic)


@partial(kernel, static_argnums=(0, 1, 2, 3))
def _matrix(
    lmax: int,
    degree: int,
    nodes: int,
    poltype: str,
    semi_axes: Float[Array, "2"],
    ks: Complex[Array, "2 helicities"],
    zs: Complex[Array, "2"],
    magnetic: Complex[Array, "helicities helicities"],
) -> tuple[Complex[Array, "modes modes"], Float[Array, ""]]:
    half, chiral = (degree + 3) // 2, len(magnetic) == 2
    require_memory(
        16.0 * half**2 * nodes * (lmax + 30 * (1 + 3 * chiral)), "the integrals", "lower degree"
    )
    tables = once(jax.tree.map(jnp.asarray, angular_tables(2 * half, lmax + 2, nodes)))
    length, prolate = lax.stop_gradient(semi_axes.max()), semi_axes[1] > semi_axes[0]
    a, c = semi_axes / length
    r = lax.rsqrt((jnp.sin(tables.theta) / a) ** 2 + (jnp.cos(tables.theta) / c) ** 2)
    weights = 2 * np.pi * tables.weights * r**5 * jnp.sin(2 * tables.theta) * (c**-2 - a**-2)
    radii = once(jnp.append(r, jnp.where(prolate, a, c)))
    ks, magnetic = ks * length, magnetic * length
    falls, angular = once(falloff(2 * half + 1, ks)), _angular_integrals(tables, prolate)
    equations = partial(_equations, degree, once(weights), radii, angular, falls, zs)
    if chiral:
        inside, outside = np.repeat(POLS, 2), np.tile(POLS, 2)
        pairs = vmap(equations)(
            jnp.stack([ks[0, inside], ks[1, outside]], -1), magnetic[inside, outside]
        )
        pairs = pairs.reshape(2, 2, *pairs.shape[1:])
        q = jnp.einsum("ghsmkplq,gp,hq->smkglh", pairs, _MIXING, _MIXING)
    else:
        q = equations(ks[:, 0], magnetic[0, 0])
    q = once(q.reshape(2, lmax + 1, 2 * degree, 2 * degree))

    # Reciprocity says nothing below degree 3.
    l, size = np.repeat(np.arange(1, degree + 1), 2), 2 * max(lmax, 3)
    used = (l >= np.arange(lmax + 1)[:, None]) & (
        l <= np.array([degree, degree - 2])[:, None, None]
    )
    q = jnp.tile(q, (1, 2, 1, 1))
    solved = vmap(partial(_solved, size))(q[0], q[1], jnp.asarray(np.concatenate(used)))
    t, coarse = jnp.split(solved, 2)
    error = _error(*lax.stop_gradient((t, coarse, ks[1])))
    scale = jnp.where(np.arange(lmax) < l[: 2 * lmax, None], falls[:lmax, 1], 1).prod(-1)
    t = t[:, : 2 * lmax, : 2 * lmax] * scale * scale[:, None]
    return _all_orders(t, chiral != (poltype == "helicity")), error


def _error(
    t: Complex[Array, "orders modes modes"],
    coarse: Complex[Array, "orders modes modes"],
    x: Complex[Array, " helicities"],
) -> Float[Array, ""]:
    """The change from `coarse` or the lack of reciprocity, on the scale of each entry's degrees."""
    index = np.arange(t.shape[1])
    # Without contrast T is rounding noise, on the scale of a particle of this size.
    noise = 1e-9 * jnp.minimum(abs(x[0]), 1)
    largest = abs(jnp.diagonal(t, 0, 1, 2)).reshape(len(t), -1, 2).max((0, 2))
    scale = jnp.repeat(lax.rsqrt(largest + noise), 2)
    squares = x[::-1][index % len(x)] ** 2 * (-1) ** (index // 2)
    reciprocal = t.mT * (squares[:, None] * inverse(squares))
    wanted = index < 2 * (len(t) - 1)
    errors = abs(t - coarse) * wanted * wanted[:, None] + abs(t - reciprocal)
    errors = errors * scale * scale[:, None] * wanted
    # XLA's maximum may skip a NaN.
    return jnp.where(jnp.isnan(errors), np.inf, errors).max()


def _all_orders(
    t: Complex[Array, "orders size size"], other_poltype: bool
) -> Complex[Array, "modes modes"]:
    """The full matrix from the blocks of m ≥ 0. Half a turn about y gives those of −m."""
    lmax = len(t) - 1
    if other_poltype:
        change = np.kron(np.eye(lmax), _MIXING)
        t = change @ t @ change
    l, m = (np.repeat(x, 2) for x in degrees_and_orders(lmax, 1))
    slot, sign = 2 * l - 2 + np.arange(len(l)) % 2, np.where((m < 0) & (l % 2 == 1), -1, 1)
    rows = once(t[np.abs(m), slot] * sign[:, None])
    m = jnp.asarray(m)
    return jnp.where(m[:, None] == m, rows[:, slot] * sign, 0)
