"""Particles on sites, on a grid or not, solved in the few modes through which they see each other.

With L the kept fields and R the kept sources, the unknown is q = Rᴴp. It obeys q = RᴴT(a + LCq).
Once it is known, each particle is solved in full under the field a + LCq. The stages are programs
of their own, so that a plain call can tell how far it is.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import TypeVar

import jax
import numpy as np
from jax import Array
from jaxtyping import Complex, Int

from jaxtreams import config
from jaxtreams._couplings import (
    BetweenSites,
    Compression,
    PairKernel,
    SiteKernel,
    orders_of,
    panels_bytes,
    toeplitz_bytes,
)
from jaxtreams._execution import checkpoint, jnp, kernel, lax
from jaxtreams._foundation.checks import Verdict, require, warn
from jaxtreams._foundation.limits import require_machine_memory
from jaxtreams._foundation.loops import map_items, sum_items
from jaxtreams._foundation.progress import Bar, progress_bar
from jaxtreams._foundation.tables import Labels, take
from jaxtreams._foundation.values import is_traced
from jaxtreams._geometry import PlaneWave, Source
from jaxtreams._layered import Disk, Sites, Stack, UprightModes, by_block, from_blocks
from jaxtreams._particles import over_sites
from jaxtreams._resolution import (
    GridSizes,
    Plan,
    Survey,
    by_group,
    reach_from_sites,
    refined,
    survey_in,
)
from jaxtreams._results import Amplitudes, Lighting, Run
from jaxtreams._routes.bodies import BodyRoute
from jaxtreams._routes.grid_particles import GridParticles
from jaxtreams._routes.grid_run import GridRun, SitesRun
from jaxtreams._routes.grid_sizes import grid_sizes
from jaxtreams._routes.patch import patch_of
from jaxtreams._routes.route import Route
from jaxtreams._setup import Setup
from jaxtreams._solvers import (
    OnGrid,
    Outcome,
    Preconditioner,
    SiteBlocks,
    SiteResponse,
    Sparsified,
    Steps,
    Swept,
    Tiles,
    TurnedBlocks,
    joined_blocks,
)

Result = TypeVar("Result")

_FEWEST_SITES = {"upright": 8, "loose": 20, "round": 300}
"""From this many particles, this route is the quickest. Loose ones are off their sites."""
_MOST_STEPS = 3000
_PROBES_PER_MODE = 2
"""For the typical response, over the modes of one azimuthal order."""
_FEWEST_PRECONDITIONED = 30
"""Below this many particles, the iterations are quicker than a preconditioner compiles."""
_SPARSEST_SWEPT = 4
"""A sweep pays for vacancies too, so it takes at most this many sites for each particle."""
_KRYLOV_BYTES = 2**27
_STAGES = 5


def _preconditioner_of(array: GridSizes) -> type[Preconditioner] | None:
    sites, count = array.sites, len(array.sites.xy)
    if count < _FEWEST_PRECONDITIONED:
        return None
    if not isinstance(sites, Sites):
        return Tiles
    # Stencils need a coupling between all neighbouring sites, which may be too close to have one.
    if sites.is_lattice:
        return Swept if array.may_guide else Sparsified
    is_dense = math.prod(sites.shape) <= _SPARSEST_SWEPT * (1 + sites.staggered) * count
    return Swept if is_dense else None


def _preconditioner_bytes(array: GridSizes, modes: int) -> float:
    """On each device."""
    kind, devices = _preconditioner_of(array), max(jax.sharding.get_abstract_mesh().size, 1)
    return kind.bytes(array.sites, modes, devices) if kind else 0


def _strong_modes(array: GridSizes) -> int:
    """The modes of a site in the preconditioner; 0 if too few fit for it to do any good."""
    if _preconditioner_of(array) is None:
        return 0
    wanted = min(array.strong, array.kept)
    fitting = int(np.sqrt(config.MAX_BYTES / _preconditioner_bytes(array, 1)))
    return min(wanted, fitting) if fitting >= 0.85 * wanted else 0


def _steps(array: GridSizes, columns: int) -> Steps:
    fitting = _KRYLOV_BYTES // (16 * len(array.sites.xy) * array.kept * columns)
    restart = int(np.clip(fitting, 16, 200)) if _strong_modes(array) else 200
    return Steps(array.residual, _MOST_STEPS, restart)


def _table_bytes(array: GridSizes) -> float:
    if isinstance(array.sites, Sites):
        return toeplitz_bytes(array.sites, array.far_ranks)
    assert array.smoothness is not None
    return panels_bytes(array.sites, array.smoothness, array.kept, len(orders_of(array.far_ranks)))


def _bytes(setup: Setup, plan: Plan, columns: int) -> float:
    """An estimate of the memory of a solve with its gradient."""
    array = plan.array
    assert array is not None
    vectors = array.kept * (1.5 * _steps(array, columns).restart + 20) + 8 * array.modes
    tables = 1.5 * _table_bytes(array) + _preconditioner_bytes(array, _strong_modes(array))
    kinds = [None if array.loose else body.kinds for body in setup.groups]
    blocks = sum(x.array.max() + 1 for x in kinds if x) if all(kinds) else setup.count
    return tables + 16.0 * (blocks * array.kept**2 + setup.count * columns * vectors)


def _check(setup: Setup, plan: Plan, columns: int) -> Verdict:
    """Refuse what does not fit the grid, or the memory."""
    array = plan.array
    assert array is not None
    sites, what = array.sites, f"the solve of {setup.count} particles"
    if isinstance(sites, Sites):
        what += f" on a grid of {sites.shape[0]} x {sites.shape[1]}"
    require_machine_memory(_bytes(setup, plan, columns), what, "raise rtol, use fewer sources")
    if _preconditioner_of(array) and not _strong_modes(array):
        needed = _preconditioner_bytes(array, min(array.strong, array.kept)) / 2**30
        warn(
            f"{what} may take thousands of iterations, as its preconditioner would need "
            f"{needed:.3g} GiB: raise jaxtreams.config.MAX_BYTES to that"
        )
    return require(
        2 * reach_from_sites(setup.groups, sites) < sites.nearest,
        f"on the sites that the resolution was made for, each particle must stay within "
        f"{sites.nearest / 2:g} of its site, half the distance of the sites: make a new "
        "resolution, or use method='direct'",
    )


_particles_of = kernel(GridParticles.of)


@kernel
def _incident(
    particles: GridParticles, lighting: Lighting
) -> Complex[Array, "bodies size columns"]:
    if all(isinstance(x, PlaneWave) for x in lighting.batches):
        # One wave needs so little memory that all particles can meet it at once.
        modes = particles.body.modes(particles.hulls.hull.layer, particles.sizes)
        return lighting(modes).reshape(modes.count, -1, sum(lighting.counts))

    def one(particles: GridParticles, lighting: Lighting, index: Array, _: Array) -> Array:
        return lighting(particles.modes(index))

    return over_sites(one, 8, (particles, lighting), jnp.asarray(particles.body.xy))


def _scattered(
    particles: GridParticles, index: Array, fields: Array | None, lit: Array | None = None
) -> Array:
    """The sources in the hull that its `fields` cause, and then those of the particle's `lit`."""
    overlap = particles.hulls.overlap(index)
    parts = [] if fields is None else [overlap.inward(fields)]
    own = jnp.concatenate(parts if lit is None else [*parts, lit], 1)
    return overlap.outward(particles.outgoing(index, own))


