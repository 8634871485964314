"""The YAML files of refractiveindex.info."""

from typing import Any

import numpy as np
import yaml

from jaxtreams.materials._measured import FORMULAS, Formula, table

Curves = dict[str, tuple[Any, tuple[float, float]]]
"""For "n" and perhaps "k", a function of the wavelength in µm, and its range."""


def tabulated(wavelengths: np.ndarray, values: np.ndarray, name: str) -> Curves:
    """One curve from a table."""
    curve = table(wavelengths, values, name)
    return {name: (curve, (curve.knots[0], curve.knots[-1]))}


def _rows(entry: dict[str, Any], key: str) -> list[list[float]]:
    text = entry.get(key)
    if isinstance(text, list) and all(isinstance(item, str) for item in text):
        text = " ".join(text)
    if not isinstance(text, str) or not text.strip():
        raise ValueError(f"its entry '{entry['type']}' needs the numbers '{key}'")
    rows = []
    for line in filter(str.strip, text.splitlines()):
        try:
            rows.append([float(word) for word in line.split()])
        except ValueError:
            raise ValueError(f"'{key}' must hold numbers, but it has {line.strip()!r}") from None
    return rows


def _curves(entry: dict[str, Any]) -> Curves:
    kind, _, detail = " ".join(entry["type"].lower().split()).partition(" ")
    if kind == "tabulated" and detail in ("n", "k", "nk"):
        rows = _rows(entry, "data")
        if odd := [row for row in rows if len(row) != 1 + len(detail)]:
            raise ValueError(f"each row of its table needs {1 + len(detail)} numbers, not {odd[0]}")
        wavelengths, *columns = np.array(rows).T
        parts = [tabulated(wavelengths, *column) for column in zip(columns, detail, strict=True)]
        return {name: curve for part in parts for name, curve in part.items()}
    if kind != "formula" or not detail.isdigit() or int(detail) not in FORMULAS:
        raise ValueError(
            f"its type {entry['type']!r} is neither a table of n or k, nor formula 1 to 9"
        )
    coefficients = np.concatenate(_rows(entry, "coefficients"))
    limits = np.concatenate(_rows(entry, "range" if "range" in entry else "wavelength_range"))
    if len(coefficients) > FORMULAS[int(detail)][0] or not np.isfinite(coefficients).all():
        raise ValueError(
            f"formula {detail} takes up to {FORMULAS[int(detail)][0]} finite coefficients"
        )
    if len(limits) != 2 or not 0 < limits[0] < limits[1]:
        raise ValueError(f"wavelength_range must be two increasing wavelengths, got {limits}")
    return {"n": (Formula(int(detail), coefficients), (limits[0], limits[1]))}


def _lower_keys(mapping: Any) -> dict[str, Any]:
    return {str(k).lower(): v for k, v in mapping.items()} if isinstance(mapping, dict) else {}


def read_yaml(text: str) -> Curves:
    """The curves of a file."""
    try:
        # This loader builds nothing but strings, lists and mappings.
        entries = _lower_keys(yaml.load(text, yaml.BaseLoader)).get("data")
    except (yaml.YAMLError, RecursionError) as error:
        raise ValueError(f"it is not valid YAML: {' '.join(str(error).split())}") from None
    entries = [_lower_keys(entry) for entry in entries] if isinstance(entries, list) else []
    if not entries or not all(isinstance(entry.get("type"), str) for entry in entries):
        raise ValueError("it needs a list DATA, whose entries each have a type")
    curves: Curves = {}
    for entry in entries:
        new = _curves(entry)
        if twice := set(new) & set(curves):
            raise ValueError(f"it gives {twice.pop()} twice: keep one entry")
        curves |= new
    return curves
