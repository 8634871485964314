"""Particles on a grid: the fast solve against the dense matrix."""

import json
import os
import socket
import subprocess
import sys

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from helpers import run_python
from scene_helpers import FILM, level_of, setup_of, solved, solved_with

import jaxtreams as jt
from jaxtreams._execution import kernel
from jaxtreams._layered import UP, Sites, UprightModes, Waves, radiated, received
from jaxtreams._resolution import plan_of
from jaxtreams._routes import grid, problem_of
from jaxtreams._routes.grid_particles import hulls_of
from jaxtreams._routes.grid_sizes import grid_sizes
from jaxtreams.shapes import Cuboid, Cylinder, EllipticCylinder, Sphere

K0 = 2 * np.pi / 700
WAVE = jt.sources.PlaneWave(0.4, 0.7, (1, 0.5j))
GLASS = jt.Layers([2.25, 1])
RADII = np.array([60.0, 75, 90])
BASES = np.array([[100.0, -50, 0], [900, -50, 0], [500, 330, 0]])
POINTS = np.array([[300.0, 100, 900], [1200, -400, 1300], [0, 200, -800]])
ANGLES, UPWARDS = np.array([0, 0.5, 2]), np.array([0, 0, 1.0])
BESIDE = np.array([[9.0, -7, 0], [-4, 8, 0], [-12, 3, 0]])


def scene(radii, bases=BASES, height=120):
    return jt.Scene([Cylinder(radii, height, 9 + 0.2j, base=bases)], GLASS)


def assert_near(actual, expected, rtol):
    assert np.linalg.norm(actual - expected) <= rtol * np.linalg.norm(expected)


def by_both_methods(observe, make, arguments, rtol=1e-3):
    """For each, the gradient of the first result's power, and all results."""
    resolution = level_of(make(*arguments), K0, WAVE, rtol)

    def run(method):
        def power(arguments):
            results = observe(solved_with(resolution, make(*arguments), K0, WAVE, method))
            return (abs(results[0]) ** 2).sum(), results

        return jax.grad(power, has_aux=True)(arguments)

    return run("fast"), run("direct")


@pytest.mark.slow
def test_fast_field_and_gradient_are_those_of_the_matrix():
    def observe(solution):
        return solution.efield(POINTS, "scattered"), solution.iterations, solution.residual

    fast, direct = by_both_methods(observe, scene, (RADII,))
    assert_near(fast[1][0], direct[1][0], 1e-4)
    assert_near(fast[0][0], direct[0][0], 1e-4)
    assert 0 < fast[1][1] < 30
    assert 0 < fast[1][2] < 1e-5


def fins(angles, length=250):
    return jt.Scene([Cuboid(length, 95, 200, 6, base=BASES, angle=angles)], GLASS)


@pytest.mark.long
def test_fins_whose_circles_nearly_touch_are_those_of_the_matrix():
    bases, angles = 430.0 * np.array([[0, 0, 0], [1, 0, 0], [0, 1, 0]]), np.array([0, 0.15, 1.2])
    lens = jt.Scene([Cuboid(410, 85, 600, 5.76, base=bases, angle=angles)], jt.Layers([1.46**2, 1]))
    wave, directions = jt.sources.PlaneWave(pol="+"), ([0, 0.5, 0.9, 2, 3], [0, 1, 5, 4, 5.5])
    fast, direct = (solved(lens, 2 * np.pi / 660, wave, 1e-2, 0, x) for x in ("fast", "direct"))
    assert_near(fast.far_field(*directions), direct.far_field(*directions), 5e-3)


ROW = np.array([[0.0, 0, 0], [300, 0, 0], [900, 0, 0], [300, 900, 0]])
NO_GRID = np.array([[0.0, 0, 0], [290, 77, 0], [-110, 420, 0], [1031, -513, 0]])


def four_pillars(radii, bases):
    return scene(radii, bases, 150)


def library(angles, length):
    """Two kinds of fins, with two copies each."""
    sizes = (length, 80, 150), (150, 100, 130)
    atoms = [Cuboid(*x, 6, base=ROW[i::2], angle=angles[i::2]) for i, x in enumerate(sizes)]
    return jt.Scene(atoms, GLASS)


