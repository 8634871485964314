"""Concrete regions of the plane, for masks and drawings. Only these import shapely."""

from jaxtreams._regions.islands import islands_of, polygons_in, region_within, rings_of
from jaxtreams._regions.keyholes import without_holes
