"""Each kind of calculation gives the same in NumPy as when XLA compiles and optimises it."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from helpers import assert_close, difference, optimised
from pipelines import PIPELINES
from scene_pipelines import SCENES

pytestmark = pytest.mark.slow

ALL = PIPELINES | SCENES
SLOW_TO_OPTIMISE = [x for x in SCENES if x not in ("pillars", "spheres in a waveguide")]
"""With their gradients, these take XLA minutes."""
SINGLE_PRECISION = {"pillars on a grid", "turned fins on a grid"}
"""Their preconditioner rounds in single precision, which shows at the iteration's tolerance."""


def weighted(result):
    return jnp.real(np.exp(1j * np.arange(result.size)) @ result.ravel())


@pytest.fixture
def without_compiling(monkeypatch):
    """A kernel that NumPy cannot run then raises its error, and is not quietly compiled."""
    monkeypatch.setenv("JAXTREAMS_COMPILE", "never")


def with_slope(name):
    def total(x):
        result = ALL[name](x)
        return weighted(result), result

    return jax.value_and_grad(total, has_aux=True)


def rounding(name):
    return 1e-6 if name in SINGLE_PRECISION else 1e-11


def assert_same(name, result, compiled):
    assert isinstance(result, jax.Array) and result.dtype == compiled.dtype
    assert_close(result, compiled, rounding(name))


@pytest.mark.parametrize(
    "name", [pytest.param(x, marks=[pytest.mark.long] * (x in SLOW_TO_OPTIMISE)) for x in ALL]
)
def test_values_and_gradients_are_those_of_optimised_code(name, without_compiling):
    plain, program = ALL[name](1.5), optimised(with_slope(name))
    (_, compiled), slope = program(1.5)
    (_, interpreted), bare_slope = with_slope(name)(1.5)
    assert_same(name, plain, compiled)
    assert_same(name, interpreted, compiled)
    assert_close(bare_slope, slope, 10 * rounding(name), 1e-13)
    (change,) = difference(lambda x: program(x)[0][0], 1.5, 1)
    assert_close(slope, change, 1e-3 if name in SINGLE_PRECISION else 1e-6, 1e-9)


@pytest.mark.parametrize("name", SLOW_TO_OPTIMISE)
def test_scenes_give_the_values_of_compiled_code(name, without_compiling):
    assert_same(name, SCENES[name](1.5), jax.jit(SCENES[name])(1.5))


@pytest.mark.parametrize("name", ["cluster", "metasurface", "pillars"])
def test_bare_transformations_compose(name, without_compiling):
    def total(x):
        return weighted(ALL[name](x))

    xs, step = np.array([1.5, 1.52]), 1e-5
    assert_close(jax.vmap(total)(xs), np.array([total(x) for x in xs]), 1e-11)
    slope = jax.grad(total)
    assert_close(jax.jvp(total, (1.5,), (2.0,))[1], 2 * slope(1.5), 1e-8)
    if name == "cluster":
        assert_close(jax.vmap(slope)(xs), np.array([slope(x) for x in xs]), 1e-10)
        change = (slope(1.5 + step) - slope(1.5 - step)) / (2 * step)
        assert_close(jax.hessian(total)(1.5), change, 1e-6)
