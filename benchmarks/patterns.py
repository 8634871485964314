"""Time the Fourier route beside fmmax: `python benchmarks/patterns.py [workload ...]`.

Each code runs at the cheapest of its listed settings that reaches the accuracy of the workload,
judged against a much finer result of ours. `--design` names a file of 118 × 45 pixels for the
metagrating, such as `device2.csv` of the repository NanoComp/photonics-opt-testbed.
"""

import argparse
import importlib
import time
from pathlib import Path

import jax
import jax.numpy as jnp
import measure
import numpy as np
import scipy

import jaxtreams as jt
from jaxtreams._fourier.equation import Operator
from jaxtreams._resolution import Resolution, etched_plan, refined
from jaxtreams._results import equation_of
from jaxtreams._routes.etched import EtchedRoute

BASE, WAVE = [0, 0, 0], jt.sources.PlaneWave()
PERIODS = 1050 / np.sin(np.radians(50)), 525.0
RECORD = Path(__file__).parent / "records" / "metagrating_7.csv"


def peer():
    return importlib.import_module("peer_fmmax")


class Metagrating:
    """The efficiency of the public metagrating, and its gradient by all pixels."""

    accuracy, share, rtols, terms = 3e-3, 1.0, (0.1, 3e-2, 1e-2, 3e-3), (100, 200, 300, 400)

    def __init__(self, design):
        self.points = np.loadtxt(design, delimiter=",")[None]
        self.judged, self.hardest = [0], self.points[0]

    def scene(self, density):
        pattern = jt.shapes.Pattern(density, 325, 3.45**2, base=BASE)
        return jt.Scene([pattern], jt.Layers([1.45**2, 1]), np.diag(PERIODS)), 2 * np.pi / 1050

    def ours(self, density, resolution):
        def efficiency(density):
            scene, k0 = self.scene(density)
            return scene.solve(k0, WAVE, resolution).power((1, 0), "above")

        return jax.value_and_grad(efficiency)(density)

    def theirs(self, density, terms):
        def efficiency(density):
            slabs = [(1 + (3.45**2 - 1) * density, 325)]
            return peer().Cell(PERIODS).solve(slabs, 1.45**2, 1, 1050, terms).power((1, 0))[0]

        return jax.value_and_grad(efficiency)(density)


class AtomLibrary:
    """t of an H for both polarisations, at 100 depths of its notches. Near 90 it has a resonance
    that neither code resolves, so nine points in ten must reach the accuracy."""

    accuracy, share, rtols, terms = 5e-3, 0.9, (1e-2, 3e-3, 1e-3, 5e-4), (400, 600)
    points, judged, hardest = np.linspace(40, 140, 100), list(range(0, 100, 10)), 130.0

    def scene(self, depth):
        x, y = jnp.array([140, 140, 40, 40, -40, -40]), 170 - depth * np.array([0, 0, 0, 1, 1, 0])
        half = jnp.stack([x, y * np.array([-1, 1, 1, 1, 1, 1])], 1)
        atom = jt.shapes.Polygon(jnp.concatenate([half, -half]), 600, 2.4**2, base=BASE)
        return jt.Scene([atom], jt.Layers([1.46**2, 1]), jt.Lattice.square(400)), 2 * np.pi / 610

    def ours(self, depth, resolution):
        scene, k0 = self.scene(depth)
        t = scene.solve(k0, WAVE, resolution).jones((0, 0), "above")
        return (jnp.diag(t) * np.exp(600j * k0),)

    def theirs(self, depth, terms):
        cell = peer().Cell((400, 400), (400, 400))
        notches = cell.rectangle(80, 400) * (1 - cell.rectangle(402, 340 - 2 * depth))
        slabs = [(1 + 4.76 * cell.rectangle(280, 340) * (1 - notches), 600)]
        return (jnp.diag(cell.solve(slabs, 1.46**2, 1, 610, terms).t),)


