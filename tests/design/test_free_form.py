import imageruler
import jax
import jax.numpy as jnp
import numpy as np
import optax
import pytest
from helpers import assert_close, assert_gradient
from scipy import ndimage

import jaxtreams as jt
from jaxtreams.design import Bounded, FreeForm, optimize
from jaxtreams.design._features import Brush

X, Y = np.indices((36, 24)) - np.array([17.5, 11.5])[:, None, None]
DISK = np.hypot(X, Y) < 7
TARGET = DISK | (abs(Y) < 1)
"""A disk, and a line that is too thin."""


def mismatch(density):
    return ((density - TARGET) ** 2).mean()


def smallest(density, periodic=(True, True)):
    """The width and the spacing in pixels, by an independent ruler."""
    return imageruler.minimum_length_scale(np.asarray(density) > 0.5, periodic)


@pytest.mark.parametrize("width", [3, 4, 7, 10])
@pytest.mark.parametrize("blur", [0.7, 3])
def test_violations_are_those_of_imageruler(width, blur):
    noise = np.random.default_rng(width).normal(size=(60, 47))
    mask = ndimage.gaussian_filter(noise, blur, mode="wrap") > 0
    theirs = imageruler.length_scale_violations_solid(
        mask, width, (True, True), feasibility_gap_allowance=1
    )
    assert np.array_equal(Brush(width, mask.shape).misses(mask), theirs)


def test_the_penalty_of_a_brush_has_its_slope_and_spares_what_is_wide():
    def bar(width):
        return np.clip(width / 2 - abs(Y - 0.1 * X) + 0.5, 0, 1) * (1 + 0.01 * np.sin(X)) / 1.01

    brush, change = Brush(7, X.shape), np.random.default_rng(0).normal(size=X.shape)
    value, slope = brush.penalty(bar(5.3))
    ahead, behind = (brush.penalty(bar(5.3) + x * change)[0] for x in (1e-7, -1e-7))
    assert_close((slope * change).sum(), (ahead - behind) / 2e-7, 1e-4)
    assert brush.penalty(np.clip(4.5 - abs(Y), 0, 1))[0] == 0 < value


@pytest.mark.parametrize(
    ("options", "image"),
    [
        ({"mirrors": "x"}, np.flipud),
        ({"mirrors": ("y", "diagonal")}, np.rot90),
        ({"rotations": 2}, np.flip),
        ({"rotations": 4, "periodic": False}, np.rot90),
    ],
)
def test_random_densities_keep_their_features_and_symmetries(options, image):
    form = FreeForm((45, 45), (450, 450), 41, 70, **options)
    for seed in range(3):
        density = form.random(seed)
        assert 0 < density.mean() < 1
        assert np.array_equal(density, image(density))
        width, spacing = smallest(np.pad(density, 0 if options.get("periodic", True) else 10))
        assert width >= 5 and spacing >= 7


def test_a_search_finds_the_disk_but_not_the_thin_line():
    post, hole = np.hypot(X - 14, abs(Y) - 12) < 4, X < -15
    form = FreeForm((36, 24), (360, 240), 50, mirrors="y", solid=post, void=hole)
    design = optimize(
        lambda p: mismatch(p["map"]) + (p["x"] - 2) ** 2,
        {"map": form, "x": Bounded(0, -1, 3)},
        steps=80,
        starts=5,
    )
    density = design.params["map"]
    assert set(np.unique(density)) == {0, 1}
    assert density[post].all() and not density[hole].any()
    assert np.array_equal(density, density[:, ::-1]) and min(smallest(density)) >= 5
    # It must do better than one who simply widens the line.
    assert density[DISK].all()
    assert mismatch(density) < mismatch(1.0 * ((DISK | post | (abs(Y) < 3)) & ~hole))
    assert_close(design.params["x"], 2, 0.02)
    assert_close(design.objective, mismatch(density) + (design.params["x"] - 2) ** 2)
    running = np.isfinite(design.history).sum(1)
    assert len(running) == 81 and running[[0, 16, 25, -1]].tolist() == [5, 3, 2, 1]


def test_the_worst_case_is_not_the_mean():
    def distances(x):
        return jnp.abs(x - jnp.array([0, 0.2, 1])) ** 2

    start = Bounded(0.9, 0, 1)
    worst, mean = (optimize(distances, start, cases=x, refine=False) for x in ("worst", "mean"))
    assert_close([worst.params, worst.objective, mean.params], [0.5, 0.25, 0.4], 2e-3)
    with pytest.raises(ValueError, match="unless cases is"):
        optimize(distances, start)


