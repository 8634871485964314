"""Drawings of polygons, rings, ridges and patterns."""

import matplotlib.pyplot as plt
import numpy as np
import pytest
import shapely

import jaxtreams as jt
from jaxtreams.shapes import Pattern, Polygon, Ridge, Ring

GLASS = jt.Layers([2.25, 1])
SQUARE = np.array([[1.0, 1], [-1, 1], [-1, -1], [1, -1]])


@pytest.fixture(autouse=True)
def _close_figures():
    yield
    plt.close("all")


def is_coloured(ax, points):
    ax.figure.canvas.draw()
    image = np.asarray(ax.figure.canvas.buffer_rgba())[::-1, :, :3].astype(int)
    x, y = ax.transData.transform(points).astype(int).T
    return (np.ptp(image[y, x], axis=1) > 50).tolist()


def test_holes_and_empty_pixels_are_left_blank():
    shapes = [
        Ring(100, 200, 300, 4, base=[-300, 0, 0]),
        Polygon(200 * SQUARE, 300, 4, holes=[50 * SQUARE], wall=0.2, base=[300, 0, 0]),
        Pattern([[1, 0], [0, 0], [0, 1]], 100, 4, size=(600, 200), base=[0, 400, 0]),
    ]
    above, side = jt.plot.scene(jt.Scene(shapes, GLASS))
    assert all(is_coloured(above, [(-150, 0), (420, 0), (-200, 350), (200, 450)]))
    assert not any(is_coloured(above, [(-300, 0), (300, 0), (-200, 450), (0, 350)]))
    assert is_coloured(side, [(480, 20), (480, 280)]) == [True, False]


def test_a_field_map_outlines_its_cut():
    shapes = [
        Ridge(300, 100, 4, wall=np.pi / 4, base=[0, 0, 0]),
        Pattern([0, 1], 50, 4, base=[0, 0, 200]),
    ]
    scene = jt.Scene(shapes, GLASS, jt.Lattice(800, "x"))
    assert is_coloured(jt.plot.scene(scene, "xy"), [(-100, 99), (-300, 99)]) == [True, False]
    x, z = np.meshgrid(np.linspace(-400, 400, 5), np.linspace(0, 300, 4))
    ax = jt.plot.field_map(np.stack([x, 0 * x, z], -1), x, scene)
    cuts = shapely.union_all([shapely.Polygon(x.vertices) for x in ax.collections[-1].get_paths()])
    assert np.isclose((cuts & shapely.box(-400, 0, 400, 300)).area, 200 * 100 + 400 * 50)
