"""Runs of tabs, which align the columns of a typed table but hold empty cells in a spreadsheet."""

import re
from itertools import pairwise

from jaxtreams.materials._headers import header_width, kind_of
from jaxtreams.materials._lines import NUMBER, Line, Section


def _places(line: Line) -> list[int]:
    """The indices of the cells that are not empty."""
    return [i for i, cell in enumerate(line.cells) if cell]


def _closed_up(line: Line) -> Line:
    """The line as it reads if tabs, like runs of spaces between numbers, only align."""
    if line.separator != "\t":
        return line
    cells = []
    for cell in filter(None, line.cells):
        parts = re.split(" {2,}", cell)
        cells += parts if all(map(NUMBER.fullmatch, parts)) else [cell]
    return line._replace(cells=cells)


def _padded_row(rows: list[Line]) -> Line | None:
    """A row whose further tabs make up for a short cell, in a column where all further tabs do."""
    gaps: dict[int, dict[int, list[tuple[int, Line]]]] = {}
    for row in (row for row in rows if row.separator == "\t"):
        for column, (left, right) in enumerate(pairwise(_places(row))):
            by_tabs = gaps.setdefault(column, {})
            by_tabs.setdefault(right - left, []).append((len(row.cells[left]), row))
    for by_tabs in gaps.values():
        groups = [by_tabs[tabs] for tabs in sorted(by_tabs)]
        if len(groups) > 1 and all(min(a)[0] > max(b)[0] for a, b in pairwise(groups)):
            return groups[-1][0][1]
    return None


def _ambiguous(row: Line) -> ValueError:
    return ValueError(
        f"line {row.number}, {row.text!r}, is ambiguous, as tabs in a run may align the columns or "
        "enclose empty cells: fill every cell, or separate the cells by semicolons"
    )


def _only_align(rows: list[Line], header: Line | None, has_three_columns: bool) -> bool:
    """Whether each row has a value for each column, so that no cell can be empty."""
    count, *others = {len(_closed_up(row).cells) for row in rows}
    if others:
        return False
    if header is not None:
        # Data frames are saved with a first column that has no name.
        has_index = not (header.cells[0] or header.is_comment) and all(x.cells[0] for x in rows)
        is_grid = all(_places(row) == _places(header) for row in rows)
        return count == len(_places(header)) and not (has_index or is_grid)
    if count != 2:
        return True
    if has_three_columns:
        return False
    # Two values in each row may also be n in some rows and k in the others.
    spans = [(_places(x)[-1] - _places(x)[0], x) for x in rows if x.separator == "\t"]
    if spans and min(spans)[0] != max(spans)[0] and _padded_row(rows) is None:
        raise _ambiguous(max(spans)[1])
    return True


def _require_grid(rows: list[Line], header: Line | None) -> None:
    """Refuse rows with empty cells, if their tabs look as if they align the columns."""
    if (padded := _padded_row(rows)) is not None:
        raise _ambiguous(padded)
    if header is None:
        return
    named = _places(header)
    unnamed = set(range(named[0], named[-1])) - set(named)
    for row in rows:
        is_full = len(row.cells) == len(header.cells) and all(row.cells)
        if unnamed & set(_places(row)) and not is_full:
            raise _ambiguous(row)


def without_alignment(section: Section) -> Section:
    """The section with no empty cells but those that stand for a missing value."""
    preamble, rows = section
    headers = [line for line in preamble if header_width(line)]
    tabbed = [line for line in headers if line.separator == "\t"]
    separators = {row.separator for row in rows}
    if separators - {"\t", " "} or not (tabbed or "\t" in separators):
        return section
    header = (tabbed or headers or [None])[-1]
    if _only_align(rows, header, any(map(kind_of, preamble))):
        return Section([*map(_closed_up, preamble)], [*map(_closed_up, rows)])
    _require_grid(rows, header)
    return section
