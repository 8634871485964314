"""Text as lines of cells."""

import csv
import re
from typing import NamedTuple

NUMBER = re.compile(r"[+-]?(\d+[.,]?\d*|[.,]\d+)([ed][+-]?\d+)?", re.IGNORECASE)
_HASH = r"(?i:#(?!n/a|div/0!|(?:value|ref|num|null)!|name\?))"
"""Not that of a spreadsheet's error value."""
_COMMENT, _REMARK = re.compile(f"{_HASH}|%|//"), re.compile(_HASH)


class Line(NamedTuple):
    """A line that is not empty."""

    number: int
    text: str
    cells: list[str]
    separator: str
    is_comment: bool


class Section(NamedTuple):
    """A run of rows."""

    preamble: list[Line]
    rows: list[Line]


def _line(number: int, text: str) -> Line:
    """A comma separates cells only if nothing else does."""
    is_comment = bool(_COMMENT.match(text.lstrip()))
    text = text.lstrip().lstrip("#%/") if is_comment else _REMARK.split(text)[0]
    bare = re.sub(r'(?<![^\s,;|])"[^"]*"', "x", text).strip()
    separator = next((mark for mark in ";\t|" if mark in bare), " ")
    if separator == " " and re.search(r"(?<!\d),|,(?!\d)" if " " in bare else ",", bare):
        separator = ","
    joined = " ".join(re.sub(r"\s+(?=[(\[])", "", text).split()) if separator == " " else text
    cells = next(csv.reader([joined], delimiter=separator, skipinitialspace=True), [])
    return Line(number, text.strip(), [cell.strip() for cell in cells], separator, is_comment)


def is_row(line: Line, width: int | None) -> bool:
    """Whether a line is meant as data, even if a cell is faulty; `width` is that of the table."""
    words = re.findall(r'[^\s,;|"]+', line.text)
    numbers = [sum(bool(NUMBER.fullmatch(x)) for x in parts) for parts in (line.cells, words)]
    return (numbers[0] > 0 and len(line.cells) == width) or 2 * numbers[1] > len(words)


def lines_of(text: str) -> list[Line]:
    """The lines that hold anything."""
    numbered = enumerate(text.replace("\N{MINUS SIGN}", "-").splitlines(), 1)
    return [line for line in (_line(*item) for item in numbered) if any(line.cells)]
