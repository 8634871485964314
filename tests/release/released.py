"""What the releases 0.1.0 (commit d922ff0) and 0.2.0 (commit 11db588) offered and wrote.

Each folder of `stored/` was filled by running this script, as it then was, with that release on the
path. The files are never made again: a later release adds a folder of its own.
"""

import importlib
import inspect
import json
import sys
from pathlib import Path

import jax
import jax.numpy as jnp
import numpy as np

import jaxtreams as jt

STORED = Path(__file__).with_name("stored")
MODULES = (
    "coeffs config cw design ebcm io lattice materials misc plot pw shapes sources special sw util"
)
_RESULTS = "jt.Resolution", "jt.Solution"
"""Only a scene makes these, so the parameters of their constructors are private."""
_OPERATORS = (
    "abs add and array array_function array_ufunc bool call complex contains eq float getitem gt "
    "ge int invert iter le len lt matmul mul neg or pos pow radd rmatmul rmul rpow rsub rtruediv "
    "sub truediv xor"
)


def roots():
    """The modules, and objects whose classes or attributes are reached only through a result."""
    tm = jt.TMatrix(np.eye(6), k0=1)
    ports = jt.PlaneWaveBasisByComp.default([0, 0])
    return {
        "jt": jt,
        **{name: importlib.import_module(f"jaxtreams.{name}") for name in MODULES.split()},
        "tm": tm,
        "tm.interaction": tm.interaction,
        "tm.latticeinteraction": tm.latticeinteraction,
        "tm.rotate": tm.rotate,
        "tm.efield": tm.efield,
        "tm.ann": tm.ann,
        "tm.at": tm.at,
        "tm.at[0]": tm.at[0],
        "smatrices": jt.SMatrices.propagation([0, 0, 1], ports, 1),
        "resonance": jt.find_resonance(lambda k0: k0 - (1 - 0.1j), 1.1),
        "converged": jt.converge(lambda lmax: 1.0),
    }


def members(thing):
    """The public names of a module, a class or an object, with the operators that it defines."""
    if inspect.ismodule(thing):
        return sorted(thing.__all__)
    kind = thing if inspect.isclass(thing) else type(thing)
    names = {*dir(thing), *getattr(thing, "__dataclass_fields__", ())}
    operators = {f"__{name}__" for name in _OPERATORS.split()}
    defined = {name for base in kind.__mro__[:-1] for name, item in vars(base).items() if item}
    if issubclass(kind, BaseException):
        names -= set(dir(Exception))
    return sorted(name for name in names if name[0] != "_" or name in operators & defined)


def member(thing, name):
    """Properties of objects are not evaluated."""
    if isinstance(inspect.getattr_static(thing, name, None), property):
        return None
    return getattr(thing, name, None)


def parameters(thing):
    """A list of "kind name=default", or None for what has no signature."""
    if inspect.ismodule(thing) or not callable(thing):
        return None
    try:
        listed = inspect.signature(thing).parameters.values()
    except (TypeError, ValueError):
        return None
    return [
        f"{p.kind.name.lower()} {p.name}"
        + ("" if p.default is p.empty else f"={p.default!r}".partition(" at 0x")[0])
        for p in listed
    ]


def surface(things):
    """Each public name with its parameters; for a class also its members and public bases."""
    found = {}
    for root, thing in things.items():
        for name in members(thing):
            value = member(thing, name)
            found[f"{root}.{name}"] = parameters(value)
            if inspect.isclass(value) and inspect.ismodule(thing):
                for key in members(value):
                    found[f"{root}.{name}.{key}"] = parameters(member(value, key))
                if issubclass(value, BaseException):
                    found |= {f"{root}.{name} is {b.__name__}": None for b in value.__mro__[1:-2]}
    return found | {name: None for name in _RESULTS if name in found}


def _matrix(k0, size=6, **annotations):
    entries = jnp.exp(1j * (100 * k0 + jnp.arange(size * size))).reshape(size, size) / 50
    return jt.TMatrix(entries, k0=k0, **annotations)


def matrices():
    """One for each layout of tmat.h5 that the releases wrote."""
    k0s = 2 * np.pi / np.array([400.0, 500.0, 600.0])
    pair = jt.SphericalWaveBasis.default(1, 2, [[0, 0, 10], [200, 0, 0]])
    sphere = jt.TMatrix.sphere(1, k0s[0], 80, [6 + 0.1j, 1.5], "parity")

    def in_host(epsilon):
        return jax.vmap(lambda k0: _matrix(k0, material=(epsilon + 50 * k0, 1, k0)))(k0s)

    return {
        "sphere": sphere,
        "turned-cuboid": _matrix(k0s[0]),
        "two-batch-axes": jax.vmap(in_host)(np.array([1.0, 2.0])),
        "local-basis": jax.vmap(lambda k0: _matrix(k0, 12, basis=pair))(k0s),
        "periodic": _matrix(
            k0s[0], lattice=jt.Lattice([300, 320]), kpar=jt.WaveVector([0.001, 0], "xy")
        ),
    }


MARK = 1 + 2.0**-40
"""A factor in the stored results, so small that it only tells them from ones computed again."""
KEYS = {"0.1.0": None, "0.2.0": "first run"}
"""The `checkpoint_key` of each release's checkpoints. Format 1 had none."""


def sweep(checkpoint, mark=1.0, key=None):
    def point(x):
        return {"wave": mark * jnp.exp(1j * x * np.arange(1, 3)), "square": mark * x * x}

    return jt.sweep(
        point, np.arange(1.0, 13), batch_size=2, checkpoint=checkpoint, checkpoint_key=key
    )


def design(checkpoint, mark=1.0, key=None):
    from jaxtreams.design import Bounded, optimize

    def objective(x, lmax):
        return mark * (1 + ((x - np.array([0.3, 0.6])) ** 2).sum())

    start = Bounded(np.array([0.5, 0.5]), 0, 1)
    return optimize(
        objective, start, lmax=1, steps=7, starts=2, checkpoint=checkpoint, checkpoint_key=key
    )


def _keep_records(path, kept, total):
    """As if the run had been killed."""
    header, _, records = path.read_bytes().partition(b"\n")
    path.write_bytes(header + b"\n" + records[: len(records) * kept // total])


if __name__ == "__main__":
    folder = Path(sys.argv[1])
    lines = [f"{json.dumps(key)}: {json.dumps(value)}" for key, value in surface(roots()).items()]
    (folder / "surface.json").write_text("{\n" + ",\n".join(lines) + "\n}\n")
    about = {
        "sphere": {"geometry": {"shape": "sphere", "radius": 80}, "position": [0, 0, 0]},
        "turned-cuboid": jt.shapes.Cuboid(40, 60, 120, 4, angle=0.3),
    }
    for name, tms in matrices().items():
        jt.io.save_hdf5(folder / f"{name}.tmat.h5", tms, name, scatterers=about.get(name))
    sweep(folder / "sweep.checkpoint", MARK, KEYS[jt.__version__])
    design(folder / "design.checkpoint", MARK, KEYS[jt.__version__])
    _keep_records(folder / "sweep.checkpoint", 4, 6)
    _keep_records(folder / "design.checkpoint", 5, 8)
