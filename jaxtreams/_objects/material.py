"""Homogeneous, isotropic and possibly chiral media."""

import cmath
from collections.abc import Callable, Iterable, Iterator, Sequence, Sized
from typing import Self, TypeAlias, TypeVar, cast

import numpy as np
from jaxtyping import Bool, Complex, Inexact

from jaxtreams._coefficients import media_rows
from jaxtreams._execution import as_user_code
from jaxtreams._foundation.branch import normal_component, refraction
from jaxtreams._foundation.checks import as_k0, close, guard, require, warn
from jaxtreams._foundation.types import ArrayLike, IntegersLike, Numeric, Truth
from jaxtreams._foundation.values import as_pol, as_value, describe, is_traced, namespace
from jaxtreams._objects.immutable import Comparable, settled, unchecked

Tree = TypeVar("Tree")
Parameter: TypeAlias = Inexact[Numeric, "..."]

_NAMES = "epsilon", "mu", "kappa"


class _Default(int):
    """A default value that can be told from the same number, given."""


_ONE, _ZERO = _Default(1), _Default(0)


def _parameters(epsilon: object, mu: object, kappa: object) -> Sequence[object]:
    """(ε, μ, κ), where the first argument may hold the others too."""
    values = [epsilon, mu, kappa]
    if callable(epsilon) and not isinstance(epsilon, Material):
        raise TypeError(
            "material is a dispersive model, but there is no k0 to evaluate it at: "
            "give k0 too, or pass model(k0)"
        )
    rank = getattr(epsilon, "ndim", None)
    if rank not in (None, 1) or isinstance(epsilon, str) or not isinstance(epsilon, Iterable):
        return values
    given = list(epsilon)
    named = [i for i in (1, 2) if not isinstance(values[i], _Default)]
    twice = [_NAMES[i] for i in named if i < len(given)]
    if rank and twice:
        return values
    if len(given) > 3:
        raise ValueError(
            f"a material has at most the parameters (epsilon, mu, kappa), got {len(given)} "
            "values; for many materials, give mu too, as in Material(epsilons, 1), or use jax.vmap"
        )
    if twice:
        warn(f"{twice[0]} is ignored, because the first argument holds it: use material.replace")
    elif rank and named and len(given) == 2:
        warn("an array of two is read as (epsilon, mu): for two materials, give mu too")
    return given + [1, mu, kappa][len(given) :]


def _real_if_possible(x: Parameter) -> Parameter:
    return x if is_traced(x) or np.any(x.imag) else x.real


class Material(Comparable):
    """A medium with D/ε₀ = εE + iκZ₀H and cB = −iκE + μZ₀H.

    Args:
        epsilon: The relative permittivity (Im > 0 is loss), or a `Material`, or a sequence
            (ε, μ, κ), of which the end may be left out: `()` is vacuum.
        mu: The relative permeability.
        kappa: The chirality parameter.

    All three are dimensionless, may be complex, and may be traced. Arrays make a batch of
    materials; but an array with one axis, given alone, is the sequence (ε, μ, κ).

    Wherever a material is expected, a permittivity or such a sequence will do, or a dispersive
    model, which is evaluated at the `k0` of that call.

    Example:
        >>> float(jt.Material(2.25).n)
        1.5
        >>> jt.Material(4, 1, 0.25).nmp
        array([1.75, 2.25])
        >>> jt.Material(np.array([1.0, 4.0, 9.0]), 1).n
        array([1., 2., 3.])
    """

    epsilon: Parameter
    mu: Parameter
    kappa: Parameter

    def __init__(
        self, epsilon: "MaterialLike" = 1, mu: ArrayLike = _ONE, kappa: ArrayLike = _ZERO
    ) -> None:
        for name, value in zip(_NAMES, _parameters(epsilon, mu, kappa), strict=True):
            value = as_value(value, name)
            if not is_traced(value):
                finite = np.isfinite(value) if value.ndim else cmath.isfinite(value.item())
                require(finite, f"{name} must be finite")
            self._fill(**{name: settled(value)})

    @classmethod
    def from_n(
        cls, n: ArrayLike = 1, impedance: ArrayLike | None = None, kappa: ArrayLike = 0
    ) -> "Material":
        """From the refractive index.

        Args:
            n: The index; Im n > 0 is loss.
            impedance: The relative impedance; by default 1/n, for which μ = 1.
            kappa: The chirality parameter.

        Example:
            >>> jt.Material.from_n(1.5)
            Material(2.25, 1, 0)
        """
        n = as_value(n, "n")
        if impedance is None:
            return cls((n * n, 1, kappa))
        impedance = as_value(impedance, "impedance")
        return cls((n / impedance, n * impedance, kappa))

    @classmethod
    def from_nmp(cls, ns: ArrayLike = (1, 1), impedance: ArrayLike | None = None) -> "Material":
        """From the indices `ns` (2,) of negative and positive helicity; see `from_n`."""
        ns = as_value(ns, "ns")
        if ns.shape != (2,):
            raise ValueError(f"ns must hold two indices, got shape {ns.shape}")
        return cls.from_n((ns[0] + ns[1]) / 2, impedance, (ns[1] - ns[0]) / 2)

    def replace(self, **parameters: ArrayLike) -> "Material":
        """A copy with another `epsilon`, `mu` or `kappa`; in a batch, one number serves all."""
        if unknown := parameters.keys() - set(_NAMES):
            raise TypeError(f"a Material has no parameter {unknown.pop()!r}: use {_NAMES}")
        values = [
            as_value(x, name)
            for name, x in (dict(zip(_NAMES, self, strict=True)) | parameters).items()
        ]
        shape = np.broadcast_shapes(*(x.shape for x in values))
        return Material(tuple(namespace(x).broadcast_to(x, shape) for x in values))

    def __call__(self) -> tuple[Parameter, Parameter, Parameter]:
        """(ε, μ, κ)"""
        return settled(self.epsilon), settled(self.mu), settled(self.kappa)

    def __iter__(self) -> Iterator[Parameter]:
        return iter(self())

    @property
    def n(self) -> Parameter:
        """The refractive index √ε √μ, without the chirality; negative if ε and μ both are."""
        return _real_if_possible(refraction(*self()[:2])[0])

    @property
    def impedance(self) -> Parameter:
        """The relative impedance √μ / √ε."""
        return _real_if_possible(refraction(*self()[:2])[1])

    @property
    def nmp(self) -> Inexact[Numeric, "... 2"]:
        """The indices n ∓ κ of negative and positive helicity, shape (..., 2)."""
        return self.n[..., None] + self()[2][..., None] * np.array([-1, 1])

    @property
    def ischiral(self) -> Bool[Numeric, "..."]:
        """Whether κ ≠ 0."""
        return self()[2] != 0

    @property
    def isreal(self) -> Bool[Numeric, "..."]:
        """Whether all parameters are real."""
        epsilon, mu, kappa = self()
        return (epsilon.imag == 0) & (mu.imag == 0) & (kappa.imag == 0)

    def ks(self, k0: ArrayLike) -> Inexact[Numeric, "... 2"]:
        """The wave numbers (..., 2) of negative and positive helicity, in the unit of `k0`."""
        return as_value(k0, "k0")[..., None] * self.nmp

    def kzs(
        self, k0: ArrayLike, kx: ArrayLike, ky: ArrayLike, pol: IntegersLike
    ) -> Complex[Numeric, "..."]:
        """The outgoing k_z = √(k² − kx² − ky²) for the static polarisations `pol`.

        The arguments broadcast, and all wave numbers are in the same unit.
        """
        k = as_value(k0, "k0") * (self.n + (2 * as_pol(pol) - 1) * self()[2])
        return normal_component(k, as_value(kx, "kx") ** 2 + as_value(ky, "ky") ** 2)

    def krhos(self, k0: ArrayLike, kz: ArrayLike, pol: IntegersLike) -> Complex[Numeric, "..."]:
        """The outgoing k_ρ = √(k² − kz²) for the static polarisations `pol`.

        The arguments broadcast, and all wave numbers are in the same unit.
        """
        return self.kzs(k0, as_value(kz, "kz"), 0, pol)

    def _matches(self, other: Self) -> Truth:
        (a, b, c), (x, y, z) = self(), other()
        return (close(a, x) & close(b, y) & close(c, z, 1)).all()

    def __eq__(self, other: object) -> Truth:  # pyright: ignore[reportIncompatibleMethodOverride]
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


