"""A dipole within a particle, in the amplitudes of the whole scene."""

from functools import partial
from typing import NamedTuple

import equinox as eqx
import jax
import numpy as np
from jax import Array
from jaxtyping import Bool, Complex, Float, Int

from jaxtreams._bodies import InnerDipole
from jaxtreams._execution import jnp, kernel
from jaxtreams._foundation.checks import guard
from jaxtreams._foundation.types import Numeric
from jaxtreams._resolution import Plan, Survey
from jaxtreams._results.fields import with_bare_field
from jaxtreams._results.system import Amplitudes, modes_of
from jaxtreams._setup import EnclosedDipole, Nearest, Setup, emitter_of


class Alone(NamedTuple):
    """The first fields of the `Amplitudes` of a particle with a dipole, on which nothing falls."""

    outgoing: tuple[Complex[Array, "..."], ...]
    incident: tuple[Complex[Array, "..."], ...]

    def added_to(self, amplitudes: Amplitudes) -> Amplitudes:
        outgoing, incident = jax.tree.map(jnp.add, tuple(self), amplitudes[:2])
        return amplitudes._replace(outgoing=outgoing, incident=incident)


class Holder(NamedTuple):
    """The particle that holds a dipole. On a lattice, the dipole has been moved by −`shift`."""

    inner: InnerDipole
    member: Int[Numeric, ""]
    shift: Float[Numeric, "2"]

    @classmethod
    def of(cls, setup: Setup, plan: Plan, source: EnclosedDipole) -> "Holder":
        body, layer = setup.groups[source.group], setup.layout.layers[source.group]
        member, shift, _, depth = Nearest.of(body, source.position, setup.cell)
        moved = eqx.tree_at(lambda x: x.position, source, source.position - jnp.append(shift, 0))
        inner = body.single(member).inner_dipole(
            setup.stack, layer, plan.sizes[source.group], moved, depth
        )
        return cls(inner, member, shift)

    def _group(self) -> int:
        assert isinstance(self.inner.dipole, EnclosedDipole)
        return self.inner.dipole.group

    def work(self, setup: Setup, incident: tuple[Array, ...]) -> Complex[Array, ""]:
        """`InnerDipole.work` for a column of `Amplitudes.incident`, over the power in the bulk."""
        own = incident[self._group()].reshape(setup.groups[self._group()].count, -1)[self.member]
        return self.inner.work(own) / self.inner.bulk_power()

    def among_all(self, setup: Setup) -> Float[Array, " particles"]:
        """1 for this particle, in the order of the groups."""
        first = sum(body.count for body in setup.groups[: self._group()])
        return 1.0 * (jnp.arange(setup.count) == first + self.member)


def nothing_alone(setup: Setup, plan: Plan) -> Alone:
    """For a source outside the particles."""
    outer = modes_of(setup, plan)
    inner = [
        x.size if own.interior is None else x.with_degrees(own.interior.degrees).size  # pyright: ignore[reportAttributeAccessIssue]
        for x, own in zip(outer, plan.sizes, strict=True)
    ]
    sizes = [x.size for x in outer], inner
    return Alone(*(tuple(jnp.zeros(n, complex) for n in own) for own in sizes))


def alone_of(setup: Setup, plan: Plan, source: EnclosedDipole) -> Alone:
    holder, count = Holder.of(setup, plan, source), setup.groups[source.group].count
    chosen = (np.arange(count) == holder.member)[:, None]

    def placed(others: tuple[Array, ...], own: Array) -> tuple[Array, ...]:
        return (*others[: source.group], (chosen * own).ravel(), *others[source.group + 1 :])

    return Alone(*map(placed, nothing_alone(setup, plan), holder.inner.amplitudes()))


class Bulk(NamedTuple):
    """See `InnerDipole`."""

    power: Float[Array, ""]
    is_transparent: Bool[Array, ""]
    caution: Float[Array, ""]


@kernel
def bulk_of(setup: Setup, plan: Plan, source: EnclosedDipole) -> Bulk:
    inner = Holder.of(setup, plan, source).inner
    return Bulk(inner.bulk_power(), jnp.asarray(inner.is_transparent()), inner.caution())


def in_transparent_particle(
    result: Array, setup: Setup, plan: Plan, source: EnclosedDipole, name: str
) -> Array:
    message = (
        f"{name} has no meaning where the material around the dipole absorbs, as that of "
        f"{setup.layout.group_name(source.group)} does"
    )
    return guard(result, bulk_of(setup, plan, source).is_transparent, message)


@partial(kernel, static_argnums=4)
def _within(
    setup: Setup, plan: Plan, source: EnclosedDipole, points: Array, magnetic: bool
) -> Complex[Array, "n 3"]:
    holder = Holder.of(setup, plan, source)
    return holder.inner.field(points - jnp.append(holder.shift, 0), magnetic)


def with_own_field(
    setup: Setup,
    plan: Plan,
    survey: Survey,
    source: EnclosedDipole,
    field: Complex[Array, "n 3"],
    points: Float[Numeric, "n 3"],
    magnetic: bool,
    scattered: bool,
) -> Complex[Array, "n 3"]:
    """From `field_of_particles` to the total or the scattered field."""
    total = field + _within(setup, plan, source, points, magnetic)
    if not scattered:
        return total
    light = emitter_of(setup.stack, source, setup.layout.layers[source.group])
    everywhere = jnp.ones(len(points), bool)
    return with_bare_field(setup, plan, survey, light, total, everywhere, points, magnetic, True)
