"""A cross section with any smooth, star-shaped outline."""

import math
from functools import cache

import numpy as np
from jax import Array
from jaxtyping import Complex, Float, Int

from jaxtreams._coefficients import one_at_a_time
from jaxtreams._execution import checkpoint, jnp, lax
from jaxtreams._foundation.arithmetic import norm
from jaxtreams._foundation.loops import map_items
from jaxtreams._foundation.tables import i_power, take
from jaxtreams._foundation.types import Numeric
from jaxtreams._layered.bessel import whole_orders
from jaxtreams._layered.polynomials import legendre
from jaxtreams._layered.sections import Degrees, Turned, directions, star_cubature
from jaxtreams.special._inner import circular_harmonics

SAMPLES = 256
"""An outline is held as its radii in this many `directions`."""
HARMONICS = 64
"""It is the trigonometric polynomial of this order through them."""
_FEW_NODES = 16
"""For more wave numbers in the same directions, the functions are projected on those first."""


@cache
def fourier_analysis() -> Complex[np.ndarray, "samples orders"]:
    """From the radii to the c_m, m ≥ 0, of r(θ) = Re Σ c_m exp(imθ)."""
    (x, y), m = directions(SAMPLES)[0].T, np.arange(HARMONICS + 1)
    return (x - 1j * y)[:, None] ** m * np.where(m == 0, 1, 2) / SAMPLES


@one_at_a_time
def _whitening(samples: Float[Array, "points n"]) -> Float[Array, "n n"]:
    """The triangular matrix that makes the columns orthonormal."""
    triangle = jnp.linalg.qr(samples, mode="r")
    triangle = triangle * jnp.sign(jnp.diagonal(triangle))[:, None]
    return lax.linalg.triangular_solve(triangle, jnp.eye(len(triangle)), left_side=True)


def _by_projections(
    functions: Float[Array, "points n"],
    points: Float[Array, "points 2"],
    k: Complex[Array, " q"],
    u: Float[Array, "a 2"],
    band: float,
) -> tuple[Complex[Array, "q a n"], Complex[Array, "q a n"]]:
    """Σ f exp(±i k u·ρ), from the Chebyshev moments along each direction, which all k share:
    exp(ixt) = Σ (2 − δⱼ₀) iʲ Jⱼ(x) Tⱼ(t) (DLMF 10.12.2 and 10.12.3)."""
    radius = lax.stop_gradient(norm(points).max())
    t, j = u @ points.T / radius, np.arange(math.ceil(1.4 * band + 5 * band ** (1 / 3)) + 10)

    def step(rows: tuple[Array, Array], _: None) -> tuple[tuple[Array, Array], Array]:
        return (rows[1], 2 * t * rows[1] - rows[0]), rows[1] @ functions

    moments = lax.scan(step, (t, jnp.ones_like(t)), length=len(j))[1]
    bessel = whole_orders(len(j), k * radius) * (np.where(j == 0, 1, 2) * i_power(j))
    even, odd = (
        lax.complex(
            *(jnp.tensordot(x[:, i::2], moments[i::2], 1) for x in (bessel.real, bessel.imag))
        )
        for i in range(2)
    )
    return even + odd, even - odd


def orthonormalising(samples: Float[Array, "points n"]) -> Float[Array, "n n"]:
    """The triangular matrix that makes the columns orthonormal, with its derivatives."""
    mixing, identity = _whitening(lax.stop_gradient(samples)), np.eye(samples.shape[1])
    # Two steps of Newton's method give the Cholesky factor its first three derivatives.
    for _ in range(2):
        columns = samples @ mixing
        excess = (columns.T @ columns - identity) * (np.triu(identity * 0 + 1) - identity / 2)
        mixing = mixing - mixing @ excess
    return mixing


