"""The basis of vector cylindrical waves."""

import numpy as np
from jaxtyping import Float

from jaxtreams._foundation.checks import MATCH_RTOL
from jaxtreams._foundation.limits import require_degree, require_orders
from jaxtreams._foundation.tables import Labels, distinct
from jaxtreams._foundation.types import ArrayLike, IntegersLike, Numeric, RealLike
from jaxtreams._foundation.values import (
    as_integer,
    as_integers,
    as_pol,
    as_real,
    as_scalar,
    describe,
    require_static,
)
from jaxtreams._objects.basis import (
    LocalBasis,
    Modes,
    as_positions,
    distinct_vectors,
    finite,
    mode_columns,
    unique_labels,
)
from jaxtreams._objects.immutable import changed, settled
from jaxtreams._objects.lattice import Lattice, LatticeLike, as_lattice
from jaxtreams._objects.wave_vector import WaveVector, WaveVectorLike, components_along


class CylindricalWaveBasis(LocalBasis):
    """Vector cylindrical waves about axes parallel to z.

    Args:
        modes: Rows (kz, m, pol) or (pidx, kz, m, pol); all but kz are static.
        positions: The origins, shape (origins, 3), which may be traced. Default: (0, 0, 0).
    """

    _kzs: Float[Numeric, "*batch kzs"]

    def __init__(self, modes: Modes, positions: ArrayLike | None = None) -> None:
        pidx, kz, m, pol = mode_columns(modes, (3, 4))
        kzs, which = distinct_vectors([kz], "kz")
        pidx, m = as_integers(pidx, "pidx", minimum=0), as_integers(m, "m")
        require_degree(np.abs(m).max(initial=0), "m")
        self._fill(
            _labels=unique_labels(np.stack([pidx, which, m, as_pol(pol)], -1)),
            _positions=as_positions(positions, pidx.max(initial=0) + 1),
            _kzs=finite(as_real(kzs[:, 0], "kz"), "kz"),
            lattice=None,
            kpar=None,
        )

    @classmethod
    def default(
        cls, kzs: ArrayLike, mmax: int, nmax: int = 1, positions: ArrayLike | None = None
    ) -> "CylindricalWaveBasis":
        """All modes with these `kzs` and |m| ≤ `mmax`, sorted by pidx, kz, m and pol (1, 0).

        Args:
            kzs: The real axial wave numbers, shape () or (kzs,), in the inverse unit of length.
            mmax: The largest order; static.
            nmax: The number of origins; static.
            positions: The origins, shape (`nmax`, 3), in the unit of length. Default: (0, 0, 0).

        Example:
            >>> len(jt.CylindricalWaveBasis.default([0.0, 0.1], mmax=2))
            20
        """
        mmax, nmax = as_integer(mmax, "mmax", minimum=0), as_integer(nmax, "nmax", minimum=1)
        require_degree(mmax, "mmax")
        kzs = distinct(finite(as_real(kzs, "kzs").ravel(), "kzs"))[0]
        labels = np.indices((nmax, len(kzs), 2 * mmax + 1, 2)).reshape(4, -1).T
        return cls._unchecked(
            _labels=Labels(labels * [1, 1, 1, -1] + [0, 0, -mmax, 1]),
            _positions=as_positions(positions, nmax),
            _kzs=kzs,
            lattice=None,
            kpar=None,
        )

    @classmethod
    def from_orders(
        cls,
        kz: WaveVectorLike,
        mmax: int,
        lattice: LatticeLike,
        orders: IntegersLike,
        nmax: int = 1,
        positions: ArrayLike | None = None,
    ) -> "CylindricalWaveBasis":
        """The modes with kz + 2πn/a for the static n in `orders`; the rest may be traced.

        Args:
            kz: The Bloch number of a chain along z, in the inverse unit of length.
            mmax: The largest order; static.
            lattice: The period a, or a `Lattice` that has one along z.
            orders: The integers n, shape (orders,).
            nmax: The number of origins; static.
            positions: The origins, shape (`nmax`, 3), in the unit of length. Default: (0, 0, 0).

        Returns:
            A basis that knows its `lattice` and `kpar`.
        """
        kz = components_along(kz, "z") if isinstance(kz, WaveVector) else kz
        kz, lattice = as_scalar(kz, "kz", real=True), as_lattice(lattice)
        orders = distinct(as_integers(orders, "orders").ravel())[0]
        require_orders(len(orders), "orders")
        basis = cls.default(kz + orders * Lattice(lattice, "z").reciprocal, mmax, nmax, positions)
        return changed(basis, lattice=lattice, kpar=WaveVector(kz))

    @classmethod
    def diffr_orders(
        cls,
        kz: WaveVectorLike,
        mmax: int,
        lattice: LatticeLike,
        bmax: RealLike,
        nmax: int = 1,
        positions: ArrayLike | None = None,
    ) -> "CylindricalWaveBasis":
        """As `from_orders`, for all n with |2πn/a| ≤ `bmax`. `lattice` and `bmax` are static."""
        require_static((lattice, bmax), "lattice and bmax", "use CylindricalWaveBasis.from_orders")
        bmax = float(as_scalar(bmax, "bmax", real=True))
        if not bmax >= 0:
            raise ValueError(f"bmax must not be negative, got {bmax}")
        reach = bmax * (1 + MATCH_RTOL) / abs(Lattice(as_lattice(lattice), "z").reciprocal)
        require_orders(2 * float(reach), "bmax")
        return cls.from_orders(
            kz, mmax, lattice, range(-int(reach), int(reach) + 1), nmax, positions
        )

    @staticmethod
    def defaultdim(nkz: int, mmax: int, nmax: int = 1) -> int:
        """The number of modes of a default basis with `nkz` values of kz."""
        count = as_integer(nkz, "nkz", minimum=0) * as_integer(nmax, "nmax", minimum=0)
        return (4 * as_integer(mmax, "mmax", minimum=0) + 2) * count

    @staticmethod
    def defaultmmax(dim: int, nkz: int = 1, nmax: int = 1) -> int:
        """The `mmax` of the default basis with `dim` modes."""
        count = as_integer(nkz, "nkz", minimum=1) * as_integer(nmax, "nmax", minimum=1)
        mmax = as_integer(dim, "dim", minimum=0) // (4 * count)
        if (4 * mmax + 2) * count != dim:
            raise ValueError(f"dim = {dim} is not the size of a default basis of cylindrical waves")
        return mmax

    @property
    def kz(self) -> Float[Numeric, "*batch modes"]:
        """The axial wave number of each mode."""
        return settled(self._kzs)[..., self._labels.array[:, 1]]

    def _waves(self) -> tuple[int, Numeric]:
        return 1, self.kz[..., None]

    def _columns(self) -> dict[str, Numeric]:
        return {"p": self.pidx, "z": self.kz, "m": self.m, "s": self.pol}

    def _from_modes(self, modes: list[tuple]) -> "CylindricalWaveBasis":
        return CylindricalWaveBasis(modes, self.positions)

    def _summary(self) -> str:
        mmax = np.abs(self.m).max(initial=0)
        return f"mmax={mmax}, kzs={describe(self._kzs)}, {self._describe_origins()}"


def kzs_of(basis: CylindricalWaveBasis) -> Float[Numeric, "*batch kzs"]:
    """The distinct values of kz, which the second label indexes."""
    return settled(basis._kzs)  # noqa: SLF001


def with_kzs(
    basis: CylindricalWaveBasis, kzs: Float[Numeric, "*batch kzs"]
) -> CylindricalWaveBasis:
    """The same labels over other values of kz, unchecked."""
    return changed(basis, _kzs=kzs)
