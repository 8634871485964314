"""Between the modes of bodies and the plane waves of the half-spaces."""

from jax import Array
from jaxtyping import Complex, Float

from jaxtreams._execution import jnp, vmap
from jaxtreams._foundation.arithmetic import once
from jaxtreams._foundation.types import Numeric
from jaxtreams._layered.modes import Modes
from jaxtreams._layered.stack import DOWN, UP, Waves


def lateral_phases(
    modes: Modes, k: Complex[Array, " q"], u: Float[Numeric, "#q a 2"]
) -> Complex[Array, "bodies q a"]:
    """k u·ρ at the axis of each body."""
    return k[:, None] * (u * modes.xy[:, None, None]).sum(-1)


def _profiles(modes: Modes, waves: Waves) -> Complex[Array, "spans q 2 vertical"]:
    return vmap(lambda heights: modes.profile(waves, heights))(modes.heights)


def received(
    modes: Modes,
    waves: Waves,
    u: Float[Numeric, "#q a 2"],
    band: float,
    direction: int,
    amplitudes: Complex[Numeric, "q a 2 columns"],
    spectrum: Complex[Array, "#bodies q a channels n"] | None = None,
) -> Complex[Array, "modes columns"]:
    """The incident amplitudes of the sum of waves (p, s) that come in along `direction`."""
    weights = waves.lit(modes.layer, direction)[..., None] * modes.channel_weights(waves)
    vertical = (weights[..., None] * _profiles(modes, waves)[:, :, :, None, None]).sum(2)
    channels = (vertical[:, :, None, ..., None] * amplitudes[:, :, :, None, None]).sum(3)
    phases = jnp.exp(1j * lateral_phases(modes, waves.k, u))
    spectrum = modes.spectra(waves, u, band)[0] if spectrum is None else spectrum
    tested = jnp.einsum("bqacn,bqacpx->bnpx", spectrum * phases[..., None, None], channels)
    return tested.reshape(modes.size, -1)


def emitted(
    modes: Modes,
    waves: Waves,
    u: Float[Numeric, "#q a 2"],
    band: float,
    amplitudes: Complex[Array, "modes columns"],
    spectrum: Complex[Array, "#bodies q a channels n"] | None = None,
) -> Complex[Array, "spans q a channels vertical columns"]:
    """The spectrum of all bodies; those that share a span are summed."""
    amplitudes = amplitudes.reshape(modes.count, *modes.shape, -1)
    spectrum = modes.spectra(waves, u, band)[1] if spectrum is None else spectrum
    phases, flat = jnp.exp(-1j * lateral_phases(modes, waves.k, u)), len(modes.heights) == 1
    if flat and len(spectrum) == 1 and modes.count > 1:
        summed = jnp.einsum("bqa,bnpx->qanpx", phases, amplitudes)
        return jnp.einsum("qacn,qanpx->qacpx", spectrum[0], summed)[None]
    parts = jnp.einsum("bqacn,bnpx->bqacpx", spectrum, amplitudes) * phases[..., None, None, None]
    return parts.sum(0, keepdims=True) if flat else parts


def _along_z(
    modes: Modes, waves: Waves, spectrum: Complex[Array, "spans q a channels vertical columns"]
) -> Complex[Array, "q a 2 channels columns"]:
    """What each channel sends up and down, where it leaves the layer."""
    profiles = _profiles(modes, waves)[:, :, None, ::-1, None, :, None]
    return once((profiles * spectrum[:, :, :, None]).sum((0, 5)))


def _polarised(
    modes: Modes, waves: Waves, channels: Complex[Array, "q a 2 channels columns"]
) -> Complex[Array, "q a 2 2 columns"]:
    return (modes.channel_weights(waves)[:, None, ..., None] * channels[:, :, :, None]).sum(4)


def at_layer_ends(
    modes: Modes, waves: Waves, spectrum: Complex[Array, "spans q a channels vertical columns"]
) -> Complex[Array, "q a 2 2 columns"]:
    """The waves (direction, polarisation) of that spectrum where they leave the layer, without
    the factor `Waves.radiation`."""
    return _polarised(modes, waves, _along_z(modes, waves, spectrum))


def radiated(
    modes: Modes,
    waves: Waves,
    u: Float[Numeric, "#q a 2"],
    band: float,
    amplitudes: Complex[Array, "modes columns"],
    spectrum: Complex[Array, "#bodies q a channels n"] | None = None,
) -> Complex[Array, "q a 2 2 columns"]:
    """The spectrum A (direction, polarisation) that leaves the layers, continued to the origin:
    E = ∫ A exp(iK·r) d²k/4π². By reciprocity, it is the overlap with the reversed wave."""
    return radiated_from(modes, waves, emitted(modes, waves, u, band, amplitudes, spectrum))


def radiated_from(
    modes: Modes, waves: Waves, spectrum: Complex[Array, "spans q a channels vertical columns"]
) -> Complex[Array, "q a 2 2 columns"]:
    """`radiated`, from what `emitted` gives."""
    return radiated_by_channels(modes, waves, _along_z(modes, waves, spectrum))


def radiated_by_channels(
    modes: Modes, waves: Waves, channels: Complex[Array, "q a 2 channels columns"]
) -> Complex[Array, "q a 2 2 columns"]:
    """`radiated`, from what each channel sends up and down to the ends of the layer."""
    ends, rows = _polarised(modes, waves, channels), []
    for way in (UP, DOWN):
        reversed_wave = waves.lit(modes.layer, 1 - way)[:, None, ::-1, :, None]
        scale = waves.emission(waves.stack.origin_of(1 - way))[:, None, :, None]
        rows.append((reversed_wave * ends).sum(2) * scale)
    return jnp.stack(rows, 2)
