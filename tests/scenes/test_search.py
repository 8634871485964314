"""Solves that find their own resolution: plain ones, under a bare derivative, and in a sweep."""

import io
import logging
import sys

import jax
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scene_helpers import K633, ORIGIN, SILICA, level_of

import jaxtreams as jt
from jaxtreams._resolution.plan import plan_of
from jaxtreams.shapes import Cuboid, Cylinder, Sphere

WAVE = jt.sources.PlaneWave()


def pillars(radius):
    return jt.Scene([Cylinder(radius, 600, 5.76, base=ORIGIN)], SILICA, jt.Lattice.square(350))


def transmission(radius):
    return pillars(radius).solve(K633, WAVE).transmission


def film(thickness):
    return jt.Scene([], jt.Layers([1, 4, 1], [thickness]), jt.Lattice.square(100))


def reflection(thickness):
    return film(thickness).solve(K633, WAVE).reflection


def airy(thickness):
    finesse = (0.75 * jax.numpy.sin(2 * K633 * thickness)) ** 2
    return finesse / (1 + finesse)


@pytest.mark.slow
def test_a_bare_gradient_finds_the_resolution_of_the_plain_solve():
    value, slope = jax.value_and_grad(transmission)(100.0)
    assert_allclose(value, transmission(100.0), 1e-12)
    assert_allclose(value, 0.97586, 0, 3e-5)
    assert_allclose(slope, (transmission(100.01) - transmission(99.99)) / 0.02, 1e-4)


def test_derivatives_and_sweeps_of_a_film_follow_airy():
    thicknesses, slope = np.array([40.0, 70, 110]), jax.grad(airy)
    assert_allclose(jax.jvp(reflection, (70.0,), (1.0,))[1], slope(70.0), 1e-10)
    assert_allclose(jt.sweep(reflection, thicknesses), airy(thicknesses), 1e-10)
    slopes = jax.vmap(slope)(thicknesses)
    assert_allclose(jt.sweep(jax.grad(reflection), thicknesses), slopes, 1e-10)
    assert_allclose(jax.grad(lambda x: jt.sweep(reflection, x).sum())(thicknesses), slopes, 1e-10)


@pytest.mark.parametrize("transform", [jax.jit, jax.vmap, lambda f: jax.vmap(jax.grad(f))])
def test_hidden_values_need_a_resolution(transform):
    with pytest.raises(TypeError, match=r"needs resolution.*scene\.resolution"):
        transform(lambda x: reflection(x.sum()))(np.array([70.0]))


def test_a_sweep_refines_only_the_point_on_a_narrow_resonance():
    def level(radius):
        solution = pillars(radius).solve(K633, WAVE)
        return solution.resolution._level, solution.error

    levels, errors = jt.sweep(level, np.array([80, 116.9, 125]))
    assert levels[0] == levels[2] == 1 < levels[1]
    assert (errors <= 1e-3).all()


def test_a_sweep_without_a_resolution_names_a_bad_point_and_resumes(tmp_path):
    path, thicknesses = tmp_path / "film.checkpoint", np.linspace(40, 110, 40)
    with pytest.raises(ValueError, match=r"thicknesses.*point 1\)"):
        jt.sweep(reflection, np.array([40.0, -5]))
    lenient = jt.sweep(reflection, np.array([-5.0, 40]), check=False)
    assert_allclose(lenient, [np.nan, airy(40.0)], 1e-10)
    calls = []

    def interrupted(thickness):
        calls.append(thickness)
        if len(calls) == 30:
            raise KeyboardInterrupt
        return reflection(thickness)

    with pytest.raises(KeyboardInterrupt):
        jt.sweep(interrupted, thicknesses, checkpoint=path)
    assert_allclose(jt.sweep(interrupted, thicknesses, checkpoint=path), airy(thicknesses), 1e-10)
    assert len(calls) < 30 + len(thicknesses)
    with pytest.raises(ValueError, match="checkpoint"):
        jt.sweep(lambda x: 2 * reflection(x), thicknesses, checkpoint=path)


def test_a_solve_keeps_the_finer_level_and_its_resolution_gives_it_again():
    scene = pillars(100)
    solution, coarser = scene.solve(K633, WAVE), scene.resolution(K633, source=WAVE)
    assert solution.resolution._level == coarser._level + 1
    again = scene.solve(K633, WAVE, solution.resolution)
    assert_allclose([again.transmission, again.error], [solution.transmission, solution.error])


def test_a_loose_tolerance_takes_fewer_unknowns_and_is_met():
    scene = jt.Scene([Cuboid(200, 90, 200, 6, base=ORIGIN)], SILICA, jt.Lattice.square(350))
    loose, usual = (scene.solve(K633, WAVE, rtol=rtol) for rtol in (3e-2, 1e-3))
    sizes = [x._problem.plan.sizes[0].interior.degrees for x in (loose, usual)]
    assert 2 * np.prod(sizes[0].lateral) * sizes[0].vertical < (
        np.prod(sizes[1].lateral) * sizes[1].vertical
    )
    assert abs(loose.jones((0, 0), "above") - usual.jones((0, 0), "above")).max() < 3e-2
    with pytest.raises(ValueError, match="either resolution"):
        scene.solve(K633, WAVE, usual.resolution, rtol=1e-2)
    with pytest.raises(ValueError, match="rtol must lie between"):
        scene.solve(K633, WAVE, rtol=2)


def test_a_search_reports_to_the_log_and_to_a_terminal(caplog, monkeypatch):
    class Terminal(io.StringIO):
        def isatty(self):
            return True

    caplog.set_level(logging.INFO, "jaxtreams")
    monkeypatch.setattr(sys, "stderr", Terminal())
    jt.Scene([Sphere(60, 9, [0, 0, 70])], SILICA).solve(K633, WAVE)
    for text in caplog.text, sys.stderr.getvalue():
        assert "solving level 0 with" in text and "the error is" in text


def test_only_integers_tell_the_programs_of_two_scenes_apart():
    def lens(scale):
        radii, sites = scale * np.linspace(50, 140, 9), np.indices((3, 3, 1)).reshape(3, -1).T
        return jt.Scene([Cylinder(radii, 600, 5.76, base=350 * sites)], SILICA)

    for scenes in [pillars(50.5), pillars(51)], [lens(1), lens(0.95)]:
        plans = [plan_of(level_of(scene, K633, WAVE), True) for scene in scenes]
        (first, program), (second, other) = map(jax.tree.flatten, plans)
        assert program == other and first != second
