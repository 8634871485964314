"""The gaps among many particles, in O(N log N) time and O(N) memory."""

import numpy as np
import scipy
from jax import Array
from jaxtyping import Float, Int

from jaxtreams._execution import jnp, kernel, lax
from jaxtreams._fast_sums import fold_neighbours
from jaxtreams._foundation.types import Numeric, RealLike, Truth
from jaxtreams._foundation.values import is_traced, namespace


@kernel
def closest_later(
    positions: Float[Numeric, "n space"], radii: Float[Numeric, " n"], cutoff: RealLike
) -> tuple[Int[Array, " n"], Float[Array, " n"]]:
    """For each particle i, the j > i within `cutoff` to which it has the least gap, and that gap.

    The gap has no derivative, and is infinite if there is no such j.
    """
    points = jnp.pad(positions, [(0, 0), (0, 3 - positions.shape[1])])
    own, sizes = jnp.arange(len(points)), lax.stop_gradient(jnp.asarray(radii))

    def visit(best: tuple[Array, Array], j: Array, squares: Array) -> tuple[Array, Array]:
        gap = jnp.sqrt(squares) - sizes - sizes[j]
        closer = (j > own) & (gap < best[1])
        return jnp.where(closer, j, best[0]), jnp.where(closer, gap, best[1])

    start = own, jnp.full(len(points), np.inf)
    return fold_neighbours(visit, start, points, points, jnp.asarray(cutoff, float))


def all_apart(positions: Float[Numeric, "n space"], radii: Float[Numeric, " n"]) -> Truth:
    """Whether all positions are finite, and further apart than the sums of their radii."""
    finite = namespace(positions).isfinite(positions).all()
    if is_traced(positions, radii):
        cutoff = 2 * lax.stop_gradient(radii).max()
        return finite & (closest_later(positions, radii, cutoff)[1] > 0).all()
    if not finite:
        return False
    # Nearest neighbours first: if all overlap, as with a wrong unit, the pairs below would be N².
    tree = scipy.spatial.KDTree(positions)
    distances, nearest = tree.query(positions, [2])
    if (distances[:, 0] <= radii + radii[nearest[:, 0]]).any():
        return False
    # The larger of two finds the other, so one giant does not widen the search of all.
    i = np.flatnonzero(distances[:, 0] <= 2 * radii)
    found = tree.query_ball_point(positions[i], 2 * radii[i])
    i, j = np.repeat(i, [len(row) for row in found]), np.concatenate([i[:0], *found])
    lengths = np.linalg.norm(positions[i] - positions[j], axis=1)
    return bool(((i == j) | (lengths > radii[i] + radii[j])).all())


def pairs_within(positions: Float[np.ndarray, "n space"], cutoff: float) -> Int[np.ndarray, "2 _"]:
    """The pairs i < j that are at most `cutoff` apart, by i and then j."""
    pairs = scipy.spatial.KDTree(positions).query_pairs(cutoff, output_type="ndarray").T
    return pairs[:, np.lexsort(pairs[::-1])]
