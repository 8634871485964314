"""A random cell of turned, lossy ellipses, at oblique incidence, agrees with RCWA."""

import importlib

import numpy as np
import pytest
from helpers import ROOT

import jaxtreams as jt

pytestmark = pytest.mark.slow

PITCHES, WAVELENGTH, TERMS = (420, 380), 560, 200
POWER, AMPLITUDE = 4e-3, 1e-2
"""RCWA's own error with these terms sets the tolerances."""


def test_a_random_cell_agrees_with_fmmax(monkeypatch):
    monkeypatch.syspath_prepend(ROOT / "benchmarks")
    cell = importlib.import_module("peer_fmmax").Cell(PITCHES)
    random = np.random.default_rng(0)
    height, substrate, theta, phi = random.uniform([150, 2, 0.2, 0], [220, 2.3, 0.4, 1])
    solid = random.uniform(3.5, 5) + 1j * random.uniform(0, 0.1)
    *radii, angle = random.uniform([110, 60, 0.2], [140, 90, 1.4])
    shape = jt.shapes.EllipticCylinder(*radii, height, solid, angle=angle, base=[0, 0, 0])
    layers = jt.Layers([substrate, 1])
    k0 = 2 * np.pi / WAVELENGTH
    waves = [jt.sources.PlaneWave(theta, phi, pol) for pol in "ps"]
    ours = jt.Scene([shape], layers, jt.Lattice(list(PITCHES))).solve(k0, waves)

    slabs = [(1 + (solid - 1) * cell.ellipse(*radii, angle=angle), height)]
    theirs = cell.solve(slabs, substrate, 1, WAVELENGTH, TERMS, theta, phi)
    kz = k0 * np.sqrt(1 - substrate * np.sin(theta) ** 2)
    t = ours.jones((0, 0), "above")[0] * np.exp(1j * kz * height)
    np.testing.assert_allclose(ours.transmission, theirs.transmission, 0, POWER)
    np.testing.assert_allclose(t, theirs.t, 0, AMPLITUDE)
