"""A preconditioner for scatterers on no grid: exact solves on overlapping tiles.

Each tile takes the strongest modes of its sites, in single precision. It gives the field only on
the sites of its core, as in the restricted additive Schwarz method of Cai and Sarkis.
"""

import math
from functools import lru_cache

import equinox as eqx
import numpy as np
import scipy
from jax import Array
from jaxtyping import Complex, Float, Int

from jaxtreams._coefficients import Factors
from jaxtreams._couplings import PairKernel
from jaxtreams._execution import jnp
from jaxtreams._foundation.loops import map_items
from jaxtreams._foundation.tables import take
from jaxtreams._layered import FreeSites
from jaxtreams._solvers.on_grid import Preconditioner
from jaxtreams._solvers.site_blocks import SINGLE, SiteResponse, einsum, strongest_modes
from jaxtreams._solvers.solver import Columns

_TILE, _CORE = 128, 64
"""The sites of a tile, and the most in its core."""


def _cores(xy: Float[np.ndarray, "all 2"], members: np.ndarray, count: int) -> list[np.ndarray]:
    """`count` parts, by cuts across the longer side."""
    if count == 1:
        return [members]
    ordered = members[np.argsort(xy[members, np.ptp(xy[members], axis=0).argmax()], kind="stable")]
    half = count // 2
    first, second = np.split(ordered, [len(members) * half // count])
    return _cores(xy, first, half) + _cores(xy, second, count - half)


@lru_cache(4)
def _tiles(sites: FreeSites) -> tuple[Int[np.ndarray, "tiles size"], Int[np.ndarray, " bodies"]]:
    """The members of each tile, and the place of each body among those of all."""
    xy, size = sites.xy, min(len(sites.xy), _TILE)
    cores = _cores(xy, np.arange(len(xy)), 1 if len(xy) == size else math.ceil(len(xy) / _CORE))
    distances = [scipy.spatial.KDTree(xy[core]).query(xy)[0] for core in cores]
    tiles, slots = np.argsort(distances, 1, kind="stable")[:, :size], np.zeros(len(xy), int)
    for i, core in enumerate(cores):
        slots[tiles[i, : len(core)]] = i * size + np.arange(len(core))
    return tiles, slots


class Tiles(Preconditioner[PairKernel, FreeSites]):
    """By direct solves of all tiles at once. Each device of a mesh holds them all."""

    modes: Int[Array, " modes"]
    couplings: Complex[Array, "tiles size size"]
    factors: Factors
    """Of 1 − Ct, for each tile."""
    sites: FreeSites = eqx.field(static=True)

    @classmethod
    def of(cls, kernel: PairKernel, blocks: SiteResponse, count: int) -> "Tiles":
        modes = strongest_modes(kernel.near[0], blocks, count)[0]

        def tile(members: Array) -> tuple[Array, Factors]:
            size, own = len(members) * count, blocks.among(modes, members).astype(SINGLE)
            coupling = kernel.matrix(modes, members).reshape(size, -1, count)
            echo = einsum("rna,nab->rnb", coupling, own)
            matrix = jnp.eye(size, dtype=SINGLE) - echo.reshape(size, size)
            return coupling.reshape(size, size), Factors.of(matrix)

        return cls(modes, *map_items(tile, jnp.asarray(_tiles(kernel.sites)[0])), kernel.sites)

    @staticmethod
    def bytes(sites: FreeSites, modes: int, devices: int) -> float:
        tiles, size = _tiles(sites)[0].shape
        return 16.0 * (tiles + 2) * (size * modes) ** 2

    def __call__(self, blocks: SiteResponse, b: Columns, transposed: bool = False) -> Columns:
        if transposed:
            return b + self._arriving(blocks.apply(b, True), True)
        return b + blocks.apply(self._arriving(b, False))

    def _arriving(self, b: Columns, transposed: bool) -> Columns:
        (tiles, slots), columns = _tiles(self.sites), b.shape[-1]
        sources = b.reshape(len(slots), -1, columns)
        in_core = np.isin(np.arange(tiles.size), slots).reshape(*tiles.shape, 1, 1)
        own = take(sources[:, self.modes].astype(SINGLE), tiles, 0)
        own = own * in_core if transposed else own

        def solved(tile: tuple[Array, Factors, Array]) -> Array:
            coupling, factors, x = tile
            if transposed:
                return einsum("ba,bn->an", coupling, factors.solve_transposed(x))
            return factors.solve(einsum("ab,bn->an", coupling, x))

        every = self.couplings, self.factors, own.reshape(len(tiles), -1, columns)
        fields = map_items(solved, every).reshape(own.shape).astype(b.dtype)
        fields = fields if transposed else fields * in_core
        places = tiles[..., None], self.modes
        return jnp.zeros_like(sources).at[places].add(fields).reshape(b.shape)
