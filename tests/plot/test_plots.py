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
