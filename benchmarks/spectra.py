"""How often `spectrum` is wrong without a warning, for random spectra with closed forms.

Usage: python benchmarks/spectra.py [cases of each kind] [kinds]
"""

import sys
import time
import warnings

import numpy as np

import jaxtreams as jt

RTOL = 1e-3
K0S = 1 / np.linspace(1 / 1.3, 1, 1000)


def line(k0, centre, q):
    return 1 / (1 - 2j * q * (k0 / centre - 1))


def broad(rng):
    """An amplitude with three broad lines."""
    centres, qs = rng.uniform(1, 1.3, 3), rng.uniform(8, 60, 3)
    weights, delay = 0.4 * np.exp(2j * np.pi * rng.random(3)), rng.uniform(0, 6)
    return lambda k0: np.exp(1j * delay * k0) * (0.6 + sum(weights * line(k0, centres, qs)))


def power(amplitude):
    return lambda k0: abs(amplitude(k0)) ** 2


def fano(rng):
    """A line of Q = 10,000 that interferes with the rest."""
    rest, centre, phase = broad(rng), rng.uniform(1.01, 1.29), np.exp(2j * np.pi * rng.random())
    return power(lambda k0: rest(k0) + 0.7 * phase * line(k0, centre, 1e4))


def lorentzian(rng):
    """A line of Q = 10,000 that adds as a power, and so has a far shorter tail."""
    rest, centre = power(broad(rng)), rng.uniform(1.01, 1.29)
    return lambda k0: rest(k0) + 0.5 * abs(line(k0, centre, 1e4)) ** 2


def thresholds(rng):
    """Two branch points, from barely visible to strong."""
    rest, places = broad(rng), rng.uniform(1.01, 1.29, 2)
    strengths = 10 ** rng.uniform(-2, 0.5, 2) * np.exp(2j * np.pi * rng.random(2))

    def amplitude(k0):
        roots = np.sqrt(k0**2 - places**2 + 0j)
        return rest(k0) + sum(strengths * roots / (1 + abs(strengths) * (1 - 1j) * roots))

    return power(amplitude)


def opening(rng):
    """The power of an order that is zero up to its threshold."""
    rest, place = power(broad(rng)), rng.uniform(1.01, 1.29)
    return lambda k0: rest(k0) * np.sqrt(max(k0 - place, 0))


def fringes(rng):
    """A slab with 5 to 25 fringes."""
    phase, mirror = rng.uniform(5, 25) * 2 * np.pi / 0.3, rng.uniform(0.05, 0.7)
    return power(lambda k0: (1 - mirror) / (1 - mirror * np.exp(1j * phase * k0)))


def clean(rng):
    return lambda k0: 0


def noise(size):
    return lambda rng: lambda k0: size * rng.uniform(-1, 1)


def jumps(size):
    """The error of a solve that changes its resolution at five places."""

    def error(rng):
        places, steps = np.sort(rng.uniform(1, 1.3, 5)), size * rng.uniform(-1, 1, 6)
        return lambda k0: steps[np.searchsorted(places, k0)]

    return error


def smooth(rng):
    return power(broad(rng))


KINDS = {
    "amplitude": (broad, clean),
    "power": (smooth, clean),
    "noise-1e-4": (smooth, noise(1e-4)),
    "noise-5e-4": (smooth, noise(5e-4)),
    "noise-1e-3": (smooth, noise(1e-3)),
    "jumps-2e-4": (smooth, jumps(2e-4)),
    "jumps-1e-3": (smooth, jumps(1e-3)),
    "fano": (fano, clean),
    "fano-noise-1e-4": (fano, noise(1e-4)),
    "lorentzian": (lorentzian, clean),
    "lorentzian-noise-1e-4": (lorentzian, noise(1e-4)),
    "thresholds": (thresholds, clean),
    "thresholds-noise-1e-4": (thresholds, noise(1e-4)),
    "opening": (opening, clean),
    "fringes": (fringes, clean),
}


def run(kind, seed):
    """The calls, the error against the exact function in units of RTOL, and the verdict."""
    rng = np.random.default_rng(seed)
    function, error = (make(rng) for make in KINDS[kind])
    exact = np.array([function(k0) for k0 in K0S])
    scale = abs(exact).max()
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", jt.ValidityWarning)
        result = jt.spectrum(lambda k0: function(k0) + scale * error(k0), K0S, RTOL, progress=False)
    miss = abs(np.asarray(result.values) - exact).max() / (scale * RTOL)
    return result.evaluations, miss, result.converged


if __name__ == "__main__":
    count = int(sys.argv[1]) if sys.argv[1:] else 20
    print("| kind | calls: median | most | largest error / rtol | above rtol | warned | s a case |")
    for kind in sys.argv[2:] or KINDS:
        start = time.process_time()
        calls, misses, converged = map(
            np.array, zip(*(run(kind, i) for i in range(count)), strict=True)
        )
        print(
            f"| {kind} | {np.median(calls):.0f} | {calls.max()} "
            f"| {misses[converged].max(initial=0):.2g} | {(misses[converged] > 1).sum()} "
            f"| {(~converged).sum()} | {(time.process_time() - start) / count:.2f} |",
            flush=True,
        )
