"""Tables of optical constants, as spreadsheets, instruments and refractiveindex.info save them."""

import re

import numpy as np

from jaxtreams.materials._alignment import without_alignment
from jaxtreams.materials._curves import Column, Curves, Remark, tabulated
from jaxtreams.materials._headers import Layout, header_width, kind_of, layout_of, starts_table
from jaxtreams.materials._lines import NUMBER, Line, Section, is_row, lines_of
from jaxtreams.materials._quantities import is_unit_line
from jaxtreams.materials._spectral_units import Unit, given_unit, labelled_unit


def _from_sopra(text: str) -> str:
    """The records DATA1*index*nm*n*k* of a .MAT file as a table, line for line."""
    fields = dict(re.findall(r"(?m)^\s*(FORMAT|POINTS)\*(\d+)\*", text.upper()))
    if fields.get("FORMAT") != "1":
        raise ValueError("of SOPRA's files only tables (FORMAT*1*) are read")
    records = [line.strip().rstrip("*").split("*") for line in text.splitlines()]
    rows = [";".join(record[2:]) if record[0].upper() == "DATA1" else "" for record in records]
    if str(count := sum(map(bool, rows))) != fields.get("POINTS"):
        raise ValueError(f"it has {count} points but announces {fields.get('POINTS')}")
    return "\n".join(["nm;n;k", *rows[1:]])


def _without_title(lines: list[Line]) -> list[Line]:
    """In Woollam's layout the first line is free text, which may look like anything."""
    is_woollam = len(lines) > 2 and is_unit_line(lines[1].text) and kind_of(lines[2])
    return lines[1:] if is_woollam else lines


def _sections(lines: list[Line]) -> list[Section]:
    """Split where text, other than a comment, stands between rows."""
    found, preamble, width = [], [], None
    for line in lines:
        if not line.is_comment and is_row(line, width):
            if not found or any(not x.is_comment or starts_table(x, line) for x in preamble):
                found.append(Section(preamble, []))
            found[-1].rows.append(line)
            preamble, width = [], len(line.cells)
        else:
            preamble.append(line)
            width = header_width(line) or width
    return found


def _numbers(rows: list[Line], layout: Layout) -> dict[int, Column]:
    """The columns that are used, with NaN for an empty cell."""
    used = sorted({i for source in layout.sources.values() for i in source[:2]})
    counts = [sum(bool(NUMBER.fullmatch(cell)) for cell in row.cells) for row in rows]
    marks, table, most = set(), [], min(max(counts), layout.width)
    for row, count in zip(rows, counts, strict=True):
        if any(row.cells[layout.width :]):
            raise ValueError(
                f"line {row.number} has more cells than there are columns; "
                "with decimal commas, separate the cells by semicolons"
            )
        # Only between separators is it known which cell is empty; editors trim trailing tabs.
        is_shifted = row.separator == " " and count == len(row.cells) < most
        if is_shifted or (len(row.cells) <= used[-1] and row.separator != "\t"):
            raise ValueError(f"line {row.number} has fewer cells than there are columns")
        cells = [row.cells[i] if i < len(row.cells) else "" for i in used]
        if odd := [cell for cell in cells if cell and not NUMBER.fullmatch(cell)]:
            raise ValueError(f"line {row.number} has {odd[0]!r} in place of a number")
        marks |= set("".join(cells)) & set(".,")
        if len(marks) > 1:
            raise ValueError(
                f"line {row.number} mixes decimal points and commas: use one, and no grouping"
            )
        table.append([float(re.sub("[dD]", "e", x.replace(",", ".")) or "nan") for x in cells])
    return dict(zip(used, np.array(table).T, strict=True))


def _unit(values: Column, label: str, file_unit: str | None) -> Unit:
    if file_unit:
        return given_unit(file_unit)
    if label.lower() == "wl" and values.min() < 100:
        return given_unit("um")  # As refractiveindex.info writes it.
    return labelled_unit(label)


def _remark_on_second_pass(wavelengths: Column, remark: Remark) -> None:
    """Two measurements, one below the other, would be merged into a zigzag."""
    steps = np.diff(wavelengths)
    jumps = np.flatnonzero(steps * np.median(np.sign(steps)) < 0) if len(steps) > 4 else []
    is_repeat = 2 * len(np.unique(wavelengths)) <= len(wavelengths)
    if len(jumps) == 1 and not is_repeat and 2 * abs(steps[jumps[0]]) > np.ptp(wavelengths):
        first, second = np.split(wavelengths, [jumps[0] + 1])
        if min(first.max(), second.max()) > max(first.min(), second.min()):
            remark("its rows pass through the wavelengths twice; they are merged into one curve")


def read_table(text: str, file_unit: str | None, remark: Remark) -> Curves:
    """The curves of a table, or of one table above another."""
    if re.match(r"(?i)\s*VERSION\*\d+\*", text):
        text = _from_sopra(text)
    curves: Curves = {}
    for section in map(without_alignment, _sections(_without_title(lines_of(text)))):
        if curves and not any(map(header_width, section.preamble)):
            stray = min(section.preamble, key=lambda line: line.is_comment)
            raise ValueError(f"line {stray.number} is neither a header nor a row of numbers")
        layout = layout_of(section, remark)
        columns = _numbers(section.rows, layout)
        for name, (column, spectral_column, label) in layout.sources.items():
            if name in curves:
                raise ValueError(
                    f"line {section.rows[0].number} starts a second table of {name}: keep one"
                )
            is_given = ~np.isnan(columns[column])
            if not is_given.any():
                raise ValueError(f"its column {name} is empty: fill it, or remove it")
            if len(lost := np.flatnonzero(is_given & np.isnan(columns[spectral_column]))):
                raise ValueError(f"line {section.rows[lost[0]].number} has no wavelength")
            points = columns[spectral_column][is_given]
            wavelengths = _unit(points, label, file_unit).micrometres(points)
            _remark_on_second_pass(wavelengths, remark)
            curves[name] = tabulated(wavelengths, columns[column][is_given], name, remark)
    return curves
