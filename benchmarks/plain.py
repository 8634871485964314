"""Unchanged treams scripts, with a Python loop and no jit: the time of one pass."""

import warnings

import jax
import measure
import numpy as np
import scripts
import treams

import jaxtreams

_WARMING = 30
"""Seconds."""


def main():
    jax.config.update("jax_enable_compilation_cache", False)
    warnings.filterwarnings("ignore", module="treams")
    measure.table("script", "jaxtreams", "treams", "ratio", "first pass")
    for name, points in scripts.POINTS.items():
        script = getattr(scripts, name)

        def loop(library, script=script, points=points):
            return [float(script(library, k0)) for k0 in points]

        first = measure.once(lambda: loop(jaxtreams, points=points[:1]))[0]  # noqa: B023
        np.testing.assert_allclose(loop(jaxtreams), loop(treams), 1e-8)
        # A loop is compiled only after some hundred passes.
        measure.repeated(lambda: loop(jaxtreams), _WARMING)
        ours = measure.best(lambda: loop(jaxtreams)) / len(points)
        theirs = measure.best(lambda: loop(treams)) / len(points)
        times = map(measure.duration, (ours, theirs))
        measure.row(name, *times, f"{theirs / ours:.3g}×", measure.duration(first))


if __name__ == "__main__":
    main()
