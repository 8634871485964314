"""Everything that treams offers is here, and everything that is here is documented."""

import importlib
import inspect

import numpy as np
import pytest
import treams
from helpers import ROOT, quietly

import jaxtreams as jt

MODULES = ["", *"coeffs config cw ebcm io lattice misc pw special sw util".split()]  # noqa: SIM905
EXCEPTIONS = {"cython_special"}
"""With the ufunc machinery and assignment, which have no names of their own."""


def module(library, name):
    return importlib.import_module(f"{library.__name__}.{name}".rstrip("."))


def public(thing):
    return {name: getattr(thing, name, None) for name in dir(thing) if not name.startswith("_")}


def is_own(value):
    """Not something that a module has merely imported."""
    origin = value.__name__ if inspect.ismodule(value) else getattr(value, "__module__", None)
    return isinstance(value, np.ufunc) or (origin or "treams").startswith("treams")


def parameters(function):
    try:
        return list(inspect.signature(function).parameters.values())
    except (TypeError, ValueError):
        return []


def signature_faults(name, theirs, ours):
    if isinstance(theirs, np.ufunc):
        inspect.signature(ours).bind(*range(theirs.nin))
        return
    mine = {p.name: (i, p) for i, p in enumerate(parameters(ours))}
    takes_any = any(p.kind is p.VAR_KEYWORD for _, p in mine.values())
    for place, p in enumerate(parameters(theirs)):
        if (
            p.kind in (p.VAR_POSITIONAL, p.VAR_KEYWORD, p.POSITIONAL_ONLY)
            or p.name in ("self", "cls")
            or (p.name, p.default) == ("out", None)
        ):
            continue
        if p.name not in mine:
            yield from () if takes_any else [f"{name} lacks {p.name}"]
            continue
        own_place, own = mine[p.name]
        if p.kind is p.POSITIONAL_OR_KEYWORD and (own_place != place or own.kind is not p.kind):
            yield f"{name} has {p.name} elsewhere"
        simple = isinstance(p.default, int | float | str | tuple | None)
        if p.default is not p.empty and (
            own.default is p.empty or (simple and own.default != p.default)
        ):
            yield f"{name} has another default for {p.name}: {own.default!r}, not {p.default!r}"


def faults(name, theirs, ours):
    for key, value in public(theirs).items():
        if key in EXCEPTIONS or (
            inspect.ismodule(theirs) and (not is_own(value) or (name and inspect.ismodule(value)))
        ):
            continue
        if not hasattr(ours, key) and key not in getattr(ours, "__dataclass_fields__", ()):
            yield f"{name}.{key} is missing"
        elif callable(value):
            yield from signature_faults(f"{name}.{key}", value, getattr(ours, key))
            if inspect.isclass(value) and key != "FUNC":
                yield from faults(f"{name}.{key}", value, getattr(ours, key))


@pytest.mark.parametrize("name", MODULES)
def test_names_and_signatures_of_treams_are_here(name):
    assert list(quietly(lambda: list(faults(name, module(treams, name), module(jt, name))))) == []


def test_attributes_of_instances_are_here():
    def instances(library):
        ports = library.PlaneWaveBasisByComp.default([0, 0])
        tm = library.TMatrix(np.eye(6), k0=1)
        return [
            *(
                library.Material(),
                library.Lattice(1),
                library.WaveVector(1),
                ports,
                ports.byunitvector(1),
            ),
            *(tm, tm.basis, tm.interaction, tm.latticeinteraction, tm.rotate, library.Rotate(1)),
            *(library.TMatrixC(np.eye(6), k0=1), library.CylindricalWaveBasis.default(0, 1)),
            library.SMatrices.propagation([0, 0, 1], ports, 1),
        ]

    pairs = zip(quietly(instances, treams), instances(jt), strict=True)
    missing = [
        (type(a).__name__, key)
        for a, b in pairs
        for key in dir(a)
        if key[0] != "_" and key not in dir(b)
    ]
    assert missing == []


def test_the_manual_lists_the_exceptions():
    assert all(name in (ROOT / "docs/treams.md").read_text() for name in EXCEPTIONS)


@pytest.mark.parametrize("name", [*MODULES, "materials", "design", "plot"])
def test_public_names_are_deliberate_and_documented(name):
    ours = module(jt, name)
    for key in ours.__all__:
        value = getattr(ours, key)
        assert inspect.getdoc(value), key
        for member, item in public(value).items() if inspect.isclass(value) else ():
            if inspect.isroutine(item) and (getattr(item, "__module__", "") or "").startswith(
                "jaxtreams"
            ):
                assert inspect.getdoc(item), f"{key}.{member}"
    assert set(public(ours)) - {"design", "plot"} == set(ours.__all__)
