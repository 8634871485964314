"""Dispersive materials. Calling a model with `k0` gives a `Material`."""

from jaxtreams._geometry import Anisotropic
from jaxtreams.materials._load import load
from jaxtreams.materials._models import Condon, Drude, Lorentz, Model, Sellmeier
from jaxtreams.materials._named import named

__all__ = ["Anisotropic", "Condon", "Drude", "Lorentz", "Model", "Sellmeier", "load", "named"]
