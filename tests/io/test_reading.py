"""What cannot be read rightly is refused, and a particle keeps its size."""

import h5py
import numpy as np
import pytest
from helpers import assert_close
from tmat_files import ENTRIES, K0, MODES, NAMES, write

import jaxtreams as jt

EPSILON, MU = "embedding/relative_permittivity", "embedding/relative_permeability"
VALUES = {"tmatrix": ENTRIES, EPSILON: np.full(3, 2.25), MU: np.ones(3), "modes/m": MODES.m}


@pytest.fixture
def path(tmp_path):
    return write(tmp_path / "particle.tmat.h5")


def replace(path, name, make):
    with h5py.File(path, "a") as file:
        file.pop(name, None)
        make(file, name, VALUES.get(name))


def other_file(file, values):
    with h5py.File(f"{file.filename}.other", "w") as other:
        other["values"] = values
        return other.filename


def virtual(file, name, values, source=None, rows=slice(None)):
    layout = h5py.VirtualLayout(values.shape, values.dtype)
    source = h5py.VirtualSource(source or other_file(file, values), "values", values.shape)
    layout[rows] = source[rows]
    file.create_virtual_dataset(name, layout)


def raw(file, name, values):
    storage = [(f"{file.filename}.other", 0, values.nbytes)]
    file.create_dataset(name, data=values, external=storage)


def linked(file, name, values):
    file[name] = h5py.ExternalLink(other_file(file, values), "values")


def linked_twice(file, name, values):
    file["elsewhere"] = h5py.ExternalLink(other_file(file, values), "/")
    file[name] = h5py.SoftLink("/elsewhere/values")


@pytest.mark.parametrize("name", VALUES)
@pytest.mark.parametrize("store", [virtual, raw, linked, linked_twice])
def test_other_files_are_read_only_on_request_and_must_exist(path, store, name):
    replace(path, name, store)
    with pytest.raises(ValueError, match=r"another file.*external=True"):
        jt.io.load_hdf5(path)
    tms = jt.io.load_hdf5(path, external=True)
    assert_close([tms, tms.material.n, tms.basis.m], [ENTRIES, 1.5, MODES.m], 0)
    with path.open("rb") as stream, pytest.raises(ValueError, match="by its path"):
        jt.io.load_hdf5(stream, external=True)
    path.with_name(f"{path.name}.other").unlink()
    with pytest.raises(ValueError, match=r"missing|does not exist"):
        jt.io.load_hdf5(path, external=True)


def test_raw_storage_that_is_too_short_is_refused(path):
    replace(path, "tmatrix", raw)
    path.with_name(f"{path.name}.other").write_bytes(ENTRIES[:2].tobytes())
    with pytest.raises(ValueError, match="too short"):
        jt.io.load_hdf5(path, external=True)


def unwritten(file, name, values, **options):
    return file.create_dataset(name, values.shape, values.dtype, **options)


def half_written(file, name, values):
    unwritten(file, name, values, chunks=(1, *values.shape[1:]))[:2] = values[:2]


def half_virtual(file, name, values):
    file["values"] = values
    virtual(file, name, values, ".", slice(2))


def short_source(file, name, values):
    file["values"] = values[:2]
    virtual(file, name, values, ".")


@pytest.mark.parametrize("name", VALUES)
@pytest.mark.parametrize(
    ("store", "cause"),
    [
        (unwritten, "never written"),
        (half_written, "part.*never written"),
        (half_virtual, "no source"),
        (short_source, "lacks its source"),
        (lambda *where: virtual(*where, "."), "lacks its source"),
        (lambda file, name, _: file.update({name: h5py.SoftLink("/gone")}), "link to /gone"),
        (lambda file, name, _: file.update({name: h5py.SoftLink(f"/{name}")}), "is a link"),
    ],
)
def test_missing_values_are_not_read_as_zeros_or_defaults(path, store, cause, name):
    replace(path, name, store)
    with pytest.raises(ValueError, match=cause):
        jt.io.load_hdf5(path)


def test_links_and_virtual_data_within_the_file_are_read(path):
    with h5py.File(path, "a") as file:
        file.move("embedding", "materials/glass")
        file.move("tmatrix", "values")
        file["embedding"], file["mesh"] = h5py.SoftLink("materials/glass"), h5py.SoftLink("/gone")
        virtual(file, "tmatrix", ENTRIES, ".")
    tms = jt.io.load_hdf5(path)
    assert_close([tms, tms.material.epsilon], [ENTRIES, 2.25], 0)


def test_a_missing_filter_is_named(path):
    def compressed(file, name, values):
        options = {"compression": 32015, "allow_unknown_filter": True, "chunks": values.shape}
        unwritten(file, name, values, **options).id.write_direct_chunk((0, 0, 0), b"packed")

    replace(path, "tmatrix", compressed)
    with pytest.raises(OSError, match=r"filter 32015 \(zstd\).*hdf5plugin"):
        jt.io.load_hdf5(path)


def sparse(file, name, values):
    unwritten(file, name, values, chunks=(1, 3, 3))[:, :3] = values[:, :3]


@pytest.mark.parametrize(
    ("change", "doubt"),
    [
        (lambda file: file.attrs.update(storage_format_version="v2"), "'v2'"),
        (lambda file: file.attrs.update(storage_format_version=np.bytes_("v10")), "'v10'"),
        (lambda file: file["tmatrix"].__setitem__(2, 0), "1 of 3 matrices are zero"),
        (lambda file: sparse(file, "tmatrix", file.pop("tmatrix")[()]), "never written"),
        (lambda file: file.update({"embedding/refractive_index": 1.33}), "disagree"),
        (
            lambda file: file.create_dataset("frequency", data=K0).attrs.update(unit="Hz"),
            "disagree",
        ),
    ],
)
def test_what_is_doubtful_warns(path, change, doubt):
    with h5py.File(path, "a") as file:
        change(file)
    with pytest.warns(jt.ValidityWarning, match=doubt):
        assert_close(jt.io.load_hdf5(path).k0, K0)


