"""Circular pillars on a grid, solved in the few modes through which they see each other.

With L the kept fields and R the kept sources, the unknown is q = Rᴴp. It obeys q = RᴴT(a + LCq).
Once it is known, each pillar is solved in full under the field a + LCq.
"""

from collections.abc import Callable
from functools import partial

import equinox as eqx
import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jaxtyping import Complex

from jaxtreams._couplings import Compression, Toeplitz, toeplitz_bytes
from jaxtreams._foundation.checks import Verdict, require
from jaxtreams._foundation.limits import require_machine_memory
from jaxtreams._layered import OFF_SITE, Columns
from jaxtreams._particles import Hulls, ManyPillars, over_pillars, paired, unpaired
from jaxtreams._scenes.kinds import Uprights
from jaxtreams._scenes.plan import Plan
from jaxtreams._scenes.setup import Setup
from jaxtreams._scenes.system import Amplitudes, bodies_of
from jaxtreams._solvers import Outcome, gmres

_SAMPLES = 32
_RESTART = 200
_MOST_STEPS = 4000


def array_bytes(plan: Plan, columns: int) -> float:
    """An estimate of the memory of a solve with its gradient."""
    assert plan.array is not None and plan.sizes[0].interior is not None
    sites, ranks, inner = plan.array.sites, plan.array.ranks, plan.sizes[0].interior.degrees
    modes = 3 * (2 * inner.lateral[0] + 1) * inner.lateral[1] * inner.vertical
    entries = columns * (2 * sum(ranks) * _RESTART + 10 * modes)
    return 3 * toeplitz_bytes(sites, ranks) + 16.0 * len(sites.places) * entries


def check_array(setup: Setup, plan: Plan, columns: int) -> Verdict:
    """Refuse what does not fit the grid, or the memory."""
    assert plan.array is not None
    sites, kind = plan.array.sites, setup.groups[0]
    what = f"the solve of {kind.count} pillars on a grid of {sites.shape[0]} x {sites.shape[1]}"
    require_machine_memory(array_bytes(plan, columns), what, "raise rtol, use fewer sources")
    on_site = require(
        abs(kind.xy - sites.xy) <= OFF_SITE * sites.nearest,
        "a pillar has left its site on the grid that the resolution was made for: make a new "
        "resolution, or use method='direct'",
    )
    return on_site * require(
        2 * kind.hull().margin < sites.nearest,
        f"on this grid each radius must stay below {sites.nearest / 2:g}, half the distance of the "
        "sites; or use method='direct'",
    )


def hulls_of(setup: Setup, plan: Plan) -> Hulls:
    pillars = bodies_of(setup, plan)[0]
    assert plan.array is not None and isinstance(pillars, Columns)
    return Hulls.around(pillars, plan.array.radii[1])


class _Reduced(eqx.Module):
    """1 − tC in the kept modes, with t = RᴴTL."""

    basis: Compression
    coupling: Toeplitz
    blocks: Complex[Array, "pillars orders rank rank"]
    rtol: float = eqx.field(static=True)

    def _respond(self, blocks: Array, x: Array) -> Array:
        pairs = self.basis.paired(x.reshape(len(blocks), -1, x.shape[-1]))
        pairs = (blocks[..., None, None] * pairs[:, :, None]).sum(3)
        return self.basis.packed(pairs).reshape(x.shape)

    def _inverse(self, product: Callable[[Array], Array], b: Array) -> Outcome:
        return gmres(lambda x: x - product(x), b, self.rtol, _MOST_STEPS, _RESTART)

    def solve(self, b: Complex[Array, "kept columns"]) -> Outcome:
        return self._inverse(lambda x: self._respond(self.blocks, self.coupling.apply(x)), b)

    def solve_transposed(self, b: Complex[Array, "kept columns"]) -> Outcome:
        coupling, blocks = self.coupling.transposed(), self.blocks.mT
        return self._inverse(lambda x: coupling.apply(self._respond(blocks, x)), b)


