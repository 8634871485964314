"""Units of length and frequency, for the modules that read files."""

_PREFIXES = {
    **{prefix: float(f"1e{3 * n}") for n, prefix in enumerate("yzafpnum", -8)},
    **{"µ": 1e-6, "c": 1e-2, "d": 1e-1, "": 1.0, "da": 1e1, "h": 1e2},
    **{prefix: float(f"1e{3 * n}") for n, prefix in enumerate("kMGTPEZY", 1)},
}

LENGTHS = {f"{prefix}m": size for prefix, size in _PREFIXES.items()}
"""Units of length, in metres."""

INVLENGTHS = {f"{unit}^{{-1}}": float(f"{1 / size:.0e}") for unit, size in LENGTHS.items()}
"""Units of wave number, in inverse metres."""

FREQUENCIES = {
    **{f"{prefix}Hz": size for prefix, size in _PREFIXES.items()},
    **{f"{unit[:-6]}s^{{-1}}": size for unit, size in INVLENGTHS.items()},
}
"""Units of frequency, in hertz."""

SPEED_OF_LIGHT = 299_792_458.0
HBAR_C = 1.973269804593025e-7
"""In eV m."""


def standard_spelling(unit: str) -> str:
    """The key in the tables for spellings such as "1/nm" and "nm^-1"."""
    unit = unit.strip().replace("\N{GREEK SMALL LETTER MU}", "µ").replace("^-1", "^{-1}")
    return f"{unit[2:]}^{{-1}}" if unit.startswith("1/") else unit


def metres(unit: str, name: str = "lunit") -> float:
    """The size of a unit of length."""
    if not isinstance(unit, str) or standard_spelling(unit) not in LENGTHS:
        raise ValueError(f"{name} must be a unit of length such as 'nm', 'um' or 'm', got {unit!r}")
    return LENGTHS[standard_spelling(unit)]
