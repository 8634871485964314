import h5py
import jax
import numpy as np
import pytest
import treams.io
from helpers import assert_close, assert_gradient, quietly
from tmat_files import ENTRIES, K0, MODES, NAMES, dimer, sphere, write

import jaxtreams as jt


@pytest.fixture
def path(tmp_path):
    return tmp_path / "particle.tmat.h5"


@pytest.mark.parametrize(
    ("name", "values", "unit"),
    [
        ("vacuum_wavelength", 2e-3 * np.pi / K0[:, None], np.array([b"um"])),
        ("vacuum_wavelength", 2e-3 * np.pi / K0, "\N{GREEK SMALL LETTER MU}m"),
        ("vacuum_wavenumber", K0 * 1e7 / (2 * np.pi), np.bytes_("cm^{-1}")),
        ("angular_vacuum_wavenumber", K0 * 1e9, "m^{-1}"),
        ("frequency", K0 * 299792.458 / (2 * np.pi), np.array([b"T", b"H", b"z"])),
        ("angular_frequency", K0 * 299.792458, "fs^{-1}"),
        ("angular_frequency", K0 * 299792458e9, "rad/s"),
        ("angular_frequency", K0 * 299792.458, "rad ps^-1"),
        ("angular_vacuum_wavenumber", K0 * 1e3, "rad/um"),
    ],
)
def test_every_way_to_give_the_frequency(path, name, values, unit):
    assert_close(jt.io.load_hdf5(write(path, unit, (name, values))).k0, K0, 1e-14)


def test_unit_tables_are_those_of_treams():
    for name in "LENGTHS", "INVLENGTHS", "FREQUENCIES":
        # treams lists "s" where "Hz" is meant.
        theirs = {"Hz" if k == "s" else k: v for k, v in getattr(treams.io, name).items()}
        assert getattr(jt.io, name) == pytest.approx(theirs, rel=1e-14, abs=0)


def test_dialects_and_any_mode_order(path):
    order = np.array([3, 0, 5, 1, 4, 2])
    pairs = ENTRIES[:, order][:, :, order].copy().view([("real", float), ("imag", float)])
    changes = {"modes__l": np.ones((1, 6)), "modes__m": 1.0 * MODES.m[order], "tmatrix": pairs}
    changes |= {"modes__polarization": NAMES[order].astype("S12").view("S1").reshape(6, 12)}
    changes |= {
        "embedding__relative_permittivity": None,
        "embedding__refractive_index": [[1.5], [1.4], [1.3]],
    }
    tms = jt.io.load_hdf5(write(path, **changes))
    assert_close([tms[1][MODES], tms[2].material.epsilon], [ENTRIES[1], 1.69], 1e-15)


def test_separate_incident_and_scattered_modes(path):
    changes = {
        "modes__l_incident": [1, 2],
        "modes__m_incident": [0, 0],
        "tmatrix": ENTRIES[..., :2],
    }
    tm = jt.io.load_hdf5(write(path, modes__polarization_incident=NAMES[:2], **changes))[0]
    columns = [tm.basis.index(mode) for mode in [(0, 1, 0, 1), (0, 2, 0, 0)]]
    assert_close([tm.array[:6, columns], abs(tm.array).sum()], [ENTRIES[0, :, :2], 12])


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"tmatrix": None}, "no T-matrix"),
        ({"tmatrix": ENTRIES * np.nan}, "NaN"),
        ({"tmatrix": ENTRIES[:2]}, "does not fit"),
        ({"modes__l": [1, 1]}, "6 scattered modes"),
        ({"modes__m": np.zeros(6)}, "repeat"),
        ({"modes__m": MODES.m + 0.5}, "modes/m must be an integer"),
        ({"modes__polarization": [b"left"] * 6}, "'electric'"),
        ({"embedding__relative_permittivity": None}, "embedding"),
        ({"embedding__chirality": 0.1}, "achiral"),
        ({"unit": "THz"}, "file_unit"),
        ({"unit": "rad/s", "frequency": ("frequency", K0)}, "cannot have the unit 'rad/s'"),
        ({"modes__index": [0, 0, 0, 1, 1, 1]}, "modes/positions"),
        ({"modes__positions": [[0, 0, 1j]]}, "real"),
        ({"jaxtreams__lattice": [[300.0]]}, "all of lattice"),
        ({"jaxtreams__radii": [80.0]}, "radii must have shape"),
        ({"jaxtreams__batch_shape": [2, 2]}, "does not fit"),
    ],
)
def test_a_faulty_file_names_its_fault(path, changes, cause):
    with pytest.raises(ValueError, match=f"{path.name}.*{cause}"):
        jt.io.load_hdf5(write(path, **changes))


def test_missing_truncated_foreign_and_oversized_files(path):
    with pytest.raises(FileNotFoundError, match="no such file"):
        jt.io.load_hdf5(path)
    path.write_bytes(write(path).read_bytes()[:3000])
    with pytest.raises(OSError, match="truncated"):
        jt.io.load_hdf5(path)
    path.write_text("text")
    with pytest.raises(OSError, match="not an HDF5 file"):
        jt.io.load_hdf5(path)
    with h5py.File(write(path, tmatrix=None), "a") as file:
        file.create_dataset("tmatrix", (3, 10**6, 10**6), complex, chunks=(1, 10, 10))
    with pytest.raises(ValueError, match="GiB"):
        jt.io.load_hdf5(path)


