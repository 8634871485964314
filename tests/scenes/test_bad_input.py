"""A scene that cannot be built, or a result without a meaning, is refused by name."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from scene_helpers import K700, ORIGIN, SILICA, level_of

import jaxtreams as jt
from jaxtreams.shapes import Cone, Cuboid, Cylinder, EllipticCylinder, Particle, Prism, Sphere
from jaxtreams.sources import Dipole, GaussianBeam, PlaneWave

WAVE, BALL = PlaneWave(), Sphere(50, 4, [0, 0, 60])


def solve(particles, source=WAVE, layers=SILICA, lattice=None, k0=K700):
    return jt.Scene(particles, layers, lattice).solve(k0, source)


def fin(x, y, angle=0.0):
    return Cuboid(300, 20, 100, 4, angle=angle, base=[x, y, 0])


def particle(k0=K700, embedding=1):
    return Particle(jt.TMatrix(np.eye(6) * 1e-3j, k0=k0, material=embedding), [0, 0, 80], 50)


CASES = {
    r"particles\[0\] \(Sphere\) overlaps particles\[1\] \(Sphere\) by 10": lambda: solve(
        [BALL, Sphere(50, 4, [90, 0, 60])]
    ),
    r"\(Cylinder 1\) overlaps particles\[0\] \(Cylinder 2\) by 5": lambda: solve(
        [Cylinder(50, 90, 4, base=[[0, 0, 0], [200, 0, 0], [295, 0, 0]])]
    ),
    r"overlaps an image of particles\[0\] \(Cuboid\)": lambda: solve(
        [fin(0, 0)], lattice=jt.Lattice.square(280)
    ),
    r"\(Cuboid\) overlaps particles\[1\]": lambda: solve([fin(0, 0), fin(93, 77, np.pi / 2)]),
    r"\(Cuboid\) overlaps particles\[1\] \(Cuboid\)": lambda: solve([fin(0, 0), fin(0, 0)]),
    r"\(Sphere\) overlaps particles\[1\] \(EllipticCylinder\)": lambda: solve(
        [BALL, EllipticCylinder(200, 30, 40, 4, base=[0, 70, 0])]
    ),
    r"particles\[0\] \(Cylinder\) crosses an interface .* by 50": lambda: solve(
        [Cylinder(50, 100, 4)]
    ),
    "that half-space absorbs": lambda: solve([BALL], layers=jt.Layers([12 + 1j, 1])),
    r"dipole lies on .*particles\[0\]": lambda: solve(
        [BALL], Dipole(BALL.position + np.array([BALL.radius, 0, 0]), [1, 0, 0])
    ),
    "dipole lies on an interface": lambda: solve([BALL], Dipole([200, 0, 0], [1, 0, 0])),
    "another k0": lambda: solve([particle(k0=1.1 * K700)]),
    "not the medium of layer 1": lambda: solve([particle(embedding=2)]),
    "radius is needed": lambda: Particle(jt.TMatrix(np.eye(6), k0=1)),
    r"materials\[0\] is magnetic or chiral": lambda: solve(
        [BALL], layers=jt.Layers([(2, 1, 0.1), 1])
    ),
    "Cylinder is magnetic or chiral": lambda: Cylinder(1, 1, (4, 2)),
    "thicknesses must have one entry": lambda: jt.Layers([2, 4, 1]),
    "radius must be positive": lambda: Cylinder(-1, 1, 4),
    "must not both be 0": lambda: Cone(0, 0, 1, 4),
    "counts are": lambda: Cylinder([1, 2, 3], 1, 4, np.zeros((2, 3))),
    "position, the centre, or base": lambda: Sphere(1, 4, ORIGIN, base=ORIGIN),
    "outline must be smooth": lambda: Prism(
        lambda a: 1 / jnp.maximum(abs(jnp.cos(a)), abs(jnp.sin(a))), 1, 4
    ),
    "radians": lambda: PlaneWave(30),
    "side must be": lambda: GaussianBeam(100, side="top"),
    "pol must be finite and not zero": lambda: PlaneWave(pol=(0, 0)),
    "lattice must span the xy plane": lambda: jt.Scene([BALL], SILICA, 400),
    "k0 must be real": lambda: solve([BALL], k0=K700 - 1e-4j),
    "needs resolution": lambda: jax.jit(lambda k0: solve([BALL], k0=k0))(K700),
    "another make": lambda: jt.Scene([], SILICA).solve(
        K700, WAVE, level_of(jt.Scene([BALL], SILICA), K700, WAVE)
    ),
}


@pytest.mark.parametrize("message", CASES)
def test_bad_input_is_named(message):
    with pytest.raises((ValueError, TypeError), match=message):
        CASES[message]()


def test_results_without_a_meaning_are_refused_and_bare_layers_obey_fresnel():
    periodic = solve([], PlaneWave(side="above"), lattice=jt.Lattice.square(300))
    assert periodic.reflection == pytest.approx((0.45 / 2.45) ** 2)
    assert periodic.power((1, 0), "below") == 0
    lossy = solve([], Dipole([0, 0, -20], [0, 0, 1]), jt.Layers([2 + 0.1j, 1]))
    for solution, name in [
        (periodic, "purcell"),
        (periodic, "xs_ext"),
        (lossy, "purcell"),
        (lossy, "guided"),
        (lossy, "transmission"),
    ]:
        with pytest.raises(ValueError, match=f"{name}.* has no meaning"):
            getattr(solution, name)


def test_a_thin_pillar_overlaps_a_prism_wherever_it_lies_within_the_outline():
    def outline(angle):
        return 100 + 45 * jnp.cos(3 * angle)

    rng = np.random.default_rng(0)
    # The first half lie on the rays through corners of the polygon.
    angles = np.r_[2 * np.pi * (2 * np.arange(128) + 0.5) / 256, rng.uniform(0, 2 * np.pi, 128)]
    shares = rng.choice([0, 0.1, 0.5, 0.97, 1.03, 1.5, 4], len(angles))
    places = (shares * outline(angles) * np.exp(1j * (angles + 0.3)))[:, None]
    prism = jt.shapes.Prism(outline, 1000, 4, angle=0.3)

    def gap(xy):
        needle = jt.shapes.Cylinder(1e-3, 1000, 4, [xy[0], xy[1], 0])
        return jt.design.gaps(jt.Scene([prism, needle], jt.Layers([1]))).min()

    gaps = jax.jit(jax.vmap(gap))(np.hstack([places.real, places.imag]))
    np.testing.assert_array_equal(gaps < 0, shares < 1)
