"""Tables of n and k, as spreadsheets, instruments and refractiveindex.info save them."""

import csv
import re
from typing import NamedTuple

import numpy as np

from jaxtreams._foundation.units import HBAR_C, metres
from jaxtreams.materials._yaml import Curves, tabulated

_NUMBER = re.compile(r"[+-]?(\d+[.,]?\d*|[.,]\d+)([ed][+-]?\d+)?")
_HASH = r"#(?!n/a|div/0!|(?:value|ref|num|null)!|name\?)"
"""Not that of a spreadsheet's error value."""
_COMMENT, _REMARK = re.compile(f"{_HASH}|%|//"), re.compile(_HASH)
_UNITS = {
    "nm": r"nm|nanomet(?:er|re)s?",
    "um": r"[uµμ]m|microns?|micromet(?:er|re)s?",
    "eV": r"ev",
    "m": r"m|met(?:er|re)s?",
}
_ABSCISSA = r"wl|wavelengths?|lambda|λ|energy|nm|[uµμ]m|microns?|ev"
_COLUMNS = {
    "x": _ABSCISSA,
    "k": r"k|kappa|κ|extinction|im|imag|imaginary",
    "n": r"n|index|re|real",
}


class _Section(NamedTuple):
    header: str | None
    rows: list[tuple[int, list[str]]]


def _has_word(pattern: str, text: str) -> bool:
    return re.search(rf"(?<![^\W_\d])(?:{pattern})(?![^\W_\d])", text) is not None


def _cells(line: str) -> list[str]:
    """The cells of a line. A comma separates them only if nothing else does."""
    bare = re.sub(r'"[^"]*"', "x", line).strip()
    separator = next((mark for mark in ";\t|" if mark in bare), None)
    if separator is None and re.search(r"(?<!\d),|,(?!\d)" if " " in bare else ",", bare):
        separator = ","
    if separator is None:
        line, separator = " ".join(re.sub(r"\s+(?=[(\[])", "", line).split()), " "
    return [
        cell.strip()
        for cell in next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    ]


def _role(cell: str) -> str | None:
    return next((role for role, names in _COLUMNS.items() if _has_word(names, cell)), None)


def _is_header(line: str) -> bool:
    roles = [_role(cell) for cell in _cells(line)]
    return "n" in roles or "k" in roles


def _is_row(line: str, width: int | None) -> bool:
    """Whether a line is meant as data, even if a cell is faulty; `width` is that of the table."""
    cells, words = _cells(line), re.findall(r'[^\s,;|"]+', line)
    numbers = [sum(bool(_NUMBER.fullmatch(x)) for x in parts) for parts in (cells, words)]
    return (numbers[0] > 0 and len(cells) == width) or 2 * numbers[1] > len(words)


def _sections(text: str) -> list[_Section]:
    """Runs of numeric rows, each with the last header above it."""
    sections, header, stray, width = [], None, None, None
    for number, line in enumerate(text.lower().replace("\N{MINUS SIGN}", "-").splitlines(), 1):
        is_comment = bool(_COMMENT.match(line.lstrip()))
        line = line.lstrip().lstrip("#%/") if is_comment else _REMARK.split(line)[0]
        cells = _cells(line) if line.strip() else []
        if not any(cells):
            continue
        if header and _unit_in(line) and not re.search(r"[02-9]", line) and not _is_header(line):
            header = f"{header}\n{line}"
        elif not is_comment and _is_row(line, width):
            if stray and not header:
                raise ValueError(f"line {stray} is neither a header nor a row of numbers")
            if header or not sections:
                sections.append(_Section(header, []))
            header, stray, width = None, None, len(cells)
            sections[-1].rows.append((number, cells))
        elif _is_header(line) and not (is_comment and sections):
            header, width = line, len(cells)
        elif sections and not is_comment:
            stray = stray or number
    return sections


def _unit_in(text: str) -> str | None:
    found = [unit for unit, pattern in _UNITS.items() if _has_word(pattern, text)]
    return found[0] if len(found) == 1 else None


def _columns(section: _Section) -> tuple[dict[str, int], str]:
    """Which column is which, and what the header says about the first."""
    if section.header is None:
        used = [i for i, cell in enumerate(section.rows[0][1]) if cell]
        if len(used) not in (2, 3):
            raise ValueError(
                f"it has {len(used)} columns and no header: name them wavelength, n and k"
            )
        return dict(zip("xnk", used, strict=False)), ""
    names, _, units = section.header.partition("\n")
    cells = _cells(names)
    roles = [_role(cell) for cell in cells]
    if "x" not in roles or roles.count("n") > 1 or roles.count("k") > 1:
        raise ValueError(f"its header {names!r} must name a wavelength or energy, one n and one k")
    if "k" not in roles and any(cell and not role for cell, role in zip(cells, roles, strict=True)):
        raise ValueError(f"its header {names!r} has an unknown column: name it k, or remove it")
    columns = {role: roles.index(role) for role in "xnk" if role in roles}
    return columns, f"{cells[columns['x']]} {units}".strip()


def _numbers(section: _Section, columns: dict[str, int]) -> dict[str, np.ndarray]:
    header = _cells(section.header.partition("\n")[0]) if section.header else section.rows[0][1]
    marks, rows = set(), []
    for number, cells in section.rows:
        if any(cells[len(header) :]):
            raise ValueError(
                f"line {number} has more cells than there are columns; "
                "with decimal commas, separate the cells by semicolons"
            )
        rows.append([cells[i] if i < len(cells) else "" for i in columns.values()])
        if odd := [cell for cell in rows[-1] if not _NUMBER.fullmatch(cell)]:
            raise ValueError(f"line {number} has {odd[0]!r} in place of a number")
        marks |= set("".join(rows[-1])) & set(".,")
        if len(marks) > 1:
            raise ValueError(
                f"line {number} mixes decimal points and commas: use one, and no grouping"
            )
    values = np.array([[float(x.replace(",", ".").replace("d", "e")) for x in row] for row in rows])
    return dict(zip(columns, values.T, strict=True))


def _micrometres(values: np.ndarray, label: str, file_unit: str | None) -> np.ndarray:
    unit = file_unit or _unit_in(label)
    if unit is None and label == "wl" and values.min() < 100:
        unit = "um"  # As refractiveindex.info writes it.
    if unit is None:
        raise ValueError(
            "it does not give the unit of its wavelengths: pass file_unit='nm', 'um' or 'eV'"
        )
    if values.min() <= 0:
        raise ValueError("its wavelengths or energies must be positive")
    if unit.lower() == "ev":
        return 2e6 * np.pi * HBAR_C / values
    return values * (metres(unit, "file_unit") / 1e-6)


def read_table(text: str, file_unit: str | None) -> Curves:
    """The curves of a table, or of one table for n above one for k."""
    curves: Curves = {}
    for section in _sections(text):
        columns, label = _columns(section)
        numbers = _numbers(section, columns)
        wavelengths = _micrometres(numbers.pop("x"), label, file_unit)
        for name, values in numbers.items():
            if name in curves:
                raise ValueError(
                    f"line {section.rows[0][0]} starts a second table of {name}: keep one"
                )
            curves |= tabulated(wavelengths, values, name)
    return curves
