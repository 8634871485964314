"""What the examples share. With `--quick` they run at a small size; figures go to ./figures."""

import importlib.util
import runpy
import sys
import warnings
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np

QUICK = "--quick" in sys.argv


def size(full, quick):
    return quick if QUICK else full


def k0_range(shortest, longest, count):
    """Wave numbers for evenly spaced wavelengths."""
    return 2 * np.pi / np.linspace(shortest, longest, size(count, 4))


def grid(plane, first, second, level=0.0, count=120):
    """Points (rows, columns, 3) in a plane such as "xz", between the limits of its two axes."""
    a, b = np.meshgrid(
        *(np.linspace(*ends, size(count, 6)) for ends in (first, second)), indexing="ij"
    )
    return np.stack([{plane[0]: a, plane[1]: b}.get(axis, level + 0 * a) for axis in "xyz"], -1)


def panels(count=1, polar=()):
    figure = plt.figure(
        figsize=(6, 3.8) if count == 1 else (4.3 * count, 3.8), layout="constrained"
    )
    axes = [figure.add_subplot(1, count, i + 1, polar=i in polar) for i in range(count)]
    return axes[0] if count == 1 else axes


def show_history(design, label, ax):
    ax.plot(design.history)
    ax.set(xlabel="Step", ylabel=label, title="Convergence")


def save(title=None):
    path = Path("figures", Path(sys.argv[0]).stem + ".png")
    path.parent.mkdir(exist_ok=True)
    plt.suptitle(title)
    plt.savefig(path, dpi=100)
    print(f"Saved {path}")


def check(fact, actual, expected, rtol=1e-8, atol=0):
    """Stop unless a physical fact holds for the result."""
    np.testing.assert_allclose(actual, expected, rtol, atol, equal_nan=False, err_msg=fact)
    print(f"Checked: {fact}")


def with_treams(calculation):
    """`calculation(treams)`, for a second opinion; None if treams is not installed."""
    if importlib.util.find_spec("treams") is None:
        print("treams is not installed, so it gives no second opinion.")
        return None
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return calculation(importlib.import_module("treams"))


def with_fmmax(calculation):
    """`calculation(Cell)`, with the RCWA cell of the benchmarks; None if fmmax is not installed."""
    if importlib.util.find_spec("fmmax") is None:
        print("fmmax is not installed, so it gives no second opinion.")
        return None
    wrapper = runpy.run_path(str(Path(__file__).parents[1] / "benchmarks/peer_fmmax.py"))
    return np.asarray(calculation(wrapper["Cell"]))


def agree(what, ours, theirs, atol):
    """Print how far fmmax is off. The tolerance is for its truncation, so `--quick` widens it."""
    if theirs is not None:
        print(f"fmmax differs in {what} by at most {np.abs(ours - theirs).max():.2g}")
        np.testing.assert_allclose(ours, theirs, 0, size(atol, 10 * atol), err_msg=what)


def confirm(design, label, calculation):
    """Print a design's objective, and compare it with that of treams at the higher degree."""
    print(
        f"{label}: {design.objective:.4f},",
        f"and {design.refined_objective:.4f} at lmax {design.refined_lmax}",
    )
    theirs = with_treams(lambda treams: calculation(treams, design.refined_lmax))
    if theirs is not None:
        print(f"treams gives {theirs:.4f}")
        np.testing.assert_allclose(design.refined_objective, theirs, 1e-5)
