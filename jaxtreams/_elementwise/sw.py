"""Coefficients of spherical waves: the functions of `jaxtreams.sw`."""

from collections.abc import Callable
from functools import partial

import numpy as np
from jax import Array
from jaxtyping import Complex, Float

from jaxtreams._coefficients import (
    Columns,
    Periodicity,
    join,
    largest_degree,
    mode_columns,
    pair_tables,
    periodic_arguments,
    spherical_array_to_plane,
    spherical_chain_to_cylindrical,
    translation_matrix,
)
from jaxtreams._execution import jnp, kernel
from jaxtreams._foundation.branch import nonzero_component, normal_component
from jaxtreams._foundation.tables import Labels, degrees_and_orders
from jaxtreams._foundation.types import ArrayLike, IntegersLike
from jaxtreams._foundation.values import as_integers, as_pol, as_poltype, as_value
from jaxtreams.lattice import lsumsw
from jaxtreams.special import wignerd
from jaxtreams.special._inner import as_spherical_mode, spherical_translation, wave_vector


def rotate(
    lambda_: IntegersLike,
    mu: IntegersLike,
    pol: IntegersLike,
    l: IntegersLike,
    m: IntegersLike,
    qol: IntegersLike,
    phi: ArrayLike,
    theta: ArrayLike = 0,
    psi: ArrayLike = 0,
) -> Complex[Array, "..."]:
    """From the mode (l, m, qol) to (λ, μ, pol) under a rotation by z-y-z Euler angles.

    Args:
        lambda_: The static degree of the target mode.
        mu: The static order of the target mode.
        pol: The static polarisation index of the target mode.
        l: The static degree of the source mode.
        m: The static order of the source mode.
        qol: The static polarisation index of the source mode.
        phi: The first Euler angle, about z, in radians.
        theta: The second, about y.
        psi: The third, about z.

    Returns:
        The coefficients, in the broadcast shape of the arguments.
    """
    same = (as_integers(lambda_, "lambda_") == as_integers(l, "l")) & (as_pol(pol) == as_pol(qol))
    return same * wignerd(l, mu, m, phi, theta, psi)


def translate(
    lambda_: IntegersLike,
    mu: IntegersLike,
    pol: IntegersLike,
    l: IntegersLike,
    m: IntegersLike,
    qol: IntegersLike,
    kr: ArrayLike,
    theta: ArrayLike,
    phi: ArrayLike,
    poltype: str | None = None,
    singular: bool = True,
) -> Complex[Array, "..."]:
    """From the mode (l, m, qol) to (λ, μ, pol) about an origin at (kr, θ, φ).

    With `singular`, a singular wave goes into regular ones, and kr = 0 gives 0.

    Args:
        lambda_: The static degree of the target mode.
        mu: The static order of the target mode.
        pol: The static polarisation index of the target mode.
        l: The static degree of the source mode.
        m: The static order of the source mode.
        qol: The static polarisation index of the source mode.
        kr: kr, for the vector r from the source's origin to the target's.
        theta: Its polar angle, in radians.
        phi: Its azimuth.
        poltype: "helicity" or "parity"; by default `config.POLTYPE`.
        singular: Whether a singular wave goes into regular ones; else like goes into like.

    Returns:
        The coefficients, in the broadcast shape of the arguments.
    """
    kr = as_value(kr, "kr")
    skipped = (kr == 0) & bool(singular)
    same, opposite = spherical_translation(
        bool(singular), lambda_, mu, l, m, jnp.where(skipped, 1, kr), theta, phi
    )
    return ~skipped * join(same, opposite, as_pol(pol), as_pol(qol, "qol"), as_poltype(poltype))


def periodic_to_pw(
    kx: ArrayLike,
    ky: ArrayLike,
    kz: ArrayLike,
    pol: IntegersLike,
    l: IntegersLike,
    m: IntegersLike,
    qol: IntegersLike,
    area: ArrayLike,
    poltype: str | None = None,
) -> Complex[Array, "..."]:
    """From the singular mode (l, m, qol), repeated with the cell `area`, to a plane wave.

    Args:
        kx: The x component of the wave vector, an inverse length.
        ky: Its y component.
        kz: Its z component.
        pol: The static polarisation index of the plane wave.
        l: The static degree of the source mode.
        m: The static order of the source mode.
        qol: The static polarisation index of the source mode.
        area: The area of a cell.
        poltype: "helicity" or "parity"; by default `config.POLTYPE`.

    Returns:
        The coefficients, in the broadcast shape of the arguments.
    """
    kvec, k = wave_vector(kx, ky, kz)
    normal = nonzero_component(k, kvec[..., 0] ** 2 + kvec[..., 1] ** 2)
    area = abs(as_value(area, "area"))
    l, m = as_spherical_mode(l, m)
    parts = spherical_array_to_plane(l, m, kvec, k, k, normal, area)
    return join(*parts, as_pol(pol), as_pol(qol, "qol"), as_poltype(poltype))


