"""Silicon pillars under a coat of alumina, which shifts their resonances."""

import numpy as np
from common import check, k0_range, panels, save, size
from scipy.signal import argrelmin

import jaxtreams as jt

RADIUS, HEIGHT, PITCH, SILICON, ALUMINA, SILICA = 190, 300, 700, 3.48**2, 1.65**2, 1.45**2
WAVE, RTOL = jt.sources.PlaneWave(), size(2e-2, 5e-2)


def scene(*shapes, overlap="refuse"):
    return jt.Scene(shapes, jt.Layers([SILICA, 1]), jt.Lattice.square(PITCH), overlap)


def pillar(thickness, material):
    return jt.shapes.Cylinder(RADIUS + thickness, HEIGHT + thickness, material, base=[0, 0, 0])


def coated(thickness, material=ALUMINA):
    """The core comes last, and so takes its place from the coat."""
    return scene(pillar(thickness, material), pillar(0, SILICON), overlap="last")


def spectrum(sample):
    resolution = sample.resolution(k0s[[0, -1]], RTOL, WAVE)
    return np.array([sample.solve(k0, WAVE, resolution).transmission for k0 in k0s])


k0s, bare = k0_range(1100, 1500, 41), scene(pillar(0, SILICON))
# A bare cylinder is expanded in polynomials, and overlapping shapes in Fourier orders.
both = [x.solve(k0s[-1], WAVE, rtol=RTOL).transmission for x in (coated(30, 1), bare)]
check("a coat of air changes nothing", *both, atol=2 * RTOL)
print(f"The two methods differ by {abs(both[0] - both[1]):.1g}")

left, right = panels(2)
jt.plot.scene(coated(60), "xz", ax=left)
left.set(xlim=(-PITCH, PITCH))
for thickness in size((0, 60), (30,)):
    transmission = spectrum(coated(thickness) if thickness else bare)
    dips = 2 * np.pi / k0s[argrelmin(transmission)]
    print(f"Under {thickness} nm, the transmission dips at {dips.round()} nm")
    right.plot(2 * np.pi / k0s, transmission, label=f"{thickness} nm")
right.set(xlabel="Wavelength (nm)", ylabel="Transmittance", ylim=(0, 1.05))
right.legend(frameon=False, title="Coat")
save("Silicon pillars under alumina")
