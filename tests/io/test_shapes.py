import sys

import gdstk
import h5py
import numpy as np
import pytest
from helpers import assert_close, run_python

import jaxtreams as jt
from jaxtreams.shapes import Cone, Cuboid, Cylinder, EllipticCylinder, Prism, Sphere, Spheroid

GLASS = jt.Layers([2.25, 1])


def test_a_mask_holds_each_outline_at_its_place(tmp_path):
    shapes = [
        Cylinder([50, 80], 600, 4, base=[[0, 0, 0], [300, 0, 0]]),
        Cuboid(200, 100, 600, 4, base=[0, 400, 0], angle=np.pi / 2),
        EllipticCylinder(90, 40, 600, 4, position=[400, 400, 300]),
        Prism(lambda a: 60 + 10 * np.cos(3 * a), 600, 4, base=[-400, 0, 0]),
        Cone(70, 30, 100, 4, base=[0, 0, 600]),
    ]
    jt.io.save_gds(tmp_path / "a.gds", jt.Scene(shapes, GLASS))
    polygons = gdstk.read_gds(tmp_path / "a.gds", unit=1e-9).top_level()[0].polygons
    areas = np.pi * np.array([50**2, 80**2, 2e4 / np.pi, 3600, 3650, 70**2, 30**2])
    assert_close(np.array([x.area() for x in polygons]) / areas, np.ones(7), 5e-3)
    assert_close(np.array(polygons[2].bounding_box()), np.array([[-50, 300], [50, 500]]))
    assert [(x.layer, x.datatype) for x in polygons] == [(0, 0)] * 5 + [(1, 0), (1, 1)]


def test_a_mask_repeats_the_cell_and_knows_its_unit(tmp_path):
    scene = jt.Scene([Cylinder(0.1, 0.6, 4)], jt.Layers([1]), jt.Lattice.square(0.35))
    jt.io.save_gds(tmp_path / "a.gds", scene, repeat=(3, 2), lunit="um", layer=7)
    (array,) = gdstk.read_gds(tmp_path / "a.gds").top_level()
    assert [x.layer for x in array.get_polygons()] == [7] * 6
    assert_close(np.array(array.bounding_box()), np.array([[-0.1, -0.1], [0.8, 0.45]]))
    for options, cause in ({}, "too small"), ({"lunit": "km"}, "too large"):
        with pytest.raises(ValueError, match=cause):
            jt.io.save_gds(tmp_path / "b.gds", scene, **options)
    with pytest.raises(ValueError, match=r"particles\[0\] is a Sphere"):
        jt.io.save_gds(tmp_path / "b.gds", jt.Scene([Sphere(50, 4)], GLASS))
    assert not (tmp_path / "b.gds").exists()


@pytest.mark.parametrize(
    ("shape", "attribute", "radius"),
    [
        (Sphere(50, 4), {"shape": "sphere"}, 50),
        (Spheroid(30, 50, 4), {"shape": "spheroid"}, 50),
        (Cylinder(30, 80, 4, base=[5, 0, 0]), {"shape": "cylinder"}, 50),
        (Cone(30, 10, 80, jt.materials.Drude(0.04, 0.001)), {"shape": "cone"}, 50),
        (Cuboid(20, 40, 40, 4), {"shape": "rectangular_cuboid"}, 30),
        (Cuboid(20, 40, 40, 4, angle=0.3), {"shape": "rectangular_cuboid"}, 30),
        (Spheroid(30, 50, 4, rotation=[0.1, 0.2, 0]), {"shape": "spheroid"}, 50),
        (EllipticCylinder(20, 40, 40, 4), {"name": "elliptic_cylinder"}, None),
        (Prism(lambda a: 20 + np.cos(a), 40, 4), {"name": "prism"}, None),
    ],
)
def test_a_shape_describes_its_scatterer(tmp_path, shape, attribute, radius):
    tms = [jt.TMatrix(np.eye(6) * 0.1j, k0=k0) for k0 in (0.01, 0.011, 0.012)]
    computation = {"method": "any", "keywords": "semi-analytical"}
    jt.io.save_hdf5(tmp_path / "a.h5", tms, scatterers=shape, computation=computation)
    with h5py.File(tmp_path / "a.h5") as file:
        assert file.attrs["storage_format_version"] == "v1"
        assert dict(file["scatterer/geometry"].attrs) == {"unit": "nm", **attribute}
    if radius:
        assert_close(jt.shapes.Particle(jt.io.load_hdf5(tmp_path / "a.h5")[0]).radius, radius)


