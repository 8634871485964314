"""Small helpers: refractive indices, selection of modes and Brillouin zones."""

from jaxtreams._elementwise.misc import (
    basischange,
    firstbrillouin1d,
    firstbrillouin2d,
    firstbrillouin3d,
    pickmodes,
    refractive_index,
    wave_vec_z,
)

__all__ = [
    "basischange",
    "firstbrillouin1d",
    "firstbrillouin2d",
    "firstbrillouin3d",
    "pickmodes",
    "refractive_index",
    "wave_vec_z",
]