class RidgeSpectrum:
    """T of a silicon ridge for both polarisations, at 200 wavelengths."""

    accuracy, share, rtols, terms = 1e-3, 0.9, (3e-2, 1e-2, 7e-3, 5e-3, 3e-3), (15, 21, 31, 41, 61)
    points, judged, hardest = np.linspace(1200, 1700, 200), list(range(0, 200, 5)), 1200.0

    def scene(self, wavelength):
        ridge = jt.shapes.Ridge(300, 400, 3.45**2, base=BASE)
        scene = jt.Scene([ridge], jt.Layers([1.45**2, 1]), jt.Lattice(800, "x"))
        return scene, 2 * np.pi / wavelength

    def ours(self, wavelength, resolution):
        scene, k0 = self.scene(wavelength)
        t = scene.solve(k0, WAVE, resolution).jones((0, 0), "above")
        return (abs(jnp.diag(t)) ** 2 / 1.45,)

    def theirs(self, wavelength, terms):
        pixels = 1 + (3.45**2 - 1) * (abs(np.arange(1600) - 799.5) < 300)[:, None]
        light = peer().solve_line(800, [(pixels, 400)], 1.45**2, 1, wavelength, terms)
        return (light.power((0, 0)),)


def workload_of(name, design):
    return Metagrating(design) if name == "metagrating" else WARM[name]()


WARM = {"metagrating": Metagrating, "atom_library": AtomLibrary, "ridge_spectrum": RidgeSpectrum}


def resolution_of(workload, rtol):
    scene, k0 = workload.scene(workload.hardest)
    return scene.resolution(k0, rtol, WAVE if isinstance(workload, Metagrating) else None)


def reference(name, design):
    workload = workload_of(name, design)
    resolution = refined(resolution_of(workload, 3e-3), 2 if name == "metagrating" else 3)
    if name == "metagrating":
        scene, k0 = workload.scene(workload.hardest)
        return [[float(scene.solve(k0, WAVE, resolution).power((1, 0), "above")), 0.0]]
    point = jax.jit(lambda x: workload.ours(x, resolution)[0])
    return [
        [x.real.tolist(), x.imag.tolist()] for x in map(point, workload.points[workload.judged])
    ]


def cheapest(name, design, is_ours, expected, accuracy):
    """The setting, the time of the first call, that of all points, the memory and the error."""
    workload, expected = (
        workload_of(name, design),
        np.array([a + 1j * np.array(b) for a, b in expected]),
    )
    for setting in workload.rtols if is_ours else workload.terms:
        sizes = resolution_of(workload, setting) if is_ours else setting
        point = jax.jit(
            lambda x, sizes=sizes: (workload.ours if is_ours else workload.theirs)(x, sizes)
        )

        def judged(point=point):
            return [jax.block_until_ready(point(x))[0] for x in workload.points[workload.judged]]

        first = measure.once(
            lambda point=point: jax.block_until_ready(point(workload.points[0]))[0]
        )[0]
        warm, values = measure.once(judged)
        errors = abs(values - expected).reshape(len(expected), -1).max(1)
        if (error := np.quantile(errors, workload.share, method="inverted_cdf")) <= accuracy:
            break
    warm = min(warm, *measure.repeated(judged, 1.0, 1)) if warm < 3 else warm
    return (
        setting,
        first,
        warm * len(workload.points) / len(expected),
        measure.peak_gib(),
        float(error),
    )


def _blobs(pixels, seed=0):
    """A random pattern with features of about six pixels."""
    noise = np.random.default_rng(seed).normal(size=(pixels, pixels))
    return (scipy.ndimage.gaussian_filter(noise, 3, mode="wrap") > 0) * 1.0


def _first_number(shape, glass, pitch, wavelength):
    scene = jt.Scene([shape], jt.Layers([glass**2, 1]), jt.Lattice.square(pitch))
    solution = scene.solve(2 * np.pi / wavelength, WAVE)
    return float(solution.transmission), float(solution.error), measure.peak_gib()


def cross():
    half = np.array([(115, -30), (115, 30), (30, 30), (30, 110), (-30, 110), (-30, 30)])
    return _first_number(
        jt.shapes.Polygon(np.r_[half, -half], 600, 5.76, base=BASE), 1.46, 400, 530
    )


def ring():
    return _first_number(jt.shapes.Ring(100, 200, 800, 3.45**2, base=BASE), 1.45, 600, 1400)


def _with_gradient(solve, result, density):
    def value(density):
        solution = solve(density)
        return result(solution), solution.error

    (found, error), slopes = jax.value_and_grad(value, has_aux=True)(density)
    assert np.isfinite(slopes).all()
    return float(found), float(error), measure.peak_gib()


def large_cell():
    """n = 1.46, 11 wavelengths square and one high, to 1e-2."""

    def solve(density):
        pattern = jt.shapes.Pattern(density, 1, 1.46**2, base=BASE)
        scene = jt.Scene([pattern], jt.Layers([1.46**2, 1]), jt.Lattice.square(11))
        return scene.solve(2 * np.pi, WAVE, rtol=1e-2)

    return _with_gradient(solve, lambda x: x.power((1, 0), "above"), _blobs(110))


