"""Fit the two rules of `jaxtreams/_bodies` that set most of the cost of an upright body.

Each is varied at the first level of some arrays, and the Jones matrices are compared with those of
a far larger value. A rule only has to be near the truth, as the search confirms each level.
"""

from unittest import mock

import numpy as np

import jaxtreams as jt
from jaxtreams._bodies import effort, upright_sizes
from jaxtreams._execution import plain_in_numpy
from jaxtreams._resolution import Resolution, plan_of
from jaxtreams._routes import problem_of
from jaxtreams._routes.bodies import BodyRoute
from jaxtreams._scenes.scene import as_sources

K0, BASE = np.float64(2 * np.pi / 633), [0, 0, 0]
PARTICLES = {
    "pillar of TiO2": jt.shapes.Cylinder(100, 600, 5.76, base=BASE),
    "disk of silicon": jt.shapes.Cylinder(80, 100, 15, base=BASE),
    "pillar of nitride": jt.shapes.Cylinder(120, 300, 4, base=BASE),
    "flake of silicon": jt.shapes.Cylinder(60, 30, 15, base=BASE),
}


@plain_in_numpy
def solved(particle, module, **constants):
    """The Jones matrices of the order (0, 0), with these constants of a module."""
    scene = jt.Scene([particle], jt.Layers([1.45**2, 1]), jt.Lattice.square(350))
    setup, waves = BodyRoute.setup_of(scene, K0, None)[0], as_sources(jt.sources.PlaneWave())
    resolution = Resolution(1e-3, 0, BodyRoute.survey_of([setup], [waves]))
    with mock.patch.multiple(module, **constants):
        plan_of.cache_clear()
        problem = problem_of(setup, waves, resolution, "auto")[0]
        return np.asarray(problem.solve()[0][1][0])


def error(result, exact):
    return np.abs(result - exact).max()


def fit_edges():
    """The error is 1e-3 (EDGE_DEGREE/degree)^(1/EDGE_POWER)."""
    degrees, logs = np.geomspace(4, 14, 7), []
    for particle in PARTICLES.values():
        exact = solved(particle, effort, EDGE_DEGREE=26)
        errors = [error(solved(particle, effort, EDGE_DEGREE=x), exact) for x in degrees]
        logs.append(np.log(np.array(errors) / 1e-3))
    slope, offset = np.polyfit(np.log(degrees), np.mean(logs, 0), 1)
    return {"EDGE_DEGREE": np.exp(-offset / slope), "EDGE_POWER": -1 / slope}


def fit_tail():
    """The least growth from which a longer tail changes less than a third of the tolerance."""
    needed = []
    for particle in PARTICLES.values():
        exact = solved(particle, upright_sizes, TAIL_GROWTH=4)
        growths = np.geomspace(2, 0.03, 13)
        errors = [error(solved(particle, upright_sizes, TAIL_GROWTH=x), exact) for x in growths]
        needed.append(growths[np.maximum.accumulate(errors) < 3e-4].min(initial=4))
    return {"TAIL_GROWTH": max(needed)}


def main():
    for module, fit in (effort, fit_edges), (upright_sizes, fit_tail):
        for name, value in fit().items():
            print(f"{name:12} is {getattr(module, name):<5g} and fits as {value:.2g}")


if __name__ == "__main__":
    main()
