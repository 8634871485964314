"""Spheres and dipoles in layers, against smuthi 2.2.4, closed forms and the treams interface."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scene_helpers import FILM, K700, assert_gradient_matches_differences, level_of, solved

import jaxtreams as jt
from jaxtreams._resolution.plan import plan_of
from jaxtreams._results.system import finite_coupling, modes_of
from jaxtreams.shapes import Particle, Sphere, Spheroid
from jaxtreams.sources import Dipole, GaussianBeam, PlaneWave

pytestmark = pytest.mark.slow

ON_GLASS = jt.Scene([Sphere(100, 12.25, [0, 0, 110])], jt.Layers([2.25, 1]))
IN_FILM = jt.Scene(
    [
        Sphere(
            [100, 80, 60],
            [12.25, 1, (2.5 + 0.1j) ** 2],
            [[0, 0, 200], [300, 100, 150], [-150, 250, 280]],
        )
    ],
    FILM,
)
TILTED = PlaneWave(np.pi / 6, side="above")


def test_a_sphere_on_glass_scatters_as_in_smuthi():
    solution = solved(ON_GLASS, K700, [PlaneWave(side="above"), TILTED], 1e-5, 1)
    assert_allclose(solution.xs_ext, [206651.5, 215950.3], 1e-4)
    assert_allclose(solution.xs_sca, [[103031.4, 103620.1], [96299.4, 119650.9]], 1e-4)
    assert_allclose(solution.xs_sca.sum(1), solution.xs_ext, 1e-7)
    expected = [
        [-0.146874 + 0.533475j, 0, -0.005798 + 0.084888j],
        [0.137607 + 0.297377j, 0.130406 + 0.010988j, -0.200705 - 0.421043j],
        [0.086178 - 0.426391j, -0.005919 + 0.019186j, -0.019727 - 0.117831j],
    ]
    field = solution.efield([[0, 0, 400], [250, 100, 150], [100, -50, -200]], "scattered")
    assert_allclose(field[1], expected, 0, 4e-5)


def test_spheres_in_a_film_scatter_and_change_a_dipole_as_in_smuthi():
    solution = solved(IN_FILM, K700, TILTED, 1e-5)
    assert_allclose([*solution.xs_sca, solution.xs_ext], [237.80, 38610.7, 89325.4], 1e-4)
    expected = [
        [0.005239 - 0.006514j, -0.003191 - 0.002699j, 0.015223 + 0.009619j],
        [0.052074 + 0.018651j, -0.014053 + 0.045498j, 0.017305 + 0.085588j],
        [-0.020918 + 0.263468j, -0.011647 + 0.005331j, -0.030351 + 0.072688j],
    ]
    field = solution.efield([[0, 0, 600], [200, -250, 200], [100, -50, -200]], "scattered")
    assert_allclose(field, expected, 0, 2e-5)
    dipoles = [Dipole([100, -200, 120], moment) for moment in ([1, 0, 0], [0, 0, 1])]
    assert_allclose(solved(IN_FILM, K700, dipoles, 1e-5).purcell, [0.994977, 1.075042], 1e-4)
    assert_allclose(solved(jt.Scene([], FILM), K700, dipoles).purcell, [0.932391, 0.999401], 1e-4)


@pytest.mark.parametrize("kind, sign", [("electric", 1), ("magnetic", -1)])
def test_a_dipole_over_a_mirror_meets_its_image(kind, sign):
    dipoles = [Dipole([0, 0, 100], moment, kind) for moment in ([1, 0, 0], [0, 0, 1])]
    solution = jt.Scene([], jt.Layers([-1e16, 1])).solve(K700, dipoles)
    x = 200 * K700
    along = -1.5 * (np.sin(x) / x + np.cos(x) / x**2 - np.sin(x) / x**3)
    normal = 3 * (np.sin(x) / x**3 - np.cos(x) / x**2)
    assert_allclose(solution.purcell, 1 + sign * np.array([along, normal]), 1e-5)
    assert_allclose(solution.collected(1, "above"), solution.purcell, 1e-5)


def test_equal_layers_are_the_homogeneous_medium():
    positions, materials = [[0, 0, -90], [130, 40, 170]], [(6 + 0.2j, 1.2, 0.1), 9]
    matrices = [jt.TMatrix.sphere(3, K700, 70, [x, 2]) for x in materials]
    cluster = jt.TMatrix.cluster(matrices, positions)
    k = K700 * np.sqrt(2) * np.array([np.sin(0.4), 0, np.cos(0.4)])
    wave = jt.plane_wave(k, [0, 1, 0], k0=K700, material=2)
    scene = jt.Scene(
        [Particle(*x) for x in zip(matrices, positions, strict=True)], jt.Layers([2, 2, 2], [50])
    )
    solution = solved(scene, K700, PlaneWave(0.4, pol="s"), 1e-8)
    assert_allclose([solution.xs_sca.sum(), solution.xs_ext], cluster.interaction.xs(wave), 1e-8)
    points = [[300, 0, 20], [-100, 200, -300]]
    expected = cluster.interaction.scatter(wave).hfield(points)
    assert_allclose(solution.hfield(points, "scattered"), expected, 0, 1e-8)


def test_a_periodic_scene_is_the_stack_of_s_matrices():
    lattice, k0, shells = jt.Lattice([[500, 0], [120, 450]]), 2 * np.pi / 600, [6 + 0.1j, 2]
    sphere = Sphere.layered([70, 100], shells, [0, 0, 230])
    solution = solved(
        jt.Scene([sphere], jt.Layers([2.25, 4, 1], [80]), lattice),
        k0,
        PlaneWave(0.2, pol="s"),
        1e-8,
    )
    kpar, lmax = [1.5 * k0 * np.sin(0.2), 0], solution._problem.plan.sizes[0].lmax
    ports = jt.PlaneWaveBasisByComp.diffr_orders(kpar, lattice, 0.09)
    array = jt.TMatrix.sphere(lmax, k0, [70, 100], [*shells, 1]).latticeinteraction.solve(
        lattice, kpar
    )
    layers = [
        jt.SMatrices.slab(80, ports, k0, [2.25, 4, 1]),
        jt.SMatrices.propagation([0, 0, 150], ports, k0, 1),
        jt.SMatrices.from_array(array, ports),
    ]
    expected = jt.SMatrices.stack(layers).tr(
        jt.plane_wave(kpar, [0, 1, 0], k0=k0, basis=ports, material=2.25)
    )
    assert_allclose([solution.transmission, solution.reflection], expected, 0, 1e-8)
    # Across the surface of an image, and across an interface, the tangential field is continuous.
    field = solution.efield(
        [[500, 0, 329.999], [500, 0, 330.001], [0, 20, 80.0001], [0, 20, 79.9999]]
    )
    assert_allclose(field[::2, :2], field[1::2, :2], 0, 5e-3)
    assert_allclose(field[2, 2], 4 * field[3, 2], 1e-4)


def random_scene(seed):
    """Lossless layers that guide nothing, with a lossy spheroid and a sphere in two of them."""
    p = np.random.default_rng(seed).uniform(0, 1, 12)
    particles = [
        Spheroid(45 + 5 * p[0], 65, 6 + 1j * p[1], [20 * p[2], 0, 100], p[3:6]),
        Sphere(60, (9, 1 + p[6], 0.2 * p[7]), [100, 60 + 20 * p[8], 300]),
    ]
    return jt.Scene(particles, jt.Layers([2.5 + 0.2 * p[9], 1.8, 1], [200 + 10 * p[10]]))


def test_random_scenes_conserve_energy_and_are_reciprocal():
    # Each wave is the reverse of the direction in which the other is observed.
    waves = [PlaneWave(0.9, 0.3, "s", "below"), PlaneWave(0.5, 2.0, "s", "above")]
    resolution = level_of(random_scene(0), K700, waves, 1e-4)

    @jax.jit
    def results(scene):
        solution = scene.solve(K700, waves, resolution)
        far = solution.far_field([np.pi - 0.9, 0.5], [0.3 + np.pi, 2 + np.pi])
        return solution.xs_ext, solution.xs_sca.sum(1) + solution.xs_abs, solution.guided, far

    for seed in range(4):
        extinction, balance, guided, far = results(random_scene(seed))
        assert_allclose(balance, extinction, 1e-6)
        assert guided.tolist() == [0, 0]
        s = [np.array([-np.sin(phi), np.cos(phi), 0]) for phi in (0.3, 2.0)]
        assert_allclose(far[0, 1] @ s[1], far[1, 0] @ s[0], 1e-7)


def test_the_gradient_by_everything_matches_differences():
    def scene(x):
        particles = [Sphere(x[0], x[1] + 0.1j, [x[2], 0, x[3]]), Sphere(50, 9, [0, 0, 340])]
        return jt.Scene(particles, jt.Layers([2.25, x[4], 1], [x[5]]))

    x = [60, 9, 0, 120, 4, 250, 0, K700]
    resolution = level_of(scene(x), K700, PlaneWave())

    def value(x):
        solution = scene(x).solve(x[7], PlaneWave(x[6], pol=(1, 0.5j)), resolution)
        return solution.xs_ext + 3 * solution.far_field(0.7, 0.4)[0].real ** 2

    assert_gradient_matches_differences(value, x, [0.02, 0.003, 0.1, 0.1, 1e-3, 0.1, 1e-3, 1e-6])


def test_the_table_over_distance_gives_the_integrals_of_each_pair(monkeypatch):
    random, grid = np.random.default_rng(1), 250 * np.indices((5, 5)).reshape(2, -1).T
    positions = np.column_stack(
        [grid + random.uniform(-40, 40, (25, 2)), random.uniform(150, 230, 25)]
    )
    scene = jt.Scene([Particle(jt.TMatrix.sphere(1, K700, 70, [12.25, 4]), positions)], FILM)
    tabulated = solved(scene, K700, TILTED, 1e-4)
    assert tabulated._problem.plan.links[0][0].grid is not None
    monkeypatch.setattr("jaxtreams._resolution.links._TABLE_PAIRS", 10**6)
    exact = solved(scene, K700, TILTED, 1.1e-4)
    assert exact._problem.plan.links[0][0].grid is None
    assert_allclose(tabulated.xs_ext, exact.xs_ext, 1e-5)


def test_many_particles_need_no_matrix_for_their_product_or_its_slopes(monkeypatch):
    random, grid = np.random.default_rng(2), 250 * np.indices((7, 3)).reshape(2, -1).T
    places = np.column_stack([grid + random.uniform(-40, 40, (21, 2)), random.uniform(95, 120, 21)])
    shift, raised = random.normal(size=(21, 3)), places + np.array([60, 0, 190])
    # The table spans the heights, and differences would see how its error moves with its ends.
    shift[[places[:, 2].argmin(), places[:, 2].argmax()], 2] = 0
    lower, upper = (jt.TMatrix.sphere(lmax, K700, 70, [12.25, 4]) for lmax in (2, 1))

    def scene(x):
        return jt.Scene([Particle(lower, places + x * shift), Particle(upper, raised)], FILM)

    resolution = level_of(scene(0), K700, TILTED)
    assert all(link.grid for row in plan_of(resolution).links for link in row)
    value = jax.jit(lambda x: scene(x).solve(K700, TILTED, resolution, "direct").xs_ext)
    expected = value(0.0), (value(1e-3) - value(-1e-3)) / 2e-3
    monkeypatch.setattr(jt.config, "MAX_BYTES", 2_000_000)
    free = jax.value_and_grad(
        lambda x: scene(x).solve(K700, TILTED, resolution, "iterative").xs_ext
    )
    assert_allclose(jax.jit(free)(0.0), expected, 1e-5)


def test_the_matrix_for_iterations_follows_heights_that_were_equal():
    places = np.column_stack([250 * np.indices((7, 3)).reshape(2, -1).T, np.full(21, 200.0)])

    def scene(places):
        return jt.Scene([Particle(jt.TMatrix.sphere(1, K700, 70, [12.25, 4]), places)], FILM)

    resolution = level_of(scene(places), K700, TILTED)
    plan = plan_of(resolution)

    @jax.jit
    def matrices(places):
        setup = scene(places)._at(np.float64(K700), resolution)[0]
        coupling = finite_coupling(setup.stack, modes_of(setup, plan), plan)
        return coupling.prepared().dense(), coupling.dense()

    for lift in 0, np.arange(21)[:, None] * [0, 0, 0.1]:
        assert_allclose(*matrices(places + lift), 0, 1e-12)


def test_a_beam_conserves_power_and_a_wide_one_is_a_plane_wave():
    direction = 0.3, 0.5, (1, 1j), "above"
    beams = [GaussianBeam(waist, [0, 0, 0], *direction) for waist in (500, 5e4)]
    solution = solved(ON_GLASS, K700, beams)
    assert_allclose(solution.absorption, 0, 0, 1e-6)
    assert solution.transmission[0] < 0.9 < solution.transmission[1]
    wave = solved(ON_GLASS, K700, PlaneWave(*direction))
    assert_allclose(solution.far_field(2.5, 1)[1], wave.far_field(2.5, 1), 1e-4)


@pytest.mark.filterwarnings("ignore:.*looks like the refractive index")
def test_the_forces_take_the_momentum_that_the_light_loses():
    pair = Sphere([70, 50], [12.25 + 1j, 6], [[0, 0, 0], [160, 30, 20]])
    solution = solved(jt.Scene([pair], jt.Layers([1.5])), K700, PlaneWave(0.3), 1e-4)
    (cos, weights), phi = np.polynomial.legendre.leggauss(16), np.arange(16) * np.pi / 8
    theta = np.arccos(cos)[:, None]
    power = (abs(solution.far_field(theta, phi)) ** 2).sum(-1) * weights[:, None] * np.pi / 8
    way = np.stack(
        np.broadcast_arrays(
            np.sin(theta) * np.cos(phi), np.sin(theta) * np.sin(phi), np.cos(theta)
        ),
        -1,
    )
    lost = solution.xs_ext * np.array([np.sin(0.3), 0, np.cos(0.3)]) - (power[..., None] * way).sum(
        (0, 1)
    )
    assert_allclose(solution.forces.sum(0), 1.5 / 2 * lost, 1e-7)


def test_the_operator_is_singular_at_the_pole_of_a_sphere():
    scene = jt.Scene([Sphere(1, 12.25, [0, 0, 1.5])], jt.Layers([1, 1]))
    resolution = level_of(scene, 0.85, PlaneWave(), 1e-2)
    pole = jt.find_resonance(lambda k0: scene.operator(k0, resolution=resolution), 0.85)
    assert_allclose(pole.k0, 0.854665555901774 - 0.037170103782324j, 1e-10)


def test_the_search_reaches_its_tolerance_and_the_estimate_tells_the_truth():
    solution, exact = ON_GLASS.solve(K700, TILTED), solved(ON_GLASS, K700, TILTED, 1e-7, 2)
    theta, phi = np.linspace(0.1, 3, 20)[:, None], np.arange(7)
    far, truth = solution.far_field(theta, phi), exact.far_field(theta, phi)
    error = np.linalg.norm(far - truth) / np.linalg.norm(truth)
    assert solution.error / 10 <= error <= 3 * solution.error <= 3e-3
    assert "xs_ext=2.159" in repr(solution)

    # A batch stays usable, and `checked` sees a scene that the resolution does not serve.
    def solve(radius):
        scene = jt.Scene([Sphere(radius, 12.25, base=[0, 0, 10])], ON_GLASS.layers)
        return scene.solve(K700, TILTED, solution.resolution)

    batch = jax.jit(jax.vmap(solve))(jnp.array([100.0, 80, -1]))
    assert_allclose(batch.xs_ext[0], solution.xs_ext, 1e-12)
    assert batch[1].xs_ext == pytest.approx(batch.xs_ext[1]) and np.isnan(batch.xs_ext[2])
    with pytest.warns(jt.ValidityWarning, match="estimated error"):
        jt.checked(lambda radius: solve(radius).xs_ext)(600.0)


def test_a_search_that_the_limit_on_memory_ends_names_the_limit_that_would_do(monkeypatch):
    def solve():
        pair = Sphere(60, 9, position=[[0, 0, 0], [125, 0, 0]])
        return jt.Scene([pair], jt.Layers([1])).solve(2 * np.pi / 600, PlaneWave(), rtol=1e-5)

    monkeypatch.setattr(jt.config, "MAX_BYTES", 2_000_000)
    with pytest.warns(jt.ValidityWarning, match="MAX_BYTES above") as caught:
        first = solve()
    wanted = float(str(caught[0].message).split()[-2])
    monkeypatch.setattr(jt.config, "MAX_BYTES", 1.01 * wanted * 2**30)
    with pytest.warns(jt.ValidityWarning, match="out of reach"):
        assert solve().error < first.error


def test_a_metal_sphere_that_touches_a_metal_film_says_that_it_has_not_converged():
    gold = -11.7 + 1.25j
    scene = jt.Scene([Sphere(40, gold, base=[0, 0, 50])], jt.Layers([2.25, gold, 1], [50]))
    with pytest.warns(jt.ValidityWarning, match="out of reach"):
        assert scene.solve(2 * np.pi / 633, PlaneWave(1, side="above")).error > 0.03
