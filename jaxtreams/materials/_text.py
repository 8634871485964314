"""Text files, however they are encoded."""

import codecs
import unicodedata
from pathlib import Path

MAX_FILE_BYTES = 8 * 2**20

_LOOK_ALIKES = str.maketrans({"−": "-", "′": "'", "’": "'", "”": "''", "ɛ": "ε"})
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


def _encoding(data: bytes) -> str:
    marked = next((name for mark, name in _MARKS.items() if data.startswith(mark)), None)
    if marked is None and b"\0" in data[:2]:
        return "utf-16-be" if data[0] == 0 else "utf-16-le"
    return marked or "utf-8-sig"


def read_text(path: Path) -> str:
    """The text of a file of at most `MAX_FILE_BYTES`, with Unix line ends."""
    with path.open("rb") as file:
        data = file.read(MAX_FILE_BYTES + 1)
    if len(data) > MAX_FILE_BYTES:
        raise ValueError(f"it is larger than the limit of {MAX_FILE_BYTES >> 20} MiB")
    try:
        text = data.decode(_encoding(data))
    except UnicodeDecodeError:
        # The common code pages agree on µ and Å, and have no Greek letters.
        text = data.decode("latin-1")
    if "\0" in text:
        raise ValueError("it is not a text file: save it as CSV or YAML")
    return "\n".join(text.rstrip("\x1a").splitlines()) + "\n"


def plain(label: str) -> str:
    """In lower case, with ordinary digits, signs and primes in place of typeset ones."""
    text = unicodedata.normalize("NFKC", label).lower().strip()
    return text.translate(_LOOK_ALIKES).replace('"', "''")
