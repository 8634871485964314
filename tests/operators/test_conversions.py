"""Any chain of conversions, plain or compiled, leaves every observable unchanged."""

import os
import pickle

import jax
import numpy as np
import pytest
from helpers import assert_close

import jaxtreams as jt

K0, HOST = 1.3, 1.7
POINTS, SHIFT = np.array([[0.9, -0.4, 0.7], [0, 0, -1.1]]), np.array([0.1, -0.2, 0.3])
CHAINS = int(os.environ.get("EXAMPLES", 4))


def through_ports(wave):
    ports = wave.basis.bycomp(wave.k0, material=wave.material)
    directions = ports.byunitvector(wave.k0, wave.material, "down")
    return wave.expand(ports, "down").expand(directions)


def through_a_batch(x):
    return jax.vmap(lambda _: x)(np.arange(2))[1]


def both_ways(*steps):
    return [*steps, *map(jax.jit, steps)]


OF_ANYTHING = [
    *both_ways(lambda x: x, lambda x: x.changepoltype(), lambda x: x.changepoltype("helicity")),
    lambda x: pickle.loads(pickle.dumps(x)),
    through_a_batch,
]
OF_WAVES = OF_ANYTHING + both_ways(
    through_ports,
    lambda x: x.rotate(0.3, 0.5, 0.7).rotate(-0.7, -0.5, -0.3),
    lambda x: x.translate(SHIFT).translate(-SHIFT),
    lambda x: x.permute().permute(2),
)
OF_TMATRICES = OF_ANYTHING + both_ways(
    lambda x: x.rotate(0.3, 0.5, 0.7).rotate(-0.7, -0.5, -0.3), lambda x: 2 * x / 2
)
OF_STACKS = OF_ANYTHING + both_ways(
    lambda x: x.permute().permute(2), lambda x: x.translate(SHIFT).translate(-SHIFT)
)


def downward_wave():
    """It names no polarisation type, and its direction is known by value alone."""
    return jt.plane_wave([0.3, 0.2, -1], [0.4, 1j], k0=K0, material=HOST)


def dimer():
    sphere = jt.TMatrix.sphere(1, K0, 0.3, [(6 + 0.5j, 1, 0.2), HOST])
    return jt.TMatrix.cluster([sphere] * 2, [[0, 0, 0], [0.5, 0.1, 0.5]]).interaction.solve()


def of_particles(tm, wave):
    scattered = tm @ wave.changepoltype(tm.poltype).expand(tm.basis)
    fields = wave.efield(POINTS), wave.hfield(POINTS), jt.far_field(scattered, POINTS)
    return tm.xs(wave), fields


def slab():
    ports = downward_wave().basis.bycomp(K0, material=HOST)
    return jt.SMatrices.slab(0.8, ports, K0, [2.25, (4 + 0.3j, 1, 0.2), HOST])


def of_layers(stack, wave):
    return stack.tr(wave), [x.efield(POINTS) for x in stack.illuminate(wave)]


@pytest.mark.parametrize(
    ("build", "conversions", "observe"),
    [(dimer, OF_TMATRICES, of_particles), (slab, OF_STACKS, of_layers)],
)
def test_conversions_change_no_observable(build, conversions, observe):
    expected = observe(build(), downward_wave())
    for seed in range(CHAINS):
        random, scatterer, wave = np.random.default_rng(seed), build(), downward_wave()
        for _ in range(4):
            scatterer = conversions[random.integers(len(conversions))](scatterer)
            assert_close(observe(scatterer, wave), expected, 1e-11)
            wave = OF_WAVES[random.integers(len(OF_WAVES))](wave)
        assert_close(observe(scatterer, wave), expected, 1e-11)
    assert_close(jax.jit(observe)(scatterer, wave), expected, 1e-11)


def test_a_missing_polarisation_type_is_the_default_one():
    bare = jt.spherical_wave(1, 0, 1, k0=1.0, modetype="singular")
    named = bare.replace(poltype="helicity")
    size = np.sqrt(3 / (16 * np.pi))
    assert_close(jt.far_field(bare, [1, 0, 0]), np.array([0, -1j * size, size]))
    for poltype in None, "helicity", "parity":
        assert_close(bare.changepoltype(poltype), named.changepoltype(poltype), 0)
        assert_close(jt.ChangePoltype(poltype) @ bare, named.changepoltype(poltype), 0)
    assert_close(
        jt.ChangePoltype("helicity")(basis=bare.basis),
        jt.changepoltype("helicity", basis=bare.basis),
    )
    parity = dimer().changepoltype()
    assert_close(parity.xs(downward_wave()), parity.xs(downward_wave().replace(poltype="helicity")))


def test_amplitudes_in_the_modes_of_a_parity_matrix_are_taken_as_they_stand():
    stack = slab().changepoltype()
    wave = jt.PhysicsArray([1.0, 0], basis=stack.basis)
    with pytest.warns(jt.util.AnnotationWarning, match="names no poltype"):
        assert_close(stack.tr(wave), stack.tr(wave.replace(poltype="parity")), 0)


def test_traced_modes_keep_their_partners():
    def matrices(x, kappa):
        ports = jt.PlaneWaveBasisByComp.default([x[0], 0.2])
        bases = [
            ports.byunitvector(K0),
            ports.byunitvector(K0, (1, 1, kappa)),
            jt.PlaneWaveBasisByUnitVector.default([x[0], 0, 1]).bycomp(K0),
            jt.CylindricalWaveBasis([[x[0], 0, 1], [x[1], 0, 0]]),
        ]
        return [jt.changepoltype(basis=basis) for basis in bases]

    x = np.array([0.3, 0.3])
    assert_close(jax.jit(matrices)(x, 0.0), matrices(x, 0.0), 0)
