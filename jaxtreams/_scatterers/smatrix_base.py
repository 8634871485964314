"""The storage of an S-matrix: its four blocks, their annotations, and the operators on them."""

from collections.abc import Iterable, Iterator, Sequence
from typing import Any, ClassVar, Self, cast

import equinox as eqx
import numpy as np
from jax import Array
from jaxtyping import Complex, Float, Inexact
from numpy.typing import DTypeLike

from jaxtreams._coefficients import Blocks, dense
from jaxtreams._execution import jnp
from jaxtreams._foundation.checks import spoil
from jaxtreams._foundation.types import ArrayLike, Numeric, Truth
from jaxtreams._foundation.values import as_real, describe, is_traced
from jaxtreams._objects import (
    AnnotationError,
    ArrayBase,
    Axis,
    Immutable,
    Lattice,
    Material,
    PlaneWaveBasisByComp,
    WaveVector,
    agree,
    annotations_of,
    as_entries,
    as_material,
    assemble,
    index_batch,
    over_batch,
    require_in_bounds,
    require_poltype,
    rows_of,
    settled,
    turns_of,
)
from jaxtreams._observables import as_ports
from jaxtreams._operators import (
    Medium,
    Operand,
    OperatorAttribute,
    PhysicsArray,
    actions,
    pair,
    transformed,
)
from jaxtreams._scatterers.extent import ONE, UNKNOWN, Extent, turned, with_origins_at
from jaxtreams._scatterers.joints import Face, check_joint
from jaxtreams._scatterers.orders import Orders, first_missing

DIRECTIONS = "up", "down"


class SMatrix(PhysicsArray):
    """One block of an `SMatrices`: from the incoming ports of one direction to outgoing ones.

    The arguments are those of `PhysicsArray`; `k0` and a `PlaneWaveBasisByComp` are needed.
    """

    @classmethod
    def _accepts(cls, axes: Sequence[Axis]) -> bool:
        return len(axes) == 2 and all(
            isinstance(a.get("basis"), PlaneWaveBasisByComp) and "k0" in a for a in axes
        )

    @classmethod
    def _completed(cls, shape: tuple[int, ...], axes: Sequence[Axis]) -> tuple[Axis, ...]:
        if not cls._accepts(axes):
            raise AnnotationError(
                "an SMatrix needs two axes, k0 and a basis of the kind PlaneWaveBasisByComp"
            )
        media = [Medium.of(a["k0"], a.get("material"), a.get("poltype")) for a in axes]
        defaults = [
            medium.axis(axis["basis"], "up") for medium, axis in zip(media, axes, strict=True)
        ]
        return super()._completed(
            shape, [{**d, **axis} for d, axis in zip(defaults, axes, strict=True)]
        )


def _direction(key: object) -> int:
    if key not in (*DIRECTIONS, 0, 1, -1, -2):
        raise IndexError(f"an S-matrix is indexed with 0 or 'up' and 1 or 'down', got {key!r}")
    return int(key in ("down", 1, -1))


