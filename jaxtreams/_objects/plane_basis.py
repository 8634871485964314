"""The two bases of plane waves: by direction, and by two components of the wave vector."""

from typing import Any, ClassVar, TypeVar

import equinox as eqx
import numpy as np
from jaxtyping import Inexact

from jaxtreams._foundation.branch import normal_component, principal_root
from jaxtreams._foundation.checks import as_k0, close, guard
from jaxtreams._foundation.limits import require_orders
from jaxtreams._foundation.tables import Labels, distinct
from jaxtreams._foundation.types import Numeric
from jaxtreams._foundation.values import (
    ArrayLike,
    Integers,
    Value,
    as_integer,
    as_integers,
    as_points,
    as_pol,
    as_real,
    as_scalar,
    as_value,
    describe,
    namespace,
    require_static,
)
from jaxtreams._objects.basis import BasisSet, distinct_vectors, finite, mode_columns, unique_labels
from jaxtreams._objects.immutable import changed, settled, unchecked
from jaxtreams._objects.lattice import as_alignment, as_lattice, axes_of, permuted_alignment
from jaxtreams._objects.material import VACUUM, MaterialLike, as_material
from jaxtreams._objects.wave_vector import as_bloch_vector
from jaxtreams.lattice._geometry import order_vectors, orders_within


def paired_labels(count: int) -> Labels:
    """The rows (wave vector, pol) of `count` wave vectors with both polarisations."""
    return Labels(np.stack([np.repeat(np.arange(count), 2), np.tile([1, 0], count)], -1))


def as_direction(modetype: str | None) -> int:
    """1 for "up", the default, and −1 for "down"."""
    if modetype not in (None, "up", "down"):
        raise ValueError(f"modetype must be 'up' or 'down' for plane waves, got {modetype!r}")
    return -1 if modetype == "down" else 1


def _unit(vectors: Value) -> Value:
    square = (finite(vectors, "kvec") * vectors).sum(-1, keepdims=True)
    return guard(vectors, square != 0, "kvec must not be zero") / principal_root(square)


class PlaneWaveBasis(BasisSet):
    """Plane waves; the first label is the row of the wave vector."""

    _vectors: Value
    _family: ClassVar[str] = "plane"

    @property
    def _by_mode(self) -> Value:
        return settled(self._vectors)[..., self._labels.array[:, 0], :]

    @property
    def _is_paired(self) -> bool:
        return self._labels == paired_labels(self._vectors.shape[-2])

    def _geometry(self) -> list[Value]:
        return [self.pol, self._by_mode]

    def _k(self, k0: ArrayLike, material: MaterialLike) -> Value:
        return as_material(material).ks(as_k0(k0))[..., self.pol]

    def _permuted_orders(self, n: int) -> dict[str, Any]:
        if self.lattice is None or self.kpar is None:
            return {}
        return {"lattice": self.lattice.permute(n), "kpar": self.kpar.permute(n)}


