"""Lattices of one, two or three dimensions, aligned with the Cartesian axes."""

import contextlib
from typing import Self, TypeAlias

import equinox as eqx
import numpy as np
from jaxtyping import Float

from jaxtreams._foundation.checks import close, guard
from jaxtreams._foundation.types import ArrayLike, Numeric, RealLike, Truth
from jaxtreams._foundation.values import (
    as_integer,
    as_real,
    as_scalar,
    describe,
    is_traced,
    namespace,
)
from jaxtreams._objects.immutable import Comparable, matches, settled, unchecked
from jaxtreams._objects.indexing import Key, Part
from jaxtreams.lattice._inner import as_cell, determinant, dual

ALIGNMENTS = {1: ("z", "x", "y"), 2: ("xy", "yz", "zx"), 3: ("xyz",)}
"""For each dimension; the first is the default."""


def as_alignment(alignment: str | None, dim: int) -> str:
    """A valid alignment of `dim` axes."""
    if alignment is None:
        return ALIGNMENTS[dim][0]
    if alignment not in ALIGNMENTS[dim]:
        raise ValueError(f"alignment must be one of {ALIGNMENTS[dim]} in {dim}D, got {alignment!r}")
    return alignment


def axes_of(alignment: str) -> np.ndarray:
    """The Cartesian axes of an alignment, as numbers."""
    return np.array(["xyz".index(axis) for axis in alignment])


def permuted_alignment(alignment: str, n: int) -> str:
    """The alignment once x, y, z are renamed y, z, x, `n` times."""
    return (
        alignment
        if len(alignment) == 3
        else "".join("xyz"[i] for i in (axes_of(alignment) + n) % 3)
    )


def _alignment_of(axes: set[str]) -> str:
    return next(name for name in ALIGNMENTS[len(axes)] if set(name) == axes)


def _shared_axes(a: "Lattice", b: "Lattice") -> set[str]:
    return {axis for axis in a.alignment if axis in b.alignment}


def _sublattice(lattice: "Lattice", alignment: str) -> Float[Numeric, "*batch dim dim"]:
    """The vectors of the sublattice along `alignment`."""
    if alignment == lattice.alignment:
        return cell_of(lattice)
    message = f"a lattice along '{lattice.alignment}' has no sublattice along {alignment!r}"
    if not set(alignment) <= set(lattice.alignment):
        raise ValueError(message)
    columns = np.array(
        [lattice.alignment.index(a) for a in as_alignment(alignment, len(alignment))]
    )
    inside, cell = np.isin(range(lattice.dim), columns), cell_of(lattice)
    vanishes = close(cell, 0, abs(cell).max(-1, keepdims=True))
    # Traced vectors cannot be searched, so they must come in the order of their axes.
    rows = inside if is_traced(cell) else np.asarray(vanishes[:, ~inside].all(-1))
    if rows.sum() != len(columns):
        raise ValueError(message)
    return guard(cell[rows][:, columns], vanishes | (rows[:, None] == inside), message)


def _pitches(**lengths: RealLike) -> list[Float[Numeric, ""]]:
    """Single lengths, so that a batch of them is not taken for lattice vectors."""
    return [as_scalar(length, name, real=True) for name, length in lengths.items()]


