"""What a family of waves must be able to do. Methods that return arrays run inside `jit`."""

import abc
from typing import ClassVar, Generic, NamedTuple, TypeAlias, TypeVar

import numpy as np
from jax import Array
from jaxtyping import Bool, Complex, Float

from jaxtreams._coefficients import Periodicity
from jaxtreams._execution import jnp
from jaxtreams._foundation.arithmetic import broadcast_map
from jaxtreams._foundation.chunks import in_chunks
from jaxtreams._foundation.types import Numeric, RealLike
from jaxtreams._objects import (
    Axis,
    BasisSet,
    Lattice,
    LatticeLike,
    LocalBasis,
    PlaneWaveBasis,
    PlaneWaveBasisByComp,
    WaveVector,
    WaveVectorLike,
    as_lattice,
    with_positions,
)
from jaxtreams._operators.periodic import periodicity, require_given, restricted
from jaxtreams._operators.space import (
    K0,
    Angles,
    Ks,
    Matrix,
    Points,
    as_radial_type,
    outgoing_normal,
    phases_at_origins,
    plane_waves,
)

Basis = TypeVar("Basis", bound=BasisSet)
Local = TypeVar("Local", bound=LocalBasis)

PortMatrices: TypeAlias = tuple[Complex[Array, "modes ports"], Complex[Array, "ports modes"]]


class Waves(NamedTuple):
    """The modes of a basis as α M + β N, with one α and one β for each mode."""

    k0: Numeric
    ks: Numeric
    alpha: Numeric
    beta: Numeric
    images: Periodicity | None
    """The lattice on which they repeat, if any."""


def ends(out: LocalBasis | None, source: LocalBasis) -> tuple[Array | None, Array]:
    """The targets and the sources of a table of translations; None is `source`."""
    return None if out is None else jnp.asarray(out.positions), jnp.asarray(source.positions)


class Family(abc.ABC, Generic[Basis]):
    """Solutions of the wave equation in one system of coordinates."""

    name: ClassVar[str]
    basis_class: ClassVar[type[BasisSet]]
    mixes_parity: ClassVar[bool] = False
    """Whether a translation couples M and N, so that its matrix depends on `poltype`."""
    turns_basis: ClassVar[bool] = False
    """Whether a rotation leads to another basis."""

    @abc.abstractmethod
    def kind(self, basis: Basis, modetype: str | None) -> tuple[int, str | None]:
        """The mode type as the number that kernels take, and with its default filled in."""

    def sense(self, basis: Basis, modetype: str | None) -> tuple[int, str | None]:
        """As `kind`, where the mode type picks the direction of the waves; else 1 and None."""
        return 1, None

    @abc.abstractmethod
    def rotation(
        self, out: Basis, source: Basis, angles: Angles, modetype: str | None, poltype: str | None
    ) -> tuple[Matrix, Basis]:
        """The matrix of z-y-z Euler angles and the basis of its rows; called outside `jit`."""

    @abc.abstractmethod
    def translation(
        self,
        direction: int,
        poltype: str,
        out: Basis,
        source: Basis,
        k0: K0,
        ks: Ks,
        r: Float[Array, "*batch 3"],
    ) -> Complex[Array, "*batch rows columns"]:
        """The matrices that move each origin by `r`."""

    @abc.abstractmethod
    def from_plane_waves(
        self,
        directions: tuple[int, int],
        poltype: str,
        out: Basis,
        source: PlaneWaveBasis,
        k0: K0,
        ks: Ks,
    ) -> tuple[Matrix, Bool[Array, " columns"] | None]:
        """The matrix from plane waves to these, and which it reaches, unless that is all."""

    @abc.abstractmethod
    def field_matrix(
        self, kind: int, basis: Basis, waves: Waves, points: Points
    ) -> Complex[Array, "points 3 modes"]:
        """The Cartesian field of each mode."""

    def field_values(
        self, kind: int, basis: Basis, waves: Waves, points: Points
    ) -> Complex[Array, "points 3"]:
        """The sum of `field_matrix` over the modes, without that matrix."""
        entries = 3 * len(basis) * (1 if waves.images is None else 30)
        return in_chunks(
            lambda chunk: self.field_matrix(kind, basis, waves, chunk).sum(-1),
            points,
            entries,
        )

    def images(
        self, kind: int, lattice: Lattice | None, kpar: WaveVector | None
    ) -> Periodicity | None:
        """The lattice to sum over for a periodic field; None if the modes are periodic already."""
        return None

    def without_poltype(self, *axes: Axis) -> list[Axis]:
        """The annotations of a translation, which may hold for both polarisation types."""
        return [{k: v for k, v in a.items() if self.mixes_parity or k != "poltype"} for a in axes]


