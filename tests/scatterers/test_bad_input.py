import os
import warnings

import jax
import numpy as np
import pytest
from helpers import run_python

import jaxtreams as jt

PORTS = jt.PlaneWaveBasisByComp.default([0, 0])


def sphere(radius=0.3, k0=2.0, medium=1):
    return jt.TMatrix.sphere(1, k0, radius, [4, medium])


def dimer(distance=1.0, **second):
    return jt.TMatrix.cluster([sphere(), sphere(**second)], [[0, 0, 0], [0, 0, distance]])


BAD_VALUES = {
    "negative radius": (sphere, -1.0, "radii must be positive"),
    "NaN radius": (sphere, np.nan, "radii must be positive"),
    "unsorted radii": (
        lambda x: jt.TMatrix.sphere(1, 2, [1, x], [4, 2, 1]),
        0.5,
        "radii must increase",
    ),
    "zero k0": (lambda x: sphere(k0=x), 0.0, "k0"),
    "singular lattice": (
        lambda x: jt.Lattice([[1, 2], [2, x]]).reciprocal,
        4.0,
        "lattice is singular",
    ),
    "coincident particles": (lambda x: dimer(x).interaction.solve(), 0.0, "positions"),
    "other k0": (lambda x: dimer(k0=x), 2.1, "same k0"),
    "other embedding": (lambda x: dimer(medium=x), 2.0, "same material"),
    "wave not in basis": (
        lambda x: jt.plane_wave([x, 0], [x, 1], basis=PORTS),
        0.1,
        "not in the basis",
    ),
    "negative thickness": (lambda x: jt.SMatrices.slab(x, PORTS, 2, [1, 2, 1]), -1.0, "thickness"),
    "lossy embedding": (lambda x: sphere(medium=1 + 1j * x).xs_ext_avg, 0.1, "without loss"),
}


@pytest.mark.filterwarnings("ignore::jaxtreams.OverlapWarning")
@pytest.mark.parametrize("name", BAD_VALUES)
def test_bad_values_raise_or_give_nan_in_value_and_gradient(name):
    build, value, message = BAD_VALUES[name]

    def total(x):
        result = build(x)
        return getattr(result, "array", result).real.sum()

    with pytest.raises(ValueError, match=message):
        build(value)
    with pytest.raises(ValueError, match=message):
        jt.checked(total)(value)
    assert np.isnan(jax.jit(jax.value_and_grad(total))(value)).all()


@pytest.mark.parametrize(
    ("call", "kind", "message"),
    [
        (lambda: jt.TMatrix.sphere(1, 2, [1, 2], [4, 1]), ValueError, "materials must hold 3"),
        (lambda: jt.TMatrix.sphere(1, 2, 1, [4, 1], "linear"), ValueError, "poltype"),
        (lambda: jt.TMatrix.sphere(1, 2, 1, [4, (1, 1, 0.1)], "parity"), ValueError, "achiral"),
        (
            lambda: jax.jit(lambda l: jt.TMatrix.sphere(l, 2, 1, [4, 1]))(2),
            TypeError,
            "lmax must be static",
        ),
        (
            lambda: jax.jit(lambda a: PORTS.diffr_orders([0, 0], [a, a], 1))(2.0),
            TypeError,
            "from_orders",
        ),
        (lambda: jt.TMatrix.sphere(10**6, 2, 1, [4, 1]), ValueError, "lmax.*GiB"),
        (lambda: PORTS.diffr_orders([0, 0], [500, 500], 20), ValueError, "bmax.*GiB"),
        (lambda: jt.expand(jt.SphericalWaveBasis.default(200), k0=1), ValueError, "GiB"),
        (lambda: jt.SMatrices.from_array(sphere(), PORTS), ValueError, "latticeinteraction"),
        (lambda: dimer().interaction.scatter(np.ones(12), "quick"), ValueError, "method"),
        (
            lambda: dimer().interaction.scatter(np.arange(12), "iterative", maxiter=1),
            ValueError,
            "maxiter",
        ),
    ],
)
def test_bad_calls_are_named(call, kind, message):
    with pytest.raises(kind, match=message):
        call()


def test_a_failed_iteration_gives_nan_under_jit():
    def total(x):
        return dimer(x).interaction.scatter(np.arange(12), "iterative", maxiter=1).array.real.sum()

    assert np.isnan(jax.jit(jax.value_and_grad(total))(1.0)).all()


def transmission(pitch):
    layer = jt.SMatrices.from_array(
        sphere().latticeinteraction.solve([pitch, pitch], [0, 0]), PORTS
    )
    return layer.tr(jt.plane_wave([0, 0], 1))[0]


@pytest.mark.parametrize(
    ("function", "good", "bad", "kind"),
    [
        (lambda x: dimer(x).array, 1.0, 0.5, jt.OverlapWarning),
        (transmission, 1.0, 0.5, jt.OverlapWarning),
        (transmission, 1.0, 3.5, jt.MissingOrderWarning),
        (lambda x: (sphere() + sphere(k0=x)).array, 2.0, 2.1, jt.util.AnnotationWarning),
    ],
)
def test_warnings_come_back_from_compiled_code(function, good, bad, kind):
    for run in function, jt.checked(function):
        run(good)
        with pytest.warns(kind):
            assert np.isfinite(run(bad)).all()


def test_a_warning_does_not_hide_an_error():
    with warnings.catch_warnings(record=True) as caught, pytest.raises(ValueError, match="k0"):
        warnings.simplefilter("always")
        jt.checked(lambda x: (dimer(x), sphere(k0=x - 0.5)))(0.5)
    assert [w.category for w in caught] == [jt.OverlapWarning]


def test_single_precision_is_refused():
    code = "import jaxtreams as jt; print('imported'); jt.TMatrix.sphere(1, 1, 1, [4, 1])"
    result = run_python("-c", code, env=os.environ | {"JAX_ENABLE_X64": "0"}, check=False)
    assert "imported" in result.stdout and "needs 64-bit" in result.stderr


def test_solving_twice_warns():
    with pytest.warns(jt.ValidityWarning, match="twice"):
        dimer().interaction.solve().latticeinteraction([2, 2], [0, 0])


def test_a_rounded_port_beside_its_threshold_warns():
    array = sphere().latticeinteraction.solve([np.pi * (1 - 1e-10)] * 2, [0, 0])
    ports = jt.PlaneWaveBasisByComp.default([array.lattice.reciprocal[0, 0] * (1 + 1e-15), 0])
    with pytest.warns(jt.ValidityWarning, match="from_orders"):
        jt.SMatrices.from_array(array, ports)