class SMatricesBase(Immutable, Operand):
    """See `SMatrices`."""

    _blocks: Blocks
    _k0: Inexact[Numeric, "..."]
    _above: Material
    _below: Material
    _extent: Extent
    _orders: Orders
    basis: PlaneWaveBasisByComp
    """The ports, which are the same on both sides."""
    lattice: Lattice | None
    """The lattice of the arrays in it, if any; of the lowest one, if they differ."""
    kpar: WaveVector | None
    """The Bloch vector of those arrays."""
    poltype: str = eqx.field(static=True)
    """ "helicity" or "parity"."""

    rotate: ClassVar[OperatorAttribute] = OperatorAttribute(actions.Rotation)
    """`rotate(phi)`: the structure and its ports, turned about z."""
    translate: ClassVar[OperatorAttribute] = OperatorAttribute(actions.Translation)
    """`translate(r)`: the same structure, with the origins of both sides moved by `r`."""
    permute: ClassVar[OperatorAttribute] = OperatorAttribute(actions.Permutation)
    """`permute(n=1)`: the same structure, once x, y, z are renamed y, z, x."""
    changepoltype: ClassVar[OperatorAttribute] = OperatorAttribute(actions.PoltypeChange)
    """`changepoltype(poltype=None)`: to that type, or to the other one."""

    def __init__(self, smats: Iterable, **kwargs: object) -> None:
        rows = [list(row) for row in smats]
        if [len(row) for row in rows] != [2, 2]:
            raise ValueError(
                "smats must hold 2 × 2 matrices: [[up-up, up-down], [down-up, down-down]]"
            )
        axes = annotations_of(rows[0][0]) if isinstance(rows[0][0], ArrayBase) else ({}, {})
        given: Axis = {**axes[0], "material": tuple(a.get("material") for a in axes), **kwargs}
        if unknown := set(kwargs) - {"k0", "basis", "material", "poltype", "lattice", "kpar"}:
            raise TypeError(f"SMatrices has no annotation {unknown.pop()!r}")
        basis, materials = as_ports(given.get("basis")), given["material"]
        materials = pair(materials) if isinstance(materials, tuple) else [materials] * 2
        medium = Medium.of(given.get("k0"), materials[0], given.get("poltype"))
        below = as_material(materials[1], medium.k0)
        blocks = Blocks(*(as_entries(block).astype(complex) for row in rows for block in row))
        if any(block.shape != (len(basis),) * 2 for block in blocks):
            raise ValueError(f"smats must be {len(basis)} × {len(basis)} each, to match basis")
        blocks = require_poltype(blocks, medium.poltype, medium.material, below)
        periodic = rows_of(
            PhysicsArray(np.zeros(1), lattice=given.get("lattice"), kpar=given.get("kpar"))
        )
        inside = UNKNOWN, Orders(first_missing(basis, periodic.get("lattice")), parts=ONE)
        if isinstance(smats, SMatricesBase) and not kwargs:
            inside = smats._inside()  # noqa: SLF001
        self._fill(**vars(self._of(blocks, basis, medium, below, *inside, **periodic)))

    @classmethod
    def _of(
        cls,
        blocks: Blocks,
        basis: PlaneWaveBasisByComp,
        above: Medium,
        below: Material,
        extent: Extent,
        orders: Orders,
        lattice: Lattice | None = None,
        kpar: WaveVector | None = None,
    ) -> Self:
        return cls._unchecked(
            _blocks=blocks,
            _k0=settled(above.k0),
            _above=above.material,
            _below=below,
            _extent=extent,
            _orders=orders,
            basis=basis,
            lattice=lattice,
            kpar=kpar,
            poltype=str(above.poltype),
        )

    @property
    def k0(self) -> Inexact[Numeric, "..."]:
        """The vacuum wave number."""
        return settled(self._k0)

    @property
    def material(self) -> Material | tuple[Material, Material]:
        """The medium, or the pair (above, below) if the two are not known to be the same."""
        same = agree(self._above, self._below)
        return self._above if not is_traced(same) and np.all(same) else (self._above, self._below)

    @property
    def batch_shape(self) -> tuple[int, ...]:
        """The leading axes that `jax.vmap` has added."""
        return np.shape(self._k0)

    @property
    @over_batch
    def array(self) -> Complex[Array, "*batch 2 2 ports ports"]:
        """All entries, with the axes (..., out direction, in direction, out port, in port)."""
        return jnp.stack([dense(block) for block in self._blocks]).reshape(
            2, 2, len(self.basis), -1
        )

    def __array__(self, dtype: DTypeLike | None = None, copy: bool | None = None) -> np.ndarray:
        return np.array(self.array, dtype, copy=copy)

    def _inside(self) -> tuple[Extent, Orders]:
        return self._extent, self._orders

    def _side(self, above: bool) -> Medium:
        return Medium(self.k0, self._above if above else self._below, self.poltype)

    def _face(self, above: bool) -> Face:
        return Face(self._side(above), self.basis, self.lattice, *self._inside())

    def _joined(self, upper: Self, joint: str) -> tuple[Blocks, Self]:
        """The blocks of `upper`, checked, and all else of both as one layer."""
        extent, orders, verdict = check_joint(self._face(True), upper._face(False), joint)
        periodic = upper if self.lattice is None else self
        return spoil(upper._blocks, verdict), self._changed(
            _above=upper._above,
            _extent=extent,
            _orders=orders,
            lattice=periodic.lattice,
            kpar=periodic.kpar,
        )

    @over_batch
    def _block(self, out: int, source: int) -> SMatrix:
        axes = port_axis(self, out, True), port_axis(self, source, False)
        return assemble(SMatrix, dense(self._blocks[2 * out + source]), axes)

    def __len__(self) -> int:
        return (*self.batch_shape, 2)[0]

    def __iter__(self) -> Iterator["list[SMatrix] | SMatricesBase"]:
        return (self[i] for i in range(len(self)))

    def __getitem__(self, key: object) -> Any:  # noqa: ANN401
        """`s[out, source]` is a block, by 0 or "up" and 1 or "down". Batch axes come first."""
        key = cast(tuple, key if isinstance(key, tuple) else (key,))
        rank = 0 if isinstance(key[0], str) else len(self.batch_shape)
        if rank:
            require_in_bounds(key[:rank], self.batch_shape)
            items = index_batch(self, key[:rank])
            return items[key[rank:]] if key[rank:] else items
        if len(key) == 1:
            return [self._block(_direction(key[0]), source) for source in (0, 1)]
        block = self._block(*map(_direction, key[:2]))
        return block[(*[slice(None)] * len(self.batch_shape), *key[2:])] if key[2:] else block

    def __setitem__(self, key: object, value: object) -> None:
        raise TypeError("an SMatrices is immutable: build a new one from s.array.at[i].set(v)")

    def __eq__(self, other: object) -> Truth:  # pyright: ignore[reportIncompatibleMethodOverride]
        if not isinstance(other, SMatricesBase) or self.poltype != other.poltype:
            return False
        if not agree(self.basis, other.basis):
            return False
        same = agree(self.k0, other.k0) & (self.array == other.array).all()
        return same & agree(self._above, other._above) & agree(self._below, other._below)

    __hash__ = None  # pyright: ignore[reportAssignmentType]

    def _transformed(self, action: actions.Action, **options: ArrayLike) -> Self:
        blocks = [
            cast(SMatrix, transformed(self._block(i, j), action, **options))
            for i in (0, 1)
            for j in (0, 1)
        ]
        rows, extent = rows_of(blocks[0]), self._extent
        if isinstance(action, actions.Translation):
            extent = with_origins_at(extent, in_port_axes(self.basis, as_real(action.r, "r")))
        elif isinstance(action, actions.Rotation):
            angle = as_real(action.phi, "phi") + as_real(action.psi, "psi")
            extent = turned(extent, angle.reshape(()))
        return self._of(
            Blocks(*(b.array for b in blocks)),
            rows["basis"],
            Medium(self.k0, self._above, rows["poltype"]),
            self._below,
            extent,
            self._orders,
            rows.get("lattice"),
            rows.get("kpar"),
        )

    def __repr__(self) -> str:
        batch = f"batch_shape={self.batch_shape}, " if self.batch_shape else ""
        return (
            f"{type(self).__name__}({batch}{len(self.basis)} ports, k0={describe(self._k0)}, "
            f"below={self._below!r}, above={self._above!r}, poltype={self.poltype!r})"
        )


def port_axis(layer: SMatricesBase, direction: int, outgoing: bool) -> Axis:
    """The annotations of the waves that leave, or enter, upwards (0) or downwards (1)."""
    periodic = {"lattice": layer.lattice, "kpar": layer.kpar} if outgoing else {}
    medium = layer._side((direction == 0) == outgoing)  # noqa: SLF001
    return medium.axis(layer.basis, DIRECTIONS[direction], **periodic)


def in_port_axes(
    ports: PlaneWaveBasisByComp, r: Float[Numeric, "*batch 3"]
) -> Float[Numeric, "*batch 3"]:
    """Vectors by the two axes of the ports, and then by their normal."""
    turns = turns_of(ports)
    return r[..., (np.arange(3) + turns) % 3] if turns else r