FAR_APART = {
    "on a grid": (lambda x: four_pillars(x, ROW), (np.r_[RADII, 80],)),
    "on no grid": (lambda x: four_pillars(x, NO_GRID), (np.r_[RADII, 80],)),
    "from a library": (library, (np.r_[ANGLES, 1], 200.0)),
}
MOVING = {"on no grid, and moving": (four_pillars, (np.r_[RADII, 80], NO_GRID))}
DIRECTIONS = [0, 0.5, 1.2, 2, 3], [0, 1, 2.5, 4, 5.5]


@pytest.mark.parametrize("case", FAR_APART)
def test_neighbours_and_distant_particles_couple_as_in_the_matrix(case, monkeypatch):
    monkeypatch.setattr("jaxtreams._setup.setup._FEWEST_COPIES", 2)
    make, arguments = FAR_APART[case]
    fast, direct = (solved(make(*arguments), K0, WAVE, 3e-3, 0, x) for x in ("fast", "direct"))
    assert fast.iterations > 0
    assert_near(fast.far_field(*DIRECTIONS), direct.far_field(*DIRECTIONS), 3e-4)
    if case == "on no grid":
        assert_near(*(x.efield(POINTS[:2], "scattered") for x in (fast, direct)), 3e-4)


def test_tiles_save_iterations_on_no_grid_and_leave_the_solution(monkeypatch):
    monkeypatch.setattr("jaxtreams._solvers.tiles._TILE", 24)
    monkeypatch.setattr("jaxtreams._solvers.tiles._CORE", 10)
    n = np.arange(1, 31)
    seeds = 220 * np.sqrt(n) * np.exp(2.4j * n)
    spiral = scene(100 + 30 * np.cos(n), np.stack([seeds.real, seeds.imag, 0 * n], 1), 400)
    quick = solved(spiral, K0, WAVE, 0.1)
    monkeypatch.setattr(grid, "_FEWEST_PRECONDITIONED", 100)
    plain = solved(spiral, K0, WAVE, 0.1)
    assert 0 < quick.iterations < plain.iterations / 3
    assert_near(quick.far_field(*DIRECTIONS), plain.far_field(*DIRECTIONS), 3e-3)


@pytest.mark.long
@pytest.mark.parametrize("case", FAR_APART | MOVING)
def test_gradients_through_distant_particles_are_those_of_the_matrix(case, monkeypatch):
    monkeypatch.setattr("jaxtreams._setup.setup._FEWEST_COPIES", 2)
    fast, direct = by_both_methods(lambda x: [x.efield(POINTS)], *(FAR_APART | MOVING)[case], 3e-3)
    for actual, expected in zip(jax.tree.leaves(fast), jax.tree.leaves(direct), strict=True):
        assert_near(actual, expected, 3e-3)


@pytest.mark.parametrize("bases", [ROW, NO_GRID], ids=["on a grid", "on no grid"])
def test_the_coupling_of_sites_and_their_tiles_have_their_own_transposes(bases, monkeypatch):
    monkeypatch.setattr("jaxtreams._solvers.tiles._TILE", 3)
    monkeypatch.setattr("jaxtreams._solvers.tiles._CORE", 2)
    pillars = four_pillars(np.r_[RADII, 80], bases)
    problem = problem_of(setup_of(pillars, K0), [WAVE], level_of(pillars, K0, WAVE, 0.1), "fast")[0]
    groups, array = grid._particles_of(problem.setup, problem.plan), problem.plan.array
    modes, blocks, _ = grid._reduced(array, groups, [grid._incident(groups[0], problem.lighting())])
    pairs, coupling = grid._coupled(array, problem.setup.stack, groups[0].hulls.hull, modes)
    x, y = np.random.default_rng(0).normal(size=(2, coupling.size, 4)).view(complex)
    both = kernel(lambda c, x, y: (y.T @ c.apply(x), c.apply_transposed(y).T @ x))(coupling, x, y)
    assert_near(*both, 1e-12)
    if bases is NO_GRID:
        tiles = grid._preconditioner(grid.Tiles, pairs, blocks, 10)
        added = kernel(lambda t, b, x, y: (y.T @ (t(b, x) - x), (t(b, y, True) - y).T @ x))
        assert_near(*added(tiles, blocks, x, y), 1e-5)


