import numpy as np
from helpers import like_treams, stack

L = np.array([1, 2, 3, 4])[:, None]
M = np.array([-1, 0, 1, 1])[:, None] * np.array([1, 1, 3, 2])[:, None]
POL = np.array([0, 1, 1, 0])[:, None]


def call(library, names, *args):
    return [getattr(library.special, name)(*args) for name in names.split()]


@like_treams(2)
def test_spherical_bessel_functions(library, p):
    names = "spherical_jn spherical_yn spherical_hankel1 spherical_hankel2"
    z = (0.5 + 6 * p[0] + 4j * (p[1] - 0.5)) * np.array([1, 2])
    return call(library, names + " " + names.replace(" ", "_d ") + "_d", L, z)


@like_treams(2)
def test_cylindrical_bessel_functions(library, p):
    z = (0.5 + 6 * p[0] + 4j * (p[1] - 0.5)) * np.array([1, 2])
    return call(library, "jv yv hankel1 hankel2 jv_d yv_d hankel1_d hankel2_d", M, z)


@like_treams(3)
def test_angular_functions(library, p):
    theta, special = 3 * p[0] * np.array([1, 0.5]), library.special
    return [
        special.lpmv(M, L, p[0] + 0.3j * p[1]),
        call(library, "pi_fun tau_fun", L, M, p[0] + 0.3j * p[1]),
        special.sph_harm(M, L, p[1], theta),
        call(library, "vsh_X vsh_Y vsh_Z", L, M, theta, p[1]),
        special.wignersmalld(L, M, 1, theta),
        special.wignerd(L, M, -1, p[1], theta, p[2]),
        special.wigner3j(L, 3, 4, M, 1, -1 - M),
    ]


@like_treams(3)
def test_integrals_of_the_ewald_sums(library, p):
    z = 0.2 + 2 * p[0] + 1j * (p[1] - 0.4)
    return [
        library.special.incgamma(np.array([-2.5, -1, 0, 0.5, 1.5, 2]), z),
        library.special.intkambe(np.arange(-4, 4), 1 + p[0] + 0.2j * p[1], 0.6 + p[2]),
    ]


@like_treams(4)
def test_spherical_waves(library, p):
    args = L, M, 1 + 3 * p[0] + 1j * p[1], 3 * p[2], 6 * p[3]
    return call(library, "vsw_M vsw_N vsw_rM vsw_rN", *args) + call(
        library, "vsw_A vsw_rA", *args, POL
    )


@like_treams(5)
def test_cylindrical_waves(library, p):
    args, k = (p[0], M, 1 + 3 * p[1] + 0.2j, 6 * p[2], p[3]), 1 + p[4] + 0.1j
    return [
        call(library, "vcw_M vcw_rM", *args),
        call(library, "vcw_N vcw_rN", *args, k),
        call(library, "vcw_A vcw_rA", *args, k, POL),
        call(library, "tl_vcw tl_vcw_r", p[0], 1, *args),
    ]


@like_treams(6)
def test_plane_waves(library, p):
    args = p[0] - 0.4, p[1], p[2] + 0.1j, p[3], p[4], p[5]
    return call(library, "vpw_M vpw_N", *args) + call(library, "vpw_A", *args, POL)


@like_treams(4)
def test_translation_coefficients(library, p):
    args = L, M, np.array([1, 3]), np.array([1, -2]), 1 + 3 * p[0] + 1j * p[1], 3 * p[2], 6 * p[3]
    return call(library, "tl_vsw_A tl_vsw_B tl_vsw_rA tl_vsw_rB", *args)


@like_treams(4)
def test_coordinates(library, p):
    r, v = stack(p[0], 3 * p[1], p[2] - 0.4), stack(p[3], 1j * p[3], 0.4 + 0j * p[3])
    names = "car2cyl car2sph cyl2car cyl2sph sph2car sph2cyl"
    return [
        call(library, names, r),
        call(library, "v" + names.replace(" ", " v"), v, r),
        call(library, "car2pol pol2car", r[:2]),
        call(library, "vcar2pol vpol2car", v[:2], r[:2]),
    ]
