"""The linear system of a scene, and its solution."""

import math
from collections.abc import Callable
from typing import NamedTuple, TypeVar

import jax
import numpy as np
import scipy
from jax import Array
from jaxtyping import Complex, Float, Int

from jaxtreams._bodies import Body, Excitation
from jaxtreams._couplings import (
    Blocks,
    Coupling,
    LayeredMultipoles,
    Link,
    Tabulated,
    direct_block,
    finite_block,
    free_space_of,
    mode_degrees,
    sees_directly,
)
from jaxtreams._execution import jnp, through_jax
from jaxtreams._foundation.in_turn import in_turn
from jaxtreams._foundation.limits import require_matrix
from jaxtreams._foundation.tables import Labels, degrees_and_orders
from jaxtreams._layered import Modes, Multipoles, Stack, UprightModes
from jaxtreams._particles import Joined
from jaxtreams._resolution import Plan, Survey
from jaxtreams._setup import Setup
from jaxtreams._solvers import DipolesFirst, Direct, Solver

Result = TypeVar("Result")

_LARGEST_DIRECT = 2500
_LARGEST_DIRECT_SUM = 200
"""Of upright bodies on a lattice, whose product is much cheaper than their matrix."""
_MANY = 50
"""From this many multipoles, their direct waves are not held as a matrix."""


class Amplitudes(NamedTuple):
    """The solution, with an entry for each group."""

    outgoing: tuple[Complex[Array, "..."], ...]
    incident: tuple[Complex[Array, "..."], ...]
    """All that falls on multipoles; for upright bodies, the field inside, in the inner basis."""
    iterations: Int[Array, "..."]
    residual: Float[Array, "..."]

    @classmethod
    def without_particles(cls, columns: int) -> "Amplitudes":
        return cls((), (), jnp.zeros(columns, int), jnp.zeros(columns))


def as_one_item(function: Callable[..., Result], setup: Setup, *args: object) -> Result:
    """`function(setup, *args)`. A batch of scenes with a few upright bodies is solved in turn."""
    count = sum(body.count for body in setup.groups if body.is_upright)
    return in_turn(function, setup, *args) if 0 < count < _MANY else function(setup, *args)


def modes_of(setup: Setup, plan: Plan) -> tuple[Modes, ...]:
    groups = zip(setup.groups, setup.layout.layers, plan.sizes, strict=True)
    return tuple(body.modes(layer, sizes) for body, layer, sizes in groups)


def excitations(setup: Setup, plan: Plan, amplitudes: Amplitudes) -> list[tuple[Body, Excitation]]:
    parts = zip(setup.groups, setup.layout.layers, plan.sizes, *amplitudes[:2], strict=True)
    return [
        (body, Excitation(setup.stack, layer, sizes, p, a)) for body, layer, sizes, p, a in parts
    ]


def sources_of(
    setup: Setup, plan: Plan, amplitudes: Amplitudes, band: float
) -> list[tuple[Modes, Array]]:
    """The modes and the amplitudes of each group, with all the detail of upright bodies."""
    return [body.polarisation(state, band) for body, state in excitations(setup, plan, amplitudes)]


def response_of(setup: Setup, plan: Plan) -> Joined:
    groups = zip(setup.groups, setup.layout.layers, plan.sizes, strict=True)
    parts = tuple(body.response(setup.stack, layer, sizes) for body, layer, sizes in groups)
    return Joined(parts=parts)


def whole_block(
    stack: Stack, target: Modes, source: Modes, link: Link, same: bool = False
) -> Complex[Array, "rows columns"]:
    """The coupling from one finite group to another, directly and by way of the interfaces."""
    block = finite_block(stack, target, source, link, same)
    if sees_directly(target, source) and not (same and source.count == 1):
        assert isinstance(target, Multipoles) and isinstance(source, Multipoles)
        block += direct_block(stack, target, source, same)
    return block


def needs_matrix(link: Link, count: int, same: bool) -> bool:
    """Whether the coupling from a group of `count` particles has no product without its entries."""
    return link.grid is None and not (same and link.contour is None and count >= _MANY)