@pytest.mark.parametrize("name", [EPSILON, MU, "embedding/chirality"])
@pytest.mark.parametrize("tensor", [[2.0, 2.1, 2.2], np.diag([2.0, 2.1, 2.2]), np.full((3, 3), 2)])
def test_a_tensor_is_not_taken_for_one_value_at_each_frequency(path, name, tensor):
    with h5py.File(path, "a") as file:
        file.pop(name, None)
        file.create_dataset(name, data=tensor).attrs["inner_dims"] = np.ndim(tensor)
    with pytest.raises(ValueError, match=f"{name}.*anisotropic"):
        jt.io.load_hdf5(path)


def test_an_isotropic_tensor_and_an_impedance_are_read(path):
    with h5py.File(path, "a") as file:
        del file[EPSILON]
        file[EPSILON], file["embedding/relative_impedance"] = np.outer([2, 3, 4], np.ones(3)), 2
        file[EPSILON].attrs["inner_dims"] = 1
    material = jt.io.load_hdf5(path).material
    assert_close([material.epsilon, material.mu], [np.array([2, 3, 4]), np.array([8, 12, 16])])


def describe(path, group="scatterer/geometry", unit="nm", shape=None, **parameters):
    with h5py.File(path, "a") as file:
        geometry = file.require_group(group)
        geometry.update(parameters)
        geometry.attrs.update({k: v for k, v in {"unit": unit, "shape": shape}.items() if v})
    return path


@pytest.mark.parametrize("group", ["geometry", "geometry/core", "scatterer_1/geometry"])
@pytest.mark.parametrize("unit_on_dataset", [False, True])
def test_nanometres_labelled_as_metres_are_refused(path, group, unit_on_dataset):
    describe(write(path, "m"), group, None if unit_on_dataset else "nm", radius=80)
    if unit_on_dataset:
        with h5py.File(path, "a") as file:
            file[f"{group}/radius"].attrs["unit"] = "nm"
    with pytest.raises(ValueError, match=r"cannot be right.*file_unit"):
        jt.io.load_hdf5(path)
    assert_close(jt.io.load_hdf5(path, file_unit="nm").k0, K0)


def test_a_geometry_without_a_size_still_casts_doubt_on_the_unit(path):
    with pytest.warns(jt.ValidityWarning, match="400 m.*file_unit"):
        jt.io.load_hdf5(describe(write(path, "m"), **{"mesh.msh": "nodes"}))


def assert_reach(tm, radius):
    def pair(distance):
        jt.TMatrix.cluster([tm, tm], [[0, 0, 0], [distance, 0, 0]])

    pair(2.002 * radius)
    with pytest.warns(jt.OverlapWarning):
        pair(1.998 * radius)


@pytest.mark.parametrize(
    ("geometry", "radius"),
    [
        ({"shape": "sphere", "radius": [30, 40, 50]}, 50),
        ({"shape": "sphere", "radius": 0.05, "unit": "um", "group": "geometry"}, 50),
        ({"shape": "sphere", "radius": 50, "position": [30, 0, 40]}, 100),
        ({"shape": "sphere", "radius": 50, "expansion_center": [0, 0, 10]}, 60),
        ({"shape": "spheroid", "radiusxy": 20, "radiusz": 40}, 40),
        ({"shape": "ellipsoid", "radiusx": 20, "radiusy": 45, "radiusz": 40}, 45),
        ({"shape": "cylinder", "radius": 30, "height": 80}, 50),
        ({"shape": "elliptic_cylinder", "radiusx": 10, "radiusy": 30, "height": 80}, 50),
        ({"shape": "cone", "radius_top": 0, "radius_bottom": 30, "height": 80}, 50),
        ({"shape": "rectangular_cuboid", "lengthx": 20, "lengthy": 40, "lengthz": 40}, 30),
        ({"shape": "cube", "length": 20}, 10 * 3**0.5),
        ({"shape": "torus", "radius_major": 30, "radius_minor": 10}, 40),
        ({"shape": "convex_polyhedron", "points": [*(-20 * np.eye(3)), [10, 20, 20]]}, 30),
    ],
)
def test_a_particle_keeps_its_size(path, geometry, radius):
    tms = jt.io.load_hdf5(describe(path, **geometry), "um")
    assert_reach(tms[1], radius / 1000)


def test_several_scatterers_are_circumscribed_together(path):
    for i, x in enumerate([-60, 20]):
        describe(path, f"scatterer_{i}/geometry", shape="sphere", radius=30, position=[x, 0, 0])
    tms = jt.io.load_hdf5(path)
    assert_reach(tms[0], 90)
    assert_reach(jt.io.interpolate(tms)(K0[1]), 90)


def test_each_origin_gets_the_size_of_its_own_scatterer(path):
    modes = {"modes__l": [1] * 12, "modes__m": np.tile(MODES.m, 2), "tmatrix": [np.eye(12)] * 3}
    modes |= {"modes__polarization": np.tile(NAMES, 2), "modes__index": np.repeat([0, 1], 6)}
    write(path, modes__positions=[[0, 0, 0], [0, 0, 500]], **modes)
    for i, (z, radius) in enumerate([(500, 70), (0, 20)]):
        describe(path, f"scatterer_{i}/geometry", shape="sphere", radius=radius, position=[0, 0, z])
    jt.io.save_hdf5(path, jt.io.load_hdf5(path))
    with h5py.File(path) as file:
        assert file["jaxtreams/radii"][0].tolist() == [20, 70]
