"""T-matrix files in the tmat.h5 format (Asadova et al., JQSRT 333, 109310, 2025), and masks."""

from jaxtreams._foundation.units import FREQUENCIES, INVLENGTHS, LENGTHS
from jaxtreams.io._gds import save_gds
from jaxtreams.io._gds_load import load_gds
from jaxtreams.io._interpolate import interpolate
from jaxtreams.io._load import load_hdf5
from jaxtreams.io._mesh import mesh_spheres
from jaxtreams.io._save import save_hdf5

__all__ = [
    "FREQUENCIES",
    "INVLENGTHS",
    "LENGTHS",
    "interpolate",
    "load_gds",
    "load_hdf5",
    "mesh_spheres",
    "save_gds",
    "save_hdf5",
]
