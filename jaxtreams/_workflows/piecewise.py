"""Cubic interpolation: SciPy fits the static table, and JAX evaluates it."""

from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxtreams._foundation.checks import MATCH_RTOL, guard
from jaxtreams._foundation.values import Value
from jaxtreams._objects.immutable import Immutable


class Piecewise(Immutable):
    """A `scipy.interpolate.PPoly` as a pytree."""

    knots: Value
    coefficients: Value

    def __init__(self, polynomial: Any) -> None:
        self._fill(knots=polynomial.x, coefficients=np.moveaxis(polynomial.c, 0, 1))

    @jax.jit
    def __call__(self, x: Array) -> Array:
        piece = jnp.clip(jnp.searchsorted(self.knots, x, side="right"), 1, len(self.knots) - 1) - 1
        step = (x - self.knots[piece]).reshape(x.shape + (1,) * (self.coefficients.ndim - 2))
        cubic, square, linear, constant = jnp.moveaxis(self.coefficients[piece], x.ndim, 0)
        return ((cubic * step + square) * step + linear) * step + constant


def is_within(x: Value, limits: tuple[float, float]) -> Value:
    """Whether Re `x` lies between positive limits, to rounding."""
    return (x.real >= limits[0] * (1 - MATCH_RTOL)) & (x.real <= limits[1] * (1 + MATCH_RTOL))


def on_real_axis(k0: Value) -> Value:
    """`k0` as real numbers. A table has no continuation to complex frequencies."""
    if k0.dtype.kind != "c":
        return k0
    return guard(k0.real, k0.imag == 0, "k0 must be real for tabulated data: use a model instead")
