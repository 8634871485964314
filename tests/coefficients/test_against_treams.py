import numpy as np
from helpers import like_treams, stack

L, M = np.array([1, 2, 2, 3])[:, None], np.array([1, 0, -2, 1])[:, None]
POL, QOL = np.array([0, 1, 1, 0])[:, None], np.array([0, 1])
TYPES = "helicity", "parity"


def media(p):
    return (
        stack(4 + p[0] + 1j * p[1], 2, 1.5),
        stack(1 + 0.2 * p[2], 1.2, 1),
        stack(0.2 * p[3], 0.1j, 0.05),
    )


@like_treams(6)
def test_mie_coefficients(library, p):
    radii = stack(0.5 + p[4], 2.0)
    return [
        library.coeffs.mie(L[:, 0], radii, *media(p)),
        library.coeffs.mie_cyl(1.7 * p[5], M[:, 0], 1.1, radii, *media(p)),
    ]


@like_treams(4)
def test_fresnel_coefficients_and_helpers(library, p):
    misc, ks = library.misc, stack([1 + p[0], 1.3], [2 + 0.2j * p[1], 2.2])
    modes = [1, 1, 2, 2], [0, 0, 1, 1], [1, 0, 1, 0]
    b = np.array([[1.0, 0.2], [0.1, 1.3]])
    return [
        library.coeffs.fresnel(ks, misc.wave_vec_z(1.2 * p[2], 0.9, ks), stack(0.8, p[3] + 0.1j)),
        misc.refractive_index(2 + 1j * p[0], 1 + p[1], 0.1 * p[2]),
        [
            misc.basischange(np.array(modes)),
            misc.pickmodes(np.array(modes), np.array(modes)[:, 1:]),
        ],
        misc.firstbrillouin1d(5 * p[0], 1.2),
        misc.firstbrillouin2d(stack(p[0] + 0.5, p[1]), b),
        misc.firstbrillouin3d(stack(p[0] + 0.5, p[1], -0.2), np.diag([1.0, 1.3, 0.9])),
    ]


@like_treams(4)
def test_spherical_coefficients(library, p):
    sw, modes, k = library.sw, (L, M, POL, 2, 1, QOL), 1.5 + p[0] + 0.1j
    return [
        sw.rotate(*modes, p[1], 3 * p[2], p[3]),
        sw.translate(*modes, k, 3 * p[2], p[3], "helicity"),
        sw.translate(*modes, k, 3 * p[2], p[3], "parity", False),
        [sw.periodic_to_pw(p[1], p[2], -k, QOL, L, M, POL, 1 + p[3], kind) for kind in TYPES],
        [sw.periodic_to_cw(p[1], 1, QOL, L, M, POL, k, 1 + p[3], kind) for kind in TYPES],
    ]


@like_treams(4)
def test_cylindrical_coefficients(library, p):
    cw, modes, k = library.cw, (p[1], M, POL, p[1], 1, QOL), 1.5 + p[0] + 0.1j
    return [
        cw.rotate(*modes, p[2]),
        [cw.translate(*modes, k, p[2], p[3], singular) for singular in (True, False)],
        [cw.to_sw(L, M, POL, p[1], 1, QOL, k, kind) for kind in TYPES],
        cw.periodic_to_pw(p[2], -k, p[1], POL, p[1], M, QOL, 1 + p[3]),
    ]


@like_treams(4)
def test_plane_wave_coefficients(library, p):
    pw, k = library.pw, (p[0] - 0.4, p[1], p[2])
    return [
        pw.translate(*k, p[3], 0.2, 0.3),
        [pw.to_sw(L, M, POL, *k, QOL, kind) for kind in TYPES],
        pw.to_cw(k[2], M, POL, *k, QOL),
        [pw.permute_xyz(*k, POL, QOL, "helicity"), pw.permute_xyz(*k, POL, QOL, "parity", True)],
    ]


@like_treams(4)
def test_periodic_translations(library, p):
    ks, origins = stack(1.5 + p[0], 1.9 + 0.1j), stack([0, 0, 0], [0.3, 0.2 + 0.3 * p[1], 0.2])
    spherical = np.array([[0, 0, 1, 1], [1, 1, 2, 1], [0, 1, -1, 1], [1, 0, 1, 0]])
    cylindrical = [0, 0, 1, 1], np.full(4, 0.2), [0, 1, -1, 1], [1, 0, 1, 0]
    cell = stack([1.7, 0.3 * p[3]], [0, 1.8])
    return [
        library.sw.translate_periodic(ks, stack(p[2], 0.1), cell, origins, spherical, eta=0.8),
        library.cw.translate_periodic(ks, p[2], 1.5 + p[3], origins, cylindrical, eta=0.8),
    ]
