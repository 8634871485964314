"""The names for what users may pass, and for what kernels hold.

Inside kernels, arrays carry their shapes: `Complex[Array, "modes columns"]`. Where an array is
NumPy's when concrete and a tracer otherwise, write `Complex[Numeric, "modes columns"]`.
"""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np
from jax import Array
from jaxtyping import Bool, Int, Num, Real

if TYPE_CHECKING:
    # With the default dtype of `ndarray`, pyright rejects `.real` and `.imag`.
    Numeric: TypeAlias = Array | np.ndarray[tuple[int, ...], Any]
    """A NumPy array if it is concrete, else a JAX array or tracer."""
else:
    # NumPy's arithmetic turns arrays of shape () into scalars, which its stubs do not tell.
    Numeric = Array | np.ndarray | np.generic

Numbers: TypeAlias = complex | float | int | np.number | Numeric
"""An array or a plain number: anything that takes part in arithmetic."""

Truth: TypeAlias = bool | np.bool_ | Bool[Numeric, "..."]
"""The outcome of a comparison; it may be traced."""

Verdict: TypeAlias = float | Real[Array, ""]
"""The result of `require`: 1, or NaN where a traced check has failed."""

RealLike: TypeAlias = float | int | np.integer | np.floating | Real[Numeric, ""]
"""One real number; it may be traced."""

ScalarLike: TypeAlias = complex | float | int | np.number | Num[Numeric, ""]
"""One real or complex number; it may be traced."""

ArrayLike: TypeAlias = complex | float | int | np.number | Array | np.ndarray | Sequence
"""A number, a nested sequence of numbers, or a NumPy or JAX array; it may be traced."""

IntegersLike: TypeAlias = int | np.integer | Int[Numeric, "..."] | Sequence
"""A static integer, or an array of them."""
