"""Writing what describes the matrices: scatterers, the computation, meshes and other files."""

import importlib
import os
import platform
import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TypeAlias

import h5py
import jax
import numpy as np
from jaxtyping import Num

from jaxtreams._geometry import Shape
from jaxtreams._objects import Material, as_material
from jaxtreams.io._described import described

Description: TypeAlias = Mapping[str, object]

MATERIAL_NAMES = "relative_permittivity", "relative_permeability", "chirality"


def as_text(value: object) -> str:
    """An attribute such as the keywords, which may come as a list."""
    if isinstance(value, list | tuple):
        return ", ".join(map(as_text, value))
    return "" if value is None else value.decode() if isinstance(value, bytes) else str(value)


def _content(value: object) -> object:
    """What a dataset stores for a file: text if it is text, else opaque bytes."""
    if isinstance(value, os.PathLike) or (isinstance(value, str) and os.path.isfile(value)):
        value = Path(value).read_bytes()
    if not isinstance(value, bytes):
        return value
    try:
        return np.void(value) if b"\0" in value else value.decode()
    except UnicodeDecodeError:
        return np.void(value)


def _as_path(value: object, name: str) -> Path | None:
    """Text is a path if it names a file, or looks as if it should."""
    if isinstance(value, Mapping) and set(value) == {"path"}:
        value = Path(value["path"])
    if isinstance(value, str):
        if not os.path.isfile(value) and not re.fullmatch(r"[^\n]*\w\.[A-Za-z]\w{0,5}", value):
            return None
    elif not isinstance(value, os.PathLike):
        return None
    if not os.path.isfile(value):
        raise FileNotFoundError(f"{name}: there is no file {value}")
    return Path(value)


def _named_file(entry: object) -> tuple[str, object]:
    if isinstance(entry, str | os.PathLike):
        entry = {"path": entry}
    if isinstance(entry, Mapping) and "path" in entry:
        return str(entry.get("name") or Path(entry["path"]).name), Path(entry["path"])
    if isinstance(entry, Mapping) and {"name", "content"} <= set(entry):
        return str(entry["name"]), entry["content"]
    raise TypeError(
        "each of files must be a path, or a mapping with 'path' and perhaps 'name', or with "
        f"'name' and 'content'; got {entry!r}"
    )


def _files(value: object) -> object:
    if path := _as_path(value, "files"):
        value = [path]
    elif isinstance(value, Mapping) and set(value) in ({"name", "path"}, {"name", "content"}):
        value = [value]
    if not isinstance(value, list | tuple):
        return value
    named = [_named_file(entry) for entry in value]
    if len(dict(named)) < len(named):
        raise ValueError("files holds two of one name: give each as {'path': ..., 'name': ...}")
    return dict(named)


def write(group: h5py.Group, items: Description, lunit: str, as_files: bool = False) -> None:
    """Mappings become groups, strings attributes, and numbers and files datasets."""
    for key, value in items.items():
        if not isinstance(key, str):
            raise TypeError(f"the names in {group.name} must be strings, got {key!r}")
        is_mesh = not as_files and (key == "mesh" or key.startswith("mesh."))
        is_file = as_files or is_mesh or key == "files"
        if key == "files" and not as_files:
            value = _files(value)
        elif is_mesh and (path := _as_path(value, key)):
            key, value = f"mesh{path.suffix}", path
        if isinstance(value, Mapping):
            write(group.require_group(key), value, lunit, is_file)
        elif not is_file and (isinstance(value, str) or key == "keywords"):
            if as_text(value):
                group.attrs[key] = as_text(value)
        elif value is not None:
            try:
                group[key] = _content(value) if is_file else value
            except (TypeError, ValueError):
                raise TypeError(f"{group.name}/{key} cannot be stored in HDF5: {value!r}") from None
        if is_mesh and key in group:
            group[key].attrs["unit"] = items.get("unit", lunit)


def _as_description(value: object, name: str) -> Description:
    if not isinstance(value, Mapping):
        raise TypeError(f"{name} must be a mapping, got {type(value).__name__}")
    return value


