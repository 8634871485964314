"""The arguments that `sw.translate_periodic` and `cw.translate_periodic` share."""

from collections.abc import Sequence

import numpy as np
from jaxtyping import Complex, Float

from jaxtreams._coefficients.pair_tables import Periodicity
from jaxtreams._foundation.types import ArrayLike, Numeric
from jaxtreams._foundation.values import as_complex, as_points, as_real, as_scalar
from jaxtreams.lattice._inner import as_cell

Columns = Sequence[ArrayLike] | np.ndarray
"""Modes, as one array for each of their labels."""


def periodic_arguments(
    ks: ArrayLike,
    kpar: ArrayLike,
    a: ArrayLike,
    rs: ArrayLike,
    rsin: ArrayLike | None,
    eta: ArrayLike,
) -> tuple[
    Complex[Numeric, " ks"],
    Float[Numeric, "targets 3"] | None,
    Float[Numeric, "sources 3"],
    Periodicity,
]:
    """The wave numbers, the targets (None if they are the sources), the sources and the lattice."""
    ks, kpar, a = as_complex(ks, "ks").ravel(), as_real(kpar, "kpar").ravel(), as_real(a, "a")
    if len(ks) not in (1, 2):
        raise ValueError(f"ks must hold one or two wave numbers, got {len(ks)}")
    if a.size != len(kpar) ** 2:
        raise ValueError(f"a must have shape {(len(kpar),) * 2} to match kpar, got {a.shape}")
    cell = as_cell(a.reshape(len(kpar), -1), "a")
    periodic = Periodicity(kpar, cell, as_scalar(eta, "eta") + 0j)
    rs = as_points(rs, "rs").reshape(-1, 3)
    if rsin is None:
        return ks, None, rs, periodic
    return ks, rs, as_points(rsin, "rsin").reshape(-1, 3), periodic


def mode_columns(modes: Columns, name: str) -> tuple[ArrayLike, ...]:
    """Four columns of mode labels; the particle index is 0 if it is not given."""
    if len(modes) not in (3, 4):
        raise ValueError(f"{name} must hold three or four arrays of mode labels")
    return (0, *modes) if len(modes) == 3 else tuple(modes)