def _distinct(particles: GridParticles) -> Int[np.ndarray, " some"]:
    """The particles that are no copies of earlier ones."""
    kinds = particles.hulls.kinds
    return np.arange(particles.body.count) if kinds is None else np.unique(kinds.array, True)[1]


def _typical(particles: GridParticles) -> Complex[Array, "2 orders size size"]:
    """The sums of TᴴT and of TTᴴ over some particles from the smallest to the largest, and over
    all their turns and mirror images."""
    hull, axial = particles.hulls.hull, particles.axial
    twins = Disk.twins(hull.degrees)
    size = hull.size // len(twins)
    zero = jnp.zeros((2, len(twins), size, size), complex)

    def of_all_orders(index: Array) -> Array:
        # Orders that do not mix can share their columns.
        probes = from_blocks(jnp.tile(jnp.eye(size) + 0j, (1, len(twins), 1, 1)))
        rows = by_block(hull, _scattered(particles, index, probes))[0]
        return jnp.stack([rows.conj().mT @ rows, rows @ rows.conj().mT])

    def grams(adjoint: Array, response: Array) -> Array:
        both = jnp.stack([by_block(hull, x)[0] for x in (adjoint, response)])
        return both @ both.conj().mT

    def of_each_mode(index: Array) -> Array:
        response = _scattered(particles, index, jnp.eye(hull.size, dtype=complex))
        return grams(response.conj().T, response)

    def sketched(index: Array) -> Array:
        # Each mode goes into one of a few probes, with a random phase, so that cross terms cancel.
        random, count = np.random.default_rng(0), _PROBES_PER_MODE * size
        owners = np.stack([random.permutation(count)[:size] for _ in twins])[None, ..., None]
        phases = jnp.exp(2j * np.pi * jnp.asarray(random.uniform(size=owners.shape)))
        probes = from_blocks(phases * (jnp.arange(count) == owners))
        return grams(*(_scattered(x, index, probes) for x in (particles.adjoint(), particles)))

    squares = of_all_orders if axial else sketched if particles.has_response else of_each_mode
    members, most = _distinct(particles), 24 if axial else 6
    order = jnp.asarray(members)[jnp.argsort(take(particles.reach, members))]
    quantiles = np.linspace(0, len(order) - 1, min(len(order), most)).round().astype(int)
    weight = min(len(particles.reach), most) / len(quantiles)
    total = weight * sum_items(squares, order[quantiles], zero)
    mirror = np.arange(size).reshape(3, -1)[[1, 0, 2]].ravel()
    images = take(take(total[:, :1], mirror, 2), mirror, 3), total[:, twins.max() + 1 :]
    return total[:, : twins.max() + 1] + jnp.concatenate(images, 1)


