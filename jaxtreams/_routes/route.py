"""The seam for routes: what a way to solve scenes must tell, and what all of them share.

A route makes a *setup* of a scene, which holds its arrays at one frequency and may be traced. Of
concrete setups it makes a *survey*: the few static numbers from which its sizes follow for any
tolerance and level of refinement. A `Resolution` keeps that survey.
"""

import abc
from collections.abc import Callable, Sequence
from functools import partial
from typing import ClassVar, Generic, NamedTuple, Protocol, Self, TypeVar, cast, runtime_checkable

import equinox as eqx
import jax
import numpy as np
from jax import Array
from jaxtyping import Bool, Complex, Float, Inexact

from jaxtreams import config
from jaxtreams._execution import METER, jnp, vmap
from jaxtreams._foundation.checks import Verdict, require
from jaxtreams._foundation.limits import machine_limit, require_machine_memory
from jaxtreams._foundation.pytrees import Module
from jaxtreams._foundation.tables import take
from jaxtreams._foundation.types import Numeric
from jaxtreams._foundation.values import is_traced, known_values, namespace
from jaxtreams._geometry import (
    Dipole,
    Directed,
    Layers,
    PlaneWave,
    Shape,
    Source,
    layers_at,
    point_envelope,
    tolerance,
)
from jaxtreams._objects import Lattice
from jaxtreams._resolution import (
    AnySurvey,
    Dipoles,
    Make,
    Resolution,
    count_unknowns,
    refined,
    survey_in,
)
from jaxtreams._results import Run
from jaxtreams._setup import AbstractSetup, axis_of, check_host, heading, is_transparent, room

Tree = TypeVar("Tree")
Result = TypeVar("Result")

SetupT = TypeVar("SetupT", bound=AbstractSetup)

_STEEPEST = np.pi / 2 - 1e-7
_FEW_SOURCES = 8
"""A plain call takes up to this many in turn, which needs no trace."""


class NeedsResolutionError(TypeError):
    """The values of a scene are hidden, so that no resolution can be found for it."""


def values_of(tree: Tree, what: str) -> Tree:
    """`tree` without its derivatives, for a search."""
    values = known_values(tree)
    if is_traced(values):
        raise NeedsResolutionError(
            f"under jit and vmap, {what} needs resolution: make one outside them by "
            "scene.resolution(k0), from the most demanding concrete scene, and pass it in. "
            "Plain calls, jax.grad and jaxtreams.sweep find their own"
        )
    return values


def _layer_of(setup: AbstractSetup, dipole: Dipole, planned: Sequence[int]) -> int:
    """`planned` are the layers in which the resolution expects dipoles."""
    if not is_traced(dipole.position, setup.stack.interfaces):
        layer = int(layers_at(setup.stack.interfaces, dipole.position[2]))
        if layer in planned:
            return layer
    elif len(planned) == 1:
        return planned[0]
    raise TypeError(
        "with traced values, the resolution must know the dipole and its layer: "
        "use scene.resolution(k0, source=dipole), with dipoles of that one layer"
    )


class InnerWave(PlaneWave):
    """A wave on its way through an incoherent layer, which may absorb."""


def _check_source(setup: AbstractSetup, source: Source, layer: int | None) -> Verdict:
    """`layer` is that of a dipole."""
    stack = setup.stack
    if isinstance(source, InnerWave):
        return 1.0
    if isinstance(source, Directed):
        message = (
            f"the source comes from {source.side}, but that half-space absorbs or is a metal, so "
            "no wave arrives from there: light the other side"
        )
        origin = stack.origin_of(heading(source))
        verdict = require(is_transparent(stack, origin), message)
        if stack.is_uniaxial(origin):
            travels = axis_of(stack, source)[0] ** 2 < stack.k0.real**2 * stack.along_z[origin].real
            message = (
                "theta is that of the ordinary wave in the Anisotropic half-space, and so large "
                "that the p wave with the same kpar does not travel: lower it, or use pol='s'"
            )
            verdict = verdict * require(travels | (source.pol[0] == 0), message)
        grazing = abs(source.theta) == np.pi / 2
        message = (
            "theta = ±π/2 carries no power onto the layers: it needs a finite scene in one medium"
        )
        return verdict * require(
            ~grazing | (setup.cell is None and len(stack.epsilon) == 1), message
        )
    assert layer is not None
    point = point_envelope(source.position[None])
    message = f"the dipole lies on an interface, or has left layer {layer}: move it into the layer"
    verdict = require(room(stack, layer, point.heights) > tolerance(point.heights), message)
    return verdict * check_host(stack, layer, "the dipole")


def _short_of_grazing(source: Source) -> Source:
    """Beyond, sin θ would be rounded so that the wave carries no power onto the layers."""
    if not isinstance(source, PlaneWave) or not (
        is_traced(source.theta) or abs(source.theta) > _STEEPEST
    ):
        return source
    theta = namespace(source.theta).clip(source.theta, -_STEEPEST, _STEEPEST)
    return eqx.tree_at(lambda x: x.theta, source, theta)


