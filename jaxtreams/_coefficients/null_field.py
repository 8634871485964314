"""The extended boundary condition method for bodies of revolution.

The field outside the surface continues into the body. So its reciprocity integral with any
regular wave of the interior medium vanishes, which gives Q p + Q_regular a = 0 for the
scattered and the incident amplitudes. The integral keeps the order m.

So T = −Q⁻¹ Q_regular. By reciprocity this is the transpose of Waterman's T = −(Rg Q) Q⁻¹, as in
eqs. (18) to (22) of A. A. Shcherbakov, Lecture 4.3, "Waterman T-matrix and the Extended Boundary
Condition Method" (2024), github.com/aashcher/ANMOP. The waves are the helicity waves of Section 2.1
of Beutel et al., Comput. Phys. Commun. 297, 109076 (2024).
"""

from functools import partial
from typing import NamedTuple

import numpy as np
import scipy
from jax import Array
from jaxtyping import Bool, Complex, Float

from jaxtreams._coefficients.linear import solve
from jaxtreams._coefficients.polarisation import POLS, change_blocks
from jaxtreams._execution import jnp, kernel, lax, vmap
from jaxtreams._foundation.arithmetic import abs2
from jaxtreams._foundation.limits import require_memory
from jaxtreams._foundation.quadrature import unit_rule
from jaxtreams._foundation.tables import degrees_and_orders
from jaxtreams._foundation.types import Numeric
from jaxtreams.special._inner import bessel_table

_HELICITY = 2 * POLS - 1


class Surface(NamedTuple):
    """The radius and its derivative by the polar angle, at the `polar_nodes`."""

    r: Float[Numeric, " nodes"]
    dr: Float[Numeric, " nodes"]


def polar_nodes(count: int) -> tuple[Float[np.ndarray, " nodes"], Float[np.ndarray, " nodes"]]:
    """Gauss points on [0, π], and their weights with the factor sin θ."""
    x, weights = unit_rule(count)
    return np.pi * x, np.pi * weights * np.sin(np.pi * x)


def _angular_tables(degree: int, mmax: int, nodes: int, sign: int) -> tuple[np.ndarray, ...]:
    """Y, π and τ of the orders sign × (−mmax … mmax), shape (orders, degrees, 1, nodes)."""
    theta, m = polar_nodes(nodes)[0], sign * np.arange(-mmax, mmax + 1)[:, None, None, None]
    l = np.arange(1, degree + 1)[:, None, None]
    value, slope = scipy.special.sph_legendre_p(l, m, theta, diff_n=1) * (np.abs(m) <= l)
    root = np.sqrt(l * (l + 1))
    return root * value, m * value / (root * np.sin(theta)), slope / root


def _waves(
    degree: int, mmax: int, sign: int, singular: bool, x: Complex[Array, "2 nodes"]
) -> tuple[Complex[Array, "orders degrees 2 nodes"], ...]:
    """The r, θ and φ components of the helicity waves at x = kr, shape (helicities, nodes)."""
    table, l = bessel_table(degree + 1, True, singular, x), np.arange(1, degree + 1)[:, None, None]
    below, this, above = table[:-2] / (2 * l + 1), table[1:-1], table[2:] / (2 * l + 1)
    slope, this = (l + 1) * below - l * above, _HELICITY[:, None] * this
    value, pi, tau = (y / np.sqrt(2) for y in _angular_tables(degree, mmax, x.shape[-1], sign))
    return 1j * (below + above) * value, 1j * slope * tau - this * pi, -slope * pi - 1j * this * tau


@partial(kernel, static_argnums=(0, 1, 2))
def surface_integrals(
    degree: int,
    mmax: int,
    singular: bool,
    surface: Surface,
    ks: Complex[Array, "2 2"],
    zs: Complex[Array, "2"],
) -> Complex[Array, "orders modes modes"]:
    """Q for the orders −mmax … mmax, with the modes (l, pol) of each in the default order.

    `ks` is (inside and outside, helicities), and `zs` holds the two impedances.
    """
    (r, dr), size = surface, 2 * degree
    require_memory(100.0 * size * (2 * mmax + 1) * len(r), "the surface integrals", "lower degree")
    x = ks[:, ::-1, None] * r
    radial, polar, azimuthal = _waves(degree, mmax, -1, False, x[0])
    weights = polar_nodes(len(r))[1] * r
    crossed = (
        weights * -dr * azimuthal,
        weights * -r * azimuthal,
        weights * (r * polar + dr * radial),
    )
    inner, outer = (
        jnp.concatenate(parts, -1).reshape(2 * mmax + 1, size, -1)
        for parts in (crossed, _waves(degree, mmax, 1, singular, x[1]))
    )
    helicity = np.tile(_HELICITY, degree)
    return (zs[1] * helicity[:, None] + zs[0] * helicity) * (inner @ outer.mT)


def _solved(
    q: Complex[Array, "n n"], q_regular: Complex[Array, "n n"], used: Bool[Numeric, " n"], size: int
) -> Complex[Array, "size size"]:
    """The first `size` modes of T for one order, from the equations of the modes `used`."""
    q = jnp.where(used[:, None] & used, q, jnp.eye(len(q)))
    # The diagonal is of order one for a sphere, and the rest falls off with its scale.
    rows = lax.stop_gradient(
        lax.rsqrt(abs2(q[:, :2]).sum(-1, keepdims=True) + abs2(jnp.diagonal(q))[:, None])
    )
    return -solve(rows * q, rows * used[:, None] * q_regular[:, :size])[:size]


@partial(kernel, static_argnums=(0, 1, 2))
def axisymmetric_matrix(
    lmax: int,
    degree: int,
    poltype: str,
    surface: Surface,
    ks: Complex[Array, "2 2"],
    zs: Complex[Array, "2"],
) -> tuple[Complex[Array, "modes modes"], Float[Array, ""]]:
    """The T-matrix in the default modes, and how much it changes with the last two degrees."""
    q, q_regular = (
        surface_integrals(degree, lmax, kind, surface, ks, zs) for kind in (True, False)
    )
    l = np.repeat(np.arange(1, degree + 1), 2)
    exists = l >= np.abs(np.arange(-lmax, lmax + 1))[:, None]
    by_order = vmap(partial(_solved, size=2 * lmax))
    t = by_order(q, q_regular, exists)
    coarse = by_order(*lax.stop_gradient((q, q_regular)), exists & (l <= degree - 2))
    # Without contrast T is rounding noise, on the scale of a particle of this size.
    noise = 1e-9 * jnp.minimum(jnp.abs(ks[1, 0] * surface.r.max()), 1) ** 3
    change = jnp.abs(t - coarse).max() / (jnp.abs(t).max() + noise)
    # A compiled maximum may skip the NaN of an overflow.
    error = lax.stop_gradient(jnp.where(jnp.isfinite(t - coarse).all(), change, jnp.inf))
    blocks = t.reshape(-1, lmax, 2, lmax, 2).transpose(0, 1, 3, 2, 4)
    if poltype == "parity":
        blocks = change_blocks(blocks[..., ::-1, ::-1])[..., ::-1, ::-1]
    l, m = degrees_and_orders(lmax, 1)
    full = blocks[m[:, None] + lmax, l[:, None] - 1, l - 1] * (m[:, None] == m)[..., None, None]
    return full.transpose(0, 2, 1, 3).reshape(2 * len(l), -1), error
