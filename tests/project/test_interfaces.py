"""Packages import each other through their inner interfaces only."""

import ast
import functools
import re

import pytest
from helpers import ROOT

SOURCE = ROOT / "jaxtreams"


@functools.cache
def offered(path):
    """The names in `__all__` of an interface or, if it has none, those that it imports."""
    body = ast.parse(path.read_bytes()).body
    for node in body:
        if isinstance(node, ast.Assign) and ast.unparse(node.targets[0]) == "__all__":
            return ast.literal_eval(node.value)
    imports = [node for node in body if isinstance(node, ast.ImportFrom)]
    return [alias.asname or alias.name for node in imports for alias in node.names]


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


def test_an_interface_offers_only_what_is_used():
    # Ruff cannot tell, as the imports of an interface are all unused in its own file.
    folders = SOURCE, ROOT / "tests", ROOT / "benchmarks"
    texts = [path.read_text("utf-8") for folder in folders for path in folder.rglob("*.py")]
    used = {
        (module, name)
        for text in texts
        for module, names in re.findall(r"from (jaxtreams\S*) import (\([^)]*|.*)", text)
        for name in re.findall(r"\w+", names)
    }
    unused = []
    for path in sorted([*SOURCE.glob("_*/__init__.py"), *SOURCE.glob("*/_inner.py")]):
        module = ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__")
        if "__all__" not in path.read_text("utf-8"):
            unused += [f"{module} {name}" for name in offered(path) if (module, name) not in used]
    assert unused == []


@pytest.mark.parametrize(
    "line",
    [
        "from jaxtreams._objects.basis import BasisSet",
        "from jaxtreams._objects import basis",
        "from jaxtreams._objects import result_of",
        "import jaxtreams._objects.basis",
        "from jaxtreams.special._bessel import jv",
        "from jaxtreams._foundation.checks import _defer",
        "from .._objects.basis import BasisSet",
    ],
)
def test_a_trespass_is_found(line):
    assert list(trespasses(line, "_operators"))
