"""A sphere: one 2 × 2 block for each degree."""

from collections.abc import Sequence
from functools import cache, partial

import numpy as np
from jax import Array
from jaxtyping import Complex, Float, Inexact, Num

from jaxtreams._coefficients import change_blocks, mode_count, sphere_blocks
from jaxtreams._execution import jnp, kernel, vmap
from jaxtreams._foundation.arithmetic import abs2, matmul2
from jaxtreams._foundation.tables import degrees_and_orders, take
from jaxtreams._foundation.types import Numeric
from jaxtreams._foundation.values import is_traced, namespace
from jaxtreams._particles.response import Reach, Response

_ROOM = 36
"""The length of `Sphere.arguments`: enough for eight chiral layers."""
_NO_ARGUMENTS = np.zeros(_ROOM, complex)


@cache
def _layout(parity: bool, rows: int, layers: int, real: bool) -> Float[np.ndarray, "4"]:
    return np.array([parity, rows, layers, real], float)


@partial(kernel, static_argnums=(0, 1))
def _degrees(
    lmax: int,
    poltype: str,
    k0: Inexact[Array, ""],
    radii: Float[Array, " layers"],
    media: Inexact[Array, "rows media"],
) -> Complex[Array, "lmax 2 2"]:
    return sphere_blocks(lmax, poltype, k0, radii, media)[1:, ::-1, ::-1]


def for_each_order(blocks: Num[Array, "*batch lmax 2 n"]) -> Num[Array, "*batch pairs 2 n"]:
    """From one block for each degree to one for each (l, m)."""
    return take(blocks, degrees_and_orders(blocks.shape[-3], 1)[0] - 1, -3)


class Sphere(Response):
    """Concentric layers, in the default modes. Its leaves have one shape for each `lmax`."""

    blocks: Complex[Numeric, "*batch lmax 2 2"]
    """For the degrees 1 … lmax, with the polarisations in the order of the basis."""
    clear: Complex[Numeric, "*batch lmax 2 2"]
    """The same without the loss of the embedding. Compiled code computes only what is used."""
    reach: Reach
    arguments: Complex[Numeric, "... room"]
    """k0, the radii and the media of a traced sphere in a row, for `stacked_blocks`."""
    layout: Float[Numeric, "... 4"]
    """How to read them."""

    @classmethod
    def of(
        cls,
        lmax: int,
        poltype: str,
        k0: Inexact[Numeric, ""],
        radii: Float[Numeric, " layers"],
        media: Inexact[Numeric, "rows media"],
        complex_host: bool = False,
    ) -> "Sphere":
        """Solve for a sphere; `media` are the rows ε, μ and, if it is chiral, κ."""
        blocks = clear = _degrees(lmax, poltype, k0, radii, media)
        if complex_host:
            host = np.arange(len(radii) + 1) == len(radii)
            clear = _degrees(lmax, poltype, k0, radii, media - 1j * host * media.imag)
        free = _ROOM - 1 - radii.size - media.size
        if not is_traced(blocks) or free < 0:
            return _settled(blocks, clear, radii[-1:])
        parts = [k0[None], radii, media.ravel(), _NO_ARGUMENTS[:free]]
        real = k0.dtype.kind == media.dtype.kind == "f"
        layout = _layout(poltype == "parity", len(media), len(radii), real)
        row = namespace(parts).concatenate(parts)
        return cls.quickly(
            blocks=blocks, clear=clear, reach=radii[-1:], arguments=row, layout=layout
        )

    @property
    def shape(self) -> tuple[int, ...]:
        size = mode_count(self.blocks.shape[-3])
        return (*self.blocks.shape[:-3], size, size)

    def apply(self, incident: Num[Array, "modes columns"]) -> Complex[Array, "modes columns"]:
        pairs = incident.reshape(len(incident) // 2, 2, -1)
        return matmul2(for_each_order(jnp.asarray(self.blocks)), pairs).reshape(incident.shape)

    def row_squares(self) -> Float[Array, " modes"]:
        squares = abs2(jnp.asarray(self.blocks))
        return for_each_order(jnp.maximum(squares[..., :1], squares[..., 1:])).ravel()

    def in_other_poltype(self) -> "Sphere":
        """The same sphere in helicity modes if these are parity modes, and the reverse."""
        blocks, clear = (
            change_blocks(jnp.asarray(x)[:, ::-1, ::-1])[:, ::-1, ::-1]
            for x in (self.blocks, self.clear)
        )
        return _settled(blocks, clear, self.reach)

    def in_clear_host(self) -> "Sphere":
        """The same sphere, without the loss of its embedding."""
        return _settled(self.clear, self.clear, self.reach)


def _settled(
    blocks: Complex[Numeric, "lmax 2 2"], clear: Complex[Numeric, "lmax 2 2"], reach: Reach
) -> Sphere:
    """A sphere that is not to be solved again."""
    layout = _layout(False, 0, 0, False)
    return Sphere.quickly(
        blocks=blocks, clear=clear, reach=reach, arguments=_NO_ARGUMENTS, layout=layout
    )


def stacked_blocks(spheres: Sequence[Sphere]) -> Complex[Array, "spheres lmax 2 2"]:
    """The blocks of spheres of one `lmax`.

    Traced spheres are solved again, in one batch. The compiler then drops the single solves, so
    that the program does not grow with their number. That needs spheres as `Sphere.of` left them:
    any map over the leaves replaces `layout`, and then only the blocks count.
    """
    layout = spheres[0].layout
    numbers = layout.astype(int).tolist() if type(layout) is np.ndarray else [0] * 4
    parity, rows, layers, real = numbers
    as_solved = _layout(bool(parity), rows, layers, bool(real))
    if not layers or len(spheres) == 1 or any(s.layout is not as_solved for s in spheres):
        return jnp.stack([sphere.blocks for sphere in spheres])
    arguments = jnp.stack([sphere.arguments for sphere in spheres])
    arguments = arguments.real if real else arguments
    k0, radii, media, _ = jnp.split(arguments, np.cumsum([1, layers, rows * (layers + 1)]), 1)
    solve = partial(_degrees, len(spheres[0].blocks), "parity" if parity else "helicity")
    return vmap(solve)(k0[:, 0], radii.real, media.reshape(len(spheres), rows, -1))
