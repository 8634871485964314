import numpy as np
import pytest
from helpers import assert_close

import jaxtreams as jt

pytestmark = pytest.mark.shapes


def test_a_sphere_settles_within_its_estimate():
    def extinction(lmax):
        return jt.TMatrix.sphere(lmax, 1.3, 0.5, [4, 1]).xs_ext_avg

    result = jt.converge(extinction, 1e-6)
    assert abs(result.value / extinction(12) - 1) <= result.error <= 1e-6 and result.lmax < 6


def test_neither_a_plateau_nor_a_slow_tail_passes_for_convergence():
    assert_close(jt.converge(lambda l: 1 + 0.1 ** (l // 2 + 1), start=2).value, 1, 1e-6)
    assert_close(jt.converge(lambda l: 1 + 0.85**l, 1e-3, limit=99).value, 1, 1e-3)


@pytest.mark.parametrize(
    ("fn", "cause"), [(float, "not settled"), (lambda l: np.nan, "not finite")]
)
def test_failure_is_loud(fn, cause):
    with pytest.raises(jt.ConvergenceError, match=cause):
        jt.converge(fn)


def test_orders_settle_for_an_array_near_a_substrate():
    lattice = jt.Lattice.square(1.0)
    array = jt.TMatrix.sphere(1, 7.0, 0.2, [6, 1]).latticeinteraction.solve(lattice, [0, 0])

    def transmission(orders):
        ports = jt.PlaneWaveBasisByComp.from_orders([0, 0], lattice, orders)
        layers = [
            jt.SMatrices.from_array(array, ports),
            jt.SMatrices.propagation([0, 0, 0.9], ports, 7.0),
            jt.SMatrices.interface(ports, 7.0, [1, 1.2]),
        ]
        return jt.SMatrices.stack(layers).tr(jt.plane_wave([0, 0], 1, basis=ports))

    result = jt.converge_orders(transmission, 1e-3)
    assert len(result.orders) == 29 and result.error < 1e-3
    assert_close(sum(result.value), 1, 1e-10)
