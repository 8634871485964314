"""T-matrices between the frequencies at which they are known."""

from collections.abc import Callable
from typing import Any

import equinox as eqx
import numpy as np
import scipy

from jaxtreams._foundation.checks import as_k0, guard
from jaxtreams._foundation.values import ArrayLike, as_real
from jaxtreams._objects.immutable import ImmutableFunction, index_batch
from jaxtreams._objects.material import Material
from jaxtreams._scatterers import TMatrix
from jaxtreams._workflows import Piecewise, is_within, on_real_axis
from jaxtreams.io._batches import as_batch


class Interpolation(ImmutableFunction):
    """See `interpolate`."""

    _template: TMatrix
    _entries: Piecewise
    _embedding: Piecewise | None
    _limits: tuple[float, float] = eqx.field(static=True)

    def __call__(self, k0: ArrayLike) -> TMatrix:
        k0, (low, high) = on_real_axis(as_k0(k0)), self._limits
        message = f"k0 must lie between {low:.6g} and {high:.6g}: T-matrices are not extrapolated"
        k0, medium = guard(k0, is_within(k0, self._limits), message), self._template._medium
        if self._embedding is not None:
            parts = self._embedding(k0)
            values = parts[:, 0] + 1j * parts[:, 1]
            medium = medium._replace(material=Material(*values))
        return TMatrix._particle(
            self._entries(k0), self._template._basis, medium._replace(k0=k0), self._template._radii
        )

    def __repr__(self) -> str:
        return f"Interpolation({self._template._basis!r}, k0 within {self._limits})"


def interpolate(tms: Any) -> Callable[[ArrayLike], TMatrix]:
    """The T-matrix as a differentiable function of a real `k0`, by a cubic spline.

    `tms` is a concrete batch, or a sequence, of one particle at two or more frequencies in
    any order. A `k0` outside their range is an error. The function is a pytree.
    """
    tms = as_batch(tms)
    if len(tms.batch_shape) != 1 or len(tms) < 2:
        raise ValueError(f"tms must list at least two frequencies, got the batch {tms.batch_shape}")
    positions = tms._basis.positions
    if "lattice" in tms._rows or np.any(positions != positions[0]):
        raise ValueError("tms must describe one finite object, with the same origins throughout")
    order = np.argsort(as_real(tms._medium.k0, "the k0 of tms"))
    k0s = tms._medium.k0.real[order]
    if np.any(np.diff(k0s) <= 0):
        raise ValueError("tms must have distinct k0")
    media = np.stack(tms._medium.material(), -1)[order]
    # The embedding must not overshoot into gain.
    embedding = scipy.interpolate.PchipInterpolator(
        k0s, np.stack([np.real(media), np.imag(media)], -1)
    )
    return Interpolation._unchecked(
        _template=index_batch(tms, 0),
        _entries=Piecewise(scipy.interpolate.CubicSpline(k0s, tms._data[order])),
        _embedding=Piecewise(embedding) if np.any(media != media[0]) else None,
        _limits=(float(k0s[0]), float(k0s[-1])),
    )
