"""Scattering by concentric spheres and cylinders, from the core outwards.

In each layer the field is regular plus singular waves. Their ratio t, taken with the scaled
functions of `scaled_bessel`, stays of order one at any size, loss and degree.

The waves are those of Beutel et al., CPC 297, 109076 (2024), eqs. (10) and (11). That tangential
E and H are continuous gives a 2 × 2 step for t at each boundary, which `solve_layers` takes.
"""

from functools import partial
from typing import NamedTuple

import numpy as np
from jax import Array
from jaxtyping import Bool, Complex, Float, Inexact

from jaxtreams._coefficients.polarisation import boundary_mixing, change_blocks
from jaxtreams._execution import jnp, kernel, lax, vmap
from jaxtreams._foundation.arithmetic import (
    inverse,
    inverse2,
    matmul2,
    matrix2,
    once,
    short_running_product,
)
from jaxtreams._foundation.branch import nonzero_component, refraction, root
from jaxtreams._foundation.types import Numeric
from jaxtreams.special._inner import scaled_bessel

_LIGHT_LINE = 1e-8
"""k_ρ²/k² is kept this far from 0 inside a cylinder, where terms in 1/k_ρ² cancel."""


class Side(NamedTuple):
    """The waves on one side of a boundary, as columns (orders, helicities, 1)."""

    regular: Complex[Array, "... 1"]
    regular_slope: Complex[Array, "... 1"]
    singular_slope: Complex[Array, "... 1"]
    """The singular wave itself is scaled to 1."""
    weight: Complex[Array, "... 1"]
    """k_ρ/k for a cylinder."""
    twist: Complex[Array, "... 1"]
    """k_z m / (k_ρ² ρ) for a cylinder."""


class Layers(NamedTuple):
    """The solution; boundaries are on the first axis, and then come the orders."""

    ratio: Complex[Array, "boundaries orders 2 columns"]
    """t just outside each boundary."""
    inward: Complex[Array, "boundaries orders 2 columns"]
    """From the scaled regular amplitudes just outside a boundary to those just inside."""
    decay: Complex[Array, "boundaries orders helicities 1"]
    """H(outer radius) / H(inner radius) in the layer inside each boundary."""
    over_hankel: Complex[Array, "orders helicities 1"]
    """1/H just outside the last boundary, with no axis of boundaries."""
    argument: Complex[Array, "2 boundaries helicities"]
    """(inside and outside, boundaries, helicities)"""


def _cross(
    f: Complex[Array, "orders 2 columns"],
    g: Complex[Array, "orders 2 columns"],
    contrast: Complex[Array, ""],
    inner: Side,
    outer: Side,
    spherical: bool,
) -> tuple[Complex[Array, "orders 2 columns"], Complex[Array, "orders 2 columns"]]:
    """Carry the value f and the slope g of both solutions across a boundary."""
    if f.shape[-1] == 1:
        # TE and TM do not mix at an achiral sphere.
        te = np.array([[True], [False]])
        return f * jnp.where(te, 1, contrast), g * jnp.where(te, contrast, 1)
    signed, plain = boundary_mixing(contrast)
    if spherical:
        return matmul2(signed, f), matmul2(plain, g)
    helicity = np.array([[-1], [1]])
    azimuthal = matmul2(plain, helicity * g / inner.weight + inner.twist * f)
    f = matmul2(plain, f)
    return f, outer.weight * helicity * (azimuthal - outer.twist * f)


def solve_layers(
    lmax: int,
    radii: Float[Array, " boundaries"],
    ks: Complex[Array, "media helicities"],
    zs: Complex[Array, " media"],
    kz: Inexact[Array, ""] | None = None,
) -> Layers:
    """Match the fields for the orders 0 … lmax. `kz` is given for cylinders only.

    `ks` is (media, 2), or (media, 1) for an achiral sphere, whose t is then (TE, TM).
    """
    spherical, coupled = kz is None, ks.shape[-1] == 2 or kz is not None
    radial = ks if kz is None else _radial_numbers(ks, kz)
    sides = lambda x: jnp.stack([x[:-1], x[1:]])  # noqa: E731
    z = sides(radial) * radii[:, None]
    ratio, product, next_product, lowest = scaled_bessel(lmax, spherical, z)
    order = np.arange(lmax + 1).reshape(-1, 1, 1, 1)
    rate = (order + spherical) * inverse(z)
    weight = jnp.broadcast_to(sides(radial * inverse(ks)), ratio.shape)
    twist = rate if kz is None else kz * rate / sides(radial)
    columns = product, rate * product - next_product, rate - ratio, weight, twist
    inner, outer = (
        Side(*(jnp.moveaxis(x[:, s], 1, 0)[..., None] for x in columns)) for s in (0, 1)
    )

    # The last entry is 1/H outside; the others are the change of H across each shell.
    one = jnp.ones_like(z[0, :1])
    first = jnp.concatenate([lowest[0, 1:], one]) * inverse(lowest[1])
    first = once(first * jnp.exp(1j * (jnp.concatenate([z[0, 1:], 0 * one]) - z[1])))
    steps = jnp.concatenate([ratio[:, 0, 1:], jnp.ones_like(ratio[:, 0, :1])], 1) * inverse(
        ratio[:, 1]
    )
    change = jnp.moveaxis(once(first * short_running_product(steps)), 1, 0)[..., None]
    decay = jnp.concatenate([jnp.zeros_like(change[:1]), change[:-1]])
    stretch = (radii / jnp.roll(radii, 1)) ** (1 + spherical)

    identity = np.eye(2) if coupled else np.ones((2, 1))

    def boundary(t: Array, layer: tuple) -> tuple[Array, tuple[Array, Array]]:
        inner, outer, decay, stretch, contrast = layer
        t = decay * t * decay.mT * stretch
        f = identity * inner.regular + t
        g = identity * inner.regular_slope + inner.singular_slope * t
        f, g = _cross(f, g, contrast, inner, outer, spherical)
        regular = outer.singular_slope * f - g
        singular = outer.regular * g - outer.regular_slope * f
        inward = inverse2(regular) if coupled else inverse(regular)
        t = matmul2(singular, inward) if coupled else singular * inward
        return t, (t, inward)

    start = jnp.zeros((lmax + 1, *identity.shape), complex)
    t, inward = lax.scan(
        boundary, start, (inner, outer, decay, stretch, zs[1:] * inverse(zs[:-1]))
    )[1]
    return Layers(t, inward, decay, change[-1], z)


