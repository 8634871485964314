import h5py
import numpy as np
import pytest
import treams.io
from helpers import assert_close, quietly

import jaxtreams as jt


@pytest.fixture
def folder(shared):
    return shared / "data/tmatrix"


@pytest.mark.parametrize("name", ["aj", "am", "ap", "ar"])
def test_all_languages_load_alike(folder, name):
    tms = jt.io.load_hdf5(folder / f"{name}.tmat.h5")
    assert (
        tms.shape == (9, 30, 30) and tms.poltype == "parity" and tms[4].material == tms[0].material
    )
    assert_close([2 * np.pi / tms.k0, tms.material.epsilon], [np.linspace(400, 800, 9), 1.7689])
    assert_close(tms[8], (1 + 1j) * np.arange(1, 901).reshape(30, 30), 0)


def test_cross_sections_of_published_matrices(folder):
    advanced = jt.io.load_hdf5(folder / "smarties_advanced.tmat.h5")
    assert_close([advanced[0].xs_ext_avg, advanced.xs_ext_avg[4]], [3860.768829, 7456.268635])
    single = jt.io.load_hdf5(folder / "spheroid_au_h2o_radius_20.00_40.00-600.00.tmat.h5", "um")
    assert_close(single.xs_ext_avg, 8408.100084e-6)
    theirs = quietly(treams.io.load_hdf5, str(folder / "smarties_advanced.tmat.h5"))
    assert_close(list(advanced), list(theirs), 0)


@pytest.mark.parametrize(
    ("name", "cause"), [("JCMsuite_nm", "no unit"), ("JMCsuite", "cannot be right")]
)
def test_a_missing_or_wrong_unit_names_the_way_out(folder, name, cause):
    with pytest.raises(ValueError, match=f"{cause}.*file_unit"):
        jt.io.load_hdf5(folder / f"{name}.tmat.h5")
    assert_close(
        jt.io.load_hdf5(folder / f"{name}.tmat.h5", file_unit="nm")[0].xs_ext_avg, 3517.292743
    )


def test_spheroid_dimer_matches_the_fortran_code(folder):
    def extinctions(tm):
        dimer = jt.TMatrix.cluster([tm, tm.rotate(0, 0.7853982, 0)], [[0, -50, 0], [0, 50, 0]])
        solved = dimer.interaction.solve()
        whole, wave = solved.expand(tm.basis), jt.plane_wave([0, 0, 1], [1, 0, 0], poltype="parity")
        return whole.xs_ext_avg, whole.xs(wave)[1]

    with h5py.File(folder / "smarties_dimer.h5") as file:
        expected = (
            file["Far-Field/oa_incidence/csExtOA"][0],
            file["Far-Field/fixed_incidence/csExt1X"][0],
        )
    assert_close(
        jt.sweep(extinctions, jt.io.load_hdf5(folder / "smarties.tmat.h5")), expected, 1e-11
    )
    with pytest.raises(ValueError, match="holds no T-matrix"):
        jt.io.load_hdf5(folder / "smarties_dimer.h5")


@pytest.mark.parametrize("name", ["ar", "smarties_advanced"])
def test_published_spheroids_know_their_size(folder, name):
    tm = jt.io.load_hdf5(folder / f"{name}.tmat.h5")[0]
    jt.TMatrix.cluster([tm, tm], [[0, 0, 0], [81, 0, 0]])
    with pytest.warns(jt.OverlapWarning):
        jt.TMatrix.cluster([tm, tm], [[0, 0, 0], [79, 0, 0]])
