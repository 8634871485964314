"""Ewald sums Σ_R Z(r − R) exp(ik∥·R) of whole tables of singular waves.

A point `r` in space selects spherical waves, one in the plane cylindrical waves. Chains
of spheres lie along z; all other lattices span the first axes.
"""

from functools import partial
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jax.custom_derivatives import SymbolicZero

from jaxtreams._foundation.arithmetic import batch_max, inverse, once, power
from jaxtreams._foundation.branch import nonzero_square, root, tangential_square
from jaxtreams._foundation.tables import take
from jaxtreams.lattice._adaptive import adaptive_sum
from jaxtreams.lattice._geometry import determinant, dual, order_vectors, reduction
from jaxtreams.lattice._real_space import prefactor, screened_radial, smooth_part_at_origin
from jaxtreams.lattice._reciprocal_space import Orders, reciprocal_terms
from jaxtreams.special._inner import entry_degrees, summed_from_radial, table_and_gradient

MAX_LATTICE_DEGREE = 60
MAX_TERMS = 2e7
_CHUNK = {1: 9, 2: 27, 3: 81}
_DECAY = 33.0
"""Terms below exp(−_DECAY) of the result are left out."""


def lattice_axes(space: int, dim: int) -> np.ndarray:
    """Which components of a point lie along the lattice."""
    return np.array([2]) if (space, dim) == (3, 1) else np.arange(dim)


def _embed(along: Array, space: int) -> Array:
    dim = along.shape[-1]
    before = int(lattice_axes(space, dim)[0])
    return jnp.pad(along, [(0, 0)] * (along.ndim - 1) + [(before, space - dim - before)])


def _combine(counts: Array, rows: Array) -> Array:
    return (counts[..., None] * rows).sum(-2)


class Ports(NamedTuple):
    """What the ports compute k_z from; see `nonzero_square`. It has no derivative."""

    k: Array
    axial2: Array
    """k_z² of cylindrical waves, else 0."""
    b: Array
    """The reciprocal vectors."""


