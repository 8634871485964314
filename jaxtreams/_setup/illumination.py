"""Sources as plane waves or as multipoles, and what they bring to the particles."""

from typing import NamedTuple, cast

import numpy as np
from jax import Array
from jaxtyping import Complex, Float

from jaxtreams._execution import jnp
from jaxtreams._foundation.arithmetic import abs2
from jaxtreams._foundation.branch import root
from jaxtreams._foundation.quadrature import unit_rule
from jaxtreams._foundation.types import Numeric
from jaxtreams._foundation.values import namespace
from jaxtreams._geometry import Dipole, Directed, GaussianBeam, leaving
from jaxtreams._layered import (
    SIGNS,
    Multipoles,
    Stack,
    Waves,
    directions,
    is_clear,
    polar_form,
    travelled,
)
from jaxtreams._operators import dipole

BEAM_EDGE = 9.0
"""A beam has the waves up to this transverse wave number times its waist."""


def is_transparent(stack: Stack, layer: int) -> Numeric:
    return cast(Numeric, is_clear(root(stack.permittivities[:, layer])).all())


def heading(source: Directed) -> int:
    """The direction in which it travels."""
    return 1 - leaving(source.side)


def axis_of(stack: Stack, source: Directed) -> tuple[Float[Numeric, ""], Float[Numeric, "2"]]:
    """The signed k and the u of a source's axis. In a crystal, θ is that of the ordinary wave."""
    xp, k = namespace(source), stack.ks[stack.origin_of(heading(source))].real
    return k * xp.sin(source.theta), xp.stack([xp.cos(source.phi), xp.sin(source.phi)])


class Bundle(NamedTuple):
    """A field as a sum of plane waves from one half-space."""

    k: Float[Array, " q"]
    u: Float[Array, "q 1 2"]
    amplitudes: Complex[Array, "q 1 2 1"]
    """(p, s) at the origin."""
    density: Float[Array, " q"]
    """4π² over the area of each node in the plane of k; 1 for a single wave."""
    power: Float[Array, ""]
    """The power of a beam, or the intensity of a single wave, times 2Z₀."""


class Emitter(NamedTuple):
    """A dipole as multipoles."""

    modes: Multipoles
    outgoing: Complex[Array, "6 1"]


def _in_crystal(
    stack: Stack, beam: GaussianBeam, k: Float[Array, " q"]
) -> tuple[Complex[Array, "q 2"], Float[Array, "q 2"]]:
    """The factors that bring the p waves of a beam in a uniaxial half-space to the focus of its s
    waves, and leave out those that cannot travel; and the `Waves.fluxes`."""
    waves, layer = Waves.of(stack, k), stack.origin_of(heading(beam))
    lag = (waves.kz[layer][:, None] - waves.normals(layer)) * waves.travels(layer)
    factors = travelled(SIGNS[heading(beam)] * lag * beam.focus[2]) * waves.travels(layer)
    return factors, waves.fluxes(layer)


def _frame(stack: Stack, beam: GaussianBeam) -> Float[Array, "3 3"]:
    """The rows p, s and the direction of travel, of the wave along a beam's axis."""
    u, z = jnp.append(axis_of(stack, beam)[1], 0), np.array([0, 0, SIGNS[heading(beam)]])
    cos, sin = jnp.cos(beam.theta), jnp.sin(beam.theta)
    return jnp.stack([cos * u - sin * z, jnp.cross(abs(z), u), sin * u + cos * z])


def _beam_waves(
    stack: Stack, beam: GaussianBeam, direction: Float[Array, "q 3"], u: Float[Array, "q 2"]
) -> Complex[Array, "q 2"]:
    """(p, s) at the origin, for each area of the wave vector across the beam. The polarisation
    turns with the `direction` by the shortest way from the axis, and `u` is its azimuth."""
    k, frame = (
        stack.k0.real * stack.indices[stack.origin_of(heading(beam))].real,
        _frame(stack, beam),
    )
    local, field = direction @ frame.T, beam.pol @ frame[:2]
    field = field - (direction @ field / (1 + abs(local[:, 2])))[:, None] * (direction + frame[2])
    sine, normal = (u * direction[:, :2]).sum(-1), SIGNS[heading(beam)] * direction[:, 2]
    p = normal * (u * field[:, :2]).sum(-1) - sine * SIGNS[heading(beam)] * field[:, 2]
    s = u[:, 0] * field[:, 1] - u[:, 1] * field[:, 0]
    exponent = -((beam.waist * k / 2) ** 2) * (local[:, :2] ** 2).sum(-1)
    spectrum = np.pi * beam.waist**2 * jnp.exp(exponent - 1j * k * direction @ beam.focus)
    return jnp.stack([p, s], -1) * (spectrum * ((normal > 0) & (local[:, 2] > 0)))[:, None]


