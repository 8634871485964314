"""Special functions. All broadcast over their arguments; integer indices are static."""

from jaxtreams.special._bessel import hankel1, hankel1_d, hankel2, hankel2_d, jv, jv_d, yv, yv_d, spherical_hankel1, spherical_hankel1_d, spherical_hankel2, spherical_hankel2_d, spherical_jn, spherical_jn_d, spherical_yn, spherical_yn_d
from jaxtreams.special._coordinates import car2cyl, car2pol, car2sph, cyl2car, cyl2sph, pol2car, sph2car, sph2cyl, vcar2cyl, vcar2pol, vcar2sph, vcyl2car, vcyl2sph, vpol2car, vsph2car, vsph2cyl
from jaxtreams.special._gamma import incgamma
from jaxtreams.special._incomplete_bessel import intkambe
from jaxtreams.special._legendre import lpmv, pi_fun, tau_fun, sph_harm, vsh_X, vsh_Y, vsh_Z
from jaxtreams.special._translation import tl_vcw, tl_vcw_r, tl_vsw_A, tl_vsw_B, tl_vsw_rA, tl_vsw_rB
from jaxtreams.special._vector_waves import vcw_A, vcw_M, vcw_N, vcw_rA, vcw_rM, vcw_rN, vpw_A, vpw_M, vpw_N, vsw_A, vsw_M, vsw_N, vsw_rA, vsw_rM, vsw_rN
from jaxtreams.special._wigner import wigner3j, wignerd, wignersmalld

__all__ = ["car2cyl", "car2pol", "car2sph", "cyl2car", "cyl2sph", "hankel1", "hankel1_d", "hankel2", "hankel2_d", "incgamma", "intkambe", "jv", "jv_d", "lpmv", "pi_fun", "pol2car", "sph2car", "sph2cyl", "sph_harm", "spherical_hankel1", "spherical_hankel1_d", "spherical_hankel2", "spherical_hankel2_d", "spherical_jn", "spherical_jn_d", "spherical_yn", "spherical_yn_d", "tau_fun", "tl_vcw", "tl_vcw_r", "tl_vsw_A", "tl_vsw_B", "tl_vsw_rA", "tl_vsw_rB", "vcar2cyl", "vcar2pol", "vcar2sph", "vcw_A", "vcw_M", "vcw_N", "vcw_rA", "vcw_rM", "vcw_rN", "vcyl2car", "vcyl2sph", "vpol2car", "vpw_A", "vpw_M", "vpw_N", "vsh_X", "vsh_Y", "vsh_Z", "vsph2car", "vsph2cyl", "vsw_A", "vsw_M", "vsw_N", "vsw_rA", "vsw_rM", "vsw_rN", "wigner3j", "wignerd", "wignersmalld", "yv", "yv_d"]
