"""Layers that are uniaxial along z, against closed forms and integrals on the real axis."""

import jax
import numpy as np
import pytest
import scipy
from scene_helpers import K633, ORIGIN, assert_gradient_matches_differences, solved

import jaxtreams as jt
from jaxtreams.sources import Dipole, GaussianBeam, PlaneWave

CELL = jt.Lattice.square(300)
SUBSTRATE, COVER, CORE = (3, 2.2), (1.2, 1.9), (5.2, 4.4)
"""Each is ε across z and along it."""
TYPE_I, TYPE_II = (4 + 0.1j, -6 + 0.3j), (-4 + 0.2j, 12 + 0.3j)


def layers_of(media, thicknesses=()):
    materials = [jt.materials.Anisotropic([x[0], *x]) if isinstance(x, tuple) else x for x in media]
    return jt.Layers(materials, thicknesses)


def pairs_of(media):
    return [x if isinstance(x, tuple) else (x, x) for x in media]


def fresnel(media, thicknesses, s, pol):
    """By characteristic matrices at k = s·k0: r and t of H_y for p and of E_y for s, and the
    ratios of the other tangential field to those in the two half-spaces."""
    normals, ratios = [], []
    for across, along in pairs_of(media):
        kz = np.sqrt(across - s * s * (across / along if pol == "p" else 1) + 0j)
        normals.append(kz if kz.imag >= 0 else -kz)
        ratios.append(normals[-1] / (across if pol == "p" else 1))
    fields = np.array([1, ratios[-1]])
    for kz, y, d in zip(normals[-2:0:-1], ratios[-2:0:-1], thicknesses[::-1], strict=True):
        cos, sin = np.cos(K633 * kz * d), np.sin(K633 * kz * d)
        fields = np.array([[cos, -1j * sin / y], [-1j * y * sin, cos]]) @ fields
    forward, backward = (fields[0] + np.array([1, -1]) * fields[1] / ratios[0]) / 2
    return backward / forward, 1 / forward, ratios[0], ratios[-1]


@pytest.mark.parametrize("film", [CORE, TYPE_I, TYPE_II, (4, -6), (-9 + 1j, -3 + 1j)])
def test_films_between_crystals_follow_the_closed_form(film):
    media, s = [SUBSTRATE, film, 2.1, COVER], np.sqrt(3) * np.sin(0.6)
    waves = [PlaneWave(0.6, 0.4, pol) for pol in ("p", "s", [1, 1j])]
    solution = jt.Scene([], layers_of(media, [60, 90]), CELL).solve(K633, waves)
    powers, given = [], []
    for i, pol in enumerate("ps"):
        r, t, first, last = fresnel(media, [60, 90], s, pol)
        # |E| over H_y, from E_x and E_z.
        lengths = [
            np.hypot(y.real, s / x[1]) if pol == "p" else 1
            for y, x in ((first, SUBSTRATE), (last, COVER))
        ]
        back = np.exp(-150j * K633 * last * (COVER[0] if pol == "p" else 1))
        jones = solution.jones((0, 0), "above")[0, i, i]
        np.testing.assert_allclose(jones, t * back * lengths[1] / lengths[0], 1e-10)
        powers.append([abs(r) ** 2, abs(t) ** 2 * last.real / first.real])
        given.append(first.real / lengths[0] ** 2)
    powers.append(np.average(powers, 0, given))
    np.testing.assert_allclose(np.c_[solution.reflection, solution.transmission], powers, 1e-10)


