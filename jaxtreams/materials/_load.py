"""Optical constants from files."""

import csv
import os
import re
from pathlib import Path

from jaxtreams._foundation.units import metres
from jaxtreams.materials._measured import Measured
from jaxtreams.materials._models import Model
from jaxtreams.materials._tables import read_table
from jaxtreams.materials._text import read_text
from jaxtreams.materials._yaml import read_yaml


def load(path: str | os.PathLike, lunit: str = "nm", file_unit: str | None = None) -> Model:
    """Read n and k from a YAML or CSV file of refractiveindex.info, or from a table.

    Args:
        path: A text file of at most 8 MiB. A table has columns for the wavelength or the
            photon energy, n and perhaps k, in this order unless a header names them.
        lunit: The model takes `k0` in the inverse of this unit.
        file_unit: "nm", "um" or "eV", for a table that does not say which, or says it wrongly.

    Returns:
        A model with a continuous derivative. A `k0` outside its `wavelength_range` is an
        error, and so is a complex one if the file holds a table.
    """
    path, micrometre = Path(path), 1e-6 / metres(lunit)
    if not path.is_file():
        raise FileNotFoundError(f"{path}: there is no such file")
    try:
        text = read_text(path)
        is_yaml = path.suffix.lower() in (".yml", ".yaml") or re.search(r"(?m)^DATA:\s*-", text)
        if is_yaml and file_unit is not None:
            raise ValueError("file_unit is for tables; in this format wavelengths are in µm")
        curves = read_yaml(text) if is_yaml else read_table(text, file_unit)
        if "n" not in curves:
            raise ValueError("it holds no refractive index n")
        lows, highs = zip(*(limits for _, limits in curves.values()), strict=True)
        if max(lows) >= min(highs):
            raise ValueError("its n and k have no wavelengths in common")
    except (ValueError, csv.Error) as error:
        raise ValueError(f"{path}: {error}") from None
    return Measured._unchecked(
        source=path.name,
        wavelength_range=tuple(float(f"{micrometre * x:.13g}") for x in (max(lows), min(highs))),
        _n=curves["n"][0],
        _k=curves["k"][0] if "k" in curves else None,
        _micrometre=micrometre,
    )
