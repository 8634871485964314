"""What outgoing spherical waves carry to infinity: far fields, directivity and emitted power."""

from collections.abc import Sequence
from functools import partial
from typing import TypeAlias

import numpy as np
from jax import Array
from jaxtyping import Complex, Float, Inexact, Num

from jaxtreams._coefficients import spherical_array_to_plane
from jaxtreams._couplings import in_parity_modes, quick_regular
from jaxtreams._execution import jnp, kernel
from jaxtreams._fast_sums import LARGEST_DEGREE, far_amplitude
from jaxtreams._foundation.arithmetic import abs2
from jaxtreams._foundation.checks import guard, spoil
from jaxtreams._foundation.chunks import in_chunks
from jaxtreams._foundation.tables import Labels
from jaxtreams._foundation.types import ArrayLike
from jaxtreams._foundation.values import as_points, namespace
from jaxtreams._objects import (
    SphericalWaveBasis,
    assemble,
    compare,
    directions_basis,
    labels_of,
    origin_count,
    rows_of,
    storage_of,
    unchecked_spherical_basis,
)
from jaxtreams._observables.axial_waves import (
    SphereWave,
    along_z,
    axial_far_field,
    degree_cross_sections,
)
from jaxtreams._observables.cross_sections import mode_cross_sections
from jaxtreams._observables.host import require_loss_negligible, require_transparent
from jaxtreams._observables.incidence import in_poltype, incident_amplitudes
from jaxtreams._operators import (
    Medium,
    PhysicsArray,
    phases_at_origins,
    plane_waves,
    spherical_rows,
)
from jaxtreams.special._inner import polarisations

Waves: TypeAlias = PhysicsArray | Sequence[PhysicsArray]
_MANY = 200
"""From this number of origins, a far field sums over them before it looks at the modes."""


def _joined(
    waves: Waves, name: str
) -> tuple[SphericalWaveBasis, Medium, Num[Array, " modes"] | SphereWave]:
    """Outgoing waves as one, in a basis with the origins of all."""
    parts = list(waves) if isinstance(waves, Sequence) else [waves]
    axes = [rows_of(w) if isinstance(w, PhysicsArray) and w.ndim == 1 else {} for w in parts]
    for axis in axes or [{}]:
        spherical = isinstance(axis.get("basis"), SphericalWaveBasis)
        if not spherical or axis.get("modetype") != "singular":
            raise ValueError(
                f"{name} must be singular spherical waves, such as tm @ illu, or a dipole"
            )
        if "lattice" in axis:
            raise ValueError(f"{name} must not be periodic: use SMatrices.tr_orders for an array")
    # What is not annotated is read as by `efield`.
    media = [
        Medium.of(
            a.get("k0", axes[0].get("k0")),
            a.get("material", axes[0].get("material")),
            a.get("poltype"),
        )
        for a in axes
    ]
    medium, bases = media[0], [axis["basis"] for axis in axes]
    if len(parts) == 1:
        stored = storage_of(parts[0])
        return bases[0], medium, stored if isinstance(stored, SphereWave) else parts[0].array
    for axis in axes[1:]:
        compare({"k0": medium.k0, "material": medium.material}, axis, "incompatible key '{}'")
    starts = np.cumsum([0] + [origin_count(basis) for basis in bases])
    rows = [
        labels_of(b).array + np.array([i, 0, 0, 0]) for b, i in zip(bases, starts, strict=False)
    ]
    positions = namespace(bases).concatenate([basis.positions for basis in bases])
    amplitudes = [
        in_poltype(assemble(PhysicsArray, wave.array, [own.axis(basis)]), medium.poltype).array
        for wave, own, basis in zip(parts, media, bases, strict=True)
    ]
    basis = unchecked_spherical_basis(Labels(np.concatenate(rows)), positions)
    return basis, medium, jnp.concatenate(amplitudes)


@partial(kernel, static_argnums=0)
def _far_field(
    poltype: str,
    basis: SphericalWaveBasis,
    k0: Inexact[Array, ""],
    ks: Complex[Array, "1"],
    amplitudes: Num[Array, " modes"],
    directions: Float[Array, "n 3"],
) -> Complex[Array, "n 3"]:
    # A lattice of area A radiates 2πi F/(A k_z) into an order, by stationary phase.
    coefficients = partial(spherical_array_to_plane, normal=2j * np.pi, area=1)

    def chunk(directions: Float[Array, "some 3"]) -> Complex[Array, "some 3"]:
        ports = directions_basis(directions)
        waves = plane_waves(ports, k0, ks, 1)
        rows = spherical_rows(coefficients, 1, poltype, basis, ports, k0, ks)
        radiated = (amplitudes @ (rows * phases_at_origins(basis, -waves.kvec)))[:, None]
        first, second = radiated[::2], radiated[1::2]
        if poltype == "helicity":
            first, second = (first + second) / np.sqrt(2), (first - second) / np.sqrt(2)
        te, tm = polarisations(*waves)
        return first * tm[::2] + second * te[1::2]

    return in_chunks(chunk, directions, 2 * len(basis))


