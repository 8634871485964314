"""The YAML files of refractiveindex.info."""

from typing import TypeAlias

import numpy as np
import yaml

from jaxtreams._workflows import Piecewise
from jaxtreams.materials._curves import Column, Curve, Curves, Remark, tabulated
from jaxtreams.materials._formulas import FORMULAS, Formula

Entry: TypeAlias = dict[str, object]


def _rows(entry: Entry, key: str) -> list[list[float]]:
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


def _usable(wavelengths: Column, n: Column, remark: Remark) -> slice:
    """The longest run of rows without a negative n, whose sign ε = n² would lose."""
    edges = np.concatenate([[-1], np.flatnonzero(n < 0), [len(n)]])
    longest = np.diff(edges).argmax()
    run = slice(edges[longest] + 1, edges[longest + 1])
    if len(n[run]) in (0, len(n)):
        return slice(None)
    remark(
        f"n is negative at {wavelengths[n.argmin()]:.6g} µm, so only the table from "
        f"{wavelengths[run][0]:.6g} to {wavelengths[run][-1]:.6g} µm is used"
    )
    return run


def _table(entry: Entry, names: str, remark: Remark) -> Curves:
    rows = _rows(entry, "data")
    if odd := [row for row in rows if len(row) != 1 + len(names)]:
        raise ValueError(f"each row of its table needs {1 + len(names)} numbers, not {odd[0]}")
    table = np.array(rows)
    if "n" in names:
        table = table[np.argsort(table[:, 0], kind="stable")]
        table = table[_usable(table[:, 0], table[:, 1], remark)]
    return {x: tabulated(table[:, 0], table[:, i], x, remark) for i, x in enumerate(names, 1)}


def _formula(entry: Entry, number: int) -> Curve:
    coefficients = np.concatenate(_rows(entry, "coefficients"))
    limits = np.concatenate(_rows(entry, "range" if "range" in entry else "wavelength_range"))
    if len(coefficients) > FORMULAS[number][0] or not np.isfinite(coefficients).all():
        raise ValueError(f"formula {number} takes up to {FORMULAS[number][0]} finite coefficients")
    if len(limits) != 2 or not 0 < limits[0] < limits[1]:
        raise ValueError(f"wavelength_range must be two increasing wavelengths, got {limits}")
    return Curve(Formula(number, coefficients), float(limits[0]), float(limits[1]))


def _curves(entry: Entry, remark: Remark) -> Curves:
    kind, _, detail = " ".join(str(entry["type"]).lower().split()).partition(" ")
    if kind == "tabulated" and detail in ("n", "k", "nk"):
        return _table(entry, detail, remark)
    if kind == "formula" and detail.isdigit() and int(detail) in FORMULAS:
        return {"n": _formula(entry, int(detail))}
    raise ValueError(f"its type {entry['type']!r} is neither a table of n or k, nor formula 1 to 9")


def _are_alike(a: Curve, b: Curve) -> bool:
    """Whether one is the table of the other."""
    points = np.linspace(a.low, a.high, 50)
    return a[1:] == b[1:] and np.allclose(a.function(points), b.function(points), 1e-3, 0)


def _is_idle(k: Curve, n: Curve) -> bool:
    """Catalogues list k = 0 where a glass is opaque, outside the range of its n."""
    is_zero = isinstance(k.function, Piecewise) and not np.any(k.function.coefficients)
    return is_zero and (k.high < n.low or k.low > n.high)


def _lower_keys(mapping: object) -> Entry:
    return {str(k).lower(): v for k, v in mapping.items()} if isinstance(mapping, dict) else {}


def read_yaml(text: str, remark: Remark) -> Curves:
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
        for name, curve in _curves(entry, remark).items():
            if name in curves and not _are_alike(curves[name], curve):
                raise ValueError(f"it gives {name} twice: keep one entry")
            curves.setdefault(name, curve)
    if len(curves) == 2 and _is_idle(curves["k"], curves["n"]):
        remark("its k lies outside the range of its n, and is left out")
        del curves["k"]
    return curves