class PlaneWaveBasisByUnitVector(PlaneWaveBasis):
    """Plane waves by their direction, which may be complex and traced.

    Args:
        modes: Rows (qx, qy, qz, pol) with a static pol. The directions are normalised.
    """

    def __init__(self, modes: Any) -> None:
        *components, pol = mode_columns(modes, (4,))
        vectors, which = distinct_vectors(components, "modes")
        vectors, merged = distinct(_unit(vectors))
        labels = unique_labels(np.stack([merged[which], as_pol(pol)], -1))
        self._fill(_labels=labels, _vectors=vectors, lattice=None, kpar=None)

    @classmethod
    def default(cls, kvecs: ArrayLike) -> "PlaneWaveBasisByUnitVector":
        """Both polarisations (1, 0) of each direction in `kvecs`, shape (3,) or (waves, 3)."""
        kvecs = as_value(kvecs, "kvecs")
        if kvecs.shape[-1:] != (3,):
            raise ValueError(f"kvecs must have shape (3,) or (waves, 3), got {kvecs.shape}")
        vectors = distinct(_unit(kvecs.reshape(-1, 3)))[0]
        return cls._unchecked(
            _labels=paired_labels(len(vectors)), _vectors=vectors, lattice=None, kpar=None
        )

    @property
    def qx(self) -> Value:
        """The x component of each direction."""
        return self._by_mode[..., 0]

    @property
    def qy(self) -> Value:
        """The y component of each direction."""
        return self._by_mode[..., 1]

    @property
    def qz(self) -> Value:
        """The z component of each direction."""
        return self._by_mode[..., 2]

    def kvecs(
        self, k0: ArrayLike, material: MaterialLike = VACUUM, modetype: str | None = None
    ) -> tuple[Value, Value, Value]:
        """kx, ky and kz of each mode; `modetype` has no effect."""
        k = self._k(k0, material)
        return k * self.qx, k * self.qy, k * self.qz

    def bycomp(
        self, k0: ArrayLike, alignment: str = "xy", material: MaterialLike = VACUUM
    ) -> "PlaneWaveBasisByComp":
        """The same modes by their two components along `alignment`, which must be real."""
        k, axes = self._k(k0, material), axes_of(as_alignment(alignment, 2))
        vectors = k[:, None] * self._by_mode[:, axes]
        message = f"the components of the wave vectors along '{alignment}' must be real"
        vectors, which = distinct(guard(vectors.real, close(vectors.imag, 0, k[:, None]), message))
        labels = unique_labels(np.stack([which, self.pol], -1))
        return PlaneWaveBasisByComp._unchecked(
            _labels=labels, _vectors=vectors, alignment=alignment, lattice=None, kpar=None
        )

    def permute(self, n: int = 1) -> "PlaneWaveBasisByUnitVector":
        """The basis once x, y, z are renamed y, z, x, `n` times."""
        n = as_integer(n, "n")
        vectors = settled(self._vectors)[..., (np.arange(3) - n) % 3]
        return self._changed(_vectors=vectors, **self._permuted_orders(n))

    def _columns(self) -> dict[str, Value]:
        return {"x": self.qx, "y": self.qy, "z": self.qz, "s": self.pol}

    def _from_modes(self, modes: list[tuple]) -> "PlaneWaveBasisByUnitVector":
        return PlaneWaveBasisByUnitVector(modes)

    def _summary(self) -> str:
        return f"directions={describe(self._vectors)}"


