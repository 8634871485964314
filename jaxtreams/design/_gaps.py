"""The free space between particles."""

import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import Float

from jaxtreams._couplings import closest_later, pairs_within, squared_distances
from jaxtreams._fast_sums import known_value
from jaxtreams._foundation.arithmetic import real_root
from jaxtreams._foundation.checks import guard, require
from jaxtreams._foundation.types import ArrayLike, Numeric
from jaxtreams._foundation.values import as_real, as_scalar
from jaxtreams._geometry import gaps_in
from jaxtreams._objects import Lattice, as_lattice
from jaxtreams._scenes import Scene


def _gaps(squares: Numeric, radii: Numeric, i: Numeric, j: Numeric) -> Float[Numeric, "..."]:
    distances = real_root(squares)
    return distances - radii[i] - radii[j]


def _near_free(radii: Numeric, positions: Numeric, cutoff: Numeric) -> Float[Numeric, " gaps"]:
    known, reach = known_value(positions), known_value(cutoff)
    if known is not None and reach is not None:
        i, j = pairs_within(known, float(reach))
        return _gaps(((positions[i] - positions[j]) ** 2).sum(-1), radii, i, j)
    centres, radii, i = jnp.asarray(positions), jnp.asarray(radii), np.arange(len(radii))
    j = closest_later(centres, radii, cutoff)[0]
    # A sum, so that a position or a radius that is NaN shows.
    return _gaps(((centres - centres[j]) ** 2).sum(-1), radii, i, j) + jnp.where(j == i, np.inf, 0)


def _near_on_lattice(
    radii: Numeric, positions: Numeric, cell: Lattice, cutoff: Numeric
) -> Float[Numeric, " gaps"]:
    squares, (i, j) = squared_distances(positions, cell), np.indices((len(radii),) * 2)
    every, near = _gaps(squares, radii, i, j), (i <= j) & ~(squares > cutoff * cutoff)
    if (known := known_value(near)) is not None:
        return every[known]
    return jnp.where(near, every, np.inf).min(1)


def gaps(
    radii: ArrayLike | Scene,
    positions: ArrayLike | None = None,
    lattice: Lattice | ArrayLike | None = None,
    substrate: ArrayLike | None = None,
    cutoff: ArrayLike | None = None,
) -> Float[Array, " gaps"]:
    """The distances between the surfaces of all pairs, as a flat array; negative is overlap.

    A `Scene` needs no other argument but perhaps `cutoff`. Its gaps are those between the true
    outlines, and from each particle to the nearest interface. Sloped walls count with their wider
    face, spheroids and T-matrices as the sphere around them, and a `Pattern` as its whole box. The
    slits and holes within one particle are not measured. Contact that is part of the design is no
    gap, and counts as infinite: with an interface, and between upright shapes where one begins at
    the height at which the other ends. So `min_gap` does not lift a pillar off its substrate.

    Args:
        radii: A `Scene`; or the circumscribing radii (N,), or one for all.
        positions: The centres (N, 3) of spheres, or the axes (N, 2) of cylinders.
        lattice: Each pair then counts with its nearest images, and each particle with its own.
        substrate: The height of a plane below the particles: z for spheres, y for cylinders.
        cutoff: Keeps only the pairs whose centres are at most this far apart, in O(N log N)
            without a lattice. If `jit` or `vmap` traces the positions, that number of pairs is
            not known: each i then has one entry, its least gap to such a j, or else infinity.
            In a scene the distance is measured in the xy plane, and on its lattice the other
            pairs stay, as infinity.

    Returns:
        The gaps of the pairs i < j (i ≤ j on a lattice) and then those to the substrate, in the
        unit of length.

    Example:
        >>> print(jt.design.gaps([1, 2], [[0, 0, 2], [0, 0, 6]], substrate=0.5))
        [1.  0.5 3.5]
        >>> pillar = jt.shapes.Cylinder(100, 600, 5.76, base=[0, 0, 0])
        >>> print(jt.design.gaps(jt.Scene([pillar], jt.Layers([2.25, 1]), jt.Lattice.square(350))))
        [150.  inf]
    """
    if isinstance(radii, Scene):
        if any(x is not None for x in (positions, lattice, substrate)):
            raise TypeError("a Scene knows its positions, lattice and substrate: give only cutoff")
        geometry = radii.particles, radii.layers, radii.lattice
        if cutoff is None:
            return gaps_in(*geometry, None)
        reach = as_scalar(cutoff, "cutoff", real=True)
        verdict = require((reach > 0) & (reach < np.inf), "cutoff must be positive and finite")
        return gaps_in(*geometry, reach) * verdict
    if positions is None:
        raise TypeError("positions are needed, unless the first argument is a Scene")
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
    if cutoff is None:
        i, j = np.triu_indices(count, 1 if cell is None else 0)
        parts: list[Numeric] = [_gaps(squared_distances(positions, cell)[i, j], radii, i, j)]
    else:
        reach = as_scalar(cutoff, "cutoff", real=True)
        radii = guard(radii, (reach > 0) & (reach < np.inf), "cutoff must be positive and finite")
        if cell is None:
            parts = [_near_free(radii, positions, reach)]
        else:
            parts = [_near_on_lattice(radii, positions, cell, reach)]
    if substrate is not None:
        parts.append(positions[:, -1] - radii - as_scalar(substrate, "substrate", real=True))
    return jnp.concatenate(parts)


def smallest_gap(
    radii: ArrayLike | Scene,
    positions: ArrayLike | None = None,
    lattice: Lattice | ArrayLike | None = None,
    substrate: ArrayLike | None = None,
    cutoff: ArrayLike | None = None,
) -> Float[Array, ""]:
    """The least of `gaps`, for a constraint in any optimiser.

    Args:
        radii: A `Scene`; or the circumscribing radii (N,), or one for all.
        positions: The centres (N, 3) of spheres, or the axes (N, 2) of cylinders.
        lattice: The lattice, whose images count too.
        substrate: The height of a plane below the particles.
        cutoff: Only pairs whose centres are at most this far apart count.

    Returns:
        One length; infinite for a single free particle.
    """
    return gaps(radii, positions, lattice, substrate, cutoff).min(initial=np.inf)
