import numpy as np
import pytest
import treams
from helpers import assert_close, like_treams, quietly, stack

import jaxtreams as jt


@like_treams(4)
def test_materials(library, p):
    material = library.Material(2 + p[0] + 0.2j, 1 + p[1], 0.2 * p[2])
    return [
        [material.n, material.nmp, material.impedance, material.ks(p[3]), material()],
        material.kzs(1.3, p[3], 2.0, np.array([0, 1])),
        material.krhos(1.3, 3 * p[3], np.array([0, 1])),
        library.Material.from_n(1 + p[0], p[1], p[2])(),
        library.Material.from_nmp((1 + p[0], 1 + p[1]), p[2])(),
        [material.ischiral, material.isreal],
    ]


@like_treams(3)
def test_lattices(library, p):
    cls, (a, b, c) = library.Lattice, 1 + p
    lattices = [
        *(cls.square(a), cls.cubic(a), cls.rectangular(a, b, "yz"), cls.orthorhombic(a, b, c)),
        *(cls.hexagonal(a), cls.hexagonal(a, b), cls(a), cls(stack([a, 0.2], [c, -b]))),
        *(cls.orthorhombic(a, b, c).permute(), cls(cls.orthorhombic(a, b, c), "zx")),
        *(cls(a, "x") | cls(b, "y"), cls.rectangular(a, b) & cls.rectangular(b, c, "yz")),
    ]
    return [[x[...], x.volume, x.reciprocal, x.dim] for x in lattices]


@like_treams(3)
def test_plane_wave_bases(library, p):
    medium = library.Material(2 + p[2], 1, 0.1)
    ports = library.PlaneWaveBasisByComp.diffr_orders(
        [p[0], p[1]], library.Lattice.hexagonal(3), 2.5
    )
    waves = library.PlaneWaveBasisByUnitVector.default(stack([p[0], p[1], 1], [1, 0, p[2]]))
    return [
        [
            ports.kx,
            ports.ky,
            ports.pol,
            ports.kvecs(1.3, medium, "down"),
            ports.permute().kvecs(1.3),
        ],
        [ports.byunitvector(1.3, medium).xyzs, ports[2:6][()]],
        [waves.xyzs, waves.kvecs(1.3, medium), waves.permute().xyzs, waves.bycomp(1.3)[()]],
    ]


@like_treams(2)
def test_local_bases(library, p):
    sw, cw = library.SphericalWaveBasis, library.CylindricalWaveBasis
    positions = stack([0, 0, 0], [p[0], 1, 2])
    return [
        [sw.default(2, 2, positions).plms, sw.default(2, 2, positions).positions, sw.ebcm(3).lms],
        [sw.defaultdim(3, 2), sw.defaultlmax(60, 2), cw.defaultdim(2, 3), cw.defaultmmax(28, 2)],
        cw.default(stack(p[0], -p[1]), 1, 2, positions).pzms,
        cw.diffr_orders(p[1], 1, 2.0, 7).zms,
    ]


def test_bases_are_ordered_sets():
    def case(library):
        a, b = (
            library.SphericalWaveBasis.default(2),
            library.SphericalWaveBasis([[1, 0, 1], [3, 1, 0]]),
        )
        return [
            a.index((0, 2, -1, 0)),
            a.count(b[0]),
            b[1] in a,
            len(a | b),
            len(a & b),
            len(a - b),
            a[:6] <= a,
            a == b,
            a.isglobal,
            a.isdisjoint(b),
        ]

    assert case(jt) == case(treams)


def test_wave_vectors_combine():
    def case(library):
        a, b = library.WaveVector([1, 2]), library.WaveVector([2, 3], "yz")
        results = a & b, a | b, a.permute(), library.WaveVector(4, "x")
        return [np.nan_to_num(list(x), nan=-1) for x in results] + [a.isdisjoint(b), (a & b) <= a]

    assert_close(case(jt), case(treams))


OPERATIONS = [
    *("a + 1", "2 * a - a", "a / (a + 1)", "a ** 2", "-a", "abs(a)", "a > 2", "np.exp(a)"),
    *("a.T", "a.conjugate()", "a.real", "a[0]", "a[:, 1:]", "a[[0, 1]]", "a[..., None]"),
    *(
        "a @ a.T",
        "a @ v",
        "a.sum(0)",
        "a.max(1)",
        "a.prod(axis=1)",
        "a.cumsum(1)",
        "a.swapaxes(0, 1)",
    ),
    *(
        "np.add.reduce(a)",
        "np.multiply.outer(v, v)",
        "np.add.accumulate(a)",
        "np.tril(a)",
        "np.diag(v)",
    ),
    *("np.linalg.solve(a @ a.T, a)", "np.linalg.lstsq(a.T, v, rcond=None)[0]"),
    *("np.any(a, axis=1, keepdims=True)", "a.any(1, where=[True, False, True])", "a[:1].cumsum()"),
    *("np.diag(a[:, :2])", "np.add(a, 1, dtype=complex)", "a.astype(int) << 1", "divmod(a, 2)[0]"),
    *("a[True]", "type(a)(a, unit=(3,))"),
]


@pytest.mark.parametrize("operation", OPERATIONS)
def test_annotations_follow_the_operation(operation):
    def case(library):
        a = library.util.AnnotatedArray([[1.0, 2, 3], [4, 5, 7]], ({"row": 1}, {"column": 2}))
        v = library.util.AnnotatedArray([1.0, 0, 2], ({"column": 2},))
        result = eval(operation, {"a": a, "v": v, "np": np})
        return np.asarray(result), [dict(axis) for axis in result.ann]

    ours, theirs = case(jt), quietly(case, treams)
    assert_close(ours[0], theirs[0], 1e-12)
    assert ours[1] == theirs[1]
