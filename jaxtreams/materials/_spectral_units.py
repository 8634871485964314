"""The unit of a table's first column, and its conversion to vacuum wavelengths."""

import re
from typing import NamedTuple

import numpy as np

from jaxtreams._foundation.units import HBAR_C, LENGTHS, SPEED_OF_LIGHT, standard_spelling
from jaxtreams.materials._curves import Column
from jaxtreams.materials._text import plain


class Unit(NamedTuple):
    """A value x is the wavelength `size` x ** `power`, in µm."""

    size: float
    power: int

    def micrometres(self, values: Column) -> Column:
        """The vacuum wavelengths."""
        if values.min() <= 0:
            raise ValueError("its wavelengths or energies must be positive")
        return self.size * values if self.power > 0 else self.size / values


_METRE = "met(?:er|re)s?"
_LENGTHS = {
    r"å|(?:a|å)ngstr(?:o|ö|oe)ms?|ang|(?<=[(\[/_])a(?=[)\]]|$)|^a$": 1e-4,
    f"nm|nano{_METRE}": 1e-9 / 1e-6,
    f"[uμ]m|microns?|micro{_METRE}": 1.0,
    f"mm|milli{_METRE}": 1e3,
    f"cm|centi{_METRE}": 1e4,
    f"m|{_METRE}": 1e6,
}
_EV, _HZ = 2e6 * np.pi * HBAR_C, 1e6 * SPEED_OF_LIGHT
# The reciprocal units come first, since their names hold those of the lengths.
_UNITS = {
    **{
        rf"1 ?/ ?(?:{name})|(?:{name}) ?\^?[{{(]?-1[)}}]?": Unit(size, -1)
        for name, size in _LENGTHS.items()
    },
    r"rad ?/ ?s": Unit(2 * np.pi * _HZ, -1),
    **{name: Unit(size, 1) for name, size in _LENGTHS.items()},
    **{"ev|electron ?volts?": Unit(_EV, -1), "mev": Unit(1e3 * _EV, -1)},
    "kev": Unit(1e-3 * _EV, -1),
    **{f"{prefix}hz": Unit(_HZ / x, -1) for prefix, x in [("", 1), ("g", 1e9), ("t", 1e12)]},
}


def split_units(text: str) -> tuple[set[Unit], str]:
    """The units that a text names, and the rest of it."""
    found, text = set(), plain(text)
    for pattern, unit in _UNITS.items():
        text, count = re.subn(rf"(?<![^\W_\d])(?:{pattern})(?![^\W_\d])", " ", text)
        found |= {unit} if count else set()
    return found, text


def given_unit(file_unit: str) -> Unit:
    """The unit that the user has named."""
    if isinstance(file_unit, str):
        if (spelling := standard_spelling(file_unit)) in LENGTHS:
            return Unit(LENGTHS[spelling] / 1e-6, 1)
        units, rest = split_units(file_unit)
        if len(units) == 1 and not rest.strip() and file_unit != "MeV":
            return units.pop()
    raise ValueError(
        "file_unit must be a unit such as 'nm', 'um', 'angstrom', 'eV', 'THz' or '1/cm', "
        f"got {file_unit!r}"
    )


def labelled_unit(label: str) -> Unit:
    """The unit of a column, from all that the file says about it."""
    units, rest = split_units(label)
    advice = "pass file_unit, such as 'nm', 'um' or 'eV'"
    if not units:
        raise ValueError(f"it does not give the unit of its wavelengths: {advice}")
    # A factor, or 2π, would change every wavelength.
    has_factor = re.search(r"10|\de|[*×]|\d ?$|\d ?[)\]]", rest.replace("λ0", "λ"))
    is_angular = re.search(r"omega|ω|angular|rad", rest) and not re.search(
        r"rad ?/ ?s|ev", plain(label)
    )
    if len(units) > 1 or has_factor or is_angular:
        raise ValueError(f"the unit in {label!r} is not clear: {advice}")
    return units.pop()
