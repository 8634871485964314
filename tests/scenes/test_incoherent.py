"""Incoherent layers against closed forms, and against the mean of coherent solves."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest
import treams
from helpers import assert_close, difference, quietly
from scene_helpers import K633, level_of, solved_with

import jaxtreams as jt
from jaxtreams.shapes import Cylinder, Particle, Ridge, Sphere
from jaxtreams.sources import Dipole, GaussianBeam, PlaneWave

SMALL, WAFER = jt.Lattice.square(250), 5e5


def bare(materials, thicknesses, incoherent=(1,)):
    return jt.Scene([], jt.Layers(materials, thicknesses, incoherent), SMALL)


def powers(light):
    return np.array([light.transmission, light.reflection])


@pytest.mark.parametrize("side", ["below", "above"])
def test_an_absorbing_plate_has_the_powers_of_its_closed_form(side):
    n = 3.5 + 1e-4j
    kz, kz0 = K633 * np.sqrt(n * n - np.sin(0.7) ** 2), K633 * np.cos(0.7)
    r, left = (kz0 - kz) / (kz0 + kz), np.exp(-2 * kz.imag * WAFER)
    through = abs(1 - r * r) ** 2 * left / (1 - abs(r) ** 4 * left**2)
    light = bare([1, n * n, 1], [WAFER]).solve(K633, PlaneWave(0.7, 1, "s", side))
    assert_close(powers(light), np.array([through, abs(r) ** 2 * (1 + left * through)]))
    assert_close(light.collected(0.65, side) - light.collected(0.64, side), light.reflection)


def test_a_pile_of_plates_is_the_mean_over_each_thickness_and_not_the_sum_of_powers():
    indices, phases = [1, 1.5, 1, 2, 1], np.exp(1j * np.pi * np.indices((16, 16, 16)) / 16)
    up, down = 1, 0
    for n, beyond, phase in zip(indices[3::-1], indices[:0:-1], [*phases, 1], strict=True):
        electric, magnetic = up + down, (up - down) * beyond / n
        up, down = (electric + magnetic) / (2 * phase), (electric - magnetic) * phase / 2
    light = bare(np.square(indices), [WAFER] * 3, [1, 2, 3]).solve(K633, PlaneWave())
    assert_close(powers(light), (abs(np.array([1 / up, down / up])) ** 2).mean((1, 2, 3)), 1e-6)


def test_a_plate_traces_with_the_derivative_of_its_closed_form():
    def through(n):
        return bare([1, n * n, 1], [WAFER]).solve(K633, PlaneWave(), resolution).transmission

    resolution, n = bare([1, 4, 1], [WAFER]).resolution(K633), np.array([1.3, 2])
    values, slopes = jax.jit(jax.vmap(jax.value_and_grad(through)))(n)
    assert_close([values, slopes], [2 * n / (1 + n * n), 2 * (1 - n * n) / (1 + n * n) ** 2])


@pytest.mark.parametrize("plate", [2.25, jt.materials.Anisotropic([4.9, 4.9, 4.0])])
def test_coated_plates_give_the_mean_of_their_coherent_solves(plate):
    materials, wave = [1.2, 5 + 0.1j, plate, 3, 1], PlaneWave(0.9, 0.3, [1, 0.5 + 1j], "above")

    def results(scene, *resolution):
        light = scene.solve(K633, wave, *resolution)
        sides = [light.power((0, 0), side, pol) for side in ("above", "below") for pol in "p+"]
        return jnp.stack(sides), light

    def coherent(thickness):
        return results(bare(materials, [70, thickness, 110], ()), resolution)[0]

    resolution = bare(materials, [70, 1e3, 110], ()).resolution(K633, source=wave)
    samples = jax.jit(jax.vmap(coherent))(1e3 + 311.7 * np.arange(4000))
    mean = np.average(samples, 0, np.hanning(4000))
    assert_close(results(bare(materials, [70, WAFER, 110], [2]))[0], mean, 1e-6)


def mean_by_treams(pitch, kpar, has_both, count):
    """The power (side, port) of spheres 60 above a plate, and perhaps below it. The wave has the
    helicity +, and comes from above."""
    lattice, layer = treams.Lattice.square(pitch), treams.SMatrices
    ports = treams.PlaneWaveBasisByComp.diffr_orders(kpar, lattice, 0.055)
    sphere = treams.TMatrix.sphere(2, K633, 110, [9, 1])
    array = layer.from_array(sphere.latticeinteraction.solve(lattice, kpar), ports)
    gap = layer.propagation([0, 0, 170], ports, K633, 1)
    top = layer.stack([layer.interface(ports, K633, [2.25, 1]), gap, array])
    bottom = layer.stack([array, gap] * has_both + [layer.interface(ports, K633, [1, 2.25])])
    vectors, helicities = np.stack([ports.kx, ports.ky], 1), np.asarray(ports.pol)
    squares = (vectors**2).sum(1)
    inner, outer = squares < 2.25 * K633**2, squares < K633**2
    lit = np.isclose(vectors, kpar, 0, 1e-12).all(1) & (helicities == 1)

    def block(matrices, i, j, rows, columns):
        return np.asarray(matrices[i, j])[np.ix_(rows, columns)]

    kz = np.sqrt(2.25 * K633**2 - squares[inner])
    phases = np.exp(1j * kz * 7919.123 * np.arange(1, count + 1)[:, None])[..., None]
    upwards = phases * block(bottom, 0, 1, inner, inner)
    trip = phases * (block(top, 1, 0, inner, inner) @ upwards)
    down = np.linalg.solve(np.eye(inner.sum()) - trip, phases * block(top, 1, 1, inner, lit))
    below = block(bottom, 1, 1, outer, inner) @ down
    above = block(top, 0, 1, outer, lit) + block(top, 0, 0, outer, inner) @ (upwards @ down)
    fluxes = np.sqrt((K633**2 - squares[outer]) / (K633**2 - squares[lit]))
    means = np.average(abs(np.array([below, above])[..., 0]) ** 2, 1, np.hanning(count)) * fluxes
    orders = np.rint((vectors[outer] - kpar) * pitch / (2 * np.pi)).astype(int)
    return means, orders, helicities[outer]


@pytest.mark.parametrize(("theta", "has_both", "count"), [(0, False, 20_000), (0.3, True, 100_000)])
def test_trapped_orders_give_the_mean_of_treams_over_the_thickness(theta, has_both, count):
    kpar = K633 * np.array([np.sin(theta), 0])
    means, orders, helicities = quietly(mean_by_treams, 520, kpar, has_both, count)
    sphere = jt.TMatrix.sphere(2, K633, 110, [9, 1])
    particles = [Particle(sphere, [0, 0, z]) for z in [WAFER + 170, -170][: 1 + has_both]]
    scene = jt.Scene(particles, jt.Layers([1, 2.25, 1], [WAFER], [1]), jt.Lattice.square(520))
    light = scene.solve(K633, PlaneWave(theta, 0, "+", "above"))
    ports = list(zip(orders, helicities, strict=True))
    ours = [[light.power(x, side, "-+"[i]) for x, i in ports] for side in ("below", "above")]
    assert_close(np.array(ours), means, 0, 1e-4)


@pytest.mark.long
def test_a_grating_on_a_plate_gives_the_mean_of_its_coherent_solves():
    def results(thickness, incoherent, *resolution):
        light = grating(thickness, incoherent).solve(K633, wave, *resolution)
        return jnp.stack([light.reflection, *(light.power((i, 0), "below") for i in (-1, 0, 1))])

    def grating(thickness, incoherent):
        ridge = Ridge(200, 150, 4, base=[0, 0, thickness])
        layers = jt.Layers([9, 2.25, 1], [thickness], incoherent)
        return jt.Scene([ridge], layers, jt.Lattice(560, "x"))

    wave = PlaneWave(0.15, 0.3, "+", "above")
    resolution = grating(2e4, ()).resolution(K633, 1e-3, wave)
    coherent = jax.jit(lambda thickness: results(thickness, (), resolution))
    samples = [coherent(x) for x in 2e4 + 311.7 * np.arange(2400)]
    assert_close(results(WAFER, [1]), np.average(samples, 0, np.hanning(2400)), 0, 1e-4)


def test_pits_in_an_opaque_wafer_reflect_as_in_a_half_space():
    def scene(top, layers):
        return jt.Scene(
            [Cylinder(80, 60, 1, base=[30, 0, top - 60])], layers, jt.Lattice.square(300)
        )

    wave = PlaneWave(0.2, 0.5, "+", "above")
    wafer = scene(WAFER, jt.Layers([1, 6 + 0.1j, 1], [WAFER], [1])).solve(K633, wave, rtol=1e-2)
    half = scene(0, jt.Layers([6 + 0.1j, 1])).solve(K633, wave, rtol=1e-2)
    assert_close(powers(wafer), np.array([0, half.reflection]), 2e-3)
    delay = np.exp(-2j * K633 * np.cos(0.2) * WAFER)
    assert_close(wafer.jones((0, 0), "above"), delay * half.jones((0, 0), "above"), 2e-3)


def array(radius=110, thickness=WAFER, pitch=520, loss=2e-4):
    sphere = Sphere(radius, 6, [0, 0, thickness + 250])
    layers = jt.Layers([1, 2.25 + 1j * loss, 1], [thickness], [1])
    return jt.Scene([sphere], layers, jt.Lattice.square(pitch))


@pytest.mark.long
def test_derivatives_match_differences_and_a_list_of_waves_its_single_solves():
    def result(x):
        scene, wave = array(110 * x[0], WAFER * x[1], 520 * x[2]), PlaneWave(0.3 * x[3], 0.4, "+")
        return solved_with(resolution, scene, K633 * x[4], wave).transmission

    resolution, x, way = array().resolution(K633, 0.1), np.ones(5), np.array([1, 5, -1, 2, 0.5])
    assert_close(jax.grad(result)(x) @ way, difference(result, x, way, 1e-5)[0], 1e-6)
    waves = [PlaneWave(0.3, 0.4, "+"), PlaneWave(side="above"), PlaneWave(0.1, pol="s")]
    singles = np.array([solved_with(resolution, array(), K633, x).reflection for x in waves])
    assert_close(solved_with(resolution, array(), K633, waves).reflection, singles, 0, 1e-3)


@pytest.mark.long
def test_compiled_calls_agree_with_plain_ones_and_refuse_orders_that_they_lack():
    def result(pitch):
        return array(pitch=pitch).solve(K633, PlaneWave(), resolution).transmission

    resolution, pitches = array().resolution(K633, 0.1), np.array([400.0, 520, 870])
    values = jax.jit(jax.vmap(result))(pitches)
    assert_close(values[:2], np.array([result(x) for x in pitches[:2]]), 0, 1e-3)
    assert np.isnan(values[2])


def test_what_has_no_meaning_is_refused():
    scene = bare([1, 2.25, 1], [WAFER])
    light, coherent = scene.solve(K633, PlaneWave()), bare([1, 2.25, 1], [100], ())
    calls = {
        "jones behind": lambda: light.jones((0, 0), "above"),
        "an order that travels": lambda: light.jones((1, 0), "below"),
        "efield has no meaning": lambda: light.efield([0, 0, -10]),
        "absorbed has no meaning": lambda: light.absorbed,
        "needs a PlaneWave": lambda: scene.solve(K633, GaussianBeam(2000)),
        "for a beam or a dipole": lambda: scene.solve(K633, Dipole([0, 0, -9], [1, 0, 0])),
        "operator has no meaning": lambda: array().operator(K633, None, light_of_array),
        "needs a scene with a lattice": lambda: jt.Scene([], scene.layers),
        "not of the half-spaces": lambda: jt.Layers([1, 2, 1], [9], [0]),
        "incoherent must list": lambda: jt.Layers([1, 2, 1], [9], True),
        "another make": lambda: scene.solve(
            K633, PlaneWave(), level_of(coherent, K633, PlaneWave())
        ),
        "method must be": lambda: scene.solve(K633, PlaneWave(), method="fast"),
        "across the middle": lambda: jt.Scene(
            [Sphere(50, 4, [0, 0, WAFER / 2])], scene.layers, SMALL
        ).solve(K633, PlaneWave()),
    }
    light_of_array = array().resolution(K633, 0.1)
    for message, call in calls.items():
        with pytest.raises(ValueError, match=message):
            call()
    with pytest.warns(jt.ValidityWarning, match="evanescent waves cross"):
        bare([1, 2.25, 1], [50]).solve(K633, PlaneWave())
    with pytest.warns(jt.ValidityWarning, match=r"incoherent=\[1\]"):
        bare([1, 2.25, 1], [WAFER], ()).solve(K633, PlaneWave())
