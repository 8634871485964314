"""One small scene for each body, route and result, as a function of a number near 1.5."""

from functools import cache

import jax.numpy as jnp
import numpy as np
from scene_helpers import FILM, K700, ORIGIN, SILICA, level_of, solved_with

import jaxtreams as jt
from jaxtreams.shapes import Cone, Cuboid, Cylinder, EllipticCylinder, Prism, Sphere, Spheroid
from jaxtreams.sources import Dipole, GaussianBeam, PlaneWave

SQUARE = jt.Lattice.square(350)
NORMAL, TILTED = PlaneWave(), PlaneWave(0.4, 0.7, (1, 0.5j))
DIPOLE, BEAM = Dipole([150, 60, 330], [1, 0.5j, 0.7]), GaussianBeam(500, [70, -40, 100], 0.1)
SITES = np.array([[0.0, 0, 0], [800, 0, 0], [400, 380, 0]])


def pipeline(scene, source, observe, method="auto"):
    resolution = cache(lambda: level_of(scene(1.5), K700, source, 0.1))

    def run(x):
        return observe(solved_with(resolution(), scene(x), K700 * (x + 8.5) / 10, source, method))

    run.resolution = resolution
    return run


def cell(*shapes):
    return jt.Scene(shapes, SILICA, SQUARE)


def jones(solution):
    return solution.jones((0, 0), "above")


def spheres(x, layers=SILICA, lattice=None):
    return jt.Scene([Sphere(40 * x, 9 + 0.1j, [0, 0, 220])], layers, lattice)


SCENES = {
    "pillars": pipeline(
        lambda x: cell(Cylinder(60 * x, 200, 6, base=ORIGIN)), NORMAL, lambda s: s.transmission
    ),
    "fins, and their field": pipeline(
        lambda x: cell(Cuboid(100 * x, 80, 100, 6, base=ORIGIN, angle=x)),
        TILTED,
        lambda s: s.efield([[10, 0, 50], [170, 0, 300]]),
    ),
    "cones with a cap": pipeline(
        lambda x: cell(
            Cone(60 * x, 70, 100, 6, base=ORIGIN), Cylinder(70, 40, 2, base=[0, 0, 100])
        ),
        TILTED,
        jones,
    ),
    "a prism beside an ellipse, in a beam": pipeline(
        lambda x: jt.Scene(
            [
                Prism(lambda angle: 50 + 4 * x * jnp.cos(3 * angle), 80, 4, base=ORIGIN),
                EllipticCylinder(40 * x, 40, 80, 4, base=[260, 0, 0]),
            ],
            SILICA,
        ),
        BEAM,
        lambda s: s.far_field([0.3, 2.5], 1),
    ),
    "spheres in a waveguide": pipeline(
        lambda x: spheres(x, FILM),
        DIPOLE,
        lambda s: jnp.stack([s.purcell, s.guided, s.collected(0.9, "above")]),
    ),
    "forces on an array of spheroids": pipeline(
        lambda x: cell(Spheroid(40 * x, 50, 6, [0, 0, 100], (0, 0.3, 0))),
        TILTED,
        lambda s: s.forces,
    ),
    "pillars on a grid": pipeline(
        lambda x: jt.Scene([Cylinder(x * np.array([40, 50, 60]), 120, 6, base=SITES)], SILICA),
        TILTED,
        lambda s: s.efield([300, 100, 900]),
        "fast",
    ),
    "turned fins on a grid": pipeline(
        lambda x: jt.Scene([Cuboid(180, 90, 120, 6, base=SITES, angle=x * np.arange(3))], SILICA),
        TILTED,
        lambda s: s.far_field([0.3, 2.5], 1),
        "fast",
    ),
    "a beam on a lattice": pipeline(
        lambda x: spheres(x, jt.Layers([1]), SQUARE), BEAM, lambda s: s.reflection
    ),
    "a dipole on a lattice": pipeline(
        lambda x: spheres(x, jt.Layers([1]), SQUARE), DIPOLE, lambda s: s.purcell
    ),
}
