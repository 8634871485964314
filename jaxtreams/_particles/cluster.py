"""Particles side by side, before they are coupled: a block-diagonal matrix."""

from collections.abc import Sequence

import equinox as eqx
import numpy as np
from jax import Array
from jaxtyping import Complex, Float, Inexact, Num

from jaxtreams._coefficients import mode_count
from jaxtreams._execution import jnp, vmap
from jaxtreams._foundation.arithmetic import abs2, matmul2
from jaxtreams._foundation.tables import Labels, take
from jaxtreams._foundation.values import namespace
from jaxtreams._objects import settled
from jaxtreams._particles.response import Dense, Reach, Response
from jaxtreams._particles.sphere import Sphere, for_each_order, stacked_blocks


def _stacked(members: Sequence[Response]) -> Complex[Array, "particles ..."]:
    spheres = [member for member in members if isinstance(member, Sphere)]
    return stacked_blocks(spheres) if spheres else jnp.stack([m.dense() for m in members])


class Cluster(Response):
    """The modes of each particle in turn. Particles of one size are stored as one stack."""

    groups: tuple[Complex[Array, "..."], ...]
    """(particles, lmax, 2, 2) for spheres, and else (particles, modes, modes)."""
    reach: Reach
    spheres: tuple[bool, ...] = eqx.field(static=True)
    rows: Labels = eqx.field(static=True)
    """The modes of the cluster in the order of the groups."""

    @classmethod
    def of(cls, particles: Sequence[Response]) -> "Cluster":
        """From the responses of single particles."""
        members: dict[tuple[bool, int], list[int]] = {}
        for i, particle in enumerate(particles):
            members.setdefault((isinstance(particle, Sphere), particle.shape[-1]), []).append(i)
        starts = np.cumsum([0] + [particle.shape[-1] for particle in particles])
        rows = [
            (starts[group][:, None] + np.arange(size)).ravel()
            for (_, size), group in members.items()
        ]
        radii = [np.zeros(1) if p.reach is None else settled(p.reach)[:1] for p in particles]
        return cls(
            groups=tuple(_stacked([particles[i] for i in group]) for group in members.values()),
            reach=namespace(radii).concatenate(radii),
            spheres=tuple(sphere for sphere, _ in members),
            rows=Labels(np.concatenate(rows)),
        )

    @classmethod
    def of_batch(cls, particles: Response) -> "Cluster":
        """From one response with a batch axis, as out of `jax.vmap`."""
        if isinstance(particles, Sphere):
            group = jnp.asarray(particles.blocks)
        elif isinstance(particles, Dense):
            group = jnp.asarray(particles.entries, complex)
        else:
            group = vmap(type(particles).dense)(particles)
        reach = None if particles.reach is None else settled(particles.reach)[:, 0]
        rows = Labels(np.arange(particles.shape[0] * particles.shape[-1]))
        return cls(
            groups=(group,), reach=reach, spheres=(isinstance(particles, Sphere),), rows=rows
        )

    @property
    def shape(self) -> tuple[int, ...]:
        size = len(self.rows.array)
        return (*self.groups[0].shape[: -4 if self.spheres[0] else -3], size, size)

    def _in_basis_order(self, parts: list[Array]) -> Inexact[Array, "modes ..."]:
        return take(jnp.concatenate(parts), np.argsort(self.rows.array), 0)

    def apply(self, incident: Num[Array, "modes columns"]) -> Complex[Array, "modes columns"]:
        columns, parts, start = take(incident, self.rows.array, 0), [], 0
        for group, sphere in zip(self.groups, self.spheres, strict=True):
            size = len(group) * (mode_count(group.shape[1]) if sphere else group.shape[1])
            own, start = columns[start : start + size], start + size
            if sphere:
                part = matmul2(for_each_order(group), own.reshape(len(group), -1, 2, own.shape[1]))
            else:
                part = group @ own.reshape(len(group), -1, own.shape[1])
            parts.append(part.reshape(own.shape))
        return self._in_basis_order(parts)

    def row_squares(self) -> Float[Array, " modes"]:
        groups = zip(self.groups, self.spheres, strict=True)
        return self._in_basis_order(
            [abs2(for_each_order(g) if sphere else g).max(-1).ravel() for g, sphere in groups]
        )
