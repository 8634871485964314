"""Scenes beside the results of other codes: `validation.py [rtol] [part of a name ...]`.

It prints the table of docs/validation.md. Lengths are in nm. The figures of smuthi 2.2.4 and of
fmmax 1.7.1 (800 Fourier terms) were computed with those programs, and are only recorded here.
"NumPy" is a separate, slow implementation of the same volume integral equation.
"""

import sys

import numpy as np

import jaxtreams as jt
from jaxtreams.shapes import Cuboid, Cylinder, EllipticCylinder, Sphere
from jaxtreams.sources import Dipole, PlaneWave

RTOL = float(sys.argv[1]) if len(sys.argv) > 1 else 1e-4
ORIGIN, K700 = [0, 0, 0], 2 * np.pi / 700
FILM = jt.Layers([1.5**2, 4, 1], [400])
IN_FILM = Sphere(
    [100, 80, 60],
    [3.5**2, 1, (2.5 + 0.1j) ** 2],
    [[0, 0, 200], [300, 100, 150], [-150, 250, 280]],
)


def solved(scene, k0, source):
    return scene.solve(k0, source, scene.resolution(k0, RTOL, source))


def array(shape, substrate, pitch, wavelength, theta=0, pol="p", film=None):
    """T, and the zero-order amplitude at the top of the shape."""
    height, k0, index = float(shape.height), 2 * np.pi / wavelength, "ps".index(pol)
    layers = jt.Layers([substrate**2, film, 1], [height]) if film else jt.Layers([substrate**2, 1])
    scene = jt.Scene([shape], layers, jt.Lattice.square(pitch))
    solution = solved(scene, k0, PlaneWave(np.radians(theta), pol=pol))
    phase = np.exp(1j * k0 * height * np.sqrt(1 - (substrate * np.sin(np.radians(theta))) ** 2))
    t = solution.jones((0, 0), "above")[index, index] * phase
    return solution, {"T": solution.transmission, "t": t}


def extinction(shapes, layers, source, k0=K700):
    solution = solved(jt.Scene(shapes, layers), k0, source)
    return solution, {"`xs_ext`": solution.xs_ext}


def spheres(shape, layers, theta):
    solution = solved(jt.Scene([shape], layers), K700, PlaneWave(np.radians(theta), side="above"))
    above, below = solution.xs_sca
    return solution, {"`xs_ext`": solution.xs_ext, "`xs_sca` above": above, "`xs_sca` below": below}


def emitter(shapes):
    dipoles = [Dipole([100, -200, 120], moment) for moment in ([1, 0, 0], [0, 0, 1])]
    solution = solved(jt.Scene(shapes, FILM), K700, dipoles)
    return solution, dict(zip(("`purcell`, x", "`purcell`, z"), solution.purcell, strict=True))


def pillar(radius, **wave):
    return array(Cylinder(radius, 600, 5.76, base=ORIGIN), 1.45, 350, 633, **wave)


def disk(wavelength):
    return array(Cylinder(240, 220, 12.25, base=ORIGIN), 1.45, 660, wavelength)


def fin(pol):
    return array(Cuboid(250, 95, 600, 2.43**2, base=ORIGIN), 1.46, 325, 532, pol=pol)


def ellipse(pol):
    return array(EllipticCylinder(230, 110, 715, 3.43**2, base=ORIGIN), 1.44, 650, 1550, pol=pol)


def hole():
    return array(Cylinder(140, 180, 1, base=ORIGIN), 1.45, 450, 900, film=4)


def on_glass(theta):
    return spheres(Sphere(100, 3.5**2, [0, 0, 110]), jt.Layers([1.5**2, 1]), theta)


def cylinder(n, source, materials=(1,)):
    return extinction([Cylinder(100, 200, n**2, base=ORIGIN)], jt.Layers(materials), source)


