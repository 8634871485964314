"""The examples in the docstrings run, and print what they show. Shared sections fit."""

import ast
import doctest
import inspect
import re

import jax
import jax.numpy as jnp
import matplotlib.pyplot as plt
import numpy as np
import pytest
from helpers import ROOT

import jaxtreams as jt

pytestmark = pytest.mark.shapes


def examples(node, name):
    """Read from the source, so that no decorator can hide a docstring."""
    for child in ast.iter_child_nodes(node):
        if isinstance(child, ast.Constant) and ">>> " in str(child.value):
            yield pytest.param(child.value, name, id=name)
        yield from examples(child, f"{name}.{child.name}" if hasattr(child, "name") else name)


EXAMPLES = [
    example
    for path in sorted((ROOT / "jaxtreams").rglob("*.py"))
    for example in examples(
        ast.parse(path.read_bytes()), ".".join(path.relative_to(ROOT).with_suffix("").parts[1:])
    )
]


@pytest.mark.parametrize(("text", "name"), EXAMPLES)
def test_docstring_example(text, name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {"jt": jt, "np": np, "jnp": jnp, "jax": jax}
    test, report = doctest.DocTestParser().get_doctest(text, names, name, None, 0), []
    runner = doctest.DocTestRunner(None, False, doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE)
    result = runner.run(test, out=report.append)
    plt.close("all")
    assert result.attempted and not result.failed, "".join(report)


@pytest.mark.parametrize("module", [jt.special, jt.lattice])
def test_each_function_describes_its_own_arguments(module):
    # Many take that section from another function, through `documented_like`.
    for name in module.__all__:
        function = getattr(module, name)
        section = inspect.getdoc(function).partition("Args:")[2].partition("\n\n")[0]
        described = re.findall(r"^    (\w+):", section, re.M)
        assert described == list(inspect.signature(function).parameters), name
