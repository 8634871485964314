"""Figures of concrete results (the extra `plot`). Each function takes and returns an `Axes`."""

from jaxtreams.plot._curves import bands, far_field, spectrum
from jaxtreams.plot._maps import field_map, geometry, tmatrix

__all__ = ["bands", "far_field", "field_map", "geometry", "spectrum", "tmatrix"]
