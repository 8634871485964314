"""Vector plane waves, by their direction or by two components of their wave vector."""

from functools import partial

from jax import Array
from jaxtyping import Bool, Complex, Float

from jaxtreams._coefficients import join, rotated_plane_wave
from jaxtreams._execution import jnp, kernel
from jaxtreams._foundation.types import Numeric
from jaxtreams._foundation.values import as_poltype
from jaxtreams._objects import (
    PlaneWaveBasis,
    PlaneWaveBasisByComp,
    as_direction,
    on_lattice,
    turns_of,
    vectors_of,
    with_vectors,
)
from jaxtreams._operators.families.base import Family, Waves
from jaxtreams._operators.matching import same_but_for_pol, same_modes, same_vectors
from jaxtreams._operators.periodic import rotated_periodicity
from jaxtreams._operators.space import (
    K0,
    Angles,
    Ks,
    Matrix,
    Points,
    about_z,
    euler_matrix,
    plane_waves,
)
from jaxtreams.special._inner import polarisations


@partial(kernel, static_argnums=(0, 1))
def plane_rotation(
    direction: int,
    poltype: str,
    basis: PlaneWaveBasis,
    rotation: Float[Array, "3 3"],
    k0: K0,
    ks: Ks,
) -> Matrix:
    """The matrix from the waves of `basis` to those with the rotated wave vectors."""
    parts = rotated_plane_wave(rotation, *plane_waves(basis, k0, ks, direction))
    return join(*parts, basis.pol[:, None], basis.pol, poltype) * same_but_for_pol(basis, basis)


def _rotated_basis(basis: PlaneWaveBasis, rotation: Float[Numeric, "3 3"]) -> PlaneWaveBasis:
    if not isinstance(basis, PlaneWaveBasisByComp):
        return with_vectors(basis, vectors_of(basis) @ rotation.T)
    if basis.alignment != "xy":
        raise ValueError(
            f"basis must have the alignment 'xy' to be rotated, got {basis.alignment!r}"
        )
    turned = with_vectors(basis, vectors_of(basis) @ rotation[:2, :2].T)
    return on_lattice(turned, *rotated_periodicity(basis.lattice, basis.kpar, rotation))


class PlaneWaveFamily(Family[PlaneWaveBasis]):
    """Only ports, which lack the third component, have a mode type: "up" or "down"."""

    name, basis_class, turns_basis = "plane", PlaneWaveBasis, True

    def kind(self, basis: PlaneWaveBasis, modetype: str | None) -> tuple[int, str | None]:
        if isinstance(basis, PlaneWaveBasisByComp):
            return as_direction(modetype), modetype or "up"
        return 1, None

    sense = kind

    def rotation(
        self,
        out: PlaneWaveBasis,
        source: PlaneWaveBasis,
        angles: Angles,
        modetype: str | None,
        poltype: str | None,
    ) -> tuple[Matrix, PlaneWaveBasis]:
        """A wave along z only changes its phase, by `modetype` and `poltype`."""
        euler = euler_matrix(
            *(about_z(angles) if isinstance(source, PlaneWaveBasisByComp) else angles)
        )
        # The result does not depend on the medium, so any wave number beyond all orders serves.
        size = abs(vectors_of(source)).max(initial=0)
        k, direction = 2 * size + (size == 0), self.kind(source, modetype)[0]
        matrix = plane_rotation(direction, as_poltype(poltype), source, euler, k, k[None] + 0j)
        turned = _rotated_basis(source, euler)
        if out is source:
            return matrix, turned
        return jnp.matmul(same_modes(out, turned), matrix), out

    def translation(
        self,
        direction: int,
        poltype: str,
        out: PlaneWaveBasis,
        source: PlaneWaveBasis,
        k0: K0,
        ks: Ks,
        r: Float[Array, "*batch 3"],
    ) -> Complex[Array, "*batch rows columns"]:
        kvec = plane_waves(source, k0, ks, direction).kvec
        phase = jnp.exp(1j * (kvec * r[..., None, :]).sum(-1))
        return jnp.where(same_modes(out, source, k0), phase[..., None, :], 0)

    def from_plane_waves(
        self,
        directions: tuple[int, int],
        poltype: str,
        out: PlaneWaveBasis,
        source: PlaneWaveBasis,
        k0: K0,
        ks: Ks,
    ) -> tuple[Matrix, Bool[Array, " columns"]]:
        # Near grazing incidence the normal component magnifies rounding, so only its sign counts.
        turns = next((turns_of(b) for b in (out, source) if isinstance(b, PlaneWaveBasisByComp)), 0)
        rows, columns = (
            jnp.roll(plane_waves(basis, k0, ks, direction).kvec, -turns, -1)
            for basis, direction in zip((out, source), directions, strict=True)
        )
        same_side = (rows[:, None, 2] * columns[:, 2].conj()).real >= 0
        same = same_side & same_vectors(rows[:, :2], columns[:, :2], ks[0])
        same = same & (out.pol[:, None] == source.pol)
        return same * 1.0, same.any(0)

    def field_matrix(
        self, kind: int, basis: PlaneWaveBasis, waves: Waves, points: Points
    ) -> Complex[Array, "points 3 modes"]:
        modes = plane_waves(basis, waves.k0, waves.ks, kind)
        te, tm = polarisations(*modes)
        phases = jnp.exp(1j * points @ modes.kvec.T)
        return (te.T * waves.alpha + tm.T * waves.beta) * phases[:, None]
