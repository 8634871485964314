"""Ewald sums Σ_R Z(r − R) exp(ik∥·R) of whole tables of singular waves.

This is the sum in Eq. (24) of Beutel et al., Comput. Phys. Commun. 297, 109076 (2024), before
its Gaunt weights. `_real_space` and `_reciprocal_space` state the integrals that split it.

A point `r` in space selects spherical waves, one in the plane cylindrical waves. Chains
of spheres lie along z; all other lattices span the first axes. Here lengths are in units that
give the cell the volume 1, and each entry is multiplied by kˡ⁺¹ for spheres or by kˡ for cylinders.
"""

from collections.abc import Callable
from functools import partial
from typing import Literal, NamedTuple

import jax
import numpy as np
from jax import Array
from jaxtyping import Complex, Float, Inexact, Int

from jaxtreams._execution import jnp, lax
from jaxtreams._foundation.arithmetic import inverse, once, short_sum
from jaxtreams._foundation.branch import nonzero_square, root, tangential_square
from jaxtreams._foundation.pointwise import exponential
from jaxtreams.lattice._adaptive import adaptive_sum
from jaxtreams.lattice._boxes import boxes_around, chunk_count, chunk_points
from jaxtreams.lattice._geometry import determinant, dual, order_vectors, reduction
from jaxtreams.lattice._real_space import prefactor, screened_radial
from jaxtreams.lattice._reciprocal_space import Orders, reciprocal_moments, reciprocal_table
from jaxtreams.special._inner import summed_from_radial

Part = Literal["total", "real", "reciprocal"]

_DECAY = 33.0
"""Terms below exp(−_DECAY) of the result are left out."""


def lattice_axes(space: int, dim: int) -> slice:
    """Which components of a point lie along the lattice."""
    return slice(2, 3) if (space, dim) == (3, 1) else slice(0, dim)


def _embed(along: Float[Array, "*batch dim"], space: int) -> Float[Array, "*batch space"]:
    axes = lattice_axes(space, along.shape[-1])
    return jnp.pad(along, [(0, 0)] * (along.ndim - 1) + [(axes.start, space - axes.stop)])


def _combine(
    counts: Float[Array, "*batch n"], rows: Float[Array, "n space"]
) -> Float[Array, "*batch space"]:
    return short_sum(counts[..., None] * rows, -2)


class Ports(NamedTuple):
    """What the ports compute k_z from; see `nonzero_square`. It has no derivative."""

    k: Inexact[Array, ""]
    axial2: Inexact[Array, ""]
    """k_z² of cylindrical waves, else 0."""
    b: Float[Array, "dim dim"]
    """The reciprocal vectors."""


class Given(NamedTuple):
    """The ports, the Bloch vector and the cell before they were scaled by `length`."""

    ports: Ports
    kpar: Float[Array, " dim"]
    a: Float[Array, "dim dim"]
    length: Float[Array, ""]

    def normal_square(self, q: Float[Array, "orders dim"]) -> Inexact[Array, " orders"]:
        """k⊥² of the orders `q`, to the last bit as the ports have it."""
        shifts = q * (1 / self.length) - self.kpar
        orders = once(jnp.round(_combine(shifts, self.a.T) * (0.5 / np.pi)))
        tangential2 = tangential_square(order_vectors(self.kpar, self.ports.b, orders))
        return self.length**2 * nonzero_square(self.ports.k, self.ports.axial2 + tangential2)


class _Fixed(NamedTuple):
    """What the terms of a sum need besides the numbers that carry derivatives."""

    extent: Float[Array, " dim"]
    split: Inexact[Array, ""]
    given: Given | None


def _by_square(order: int, function: Callable[[Array], Array], k: Complex[Array, ""]) -> Array:
    """(∂/k∂k)ˢ `function` for s = 0 … order, on a new first axis."""
    if not order:
        return function(k)[None]
    lower, slopes = jax.jvp(partial(_by_square, order - 1, function), (k,), (inverse(k),))
    return jnp.concatenate([lower, slopes[-1:]])


def _real_chunk(
    degree: int,
    order: int,
    part: Part,
    chunk: Int[Array, ""],
    fixed: _Fixed,
    params: tuple[Array, ...],
) -> Complex[Array, "derivatives entries"]:
    k, kpar, a, r, split = (*params, fixed.split)[:5]
    sites, used = chunk_points(fixed.extent, chunk, _embed(a, len(r)))
    square = once(short_sum((r - sites) ** 2))
    own = square == 0
    if part != "total":
        used = used & (own if part == "reciprocal" else ~own)
    distance = once(jnp.sqrt(jnp.where(own, 1, square)))
    wave = exponential(1j * short_sum(sites[:, lattice_axes(len(r), len(a))] * kpar))
    radial = _by_square(
        order, lambda k: screened_radial(degree, len(r) == 3, distance, own, k, split), k
    )
    # The harmonics of the zero vector keep l = 0 alone.
    direction = once(jnp.where(own[:, None], 0, r - sites) / distance[:, None])
    return summed_from_radial(jnp.where(used, radial * wave, 0), direction, 1.0 * ~own)


