"""The listings of the treams paper run with only the import changed."""

import ast
import re

import numpy as np
import pytest
import treams
from helpers import assert_close, quietly

import jaxtreams as jt


@pytest.fixture
def listings(shared):
    pattern = r"\\begin\{lstlisting\}\[[^\n]*label=lst:([\w:]+)\]\n(.*?)\\end\{lstlisting\}"
    return dict(re.findall(pattern, (shared / "paper.tex").read_text(), re.S))


def statements(listing):
    """The input of a console session."""
    lines, code = listing.splitlines(), ""
    for line in lines:
        if line.startswith((">>> ", "... ")):
            code += line[4:] + "\n"
        elif code.count("(") > code.count(")"):
            code += line + "\n"
    return ast.parse(code).body


def run(nodes, library):
    """The values of the expressions, and the variables."""
    names, values = {"treams": library, "np": np}, []
    for node in nodes:
        if isinstance(node, ast.Expr):
            values.append(eval(ast.unparse(node), names))
        elif not isinstance(node, ast.Import):
            exec(ast.unparse(node), names)
    return values, names


@pytest.mark.parametrize("label", ["op", "pa:simple", "pa:complex", "tmat"])
def test_console_listings(listings, label):
    results = []
    for library in jt, treams:
        values, names = quietly(run, statements(listings[label]), library)
        results.append(values or [names["sca"]])
    assert_close(*results, atol=1e-15)
    assert [x.k0 for x in results[0]] == [x.k0 for x in results[1]]


def test_quasi_bic_listing(listings):
    definitions = [
        node for node in ast.parse(listings["qbic"]).body if isinstance(node, ast.FunctionDef)
    ]
    particle = jt.TMatrix.spheroid(2, 2 * np.pi / 1500, 170, 240, [12.25, 1], "parity")

    def transmissions(library):
        tm = library.TMatrix(np.asarray(particle), k0=particle.k0, poltype="parity")
        run_xy = run(definitions, library)[1]["run_xy"]
        return run_xy(tm, [500, 1000], [[0, -250, 0], [0, 250, 0]], np.pi / 2, 0.6)

    assert_close(transmissions(jt), quietly(transmissions, treams))
