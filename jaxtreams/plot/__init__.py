"""Figures of concrete results (the extra `plot`). Each function takes and returns an `Axes`."""

from jaxtreams.plot._curves import bands, far_field, spectrum
from jaxtreams.plot._maps import field_map, geometry, tmatrix
from jaxtreams.plot._scene import scene

__all__ = ["bands", "far_field", "field_map", "geometry", "scene", "spectrum", "tmatrix"]
