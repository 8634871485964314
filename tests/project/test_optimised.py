"""Results and gradients with XLA's optimisations, which reorder and fuse arithmetic.

The check values of the workloads are computed with them too.
"""

import json
import os

import jax
import numpy as np
import pytest
from helpers import NINE_ORDERS, ROOT, assert_entrywise, difference, optimised, run_python

import jaxtreams as jt

pytestmark = pytest.mark.slow


def test_the_helper_turns_the_optimisations_on():
    """Where the processor can, they fuse a product and a sum into one rounding."""
    script = "import jax, jaxtreams; print(jax.jit(lambda a, b: a * a - b)(1 + 2**-30, 1 + 2**-29))"
    as_users_get = float(run_python("-c", script, env=os.environ | {"XLA_FLAGS": ""}).stdout)
    assert optimised(lambda a, b: a * a - b)(1 + 2**-30, 1 + 2**-29) == as_users_get


def powers(p):
    """Chiral spheres on a square lattice above a slab."""
    radius, pitch, wavelength, sine, kappa, slab = p
    k0, lattice = 2 * np.pi / wavelength, jt.Lattice.square(pitch)
    kpar = [0, sine * k0]
    sphere = jt.TMatrix.sphere(3, k0, radius, [jt.Material(4, 1, kappa), jt.Material()])
    ports = jt.PlaneWaveBasisByComp.from_orders(kpar, lattice, NINE_ORDERS)
    layers = [
        jt.SMatrices.slab(10, ports, k0, [1, slab, 1]),
        jt.SMatrices.propagation([0, 0, 100], ports, k0, 1),
        jt.SMatrices.from_array(sphere.latticeinteraction.solve(lattice, kpar), ports),
    ]
    return jt.SMatrices.stack(layers).tr(jt.plane_wave(kpar, 1, k0=k0, basis=ports, material=1))


def test_a_metasurface_its_gradient_and_its_threshold():
    compiled = optimised(jax.value_and_grad(powers, has_aux=True))
    oblique = np.array([100, 500, 360, 0.3, 0.05, 3])
    assert_entrywise(compiled(oblique)[0][0], 0.923445529416, 1e-11)

    for p in oblique, np.array([100, 500, 580, 0, 0, 3.0]):
        (t, r), slope = compiled(p)
        assert_entrywise(t + r, 1, 1e-11)
        for direction in np.diag([100, 100, 100, 1, 1, 1.0]):
            (estimate,) = difference(lambda p: compiled(p)[0][0], p, direction, 2e-5)
            assert_entrywise(slope @ direction, estimate, 1e-6, 1e-9)

    # The ports and the lattice sums must agree on kz to the last bit.
    (t, r), _ = compiled(np.array([100, 500, 500, 0, 0, 1.0]))
    assert_entrywise([t, t + r], [0.996975685, 1], 1e-8)


def test_a_tiny_sphere_keeps_its_extinction_and_its_power_law():
    def efficiency(x):
        return jt.TMatrix.sphere(3, x, 1, [2.25, 1]).xs_ext_avg / np.pi

    compiled = optimised(jax.value_and_grad(efficiency))
    assert_entrywise(compiled(1e-6)[0], 2.306805074971e-25, 1e-11)
    value, slope = compiled(1e-3)
    assert_entrywise(slope, 4e3 * value, 1e-6)


def test_a_plain_script_without_any_flag():
    environment = {k: v for k, v in os.environ.items() if not k.startswith(("XLA_", "OPENBLAS_"))}
    script = ROOT / "benchmarks/one_run.py"
    output = run_python(script, "jaxtreams", "metasurface", "plain", env=environment).stdout
    assert_entrywise(json.loads(output)[1][0], 0.923445529416, 1e-11)
