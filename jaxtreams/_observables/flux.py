"""Quadratic forms of plane waves: the flux through a plane, and the chirality density."""

from functools import partial
from typing import NamedTuple, TypeAlias

import numpy as np
from jax import Array
from jaxtyping import Bool, Complex, Float, Inexact, Num

from jaxtreams._coefficients import POLS, by_pol, change_blocks, circular_squares, with_spin
from jaxtreams._execution import jnp, kernel
from jaxtreams._foundation.arithmetic import abs2, inverse, once, short_sum
from jaxtreams._foundation.branch import nonzero_component, refraction, tangential_square
from jaxtreams._foundation.types import ArrayLike, Numeric
from jaxtreams._foundation.values import as_points
from jaxtreams._objects import (
    VACUUM,
    MaterialLike,
    PlaneWaveBasisByComp,
    is_paired,
    labels_of,
    turns_of,
    vectors_of,
)
from jaxtreams._operators import Medium, permutation

Forms: TypeAlias = tuple[Inexact[Array, "modes modes"], ...]


class FluxMedium(NamedTuple):
    """What the flux in a medium depends on."""

    k0: Inexact[Numeric, "..."]
    ks: Complex[Numeric, "... helicities"]
    impedance: Complex[Numeric, "..."]


def flux_medium(medium: Medium) -> FluxMedium:
    """The arrays that the kernels take."""
    return FluxMedium(medium.k0, medium.ks, refraction(*medium.material()[:2])[1])


def as_ports(basis: object) -> PlaneWaveBasisByComp:
    """`basis`, which must give two components of each wave vector."""
    if not isinstance(basis, PlaneWaveBasisByComp):
        raise TypeError(f"basis must be a PlaneWaveBasisByComp, got {basis!r}")
    return basis


def in_modes(
    blocks: Inexact[Array, "orders 2 2"], basis: PlaneWaveBasisByComp
) -> Inexact[Array, "modes modes"]:
    """Blocks (orders, 2, 2), by polarisation index, as the matrix between the modes of `basis`."""
    order, pol = labels_of(basis).array.T
    return jnp.where(order[:, None] == order, blocks[order[:, None], pol[:, None], pol], 0)


def by_order(
    amplitudes: Num[Array, " modes"], basis: PlaneWaveBasisByComp
) -> Num[Array, "orders 2"]:
    """Amplitudes (modes,) as (orders, 2), by polarisation index."""
    if is_paired(basis):
        return amplitudes.reshape(-1, 2)[:, ::-1]
    return (
        jnp.zeros((len(vectors_of(basis)), 2), complex)
        .at[tuple(labels_of(basis).array.T)]
        .add(amplitudes)
    )


class Cosines(NamedTuple):
    """What all flux forms of one medium share; a reverse pass then goes through it once."""

    axial: Bool[Array, " orders"]
    table: Complex[Array, "more 1 2"]
    """k_z/k of the orders, and of the two `circular_squares`."""
    admittance: Complex[Array, "..."]


@kernel
def flux_cosines(kpars: Float[Array, "orders 2"], medium: FluxMedium) -> Cosines:
    """The `Cosines` of these orders."""
    k0, ks, impedance = map(jnp.asarray, medium)
    axial, circular = circular_squares(kpars, k0)
    k = by_pol(ks, np.arange(2))
    q2 = jnp.concatenate([tangential_square(kpars), circular])[:, None, None]
    return Cosines(axial, once(inverse(k) * nonzero_component(k, q2)), inverse(impedance))


@partial(kernel, static_argnums=(0, 1))
def flux_form(out: int, source: int, cosines: Cosines) -> Complex[Array, "orders 2 2"]:
    """½ (E × H*)·ẑ, with H of the waves of direction `out` on the rows and E on the columns."""
    axial, table, admittance = cosines
    direct = with_spin(table, axial, out, source)
    swapped = direct if out == source else with_spin(table, axial, source, out)
    return (source * direct + swapped.mT.conj() * out * (2 * np.eye(2) - 1)) * (
        admittance.conj() / 4
    )


def flux_by_mode(
    poltype: str,
    left: Num[Array, "orders 2"],
    right: Num[Array, "orders 2"],
    out: int,
    source: int,
    cosines: Cosines,
) -> Float[Array, "orders 2"]:
    """The flux along z that waves (orders, 2) of these directions carry together, by `left` mode.

    The form is made Hermitian first, so that evanescent waves give exactly 0.
    """
    form = flux_form(out, source, cosines)
    form = form + (form if out == source else flux_form(source, out, cosines)).conj().mT
    form = form if poltype == "helicity" else change_blocks(form)
    return (left.conj() * short_sum(form * right[:, None, :])).real / (1 + (out == source))


