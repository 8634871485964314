"""What a user's script does, once: `one_run.py LIBRARY WORKLOAD [ROUTE]`.

It imports only what its library needs. It prints the time of the calculation, and the result.
"""

import importlib
import json
import sys
import time
import warnings

import numpy as np


def calculation(library, name, route=None):
    if route == "plain":
        warnings.filterwarnings("ignore", module="treams")
        module, scripts = map(importlib.import_module, (library, "scripts"))
        return lambda: [float(getattr(scripts, name)(module, k0)) for k0 in scripts.POINTS[name]]
    if library == "treams_rs":
        return getattr(importlib.import_module("peer_treams_rs"), name)()[route]
    jax, ours = map(importlib.import_module, ("jax", "ours"))
    function, args = getattr(ours, name)()
    compiled = jax.jit(function)
    return lambda: compiled(*args)


if __name__ == "__main__":
    run = calculation(*sys.argv[1:])
    start = time.perf_counter()
    result = np.ravel(run()).tolist()
    print(json.dumps([time.perf_counter() - start, result]))
