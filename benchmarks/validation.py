"""Scenes beside the results of other codes: `validation.py [--rtol R] [part of a name ...]`.

It prints the table of docs/validation.md. Lengths are in nm. The figures of the other codes are
recorded here, and that page says where each comes from. `--fmmax TERMS` runs fmmax anew, and
`--metagratings FOLDER` adds the devices of the public benchmark.
"""

import argparse
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import numpy as np
from peer_fmmax import Cell

import jaxtreams as jt
from jaxtreams._objects import unchecked
from jaxtreams.shapes import Cuboid, Cylinder, EllipticCylinder, Pattern, Polygon, Ring, Sphere
from jaxtreams.sources import Dipole, PlaneWave

ORIGIN, K700 = [0, 0, 0], 2 * np.pi / 700
ON_GLASS = jt.Scene([Sphere(100, 3.5**2, [0, 0, 110])], jt.Layers([1.5**2, 1]))
FILM = jt.Layers([1.5**2, 4, 1], [400])
CENTRES = [[0, 0, 200], [300, 100, 150], [-150, 250, 280]]
IN_FILM = jt.Scene([Sphere([100, 80, 60], [3.5**2, 1, (2.5 + 0.1j) ** 2], CENTRES)], FILM)
GLASS_POINTS = [(0, 0, 400), (250, 100, 150), (100, -50, -200)]
FILM_POINTS = [(0, 0, 600), (200, -250, 200), (100, -50, -200)]


class Case(NamedTuple):
    scene: jt.Scene
    k0: float
    source: object
    results: Callable
    """From a solution, the values by their names."""
    rtol: float = 1e-4
    """It is 1e-3 where the other code's figure is known no better."""
    rcwa: Callable | None = None
    """From a number of Fourier terms, the same values by fmmax."""


def array(shape, covered, substrate, pitch, wavelength, theta=0, pol="p", film=None, rtol=1e-4):
    """T, and the zero-order amplitude at the top of the shape. `covered` draws it for fmmax."""
    height, k0, index = float(shape.height), 2 * np.pi / wavelength, "ps".index(pol)
    layers = jt.Layers([substrate**2, film, 1], [height]) if film else jt.Layers([substrate**2, 1])
    phase = np.exp(1j * k0 * height * np.sqrt(1 - (substrate * np.sin(np.radians(theta))) ** 2))

    def rcwa(terms):
        cell, host = Cell((pitch, pitch), (2048, 2048)), film or 1
        slab = host + (shape.material.epsilon - host) * covered(cell), height
        light = cell.solve([slab], substrate**2, 1, wavelength, terms, np.radians(theta))
        return light.transmission[index].item(), light.t[index, index].item()

    return Case(
        jt.Scene([shape], layers, jt.Lattice.square(pitch)),
        k0,
        PlaneWave(np.radians(theta), pol=pol),
        lambda x: {"T": x.transmission, "t": x.jones((0, 0), "above")[index, index] * phase},
        rtol,
        rcwa,
    )


def efficiencies(n, size):
    """Of a free sphere with this size parameter."""

    def results(solution):
        area = np.pi * size**2
        return {"Q ext": solution.xs_ext / area, "Q sca": solution.xs_sca.sum() / area}

    return Case(jt.Scene([Sphere(size, n**2)], jt.Layers([1])), 1.0, PlaneWave(), results)


def spheres(scene, theta, points):
    def results(solution):
        (above, below), fields = solution.xs_sca, solution.efield(points, "scattered")
        values = {"`xs_ext`": solution.xs_ext, "`xs_sca` above": above, "`xs_sca` below": below}
        return values | {f"E at {point}": x for point, x in zip(points, fields, strict=True)}

    return Case(scene, K700, PlaneWave(np.radians(theta), side="above"), results)


def emitter(scene):
    dipoles = [Dipole([100, -200, 120], moment) for moment in ([1, 0, 0], [0, 0, 1])]
    names = "`purcell`, x", "`purcell`, z"
    return Case(scene, K700, dipoles, lambda x: dict(zip(names, x.purcell, strict=True)))


def pillar(radius, **wave):
    shape = Cylinder(radius, 600, 5.76, base=ORIGIN)
    return array(shape, lambda x: x.disk(radius), 1.45, 350, 633, **wave)


def disk(wavelength):
    shape = Cylinder(240, 220, 12.25, base=ORIGIN)
    return array(shape, lambda x: x.disk(240), 1.45, 660, wavelength)


def fin(pol):
    shape = Cuboid(250, 95, 600, 2.43**2, base=ORIGIN)
    return array(shape, lambda x: x.rectangle(250, 95), 1.46, 325, 532, pol=pol, rtol=1e-3)


