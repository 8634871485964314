"""Packages import each other through their inner interfaces only."""

import ast

import pytest
from helpers import ROOT

SOURCE = ROOT / "jaxtreams"


def offered(path):
    """The names in `__all__` of an interface."""
    for node in ast.parse(path.read_bytes()).body:
        if isinstance(node, ast.Assign) and ast.unparse(node.targets[0]) == "__all__":
            return ast.literal_eval(node.value)
    return []


def is_allowed(package, inner, name):
    if name.startswith("_") and not name.startswith("__"):
        return False
    if package == "_foundation" or not (SOURCE / package).is_dir():
        return True
    if inner not in ([], ["_inner"]):
        return False
    return not name or name in offered(SOURCE / package / f"{(inner or ['__init__'])[0]}.py")


def trespasses(text, own):
    """The imports in a file of the package `own` that go around another's interface."""
    for node in ast.walk(ast.parse(text)):
        if isinstance(node, ast.ImportFrom):
            module = (
                f"jaxtreams.{own}" if node.level == 1 else "." * node.level + (node.module or "")
            )
            imports = [(module, alias.name) for alias in node.names]
        else:
            imports = [(a.name, "") for a in node.names] if isinstance(node, ast.Import) else []
        for module, name in imports:
            root, package, *inner = [*module.split("."), ""][: max(module.count(".") + 1, 2)]
            if root == "" or (
                root == "jaxtreams"
                and package not in ("", own)
                and not is_allowed(package, inner, name)
            ):
                yield f"{module} {name}".strip()


def test_no_import_goes_around_an_interface():
    # The modules at the top are the public lists of re-exports.
    found = [
        f"{path.relative_to(SOURCE)}: {trespass}"
        for path in sorted(SOURCE.glob("*/**/*.py"))
        for trespass in trespasses(path.read_bytes(), path.relative_to(SOURCE).parts[0])
    ]
    assert not found, "\n".join(found)


@pytest.mark.parametrize(
    "line",
    [
        "from jaxtreams._objects.basis import BasisSet",
        "from jaxtreams._objects import basis",
        "import jaxtreams._objects.basis",
        "from jaxtreams.special._bessel import jv",
        "from jaxtreams._foundation.checks import _defer",
        "from .._objects.basis import BasisSet",
    ],
)
def test_a_trespass_is_found(line):
    assert list(trespasses(line, "_operators"))