def test_a_lens_is_searched_on_a_patch_with_its_own_bases_but_a_resonator_is_not():
    bases = 350.0 * (np.indices((30, 30, 1)).reshape(3, -1).T - [14.5, 14.5, 0])
    radii = 50 + 90 * ((bases**2).sum(1) / 6e6 % 1)

    def problems(radii, layers=GLASS, source=WAVE):
        lens = jt.Scene([Cylinder(radii, 300, 5.76, base=bases + 400 * UPWARDS)], layers)
        whole = problem_of(setup_of(lens, K0), [source], level_of(lens, K0, source), "auto")[0]
        return whole, whole.patches([whole])

    whole, (patch,) = problems(radii)
    assert patch.setup.count == 100
    assert patch.plan.sizes == whole.plan.sizes and patch.plan.array.ranks == whole.plan.array.ranks
    assert np.ptp(patch.setup.groups[0].section.radius) > 80
    assert problems(np.where(np.arange(900) % 2, 90, 100))[1] is None
    assert problems(radii, FILM)[1] is None
    assert problems(radii, source=jt.sources.GaussianBeam(2000))[1] is None


@pytest.mark.long
def test_the_level_of_a_patch_reaches_the_tolerance_on_the_whole_lens(caplog):
    bases = 350.0 * (np.indices((20, 20, 1)).reshape(3, -1).T - [9.5, 9.5, 0])
    lens = jt.Scene([Cylinder(50 + 90 * ((bases**2).sum(1) / 4e6 % 1), 300, 6, base=bases)], GLASS)
    caplog.set_level("INFO", "jaxtreams")
    resolution = lens.resolution(K0, 1e-2, WAVE)
    assert "on a patch of 100" in caplog.text
    assert lens.solve(K0, WAVE, resolution).error < 1e-2


def spheres(radii, bases=BASES):
    return jt.Scene([Sphere(radii, 9, position=bases + 1.1 * radii[:, None] * UPWARDS)], GLASS)


def mixture(radii, bases):
    pillars = Cylinder(radii[::2], 120, 9, base=bases[::2])
    return jt.Scene([pillars, Cuboid(2 * radii[1], 95, 150, 6, base=bases[1], angle=0.5)], GLASS)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("make", "arguments"),
    [
        (scene, (RADII, BASES + BESIDE + 30 * UPWARDS, np.array([120.0, 100, 110]))),
        (scene, (RADII, BASES + 30 * UPWARDS)),
        (fins, (ANGLES,)),
        (fins, (ANGLES, 2.5 * RADII)),
        (spheres, (RADII, BASES)),
        (mixture, (RADII, BASES)),
    ],
    ids=["beside their sites", "on them", "turned fins", "unequal fins", "spheres", "mixture"],
)
def test_other_particles_and_their_gradients_are_those_of_the_matrix(make, arguments):
    def observe(solution):
        return solution.far_field([0, 0.5, 1.2, 2, 3], [0, 1, 2.5, 4, 5.5]), solution.xs_ext

    fast, direct = by_both_methods(observe, make, arguments)
    for actual, expected in zip(jax.tree.leaves(fast), jax.tree.leaves(direct), strict=True):
        assert_near(actual, expected, 1e-3)


@pytest.mark.parametrize(
    "shape",
    [
        Cylinder(RADII, [120, 90, 125], 4, base=BASES + 5 * ANGLES[:, None] * UPWARDS),
        EllipticCylinder(RADII, 40, 120, 4, base=BASES + BESIDE, angle=ANGLES),
        Sphere(RADII, 4, base=BASES + BESIDE + 10 * UPWARDS),
    ],
    ids=lambda x: type(x).__name__,
)
def test_hulls_meet_a_plane_wave_as_their_particles_do(shape):
    moved = jt.Scene([shape], GLASS)
    setup, resolution = setup_of(moved, K0), level_of(moved, K0, WAVE, 1e-4)
    plan = plan_of(resolution)._replace(array=grid_sizes(resolution))
    modes, u = setup.groups[0].modes(1, plan.sizes[0]), np.array([[[0.6, 0.8]]])
    mixing = np.random.default_rng(0).normal(size=(modes.size, 2)).view(complex)

    @jax.jit
    def exchanged(setup):
        waves, hulls = Waves.of(setup.stack, jnp.array([0.7 * K0])), hulls_of(setup, plan)[0]
        hull = hulls.hull
        copies = UprightModes(plan.array.sites.xy, hull.heights, 1, hull.section, hull.degrees)
        own, shared = (received(x, waves, u, 0, UP, np.ones((1, 1, 2, 1))) for x in (modes, copies))
        inward = jax.vmap(lambda i, x: hulls.overlap(i).inward(x))
        shared = inward(jnp.arange(3), shared.reshape(3, -1, 1)).reshape(-1, 1)
        # Multipoles are as weak as in any scene, so that none swamps the others.
        weights = np.ones((1, 1))
        if isinstance(shape, Sphere):
            weights = setup.groups[0].response(setup.stack, 1, plan.sizes[0]).row_squares()
            weights = jnp.sqrt(weights)[:, None]
        ends = (modes, mixing * weights), (copies, hulls.moments(mixing * weights))
        far = [radiated(x, waves, u, 0, p) for x, p in ends]
        return (own * weights, shared * weights), far

    for own, shared in exchanged(setup):
        assert_near(shared, own, 1e-3)


