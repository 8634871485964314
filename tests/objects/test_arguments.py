"""What users pass is read as they mean it, or refused."""

import jax
import numpy as np
import pytest
import treams
from helpers import assert_close, blocks, quietly

import jaxtreams as jt

K0 = 1.3
METAL = jt.materials.Drude(0.6, 0.0, 3.0)
PORTS, MODES = jt.PlaneWaveBasisByComp.default([0.1, 0.2]), jt.SphericalWaveBasis.default(1)

USES = {
    "sphere": lambda m: jt.TMatrix.sphere(1, K0, 0.3, [m, 1]),
    "embedding": lambda m: jt.TMatrix.sphere(1, K0, 0.3, [4, m]).xs_ext_avg,
    "cylinder": lambda m: jt.TMatrixC.cylinder(0.1, 1, K0, 0.3, [m, 1]),
    "matrix": lambda m: jt.TMatrix(np.eye(6), k0=K0, material=m).ks,
    "replace": lambda m: jt.TMatrix(np.eye(6), k0=K0).replace(material=m).ks,
    "slab": lambda m: jt.SMatrices.slab(1.0, PORTS, K0, [m, 4, m]),
    "propagation": lambda m: jt.SMatrices.propagation([0, 0, 1], PORTS, K0, m),
    "blocks": lambda m: (
        jt.SMatrices([[np.eye(2)] * 2] * 2, k0=K0, basis=PORTS, material=m)[0, 0].material.n
    ),
    "plane wave": lambda m: jt.plane_wave([0.1, 0.2], [1, 0, 0], k0=K0, material=m),
    "spherical wave": lambda m: jt.spherical_wave(1, 0, 1, k0=K0, material=m).material.n,
    "dipole": lambda m: jt.dipole([0, 0, 1], k0=K0, material=m),
    "operator": lambda m: jt.Expand(MODES)(basis=PORTS, k0=K0, material=m),
    "kvecs": lambda m: PORTS.kvecs(K0, m),
    "byunitvector": lambda m: PORTS.byunitvector(K0, m).qx,
}


@pytest.mark.parametrize("use", USES)
def test_a_model_or_an_empty_sequence_stands_for_a_material(use):
    assert_close(USES[use](METAL), USES[use](3 - (0.6 / K0) ** 2), 1e-13)
    assert_close(USES[use](()), USES[use](1), 0)


def test_a_model_follows_a_traced_k0():
    def index(k0):
        return jt.plane_wave([0, 0, 1], 1, k0=k0, material=METAL).material.epsilon.real

    assert_close(jax.grad(index)(K0), 2 * 0.6**2 / K0**3)


@pytest.mark.parametrize(
    "build",
    [
        lambda: jt.Material(METAL),
        lambda: jt.plane_wave([0, 0, 1], 1, material=METAL),
        lambda: jt.plane_wave([0, 0, 1], [1, 0, 0], material=METAL),
        lambda: jt.PhysicsArray([1.0], material=METAL),
    ],
)
def test_a_model_without_k0_is_refused(build):
    with pytest.raises(TypeError, match="dispersive model, but there is no k0"):
        build()


@pytest.mark.parametrize("count", [2, 3, 4])
def test_a_batch_of_materials_stays_one(count):
    batch = jt.materials.named("SiO2")(np.linspace(0.01, 0.012, count))
    chiral = batch.replace(kappa=0.1)
    assert_close(chiral(), [batch.epsilon, np.ones(count), np.full(count, 0.1)], 0)
    assert_close(jax.vmap(lambda m: m.nmp)(chiral), batch.n[:, None] + np.array([-0.1, 0.1]))
    assert_close(jt.Material(batch.epsilon, 1, 0)(), [batch.epsilon, 1, 0], 0)
    for use in "embedding", "matrix", "propagation", "plane wave", "dipole":
        with pytest.raises(ValueError, match="single material"):
            USES[use](batch)


def test_a_parameter_that_may_be_misread_warns():
    with pytest.warns(jt.ValidityWarning, match="kappa is ignored"):
        assert jt.Material(jt.Material(4), kappa=0.1) == 4
    with pytest.warns(jt.ValidityWarning, match=r"read as \(epsilon, mu\)"):
        assert jt.Material(np.array([4, 2]), kappa=0.1) == (4, 2, 0.1)


def test_a_batch_of_pitches_is_not_taken_for_lattice_vectors():
    with pytest.raises(ValueError, match="x must be a single number"):
        jt.Lattice.rectangular(np.array([1, 2]), np.array([3, 4]))


def test_a_slab_in_vacuum_as_in_treams():
    def case(t):
        ports = t.PlaneWaveBasisByComp.default([0.1, 0.2])
        return blocks(t.SMatrices.slab(1.0, ports, K0, [(), (4, 1, 0.1), ()]))

    assert_close(case(jt), quietly(case, treams))


def test_surplus_labels_of_a_mode_are_ignored_with_a_warning():
    with pytest.warns(jt.ValidityWarning, match="more than 3 labels"):
        basis = jt.PlaneWaveBasisByComp([[0, 0, 1], [1, 2, 0, 1]])
    assert basis == jt.PlaneWaveBasisByComp([[0, 0, 1], [1, 2, 0]])
    with pytest.raises(ValueError, match="3 or 4 labels"):
        jt.SphericalWaveBasis([[1, 0, 1], [1, 1, 0, 1]])


def test_annotations_end_at_the_last_axis():
    array = jt.PhysicsArray(np.ones((2, 6)), basis=(MODES,), material=(jt.Material(4),), k0=K0)
    assert array.basis == (None, MODES) and array.material == (None, 4)
    assert array.replace(k0=(2,)).k0 == (K0, 2)
    with pytest.warns(jt.util.AnnotationWarning, match="2 entries for 1 axes"):
        assert jt.util.AnnotatedArray([1], a=(1, 2)).a == 2


def test_the_diagonal_keeps_what_both_axes_agree_in():
    diagonal = np.diag(jt.TMatrix(np.eye(6), k0=K0))
    assert diagonal.basis == MODES and diagonal.k0 == K0 and diagonal.modetype is None


def test_sublattices():
    sheet = jt.Lattice.rectangular(1, 2)
    assert jt.Lattice(2, "y") <= sheet and sheet <= sheet
    assert not any(x <= sheet for x in (jt.Lattice(2, "x"), jt.Lattice(2), jt.Lattice.cubic(1)))
    assert not jt.Lattice(1, "y") <= jt.Lattice.hexagonal(1)
    assert sheet.isdisjoint(jt.Lattice(1)) and not sheet.isdisjoint(jt.Lattice(1, "x"))


def test_the_degree_of_a_default_basis_follows_from_its_size():
    for lmax, nmax in (0, 1), (1, 1), (7, 3), (20_000, 2):
        size = jt.SphericalWaveBasis.defaultdim(lmax, nmax)
        assert jt.SphericalWaveBasis.defaultlmax(size, nmax) == lmax
        with pytest.raises(ValueError, match="not the size"):
            jt.SphericalWaveBasis.defaultlmax(size + 2, nmax)
