"""Fields that are even or odd under x → −x and y → −y, held on half of each such axis.

A symmetric scene does not mix the two parities of a mirror, so each *sector* is solved by itself,
with a half or a quarter of the unknowns. A wave along z with E along x or y lies in one sector.
"""

from functools import cache
from itertools import product
from typing import NamedTuple

import numpy as np
from jax import Array
from jaxtyping import Bool, Complex, Float, Inexact, Int

from jaxtreams._execution import jnp
from jaxtreams._foundation.types import Numeric
from jaxtreams._fourier.box import Box

Mirrors = tuple[bool, bool]
"""Whether x, and whether y, is mirrored."""
Parities = Int[Numeric, "2 3"]
"""For each axis and each component of a vector field: 0 if it is even, 1 if it is odd."""

_EQUAL = 1e-8
"""Mirror images are equal if they differ by this share of the largest value."""


class Separable(NamedTuple):
    """A linear map of fields on a plane, with one matrix for each axis and component."""

    x: Inexact[Numeric, "#3 a m"]
    y: Inexact[Numeric, "#3 b n"]

    def apply(
        self, field: Complex[Array, "*batch c v m n"], components: slice = slice(None)
    ) -> Complex[Array, "*batch c v a b"]:
        x, y = (jnp.asarray(z if len(z) == 1 else z[components], complex) for z in self)
        *batch, count, m, n = field.shape
        rows = field.reshape(*batch, count * m, n) @ y.mT
        return x[:, None] @ rows.reshape(*batch, count, m, -1)

    def of_rows(self, field: Complex[Array, "3 v q"]) -> Complex[Array, "3 v r"]:
        """`apply`, with both axes in one."""
        field = field.reshape(*field.shape[:2], self.x.shape[-1], self.y.shape[-1])
        return self.apply(field).reshape(*field.shape[:2], -1)

    def transposed(self) -> "Separable":
        return Separable(self.x.mT, self.y.mT)


@cache
def _half(
    count: int, is_mirrored: bool, wraps: bool
) -> tuple[slice, Float[np.ndarray, "2 n kept"]]:
    """The places that are kept of an axis, and the orthonormal even and odd functions of each. The
    odd one is zero at a place that is its own image. An axis that `wraps` starts at 0."""
    if not is_mirrored:
        return slice(None), np.stack([np.eye(count)] * 2)
    kept = slice(count // 2 + 1) if wraps else slice(count // 2, None)
    own, images = np.eye(count)[:, kept], np.roll(np.eye(count)[::-1], int(wraps), 0)[:, kept]
    both = np.stack([own + images, own - images])
    return kept, both / np.maximum(np.linalg.norm(both, axis=1, keepdims=True), 1)


def sectors(mirrors: Mirrors) -> Int[np.ndarray, "sectors 2 3"]:
    """A mirror turns the component across it round."""
    choices = np.array(list(product(*(range(1 + x) for x in mirrors))))
    return (choices[..., None] + np.eye(2, 3, dtype=int)) % 2


def kept_places(shape: tuple[int, int], mirrors: Mirrors) -> Int[np.ndarray, " kept"]:
    """Among the orders or nodes of this shape."""
    x, y = (_half(n, own, False)[0] for n, own in zip(shape, mirrors, strict=True))
    return np.arange(shape[0] * shape[1]).reshape(shape)[x, y].ravel()


class Sector(NamedTuple):
    """It lives within a kernel."""

    box: Box
    mirrors: Mirrors
    parities: Parities

    def _chosen(self, tables: list[Numeric]) -> Separable:
        """From the matrices (even, odd) of each axis."""
        pairs = zip(tables, self.mirrors, self.parities, strict=True)
        return Separable(
            *(jnp.asarray(x)[own] if is_mirrored else x[:1] for x, is_mirrored, own in pairs)
        )

    def unfolding(self) -> Separable:
        """From the kept orders to all; its transpose takes the part of a field in this sector."""
        return self._chosen(
            [_half(n, x, False)[1] for n, x in zip(self.box.shape, self.mirrors, strict=True)]
        )

    def folded(self, whole: Separable) -> Separable:
        """Of a map between orders or nodes that commutes with the mirrors."""
        return self._chosen(
            [
                _half(x.shape[1], own, False)[1].mT @ x @ _half(x.shape[2], own, False)[1]
                for x, own in zip(whole, self.mirrors, strict=True)
            ]
        )

    def grid(self) -> "SectorGrid":
        tables = []
        for half, size, own in zip(self.box.half, self.box.grid, self.mirrors, strict=True):
            turns = np.outer(np.arange(size), np.arange(-half, half + 1)) / size
            waves = np.exp(2j * np.pi * turns) / np.sqrt(size)
            tables.append(_half(size, own, True)[1].mT @ waves @ _half(2 * half + 1, own, False)[1])
        return SectorGrid(self._chosen(tables), self._chosen([x.conj().mT for x in tables]))

    def on_grid(self, values: Array) -> Array:
        """The kept points of functions on the grid."""
        x, y = (_half(n, own, True)[0] for n, own in zip(self.box.grid, self.mirrors, strict=True))
        return values[..., x, y]

    def of_orders(self, orders: Int[np.ndarray, "n 2"]) -> tuple[np.ndarray, np.ndarray, Array]:
        """The places of those that are kept, the orders with their images, and the unfolding from
        the first to the second for each component."""
        is_mirrored, half = np.array(self.mirrors), np.array(self.box.half)
        kept = orders[((orders >= 0) | ~is_mirrored).all(1)]
        signs = np.array(list(product(*([1, -1][: 1 + x] for x in self.mirrors))))
        images = np.unique((kept * signs[:, None]).reshape(-1, 2), axis=0)
        rows, columns, (x, y) = (images + half).T, (kept + half * ~is_mirrored).T, self.unfolding()
        unfolding = x[:, rows[0][:, None], columns[0]] * y[:, rows[1][:, None], columns[1]]
        return columns[0] * y.shape[-1] + columns[1], images, jnp.asarray(unfolding)


class SectorGrid(NamedTuple):
    """As the transforms of a `Box`. For up to a hundred orders, matrices are quicker than FFTs."""

    forward: Separable
    backward: Separable

    def to_grid(
        self, field: Complex[Array, "*batch c v q"], components: slice = slice(None)
    ) -> Complex[Array, "*batch c v x y"]:
        field = field.reshape(*field.shape[:-1], *(x.shape[-1] for x in self.forward))
        return self.forward.apply(field, components)

    def to_orders(
        self, values: Complex[Array, "*batch c v x y"], components: slice
    ) -> Complex[Array, "*batch c v q"]:
        return self.backward.apply(values, components).reshape(*values.shape[:-2], -1)


def is_mirrored(matrices: Complex[Array, "2 d d planes x y"], axis: int) -> Bool[Array, ""]:
    """Whether matrices on the grid commute with the mirror of this axis."""
    signs = 1 - 2 * (np.arange(matrices.shape[1]) == axis)
    image = jnp.roll(jnp.flip(matrices, axis - 2), 1, axis - 2)
    change = image * np.outer(signs, signs)[..., None, None, None] - matrices
    return (abs(change.real) + abs(change.imag)).max() <= _EQUAL * abs(matrices.real).max()
