"""What lights a `Scene`."""

from jaxtreams._scenes import Dipole, GaussianBeam, PlaneWave

__all__ = ["Dipole", "GaussianBeam", "PlaneWave"]
