"""Anisotropic materials as they are stated, and where they are refused."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest

import jaxtreams as jt
from jaxtreams._geometry import is_anisotropic, permittivity_tensor
from jaxtreams.materials import Anisotropic, Drude

GYROTROPIC = [[4, 0.1j, 0], [-0.1j, 4, 0], [0, 0, 5]]


def tensor(epsilon, k0=0.01):
    return permittivity_tensor(Anisotropic(epsilon), np.float64(k0), "it")


def test_principal_values_and_models_give_the_tensor_at_k0():
    metal = Drude(0.04, 0.001)
    np.testing.assert_allclose(tensor([2, metal, 3]), np.diag([2, metal(0.01).epsilon, 3]))
    np.testing.assert_array_equal(tensor(GYROTROPIC), GYROTROPIC)
    np.testing.assert_array_equal(jax.jit(tensor)(jnp.array(GYROTROPIC)), GYROTROPIC)
    slopes = jax.jacfwd(lambda x: tensor([x, 2 * x, 3]))(1.0)
    np.testing.assert_array_equal(slopes, np.diag([1, 2, 0]))


def test_upright_shapes_hold_a_crystal():
    assert is_anisotropic(jt.shapes.Cylinder([50, 60], 100, Anisotropic([2, 3, 4])))
    assert not is_anisotropic(jt.shapes.Cylinder(50, 100, 4))
    assert not is_anisotropic(jt.shapes.Sphere(50, 4))


@pytest.mark.parametrize(
    "epsilon", [4, [2, 3], [2, 3, 4, 5], np.eye(2), np.ones((3, 2)), [2, [3, 4], 5], [1, None, 2]]
)
def test_what_is_no_tensor_is_refused(epsilon):
    with pytest.raises(ValueError, match="three principal values"):
        Anisotropic(epsilon)


def test_a_crystal_is_refused_by_name_where_it_cannot_be_solved():
    crystal = Anisotropic([2, 3, 4])
    with pytest.raises(TypeError, match="Anisotropic"):
        jt.TMatrix.sphere(2, 0.01, 50, [crystal, 1])
    with pytest.raises(TypeError, match="Anisotropic"):
        jt.Scene(jt.shapes.Sphere(50, crystal), jt.Layers(1)).solve(0.01, jt.sources.PlaneWave())
    with pytest.raises(ValueError, match=r"materials\.Anisotropic"):
        jt.shapes.Cylinder(50, 100, [2, 3, 4])