def _radial_numbers(
    ks: Complex[Array, "media helicities"], kz: Inexact[Array, ""]
) -> Complex[Array, "media helicities"]:
    square = ks[:-1] ** 2 - kz * kz
    floor = _LIGHT_LINE * ks[:-1] ** 2
    square = square + lax.stop_gradient(jnp.where(abs(square) < abs(floor), floor - square, 0))
    return jnp.concatenate([root(square, ks[:-1]), nonzero_component(ks[-1:], kz * kz)])


def _conserve_energy(
    t: Complex[Array, "orders 2 columns"],
    flux: Complex[Array, " helicities"],
    lossless: Bool[Array, ""],
    real: bool,
) -> Complex[Array, "orders 2 columns"]:
    """Without loss, take the Hermitian part of T from the optical theorem.

    For a small particle it is far below the rounding error of the other part. If all arguments are
    of a `real` type, no change of them brings loss, and the theorem gives the derivatives too.
    """
    t = once(t)
    fixed, flux = (t, flux) if real else lax.stop_gradient((t, flux))
    if t.shape[-1] == 1:
        exact = lax.complex(-(fixed.real**2) - fixed.imag**2, fixed.imag)
    else:
        adjoint = fixed.conj().mT * (flux * inverse(flux[:, None]))
        exact = (fixed - adjoint) / 2 - matmul2(adjoint, fixed)
    return once(jnp.where(lossless, exact if real else exact + (t - fixed), t))


def wave_numbers(
    k0: Inexact[Numeric, ""], media: Inexact[Numeric, "rows media"]
) -> tuple[Complex[Numeric, "media helicities"], Complex[Numeric, " media"]]:
    """k (media, 1 or 2) and Z from the rows ε, μ and, unless all media are achiral, κ."""
    n, zs = refraction(media[0], media[1])
    n = n[:, None] if len(media) == 2 else n[:, None] + media[2][:, None] * np.array([-1, 1])
    return k0 * n, zs


def _is_lossless(
    k0: Inexact[Array, ""], media: Inexact[Array, "rows media"], z: Complex[Array, " helicities"]
) -> Bool[Array, ""]:
    return (media.imag == 0).all() & (k0.imag == 0) & (z.imag == 0).all()


def _are_real(*arguments: Array) -> bool:
    return not any(map(jnp.iscomplexobj, arguments))


@partial(kernel, static_argnums=(0, 1))
def sphere_blocks(
    lmax: int,
    poltype: str,
    k0: Inexact[Array, ""],
    radii: Float[Array, " boundaries"],
    media: Inexact[Array, "rows media"],
) -> Complex[Array, "degrees 2 2"]:
    """The T-matrix of each degree 0 … lmax, shape (degrees, 2, 2), by polarisation index."""
    ks, zs = map(jnp.asarray, wave_numbers(k0, media))
    layers = solve_layers(lmax, radii, ks, zs)
    z = layers.argument[1, -1]
    t = layers.over_hankel * layers.ratio[-1] * (1j * inverse(z * z) * layers.over_hankel.mT)
    t = _conserve_energy(t, inverse(z * z), _is_lossless(k0, media, z), _are_real(k0, media))
    if t.shape[-1] == 2:
        return t if poltype == "helicity" else change_blocks(t)
    te, tm = t[:, 0, 0], t[:, 1, 0]
    if poltype == "parity":
        return matrix2(te, 0, 0, tm)
    return jnp.where(np.eye(2, dtype=bool), (tm + te)[:, None, None], (tm - te)[:, None, None]) / 2


@partial(kernel, static_argnums=(0, 1))
def cylinder_blocks(
    mmax: int,
    poltype: str,
    kz: Inexact[Array, ""],
    k0: Inexact[Array, ""],
    radii: Float[Array, " boundaries"],
    media: Inexact[Array, "rows media"],
) -> Complex[Array, "orders 2 2"]:
    """The T-matrix of each order −mmax … mmax, shape (orders, 2, 2), by polarisation index."""
    ks, zs = map(jnp.asarray, wave_numbers(k0, media))

    def one_sign(kz: Array) -> Array:
        layers = solve_layers(mmax, radii, ks, zs, kz)
        z = layers.argument[1, -1]
        weight = z / ks[-1]
        t = layers.over_hankel / weight[:, None] * layers.ratio[-1] * layers.over_hankel.mT
        flux = jnp.broadcast_to(1 / ks[-1], (2,))
        t, lossless = t * (2j / np.pi * weight / z), _is_lossless(k0, media, z)
        return _conserve_energy(t, flux, lossless, _are_real(kz, k0, media))

    # The order −m sees what m sees at −kz.
    negative, positive = vmap(one_sign)(kz * np.array([-1, 1]))
    t = jnp.concatenate([negative[:0:-1], positive])
    return t if poltype == "helicity" else change_blocks(t)
