"""Random cells of every upright shape, at oblique incidence, agree with RCWA."""

import importlib

import jax.numpy as jnp
import numpy as np
import pytest
from helpers import ROOT

import jaxtreams as jt

pytestmark = pytest.mark.slow

PITCHES, WAVELENGTH, TERMS = (420, 380), 560, 200
STEPS = 6
"""Of the staircase that stands for a cone."""
POWER, AMPLITUDE = 4e-3, 1e-2
"""RCWA's own error with these terms sets the tolerances."""


def cylinder(random, cell, common):
    radius = random.uniform(80, 130)
    return jt.shapes.Cylinder(radius, **common), [cell.disk(radius)]


def cone(random, cell, common):
    bottom, top = random.uniform(110, 130), random.uniform(80, 100)
    radii = bottom + (top - bottom) * (np.arange(STEPS) + 0.5) / STEPS
    return jt.shapes.Cone(bottom, top, **common), [cell.disk(radius) for radius in radii]


def ellipse(random, cell, common):
    *radii, angle = random.uniform([110, 60, 0.2], [140, 90, 1.4])
    shape = jt.shapes.EllipticCylinder(*radii, angle=angle, **common)
    return shape, [cell.ellipse(*radii, angle=angle)]


def cuboid(random, cell, common):
    *sizes, angle = random.uniform([190, 100, 0.2], [230, 140, 1.4])
    return jt.shapes.Cuboid(*sizes, angle=angle, **common), [cell.rectangle(*sizes, angle=angle)]


def prism(random, cell, common):
    radius, two, three, angle = random.uniform([90, 0.08, 0.04, 0.2], [110, 0.15, 0.08, 1.4])

    def outline(phi):
        return radius * (1 + two * jnp.cos(2 * phi) + three * jnp.sin(3 * phi))

    return jt.shapes.Prism(outline, angle=angle, **common), [cell.star(outline, angle=angle)]


@pytest.mark.parametrize(
    ("draw", "seed", "hole"),
    [
        (ellipse, 0, False),
        (cuboid, 1, False),
        (cone, 2, False),
        (prism, 3, False),
        (cylinder, 4, True),
    ],
)
def test_a_random_cell_agrees_with_fmmax(monkeypatch, draw, seed, hole):
    monkeypatch.syspath_prepend(ROOT / "benchmarks")
    cell = importlib.import_module("peer_fmmax").Cell(PITCHES)
    random = np.random.default_rng(seed)
    height, substrate, theta, phi = random.uniform([150, 2, 0.4, 0.1], [220, 2.3, 0.5, 0.5])
    solid = random.uniform(3.5, 5) + 1j * random.uniform(0, 0.1)
    inside, outside = (1, solid) if hole else (solid, 1)
    shape, masks = draw(random, cell, {"height": height, "material": inside, "base": [0, 0, 0]})
    layers = jt.Layers([substrate, solid, 1], [height]) if hole else jt.Layers([substrate, 1])
    k0 = 2 * np.pi / WAVELENGTH
    waves = [jt.sources.PlaneWave(theta, phi, pol) for pol in "ps"]
    ours = jt.Scene([shape], layers, jt.Lattice(list(PITCHES))).solve(k0, waves)

    slabs = [(outside + (inside - outside) * mask, height / len(masks)) for mask in masks]
    theirs = cell.solve(slabs, substrate, 1, WAVELENGTH, TERMS, theta, phi)
    kz = k0 * np.sqrt(1 - substrate * np.sin(theta) ** 2)
    t = ours.jones((0, 0), "above")[0] * np.exp(1j * kz * height)
    assert theirs.power((-1, 0)).max() > POWER, "a second order propagates"
    np.testing.assert_allclose(ours.transmission, theirs.transmission, 0, POWER)
    np.testing.assert_allclose(ours.power((-1, 0), "above"), theirs.power((-1, 0)), 0, POWER)
    np.testing.assert_allclose(t, theirs.t, 0, AMPLITUDE)


@pytest.mark.long
@pytest.mark.parametrize("seed", [0, 1])
def test_a_random_pillar_on_a_uniaxial_film_agrees_with_fmmax(monkeypatch, seed):
    """With the second seed, the film is hyperbolic."""
    monkeypatch.syspath_prepend(ROOT / "benchmarks")
    cell = importlib.import_module("peer_fmmax").Cell(PITCHES)
    random = np.random.default_rng(seed)
    radius, across, along, theta = random.uniform([90, 4, 5.5, 0.4], [120, 5, 7, 0.5])
    film = (complex(across, 0.1 * seed), complex(along * (-1) ** seed, 0.3 * seed))
    layers = jt.Layers([2.1, jt.materials.Anisotropic([film[0], *film]), 1], [80])
    scene = jt.Scene(jt.shapes.Cylinder(radius, 150, 5, base=[0, 0, 80]), layers, np.diag(PITCHES))
    ours = scene.solve(2 * np.pi / WAVELENGTH, [jt.sources.PlaneWave(theta, 0.3, x) for x in "ps"])

    slabs = [(film, 80), (1 + 4 * cell.disk(radius), 150)]
    theirs = cell.solve(slabs, 2.1, 1, WAVELENGTH, TERMS, theta, 0.3)
    kz = 2 * np.pi / WAVELENGTH * np.sqrt(1 - 2.1 * np.sin(theta) ** 2)
    t = ours.jones((0, 0), "above")[0] * np.exp(230j * kz)
    np.testing.assert_allclose(ours.transmission, theirs.transmission, 0, POWER)
    np.testing.assert_allclose(t, theirs.t, 0, AMPLITUDE)
