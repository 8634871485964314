"""Homogeneous, isotropic and possibly chiral media."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any, TypeAlias

import numpy as np

from jaxtreams._coefficients.layer_arguments import media_rows
from jaxtreams._foundation import types
from jaxtreams._foundation.branch import normal_component, refraction
from jaxtreams._foundation.checks import as_k0, close, guard, require
from jaxtreams._foundation.types import Numeric
from jaxtreams._foundation.values import (
    ArrayLike,
    Integers,
    Value,
    as_pol,
    as_value,
    describe,
    is_traced,
    namespace,
)
from jaxtreams._objects.immutable import Immutable, settled, unchecked


def _real_if_possible(x: Value) -> Value:
    return x if is_traced(x) or np.any(x.imag) else x.real


class Material(Immutable):
    """A medium with D/ε₀ = εE + iκZ₀H and cB = −iκE + μZ₀H.

    Args:
        epsilon: The relative permittivity (Im > 0 is loss), or a `Material`, or (ε, μ, κ).
        mu: The relative permeability.
        kappa: The chirality parameter.

    All three are dimensionless, may be complex, and may be traced.
    """

    epsilon: Value
    mu: Value
    kappa: Value

    def __init__(
        self, epsilon: "MaterialLike" = 1, mu: ArrayLike = 1, kappa: ArrayLike = 0
    ) -> None:
        values = [epsilon, mu, kappa]
        if callable(epsilon) and not isinstance(epsilon, Material):
            raise TypeError(
                "material is a dispersive model, but there is no k0 to evaluate it at: "
                "give k0 too, or pass model(k0)"
            )
        if isinstance(epsilon, Material | tuple | list) or getattr(epsilon, "ndim", 0) == 1:
            given = list(epsilon)
            if len(given) > 3:
                raise ValueError(
                    f"a material has at most the parameters (epsilon, mu, kappa), got {len(given)} "
                    "values; use jax.vmap for many materials"
                )
            values[: len(given)] = given
        for name, value in zip(("epsilon", "mu", "kappa"), values, strict=True):
            value = as_value(value, name)
            if not is_traced(value):
                require(np.isfinite(value), f"{name} must be finite")
            self._fill(**{name: settled(value)})

    @classmethod
    def from_n(
        cls, n: ArrayLike = 1, impedance: ArrayLike | None = None, kappa: ArrayLike = 0
    ) -> "Material":
        """From the refractive index and the relative impedance, which is 1/n by default."""
        n = as_value(n, "n")
        if impedance is None:
            return cls((n * n, 1, kappa))
        impedance = as_value(impedance, "impedance")
        return cls((n / impedance, n * impedance, kappa))

    @classmethod
    def from_nmp(cls, ns: ArrayLike = (1, 1), impedance: ArrayLike | None = None) -> "Material":
        """From the refractive indices of negative and positive helicity."""
        ns = as_value(ns, "ns")
        if ns.shape != (2,):
            raise ValueError(f"ns must hold two indices, got shape {ns.shape}")
        return cls.from_n((ns[0] + ns[1]) / 2, impedance, (ns[1] - ns[0]) / 2)

    def replace(self, **parameters: ArrayLike) -> "Material":
        """A copy with another `epsilon`, `mu` or `kappa`."""
        return Material(
            **{"epsilon": self.epsilon, "mu": self.mu, "kappa": self.kappa, **parameters}
        )

    def __call__(self) -> tuple[Value, Value, Value]:
        """(ε, μ, κ)"""
        return settled(self.epsilon), settled(self.mu), settled(self.kappa)

    def __iter__(self) -> Iterator[Value]:
        return iter(self())

    @property
    def n(self) -> Value:
        """The refractive index √ε √μ, without the chirality; negative if ε and μ both are."""
        return _real_if_possible(refraction(*self()[:2])[0])

    @property
    def impedance(self) -> Value:
        """The relative impedance √μ / √ε."""
        return _real_if_possible(refraction(*self()[:2])[1])

    @property
    def nmp(self) -> Value:
        """The indices n ∓ κ of negative and positive helicity, shape (..., 2)."""
        return self.n[..., None] + self()[2][..., None] * np.array([-1, 1])

    @property
    def ischiral(self) -> Value:
        """Whether κ ≠ 0."""
        return self()[2] != 0

    @property
    def isreal(self) -> Value:
        """Whether all parameters are real."""
        epsilon, mu, kappa = self()
        return (epsilon.imag == 0) & (mu.imag == 0) & (kappa.imag == 0)

    def ks(self, k0: ArrayLike) -> Value:
        """The wave numbers of negative and positive helicity, shape (..., 2)."""
        return as_value(k0, "k0")[..., None] * self.nmp

    def kzs(self, k0: ArrayLike, kx: ArrayLike, ky: ArrayLike, pol: Integers) -> Value:
        """The outgoing k_z = √(k² − kx² − ky²) for the static polarisations `pol`."""
        k = as_value(k0, "k0") * (self.n + (2 * as_pol(pol) - 1) * self()[2])
        return normal_component(k, as_value(kx, "kx") ** 2 + as_value(ky, "ky") ** 2)

    def krhos(self, k0: ArrayLike, kz: ArrayLike, pol: Integers) -> Value:
        """The outgoing k_ρ = √(k² − kz²) for the static polarisations `pol`."""
        return self.kzs(k0, as_value(kz, "kz"), 0, pol)

    def _matches(self, other: "Material") -> Value:
        (a, b, c), (x, y, z) = self(), other()
        return (close(a, x) & close(b, y) & close(c, z, 1)).all()

    def __eq__(self, other: object) -> Value:
        try:
            (a, b, c), (x, y, z) = self(), as_material(other)()
        except (TypeError, ValueError):
            return False
        return (a == x) & (b == y) & (c == z)

    __hash__ = None  # pyright: ignore[reportAssignmentType]

    def __str__(self) -> str:
        return f"({', '.join(describe(x).removesuffix('.0') for x in self())})"

    def __repr__(self) -> str:
        return f"Material{self}"


MaterialLike: TypeAlias = Material | types.ArrayLike | Callable | None
"""A `Material`, a permittivity, a sequence (ε, μ, κ), None for vacuum, or a dispersive model:
any function from k0 to one of those."""


def unchecked_material(epsilon: Numeric, mu: Numeric, kappa: Numeric) -> Material:
    """A material, or a batch of them, from arrays in double precision."""
    return unchecked(Material, epsilon=epsilon, mu=mu, kappa=kappa)


VACUUM = unchecked_material(*np.array([1.0, 1.0, 0.0]))


def as_material(material: object, k0: object = None) -> Material:
    """A `Material`; None is vacuum, and a dispersive model is evaluated at `k0`."""
    if material is None:
        return VACUUM
    if isinstance(material, Material):
        return material
    if callable(material) and k0 is not None:
        return as_material(material(as_k0(k0, single=False)))
    return Material(material)


def as_materials(materials: object, count: int, reason: str, k0: object = None) -> list[Material]:
    """Exactly `count` materials, at `k0`."""
    if isinstance(materials, Material) or not hasattr(materials, "__len__"):
        materials = [materials]
    if len(materials) != count:
        raise ValueError(f"materials must hold {count} entries ({reason}), got {len(materials)}")
    return [as_material(material, k0) for material in materials]


def stack_media(materials: Sequence[Material]) -> Value:
    """The rows of `media_rows`, with a column for each material."""
    columns = list(zip(*materials, strict=True))
    if any(x.ndim for row in columns for x in row):
        raise ValueError("materials must be single materials; use jax.vmap for a batch")
    return media_rows(*(namespace(row).asarray(row) for row in columns))


def require_poltype(tree: Any, poltype: str, *materials: Material) -> Any:
    """Refuse parity modes in a chiral medium, where they are no solutions."""
    for material in materials if poltype == "parity" else ():
        message = "poltype 'parity' needs an achiral embedding material; use 'helicity'"
        tree = guard(tree, ~material.ischiral, message)
    return tree


def helicity_numbers(k0: Value, material: Material, poltype: str) -> Value:
    """The complex wave numbers (2,) by helicity, or (1,) if they are known to be equal."""
    epsilon, mu, kappa = material()
    n = refraction(epsilon, mu)[0]
    if poltype == "parity" or not (is_traced(kappa) or kappa != 0):
        return require_poltype((k0 * n)[None], poltype, material)
    return k0 * (n + kappa * np.array([-1, 1]))
