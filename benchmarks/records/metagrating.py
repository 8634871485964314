"""Designs the metagrating of the invrs-io leaderboard from random starts, and scores it.

`python metagrating.py 7 11` makes the designs with smallest features of 7 and 11 pixels anew.
With `--score`, the stored ones are only scored.
"""

import argparse
import runpy
import time
from pathlib import Path

import imageruler
import numpy as np

import jaxtreams as jt
from jaxtreams.design import FreeForm, optimize

HERE = Path(__file__).parent
WAVELENGTH, HEIGHT, SILICON, SILICA = 1050, 325, 3.45**2, 1.45**2
PERIODS, PIXELS = (WAVELENGTH / np.sin(np.radians(50)), 525), (118, 45)
K0, WAVE = 2 * np.pi / WAVELENGTH, jt.sources.PlaneWave()
SEARCHES = {
    5: {"seed": 1, "starts": 48},
    7: {"seed": 1, "starts": 48},
    11: {"seed": 3, "starts": 32},
    15: {"seed": 0, "starts": 160},
}


def scene(density):
    pattern = jt.shapes.Pattern(density, HEIGHT, SILICON, base=[0, 0, 0])
    return jt.Scene([pattern], jt.Layers([SILICA, 1]), jt.Lattice.rectangular(*PERIODS))


def share(density, resolution):
    """Over all power that leaves, so that a search gains nothing from an error in that."""
    light = scene(density).solve(K0, WAVE, resolution)
    return light.power((1, 0), "above") / (light.transmission + light.reflection)


def form(pixels):
    return FreeForm(PIXELS, PERIODS, pixels * PERIODS[0] / PIXELS[0], mirrors="y")


def design(pixels):
    typical = scene(form(15).random(2))
    resolutions = [typical.resolution(K0, rtol, WAVE) for rtol in (0.1, 1e-2)]
    options = {"resolution": resolutions, "maximize": True, "refine": False}
    return optimize(share, form(pixels), **options, **SEARCHES[pixels])


def score(density):
    cell = runpy.run_path(str(HERE.parent / "peer_fmmax.py"))["Cell"](PERIODS)
    slab = 1 + (SILICON - 1) * density, HEIGHT
    theirs = cell.solve([slab], SILICA, 1, WAVELENGTH, 400).power((1, 0))[0]
    ours = scene(density).solve(K0, WAVE, rtol=2e-3)
    width, spacing = imageruler.minimum_length_scale(density > 0.5, periodic=(True, True))
    return (
        f"width {width}, spacing {spacing}, fmmax {theirs:.4f}, "
        f"converged {ours.power((1, 0), 'above'):.4f} ± {ours.error:.0e}"
    )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("pixels", type=int, nargs="+", choices=SEARCHES)
    parser.add_argument("--score", action="store_true")
    arguments = parser.parse_args()
    for pixels in arguments.pixels:
        path = HERE / f"metagrating_{pixels}.csv"
        if not arguments.score:
            began, found = time.process_time(), design(pixels)
            np.savetxt(path, found.params, "%d", ",")
            print(f"{found.objective:.4f} after {time.process_time() - began:.0f} s of processor")
        print(f"{path.name}: {score(np.loadtxt(path, delimiter=','))}", flush=True)