def large_patch():
    """Silicon nitride, 10 wavelengths square and a third of one high, to 1e-2."""

    def solve(density):
        pattern = jt.shapes.Pattern(density, 1 / 3, 4.0, size=(10, 10), base=BASE)
        return jt.Scene([pattern], jt.Layers([1.46**2, 1])).solve(2 * np.pi, WAVE, rtol=1e-2)

    return _with_gradient(solve, lambda x: x.collected(0.5, "above"), _blobs(100))


def product(side, is_periodic):
    """The time and the bytes of one product of the iteration, for so many wavelengths square."""
    pattern = jt.shapes.Pattern(_blobs(10 * side), 1 / 3, 4.0, size=(side, side), base=BASE)
    lattice = jt.Lattice.square(side) if is_periodic else None
    scene = jt.Scene([pattern], jt.Layers([1.46**2, 1]), lattice)
    setup = EtchedRoute.setup_of(scene, np.array(2 * np.pi), None)[0]
    plan = etched_plan(Resolution(1e-2, 0, EtchedRoute.survey_of([setup], [[WAVE]])), True)

    def operator_of(setup):
        equation = equation_of(setup, plan, (np.array([0.1, 0]), None))[0]
        return Operator(equation.medium, equation.whole.exact)

    # The entries do not matter.
    shapes = jax.eval_shape(operator_of, setup)
    operator = jax.tree.map(lambda x: jnp.ones(x.shape, x.dtype), shapes)
    field = jnp.ones((3, sum(plan.degrees), plan.orders), complex)
    run = jax.jit(Operator.__call__).lower(operator, field).compile()
    memory = run.memory_analysis()
    seconds = min(measure.repeated(lambda: run(operator, field).block_until_ready(), 1.0, 3))
    return seconds, (memory.argument_size_in_bytes + memory.temp_size_in_bytes) / 2**30


def products(sides=(5, 10, 20, 40)):
    measure.table("one product", *(f"{x}² λ²" for x in sides), "slope of time", "of memory")
    for name in "periodic", "finite":
        figures = [product(side, name == "periodic") for side in sides]
        slopes = np.polyfit(2 * np.log(sides), np.log(figures), 1)[0]
        cells = (f"{measure.duration(seconds)}, {memory:.2f} GiB" for seconds, memory in figures)
        measure.row(name, *cells, *(f"{x:.2f}" for x in slopes))


WHOLE = {x.__name__: x for x in (cross, ring, large_cell, large_patch)}
NAMES = [*WARM, *WHOLE, "products"]


def compare(name, design):
    """If fmmax misses the goal, a second row is for the accuracy that it does reach."""
    expected, goal = measure.in_fresh_process(reference, name, design), WARM[name].accuracy

    def cells(setting, first, warm, memory, error):
        times = measure.duration(warm), setting, measure.duration(first)
        return *times, f"{memory:.2f} GiB", f"{error:.1e}"

    theirs = measure.in_fresh_process(cheapest, name, design, False, expected, goal)
    for accuracy in sorted({goal, max(goal, theirs[-1])}):
        ours = measure.in_fresh_process(cheapest, name, design, True, expected, accuracy)
        ratio = f"{theirs[2] / ours[2]:.3g}×"
        measure.row(name.replace("_", " "), ratio, *cells(*ours), *cells(*theirs))


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", metavar="workload", help=", ".join(NAMES))
    parser.add_argument("--design", default=str(RECORD))
    arguments = parser.parse_args()
    names = arguments.names or NAMES
    if unknown := set(names) - set(NAMES):
        parser.error(f"unknown workloads {sorted(unknown)}")
    print(f"jax {jax.__version__}, {measure.cores()} cores")
    columns = "first call", "memory", "error"
    measure.table("workload", "ratio", "jaxtreams", "rtol", *columns, "fmmax", "terms", *columns)
    for name in filter(WARM.__contains__, names):
        compare(name, arguments.design)
    measure.table("whole process", "time", "memory", "value", "`error`")
    for name in filter(WHOLE.__contains__, names):
        start = time.perf_counter()
        value, error, memory = measure.in_fresh_process(WHOLE[name])
        cells = measure.duration(time.perf_counter() - start), f"{memory:.2f} GiB"
        measure.row(name.replace("_", " "), *cells, f"{value:.4g}", f"{error:.1e}")
    if "products" in names:
        products()


if __name__ == "__main__":
    main()