@kernel
def _reduced(
    array: GridSizes, groups: Sequence[GridParticles], incident: Sequence[Array]
) -> tuple[tuple[Compression, Compression], SiteResponse, Complex[Array, "unknowns columns"]]:
    """The kept modes with their part for distant particles, RᴴTL and RᴴTa."""
    stack, hull = groups[0].stack, groups[0].hulls.hull
    squares, nearest = jnp.stack([_typical(x) for x in groups]).sum(0), array.sites.nearest
    ranks = array.ranks, array.far_ranks
    basis, far = Compression.of(stack, hull, squares, array.contours, nearest, ranks)
    m, column = basis.labels()
    if not groups[0].axial:
        m, column = 0 * m, np.arange(len(m))
    probes = basis.matrices(False)[0] @ np.eye(column.max() + 1)[column]

    def one(
        particles: GridParticles, basis: Compression, probes: Array | None, *row: Array
    ) -> tuple:
        kept = basis.read(particles.hulls.hull, _scattered(particles, row[0], probes, row[1]))
        return (None, kept) if probes is None else tuple(jnp.split(kept, [probes.shape[1]], 1))

    def of_group(particles: GridParticles, lit: Array) -> tuple[SiteResponse, Array]:
        hulls, first = particles.hulls, partial(one, particles, basis, probes)
        if hulls.kinds is None:
            blocks, b = over_sites(one, particles.at_once, (particles, basis, probes), lit)
            return SiteBlocks(entries=blocks, families=Labels(m)), b
        entries = map_items(lambda i: first(i, lit[i])[0], jnp.asarray(_distinct(particles)))
        turns, counts = jnp.asarray(hulls.turns(basis.labels()[0])), np.bincount(hulls.kinds.array)
        b = hulls.each(one, 1, (particles, basis, None), lit)[1] * turns.conj()
        return TurnedBlocks(entries=entries, turns=turns[..., 0], counts=tuple(counts.tolist())), b

    parts, b = zip(*map(of_group, groups, incident), strict=True)
    return (basis, far), joined_blocks(parts), jnp.concatenate(b).reshape(-1, b[0].shape[-1])