class RadialFamily(Family[Local]):
    """Waves about origins, which are regular or singular there."""

    space: ClassVar[int]
    """The number of coordinates in which distances count."""
    line: ClassVar[str]
    """The axis of a lattice that is given as a bare pitch."""
    summed_axes: ClassVar[dict[str, str]]
    """For each alignment that the lattice sums know, the axes along which they run."""
    turned_axes: ClassVar[dict[str, tuple[str, Angles]]]
    """The same for the other alignments, with the rotation that leads to a known one."""
    sheet: ClassVar[tuple[str, str]]
    """The usual alignment of a lattice that radiates plane waves, and that of its ports."""

    def kind(self, basis: Local, modetype: str | None) -> tuple[int, str]:
        return int(as_radial_type(modetype)), modetype or "regular"

    @abc.abstractmethod
    def between_origins(
        self,
        singular: bool,
        poltype: str,
        out: Local | None,
        source: Local,
        ks: Ks,
        periodic: Periodicity | None = None,
    ) -> Matrix:
        """The waves of every origin of `source`, about every origin of `out`; None is `source`."""

    @abc.abstractmethod
    def radiated(
        self,
        direction: int,
        poltype: str,
        out: PlaneWaveBasis,
        source: Local,
        k0: K0,
        ks: Ks,
        normal: Complex[Array, " ports"],
        size: RealLike,
    ) -> Complex[Array, "modes ports"]:
        """The diffraction orders of a sheet of singular waves at the origin.

        `normal` is the outgoing wave number across the sheet, and `size` that of its cell.
        """

    def at_ports(
        self,
        poltype: str,
        modes: Local,
        ports: PlaneWaveBasisByComp,
        k0: K0,
        ks: Ks,
        size: RealLike,
    ) -> dict[int, PortMatrices]:
        """For each direction, the matrices from `ports` to a sheet of `modes`, and back."""

        def both(direction: int) -> PortMatrices:
            normal, kvec = outgoing_normal(ports, ks), plane_waves(ports, k0, ks, direction).kvec
            emitted = self.radiated(direction, poltype, ports, modes, k0, ks, normal, size)
            received = self.from_plane_waves((1, direction), poltype, modes, ports, k0, ks)[0]
            return received, (emitted * phases_at_origins(modes, -kvec)).T

        return {direction: both(direction) for direction in (1, -1)}

    def reached(self, out: Local, source: Local, k0: K0) -> Bool[Numeric, " columns"] | None:
        """Which modes of `source` have an expansion in `out`, unless that is all."""
        return None

    def translation(
        self,
        direction: int,
        poltype: str,
        out: Local,
        source: Local,
        k0: K0,
        ks: Ks,
        r: Float[Array, "*batch 3"],
    ) -> Complex[Array, "*batch rows columns"]:
        def by(r: Array) -> Array:
            moved = with_positions(out, jnp.broadcast_to(r, out.positions.shape))
            fixed = with_positions(source, np.zeros(source.positions.shape))
            matrix = self.between_origins(False, poltype, moved, fixed, ks)
            return jnp.where(jnp.asarray(out.pidx)[:, None] == source.pidx, matrix, 0)

        return broadcast_map(by, (r,), (1,))

    def summed_lattice(
        self, lattice: LatticeLike | None, kpar: WaveVectorLike | None
    ) -> tuple[Lattice, WaveVector]:
        """The lattice over which these waves are summed, and the Bloch vector."""
        lattice, kpar = as_lattice(require_given(lattice), self.line), require_given(kpar)
        if lattice.alignment not in self.summed_axes:
            options = ", ".join(map(repr, self.summed_axes))
            raise ValueError(
                f"lattice must lie along {options} for {self.name} waves, got {lattice.alignment!r}"
            )
        return restricted(lattice, kpar, self.summed_axes[lattice.alignment])

    def images(
        self, kind: int, lattice: Lattice | None, kpar: WaveVector | None
    ) -> Periodicity | None:
        if not kind:
            raise ValueError("periodic=True needs a scattered wave, with modetype 'singular'")
        if lattice is not None and not set(lattice.alignment) & set("xyz"[: self.space]):
            return None
        return periodicity(*self.summed_lattice(lattice, kpar))

    def diverges(self, kind: int, basis: Local, points: Points) -> Float[Array, "points origins"]:
        """NaN at the origin of a singular wave, else 0."""
        offsets = (points[:, None] - basis.positions)[..., : self.space]
        return jnp.where((offsets == 0).all(-1) & bool(kind), jnp.nan, 0)
