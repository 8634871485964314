"""Fields in planar layers, as sums of plane waves."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from jax import Array
from jaxtyping import Complex, Float, Int

from jaxtreams._execution import jnp, vmap
from jaxtreams._foundation.arithmetic import inverse
from jaxtreams._foundation.chunks import sum_in_chunks
from jaxtreams._foundation.types import Numeric
from jaxtreams._foundation.values import is_traced
from jaxtreams._layered import (
    SIGNS,
    Modes,
    Multipoles,
    Span,
    Stack,
    Waves,
    at_layer_ends,
    direct_waves,
    emitted,
    travelled,
)

_CHUNK = 2**20
_EXTRA_DEGREES = 4
"""Beside a body, its field has this many more vertical functions than its polarisation."""


class Points(NamedTuple):
    """Coordinates of points; or the axes of a grid, and where each point lies on it."""

    x: Float[Numeric, " x"]
    y: Float[Numeric, " y"]
    z: Float[Numeric, " z"]
    places: Int[Numeric, " points"] | None

    @classmethod
    def of(cls, points: Float[Numeric, "points 3"]) -> "Points":
        """On a grid, the phases factor."""
        if not is_traced(points):
            axes, index = zip(
                *(np.unique(x, return_inverse=True) for x in np.asarray(points).T), strict=True
            )
            shape = tuple(map(len, axes))
            if len(points) > 8 and np.prod(shape, dtype=float) <= 4 * len(points):
                places = np.asarray(np.ravel_multi_index(index, shape))
                return cls(axes[0], axes[1], axes[2], places)
        x, y, z = points.T
        return cls(x, y, z, None)


class Terms(NamedTuple):
    """The spectrum of a field, as vectors along (u, z × u, z) times functions of the height."""

    vectors: Complex[Array, "q a terms 3"]
    profiles: Complex[Array, "q terms z"]


def _in_layers(
    waves: Waves, amplitudes: dict[int, Array], z: Float[Numeric, " z"], magnetic: bool
) -> list[Terms]:
    """From the amplitudes (node, angle, direction, polarisation) of each layer."""
    where, terms = (z[:, None] >= waves.stack.interfaces).sum(-1), []
    for layer, own in amplitudes.items():
        distance = (where == layer) * SIGNS[:, None] * (z - waves.stack.entries[:, layer, None])
        vectors = own[..., None] * waves.polarisations(layer, magnetic)[:, None]
        parts = jnp.moveaxis(vectors, 3, 0) if waves.stack.is_uniaxial(layer) else [vectors.sum(3)]
        for part, kz in zip(parts, waves.normals(layer).T, strict=True):
            terms.append(Terms(part, travelled(kz[:, None, None] * distance) * (where == layer)))
    return terms


def _direct(
    waves: Waves,
    modes: Modes,
    heights: Numeric,
    spectrum: Complex[Array, "q a 3 p"],
    z: Numeric,
    magnetic: bool,
) -> Terms:
    """Of the bodies of one span, within their layer: above them, below them and beside them."""
    layer, count = modes.layer, modes.shape[1] + _EXTRA_DEGREES
    span, kz = Span(heights[0], heights[1], count), waves.kz[layer]
    spectrum = jnp.pad(spectrum, [(0, 0)] * 3 + [(0, _EXTRA_DEGREES)])
    sources = jnp.einsum("qwsc,qacp->qawsp", waves.polarisations(layer), spectrum)
    sources *= waves.radiation(layer)[:, None, None, None, None]
    fields = waves.polarisations(layer, magnetic)
    outside = jnp.einsum("qawsp,qwp,qwsc->qawc", sources, span.moments(kz)[:, ::-1], fields)
    beside = jnp.einsum("qwrp,qawsp,qwsc->qarc", direct_waves(span, None, kz)[0], sources, fields)
    if not magnetic:
        local = spectrum[:, :, 2, :, None] * np.array([0, 0, 1])
        beside -= local * inverse(jnp.asarray(waves.stack.epsilon[layer]))
    here = (z[:, None] >= waves.stack.interfaces).sum(-1) == layer
    beyond = jnp.stack([z >= heights[1], z < heights[0]]) & here
    distance = beyond * SIGNS[:, None] * (z - heights[::-1, None])
    within = here & ~beyond.any(0)
    polynomials = span.values(jnp.where(within, z, heights[0])).T * within
    profiles = (
        travelled(kz[:, None, None] * distance) * beyond,
        jnp.broadcast_to(polynomials, (len(kz), *polynomials.shape)),
    )
    return Terms(jnp.concatenate([outside, beside], 2), jnp.concatenate(profiles, 1))


def synthesis(k: Array, u: Array, weights: Array, terms: list[Terms], points: Points) -> Array:
    vectors = jnp.concatenate([x.vectors for x in terms], 2) * weights[:, None, None, None]
    cos, sin = u[..., :1], u[..., 1:]
    along, across, normal = jnp.moveaxis(vectors, -1, 0)
    vectors = jnp.stack([along * cos - across * sin, along * sin + across * cos, normal], -1)
    profiles = jnp.concatenate([x.profiles for x in terms], 1)
    x, y = 1j * k[:, None, None] * cos * points.x, 1j * k[:, None, None] * sin * points.y
    if points.places is None:
        return jnp.einsum(
            "qptc,qtp->pc", jnp.einsum("qap,qatc->qptc", jnp.exp(x + y), vectors), profiles
        )
    spectrum = jnp.einsum("qatc,qtz->qazc", vectors, profiles)
    grid = jnp.einsum("qax,qay,qazc->xyzc", jnp.exp(x), jnp.exp(y), spectrum)
    return grid.reshape(-1, 3)


def summed_waves(
    terms: Callable[..., list[Terms]], nodes: tuple[Numeric, ...], cost: int, points: Points
) -> Complex[Array, "points 3"]:
    """Σ over the `nodes` (k, u, weight, …), a chunk at a time; `terms` takes a chunk."""
    sizes = [len(x) for x in points[:3]]
    cost += 3 * sizes[2] * (1 if points.places is None else min(sizes[:2])) + sum(sizes)
    k, u, weights, *others = nodes

    def part(weights: Array, k: Array, u: Array, *others: Array) -> Array:
        return synthesis(k, u, weights, terms(k, u, weights, *others), points)

    start = jnp.zeros((sizes[0] if points.places is None else np.prod(sizes), 3), complex)
    total = sum_in_chunks(part, weights, (k, u, *others), _CHUNK // (u.shape[1] * cost), start)
    return total if points.places is None else total[points.places]


def incident_field(
    stack: Stack,
    direction: int,
    k: Float[Array, " q"],
    u: Float[Array, "q 1 2"],
    amplitudes: Complex[Array, "q 1 2"],
    points: Points,
    layers: tuple[int, ...],
    magnetic: bool,
) -> Complex[Array, "points 3"]:
    """Of plane waves (p, s) that come in along `direction`, at points in the `layers`."""

    def terms(k: Array, u: Array, weights: Array, amplitudes: Array) -> list[Terms]:
        waves = Waves.of(stack, k)
        lit = {x: waves.lit(x, direction)[:, None] * amplitudes[:, :, None] for x in layers}
        return _in_layers(waves, lit, points.z, magnetic)

    return summed_waves(terms, (k, u, jnp.ones(len(k)), amplitudes), 20 * len(layers), points)


def terms_of_spectrum(
    modes: Modes,
    waves: Waves,
    spectrum: Complex[Array, "spans q a channels vertical 1"],
    z: Float[Numeric, " z"],
    layers: tuple[int, ...],
    magnetic: bool,
) -> list[Terms]:
    """The field of what `emitted` gives, at heights in the `layers`."""
    leaving = (
        at_layer_ends(modes, waves, spectrum)[..., 0]
        * waves.radiation(modes.layer)[:, None, None, None]
    )
    entering = {
        x: (waves.transfer(x, modes.layer)[:, None] * leaving[:, :, None]).sum(3) for x in layers
    }
    result = _in_layers(waves, entering, z, magnetic)
    if not isinstance(modes, Multipoles) and modes.layer in layers:

        def of_span(heights: Numeric, own: Array) -> tuple[Array, Array]:
            terms = _direct(waves, modes, heights, own[..., 0], z, magnetic)
            return terms.vectors, terms.profiles

        vectors, profiles = vmap(of_span, out_axes=(2, 1))(modes.heights, spectrum)
        vectors = vectors.reshape(*spectrum.shape[1:3], -1, 3)
        result.append(Terms(vectors, profiles.reshape(len(waves.k), -1, len(z))))
    return result


def spectral_field(
    stack: Stack,
    modes: Modes,
    amplitudes: Complex[Array, "modes 1"],
    nodes: tuple[Complex[Array, " q"], Float[Numeric, "#q a 2"], Complex[Array, " q"], Array],
    band: float,
    points: Points,
    layers: tuple[int, ...],
    magnetic: bool,
) -> Complex[Array, "points 3"]:
    """Of bodies, but for the direct wave of multipoles. The `nodes` are k, u, the weight and k²."""

    def terms(k: Array, u: Array, weights: Array, square: Array) -> list[Terms]:
        waves = Waves.of(stack, k, square)
        spectrum = emitted(modes, waves, u, band, amplitudes)
        return terms_of_spectrum(modes, waves, spectrum, points.z, layers, magnetic)

    return summed_waves(terms, nodes, modes.count * 3 * sum(modes.shape) + 12 * len(layers), points)