@kernel
def _coupled(
    array: GridSizes, stack: Stack, hull: UprightModes, bases: tuple[Compression, Compression]
) -> tuple[SiteKernel | PairKernel, BetweenSites]:
    given = stack, hull, array.contours, bases
    if isinstance(array.sites, Sites):
        kernel = SiteKernel.of(*given, array.sites)
    else:
        assert array.smoothness is not None
        kernel = PairKernel.of(*given, array.sites, array.smoothness)
    return kernel, kernel.coupling(bases)


@partial(kernel, static_argnums=(0, 3))
def _preconditioner(
    kind: type[Preconditioner], kernel: SiteKernel | PairKernel, blocks: SiteResponse, count: int
) -> Preconditioner:
    return kind.of(kernel, blocks, count)


# Else a reverse pass would keep several copies of the coupling.
@kernel
@checkpoint
def _amplitudes(
    groups: Sequence[GridParticles],
    incident: Sequence[Array],
    basis: Compression,
    coupling: BetweenSites,
    solver: OnGrid,
    blocks: SiteResponse,
    outcome: Outcome,
) -> Amplitudes:
    """Derivatives see the whole equation once, and iterate on the reduced one alone."""
    count, columns = coupling.count, incident[0].shape[-1]

    def in_full(
        particles: GridParticles, basis: Compression, index: Array, lit: Array, arriving: Array
    ) -> tuple[Array, Array]:
        field = particles.hulls.overlap(index).inward(basis.field(arriving))
        return particles.respond(index, lit + field)

    def kept(particles: GridParticles, basis: Compression, index: Array, *rows: Array) -> Array:
        outgoing = in_full(particles, basis, index, *rows)[0]
        return basis.read(particles.hulls.hull, particles.hulls.overlap(index).outward(outgoing))

    turns = [x.hulls.turns(basis.labels()[0]) for x in groups]

    def each(one: Callable[..., Result], q: Array) -> list[Result]:
        arriving = by_group([x.body for x in groups], coupling.apply(q).reshape(count, -1, columns))
        rows = zip(groups, incident, arriving, turns, strict=True)
        return [x.hulls.each(one, x.at_once, (x, basis), lit, own * t) for x, lit, own, t in rows]

    def mismatch(q: Array) -> Array:
        parts = [x * jnp.conj(turn) for x, turn in zip(each(kept, q), turns, strict=True)]
        return q - jnp.concatenate(parts).reshape(q.shape)

    forward, backward = solver.inverses(blocks, lax.stop_gradient(coupling))
    inverse = partial(
        lax.custom_linear_solve,
        solve=lambda *x: forward(*x).amplitudes,
        transpose_solve=lambda *x: backward(*x).amplitudes,
    )
    first, steps, residual = outcome
    assert steps is not None and residual is not None
    q = lax.custom_root(mismatch, first, lambda _, q: q, inverse)
    parts = jax.tree.map(lambda x: x.reshape(-1, columns), each(in_full, q))
    outgoing, inside = zip(*parts, strict=True)
    return Amplitudes(outgoing, inside, jnp.broadcast_to(steps, residual.shape), residual)


