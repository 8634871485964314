"""What each particle and each layer absorbs, and the multipoles of each particle."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest
import scipy
from scene_helpers import K633, ORIGIN, SILICA, assert_gradient_matches_differences, solved

import jaxtreams as jt
from jaxtreams.shapes import Cone, Cuboid, Cylinder, EllipticCylinder, Prism, Sphere, Spheroid
from jaxtreams.sources import Dipole, GaussianBeam, PlaneWave

CELL, WAVE, GOLD = jt.Lattice.square(380), PlaneWave(0.4, 0.3, [1, 0.5j], "above"), -11.7 + 1.2j
FILMS = jt.Layers([2.25, 4 + 0.2j, GOLD, 1], [80, 20])
BALL = Sphere(50, 9 + 0.5j, [0, 0, 170])


def gauss(count, start, end):
    x, weights = np.polynomial.legendre.leggauss(count)
    return start + (end - start) * (x + 1) / 2, weights * (end - start) / 2


def squares(field):
    return (abs(np.asarray(field)) ** 2).sum(-1)


def test_each_film_absorbs_the_integral_of_its_field():
    solution = solved(jt.Scene(BALL, FILMS, CELL), K633, WAVE, 1e-5)
    axis, expected = np.arange(16) * 380 / 16, [0, 0, 0, 0]
    for layer, loss, ends in (1, 0.2, (0, 80)), (2, 1.2, (80, 100)):
        z, weights = gauss(6, *ends)
        field = solution.efield(np.stack(np.meshgrid(axis, axis, z), -1))
        expected[layer] = K633 * loss * squares(field).mean((0, 1)) @ weights / (1.25 * np.cos(0.4))
    np.testing.assert_allclose(solution.absorbed[1], expected, 1e-5)


def test_a_sphere_in_an_absorbing_film_absorbs_the_integral_of_its_field():
    spheres = Sphere(30, [2 + 1j, 9 + 0.5j], [[0, 0, 40], [150, 0, 40]])
    solution = solved(jt.Scene([BALL, spheres], FILMS), K633, WAVE)
    (r, dr), (cos, dcos), phi = gauss(6, 0, 30), gauss(6, -1, 1), np.arange(9) * 2 * np.pi / 9
    r, cos, phi = np.meshgrid(r, cos, phi, indexing="ij")
    ring = r * np.sqrt(1 - cos**2)
    field = solution.efield(np.stack([ring * np.cos(phi), ring * np.sin(phi), 40 + r * cos], -1))
    expected = K633 * 2 * np.pi * dr @ (r**2 * squares(field)).mean(-1) @ dcos / 1.25
    np.testing.assert_allclose(solution.absorbed[0][1], expected, 1e-5)
    np.testing.assert_allclose(solution.absorbed[0].sum(), solution.xs_abs, 1e-12)


HYPERBOLIC = jt.materials.Anisotropic([4 + 0.1j, 4 + 0.1j, -6 + 0.3j])
SCENES = {
    "a sphere over films": ([BALL], FILMS),
    "a hole in a film": ([Cylinder(60, 80, 1, base=ORIGIN)], FILMS),
    "a pillar on gold": ([Cylinder(80, 100, 6 + 0.3j, base=ORIGIN)], jt.Layers([GOLD, 1])),
    "a fin on silicon": ([Cuboid(120, 80, 100, 6 + 0.3j, base=ORIGIN)], jt.Layers([15 + 0.15j, 1])),
    "a sphere over a hyperbolic film": ([BALL], jt.Layers([2.25, HYPERBOLIC, 1], [100])),
    "modes of Q = 1e6": ([Sphere(50, 9, [0, 0, 460])], jt.Layers([2.25, 6 + 1e-5j, 1], [400])),
}


@pytest.mark.parametrize("lattice", [CELL, None])
@pytest.mark.parametrize("name", SCENES)
def test_the_absorbed_powers_close_the_balance(name, lattice):
    light = solved(jt.Scene(*SCENES[name], lattice), K633, WAVE)
    expected = light.absorption if lattice else light.xs_ext - light.xs_sca.sum()
    np.testing.assert_allclose(sum(x.sum() for x in light.absorbed), expected, 5e-4)
    assert light.absorbed[1][-1] == 0


def test_a_dipole_and_a_beam_close_the_balance():
    scene = jt.Scene(BALL, FILMS)
    light = solved(scene, K633, Dipole([90, 0, 115], [1, 0, 1]))
    expected = light.purcell - light.collected(2, "above") - light.collected(2, "below")
    np.testing.assert_allclose(sum(x.sum() for x in light.absorbed), expected, 1e-5)
    light = solved(scene, K633, GaussianBeam(700, side="above"))
    np.testing.assert_allclose(sum(x.sum() for x in light.absorbed), light.absorption, 1e-5)


def test_an_unresolved_mode_warns():
    scene = jt.Scene([], jt.Layers([2.25, 6 + 1e-14j, 1], [400]))
    with pytest.warns(jt.ValidityWarning, match="guided mode"):
        _ = solved(scene, K633, Dipole([0, 0, 450], [1, 0, 0])).absorbed


def test_a_film_without_loss_has_the_slope_of_its_absorption():
    def absorbed(loss):
        scene = jt.Scene([], jt.Layers([2.25, 4 + 1j * loss, 1], [80]), CELL)
        return scene.solve(K633, WAVE).absorbed[1][1]

    np.testing.assert_allclose(jax.grad(absorbed)(0.0), absorbed(1e-7) / 1e-7, 1e-6)


def mie_terms(x, m, lmax):
    """(2l + 1)|a_l|² and the same of b_l (Bohren and Huffman, eq. 4.53)."""
    l = np.arange(1, lmax + 1)

    def riccati(function, z):
        return z * function(l, z), function(l, z) + z * function(l, z, True)

    (p, dp), (q, dq) = (riccati(scipy.special.spherical_jn, z) for z in (x, m * x))
    h, dh = np.array([p, dp]) + 1j * np.array(riccati(scipy.special.spherical_yn, x))
    terms = [(c * q * dp - p * dq) / (c * q * dh - h * dq) for c in (m, 1 / m)]
    return (2 * l + 1)[:, None] * abs(np.transpose(terms)) ** 2


def test_the_multipoles_of_a_free_sphere_are_those_of_mie():
    k, waves = 1.33 * K633, [WAVE, PlaneWave()]
    solution = jt.Scene(Sphere(130, 12 + 1j), jt.Layers(1.33**2)).solve(K633, waves, rtol=1e-6)
    expected = 2 * np.pi / k**2 * mie_terms(k * 130, np.sqrt(12 + 1j) / 1.33, 4)
    np.testing.assert_allclose(solution.multipoles(4), [[expected]] * 2, 1e-10)
    assert not solution.multipoles(40)[..., -1, :].any()


def test_a_weak_sphere_has_the_same_multipoles_in_an_array():
    light = solved(jt.Scene(Sphere(15, 4), jt.Layers(2), CELL), K633, WAVE)
    k = np.sqrt(2) * K633
    expected = 2 * np.pi / k**2 * mie_terms(k * 15, np.sqrt(2), 1)
    np.testing.assert_allclose(light.multipoles(1)[0, 0, 0], expected[0, 0], 5e-3)


@pytest.mark.parametrize(
    "shape",
    [
        pytest.param(Cone(120, 70, 160, 9, [30, 0, 50]), marks=pytest.mark.long),
        Cuboid(200, 100, 120, 9, angle=0.4),
        EllipticCylinder(120, 70, 120, 9, angle=0.4),
        pytest.param(
            Prism(lambda phi: 100 + 10 * jnp.cos(3 * phi), 100, 9), marks=pytest.mark.long
        ),
    ],
    ids=lambda x: type(x).__name__,
)
def test_the_multipoles_of_an_upright_shape_add_up_to_its_far_field(shape):
    light = solved(jt.Scene(shape, jt.Layers(1.6)), K633, WAVE)
    np.testing.assert_allclose(light.multipoles(5).sum(), light.xs_sca.sum(), 3e-4)


def test_a_small_disk_is_an_electric_dipole_and_particles_keep_their_order():
    shapes = [Cylinder(r, 20, 4, base=[200 * i, 0, 0]) for i, r in enumerate((10, 20))]
    shapes.insert(1, Sphere(5, 4 + 1j, [0, 300, 50]))
    light = solved(jt.Scene(shapes, SILICA), K633, WAVE, 1e-2)
    powers = np.asarray(light.multipoles(2))
    assert np.argsort(powers[:, 0, 0]).tolist() == [1, 0, 2]
    assert (powers[:, 0, 0] > 0.99 * powers.sum((1, 2))).all()
    assert np.flatnonzero(light.absorbed[0] > 1e-9).tolist() == [1]


@pytest.mark.long
def test_both_are_compiled_and_differentiated():
    def scene(x):
        layers = jt.Layers([2.25, x[1] + 1j * x[2], 1], [80])
        return jt.Scene(Sphere(x[0], 9 + 0.5j, [0, 0, 170]), layers)

    x = np.array([50, 4, 0.2])
    resolution = scene(x).resolution(K633, 1e-2, WAVE)

    def total(x):
        light = scene(x).solve(K633, WAVE, resolution)
        return light.absorbed[0][0] + 2 * light.absorbed[1][1] + light.multipoles(2).sum()

    assert_gradient_matches_differences(total, x, [0.01, 1e-3, 1e-4], 1e-4)
    np.testing.assert_allclose(jax.jit(jax.vmap(total))(x[None])[0], total(x), 1e-6)


def test_what_has_no_meaning_is_refused():
    light = solved(jt.Scene(Spheroid(20, 25, 9, [0, 0, 40]), FILMS), K633, WAVE, 1e-2)
    with pytest.raises(ValueError, match="absorbed has no meaning where the layer of a spheroid"):
        _ = light.absorbed
    with pytest.raises(ValueError, match="multipoles have no meaning where the host absorbs"):
        light.multipoles(2)
    with pytest.raises(ValueError, match="lmax"):
        light.multipoles(0)
