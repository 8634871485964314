"""A map of pixels whose outline an optimiser may choose freely."""

import math
from collections.abc import Sequence

import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jaxtyping import Float, Int

from jaxtreams._foundation.checks import require
from jaxtreams._foundation.types import ArrayLike
from jaxtreams._foundation.values import (
    as_integer,
    as_integers,
    as_real,
    as_scalar,
    require_static,
)
from jaxtreams.design._canvas import Canvas
from jaxtreams.design._features import Mask

_MIRRORS = {"x": np.flipud, "y": np.fliplr, "diagonal": np.transpose}
_MOST_ASPECT = 1.1


def _orbits(
    shape: tuple[int, ...], mirrors: Sequence[str], rotations: int
) -> Int[np.ndarray, "m n"]:
    """For each pixel, the least number of any of its images."""
    moves = [_MIRRORS[name] for name in mirrors] + [lambda x: np.rot90(x, 4 // rotations)]
    orbits = np.arange(math.prod(shape)).reshape(shape)
    for move in 4 * moves:
        orbits = np.minimum(orbits, move(orbits))
    return orbits


def _as_length(length: ArrayLike, name: str) -> float:
    require_static(length, name)
    value = float(as_scalar(length, name, real=True))
    require(0 < value < np.inf, f"{name} must be positive and finite")
    return value


def _as_region(region: ArrayLike | None, name: str, shape: tuple[int, ...]) -> Mask:
    mask = np.zeros(shape, bool) if region is None else np.asarray(region)
    if mask.shape != shape or mask.dtype != bool:
        raise ValueError(
            f"{name} must be a boolean array of shape {shape}, got {mask.dtype} and {mask.shape}"
        )
    return mask.reshape(shape[0], -1)


class FreeForm:
    """The density of a `Pattern`, for `optimize` to choose pixel by pixel.

    The result holds only 0 and 1. A disk of the diameter `min_width` can paint its solid pixels,
    and one of `min_spacing` its void ones, as `imageruler` measures it. Both lengths are rounded up
    to whole pixels.

    Args:
        shape: The number of pixels (m, n) along x and y, or (m,) for stripes along y.
        size: The whole length along each of these axes. Pixels must be square to within 10 %.
        min_width: Of a solid feature, in the unit of length.
        min_spacing: Of a void feature; `min_width` by default.
        periodic: Whether features continue across the border; one value, or one for each axis.
            Beyond any other border all is void.
        mirrors: Any of "x" (which takes x to −x), "y" and "diagonal" (which swaps x and y).
        rotations: 2 or 4, for a symmetry under half or quarter turns about the centre.
        solid: A boolean array of `shape`, which marks the pixels that stay 1.
        void: Likewise, those that stay 0.
        value: The density at which the first search starts. By default it is random.

    Example:
        >>> form = jt.design.FreeForm((40, 20), (800, 400), min_width=100, mirrors="y")
        >>> density = form.random()
        >>> print(density.shape, np.unique(density), np.array_equal(density, density[:, ::-1]))
        (40, 20) [0. 1.] True
    """

    def __init__(
        self,
        shape: Sequence[int],
        size: ArrayLike,
        min_width: float,
        min_spacing: float | None = None,
        *,
        periodic: bool | Sequence[bool] = True,
        mirrors: str | Sequence[str] = (),
        rotations: int = 1,
        solid: ArrayLike | None = None,
        void: ArrayLike | None = None,
        value: ArrayLike | None = None,
    ) -> None:
        require_static((size, solid, void, value), "a FreeForm parameter")
        shape = tuple(as_integers(shape, "shape", minimum=1).ravel().tolist())
        sizes = np.ravel(as_real(size, "size"))
        if len(shape) not in (1, 2) or len(sizes) != len(shape):
            raise ValueError(
                f"shape and size must both have one or two entries, got {shape} and {sizes}"
            )
        require((sizes > 0) & (sizes < np.inf), "size must be positive and finite")
        pixel = sizes / shape
        if pixel.max() > _MOST_ASPECT * pixel.min():
            raise ValueError(f"size over shape must give nearly square pixels, got {pixel}")
        width = _as_length(min_width, "min_width")
        spacing = width if min_spacing is None else _as_length(min_spacing, "min_spacing")
        require(
            max(width, spacing) <= sizes.max(),
            "min_width and min_spacing must not exceed size: are they in the same unit?",
        )
        wraps = np.ravel(periodic)
        if wraps.dtype != bool or len(wraps) not in (1, len(shape)):
            raise ValueError(f"periodic must be a bool, or one for each axis, got {periodic!r}")

        grid = (*shape, 1)[:2]
        mirrors = [mirrors] if isinstance(mirrors, str) else list(mirrors)
        if not set(mirrors) <= set(_MIRRORS):
            raise ValueError(f'mirrors must be among "x", "y" and "diagonal", got {mirrors}')
        if as_integer(rotations, "rotations") not in (1, 2, 4):
            raise ValueError(f"rotations must be 1, 2 or 4 on square pixels, got {rotations}")
        if "diagonal" in mirrors or rotations == 4:
            require(
                grid[0] == grid[1] and np.isclose(sizes[0], sizes[-1]) and wraps[0] == wraps[-1],
                'mirrors="diagonal" and rotations=4 need the same shape, size and periodic along '
                "x and y",
            )
        orbits = _orbits(grid, mirrors, rotations)
        fixed = _as_region(void, "void", shape), _as_region(solid, "solid", shape)
        require(~(fixed[0] & fixed[1]), "solid and void must not share a pixel")
        require(~(fixed[0] | fixed[1]).all(), "solid and void must leave some pixels free")
        for name, region in zip(("void", "solid"), fixed, strict=True):
            require(
                region == region.ravel()[orbits],
                f"{name} must have the symmetry of mirrors and rotations",
            )
        if value is not None:
            value = np.asarray(as_real(value, "value"))
            if value.shape != shape:
                raise ValueError(f"value must have the shape {shape}, got {value.shape}")
            require((value >= 0) & (value <= 1), "value must lie between 0 and 1")

        voids, solids = (math.ceil(x / pixel.min() - 1e-6) for x in (spacing, width))
        wraps = np.r_[np.broadcast_to(wraps, len(shape)), True][:2]
        self._pixel = np.resize(pixel, 2)
        self._canvas = Canvas(shape, (max(voids, 1), max(solids, 1)), wraps, fixed, orbits, value)

    def random(self, seed: int = 0) -> Float[np.ndarray, "..."]:
        """A binary density that obeys all rules. A scene with it is fit to make a resolution from.

        Args:
            seed: For the random numbers.
        """
        canvas = self._canvas
        solid = canvas.binary(np.asarray(canvas.level(canvas.random(np.random.default_rng(seed)))))
        if solid is None:
            raise ValueError("solid and void leave no room for min_width and min_spacing")
        return canvas.cropped(solid * 1.0)

    def biased(self, density: ArrayLike, bias: float) -> Float[Array, "..."]:
        """The density after each wall has moved by `bias` into the void, as an etch may leave it.

        A pixel that a wall cuts is grey. Slanted walls move up to 8 % too far. The result is
        differentiable by `density`.

        Args:
            density: Of this form's shape.
            bias: A concrete length. A negative one thins the solid features.

        Example:
            >>> form = jt.design.FreeForm((6,), 60, min_width=20)
            >>> print(form.biased([0, 0, 1, 1, 0, 0], 2.5))
            [0.   0.25 1.   1.   0.25 0.  ]
        """
        canvas, pixels = self._canvas, jnp.asarray(as_real(density, "density"))
        if pixels.shape != canvas.shape:
            raise ValueError(f"density must have the shape {canvas.shape}, got {pixels.shape}")
        require_static(bias, "bias", "loop over the biases in Python")
        shift = float(as_scalar(bias, "bias", real=True)) / self._pixel
        require(np.isfinite(shift), "bias must be finite")
        # The upwind scheme for a front, which is stable for steps of up to 1/√2 of a pixel.
        count, sign = math.ceil(abs(shift).max() / 0.7), np.sign(shift[0])

        def advance(_: object, x: Array) -> Array:
            squares = 0.0
            for axis, step in enumerate(shift / count):
                ahead = jnp.maximum(jnp.roll(x, 1, axis), jnp.roll(x, -1, axis))
                squares += (step * jnp.where(ahead > x, ahead - x, 0)) ** 2
            return x + jnp.where(squares > 0, jnp.sqrt(jnp.where(squares > 0, squares, 1)), 0)

        if not count:
            return pixels
        # Two fronts must not meet across a border that is not periodic.
        margins = [(0, 0 if wraps else 2 * count) for wraps in canvas.wraps]
        padded = sign * jnp.pad(pixels.reshape(len(pixels), -1), margins)
        return canvas.cropped(sign * lax.fori_loop(0, count, advance, padded)) + 0.0


def canvas_of(form: FreeForm) -> Canvas:
    return form._canvas  # noqa: SLF001
