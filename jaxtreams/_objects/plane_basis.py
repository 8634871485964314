"""The two bases of plane waves: by direction, and by two components of the wave vector."""

from typing import TypeAlias, TypeVar

import equinox as eqx
import numpy as np
from jaxtyping import Inexact

from jaxtreams._foundation.branch import normal_component, principal_root
from jaxtreams._foundation.checks import as_k0, close, guard
from jaxtreams._foundation.limits import require_orders
from jaxtreams._foundation.tables import Labels, distinct
from jaxtreams._foundation.types import ArrayLike, IntegersLike, Numeric, RealLike, ScalarLike
from jaxtreams._foundation.values import (
    as_integer,
    as_integers,
    as_points,
    as_pol,
    as_real,
    as_scalar,
    as_value,
    describe,
    is_traced,
    namespace,
    require_static,
)
from jaxtreams._objects.basis import (
    BasisSet,
    Modes,
    distinct_vectors,
    finite,
    labels_of,
    mode_columns,
    unique_labels,
)
from jaxtreams._objects.immutable import changed, settled, unchecked
from jaxtreams._objects.lattice import (
    LatticeLike,
    as_alignment,
    as_lattice,
    axes_of,
    permuted_alignment,
)
from jaxtreams._objects.material import VACUUM, Material, MaterialLike, as_material
from jaxtreams._objects.wave_vector import WaveVectorLike, as_bloch_vector, components_along
from jaxtreams.lattice._inner import order_vectors, orders_within

PerMode: TypeAlias = Inexact[Numeric, "*batch modes"]
Components: TypeAlias = tuple[PerMode, PerMode, PerMode]


def paired_labels(count: int) -> Labels:
    """The rows (wave vector, pol) of `count` wave vectors with both polarisations."""
    return Labels(np.stack([np.repeat(np.arange(count), 2), np.tile([1, 0], count)], -1))


def as_direction(modetype: str | None) -> int:
    """1 for "up", the default, and −1 for "down"."""
    if modetype not in (None, "up", "down"):
        raise ValueError(f"modetype must be 'up' or 'down' for plane waves, got {modetype!r}")
    return -1 if modetype == "down" else 1


def _unit(vectors: Inexact[Numeric, "waves 3"]) -> Inexact[Numeric, "waves 3"]:
    square = (finite(vectors, "kvec") * vectors).sum(-1, keepdims=True)
    return guard(vectors, square != 0, "kvec must not be zero") / principal_root(square)


class PlaneWaveBasis(BasisSet):
    """Plane waves; the first label is the row of the wave vector."""

    _vectors: Inexact[Numeric, "*batch vectors components"]

    def _geometry(self) -> list[Numeric]:
        return [self.pol, mode_vectors(self)]

    def _k(self, k0: ScalarLike, material: MaterialLike) -> PerMode:
        return as_material(material, k0).ks(as_k0(k0))[..., self.pol]

    def _waves(self) -> tuple[int, Numeric]:
        return 0, mode_vectors(self)

    def _regrouped(
        self, vectors: Inexact[Numeric, "modes components"], medium: Material
    ) -> tuple[Inexact[Numeric, "vectors components"], Labels]:
        """The distinct ones of new vectors for the modes, and the labels that go with them."""
        if is_traced(vectors) and not is_traced(medium.kappa) and not medium.ischiral:
            # Traced vectors cannot be compared, but both polarisations still share theirs.
            labels = self._labels.array[:, 0]
            _, first, which = np.unique(labels, return_index=True, return_inverse=True)
            vectors = vectors[first]
        else:
            vectors, which = distinct(vectors)
        return vectors, unique_labels(np.stack([which, self.pol], -1))

    def _permuted_orders(self, n: int) -> dict[str, object]:
        if self.lattice is None or self.kpar is None:
            return {}
        return {"lattice": self.lattice.permute(n), "kpar": self.kpar.permute(n)}


