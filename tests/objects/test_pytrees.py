import copy
import pickle

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from helpers import NINE_ORDERS, assert_close

import jaxtreams as jt


def sphere(x):
    return jt.TMatrix.sphere(1, x, 0.3, [4, 1])


def dimer(x):
    return jt.TMatrix.cluster([sphere(x)] * 2, [[0, 0, 0], [0, 0, x]])


def ports(x):
    return jt.PlaneWaveBasisByComp.from_orders([0, x], jt.Lattice.square(x), NINE_ORDERS)


BUILDERS = {
    "Material": lambda x: jt.Material(x, 1, 0.1),
    "Lattice": jt.Lattice.hexagonal,
    "WaveVector": lambda x: jt.WaveVector([x, 0]),
    "SphericalWaveBasis": lambda x: jt.SphericalWaveBasis.default(2, 1, [x, 0, 0]),
    "CylindricalWaveBasis": lambda x: jt.CylindricalWaveBasis.from_orders(0.1, 1, x, [0, 1]),
    "PlaneWaveBasisByComp": ports,
    "PlaneWaveBasisByUnitVector": lambda x: jt.PlaneWaveBasisByUnitVector.default([x, 0, 1]),
    "AnnotatedArray": lambda x: jt.util.AnnotatedArray([x, 1], name="label"),
    "PhysicsArray": lambda x: jt.plane_wave([0, 0, 1], 1, k0=x),
    "TMatrix": sphere,
    "TMatrix of a cluster": dimer,
    "TMatrix solved": lambda x: dimer(x).interaction.solve(),
    "TMatrixC": lambda x: jt.TMatrixC.cylinder(0.1, 1, x, 0.3, [4, 1]),
    "SMatrices": lambda x: jt.SMatrices.propagation([0, 0, x], ports(x), 2.0),
    "Drude": lambda x: jt.materials.Drude(x, 0.1),
}


def leaves(tree):
    return [np.asarray(x) for x in jax.tree.leaves(tree)]


def contents(x):
    """The leaves, with a matrix by its entries, however it is stored."""
    return leaves((x.array, x.basis, x.k0) if isinstance(x, jt.TMatrix) else x)


@pytest.mark.parametrize("name", BUILDERS)
def test_objects_pass_through_pickle_jit_vmap_and_scan(name):
    original = BUILDERS[name](1.5)
    for clone in pickle.loads(pickle.dumps(original)), copy.deepcopy(original):
        assert jax.tree.structure(clone) == jax.tree.structure(original)
        assert_close(leaves(clone), leaves(original), 0)

    texts = []

    @jax.jit
    def identity(x):
        texts.append(repr(x))
        return jax.lax.scan(lambda carry, _: (carry, None), x, length=2)[0]

    assert_close(leaves(identity(original)), leaves(original), 0)
    identity(BUILDERS[name](1.7))
    assert len(texts) == 1, "a new value must not be traced again"
    batch = jax.jit(jax.vmap(BUILDERS[name]))(np.array([1.2, 1.5]))
    assert_close([x[1] for x in contents(batch)], contents(original), 1e-12)
    for text in *texts, repr(original), repr(batch):
        assert text.startswith(name.split()[0]) and len(text) < 900 and "Tracer" not in text


def test_a_batch_stays_usable():
    k0s = np.array([1.2, 1.5, 1.7])
    batch, single = jax.vmap(sphere)(k0s), sphere(1.5)
    assert batch.shape == (3, 6, 6) and len(list(batch)) == 3 and isinstance(batch[1], jt.TMatrix)
    assert_close(
        [batch[1], batch.xs_ext_avg[1], batch.array[1]], [single, single.xs_ext_avg, single]
    )
    waves = jax.vmap(lambda k0: jt.plane_wave([0, 0, 1], 1, k0=k0, material=1))(k0s)
    assert_close(batch.xs(waves)[1], batch.xs_ext_avg)
    assert_close((batch @ waves.expand(single.basis))[1], single @ waves[1].expand(single.basis))


def test_plain_numbers_stay_concrete_inside_jit():
    @jax.jit
    def orders(x):
        assert isinstance(jt.Lattice.square(500).reciprocal, np.ndarray)
        return jt.PlaneWaveBasisByComp.diffr_orders([x, 0], jt.Lattice.square(500), 0.02).kx

    assert orders(0.001).shape == (18,)


def test_assignment_names_the_way_out():
    tm = sphere(1.5)
    with pytest.raises(TypeError, match=r"\.at\[i\]\.set"):
        tm[0, 0] = 1
    with pytest.raises(AttributeError, match=r"replace\(material"):
        tm.material = 4
    assert tm.at[0, 0].set(7)[0, 0] == 7 != tm[0, 0]
    assert tm.replace(material=4).material == 4 and tm.material == 1
    with pytest.raises(IndexError):
        tm[6, 0]


def test_a_tracer_times_a_wave_keeps_the_annotations():
    wave = jt.plane_wave([0, 0, 1], 1, k0=2.0)
    for product in jax.jit(lambda x: x * wave)(3.0), jnp.asarray(3.0) * wave, np.float64(3) * wave:
        assert product.k0 == 2 and product[0] == 3


def test_mismatched_annotations_warn():
    with pytest.warns(jt.util.AnnotationWarning, match="k0"):
        jt.PhysicsArray([1], k0=1.0) + jt.PhysicsArray([1], k0=2.0)
    with pytest.warns(jt.util.AnnotationWarning, match="material"):
        sphere(1.5) @ jt.spherical_wave(1, 0, 1, k0=1.5, material=2)


def test_a_slice_keeps_its_alignment():
    assert jt.PlaneWaveBasisByComp.default([[0, 1], [2, 3]], "yz")[:2].alignment == "yz"
