import h5py
import jax
import jax.numpy as jnp
import numpy as np
import pytest
from helpers import assert_close, assert_gradient

import jaxtreams as jt

CHIRAL = [(4 + 0.3j, 1.1, 0.1), (1.5, 1, 0.05)]


@pytest.mark.parametrize(
    ("materials", "poltype"), [(CHIRAL, "helicity"), ([CHIRAL[0], 2], "parity")]
)
@pytest.mark.parametrize("k0", [0.01, 1.3, 4])
@pytest.mark.filterwarnings("ignore:lmax = 3 is far too low")
def test_a_spherical_spheroid_is_a_mie_sphere(materials, poltype, k0):
    spheroid = jt.TMatrix.spheroid(3, k0, 1, 1, materials, poltype)
    assert_close(spheroid, jt.TMatrix.sphere(3, k0, 1, materials, poltype), 1e-12)


def test_a_tiny_particle_loses_digits_only_like_one_over_its_size():
    assert_close(
        jt.TMatrix.spheroid(3, 1e-4, 1, 1, CHIRAL),
        jt.TMatrix.sphere(3, 1e-4, 1, CHIRAL),
        1e-15 / 1e-4,
    )


def test_a_sphere_off_the_origin_is_a_translated_mie_sphere():
    def r(theta):
        return 0.15 * jnp.cos(theta) + jnp.sqrt(1 - (0.15 * jnp.sin(theta)) ** 2)

    moved = jt.TMatrix.cluster([jt.TMatrix.sphere(9, 1.3, 1, CHIRAL)], [[0, 0, 0.15]])
    shape = jt.TMatrix.axisymmetric(3, 1.3, r, CHIRAL)
    assert_close(shape, moved.expand(shape.basis))


def test_no_contrast_gives_no_scattering():
    assert_close(jt.TMatrix.spheroid(3, 1.3, 0.5, 0.8, [2, 2]), 0, atol=1e-13)


@pytest.mark.parametrize("axes", [(0.4, 0.8), (0.8, 0.4)])
def test_a_lossless_spheroid_is_unitary(axes):
    s = np.eye(198) + 2 * np.asarray(jt.TMatrix.spheroid(9, 1.3, *axes, [(4, 1, 0.1), 1]))
    assert_close(s.conj().T @ s, np.eye(198), 1e-8)


def test_gold_spheroid_matches_smarties(shared):
    path = shared / "data/tmatrix/smarties_advanced.tmat.h5"
    with h5py.File(path) as file:
        epsilons = file["scatterer/material/relative_permittivity"][:, 0]
    theirs = jt.io.load_hdf5(path)
    ours = jax.vmap(lambda k0, e: jt.TMatrix.spheroid(9, k0, 20, 40, [e, 1.7689], "parity"))(
        theirs.k0, epsilons
    )
    np.testing.assert_allclose(ours.xs_ext_avg, theirs.xs_ext_avg, 1e-6)
    np.testing.assert_allclose(ours.xs_sca_avg, theirs.xs_sca_avg, 1e-6)
    assert_close(ours, theirs, 1e-6)


def test_qmat_gives_the_same_matrix():
    basis, (inside, outside) = jt.SphericalWaveBasis.default(9), map(jt.Material, CHIRAL)

    def solved(inside):
        media = [inside.ks(1.3), outside.ks(1.3)], [inside.impedance, outside.impedance]
        shape = (lambda t: 0.5 + 0.05 * np.cos(t) ** 2), (lambda t: -0.05 * np.sin(2 * t))
        return -np.linalg.solve(
            *(jt.ebcm.qmat(*shape, *media, basis.lms, singular=s) for s in (True, False))
        )

    expected = jt.TMatrix.axisymmetric(3, 1.3, lambda t: 0.5 + 0.05 * jnp.cos(t) ** 2, CHIRAL)
    assert_close(solved(inside)[:30, :30], expected, 1e-8)
    assert_close(solved(outside)[:30, :30], 0, atol=1e-13)


def test_derivatives_by_shape_material_and_frequency():
    def extinction(p):
        return jt.TMatrix.spheroid(
            1, p[0], p[1], p[2], [(p[3] + 1j * p[4], 1, p[5]), 1], degree=7
        ).xs_ext_avg

    assert_gradient(extinction, [1.3, 0.5, 0.6, 4, 0, 0])


@pytest.mark.filterwarnings("ignore:lmax = 3 is far too low")
def test_a_needle_warns():
    with pytest.warns(jt.ValidityWarning, match="not settled"):
        jt.TMatrix.axisymmetric(3, 1.3, lambda t: (25 - 24.9 * jnp.cos(t) ** 2) ** -0.5, CHIRAL)


def test_bad_shapes_are_named():
    with pytest.raises(ValueError, match="radiusz"):
        jt.TMatrix.spheroid(3, 1.3, 1, -1, [4, 1])
    with pytest.raises(ValueError, match="r must be positive"):
        jt.TMatrix.axisymmetric(3, 1.3, jnp.cos, [4, 1])
    with pytest.raises(TypeError, match=r"jax\.numpy"):
        jt.TMatrix.axisymmetric(3, 1.3, lambda t: 2 + np.cos(t), [4, 1])
