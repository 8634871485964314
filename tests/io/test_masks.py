"""Masks of any outline, written and read, against gdstk."""

import time

import gdstk
import jax
import numpy as np
import pytest
import shapely

import jaxtreams as jt
from jaxtreams.shapes import Pattern, Polygon, Ridge, Ring

GLASS = jt.Layers([2.25, 1])
SQUARE = np.array([[1.0, 1], [-1, 1], [-1, -1], [1, -1]])
FLAG = [(0, 0), (0.3, 0), (0.3, 0.1), (0.1, 0.1), (0.1, 0.2), (0, 0.2)]


@pytest.fixture
def path(tmp_path):
    return tmp_path / "mask.gds"


def write(path, *cells, unit=1e-6, precision=1e-9):
    gdstk.Library(unit=unit, precision=precision).add(*cells).write_gds(path, max_points=0)


def region(shapes):
    return shapely.union_all(
        [
            shapely.Polygon(x.vertices + x.position[:2], [h + x.position[:2] for h in x.holes])
            for x in shapes
        ]
    )


def peer_region(path, datatype=0):
    """What gdstk finds on layer 0, in nm."""
    (top,) = gdstk.read_gds(path, unit=1e-9).top_level()
    polygons = [x.points for x in top.get_polygons(layer=0, datatype=datatype)]
    return shapely.union_all([shapely.Polygon(x.round(6)).buffer(0) for x in polygons])


def assert_same(first, second, within=1e-3):
    """The mean distance of their boundaries is `within`."""
    assert first.area > 0
    assert shapely.symmetric_difference(first, second).area <= within * first.length


@pytest.mark.parametrize(("unit", "precision"), [(1e-6, 1e-9), (1e-3, 5e-10), (1e-7, 1e-10)])
def test_references_and_arrays_are_flattened(path, unit, precision):
    flag = gdstk.Cell("FLAG").add(gdstk.Polygon(np.array(FLAG) * 1e-6 / unit))
    flag.add(gdstk.Label("text", (0, 0)), gdstk.rectangle((0, 0), (1, 1), layer=3))
    flag.polygons[0].set_gds_property(1, "note")
    pitch = 1e-6 / unit
    row = gdstk.Cell("ROW").add(
        gdstk.Reference(flag, (pitch, 0), np.pi / 2, 2, True, 3, 2, (pitch, 2 * pitch)),
        gdstk.Reference(flag, (-pitch, 0), 0.3, 0.5),
    )
    top = gdstk.Cell("TOP").add(
        gdstk.Reference(row), gdstk.Reference(row, (0, -20 * pitch), -1, x_reflection=True)
    )
    write(path, top, flag, row, unit=unit, precision=precision)
    shapes = jt.io.load_gds(path, 600, 4, base=50)
    assert len(shapes) == 14
    assert {(float(x.height), float(x.position[2])) for x in shapes} == {(600, 350)}
    assert_same(region(shapes), peer_region(path))
    (one,) = jt.io.load_gds(path, 0.6, 4, cell="FLAG", lunit="um")
    assert_same(region([one]), shapely.Polygon(FLAG), 1e-12)


@pytest.mark.parametrize("ends", ["flush", "extended", "round", (0.3, -0.1)])
def test_paths_have_their_width_and_ends(path, ends):
    points = [(0, 0), (2, 0), (3, 1), (3, 3), (5, 3), (5, -2), (0, -2), (0, 0)]
    wire = gdstk.FlexPath(points, 0.4, ends=ends, simple_path=True)
    write(path, gdstk.Cell("TOP").add(wire))
    (shape,) = jt.io.load_gds(path, 100, 4)
    assert len(shape.holes) == 1
    assert_same(region([shape]), peer_region(path), 0.1 if ends == "round" else 1e-3)


