"""Under `make shapes`, the annotations are checked along every kind of calculation.

Tracing meets every shape, so nothing is compiled here.
"""

import os

import jax
import jax.numpy as jnp
import jaxtyping
import pytest
from pipelines import PIPELINES

import jaxtreams as jt

pytestmark = pytest.mark.skipif(
    os.environ.get("JAXTREAMS_CHECK_SHAPES") != "1", reason="run by `make shapes`"
)


def test_the_annotations_are_checked():
    refused = False
    try:
        jt.converge("no function")
    except jaxtyping.TypeCheckError:
        refused = True
    assert refused


@pytest.mark.parametrize("name", PIPELINES)
def test_pipelines_and_their_gradients_have_the_annotated_shapes(name):
    slope = jax.eval_shape(jax.grad(lambda x: jnp.real(PIPELINES[name](x)).sum()), 1.5)
    assert slope.shape == ()
