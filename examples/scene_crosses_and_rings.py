"""The phase and the group delay of TiO2 crosses and rings, as an achromatic lens needs them."""

import jax
import jax.numpy as jnp
import numpy as np
from common import agree, check, panels, save, size, with_fmmax

import jaxtreams as jt

WAVELENGTH, PITCH, HEIGHT, TIO2, SILICA = 600, 330, size(600, 200), 2.4**2, 1.46**2
K0, WAVE, NM_PER_FS = 2 * np.pi / WAVELENGTH, jt.sources.PlaneWave(), 299.792458


def cross(length, width):
    arm = np.array([width - 1j * width, length - 1j * width, length + 1j * width]) / 2
    corners = np.outer(1j ** np.arange(4), arm).ravel()
    vertices = np.stack([corners.real, corners.imag], 1)
    return jt.shapes.Polygon(vertices, HEIGHT, TIO2, base=[0, 0, 0])


def ring(length, width):
    return jt.shapes.Ring(length / 2 - width, length / 2, HEIGHT, TIO2, base=[0, 0, 0])


def scene(atom):
    return jt.Scene([atom], jt.Layers([SILICA, 1]), jt.Lattice.square(PITCH))


def library(make, lengths, widths):
    """The amplitude at the top of each atom, its group delay in fs, and the power that leaves."""
    resolution = scene(make(lengths[-1], widths[-1])).resolution(K0, size(1e-2, 5e-2), WAVE)

    def light(k0, atom):
        solution = scene(atom).solve(k0, WAVE, resolution)
        t = solution.jones((0, 0), "above")[0, 0] * jnp.exp(1j * k0 * HEIGHT)
        return t, solution.transmission + solution.reflection

    def response(length, width):
        atom = make(length, width)
        t, slope, power = jax.jvp(lambda k0: light(k0, atom), (K0,), (1.0,), has_aux=True)
        return t, (slope / t).imag / NM_PER_FS, power

    return [np.array(x) for x in zip(*map(response, lengths, widths), strict=True)]


def rcwa(cell, length, width):
    bars = cell.rectangle(length, width) + cell.rectangle(width, length)
    covered = (
        bars - cell.rectangle(width, width),
        cell.disk(length / 2) - cell.disk(length / 2 - width),
    )
    slabs = [(1 + (TIO2 - 1) * x, HEIGHT) for x in covered]
    return [cell.solve([x], SILICA, 1, WAVELENGTH, size(200, 50)).t[0, 0] for x in slabs]


sizes = np.meshgrid(np.linspace(170, 280, size(6, 2)), np.linspace(40, 80, size(2, 1)))
lengths, widths = (x.ravel() for x in sizes)
atoms = {"crosses": library(cross, lengths, widths), "rings": library(ring, lengths, widths)}
check("the atoms absorb nothing", [x[2] for x in atoms.values()], 1, size(5e-3, 2e-2))
theirs = with_fmmax(lambda Cell: rcwa(Cell((PITCH, PITCH)), lengths[0], widths[0]))
agree("t", np.array([x[0][0] for x in atoms.values()]), theirs, 2e-2)

left, middle, right = panels(3)
jt.plot.scene(scene(cross(240, 60)), "xy", ax=left)
jt.plot.scene(scene(ring(240, 60)), "xy", ax=middle)
for (name, (t, delay, _)), marker in zip(atoms.items(), "Po", strict=True):
    power = abs(t) ** 2 / SILICA**0.5
    print(
        f"The {name} delay by {delay.min():.2f} to {delay.max():.2f} fs; mean T {power.mean():.3f}"
    )
    right.plot(np.angle(t) / np.pi, delay, marker, markersize=4, label=name)
right.set(xlabel="Phase / π", ylabel="Group delay (fs)", xlim=(-1, 1))
right.legend(frameon=False)
save(f"TiO$_2$ crosses and rings, {HEIGHT} nm tall, at {WAVELENGTH} nm")
