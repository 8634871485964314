"""Cubic interpolation: SciPy fits the static table, and JAX evaluates it."""

from typing import Protocol, runtime_checkable

import numpy as np
from jax import Array
from jaxtyping import Float, Inexact, Num, Real

from jaxtreams._execution import jnp, kernel
from jaxtreams._foundation.checks import MATCH_RTOL, guard
from jaxtreams._foundation.types import Numeric, Truth
from jaxtreams._objects import Immutable


@runtime_checkable
class _Polynomial(Protocol):
    """`scipy.interpolate.PPoly`, which is slow to import."""

    @property
    def x(self) -> np.ndarray: ...
    @property
    def c(self) -> np.ndarray: ...


class Piecewise(Immutable):
    """A `scipy.interpolate.PPoly` as a pytree."""

    knots: Float[Numeric, " knots"]
    coefficients: Inexact[Numeric, "pieces 4 ..."]

    def __init__(self, polynomial: _Polynomial) -> None:
        self._fill(knots=polynomial.x, coefficients=np.moveaxis(polynomial.c, 0, 1))

    @kernel
    def __call__(self, x: Real[Array, "..."]) -> Inexact[Array, "..."]:
        piece = jnp.clip(jnp.searchsorted(self.knots, x, side="right"), 1, len(self.knots) - 1) - 1
        step = (x - self.knots[piece]).reshape(x.shape + (1,) * (self.coefficients.ndim - 2))
        cubic, square, linear, constant = jnp.moveaxis(self.coefficients[piece], x.ndim, 0)
        return ((cubic * step + square) * step + linear) * step + constant


def is_within(x: Num[Numeric, "..."], limits: tuple[float, float]) -> Truth:
    """Whether Re `x` lies between positive limits, to rounding."""
    return (x.real >= limits[0] * (1 - MATCH_RTOL)) & (x.real <= limits[1] * (1 + MATCH_RTOL))


def on_real_axis(k0: Inexact[Numeric, "*shape"]) -> Float[Numeric, "*shape"]:
    """`k0` as real numbers. A table has no continuation to complex frequencies."""
    if k0.dtype.kind != "c":
        return k0
    return guard(k0.real, k0.imag == 0, "k0 must be real for tabulated data: use a model instead")
