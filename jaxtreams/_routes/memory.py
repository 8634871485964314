"""The memory that a solve needs, from its plan alone.

Each term counts the entries of an array, times the copies of it that are alive at once.
"""

import math

import numpy as np

from jaxtreams._bodies import UprightBody
from jaxtreams._layered import Modes, UprightModes, distinct_count, pair_directions
from jaxtreams._resolution import Plan
from jaxtreams._results import is_direct, modes_of, needs_matrix
from jaxtreams._routes.cloud import is_cloud
from jaxtreams._routes.grid import array_bytes
from jaxtreams._setup import Setup

_COMPLEX = 16
_COPIES_OF_A_MATRIX = 2.5
"""While it is put together from the blocks of the pairs. Its factors take as many again."""


def _spectra(modes: Modes, waves: int) -> float:
    """What they receive and emit of so many plane waves."""
    shapes = distinct_count(modes.section) if isinstance(modes, UprightModes) else 1
    return 4.0 * shapes * waves * len(modes.channels) * modes.shape[0]


def _interiors(setup: Setup, plan: Plan) -> float:
    """One inner problem at a time, and the fields inside that all keep."""
    largest = kept = 0.0
    for body, sizes in zip(setup.groups, plan.sizes, strict=True):
        if isinstance(body, UprightBody) and sizes.interior is not None and sizes.outer is not None:
            bases = sizes.interior.degrees, sizes.outer
            inner, outer = (3 * body.section.labels(x).shape[2] * x.vertical for x in bases)
            blocks = body.section.twins(sizes.outer).max() + 1
            largest = max(largest, 4.0 * blocks * inner**2)
            kept += (
                2.0
                * distinct_count(body.section, body.heights, body.epsilon)
                * blocks
                * inner
                * outer
            )
    return largest + kept


def _finite(groups: tuple[Modes, ...], plan: Plan, method: str) -> float:
    size = sum(x.size for x in groups)
    if sum(x.count for x in groups) == 1 and isinstance(groups[0], UprightModes):
        return 0
    stored = spectra = 0.0
    for t, s in np.ndindex(len(groups), len(groups)):
        target, source, link = groups[t], groups[s], plan.links[t][s]
        stored += needs_matrix(link, source.count, t == s) * target.size * source.size
        if link.contour is not None and not (t == s and source.count == 1):
            directions = pair_directions(target, source, link.band).shape[1]
            waves = (link.contour.arc + link.contour.line) * directions
            spectra = max(spectra, _spectra(target, waves) + _spectra(source, waves))
    return _COPIES_OF_A_MATRIX * (stored + is_direct(method, size, False) * size**2) + spectra


def _periodic(groups: tuple[Modes, ...], plan: Plan, method: str) -> float:
    assert plan.orders is not None
    orders, size = len(plan.orders.orders), sum(x.size for x in groups)
    summed = any(isinstance(x, UprightModes) for x in groups)
    matrices = (not summed) + is_direct(method, size, summed)
    heights = sum(len(x.heights) * x.shape[1] for x in groups)
    fields = sum(x.count * x.shape[1] for x in groups)
    per_order = 15 * heights**2 + 24 * fields + sum(_spectra(x, 1) for x in groups)
    return _COPIES_OF_A_MATRIX * matrices * size**2 + orders * per_order


def solve_bytes(setup: Setup, plan: Plan, method: str, sources: int) -> float:
    """About the peak of one solve."""
    if plan.array is not None:
        return array_bytes(plan, sources)
    if not setup.groups or is_cloud(setup, method):
        return 0
    coupling = _finite if setup.cell is None else _periodic
    entries = _interiors(setup, plan) + coupling(modes_of(setup, plan), plan, method)
    return _COMPLEX * math.ceil(entries)


def way_out(setup: Setup, method: str) -> str:
    """What would make this solve smaller."""
    if method == "direct":
        return "leave method at 'auto', or raise rtol"
    if setup.cell is not None:
        return "put fewer particles into the cell, widen the narrowest gap, or raise rtol"
    if sum(body.count for body in setup.groups) > 7:
        return "put the particles on a grid along x and y, use fewer, or raise rtol"
    return "widen the narrowest gap, make the particles smaller, or raise rtol"
