"""Element-wise lattice sums: conversion of the arguments, and a look-up in a table."""

from functools import partial
from typing import Literal

import numpy as np
from jax import Array
from jaxtyping import Complex, Float, Int

from jaxtreams._execution import jnp, kernel, segment_sum
from jaxtreams._foundation.arithmetic import broadcast_map
from jaxtreams._foundation.checks import guard
from jaxtreams._foundation.tables import Labels, entry, lookup, table_degree
from jaxtreams._foundation.types import ArrayLike, IntegersLike, Numeric
from jaxtreams._foundation.values import (
    as_complex,
    as_integer,
    as_integers,
    as_points,
    as_real,
    namespace,
)
from jaxtreams.lattice._ewald import Part, lattice_axes
from jaxtreams.lattice._geometry import as_cell, cubeedge
from jaxtreams.lattice._waves import lattice_waves, require_lattice_degree
from jaxtreams.special._inner import scalar_waves


@partial(kernel, static_argnums=(0, 1))
def _ewald(
    part: Part, degree: int, index: Int[Array, "..."], *args: Array
) -> Complex[Array, "..."]:
    def table(k: Array, kpar: Array, a: Array, r: Array, eta: Array) -> Array:
        return lattice_waves(degree, k, kpar, a, -r, eta, None, part)

    return lookup(broadcast_map(table, args, (0, 1, 2, 1, 0)), index)


@partial(kernel, static_argnums=(0, 1))
def _direct(
    degree: int, shells: Labels, index: Int[Array, "..."], shell: Int[Array, "..."], *args: Array
) -> Complex[Array, "..."]:
    dim, space = args[2].shape[-1], args[3].shape[-1]
    edges = [cubeedge(dim, int(i)) for i in shells.array]
    owner = np.repeat(np.arange(len(edges)), [len(edge) for edge in edges])

    def table(k: Array, kpar: Array, a: Array, r: Array) -> Array:
        sites = np.concatenate(edges) @ a
        waves = scalar_waves(degree, True, k, -r - sites @ np.eye(space)[lattice_axes(space, dim)])
        terms = waves * jnp.exp(1j * sites @ kpar)[:, None]
        return segment_sum(terms, owner, len(edges), indices_are_sorted=True).ravel()

    tables = broadcast_map(table, args, (0, 1, 2, 1))
    return lookup(tables, shell * (tables.shape[-1] // len(edges)) + index)


def _cell(
    dim: int, kpar: ArrayLike, a: ArrayLike
) -> tuple[Float[Numeric, "... d"], Float[Numeric, "... d d"]]:
    if dim == 1:
        return as_real(kpar, "kpar")[..., None], as_cell(as_real(a, "a")[..., None, None], "a")
    a = as_cell(a, "a")
    if a.shape[-1] != dim:
        raise ValueError(f"a must have shape (..., {dim}, {dim}), got {a.shape}")
    return as_points(kpar, "kpar", dim), a


def _shift(r: ArrayLike, space: int, dim: int, in_lattice: bool) -> Float[Numeric, "... space"]:
    if not in_lattice:
        return as_points(r, "r", space)
    r = as_real(r, "r")[..., None] if dim == 1 else as_points(r, "r", dim)
    return r @ np.eye(space)[lattice_axes(space, dim)]


def lattice_sum(
    part: Part | Literal["direct"],
    dim: int,
    l: IntegersLike | None,
    m: IntegersLike,
    k: ArrayLike,
    kpar: ArrayLike,
    a: ArrayLike,
    r: ArrayLike,
    last: ArrayLike,
    *,
    in_lattice: bool = False,
) -> Complex[Array, "..."]:
    """A sum of spherical waves or, if `l` is None, cylindrical ones.

    `part` is "total", "real" or "reciprocal", and `last` is η; or it is "direct", and
    `last` is the shell. With `in_lattice`, `r` has only the components along the lattice.
    """
    space, dim = 2 if l is None else 3, as_integer(dim, "dim", minimum=1)
    if dim > space:
        raise ValueError(f"dim must be at most {space}, got {dim}")
    m = as_integers(m, "m")
    if l is None:
        degree, exists = table_degree(m), True
        index = m + degree
    else:
        l = as_integers(l, "l", minimum=0)
        degree, exists = table_degree(l), np.abs(m) <= l
        index = entry(l, m * exists)
    k = as_complex(k, "k")
    k = guard(k, namespace(k).isfinite(k) & (k != 0), "k must be finite and not zero")
    args = k, *_cell(dim, kpar, a), _shift(r, space, dim, in_lattice)
    if part == "direct":
        shell = as_integers(last, "i", minimum=0)
        shells = np.unique(shell)
        return (
            _direct(degree, Labels(shells), index, np.searchsorted(shells, shell), *args) * exists
        )
    require_lattice_degree(degree)
    return _ewald(part, degree, index, *args, as_complex(last, "eta")) * exists
