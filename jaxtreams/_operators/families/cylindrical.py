"""Vector cylindrical waves. Equations are those of Beutel et al., CPC 297, 109076 (2024)."""

from typing import ClassVar, cast

import numpy as np
from jax import Array
from jaxtyping import Bool, Complex, Float

from jaxtreams._coefficients import (
    Periodicity,
    by_pol,
    cylindrical_array_to_plane,
    cylindrical_tables,
    largest_order,
    plane_to_cylindrical,
    radial_numbers,
    read_tables,
    same_kz_and_pol,
)
from jaxtreams._execution import jnp
from jaxtreams._foundation.checks import close
from jaxtreams._foundation.tables import take
from jaxtreams._foundation.types import Numeric, RealLike
from jaxtreams._objects import CylindricalWaveBasis, PlaneWaveBasis, kzs_of, labels_of
from jaxtreams._operators.families.base import RadialFamily, Waves, ends
from jaxtreams._operators.matching import same_modes, same_vectors
from jaxtreams._operators.space import (
    K0,
    Amplitudes,
    Angles,
    Ks,
    Matrix,
    PlaneWaves,
    Points,
    about_z,
    phases_at_origins,
    plane_waves,
)
from jaxtreams.special._inner import table_and_gradient

_Y_TO_X = -np.pi / 2, 0.0, 0.0


def _kzs(basis: CylindricalWaveBasis) -> Float[Array, " kzs"]:
    return jnp.asarray(kzs_of(basis))


def cylinder_numbers(
    basis: CylindricalWaveBasis, ks: Ks
) -> tuple[Amplitudes, Amplitudes, Amplitudes]:
    """kz, k_ρ and k of each cylindrical mode."""
    krho = radial_numbers(jnp.asarray(ks), _kzs(basis))[
        labels_of(basis).array[:, 1], basis.pol % len(ks)
    ]
    return basis.kz, krho, by_pol(ks, basis.pol)


def _same_waves(
    modes: CylindricalWaveBasis, ports: PlaneWaveBasis, waves: PlaneWaves
) -> Bool[Numeric, "modes ports"]:
    return close(modes.kz[:, None], waves.kvec[:, 2], waves.k) & (modes.pol[:, None] == ports.pol)


class CylindricalWaves(RadialFamily[CylindricalWaveBasis]):
    """They are periodic along z already, so a lattice is summed across z only."""

    name, basis_class = "cylindrical", CylindricalWaveBasis
    space, line, sheet = 2, "x", ("x", "zx")
    summed_axes: ClassVar[dict[str, str]] = {"x": "x", "zx": "x", "xy": "xy", "xyz": "xy"}
    turned_axes: ClassVar[dict[str, tuple[str, Angles]]] = {
        "y": ("y", _Y_TO_X),
        "yz": ("y", _Y_TO_X),
    }

    def rotation(
        self,
        out: CylindricalWaveBasis,
        source: CylindricalWaveBasis,
        angles: Angles,
        modetype: str | None,
        poltype: str | None,
    ) -> tuple[Matrix, CylindricalWaveBasis]:
        phi, _, psi = about_z(angles)
        return jnp.exp(-1j * source.m * (phi + psi)) * same_modes(out, source), out

    def between_origins(
        self,
        singular: bool,
        poltype: str,
        out: CylindricalWaveBasis | None,
        source: CylindricalWaveBasis,
        ks: Ks,
        periodic: Periodicity | None = None,
    ) -> Matrix:
        (targets, sources), ks = ends(out, source), jnp.asarray(ks)
        out = source if out is None else out
        rows, columns, kzs = labels_of(out), labels_of(source), _kzs(source)
        degree = largest_order(rows) + largest_order(columns)
        table = cylindrical_tables(degree, singular, ks, kzs, targets, sources, periodic)
        same = same_kz_and_pol(rows, _kzs(out), columns, kzs, ks[0])
        return jnp.where(same, read_tables(table, out.pidx, out.m, columns), 0)

    def reached(
        self, out: CylindricalWaveBasis, source: CylindricalWaveBasis, k0: K0
    ) -> Bool[Numeric, " columns"]:
        return cast("Numeric", same_vectors(out.kz[:, None], source.kz[:, None], k0).any(0))

    def from_plane_waves(
        self,
        directions: tuple[int, int],
        poltype: str,
        out: CylindricalWaveBasis,
        source: PlaneWaveBasis,
        k0: K0,
        ks: Ks,
    ) -> tuple[Matrix, Bool[Array, " columns"]]:
        """Eq. (32)."""
        waves = plane_waves(source, k0, ks, directions[1])
        (kx, ky, _), krho = waves.kvec.T, cylinder_numbers(out, ks)[1]
        same = jnp.asarray(_same_waves(out, source, waves))
        matrix = plane_to_cylindrical(out.m[:, None], kx, ky, krho[:, None], waves.scale)
        return jnp.where(same, matrix * phases_at_origins(out, waves.kvec), 0), same.any(0)

    def radiated(
        self,
        direction: int,
        poltype: str,
        out: PlaneWaveBasis,
        source: CylindricalWaveBasis,
        k0: K0,
        ks: Ks,
        normal: Complex[Array, " ports"],
        size: RealLike,
    ) -> Complex[Array, "modes ports"]:
        """Eq. (36)."""
        waves = plane_waves(out, k0, ks, direction)
        (kx, ky, _), krho = waves.kvec.T, cylinder_numbers(source, ks)[1]
        matrix = cylindrical_array_to_plane(
            source.m[:, None], kx, ky, krho[:, None], k0, normal, size
        )
        return jnp.where(_same_waves(source, out, waves), matrix, 0)

    def field_matrix(
        self, kind: int, basis: CylindricalWaveBasis, waves: Waves, points: Points
    ) -> Complex[Array, "points 3 modes"]:
        labels, ks = labels_of(basis), jnp.asarray(waves.ks)
        mmax = largest_order(labels)
        larger = cylindrical_tables(
            mmax + 1,
            bool(kind),
            ks,
            _kzs(basis),
            points,
            jnp.asarray(basis.positions),
            waves.images,
        )
        table, gradient = table_and_gradient(mmax, False, larger)
        mode = slice(None), basis.pidx, labels.array[:, 1], basis.pol % len(ks), basis.m + mmax
        wave, dx, dy = table[mode], gradient[..., 0, :][mode], gradient[..., 1, :][mode]
        kz, krho, k = cylinder_numbers(basis, ks)
        te = jnp.stack([dy, -dx, 0 * wave], 1)
        tm = jnp.stack([1j * kz * dx, 1j * kz * dy, krho * wave], 1) / k
        diverges = take(self.diverges(kind, basis, points), basis.pidx)[:, None]
        return te * waves.alpha + tm * waves.beta + diverges
