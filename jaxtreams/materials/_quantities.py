"""What the name of a column means."""

import re

from jaxtreams.materials._spectral_units import split_units
from jaxtreams.materials._text import plain

OPTICAL = "n", "k", "e1", "e2"

_SPECTRAL = (
    r"wl|wvl|wave ?lengths?|lambda|lam|λ|energy|energies|freq|frequency|wave ?numbers?|omega|ω"
)
_PERMITTIVITY = r"permittivity|dielectric (?:function|constant)s?|eps|(?:var)?epsilon|ε"
_RAW_DATA = r"psi|ψ|del|delta|δ|tan|cos|reflectance|reflectivity|transmittance|absorbance"
_OTHER_QUANTITIES = (
    rf"{_RAW_DATA}|rho|reflect\w+|transmi\w+|absorb\w+|alpha|α|sigma|σ|conductivity|mu|μ"
    r"|permeability|chi|χ|susceptibility|group|nonlinear|err|errors?|std|stdev|uncertainty"
    r"|dn|dk|log|ln|sqrt|abs|modulus|squared?|molar|mass|pseudo"
)
_ARITHMETIC = r"\de-?\d|10 ?\^|[*×%^√]|(?<![a-z])x ?10|100+ ?[nke]\b|\b1 ?[-/]|[-/] ?10*\s*(?:$|\))"
"""As in 1 - n, 1/ε and k (x1000)."""
_REAL, _IMAGINARY = r"re|real", r"im|imag|imaginary"
_FILLERS = r"part|of|the|complex|relative|rel"


def _has(pattern: str, text: str) -> bool:
    return re.search(rf"(?<![^\W_\d])(?:{pattern})(?![^\W_\d])", text) is not None


def _has_only(pattern: str, text: str) -> bool:
    return all(re.fullmatch(pattern, word) for word in re.findall(r"[^\W_]+", text))


def _words(cell: str) -> str:
    """With names such as epsReal and imn taken apart, and in the usual symbols."""
    text = plain(cell)
    if _has(f"{_REAL}|{_IMAGINARY}", text):
        text = re.sub(r"(?<![a-z])m(?![a-z])", "n", text)
        text = re.sub(r"dielectric(?! function| constant)", "eps", text)
    text = {"nr": "n", "ni": "k"}.get(text, text)
    text = re.sub(r"(?<![a-z])(eps|epsilon|n)(real|imag|re|im)(?![a-z])", r"\1 \2", text)
    text = re.sub(r"(?<![a-z])(real|imag|re|im)(eps|epsilon|n)(?![a-z])", r"\1 \2", text)
    return re.sub(r"(?<![a-z])(eps|epsilon|ε)([ri])(?![a-z])", r"\1 \2", text)


def names_other_quantity(text: str) -> bool:
    """Whether it speaks of something that is measured, but is no optical constant."""
    return _has(_OTHER_QUANTITIES, plain(text))


def names_raw_data(text: str) -> bool:
    """Whether it speaks of what an instrument measures, from which constants are only fitted."""
    return _has(_RAW_DATA, plain(text))


def names_permittivity(text: str) -> bool:
    """Whether a title speaks of the permittivity, and not of the index."""
    text = plain(text)
    return _has(f"{_PERMITTIVITY}|e1|e2", text) and not _has("n|nk|index|indices", text)


def is_unit_line(text: str) -> bool:
    """Whether it gives a unit and nothing else, as "nm", "Unit: eV" and "(nm),-,-" do."""
    units, rest = split_units(text)
    fillers = r"units?|wavelengths?|energy|photon|in|is|are|1|none|dimensionless|unitless"
    return len(units) == 1 and _has_only(fillers, rest)


def _part_of_permittivity(text: str) -> str | None:
    symbol = rf"(?<![^\W_\d])(?:{_PERMITTIVITY}|e)[ _({{]?(?:r[ _]?)?"
    imaginary = _has(f"{_IMAGINARY}|i|loss", text) or re.search(rf"{symbol}(?:2(?!\d)|'')", text)
    real = _has(_REAL, text) or re.search(rf"{symbol}(?:1(?!\d)|'(?!'))", text)
    return None if real and imaginary else "e2" if imaginary else "e1"


def _part_of_index(text: str) -> str | None:
    if re.search(r"(?<![a-z])[nk] ?(?:2(?!\d)|_?g(?![a-z]))", text):
        return None
    if _has(r"k|kappa|κ|extinction|absorption index", re.sub(r"\d+ ?k\b", "", text)):
        return None if re.search(r"n ?[+/&-] ?[ij]?k", text) else "k"
    if _has(r"n|index|ri|refraction", text):
        imaginary = _has(_IMAGINARY, text) or re.search(r"n ?''|(?<![a-z])n[_ ]i(?![a-z])", text)
        return "k" if imaginary else "n"
    return None


def _quantity(cell: str) -> str | None:
    # In n(λ) and k(ω), the argument is not what the column holds.
    text = re.sub(rf"(?<=[\w'])\s*\((?:{_SPECTRAL}|e)\)", "", _words(cell))
    text = f"{text} e" if re.fullmatch(rf"(?:{_REAL}|{_IMAGINARY}) ?\(e\)", plain(cell)) else text
    if _has(_SPECTRAL, text) and not _has(rf"index|extinction|{_PERMITTIVITY}", text):
        return "x"
    units, rest = split_units(re.sub(r"\d+ ?[nuμ]m|a\.u\.", "", text))
    if units:
        # Optical constants have no unit.
        if _has_only(r"[efhlwxν]|hv|hν|photon|in|vacuum|vac|wave|length", rest):
            return "x"
        is_other = _has(f"{_OTHER_QUANTITIES}|thickness|depth|radius|diameter|size", rest)
        return None if is_other or _part_of_index(rest) else "x?"
    if names_other_quantity(text) or re.search(_ARITHMETIC, text):
        return None
    if _has(_PERMITTIVITY, text) or re.search(r"(?<![^\W_])e[ _]?(?:[12](?!\d)|')", text):
        return _part_of_permittivity(text)
    if _has("e", text) and _has_only(f"e|{_REAL}|{_IMAGINARY}", text) and text != "e":
        return _part_of_permittivity(text)
    for part, names in ("real", _REAL), ("imag", _IMAGINARY):
        if _has(names, text) and _has_only(f"{names}|{_FILLERS}", text):
            return part
    return _part_of_index(text)


def quantities(cells: list[str]) -> list[str | None]:
    """For each cell one of `OPTICAL`; "x" for the wavelength; "real" or "imag" for a part of
    what is not named; or None."""
    names = [_quantity(cell) for cell in cells]
    if "x" not in names and "x?" in names:
        # Only its unit tells what it is, as in another language.
        names[names.index("x?")] = "x"
    return [None if name == "x?" else name for name in names]
