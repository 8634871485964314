"""Helicity is the sign in curl E = ±k E, and so in Z₀H = ∓i n E."""

import jax
import numpy as np
import pytest
import treams
from helpers import assert_close, quietly
from scene_helpers import K633, SILICA

import jaxtreams as jt
from jaxtreams.sources import GaussianBeam, PlaneWave

LATTICE = jt.Lattice.square(300)
GLASS = jt.Scene([], SILICA, LATTICE)


@pytest.mark.parametrize("side", ["below", "above"])
@pytest.mark.parametrize(("pol", "sign"), [("+", 1), ("-", -1)])
def test_waves_and_beams_have_the_helicity_that_they_name(pol, sign, side):
    empty, point = jt.Scene([], jt.Layers([2.25])), [30.0, -50, 80]
    for source in PlaneWave(0.4, 1, pol, side), GaussianBeam(900, theta=0.2, pol=pol, side=side):
        light = empty.solve(K633, source)
        assert_close(light.hfield(point), -1.5j * sign * light.efield(point), 1e-9)


@pytest.mark.parametrize(("side", "other"), [("below", "above"), ("above", "below")])
def test_glass_passes_the_helicity_and_reflects_the_opposite_one(side, other):
    light, r = GLASS.solve(K633, PlaneWave(pol="+", side=side)), 0.45 / 2.45
    shares = [light.power((0, 0), way, pol) for way in (other, side) for pol in "+-p"]
    assert_close(np.array(shares), np.array([1 - r * r, 0, (1 - r * r) / 2, 0, r * r, r * r / 2]))
    assert_close(abs(light.jones((0, 0), side, "helicity")), r * (1 - np.eye(2)))


def test_chiral_spheres_send_each_helicity_into_the_orders_as_in_treams():
    material, kpar, pitch = (4 + 0.1j, 1, 0.3), K633 * np.sin(0.3) * np.array([0.6, 0.8]), 700
    lattice = treams.Lattice.square(pitch)
    sphere = treams.TMatrix.sphere(2, K633, 120, [material, 1])
    ports = treams.PlaneWaveBasisByComp.diffr_orders(kpar, lattice, 0.02)
    array = quietly(lambda: sphere.latticeinteraction.solve(lattice, kpar))
    theirs = quietly(treams.SMatrices.from_array, array, ports)
    particle = jt.shapes.Particle(jt.TMatrix.sphere(2, K633, 120, [material, 1]), [0, 0, 0])
    scene = jt.Scene([particle], jt.Layers([1]), jt.Lattice.square(pitch))
    light = scene.solve(K633, [PlaneWave(0.3, np.arctan2(0.8, 0.6), pol) for pol in "+-"])

    def port(order, helicity):
        kx, ky = kpar + 2 * np.pi / pitch * np.array(order)
        here = np.isclose(ports.kx, kx) & np.isclose(ports.ky, ky) & (ports.pol == helicity)
        return np.flatnonzero(here)[0], np.sqrt(K633**2 - kx**2 - ky**2)

    for order in (0, 0), (-1, 0):
        for way, side in enumerate(["above", "below"]):
            rows, columns = ([port(x, pol)[0] for pol in (1, 0)] for x in (order, (0, 0)))
            expected = abs(np.asarray(theirs[way, 0])[np.ix_(rows, columns)])
            assert_close(abs(light.jones(order, side, "helicity")[0]), expected, 1e-7)
            powers = np.array([light.power(order, side, pol) for pol in "+-"])
            assert_close(powers, expected**2 * port(order, 0)[1] / port((0, 0), 0)[1], 1e-7)


def test_the_polarisations_add_up_in_an_absorbing_half_space_and_trace():
    def shares(theta):
        light = scene.solve(K633, PlaneWave(theta, 0, "-"), resolution)
        return jax.numpy.stack([light.power((0, 0), "above", pol) for pol in (None, *"ps+-")])

    scene = jt.Scene([], jt.Layers([1, 4 + 1j]), LATTICE)
    resolution = scene.resolution(K633)
    total, p, s, plus, minus = plain = shares(1.0)
    assert_close([p + s, plus + minus], [total, total], 1e-12)
    value, slope = jax.jit(lambda x: jax.jvp(shares, (x,), (1.0,)))(1.0)
    assert_close([value, slope], [plain, (shares(1 + 1e-5) - shares(1 - 1e-5)) / 2e-5], 1e-7)


def test_a_wide_beam_has_the_helicities_of_its_plane_wave():
    wave = GLASS.solve(K633, PlaneWave(0.7, pol="+", side="above"))
    beam = GLASS.solve(K633, GaussianBeam(3e4, theta=0.7, pol="+", side="above"))
    for side in "above", "below":
        shares = [np.array([x.power((0, 0), side, pol) for pol in "+-"]) for x in (beam, wave)]
        assert_close(*shares, 1e-3)
    with pytest.raises(ValueError, match="own plane of incidence"):
        beam.power((0, 0), "above", "p")


def test_a_crystal_keeps_the_helicity_along_its_axis_only():
    scene = jt.Scene([], jt.Layers([1, jt.materials.Anisotropic([4, 4, 3])]), LATTICE)
    assert_close(scene.solve(K633, PlaneWave(pol="+")).power((0, 0), "above", "+"), 8 / 9)
    with pytest.raises(ValueError, match="only along z"):
        scene.solve(K633, PlaneWave(0.3, pol="+")).power((0, 0), "above", "+")


def test_bad_names_are_explained():
    light = GLASS.solve(K633, PlaneWave())
    for call in lambda: PlaneWave(pol="lcp"), lambda: light.power((0, 0), "above", "RCP"):
        with pytest.raises(ValueError, match=r"two opposite conventions.*IEEE"):
            call()
    with pytest.raises(ValueError, match="pol must be"):
        light.power((0, 0), "above", [1, 0])
    with pytest.raises(ValueError, match="basis must be"):
        light.jones((0, 0), "above", "circular")