def test_keyholes_become_holes_and_pieces_are_merged(path):
    holes = [gdstk.rectangle((1, 1), (2, 2)), gdstk.regular_polygon((4, 3), 1, 5)]
    plate = gdstk.boolean(gdstk.rectangle((0, 0), (6, 5)), holes, "not")
    tabs = gdstk.rectangle((6, 0), (7, 5)), gdstk.rectangle((-1, 0), (0.5, 5), datatype=2)
    write(path, gdstk.Cell("TOP").add(*plate, *tabs))
    (shape,) = jt.io.load_gds(path, 100, 4)
    assert [len(x) for x in (shape.vertices, *sorted(shape.holes, key=len))] == [4, 4, 5]
    assert np.ptp(shape.vertices, axis=0).tolist() == [8000, 5000]
    assert_same(region(jt.io.load_gds(path, 100, 4, (0, 0))), peer_region(path))
    assert jax.grad(lambda h: jt.io.load_gds(path, h, 4)[0].position[2])(100.0) == 0.5


def test_a_mask_comes_back_unchanged(path, tmp_path):
    angles = np.linspace(0, 2 * np.pi, 9000, endpoint=False)
    gear = (9e4 + 500 * np.cos(900 * angles))[:, None] * np.c_[np.cos(angles), np.sin(angles)]
    holes = [400 * SQUARE + [1000 * i, 1000 * j] for i in range(5) for j in range(5)]
    shapes = [Polygon(gear.round(), 100, 4, holes=holes), Polygon(2 * SQUARE, 100, 4)]
    jt.io.save_gds(path, jt.Scene(shapes, GLASS), grid=1)
    assert max(x.size for x in gdstk.read_gds(path).top_level()[0].polygons) <= 4092
    assert_same(region(shapes), peer_region(path), 0)
    loaded = jt.io.load_gds(path, 100, 4)
    assert [len(x.holes) for x in loaded] == [25, 0]
    jt.io.save_gds(tmp_path / "again.gds", jt.Scene(loaded, GLASS))
    assert_same(region(shapes), peer_region(tmp_path / "again.gds"), 0)


def test_rings_and_sloped_walls_keep_their_areas(path):
    frame = Polygon(200 * SQUARE, 50, 4, [900, 0, 0], 0.4, [50 * SQUARE], np.pi / 4)
    jt.io.save_gds(
        path, jt.Scene([Ring([0, 100], 200, 50, 4, [[0, 0, 0], [0, 500, 0]]), frame], GLASS)
    )
    assert np.isclose(peer_region(path).area, np.pi * 7e4 + 15e4, rtol=3e-4)
    assert np.isclose(peer_region(path, 1).area, 5e4, rtol=1e-3)
    lines = jt.Scene([Ridge(300, 50, 4, [100, 0, 0])], GLASS, jt.Lattice(800, "x"))
    jt.io.save_gds(path, lines, repeat=(3, 5))
    boxes = [region([x]).bounds for x in jt.io.load_gds(path, 50, 4)]
    assert np.allclose(boxes, [(x - 50, -400, x + 250, 3600) for x in (0, 800, 1600)])


@pytest.mark.parametrize("lattice", [np.diag([640.0, 480]), [[0, 600], [640, 200]]])
def test_a_pattern_is_written_as_its_contour(path, lattice):
    # A disk of antialiased pixels, across the corner of the cell.
    fine = (np.indices((512, 384)) + 0.5) / np.reshape([512, 384], (2, 1, 1))
    offsets = (fine.transpose(1, 2, 0) - [0.1, 0.95] + 0.5) % 1 - 0.5
    density = (
        (np.linalg.norm(offsets @ lattice, axis=-1) < 150).reshape(32, 16, 24, 16).mean((1, 3))
    )
    jt.io.save_gds(path, jt.Scene([Pattern(density, 50, 4)], GLASS, lattice), repeat=(2, 2))
    disk = max((region([x]) for x in jt.io.load_gds(path, 50, 4)), key=shapely.area)
    # The mean radius holds to a fiftieth of a pixel of 20 nm.
    assert abs(np.sqrt(disk.area / np.pi) - 150) < 0.4
    radii = np.linalg.norm(np.array(disk.exterior.coords) - np.array([0.6, 0.45]) @ lattice, axis=1)
    assert abs(radii - 150).max() < 3


