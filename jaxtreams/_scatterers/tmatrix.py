"""The T-matrix of spherical waves."""

from collections.abc import Callable, Sequence
from typing import Any, ClassVar

import numpy as np
from jax import Array

from jaxtreams._foundation.checks import spoil
from jaxtreams._foundation.values import ArrayLike, as_integer, as_poltype
from jaxtreams._objects.immutable import over_batch
from jaxtreams._objects.material import MaterialLike, require_poltype
from jaxtreams._objects.spherical_basis import SphericalWaveBasis
from jaxtreams._observables import cross_sections, incident_amplitudes
from jaxtreams._operators import actions
from jaxtreams._operators.physics_array import PhysicsArray
from jaxtreams._operators.poltype import other_poltype
from jaxtreams._particles import (
    Sphere,
    body_of_revolution,
    concentric_layers,
    profile_shape,
    semi_axes,
    spheroid_entries,
)
from jaxtreams._scatterers.tmatrix_base import TMatrixBase


class TMatrix(TMatrixBase):
    """The T-matrix of a finite object: from regular to singular spherical waves.

    Args:
        arr: The square matrix.
        ann: A mapping of annotations for each axis.
        **kwargs: `k0`, which is needed; `basis` (by default that of the size); the embedding
            `material` (vacuum); `poltype`; and `lattice` and `kpar` if it is part of an array.

    Cross sections are in the square of the unit of length.
    """

    _basis_class: ClassVar[type] = SphericalWaveBasis
    _space: ClassVar[int] = 3

    @classmethod
    def _default_basis(cls, size: int) -> SphericalWaveBasis:
        return SphericalWaveBasis.default(SphericalWaveBasis.defaultlmax(size))

    @classmethod
    def sphere(
        cls,
        lmax: int,
        k0: ArrayLike,
        radii: ArrayLike,
        materials: Sequence[MaterialLike],
        poltype: str | None = None,
    ) -> "TMatrix":
        """A sphere, which may be layered and chiral.

        Args:
            lmax: The largest degree; static.
            k0: The vacuum wave number, real or complex.
            radii: One radius, or those of the layers from the inside out.
            materials: One for each layer, and the embedding last.
            poltype: "helicity" or "parity"; static.
        """
        lmax = as_integer(lmax, "lmax", minimum=1)
        medium, radii, media = concentric_layers(k0, radii, materials, poltype)
        basis = SphericalWaveBasis.default(lmax)
        data = Sphere.of(lmax, medium.poltype, medium.k0, radii, media)
        return cls._particle(data, basis, medium, radii[-1:])

    @classmethod
    def spheroid(
        cls,
        lmax: int,
        k0: ArrayLike,
        radiusxy: ArrayLike,
        radiusz: ArrayLike,
        materials: Sequence[MaterialLike],
        poltype: str | None = None,
        *,
        degree: int | None = None,
        nodes: int | None = None,
    ) -> "TMatrix":
        """A spheroid about z, which may be a needle or a disk, magnetic or chiral.

        It warns if its estimate of the error, relative at each degree, is above 1e-4.

        Args:
            lmax: The largest degree of the result; static.
            k0: The vacuum wave number, real or complex.
            radiusxy: The semi-axis across z, in the unit of 1/`k0`.
            radiusz: The semi-axis along z.
            materials: The particle and the embedding.
            poltype: "helicity" or "parity"; static.
            degree: The static internal degree; by default `lmax` + 18, and at least 32. Outside
                `jit` and `vmap`, a default that is too low is raised by up to 32.
            nodes: The static number of quadrature points; 8 × `degree` by default.

        Returns:
            The T-matrix about the centre, in `SphericalWaveBasis.default(lmax)`.
        """
        axes = semi_axes(radiusxy, radiusz)
        return cls._particle(*spheroid_entries(lmax, k0, axes, materials, poltype, degree, nodes))

    @classmethod
    def axisymmetric(
        cls,
        lmax: int,
        k0: ArrayLike,
        r: Callable[[Any], ArrayLike],
        materials: Sequence[MaterialLike],
        poltype: str | None = None,
        *,
        degree: int | None = None,
        nodes: int | None = None,
    ) -> "TMatrix":
        """A body of revolution about z, by the extended boundary condition method.

        It warns if the last two internal degrees change the result by more than 1e-4.

        Args:
            lmax: The largest degree of the result; static.
            k0: The vacuum wave number, real or complex.
            r: The radius as a smooth JAX function of the polar angle, from 0 to π.
            materials: The particle and the embedding.
            poltype: "helicity" or "parity"; static.
            degree: The static internal degree; `lmax` + 14 by default.
            nodes: The static number of quadrature points; 8 × `degree` by default.
        """
        shape = profile_shape(r)
        return cls._particle(
            *body_of_revolution(lmax, k0, shape, materials, poltype, degree, nodes)
        )

    def _transformed(self, action: actions.Action, **options: Any) -> Any:
        if options or not isinstance(self._data, Sphere):
            return super()._transformed(action, **options)
        if isinstance(action, actions.Rotation):
            action.inverse()  # Only to check the angles.
            return self
        if not isinstance(action, actions.PoltypeChange) or isinstance(
            action.poltype, tuple | list
        ):
            return super()._transformed(action)
        poltype = as_poltype(action.poltype or other_poltype(self.poltype))
        if poltype == self.poltype:
            return self
        data = require_poltype(self._data.in_other_poltype(), poltype, self._medium.material)
        return self._changed(_data=data).replace(poltype=poltype)

    @over_batch
    def xs(self, illu: Any, flux: ArrayLike = 0.5) -> tuple[Array, Array]:
        """The scattering and the extinction cross section, in a transparent embedding.

        Args:
            illu: A wave in any basis that expands in this one, or its amplitudes.
            flux: The incident flux, in units of |E|²/(Z₀Z); 0.5 for a unit plane wave.
        """
        return self._totals(*self._response(illu), flux)

    @over_batch
    def xs_multipoles(self, illu: Any, flux: ArrayLike = 0.5) -> tuple[Array, Array]:
        """`xs` of a global T-matrix by multipole, in an achiral embedding.

        Both arrays are (lmax, 2): entry [l − 1, 0] is the magnetic part, [l − 1, 1] the electric.
        """
        basis = self._global_arguments("xs_multipoles")[1]
        parity, amplitudes = self.changepoltype("parity"), incident_amplitudes(illu, self._axes[1])
        wave = PhysicsArray._of(amplitudes, (self._axes[1], {})[: amplitudes.ndim])
        groups = 2 * (basis.l - 1) + basis.pol == np.arange(2 * basis.l.max())[:, None]
        scattering, extinction = (
            (groups @ share).reshape(-1, 2, *share.shape[1:])
            for share in parity._shares(*parity._response(wave), flux)
        )
        return scattering, extinction

    @property
    def xs_sca_avg(self) -> Array:
        """The scattering cross section of a global T-matrix, averaged over all incidences."""
        return self._average(0)

    @property
    def xs_ext_avg(self) -> Array:
        """The extinction cross section of a global T-matrix, averaged over all incidences."""
        return self._average(1)

    @property
    @over_batch
    def cd(self) -> Array:
        """The circular dichroism (A₊ − A₋)/(A₊ + A₋) of the averaged absorption; 0 without loss."""
        arguments = self._global_arguments("cd")
        verdict = cross_sections.require_transparent(arguments[2])
        return spoil(cross_sections.circular_dichroism(self.poltype, *arguments), verdict)

    @property
    @over_batch
    def db(self) -> Array:
        """The duality breaking, from 0 to 1: the share of |T|² that changes the helicity."""
        return cross_sections.duality_breaking(self.poltype, *self._global_arguments("db"))

    @property
    @over_batch
    def chi(self) -> Array:
        """The electromagnetic chirality, from 0 to 1."""
        return cross_sections.electromagnetic_chirality(
            self.poltype, *self._global_arguments("chi")
        )
