"""What a T-matrix or a wave knows survives its conversions."""

import io

import h5py
import jax
import numpy as np
import pytest
from helpers import assert_close

import jaxtreams as jt

WAVE = jt.plane_wave([0, 1, 1], 1, poltype="helicity")


def dimer():
    sphere = jt.TMatrix.sphere(1, 2.0, 0.3, [4, 1])
    return jt.TMatrix.cluster([sphere] * 2, [[0, 0, 0], [0, 0, 0.7]])


def through_a_file(tm):
    with h5py.File(io.BytesIO(), "w") as file:
        jt.io.save_hdf5(file, tm)
        return jt.io.load_hdf5(file)


CONVERSIONS = {
    "none": lambda tm: tm,
    "poltype": lambda tm: tm.changepoltype(),
    "operators": lambda tm: jt.Rotate(0.4) @ tm @ jt.Rotate(0.4).inv,
    "rotate": lambda tm: tm.rotate(0.4),
    "translate": lambda tm: tm.translate([0, 0, 0]),
    "modes": lambda tm: tm[tm.basis],
    "arithmetic": lambda tm: (1 * tm).conj().conj(),
    "constructor": lambda tm: jt.TMatrix(tm).replace(k0=2.0),
    "file": through_a_file,
    "jit": jax.jit(lambda tm: tm.changepoltype()),
    "vmap": lambda tm: jax.vmap(lambda x: x * tm)(np.ones(2))[1],
}


@pytest.mark.parametrize("name", CONVERSIONS)
def test_a_solved_cluster_is_not_coupled_again(name):
    tm, expected = CONVERSIONS[name](dimer().interaction.solve()), dimer().interaction.xs(WAVE)
    for observe in tm.interaction.xs, lambda wave: tm.interaction.solve().xs(wave):
        with pytest.warns(jt.ValidityWarning, match="solved already"):
            assert_close(observe(WAVE), expected, 1e-12)


def test_a_solved_cell_gets_only_the_coupling_that_it_lacks():
    def periodic(cell):
        return cell.latticeinteraction.solve([1, 1], [0.1, 0])

    expected = periodic(dimer())
    for cell in dimer().interaction.solve(), expected:
        with pytest.warns(jt.ValidityWarning, match="solved already"):
            assert_close(periodic(cell), expected, 1e-12)


@pytest.mark.parametrize("default", ["helicity", "parity"])
def test_far_and_near_field_read_a_missing_poltype_alike(default, monkeypatch):
    monkeypatch.setattr(jt.config, "POLTYPE", default)
    wave, r = jt.spherical_wave(1, 0, 1, k0=1, modetype="singular"), 1e8
    expected = wave.efield([r, 0, 0]) * r * np.exp(-1j * r)
    assert_close(jt.far_field(wave, [1, 0, 0]), expected, 1e-7)
    other = 0 * wave.replace(poltype="parity")
    assert_close(jt.far_field([other, wave], [1, 0, 0]), expected, 1e-7)


def test_a_far_field_needs_no_modes_of_the_other_helicity():
    wave = jt.spherical_wave(1, 0, 1, k0=1, modetype="singular", poltype="helicity")
    assert_close(jt.far_field(wave[::2], [1, 2, 3]), jt.far_field(wave, [1, 2, 3]), 1e-14)
