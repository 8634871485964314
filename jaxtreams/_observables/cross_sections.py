"""Cross sections, cross widths and the measures of chirality."""

from functools import partial
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxtreams._coefficients.polarisation import BASIS_CHANGE, POLS, by_pol
from jaxtreams._couplings import translate_all
from jaxtreams._foundation.arithmetic import abs2, norm
from jaxtreams._foundation.checks import require
from jaxtreams._foundation.values import Value
from jaxtreams._operators.matching import same_but_for_pol
from jaxtreams._particles import Response, Sphere


def require_transparent(ks: Value) -> Value:
    """Cross sections need waves that reach infinity. The result is for `spoil`."""
    return require(
        ks.imag == 0, "cross sections need a real k0 and an embedding material without loss"
    )


def mode_weights(basis: Any, ks: Array) -> Array:
    """The cross section, or width, that a scattered wave of amplitude 1 has in each mode."""
    k = by_pol(ks.real, basis.pol)
    if basis._family == "spherical":
        return 1 / (k * k)
    return jnp.where(basis.kz**2 < k * k, 4 / jnp.abs(k), 0)


@partial(jax.jit, static_argnums=0)
def mode_cross_sections(
    poltype: str, basis: Any, ks: Array, incident: Array, scattered: Array
) -> tuple[Array, Array]:
    """The share of each mode in the scattering and the extinction, for columns of amplitudes."""
    weights = mode_weights(basis, ks)[:, None]
    scattered = jnp.where(weights == 0, 0, scattered)
    far = scattered if basis.isglobal else translate_all(basis, False, poltype, ks, scattered)
    return weights * (scattered.conj() * far).real, -weights * (incident.conj() * scattered).real


class _Blocks(NamedTuple):
    """A global T-matrix as repeated blocks (blocks, n, n), with the labels of their modes."""

    entries: Array
    repeats: np.ndarray
    pol: np.ndarray
    weights: Array


def _blocks(t: Response, basis: Any, ks: Array, to_helicity: bool = False) -> _Blocks:
    if isinstance(t, Sphere):
        entries = jnp.asarray((t.in_other_poltype() if to_helicity else t).blocks)
        return _Blocks(entries, 2 * np.arange(len(entries)) + 3, POLS, by_pol(ks.real, POLS) ** -2)
    entries = t.dense()
    if to_helicity:
        change = same_but_for_pol(basis, basis) * BASIS_CHANGE[basis.pol[:, None], basis.pol]
        entries = change @ entries @ change
    return _Blocks(entries[None], np.ones(1), basis.pol, mode_weights(basis, ks))


def _by_incident_mode(blocks: _Blocks) -> tuple[Array, Array]:
    """Scattering and extinction, summed over the repeats."""
    entries, repeats, _, weights = blocks
    scattering = (repeats[:, None, None] * weights[:, None] * abs2(entries)).sum((0, 1))
    extinction = -(repeats[:, None] * jnp.diagonal(entries, axis1=1, axis2=2).real).sum(0) * weights
    return jnp.where(weights == 0, 0, scattering), extinction


@jax.jit
def averages(t: Response, basis: Any, ks: Array) -> tuple[Array, Array]:
    """Scattering and extinction, averaged over orientations and polarisations."""
    blocks = _blocks(t, basis, ks)
    share = 2 * np.pi
    if basis._family == "cylindrical":
        # One over the number of pairs of kz and pol that propagate.
        one_each = np.unique(basis._labels.array[:, 1], return_index=True)[1]
        share = 1 / jnp.maximum(
            (basis.kz[one_each, None] ** 2 < by_pol(ks.real, POLS) ** 2).sum(), 1
        )
    scattering, extinction = _by_incident_mode(blocks)
    return share * scattering.sum(), share * extinction.sum()


@partial(jax.jit, static_argnums=0)
def circular_dichroism(poltype: str, t: Response, basis: Any, ks: Array) -> Array:
    """(A₊ − A₋)/(A₊ + A₋) of the averaged absorption; 0 if that is lost in rounding."""
    blocks = _blocks(t, basis, ks, poltype == "parity")
    scattering, extinction = _by_incident_mode(blocks)
    absorption = extinction - scattering
    dark = abs(absorption.sum()) <= 1e-13 * abs(extinction.sum())
    return ((2 * blocks.pol - 1) * absorption).sum() * ~dark / jnp.where(dark, 1, absorption.sum())


@partial(jax.jit, static_argnums=0)
def duality_breaking(poltype: str, t: Response, basis: Any, ks: Array) -> Array:
    """The share of |T|² that changes the helicity."""
    entries, repeats, pol, _ = _blocks(t, basis, ks, poltype == "parity")
    squares = repeats[:, None, None] * abs2(entries)
    return (squares * (pol[:, None] != pol)).sum() / squares.sum()


@partial(jax.jit, static_argnums=0)
def electromagnetic_chirality(poltype: str, t: Response, basis: Any, ks: Array) -> Array:
    """The distance between the singular values of mirrored helicity blocks, over |T|."""
    entries, repeats, pol, _ = _blocks(t, basis, ks, poltype == "parity")
    if (pol == 0).sum() != (pol == 1).sum():
        raise ValueError("chi needs a basis with as many modes of each polarisation")

    parts = [entries[:, pol == i][:, :, pol == j] for i, j in ((1, 1), (0, 1), (0, 0), (1, 0))]
    values = jnp.linalg.svd(jnp.stack(parts), compute_uv=False)
    values = jnp.sort(jnp.repeat(values, repeats.astype(int), axis=1).reshape(4, -1))
    difference = (values[:2] - values[2:]).ravel()
    return norm(difference) / jnp.sqrt((repeats[:, None, None] * abs2(entries)).sum())
