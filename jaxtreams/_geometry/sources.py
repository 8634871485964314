"""What lights a scene."""

from typing import TypeAlias

import equinox as eqx
import numpy as np
from jaxtyping import Complex, Float

from jaxtreams._foundation.checks import guard
from jaxtreams._foundation.types import ArrayLike, Numeric, RealLike
from jaxtreams._foundation.values import as_complex, as_real, as_scalar, describe, namespace
from jaxtreams._geometry.polarisation import polarisation
from jaxtreams._layered import DOWN, UP
from jaxtreams._objects import Immutable


def leaving(side: str) -> int:
    """The direction of the waves that leave on this side."""
    if side not in ("above", "below"):
        raise ValueError(f"side must be 'above' or 'below', got {side!r}")
    return UP if side == "above" else DOWN


def _vector(vector: Numeric, name: str, size: int, zero: bool = True) -> Numeric:
    if vector.shape != (size,):
        raise ValueError(
            f"{name} must have {size} components, got shape {vector.shape}; "
            "give scene.solve a list for several sources"
        )
    ok = namespace(vector).isfinite(vector).all() & (zero | (vector != 0).any())
    return guard(vector, ok, f"{name} must be finite" + ("" if zero else " and not zero"))


class Directed(Immutable):
    """A source that comes from a half-space."""

    theta: Float[Numeric, "..."]
    phi: Float[Numeric, "..."]
    pol: Complex[Numeric, "... 2"]
    side: str = eqx.field(static=True)

    def _direct(self, theta: RealLike, phi: RealLike, pol: str | ArrayLike, side: str) -> None:
        way = 1 - leaving(side)
        polar, azimuth = as_scalar(theta, "theta", real=True), as_scalar(phi, "phi", real=True)
        message = (
            "theta must lie between −π/2 and π/2: it is in radians, from the normal on its side"
        )
        if isinstance(pol, str):
            pol = polarisation(pol, way, "a pair of amplitudes")
        self._fill(
            theta=guard(polar, abs(polar) <= np.pi / 2, message),
            phi=guard(azimuth, abs(azimuth) < np.inf, "phi must be finite"),
            pol=_vector(as_complex(pol, "pol"), "pol", 2, zero=False),
            side=side,
        )

    def _direction_text(self) -> str:
        values = (f"{name}={describe(getattr(self, name))}" for name in ("theta", "phi", "pol"))
        return f"{', '.join(values)}, side={self.side!r}"


class PlaneWave(Directed):
    """A plane wave. Continued to the origin, its E has the amplitudes `pol` and the phase 0.

    Args:
        theta: The angle from the normal, in radians, in the half-space that it comes from.
        phi: Its azimuth, in radians: the wave vector in the plane is along u = (cos φ, sin φ, 0).
        pol: "p", whose part in the plane is along +u; "s", along z × u; or their amplitudes (2,).
            Or the helicity "+" or "-": (e₁ ± i e₂)/√2, where e₁ is p and e₁ × e₂ is along the ray.
        side: "below" or "above": where it comes from. It is static.

    Example:
        >>> jt.sources.PlaneWave(theta=0.3, pol="s", side="above").pol
        array([0.+0.j, 1.+0.j])
    """

    def __init__(
        self,
        theta: RealLike = 0,
        phi: RealLike = 0,
        pol: str | ArrayLike = "p",
        side: str = "below",
    ) -> None:
        self._direct(theta, phi, pol, side)

    def __repr__(self) -> str:
        return f"PlaneWave({self._direction_text()})"


class GaussianBeam(Directed):
    """The plane waves about one direction, with Gaussian weights. Without the layers, a wide beam
    has the amplitudes `pol` and the phase 0 at its focus.

    Args:
        waist: The radius at which the field at the focus has fallen to 1/e, in the unit of length.
        focus: Where the focus would lie without the layers, shape (3,).
        theta: As for `PlaneWave`, of the axis.
        phi: As for `PlaneWave`.
        pol: As for `PlaneWave`. Each wave has it turned along with its direction.
        side: As for `PlaneWave`.

    Example:
        >>> jt.sources.GaussianBeam(2000, focus=[0, 0, 600], side="above").focus
        array([  0.,   0., 600.])
    """

    waist: Float[Numeric, "..."]
    focus: Float[Numeric, "... 3"]

    def __init__(
        self,
        waist: RealLike,
        focus: ArrayLike = (0, 0, 0),
        theta: RealLike = 0,
        phi: RealLike = 0,
        pol: str | ArrayLike = "p",
        side: str = "below",
    ) -> None:
        self._direct(theta, phi, pol, side)
        width = as_scalar(waist, "waist", real=True)
        self._fill(
            waist=guard(width, (width > 0) & (width < np.inf), "waist must be positive and finite"),
            focus=_vector(as_real(focus, "focus"), "focus", 3),
        )

    def __repr__(self) -> str:
        sizes = f"{describe(self.waist)}, {describe(self.focus)}"
        return f"GaussianBeam({sizes}, {self._direction_text()})"


class Dipole(Immutable):
    """A point dipole.

    Args:
        position: In the unit of length, shape (3,); inside a layer or a particle.
        moment: The complex moment (3,): p/ε₀, or Z₀m, in units of E times a volume.
        kind: "electric" or "magnetic". It is static.

    Example:
        >>> jt.sources.Dipole([0, 0, 200], moment=[1, 1j, 0]).moment
        array([1.+0.j, 0.+1.j, 0.+0.j])
    """

    position: Float[Numeric, "... 3"]
    moment: Complex[Numeric, "... 3"]
    kind: str = eqx.field(static=True)

    def __init__(self, position: ArrayLike, moment: ArrayLike, kind: str = "electric") -> None:
        if kind not in ("electric", "magnetic"):
            raise ValueError(f"kind must be 'electric' or 'magnetic', got {kind!r}")
        self._fill(
            position=_vector(as_real(position, "position"), "position", 3),
            moment=_vector(as_complex(moment, "moment"), "moment", 3, zero=False),
            kind=kind,
        )

    def __repr__(self) -> str:
        return f"Dipole({describe(self.position)}, {describe(self.moment)}, {self.kind!r})"


Source: TypeAlias = PlaneWave | GaussianBeam | Dipole