class Batch(NamedTuple):
    """The static description of sources that share a program."""

    places: tuple[int, ...]
    """Their indices in the list of all sources."""
    layer: int | None
    """The layer, if they are dipoles."""


@runtime_checkable
class Description(Protocol):
    """A `Scene`, as the layers below it know it."""

    particles: tuple[Shape, ...]
    layers: Layers
    lattice: Lattice | None
    overlap: str


def make_of(scene: Description) -> Make:
    shapes = tuple((type(x).__name__, x.count) for x in scene.particles)
    return Make(
        shapes, len(scene.layers.materials), scene.lattice is not None, scene.layers.incoherent
    )


class Route(Module, Generic[SetupT]):
    """A way to solve scenes. An instance is one problem: a setup with its sources, at one level."""

    setup: SetupT
    sources: tuple[Source, ...]
    """One for each batch, with a first axis."""
    batches: tuple[Batch, ...] = eqx.field(static=True)
    resolution: Resolution
    normal: bool = eqx.field(static=True)
    """Whether all sources are known to be plane waves along z."""
    method: str = eqx.field(static=True)

    survey_type: ClassVar[type]
    """The class of its survey, which is hashable, has the attribute `make`, and is registered with
    `count_unknowns`. Routes with the same class share their setups and resolutions."""
    methods: ClassVar[tuple[str, ...]] = "auto", "direct", "iterative"
    """The values of `method` that it serves."""
    covers_jones: ClassVar[bool] = True
    """Whether its error on a lattice is that of both polarisations, whichever is given."""
    allowance: ClassVar[float] = 1
    """The multiple of `config.MAX_BYTES` that a search may use."""
    needs: ClassVar[str] = "another kind of scene"
    """Which scenes it solves, for the error of a `method` that fits no route."""

    @classmethod
    @abc.abstractmethod
    def takes(cls, scene: Description, k0: float, sources: Sequence[Source], method: str) -> bool:
        """Whether to make the setup and the survey of this concrete scene. `k0` is the largest one,
        and `sources` is empty if the user has named none."""

    @classmethod
    @abc.abstractmethod
    def setup_of(
        cls, scene: Description, k0: Inexact[Numeric, ""], survey: AnySurvey | None
    ) -> tuple[SetupT, Verdict]:
        """The checked scene at one frequency. Without a survey, its values are known."""

    @classmethod
    @abc.abstractmethod
    def survey_of(cls, setups: Sequence[SetupT], sources: Sequence[Sequence[Source]]) -> AnySurvey:
        """Of one concrete geometry at several frequencies, each with its sources."""

    @classmethod
    def widened(cls, survey: AnySurvey, setup: SetupT, sources: Sequence[Source]) -> AnySurvey:
        """The survey, with room for concrete sources that it was not made for."""
        return survey

    @classmethod
    def dipole_layers(cls, survey: AnySurvey) -> Sequence[int]:
        """The layers in which a dipole may lie. A traced one needs a single such layer."""
        return range(survey.make.layer_count)

    @classmethod
    def applies(cls, setup: SetupT, survey: AnySurvey, method: str) -> bool:
        """Whether to solve by this route, and not by a later one with the same kind of survey."""
        return True

    @classmethod
    def operator(
        cls, setup: SetupT, resolution: Resolution, kpar: Float[Numeric, "2"]
    ) -> Complex[Array, "modes modes"]:
        """The matrix of `Scene.operator`."""
        raise NotImplementedError(f"{cls.__name__} has no operator for resonances")

    @classmethod
    def of(
        cls, setup: SetupT, sources: Sequence[Source], resolution: Resolution, method: str
    ) -> tuple[Self, Verdict]:
        """The problem, with its sources checked and sorted into batches."""
        verdict, planned = 1.0, cls.dipole_layers(survey_in(resolution))
        places: dict[tuple, list[int]] = {}
        for i, source in enumerate(sources):
            layer = _layer_of(setup, source, planned) if isinstance(source, Dipole) else None
            verdict = verdict * _check_source(setup, source, layer)
            places.setdefault((layer, jax.tree.structure(source)), []).append(i)
        if setup.cell is not None or len(setup.stack.epsilon) > 1:
            sources = list(map(_short_of_grazing, sources))
        stacked = tuple(
            jax.tree.map(lambda *x: namespace(x).stack(x), *(sources[i] for i in own))
            for own in places.values()
        )
        batches = tuple(Batch(tuple(own), key[0]) for key, own in places.items())
        normal = all(
            isinstance(x, PlaneWave) and not is_traced(x.theta) and x.theta == 0 for x in sources
        )
        problem = cls(setup, stacked, batches, resolution, normal, method)
        return problem, verdict * problem.check(sources)

    @classmethod
    def patches(cls, problems: Sequence["Route"]) -> "list[Route] | None":
        """Smaller problems that need the same level as these, which are one concrete scene at
        several frequencies; or None."""
        return None

    def check(self, sources: Sequence[Source]) -> Verdict:
        """Refuse what this route cannot solve."""
        return 1.0

    def is_in_range(self) -> Bool[Numeric, ""] | bool:
        """Whether the sizes, which another scene may have set, can follow this one. If not, known
        values get a survey of their own, and traced ones are refused."""
        return True

    def strain(self) -> Float[Numeric, ""] | float:
        """The factor on the estimate of the error, for a scene that is harder than the surveyed."""
        return 1.0

    @property
    def has_edges(self) -> bool:
        """Whether near fields converge so slowly that further levels hardly improve them."""
        return True

    @property
    def unknowns(self) -> int:
        return count_unknowns(survey_in(self.resolution), self.resolution)

    @property
    @abc.abstractmethod
    def bytes(self) -> float:
        """About the peak memory of a solve."""

    def is_affordable(self) -> bool:
        """Whether the time and the memory allow a search to go to this level."""
        return self.bytes <= min(config.MAX_BYTES * self.allowance, machine_limit())

    def way_out(self) -> str:
        """What would make a solve smaller."""
        return "raise rtol"

    @abc.abstractmethod
    def states(self) -> list[tuple]:
        """Solve. For each batch, the arrays that `run` needs; they have a first axis if the batch
        has several sources."""

    def states_near(self, other: "Route", states: list[tuple]) -> list[tuple]:
        """`states`, with the help of those of the same values at this or a coarser level."""
        return self.states()

    @abc.abstractmethod
    def run(self, source: Source, state: tuple, layer: int | None) -> Run:
        """The results of one source. `layer` is that of a dipole."""

    def require_room(self) -> None:
        """Refuse a solve that would not fit the machine."""
        what = f"the solve of {self.setup.count} particles"
        require_machine_memory(self.bytes, what, self.way_out())

    def solve(self, near: "tuple[Route, list[tuple]] | None" = None) -> list[tuple]:
        """`states` or `states_near`, unless they would not fit the machine."""
        self.require_room()
        return self.states() if near is None else self.states_near(*near)

    @property
    def count(self) -> int:
        """The number of sources."""
        return sum(len(batch.places) for batch in self.batches)

    @property
    def dipoles(self) -> Dipoles:
        pairs = zip(self.batches, self.sources, strict=True)
        return [(cast(int, own.layer), x.position) for own, x in pairs if isinstance(x, Dipole)]

    def refined(self, steps: int) -> Self:
        return self.at(refined(self.resolution, steps))

    def at(self, resolution: Resolution) -> Self:
        fields = self.setup, self.sources, self.batches, resolution, self.normal, self.method
        return type(self)(*fields)

    def one_by_one(self, solve: Callable[[int | None, Source], tuple]) -> list[tuple]:
        """`states` from `solve(layer, source)`. Plane waves that differ in polarisation alone share
        one call, so its result must hold both polarisations."""

        def of_batch(batch: Batch, sources: Source) -> tuple:
            if not _differ_in_polarisation_alone(sources):
                return over_sources(partial(solve, batch.layer), sources)
            state = solve(batch.layer, jax.tree.map(lambda x: x[0], sources))
            return jax.tree.map(lambda x: jnp.broadcast_to(x, (len(batch.places), *x.shape)), state)

        return list(map(of_batch, self.batches, self.sources))

    def each(self, function: Callable[..., Array], *states: list[tuple]) -> Array:
        """`function(source, layer, *state)` of all sources, on a first axis in their order. A
        single source gets no axis."""
        parts = [
            over_sources(
                lambda source, *own, batch=batch: function(source, batch.layer, *own), *items
            )
            for batch, *items in zip(self.batches, self.sources, *states, strict=True)
        ]
        if len(parts) == 1:
            return parts[0]
        pairs = zip(parts, self.batches, strict=True)
        joined = jnp.concatenate([x if len(batch.places) > 1 else x[None] for x, batch in pairs])
        return take(joined, np.argsort([i for batch in self.batches for i in batch.places]), 0)


def over_sources(function: Callable[..., Result], source: Source, *states: tuple) -> Result:
    """Map over a batch. What its sources are known to share is not mapped, so that what depends
    on it alone is computed once."""
    leaves, tree = jax.tree.flatten(source)
    count = len(leaves[0])
    if count == 1:
        return function(jax.tree.map(lambda x: x[0], source), *states)
    if METER.is_between_kernels and count <= _FEW_SOURCES:
        items = (jax.tree.map(lambda x, i=i: x[i], (source, *states)) for i in range(count))
        return jax.tree.map(lambda *x: jnp.stack(x), *(function(*item) for item in items))
    shared = [not is_traced(x) and bool((x == x[0]).all()) for x in leaves]

    def one(own: list, *state: tuple) -> Result:
        values = [x[0] if same else y for x, y, same in zip(leaves, own, shared, strict=True)]
        return function(jax.tree.unflatten(tree, values), *state)

    return vmap(one)(leaves, *states)


def _differ_in_polarisation_alone(source: Source) -> bool:
    if not isinstance(source, PlaneWave) or is_traced(source.theta, source.phi):
        return False
    return len(source.theta) > 1 and not (np.ptp(source.theta) or np.ptp(source.phi))
