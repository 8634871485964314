"""The named polarisations of a plane wave, as amplitudes (p, s)."""

import numpy as np
from jaxtyping import Complex

from jaxtreams._layered import SIGNS

_HANDED = "l", "r", "lcp", "rcp", "lhcp", "rhcp", "lhc", "rhc", "left", "right"


def helicity_basis(way: int) -> Complex[np.ndarray, "2 2"]:
    """The columns + and − of a wave along `way`. p × s points upwards, whichever way it travels."""
    return np.array([[1, 1], [1j * SIGNS[way], -1j * SIGNS[way]]]) / np.sqrt(2)


def polarisation(name: object, way: int, other: str) -> Complex[np.ndarray, "2"]:
    """`other` says what else the caller takes in place of a name."""
    if isinstance(name, str):
        if name in ("p", "s"):
            return np.array([name == "p", name == "s"], complex)
        if name in ("+", "-", "−"):
            return helicity_basis(way)[:, int(name != "+")]
        if name.lower() in _HANDED:
            raise ValueError(
                f"pol = {name!r} has two opposite conventions: give the helicity, '+' or '-'. The "
                "E of '+' turns as the fingers of a right hand whose thumb points along the ray. "
                "Optics texts, which look into the source, call that left circular; the IEEE, "
                "which looks along the ray, calls it right circular"
            )
    raise ValueError(f"pol must be 'p', 's', '+', '-' or {other}, got {name!r}")