SAVED = {
    "chiral embedding": lambda: sphere(K0[0]),
    "local basis": lambda: dimer(K0[0]),
    "dispersive batch": lambda: jax.vmap(lambda k0: sphere(k0, (1 + 50 * k0, 1, k0)))(K0),
    "two batch axes": lambda: jax.vmap(lambda e: jax.vmap(lambda k0: sphere(k0, (e, 1, k0)))(K0))(
        np.array([1.0, 2.0])
    ),
    "periodic": lambda: sphere(K0[0], 1.5).latticeinteraction.solve([300, 320], [0.001, 0]),
}


@pytest.mark.parametrize("name", SAVED)
def test_nothing_is_lost_on_the_way_back(path, name):
    original = SAVED[name]()
    jt.io.save_hdf5(path, original, lunit="um")
    loaded = jt.io.load_hdf5(path, "um")
    assert_close(loaded, original, 0)
    ours, theirs = ([dict(axis) for axis in tm.ann] for tm in (loaded, original))
    assert jax.tree.structure(ours) == jax.tree.structure(theirs)
    assert_close(jax.tree.leaves(ours), jax.tree.leaves(theirs), 1e-15)


def test_treams_reads_our_files_and_we_read_its(path):
    with h5py.File(path, "w") as file:
        about = {
            "material": {"name": "Si", "relative_permittivity": 6},
            "geometry": {"shape": "sphere", "radius": 80},
        }
        jt.io.save_hdf5(file, [sphere(k0, 1.5) for k0 in K0], "spheres", scatterers=about)
        assert file.attrs["name"] == "spheres" and file["scatterer/geometry/radius"][()] == 80
    theirs = quietly(treams.io.load_hdf5, str(path))[1]
    assert_close(
        [theirs, theirs.k0, theirs.material.epsilon], [sphere(K0[1], 1.5), K0[1], 1.5], 1e-14
    )
    with h5py.File(path, "w") as file:
        quietly(lambda: treams.io.save_hdf5(file, [dimer(k0, treams) for k0 in K0]))
    ours = jt.io.load_hdf5(path)[1]
    assert_close([ours, ours.basis.positions], [dimer(K0[1]), dimer(K0[1]).basis.positions])


def test_a_failed_save_leaves_the_old_file(path):
    before = write(path).read_bytes()
    with pytest.raises(TypeError, match="cannot be stored"):
        jt.io.save_hdf5(path, sphere(K0[0]), computation={"solver": object()})
    assert path.read_bytes() == before and list(path.parent.iterdir()) == [path]
    with h5py.File(path, "a") as file, pytest.raises(ValueError, match="already holds"):
        jt.io.save_hdf5(file, sphere(K0[0]))
    assert_close(jt.io.load_hdf5(path), ENTRIES, 0)


def test_interpolation_is_accurate_smooth_and_never_extrapolates():
    def particle(k0):
        return sphere(k0, 1 + 50 * k0)

    between = jt.io.interpolate(jax.vmap(particle)(np.linspace(0.012, 0.01, 30)))
    assert_close(between(0.01105).xs_ext_avg, particle(0.01105).xs_ext_avg, 1e-7)
    assert_gradient(lambda p: between(0.01 * p[0]).xs_ext_avg, [1.105])
    with pytest.raises(ValueError, match="not extrapolated"):
        between(0.0121)
    assert np.isnan(jax.jit(between)(0.0121).array).all()


def test_spheres_are_meshed():
    try:
        import gmsh
    except (ImportError, OSError):
        pytest.skip("gmsh or its system libraries are absent")
    radii, centres = np.array([1.5, 0.9, 1.2]), 3 * np.eye(3)
    gmsh.initialize()
    try:
        model = jt.io.mesh_spheres(radii, centres, gmsh.model, 0.25)
        groups = [len(model.getPhysicalGroups(dimension)) for dimension in (2, 3)]
        volumes = model.mesh.getElementQualities(model.mesh.getElementsByType(4)[0], "volume")
    finally:
        gmsh.finalize()
    assert_close(volumes.sum(), 4 * np.pi / 3 * (radii**3).sum(), 0.03)
    assert groups == [3, 3]


@pytest.mark.parametrize("is_ours", [True, False])
def test_a_cluster_comes_back_solved_or_unsolved(path, is_ours):
    def reloaded(tm):
        jt.io.save_hdf5(path, tm)
        with h5py.File(path, "a") as file:
            if not is_ours:
                del file["jaxtreams"]
        return jt.io.load_hdf5(path)

    solved = dimer(K0[0])
    unsolved = jt.TMatrix.cluster([sphere(K0[0], 1.5)] * 2, solved.basis.positions)
    assert_close(reloaded(unsolved).interaction.solve(), solved)
    with pytest.warns(jt.ValidityWarning, match="solved already"):
        assert_close(reloaded(solved).interaction.solve(), solved)
    with pytest.warns(jt.ValidityWarning, match="only some"):
        jt.io.save_hdf5(path, [solved, unsolved])