def test_a_bias_moves_each_wall_by_its_length():
    x, y = np.indices((60, 60)) - 29.5
    disk, form = 1.0 * (np.hypot(x, y) < 18), FreeForm((60, 60), (600, 600), 50, periodic=False)
    for bias in (-25, -4, 0, 10):
        radii = 10 * np.sqrt(np.array([form.biased(disk, bias).sum(), disk.sum()]) / np.pi)
        assert abs(radii[0] - radii[1] - bias) <= 0.08 * abs(bias)
    assert_close(form.biased(np.ones((60, 60)), -5)[30, [0, 1, -1]], np.array([0.5, 1, 0.5]))
    stripes = FreeForm((5,), 50, 20)
    assert_gradient(lambda x: stripes.biased(x, 9) @ np.arange(5), [0.1, 0.3, 0.9, 0.6, 0.2])


def test_a_checkpoint_resumes_and_refuses_other_problems(tmp_path):
    form, path, calls = FreeForm((36, 24), (36, 24), 4), tmp_path / "form.checkpoint", []

    def counted(density):
        jax.debug.callback(lambda: calls.append(None))
        return mismatch(density)

    def run(objective=counted, **options):
        return optimize(objective, form, steps=40, checkpoint=path, refine=False, **options)

    whole = run()
    path.write_bytes(path.read_bytes()[:-20_000])
    calls.clear()
    resumed = run()
    assert np.array_equal(whole.params, resumed.params) and len(calls) == 6 + 8 + 1
    assert np.array_equal(whole.history, resumed.history)
    with pytest.raises(ValueError, match="another function"):
        run(lambda density: 2 * mismatch(density))
    with pytest.raises(ValueError, match="other inputs"):
        run(seed=1)


@pytest.mark.slow
def test_a_free_grating_deflects_and_its_mask_does_too(tmp_path):
    k0, wave, period = 2 * np.pi / 1000, jt.sources.PlaneWave(pol="s"), 1400
    layers, form = jt.Layers([1.45**2, 1]), FreeForm((70,), period, 100)

    def scene(density):
        pattern = jt.shapes.Pattern(density, 600, 2.4**2, base=[0, 0, 0])
        return jt.Scene([pattern], layers, jt.Lattice(period, "x"))

    def efficiency(density, resolution):
        return scene(density).solve(k0, wave, resolution).power((1, 0), "above")

    resolution = scene(form.random()).resolution(k0, 1e-2, wave)
    design = optimize(efficiency, form, resolution=resolution, maximize=True, steps=60, starts=4)
    assert design.refined_objective > 0.7
    assert 0 < abs(design.objective - design.refined_objective) < 1e-2
    assert min(smallest(np.tile(design.params[:, None], 20))) >= 5
    jt.io.save_gds(tmp_path / "mask.gds", scene(design.params))
    shapes = jt.io.load_gds(tmp_path / "mask.gds", 600, 2.4**2)
    mask = jt.Scene(shapes, layers, jt.Lattice.square(period), overlap="last")
    assert_close(
        mask.solve(k0, wave, rtol=1e-2).power((1, 0), "above"), design.refined_objective, 5e-3
    )


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"size": (100, 300)}, "square pixels"),
        ({"size": 100}, "shape and size"),
        ({"min_width": 0}, "min_width must be positive"),
        ({"min_spacing": 500}, "same unit"),
        ({"mirrors": "z"}, "mirrors must be"),
        ({"rotations": 3}, "rotations must be"),
        ({"rotations": 4}, "same shape"),
        ({"periodic": "x"}, "periodic must be"),
        ({"solid": np.ones((36, 24))}, "solid must be a boolean"),
        ({"solid": DISK, "void": TARGET}, "share a pixel"),
        ({"void": X > 0, "mirrors": "x"}, "void must have the symmetry"),
        ({"value": 2.0 * DISK}, "value must lie"),
    ],
)
def test_bad_forms_are_refused(options, message):
    with pytest.raises(ValueError, match=message):
        FreeForm(**{"shape": (36, 24), "size": (360, 240), "min_width": 50} | options)


def test_searches_without_a_valid_design_say_why():
    cramped = FreeForm((36, 24), (36, 24), 5, solid=abs(Y) < 1, void=abs(Y) > 2)
    with pytest.raises(RuntimeError, match="leave no room"):
        optimize(mismatch, cramped, steps=1)
    with pytest.raises(ValueError, match="density must lie between"):
        optimize(lambda x: jt.shapes.Pattern(x + 2, 1, 2).density.sum(), cramped)
    with pytest.raises(ValueError, match="gaps cannot"):
        optimize(mismatch, cramped, gaps=jnp.ravel)
    with pytest.raises(ValueError, match="optimizer cannot"):
        optimize(mismatch, cramped, optimizer=optax.sgd(1))
