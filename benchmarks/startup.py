"""What a new process pays: the import, and the first call with JAX's persistent cache."""

import importlib
import tempfile
import time

import measure


def import_time():
    for name in "jax", "equinox":
        importlib.import_module(name)
    return measure.once(lambda: importlib.import_module("jaxtreams") and 0)[0]


def first_call(name):
    """The times of tracing and lowering, and of the whole call."""
    jax, ours = map(importlib.import_module, ("jax", "ours"))
    function, args = getattr(ours, name)()
    start = time.perf_counter()
    lowered = jax.jit(function).lower(*args)
    python = time.perf_counter() - start
    return python, python + measure.once(lambda: lowered.compile()(*args))[0]


def main():
    seconds = min(measure.in_fresh_process(import_time) for _ in range(3))
    print(f"\n`import jaxtreams` adds {measure.duration(seconds)} to `import jax, equinox`.")
    measure.table("workload", "tracing and lowering", "first process", "second process")
    for name in "sphere", "metasurface", "cell", "cluster", "crystal":
        with tempfile.TemporaryDirectory() as folder:
            cache = {
                "JAX_COMPILATION_CACHE_DIR": folder,
                "JAX_PERSISTENT_CACHE_MIN_COMPILE_TIME_SECS": "0",
            }
            cold, warm = (measure.in_fresh_process(first_call, name, **cache) for _ in range(2))
        measure.row(name, *map(measure.duration, (*cold, warm[1])))


if __name__ == "__main__":
    main()
