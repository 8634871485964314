"""Whole lenses as a user writes them, and how the time and the memory of one product grow with N.

`python benchmarks/lens.py fins=50 hexagonal=2000 products` picks among them. The sizes of `square`
(the workload *lens*), `film`, `multimode` and `fins` (*fin lens*) are sides, and those of
`hexagonal`, `spiral` and `library` are numbers of particles. Each is a process of its own: the
search for a resolution, and then a bare `value_and_grad`. With `finer`, it also gives the value one
level finer.
"""

import sys
import time
from pathlib import Path

import jax
import jax.numpy as jnp
import measure
import numpy as np
import scipy

import jaxtreams as jt
from jaxtreams._couplings import orders_of
from jaxtreams._couplings.between_sites import NearAndFar
from jaxtreams._couplings.toeplitz import Stencil, Toeplitz
from jaxtreams._foundation.tables import Labels
from jaxtreams._layered import Sites
from jaxtreams._resolution import Resolution, level_of, refined
from jaxtreams._routes.bodies import BodyRoute
from jaxtreams._routes.grid_sizes import grid_sizes

RTOL = 1e-2
K0 = 2 * np.pi / 633
PITCH, HEIGHT, TITANIA = 350, 600, 2.4**2
SILICA = jt.Layers([1.45**2, 1])
SIDES = 12, 25, 50, 100
FIGURE = Path(__file__).parents[1] / "docs/figures/lens.png"


def square_sites(side, pitch=PITCH):
    indices = np.indices((side, side, 1)).reshape(3, -1).T
    return pitch * (indices - indices.mean(0))


def nearest_to_the_axis(bases, count):
    return bases[np.sort(np.argsort(np.linalg.norm(bases, axis=1), kind="stable")[:count])]


def turns(bases, focal, k0=K0):
    """The phase of a lens, in whole turns."""
    return k0 * (focal - np.hypot(focal, np.linalg.norm(bases, axis=1))) / (2 * np.pi)


def in_focus(focal):
    return lambda solution: (abs(solution.efield([0, 0, HEIGHT + focal])) ** 2).sum()


def pillar_lens(bases, focal, layers=SILICA):
    """A lens is a function that makes its scene, its parameters, k0, the wave, and a merit."""

    def scene(radii):
        return jt.Scene([jt.shapes.Cylinder(radii, HEIGHT, TITANIA, base=bases)], layers)

    return scene, 50 + 90 * (turns(bases, focal) % 1), K0, jt.sources.PlaneWave(), in_focus(focal)


def square(side):
    return pillar_lens(square_sites(side), 0.375 * PITCH * side)


def film(side, thickness=150):
    """On a film of n = 2, which guides one mode of each polarisation."""
    layers, bases = jt.Layers([1.45**2, 4, 1], [thickness]), square_sites(side)
    return pillar_lens(bases + np.array([0, 0, thickness]), 0.375 * PITCH * side, layers)


def multimode(side):
    """This film guides two of each."""
    return film(side, 400)


def hexagonal(count):
    cell = np.array([[1, 0, 0], [0.5, 0.75**0.5, 0], [0, 0, 0]])
    bases = nearest_to_the_axis(square_sites(2 * round(count**0.5) + 1) @ cell, count)
    return pillar_lens(bases, 0.75 * bases.max())


def spiral(count):
    """The seeds of a sunflower lie on no grid. The closest two are one pitch apart."""
    n = np.arange(1, count + 1)
    places = np.sqrt(n) * np.exp(1j * np.pi * (3 - 5**0.5) * n)
    places *= PITCH / abs(places[0] - places[3])
    return pillar_lens(np.stack([places.real, places.imag, 0 * n], 1), 0.75 * abs(places[-1]))


def fins(side):
    """Hughes et al., Appl. Phys. Lett. 119, 150502 (2021), for a side of 153."""
    k0, bases, focal, index = 2 * np.pi / 660, square_sites(side, 430), 0.375 * 430 * side, 1.46
    nodes, weights = (2475 / 2 * x for x in np.polynomial.legendre.leggauss(24))
    points = np.stack(np.meshgrid(nodes, nodes, HEIGHT + focal), -1)[:, :, 0]

    def scene(angles):
        atoms = jt.shapes.Cuboid(410, 85, HEIGHT, TITANIA, base=bases, angle=angles)
        return jt.Scene([atoms], jt.Layers([index**2, 1]))

    def print_spot(field):
        x = np.linspace(-1000, 1000, 2001)
        between = scipy.interpolate.BarycentricInterpolator(nodes, np.eye(len(nodes)))
        line = (abs(between(x) @ np.tensordot(between(0), field, 1)) ** 2).sum(-1)
        print(f"The spot is {np.ptp(x[line > line.max() / 2]):.0f} wide.", file=sys.stderr)

    def efficiency(solution):
        jax.debug.callback(print_spot, field := solution.efield(points))
        flux = jnp.cross(field, solution.hfield(points).conj())[..., 2].real
        return weights @ flux @ weights / (index * (430 * side) ** 2)

    return scene, np.pi * turns(bases, focal, k0), k0, jt.sources.PlaneWave(pol="+"), efficiency


def net_flux(solution, side):
    """The share of the power on the aperture of `fins` that does not come back. The optical theorem
    gives the interference of the scattered light with the wave that the glass reflects."""
    k, reflected = 1.46 * 2 * np.pi / 660, 0.46 / 2.46 * np.array([1, 1j, 0]) / 2**0.5
    interference = -4 * np.pi / k * jnp.vdot(reflected, solution.far_field(np.pi, 0)).imag
    return 1 - (0.46 / 2.46) ** 2 - (interference + solution.xs_sca[1]) / (430 * side) ** 2