class _Box(NamedTuple):
    """The integer points within ±`extent`, taken chunk by chunk."""

    extent: Array
    fits: Array

    @classmethod
    def around(cls, radius: Array, duals: Array, centre: Array) -> "_Box":
        """A box that holds the ball of `radius` around `centre`."""
        reach = radius * jnp.sqrt((duals * duals).sum(-1)) + jnp.abs((duals * centre).sum(-1))
        fits = (2 * reach + 1).prod() < MAX_TERMS
        return cls(batch_max(jnp.where(fits, lax.stop_gradient(reach), 0).astype(int)), fits)

    @property
    def chunks(self) -> Array:
        return -(-(2 * self.extent + 1).prod() // _CHUNK[len(self.extent)])


def _points(extent: Array, chunk: Array) -> tuple[Array, Array]:
    """The points of one chunk of a box, and which of them are not padding."""
    size = _CHUNK[len(extent)]
    rest, columns = chunk * size + jnp.arange(size), []
    for reach in extent:
        columns.append(lax.rem(rest, 2 * reach + 1) - reach)
        rest = lax.div(rest, 2 * reach + 1)
    return once(jnp.stack(columns, -1).astype(float)), once(rest == 0)


class _Fixed(NamedTuple):
    """What the terms of a sum need besides the numbers that carry derivatives."""

    extent: Array
    split: Array
    ports: tuple[Ports, Array, Array, Array] | None
    """With the Bloch vector and the cell as given, and the length that has scaled them."""


def _normal_square(k: Array, q: Array, fixed: _Fixed) -> Array:
    square = nonzero_square(k, (q * q).sum(-1))
    if fixed.ports is None:
        return square
    ports, kpar, a, length = fixed.ports
    orders = jnp.round(_combine(lax.stop_gradient(q) / length - kpar, a.T) / (2 * np.pi))
    tangential2 = ports.axial2 + tangential_square(order_vectors(kpar, ports.b, orders))
    return nonzero_square(ports.k, tangential2) * length**2 + (square - lax.stop_gradient(square))


def _real_chunk(degree: int, chunk: Array, fixed: _Fixed, params: tuple[Array, ...]) -> Array:
    k, kpar, a, r, split = (*params, fixed.split)[:5]
    counts, used = _points(fixed.extent, chunk)
    sites = _combine(counts, a)
    offsets = r - _embed(sites, len(r))
    square = (offsets * offsets).sum(-1)
    used = used & (square > 0)
    distance = once(jnp.sqrt(jnp.where(used, square, 1)))
    radial = screened_radial(degree, len(r) == 3, distance * split, once(k * inverse(2 * split)))
    phase = jnp.where(used, jnp.exp(1j * (sites * kpar).sum(-1)), 0)
    direction = jnp.where(used[:, None], offsets, 0) / distance[:, None]
    return summed_from_radial(radial * once(phase), once(direction))


def _reciprocal_chunk(degree: int, chunk: Array, fixed: _Fixed, params: tuple[Array, ...]) -> Array:
    k, kpar, a, r, split = (*params, fixed.split)[:5]
    counts, used = _points(fixed.extent, chunk)
    q = once(kpar + _combine(counts, once(2 * np.pi * dual(a))))
    axes = lattice_axes(len(r), len(a))
    phase = jnp.where(used, jnp.exp(1j * (q * take(r, axes)).sum(-1)), 0)
    orders = Orders(q, -0.5j * inverse(split) * root(_normal_square(k, q, fixed), k), once(phase))
    return reciprocal_terms(degree, orders, take(r, np.setdiff1d(range(len(r)), axes)), split)


def _choose_split(degree: int, dim: int, k: Array, eta: Array) -> Array:
    """E, for a cell of unit volume.

    √π gives both sums the same length. But both grow like exp(k²/4E²) and cancel, so E must
    grow with k; less so at high degree, where a large E makes far orders cancel too.
    """
    growth = min(max(3.5, 0.35 * degree), 10)
    balanced = np.sqrt(np.pi) * (1.0 if dim < 3 else 1.1)
    automatic = jnp.maximum(balanced, jnp.abs(k.real) / (2 * np.sqrt(growth)))
    # A requested split is followed only as far as it keeps ten digits.
    lowest = jnp.maximum(automatic / 4, jnp.abs(k.real) / (2 * np.sqrt(min(growth + 6, 11))))
    highest = automatic * (1 + 12 / (4 + degree))
    requested = jnp.clip(jnp.abs(k * eta) / np.sqrt(2), lowest, highest)
    return lax.stop_gradient(jnp.where(eta == 0, automatic, requested))


def _cutoff(degree: int, beta: Array) -> Array:
    """The x at which exp(β² − x²) (x/β)ˡ, the size of a term of either sum, is negligible."""
    budget = _DECAY + jnp.maximum((beta * beta).real, 0)
    scale = jnp.maximum(jnp.abs(beta), max(degree, 1) / 5)
    x = jnp.sqrt(budget + degree)
    return jnp.sqrt(budget + degree * jnp.maximum(jnp.log(x / scale), 0.35))


def ewald_parts(
    degree: int,
    k: Array,
    kpar: Array,
    a: Array,
    r: Array,
    eta: Array,
    ports: Ports | None = None,
    *,
    exact_split: bool = False,
) -> tuple[Array, Array]:
    """The real and the reciprocal part of the sum; the latter holds the self-term.

    With `exact_split`, E = kη/√2 as given, and it carries the derivative that each part
    alone has. A term whose origin is `r` is left out.
    """
    spherical, dim = len(r) == 3, len(a)
    length = lax.stop_gradient(jnp.abs(determinant(a)) ** (1 / dim))
    given = None if ports is None else lax.stop_gradient((ports, kpar, a, length))
    k, kpar, r = k * length, kpar * length, r / length
    a = once(_combine(reduction(a), a) / length)
    duals, axes = once(dual(a)), lattice_axes(len(r), dim)

    # Move the point and the Bloch vector into the central cells.
    site = _combine(jnp.round((duals * take(r, axes)).sum(-1)), a)
    bloch = once(jnp.exp(1j * (site * kpar).sum()))
    kpar = kpar - 2 * np.pi * _combine(jnp.round((a * kpar).sum(-1) / (2 * np.pi)), duals)
    near = r - _embed(site, len(r))
    on_site = (near * near).sum() <= 1e-30 * (r * r).sum()
    r = near - jnp.where(on_site, lax.stop_gradient(near), 0)

    split = _choose_split(degree, dim, k, eta) + 0j
    if exact_split:
        split = jnp.where(eta == 0, split, k * eta / np.sqrt(2))
    split = once(split)
    beta = once(k * inverse(2 * split))
    cutoff = _cutoff(degree, beta) * jnp.abs(split) / jnp.sqrt((split * split).real)
    sites = _Box.around(cutoff / jnp.abs(split), duals, take(r, axes))
    orders = _Box.around(2 * cutoff * jnp.abs(split), a / (2 * np.pi), kpar)

    def total(chunk: Any, box: _Box) -> Array:
        fixed = _Fixed(box.extent, lax.stop_gradient(split), given)
        params = (k, kpar, a, r, split) if exact_split else (k, kpar, a, r)
        result = adaptive_sum(partial(chunk, degree), box.chunks, fixed, params)
        return result * jnp.where(box.fits, 1, jnp.nan)

    degrees = entry_degrees(degree, spherical)
    density = (np.sqrt(np.pi) * inverse(split)) ** dim / jnp.abs(determinant(a))
    far = (
        prefactor(spherical, beta)
        * density
        * power(once(inverse(k)), degrees)
        * total(_reciprocal_chunk, orders)
    )
    far = far - (on_site & (degrees == 0)) * smooth_part_at_origin(spherical, beta)
    return bloch * total(_real_chunk, sites), bloch * far


def _summed(degree: int, *args: Any) -> Array:
    near, far = ewald_parts(degree, *args)
    return near + far


@partial(jax.custom_jvp, nondiff_argnums=(0,))
def lattice_waves(
    degree: int, k: Array, kpar: Array, a: Array, r: Array, eta: Array, ports: Ports | None
) -> Array:
    """The table of the sum at one point `r`, for the complex `k` and the cell `a`."""
    return _summed(degree, k, kpar, a, r, eta, ports)


@partial(lattice_waves.defjvp, symbolic_zeros=True)
def _lattice_waves_jvp(
    degree: int, primals: tuple[Array, ...], tangents: tuple[Any, ...]
) -> tuple[Array, Any]:
    # The sum is a wave, so its gradient in r is read from the next larger table. Only the
    # other arguments need the terms differentiated.
    k, _, _, r, *_ = primals
    moving = [j for j in range(3) if not isinstance(tangents[j], SymbolicZero)]
    table, changes = None, []
    if not isinstance(tangents[3], SymbolicZero):
        table, gradient = table_and_gradient(
            degree, len(r) == 3, lattice_waves(degree + 1, *primals)
        )
        changes.append(k * (gradient * tangents[3][:, None]).sum(0))
    if moving or table is None:

        def moved(*values: Array) -> Array:
            replaced = dict(zip(moving, values, strict=True))
            return _summed(degree, *(replaced.get(j, p) for j, p in enumerate(primals)))

        table, change = jax.jvp(moved, [primals[j] for j in moving], [tangents[j] for j in moving])
        changes.append(change)
    return table, sum(changes[1:], changes[0])


def require_lattice_degree(degree: int) -> None:
    """Refuse degrees at which the two parts cancel beyond what a double holds."""
    if degree > MAX_LATTICE_DEGREE:
        raise ValueError(
            f"lattice sums reach degree {MAX_LATTICE_DEGREE} (lmax or mmax "
            f"{MAX_LATTICE_DEGREE // 2}), but degree {degree} is needed"
        )