class PlaneWaveBasisByUnitVector(PlaneWaveBasis):
    """Plane waves by their direction, which may be complex and traced.

    Args:
        modes: Rows (qx, qy, qz, pol) with a static pol. The directions are normalised.
    """

    def __init__(self, modes: Modes) -> None:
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
    def qx(self) -> PerMode:
        """The x component of each direction."""
        return mode_vectors(self)[..., 0]

    @property
    def qy(self) -> PerMode:
        """The y component of each direction."""
        return mode_vectors(self)[..., 1]

    @property
    def qz(self) -> PerMode:
        """The z component of each direction."""
        return mode_vectors(self)[..., 2]

    def kvecs(
        self, k0: ScalarLike, material: MaterialLike = VACUUM, modetype: str | None = None
    ) -> Components:
        """kx, ky and kz of each mode.

        Args:
            k0: The vacuum wave number, in the inverse unit of length.
            material: The medium.
            modetype: It has no effect here.

        Returns:
            Three arrays (modes,), in the unit of `k0`.
        """
        k = self._k(k0, material)
        return k * self.qx, k * self.qy, k * self.qz

    def bycomp(
        self, k0: ScalarLike, alignment: str = "xy", material: MaterialLike = VACUUM
    ) -> "PlaneWaveBasisByComp":
        """The same modes by their two components along `alignment`, which must be real."""
        material = as_material(material, k0)
        k, axes = self._k(k0, material), axes_of(as_alignment(alignment, 2))
        vectors = k[:, None] * mode_vectors(self)[:, axes]
        message = f"the components of the wave vectors along '{alignment}' must be real"
        vectors = guard(np.real(vectors), close(np.imag(vectors), 0, k[:, None]), message)
        vectors, labels = self._regrouped(vectors, material)
        return unchecked(
            PlaneWaveBasisByComp,
            _labels=labels,
            _vectors=vectors,
            alignment=alignment,
            lattice=None,
            kpar=None,
        )

    def permute(self, n: int = 1) -> "PlaneWaveBasisByUnitVector":
        """The basis once x, y, z are renamed y, z, x, `n` times."""
        n = as_integer(n, "n")
        vectors = settled(self._vectors)[..., (np.arange(3) - n) % 3]
        return self._changed(_vectors=vectors, **self._permuted_orders(n))

    def _columns(self) -> dict[str, Numeric]:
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

    def __init__(self, modes: Modes, alignment: str = "xy") -> None:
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
        """Both polarisations (1, 0) of each vector in `kpars`, shape (2,) or (waves, 2).

        Args:
            kpars: The real tangential components, in the inverse unit of length.
            alignment: Which components they are: "xy", "yz" or "zx". It is static.

        Example:
            >>> ports = jt.PlaneWaveBasisByComp.default([0.6, 0.0])
            >>> ports.kvecs(k0=1.0)[2].real.round(3).tolist()
            [0.8, 0.8]
        """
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
        cls, kpar: WaveVectorLike, lattice: LatticeLike, orders: IntegersLike
    ) -> "PlaneWaveBasisByComp":
        """The modes kpar + n·b for the static pairs n in `orders`; the rest may be traced.

        Args:
            kpar: The Bloch vector (2,), in the inverse unit of length.
            lattice: A lattice of two dimensions, whose reciprocal vectors are b.
            orders: The integers n, shape (orders, 2).

        Returns:
            Both polarisations (1, 0) of each order, in a basis that knows `lattice` and `kpar`.

        Example:
            >>> lattice = jt.Lattice.square(2 * np.pi)
            >>> jt.PlaneWaveBasisByComp.from_orders([0.25, 0], lattice, [(0, 0), (-1, 0)]).kx
            array([ 0.25,  0.25, -0.75, -0.75])
        """
        lattice, orders = as_lattice(lattice), as_integers(orders, "orders")
        if lattice.dim != 2:
            raise ValueError(f"lattice must have two dimensions, got {lattice.dim}")
        if orders.shape[-1:] != (2,) or not orders.size:
            raise ValueError(f"orders must be pairs of integers, got shape {orders.shape}")
        orders = distinct(orders.reshape(-1, 2))[0]
        require_orders(len(orders), "orders")
        kpar, b = as_bloch_vector(kpar, lattice.alignment), lattice.reciprocal
        vectors = order_vectors(components_along(kpar, lattice.alignment), b, orders)
        return changed(cls.default(vectors, lattice.alignment), lattice=lattice, kpar=kpar)

    @classmethod
    def diffr_orders(
        cls, kpar: WaveVectorLike, lattice: LatticeLike, bmax: RealLike
    ) -> "PlaneWaveBasisByComp":
        """As `from_orders`, for all orders with |n·b| ≤ `bmax`. `lattice` and `bmax` are static.

        Args:
            kpar: The Bloch vector (2,), in the inverse unit of length.
            lattice: A lattice of two dimensions, whose reciprocal vectors are b.
            bmax: The length of the longest n·b, in the inverse unit of length.

        Example:
            >>> ports = jt.PlaneWaveBasisByComp.diffr_orders([0, 0], jt.Lattice.square(500), 0.02)
            >>> len(ports)  # nine orders
            18
        """
        require_static((lattice, bmax), "lattice and bmax", "use PlaneWaveBasisByComp.from_orders")
        lattice, bmax = as_lattice(lattice), float(as_scalar(bmax, "bmax", real=True))
        if lattice.dim != 2:
            raise ValueError(f"lattice must have two dimensions, got {lattice.dim}")
        return cls.from_orders(
            kpar, lattice, orders_within(np.asarray(lattice.reciprocal), bmax, "bmax")
        )

    def _component(self, axis: str) -> PerMode | None:
        return (
            mode_vectors(self)[..., self.alignment.index(axis)] if axis in self.alignment else None
        )

    @property
    def kx(self) -> PerMode | None:
        """kx of each mode, or None if it is not one of the two components."""
        return self._component("x")

    @property
    def ky(self) -> PerMode | None:
        """ky of each mode, or None if it is not one of the two components."""
        return self._component("y")

    @property
    def kz(self) -> PerMode | None:
        """kz of each mode, or None if it is not one of the two components."""
        return self._component("z")

    def kvecs(
        self, k0: ScalarLike, material: MaterialLike = VACUUM, modetype: str = "up"
    ) -> Components:
        """kx, ky and kz of each mode.

        Args:
            k0: The vacuum wave number, in the inverse unit of length.
            material: The medium.
            modetype: "up" or "down": the sign of the third component.

        Returns:
            Three arrays (modes,), in the unit of `k0`.
        """
        given = mode_vectors(self)
        normal = as_direction(modetype) * normal_component(
            self._k(k0, material), (given**2).sum(-1)
        )
        parts = given[..., 0], given[..., 1], normal
        turns = turns_of(self)
        return parts[-turns], parts[(1 - turns) % 3], parts[2 - turns]

    def byunitvector(
        self, k0: ScalarLike, material: MaterialLike = VACUUM, modetype: str = "up"
    ) -> PlaneWaveBasisByUnitVector:
        """The same modes by their directions."""
        material = as_material(material, k0)
        parts = self.kvecs(k0, material, modetype)
        directions = namespace(parts).stack(parts, -1) / self._k(k0, material)[:, None]
        vectors, labels = self._regrouped(directions, material)
        return unchecked(
            PlaneWaveBasisByUnitVector,
            _labels=labels,
            _vectors=vectors,
            lattice=self.lattice,
            kpar=self.kpar,
        )

    def permute(self, n: int = 1) -> "PlaneWaveBasisByComp":
        """The basis once x, y, z are renamed y, z, x, `n` times."""
        n = as_integer(n, "n")
        return self._changed(
            alignment=permuted_alignment(self.alignment, n), **self._permuted_orders(n)
        )

    def _columns(self) -> dict[str, Numeric]:
        first, second = self.alignment
        return {
            first: mode_vectors(self)[..., 0],
            second: mode_vectors(self)[..., 1],
            "s": self.pol,
        }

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
    return vectors_of(basis)[..., labels_of(basis).array[:, 0], :]


def with_vectors(basis: Plane, vectors: Inexact[Numeric, "*batch vectors components"]) -> Plane:
    """The same labels over other vectors, unchecked, and on no lattice."""
    return changed(basis, _vectors=vectors, lattice=None, kpar=None)


def is_paired(basis: PlaneWaveBasis) -> bool:
    """Whether the modes are the polarisations 1 and 0 of each vector in turn."""
    return labels_of(basis) == paired_labels(vectors_of(basis).shape[-2])


def turns_of(basis: PlaneWaveBasisByComp) -> int:
    """The number of permutations that lead from "xy" to the alignment."""
    return "xyz".index(basis.alignment[0])


def directions_basis(directions: Inexact[Numeric, "vectors 3"]) -> PlaneWaveBasisByUnitVector:
    """Both polarisations of each unit vector, unchecked; repeats are kept."""
    labels = paired_labels(len(directions))
    return unchecked(
        PlaneWaveBasisByUnitVector, _labels=labels, _vectors=directions, lattice=None, kpar=None
    )