@pytest.mark.slow
def test_a_growing_patch_tends_to_the_periodic_array_in_few_iterations():
    def pillars(side):
        bases = 350.0 * np.indices((side, side, 1)).reshape(3, -1).T
        return [Cylinder(100, 300, 5.76, base=bases)]

    wave, errors = jt.sources.PlaneWave(), []
    periodic = solved(jt.Scene(pillars(1), GLASS, jt.Lattice.square(350)), K0, wave, 3e-2)
    added = periodic.jones((0, 0), "above")[0, 0] - 2 * 1.5 / 2.5
    for side in (8, 32):
        patch = solved(jt.Scene(pillars(side), GLASS), K0, wave, 3e-2)
        amplitude = patch.far_field(0, 0)[0] * 2j * np.pi / (K0 * (350 * side) ** 2)
        errors.append(abs(amplitude / added - 1))
        assert patch.iterations < 20
    # The share of the rim falls like the inverse of the side.
    assert errors[1] < min(errors[0] / 2.5, 0.02)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("wavelength", "pitch", "height", "epsilon"),
    [(633, 350, 600, 5.76), (940, 400, 550, 13)],
    ids=["titania", "silicon, where the most damped stencil resonates"],
)
def test_a_long_lens_takes_few_iterations(wavelength, pitch, height, epsilon):
    bases = pitch * (np.indices((100, 20, 1)).reshape(3, -1).T - [49.5, 9.5, 0])
    turns = (37.5 * pitch - np.linalg.norm(bases - 37.5 * pitch * UPWARDS, axis=1)) / wavelength
    pillars = Cylinder(50 + (pitch / 5 + 20) * (turns % 1), height, epsilon, base=bases)
    lens = jt.Scene([pillars], jt.Layers([1.45**2, 1]))
    assert solved(lens, 2 * np.pi / wavelength, jt.sources.PlaneWave(), 1e-2).iterations <= 12


@pytest.mark.slow
def test_a_lens_on_a_film_with_many_modes_takes_few_iterations():
    bases = 350 * (np.indices((12, 12, 1)).reshape(3, -1).T - [5.5, 5.5, 0])
    turns = (1600 - np.linalg.norm(bases - 1600 * UPWARDS, axis=1)) / 633
    pillars = Cylinder(50 + 90 * (turns % 1), 600, 5.76, base=bases + 600 * UPWARDS)
    lens = jt.Scene([pillars], jt.Layers([1.45**2, 4, 1], [600]))
    assert solved(lens, 2 * np.pi / 633, jt.sources.PlaneWave(), 1e-2).iterations <= 15


@pytest.mark.slow
@pytest.mark.parametrize(
    ("layers", "top", "compiled"),
    [(jt.Layers([1.45**2, 4, 1], [400]), 400, "auto"), (jt.Layers([-11.7 + 1.2j, 1]), 0, "never")],
    ids=["a film with four modes", "gold"],
)
def test_a_lens_on_layers_that_guide_light_takes_few_iterations(layers, top, compiled, monkeypatch):
    monkeypatch.setenv("JAXTREAMS_COMPILE", compiled)
    bases = 350 * (np.indices((14, 14, 1)).reshape(3, -1).T - [6.5, 6.5, 0])
    turns = (1800 - np.linalg.norm(bases - 1800 * UPWARDS, axis=1)) / 633
    pillars = Cylinder(50 + 90 * (turns % 1), 600, 5.76, base=bases + top * UPWARDS)
    wave = jt.sources.PlaneWave(side="above")
    assert solved(jt.Scene([pillars], layers), 2 * np.pi / 633, wave, 1e-2).iterations <= 9


