"""Timers, and fresh processes, so that no measurement inherits a compilation or a memory peak."""

import json
import os
import resource
import subprocess
import sys
import time

import numpy as np


def once(run):
    """The time of one call, and its result."""
    start = time.perf_counter()
    result = np.asarray(run())
    return time.perf_counter() - start, result


def best(run, seconds=2.0):
    """The shortest of at least two calls, repeated for about `seconds`."""
    times = []
    while len(times) < 2 or sum(times) < seconds:
        times.append(once(run)[0])
    return min(times)


def peak_gib():
    unit = 1 if sys.platform == "darwin" else 1024
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit / 2**30


def in_fresh_process(function, *args, **environment):
    """`function(*args)`, for a function of the running script whose result fits in JSON."""
    script = sys.modules[function.__module__].__file__
    code = (
        f"import json, runpy, sys; sys.path.insert(0, {os.path.dirname(script)!r}); "
        f"print(json.dumps(runpy.run_path({script!r})[{function.__name__!r}](*{args!r})))"
    )
    output = subprocess.check_output([sys.executable, "-c", code], env=os.environ | environment)
    return json.loads(output.splitlines()[-1])


def duration(seconds):
    if seconds is None:
        return "–"
    return f"{seconds:.3g} s" if seconds >= 0.9995 else f"{1e3 * seconds:.3g} ms"


def table(*header):
    print()
    row(*header)
    row(*["---"] * len(header))


def row(*cells):
    print("|", " | ".join(map(str, cells)), "|", flush=True)
