"""The surface integrals of a body of revolution: the functions of `jaxtreams.ebcm`."""

from collections.abc import Callable, Sequence
from typing import Protocol, runtime_checkable

import numpy as np
from jax import Array
from jaxtyping import Complex, Float, Int

from jaxtreams._coefficients import Surface, polar_nodes, surface_integrals
from jaxtreams._foundation.checks import guard
from jaxtreams._foundation.types import ArrayLike, IntegersLike, Numeric
from jaxtreams._foundation.values import as_complex, as_integer, as_integers, as_pol, as_real


@runtime_checkable
class SphericalModes(Protocol):
    """A `SphericalWaveBasis`, which this layer does not know."""

    @property
    def l(self) -> Numeric: ...
    @property
    def m(self) -> Numeric: ...
    @property
    def pol(self) -> Numeric: ...


Modes = SphericalModes | Sequence[IntegersLike] | np.ndarray
Profile = Callable[..., ArrayLike]


def _modes(modes: Modes, name: str) -> tuple[Int[np.ndarray, " modes"], ...]:
    l, m, pol = (modes.l, modes.m, modes.pol) if isinstance(modes, SphericalModes) else modes
    l, m = as_integers(l, name, minimum=1), as_integers(m, name)
    if np.any(np.abs(m) > l):
        raise ValueError(f"{name} must hold modes with |m| ≤ l")
    return l, m, 2 * l - 1 - as_pol(pol, name)


def _sampled(
    function: Profile, theta: Float[np.ndarray, " nodes"], name: str
) -> Float[Numeric, " nodes"]:
    try:
        values = function(theta)
    except (TypeError, ValueError):  # A function of single numbers.
        values = [function(angle) for angle in theta]
    return as_real(values, name) * np.ones_like(theta)


def qmat(
    r: Profile,
    dr: Profile,
    ks: ArrayLike,
    zs: ArrayLike,
    out: Modes,
    in_: Modes | None = None,
    singular: bool = True,
    *,
    nodes: int | None = None,
) -> Complex[Array, "out in_"]:
    """The matrix Q of a body of revolution about z, in helicity modes: T = −Q⁻¹ Q_regular.

    Args:
        r: The radius as a function of the polar angle.
        dr: Its derivative.
        ks: The wave numbers (2, 2): inside and outside, by negative and positive helicity.
        zs: The relative impedances (2,), inside and outside.
        out: The static modes of the rows: a `SphericalWaveBasis`, or arrays (l, m, pol).
        in_: Those of the columns; `out` by default.
        singular: Whether the outer waves are singular; False gives Q_regular.
        nodes: The static number of quadrature points; by default 8 a degree, and at least 96.

    Returns:
        The matrix (out, in).
    """
    l_out, m_out, rows = _modes(out, "out")
    l_in, m_in, columns = _modes(out if in_ is None else in_, "in_")
    ks, zs = as_complex(ks, "ks"), as_complex(zs, "zs")
    if (ks.shape, zs.shape) != ((2, 2), (2,)):
        raise ValueError(f"ks must have shape (2, 2) and zs (2,), got {ks.shape} and {zs.shape}")
    degree, mmax = int(max(l_out.max(), l_in.max())), int(np.abs(m_out).max())
    count = max(96, 8 * degree) if nodes is None else as_integer(nodes, "nodes", minimum=2)
    theta = polar_nodes(count)[0]
    radii = _sampled(r, theta, "r")
    surface = Surface(guard(radii, radii > 0, "r must be positive"), _sampled(dr, theta, "dr"))
    blocks = surface_integrals(degree, mmax, bool(singular), surface, ks, zs)
    return blocks[m_out[:, None] + mmax, rows[:, None], columns] * (m_out[:, None] == m_in)