def ellipse(pol):
    shape = EllipticCylinder(230, 110, 715, 3.43**2, base=ORIGIN)
    return array(shape, lambda x: x.ellipse(230, 110), 1.44, 650, 1550, pol=pol, rtol=1e-3)


def hole():
    shape = Cylinder(140, 180, 1, base=ORIGIN)
    return array(shape, lambda x: x.disk(140), 1.45, 450, 900, film=4, rtol=1e-3)


def cross():
    def covered(cell):
        return cell.rectangle(240, 60) + cell.rectangle(60, 240) - cell.rectangle(60, 60)

    corners = np.outer(1j ** np.arange(4), [30 - 30j, 120 - 30j, 120 + 30j]).ravel()
    shape = Polygon(np.stack([corners.real, corners.imag], 1), 600, 5.76, base=ORIGIN)
    return array(shape, covered, 1.46, 330, 600, rtol=1e-3)


def ring():
    shape = Ring(60, 120, 600, 5.76, base=ORIGIN)
    return array(shape, lambda x: x.disk(120) - x.disk(60), 1.46, 330, 600, rtol=1e-3)


def cylinder(pol):
    scene = jt.Scene([Cylinder(100, 200, 4)], jt.Layers([1]))
    return Case(scene, K700, PlaneWave(np.pi / 2, 0, pol), lambda x: {"`xs_ext`": x.xs_ext}, 1e-3)


def before_a_mirror(height):
    """A dipole and its image in a perfect conductor."""
    u = 2 * K700 * height
    near = np.sin(u) / u**3 - np.cos(u) / u**2
    return 1 - 1.5 * (np.sin(u) / u - near), 1 + 3 * near


def filled_cell():
    """A pattern of density 1 is a film. Airy's formula gives its T."""
    film = Pattern(np.ones((4, 4)), 300, 2.4**2, base=ORIGIN)
    scene = jt.Scene([film], jt.Layers([1.45**2, 1]), jt.Lattice.square(350))
    phase = 2.4 * K700 * 300
    t = 2 * 1.45 / ((1.45 + 1) * np.cos(phase) - 1j * (1.45 / 2.4 + 2.4) * np.sin(phase))
    return (
        Case(scene, K700, PlaneWave(), lambda x: {"T": x.transmission}),
        "Airy",
        abs(t) ** 2 / 1.45,
    )


def metagrating(path):
    density, periods = np.loadtxt(path, delimiter=","), (1050 / np.sin(np.radians(50)), 525)
    lattice = jt.Lattice.rectangular(*periods) if density.ndim == 2 else jt.Lattice(periods[0], "x")
    pattern = Pattern(density, 325, 3.45**2, base=ORIGIN)
    scene = jt.Scene([pattern], jt.Layers([1.45**2, 1]), lattice)

    def results(solution):
        return {"order (1, 0)": solution.power((1, 0), "above")}

    return Case(scene, 2 * np.pi / 1050, PlaneWave(), results, 3e-3)


