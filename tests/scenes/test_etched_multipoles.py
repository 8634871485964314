"""T-matrices and multipoles from Fourier orders, against those from polynomials."""

import jax
import numpy as np
import pytest
from scene_helpers import K700, ORIGIN, SILICA

import jaxtreams as jt
from jaxtreams.materials import Anisotropic
from jaxtreams.shapes import Cuboid, Cylinder, Pattern, Polygon, Ridge, Ring
from jaxtreams.sources import PlaneWave

pytestmark = pytest.mark.filterwarnings("ignore:.*has an estimated error")

CELL, CONICAL = jt.Lattice.square(400), PlaneWave(0.4, 0.3, [1, 0.5j])
SQUARE = np.array([(-1, -1), (1, -1), (1, 1), (-1, 1)], float)


def test_ring_without_a_hole_has_the_t_matrix_of_a_cylinder():
    own = np.asarray(Ring(0, 90, 150, 4.5, [40, 0, 30]).tmatrix(2, K700, 1.3))
    other = np.asarray(Cylinder(90, 150, 4.5).tmatrix(2, K700, 1.3))
    assert np.linalg.norm(own - other) < 3e-3 * np.linalg.norm(other)


def test_t_matrix_of_a_gyrotropic_triangle_is_unitary_and_scatters_as_its_scene():
    crystal = Anisotropic([[4, 1j, 0], [-1j, 4, 0], [0, 0, 3]])
    shape = Polygon([[-50, -40], [60, -30], [0, 70]], 60, crystal)
    matrix = shape.tmatrix(2, K700)
    t = np.asarray(matrix)
    assert abs((t + t.conj().T) / 2 + t.conj().T @ t).max() < 1e-2 * abs(t).max() ** 2
    own, other = (
        jt.Scene([x], jt.Layers([1])).solve(K700, CONICAL, rtol=1e-2).far_field(1.0, 2.0)
        for x in (shape, jt.shapes.Particle(matrix))
    )
    assert abs(own - other).max() < 0.01 * abs(own).max()


@pytest.mark.long
def test_derivative_of_the_t_matrix_of_pixels():
    def build(x):
        return Pattern(np.array([[1, 0.5], [0.2, 0.9]]) * (x - 0.1), 80 * x, 3, size=(150, 100 * x))

    resolution = jt.Scene([build(1.0)], jt.Layers([1])).resolution(K700, 0.1)

    def extinction(x):
        return build(x).tmatrix(1, K700 * x, resolution=resolution).xs_ext_avg

    expected = (extinction(1.0001) - extinction(0.9999)) / 2e-4
    np.testing.assert_allclose(jax.grad(extinction)(1.0), expected, rtol=1e-4)


@pytest.mark.parametrize("lattice", [CELL, None])
def test_multipoles_of_what_a_cut_leaves_are_those_of_a_cuboid(lattice):
    # On the lattice, it is an image of the cut that meets the polygon.
    cut = Cuboid(130, 240, 150, 1, base=[165 if lattice else 565, 0, 0])
    shapes = [Polygon(SQUARE * [150, 100] + [50, 0], 150, 4, base=[400, 0, 0]), cut]
    own = jt.Scene(shapes, SILICA, lattice, "last").solve(K700, CONICAL, rtol=1e-2).multipoles(2)
    other = jt.Scene([Cuboid(200, 200, 150, 4, base=ORIGIN)], SILICA, lattice)
    other = other.solve(K700, CONICAL, rtol=3e-3).multipoles(2)
    np.testing.assert_allclose(own[:1], other, rtol=0.02, atol=1e-4 * other.max())
    assert not own[1].any()


def test_multipoles_of_two_pillars_in_a_skew_cell():
    pillars = Cylinder([60, 90], [120, 150], 4, base=[[800, 0, 0], [200, 160, 0]])
    scene = jt.Scene([pillars], SILICA, jt.Lattice.hexagonal(420))
    own, other = (scene.solve(K700, CONICAL, method=x, rtol=1e-2) for x in ("fourier", "auto"))
    np.testing.assert_allclose(own.multipoles(1), other.multipoles(1), rtol=0.02)


def test_what_has_no_t_matrix_or_multipoles_is_refused():
    ring, ridge = Ring(50, 100, 100, 4), Ridge(100, 100, 4, base=ORIGIN)
    for shape in ridge, Pattern(np.eye(2), 100, 4):
        with pytest.raises(ValueError, match="needs a finite shape"):
            shape.tmatrix(1, K700)
    with pytest.raises(ValueError, match="degree has no meaning"):
        ring.tmatrix(1, K700, degree=8)
    with pytest.raises(TypeError, match="needs resolution="):
        jax.jit(lambda k0: ring.tmatrix(1, k0).array)(K700)
    grating = jt.Scene([ridge], SILICA, jt.Lattice(400, "x")).solve(K700, CONICAL, rtol=0.1)
    with pytest.raises(ValueError, match="resolution must be for a shape of this class"):
        ring.tmatrix(1, K700, resolution=grating.resolution)
    with pytest.raises(ValueError, match="no meaning for a Ridge"):
        grating.multipoles(1)
