"""The particles on a grid, one at a time: how each lies in its hull, and how it responds."""

from collections.abc import Sequence
from typing import TypeVar

import equinox as eqx
import jax
import numpy as np
from jax import Array
from jaxtyping import Complex, Float

from jaxtreams._bodies import Body, Sizes, SphereBody, UprightBody
from jaxtreams._coefficients import solve
from jaxtreams._couplings import Link, finite_block
from jaxtreams._execution import jnp, lax
from jaxtreams._foundation.pytrees import Module
from jaxtreams._foundation.types import Numeric
from jaxtreams._layered import Degrees, Disk, Modes, Stack, UprightModes, distinct_count, pick
from jaxtreams._particles import LARGEST_BALL, Balls, Hulls, ManyCylinders, UprightResponse
from jaxtreams._resolution import Plan, by_group, offsets_from, reach_from_sites
from jaxtreams._setup import Setup

Tree = TypeVar("Tree")


def _in_columns(
    setup: Setup, plan: Plan, index: int, finer: Degrees | None
) -> tuple[UprightModes, Balls | None]:
    """One group as polynomials, with `xy` from their sites."""
    array, body, layer = plan.array, setup.groups[index], setup.layout.layers[index]
    assert array is not None
    offsets, sizes = offsets_from(array.sites, setup.groups)[index], plan.sizes[index]
    if isinstance(body, UprightBody):
        modes = eqx.tree_at(lambda x: x.xy, body.modes(layer, sizes), offsets)
        return modes if finer is None else modes.with_degrees(finer), None
    k, extents = setup.stack.ks[layer], lax.stop_gradient(body).extents()
    # Any ball about the centre will do, if it lies within the hull.
    radii = jnp.minimum(jnp.diff(extents)[:, 0] / 2, LARGEST_BALL / abs(lax.stop_gradient(k)))
    heights = body.heights + radii[:, None] * np.array([-1, 1])
    modes = UprightModes(offsets, heights, layer, Disk(radii), array.degrees)
    return modes, Balls.of(setup.stack.k0, k, radii, sizes.lmax, array.degrees)


def hulls_of(
    setup: Setup, plan: Plan, finer: Sequence[Degrees | None] = (), with_overlaps: bool = True
) -> tuple[Hulls, ...]:
    """Of each group, with one hull for all. `finer` replaces the outer bases of upright bodies,
    and the hull follows."""
    array, fixed = plan.array, lax.stop_gradient(setup.groups)
    assert array is not None
    parts = [_in_columns(setup, plan, *x) for x in enumerate(finer or [None] * len(fixed))]
    degrees, axial = array.degrees, parts[0][0].section.axial and not array.loose
    if bases := [x for x in finer if x is not None]:
        (mmax, radial), vertical = degrees.lateral, max(x.vertical for x in (degrees, *bases))
        degrees = bases[0] if axial else Degrees((mmax, radial + 1), vertical)
    if any(balls is None and (len(parts) > 1 or len(x.heights) > 1) for x, balls in parts):
        # These move within the hull, and a derivative by z lowers its degree.
        degrees = degrees._replace(vertical=degrees.vertical + 1)
    radius = jnp.maximum(reach_from_sites(fixed, array.sites).max(), array.radii[1])
    extents = jnp.concatenate([body.extents() for body in fixed])
    span, alone = jnp.stack([extents.min(), extents.max()]), len(parts) == 1
    return tuple(
        Hulls.around(*part, radius, span, degrees, axial, alone, with_overlaps and not array.loose)
        for part in parts
    )


def hull_of(setup: Setup, plan: Plan) -> UprightModes:
    """The one cylinder that holds each particle on its site."""
    return hulls_of(setup, plan, with_overlaps=False)[0].hull


def moments_in(
    hulls: Sequence[Hulls], outgoing: Sequence[Complex[Array, "_ columns"]]
) -> Complex[Array, "modes columns"]:
    """The sources of all groups, in the modes of the hulls."""
    return jnp.concatenate([own.moments(x) for own, x in zip(hulls, outgoing, strict=True)])


def _single(tree: Tree, index: Array | int) -> Tree:
    return jax.tree.map(lambda x: x[None], pick(tree, index))


def _differ_in_angle_alone(body: UprightBody) -> bool:
    return body.section.is_one_shape and distinct_count(body.heights, body.epsilon, body.taper) == 1


class GridParticles(Module):
    """One group."""

    stack: Stack
    body: Body
    hulls: Hulls
    reach: Float[Numeric, " particles"]
    prepared: ManyCylinders | UprightResponse | None
    """What the responses have in common: Green functions, or all but their angles."""
    sizes: Sizes
    own: Link

    @classmethod
    def of(cls, setup: Setup, plan: Plan) -> tuple["GridParticles", ...]:
        array, stack, groups, every = plan.array, setup.stack, setup.groups, []
        assert array is not None
        reaches = by_group(groups, reach_from_sites(lax.stop_gradient(groups), array.sites))
        for i, hulls in enumerate(hulls_of(setup, plan)):
            body, sizes, (radii, own), prepared = groups[i], plan.sizes[i], array.member(i), None
            if isinstance(body, UprightBody):
                assert sizes.interior is not None
                if _differ_in_angle_alone(body):
                    prepared = _single(body, 0).response(stack, hulls.hull.layer, sizes)
                elif isinstance(body.section, Disk) and body.taper is None:
                    prepared = ManyCylinders.of(
                        stack, hulls.modes, body.epsilon, sizes.interior, radii, array.nodes
                    )
            every.append(cls(stack, body, hulls, reaches[i], prepared, sizes, own))
        return tuple(every)

    @property
    def axial(self) -> bool:
        """Whether the responses keep the azimuthal orders of the hull apart."""
        return self.hulls.axial and isinstance(self.body, UprightBody | SphereBody)

    @property
    def is_one_turned(self) -> bool:
        """Whether the particles differ only in their angles, and stand on their sites."""
        return isinstance(self.prepared, UprightResponse) and self.hulls.unturned is not None

    @property
    def at_once(self) -> int:
        """The particles whose responses fit the caches together."""
        return 8 if self.axial and self.prepared is not None else 1

    def modes(self, index: Array) -> Modes:
        return _single(self.body, index).modes(self.hulls.hull.layer, self.sizes)

    def outgoing(
        self, index: Array, incident: Complex[Array, "modes columns"]
    ) -> Complex[Array, "modes columns"]:
        """The first part of `respond`. NumPy would compute the other even if it is not read."""
        if isinstance(self.prepared, UprightResponse):
            return self.prepared @ incident
        return self.respond(index, incident)[0]

    def respond(
        self, index: Array, incident: Complex[Array, "modes columns"]
    ) -> tuple[Complex[Array, "modes columns"], Complex[Array, "inner columns"]]:
        """The two parts of `Amplitudes`, for one particle that is alone in the layers."""
        response, layer = self.prepared, self.hulls.hull.layer
        if isinstance(response, ManyCylinders):
            return response.respond(index, incident)
        if response is None:
            response = _single(self.body, index).response(self.stack, layer, self.sizes)
        if isinstance(response, UprightResponse):
            return response @ incident, response.interior_field(incident)
        if self.own.contour is not None:
            body = self.modes(index)
            echo = finite_block(self.stack, body, body, self.own, True)
            matrix = jnp.eye(body.size) - response @ echo
            incident = incident + echo @ solve(matrix, response @ incident)
        return response @ incident, incident
