"""Solutions of (1 − TC)p = Ta, and their derivatives. A new kind derives from `Solver`."""

from jaxtreams._solvers.direct import Direct, Solved
from jaxtreams._solvers.effective_medium import effective_medium
from jaxtreams._solvers.gmres import gmres
from jaxtreams._solvers.iterative import Iterative, strengths_of
from jaxtreams._solvers.solver import Inverse, Outcome, Product, Solver

__all__ = [
    "Direct",
    "Inverse",
    "Iterative",
    "Outcome",
    "Product",
    "Solved",
    "Solver",
    "effective_medium",
    "gmres",
    "strengths_of",
]
