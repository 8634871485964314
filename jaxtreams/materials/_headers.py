"""Which column of a table is which, from the lines above it."""

import re
from typing import NamedTuple

from jaxtreams.materials._curves import Remark
from jaxtreams.materials._lines import Line, Section
from jaxtreams.materials._quantities import (
    OPTICAL,
    is_unit_line,
    names_other_quantity,
    names_permittivity,
    names_raw_data,
    quantities,
)
from jaxtreams.materials._spectral_units import split_units

_KINDS = {"nk": ("n", "k"), "e1e2": ("e1", "e2")}
_ADVICE = "name the columns as in 'wavelength (nm), n, k' or 'energy (eV), e1, e2'"


class Source(NamedTuple):
    """Where one quantity stands."""

    column: int
    spectral_column: int
    spectral_label: str


class Layout(NamedTuple):
    """The columns of a table."""

    sources: dict[str, Source]
    width: int


def kind_of(line: Line) -> tuple[str, str] | None:
    """The quantities that a line "NK" or "E1E2" announces."""
    return _KINDS.get(re.sub(r"[\W_]", "", line.text.lower()))


def header_width(line: Line) -> int | None:
    """The number of columns, if the line names a wavelength and an optical constant."""
    names = set(quantities(line.cells))
    return len(line.cells) if "x" in names and names - {"x", None} else None


def starts_table(comment: Line, row: Line) -> bool:
    """Whether a comment between rows is the header of those that follow."""
    names = quantities(comment.cells)
    fits = (len(names), comment.separator) == (len(row.cells), row.separator)
    names = [name for name, cell in zip(names, comment.cells, strict=True) if cell]
    fits |= (len(names), comment.separator) == (sum(map(bool, row.cells)), row.separator)
    return "x" in names and len(names) > 1 and (fits or None not in names)


def _width(cells: list[str]) -> int:
    return max(i for i, cell in enumerate(cells, 1) if cell)


def _not_understood(line: Line, detail: str = "") -> ValueError:
    return ValueError(f"its header {line.text!r} {detail or 'is not understood'}: {_ADVICE}")


def _resolved(header: Line, preamble: list[Line], remark: Remark) -> list[str | None]:
    names = quantities(header.cells)
    if not {"real", "imag"} & set(names) or {"n", "k"} <= set(names):
        return names
    titles = " ".join(line.text for line in preamble)
    is_index = bool({"n", "k"} & set(names)) or not names_permittivity(titles)
    if is_index and not re.search(r"(?i)\b(?:n|k|nk|index|indices)\b", titles):
        remark(f"{header.text!r} is taken to be n and k; for a permittivity write e1 and e2")
    real, imag = _KINDS["nk" if is_index else "e1e2"]
    return [{"real": real, "imag": imag}.get(name or "", name) for name in names]


def _spectral_column(names: list[str | None], column: int) -> int:
    """The first of the nearest wavelength columns to the left, for tables set side by side."""
    starts = [i for i, name in enumerate(names) if name == "x" and names[i - 1 : i] != ["x"]]
    if len(starts) > 1 and starts[0] > min(i for i, x in enumerate(names) if x in OPTICAL):
        return next((i for i in starts if i > column), starts[-1])
    return max((i for i in starts if i < column), default=starts[0])


def _spectral_label(header: Line, column: int, preamble: list[Line]) -> str:
    label = header.cells[column]
    for line in preamble:
        is_below = line.number > header.number and not re.search(r"[02-9]", line.text)
        if is_below and len(line.cells) == len(header.cells):
            label = f"{label} {line.cells[column]}"
        elif is_unit_line(line.text) or (is_below and not split_units(label)[0]):
            label = f"{label} {line.text}"
    return label.strip()


def _named(header: Line, preamble: list[Line], remark: Remark) -> Layout:
    names = _resolved(header, preamble, remark)
    # A complete pair is read whatever stands beside it; n and k first.
    wanted = next((pair for pair in _KINDS.values() if set(pair) <= set(names)), None)
    if wanted is None:
        wanted = [name for name in OPTICAL if name in names]
        unknown = [x for x, name in zip(header.cells, names, strict=True) if x and not name]
        if unknown:
            raise _not_understood(header, f"has the unknown column {unknown[0]!r}")
    if twice := [name for name in wanted if names.count(name) > 1]:
        raise _not_understood(header, f"names {twice[0]} more than once")
    sources = {}
    for name in wanted:
        x = _spectral_column(names, names.index(name))
        sources[name] = Source(names.index(name), x, _spectral_label(header, x, preamble))
    return Layout(sources, len(header.cells))


def _refuse_foreign_header(lines: list[Line], row: Line) -> None:
    """Text above the rows must not be the names of other columns."""
    follows_unit = len(lines) > 1 and is_unit_line(lines[-2].text)
    for line in lines:
        if is_unit_line(line.text) or kind_of(line):
            continue
        names = quantities(line.cells)
        is_last, fits = line is lines[-1], _width(line.cells) == _width(row.cells) > 1
        if (
            (fits and ("x" in names or line.separator == row.separator != " "))
            or (fits and names_other_quantity(line.text))
            or (is_last and names_raw_data(line.text))
            or (is_last and len(names) > 1 and names[0] == "x")
            # Where Woollam's layout has NK or E1E2.
            or (is_last and len(names) == 1 and follows_unit and not line.is_comment)
        ):
            raise _not_understood(line)


def _unnamed(section: Section, remark: Remark) -> Layout:
    preamble, rows = section
    kind = next(filter(None, map(kind_of, reversed(preamble))), None)
    used = sorted({i for row in rows for i, cell in enumerate(row.cells) if cell})
    if kind is None:
        _refuse_foreign_header(preamble, rows[0])
        for line in preamble:
            if names_permittivity(line.text):
                raise _not_understood(line, "speaks of a permittivity, but names no columns")
        titles = [line for line in preamble if not is_unit_line(line.text)]
        if titles and not titles[-1].is_comment and len(titles[-1].cells) == len(used):
            remark(f"{titles[-1].text!r} is taken as a title, and the columns as wavelength, n, k")
    if len(used) not in ((3,) if kind else (2, 3)):
        raise ValueError(f"it has {len(used)} columns and no header: {_ADVICE}")
    label = " ".join(line.text for line in preamble if is_unit_line(line.text))
    pairs = zip(kind or _KINDS["nk"], used[1:], strict=False)
    return Layout({name: Source(i, used[0], label) for name, i in pairs}, used[-1] + 1)


def layout_of(section: Section, remark: Remark) -> Layout:
    """The columns of a section. A header that is not understood is refused."""
    preamble, rows = section
    headers = [line for line in preamble if header_width(line)]
    fitting = [line for line in headers if len(line.cells) == len(rows[0].cells)]
    if not headers:
        return _unnamed(section, remark)
    header = (fitting or headers)[-1]
    below = [line for line in preamble if line.number > header.number]
    if not fitting or any(quantities(line.cells)[0] == "x" for line in below):
        # What looks like a header may be a title above the real one.
        _refuse_foreign_header([x for x in below if not x.is_comment or not fitting], rows[0])
    layout = _named(header, preamble, remark)
    for line in preamble:
        if (kind := kind_of(line)) and not set(layout.sources) <= set(kind):
            raise _not_understood(header, f"contradicts the line {line.text!r}")
    return layout
