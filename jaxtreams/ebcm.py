"""The extended boundary condition method; `TMatrix.axisymmetric` is the short way to it."""

from jaxtreams._elementwise.ebcm import qmat

__all__ = ["qmat"]
