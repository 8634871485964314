import matplotlib.pyplot as plt
import numpy as np
import pytest
from helpers import assert_close

import jaxtreams as jt

pytestmark = pytest.mark.shapes

GRID = np.stack(
    np.meshgrid(np.linspace(-1, 3, 41), [0.3], np.linspace(-1, 1, 21), indexing="ij"), -1
)[:, 0]


@pytest.fixture
def ax():
    yield plt.subplots()[1]
    plt.close("all")


def dimer():
    return jt.TMatrix.cluster([jt.TMatrix.sphere(1, 2.0, 0.5, [4, 1])] * 2, [[0, 0, 0], [2, 0, 0]])


@pytest.mark.parametrize(
    "draw",
    [
        lambda ax: jt.plot.geometry(dimer(), lattice=[4, 4], ax=ax),
        lambda ax: jt.plot.spectrum([1, 2], {"T": [0.1, 0.2]}, ax=ax),
        lambda ax: jt.plot.field_map(GRID, GRID, dimer(), ax=ax),
        lambda ax: jt.plot.bands([1, 2], np.array([[1, 1j], [2, 2j]]), 1, ax=ax),
        lambda ax: jt.plot.tmatrix(dimer(), ax=ax),
    ],
)
def test_plots_return_their_labelled_axes(ax, draw):
    assert draw(ax) is ax and ax.get_xlabel() and ax.get_ylabel() and ax.has_data()
    ax.figure.canvas.draw()


def test_field_map_masks_and_outlines_the_cut_through_each_particle(ax):
    jt.plot.field_map(GRID, np.ones((41, 21)), dimer(), ax=ax)
    assert_close(ax.collections[0].get_array().mask, ~dimer().valid_points(GRID, [0.5, 0.5]) * 1, 0)
    assert_close([patch.radius for patch in ax.patches], [0.4, 0.4])


def test_far_field_shows_the_directivity(ax):
    source = jt.dipole([0, 0, 1], k0=2.0)
    angles, values = jt.plot.far_field(source).lines[0].get_data()
    assert_close(values, 1.5 * np.cos(angles) ** 2)
    with pytest.raises(ValueError, match="polar"):
        jt.plot.far_field(source, ax=ax)


def crowded_scene():
    shapes = [
        jt.shapes.Cuboid(1, 0.8, 0.6, 4, base=[0, 0, 0]),
        jt.shapes.Sphere(0.5, 4, [2, 0, 0]),
        jt.shapes.Cone(0.5, 0, 1, 4, base=[0.5, 0, -1]),
        jt.shapes.Spheroid(0.4, 0.8, 4, [1, 0.3, 0], rotation=[0, np.pi / 2, 0]),
    ]
    return jt.Scene(shapes, jt.Layers([2.25, 4, 1], [0.7]))


def boxes(collections):
    return np.array([x.get_extents().extents for c in collections for x in c.get_paths()])


def test_a_scene_that_overlaps_is_drawn_from_above_and_from_the_side(ax):
    above, side = jt.plot.scene(crowded_scene())
    expected = [[-0.5, 0, 0.5, 0.6], [1.5, -0.5, 2.5, 0.5], [0, -1, 1, 0], [0.2, -0.4, 1.8, 0.4]]
    assert_close(boxes(side.collections), np.array(expected))
    assert_close(boxes(above.collections)[0], np.array([-0.5, -0.4, 0.5, 0.4]))
    assert [line.get_ydata()[0] for line in side.lines] == [0, 0.7]
    assert jt.plot.scene(jt.Scene([], jt.Layers([1])), "yz", ax=ax) is ax


def test_field_map_outlines_the_cut_through_a_scene(ax):
    jt.plot.field_map(GRID, np.ones((41, 21)), crowded_scene(), ax=ax)
    expected = [
        [-0.5, 0, 0.5, 0.6],
        [1.6, -0.4, 2.4, 0.4],
        [0.1, -1, 0.9, -0.6],
        [0.2, -0.4, 1.8, 0.4],
    ]
    assert_close(boxes(ax.collections[1:]), np.array(expected), 0.01)
    assert len(ax.lines) == 2 and ax.get_xlim()[1] < 3.1