@pytest.mark.slow
def test_a_cell_of_two_pillars_takes_few_iterations_though_its_grid_is_too_fine_for_stencils():
    cells = 600 * np.indices((7, 7, 1)).reshape(3, -1).T
    bases = np.concatenate([cells, cells + np.array([300, 200, 0])])
    assert not Sites.find(bases[:, :2]).is_lattice
    pillars = Cylinder(95 + 45 * np.cos(np.arange(98)), 600, 5.76, base=bases)
    assert solved(jt.Scene([pillars], GLASS), K0, WAVE, 1e-2).iterations <= 9


@pytest.mark.slow
def test_a_cloud_of_spheres_in_one_medium_takes_the_fast_product():
    def extinction(positions, method):
        solution = solved_with(resolution, cloud(positions), K0, WAVE, method)
        return solution.xs_ext, solution.iterations

    def cloud(positions):
        return jt.Scene([Sphere(60, 4 + 0.1j, position=positions)], jt.Layers([1.7]))

    positions = np.random.default_rng(0).uniform(0, 1500, (8, 3))
    resolution = level_of(cloud(positions), K0, WAVE, 1e-3)
    run = jax.value_and_grad(extinction, has_aux=True)
    (fast, steps), slopes = run(positions, "fast")
    (direct, _), expected = run(positions, "direct")
    assert steps > 0
    assert_near(fast, direct, 1e-4)
    assert_near(slopes, expected, 1e-3)


def test_a_sparse_cloud_builds_no_vast_grid_and_a_dense_one_knows_its_memory():
    def cloud(count, side):
        positions = np.indices((count,) * 3).reshape(3, -1).T * side
        positions = positions + np.random.default_rng(0).uniform(0, 0.4 * side, positions.shape)
        return jt.Scene([Sphere(60, 4 + 0.1j, position=positions)], jt.Layers([1.7]))

    def problem(spheres):
        return problem_of(setup_of(spheres, K0), [WAVE], level_of(spheres, K0, WAVE), "fast")[0]

    sparse = cloud(2, 1e4)
    fast, direct = (solved(sparse, K0, WAVE, method=x).xs_ext for x in ("fast", "direct"))
    assert_near(fast, direct, 1e-5)
    assert problem(sparse).bytes < 2**24 and problem(cloud(20, 300.0)).bytes > 2**28


SCRIPT = """
import json, sys
import jax, numpy as np
if sys.argv[3:]:
    address, rank = sys.argv[3], int(sys.argv[4])
    jax.distributed.initialize(address, 2, rank, coordinator_bind_address=address)
sys.path.insert(0, sys.argv[1])
import jaxtreams as jt
from jaxtreams._routes import grid
from jaxtreams._solvers import sparsified, swept
from scene_helpers import setup_of, K700, SILICA, level_of

# The preconditioner rounds in single precision, which would show in a coarse iteration.
grid._steps = lambda *_: grid.Steps(1e-9, 200, 50)
sparsified._WIDEST, sparsified._OVERLAP, swept._WIDEST = 3, 1, 3
bases, wave = 350.0 * np.indices((5, 7, 1)).reshape(3, -1).T, jt.sources.PlaneWave()
radii = 90 + 30 * np.cos(np.arange(35))
layers = SILICA if sys.argv[2] == "glass" else jt.Layers([2.1, 4, 1], [150])
bases[:, 2] = 0 if sys.argv[2] == "glass" else 150
lens = lambda radii: jt.Scene([jt.shapes.Cylinder(radii, 150, 6, base=bases)], layers)
resolution = level_of(lens(radii), K700, wave, 0.1)
extinction = jax.jit(jax.value_and_grad(lambda x: lens(x).solve(K700, wave, resolution).xs_ext))

if jax.device_count() == 1:
    text = extinction.trace(radii).lower(lowering_platforms=("cuda",)).as_text()
    assert "stablehlo.fft" in text and "callback" not in text
with jax.set_mesh(jax.make_mesh((jax.device_count(),), ("sites",))):
    run = extinction.lower(radii).compile()
    value, gradient = run(radii)
divided = "all-gather" in run.as_text()
print(json.dumps([jax.device_count(), divided, float(value), *np.ravel(gradient)]))
"""