def _material(material: object, k0: Num[np.ndarray, "*batch"]) -> object:
    """With one value for each matrix, in the order of the file."""
    if isinstance(material, Material) or callable(material):
        values = as_material(material, k0)()
        material = dict(zip(MATERIAL_NAMES, values[: 2 + bool(np.any(values[2]))], strict=False))
    if not isinstance(material, Mapping) or k0.ndim < 2:
        return material
    return {
        key: np.reshape(x, (-1, *x.shape[k0.ndim :]))
        if getattr(x, "shape", ())[: k0.ndim] == k0.shape
        else x
        for key, x in material.items()
    }


def _shell_materials(material: object, count: int, k0: Num[np.ndarray, "*batch"]) -> list | None:
    """One for each of `count` radii; None if the radii may belong to the matrices of a batch."""
    if isinstance(material, list):
        if len(material) != count:
            raise ValueError(f"a sphere with {count} radii has {len(material)} materials")
        return [
            _material(x if isinstance(x, Mapping) else as_material(x, k0), k0) for x in material
        ]
    values = _material(material, k0)
    if not isinstance(values, Mapping):
        return None
    shapes = [(k0.size, count), *[(count,)] * (k0.size != count)]
    layered = {key: np.asarray(x) for key, x in values.items() if np.shape(x) in shapes}
    if not layered:
        return None
    return [{**values, **{key: x[..., i] for key, x in layered.items()}} for i in range(count)]


def _homogeneous_parts(
    material: object, geometry: Description, k0: Num[np.ndarray, "*batch"]
) -> list[Description]:
    """A scatterer of the format has one material, so each shell of a sphere becomes one."""
    radii = np.asarray(geometry.get("radius") if geometry.get("shape") == "sphere" else None)
    is_layered = radii.ndim == 1 and len(radii) > 1
    materials = _shell_materials(material, len(radii), k0) if is_layered else None
    if materials is None:
        return [{"material": _material(material, k0), "geometry": geometry}]
    note = f"of {len(radii)} concentric spheres; its material fills what the smaller ones leave"
    return [
        {"material": x, "geometry": {"description": f"{i} {note}", **geometry, "radius": radius}}
        for i, (x, radius) in enumerate(zip(materials, radii, strict=True), 1)
    ]


def scatterer_groups(
    scatterers: Description | Shape | Sequence[Description | Shape] | None,
    k0: Num[np.ndarray, "*batch"],
    lunit: str,
) -> Description:
    """By the names of their groups, with the position and the mesh under the geometry."""
    listed = [scatterers] if isinstance(scatterers, Mapping | Shape) else list(scatterers or ())
    groups = []
    for given in listed:
        if isinstance(given, Shape):
            given = described(given, len(listed) > 1)
        scatterer = dict(_as_description(given, "each of scatterers"))
        moved = {key: scatterer.pop(key) for key in ("position", "mesh") if key in scatterer}
        geometry = _as_description(scatterer.get("geometry", {}), "the geometry of a scatterer")
        if twice := set(moved) & set(geometry):
            raise ValueError(f"a scatterer has {twice.pop()} both in its geometry and beside it")
        geometry = {"unit": lunit, **geometry, **moved}
        parts = _homogeneous_parts(scatterer.get("material"), geometry, k0)
        groups += [{**scatterer, **part} for part in parts]
    return {"scatterer" if len(groups) == 1 else f"scatterer_{i}": x for i, x in enumerate(groups)}


def computation_group(computation: Description | None) -> Description | None:
    """With this software, unless it names its own."""
    if computation is None:
        return None
    versions = {
        "jaxtreams": importlib.import_module("jaxtreams").__version__,
        "jax": jax.__version__,
        "python": platform.python_version(),
        "h5py": h5py.__version__,
    }
    software = ", ".join(f"{name}={version}" for name, version in versions.items())
    return {"software": software, **_as_description(computation, "computation")}
