"""Coefficients of cylindrical waves. All broadcast; mode indices and `poltype` are static.

A polarisation index is 0 for negative helicity or TE, and 1 for positive helicity or TM.
"""

from jaxtreams._elementwise.cw import periodic_to_pw, rotate, to_sw, translate, translate_periodic

__all__ = ["periodic_to_pw", "rotate", "to_sw", "translate", "translate_periodic"]
