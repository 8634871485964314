"""Loops over chunks of work, shared among the devices of the mesh that the caller has set."""

import math
from collections.abc import Callable
from typing import NamedTuple, TypeVar

import jax
from jax import Array
from jax.sharding import AbstractMesh, PartitionSpec

from jaxtreams._execution import METER, jnp, lax

Result = TypeVar("Result")


class Shares(NamedTuple):
    """The mesh axes that divide the work, and how many devices they hold."""

    axes: tuple[str, ...] = ()
    devices: int = 1

    def padded(self, x: Array, multiple: int, fill: int | None = 0) -> Array:
        """`x` with rows of `fill`, or else its last one, up to a `multiple` for each device."""
        widths = [(0, -len(x) % (multiple * self.devices))] + [(0, 0)] * (x.ndim - 1)
        return (
            jnp.pad(x, widths, "edge") if fill is None else jnp.pad(x, widths, constant_values=fill)
        )

    def chunks(self, x: Array, size: int, fill: int | None = 0) -> Array:
        """This device's rows of `x`, in chunks of at most `size`. They are dealt out in turn."""
        size = max(1, min(size, -(-len(x) // self.devices)))
        x = self.padded(x, size, fill).reshape(-1, self.devices, size, *x.shape[1:])
        return x[:, lax.axis_index(self.axes)] if self.axes else x[:, 0]

    def holds(self, chunk: Array) -> Array:
        """Whether the chunk of this number is dealt to this device."""
        return chunk % self.devices == (lax.axis_index(self.axes) if self.axes else 0)

    def joined(self, chunks: Array) -> Array:
        """The rows of all devices from their `chunks`, with the padding at the end."""
        if self.axes:
            return lax.all_gather(chunks, self.axes, axis=1).reshape(-1, *chunks.shape[2:])
        return chunks.reshape(-1, *chunks.shape[2:])

    def summed(self, x: Array) -> Array:
        """The sum over the devices."""
        return lax.psum(x, self.axes) if self.axes else x

    def summed_rows(self, x: Array) -> Array:
        """This device's `chunks` of one row of the sum over the devices."""
        x = self.padded(x, 1).reshape(-1, self.devices, *x.shape[1:])
        if not self.axes:
            return x
        return lax.psum_scatter(x, self.axes, scatter_dimension=1, tiled=True)


def _mesh_of(arguments: tuple[object, ...]) -> AbstractMesh:
    meshes = [jax.typeof(leaf).sharding.mesh for leaf in jax.tree.leaves(arguments)]
    current = jax.sharding.get_abstract_mesh()
    return next((mesh for mesh in [current, *meshes] if not mesh.empty), current)


def _on_mesh(
    work: Callable[..., Result], parts: object, arguments: tuple, is_divided: bool
) -> Result:
    if METER.on_host and METER.is_in_kernel:
        return work(Shares(), parts, *arguments)
    mesh = _mesh_of((parts, arguments))
    if mesh.empty or mesh.size == 1 or mesh.manual_axes:
        return work(Shares(), parts, *arguments)
    shares = Shares(tuple(mesh.axis_names), math.prod(mesh.axis_sizes))
    whole, divided = PartitionSpec(), PartitionSpec(shares.axes)
    return jax.shard_map(
        lambda parts, arguments: work(shares, parts, *arguments),
        mesh=mesh,
        in_specs=(divided, whole),
        out_specs=divided if is_divided else whole,
        check_vma=False,
    )(parts, arguments)


def shared(work: Callable[..., Result], *arguments: object) -> Result:
    """`work(shares, *arguments)`, for arguments and a result that every device holds in full.

    The mesh is that of `jax.set_mesh`, or else that of the arguments. Inside another `shard_map`,
    such as that of a sweep, each device has a problem of its own.
    """
    return _on_mesh(lambda shares, _, *x: work(shares, *x), (), arguments, False)


def in_parts(work: Callable[..., Result], *arguments: object) -> Result:
    """As `shared`, but each device keeps only the rows that it has made."""
    return _on_mesh(lambda shares, _, *x: work(shares, *x), (), arguments, True)


def with_parts(work: Callable[..., Result], parts: object, *arguments: object) -> Result:
    """`work(shares, own, *arguments)`, where `own` is this device's part of `in_parts`."""
    return _on_mesh(work, parts, arguments, False)