def test_small_features_of_a_pattern_keep_their_area(path):
    density = np.zeros((20, 12))
    density[2, 2] = density[5:7, 2:5] = density[10:, :] = 1
    density[14:16, 5:7] = 0
    jt.io.save_gds(path, jt.Scene([Pattern(density, 50, 4, [7, 0, 0], (2000, 600))], GLASS))
    parts = [region([x]) for x in jt.io.load_gds(path, 50, 4)]
    assert np.allclose(shapely.area(parts) / 5000, [1, 6, 116], rtol=3e-3)
    assert np.allclose(parts[2].bounds, (7, -300, 1007, 300))
    jt.io.save_gds(path, jt.Scene([Pattern([1, 0, 0, 1, 1], 50, 4)], GLASS, jt.Lattice(500, "x")))
    assert np.allclose(
        [region([x]).bounds[::2] for x in jt.io.load_gds(path, 50, 4)], [(-250, -150), (50, 250)]
    )


def test_a_huge_mask_is_refused_at_once(path):
    cells = [gdstk.Cell("0").add(gdstk.Polygon(FLAG))]
    for level in range(1, 1500):
        array = gdstk.Reference(cells[-1], columns=30000, rows=30000, spacing=(1, 1))
        cells.append(gdstk.Cell(str(level)).add(array))
    cells[-1].add(gdstk.Polygon(FLAG, layer=1))
    write(path, *cells)
    start = time.process_time()
    with pytest.raises(ValueError, match="limit is 100,000 polygons"):
        jt.io.load_gds(path, 1, 4)
    assert len(jt.io.load_gds(path, 1, 4, layer=1)) == 1
    assert time.process_time() - start < 5


def test_a_cut_or_damaged_file_gives_an_error(path):
    part = gdstk.Cell("PART").add(gdstk.Polygon(FLAG))
    part.add(gdstk.FlexPath([(1, 0), (1, 0.5)], 0.1, simple_path=True))
    array = gdstk.Reference(part, (0, 0), 1, 2, columns=2, rows=1, spacing=(9, 9))
    write(path, part, gdstk.Cell("TOP").add(array))
    whole = path.read_bytes()
    for size in range(len(whole)):
        path.write_bytes(whole[:size])
        with pytest.raises(ValueError, match="no whole GDSII file"):
            jt.io.load_gds(path, 1, 4)
    # The format has no checksum, so only damage to the head of a record is sure to show.
    place = 0
    while place < len(whole):
        for byte in range(place, place + 4):
            path.write_bytes(whole[:byte] + bytes([whole[byte] ^ 0x55]) + whole[byte + 1 :])
            with pytest.raises(ValueError, match="no whole GDSII file"):
                jt.io.load_gds(path, 1, 4)
        place += int.from_bytes(whole[place : place + 2])
    path.write_bytes(whole + bytes(2048))
    assert len(jt.io.load_gds(path, 1, 4)) == 4


def test_an_unclear_mask_is_refused_with_the_cause(path):
    first, second = (gdstk.Cell(name).add(gdstk.Polygon(FLAG)) for name in "AB")
    loop = gdstk.Cell("LOOP").add(gdstk.Reference("LOOP"))
    for cells, options, message in [
        ([first, second], {}, "give cell: one of 'A', 'B'"),
        ([first], {"cell": "C"}, "cell must be one of 'A'"),
        ([first], {"layer": 2}, r"layer 2 of the mask is empty.*\(0, 0\)"),
        ([first, loop], {}, "'LOOP' contains itself"),
        ([gdstk.Cell("TOP").add(gdstk.Reference("GONE"))], {}, "'GONE', which it does not hold"),
        ([gdstk.Cell("TOP").add(gdstk.Polygon(SQUARE[[0, 2, 1, 3]]))], {}, "crosses itself"),
    ]:
        write(path, *cells)
        with pytest.raises(ValueError, match=message):
            jt.io.load_gds(path, 1, 4, **options)
