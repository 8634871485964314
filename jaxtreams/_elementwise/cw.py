"""Coefficients of cylindrical waves: the functions of `jaxtreams.cw`."""

from functools import partial

import numpy as np
from jax import Array
from jaxtyping import Complex, Float

from jaxtreams._coefficients import (
    Columns,
    Periodicity,
    cylindrical_array_to_plane,
    cylindrical_tables,
    cylindrical_to_spherical,
    join,
    largest_order,
    mode_columns,
    periodic_arguments,
    read_tables,
    same_kz_and_pol,
)
from jaxtreams._execution import jnp, kernel
from jaxtreams._foundation.branch import nonzero_component, normal_component
from jaxtreams._foundation.checks import close
from jaxtreams._foundation.tables import Labels, distinct
from jaxtreams._foundation.types import ArrayLike, IntegersLike, Numeric
from jaxtreams._foundation.values import as_integers, as_pol, as_poltype, as_real, as_value
from jaxtreams.special._inner import as_spherical_mode, cylindrical_translation, wave_vector


def rotate(
    kz: ArrayLike,
    mu: IntegersLike,
    pol: IntegersLike,
    qz: ArrayLike,
    m: IntegersLike,
    qol: IntegersLike,
    phi: ArrayLike,
) -> Complex[Array, "..."]:
    """From the mode (qz, m, qol) to (kz, μ, pol) under a rotation by `phi` about z.

    Args:
        kz: The axial wave number of the target mode, an inverse length.
        mu: The static order of the target mode.
        pol: The static polarisation index of the target mode.
        qz: The axial wave number of the source mode.
        m: The static order of the source mode.
        qol: The static polarisation index of the source mode.
        phi: The angle, in radians.

    Returns:
        The coefficients, in the broadcast shape of the arguments.
    """
    m = as_integers(m, "m")
    same = (as_integers(mu, "mu") == m) & (as_pol(pol) == as_pol(qol, "qol"))
    same = same & close(as_value(kz, "kz"), as_value(qz, "qz"))
    return same * jnp.exp(-1j * m * as_value(phi, "phi"))


def translate(
    kz: ArrayLike,
    mu: IntegersLike,
    pol: IntegersLike,
    qz: ArrayLike,
    m: IntegersLike,
    qol: IntegersLike,
    krr: ArrayLike,
    phi: ArrayLike,
    z: ArrayLike,
    singular: bool = True,
) -> Complex[Array, "..."]:
    """From the mode (qz, m, qol) to (kz, μ, pol) about an origin at (k_ρ ρ, φ, z).

    With `singular`, a singular wave goes into regular ones, and krr = 0 gives 0.

    Args:
        kz: The axial wave number of the target mode, an inverse length.
        mu: The static order of the target mode.
        pol: The static polarisation index of the target mode.
        qz: The axial wave number of the source mode.
        m: The static order of the source mode.
        qol: The static polarisation index of the source mode.
        krr: k_ρ ρ, for the vector from the source's origin to the target's.
        phi: Its azimuth, in radians.
        z: Its z component, a length.
        singular: Whether a singular wave goes into regular ones; else like goes into like.

    Returns:
        The coefficients, in the broadcast shape of the arguments.
    """
    krr = as_value(krr, "krr")
    skipped = (krr == 0) & bool(singular)
    coefficient = cylindrical_translation(
        bool(singular), kz, mu, qz, m, jnp.where(skipped, 1, krr), phi, z
    )
    return (~skipped & (as_pol(pol) == as_pol(qol, "qol"))) * coefficient


def to_sw(
    l: IntegersLike,
    m: IntegersLike,
    polsw: IntegersLike,
    kz: ArrayLike,
    mu: IntegersLike,
    polcw: IntegersLike,
    k: ArrayLike,
    poltype: str | None = None,
) -> Complex[Array, "..."]:
    """From the regular mode (kz, μ, polcw) to the regular spherical mode (l, m, polsw).

    Args:
        l: The static degree of the target mode.
        m: The static order of the target mode.
        polsw: The static polarisation index of the target mode.
        kz: The axial wave number of the source mode, an inverse length.
        mu: The static order of the source mode.
        polcw: The static polarisation index of the source mode.
        k: The wave number in the medium, an inverse length.
        poltype: "helicity" or "parity"; by default `config.POLTYPE`.

    Returns:
        The coefficients, in the broadcast shape of the arguments.
    """
    kz, k, (l, m) = as_value(kz, "kz"), as_value(k, "k"), as_spherical_mode(l, m)
    parts = cylindrical_to_spherical(l, m, kz, normal_component(k, kz * kz), k)
    coefficient = join(*parts, as_pol(polsw, "polsw"), as_pol(polcw, "polcw"), as_poltype(poltype))
    return (as_integers(mu, "mu") == m) * coefficient