class PlaneWaveBasisByComp(PlaneWaveBasis):
    """Plane waves by two real components of the wave vector: the ports of an S-matrix.

    Args:
        modes: Rows (k1, k2, pol) with a static pol.
        alignment: Which components they are: "xy", "yz" or "zx". It is static.
    """

    alignment: str = eqx.field(static=True)

    def __init__(self, modes: Any, alignment: str = "xy") -> None:
        *components, pol = mode_columns(modes, (3,))
        vectors, which = distinct_vectors(components, "modes")
        self._fill(
            _labels=unique_labels(np.stack([which, as_pol(pol)], -1)),
            _vectors=finite(as_real(vectors, "modes"), "modes"),
            alignment=as_alignment(alignment, 2),
            lattice=None,
            kpar=None,
        )

    @classmethod
    def default(cls, kpars: ArrayLike, alignment: str = "xy") -> "PlaneWaveBasisByComp":
        """Both polarisations (1, 0) of each vector in `kpars`, shape (2,) or (waves, 2)."""
        vectors = distinct(finite(as_points(kpars, "kpars", 2).reshape(-1, 2), "kpars"))[0]
        return cls._unchecked(
            _labels=paired_labels(len(vectors)),
            _vectors=vectors,
            alignment=as_alignment(alignment, 2),
            lattice=None,
            kpar=None,
        )

    @classmethod
    def from_orders(
        cls, kpar: ArrayLike, lattice: ArrayLike, orders: Integers
    ) -> "PlaneWaveBasisByComp":
        """The modes kpar + n·b for the static pairs n in `orders`; the rest may be traced."""
        lattice, orders = as_lattice(lattice), as_integers(orders, "orders")
        if lattice.dim != 2:
            raise ValueError(f"lattice must have two dimensions, got {lattice.dim}")
        if orders.shape[-1:] != (2,) or not orders.size:
            raise ValueError(f"orders must be pairs of integers, got shape {orders.shape}")
        orders = distinct(orders.reshape(-1, 2))[0]
        require_orders(len(orders), "orders")
        kpar, b = as_bloch_vector(kpar, lattice.alignment), lattice.reciprocal
        vectors = order_vectors(kpar._along(lattice.alignment), b, orders)
        return cls.default(vectors, lattice.alignment)._changed(lattice=lattice, kpar=kpar)

    @classmethod
    def diffr_orders(
        cls, kpar: ArrayLike, lattice: ArrayLike, bmax: float
    ) -> "PlaneWaveBasisByComp":
        """As `from_orders`, for all orders with |n·b| ≤ `bmax`. `lattice` and `bmax` are static."""
        require_static((lattice, bmax), "lattice and bmax", "use PlaneWaveBasisByComp.from_orders")
        lattice, bmax = as_lattice(lattice), float(as_scalar(bmax, "bmax", real=True))
        if lattice.dim != 2:
            raise ValueError(f"lattice must have two dimensions, got {lattice.dim}")
        return cls.from_orders(kpar, lattice, orders_within(lattice.reciprocal, bmax, "bmax"))

    def _component(self, axis: str) -> Value | None:
        return self._by_mode[..., self.alignment.index(axis)] if axis in self.alignment else None

    @property
    def kx(self) -> Value | None:
        """kx of each mode, or None if it is not one of the two components."""
        return self._component("x")

    @property
    def ky(self) -> Value | None:
        """ky of each mode, or None if it is not one of the two components."""
        return self._component("y")

    @property
    def kz(self) -> Value | None:
        """kz of each mode, or None if it is not one of the two components."""
        return self._component("z")

    @property
    def _turns(self) -> int:
        """The number of permutations that lead from "xy" to the alignment."""
        return "xyz".index(self.alignment[0])

    def kvecs(
        self, k0: ArrayLike, material: MaterialLike = VACUUM, modetype: str = "up"
    ) -> tuple[Value, Value, Value]:
        """kx, ky and kz of each mode; `modetype` gives the sign of the third component."""
        given = self._by_mode
        normal = as_direction(modetype) * normal_component(
            self._k(k0, material), (given**2).sum(-1)
        )
        parts = given[..., 0], given[..., 1], normal
        return parts[-self._turns], parts[(1 - self._turns) % 3], parts[2 - self._turns]

    def byunitvector(
        self, k0: ArrayLike, material: MaterialLike = VACUUM, modetype: str = "up"
    ) -> PlaneWaveBasisByUnitVector:
        """The same modes by their directions."""
        parts = self.kvecs(k0, material, modetype)
        vectors, which = distinct(
            namespace(parts).stack(parts, -1) / self._k(k0, material)[:, None]
        )
        labels = Labels(np.stack([which, self.pol], -1))
        return PlaneWaveBasisByUnitVector._unchecked(
            _labels=labels, _vectors=vectors, lattice=self.lattice, kpar=self.kpar
        )

    def permute(self, n: int = 1) -> "PlaneWaveBasisByComp":
        """The basis once x, y, z are renamed y, z, x, `n` times."""
        n = as_integer(n, "n")
        return self._changed(
            alignment=permuted_alignment(self.alignment, n), **self._permuted_orders(n)
        )

    def _columns(self) -> dict[str, Value]:
        return {**{axis: self._component(axis) for axis in self.alignment}, "s": self.pol}

    def _from_modes(self, modes: list[tuple]) -> "PlaneWaveBasisByComp":
        return PlaneWaveBasisByComp(modes, self.alignment)

    def _summary(self) -> str:
        return f"k{self.alignment[0]}, k{self.alignment[1]}={describe(self._vectors)}"


Plane = TypeVar("Plane", bound=PlaneWaveBasis)


def vectors_of(basis: PlaneWaveBasis) -> Inexact[Numeric, "*batch vectors components"]:
    """The distinct directions, or pairs of components, which the first label indexes."""
    return settled(basis._vectors)  # noqa: SLF001


def mode_vectors(basis: PlaneWaveBasis) -> Inexact[Numeric, "*batch modes components"]:
    """The row of `vectors_of` for each mode."""
    return basis._by_mode  # noqa: SLF001


def with_vectors(basis: Plane, vectors: Inexact[Numeric, "*batch vectors components"]) -> Plane:
    """The same labels over other vectors, unchecked, and on no lattice."""
    return changed(basis, _vectors=vectors, lattice=None, kpar=None)


def is_paired(basis: PlaneWaveBasis) -> bool:
    """Whether the modes are the polarisations 1 and 0 of each vector in turn."""
    return basis._is_paired  # noqa: SLF001


def turns_of(basis: PlaneWaveBasisByComp) -> int:
    """The number of permutations that lead from "xy" to the alignment."""
    return "xyz".index(basis.alignment[0])


def directions_basis(directions: Inexact[Numeric, "vectors 3"]) -> PlaneWaveBasisByUnitVector:
    """Both polarisations of each unit vector, unchecked; repeats are kept."""
    labels = paired_labels(len(directions))
    return unchecked(
        PlaneWaveBasisByUnitVector, _labels=labels, _vectors=directions, lattice=None, kpar=None
    )
