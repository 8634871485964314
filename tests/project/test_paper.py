"""What the treams paper shows, on inputs of our own, runs with only the import changed."""

import numpy as np
import pytest
import treams
from helpers import assert_close, quietly

import jaxtreams as jt


def operator_on_any_object_with_a_basis(library):
    class Diagonal:
        basis = library.SphericalWaveBasis.default(1)

        def __array__(self):
            return np.diag(np.arange(6.0))

    turn = library.Rotate(0.4, 1.1)
    return [turn @ Diagonal() @ turn.inv]


def annotations_of_the_whole_and_of_each_axis(library):
    entries, vector = [[2, -1], [0.5, 7]], [3, 1]
    whole, each = (library.PhysicsArray(entries, k0=k0) for k0 in (0.7, (0.7, 2.5)))
    clash = library.PhysicsArray(vector, k0=0.7) + library.PhysicsArray(vector, k0=2.5)
    return [whole, whole + vector, each, each + vector, each @ vector, clash]


def plane_wave_on_a_coated_sphere(library):
    media = [library.Material(epsilon=6, kappa=0.2), library.Material(epsilon=1.5 + 0.3j), 1]
    tm = library.TMatrix.sphere(lmax=2, k0=2.0, radii=[0.2, 0.3], materials=media)
    wave = library.plane_wave([0, 0.6, 0.8], [1, 0, 0])
    return [(tm @ library.Expand(basis=wave.basis).inv) @ wave]


@pytest.mark.filterwarnings("ignore:.*overwriting key")
@pytest.mark.parametrize(
    "listing",
    [
        operator_on_any_object_with_a_basis,
        annotations_of_the_whole_and_of_each_axis,
        plane_wave_on_a_coated_sphere,
    ],
)
def test_listings(listing):
    ours, theirs = (quietly(listing, library) for library in (jt, treams))
    assert_close(ours, theirs, atol=1e-15)
    assert [x.k0 for x in ours] == [x.k0 for x in theirs]


def test_a_lattice_of_two_turned_spheroids():
    particle = jt.TMatrix.spheroid(2, 2 * np.pi / 1500, 170, 240, [12.25, 1], "parity")

    def transmissions(library):
        tm = library.TMatrix(np.asarray(particle), k0=particle.k0, poltype="parity")
        pair = [tm.rotate(angle, np.pi / 2) for angle in (0.6, -0.6)]
        cell = library.TMatrix.cluster(pair, [[0, -250, 0], [0, 250, 0]])
        ports = library.PlaneWaveBasisByComp.default([0, 0])
        layer = library.SMatrices.from_array(
            cell.latticeinteraction.solve([500, 1000], [0, 0]), ports
        )
        medium = {"k0": tm.k0, "basis": ports, "material": 1, "poltype": "parity"}
        return [layer.tr(library.plane_wave([0, 0], e, **medium)) for e in ([1, 0, 0], [0, 1, 0])]

    assert_close(transmissions(jt), quietly(transmissions, treams))
