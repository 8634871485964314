"""Wave vectors of which some Cartesian components are known."""

from collections.abc import Iterator, Sequence
from typing import Self, TypeAlias, overload

import equinox as eqx
import numpy as np
from jaxtyping import Float

from jaxtreams._foundation.checks import close, guard
from jaxtreams._foundation.types import ArrayLike, Numeric, Truth
from jaxtreams._foundation.values import as_integer, as_real, describe, is_traced, namespace
from jaxtreams._objects.immutable import Comparable, matches, settled, unchecked
from jaxtreams._objects.lattice import as_alignment, axes_of


class WaveVector(Comparable, Sequence):
    """A Bloch vector: a sequence (kx, ky, kz), with NaN for the components that are free.

    Args:
        seq: Up to three real components in the inverse unit of length; they may be traced.
        alignment: The static axes of one component ("z" by default) or of two ("xy").
    """

    _values: Float[Numeric, "*batch 3"]
    _known: tuple[bool, ...] = eqx.field(static=True)

    def __init__(self, seq: ArrayLike = (), alignment: str | None = None) -> None:
        if isinstance(seq, WaveVector):
            self._fill(**vars(seq))
            return
        if isinstance(seq, list | tuple):
            free = [not is_traced(x) and bool(np.all(np.isnan(as_real(x, "kpar")))) for x in seq]
            given = as_real([0 if f else x for f, x in zip(free, seq, strict=True)], "kpar")
        else:
            given = as_real(seq, "kpar")
            given = given.reshape(given.shape or (1,))
            free = [False] * len(given) if is_traced(given) else np.isnan(given)
            given = given if is_traced(given) else np.where(free, 0, given)
        if given.ndim > 1 or len(given) > 3:
            raise ValueError(f"kpar must have at most three components, got shape {given.shape}")
        if not is_traced(given) and not np.isfinite(given).all():
            raise ValueError("kpar must be finite")
        axes = (
            axes_of(as_alignment(alignment, len(given)))
            if len(given) in (1, 2)
            else range(len(given))
        )
        known = np.zeros(3, bool)
        known[axes] = np.logical_not(free)
        self._fill(_values=given @ np.eye(3)[axes], _known=tuple(known.tolist()))

    def __len__(self) -> int:
        return 3

    def __iter__(self) -> Iterator[Numeric | float]:
        values = settled(self._values)
        return (settled(values[..., i]) if self._known[i] else np.nan for i in range(3))

    @overload
    def __getitem__(self, key: int) -> Numeric | float: ...
    @overload
    def __getitem__(self, key: slice) -> tuple[Numeric | float, ...]: ...
    def __getitem__(
        self, key: int | np.integer | slice
    ) -> Numeric | float | tuple[Numeric | float, ...]:
        return tuple(self)[key]

    def permute(self, n: int = 1) -> "WaveVector":
        """The vector once x, y, z are renamed y, z, x, `n` times."""
        order = (np.arange(3) - as_integer(n, "n")) % 3
        known = tuple(self._known[i] for i in order)
        return self._unchecked(_values=settled(self._values)[..., order], _known=known)

    def _matches(self, other: Self) -> Truth:
        a, b = settled(self._values), settled(other._values)
        return (close(a, b, abs(a).max()) | ~np.logical_and(self._known, other._known)).all()

    def _merged(self, other: Self, rule: np.ufunc) -> "WaveVector":
        known = rule(self._known, other._known)
        values = (
            namespace(self, other).where(np.array(self._known), self._values, other._values) * known
        )
        values = guard(values, self._matches(other), "the components of the two kpar differ")
        return self._unchecked(_values=values, _known=tuple(known.tolist()))

    def __and__(self, other: ArrayLike | None) -> "WaveVector":
        """The vector that meets the conditions of both."""
        return self if other is None else self._merged(type(self)(other), np.logical_or)

    def __or__(self, other: ArrayLike | None) -> "WaveVector":
        """The components that both have."""
        return self._merged(type(self)(() if other is None else other), np.logical_and)

    def __le__(self, other: ArrayLike) -> Truth:
        other = WaveVector(other)
        return set(known_axes(other)) <= set(known_axes(self)) and matches(self, other)

    def isdisjoint(self, other: ArrayLike) -> bool:
        """Whether no component is known in both."""
        return not any(axis in known_axes(self) for axis in known_axes(WaveVector(other)))

    def __eq__(self, other: object) -> Truth:  # pyright: ignore[reportIncompatibleMethodOverride]
        try:
            other = WaveVector(other if isinstance(other, Sequence) else as_real(other, "kpar"))
        except (TypeError, ValueError):
            return False
        return known_axes(self) == known_axes(other) and matches(self, other)

    __hash__ = None  # pyright: ignore[reportAssignmentType]

    def __str__(self) -> str:
        return f"({', '.join(map(describe, self))})"

    def __repr__(self) -> str:
        return f"WaveVector{self}"


WaveVectorLike: TypeAlias = WaveVector | ArrayLike
"""A Bloch vector, or its components along a lattice."""


def known_axes(kpar: WaveVector) -> str:
    """The axes along which the components are not free."""
    return "".join(axis for axis, known in zip("xyz", kpar._known, strict=True) if known)  # noqa: SLF001


def as_bloch_vector(kpar: WaveVectorLike, alignment: str) -> WaveVector:
    """A `WaveVector` for a lattice along `alignment`."""
    if not isinstance(kpar, WaveVector) and as_real(kpar, "kpar").size not in (len(alignment), 3):
        raise ValueError(
            f"kpar must have {len(alignment)} components for a lattice along '{alignment}'"
        )
    kpar = WaveVector(kpar, alignment if len(alignment) < 3 else None)
    if not set(alignment) <= set(known_axes(kpar)):
        raise ValueError(f"kpar must be finite along '{alignment}', got {kpar}")
    return kpar


def components_along(kpar: WaveVector, alignment: str) -> Float[Numeric, "*batch dim"]:
    """The components along these axes, which must be known."""
    if not set(alignment) <= set(known_axes(kpar)):
        raise ValueError(f"kpar needs its components along '{alignment}', got {kpar}")
    values, axes = settled(kpar._values), axes_of(alignment)  # noqa: SLF001
    # A slice joins its consumers, where a gather is a kernel.
    return values[..., axes[0] : axes[-1] + 1] if alignment in "xyz" else values[..., axes]


def unchecked_wave_vector(components: Float[Numeric, "*batch dim"], alignment: str) -> WaveVector:
    """The vector whose `components_along` these are; the others are free."""
    values, known = components @ np.eye(3)[axes_of(alignment)], tuple(a in alignment for a in "xyz")
    return unchecked(WaveVector, _values=values, _known=known)
