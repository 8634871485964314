import jax
import numpy as np
import pytest
from helpers import assert_close, assert_gradient

import jaxtreams as jt

CHIRAL = {"k0": 1.3, "material": jt.Material(2 + 0.1j, 1.2, 0.1), "poltype": "helicity"}
POINTS = np.array([[0, 0, 0], [0, 0, 0.2], [0.1, -0.2, 0.15]])
BASES = {
    "spherical": jt.SphericalWaveBasis.default(2),
    "cylindrical": jt.CylindricalWaveBasis.default([0.3], 2),
    "plane": jt.PlaneWaveBasisByComp.default([[0.3, 0.2], [3, 0]]),
}


def wave_in(basis):
    return jt.PhysicsArray(np.exp(1j * np.arange(len(basis)) ** 2), basis=basis, **CHIRAL)


@pytest.mark.parametrize("family", BASES)
@pytest.mark.parametrize("point", POINTS)
def test_fields_obey_faradays_law_at_the_origin_and_on_the_axis(family, point):
    wave = wave_in(BASES[family])
    slope = jax.jacfwd(wave.efield)(point)
    curl = (slope.T - slope)[[1, 2, 0], [2, 0, 1]]
    assert_close(curl, 1j * CHIRAL["k0"] * wave.bfield(point), 1e-12)
    assert_close(wave.efield(point), wave.efield(point + 1e-13), 1e-11)


@pytest.mark.parametrize("family", BASES)
def test_second_derivatives_of_a_field_at_its_origin(family):
    assert_gradient(
        lambda r: wave_in(BASES[family]).efield(r).real @ np.arange(1, 4), np.zeros(3), second=True
    )


@pytest.mark.parametrize("family", BASES)
def test_riemann_silberstein_fields_split_the_helicities(family):
    wave, material = wave_in(BASES[family]), CHIRAL["material"]
    e, h, d, b = (getattr(wave, name + "field")(POINTS) for name in "ehdb")
    for pol, sign in (0, -1), (1, 1):
        g = (e + 1j * sign * material.impedance * h) / np.sqrt(2)
        f = (material.impedance * d + 1j * sign * b) / (np.sqrt(2) * material.n)
        assert_close([wave.gfield(pol, POINTS), wave.ffield(pol, POINTS)], [g, f], 1e-12)
        assert_close(jt.gfield(pol, POINTS, basis=wave.basis, **CHIRAL) @ wave, g, 1e-12)
        assert_close(jt.FField(POINTS, pol=pol) @ wave, f, 1e-12)


@pytest.mark.parametrize("kvec", [[0.2 + 1j, 0.1 + 0.3j, 1.3 - 0.8j], [0, 0, -1], [2, 0, 1j]])
def test_any_plane_wave_equals_its_expansion(kvec):
    wave = jt.plane_wave(kvec, [0.3, 1j], **CHIRAL)
    assert_close(wave.expand(jt.SphericalWaveBasis.default(12)).efield(POINTS), wave.efield(POINTS))


def test_operators_move_the_field():
    wave, r = jt.plane_wave([0.3, 0.4, 1], [0.3, 1j], **CHIRAL), np.array([0.1, 0, -0.05])
    turn = np.array([[np.cos(0.4), 0, np.sin(0.4)], [0, 1, 0], [-np.sin(0.4), 0, np.cos(0.4)]])
    for form in wave, wave.expand(jt.SphericalWaveBasis.default(12)):
        assert_close(form.rotate(0, 0.4).efield(POINTS @ turn.T), wave.efield(POINTS) @ turn.T)
    assert_close(wave.translate(r).efield(POINTS), wave.efield(POINTS + r))
    assert_close(wave.permute().efield(np.roll(POINTS, 1, -1)), np.roll(wave.efield(POINTS), 1, -1))


def test_derivatives_at_zero_rotation():
    wave = wave_in(BASES["spherical"])
    assert_gradient(lambda p: wave.rotate(*p).array.real @ np.arange(16), np.zeros(3), second=True)


def test_wave_vectors_match_to_rounding():
    basis = jt.CylindricalWaveBasis.default([0.3], 1)
    assert_close(
        jt.cylindrical_wave(0.1 + 0.2, 0, 1, basis=basis),
        jt.cylindrical_wave(0.3, 0, 1, basis=basis),
    )
    nearly, exactly = (
        jt.plane_wave([0.4, 0, kz], 1, k0=0.5).expand(basis) for kz in (0.1 + 0.2, 0.3)
    )
    assert_close(nearly, exactly)
    assert abs(exactly.array).max() > 0.5
    assert jt.plane_wave([0.1 + 0.2, 0.2], 1, basis=BASES["plane"])[0] == 1


def test_a_change_to_the_same_polarisation_type_changes_nothing():
    wave = wave_in(BASES["spherical"])
    assert_close(wave.changepoltype("helicity"), wave, 0)


@pytest.mark.parametrize(
    "basis", [BASES["plane"], jt.PlaneWaveBasisByUnitVector.default(np.eye(3))]
)
def test_plane_waves_expand_in_themselves(basis):
    assert_close(jt.expand((basis, basis), k0=1.3), np.eye(len(basis)), 0)


def test_a_bound_operator_keeps_its_owner():
    a, b = (jt.spherical_wave(1, m, 1) for m in (1, -1))
    rotate = a.rotate
    b.rotate(0.3)
    assert_close(rotate(0.3), a * np.exp(-0.3j))


def test_operators_work_on_a_foreign_class():
    class Mine:
        basis, k0 = BASES["spherical"], 1.3

        def __array__(self):
            return np.diag(np.arange(16.0))

    ours, shift = (
        jt.PhysicsArray(Mine().__array__(), basis=Mine.basis, k0=1.3),
        jt.Translate([0, 0.1, 0]),
    )
    assert_close(shift @ Mine() @ shift.inv, ours.translate([0, 0.1, 0]))
    assert_close(ours.rotate.eval(1, 2, 3) @ ours.rotate.eval_inv(1, 2, 3), np.eye(16), 1e-13)
