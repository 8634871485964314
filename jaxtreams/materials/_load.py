"""Optical constants from files."""

import csv
import os
import re
from pathlib import Path

import numpy as np

from jaxtreams._foundation.checks import warn
from jaxtreams._foundation.types import RealLike
from jaxtreams._foundation.units import metres
from jaxtreams._foundation.values import as_scalar, require_static
from jaxtreams._objects import unchecked
from jaxtreams.materials._curves import Curves, Remark
from jaxtreams.materials._formulas import Formula
from jaxtreams.materials._measured import Measured, RealIndex
from jaxtreams.materials._models import Model
from jaxtreams.materials._tables import read_table
from jaxtreams.materials._text import read_text
from jaxtreams.materials._yaml import read_yaml


def _curves(path: Path, file_unit: str | None, remark: Remark) -> Curves:
    text = read_text(path)
    if path.suffix.lower() not in (".yml", ".yaml") and not re.search(r"(?m)^DATA:\s*-", text):
        return read_table(text, file_unit, remark)
    if file_unit is not None:
        raise ValueError("file_unit is for tables; in this format wavelengths are in µm")
    return read_yaml(text, remark)


def _given_index(n: RealLike | Model, micrometre: float) -> Formula | RealIndex:
    if isinstance(n, Model):
        return RealIndex(n, micrometre)
    require_static(n, "n")
    value = as_scalar(n, "n", real=True)
    if not 0 < value < np.inf:
        raise ValueError(f"n must be positive and finite, got {n}")
    return Formula(5, np.array([value]))


def _model(curves: Curves, n: RealLike | Model | None, source: str, micrometre: float) -> Model:
    is_index = not {"e1", "e2"} & set(curves)
    if not is_index and ({"n", "k"} & set(curves) or "e1" not in curves):
        raise ValueError(f"it holds {' and '.join(curves)}: give n and k, or e1 and e2")
    real, loss = map(curves.get, ("n", "k") if is_index else ("e1", "e2"))
    if real is not None:
        if n is not None:
            raise ValueError("the argument n is for a file with k alone, and this one has its own")
        function = real.function
    elif loss is None:
        raise ValueError("it holds no refractive index n")
    elif n is None:
        raise ValueError(
            "it holds k alone, and no refractive index n: give one, as a number or a model, "
            "as in load(path, n=1.33)"
        )
    else:
        function = _given_index(n, micrometre)
    low, high = max(c.low for c in curves.values()), min(c.high for c in curves.values())
    if low > high:
        raise ValueError(f"its {' and '.join(curves)} have no wavelengths in common")
    return unchecked(
        Measured,
        source=source,
        wavelength_range=tuple(float(f"{micrometre * x:.13g}") for x in (low, high)),
        _real=function,
        _loss=loss and loss.function,
        _is_index=is_index,
        _micrometre=micrometre,
    )


def load(
    path: str | os.PathLike,
    lunit: str = "nm",
    file_unit: str | None = None,
    *,
    n: RealLike | Model | None = None,
) -> Model:
    """Read optical constants: a file of refractiveindex.info, Woollam or SOPRA, or a table.

    What had to be mended in the data, beyond rounding, is told in a `ValidityWarning`.

    Args:
        path: A text file of at most 8 MiB. The header of a table names the wavelength (or the
            photon energy, frequency or wave number), and n and k or e1 and e2 of the
            permittivity. Without a header, the columns are the wavelength, n and perhaps k.
        lunit: The model takes `k0` in the inverse of this unit.
        file_unit: Such as "nm", "um", "angstrom", "eV", "THz" or "1/cm", for a table that does
            not give its unit, or gives it wrongly.
        n: The real index for a file that holds k alone: a number, or a model in `lunit`.

    Returns:
        A model with a continuous derivative. A `k0` outside its `wavelength_range` is an
        error, and so is a complex one if the file holds a table.

    Example:
        >>> import pathlib, tempfile
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     path = pathlib.Path(folder, "film.csv")
        ...     _ = path.write_text("wavelength (nm),e1,e2\\n500,18.4,0.42\\n600,15.5,0.15\\n")
        ...     film = jt.materials.load(path)
        >>> print(np.round(film(2 * np.pi / 600).epsilon, 6))
        (15.5+0.15j)
    """
    path, micrometre, remarks = Path(path), 1e-6 / metres(lunit), []
    if not path.is_file():
        raise FileNotFoundError(f"{path}: there is no such file")
    try:
        model = _model(_curves(path, file_unit, remarks.append), n, path.name, micrometre)
    except (ValueError, csv.Error) as error:
        raise ValueError(f"{path}: {error}") from None
    for remark in dict.fromkeys(remarks):
        warn(f"{path}: {remark}")
    return model
