"""Timers, and fresh processes, so that no measurement inherits a compilation or a memory peak."""

import json
import os
import resource
import subprocess
import sys
import time

import numpy as np


def cores():
    """Those that this process may use."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()


def once(run):
    """The time of one call, and its result."""
    start = time.perf_counter()
    result = np.asarray(run())
    return time.perf_counter() - start, result


def repeated(run, seconds=2.0, least=2):
    """The times of `least` calls or more, repeated for about `seconds`."""
    times = []
    while len(times) < least or sum(times) < seconds:
        times.append(once(run)[0])
    return times


def best(run, seconds=2.0):
    """The shortest of at least two calls. Call `run` once before, so that they are warm."""
    return min(repeated(run, seconds))


def peak_gib(usage=None):
    """Of this process, or of the one whose `usage` is given."""
    unit = 1 if sys.platform == "darwin" else 1024
    return (usage or resource.getrusage(resource.RUSAGE_SELF)).ru_maxrss * unit / 2**30


def environment(**settings):
    """That of a new process, with no cache of compiled programs unless `settings` name one."""
    # Without Python's bytecode, which an installation has, imports take several times as long.
    dropped = "JAX_COMPILATION_CACHE_DIR", "PYTHONDONTWRITEBYTECODE"
    inherited = {k: v for k, v in os.environ.items() if k not in dropped}
    return inherited | {"JAXTREAMS_CACHE": "0"} | settings


def in_fresh_process(function, *args, **settings):
    """`function(*args)`, for a function of the running script whose result fits in JSON."""
    script = sys.modules[function.__module__].__file__
    code = (
        f"import json, runpy, sys; sys.path.insert(0, {os.path.dirname(script)!r}); "
        f"print(json.dumps(runpy.run_path({script!r})[{function.__name__!r}](*{args!r})))"
    )
    output = subprocess.check_output([sys.executable, "-c", code], env=environment(**settings))
    return json.loads(output.splitlines()[-1])


def duration(seconds):
    if seconds is None:
        return "–"
    if seconds >= 999.5:
        return f"{seconds / 60:.3g} min"
    return f"{seconds:.3g} s" if seconds >= 0.9995 else f"{1e3 * seconds:.3g} ms"


def table(*header):
    print()
    row(*header)
    row(*["---"] * len(header))


def row(*cells):
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def plot_growth(path, name, counts, curves):
    """`curves` holds rows of the seconds and the GiB of one product. Their slopes are printed."""
    from matplotlib.figure import Figure

    figure = Figure((7, 2.8), layout="constrained")
    labels = "processor time of a product (s)", "its memory (GiB)"
    for column, (axes, label) in enumerate(zip(figure.subplots(1, 2), labels, strict=True)):
        for case, rows in curves.items():
            values = np.array(rows)[:, column]
            slope = np.polyfit(np.log(counts), np.log(values), 1)[0]
            print(f"{case}, {label}: slope {slope:.2f}")
            axes.loglog(counts, values, "o-", label=f"{case}: slope {slope:.2f}")
        axes.set(xlabel=name, ylabel=label)
        axes.legend(frameon=False)
    figure.savefig(path, dpi=110)