def periodic_to_cw(
    kz: ArrayLike,
    m: IntegersLike,
    pol: IntegersLike,
    l: IntegersLike,
    mu: IntegersLike,
    qol: IntegersLike,
    k: ArrayLike,
    area: ArrayLike,
    poltype: str | None = None,
) -> Complex[Array, "..."]:
    """From the singular mode (l, μ, qol), repeated with the period `area`, to (kz, m, pol).

    Args:
        kz: The axial wave number of the target mode, an inverse length.
        m: The static order of the target mode.
        pol: The static polarisation index of the target mode.
        l: The static degree of the source mode.
        mu: The static order of the source mode.
        qol: The static polarisation index of the source mode.
        k: The wave number in the medium, an inverse length.
        area: The period, a length.
        poltype: "helicity" or "parity"; by default `config.POLTYPE`.

    Returns:
        The coefficients, in the broadcast shape of the arguments.
    """
    kz, k, (l, mu) = as_value(kz, "kz"), as_value(k, "k"), as_spherical_mode(l, mu, "l mu")
    period = abs(as_value(area, "area"))
    krho = normal_component(k, kz * kz)
    parts = spherical_chain_to_cylindrical(l, mu, kz, krho, k, period)
    coefficient = join(*parts, as_pol(pol), as_pol(qol, "qol"), as_poltype(poltype))
    return (as_integers(m, "m") == mu) * coefficient


def _labels(modes: Columns, name: str, origins: int) -> Labels:
    particle, l, m, pol = mode_columns(modes, name)
    columns = as_integers(particle, name, minimum=0), *as_spherical_mode(l, m), as_pol(pol)
    if np.any(columns[0] >= origins) or np.any(np.abs(columns[2]) > columns[1]):
        raise ValueError(f"{name} holds a mode with |m| > l, or with an origin that is not given")
    return Labels(np.stack(np.broadcast_arrays(*columns), -1).reshape(-1, 4))


@partial(kernel, static_argnums=(0, 1, 2))
def _periodic_matrix(
    out: Labels,
    source: Labels,
    poltype: str,
    ks: Complex[Array, " ks"],
    targets: Float[Array, "targets 3"] | None,
    sources: Float[Array, "sources 3"],
    periodic: Periodicity,
) -> Complex[Array, "out in_"]:
    degree = largest_degree(out) + largest_degree(source)
    table = pair_tables(degree, True, ks, targets, sources, periodic)
    return translation_matrix(out, source, table, poltype)


def translate_periodic(
    ks: ArrayLike,
    kpar: ArrayLike,
    a: ArrayLike,
    rs: ArrayLike,
    out: Columns,
    in_: Columns | None = None,
    rsin: ArrayLike | None = None,
    poltype: str | None = None,
    eta: ArrayLike = 0,
    func: Callable[..., Array] = lsumsw,
) -> Complex[Array, "out in_"]:
    """The matrix from singular modes, repeated on a lattice, to regular ones.

    Args:
        ks: The wave number, or those of negative and positive helicity; inverse lengths.
        kpar: The Bloch vector, shape (d,).
        a: The lattice vectors as rows, shape (d, d).
        rs: The origins of the modes `out`, shape (N, 3).
        out: Static arrays (l, m, pol) or (particle, l, m, pol).
        in_: The same for the singular modes; `out` by default.
        rsin: Their origins; `rs` by default.
        poltype: "helicity" or "parity".
        eta: The Ewald split; 0 chooses it.
        func: The sum to use, with the signature of `lattice.lsumsw`.

    Returns:
        The matrix (out, in).
    """
    ks, targets, sources, periodic = periodic_arguments(ks, kpar, a, rs, rsin, eta)
    points = sources if targets is None else targets
    rows = _labels(out, "out", len(points))
    columns = _labels(out if in_ is None else in_, "in_", len(sources))
    if func is lsumsw:
        return _periodic_matrix(rows, columns, as_poltype(poltype), ks, targets, sources, periodic)
    l, m = degrees_and_orders(largest_degree(rows) + largest_degree(columns))
    dim, shifts = len(periodic.kpar), (sources - points[:, None])[:, :, None, None]
    cell = (periodic.kpar[0], periodic.cell[0, 0]) if dim == 1 else periodic[:2]
    table = func(dim, l, m, ks[:, None], *cell, shifts, eta)
    return translation_matrix(rows, columns, table, as_poltype(poltype))
