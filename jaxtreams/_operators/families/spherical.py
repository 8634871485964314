"""Vector spherical waves. Equations are those of Beutel et al., CPC 297, 109076 (2024)."""

from collections.abc import Callable
from functools import cache, partial
from typing import ClassVar

import numpy as np
import scipy
from jax import Array
from jaxtyping import Complex

from jaxtreams._coefficients import (
    POLS,
    Periodicity,
    join,
    largest_degree,
    mirrored,
    pair_tables,
    plane_to_spherical,
    spherical_array_and_plane,
    spherical_array_to_plane,
    superpose,
    translation_matrix,
)
from jaxtreams._execution import jnp, kernel
from jaxtreams._foundation.arithmetic import once, short_sum
from jaxtreams._foundation.branch import nonzero_component, tangential_square
from jaxtreams._foundation.chunks import in_chunks
from jaxtreams._foundation.limits import require_matrix
from jaxtreams._foundation.pointwise import exponential
from jaxtreams._foundation.tables import Labels, SparseMap, distinct, entry, take
from jaxtreams._foundation.types import RealLike
from jaxtreams._objects import (
    PlaneWaveBasis,
    PlaneWaveBasisByComp,
    SphericalWaveBasis,
    labels_of,
    origin_count,
    vectors_of,
)
from jaxtreams._operators.families.base import PortMatrices, RadialFamily, Waves, ends
from jaxtreams._operators.space import (
    K0,
    Angles,
    Ks,
    Matrix,
    Points,
    phases_at_origins,
    plane_waves,
)
from jaxtreams.special import wignerd
from jaxtreams.special._inner import spherical_gradient, transverse_harmonics

_FORWARD, _BACKWARD = (0.0, np.pi / 2, np.pi / 2), (-np.pi / 2, -np.pi / 2, 0.0)
"""The rotation that takes x to y, y to z and z to x, and its inverse."""


@cache
def _vector_waves(lmax: int, transpose: bool) -> SparseMap:
    """From the table of `lmax` + 1 to M and N = ∇ × M / k: rows (component, M or N, l and m)."""
    harmonic, gradient = transverse_harmonics(lmax), spherical_gradient(lmax)
    padding = scipy.sparse.eye_array((lmax + 1) ** 2, (lmax + 2) ** 2)
    waves = [
        scipy.sparse.vstack(
            [
                harmonic[i] @ padding,
                harmonic[i - 1] @ gradient[i - 2] - harmonic[i - 2] @ gradient[i - 1],
            ]
        )
        for i in range(3)
    ]
    return SparseMap.of(scipy.sparse.vstack([w.T if transpose else w for w in waves]))


@partial(kernel, static_argnums=(0, 1))
def _wigner_matrix(
    out: Labels, source: Labels, phi: RealLike, theta: RealLike, psi: RealLike
) -> Matrix:
    rows, columns = out.array, source.array
    i, j = np.nonzero((rows[:, None, [0, 1, 3]] == columns[:, [0, 1, 3]]).all(-1))
    values = wignerd(rows[i, 1], rows[i, 2], columns[j, 2], phi, theta, psi)
    return jnp.zeros((len(rows), len(columns)), complex).at[i, j].add(values)


def spherical_rows(
    coefficients: Callable[..., tuple[Array, Array]],
    direction: int,
    poltype: str,
    modes: SphericalWaveBasis,
    ports: PlaneWaveBasis,
    k0: K0,
    ks: Ks,
) -> Complex[Array, "modes ports"]:
    """`coefficients(l, m, *waves)` between spherical modes and plane waves.

    Each l and m is computed once for all origins, and downward ports mirror the upward ones.
    """
    distinct_modes, which = distinct(labels_of(modes).array[:, 1:3])
    l, m = distinct_modes[:, :1], distinct_modes[:, 1:]
    mirror = direction < 0 and isinstance(ports, PlaneWaveBasisByComp) and ports.alignment == "xy"
    parts = coefficients(l, m, *plane_waves(ports, k0, ks, 1 if mirror else direction))
    same, opposite = (take(x, which, 0) for x in (mirrored(l, m, parts) if mirror else parts))
    return join(same, opposite, modes.pol[:, None], ports.pol, poltype)