RETICOLO = {"device1": 0.957, "device2": 0.933, "device5": 0.841}
MIRROR = jt.Scene([], jt.Layers([-np.inf, 1]))
CASES = {
    "dipole before a mirror": (emitter(MIRROR), "its image", *before_a_mirror(120)),
    "filled pattern": filled_cell(),
    "clear sphere": (efficiencies(1.55, 2 * np.pi * 0.525 / 0.6328), "BHMIE", 3.10543, 3.10543),
    "lossy sphere": (efficiencies(1.5 + 1j, 1.0), "MIEV0", 2.336321, 0.6634538),
    "sphere on glass, 0°": (
        spheres(ON_GLASS, 0, GLASS_POINTS),
        "smuthi",
        *(206651.5, 103031.4, 103620.1),
        [-0.134648 + 0.573316j, 0, 0],
        [0.173786 + 0.247003j, 0.138626 - 0.030707j, -0.063649 - 0.411453j],
        [-0.005480 - 0.365921j, -0.012769 - 0.010385j, 0.028159 - 0.163272j],
    ),
    "sphere on glass, 30°": (
        spheres(ON_GLASS, 30, GLASS_POINTS),
        "smuthi",
        *(215950.3, 96299.4, 119650.9),
        [-0.146874 + 0.533475j, 0, -0.005798 + 0.084888j],
        [0.137607 + 0.297377j, 0.130406 + 0.010988j, -0.200705 - 0.421043j],
        [0.086178 - 0.426391j, -0.005919 + 0.019186j, -0.019727 - 0.117831j],
    ),
    "spheres in a film": (
        spheres(IN_FILM, 30, FILM_POINTS),
        "smuthi",
        *(89325.4, 237.80, 38610.7),
        [0.005239 - 0.006514j, -0.003191 - 0.002699j, 0.015223 + 0.009619j],
        [0.052074 + 0.018651j, -0.014053 + 0.045498j, 0.017305 + 0.085588j],
        [-0.020918 + 0.263468j, -0.011647 + 0.005331j, -0.030351 + 0.072688j],
    ),
    "dipole in the bare film": (emitter(jt.Scene([], FILM)), "smuthi", 0.932391, 0.999401),
    "dipole among the spheres": (emitter(IN_FILM), "smuthi", 0.994977, 1.075042),
    "pillar 60": (pillar(60), "fmmax", 0.97131, 1.13528 + 0.34575j),
    "pillar 100": (pillar(100), "fmmax", 0.97583, -1.03143 + 0.59254j),
    "pillar 140": (pillar(140), "fmmax", 0.91704, 0.48149 - 1.04780j),
    "pillar 100, 15°, p": (pillar(100, theta=15), "fmmax", 0.93604, -0.93563 + 0.73416j),
    "pillar 100, 15°, s": (pillar(100, theta=15, pol="s"), "fmmax", 0.90365, -0.89883 + 0.74670j),
    "disk at 1200": (disk(1200), "fmmax", 0.66015, 0.95398 + 0.21709j),
    "disk at 1400": (disk(1400), "fmmax", 0.96047, -0.71762 + 0.93686j),
    "fin, x": (fin("p"), "fmmax", 0.92871, 0.89036 - 0.75045j),
    "fin, y": (fin("s"), "fmmax", 0.97075, -1.04979 + 0.56146j),
    "ellipse, x": (ellipse("p"), "fmmax", 0.81199, 0.74404 - 0.78464j),
    "ellipse, y": (ellipse("s"), "fmmax", 0.97146, -1.05118 - 0.54213j),
    "hole": (hole(), "fmmax", 0.88893, -0.66419 + 0.92076j),
    "cross": (cross(), "fmmax", 0.97626, -0.95679 + 0.71402j),
    "ring": (ring(), "fmmax", 0.96688, -1.18117 + 0.12841j),
    "cylinder, n 2, side, p": (cylinder("p"), "smuthi", 44123),
    "cylinder, n 2, side, s": (cylinder("s"), "smuthi", 35562),
}


def next_level(solution):
    """The solution with which `error` has compared it."""
    problem = solution._problem.refined(1)
    if not problem.is_affordable():
        problem = solution._problem.refined(-1)
    fields = vars(solution) | {"_problem": problem, "_state": problem.solve(), "_check": None}
    return unchecked(jt.Solution, **fields)


def text(value, change=None):
    """Up to the first digit of `change`, and seven digits at most. A vector shows its length."""
    value = np.linalg.norm(value) if np.ndim(value) else value
    if change is None:
        return f"{value:.7g}".replace("j", "i")
    decimals = min(-int(np.floor(np.log10(change + 1e-99))), 6 - int(np.log10(abs(value)) // 1))
    return f"{np.round(value, decimals):.{max(decimals, 0)}f}".replace("j", "i")


def rows(name, rtol, terms):
    (scene, k0, source, results, usual, rcwa), code, *references = CASES[name]
    if terms and rcwa:
        references = rcwa(terms)
    solution = scene.solve(k0, source, scene.resolution(k0, rtol or usual, source))
    finer = results(next_level(solution))
    for (label, value), theirs in zip(results(solution).items(), references, strict=True):
        ours = np.asarray(value)
        change, difference = (np.linalg.norm(ours - np.asarray(x)) for x in (finer[label], theirs))
        figures = difference / np.linalg.norm(ours), change / np.linalg.norm(ours)
        cells = name, label, text(ours, change), text(theirs), code
        yield *cells, *(f"{x:.0e}" for x in (*figures, solution.error.max()))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rtol", type=float, help="in place of that of each case")
    parser.add_argument("--fmmax", type=int, metavar="TERMS", help="run fmmax with so many terms")
    parser.add_argument("--metagratings", type=Path, metavar="FOLDER", help="with device1.csv")
    parser.add_argument("parts", nargs="*", help="of the names of the cases to run")
    arguments = parser.parse_args()
    for name, published in RETICOLO.items() if arguments.metagratings else ():
        CASES[name] = metagrating(arguments.metagratings / f"{name}.csv"), "RETICOLO", published
    print("| case | result | jaxtreams | other code | which | difference | next level | `error` |")
    print("| --- " * 8 + "|")
    for name in CASES:
        if not arguments.parts or any(part in name for part in arguments.parts):
            for cells in rows(name, arguments.rtol, arguments.fmmax):
                print(f"| {' | '.join(cells)} |", flush=True)
