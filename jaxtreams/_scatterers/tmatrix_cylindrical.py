"""The T-matrix of cylindrical waves."""

from collections.abc import Sequence
from typing import Any, ClassVar

from jax import Array

from jaxtreams._foundation.limits import require_matrix
from jaxtreams._foundation.values import ArrayLike, Value, as_integer
from jaxtreams._objects.cylindrical_basis import CylindricalWaveBasis
from jaxtreams._objects.immutable import over_batch
from jaxtreams._objects.material import MaterialLike
from jaxtreams._particles import concentric_layers, cylinder_matrix
from jaxtreams._scatterers.tmatrix import TMatrix
from jaxtreams._scatterers.tmatrix_base import TMatrixBase


class TMatrixC(TMatrixBase):
    """The T-matrix of an object that is uniform or periodic along z, in cylindrical waves.

    The arguments are those of `TMatrix`. Cross widths are in the unit of length.
    """

    _basis_class: ClassVar[type] = CylindricalWaveBasis
    _space: ClassVar[int] = 2

    @classmethod
    def _default_basis(cls, size: int) -> CylindricalWaveBasis:
        return CylindricalWaveBasis.default(0, CylindricalWaveBasis.defaultmmax(size))

    @classmethod
    def cylinder(
        cls,
        kzs: ArrayLike,
        mmax: int,
        k0: ArrayLike,
        radii: ArrayLike,
        materials: Sequence[MaterialLike],
        poltype: str | None = None,
    ) -> "TMatrixC":
        """An infinite cylinder along z, which may be layered and chiral.

        Args:
            kzs: One axial wave number, or several.
            mmax: The largest order; static.
            k0: The vacuum wave number, real or complex.
            radii: One radius, or those of the layers from the inside out.
            materials: One for each layer, and the embedding last.
            poltype: "helicity" or "parity"; static.
        """
        mmax = as_integer(mmax, "mmax", minimum=0)
        medium, radii, media = concentric_layers(k0, radii, materials, poltype)
        basis = CylindricalWaveBasis.default(kzs, mmax)
        require_matrix(len(basis), len(basis), "lower mmax")
        data = cylinder_matrix(mmax, medium.poltype, basis._kzs, medium.k0, radii, media)
        return cls._particle(data, basis, medium, radii[-1:])

    @classmethod
    @over_batch
    def from_array(
        cls, tm: TMatrix, basis: CylindricalWaveBasis, *, eta: ArrayLike = 0
    ) -> "TMatrixC":
        """A chain along z, as solved by `tm.latticeinteraction.solve`, in its diffraction orders.

        `basis` has one origin, or one for each particle of the cell. `eta` has no effect.
        """
        if not isinstance(tm, TMatrix) or tm._rows.get("lattice") is None:
            raise ValueError(
                "tm must be a chain: call tm.latticeinteraction.solve(period, kz) first"
            )
        if not isinstance(basis, CylindricalWaveBasis):
            raise TypeError(f"basis must be a CylindricalWaveBasis, got {basis!r}")
        chain = tm.expand.apply_right(basis).expandlattice(basis=basis)
        periodic = {key: tm._rows[key] for key in ("lattice", "kpar")}
        return cls._of(chain.array, [{**axis, **periodic} for axis in chain._axes])

    @property
    def krhos(self) -> Value:
        """The radial wave number of each mode in the embedding."""
        return over_batch(
            lambda tm: tm._medium.material.krhos(tm._medium.k0, tm._basis.kz, tm._basis.pol)
        )(self)

    @over_batch
    def xw(self, illu: Any, flux: ArrayLike = 0.5) -> tuple[Array, Array]:
        """The scattering and the extinction cross width; see `TMatrix.xs`."""
        return self._totals(*self._response(illu), flux)

    @property
    def xw_sca_avg(self) -> Array:
        """The scattering cross width, averaged over azimuth, polarisation and propagating kz."""
        return self._average(0)

    @property
    def xw_ext_avg(self) -> Array:
        """The extinction cross width, averaged over azimuth, polarisation and propagating kz."""
        return self._average(1)
