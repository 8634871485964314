"""The quasi-BIC map of Beutel et al. (2024), with our own spheroid for their finite-element one."""

import time

import jax
import jax.numpy as jnp
import numpy as np
from common import check, panels, save, size, with_treams

import jaxtreams as jt

LMAX, PITCHES, POSITIONS = size(5, 1), [500, 1000], [[0, -250, 0], [0, 250, 0]]


def spheroid(k0):
    return jt.TMatrix.spheroid(LMAX, k0, 210 * 2**-0.25, 210 * 2**0.25, [12.25, 1], "parity")


def transmissions(library, tm, angle):
    """Of x- and y-polarised light. `library` is jaxtreams or treams."""
    pair = [tm.rotate(sign * angle, np.pi / 2, 0) for sign in (1, -1)]
    array = library.TMatrix.cluster(pair, POSITIONS).latticeinteraction.solve(
        library.Lattice(PITCHES), [0, 0]
    )
    ports = library.PlaneWaveBasisByComp.default([0, 0])
    layer, medium = (
        library.SMatrices.from_array(array, ports),
        {"k0": tm.k0, "material": 1, "poltype": "parity"},
    )
    return [
        layer.tr(library.plane_wave([0, 0], e, basis=ports, **medium))[0]
        for e in ([1, 0, 0], [0, 1, 0])
    ]


@jax.jit
def row(wavelength, degrees):
    """All angles at one wavelength share the particle and the lattice sums."""
    tm = spheroid(2 * np.pi / wavelength)
    return jnp.array(jax.vmap(lambda angle: transmissions(jt, tm, angle))(jnp.radians(degrees)))


def scan(wavelengths, degrees):
    return np.array([row(wavelength, degrees) for wavelength in wavelengths])


wavelengths, degrees = np.linspace(1100, 1800, size(350, 3)), np.linspace(0, 90, size(91, 3))
row(wavelengths[0], degrees).block_until_ready()
start = time.perf_counter()
maps = scan(wavelengths, degrees)
seconds = (time.perf_counter() - start) / maps[:, 0].size
print(f"{maps[:, 0].size} points at {1e3 * seconds:.2f} ms each")
check("the mirrored cell transmits as much", row(wavelengths[1], 180 - degrees), maps[1], atol=1e-8)


def time_treams(treams):
    tm = treams.TMatrix(
        np.asarray(spheroid(2 * np.pi / wavelengths[1])),
        k0=2 * np.pi / wavelengths[1],
        poltype="parity",
    )
    start = time.perf_counter()
    theirs = [transmissions(treams, tm, angle) for angle in np.radians(degrees[:3])]
    print(
        f"treams takes {1e3 * (time.perf_counter() - start) / 3:.0f} ms a point, given the particle"
    )
    np.testing.assert_allclose(maps[1, :, :3].T, theirs, atol=1e-8)


with_treams(time_treams)

# The lines are the minima of the two transmittances.
near, around = np.linspace(1500, 1535, size(71, 3)), np.linspace(36, 41, len(degrees))
lines = near[scan(near, around).argmin(0)]
fits = [np.polynomial.Polynomial.fit(around, line, 1) for line in lines]
angle = around[np.abs(fits[0](around) - fits[1](around)).argmin()]
print(f"The lines cross at {fits[0](angle):.1f} nm and {angle:.1f}°")

for ax, values, name in zip(panels(2), maps.swapaxes(0, 1), "xy", strict=True):
    image = ax.pcolormesh(wavelengths, degrees, values.T, vmin=0, vmax=1, cmap="magma")
    ax.plot(fits[0](angle), angle, "o", markerfacecolor="none", color="c", markersize=12)
    ax.set(xlabel="Wavelength (nm)", ylabel="Angle α (°)", title=f"Polarised along {name}")
ax.figure.colorbar(image, label="Transmittance")
save()