def saved(path, scatterers, frequencies=3):
    tms = [jt.TMatrix(np.eye(6) * 0.1j, k0=0.01 + 0.001 * i) for i in range(frequencies)]
    computation = {"method": "any", "keywords": "semi-analytical"}
    jt.io.save_hdf5(path, tms, scatterers=scatterers, computation=computation)
    return h5py.File(path)


def sphere(material, radius=50, **more):
    return {"material": material, "geometry": {"shape": "sphere", "radius": radius, **more}}


@pytest.mark.parametrize("frequencies", [1, 2, 3])
def test_each_shell_of_a_sphere_has_its_own_material(tmp_path, frequencies):
    metal, k0 = jt.materials.Drude(0.04, 0.001), 0.01 + 0.001 * np.arange(frequencies)
    table = np.stack([metal(k0).epsilon, np.full(frequencies, 4)], -1)
    for given in (
        Sphere.layered([30, 50], [metal, 4]),
        sphere([metal, 4], [30, 50]),
        sphere({"relative_permittivity": table}, [30, 50]),
    ):
        with saved(tmp_path / "a.h5", given, frequencies) as file:
            assert file.attrs["storage_format_version"] == "v1"
            for i, radius in enumerate([30, 50]):
                assert file[f"scatterer_{i}/geometry/radius"][()] == radius
                epsilon = file[f"scatterer_{i}/material/relative_permittivity"][()]
                assert_close(np.broadcast_to(epsilon, frequencies), table[:, i])
        assert_close(jt.shapes.Particle(jt.io.load_hdf5(tmp_path / "a.h5")[0]).radius, 50)


def test_shells_among_other_scatterers_share_their_position(tmp_path):
    shapes = [Sphere.layered([30, 50], [2, 4], [0, 0, 70]), Sphere(20, 6, [0, 0, -9])]
    with saved(tmp_path / "a.h5", shapes) as file:
        assert [file[f"scatterer_{i}/geometry/position"][2] for i in range(3)] == [70, 70, -9]
    with pytest.raises(ValueError, match="2 radii has 3 materials"):
        saved(tmp_path / "a.h5", sphere([2, 3, 4], [30, 50]))


@pytest.mark.parametrize(
    ("given", "angles"),
    [
        (Cuboid(20, 40, 40, 4, angle=0.3), [0.3, 0, 0]),
        (Spheroid(30, 50, 4, rotation=[0.1, 0.2, 0.4]), [0.1, 0.2, 0.4]),
        (sphere(jt.Material(4), euler_angles=[1, 2, 3], expansion_center=[0, 0, 1]), [1, 2, 3]),
    ],
)
def test_a_turned_shape_has_euler_angles_in_version_1(tmp_path, given, angles):
    with saved(tmp_path / "a.h5", given) as file:
        assert file.attrs["storage_format_version"] == "v1"
        assert file["scatterer/geometry/euler_angles"][()].tolist() == angles


@pytest.mark.parametrize(
    ("given", "fault"),
    [
        (sphere(jt.Material(4), euler_angles=0.3), "euler_angles must hold three"),
        (sphere({"relative_permittivity": [2, 4]}), "there are 3 frequencies"),
        (sphere({"relative_permittivity": [2, 3, 4]}, [30, 40, 50]), "several radii"),
    ],
)
def test_what_a_reader_would_mistake_claims_no_version(tmp_path, given, fault):
    with saved(tmp_path / "a.h5", given) as file:
        assert fault in file["jaxtreams"].attrs["not_v1_because"]


def tiled(path, vectors, repeat):
    scene = jt.Scene([Cuboid(20, 20, 50, 4)], GLASS, jt.Lattice(vectors))
    jt.io.save_gds(path, scene, repeat=repeat)
    (array,) = gdstk.read_gds(path, unit=1e-9).top_level()
    assert array.name == "ARRAY"
    return array


