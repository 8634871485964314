"""T-matrices between the frequencies at which they are known."""

from collections.abc import Callable

import equinox as eqx
import numpy as np
import scipy

from jaxtreams._foundation.checks import as_k0, guard
from jaxtreams._foundation.types import ArrayLike
from jaxtreams._foundation.values import as_real
from jaxtreams._objects import ImmutableFunction, Material, index_batch, rows_of, unchecked
from jaxtreams._particles import Dense
from jaxtreams._scatterers import TMatrix, as_solved, as_tmatrix, is_solved, medium_of, radii_of
from jaxtreams._workflows import Piecewise, is_within, on_real_axis
from jaxtreams.io._batches import TMatrices, as_batch, entries_of


class Interpolation(ImmutableFunction):
    """See `interpolate`."""

    _template: TMatrix
    _entries: Piecewise
    _embedding: Piecewise | None
    _limits: tuple[float, float] = eqx.field(static=True)

    def __call__(self, k0: ArrayLike) -> TMatrix:
        k0, (low, high) = on_real_axis(as_k0(k0)), self._limits
        message = f"k0 must lie between {low:.6g} and {high:.6g}: T-matrices are not extrapolated"
        k0, medium = guard(k0, is_within(k0, self._limits), message), medium_of(self._template)
        if self._embedding is not None:
            parts = self._embedding(k0)
            values = parts[:, 0] + 1j * parts[:, 1]
            medium = medium._replace(material=Material(*values))
        response = Dense(entries=self._entries(k0), reach=radii_of(self._template))
        tm = as_tmatrix(TMatrix, response, self._template.basis, medium._replace(k0=k0))
        return as_solved(tm, is_solved(self._template))

    def __repr__(self) -> str:
        return f"Interpolation({self._template.basis!r}, k0 within {self._limits})"


def interpolate(tms: TMatrices) -> Callable[[ArrayLike], TMatrix]:
    """The T-matrix as a differentiable function of a real `k0`, by a cubic spline.

    Args:
        tms: A concrete batch (frequencies,), or a sequence, of one particle at two or more
            frequencies in any order.

    Returns:
        A function from one `k0`, in the unit of `tms.k0`, to a `TMatrix`. It is a pytree. A `k0`
        outside the range of `tms` is an error.

    Example:
        >>> tms = [jt.TMatrix.sphere(1, k0, 80, [6, 1]) for k0 in np.linspace(0.008, 0.012, 9)]
        >>> between = jt.io.interpolate(tms)(0.0101)
        >>> print(np.allclose(between, jt.TMatrix.sphere(1, 0.0101, 80, [6, 1]), atol=1e-5))
        True
    """
    tms = as_batch(tms)
    if len(tms.batch_shape) != 1 or len(tms) < 2:
        raise ValueError(f"tms must list at least two frequencies, got the batch {tms.batch_shape}")
    positions = tms.basis.positions
    if "lattice" in rows_of(tms) or np.any(positions != positions[0]):
        raise ValueError("tms must describe one finite object, with the same origins throughout")
    order = np.argsort(as_real(medium_of(tms).k0, "the k0 of tms"))
    k0s = medium_of(tms).k0.real[order]
    if np.any(np.diff(k0s) <= 0):
        raise ValueError("tms must have distinct k0")
    media = np.stack(medium_of(tms).material(), -1)[order]
    # The embedding must not overshoot into gain.
    embedding = scipy.interpolate.PchipInterpolator(
        k0s, np.stack([np.real(media), np.imag(media)], -1)
    )
    return unchecked(
        Interpolation,
        _template=index_batch(tms, 0),
        _entries=Piecewise(scipy.interpolate.CubicSpline(k0s, entries_of(tms)[order])),
        _embedding=Piecewise(embedding) if np.any(media != media[0]) else None,
        _limits=(float(k0s[0]), float(k0s[-1])),
    )