@pytest.mark.long
@pytest.mark.parametrize("ground", ["glass", "film"])
def test_four_devices_and_two_processes_give_the_result_of_one(ground):
    script = "-c", SCRIPT, os.path.dirname(os.path.dirname(__file__)), ground
    outputs = [
        run_python(*script, env=os.environ | {"JAX_NUM_CPU_DEVICES": n}).stdout for n in "14"
    ]
    with socket.create_server(("127.0.0.1", 0)) as free:
        address = f"127.0.0.1:{free.getsockname()[1]}"
    environment = {k: v for k, v in os.environ.items() if "proxy" not in k.lower()}
    commands = [[sys.executable, *script, address, str(i)] for i in (0, 1)]
    workers = [subprocess.Popen(c, stdout=subprocess.PIPE, env=environment) for c in commands]
    try:
        outputs += [worker.communicate(timeout=600)[0] for worker in workers]
    finally:
        for worker in workers:
            worker.kill()
    one, *others = (json.loads(output.splitlines()[-1]) for output in outputs)
    assert [result[:2] for result in (one, *others)] == [[1, False], [4, True], *[[2, True]] * 2]
    for result in others:
        assert_near(result[2], one[2], 1e-6)
        assert_near(np.array(result[3:]), one[3:], 1e-6)


def test_sites_are_found_with_vacancies_and_on_a_hexagonal_grid():
    i, j = np.indices((6, 5)).reshape(2, -1)
    hexagonal = 350 * np.column_stack([i + j % 2 / 2, j * np.sqrt(0.75)]) + 17
    sites = Sites.find(np.delete(hexagonal, [3, 4, 11], 0))
    assert sites.shape == (12, 5)
    assert sites.nearest == pytest.approx(350)
    assert Sites.find(np.array([[0.0, 1], [20, 1], [50, 1]])).shape == (6, 1)
    assert sites.staggered and sites.is_lattice
    shaken = Sites.find(hexagonal + np.random.default_rng(0).uniform(-15, 15, hexagonal.shape))
    assert shaken.shape == (12, 5)
    assert abs(shaken.xy - hexagonal).max() < 10
    assert Sites.find(np.random.default_rng(0).uniform(0, 5000, (100, 2))) is None


def test_what_does_not_fit_the_grid_is_refused():
    resolution = level_of(scene(RADII), K0, WAVE, 1e-3)
    for bad in (scene(RADII, BASES + np.diag([-250, 0, 0])), scene([60, 75, 300])):
        with pytest.raises(ValueError, match=r"must stay within 275\.\d+ of its site"):
            bad.solve(K0, WAVE, resolution, "fast")
    mixed = jt.Scene([*scene(RADII).particles, Sphere(50, 4, position=[0, 0, -900])], GLASS)
    with pytest.raises(ValueError, match="method='fast' needs"):
        mixed.solve(K0, WAVE, method="fast")


def test_a_solve_beyond_the_memory_is_refused_with_its_estimate():
    bases = np.pad(350.0 * np.indices((30, 30)).reshape(2, -1).T, [(0, 0), (0, 1)])
    large = scene(140, bases)
    with pytest.raises(ValueError, match=r"900 particles on a grid of 30 x 30 would need .* GiB"):
        large.solve(K0, [WAVE] * 2000, level_of(large, K0, WAVE, 1e-5))


def test_flux_of_a_plane_wave_follows_fresnel_and_bad_disks_are_refused():
    bare = jt.Scene([], GLASS)
    solution = bare.solve(K0, jt.sources.PlaneWave())
    assert solution.flux(300, [10, 20, 500]) == pytest.approx(0.96 * np.pi * 300**2)
    with pytest.raises(ValueError, match="radius must be positive"):
        solution.flux(-1, [0, 0, 500])
    with pytest.raises(ValueError, match="centre must be one finite point"):
        solution.flux(300, [0, 0])
    with pytest.raises(TypeError, match="the disk of flux"):
        jax.jit(lambda radius: solution.flux(radius, [0, 0, 500]))(jnp.array(300.0))
