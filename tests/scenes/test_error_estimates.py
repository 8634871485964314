"""`Solution.error` at the first level of a search, against the amplitudes of a much finer one."""

import numpy as np
import pytest
from scene_helpers import FILM, K633, K700, ORIGIN, SILICA, solved

import jaxtreams as jt
from jaxtreams.shapes import Cone, Cuboid, Cylinder, EllipticCylinder, Sphere, Spheroid
from jaxtreams.sources import Dipole, PlaneWave

pytestmark = pytest.mark.slow

GOLD = -11.7 + 1.25j
MIRROR = jt.Layers([2.25, GOLD, 1], [50])
SQUARE = jt.Lattice.square
NORMAL, TILTED = PlaneWave(), PlaneWave(0.5, 0.3, side="above")


def case(name, particles, layers, lattice=None, source=TILTED, k0=K700, level=3):
    return pytest.param(jt.Scene(particles, layers, lattice), k0, source, level, id=name)


CASES = [
    case("sphere that touches glass", [Sphere(100, 12.25, base=ORIGIN)], SILICA),
    case("gold sphere over a mirror", [Sphere(40, GOLD, base=[0, 0, 55])], MIRROR, k0=K633),
    case(
        "spheroid in total reflection",
        [Spheroid(90, 60, 9, [0, 0, 120])],
        SILICA,
        source=PlaneWave(1.0),
    ),
    case(
        "dipole in a film",
        [Sphere(100, 12.25, [0, 0, 200])],
        FILM,
        source=Dipole([130, 40, 120], [1, 0, 1]),
    ),
    case("array of spheres", [Sphere(110, 12.25, base=[0, 0, 5])], SILICA, SQUARE(300)),
    case("gold disk", [Cylinder(50, 30, GOLD, base=ORIGIN)], SILICA, None, NORMAL, K633),
    case("pillars 20 nm apart", [Cylinder(140, 200, 6, base=ORIGIN)], SILICA, SQUARE(300), NORMAL),
    case(
        "pillars of index 4",
        [Cylinder(80, 150, 16, base=ORIGIN)],
        SILICA,
        jt.Lattice.hexagonal(320),
        NORMAL,
    ),
    case("cones", [Cone(110, 80, 250, 6, base=ORIGIN)], SILICA, SQUARE(350), NORMAL),
    case(
        "holes",
        [Cylinder(140, 180, 1, base=ORIGIN)],
        jt.Layers([1.45**2, 4, 1], [180]),
        SQUARE(450),
        NORMAL,
        2 * np.pi / 900,
    ),
    case(
        "stacked disks",
        [Cylinder(100, 80, 9, base=ORIGIN), Cylinder(70, 60, 4, base=[0, 0, 80])],
        SILICA,
        SQUARE(350),
        NORMAL,
        level=2,
    ),
    case(
        "ellipses",
        [EllipticCylinder(120, 60, 200, 6, base=ORIGIN)],
        SILICA,
        SQUARE(350),
        NORMAL,
        level=2,
    ),
    case("fins", [Cuboid(200, 90, 200, 6, base=ORIGIN)], SILICA, SQUARE(350), NORMAL, level=2),
    case(
        "dipole beside a disk",
        [Cylinder(90, 100, 6, base=ORIGIN)],
        SILICA,
        source=Dipole([130, 20, 60], [1, 0, 1]),
        level=2,
    ),
    case(
        "disk and sphere",
        [Cylinder(80, 100, 6, base=ORIGIN), Sphere(50, 9, [170, 0, 70])],
        SILICA,
        level=2,
    ),
]


def amplitudes(solution, periodic):
    """Scaled so that the norm of a difference is the error that the manual defines."""
    if periodic:
        return np.stack([solution.jones((0, 0), side)[:, 0] for side in ("above", "below")])
    theta = np.arccos(np.linspace(-0.99, 0.99, 40))[:, None]
    return np.asarray(solution.far_field(theta, np.arange(9) * 2 * np.pi / 9))


@pytest.mark.parametrize("scene, k0, source, level", CASES)
def test_the_true_error_is_from_a_tenth_to_three_times_the_estimate(scene, k0, source, level):
    solution, periodic = solved(scene, k0, source), scene.lattice is not None
    estimate = solution.error
    truth = amplitudes(solved(scene, k0, source, level=level), periodic)
    error = np.linalg.norm(amplitudes(solution, periodic) - truth)
    error /= 1 if periodic else np.linalg.norm(truth)
    assert estimate / 10 <= error <= 3 * estimate