def _reciprocal_chunk(
    degree: int, order: int, chunk: Int[Array, ""], fixed: _Fixed, params: tuple[Array, ...]
) -> Complex[Array, "derivatives moments"]:
    k, kpar, b, r, split = (*params, fixed.split)[:5]
    steps, used = chunk_points(fixed.extent, chunk, b)
    q, axes = kpar + steps, lattice_axes(len(r), len(b))
    phase = jnp.where(used, exponential(1j * short_sum(q * r[axes])), 0)

    def moments(k: Array) -> Array:
        square = nonzero_square(k, short_sum(q * q))
        if fixed.given is not None:
            change = square - lax.stop_gradient(square) if order else 0
            square = fixed.given.normal_square(q) + change
        orders = Orders(q, -0.5j * inverse(split) * root(square, k), phase)
        return reciprocal_moments(degree, orders, _across(r, axes), split)

    return _by_square(order, moments, k)


def _across(r: Float[Array, " space"], axes: slice) -> Float[Array, " across"]:
    return r[: axes.start] if axes.start else r[axes.stop :]


def _choose_split(
    degree: int, dim: int, k: Complex[Array, ""], eta: Complex[Array, ""]
) -> Float[Array, ""]:
    """E, for a cell of unit volume.

    √π gives both sums the same length. But both grow like exp(k²/4E²) and cancel, so E must
    grow with k; less so at high degree, where a large E makes far orders cancel too.
    """
    growth = min(max(3.5, 0.35 * degree), 10)
    balanced = np.sqrt(np.pi) * (1.0 if dim < 3 else 1.1)
    automatic = jnp.maximum(balanced, jnp.abs(k.real) * (0.5 / np.sqrt(growth)))
    # A requested split is followed only as far as it keeps ten digits.
    lowest = jnp.maximum(automatic / 4, jnp.abs(k.real) * (0.5 / np.sqrt(min(growth + 6, 11))))
    highest = automatic * (1 + 12 / (4 + degree))
    requested = jnp.clip(jnp.abs(k * eta) * np.sqrt(0.5), lowest, highest)
    return lax.stop_gradient(jnp.where(eta == 0, automatic, requested))


def _cutoff(degree: int, beta: Complex[Array, ""]) -> Float[Array, ""]:
    """The x at which exp(β² − x²) (x/β)ˡ, the size of a term of either sum, is negligible."""
    budget = _DECAY + jnp.maximum((beta * beta).real, 0)
    scale2 = jnp.maximum((beta * beta.conj()).real, (max(degree, 1) / 5) ** 2)
    return jnp.sqrt(budget + degree * jnp.maximum(jnp.log((budget + degree) / scale2) / 2, 0.35))


def ewald_sum(
    degree: int,
    order: int,
    part: Part,
    k: Complex[Array, ""],
    kpar: Float[Array, " dim"],
    a: Float[Array, "dim dim"],
    r: Float[Array, " space"],
    eta: Complex[Array, ""],
    given: Given | None,
) -> Complex[Array, "derivatives entries"]:
    """(∂/k∂k)ˢ of the table for s = 0 … order. A term whose origin is `r` is left out.

    The reciprocal `part` holds the self-term. For a part alone, E = kη/√2 as given, and carries
    a derivative.
    """
    spherical, dim, axes = len(r) == 3, len(a), lattice_axes(len(r), len(a))
    a = once(_combine(jnp.asarray(reduction(a)), a))
    duals = once(jnp.asarray(dual(a)))

    # Move the point and the Bloch vector into the central cells.
    site = once(_combine(jnp.round(short_sum(duals * r[axes])), a))
    bloch = exponential(1j * short_sum(site * kpar))
    turns = jnp.round(short_sum(a * kpar) * (0.5 / np.pi))
    kpar, near = once(kpar - 2 * np.pi * _combine(turns, duals)), r - _embed(site, len(r))
    on_site = short_sum(near * near) <= 1e-30 * short_sum(r * r)
    r = once(near - jnp.where(on_site, lax.stop_gradient(near), 0))

    split = size = decay = once(_choose_split(degree, dim, k, eta))
    if part != "total":
        split = once(jnp.where(eta == 0, split, k * eta / np.sqrt(2)))
        size, decay = jnp.abs(split), jnp.sqrt((split * split).real)
    radius = once(_cutoff(degree, 0.5 * k * inverse(split)) / decay)
    extents, fits = boxes_around(
        jnp.stack([radius, 2 * radius * size * size]),
        jnp.stack([duals, a * (0.5 / np.pi)]),
        jnp.stack([r[axes], kpar]),
    )

    def total(chunk: Callable[..., Array], extent: Array, rows: Array) -> Array:
        fixed = _Fixed(extent, lax.stop_gradient(split), given)
        params = (k, kpar, rows, r, split)[: 4 if part == "total" else 5]
        return adaptive_sum(chunk, chunk_count(extent), fixed, params)

    table = total(partial(_real_chunk, degree, order, part), extents[0], a)
    if part != "real":
        moments = total(partial(_reciprocal_chunk, degree, order), extents[1], 2 * np.pi * duals)
        density = once((np.sqrt(np.pi) * inverse(split)) ** dim / jnp.abs(determinant(a)))
        table = table + density * reciprocal_table(degree, dim, moments, _across(r, axes), split)
    return table * (bloch * prefactor(spherical, split) * jnp.where(fits[0] & fits[1], 1, jnp.nan))
