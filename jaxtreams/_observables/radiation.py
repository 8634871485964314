"""What outgoing spherical waves carry to infinity: far fields, directivity and emitted power."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxtreams._coefficients import conversions
from jaxtreams._foundation.arithmetic import abs2
from jaxtreams._foundation.checks import guard, spoil
from jaxtreams._foundation.chunks import in_chunks
from jaxtreams._foundation.tables import Labels
from jaxtreams._foundation.values import ArrayLike, as_points, namespace
from jaxtreams._objects.annotations import compare
from jaxtreams._objects.plane_basis import PlaneWaveBasisByUnitVector, paired_labels
from jaxtreams._objects.spherical_basis import SphericalWaveBasis
from jaxtreams._observables.cross_sections import mode_cross_sections, require_transparent
from jaxtreams._observables.incidence import incident_amplitudes
from jaxtreams._operators import phases_at_origins, spherical_rows
from jaxtreams._operators.physics_array import PhysicsArray
from jaxtreams._operators.space import Medium, plane_waves
from jaxtreams.special._polarisation import polarisations

Waves = PhysicsArray | Sequence[PhysicsArray]


def _joined(waves: Waves, name: str, poltype: str | None = None) -> tuple[Any, Medium, Array]:
    """Outgoing waves as one, in a basis with the origins of all."""
    parts: Any = waves if isinstance(waves, list | tuple) else [waves]
    for wave in parts or [None]:
        axis = wave._rows if isinstance(wave, PhysicsArray) and wave.ndim == 1 else {}
        if (
            not isinstance(axis.get("basis"), SphericalWaveBasis)
            or axis.get("modetype") != "singular"
        ):
            raise ValueError(
                f"{name} must be singular spherical waves, such as tm @ illu, or a dipole"
            )
        if "lattice" in axis:
            raise ValueError(f"{name} must not be periodic: use SMatrices.tr_orders for an array")
    first = parts[0]._rows
    medium = Medium.of(first.get("k0"), first.get("material"), poltype or first.get("poltype"))
    for wave in parts[1:]:
        compare({"k0": medium.k0, "material": medium.material}, wave._rows, "incompatible key '{}'")
    bases = [wave.basis for wave in parts]
    starts = np.cumsum([0] + [basis._origins for basis in bases])
    rows = [b._labels.array + np.array([i, 0, 0, 0]) for b, i in zip(bases, starts, strict=False)]
    positions = namespace(bases).concatenate([basis.positions for basis in bases])
    amplitudes = jnp.concatenate(
        [
            wave.changepoltype(medium.poltype).array
            if wave.poltype not in (None, medium.poltype)
            else wave.array
            for wave in parts
        ]
    )
    return SphericalWaveBasis._of(Labels(np.concatenate(rows)), positions), medium, amplitudes


@jax.jit
def _far_field(basis: Any, k0: Array, ks: Array, amplitudes: Array, directions: Array) -> Array:
    # A lattice of area A radiates 2πi F/(A k_z) into an order, by stationary phase.
    coefficients = partial(conversions.spherical_array_to_plane, normal=2j * np.pi, area=1)

    def chunk(directions: Array) -> Array:
        ports = PlaneWaveBasisByUnitVector._unchecked(
            _labels=paired_labels(len(directions)), _vectors=directions, lattice=None, kpar=None
        )
        waves = plane_waves(ports, k0, ks, 1)
        rows = spherical_rows(coefficients, 1, "parity", basis, ports, k0, ks)
        radiated = amplitudes @ (rows * phases_at_origins(basis, -waves.kvec))
        te, tm = polarisations(*waves)
        return radiated[::2, None] * tm[::2] + radiated[1::2, None] * te[1::2]

    return in_chunks(chunk, directions, 2 * len(basis))


def far_field(waves: Waves, directions: ArrayLike) -> Array:
    """F (..., 3), for which E → F exp(ikr)/r along `directions` (..., 3), of any length.

    `waves` is a scattered wave or a `dipole` in an achiral medium, or a list of them, which
    are added. For a unit plane wave, |F|² is the differential scattering cross section.
    """
    basis, medium, amplitudes = _joined(waves, "waves", "parity")
    directions = as_points(directions, "directions")
    squares = (directions * directions).sum(-1, keepdims=True)
    units = guard(directions, squares > 0, "directions must not be zero") / squares**0.5
    return _far_field(basis, medium.k0, medium.ks, amplitudes, units.reshape(-1, 3)).reshape(
        units.shape
    )


def _powers(basis: Any, medium: Medium, incident: Array, outgoing: Array) -> tuple[Array, ...]:
    shares = mode_cross_sections(
        medium.poltype, basis, medium.ks, incident[:, None], outgoing[:, None]
    )
    return spoil((shares[0].sum(), shares[1].sum()), require_transparent(medium.ks))


def directivity(waves: Waves, directions: ArrayLike) -> Array:
    """The intensity along `directions` (..., 3) over its mean on the sphere; see `far_field`."""
    basis, medium, amplitudes = _joined(waves, "waves")
    total = _powers(basis, medium, amplitudes, amplitudes)[0]
    total = guard(total, total > 0, "waves must not be zero")
    return 4 * np.pi * abs2(far_field(waves, directions)).sum(-1) / total


def purcell_factor(source: PhysicsArray, scattered: PhysicsArray) -> Array:
    """The power that a source emits, over what it would emit in its transparent medium alone.

    Args:
        source: A `dipole`, or another singular spherical wave about one origin.
        scattered: The wave that the particles scatter back, as from `interaction.scatter(source)`.
    """
    basis, medium, amplitudes = _joined(source, "source")
    if not basis.isglobal:
        raise ValueError("source must have one origin")
    _joined(scattered, "scattered")
    returning = incident_amplitudes(scattered, medium.axis(basis, "regular"))
    alone, removed = _powers(basis, medium, returning, amplitudes)
    return 1 - removed / guard(alone, alone > 0, "source must not be zero")
