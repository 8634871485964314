"""Time the scenes beside fmmax and smuthi: `python benchmarks/scenes.py [workload ...]`.

Each code runs at its cheapest settings that reach 1e-3, judged against a finer result of ours.
`--rtol` and `--peer` try other settings, `--alone` leaves the peer out, and `--refine` computes
the stored references again, as is done for one that is missing.
"""

import argparse
import importlib
import json
import os
import subprocess
import time
from pathlib import Path
from typing import NamedTuple

import jax
import measure
import numpy as np
import our_scenes
import scene_inputs

from jaxtreams._resolution import refined

HERE = Path(__file__).parent
REFERENCES = HERE / "scene_references.json"
SMUTHI = Path(os.environ.get("SMUTHI_PYTHON", HERE.parent / ".venv-smuthi/bin/python"))
ACCURACY = 1e-3


class Settings(NamedTuple):
    rtol: float
    """Of our resolution. It bounds all amplitudes, with a margin."""
    peer: str
    options: dict
    timed: slice
    """Those of the judged points on which the peer runs."""
    reaches: bool = True
    """If not, the peer is timed short of the accuracy, and the ratio is a lower bound."""
    share: float = 1.0
    """Of the points that must reach the accuracy."""


_GLASS = {"lmax": 3, "neff_max": 7, "neff_resolution": 0.03, "neff_imag": 0.05}
_FILM = {"lmax": 3, "neff_max": 3, "neff_resolution": 0.01, "neff_imag": 0.02, "lookup": 20}
SETTINGS = {
    "most_pillars": Settings(3e-3, "fmmax", {"terms": 100}, slice(None), share=0.9),
    "most_pillars_gradient": Settings(3e-3, "fmmax", {"terms": 100}, slice(None), share=0.9),
    "pillar_library": Settings(1e-3, "fmmax", {"terms": 400}, slice(3)),
    "pillar_library_gradient": Settings(1e-3, "fmmax", {"terms": 400}, slice(0, 3, 2)),
    "disk_spectrum": Settings(1e-3, "fmmax", {"terms": 400}, slice(3, 6, 2), False, 0.9),
    "fin_library": Settings(1e-2, "fmmax", {"terms": 400}, slice(2, 5, 2), share=0.9),
    "on_glass": Settings(1e-2, "smuthi", _GLASS, slice(None, None, 11)),
    "on_glass_gradient": Settings(1e-2, "smuthi", {}, slice(0)),
    "in_a_film": Settings(1e-2, "smuthi", _FILM, slice(None)),
    "in_a_film_gradient": Settings(1e-2, "smuthi", {}, slice(0)),
}


def judged_as(name):
    return name.removesuffix("_gradient")


def error_of(name, values, points=slice(None)):
    """Absolute in T, and relative in a cross section; at the worst point that has to count."""
    reference = np.array(json.loads(REFERENCES.read_text())[judged_as(name)])[points]
    scale = reference if SETTINGS[name].peer == "smuthi" else 1
    errors = np.abs((np.asarray(values) - reference) / scale).reshape(len(reference), -1).max(1)
    return float(np.quantile(errors, SETTINGS[name].share, method="inverted_cdf"))


def first_and_warm(function, points):
    """The times of the first and of a warm call, and the judged values."""

    def run():
        return jax.block_until_ready(function(points))[0]

    first, values = measure.once(run)
    return first, min(measure.repeated(run, 1.0, least=1)), values


def time_ours(name, rtol):
    workload, start = our_scenes.WORKLOADS[name], time.perf_counter()
    point = workload.at(workload.resolution(rtol), gradient=name != judged_as(name))
    search = time.perf_counter() - start
    first, warm, values = first_and_warm(jax.jit(jax.vmap(point)), workload.points)
    error = error_of(name, values[scene_inputs.JUDGED[judged_as(name)]])
    return warm, first, search, measure.peak_gib(), error


