"""The names for what users may pass, and for what kernels hold.

Inside kernels, arrays carry their shapes: `Complex[Array, "modes columns"]`. Where an array is
NumPy's when concrete and a tracer otherwise, write `Complex[Numeric, "modes columns"]`.
"""

from collections.abc import Sequence
from typing import TypeAlias

import numpy as np
from jax import Array
from jaxtyping import Int, Num, Real

Numeric: TypeAlias = Array | np.ndarray
"""A NumPy array if it is concrete, else a JAX array or tracer."""

RealLike: TypeAlias = float | int | np.integer | np.floating | Real[Numeric, ""]
"""One real number; it may be traced."""

ScalarLike: TypeAlias = complex | float | int | np.number | Num[Numeric, ""]
"""One real or complex number; it may be traced."""

ArrayLike: TypeAlias = complex | float | int | np.number | Array | np.ndarray | Sequence
"""A number, a nested sequence of numbers, or a NumPy or JAX array; it may be traced."""

IntegersLike: TypeAlias = int | np.integer | Int[Numeric, "..."] | Sequence
"""A static integer, or an array of them."""