def _aligned(
    forms: Forms, directions: list[tuple[str, str]], basis: PlaneWaveBasisByComp, medium: Medium
) -> Forms:
    """Forms found as if `basis` lay in the xy-plane, for its own polarisation vectors."""
    if basis.alignment == "xy":
        return forms
    to_xy = {
        kind: permutation(-turns_of(basis), basis=basis, **medium._asdict(), modetype=kind).matrix
        for kind in ("up", "down")
    }
    return tuple(
        to_xy[out].conj().T @ form @ to_xy[source]
        for form, (out, source) in zip(forms, directions, strict=True)
    )


@partial(kernel, static_argnums=0)
def _poynting(poltype: str, basis: PlaneWaveBasisByComp, medium: FluxMedium) -> Forms:
    cosines = flux_cosines(vectors_of(basis), medium)
    forms = flux_form(1, 1, cosines), -flux_form(-1, 1, cosines)
    return tuple(
        in_modes(form if poltype == "helicity" else change_blocks(form), basis) for form in forms
    )


def poynting_avg_z(
    basis: PlaneWaveBasisByComp,
    k0: ArrayLike,
    material: MaterialLike = VACUUM,
    poltype: str | None = None,
) -> Forms:
    """Two matrices (A, B), each (modes, modes), for the mean flux along the normal of `basis`.

    For the amplitudes u (up) and d (down) in the xy-plane, the flux is
    Re(u†Au − d†Ad + u†Bd − d†Bu), in units of |E|²/Z₀.

    Args:
        basis: The ports.
        k0: The vacuum wave number.
        material: The medium.
        poltype: "helicity" or "parity"; static.
    """
    medium = Medium.of(k0, material, poltype)
    forms = _poynting(medium.poltype, as_ports(basis), flux_medium(medium))
    return _aligned(forms, [("up", "up"), ("down", "up")], basis, medium)


def _mean_exponential(
    rate: Inexact[Array, "*shape"], z: Float[Array, "2"]
) -> Inexact[Array, "*shape"]:
    """The mean of exp(rate·z) between two planes."""
    step = rate * (z[1] - z[0])
    small = abs2(step) < 1e-8
    safe = jnp.where(small, 1, step)
    # Start from the larger end, so that nothing overflows before the result does.
    flip = safe.real > 0
    safe, start = jnp.where(flip, -safe, safe), jnp.where(flip & ~small, z[1], z[0])
    return jnp.exp(rate * start) * jnp.where(
        small, 1 + step / 2 + step**2 / 6 + step**3 / 24, jnp.expm1(safe) / safe
    )


@partial(kernel, static_argnums=0)
def _chirality(
    poltype: str,
    basis: PlaneWaveBasisByComp,
    ks: Complex[Array, " helicities"],
    z: Float[Array, "2"],
) -> Forms:
    q2, k = (jnp.asarray(vectors_of(basis)) ** 2).sum(-1)[:, None], by_pol(ks, POLS[::-1])
    kz = jnp.asarray(nonzero_component(k, q2))
    cos2, sin2 = abs2(kz / k), q2 / abs2(k)
    diagonals = (
        (1 + cos2 + sin2) * _mean_exponential(-2 * kz.imag, z),
        (1 + cos2 + sin2) * _mean_exponential(2 * kz.imag, z),
        2 * (1 - cos2 + sin2) * _mean_exponential(2j * kz.real, z),
    )
    forms = (jnp.asarray(diagonal[:, None] * np.diag([-1, 1])) for diagonal in diagonals)
    return tuple(
        in_modes(form if poltype == "helicity" else change_blocks(form), basis) for form in forms
    )


def chirality_density(
    basis: PlaneWaveBasisByComp,
    k0: ArrayLike,
    material: MaterialLike = VACUUM,
    poltype: str | None = None,
    z: ArrayLike = (0, 0),
) -> Forms:
    """Three matrices (U, D, X), each (modes, modes), for the chirality density 2 Re(E*·iZ₀ZH).

    For the amplitudes u (up) and d (down) at z = 0, its mean over the cell and between the
    two planes `z` is Re(u†Uu + d†Dd + d†Xu).

    Args:
        basis: The ports.
        k0: The vacuum wave number.
        material: The medium.
        poltype: "helicity" or "parity"; static.
        z: The heights (2,) of the planes, in the inverse unit of `k0`.
    """
    medium = Medium.of(k0, material, poltype)
    forms = _chirality(medium.poltype, as_ports(basis), medium.ks, as_points(z, "z", 2))
    return _aligned(forms, [("up", "up"), ("down", "down"), ("down", "up")], basis, medium)
