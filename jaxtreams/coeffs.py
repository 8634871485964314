"""Mie and Fresnel coefficients in helicity modes; index 0 is negative helicity.

All broadcast over their leading axes, and the first index of a result is the outgoing wave.
"""

from jaxtreams._elementwise.coeffs import fresnel, mie, mie_cyl

__all__ = ["fresnel", "mie", "mie_cyl"]