def test_fields_in_crystals_are_continuous_and_solve_maxwells_equations():
    media, edges = [SUBSTRATE, TYPE_I, 1], [0, 60]
    scene = jt.Scene(jt.shapes.Sphere(60, 6, [0, 0, 200]), layers_of(media, [60]))
    solution = solved(scene, K633, PlaneWave(0.6, 0.4, [1, 1j]), 1e-5)
    points = np.array([[[40, 30, z - 1e-6], [40, 30, z + 1e-6]] for z in edges])
    scale = np.array([[[[1, 1, pairs_of(media)[i + j][1]] for j in (0, 1)] for i in (0, 1)]])[0]
    for field in solution.efield(points) * scale, solution.hfield(points):
        np.testing.assert_allclose(field[:, 0], field[:, 1], atol=2e-5)
    for z, (across, along) in (-50, SUBSTRATE), (30, TYPE_I):
        centre, steps = np.array([40, 30, z]), 0.05 * np.eye(3)
        ahead, behind = solution.hfield(np.stack([centre + steps, centre - steps]))
        curl = np.cross(np.eye(3), (ahead - behind) / 0.1).sum(0)
        displacement = solution.efield(centre) * np.array([across, across, along])
        np.testing.assert_allclose(curl, -1j * K633 * displacement, atol=1e-6)


def purcell_above(media, thicknesses, height):
    """Of dipoles along x and z in the vacuum on top (Chance, Prock and Silbey)."""

    def density(kz):
        s = np.sqrt(1 - kz * kz).real
        rp, rs = (fresnel(media[::-1], thicknesses[::-1], s, pol)[0] for pol in "ps")
        return np.array([0.75 * (rs - kz * kz * rp), 1.5 * s * s * rp]) * np.exp(
            2j * K633 * kz * height
        )

    options = {"epsabs": 1e-9, "epsrel": 1e-7, "limit": 2000}
    near = scipy.integrate.quad_vec(
        lambda x: density(1j * x).imag, 0, 14 / (K633 * height), **options
    )
    return 1 + scipy.integrate.quad_vec(lambda x: density(x).real, 0, 1, **options)[0] + near[0]


@pytest.mark.parametrize(
    ("film", "thickness"),
    [(TYPE_I, 40), (TYPE_I, 300), (TYPE_II, 100), ((-2 + 0.1j, -0.7 + 0.1j), 30)],
)
def test_a_dipole_feeds_the_modes_of_a_hyperbolic_film(film, thickness):
    media = [SUBSTRATE, film, 1]
    dipoles = [Dipole([0, 0, thickness + 15], moment) for moment in ([1, 0, 0], [0, 0, 1])]
    solution = jt.Scene([], layers_of(media, [thickness])).solve(K633, dipoles, rtol=1e-4)
    np.testing.assert_allclose(solution.purcell, purcell_above(media, [thickness], 15), 1e-4)


@pytest.mark.parametrize("substrate", [SUBSTRATE, (2.2, 4.2)])
def test_scattered_and_guided_power_add_up_on_crystals(substrate):
    """On the second substrate, an s mode is guided at a k at which p waves leave."""
    layers = layers_of([substrate, CORE, 1, COVER], [100, 300])
    scene = jt.Scene(jt.shapes.Sphere(70, 9 + 0.3j, [0, 0, 200]), layers)
    solution = solved(scene, K633, PlaneWave(0.5, 0, [1, 0.5j]), 1e-5)
    found = solution.xs_sca.sum() + solution.xs_abs + solution.guided
    assert solution.guided > 0.01 * found
    np.testing.assert_allclose(found, solution.xs_ext, 2e-5)


def test_a_beam_from_a_crystal_keeps_its_power_and_its_focus():
    beam = GaussianBeam(900, [0, 0, -3000], theta=0.4)
    bulk = jt.Scene([], layers_of([SUBSTRATE])).solve(K633, beam)
    np.testing.assert_allclose(
        bulk.efield(beam.focus)[0] / abs(bulk.efield(beam.focus)[0]), 1, 1e-6
    )
    layers = layers_of([SUBSTRATE, 2, COVER], [200])
    finite = solved(jt.Scene([], layers), K633, beam)
    np.testing.assert_allclose(finite.transmission + finite.reflection, 1, 1e-5)


