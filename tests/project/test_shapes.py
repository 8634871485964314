"""`make shapes` runs the tests with that mark, and checks every annotation that they meet."""

import os

import jaxtyping
import pytest

import jaxtreams as jt


@pytest.mark.shapes
@pytest.mark.skipif(os.environ.get("JAXTREAMS_CHECK_SHAPES") != "1", reason="run by `make shapes`")
def test_the_annotations_are_checked():
    # Not pytest.raises, within which the check is off.
    refused = False
    try:
        jt.converge("no function")
    except jaxtyping.TypeCheckError:
        refused = True
    assert refused