def periodic_to_pw(
    kx: ArrayLike,
    ky: ArrayLike,
    kz: ArrayLike,
    pol: IntegersLike,
    qz: ArrayLike,
    m: IntegersLike,
    qol: IntegersLike,
    area: ArrayLike,
) -> Complex[Array, "..."]:
    """From the singular mode (qz, m, qol), repeated along x with period `area`, to a plane wave.

    Args:
        kx: The x component of the wave vector, an inverse length.
        ky: Its y component.
        kz: Its z component.
        pol: The static polarisation index of the plane wave.
        qz: The axial wave number of the source mode.
        m: The static order of the source mode.
        qol: The static polarisation index of the source mode.
        area: The period, a length.

    Returns:
        The coefficients, in the broadcast shape of the arguments.
    """
    kvec, k = wave_vector(kx, ky, kz)
    kx, ky, kz = kvec[..., 0], kvec[..., 1], kvec[..., 2]
    krho, normal = normal_component(k, kz * kz), nonzero_component(k, kx * kx + kz * kz)
    coefficient = cylindrical_array_to_plane(
        as_integers(m, "m"), kx, ky, krho, k, normal, abs(as_value(area, "area"))
    )
    return coefficient * (close(kz, as_value(qz, "qz"), k) & (as_pol(pol) == as_pol(qol, "qol")))


def _labels(modes: Columns, name: str, origins: int) -> tuple[Labels, Numeric]:
    particle, kz, m, pol = mode_columns(modes, name)
    kzs, which = distinct(as_real(kz, "kz").ravel())
    columns = as_integers(particle, name, minimum=0), which, as_integers(m, "m"), as_pol(pol)
    if np.any(columns[0] >= origins):
        raise ValueError(f"{name} holds a mode with an origin that is not given")
    return Labels(np.stack(np.broadcast_arrays(*columns), -1).reshape(-1, 4)), kzs


@partial(kernel, static_argnums=(0, 2))
def _periodic_matrix(
    out: Labels,
    kzs_out: Array,
    source: Labels,
    kzs: Array,
    ks: Complex[Array, " ks"],
    targets: Float[Array, "targets 3"] | None,
    sources: Float[Array, "sources 3"],
    periodic: Periodicity,
) -> Complex[Array, "out in_"]:
    degree = largest_order(out) + largest_order(source)
    table = cylindrical_tables(degree, True, ks, kzs, targets, sources, periodic)
    matrix = read_tables(table, out.array[:, 0], out.array[:, 2], source)
    return jnp.where(same_kz_and_pol(out, kzs_out, source, kzs, ks[0]), matrix, 0)


def translate_periodic(
    ks: ArrayLike,
    kpar: ArrayLike,
    a: ArrayLike,
    rs: ArrayLike,
    out: Columns,
    in_: Columns | None = None,
    rsin: ArrayLike | None = None,
    eta: ArrayLike = 0,
) -> Complex[Array, "out in_"]:
    """The matrix from singular modes, repeated on a lattice, to regular ones.

    Args:
        ks: The wave number, or those of negative and positive helicity; inverse lengths.
        kpar: The Bloch vector (d,), with d ≤ 2.
        a: The lattice vectors as rows (d, d).
        rs: The origins (N, 3) of the modes `out`.
        out: Arrays (kz, m, pol) or (particle, kz, m, pol); all but kz are static.
        in_: The same for the singular modes; `out` by default.
        rsin: Their origins; `rs` by default.
        eta: The Ewald split; 0 chooses it.

    Returns:
        The matrix (out, in).
    """
    ks, targets, sources, periodic = periodic_arguments(ks, kpar, a, rs, rsin, eta)
    if len(periodic.kpar) > 2:
        raise ValueError("kpar must have one or two components for cylindrical waves")
    rows = _labels(out, "out", len(sources if targets is None else targets))
    columns = _labels(out if in_ is None else in_, "in_", len(sources))
    return _periodic_matrix(*rows, *columns, ks, targets, sources, periodic)
