"""T-matrices that keep their structure: a sphere, a cluster, and a solved interaction."""

import abc
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jaxtreams._coefficients.linear import Factors
from jaxtreams._coefficients.mie import sphere_blocks
from jaxtreams._coefficients.spherical_translation import mode_count
from jaxtreams._foundation.arithmetic import abs2, matmul2
from jaxtreams._foundation.limits import require_matrix
from jaxtreams._foundation.tables import Labels, degrees_and_orders, take
from jaxtreams._foundation.values import Value, is_traced, namespace
from jaxtreams._objects.structured import Structured

Matrix = Any
"""A `Structured` matrix or a dense one."""


class Recipe(NamedTuple):
    """The arguments of `sphere_degrees`."""

    lmax: int
    poltype: str
    k0: Value
    radii: Value
    media: Value


@partial(jax.jit, static_argnums=(0, 1))
def sphere_degrees(lmax: int, poltype: str, k0: Array, radii: Array, media: Array) -> Array:
    """The blocks of the degrees 1 … lmax, with the polarisations in the order of the basis."""
    return sphere_blocks(lmax, poltype, k0.astype(complex), radii, media)[1:, ::-1, ::-1]


def _spread(blocks: Array) -> Array:
    """From one block for each degree to one for each (l, m)."""
    return take(blocks, degrees_and_orders(blocks.shape[-3], 1)[0] - 1, -3)


class _Lazy(Structured):
    """A matrix whose entries come from its product with the identity, and are then kept."""

    @abc.abstractmethod
    def _times(self, columns: Array) -> Array:
        """The product with a matrix, to be compiled."""

    def __matmul__(self, columns: Array) -> Array:
        return _product(self, columns)

    def dense(self) -> Array:
        if "_entries" in self.__dict__:
            return self.__dict__["_entries"]
        size = self.shape[-1]
        require_matrix(size, size, "use cross sections or interaction.scatter, which need none")
        entries = self._all_columns()
        if not is_traced(entries):
            vars(self)["_entries"] = entries
        return entries

    @jax.jit
    def _all_columns(self) -> Array:
        return self @ jnp.eye(self.shape[-1], dtype=complex)


@jax.jit
def _product(matrix: _Lazy, columns: Array) -> Array:
    return matrix._times(columns)


