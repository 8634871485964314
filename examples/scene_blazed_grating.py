"""A blazed grating of four levels in silica, against the scalar theory that it is designed by."""

import numpy as np
from common import agree, check, k0_range, panels, save, size, with_fmmax

import jaxtreams as jt

BLAZE, PERIOD, LEVELS, INDEX = 633, size(3000, 1500), size(4, 3), 1.457
WAVES, TREAD, RISE = (
    [jt.sources.PlaneWave(pol=pol) for pol in "ps"],
    PERIOD / LEVELS,
    BLAZE / (INDEX - 1) / LEVELS,
)

steps = np.arange(1, LEVELS)
places = np.outer((steps + 0.5) * TREAD - PERIOD / 2, [1, 0, 0])
stairs = jt.shapes.Ridge(TREAD, RISE * steps, INDEX**2, base=places)
scene = jt.Scene([stairs], jt.Layers([INDEX**2, 1]), jt.Lattice(PERIOD, "x"))


def response(k0):
    light = scene.solve(k0, WAVES, resolution)
    powers = np.stack([light.power((i, 0), "above") for i in (0, 1, 2)])
    return powers, light.transmission + light.reflection


def scalar_theory(k0):
    """The first order behind a thin screen of phases, less what a flat face reflects."""
    phases = np.outer(k0 * (INDEX - 1) * RISE - 2 * np.pi / LEVELS, np.arange(LEVELS))
    amplitude = np.exp(1j * phases).mean(1) * np.sinc(1 / LEVELS)
    return abs(amplitude) ** 2 * 4 * INDEX / (INDEX + 1) ** 2


def rcwa(cell, k0):
    level = np.arange(cell.pixels[0])[:, None] * LEVELS // cell.pixels[0] + np.zeros(cell.pixels)
    slabs = [(np.where(level >= step, INDEX**2, 1), RISE) for step in steps]
    return cell.solve(slabs, INDEX**2, 1, 2 * np.pi / k0, size(60, 20)).power((1, 0))


k0s, some = k0_range(500, 800, 16), slice(None, None, size(5, 4))
resolution = scene.resolution(k0s[0], size(5e-3, 2e-2), WAVES)
powers, total = map(np.array, zip(*map(response, k0s), strict=True))
check("the grating absorbs nothing", total, 1, size(5e-3, 2e-2))
wavelengths, best = 2 * np.pi / k0s, powers[:, 1].mean(1).argmax()
print(f"At {wavelengths[best]:.0f} nm the first order takes {powers[best, 1].round(3)} for p and s")
print(f"Scalar theory promises {scalar_theory(k0s).max():.3f}")
theirs = with_fmmax(
    lambda Cell: [rcwa(Cell((PERIOD, PERIOD / 200), (960, 8)), k0) for k0 in k0s[some]]
)
agree("the first order", powers[some, 1], theirs, 5e-3)

left, right = panels(2)
jt.plot.scene(scene, "xz", ax=left)
left.set(xlim=(-0.7 * PERIOD, 0.7 * PERIOD))
for order in range(3):
    right.plot(wavelengths, powers[:, order, 0], f"C{order}", label=f"order {order}")
    right.plot(wavelengths, powers[:, order, 1], f"C{order}--")
right.plot(wavelengths, scalar_theory(k0s), "k:", label="scalar theory")
if theirs is not None:
    right.plot(wavelengths[some], theirs[:, 0], "ko", markersize=4, label="fmmax")
right.set(xlabel="Wavelength (nm)", ylabel="Efficiency: p solid, s dashed", ylim=(0, 1))
right.legend(frameon=False, loc=(0.3, 0.17))
save(f"A blazed grating of {LEVELS} levels, with a period of {PERIOD / 1000:g} µm")