class SphericalWaves(RadialFamily[SphericalWaveBasis]):
    """All their fields and translations are static linear maps of one table of scalar waves."""

    name, basis_class, mixes_parity = "spherical", SphericalWaveBasis, True
    space, line, sheet = 3, "z", ("xy", "xy")
    summed_axes: ClassVar[dict[str, str]] = {"z": "z", "xy": "xy", "xyz": "xyz"}
    turned_axes: ClassVar[dict[str, tuple[str, Angles]]] = {
        "x": ("x", _BACKWARD),
        "y": ("y", _FORWARD),
        "yz": ("yz", _BACKWARD),
        "zx": ("zx", _FORWARD),
    }

    def rotation(
        self,
        out: SphericalWaveBasis,
        source: SphericalWaveBasis,
        angles: Angles,
        modetype: str | None,
        poltype: str | None,
    ) -> tuple[Matrix, SphericalWaveBasis]:
        require_matrix(len(out), len(source))
        return _wigner_matrix(labels_of(out), labels_of(source), *angles), out

    def between_origins(
        self,
        singular: bool,
        poltype: str,
        out: SphericalWaveBasis | None,
        source: SphericalWaveBasis,
        ks: Ks,
        periodic: Periodicity | None = None,
    ) -> Matrix:
        (targets, sources), ks = ends(out, source), jnp.asarray(ks)
        out = source if out is None else out
        rows, columns = labels_of(out), labels_of(source)
        degree = largest_degree(rows) + largest_degree(columns)
        table = pair_tables(degree, singular, ks, targets, sources, periodic)
        return translation_matrix(rows, columns, table, poltype)

    def from_plane_waves(
        self,
        directions: tuple[int, int],
        poltype: str,
        out: SphericalWaveBasis,
        source: PlaneWaveBasis,
        k0: K0,
        ks: Ks,
    ) -> tuple[Matrix, None]:
        """Eq. (31)."""
        waves = plane_waves(source, k0, ks, directions[1])
        rows = spherical_rows(plane_to_spherical, directions[1], poltype, out, source, k0, ks)
        return rows * phases_at_origins(out, waves.kvec), None

    def radiated(
        self,
        direction: int,
        poltype: str,
        out: PlaneWaveBasis,
        source: SphericalWaveBasis,
        k0: K0,
        ks: Ks,
        normal: Complex[Array, " ports"],
        size: RealLike,
    ) -> Complex[Array, "modes ports"]:
        """Eq. (35)."""
        coefficients = partial(spherical_array_to_plane, normal=normal, area=size)
        return spherical_rows(coefficients, direction, poltype, source, out, k0, ks)

    def at_ports(
        self,
        poltype: str,
        modes: SphericalWaveBasis,
        ports: PlaneWaveBasisByComp,
        k0: K0,
        ks: Ks,
        size: RealLike,
    ) -> dict[int, PortMatrices]:
        """All four read one table, so that a gradient goes back through it once."""
        # With the helicities in this order, the waves of each order are a pair of ports.
        kpars, ks = jnp.asarray(vectors_of(ports)), jnp.asarray(ks)[::-1]
        normal = jnp.asarray(nonzero_component(ks, tangential_square(kpars)[:, None]))
        received, emitted = spherical_array_and_plane(modes.l, modes.m, kpars, normal, ks, k0, size)
        l, m, pol = (x[:, None, None] for x in (modes.l, modes.m, modes.pol))
        origins = jnp.asarray(modes.positions)[:, None, None]
        along, across = short_sum(kpars[:, None] * origins[..., :2]), normal * origins[..., 2]
        signs = np.array([1, -1]).reshape(2, 1, 1, 1)
        phases = exponential((along + across * signs) * (1j * signs[:, None]))

        def matrix(parts: tuple[Array, Array], down: int, outwards: int) -> Matrix:
            entries = join(*(mirrored(l, m, parts) if down else parts), pol, POLS, poltype)
            paired = entries * take(phases[outwards, down], modes.pidx, 0)
            place = 2 * labels_of(ports).array[:, 0] + 1 - ports.pol
            return once(take(paired.reshape(len(modes), -1), place))

        return {1 - 2 * d: (matrix(received, d, 0), matrix(emitted, d, 1).T) for d in (0, 1)}

    def field_matrix(
        self, kind: int, basis: SphericalWaveBasis, waves: Waves, points: Points
    ) -> Complex[Array, "points 3 modes"]:
        lmax, ks = largest_degree(labels_of(basis)), jnp.asarray(waves.ks)
        table = pair_tables(
            lmax + 1, bool(kind), ks, points, jnp.asarray(basis.positions), waves.images
        )
        fields = _vector_waves(lmax, False)(table).reshape(
            *table.shape[:3], 3, 2, lmax * (lmax + 2)
        )
        fields = fields[:, basis.pidx, basis.pol % len(ks), :, :, entry(basis.l, basis.m) - 1]
        te, tm = jnp.moveaxis(fields[..., 0], 0, -1), jnp.moveaxis(fields[..., 1], 0, -1)
        diverges = take(self.diverges(kind, basis, points), basis.pidx)[:, None]
        return te * waves.alpha + tm * waves.beta + diverges

    def field_values(
        self, kind: int, basis: SphericalWaveBasis, waves: Waves, points: Points
    ) -> Complex[Array, "points 3"]:
        lmax, ks, origins = (
            largest_degree(labels_of(basis)),
            jnp.asarray(waves.ks),
            origin_count(basis),
        )
        amplitudes = jnp.zeros((origins, len(ks), 2, lmax * (lmax + 2)), complex)
        place = basis.pidx, basis.pol % len(ks), slice(None), entry(basis.l, basis.m) - 1
        amplitudes = amplitudes.at[place].add(jnp.stack([waves.alpha, waves.beta], -1))
        weights = _vector_waves(lmax, True)(amplitudes.reshape(origins, len(ks), -1))
        weights = weights.reshape(origins, len(ks), 3, -1).mT
        field = superpose(
            lmax + 1, bool(kind), ks, points, jnp.asarray(basis.positions), weights, waves.images
        )
        used = np.unique(basis.pidx)

        def diverges(points: Array) -> Array:
            return take(self.diverges(kind, basis, points), used).sum(-1, keepdims=True)

        return field.sum(1) + in_chunks(diverges, points, origins // 16)
