"""A scene, solved for one source. A subclass gives the results that have a meaning for it."""

import abc
from collections.abc import Callable
from typing import NoReturn, TypeVar, cast

import equinox as eqx
import numpy as np
from jax import Array
from jaxtyping import Complex, Float

from jaxtreams._execution import jnp, kernel
from jaxtreams._foundation.pytrees import Module
from jaxtreams._foundation.types import Numeric, RealLike
from jaxtreams._geometry import Source
from jaxtreams._layered import Modes
from jaxtreams._resolution import AnySurvey, Plan
from jaxtreams._results.balance import imbalance, losses_of
from jaxtreams._results.system import Amplitudes, modes_of
from jaxtreams._setup import AbstractSetup, Setup

Method = TypeVar("Method", bound=Callable)


def compiled(*static: int) -> Callable[[Method], Method]:
    """`jax.jit` with these `static_argnums`, for a method that must keep its signature."""
    return lambda method: cast(Method, kernel(method, static_argnums=static))


class Run(Module):
    setup: AbstractSetup
    source: Source
    layer: int | None = eqx.field(static=True)
    """The layer of the source, if it is a dipole."""

    def _refuse(self, name: str, way_out: str) -> NoReturn:
        scene = "finite" if self.setup.cell is None else "periodic"
        raise ValueError(
            f"{name} has no meaning for a {type(self.source).__name__} on a {scene} scene: "
            f"{way_out}"
        )

    def shares(self) -> Float[Array, "2"]:
        """The shares of the incident power that leave above and below."""
        self._refuse("transmission, reflection or absorption", "it needs a lattice or a beam")

    def jones(self, order: tuple[int, int], way: int) -> Complex[Array, "2 2"]:
        self._refuse("jones", "it needs a plane wave on a lattice")

    def power(self, order: tuple[int, int], way: int, pol: str | None) -> Float[Array, ""]:
        self._refuse("the power of an order", "it needs a plane wave or a beam on a lattice")

    def cross_sections(self, which: str) -> Float[Array, "..."]:
        self._refuse(f"xs_{which}", "it needs a plane wave on a finite scene")

    def far_field(
        self, theta: Float[Numeric, " q"], phi: Float[Numeric, " q"]
    ) -> Complex[Array, "q 3"]:
        self._refuse("far_field", "use jones or power")

    def collected(self, na: RealLike, way: int) -> Float[Array, ""]:
        self._refuse("collected", "use power")

    def flux(
        self, centre: Float[np.ndarray, "3"], radius: float, survey: AnySurvey
    ) -> Float[Array, ""]:
        self._refuse("flux", "it needs a finite scene")

    def guided(self, survey: AnySurvey) -> Float[Array, ""]:
        self._refuse("guided", "it needs a finite scene or a Dipole")

    def purcell(self) -> Float[Array, ""]:
        self._refuse("purcell", "it needs a Dipole")

    @abc.abstractmethod
    def field(
        self, points: Float[Numeric, "n 3"], magnetic: bool, scattered: bool, survey: AnySurvey
    ) -> Complex[Array, "n 3"]:
        """E, or Z₀H."""

    def forces(self, survey: AnySurvey) -> Float[Array, "particles 3"]:
        """In the order of the scene."""
        self._refuse("forces", "it needs a plane wave or a finite scene")

    def absorbed(self, survey: AnySurvey) -> Float[Array, " particles+layers"]:
        """By each particle in the order of the scene, and then by each layer."""
        self._refuse("absorbed", "it needs a plane wave, a beam or a finite scene")

    def multipoles(self, lmax: int, survey: AnySurvey) -> Float[Array, "particles lmax 2"]:
        """In the order of the scene."""
        self._refuse("multipoles", "they need a plane wave or a finite scene")

    def iterations(self) -> tuple[Array, Array]:
        """The steps of the solver, and its residual."""
        return jnp.zeros((), int), jnp.zeros(())

    def imbalance(self) -> Float[Array, ""]:
        """The error of the amplitudes that the conservation laws prove."""
        return jnp.asarray(imbalance(np.ones(()), self.shares().sum(), losses_of(self.setup)))

    def error(self, other: "Run", factor: RealLike) -> Float[Array, ""]:
        """`factor` times the `distance`, or the `imbalance` if that is more."""
        return _error(self, other, factor)

    def distance(self, other: "Run") -> Float[Array, ""]:
        """The difference to the outgoing amplitudes of the same run at another resolution."""
        raise NotImplementedError


class BodyRun(Run):
    """With the amplitudes of the modes of each group of bodies."""

    setup: Setup  # pyright: ignore[reportIncompatibleVariableOverride]
    plan: Plan
    amplitudes: Amplitudes

    @property
    def modes(self) -> tuple[Modes, ...]:
        return modes_of(self.setup, self.plan)

    def iterations(self) -> tuple[Array, Array]:
        return jnp.max(self.amplitudes.iterations), jnp.max(self.amplitudes.residual)


@kernel
def _error(run: Run, other: Run, factor: RealLike) -> Float[Array, ""]:
    return jnp.maximum(factor * run.distance(other), run.imbalance())
