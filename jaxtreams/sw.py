"""Coefficients of spherical waves. All broadcast; mode indices and `poltype` are static.

A polarisation index is 0 for negative helicity or TE, and 1 for positive helicity or TM.
"""

from jaxtreams._elementwise.sw import (
    periodic_to_cw,
    periodic_to_pw,
    rotate,
    translate,
    translate_periodic,
)

__all__ = ["periodic_to_cw", "periodic_to_pw", "rotate", "translate", "translate_periodic"]