def sampled_spectra(
    functions: Float[Array, "points n"],
    points: Float[Array, "points 2"],
    k: Complex[Array, " q"],
    u: Float[Array, "#q a 2"],
    band: float,
) -> tuple[Complex[Array, "q a n"], Complex[Array, "q a n"]]:
    """Σ f exp(±i k u·ρ), where `band` bounds k|ρ|."""
    if len(u) == 1 and len(k) > _FEW_NODES:
        return _by_projections(functions, points, k, u[0], band)

    @checkpoint
    def transforms(node: tuple[Array, Array]) -> tuple[Array, Array]:
        wave = jnp.exp(1j * node[0] * (node[1] @ points.T))
        waves = jnp.stack([wave, 1 / wave])
        both = lax.complex(waves.real @ functions, waves.imag @ functions)
        return both[0], both[1]

    u = jnp.broadcast_to(u, (len(k), *u.shape[1:]))
    return map_items(transforms, (k, u), batch_size=math.gcd(len(k), max(1, 64 // u.shape[1])))


class Unmirrored(Turned):
    """A section with one block, whose three families share their polynomials."""

    def self_directions(self, band: float) -> Float[Numeric, "1 a 2"]:
        """In the turned frame. Opposite directions only swap what is received and emitted."""
        return directions(math.ceil(0.85 * band) + 6, 1 / 2)


class Outline(Unmirrored):
    """Polynomials in x and y, made orthonormal in the order of their total degree. The first of
    the degrees counts those degrees."""

    radii: Float[Numeric, "... samples"]
    angle: Float[Numeric, "..."]

    @staticmethod
    def lateral_degrees(x: float, y: float, mmax: int) -> tuple[int, int]:
        return math.ceil(max(x, y)) + 1, 0

    def ripple(self) -> int:
        spectrum = np.abs(self.radii @ fourier_analysis())
        return int(np.flatnonzero((spectrum > 0.01 * spectrum[:, :1]).any(0)).max())

    @staticmethod
    def labels(degrees: Degrees) -> Int[np.ndarray, "3 blocks members 2"]:
        total, i = np.tril_indices(degrees.lateral[0])
        return np.tile(np.stack([i, total - i], -1), (3, 1, 1, 1))

    @property
    def reach(self) -> Float[Array, "..."]:
        mean = jnp.mean(self.radii, -1)
        return 1.1 * mean * jnp.mean((self.radii / mean[..., None]) ** 16, -1) ** (1 / 16)

    def polygon(self) -> Float[Numeric, "... corners 2"]:
        return self.radii[..., None] * directions(SAMPLES)[0]

    def _radius(self, u: Float[Numeric, "... 2"]) -> Float[Array, "..."]:
        turns = circular_harmonics(HARMONICS, jnp.asarray(u[..., 0]), jnp.asarray(u[..., 1]))
        return (turns[..., HARMONICS:] @ (self.radii @ fourier_analysis())).real

    def _cubature(self, rings: int, rays: int) -> tuple[Float[Array, "p 2"], Float[Array, " p"]]:
        u = directions(rays)[0]
        return star_cubature(rings, u, self._radius(u))

    def _scalars(self, degrees: Degrees, xy: Float[Array, "p 2"]) -> Float[Array, "p members"]:
        count, (i, j) = degrees.lateral[0], self.labels(degrees)[0, 0].T
        points, weights = self._cubature(count + 1, SAMPLES)
        # Neither the box nor the whitening changes what the polynomials span.
        box = lax.stop_gradient(abs(points).max(0))
        table = legendre(count, jnp.concatenate([points, xy]) / box)
        products = take(table[:, 0], i) * take(table[:, 1], j)
        mixing = orthonormalising(products[: len(points)] * jnp.sqrt(weights)[:, None])
        return products[len(points) :] @ mixing

    def scalar_values(self, degrees: Degrees, xy: Float[Array, "p 2"]) -> Float[Array, "p n"]:
        return jnp.tile(self._scalars(degrees, xy), 3)

    def scalar_spectra(
        self, degrees: Degrees, k: Complex[Array, " q"], u: Float[Array, "#q a 2"], band: float
    ) -> tuple[Complex[Array, "q a n"], Complex[Array, "q a n"]]:
        count = degrees.lateral[0]
        points, weights = self._cubature(
            math.ceil(0.27 * band + count / 2) + 5, math.ceil(1.1 * band) + 3 * count + 32
        )
        functions = self._scalars(degrees, points) * weights[:, None]
        receive, emit = sampled_spectra(functions, points, k, u, band)
        return jnp.tile(receive, 3), jnp.tile(emit, 3)

    def gauge(self, xy: Float[Array, "... 2"]) -> Float[Array, "..."]:
        local = xy @ self.rotation()
        distance = norm(local)
        return distance / self._radius(local / jnp.where(distance == 0, 1, distance)[..., None])
