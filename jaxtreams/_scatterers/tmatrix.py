"""The T-matrix of spherical waves."""

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, ClassVar, cast

import numpy as np
from jax import Array
from jaxtyping import Float

from jaxtreams._coefficients import largest_degree
from jaxtreams._execution import segment_sum
from jaxtreams._foundation.checks import spoil
from jaxtreams._foundation.types import ArrayLike, IntegersLike, Numeric, Verdict
from jaxtreams._foundation.values import as_integer, as_poltype, is_traced
from jaxtreams._objects import (
    ArrayBase,
    LocalBasis,
    MaterialLike,
    SphericalWaveBasis,
    assemble,
    labels_of,
    over_batch,
    require_poltype,
)
from jaxtreams._observables import (
    Wave,
    completed,
    cross_sections,
    incident_amplitudes,
    may_absorb,
    require_loss_negligible,
)
from jaxtreams._operators import Medium, PhysicsArray, actions, other_poltype
from jaxtreams._particles import (
    Reach,
    Sphere,
    body_of_revolution,
    concentric_layers,
    profile_shape,
    semi_axes,
    sphere_modes,
    spheroid_entries,
    warn_of_few_modes,
)
from jaxtreams._scatterers.clustering import spherical_modes
from jaxtreams._scatterers.interaction import CrossSection
from jaxtreams._scatterers.tmatrix_base import TMatrixBase

_MIE_FROM = 12
"""Above this degree, a spheroid with equal semi-axes is solved as a sphere."""


def _is_round(radiusxy: ArrayLike, radiusz: ArrayLike) -> bool:
    """Two traced values that are equal may still change differently."""
    return radiusxy is radiusz or (
        not is_traced(radiusxy, radiusz) and np.array_equal(radiusxy, radiusz)
    )


