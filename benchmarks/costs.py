"""Measure the constants of `jaxtreams/_execution/meter.py`, which choose between NumPy and XLA.

Only their ratios matter, and only to a factor of about two.
"""

import time

import jax
import measure
import numpy as np

import jaxtreams as jt
from jaxtreams._execution import METER, HostArray, meter
from jaxtreams._routes.lattice import solve_periodic


def nanoseconds(run):
    return 1e9 * measure.best(lambda: run() is None, 0.5)


def of_one_product(entries):
    x = np.ones(entries, complex).view(HostArray)
    return nanoseconds(lambda: [x * x is None for _ in range(100)]) / 100


def of_a_program(function, *args):
    """The times of tracing it, and of tracing and compiling it."""
    start = time.perf_counter_ns()
    traced = jax.jit(function).trace(*args)
    tracing = time.perf_counter_ns() - start
    traced.lower().compile()
    return tracing, time.perf_counter_ns() - start


def main():
    jax.config.update("jax_enable_compilation_cache", False)
    pillar, wave = jt.shapes.Cylinder(100, 600, 5.76, base=[0, 0, 0]), jt.sources.PlaneWave()
    scene = jt.Scene([pillar], jt.Layers([1.45**2, 1]), jt.Lattice.square(350))
    problem = scene.solve(2 * np.pi / 633, wave)._problem

    def solve(setup):
        return solve_periodic(problem.plan, "auto", setup, wave)

    def counted():
        with meter.in_numpy():
            solve(problem.setup)
            return METER.work, METER.operations

    work, operations = counted()
    tracing, compiling = of_a_program(solve, problem.setup)
    of_a_program(lambda x: x + 1, 1.0)
    square = np.ones((200, 200), complex)
    measured = {
        "OPERATION": of_one_product(1),
        "ENTRY": of_one_product(2**17) / 2**17,
        "MULTIPLICATION": nanoseconds(lambda: square @ square) / len(square) ** 3,
        "TRACING": tracing / operations,
        "COMPILING": compiling / operations,
        "SMALLEST_PROGRAM": of_a_program(lambda x: x * x, 1.0)[1],
    }
    measure.table("constant", "assumed, in ns", "measured")
    for name, value in measured.items():
        measure.row(name, f"{getattr(meter, name):.2g}", f"{value:.2g}")
    measure.row("a whole solve of a pillar", f"{work:.2g}", f"{nanoseconds(counted):.2g}")


if __name__ == "__main__":
    main()
