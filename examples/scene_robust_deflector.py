"""A free-form deflector for both polarisations and a band, which bears an etch bias of ±10 nm."""

import jax
import jax.numpy as jnp
import numpy as np
from common import check, panels, save, show_history, size

import jaxtreams as jt
from jaxtreams.design import FreeForm, optimize

BAND, BIAS, PERIODS = np.array([1020.0, 1080.0]), 10, (1500, 500)
WAVES = [jt.sources.PlaneWave(pol=pol) for pol in "ps"]
FORM = FreeForm((120, 40), PERIODS, min_width=75, mirrors="y")


def scene(density):
    pattern = jt.shapes.Pattern(density, 900, 2.4**2, base=[0, 0, 0])  # TiO2 on silica
    return jt.Scene([pattern], jt.Layers([1.45**2, 1]), jt.Lattice.rectangular(*PERIODS))


def efficiencies(density, resolution):
    """At the ends of the band and of the bias, for both polarisations."""

    def solved(etched, wavelength):
        light = scene(etched).solve(2 * np.pi / wavelength, WAVES, resolution)
        return light.power((1, 0), "above")

    etched = jnp.stack([FORM.biased(density, bias) for bias in (-BIAS, BIAS)])
    return jax.vmap(solved)(etched.repeat(2, 0), np.tile(BAND, 2))


coarse = scene(FORM.random()).resolution(2 * np.pi / BAND[0], 0.1, WAVES)
effort = {"starts": size(6, 1), "steps": size(160, 16), "refine": False, "progress": True}
design = optimize(efficiencies, FORM, resolution=coarse, maximize=True, cases="worst", **effort)

# What the search has not seen: a finer resolution, the inside of the band, and no bias.
wavelengths, biases = np.linspace(*BAND, size(7, 2)), (-BIAS, 0, BIAS)
fine = scene(design.params).resolution(2 * np.pi / BAND[0], 1e-2, WAVES)
lights = [
    [scene(FORM.biased(design.params, b)).solve(2 * np.pi / x, WAVES, fine) for x in wavelengths]
    for b in biases
]
spectra = np.array([[x.power((1, 0), "above") for x in row] for row in lights])
check("the deflector absorbs nothing", lights[1][0].transmission + lights[1][0].reflection, 1, 1e-2)
print(f"Worst case {design.objective:.3f} in the search, and {spectra.min():.3f} over the band")
print(f"Mean {spectra.mean():.3f}")

left, middle, right = panels(3)
jt.plot.scene(scene(design.params), "xy", ax=left)
show_history(design, "Worst efficiency", middle)
for i, bias in enumerate(biases):
    right.plot(wavelengths, spectra[i, :, 0], f"C{i}", label=f"bias {bias} nm")
    right.plot(wavelengths, spectra[i, :, 1], f"C{i}--")
right.set(xlabel="Wavelength (nm)", ylabel="Efficiency: p solid, s dashed", ylim=(0, 1))
right.legend(frameon=False)
save("A deflector that is robust to polarisation, wavelength and etch bias")
