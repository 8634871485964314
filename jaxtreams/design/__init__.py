"""Inverse design: bounded parameters, free forms, gaps, and one driver (the extra `design`)."""

from jaxtreams.design._bounded import Bounded
from jaxtreams.design._driver import Design, optimize
from jaxtreams.design._free_form import FreeForm
from jaxtreams.design._gaps import gaps, smallest_gap

__all__ = ["Bounded", "Design", "FreeForm", "gaps", "optimize", "smallest_gap"]
