"""What is written follows version 1 of the format, or does not claim to; and treams reads it."""

import re
import uuid

import h5py
import numpy as np
import pytest
import treams.io
from helpers import assert_close, quietly
from tmat_files import ENTRIES, K0, MODES, dimer

import jaxtreams as jt

SPHERE = {"material": {"relative_permittivity": 6}, "geometry": {"shape": "sphere", "radius": 80}}
MIE = {"method": "Mie", "keywords": "semi-analytical"}


@pytest.fixture
def path(tmp_path):
    return tmp_path / "particle.tmat.h5"


def matrix(i=0, **annotations):
    return jt.TMatrix(ENTRIES[i], k0=K0[i], **annotations)


def with_geometry(**geometry):
    return {"scatterers": {**SPHERE, "geometry": geometry}}


def saved(path, tms=None, **options):
    tms = [matrix(i) for i in range(3)] if tms is None else tms
    jt.io.save_hdf5(path, tms, **{"scatterers": SPHERE, "computation": MIE, **options})
    return h5py.File(path)


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"tms": matrix()},
        {"computation": {"method": "FEM", "mesh": "$MeshFormat\n4.1 0 8\n"}},
        with_geometry(shape="cone", radius_top=1, radius_bottom=20, height=30),
        with_geometry(name="elliptic cylinder", radiusx=10, radiusy=20, height=30),
        {"scatterers": [{**SPHERE, "position": [0, 0, z]} for z in (-90, 90)]},
    ],
)
def test_a_complete_file_claims_version_1(path, options):
    with saved(path, **options) as file:
        assert file.attrs["storage_format_version"] == "v1"
        assert f"jaxtreams={jt.__version__}" in file["computation"].attrs["software"]
        assert file["modes/polarization"][:2].tolist() == [b"positive", b"negative"]


@pytest.mark.parametrize(
    ("options", "fault"),
    [
        ({"scatterers": None, "computation": None}, "no method.*no software.*no scatterer"),
        ({"computation": {"method": "FEM"}}, "no mesh"),
        ({"scatterers": {"geometry": SPHERE["geometry"]}}, "no material"),
        ({"scatterers": {"material": SPHERE["material"]}}, "no geometry"),
        (with_geometry(shape="blob", radius=1), "blob is none of"),
        (with_geometry(shape="cylinder", radius=1), "height, radius"),
        ({"tms": [matrix(), matrix(material=2)]}, "more than their frequency"),
        ({"tms": matrix(basis=MODES[::-1])}, "default order"),
        ({"tms": matrix(lattice=jt.Lattice(300), kpar=jt.WaveVector(0))}, "periodic"),
    ],
)
def test_an_incomplete_file_says_why_it_claims_no_version(path, options, fault):
    with saved(path, **options) as file:
        assert "storage_format_version" not in file.attrs
        assert re.search(fault, file["jaxtreams"].attrs["not_v1_because"])


def test_two_batch_axes_are_stored_as_one_and_treams_reads_the_chiral_embedding(path):
    tms = [[matrix(i, material=(e, 1, 0.1 * e)) for i in range(3)] for e in (1, 2)]
    with saved(path, tms, scatterers={"material": jt.materials.named("Au")}) as file:
        assert file["tmatrix"].shape == (6, 6, 6)
        gold = file["scatterer/material/relative_permittivity"][()]
    assert_close(gold, np.tile(jt.materials.named("Au")(K0).epsilon, 2))
    theirs = quietly(treams.io.load_hdf5, str(path))[4]
    assert_close([theirs, theirs.k0, *theirs.material()], [ENTRIES[1], K0[1], 2, 1, 0.2], 1e-15)
    assert jt.io.load_hdf5(path).batch_shape == (2, 3)


def test_a_cluster_is_laid_out_as_treams_lays_it_out(path):
    """treams 0.4.7 reads neither that layout nor any other with several origins."""
    other = path.with_name("theirs.h5")
    with h5py.File(other, "w") as theirs, saved(path, [dimer(k0) for k0 in K0]) as ours:
        quietly(lambda: treams.io.save_hdf5(theirs, [dimer(k0, treams) for k0 in K0]))
        assert set(ours["modes"]) == set(theirs["modes"])
        for name in theirs["modes"]:
            np.testing.assert_array_equal(ours["modes"][name][()], theirs["modes"][name][()])
        assert_close(ours["tmatrix"][()], theirs["tmatrix"][()])
    with pytest.raises(ValueError, match="shape mismatch"):
        quietly(treams.io.load_hdf5, str(other))
    whole = dimer(K0[0] / 100).expand(MODES)
    jt.io.save_hdf5(path, [whole])
    assert_close(quietly(treams.io.load_hdf5, str(path))[0], whole, 0)


