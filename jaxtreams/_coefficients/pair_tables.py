"""Tables of scalar waves for every pair of a target and a source point."""

from functools import partial
from typing import NamedTuple

import jax
import numpy as np
from jax import Array
from jaxtyping import Complex, Float, Inexact

from jaxtreams._coefficients.outgoing_sum import outgoing_sum
from jaxtreams._execution import jnp
from jaxtreams._foundation.arithmetic import broadcast_map
from jaxtreams._foundation.chunks import in_chunks
from jaxtreams._foundation.tables import take
from jaxtreams._foundation.types import Numbers, Numeric
from jaxtreams.lattice._inner import Ports, lattice_waves, require_lattice_degree
from jaxtreams.special._inner import scalar_waves


class Periodicity(NamedTuple):
    """What a lattice sum needs: k∥ (d,), the cell (d, d) and the split η."""

    kpar: Float[Numeric, " dim"]
    cell: Float[Numeric, "dim dim"]
    eta: Numbers = 0j
    reciprocal: Float[Numeric, "dim dim"] | None = None
    """As the ports have it, if the lattice can radiate."""
    cone: tuple[Numeric, Numeric] | None = None
    """k and k_z² for each k_ρ of cylindrical waves."""


def wave_tables(
    degree: int,
    singular: bool,
    ks: Inexact[Numeric, " ks"],
    offsets: Float[Numeric, "*batch space"],
    periodic: Periodicity | None = None,
) -> Complex[Array, "*batch ks entries"]:
    """The waves of the sources at `offsets` from them, in space or in the plane."""
    offsets = offsets[..., None, :]
    if periodic is None:
        return scalar_waves(degree, singular, ks, offsets)
    require_lattice_degree(degree)
    kpar, cell, eta, reciprocal, cone = jax.tree.map(jnp.asarray, periodic)

    def one(k: Array, r: Array, *cone: Array) -> Array:
        full, axial2 = cone or (k, jnp.zeros(()))
        ports = None if reciprocal is None else Ports(full, axial2, reciprocal)
        return lattice_waves(degree, k, kpar, cell, r, eta, ports)

    args = jnp.asarray(ks), jnp.asarray(offsets), *(cone or ())
    return broadcast_map(one, args, (0, 1, 0, 0)[: len(args)])


def pair_tables(
    degree: int,
    singular: bool,
    ks: Inexact[Numeric, " ks"],
    targets: Float[Numeric, "targets space"] | None,
    sources: Float[Numeric, "sources space"],
    periodic: Periodicity | None = None,
) -> Complex[Array, "targets sources ks entries"]:
    """The waves of each source at each target. Without `targets`, they are the sources."""
    if targets is not None or periodic is None:
        offsets = (sources if targets is None else targets)[:, None] - sources
        return wave_tables(degree, singular, ks, offsets, periodic)
    # Every particle sees the same sum of its own images.
    count = len(sources)
    i, j = np.nonzero(~np.eye(count, dtype=bool))
    offsets = jnp.zeros((1, sources.shape[-1]))
    if count > 1:
        offsets = jnp.concatenate([offsets, take(sources, i, 0) - take(sources, j, 0)])
    place = np.zeros((count, count), int)
    place[i, j] = 1 + np.arange(len(i))
    return take(wave_tables(degree, True, ks, offsets, periodic), place, 0)


def superpose(
    degree: int,
    singular: bool,
    ks: Inexact[Numeric, " ks"],
    targets: Float[Numeric, "targets space"],
    sources: Float[Numeric, "sources space"],
    weights: Inexact[Array, "sources ks entries outputs"],
    periodic: Periodicity | None = None,
) -> Complex[Array, "targets ks outputs"]:
    """Σ table × `weights` at each target. The table of all pairs is never held at once."""

    if singular and periodic is None:
        return outgoing_sum(degree, ks, targets, sources, weights)

    def chunk(points: Array, weights: Array) -> Array:
        table = pair_tables(degree, singular, ks, points, sources, periodic)
        return jnp.einsum("tske,skeo->tko", table, weights)

    cost = weights[..., 0].size * (1 if periodic is None else 30)
    return in_chunks(partial(chunk, weights=weights), jnp.asarray(targets), cost)