class Lattice(Comparable):
    """A Bravais lattice, in the unit of length.

    Args:
        arr: A pitch; the 2 or 3 pitches of a rectangular cell; the lattice vectors as rows;
            or a `Lattice`, from which `alignment` picks a sublattice. It may be traced.
        alignment: Names the Cartesian axis of each column, and is static. Unless it is given, a
            chain runs along z and a sheet lies in the xy-plane. The letters of a plane keep their
            cyclic order, so the one normal to y is "zx".

    Example:
        >>> lattice = jt.Lattice([[400, 0], [200, 300]])
        >>> lattice.alignment, float(lattice.volume)
        ('xy', 120000.0)
    """

    _vectors: Float[Numeric, "*batch dim dim"]
    alignment: str = eqx.field(static=True)

    def __init__(self, arr: "LatticeLike", alignment: str | None = None) -> None:
        if isinstance(arr, Lattice):
            alignment = alignment or arr.alignment
            self._fill(_vectors=_sublattice(arr, alignment), alignment=alignment)
            return
        vectors = as_real(arr, "lattice")
        if vectors.ndim < 2:
            vectors = vectors * np.eye(vectors.size)
        if vectors.ndim > 2:
            raise ValueError(f"lattice must be one cell, got shape {vectors.shape}; use jax.vmap")
        vectors = as_cell(vectors, "lattice")
        self._fill(_vectors=vectors, alignment=as_alignment(alignment, len(vectors)))

    @classmethod
    def square(cls, pitch: RealLike, alignment: str | None = None) -> "Lattice":
        """A square lattice.

        Args:
            pitch: The distance between neighbours, in the unit of length.
            alignment: Its plane; "xy" by default.

        Example:
            >>> jt.Lattice.square(500)
            Lattice([[500., 0.], [ 0., 500.]], alignment='xy')
        """
        return cls(_pitches(pitch=pitch) * 2, alignment)

    @classmethod
    def cubic(cls, pitch: RealLike, alignment: str | None = None) -> "Lattice":
        """A simple cubic lattice with the edge `pitch`, in the unit of length."""
        return cls(_pitches(pitch=pitch) * 3, alignment)

    @classmethod
    def rectangular(cls, x: RealLike, y: RealLike, alignment: str | None = None) -> "Lattice":
        """A rectangular lattice with the pitches `x` and `y` along the two axes of `alignment`."""
        return cls(_pitches(x=x, y=y), alignment)

    @classmethod
    def orthorhombic(
        cls, x: RealLike, y: RealLike, z: RealLike, alignment: str | None = None
    ) -> "Lattice":
        """An orthorhombic lattice with the pitches `x`, `y` and `z`, in the unit of length."""
        return cls(_pitches(x=x, y=y, z=z), alignment)

    @classmethod
    def hexagonal(
        cls, pitch: RealLike, height: RealLike | None = None, alignment: str | None = None
    ) -> "Lattice":
        """A hexagonal lattice; with `height`, a stack of them.

        Args:
            pitch: The distance between neighbours, in the unit of length. The first lattice
                vector lies along the first axis, and the second 60° from it.
            height: The period along z.
            alignment: Its plane; "xy" by default.
        """
        rows = np.array([[1, 0, 0], [0.5, np.sqrt(0.75), 0], [0, 0, 1]])
        above = [] if height is None else _pitches(height=height)
        pitches = as_real(_pitches(pitch=pitch) * 2 + above, "pitch")
        return cls(pitches[:, None] * rows[: len(pitches), : len(pitches)], alignment)

    @property
    def dim(self) -> int:
        """The number of dimensions."""
        return len(self.alignment)

    @property
    def volume(self) -> Float[Numeric, "*batch"]:
        """The signed pitch, area or volume of the cell."""
        return determinant(cell_of(self))

    @property
    def reciprocal(self) -> Float[Numeric, "..."]:
        """The reciprocal vectors as rows, with aᵢ·bⱼ = 2π δᵢⱼ; in 1D, the number 2π/a."""
        b = 2 * np.pi * dual(cell_of(self))
        return settled(b[..., 0, 0]) if self.dim == 1 else b

    def __getitem__(self, idx: Part | Key | list) -> Float[Numeric, "..."]:
        return (cell_of(self)[..., 0, 0] if self.dim == 1 else cell_of(self))[idx]

    def permute(self, n: int = 1) -> "Lattice":
        """The lattice once x, y, z are renamed y, z, x, `n` times."""
        n = as_integer(n, "n")
        cell = cell_of(self)[..., (np.arange(3) - n) % 3] if self.dim == 3 else cell_of(self)
        return self._unchecked(_vectors=cell, alignment=permuted_alignment(self.alignment, n))

    def _matches(self, other: Self) -> Truth:
        if self.alignment != other.alignment:
            return True
        return close(cell_of(self), cell_of(other), abs(cell_of(self)).max()).all()

    def __eq__(self, other: object) -> Truth:  # pyright: ignore[reportIncompatibleMethodOverride]
        return (
            isinstance(other, Lattice)
            and self.alignment == other.alignment
            and matches(self, other)
        )

    __hash__ = None  # pyright: ignore[reportAssignmentType]

    def __bool__(self) -> bool:
        return True

    def isdisjoint(self, other: "Lattice") -> bool:
        """Whether the two lattices have no axis in common."""
        return not _shared_axes(self, other)

    def __le__(self, other: "Lattice") -> Truth:
        """Whether this is the sublattice of `other` along its own axes."""
        if len(_shared_axes(self, other)) < self.dim:
            return False
        # A skewed cell may have no sublattice there.
        with contextlib.suppress(ValueError):
            return self == Lattice(other, self.alignment)
        return False

    def __and__(self, other: "Lattice | None") -> "Lattice | None":
        """The common sublattice."""
        if other is None:
            return None
        if self.isdisjoint(other):
            raise ValueError("cannot intersect lattices that have no axis in common")
        alignment = _alignment_of(_shared_axes(self, other))
        common = Lattice(self, alignment)
        message = f"cannot combine lattices that differ along '{alignment}'"
        return guard(common, common == Lattice(other, alignment), message)

    def __or__(self, other: "Lattice | None") -> "Lattice":
        """The lattice that both span."""
        if other is None:
            return self
        small, large = sorted((self, other), key=lambda lattice: lattice.dim)
        consistent = 1.0 if self.isdisjoint(other) else (self & other).volume * 0 + 1  # pyright: ignore[reportOptionalMemberAccess]
        parts, extra = [large], set(small.alignment) - set(large.alignment)
        if extra:
            parts.append(Lattice(small, _alignment_of(extra)))
        alignment = _alignment_of(set(self.alignment) | set(other.alignment))
        rows = namespace(parts).concatenate([cell_in_space(part) for part in parts]) * consistent
        owners = "".join(part.alignment for part in parts)
        order = np.array([owners.index(axis) for axis in alignment])
        return self._unchecked(_vectors=rows[order][:, axes_of(alignment)], alignment=alignment)

    def __str__(self) -> str:
        return describe(self[...])

    def __repr__(self) -> str:
        return f"Lattice({self}, alignment={self.alignment!r})"


LatticeLike: TypeAlias = Lattice | ArrayLike
"""A `Lattice`, or what it is built from."""


def as_lattice(lattice: object, line: str = "z") -> Lattice:
    """A `Lattice`; a bare pitch lies along `line`."""
    if isinstance(lattice, Lattice):
        return lattice
    vectors = as_real(lattice, "lattice")
    return Lattice(vectors, line if vectors.size == 1 else None)


def cell_of(lattice: Lattice) -> Float[Numeric, "*batch dim dim"]:
    """The lattice vectors as rows, with the components along the alignment."""
    return settled(lattice._vectors)  # noqa: SLF001


def cell_in_space(lattice: Lattice) -> Float[Numeric, "*batch dim 3"]:
    """The lattice vectors as rows, with the components x, y and z."""
    return cell_of(lattice) @ np.eye(3)[axes_of(lattice.alignment)]


def unchecked_lattice(cell: Float[Numeric, "*batch dim dim"], alignment: str) -> Lattice:
    """The lattice whose `cell_of` this is."""
    return unchecked(Lattice, _vectors=cell, alignment=alignment)
