"""Lattices of one, two or three dimensions, aligned with the Cartesian axes."""

from typing import Any

import equinox as eqx
import numpy as np
from jaxtyping import Float

from jaxtreams._foundation.checks import close, guard
from jaxtreams._foundation.types import Numeric
from jaxtreams._foundation.values import (
    ArrayLike,
    Value,
    as_integer,
    as_real,
    describe,
    is_traced,
    namespace,
)
from jaxtreams._objects.immutable import Immutable, settled, unchecked
from jaxtreams.lattice._geometry import as_cell, determinant, dual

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


class Lattice(Immutable):
    """A Bravais lattice.

    Args:
        arr: A pitch; the 2 or 3 pitches of a rectangular cell; the lattice vectors as rows;
            or a `Lattice`, from which `alignment` picks a sublattice. It may be traced.
        alignment: The static axes that the lattice spans: "z" (default), "x" or "y" in 1D,
            "xy" (default), "yz" or "zx" in 2D, and "xyz" in 3D.
    """

    _vectors: Value
    alignment: str = eqx.field(static=True)

    def __init__(self, arr: ArrayLike, alignment: str | None = None) -> None:
        if isinstance(arr, Lattice):
            alignment = alignment or arr.alignment
            self._fill(_vectors=arr._within(alignment), alignment=alignment)
            return
        vectors = as_real(arr, "lattice")
        if vectors.ndim < 2:
            vectors = vectors * np.eye(vectors.size)
        if vectors.ndim > 2:
            raise ValueError(f"lattice must be one cell, got shape {vectors.shape}; use jax.vmap")
        vectors = as_cell(vectors, "lattice")
        self._fill(_vectors=vectors, alignment=as_alignment(alignment, len(vectors)))

    @classmethod
    def square(cls, pitch: ArrayLike, alignment: str | None = None) -> "Lattice":
        """A square lattice."""
        return cls([pitch, pitch], alignment)

    @classmethod
    def cubic(cls, pitch: ArrayLike, alignment: str | None = None) -> "Lattice":
        """A simple cubic lattice."""
        return cls([pitch, pitch, pitch], alignment)

    @classmethod
    def rectangular(cls, x: ArrayLike, y: ArrayLike, alignment: str | None = None) -> "Lattice":
        """A rectangular lattice with these two pitches."""
        return cls([x, y], alignment)

    @classmethod
    def orthorhombic(
        cls, x: ArrayLike, y: ArrayLike, z: ArrayLike, alignment: str | None = None
    ) -> "Lattice":
        """An orthorhombic lattice with these three pitches."""
        return cls([x, y, z], alignment)

    @classmethod
    def hexagonal(
        cls, pitch: ArrayLike, height: ArrayLike | None = None, alignment: str | None = None
    ) -> "Lattice":
        """A hexagonal lattice; with `height`, a stack of them."""
        rows = np.array([[1, 0, 0], [0.5, np.sqrt(0.75), 0], [0, 0, 1]])
        pitches = as_real([pitch, pitch] if height is None else [pitch, pitch, height], "pitch")
        return cls(pitches[:, None] * rows[: len(pitches), : len(pitches)], alignment)

    @property
    def _cell(self) -> Value:
        return settled(self._vectors)

    @property
    def dim(self) -> int:
        """The number of dimensions."""
        return len(self.alignment)

    @property
    def volume(self) -> Value:
        """The signed pitch, area or volume of the cell."""
        return determinant(self._cell)

    @property
    def reciprocal(self) -> Value:
        """The reciprocal vectors as rows, with aᵢ·bⱼ = 2π δᵢⱼ; in 1D, the number 2π/a."""
        b = 2 * np.pi * dual(self._cell)
        return settled(b[..., 0, 0]) if self.dim == 1 else b

    def __getitem__(self, idx: Any) -> Value:
        return (self._cell[..., 0, 0] if self.dim == 1 else self._cell)[idx]

    def _within(self, alignment: str) -> Value:
        """The vectors of the sublattice along `alignment`."""
        if alignment == self.alignment:
            return self._vectors
        message = f"a lattice along '{self.alignment}' has no sublattice along {alignment!r}"
        if not set(alignment) <= set(self.alignment):
            raise ValueError(message)
        columns = np.array(
            [self.alignment.index(a) for a in as_alignment(alignment, len(alignment))]
        )
        inside, cell = np.isin(range(self.dim), columns), self._cell
        vanishes = close(cell, 0, abs(cell).max(-1, keepdims=True))
        # Traced vectors cannot be searched, so they must come in the order of their axes.
        rows = inside if is_traced(cell) else vanishes[:, ~inside].all(-1)
        if rows.sum() != len(columns):
            raise ValueError(message)
        return guard(cell[rows][:, columns], vanishes | (rows[:, None] == inside), message)

    def _in_space(self) -> Value:
        """The vectors with three components."""
        return self._cell @ np.eye(3)[axes_of(self.alignment)]

    def permute(self, n: int = 1) -> "Lattice":
        """The lattice once x, y, z are renamed y, z, x, `n` times."""
        n = as_integer(n, "n")
        cell = self._cell[..., (np.arange(3) - n) % 3] if self.dim == 3 else self._cell
        return self._unchecked(_vectors=cell, alignment=permuted_alignment(self.alignment, n))

    def _matches(self, other: "Lattice") -> Value:
        if self.alignment != other.alignment:
            return True
        return close(self._cell, other._cell, abs(self._cell).max()).all()

    def __eq__(self, other: object) -> Value:
        return (
            isinstance(other, Lattice)
            and self.alignment == other.alignment
            and self._matches(other)
        )

    __hash__ = None  # pyright: ignore[reportAssignmentType]

    def __bool__(self) -> bool:
        return True

    def isdisjoint(self, other: "Lattice") -> bool:
        """Whether the two lattices have no axis in common."""
        return set(self.alignment).isdisjoint(other.alignment)

    def __le__(self, other: "Lattice") -> Value:
        try:
            return self == Lattice(other, self.alignment)
        except ValueError:
            return False

    def __and__(self, other: "Lattice | None") -> "Lattice | None":
        """The common sublattice."""
        if other is None:
            return None
        if self.isdisjoint(other):
            raise ValueError("cannot intersect lattices that have no axis in common")
        alignment = _alignment_of(set(self.alignment) & set(other.alignment))
        common = Lattice(self, alignment)
        message = f"cannot combine lattices that differ along '{alignment}'"
        return guard(common, common._matches(Lattice(other, alignment)), message)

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
        rows = namespace(parts).concatenate([part._in_space() for part in parts]) * consistent
        owners = "".join(part.alignment for part in parts)
        order = np.array([owners.index(axis) for axis in alignment])
        return self._unchecked(_vectors=rows[order][:, axes_of(alignment)], alignment=alignment)

    def __str__(self) -> str:
        return describe(self[...])

    def __repr__(self) -> str:
        return f"Lattice({self}, alignment={self.alignment!r})"


def as_lattice(lattice: ArrayLike, line: str = "z") -> Lattice:
    """A `Lattice`; a bare pitch lies along `line`."""
    if isinstance(lattice, Lattice):
        return lattice
    return Lattice(lattice, line if as_real(lattice, "lattice").size == 1 else None)


def cell_of(lattice: Lattice) -> Float[Numeric, "*batch dim dim"]:
    """The lattice vectors as rows, with the components along the alignment."""
    return settled(lattice._vectors)  # noqa: SLF001


def cell_in_space(lattice: Lattice) -> Float[Numeric, "*batch dim 3"]:
    """The lattice vectors as rows, with the components x, y and z."""
    return cell_of(lattice) @ np.eye(3)[axes_of(lattice.alignment)]


def unchecked_lattice(cell: Float[Numeric, "*batch dim dim"], alignment: str) -> Lattice:
    """The lattice whose `cell_of` this is."""
    return unchecked(Lattice, _vectors=cell, alignment=alignment)
