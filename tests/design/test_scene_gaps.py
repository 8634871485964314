import jax
import numpy as np
import pytest
from helpers import assert_close

import jaxtreams as jt
from jaxtreams.design import Bounded, gaps, optimize, smallest_gap
from jaxtreams.shapes import Cuboid, Cylinder, Sphere

GLASS = jt.Layers([2.25, 1])


def test_gaps_follow_the_outlines_and_leave_out_contact():
    shapes = [
        Cylinder(50, 600, 4, position=[0, 0, 300]),
        Cylinder(40, 100, 9, base=[0, 0, 600]),
        Cuboid(400, 60, 600, 4, base=[200, 0, 0], angle=np.pi / 2),
    ]
    found = np.sort(gaps(jt.Scene(shapes, GLASS)))
    assert_close(found[np.isfinite(found)], np.array([120, 600]))
    film = jt.Layers([2.25, 4, 1], [400])
    for z, gap in (120, 20), (330, -30), (100, 200):
        assert_close(smallest_gap(jt.Scene([Sphere(100, 9, [0, 0, z])], film)), gap)
    with pytest.raises(TypeError, match="only cutoff"):
        gaps(jt.Scene(shapes, GLASS), substrate=0)


def test_a_cutoff_keeps_the_least_gap_and_its_gradient():
    sites = np.c_[300 * np.indices((4, 4)).reshape(2, -1).T, np.zeros(16)]
    sites[:, :2] += np.random.default_rng(0).uniform(-30, 30, (16, 2))

    def scene(sites):
        fin = Cuboid(100, 50, 600, 4, base=[-300, 0, 0])
        return jt.Scene([Cylinder(100, 600, 4, base=sites), fin], GLASS)

    def least(sites, cutoff=400):
        return smallest_gap(scene(sites), cutoff=cutoff)

    distances = np.linalg.norm(sites[:, None] - sites, axis=-1) + 1e9 * np.eye(16)
    i, j = np.unravel_index(distances.argmin(), distances.shape)
    slope = np.outer(np.eye(16)[i] - np.eye(16)[j], sites[i] - sites[j]) / distances.min()
    assert len(gaps(scene(sites), cutoff=400)) < len(gaps(scene(sites))) / 2
    assert_close(least(sites), distances.min() - 200)
    value, gradient = jax.jit(jax.value_and_grad(least))(sites)
    assert_close(value, distances.min() - 200)
    assert_close(gradient, slope)


def test_a_pillar_grows_until_its_images_are_near():
    def scene(radius):
        return jt.Scene([Cylinder(radius, 600, 4, base=[0, 0, 0])], GLASS, jt.Lattice.square(350))

    design = optimize(
        lambda radius: radius,
        Bounded(100, 50, 200),
        gaps=lambda radius: gaps(scene(radius)),
        min_gap=50,
        maximize=True,
        steps=40,
    )
    assert_close(design.params, 150, 1e-3)