def _block(stack: Stack, target: Modes, source: Modes, link: Link, same: bool) -> Coupling:
    if needs_matrix(link, source.count, same):
        require_matrix(target.size, source.size, "put the particles on a grid, or raise rtol")
        return Tabulated(whole_block(stack, target, source, link, same))
    assert isinstance(target, Multipoles) and isinstance(source, Multipoles)
    if link.grid is None:
        return free_space_of(stack, source)
    return LayeredMultipoles.of(stack, target, source, link, same)


def finite_coupling(stack: Stack, groups: tuple[Modes, ...], plan: Plan) -> Coupling | None:
    """The coupling of all groups; None for one particle whose response is all there is."""
    first = groups[0]
    alone = len(groups) == 1 and first.count == 1
    if alone and (isinstance(first, UprightModes) or len(stack.epsilon) == 1):
        return None
    rows = tuple(
        tuple(_block(stack, target, source, links[s], t == s) for s, source in enumerate(groups))
        for t, (target, links) in enumerate(zip(groups, plan.links, strict=True))
    )
    return Blocks(rows, Labels(mode_degrees(groups)))


def is_direct(method: str, size: int, summed: bool) -> bool:
    """`summed` says that the coupling is a sum over orders for upright bodies."""
    largest = _LARGEST_DIRECT_SUM if summed else _LARGEST_DIRECT
    return method == "direct" or (method == "auto" and size <= largest)


def solver_for(method: str, size: int, decay: float, summed: bool) -> Solver:
    if is_direct(method, size, summed):
        return Direct()
    # Derivatives must stay smooth, so the residual lies well below the other errors.
    restart = int(np.clip(math.sqrt(size) * 2, 40, 300))
    return DipolesFirst(max(math.exp(-decay - 6), 1e-12), 20 * restart, restart)


def solved(
    response: Joined,
    coupling: Coupling | None,
    solver: Solver,
    incident: Complex[Array, "modes columns"],
) -> Amplitudes:
    iterations, residual = jnp.zeros((), int), jnp.zeros(incident.shape[1])
    if coupling is None:
        outgoing = response @ incident
    else:
        outgoing, steps, left = solver.solve(response, coupling, incident)
        incident = incident + coupling.apply(outgoing)
        if steps is not None and left is not None:
            iterations, residual = steps, left
    parts = zip(response.parts, response.split(incident), strict=True)
    inside = [part.interior_field(rows) for part, rows in parts]
    iterations = jnp.broadcast_to(iterations, residual.shape)
    return Amplitudes(tuple(response.split(outgoing)), tuple(inside), iterations, residual)


def typical_responses(survey: Survey, plan: Plan) -> Float[np.ndarray, "modes 1"]:
    """About √|T| of each mode away from resonances, from the sizes alone."""
    parts = []
    for group, sizes in zip(survey.groups, plan.sizes, strict=True):
        if sizes.outer is None:
            l, x = np.repeat(degrees_and_orders(sizes.lmax, 1)[0], 2), group.host_k * group.reach
            scales = 1 / np.hypot(1, np.sqrt(x * (2 * l + 1)) * scipy.special.spherical_yn(l, x))
        else:
            scales = np.ones(group.mode_count(sizes.outer))
        parts.append(np.tile(scales, group.particles))
    return np.concatenate(parts)[:, None]


def resonance_matrix(
    response: Joined, coupling: Coupling | None, scales: Float[Array, "modes 1"]
) -> Complex[Array, "modes modes"]:
    """T⁻¹ − C, balanced. Unlike 1 − TC, it is singular where one particle resonates too."""
    size = response.shape[-1]
    require_matrix(size, size, "raise rtol")
    parts = zip(response.parts, response.split(scales), strict=True)
    inverse = through_jax(jax.scipy.linalg.block_diag)(*(x.inverse(own) for x, own in parts))
    return inverse if coupling is None else inverse - scales * coupling.dense() * scales.T