def far_field(waves: Waves, directions: ArrayLike) -> Complex[Array, "... 3"]:
    """The amplitude F, for which E → F exp(ikr)/r far from the origin.

    For a unit plane wave, |F|² is the differential scattering cross section. The wave from
    `sphere.interaction.scatter(plane_wave)` costs only O(lmax) for each direction.

    Args:
        waves: A scattered wave or a `dipole` in an achiral medium, or a list of them, which are
            added.
        directions: Vectors (..., 3) of any length.

    Returns:
        F (..., 3), in the unit of E times a length.

    Example:
        The optical theorem gives the extinction from the forward amplitude.

        >>> sphere = jt.TMatrix.sphere(1, 2.0, 0.3, [4, 1])
        >>> wave = jt.plane_wave([0, 0, 1], [1, 0, 0], k0=2.0)
        >>> forward = jt.far_field(sphere.interaction.scatter(wave), [0, 0, 1])
        >>> print(np.isclose(4 * np.pi / 2.0 * forward[0].imag, sphere.xs(wave)[1]))
        True
    """
    basis, medium, amplitudes = _joined(waves, "waves")
    vectors = as_points(directions, "directions")
    squares = (vectors * vectors).sum(-1, keepdims=True)
    units = (guard(vectors, squares > 0, "directions must not be zero") / squares**0.5).reshape(
        -1, 3
    )
    message = "a far field needs an achiral embedding material, in which both helicities keep step"
    ks = guard(medium.ks[:1], ~medium.material.ischiral, message)
    if isinstance(amplitudes, SphereWave):
        fields = axial_far_field(amplitudes.axial(), ks[0], units)
    elif axial := along_z(basis, medium.poltype, amplitudes):
        fields = axial_far_field(axial, ks[0], units)
    elif origin_count(basis) >= _MANY and basis.l.max() <= LARGEST_DEGREE:
        by_origin = in_parity_modes(basis, medium.poltype, amplitudes)
        fields = far_amplitude(ks[0], basis.positions, units, by_origin)
    else:
        fields = _far_field(medium.poltype, basis, medium.k0, ks, amplitudes, units)
    return fields.reshape(vectors.shape)


def directivity(waves: Waves, directions: ArrayLike) -> Float[Array, "..."]:
    """The intensity in the far field over its mean on the sphere.

    Args:
        waves: As for `far_field`, in a transparent medium.
        directions: Vectors (..., 3) of any length.

    Returns:
        One number (...) for each direction.

    Example:
        >>> print(f"{jt.directivity(jt.dipole([0, 0, 1], [0, 0, 0], k0=2.0), [1, 0, 0]):.2f}")
        1.50
    """
    basis, medium, amplitudes = _joined(waves, "waves")
    if isinstance(amplitudes, SphereWave):
        shares = degree_cross_sections("helicity", amplitudes.axial(), medium.ks)
    else:
        far = quick_regular(basis, medium.ks, medium.poltype, amplitudes[:, None])
        shares = mode_cross_sections(medium.poltype, basis, medium.ks, amplitudes, amplitudes, far)
    total = spoil(shares.scattering.sum(), require_transparent(medium, basis))
    total = guard(total, total > 0, "waves must not be zero")
    return 4 * np.pi * abs2(far_field(waves, directions)).sum(-1) / total


def purcell_factor(source: PhysicsArray, scattered: PhysicsArray) -> Float[Array, ""]:
    """The power that a source emits, over what it would emit in its transparent medium alone.

    Args:
        source: A `dipole`, or another singular spherical wave about one origin.
        scattered: The wave that the particles scatter back, as from `interaction.scatter(source)`.

    Returns:
        The factor. Near a surface it needs a much higher `lmax` than a cross section does.
    """
    basis, medium, _ = _joined(source, "source")
    if not basis.isglobal:
        raise ValueError("source must have one origin")
    _joined(scattered, "scattered")
    returning = incident_amplitudes(scattered, medium.axis(basis, "regular"))
    shares = mode_cross_sections(medium.poltype, basis, medium.ks, returning, source.array)
    alone, removed, gross = (x.sum() for x in shares)
    verdict = require_transparent(medium, basis) * require_loss_negligible(
        medium, gross, alone - removed
    )
    return spoil(1 - removed / guard(alone, alone > 0, "source must not be zero"), verdict)