class TMatrix(TMatrixBase):
    """The T-matrix of a finite object: from regular to singular spherical waves.

    Args:
        arr: The square matrix (modes, modes).
        ann: A mapping of annotations for each axis.
        **kwargs: `k0`, which is needed; `basis` (by default that of the size); the embedding
            `material` (vacuum); `poltype`; and `lattice` and `kpar` if it is part of an array.

    Cross sections are in the square of the unit of length.
    """

    _basis_class: ClassVar[type] = SphericalWaveBasis
    _space: ClassVar[int] = 3

    if TYPE_CHECKING:
        # A type checker would else make up the constructor of a dataclass.
        __init__ = TMatrixBase.__init__

    @classmethod
    def _default_basis(cls, size: int) -> SphericalWaveBasis:
        return SphericalWaveBasis.default(SphericalWaveBasis.defaultlmax(size))

    @classmethod
    def _joined_modes(cls, bases: Sequence[LocalBasis]) -> tuple[LocalBasis, Verdict]:
        return spherical_modes(bases)

    def _warn_of_few_modes(self, radii: Reach) -> None:
        if radii is not None:
            warn_of_few_modes("lmax", largest_degree(labels_of(self._basis)), self._medium, radii)

    @classmethod
    def _shaped(
        cls, entries: Array, basis: SphericalWaveBasis, medium: Medium, radii: Reach
    ) -> "TMatrix":
        tm = cls._particle(entries, basis, medium, radii)
        cls._warn_of_few_modes(tm, radii)
        return tm

    @classmethod
    def sphere(
        cls,
        lmax: IntegersLike,
        k0: ArrayLike,
        radii: ArrayLike,
        materials: Sequence[MaterialLike] | Numeric,
        poltype: str | None = None,
    ) -> "TMatrix":
        """A sphere, which may be layered and chiral.

        Args:
            lmax: The largest degree; static, and up to 50,000. For the size parameter x = kr it
                needs about x + 4x^⅓ + 2. One far below x gives a warning.
            k0: The vacuum wave number, 2π over the wavelength; real or complex.
            radii: One radius, or those of the layers from the inside out, in the unit of 1/`k0`.
            materials: One for each layer, and the embedding last.
            poltype: "helicity" or "parity"; static.

        Returns:
            The T-matrix about the centre, in `SphericalWaveBasis.default(lmax)`. It stores one
            2 × 2 block for each degree.

        Example:
            >>> sphere = jt.TMatrix.sphere(1, 2.0, 0.3, [4, 1])
            >>> print(sphere.shape, f"{sphere.xs_ext_avg:.4f}")
            (6, 6) 0.0277
        """
        degree = as_integer(lmax, "lmax", minimum=1)
        medium, sizes, media = concentric_layers(k0, radii, materials, poltype)
        basis, lossy = sphere_modes(degree), may_absorb(medium.material)
        warn_of_few_modes("lmax", degree, medium, sizes[-1:])
        data = Sphere.of(degree, medium.poltype, medium.k0, sizes, media, lossy)
        return cls._particle(data, basis, medium, sizes[-1:])

    @classmethod
    def spheroid(
        cls,
        lmax: IntegersLike,
        k0: ArrayLike,
        radiusxy: ArrayLike,
        radiusz: ArrayLike,
        materials: Sequence[MaterialLike] | Numeric,
        poltype: str | None = None,
        *,
        degree: IntegersLike | None = None,
        nodes: IntegersLike | None = None,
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
        if as_integer(lmax, "lmax") > _MIE_FROM and _is_round(radiusxy, radiusz):
            return cls.sphere(lmax, k0, radiusxy, materials, poltype)
        return cls._shaped(*spheroid_entries(lmax, k0, axes, materials, poltype, degree, nodes))

    @classmethod
    def axisymmetric(
        cls,
        lmax: IntegersLike,
        k0: ArrayLike,
        r: Callable[[Array], ArrayLike],
        materials: Sequence[MaterialLike] | Numeric,
        poltype: str | None = None,
        *,
        degree: IntegersLike | None = None,
        nodes: IntegersLike | None = None,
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
        return cls._shaped(*body_of_revolution(lmax, k0, shape, materials, poltype, degree, nodes))

    def _transformed(self, action: actions.Action, **options: ArrayLike) -> ArrayBase | Array:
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
    def xs(self, illu: Wave, flux: ArrayLike = 0.5) -> tuple[CrossSection, CrossSection]:
        """The cross sections for one illumination.

        The embedding must be transparent. A weak loss, as in water, is neglected.

        Args:
            illu: A wave in any basis that expands in this one, or its amplitudes (modes,) or
                (modes, waves). What it does not say, such as `k0`, is taken from the T-matrix.
            flux: The incident flux, in units of |E|²/(Z₀Z); 0.5 for a unit plane wave.

        Returns:
            The scattering and the extinction cross section, in the square of the unit of length.

        Example:
            >>> sphere = jt.TMatrix.sphere(1, 2.0, 0.3, [4 + 1j, 1])
            >>> scattering, extinction = sphere.xs(jt.plane_wave([0, 0, 1], 1))
            >>> print(f"{scattering:.4f} {extinction:.4f}")
            0.0293 0.1045
        """
        return self._cross_sections(illu, flux)

    @over_batch
    def xs_multipoles(
        self, illu: Wave, flux: ArrayLike = 0.5
    ) -> tuple[Float[Array, "..."], Float[Array, "..."]]:
        """`xs` of a global T-matrix by multipole, in an achiral embedding.

        Args:
            illu: As for `xs`.
            flux: As for `xs`.

        Returns:
            Two arrays (lmax, 2): entry [l − 1, 0] is the magnetic part, [l − 1, 1] the electric.
        """
        self._require_global("xs_multipoles")
        if isinstance(illu, PhysicsArray):
            wave = completed(illu, self._axes[1])
        else:
            amplitudes = incident_amplitudes(illu, self._axes[1])
            wave = assemble(PhysicsArray, amplitudes, (self._axes[1], {})[: amplitudes.ndim])
        parity = cast(TMatrix, self.changepoltype("parity"))
        shares, by_degree = TMatrix._shares(parity, wave, flux)
        if by_degree:
            return shares
        l, pol = labels_of(self._basis).array[:, 1], self._basis.pol
        scattering, extinction = (
            segment_sum(x, 2 * (l - 1) + pol, 2 * int(l.max())).reshape(-1, 2, *x.shape[1:])
            for x in shares
        )
        return scattering, extinction

    @property
    def xs_sca_avg(self) -> CrossSection:
        """The scattering cross section of a global T-matrix, averaged over all incidences."""
        return self._average(0)

    @property
    def xs_ext_avg(self) -> CrossSection:
        """The extinction cross section of a global T-matrix, averaged over all incidences.

        Example:
            >>> extinction = lambda k0: jt.TMatrix.sphere(1, k0, 0.3, [4, 1]).xs_ext_avg
            >>> print(jax.vmap(extinction)(jnp.linspace(1, 2, 5)).shape)
            (5,)
        """
        return self._average(1)

    @property
    @over_batch
    def cd(self) -> Float[Array, "..."]:
        """The circular dichroism (A₊ − A₋)/(A₊ + A₋) of the averaged absorption; 0 without loss."""
        self._require_global("cd")
        (response, exact, verdict), medium = self._in_clear_host(), self._medium
        arguments = response, self._basis, medium.ks
        if not exact:
            scattering, extinction, gross = cross_sections.averages(*arguments)
            verdict = verdict * require_loss_negligible(medium, gross, extinction - scattering)
        return spoil(cross_sections.circular_dichroism(self.poltype, *arguments), verdict)

    @property
    @over_batch
    def db(self) -> Float[Array, "..."]:
        """The duality breaking, from 0 to 1: the share of |T|² that changes the helicity."""
        return cross_sections.duality_breaking(self.poltype, *self._global_arguments("db"))

    @property
    @over_batch
    def chi(self) -> Float[Array, "..."]:
        """The electromagnetic chirality, from 0 to 1."""
        return cross_sections.electromagnetic_chirality(
            self.poltype, *self._global_arguments("chi")
        )
