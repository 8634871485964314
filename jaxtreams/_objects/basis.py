"""What all bases share: static labels, and the behaviour of an ordered set of modes."""

import abc
from collections.abc import Iterable, Iterator, Sequence, Set
from types import EllipsisType
from typing import Self, TypeAlias, TypeVar, overload

import equinox as eqx
import jax
import numpy as np
from jaxtyping import Bool, Float, Inexact, Int

from jaxtreams._foundation.checks import close, guard, warn
from jaxtreams._foundation.tables import Labels, distinct
from jaxtreams._foundation.types import Numeric, ScalarLike, Truth
from jaxtreams._foundation.values import as_points, as_value, describe, is_traced, require_static
from jaxtreams._objects.immutable import Comparable, changed, matches, settled
from jaxtreams._objects.lattice import Lattice
from jaxtreams._objects.wave_vector import WaveVector

Modes: TypeAlias = Iterable[Iterable[ScalarLike]]
"""One row of labels for each mode."""


class OrderedSet(Sequence, Set):
    """A set whose items have an order, which counts when two are compared."""

    @abc.abstractmethod
    def __eq__(self, other: object) -> Truth:  # pyright: ignore[reportIncompatibleMethodOverride]
        """Whether both have the same items in the same order."""

    __hash__ = None  # pyright: ignore[reportAssignmentType]


class BasisSet(Comparable, OrderedSet):
    """An ordered set of modes. Integer labels are static; wave vectors and origins are leaves."""

    _labels: Labels = eqx.field(static=True)
    """One row a mode; the last column is the polarisation."""
    lattice: Lattice | None
    """The lattice whose diffraction orders the modes are, if any."""
    kpar: WaveVector | None
    """The Bloch vector of those orders."""

    @property
    def pol(self) -> Int[np.ndarray, " modes"]:
        """The polarisation index of each mode."""
        return self._labels.array[:, -1]

    @property
    def isglobal(self) -> bool:
        """Whether all modes have the same origin."""
        return True

    @abc.abstractmethod
    def _columns(self) -> dict[str, Numeric]:
        """The attributes that make up a mode, by their letter in shorthands such as `lms`."""

    @abc.abstractmethod
    def _from_modes(self, modes: list[tuple]) -> Self:
        """A basis like this one with other modes."""

    def _from_iterable(self, modes: Iterable[tuple]) -> Self:  # pyright: ignore[reportIncompatibleMethodOverride]
        return self._from_modes(list(modes))

    def __len__(self) -> int:
        return len(self._labels)

    def __iter__(self) -> Iterator[tuple]:
        return zip(*self._columns().values(), strict=True)

    @overload
    def __getitem__(self, idx: int | np.integer | tuple[()]) -> tuple[Numeric, ...]: ...
    @overload
    def __getitem__(self, idx: slice | list | Numeric) -> Self: ...
    def __getitem__(
        self, idx: int | np.integer | slice | Sequence | Numeric | EllipsisType
    ) -> "tuple[Numeric, ...] | BasisSet":
        """One mode as a tuple, all columns for `()`, and else a smaller basis."""
        require_static(idx, "an index into a basis")
        if isinstance(idx, tuple) and not idx:
            return tuple(self._columns().values())
        if isinstance(idx, int | np.integer):
            return tuple(settled(column[..., idx]) for column in self._columns().values())
        rows = self._labels.array[np.asarray(idx) if hasattr(idx, "shape") else idx]
        return self._changed(_labels=unique_labels(rows))

    def __getattr__(self, key: str) -> tuple[Numeric, ...]:
        """Several columns at once, one for each letter: `l, m, pol = basis.lms`."""
        columns = self._columns() if key and set(key) <= set("plmsxyz") else {}
        if not columns or not set(key) <= set(columns):
            raise AttributeError(f"a {type(self).__name__} has no attribute {key!r}")
        return tuple(columns[letter] for letter in key)

    def _find(self, mode: object) -> Bool[np.ndarray, " modes"]:
        require_static((self[()], mode), "a basis that is searched by value")
        columns = self[()]
        if not isinstance(mode, Sequence | np.ndarray | jax.Array) or len(mode) != len(columns):
            return np.zeros(len(self), bool)
        same = [close(c, x, np.abs(c).max(initial=0)) for c, x in zip(columns, mode, strict=True)]
        return np.all(same, axis=0)

    def __contains__(self, value: object) -> bool:
        return bool(self._find(value).any())

    def count(self, value: object) -> int:
        """1 if the mode is in the basis, else 0."""
        return int(self._find(value).sum())

    def index(self, value: object, start: int = 0, stop: int | None = None) -> int:
        """The place of a mode."""
        places = np.arange(len(self))[start:stop][self._find(value)[start:stop]]
        if not len(places):
            raise ValueError(f"the mode {value} is not in the basis")
        return int(places[0])

    def _geometry(self) -> list[Numeric]:
        """The values that, with the polarisations and integer labels, fix the modes."""
        return list(self._columns().values())

    def _waves(self) -> tuple[int, Numeric] | None:
        """Which label stands for a continuous value, and that value (modes, components)."""
        return None

    def _matches(self, other: Self) -> Truth:
        if type(self) is not type(other) or len(self) != len(other):
            return False
        same = list(self._columns()) == list(other._columns())
        for a, b in zip(self._geometry(), other._geometry(), strict=True):
            if a.shape != b.shape or same is False:
                return False
            if a is not b and a.size:
                agree = close(a, b, abs(a).max()).all()
                same = same & agree if is_traced(agree) else (same if agree else False)
        return same

    def __eq__(self, other: object) -> Truth:  # pyright: ignore[reportIncompatibleMethodOverride]
        return self is other or matches(self, other)

    __hash__ = None  # pyright: ignore[reportAssignmentType]

    @abc.abstractmethod
    def _summary(self) -> str:
        """What `repr` shows after the number of modes."""

    def __repr__(self) -> str:
        return f"{type(self).__name__}({len(self)} modes, {self._summary()})"


