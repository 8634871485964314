"""Coefficients of plane waves. All broadcast; mode indices and `poltype` are static.

A polarisation index is 0 for negative helicity or TE, and 1 for positive helicity or TM.
"""

from jaxtreams._elementwise.pw import permute_xyz, to_cw, to_sw
from jaxtreams.special._inner import plane_phase as translate

__all__ = ["permute_xyz", "to_cw", "to_sw", "translate"]