def time_fmmax(name, indices, options):
    """A loop over one compiled point: the eigensolver gains nothing from a batch."""
    solve = getattr(importlib.import_module("peer_fmmax"), name)
    point, points = jax.jit(lambda x: solve(x, **options)), our_scenes.WORKLOADS[name].points
    start = time.perf_counter()
    compiled = point.lower(points[0]).compile()
    compiling = time.perf_counter() - start
    runs = [
        measure.once(lambda x=x: jax.block_until_ready(compiled(x))[0]) for x in points[indices]
    ]
    warm = np.median([seconds for seconds, _ in runs]) * len(indices)
    return compiling, warm, measure.peak_gib(), [value.tolist() for _, value in runs]


def time_smuthi(name, indices, options):
    arguments = HERE / "peer_smuthi.py", name, json.dumps(indices), json.dumps(options)
    run = subprocess.run([SMUTHI, *arguments], capture_output=True, text=True, check=False)
    if run.returncode:
        raise RuntimeError(f"smuthi failed:\n{run.stderr[-2000:]}")
    return json.loads(run.stdout.splitlines()[-1])


def peer_cells(name, ours, options):
    settings, count = SETTINGS[name], len(our_scenes.WORKLOADS[name].points)
    indices = scene_inputs.JUDGED[judged_as(name)][settings.timed].tolist()
    if settings.peer == "fmmax":
        result = measure.in_fresh_process(time_fmmax, name, indices, options)
    elif SMUTHI.exists():
        result = time_smuthi(name, indices, options)
    else:
        return [f"no {SMUTHI}: see `make bench`"]
    compiling, warm, memory, values = result
    warm *= count / len(indices)
    error = error_of(name, values, settings.timed)
    reaches = settings.reaches and error <= ACCURACY
    described = ", ".join(f"{key} {value}" for key, value in options.items())
    return [
        f"{'' if reaches else '> '}{warm / ours:.3g}×",
        *map(measure.duration, (warm, compiling + warm)),
        f"{memory:.2f} GiB",
        f"{error:.1e}",
        f"{settings.peer}: {described}; timed on {len(indices)} of {count} points",
    ]


def refine(name):
    """Two levels above the default resolution; one for the fins and the film, which are large."""
    workload = our_scenes.WORKLOADS[name]
    resolution = refined(
        workload.resolution(ACCURACY), 1 + (name not in ("fin_library", "in_a_film"))
    )
    point = jax.jit(workload.at(resolution))
    stored = json.loads(REFERENCES.read_text())
    stored[name] = [point(x)[0].tolist() for x in workload.points[scene_inputs.JUDGED[name]]]
    rows = (f'"{key}": {json.dumps(np.round(x, 6).tolist())}' for key, x in stored.items())
    REFERENCES.write_text("{\n" + ",\n".join(rows) + "\n}\n")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", metavar="workload", help=", ".join(SETTINGS))
    parser.add_argument("--rtol", type=float)
    parser.add_argument("--peer", type=json.loads, default={}, help='such as {"terms": 300}')
    parser.add_argument("--alone", action="store_true")
    parser.add_argument("--refine", action="store_true")
    arguments = parser.parse_args()
    names = arguments.names or list(SETTINGS)
    if unknown := set(names) - set(SETTINGS):
        parser.error(f"unknown workloads {sorted(unknown)}; choose from {', '.join(SETTINGS)}")
    for name in dict.fromkeys(map(judged_as, names)):
        if arguments.refine or name not in json.loads(REFERENCES.read_text()):
            measure.in_fresh_process(refine, name)
    print(f"jax {jax.__version__}, {measure.cores()} cores. A peer's times are for all points.")
    ours = "jaxtreams", "first call", "resolution", "memory", "error"
    measure.table("workload", *ours, "ratio", "peer", "first call", "memory", "error", "settings")
    for name in names:
        settings = SETTINGS[name]
        *times, memory, error = measure.in_fresh_process(
            time_ours, name, arguments.rtol or settings.rtol, XLA_PYTHON_CLIENT_PREALLOCATE="false"
        )
        cells = [*map(measure.duration, times), f"{memory:.2f} GiB", f"{error:.1e}"]
        if settings.options and not arguments.alone and error <= ACCURACY:
            cells += peer_cells(name, times[0], settings.options | arguments.peer)
        measure.row(name.replace("_", " "), *cells, *["–"] * (11 - len(cells)))
        if not error <= ACCURACY:
            raise SystemExit(f"{name}: our error is above {ACCURACY:g}, so the times do not count")


if __name__ == "__main__":
    main()
