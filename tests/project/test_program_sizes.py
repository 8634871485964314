"""A first call pays for each operation that is traced and each kernel that is compiled.

Their numbers do not depend on the machine. Lower a limit when a program shrinks.
"""

import importlib
import re

import jax
import pytest
from helpers import ROOT
from jax.extend.core import subjaxprs
from scene_pipelines import SCENES

from jaxtreams._coefficients import lapack_batches

_NEWER = jax.__version_info__ >= (0, 11)
"""Each limit is a pair: for JAX 0.10, and for later versions, which cut programs more finely."""


@pytest.fixture
def workloads(monkeypatch):
    monkeypatch.syspath_prepend(ROOT / "benchmarks")
    monkeypatch.setattr(lapack_batches, "usable_cores", lambda: 2)
    ours = importlib.import_module("ours")
    by_k0 = jax.vmap(jax.grad(ours.metasurface_point), (0, None)), ours.metasurface()[1]
    return {"metasurface": ours.metasurface(), "cell": ours.cell(), "gradient": by_k0}


def operations(jaxpr):
    return len(jaxpr.eqns) + sum(map(operations, subjaxprs(jaxpr)))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "most_operations", "most_kernels"),
    [
        ("metasurface", (5450, 6200), (280, 380)),
        ("cell", (6350, 7100), (208, 295)),
        ("gradient", (8800, 10600), None),
    ],
)
def test_programs_do_not_grow(workloads, name, most_operations, most_kernels):
    function, args = workloads[name]
    traced = jax.jit(function).trace(*args)
    counts = {"operations": (operations(traced.jaxpr.jaxpr), most_operations[_NEWER])}
    if most_kernels:
        program = traced.lower().compile().as_text()
        counts["kernels"] = len(re.findall(r" fusion\(", program)), most_kernels[_NEWER]
    # The lower end catches a count that has stopped counting.
    assert all(most / 2 < count <= most for count, most in counts.values()), counts


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "most"),
    [
        ("pillars", (4500, 5200)),
        ("spheres in a waveguide", (11400, 13000)),
        ("pillars on a grid", (11300, 13300)),
    ],
)
def test_programs_of_scenes_do_not_grow(name, most):
    SCENES[name].resolution()
    count = operations(jax.jit(SCENES[name]).trace(1.5).jaxpr.jaxpr)
    assert most[_NEWER] / 2 < count <= most[_NEWER]