@jax.tree_util.register_dataclass
@dataclass(eq=False)
class DegreeBlocks(_Lazy):
    """A sphere: one 2 × 2 block for each degree."""

    blocks: Array

    @classmethod
    def of(cls, recipe: Recipe) -> "DegreeBlocks":
        """Solve for a sphere. The recipe stays beside the pytree, for `ParticleBlocks.of`."""
        sphere = cls(sphere_degrees(*recipe))
        if is_traced(sphere.blocks):
            vars(sphere)["recipe"] = recipe
        return sphere

    @property
    def shape(self) -> tuple[int, ...]:
        size = mode_count(self.blocks.shape[-3])
        return (*self.blocks.shape[:-3], size, size)

    def _times(self, columns: Array) -> Array:
        return matmul2(_spread(self.blocks), columns.reshape(len(columns) // 2, 2, -1)).reshape(
            columns.shape
        )


def _stacked(members: list[Matrix]) -> Array:
    if not isinstance(members[0], DegreeBlocks):
        return jnp.stack([dense(member) for member in members])
    recipes = [member.__dict__.get("recipe") for member in members]
    kinds = {r and (r.poltype, r.radii.shape, r.media.shape) for r in recipes}
    if len(members) == 1 or len(kinds) > 1 or None in kinds:
        return jnp.stack([member.blocks for member in members])
    # Solving them again in one batch lets the compiler drop the single solves, so that the
    # program does not grow with the number of spheres.
    columns = list(zip(*recipes, strict=True))
    arguments = [namespace(column).stack(column) for column in columns[2:]]
    return jax.vmap(partial(sphere_degrees, columns[0][0], columns[1][0]))(*arguments)


@jax.tree_util.register_dataclass
@dataclass(eq=False)
class ParticleBlocks(_Lazy):
    """An unsolved cluster: stacks of particles of one size, (N, lmax, 2, 2) or (N, n, n)."""

    groups: tuple[Array, ...]
    spheres: tuple[bool, ...] = field(metadata={"static": True})
    rows: Labels = field(metadata={"static": True})
    """The modes of the cluster in the order of the groups."""

    @classmethod
    def of(cls, particles: Sequence[Matrix]) -> "ParticleBlocks":
        """From the matrices of the particles."""
        members: dict[tuple[bool, int], list[int]] = {}
        for i, particle in enumerate(particles):
            members.setdefault((isinstance(particle, DegreeBlocks), particle.shape[-1]), []).append(
                i
            )
        starts = np.cumsum([0] + [particle.shape[-1] for particle in particles])
        rows = [
            (starts[group][:, None] + np.arange(size)).ravel()
            for (_, size), group in members.items()
        ]
        groups = tuple(_stacked([particles[i] for i in group]) for group in members.values())
        return cls(groups, tuple(sphere for sphere, _ in members), Labels(np.concatenate(rows)))

    @classmethod
    def of_batch(cls, particles: Matrix) -> "ParticleBlocks":
        """From one matrix with a batch axis."""
        sphere = isinstance(particles, DegreeBlocks)
        if isinstance(particles, Structured) and not sphere:
            particles = jax.vmap(dense)(particles)
        rows = Labels(np.arange(particles.shape[0] * particles.shape[-1]))
        return cls((particles.blocks if sphere else jnp.asarray(particles),), (sphere,), rows)

    @property
    def shape(self) -> tuple[int, ...]:
        size = len(self.rows.array)
        return (*self.groups[0].shape[: -4 if self.spheres[0] else -3], size, size)

    def _in_basis_order(self, parts: list[Array]) -> Array:
        return take(jnp.concatenate(parts), np.argsort(self.rows.array), 0)

    def _times(self, columns: Array) -> Array:
        columns, parts, start = take(columns, self.rows.array, 0), [], 0
        for group, sphere in zip(self.groups, self.spheres, strict=True):
            size = len(group) * (mode_count(group.shape[1]) if sphere else group.shape[1])
            own, start = columns[start : start + size], start + size
            if sphere:
                part = matmul2(_spread(group), own.reshape(len(group), -1, 2, own.shape[1]))
            else:
                part = group @ own.reshape(len(group), -1, own.shape[1])
            parts.append(part.reshape(own.shape))
        return self._in_basis_order(parts)


def dense(matrix: Matrix) -> Array:
    """All entries of any matrix."""
    return matrix.dense() if isinstance(matrix, Structured) else jnp.asarray(matrix)


def row_scales(t: Matrix) -> Array:
    """About 1/√|T| for each row, shape (rows, 1).

    For small particles T falls, and the translations grow, by many orders with each degree.
    Scaled like this, the rows of 1 − TC are pivoted as if the system were balanced.
    """
    t = lax.stop_gradient(t)
    if isinstance(t, ParticleBlocks):
        groups = zip(t.groups, t.spheres, strict=True)
        largest = t._in_basis_order(
            [abs2(_spread(g) if s else g).max(-1).ravel() for g, s in groups]
        )
    else:
        largest = (
            abs2(_spread(t.blocks) if isinstance(t, DegreeBlocks) else dense(t)).max(-1).ravel()
        )
    return lax.rsqrt(jnp.sqrt(largest + 1e-300))[:, None]


def factorise(t: Matrix, coupling: Array, scales: Array) -> Factors:
    """The factors of the scaled 1 − TC."""
    t, coupling = lax.stop_gradient((t, coupling))
    return Factors.of(scales * (jnp.eye(len(coupling)) - t @ coupling))


@jax.tree_util.register_dataclass
@dataclass(eq=False)
class Solved(_Lazy):
    """(1 − TC)⁻¹ T, as its factors: a product with it costs only the columns that are asked for."""

    t: Matrix
    coupling: Array
    scales: Array
    factors: Factors

    @property
    def shape(self) -> tuple[int, ...]:
        return self.coupling.shape

    def _times(self, columns: Array) -> Array:
        def system(x: Array) -> Array:
            return self.scales * (x - self.t @ (self.coupling @ x))

        return self.factors.invert(system, self.scales * (self.t @ columns) + 0j)


@jax.jit
def solve_interaction(t: Matrix, coupling: Array) -> Solved:
    """The T-matrix of particles `t` that are coupled by the translations `coupling`."""
    t = t.dense() if isinstance(t, Solved) else t
    scales = row_scales(t)
    return Solved(t, coupling, scales, factorise(t, coupling, scales))
