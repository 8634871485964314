"""Inverse design: bounded parameters, gaps, and one driver (the extra `design`)."""

from jaxtreams.design._bounded import Bounded
from jaxtreams.design._driver import Design, optimize
from jaxtreams.design._gaps import gaps, smallest_gap

__all__ = ["Bounded", "Design", "gaps", "optimize", "smallest_gap"]
