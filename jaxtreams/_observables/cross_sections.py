"""Cross sections, cross widths and the measures of chirality."""

from functools import partial, singledispatch
from typing import NamedTuple

import numpy as np
from jax import Array
from jaxtyping import Complex, Float, Int, Num

from jaxtreams._coefficients import BASIS_CHANGE, POLS, by_pol, each_matrix
from jaxtreams._couplings import translate_all
from jaxtreams._execution import jnp, kernel, lax, vmap
from jaxtreams._foundation.arithmetic import abs2, norm
from jaxtreams._objects import CylindricalWaveBasis, LocalBasis, labels_of
from jaxtreams._operators import same_but_for_pol
from jaxtreams._particles import Response, Sphere


class Shares(NamedTuple):
    """Cross sections or widths, or their parts."""

    scattering: Float[Array, "..."]
    extinction: Float[Array, "..."]
    gross: Float[Array, "..."]
    """The magnitudes of the complex terms whose real parts are `extinction`."""

    @classmethod
    def of(cls, scattering: Float[Array, "..."], removed: Num[Array, "..."]) -> "Shares":
        """From the scattering and the complex extinction."""
        return cls(scattering, removed.real, abs(lax.stop_gradient(removed)))


@singledispatch
def _mode_weights(basis: LocalBasis, ks: Complex[Array, " helicities"]) -> Float[Array, " modes"]:
    """The cross section, or width, that a scattered wave of amplitude 1 has in each mode."""
    k = by_pol(ks.real, basis.pol)
    return jnp.asarray(1 / (k * k))


@_mode_weights.register(CylindricalWaveBasis)
def _width_weights(
    basis: CylindricalWaveBasis, ks: Complex[Array, " helicities"]
) -> Float[Array, " modes"]:
    k = by_pol(ks.real, basis.pol)
    return jnp.where(basis.kz**2 < k * k, 4 / jnp.abs(k), 0)


@singledispatch
def _mean_weight(basis: LocalBasis, ks: Complex[Array, " helicities"]) -> float | Float[Array, ""]:
    """|amplitude|² of a mode, averaged over all unit plane waves."""
    return 2 * np.pi


@_mean_weight.register(CylindricalWaveBasis)
def _mean_width_weight(
    basis: CylindricalWaveBasis, ks: Complex[Array, " helicities"]
) -> Float[Array, ""]:
    # One over the number of pairs of kz and pol that propagate.
    one_each = np.unique(labels_of(basis).array[:, 1], return_index=True)[1]
    return 1 / jnp.maximum((basis.kz[one_each, None] ** 2 < by_pol(ks.real, POLS) ** 2).sum(), 1)


@partial(kernel, static_argnums=0)
def mode_cross_sections(
    poltype: str,
    basis: LocalBasis,
    ks: Complex[Array, " helicities"],
    incident: Num[Array, " modes *waves"],
    scattered: Num[Array, " modes *waves"],
    far: Complex[Array, "modes columns"] | None = None,
) -> Shares:
    """The share of each mode, for waves whose flux is that of a unit plane wave.

    `far` is the regular translation of `scattered` to all origins, if it is known.
    """
    weights = _mode_weights(basis, ks)[:, None]
    a, p = (x.reshape(len(x), -1) for x in (incident, scattered))
    p = jnp.where(weights == 0, 0, p) + 0j
    if far is None:
        far = p if basis.isglobal else translate_all(basis, False, poltype, ks, p)
    shares = Shares.of(weights * (p.conj() * far).real, -weights * a.conj() * p)
    return Shares(*(x.reshape(incident.shape) for x in shares))


class _Blocks(NamedTuple):
    """A global T-matrix as repeated blocks, with the labels of their modes."""

    entries: Complex[Array, "blocks n n"]
    repeats: Int[np.ndarray, " blocks"]
    pol: Int[np.ndarray, " n"]
    weights: Float[Array, " n"]