def trio():
    pillars = Cylinder([80, 110, 130], 600, 5.76, base=[ORIGIN, [300, 0, 0], [100, 310, 0]])
    return extinction([pillars], jt.Layers([1.45**2, 1]), PlaneWave(), 2 * np.pi / 633)


CASES = {
    "sphere on glass, 0°": (lambda: on_glass(0), "smuthi", 206651.5, 103031.4, 103620.1),
    "sphere on glass, 30°": (lambda: on_glass(30), "smuthi", 215950.3, 96299.4, 119650.9),
    "spheres in a film": (lambda: spheres(IN_FILM, FILM, 30), "smuthi", 89325.4, 237.80, 38610.7),
    "dipole in the bare film": (lambda: emitter([]), "smuthi", 0.932391, 0.999401),
    "dipole among the spheres": (lambda: emitter([IN_FILM]), "smuthi", 0.994977, 1.075042),
    "cylinder, n 2, side, p": (lambda: cylinder(2, PlaneWave(np.pi / 2)), "smuthi", 44123),
    "cylinder, n 2, side, s": (lambda: cylinder(2, PlaneWave(np.pi / 2, 0, "s")), "smuthi", 35562),
    "fin, x": (lambda: fin("p"), "fmmax", 0.929, 0.890 - 0.750j),
    "fin, y": (lambda: fin("s"), "fmmax", 0.971, -1.050 + 0.561j),
    "ellipse, x": (lambda: ellipse("p"), "fmmax", 0.812, 0.746 - 0.783j),
    "ellipse, y": (lambda: ellipse("s"), "fmmax", 0.971, -1.049 - 0.545j),
    "hole": (hole, "fmmax", 0.8889, -0.6643 + 0.9207j),
    "pillar 60": (lambda: pillar(60), "NumPy", 0.97130, 1.13544 + 0.34519j),
    "pillar 100": (lambda: pillar(100), "NumPy", 0.97586, -1.03093 + 0.59345j),
    "pillar 140": (lambda: pillar(140), "NumPy", 0.91718, 0.48098 - 1.04812j),
    "pillar 100, 15°, p": (lambda: pillar(100, theta=15), "NumPy", 0.93603, -0.93504 + 0.7349j),
    "pillar 100, 15°, s": (
        lambda: pillar(100, theta=15, pol="s"),
        "NumPy",
        0.90386,
        -0.89816 + 0.74771j,
    ),
    "disk at 1200": (lambda: disk(1200), "NumPy", 0.6576, 0.9518 + 0.2180j),
    "disk at 1400": (lambda: disk(1400), "NumPy", 0.9607, -0.7174 + 0.9372j),
    "cylinder, n 2, axis": (lambda: cylinder(2, PlaneWave()), "NumPy", 34100),
    "cylinder, n 3.5, axis": (lambda: cylinder(3.5, PlaneWave()), "NumPy", 207030),
    "cylinder, n 3.5, on glass": (
        lambda: cylinder(3.5, PlaneWave(side="above"), (1.5**2, 1)),
        "NumPy",
        249900,
    ),
    "three pillars": (trio, "NumPy", 9.573e5),
}


def text(value):
    return f"{value:.5f}".replace("j", "i") if isinstance(value, complex) else f"{value:.7g}"


if __name__ == "__main__":
    print("| case | result | jaxtreams | other code | which | relative difference | `error` |")
    print("| --- " * 7 + "|")
    for name, (run, code, *references) in CASES.items():
        if sys.argv[2:] and not any(part in name for part in sys.argv[2:]):
            continue
        solution, results = run()
        for (label, value), theirs in zip(results.items(), references, strict=True):
            ours = value.item()
            figures = f"{abs(ours / theirs - 1):.0e}", f"{solution.error.max():.0e}"
            cells = name, label, text(ours), f"{theirs:.7g}".replace("j", "i"), code, *figures
            print(f"| {' | '.join(cells)} |", flush=True)
