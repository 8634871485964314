"""What lights a `Scene`."""

from jaxtreams._geometry import Dipole, GaussianBeam, PlaneWave

__all__ = ["Dipole", "GaussianBeam", "PlaneWave"]