def _finished(bar: Bar, result: Result, following: str) -> Result:
    if not is_traced(result):
        jax.block_until_ready(result)
        bar.set_postfix_str(following, refresh=False)
        bar.update()
    return result


def _solve(setup: Setup, plan: Plan, lighting: Lighting) -> Amplitudes:
    array, layout = plan.array, "{desc}: stage {n} of {total} [{elapsed}{postfix}]"
    assert array is not None
    options = {"desc": "solve", "bar_format": layout, "total": _STAGES, "delay": 5, "miniters": 0}
    with progress_bar(False if is_traced(setup, lighting) else None, **options) as bar:
        groups = _particles_of(setup, plan)
        incident = _finished(bar, [_incident(x, lighting) for x in groups], "responses")
        bases, blocks, b = _finished(
            bar, _reduced(array, *lax.stop_gradient((groups, incident))), "coupling"
        )
        kernel, coupling = _finished(
            bar, _coupled(array, setup.stack, groups[0].hulls.hull, bases), "preconditioner"
        )
        strong, (kernel, fixed) = _strong_modes(array), lax.stop_gradient((kernel, coupling))
        kind = _preconditioner_of(array)
        rough = _preconditioner(kind, kernel, blocks, strong) if kind and strong else None
        solver = OnGrid(_finished(bar, rough, "iterations"), _steps(array, b.shape[1]))

        def show(steps: int, residual: float) -> None:
            bar.set_postfix_str(f"iteration {steps}, residual {residual:.1e}", refresh=False)
            bar.update(0)

        outcome = _finished(bar, solver.iteration(blocks, fixed, b).watched(show), "amplitudes")
        return _amplitudes(groups, incident, bases[0], coupling, solver, blocks, outcome)


class GridRoute(BodyRoute):
    methods = "auto", "iterative", "fast"
    needs = (
        "a finite scene with all particles in one layer, each within half the distance of the "
        "sites from its own, with no dipole in them, and on a grid along x and y if all are round"
    )
    allowance = 1

    @classmethod
    def applies(cls, setup: Setup, survey: Survey, method: str) -> bool:
        if survey.tiling is None or survey.has_enclosed_dipoles:
            return False
        if method == "fast":
            return True
        loose = survey.tiling.loose
        if any(x.is_upright for x in survey.groups):
            return setup.count >= _FEWEST_SITES["loose" if loose else "upright"]
        # Without layers, round particles that need a hull each are better off as a cloud.
        is_cloud = loose and survey.layer_count == len(survey.groups) == 1
        return setup.count >= _FEWEST_SITES["round"] and not is_cloud

    @classmethod
    def patches(cls, problems: Sequence[Route]) -> list[Route] | None:
        # A beam or a dipole may light the patch quite unlike the rest.
        if not all(isinstance(x, PlaneWave) for x in problems[0].sources):
            return None
        if (
            found := patch_of([x.setup for x in problems], survey_in(problems[0].resolution))
        ) is None:
            return None
        resolution = refined(problems[0].resolution, 0, found[1])
        pairs = zip(problems, found[0], strict=True)
        return [replace(x, setup=setup, resolution=resolution) for x, setup in pairs]

    @property
    def plan(self) -> Plan:
        return super().plan._replace(array=grid_sizes(self.resolution))

    def check(self, sources: Sequence[Source]) -> Verdict:
        return super().check(sources) * _check(self.setup, self.plan, self.count)

    @property
    def bytes(self) -> float:
        return _bytes(self.setup, self.plan, self.count)

    def states(self) -> list[tuple]:
        lighting = self.lighting()
        return lighting.split(_solve(self.setup, self.plan, lighting))

    def run(self, source: Source, state: tuple, layer: int | None) -> Run:
        assert self.survey.tiling is not None
        kind = GridRun if isinstance(self.survey.tiling.sites, Sites) else SitesRun
        return kind(self.setup, source, layer, self.plan, *state)