class LocalBasis(BasisSet):
    """Modes about one or more origins; the first label is the index of the origin."""

    _positions: Float[Numeric, "*batch origins 3"]

    @property
    def positions(self) -> Float[Numeric, "*batch origins 3"]:
        """The origins, shape (origins, 3)."""
        return settled(self._positions)

    @property
    def pidx(self) -> Int[np.ndarray, " modes"]:
        """The row of `positions` that each mode belongs to."""
        return self._labels.array[:, 0]

    @property
    def m(self) -> Int[np.ndarray, " modes"]:
        """The angular momentum about z of each mode."""
        return self._labels.array[:, 2]

    @property
    def isglobal(self) -> bool:
        """Whether all modes have the same origin."""
        return origin_count(self) == 1 or len(np.unique(self.pidx)) <= 1

    def _geometry(self) -> list[Numeric]:
        return [*self._columns().values(), self.positions]

    def _describe_origins(self) -> str:
        return f"positions={describe(self.positions)}"


Basis = TypeVar("Basis", bound=BasisSet)
Local = TypeVar("Local", bound=LocalBasis)


def labels_of(basis: BasisSet) -> Labels:
    """The static integers of each mode: (origin, l, m, pol) for spherical waves, (origin, index
    of kz, m, pol) for cylindrical ones, and (index of the vector, pol) for plane ones."""
    return basis._labels  # noqa: SLF001


def continuous_label(basis: BasisSet) -> tuple[int, Numeric] | None:
    """The column of `labels_of` that indexes wave numbers, if any, and those of each mode."""
    return basis._waves()  # noqa: SLF001


def origin_count(basis: LocalBasis) -> int:
    """The number of rows of `positions`."""
    return basis._positions.shape[-2]  # noqa: SLF001


def with_labels(basis: Basis, labels: Labels) -> Basis:
    """Other modes over the same origins and wave vectors, unchecked."""
    return changed(basis, _labels=labels)


def on_lattice(basis: Basis, lattice: Lattice | None, kpar: WaveVector | None) -> Basis:
    """The same modes as the orders of this lattice, unchecked."""
    return changed(basis, lattice=lattice, kpar=kpar)


def with_positions(basis: Local, positions: Float[Numeric, "*batch origins 3"]) -> Local:
    """The same modes about other origins, unchecked."""
    return changed(basis, _positions=positions)


def unique_labels(rows: Int[np.ndarray, "modes labels"]) -> Labels:
    """The rows without their repeats."""
    return Labels(distinct(rows)[0])


def as_positions(positions: object, needed: int) -> Float[Numeric, "origins 3"]:
    """Finite origins (origins, 3), at least `needed` of them."""
    if positions is None and needed <= 1:
        return np.zeros((1, 3))
    positions = as_points(np.zeros(3) if positions is None else positions, "positions")
    if positions.ndim > 2:
        raise ValueError(f"positions must have shape (origins, 3), got {positions.shape}")
    positions = positions.reshape(-1, 3)
    if len(positions) < needed:
        raise ValueError(f"positions must hold {needed} origins, got {len(positions)}")
    if is_traced(positions):
        return positions
    return guard(positions.copy(), np.isfinite(positions), "positions must be finite")


def mode_columns(modes: Modes, widths: tuple[int, ...]) -> Sequence[Sequence[ScalarLike]]:
    """The columns of a list of modes; a missing index of the origin is filled with 0."""
    rows = [tuple(mode) for mode in modes]
    lengths = {len(row) for row in rows}
    if len(lengths) > 1 and (min(lengths),) == widths:
        warn(f"modes has rows with more than {widths[0]} labels: the others are ignored")
        rows = [row[: widths[0]] for row in rows]
    elif len(lengths) > 1 or not lengths <= set(widths):
        allowed = " or ".join(map(str, widths))
        raise ValueError(f"modes must be a list of modes with {allowed} labels each")
    columns = [list(column) for column in zip(*rows, strict=True)]
    return [[0] * len(rows)] * (max(widths) - len(columns)) + columns


def distinct_vectors(
    columns: Sequence[Sequence[ScalarLike]], name: str
) -> tuple[Inexact[Numeric, "vectors components"], Int[np.ndarray, " modes"]]:
    """The distinct rows of these columns, and which one each mode has.

    Traced entries are the same if they are the same object.
    """
    rows = list(zip(*columns, strict=True))
    keys = [tuple(("traced", id(x)) if is_traced(x) else complex(x) for x in row) for row in rows]
    first = {key: i for i, key in reversed(list(enumerate(keys)))}
    kept = sorted(first.values())
    vectors = as_value([rows[i] for i in kept], name).reshape(len(kept), len(columns))
    return vectors, np.searchsorted(kept, [first[key] for key in keys])


def finite(values: Inexact[Numeric, "*shape"], name: str) -> Inexact[Numeric, "*shape"]:
    """`values`, which must be finite."""
    return (
        values
        if is_traced(values)
        else guard(values, np.isfinite(values), f"{name} must be finite")
    )
