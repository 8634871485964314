"""The particles on a grid, one at a time: how each lies in its hull, and how it responds."""

from collections.abc import Sequence

import equinox as eqx
import numpy as np
from jax import Array
from jaxtyping import Complex, Float, Int

from jaxtreams._bodies import Body, Sizes
from jaxtreams._coefficients import solve
from jaxtreams._couplings import Link, finite_block
from jaxtreams._execution import jnp, lax
from jaxtreams._foundation.pytrees import Module
from jaxtreams._foundation.types import Numeric
from jaxtreams._layered import Degrees, Modes, Stack, UprightModes
from jaxtreams._particles import Balls, Hulls, ManyCylinders, Response, UprightResponse
from jaxtreams._resolution import Plan, by_group, offsets_from, reach_from_sites
from jaxtreams._setup import Setup


def _as_polynomials(
    setup: Setup, plan: Plan, index: int, finer: Degrees | None
) -> tuple[UprightModes, Balls | None]:
    """One group as polynomials, with `xy` from their sites."""
    array, body, layer = plan.array, setup.groups[index], setup.layout.layers[index]
    assert array is not None
    offsets, sizes = offsets_from(array.sites, setup.groups)[index], plan.sizes[index]
    modes, balls = body.as_polynomials(setup.stack, layer, sizes, array.degrees, finer)
    return eqx.tree_at(lambda x: x.xy, modes, offsets), balls


def hulls_of(setup: Setup, plan: Plan, finer: Sequence[Degrees | None] = ()) -> tuple[Hulls, ...]:
    """How each group lies in the hull, the one cylinder that holds any particle on its site.
    `finer` replaces the outer bases of upright bodies, and the hull follows."""
    array, fixed = plan.array, lax.stop_gradient(setup.groups)
    assert array is not None
    parts = [_as_polynomials(setup, plan, *x) for x in enumerate(finer or [None] * len(fixed))]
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
        Hulls.around(*part, radius, span, degrees, axial, alone, None if array.loose else x.kinds)
        for part, x in zip(parts, fixed, strict=True)
    )


def hull_of(setup: Setup, plan: Plan) -> UprightModes:
    """The one cylinder that holds each particle on its site."""
    return hulls_of(setup, plan)[0].hull


def moments_in(
    hulls: Sequence[Hulls],
    outgoing: Sequence[Complex[Array, "_ columns"]],
    wanted: Int[np.ndarray, " some"] | None = None,
) -> Complex[Array, "modes columns"]:
    """`Hulls.moments` of all groups."""
    return jnp.concatenate([own.moments(x, wanted) for own, x in zip(hulls, outgoing, strict=True)])


class GridParticles(Module):
    """One group of particles on a grid."""

    stack: Stack
    body: Body
    hulls: Hulls
    reach: Float[Numeric, " particles"]
    prepared: ManyCylinders | UprightResponse | None
    """What the responses have in common: Green functions, or those of the atoms of a library."""
    sizes: Sizes
    own: Link

    @classmethod
    def of(cls, setup: Setup, plan: Plan) -> tuple["GridParticles", ...]:
        array, stack, groups, every = plan.array, setup.stack, setup.groups, []
        assert array is not None
        reaches = by_group(groups, reach_from_sites(lax.stop_gradient(groups), array.sites))
        for i, hulls in enumerate(hulls_of(setup, plan)):
            body, sizes, (radii, own) = groups[i], plan.sizes[i], array.member(i)
            prepared = body.shared_response(stack, hulls.modes, sizes, radii, array.nodes)
            every.append(cls(stack, body, hulls, reaches[i], prepared, sizes, own))
        return tuple(every)

    @property
    def axial(self) -> bool:
        """Whether the responses keep the azimuthal orders of the hull apart."""
        return self.hulls.axial and self.body.keeps_orders

    @property
    def has_response(self) -> bool:
        """Whether a few solves have served all particles."""
        return isinstance(self.prepared, UprightResponse)

    @property
    def at_once(self) -> int:
        """The particles whose responses fit the caches together."""
        return 8 if self.axial and self.prepared is not None else 1

    def adjoint(self) -> "GridParticles":
        """With Tᴴ for `outgoing`, if a few solves have served all particles."""
        assert isinstance(self.prepared, UprightResponse)
        return eqx.tree_at(lambda x: x.prepared.blocks, self, self.prepared.blocks.conj().mT)

    def modes(self, index: Array) -> Modes:
        return self.body.single(index).modes(self.hulls.hull.layer, self.sizes)

    def _response(self, index: Array) -> Response:
        if not isinstance(self.prepared, UprightResponse):
            return self.body.single(index).response(self.stack, self.hulls.hull.layer, self.sizes)
        if self.body.kinds is None:
            return self.prepared
        kind = jnp.asarray(self.body.kinds.array)[index]
        return self.prepared.of_copies(self.prepared.modes.single(kind), kind[None])

    def outgoing(
        self, index: Array, incident: Complex[Array, "modes columns"]
    ) -> Complex[Array, "modes columns"]:
        """The first part of `respond`. NumPy would compute the other even if it is not read."""
        if self.has_response:
            return self._response(index) @ incident
        return self.respond(index, incident)[0]

    def respond(
        self, index: Array, incident: Complex[Array, "modes columns"]
    ) -> tuple[Complex[Array, "modes columns"], Complex[Array, "inner columns"]]:
        """The two parts of `Amplitudes`, for one particle that is alone in the layers."""
        if isinstance(self.prepared, ManyCylinders):
            return self.prepared.respond(index, incident)
        response = self._response(index)
        if self.own.contour is not None and not self.body.is_upright:
            body = self.modes(index)
            echo = finite_block(self.stack, body, body, self.own, True)
            matrix = jnp.eye(body.size) - response @ echo
            incident = incident + echo @ solve(matrix, response @ incident)
        return response @ incident, response.interior_field(incident)