def library(count):
    """Eight crosses and eight rings. The parameters are their sizes, and all angles."""
    bases = nearest_to_the_axis(square_sites(2 * round(count**0.5) + 1), count)
    focal = 0.75 * bases.max()
    kinds = (16 * (turns(bases, focal) % 1)).astype(int) % 16

    def cross(length, width, own, angles):
        arm = jnp.array([width - 1j * width, length - 1j * width, length + 1j * width]) / 2
        corners = jnp.outer(1j ** np.arange(4), arm).ravel()
        vertices = jnp.stack([corners.real, corners.imag], 1)
        return jt.shapes.Polygon(vertices, HEIGHT, TITANIA, base=bases[own], angle=angles[own])

    def ring(length, width, own, angles):
        return jt.shapes.Ring(length / 2 - width, length / 2, HEIGHT, TITANIA, base=bases[own])

    def scene(parameters):
        sizes, angles = parameters
        atoms = [(cross, ring)[i // 8](*sizes[i], kinds == i, angles) for i in np.unique(kinds)]
        return jt.Scene(atoms, SILICA)

    sizes = np.tile(np.linspace([170, 50], [280, 80], 8), (2, 1))
    start = sizes, np.arctan2(bases[:, 1], bases[:, 0])
    return scene, start, K0, jt.sources.PlaneWave(), in_focus(focal)


LENSES = {x.__name__: x for x in (square, film, multimode, hexagonal, spiral, fins, library)}


def solve(name, size, finer):
    """The value and what it has cost. The `finer` value and the net flux are no part of that."""
    start, (scene, parameters, k0, wave, merit) = time.process_time(), LENSES[name](size)
    resolution = scene(parameters).resolution(k0, RTOL, wave)
    search = time.process_time() - start

    def objective(parameters, resolution):
        solution = scene(parameters).solve(k0, wave, resolution)
        return merit(solution), solution

    (value, found), gradient = jax.value_and_grad(objective, has_aux=True)(parameters, resolution)
    assert all(np.isfinite(leaf).all() for leaf in jax.tree.leaves((value, gradient)))
    costs = time.time(), search, time.process_time(), measure.peak_gib()
    if name == "fins":
        print(f"The net flux is {net_flux(found, size):.3f} of the incident.", file=sys.stderr)
    other = jax.jit(objective)(parameters, refined(resolution))[0] if finer else np.nan
    return float(value), float(other), level_of(resolution), int(found.iterations), *costs


def product(side):
    """Its processor time, and the bytes of its arguments and its temporary arrays. The entries of
    the table do not matter for either."""
    scene, radii, *_ = square(50)
    setup, bases = BodyRoute.setup_of(scene(radii), np.float64(K0), None)[0], square_sites(side)
    array = grid_sizes(Resolution(RTOL, 0, BodyRoute.survey_of([setup], [[]])))
    m, few, sites = orders_of(array.ranks), orders_of(array.far_ranks), Sites.find(bases[:, :2])
    near = Stencil(len(bases), Labels(m), jnp.ones((8, len(m), len(m)), complex), sites)
    table = jnp.ones((side + 1, side + 1, len(few), len(few)), complex)
    far = Toeplitz(len(bases), Labels(few), table, np.ones((2, len(few))), sites)
    coupling = NearAndFar.of(near, far, jnp.ones((2, len(m), len(few)), complex))
    amplitudes = np.random.default_rng(0).normal(size=(len(bases) * len(m), 1)) + 0j
    run = jax.jit(NearAndFar.apply).lower(coupling, amplitudes).compile()
    memory, times = run.memory_analysis(), []
    while sum(times) < 0.5 or len(times) < 3:
        start = time.process_time()
        jax.block_until_ready(run(coupling, amplitudes))
        times.append(time.process_time() - start)
    return min(times), (memory.argument_size_in_bytes + memory.temp_size_in_bytes) / 2**30


def solves(cases, finer):
    columns = "level", "iterations", "process", "processor", "of it the search", "memory"
    measure.table("lens", "value", *["one level finer"] * finer, *columns)
    for name, size in cases:
        start = time.time()
        results = measure.in_fresh_process(solve, name, int(size), finer)
        value, other, level, steps, end, search, busy, memory = results
        times = map(measure.duration, (end - start, busy, search))
        values = (f"{x:.5g}" for x in (value, other)[: 1 + finer])
        measure.row(f"{name}={size}", *values, level, steps, *times, f"{memory:.2f} GiB")


def products(sides=SIDES):
    figures = []
    measure.table("sites", "processor time of a product", "memory")
    for side in sides:
        figures.append(product(side))
        measure.row(f"{side**2:,}", measure.duration(figures[-1][0]), f"{figures[-1][1]:.3f} GiB")
    measure.plot_growth(FIGURE, "sites", np.array(sides) ** 2, {"lens": figures})


if __name__ == "__main__":
    wanted = sys.argv[1:] or [
        "fins=50",
        "square=50",
        "hexagonal=2000",
        "spiral=300",
        "library=2000",
        "products",
    ]
    if cases := [word.split("=") for word in wanted if "=" in word]:
        solves(cases, "finer" in wanted)
    if "products" in wanted:
        products()