def beam_bundle(stack: Stack, beam: GaussianBeam, nodes: tuple[int, int], end: float) -> Bundle:
    """Its waves up to the transverse wave number `end` over the waist."""
    n = stack.indices[stack.origin_of(heading(beam))].real
    k, sign = stack.k0.real * n, SIGNS[heading(beam)]
    (t, weights), around = unit_rule(nodes[0]), directions(nodes[1])[0]
    edge = end / (beam.waist * k)
    opening = jnp.where(edge < 1, jnp.arcsin(jnp.where(edge < 1, edge, 0)), np.pi / 2)
    cos, sin = (jnp.repeat(f(opening * t), nodes[1])[:, None] for f in (jnp.cos, jnp.sin))
    area = (
        k * k * (sin * cos)[:, 0] * opening * np.repeat(weights, nodes[1]) / (2 * np.pi * nodes[1])
    )
    direction = jnp.column_stack([sin * np.tile(around, (nodes[0], 1)), cos]) @ _frame(stack, beam)
    radial, along = polar_form(k * direction[:, :2], k, axis_of(stack, beam)[1])
    waves, normal = _beam_waves(stack, beam, direction, along), sign * direction[:, 2]
    amplitudes, power = waves * area[:, None], n * (area * abs2(waves).sum(-1) * cos[:, 0]).sum()
    density = cos[:, 0] / (area * jnp.where(normal > 0, normal, 1))
    if stack.is_uniaxial(stack.origin_of(heading(beam))):
        factors, fluxes = _in_crystal(stack, beam, radial)
        power += (density * abs2(amplitudes[:, 0]) * (fluxes[:, 0] - fluxes[:, 1])).sum()
        amplitudes = amplitudes * factors
    return Bundle(radial, along[:, None], amplitudes[:, None, :, None], density, power)


def beam_spectrum(
    stack: Stack, beam: GaussianBeam, k: Float[Array, " q"], u: Float[Array, "q 2"]
) -> Complex[Array, "q 2"]:
    """The A (p, s) of E = ∫ A exp(iK·r) d²k/4π² at any k·u: `amplitudes` times `density`."""
    sine = k / (stack.k0.real * stack.indices[stack.origin_of(heading(beam))].real)
    travels = abs(sine) < 1
    normal = jnp.sqrt(jnp.where(travels, 1 - sine * sine, 1))
    direction = jnp.column_stack([sine[:, None] * u, SIGNS[heading(beam)] * normal])
    # The area across the beam, over that in the plane of the layers.
    areas = jnp.where(travels, direction @ _frame(stack, beam)[2], 0) / normal
    waves = _beam_waves(stack, beam, direction, u) * areas[:, None]
    is_uniaxial = stack.is_uniaxial(stack.origin_of(heading(beam)))
    return waves * _in_crystal(stack, beam, k)[0] if is_uniaxial else waves


def bundle_of(stack: Stack, source: Directed, nodes: tuple[int, int]) -> Bundle:
    """`nodes` are the rings and the rays of a beam."""
    if isinstance(source, GaussianBeam):
        return beam_bundle(stack, source, nodes, BEAM_EDGE)
    k, u = map(jnp.asarray, axis_of(stack, source))
    layer, squares = stack.origin_of(heading(source)), abs2(source.pol)
    if stack.is_uniaxial(layer):
        squares = squares / jnp.sqrt(abs(Waves.of(stack, k[None]).squared_lengths(layer)))
    power = stack.indices[layer].real * squares.sum()
    pol = jnp.asarray(source.pol)[None, None, :, None]
    return Bundle(k[None], u[None, None], pol, jnp.ones(1), jnp.asarray(power))


def emitter_of(stack: Stack, source: Dipole, layer: int) -> Emitter:
    moments = (source.moment, (0, 0, 0))[:: 1 if source.kind == "electric" else -1]
    wave = dipole(
        moments[0],
        k0=stack.k0,
        material=stack.epsilon[layer],
        magnetic=moments[1],
        poltype="parity",
    )
    position = jnp.asarray(source.position)[None]
    return Emitter(Multipoles(position[:, :2], position[:, [2, 2]], layer, 1), wave.array[:, None])
