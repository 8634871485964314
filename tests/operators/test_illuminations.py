import jax
import numpy as np
import pytest
from helpers import assert_close

import jaxtreams as jt

ACROSS_X = jt.PlaneWaveBasisByComp.default([0, 0], "yz")


@pytest.mark.parametrize(
    "build",
    [
        lambda: jt.plane_wave([0, 0, 1], [0, 0, 1]),
        lambda: jt.plane_wave([1, 2, 3], [-1j, -2j, -3j], k0=2.0),
        lambda: jt.plane_wave_angle(np.pi / 2, 0, [1, 0, 0]),
        lambda: jt.plane_wave([0, 0], [0, 0, 1]),
        lambda: jt.plane_wave([0, 0], [1, 0, 0], basis=ACROSS_X),
        lambda: jt.plane_wave([1.2, 0], [0.6, 0, -0.8], k0=1, material=4, modetype="down"),
    ],
)
def test_a_field_along_the_wave_vector_is_refused(build):
    with pytest.raises(ValueError, match="pol lies along kvec"):
        build()


def test_a_traced_field_along_the_wave_vector_gives_nan():
    def amplitude(x):
        return jt.plane_wave([0, 0, 1], [x, 0, 1])[0].real

    value_and_slope = jax.jit(jax.value_and_grad(amplitude))
    assert np.isnan(value_and_slope(0.0)).all()
    assert_close(np.abs(value_and_slope(1e-6)), np.array([1e-6, 1]) / np.sqrt(2))


@pytest.mark.parametrize(("kpar", "field"), [([0, 0], [1, 2j, 0]), ([0.3, 0.4], [0.4, -0.3, 0])])
def test_a_field_needs_no_k0_where_its_amplitudes_do_not(kpar, field):
    wave = jt.plane_wave(kpar, field)
    assert wave.k0 is None
    assert_close(wave.efield([0, 0, 0], k0=1.3, material=2), np.array(field))


def test_an_oblique_field_needs_its_medium():
    with pytest.raises(ValueError, match="k0 is needed"):
        jt.plane_wave([0.6, 0], [1, 0, 0])
    jt.plane_wave([0.6, 0], [0.8, 0, -0.6], k0=1)
    with pytest.warns(jt.ValidityWarning, match="give material"):
        jt.plane_wave([0.6, 0], [0.8, 0, -0.3], k0=1)


def test_a_keyword_does_not_overrule_an_annotation():
    with pytest.raises(TypeError, match=r"replace\(k0"):
        jt.plane_wave([0, 0], 1, k0=1).efield([0, 0, 0], k0=2)
