"""Warnings are errors here, so each test also shows that the slip is named before any solve."""

import numpy as np
import pytest

import jaxtreams as jt
from jaxtreams.shapes import Cuboid, Cylinder
from jaxtreams.sources import GaussianBeam, PlaneWave

K0, BASE = 2 * np.pi / 633, [0, 0, 0]


def solve(shape=None, glass=1.45**2, k0=K0, source=None):
    shape = shape or Cylinder(100, 600, 5.76, base=BASE)
    return jt.Scene([shape], jt.Layers([glass, 1])).solve(k0, source or PlaneWave())


@pytest.mark.parametrize(
    ("slip", "kind", "message"),
    [
        ({"k0": 633}, ValueError, "not the wavelength"),
        ({"k0": 2 * np.pi / 0.633}, ValueError, "µm"),
        ({"shape": Cylinder(0.1, 0.6, 5.76, base=BASE)}, jt.ValidityWarning, "only 0.0009 wave"),
        ({"shape": Cylinder(100, 0.6, 5.76, base=BASE)}, jt.ValidityWarning, "µm"),
        ({"source": GaussianBeam(2)}, jt.ValidityWarning, "waist"),
        ({"glass": 1.45}, jt.ValidityWarning, "index of glass"),
        ({"shape": Cylinder(50, 30, 0.2 + 3j, base=BASE)}, jt.ValidityWarning, "index of a metal"),
        ({"shape": Cuboid(90, 50, 90, 4, base=BASE, angle=45)}, jt.ValidityWarning, "degrees"),
        ({"source": PlaneWave(0.1, 90)}, jt.ValidityWarning, "degrees"),
        ({"glass": jt.materials.Drude}, TypeError, "Drude itself"),
        ({"glass": jt.materials.named}, TypeError, "named itself"),
    ],
)
def test_a_slip_is_named(slip, kind, message):
    with pytest.raises(kind, match=message):
        solve(**slip)
