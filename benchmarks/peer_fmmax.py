"""A periodic cell by the Fourier modal method of fmmax, for benchmarks, tests and examples.

Nothing here uses jaxtreams. Waves are those of its `PlaneWave`, from below.
"""

from functools import partial
from typing import NamedTuple

import fmmax
import jax
import jax.numpy as jnp
import numpy as np

jax.config.update("jax_enable_x64", True)


class Transmitted(NamedTuple):
    orders: jax.Array
    """The diffraction orders (terms, 2), with (0, 0) first."""
    powers: jax.Array
    """The share of the incident power in each of them (terms, 2), for p and for s incidence."""
    t: jax.Array
    """The amplitudes of E in order (0, 0) at the top of the slabs, [out, in] in (p, s)."""

    @property
    def transmission(self):
        return self.powers.sum(-2)

    def power(self, order):
        """NaN for an order that the expansion does not hold."""
        is_order = (self.orders == np.array(order)).all(-1)
        return jnp.where(is_order.any(), is_order @ self.powers, jnp.nan)


class Cell(NamedTuple):
    """A rectangular cell. Its outlines give the share of each pixel that they cover."""

    pitches: tuple[float, float]
    pixels: tuple[int, int] = (256, 256)

    def _covered(self, level, centre, angle):
        """Where `level(x, y)` is positive. Over its slope, it is the distance from the edge."""
        pitches, steps = np.array(self.pitches), np.divide(self.pitches, self.pixels)
        points = (np.moveaxis(np.indices(self.pixels), 0, -1) + 0.5) * steps
        x, y = jnp.moveaxis((points - jnp.asarray(centre)) % pitches - pitches / 2, -1, 0)
        cos, sin = jnp.cos(angle), jnp.sin(angle)
        values = level(cos * x + sin * y, cos * y - sin * x)
        along_x, along_y = jnp.gradient(values)
        return jnp.clip(0.5 + values / jnp.sqrt(along_x**2 + along_y**2 + 1e-20), 0, 1)

    def ellipse(self, radiusx, radiusy, centre=(0, 0), angle=0):
        return self._covered(lambda x, y: 1 - jnp.hypot(x / radiusx, y / radiusy), centre, angle)

    def disk(self, radius, centre=(0, 0)):
        return self.ellipse(radius, radius, centre)

    def rectangle(self, sizex, sizey, centre=(0, 0), angle=0):
        across = self._covered(lambda x, y: sizex / 2 - abs(x), centre, angle)
        return across * self._covered(lambda x, y: sizey / 2 - abs(y), centre, angle)

    def star(self, outline, centre=(0, 0), angle=0):
        """`outline` gives the radius at an azimuth."""

        def level(x, y):
            return outline(jnp.arctan2(y, x)) - jnp.hypot(x, y)

        return self._covered(level, centre, angle)

    def solve(self, slabs, below, above, wavelength, terms, theta=0.0, phi=0.0):
        """The light that passes `slabs`, each a permittivity (a number or pixels) and a thickness.

        `below` and `above` are permittivities, and `terms` is about the number of Fourier terms.
        A slab that is uniaxial along z has a pair of numbers: ε across z, and along it.
        """
        return _solve(tuple(self.pitches), terms, slabs, below, above, wavelength, theta, phi)


def _zero_order(amplitudes, layer, phi):
    """The p and s parts (2, waves) of waves that go up."""
    (ex, ey, _), _ = fmmax.fields_from_wave_amplitudes(amplitudes, 0 * amplitudes, layer)
    k = 2 * jnp.pi / layer.wavelength
    sin2 = (layer.in_plane_wavevector**2).sum() / (k**2 / layer.inverse_z_permittivity_matrix[0, 0])
    cos, sin = jnp.cos(phi), jnp.sin(phi)
    return jnp.stack([(cos * ex[0] + sin * ey[0]) / jnp.sqrt(1 - sin2), cos * ey[0] - sin * ex[0]])


def _flux(amplitudes, layer):
    flux = fmmax.amplitude_poynting_flux(amplitudes, 0 * amplitudes, layer)[0]
    return flux.reshape(2, -1, 2).sum(0)


@partial(jax.jit, static_argnums=(0, 1))
def _solve(pitches, terms, slabs, below, above, wavelength, theta, phi):
    # A negative count stands for orders along x alone.
    # fmmax regularises with absolute constants, so lengths are in units of the first pitch.
    unit = pitches[0]
    vectors = fmmax.LatticeVectors(np.array([1.0, 0]), np.array([0, pitches[1] / unit]))
    with jax.ensure_compile_time_eval():
        if terms > 0:
            expansion = fmmax.generate_expansion(vectors, terms, fmmax.Truncation.CIRCULAR)
        else:
            orders = sorted(range(terms // 2 + 1, -(terms // 2)), key=abs)
            expansion = fmmax.Expansion(np.outer(orders, [1, 0]))
    k = 2 * jnp.pi * unit / wavelength * jnp.sqrt(jnp.real(below))
    kpar = k * jnp.sin(theta) * jnp.stack([jnp.cos(phi), jnp.sin(phi)])
    epsilons, thicknesses = zip((below, 0.0), *slabs, (above, 0.0), strict=True)
    light = jnp.asarray(wavelength / unit), kpar, vectors

    def modes_of(epsilon):
        if isinstance(epsilon, tuple):
            across, along = (jnp.full((1, 1), x, complex) for x in epsilon)
            entries = across, 0 * across, 0 * across, across, along
            return fmmax.eigensolve_anisotropic_media(*light, *entries, expansion)
        pixels, rule = (
            jnp.atleast_2d(epsilon).astype(complex),
            fmmax.Formulation.JONES_DIRECT_FOURIER,
        )
        return fmmax.eigensolve_isotropic_media(*light, pixels, expansion, rule)

    layers = list(map(modes_of, epsilons))
    matrix = fmmax.stack_s_matrix(layers, [jnp.asarray(x / unit) for x in thicknesses])
    count = expansion.num_terms
    modes = jnp.zeros((2 * count, 2), complex).at[0, 0].set(1).at[count, 1].set(1)
    incident = modes @ jnp.linalg.inv(_zero_order(modes, layers[0], phi))
    outgoing = matrix.s11 @ incident
    return Transmitted(
        jnp.asarray(expansion.basis_coefficients),
        _flux(outgoing, layers[-1]) / _flux(incident, layers[0]).sum(0),
        _zero_order(outgoing, layers[-1], phi),
    )


def solve_line(period, slabs, below, above, wavelength, terms):
    """As `Cell.solve`, with an odd number of orders along x alone."""
    return _solve((period, period), -terms, slabs, below, above, wavelength, 0.0, 0.0)


def pillar_library(radius, terms):
    cell = Cell((350, 350))
    light = cell.solve([(1 + 4.76 * cell.disk(radius), 600)], 1.45**2, 1, 633, terms)
    return light.transmission[0], light.t


def pillar_library_gradient(radius, terms):
    return jax.value_and_grad(lambda radius: pillar_library(radius, terms)[0])(radius)


most_pillars, most_pillars_gradient = pillar_library, pillar_library_gradient


def disk_spectrum(wavelength, terms):
    cell = Cell((660, 660))
    light = cell.solve([(1 + 11.25 * cell.disk(240), 220)], 1.45**2, 1, wavelength, terms)
    return light.transmission[0], ()


def fin_library(sizes, terms):
    cell = Cell((325, 325))
    light = cell.solve([(1 + (2.43**2 - 1) * cell.rectangle(*sizes), 600)], 1.46**2, 1, 532, terms)
    return light.transmission, light.t
