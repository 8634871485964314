"""A patch of a lens, on which the search for a resolution is far quicker than on all of it.

The level that a lens needs follows from its particles and their gaps, and hardly from their number.
That is not so where light is kept for long: in a film that guides it, or in an array that repeats a
few particles. Their resonances sharpen with the aperture, so they have no patch.
"""

from collections.abc import Sequence
from dataclasses import replace

import jax
import numpy as np
import scipy
from jaxtyping import Int

from jaxtreams._foundation.tables import Labels
from jaxtreams._resolution import Survey, by_group, survey_of
from jaxtreams._results import can_guide, can_leak
from jaxtreams._setup import Setup

_SIZE, _FEWEST = 100, 250
"""The particles of a patch, and the fewest that are worth one."""
_CANDIDATES = 200
_ALIKE = 0.02
"""Particles are of one kind within about this share of the sites' distance, and of their ε."""
_FEWEST_KINDS = 8


def _kinds(setup: Setup, nearest: float) -> Int[np.ndarray, " particles"]:
    """A number for each particle, which those of about the same shape, angle and material share."""
    kinds, first = [], 0
    for body in setup.groups:
        lengths = (x / nearest for x in body.envelope()[1:])
        traits = [*lengths, np.log1p(abs(body.permittivities()))]
        rows = [np.broadcast_to(x.reshape(len(x), -1), (body.count, x[0].size)) for x in traits]
        own = np.unique((np.hstack(rows) / _ALIKE).round(), axis=0, return_inverse=True)[1].ravel()
        kinds.append(first + own)
        first += own.max() + 1
    return np.concatenate(kinds)


def _chosen(setup: Setup, nearest: float) -> list[np.ndarray] | None:
    """Of each group, the members of the round patch whose mixture is most like that of all."""
    xy, kinds = np.concatenate([body.xy for body in setup.groups]), _kinds(setup, nearest)
    shares, centres = np.bincount(kinds) / len(xy), np.random.default_rng(0).permutation(len(xy))
    patches = scipy.spatial.KDTree(xy).query(xy[centres[:_CANDIDATES]], _SIZE)[1]
    best = max(
        patches, key=lambda x: np.sqrt(np.bincount(kinds[x], None, len(shares)) * shares).sum()
    )
    members = list(map(np.flatnonzero, by_group(setup.groups, np.isin(np.arange(len(xy)), best))))
    return members if len(set(kinds[best])) >= _FEWEST_KINDS and all(map(len, members)) else None


def _part(setup: Setup, members: Sequence[np.ndarray]) -> Setup:
    groups = tuple(body.among(own) for body, own in zip(setup.groups, members, strict=True))
    rows = (x.array[own] for x, own in zip(setup.layout.members, members, strict=True))
    layout = setup.layout._replace(members=tuple(map(Labels, rows)))
    return replace(setup, groups=groups, layout=layout)


def patch_of(setups: Sequence[Setup], whole: Survey) -> tuple[list[Setup], Survey] | None:
    """The patch at each frequency, and a survey that gives it the bases of the `whole`."""
    if whole.tiling is None or setups[0].count < _FEWEST:
        return None
    if any(can_guide(x.stack) or can_leak(x.stack) for x in setups):
        return None
    members = _chosen(jax.tree.map(np.asarray, setups[0]), whole.tiling.sites.nearest)
    if members is None:
        return None
    parts = [_part(x, members) for x in setups]
    own = survey_of(parts, np.zeros((0, 3)), 0.0)
    if own.tiling is None or 2 * whole.tiling.radii[1] >= own.tiling.sites.nearest:
        return None
    groups = (x._replace(particles=len(i)) for x, i in zip(whole.groups, members, strict=True))
    pairs = tuple(
        tuple(a._replace(gap=b.gap) for a, b in zip(*rows, strict=True))
        for rows in zip(own.pairs, whole.pairs, strict=True)
    )
    tiling = whole.tiling._replace(sites=own.tiling.sites)
    return parts, own._replace(groups=tuple(groups), pairs=pairs, tiling=tiling)
