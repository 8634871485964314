"""What a new user runs first, each as a whole script: `first_scripts.py CODE SCRIPT`.

A script imports what it needs by itself, and its numbers are printed as JSON. Lengths are in nm.
"""

import importlib
import json
import sys

import numpy as np

LOOP_RADII, LIBRARY_RADII = np.linspace(50, 140, 46), np.linspace(50, 140, 200)
SPHERE_RADII = [70, 60, 80]
SPHERE_POSITIONS = [[0, 0, 200], [230, 40, 120], [-60, 260, 260]]
LINE = np.linspace([-400, -150, 550], [400, 350, 550], 200)


class Ours:
    def __init__(self):
        self.jt = importlib.import_module("jaxtreams")

    def _cell(self, particles, wavelength=633, glass=1.45, pitch=350, **options):
        jt = self.jt
        scene = jt.Scene(particles, jt.Layers([glass**2, 1]), jt.Lattice.square(pitch))
        return scene.solve(2 * np.pi / wavelength, jt.sources.PlaneWave(), **options)

    def _pillar(self, radius, **options):
        return self._cell([self.jt.shapes.Cylinder(radius, 600, 5.76, base=[0, 0, 0])], **options)

    def first_number(self):
        return [self._pillar(100).transmission]

    def readme(self):
        import jax

        slope = jax.grad(lambda radius: self._pillar(radius).transmission)
        return [self._pillar(100).transmission, slope(100.0)]

    def loop(self):
        return [self._pillar(radius).transmission for radius in LOOP_RADII]

    def library(self):
        return self.jt.sweep(lambda radius: self._pillar(radius).transmission, LIBRARY_RADII)

    def fin(self):
        fin = self.jt.shapes.Cuboid(250, 95, 600, 2.43**2, base=[0, 0, 0])
        return [self._cell([fin], 532, 1.46, 325).transmission]

    def capped(self):
        pillar = self.jt.shapes.Cylinder(100, 600, 5.76, base=[0, 0, 0])
        cap = self.jt.shapes.Cylinder(100, 60, 1.45**2, base=[0, 0, 600])
        return [self._cell([pillar, cap]).transmission]

    def spheres(self):
        jt, k0 = self.jt, 2 * np.pi / 700
        spheres = jt.shapes.Sphere(SPHERE_RADII, 12.25, SPHERE_POSITIONS)
        scene, wave = jt.Scene([spheres], jt.Layers([2.25, 4, 1], [400])), jt.sources.PlaneWave
        solution = scene.solve(k0, wave(side="above"), rtol=1e-5)
        return [solution.xs_ext, np.linalg.norm(solution.efield(LINE))]

    def _cuboid(self, length, width, epsilon):
        jt = self.jt
        cuboid = jt.shapes.Cuboid(length, width, 50, epsilon, base=[0, 0, 0])
        scene = jt.Scene([cuboid], jt.Layers([2.1, 1]))
        return [scene.solve(2 * np.pi / 3000, jt.sources.PlaneWave()).xs_ext]

    def rod(self):
        return self._cuboid(600, 150, 11.8)

    def long_rod(self):
        return self._cuboid(1000, 100, 11.8)

    def plate(self):
        return self._cuboid(1000, 1000, 11.8)

    def metal_rod(self):
        return self._cuboid(1000, 100, -400 + 50j)

    def lens(self):
        """Of the fin above."""
        return self._lens(250, 95, 2.43**2, 325, 532)

    def long_fins(self):
        """Each nearly spans its cell, so that the circles around them are only 11 apart."""
        return self._lens(410, 85, 5.76, 430, 660)

    def _lens(self, length, width, epsilon, pitch, wavelength, side=15):
        jt, focal = self.jt, 0.375 * pitch * side
        xy = pitch * (np.indices((side, side)).reshape(2, -1).T - (side - 1) / 2)
        angles = np.pi * (focal - np.hypot(focal, np.hypot(*xy.T))) / wavelength
        bases = np.pad(xy, [(0, 0), (0, 1)])
        fins = jt.shapes.Cuboid(length, width, 600, epsilon, base=bases, angle=angles)
        wave = jt.sources.PlaneWave(pol=np.array([1, 1j]) / np.sqrt(2))
        scene = jt.Scene([fins], jt.Layers([1.46**2, 1]))
        solution = scene.solve(2 * np.pi / wavelength, wave, rtol=1e-2)
        return [np.linalg.norm(solution.efield([0, 0, 600 + focal])) ** 2]


class Fmmax:
    """With 100 terms, the fewest that come within 1e-3 for the README's pillar."""

    def __init__(self):
        self.peer, self.jax = map(importlib.import_module, ("peer_fmmax", "jax"))

    def _pillar(self, radius):
        return self.peer.pillar_library(radius, 100)[0]

    def first_number(self):
        return [self._pillar(100.0)]

    def readme(self):
        return [self._pillar(100.0), self.jax.grad(self._pillar)(100.0)]

    def loop(self):
        return list(map(self._pillar, LOOP_RADII))

    def library(self):
        return list(map(self._pillar, LIBRARY_RADII))

    def fin(self):
        return self.peer.fin_library((250.0, 95.0), 100)[0][:1]

    def capped(self):
        cell = self.peer.Cell((350, 350))
        slabs = [(1 + 4.76 * cell.disk(100), 600), (1 + (1.45**2 - 1) * cell.disk(100), 60)]
        return cell.solve(slabs, 1.45**2, 1, 633, 100).transmission[:1]


class Smuthi:
    def spheres(self):
        """The extinction alone."""
        peer = importlib.import_module("peer_smuthi")
        layers = peer.LayerSystem([0, 400, 0], [1.5, 2, 1])
        contour = {"neff_max": 8, "neff_resolution": 0.005, "neff_imag": 0.02}
        return [peer.extinction(layers, SPHERE_RADII, SPHERE_POSITIONS, 700, 0, 6, **contour)]


if __name__ == "__main__":
    code = {"jaxtreams": Ours, "fmmax": Fmmax, "smuthi": Smuthi}[sys.argv[1]]()
    print("\n" + json.dumps(np.asarray(getattr(code, sys.argv[2])()).tolist()), file=sys.__stdout__)
