"""A program written for an earlier release keeps running, and its files keep opening."""

import json
import runpy
import shutil
from pathlib import Path
from types import SimpleNamespace

import jax
import numpy as np
import pytest

import jaxtreams as jt

released = SimpleNamespace(**runpy.run_path(str(Path(__file__).with_name("released.py"))))
each_release = pytest.mark.parametrize("release", ["0.1.0", "0.2.0"])
# A checkpoint of format 1 lacks part of today's identity, so it resumes with a warning.
each_checkpoint_format = pytest.mark.parametrize(
    ("release", "version"),
    [pytest.param("0.1.0", 1, marks=pytest.mark.filterwarnings("ignore:.*format 1")), ("0.2.0", 2)],
)


def broken_calls(old, new):
    """Why a call that fits the parameters `old` might not fit `new`, or mean something else."""

    def parsed(listed):
        parts = [text.partition("=") for text in listed]
        return [(*head.split(), default if equals else None) for head, equals, default in parts]

    old, new = parsed(old), parsed(new)
    by_name = {name: (kind, default) for kind, name, default in new}
    kept = set()
    for place, (kind, name, default) in enumerate(old):
        if kind.startswith("var_"):
            if kind not in [p[0] for p in new]:
                yield f"lacks *{name}"
            elif kind == "var_positional" and new[place][0] != kind:
                yield f"has a parameter before *{name}"
            continue
        if kind == "keyword_only":
            now = by_name.get(name, ("missing", None))
            fits = now[0] in (kind, "positional_or_keyword")
        else:
            there = new[place] if place < len(new) else ("missing", None, None)
            now = there[0], there[2]
            fits = there[:2] == ("positional_or_keyword", name) or (
                kind == "positional_only" and there[0].startswith("positional")
            )
            kept.add(there[1])
        kept.add(name)
        if not fits:
            yield f"lacks {name}, or has it elsewhere"
        elif default not in (None, now[1]):
            yield f"has {name}={now[1]} in place of {default}"
    for kind, name, default in new:
        if name not in kept and default is None and not kind.startswith("var_"):
            yield f"needs the new argument {name}"


@pytest.mark.parametrize(
    ("new", "fits"),
    [
        (lambda a, b=1, *, c=2: 0, True),
        (lambda a=0, b=1, c=2, d=3: 0, True),
        (lambda b, a=1, *, c=2: 0, False),
        (lambda a, *, b=1, c=2: 0, False),
        (lambda a, /, b=1, *, c=2: 0, False),
        (lambda a, b=2, *, c=2: 0, False),
        (lambda a, b=1: 0, False),
        (lambda a, b=1, *, c=2, d: 0, False),
    ],
)
def test_the_comparison_tells_a_break_from_an_addition(new, fits):
    old = released.parameters(lambda a, b=1, *, c=2: 0)
    assert any(broken_calls(old, released.parameters(new))) != fits


@pytest.fixture(scope="module")
def surface():
    return released.surface(released.roots())


@each_release
def test_every_public_name_and_parameter_is_still_here(surface, release):
    old, new = json.loads((released.STORED / release / "surface.json").read_text()), surface
    faults = [f"{name} is missing" for name in old if name not in new]
    for name, listed in old.items():
        if listed is not None and name in new:
            faults += [f"{name} {fault}" for fault in broken_calls(listed, new[name] or [])]
    assert faults == []


@pytest.fixture(scope="module")
def matrices():
    return released.matrices()


LAYOUTS = "sphere", "two-batch-axes", "local-basis", "periodic"


@pytest.mark.parametrize(
    ("release", "name"),
    [("0.1.0", name) for name in LAYOUTS]
    + [("0.2.0", name) for name in (*LAYOUTS, "turned-cuboid")],
)
def test_its_tmatrix_files_open_whole(matrices, release, name):
    loaded = jt.io.load_hdf5(released.STORED / release / f"{name}.tmat.h5")
    expected = matrices[name]
    assert loaded.shape == expected.shape
    np.testing.assert_allclose(loaded.array, expected.array, 1e-12, 1e-16)
    for key in "basis", "k0", "material", "poltype", "lattice", "kpar":
        ours, theirs = (jax.tree.flatten(getattr(tm, key)) for tm in (loaded, expected))
        assert ours[1] == theirs[1], key
        for a, b in zip(ours[0], theirs[0], strict=True):
            assert np.array_equal(a, b) or np.allclose(a, b, 1e-14, 0), key


@each_release
def test_its_tmatrix_files_still_know_their_size(release):
    sphere = jt.io.load_hdf5(released.STORED / release / "sphere.tmat.h5")
    with pytest.warns(jt.OverlapWarning):
        jt.TMatrix.cluster([sphere, sphere], [[0, 0, 0], [0, 0, 159]])
    jt.TMatrix.cluster([sphere, sphere], [[0, 0, 0], [0, 0, 161]])


def marks(resumed, fresh):
    """For each row, whether it comes from the file. Every value must be right."""
    np.testing.assert_allclose(resumed, fresh, 1e-10)
    excess = np.abs(np.asarray(resumed) / fresh - 1).reshape(len(fresh), -1).min(1)
    return list(excess > (released.MARK - 1) / 2)


def copied_checkpoint(name, release, version, folder):
    stored = released.STORED / release / f"{name}.checkpoint"
    assert json.loads(stored.read_bytes().partition(b"\n")[0])["version"] == version
    return shutil.copy(stored, folder)


@each_checkpoint_format
def test_its_sweep_checkpoint_resumes(tmp_path, release, version):
    path = copied_checkpoint("sweep", release, version, tmp_path)
    fresh = released.sweep(None)
    for _ in range(2):
        resumed = released.sweep(path, key=released.KEYS[release])
        assert [marks(resumed[key], fresh[key]) for key in fresh] == [[True] * 8 + [False] * 4] * 2


@each_checkpoint_format
def test_its_design_checkpoint_resumes(tmp_path, release, version):
    path = copied_checkpoint("design", release, version, tmp_path)
    resumed = released.design(path, key=released.KEYS[release])
    fresh = released.design(None)
    assert marks(resumed.history, fresh.history) == [True] * 5 + [False] * 3
    np.testing.assert_allclose(resumed.params, fresh.params, 1e-10)