MaterialLike: TypeAlias = Material | ArrayLike | Callable | None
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
    if isinstance(material, int | float | complex) and cmath.isfinite(material):
        epsilon = settled(as_value(material, "epsilon"))
        return unchecked_material(epsilon, VACUUM.mu, VACUUM.kappa)
    if callable(material) and k0 is not None:
        with as_user_code():
            return as_material(material(as_k0(k0, single=False)))
    return Material(cast(ArrayLike, material))


def as_single_material(material: object, k0: object = None) -> Material:
    """As `as_material`, where a batch would be taken for something else."""
    material = as_material(material, k0)
    if shape := material.epsilon.shape or material.mu.shape or material.kappa.shape:
        raise ValueError(
            f"material must be a single material, got a batch of shape {shape}: pass the "
            "dispersive model itself, or use jax.vmap or jaxtreams.sweep"
        )
    return material


def as_materials(materials: object, count: int, reason: str, k0: object = None) -> list[Material]:
    """Exactly `count` materials, at `k0`."""
    is_list = isinstance(materials, Sized) and getattr(materials, "ndim", 1)
    items = list(cast(Iterable, materials)) if is_list else [materials]
    if len(items) != count:
        raise ValueError(f"materials must hold {count} entries ({reason}), got {len(items)}")
    return [as_material(material, k0) for material in items]


def stack_media(materials: Sequence[Material]) -> Complex[Numeric, "rows media"]:
    """The rows of `media_rows`, with a column for each material."""
    columns = list(zip(*(material() for material in materials), strict=True))
    if any(x.ndim for row in columns for x in row):
        raise ValueError("materials must be single materials; use jax.vmap for a batch")
    return media_rows(*(namespace(row).asarray(row) for row in columns))


def require_poltype(tree: Tree, poltype: str, *materials: Material) -> Tree:
    """Refuse parity modes in a chiral medium, where they are no solutions."""
    for material in materials if poltype == "parity" else ():
        message = "poltype 'parity' needs an achiral embedding material; use 'helicity'"
        tree = guard(tree, ~material.ischiral, message)
    return tree


def helicity_numbers(
    k0: Inexact[Numeric, ""], material: Material, poltype: str
) -> Complex[Numeric, " helicities"]:
    """The complex wave numbers (2,) by helicity, or (1,) if they are known to be equal."""
    epsilon, mu, kappa = material()
    n = refraction(epsilon, mu)[0]
    if poltype == "parity" or not (is_traced(kappa) or kappa != 0):
        return require_poltype((k0 * n)[None], poltype, material)
    return k0 * (n + kappa * np.array([-1, 1]))
