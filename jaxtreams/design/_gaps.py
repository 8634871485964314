"""The free space between particles."""

import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import Float

from jaxtreams._couplings import squared_distances
from jaxtreams._foundation.types import ArrayLike, Numeric
from jaxtreams._foundation.values import as_real, as_scalar
from jaxtreams._objects import Lattice, as_lattice


def gaps(
    radii: ArrayLike,
    positions: ArrayLike,
    lattice: Lattice | ArrayLike | None = None,
    substrate: ArrayLike | None = None,
) -> Float[Array, " gaps"]:
    """The distances between the surfaces of all pairs, as a flat array; negative is overlap.

    Args:
        radii: The circumscribing radii (N,), or one for all.
        positions: The centres (N, 3) of spheres, or the axes (N, 2) of cylinders.
        lattice: Each pair then counts with its nearest images, and each particle with its own.
        substrate: The height of a plane below the particles: z for spheres, y for cylinders.

    Returns:
        The gaps of the pairs i < j (i ≤ j on a lattice) and then those to the substrate, in the
        unit of length.

    Example:
        >>> print(jt.design.gaps([1, 2], [[0, 0, 2], [0, 0, 6]], substrate=0.5))
        [1.  0.5 3.5]
    """
    positions, radii = as_real(positions, "positions"), as_real(radii, "radii").ravel()
    if positions.ndim not in (1, 2) or positions.shape[-1] not in (2, 3):
        raise ValueError(f"positions must have shape (N, 3) or (N, 2), got {positions.shape}")
    positions = positions.reshape(-1, positions.shape[-1])
    count, space = positions.shape
    if len(radii) not in (1, count):
        raise ValueError(
            f"radii must have one entry for each of {count} positions, got {len(radii)}"
        )
    radii = radii * np.ones(count)
    cell = None if lattice is None else as_lattice(lattice, "z" if space == 3 else "x")
    i, j = np.triu_indices(count, 1 if cell is None else 0)
    squares = squared_distances(positions, cell)[i, j]
    distances = jnp.where(squares == 0, 0, jnp.sqrt(jnp.where(squares == 0, 1, squares)))
    parts: list[Numeric] = [distances - radii[i] - radii[j]]
    if substrate is not None:
        parts.append(positions[:, -1] - radii - as_scalar(substrate, "substrate", real=True))
    return jnp.concatenate(parts)


def smallest_gap(
    radii: ArrayLike,
    positions: ArrayLike,
    lattice: Lattice | ArrayLike | None = None,
    substrate: ArrayLike | None = None,
) -> Float[Array, ""]:
    """The least of `gaps`, for a constraint in any optimiser.

    Args:
        radii: The circumscribing radii (N,), or one for all.
        positions: The centres (N, 3) of spheres, or the axes (N, 2) of cylinders.
        lattice: The lattice, whose images count too.
        substrate: The height of a plane below the particles.

    Returns:
        One length; infinite for a single free particle.
    """
    return gaps(radii, positions, lattice, substrate).min(initial=np.inf)