HEXAGONAL = 350 * np.array([[1, 0], [0.5, 0.75**0.5]])


@pytest.mark.parametrize("repeat", [(1, 1), (1, 5), (4, 1), (16, 27)])
@pytest.mark.parametrize(
    "vectors",
    [
        HEXAGONAL,
        [[0, -300], [-400, 0]],
        [[300.04, 0], [0, 400]],
        [[300.03, 40.07], [-70.01, 280.04]],
    ],
)
def test_every_copy_of_a_cell_lies_on_its_lattice(tmp_path, vectors, repeat):
    polygons = tiled(tmp_path / "a.gds", vectors, repeat).get_polygons()
    centres = np.array([x.points.mean(0) for x in polygons])
    indices = np.rint(centres @ np.linalg.inv(vectors))
    assert sorted(map(tuple, indices)) == list(np.ndindex(repeat))
    assert np.abs(centres - indices @ vectors).max() < 0.2


def test_millions_of_copies_on_a_slanted_lattice_make_a_small_file(tmp_path):
    def copies(cell):
        return len(cell.polygons) + sum(
            max(x.repetition.size, 1) * copies(x.cell) for x in cell.references
        )

    array = tiled(tmp_path / "a.gds", HEXAGONAL, (3000, 3000))
    assert (tmp_path / "a.gds").stat().st_size < 2000 and copies(array) == 3000**2
    assert np.abs(array.bounding_box()[1] - (2999 * HEXAGONAL.sum(0) + 10)).max() < 0.3


def test_materials_of_one_height_get_their_own_layers(tmp_path):
    named = jt.materials.named
    materials = [1, 12, jt.Material(1 + 0j), named("Au"), named("Ag"), named("Au")]
    shapes = [Cylinder(50, 100, x, base=[200 * i, 0, 0]) for i, x in enumerate(materials)]
    shapes.append(Cylinder(50, 100, [12, 5], base=[[0, 300, 0], [0, 600, 0]]))
    jt.io.save_gds(tmp_path / "a.gds", jt.Scene(shapes, jt.Layers([2.25, 4, 1], [100])))
    polygons = gdstk.read_gds(tmp_path / "a.gds").top_level()[0].polygons
    assert [x.layer for x in polygons] == [0, 1, 0, 2, 3, 2, 1, 4]


def test_a_mask_is_written_under_any_name_and_at_any_fineness(tmp_path, monkeypatch):
    (folder := tmp_path / "Größe 透镜").mkdir()
    monkeypatch.setitem(sys.modules, "gdstk", None)
    jt.io.save_gds(folder / "ä.gds", jt.Scene([Cylinder(5e4, 100, 4)], GLASS), grid=1e-3)
    mask = gdstk.read_gds((folder / "ä.gds").rename(tmp_path / "a.gds"))
    assert_close(np.array([mask.unit * 1e6, mask.precision * 1e12]), np.ones(2), 1e-14)
    assert_close(mask.top_level()[0].area(), np.pi * 50**2, 1e-6)


FULL_DISK = """
import resource, sys, numpy as np, jaxtreams as jt
scene = jt.Scene([jt.shapes.Cylinder(5000, 100, 4)], jt.Layers([1]))
tm = jt.TMatrix(np.eye(30) * 0.1j, k0=0.01)
resource.setrlimit(resource.RLIMIT_FSIZE, (int(sys.argv[2]),) * 2)
for save, what in (jt.io.save_gds, scene), (jt.io.save_hdf5, tm):
    try:
        save(sys.argv[1], what)
    except OSError:
        print("refused")
"""


@pytest.mark.skipif(sys.platform == "win32", reason="needs a limit on the size of files")
def test_a_full_disk_is_an_error_and_leaves_the_old_file(tmp_path):
    (path := tmp_path / "old").write_text("the old file")
    assert run_python("-c", FULL_DISK, path, 4096).stdout.split() == ["refused"] * 2
    assert list(tmp_path.iterdir()) == [path] and path.read_text() == "the old file"
