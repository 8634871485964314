import jax.numpy as jnp
import numpy as np
import optax
import pytest
from helpers import assert_close, assert_gradient

import jaxtreams as jt
from jaxtreams.design import Bounded, gaps, optimize, smallest_gap


def test_gaps_count_images_and_the_substrate():
    radii, positions = [1, 2], np.array([[0, 0, 0], [39, 3, 0]])
    assert_close(smallest_gap(radii, positions), np.hypot(39, 3) - 3)
    assert_close(smallest_gap(radii, positions, [[10, 0], [70, 20]]), np.hypot(1, 3) - 3)
    assert_close(smallest_gap(radii, positions[:, :2], 10), np.hypot(1, 3) - 3)
    assert_close(smallest_gap(radii, positions, substrate=-1.5), -0.5)
    assert_close(smallest_gap(1, [0, 0, 0], jt.Lattice.hexagonal(2.5)), 0.5)
    assert_gradient(
        lambda p: smallest_gap([1, p[0]], [[0, 0, 0], [39, p[1], 0]], [p[2], 20]), [2, 3, 10]
    )


def packing(params, lmax):
    """Two circles that want to be large and close; the truncation shows in the value."""
    return params["x"] - 3 * params["radius"] + 1 / lmax


PACKING = {
    "start": {"radius": Bounded(0.2, 0.1, 1), "x": Bounded(3, 0, 4)},
    "gaps": lambda p: gaps(p["radius"], [[0, 0], [p["x"], 0]]),
    "min_gap": 0.1,
    "lmax": 2,
}


def test_the_optimum_lies_on_the_bounds_and_the_constraint():
    design = optimize(packing, **PACKING, steps=400)
    assert_close([design.params["radius"], design.params["x"]], [1, 2.1], 1e-2)
    assert design.gap >= 0.1 and design.history.shape == (401, 1) and design.refined_lmax == 4
    assert_close(
        [design.objective, design.refined_objective + 0.25], [np.nanmin(design.history)] * 2
    )


@pytest.mark.parametrize("optimizer", [None, optax.lbfgs()])
def test_several_starts_find_the_higher_peak(optimizer):
    def peaks(x, lmax):
        return jnp.exp(-((x + 2) ** 2)) + 2 * jnp.exp(-((x - 2) ** 2))

    design = optimize(
        peaks, Bounded(-1.5, -4, 4), lmax=1, maximize=True, starts=6, steps=150, optimizer=optimizer
    )
    assert_close([design.params, design.history[-1, 0]], [2, 1], 1e-3)


def test_a_design_that_the_solver_finds_overlapping_is_never_returned():
    def objective(x, lmax):
        jt.TMatrix.cluster([jt.TMatrix.sphere(1, 1, 1, [4, 1])] * 2, [[0, 0, 0], [x, 0, 0]])
        return x

    design = optimize(objective, Bounded(3, 1, 4), lmax=1, steps=60)
    assert 2 <= design.params < 2.1 and np.isnan(design.history[-1])
    with pytest.raises(RuntimeError, match="overlap"):
        optimize(objective, Bounded(1.5, 1, 1.9), lmax=1, steps=3)


def test_a_checkpoint_resumes_the_same_search(tmp_path):
    path = tmp_path / "design"
    whole = optimize(packing, **PACKING, steps=20, starts=2, checkpoint=path)
    path.write_bytes(path.read_bytes()[:-1500])
    assert_close(
        optimize(packing, **PACKING, steps=20, starts=2, checkpoint=path).history, whole.history, 0
    )
    with pytest.raises(ValueError, match="another function"):
        optimize(packing, **PACKING, steps=20, starts=2, checkpoint=path, maximize=True)


def test_bad_arguments_are_named():
    with pytest.raises(ValueError, match="between lower and upper"):
        Bounded(2, 0, 1)
    with pytest.raises(TypeError, match="Bounded"):
        optimize(packing, {"x": 1.0}, lmax=1)
    with pytest.raises(ValueError, match="radii must be positive"):
        optimize(
            lambda r, l: jt.TMatrix.sphere(l, 1, r, [4, 1]).xs_ext_avg, Bounded(-1, -2, 1), lmax=1
        )