@pytest.mark.parametrize("form", [str, lambda path: path])
def test_meshes_and_files_are_stored_by_content(path, form):
    mesh, script, binary = (path.with_name(name) for name in ("a.msh", "run.py", "b.stl"))
    mesh.write_text("nodes")
    script.write_text("print('µ')", "utf-8")
    binary.write_bytes(b"\xff\0\1")
    files = [form(script), {"path": form(binary), "name": "grid"}, {"name": "c", "content": "d"}]
    options = {
        "scatterers": {**SPHERE, "position": [1, 2, 3], "mesh": form(binary)},
        "computation": {"method": "FEM", "mesh": form(mesh), "files": files},
    }
    with saved(path, lunit="um", **options) as file:
        assert set(file["scatterer"]) == {"material", "geometry"}
        assert file["scatterer/geometry/position"][()].tolist() == [1, 2, 3]
        assert file["scatterer/geometry/mesh.stl"][()].tobytes() == b"\xff\0\1"
        assert file["computation/mesh.msh"][()] == b"nodes"
        assert file["computation/mesh.msh"].attrs["unit"] == "um"
        stored = {name: bytes(item[()]) for name, item in file["computation/files"].items()}
    assert stored == {"run.py": script.read_bytes(), "grid": b"\xff\0\1", "c": b"d"}


def test_one_file_in_any_form(path):
    script = path.with_name("run.py")
    script.write_text("pass")
    text = str(script)
    for files in text, {"path": text}, {"path": script, "name": "run.py"}, {"run.py": text}:
        with saved(path, computation={"files": files}) as file:
            assert {k: v[()] for k, v in file["computation/files"].items()} == {"run.py": b"pass"}


@pytest.mark.parametrize(
    ("options", "kind", "cause"),
    [
        ({"computation": {"mesh": "absent.msh"}}, FileNotFoundError, "mesh.*absent.msh"),
        ({"computation": {"files": ["a/run.py", "b/run.py"]}}, ValueError, "two of one name"),
        ({"computation": {"files": [{"title": "a"}]}}, TypeError, "each of files"),
        ({"computation": "Mie"}, TypeError, "computation must be a mapping"),
        ({"scatterers": ["sphere"]}, TypeError, "each of scatterers"),
        ({"uuid": "no identifier"}, ValueError, "uuid"),
        ({"embedding_group": 1}, TypeError, "embedding_group"),
    ],
)
def test_faulty_descriptions_are_named_and_nothing_is_written(path, options, kind, cause):
    with pytest.raises(kind, match=cause):
        saved(path, **options)
    assert not list(path.parent.iterdir())


@pytest.mark.parametrize("group", [None, "materials/glass", lambda f: f.create_group("embedding")])
@pytest.mark.parametrize("identifier", [b"short", uuid.UUID(int=7), 7])
def test_arguments_by_position(path, group, identifier):
    with h5py.File(path, "w") as file:
        group = group(file) if callable(group) else group
        titles = "Title", "About", ["passive", "reciprocal"], group, "Glass", "BK7", "flat"
        jt.io.save_hdf5(file, [matrix(material=2)], *titles, identifier, 5, SPHERE, MIE, "um")
        assert [file.attrs[key] for key in ("name", "keywords")] == ["Title", "passive, reciprocal"]
        assert file["embedding"].attrs["description"] == "BK7"
        assert file["uuid"][()].tobytes() in (identifier, uuid.UUID(int=7).bytes)
        assert file["uuid"].attrs["version"] == 5
    tms = jt.io.load_hdf5(path, "um")
    assert (tms.batch_shape, tms.shape, len(tms)) == ((1,), (1, 6, 6), 1)
    assert_close([tms[0], tms[0].k0, tms[0].material.epsilon], [ENTRIES[0], K0[0], 2], 0)
