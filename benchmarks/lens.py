"""The workload *lens*, and how the time and the memory of one product grow with N.

`python benchmarks/lens.py 50 100 products` picks among the sides of the square and the products.
The resolution is the first that a search for 1e-2 tries; `finer` also solves at the next one.
"""

import sys
import time
from pathlib import Path

import jax
import measure
import numpy as np

import jaxtreams as jt
from jaxtreams._couplings import Toeplitz
from jaxtreams._foundation.tables import Labels
from jaxtreams._layered import Sites
from jaxtreams._resolution import Resolution
from jaxtreams._routes.bodies import BodyRoute
from jaxtreams._routes.grid_sizes import grid_sizes

RTOL = 1e-2
K0 = 2 * np.pi / 633
PITCH, HEIGHT = 350, 600
SIDES = 12, 25, 50, 100
FIGURE = Path(__file__).parents[1] / "docs/figures/lens.png"


def layout(side):
    """The radii, the bases and the focal length."""
    xy = PITCH * (np.indices((side, side)).reshape(2, -1).T - (side - 1) / 2)
    focal = 0.375 * PITCH * side
    turns = K0 * (focal - np.hypot(focal, np.hypot(*xy.T))) / (2 * np.pi)
    return 50 + 90 * (turns % 1), np.pad(xy, [(0, 0), (0, 1)]), focal


def lens(radii, bases):
    pillars = jt.shapes.Cylinder(radii, HEIGHT, 5.76, base=bases)
    return jt.Scene([pillars], jt.Layers([1.45**2, 1]))


def resolution_at(level, radii, bases):
    """A level of those that `Scene.resolution` tries in turn."""
    setup = BodyRoute.setup_of(lens(radii, bases), np.float64(K0), None)[0]
    return Resolution(RTOL, level, BodyRoute.survey_of([setup], [[]]))


def solve(side, level):
    """With the gradient at level 0; a higher level only confirms the value."""
    radii, bases, focal = layout(side)
    resolution = resolution_at(level, radii, bases)

    def intensity(radii):
        solution = lens(radii, bases).solve(K0, jt.sources.PlaneWave(), resolution)
        return (abs(solution.efield([0, 0, HEIGHT + focal])) ** 2).sum(), solution.iterations

    run = intensity if level else jax.value_and_grad(intensity, has_aux=True)
    result = jax.block_until_ready(jax.jit(run)(radii))
    assert all(np.isfinite(leaf).all() for leaf in jax.tree.leaves(result))
    value, steps = result if level else result[0]
    return float(value), int(steps), time.process_time(), measure.peak_gib()


def product(side):
    """Its processor time, and the bytes of its arguments and its temporary arrays. The entries of
    the table do not matter for either."""
    radii, bases, _ = layout(side)
    ranks = grid_sizes(resolution_at(0, *layout(50)[:2])).ranks
    m = np.repeat(np.arange(len(ranks)), ranks)
    m, sites = np.r_[m, -m[m > 0]], Sites.find(bases[:, :2])
    table = jax.numpy.ones((side + 1, side + 1, len(m), len(m)), complex)
    coupling = Toeplitz(table, np.ones((2, len(m))), sites, Labels(m))
    amplitudes = np.random.default_rng(0).normal(size=(len(radii) * len(m), 1)) + 0j
    run = jax.jit(Toeplitz.apply).lower(coupling, amplitudes).compile()
    memory, times = run.memory_analysis(), []
    while sum(times) < 0.5 or len(times) < 3:
        start = time.process_time()
        jax.block_until_ready(run(coupling, amplitudes))
        times.append(time.process_time() - start)
    return min(times), (memory.argument_size_in_bytes + memory.temp_size_in_bytes) / 2**30


def solves(cases):
    measure.table("sites", "case", "intensity", "iterations", "process", "processor", "memory")
    for side, level in cases:
        start = time.perf_counter()
        value, steps, busy, memory = measure.in_fresh_process(solve, side, level)
        times = map(measure.duration, (time.perf_counter() - start, busy))
        case = "value, one level finer" if level else "value and gradient"
        measure.row(f"{side} x {side}", case, f"{value:.5g}", steps, *times, f"{memory:.2f} GiB")


def products(sides=SIDES):
    figures = []
    measure.table("sites", "processor time of a product", "memory")
    for side in sides:
        figures.append(product(side))
        measure.row(f"{side**2:,}", measure.duration(figures[-1][0]), f"{figures[-1][1]:.3f} GiB")
    measure.plot_growth(FIGURE, "sites", np.array(sides) ** 2, {"lens": figures})


if __name__ == "__main__":
    wanted = sys.argv[1:] or ["20", "50", "100", "products"]
    levels = [0, 1] if "finer" in wanted else [0]
    if sides := [int(word) for word in wanted if word.isdigit()]:
        solves([(side, level) for side in sides for level in levels])
    if "products" in wanted:
        products()
