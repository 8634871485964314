"""The T-matrix of cylindrical waves."""

from collections.abc import Sequence
from typing import ClassVar

from jaxtyping import Inexact

from jaxtreams._coefficients import largest_order
from jaxtreams._foundation.limits import require_matrix
from jaxtreams._foundation.types import ArrayLike, IntegersLike, Numeric, Verdict
from jaxtreams._foundation.values import as_integer
from jaxtreams._objects import (
    CylindricalWaveBasis,
    LocalBasis,
    MaterialLike,
    annotations_of,
    kzs_of,
    labels_of,
    over_batch,
    rows_of,
)
from jaxtreams._observables import Wave
from jaxtreams._particles import Reach, concentric_layers, cylinder_matrix, warn_of_few_modes
from jaxtreams._scatterers.clustering import cylindrical_modes
from jaxtreams._scatterers.interaction import CrossSection
from jaxtreams._scatterers.sizes import reach_about
from jaxtreams._scatterers.solved_state import as_solved
from jaxtreams._scatterers.tmatrix import TMatrix
from jaxtreams._scatterers.tmatrix_base import TMatrixBase, radii_of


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
    def _joined_modes(cls, bases: Sequence[CylindricalWaveBasis]) -> tuple[LocalBasis, Verdict]:  # pyright: ignore[reportIncompatibleMethodOverride]
        return cylindrical_modes(bases)

    def _warn_of_few_modes(self, radii: Reach) -> None:
        basis = self._axes[0]["basis"]
        if radii is not None:
            largest = largest_order(labels_of(basis))
            warn_of_few_modes("mmax", largest, self._medium, radii, kzs_of(basis))

    @classmethod
    def cylinder(
        cls,
        kzs: ArrayLike,
        mmax: IntegersLike,
        k0: ArrayLike,
        radii: ArrayLike,
        materials: Sequence[MaterialLike] | Numeric,
        poltype: str | None = None,
    ) -> "TMatrixC":
        """An infinite cylinder along z, which may be layered and chiral.

        Args:
            kzs: One axial wave number, or several.
            mmax: The largest order; static. One far below the size parameter gives a warning.
            k0: The vacuum wave number, real or complex.
            radii: One radius, or those of the layers from the inside out, in the unit of 1/`k0`.
            materials: One for each layer, and the embedding last.
            poltype: "helicity" or "parity"; static.

        Returns:
            The T-matrix about the axis, in `CylindricalWaveBasis.default(kzs, mmax)`.

        Example:
            >>> rod = jt.TMatrixC.cylinder(0, 1, 2.0, 0.3, [4, 1])
            >>> print(f"{rod.xw_ext_avg:.4f}")
            0.7016
        """
        largest = as_integer(mmax, "mmax", minimum=0)
        medium, sizes, media = concentric_layers(k0, radii, materials, poltype)
        basis = CylindricalWaveBasis.default(kzs, largest)
        require_matrix(len(basis), len(basis), "lower mmax")
        warn_of_few_modes("mmax", largest, medium, sizes[-1:], kzs_of(basis))
        data = cylinder_matrix(largest, medium.poltype, kzs_of(basis), medium.k0, sizes, media)
        return cls._particle(data, basis, medium, sizes[-1:])

    @classmethod
    @over_batch
    def from_array(
        cls, tm: TMatrix, basis: CylindricalWaveBasis, *, eta: ArrayLike = 0
    ) -> "TMatrixC":
        """A chain along z, as solved by `tm.latticeinteraction.solve`, in its diffraction orders.

        Args:
            tm: The solved chain.
            basis: Its orders, about one origin or about one for each particle of the cell.
            eta: It has no effect.

        Returns:
            The chain as one scatterer of cylindrical waves.
        """
        if not isinstance(tm, TMatrix) or rows_of(tm).get("lattice") is None:
            raise ValueError(
                "tm must be a chain: call tm.latticeinteraction.solve(period, kz) first"
            )
        if not isinstance(basis, CylindricalWaveBasis):
            raise TypeError(f"basis must be a CylindricalWaveBasis, got {basis!r}")
        chain = tm.expand.apply_right(basis).expandlattice(basis=basis)
        periodic = {key: rows_of(tm)[key] for key in ("lattice", "kpar")}
        axes = [{**axis, **periodic} for axis in annotations_of(chain)]
        radii = reach_about(basis, rows_of(tm)["basis"], radii_of(tm), 2)
        return as_solved(cls._of(chain.array, axes, radii), not basis.isglobal)

    @property
    @over_batch
    def krhos(self) -> Inexact[Numeric, "... modes"]:
        """The radial wave number of each mode in the embedding."""
        return self._medium.material.krhos(self._medium.k0, self.basis.kz, self.basis.pol)

    @over_batch
    def xw(self, illu: Wave, flux: ArrayLike = 0.5) -> tuple[CrossSection, CrossSection]:
        """The scattering and the extinction cross width; see `TMatrix.xs`."""
        return self._cross_sections(illu, flux)

    @property
    def xw_sca_avg(self) -> CrossSection:
        """The scattering cross width, averaged over azimuth, polarisation and propagating kz."""
        return self._average(0)

    @property
    def xw_ext_avg(self) -> CrossSection:
        """The extinction cross width, averaged over azimuth, polarisation and propagating kz."""
        return self._average(1)