def _typical(hulls: Hulls, pillars: ManyPillars) -> Complex[Array, "samples orders size size"]:
    """T in the modes of the hull, of some pillars from the thinnest to the widest."""
    radii, degrees = hulls.pillars.section.reach, hulls.hull.degrees
    quantiles = np.linspace(0, len(radii) - 1, min(hulls.pillars.count, _SAMPLES)).round()
    identity = np.eye(3 * degrees.lateral[1] * degrees.vertical, dtype=complex)
    every = jnp.broadcast_to(identity, (degrees.lateral[0] + 1, *identity.shape))

    def one(index: Array) -> Array:
        return hulls.image(index, pillars.respond(index, hulls.image(index, every, False))[0], True)

    return lax.map(one, jnp.argsort(radii)[quantiles.astype(int)])


def _reduce(
    hulls: Hulls, pillars: ManyPillars, basis: Compression, incident: Array
) -> tuple[Complex[Array, "pillars orders rank rank"], Complex[Array, "kept columns"]]:
    """RᴴTL and RᴴTa."""

    def one(index: Array, lit: Array) -> Array:
        columns = jnp.concatenate([hulls.image(index, basis.vectors[0], False), lit], -1)
        projection = hulls.image(index, basis.vectors[1], False).conj().mT
        return projection @ pillars.respond(index, columns)[0]

    blocks, b = jnp.split(over_pillars(one, incident), [max(basis.ranks)], -1)
    b = basis.packed(b.reshape(*b.shape[:3], 2, -1))
    return blocks, b.reshape(-1, b.shape[-1])


def solve_array(
    setup: Setup, plan: Plan, incident_on: Callable[[Columns], Complex[Array, "size columns"]]
) -> Amplitudes:
    """`incident_on` gives the incident amplitudes of one pillar."""
    array, stack, kind, hulls = plan.array, setup.stack, setup.groups[0], hulls_of(setup, plan)
    interior, contour, own = plan.sizes[0].interior, plan.links[0][0].contour, hulls.pillars
    assert array and interior and contour and isinstance(kind, Uprights)
    pillars = ManyPillars.of(stack, own, kind.epsilon, interior, array.radii, array.nodes)
    typical = _typical(*lax.stop_gradient((hulls, pillars)))
    basis = Compression.of(stack, hulls.hull, typical, array.near, array.sites.nearest, array.ranks)
    coupling = Toeplitz.of(stack, hulls.hull, contour, basis, array.sites)
    fields, sources = basis.matrices(False)

    def lit(index: Array, xy: Array) -> Array:
        pillar = eqx.tree_at(lambda x: x.xy, own.single(index), xy[None])
        return paired(pillar, incident_on(pillar))[0]

    incident = over_pillars(lit, jnp.asarray(own.xy))
    columns = incident.shape[-1] // 2

    def respond(q: Array) -> tuple[Array, Array]:
        arriving = fields @ coupling.apply(q).reshape(own.count, -1, columns)
        arriving = paired(own, hulls.shifted(arriving.reshape(-1, columns), False))
        parts = over_pillars(
            lambda i, a, x: pillars.respond(i, a + hulls.image(i, x, False)), incident, arriving
        )
        return unpaired(parts[0]), unpaired(parts[1])

    def mismatch(q: Array) -> Array:
        moments = hulls.moments(respond(q)[0]).reshape(own.count, -1, columns)
        return q - (sources.conj().T @ moments).reshape(q.shape)

    blocks, b = _reduce(*lax.stop_gradient((hulls, pillars, basis, incident)))
    reduced = _Reduced(basis, lax.stop_gradient(coupling), blocks, array.residual)
    # Derivatives see the whole equation once, and iterate on the reduced one alone.
    inverse = partial(
        lax.custom_linear_solve,
        solve=lambda _, y: reduced.solve(y).amplitudes,
        transpose_solve=lambda _, y: reduced.solve_transposed(y).amplitudes,
    )
    first, steps, residual = reduced.solve(b)
    assert steps is not None and residual is not None
    outgoing, inside = respond(lax.custom_root(mismatch, first, lambda _, q: q, inverse))
    return Amplitudes((outgoing,), (inside,), jnp.broadcast_to(steps, residual.shape), residual)