@pytest.mark.long
def test_a_lattice_without_particles_changes_no_beam_or_dipole_on_crystals():
    layers, dipole = layers_of([SUBSTRATE, 2, COVER], [200]), Dipole([0, 0, 80], [1, 0, 1])
    beam = GaussianBeam(900, [0, 0, -3000], theta=0.4)
    finite, periodic = (solved(jt.Scene([], layers, x), K633, beam) for x in (None, CELL))
    np.testing.assert_allclose(periodic.transmission, finite.transmission, 2e-3)
    finite, periodic = (solved(jt.Scene([], layers, x), K633, dipole) for x in (None, CELL))
    np.testing.assert_allclose(periodic.collected(2, "below"), finite.collected(2, "below"), 1e-3)


def test_pillars_on_a_crystal_conserve_energy_in_all_orders():
    pillar = jt.shapes.Cylinder(110, 200, 5, base=ORIGIN)
    scene = jt.Scene(pillar, layers_of([SUBSTRATE, 1]), jt.Lattice.square(420))
    solution = solved(scene, K633, PlaneWave(0.4, 0.3, [1, 1j]), 1e-2)
    assert solution.power((-1, 0), "below") > 1e-3
    np.testing.assert_allclose(solution.transmission + solution.reflection, 1, 1e-4)


@pytest.mark.long
def test_a_crystal_is_differentiated_and_compiled():
    def scene(x):
        layers = layers_of([(x[0], x[1]), (x[2] + 0.2j, x[3] + 0.3j), 1], [50])
        return jt.Scene([], layers, CELL)

    x, wave = np.array([3, 2.2, -4, 12]), PlaneWave(0.5, pol=[1, 1])
    resolution = scene(x).resolution(K633, source=wave)

    def transmission(x):
        return scene(x).solve(K633, wave, resolution).transmission

    assert_gradient_matches_differences(transmission, x, np.full(4, 1e-3))
    batch = jax.jit(jax.vmap(transmission))(np.stack([x, 1.1 * x]))
    np.testing.assert_allclose(batch, [transmission(x), transmission(1.1 * x)], 1e-10)


@pytest.mark.parametrize(
    ("media", "particles", "source", "message"),
    [
        ([jt.materials.Anisotropic([2, 3, 3]), 1], [], PlaneWave(), "not uniaxial along z"),
        ([1, TYPE_II], [], PlaneWave(), "hyperbolic half-space"),
        ([SUBSTRATE, 1], [], PlaneWave(1.3), "p wave .* does not travel"),
        ([SUBSTRATE, 1], [], Dipole([0, 0, -50], [1, 0, 0]), "dipole lies in layer 0, which is An"),
        ([1, COVER], [jt.shapes.Sphere(20, 4, [0, 0, 90])], PlaneWave(), "layer 1, which is Aniso"),
        ([1, (4, -6), 1], [], Dipole([0, 0, 90], [1, 0, 0]), "too little loss for the dipole"),
    ],
)
def test_what_crystals_cannot_do_is_refused(media, particles, source, message):
    layers = layers_of(media, [50] * (len(media) - 2))
    with pytest.raises(ValueError, match=message):
        jt.Scene(particles, layers).solve(K633, source)


def test_the_far_field_is_refused_within_a_crystal_alone():
    scene = jt.Scene([], layers_of([SUBSTRATE, 1]))
    solution = scene.solve(K633, Dipole([0, 0, 90], [1, 0, 0]))
    assert np.isfinite(solution.far_field(0.3, 0)).all()
    with pytest.raises(ValueError, match="Anisotropic half-space"):
        solution.far_field([0.3, 2.5], 0)


@pytest.mark.long
def test_a_pillar_of_lithium_niobate_has_the_amplitudes_of_rcwa():
    """The values are those of fmmax with 450 terms, which knows them to about 5e-3."""
    niobate, k0 = jt.materials.Anisotropic([2.145**2, 2.22**2, 2.22**2]), 2 * np.pi / 1300
    pillar = jt.shapes.Cylinder(260, 500, niobate, base=ORIGIN)
    scene = jt.Scene(pillar, jt.Layers([1.45**2, 1]), jt.Lattice.square(800))
    t = np.diag(scene.solve(k0, PlaneWave()).jones((0, 0), "above")) * np.exp(500j * k0)
    np.testing.assert_allclose(t, [-0.937 - 0.647j, -0.816 - 0.759j], 0, 6e-3)
