import gdstk
import h5py
import numpy as np
import pytest
from helpers import assert_close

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
        (Sphere.layered([30, 50], [2, 4]), {"shape": "sphere"}, 50),
        (Spheroid(30, 50, 4), {"shape": "spheroid"}, 50),
        (Cylinder(30, 80, 4, base=[5, 0, 0]), {"shape": "cylinder"}, 50),
        (Cone(30, 10, 80, jt.materials.Drude(0.04, 0.001)), {"shape": "cone"}, 50),
        (Cuboid(20, 40, 40, 4), {"shape": "rectangular_cuboid"}, 30),
        (Cuboid(20, 40, 40, 4, angle=0.3), {"name": "turned rectangular_cuboid"}, None),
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
