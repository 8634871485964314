"""Tables of lattice sums, and their derivatives.

Let V⁰ be the table times kˡ⁺ᵅ, with α = 1 for spheres and 0 for cylinders, and Vˢ = (∂/k∂k)ˢ V⁰.
By DLMF 10.6.6, a term of Vˢ is kˡ⁺ᵅ⁻ˢ ρˢ z_{l−s}(kρ) Y_lm at v = r − R, ρ = |v|. With
A± of `neighbours`, the recurrences of z give for each term

    ∇Vˢ = A₋ (k² Vˢ + 2s Vˢ⁻¹) − A₊ Vˢ
    v Vˢ = A₋ ((2(l − 1 − s) + α) Vˢ − k² Vˢ⁺¹) + A₊ Vˢ⁺¹

The first is the derivative by r. The second gives the sum with the weights R = r − v, which is
the derivative by ik∥; both together give that by the cell. So a single derivative of the terms,
by k, serves for all arguments.
"""

from functools import partial, reduce
from operator import add

import numpy as np
from jax import Array
from jax.custom_derivatives import SymbolicZero
from jaxtyping import Complex, Float

from jaxtreams._execution import custom_jvp, jnp, lax
from jaxtreams._foundation.arithmetic import inverse, once, power, short_sum
from jaxtreams.lattice._ewald import Given, Part, Ports, ewald_sum, lattice_axes
from jaxtreams.lattice._geometry import determinant, dual
from jaxtreams.special._inner import entry_degrees, neighbours, truncated

MAX_LATTICE_DEGREE = 60


@partial(custom_jvp, nondiff_argnums=(0, 1))
def _scaled_sums(
    degree: int,
    order: int,
    k: Complex[Array, ""],
    kpar: Float[Array, " dim"],
    a: Float[Array, "dim dim"],
    r: Float[Array, " space"],
    eta: Complex[Array, ""],
    given: Given | None,
) -> Complex[Array, "derivatives entries"]:
    return ewald_sum(degree, order, "total", k, kpar, a, r, eta, given)


def _gradient(
    degree: int, spherical: bool, k: Complex[Array, ""], larger: Complex[Array, "*batch s more"]
) -> Complex[Array, "*batch s axes entries"]:
    up, down = neighbours(degree, spherical, truncated(degree + 1, spherical, larger))
    gradient, s = k * k * down - up, np.arange(larger.shape[-2])[:, None, None]
    return gradient + 2 * s * jnp.roll(down, 1, -3) if len(s) > 1 else gradient


def _weighted_by_site(
    degree: int,
    k: Complex[Array, ""],
    r: Float[Array, " axes"],
    larger: Complex[Array, "more_s more"],
) -> Complex[Array, "axes s entries"]:
    spherical, s = len(r) == 3, np.arange(len(larger) - 1)[:, None, None]
    up, down = neighbours(degree, spherical, larger)
    factor = 2 * (entry_degrees(degree, spherical) - 1 - s) + spherical
    by_offset = factor * down[:-1] - k * k * down[1:] + up[1:]
    return r[:, None, None] * truncated(degree, spherical, larger[:-1]) - by_offset.swapaxes(0, 1)


@partial(_scaled_sums.defjvp, symbolic_zeros=True)
def _scaled_sums_jvp(
    degree: int, order: int, primals: tuple, tangents: tuple
) -> tuple[Complex[Array, "derivatives entries"], Complex[Array, "derivatives entries"]]:
    k, kpar, a, r = primals[:4]
    dk, dkpar, da, dr = (None if isinstance(t, SymbolicZero) else t for t in tangents[:4])
    spherical, axes = len(r) == 3, lattice_axes(len(r), len(a))
    by_site = dkpar is not None or da is not None
    more = 2 if da is not None else int(by_site or dr is not None)
    larger = once(_scaled_sums(degree + more, order + (by_site or dk is not None), *primals))
    table = truncated(degree, spherical, larger)

    # Pairs of slopes (n, s, entries) and n tangents.
    moves = [] if dk is None else [(table[None, 1:], (k * dk)[None])]
    if dr is not None:
        moves.append((_gradient(degree, spherical, k, larger[: order + 1]).swapaxes(0, 1), dr))
    if by_site:
        weighted = once(_weighted_by_site(degree + more - 1, k, r, larger)[axes])
        turns = [] if dkpar is None else [dkpar]
        if da is not None:
            # Each site moves by R·strain.
            strain = short_sum(dual(a)[:, :, None] * da[:, None], 0)
            slopes = _gradient(degree, spherical, k, weighted)[:, :, axes].swapaxes(1, 2)
            moves.append((slopes.reshape(a.size, order + 1, -1), -strain.ravel()))
            turns.append(short_sum(strain * kpar))
        moves.append((truncated(degree, spherical, weighted), 1j * reduce(add, turns)))
    changes = [(slopes * move[:, None, None]).sum(0) for slopes, move in moves]
    return table[: order + 1], reduce(add, changes) if changes else jnp.zeros_like(table)


def lattice_waves(
    degree: int,
    k: Complex[Array, ""],
    kpar: Float[Array, " dim"],
    a: Float[Array, "dim dim"],
    r: Float[Array, " space"],
    eta: Complex[Array, ""],
    ports: Ports | None,
    part: Part = "total",
) -> Complex[Array, " entries"]:
    """The table of the Ewald sum at one point `r`, for the cell `a`; or of one `part` of it."""
    length = once(lax.stop_gradient(jnp.abs(determinant(a)) ** (1 / len(a))))
    given = None if ports is None else lax.stop_gradient(Given(ports, kpar, a, length))
    args = k * length, kpar * length, a / length, r / length, eta, given
    table = _scaled_sums(degree, 0, *args) if part == "total" else ewald_sum(degree, 0, part, *args)
    spherical = len(r) == 3
    return table[0] * power(once(inverse(args[0])), entry_degrees(degree, spherical) + spherical)


def require_lattice_degree(degree: int) -> None:
    """Refuse degrees at which the two parts cancel beyond what a double holds."""
    if degree > MAX_LATTICE_DEGREE:
        raise ValueError(
            f"lattice sums reach degree {MAX_LATTICE_DEGREE} (lmax or mmax "
            f"{MAX_LATTICE_DEGREE // 2}), but degree {degree} is needed"
        )
