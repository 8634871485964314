"""Check and time batches on a GPU, beside the CPU: `python benchmarks/gpu.py [workload ...]`.

Without a GPU the batches are small, and the CPU runs the programs of both. That checks the values
of the GPU's programs, and says nothing of their speed.
"""

import argparse
import contextlib
from collections.abc import Callable
from typing import NamedTuple

import inputs
import jax
import measure
import numpy as np
import our_scenes
import ours
import scene_inputs
import scenes

import jaxtreams as jt
from jaxtreams._foundation.width import as_accelerator

AGREEMENT = 1e-6
"""Between the two devices, relative to the largest entry of each result."""
METAGRATING_EFFICIENCIES = 0.07779, 0.02073
"""Of the first and the last design, from fmmax with 400 terms."""


class Batch(NamedTuple):
    function: Callable
    """Of one point. Its first result is judged."""
    points: np.ndarray
    timed: np.ndarray
    """The indices of the points that the CPU runs. It takes them in turn, so its time scales."""
    error: Callable
    """From the first result at all points to its distance from the stored values."""
    accuracy: float


def metasurface(small):
    def error(values):
        summary, expected = inputs.CHECKS["metasurface"]
        return np.abs(np.array(summary(values)) - expected).max()

    points = inputs.METASURFACE_K0
    function = jax.value_and_grad(lambda k0: ours.metasurface_point(k0, 100.0))
    return Batch(function, points, np.arange(len(points)), error, 1e-8)


def _of_scenes(name, small, gradient):
    workload, judged = our_scenes.WORKLOADS[name], scene_inputs.JUDGED[name]
    function = workload.at(workload.resolution(scenes.SETTINGS[name].rtol), gradient)
    some = slice(None, None, 7 if small else 1)
    points = workload.points[judged[some]] if small else workload.points
    timed = np.arange(len(points)) if small else judged
    error = lambda values: scenes.error_of(name, values[timed], some)  # noqa: E731
    return Batch(function, points, timed, error, scenes.ACCURACY)


def pillar_library(small):
    """The small one has a resolution that misses the narrow resonance."""
    return _of_scenes("most_pillars" if small else "pillar_library", small, True)


def metagrating_designs():
    """64 of 118 × 45 pixels: an ellipse that grows from one to the next, beside a ridge."""
    x, y = np.meshgrid(*((np.arange(n) + 0.5) / n for n in (118, 45)), indexing="ij")
    sizes = np.linspace(1, 1.3, 64)[:, None, None]
    return 1.0 * ((np.hypot((x - 0.3) / 0.08, (y - 0.5) / 0.25) < sizes) | (abs(x - 0.6) < 0.03))


def metagrating(small):
    """Silicon on silica, which sends a wave of 1050 nm into 50°."""
    k0, wave, layers = 2 * np.pi / 1050, jt.sources.PlaneWave(), jt.Layers([1.45**2, 1])
    lattice = jt.Lattice.rectangular(1050 / np.sin(np.radians(50)), 525)

    def scene(density):
        pattern = jt.shapes.Pattern(density, 325, 3.45**2, base=[0, 0, 0])
        return jt.Scene([pattern], layers, lattice)

    def efficiency(density):
        return scene(density).solve(k0, wave, resolution).power((1, 0), "above")

    def error(values):
        return np.abs(values[[0, -1]] - METAGRATING_EFFICIENCIES).max()

    points = metagrating_designs()[:: 63 if small else 1]
    resolution = scene(points[-1]).resolution(k0, 1e-2, wave)
    timed = np.array([0, 1] if small else [0, 21, 42, 63])
    return Batch(jax.value_and_grad(efficiency), points, timed, error, 3e-3)


WORKLOADS = {x.__name__: x for x in (metasurface, pillar_library, metagrating)}


def timed_run(function, points, seconds):
    """The time of the first call and of a warm one, and the leaves of the results."""
    program, results = jax.jit(jax.vmap(function)), []

    def run():
        results[:] = jax.tree.leaves(jax.device_get(program(points)))

    return measure.once(run)[0], min(measure.repeated(run, seconds, least=1)), results


def compare(name, small):
    """A row of the table. A wrong value ends the script."""
    cpu, seconds = jax.local_devices(backend="cpu")[0], 0 if small else 1
    with jax.default_device(cpu):
        batch = WORKLOADS[name](small)
        _, narrow, expected = timed_run(batch.function, batch.points[batch.timed], seconds)
    narrow *= len(batch.points) / len(batch.timed)
    has_card = jax.default_backend() != "cpu"
    with contextlib.nullcontext() if has_card else as_accelerator(2**32):
        first, wide, results = timed_run(batch.function, batch.points, seconds)
    error = batch.error(results[0])
    pairs = zip(results, expected, strict=True)
    apart = np.max([np.abs(x[batch.timed] - y).max() / np.abs(y).max() for x, y in pairs])
    is_finite = all(np.isfinite(x).all() for x in results)
    if not (is_finite and error <= batch.accuracy and apart <= AGREEMENT):
        raise SystemExit(
            f"{name} is wrong: {error:.1e} from the stored values, {apart:.1e} from those of the "
            f"CPU{'' if is_finite else ', and not finite everywhere'}"
        )
    times = map(measure.duration, (narrow, wide, first))
    gain = f"{narrow / wide:.3g}×" if has_card else "–"
    return name.replace("_", " "), len(batch.points), *times, gain, f"{error:.1e}", f"{apart:.1e}"


def main(arguments=None):
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("workloads", nargs="*", help=", ".join(WORKLOADS))
    parser.add_argument("--small", action="store_true", help="small batches, on a GPU too")
    options, has_card = parser.parse_args(arguments), jax.default_backend() != "cpu"
    if unknown := set(options.workloads) - WORKLOADS.keys():
        parser.error(f"there is no workload {min(unknown)}; choose from {', '.join(WORKLOADS)}")
    card = jax.devices()[0].device_kind if has_card else "the GPU's program on the CPU"
    print(f"Values and gradients, with JAX {jax.__version__}{'' if has_card else ' and no GPU'}.")
    columns = f"CPU, {measure.cores()} cores", card, "its first call", "gain"
    measure.table("workload", "points", *columns, "from the stored values", "from the CPU's")
    for name in options.workloads or WORKLOADS:
        measure.row(*compare(name, options.small or not has_card))


if __name__ == "__main__":
    main()