def _blocks(
    t: Response, basis: LocalBasis, ks: Complex[Array, " helicities"], to_helicity: bool = False
) -> _Blocks:
    if isinstance(t, Sphere):
        entries = jnp.asarray((t.in_other_poltype() if to_helicity else t).blocks)
        weights = jnp.asarray(by_pol(ks.real, POLS) ** -2)
        return _Blocks(entries, 2 * np.arange(len(entries)) + 3, POLS, weights)
    entries = t.dense()
    if to_helicity:
        change = same_but_for_pol(basis, basis) * BASIS_CHANGE[basis.pol[:, None], basis.pol]
        entries = jnp.asarray(change @ entries @ change)
    return _Blocks(entries[None], np.ones(1, int), basis.pol, _mode_weights(basis, ks))


def _by_incident_mode(blocks: _Blocks) -> Shares:
    """Summed over the repeats."""
    entries, repeats, _, weights = blocks
    scattering = (repeats[:, None, None] * weights[:, None] * abs2(entries)).sum((0, 1))
    removed = -(repeats[:, None] * jnp.diagonal(entries, axis1=1, axis2=2)).sum(0) * weights
    return Shares.of(jnp.where(weights == 0, 0, scattering), removed)


@kernel
def averages(t: Response, basis: LocalBasis, ks: Complex[Array, " helicities"]) -> Shares:
    """Averaged over orientations and polarisations."""
    weight = _mean_weight(basis, ks)
    return Shares(*(weight * x.sum() for x in _by_incident_mode(_blocks(t, basis, ks))))


@partial(kernel, static_argnums=0)
def circular_dichroism(
    poltype: str, t: Response, basis: LocalBasis, ks: Complex[Array, " helicities"]
) -> Float[Array, ""]:
    """(A₊ − A₋)/(A₊ + A₋) of the averaged absorption; 0 if that is lost in rounding."""
    blocks = _blocks(t, basis, ks, poltype == "parity")
    scattering, extinction, _ = _by_incident_mode(blocks)
    absorption = extinction - scattering
    dark = abs(absorption.sum()) <= 1e-13 * abs(extinction.sum())
    return ((2 * blocks.pol - 1) * absorption).sum() * ~dark / jnp.where(dark, 1, absorption.sum())


@partial(kernel, static_argnums=0)
def duality_breaking(
    poltype: str, t: Response, basis: LocalBasis, ks: Complex[Array, " helicities"]
) -> Float[Array, ""]:
    """The share of |T|² that changes the helicity."""
    entries, repeats, pol, _ = _blocks(t, basis, ks, poltype == "parity")
    squares = repeats[:, None, None] * abs2(entries)
    return (squares * (pol[:, None] != pol)).sum() / squares.sum()


def _sorted_difference(
    a: Float[Array, " n"], b: Float[Array, " n"], repeats: Int[np.ndarray, " n"]
) -> Float[Array, " runs"]:
    """Its norm is that of sort(a) − sort(b), were each entry repeated; that is never done."""
    orders = jnp.argsort(a), jnp.argsort(b)
    ends = [jnp.cumsum(jnp.asarray(repeats)[order]) for order in orders]
    runs = jnp.sort(jnp.concatenate(ends))
    first, second = (
        x[order][jnp.searchsorted(end, runs)]
        for x, order, end in zip((a, b), orders, ends, strict=True)
    )
    return (first - second) * jnp.sqrt(1.0 * jnp.diff(runs, prepend=0))


@partial(kernel, static_argnums=0)
def electromagnetic_chirality(
    poltype: str, t: Response, basis: LocalBasis, ks: Complex[Array, " helicities"]
) -> Float[Array, ""]:
    """The distance between the singular values of mirrored helicity blocks, over |T|."""
    entries, repeats, pol, _ = _blocks(t, basis, ks, poltype == "parity")
    if (pol == 0).sum() != (pol == 1).sum():
        raise ValueError("chi needs a basis with as many modes of each polarisation")

    pairs = (1, 1), (0, 1), (0, 0), (1, 0)
    parts = jnp.stack([entries[:, pol == i][:, :, pol == j] for i, j in pairs])
    if len(entries) == 1:
        values = each_matrix(partial(jnp.linalg.svd, compute_uv=False), parts)
        difference = values[:2] - values[2:]
    else:
        values = norm(jnp.stack([parts.real, parts.imag], -1))[..., 0, 0]
        difference = vmap(partial(_sorted_difference, repeats=repeats))(values[:2], values[2:])
    return norm(difference.ravel()) / jnp.sqrt((repeats[:, None, None] * abs2(entries)).sum())
