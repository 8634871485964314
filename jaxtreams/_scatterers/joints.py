"""The checks where one layer lies on another."""

from typing import NamedTuple

from jaxtyping import Float

from jaxtreams._foundation.bookkeeping import bookkeeping
from jaxtreams._foundation.checks import (
    AnnotationWarning,
    MissingOrderWarning,
    OverlapWarning,
    require,
    warn_unless,
)
from jaxtreams._foundation.types import Numeric, Truth, Verdict
from jaxtreams._foundation.values import is_traced, namespace
from jaxtreams._objects import (
    Lattice,
    PlaneWaveBasisByComp,
    agree,
    axes_of,
    cell_in_space,
    cell_of,
    compare,
)
from jaxtreams._operators import Medium
from jaxtreams._scatterers.extent import Extent, Flag, joined
from jaxtreams._scatterers.orders import Orders, holds_orders, joined_orders
from jaxtreams.lattice._inner import dual

_GAP = "Put a `propagation` between them that reaches to the centres of the particles"
_FAULTS = (
    "particles cut an interface by {:.4g} or more at JOINT; the method holds only while their "
    f"circumscribing spheres or cylinders stay in their own layer. {_GAP}",
    "the particles of two arrays overlap, or reach into each other's layer, by {:.4g} or more at "
    f"JOINT. {_GAP}",
    "two interfaces have changed places at JOINT: the gap between them is negative, by {:.4g}",
)


class Face(NamedTuple):
    """A layer, seen from the side that touches another."""

    medium: Medium
    ports: PlaneWaveBasisByComp
    lattice: Lattice | None
    extent: Extent
    orders: Orders


@bookkeeping
def _same_sites(a: Float[Numeric, "dim dim"], b: Float[Numeric, "dim dim"]) -> Flag:
    """Whether each cell is a whole-number combination of the other."""
    both = namespace(a, b).stack([a @ dual(b).T, b @ dual(a).T])
    return (abs(both - both.round()) < 1e-9).all()


def _same_lattice(a: Lattice | None, b: Lattice | None) -> Truth:
    if a is None or b is None or a is b:
        return True
    return a.alignment == b.alignment and _same_sites(cell_of(a), cell_of(b))


def _compare_media(lower: Medium, upper: Medium, joint: str) -> None:
    same = agree(lower.material, upper.material)
    if not is_traced(same) and same:
        return
    media = "(ε, μ, κ) = ({:.6g}, {:.6g}, {:.6g})"
    warn_unless(
        same,
        f"incompatible key 'material' at {joint}: the lower layer ends in {media}, but the upper "
        f"one begins in {media}. Materials are listed from below to above",
        AnnotationWarning,
        *lower.material(),
        *upper.material(),
    )


def check_joint(lower: Face, upper: Face, joint: str) -> tuple[Extent, Orders, Verdict]:
    """Warn of what may be wrong, and refuse what must be. The verdict is for `spoil`."""
    same_lattice, verdict = _same_lattice(lower.lattice, upper.lattice), 1.0
    orders, complete = joined_orders(lower.orders, upper.orders, lower.medium.k0)
    if is_traced(same_lattice) or not same_lattice:
        shared = agree(lower.ports, upper.ports) & holds_orders(orders.missing, (lower.medium.ks,))
        verdict = require(
            same_lattice | shared,
            f"the arrays on both sides of {joint} have different lattices, and the ports do not "
            "hold the propagating orders of both: describe both arrays in one common supercell",
        )
    below, above = ({"basis": face.ports, "k0": face.medium.k0} for face in (lower, upper))
    compare(below, above, f"incompatible key '{{}}' at {joint}")
    _compare_media(lower.medium, upper.medium, joint)
    warn_unless(
        complete,
        "a diffraction order propagates inside the stack, between its layers or in a film, but is "
        "not among the ports, so its power is lost: add orders",
        MissingOrderWarning,
    )
    cell = None
    if lower.lattice is not None and upper.lattice is not None:
        in_plane = set(lower.lattice.alignment) <= set(lower.ports.alignment)
        cell = cell_in_space(lower.lattice)[:, axes_of(lower.ports.alignment)] if in_plane else None
    same_lattice = namespace(same_lattice).asarray(same_lattice)
    extent, faults = joined(lower.extent, upper.extent, cell, same_lattice)
    for (absent, depth), message in zip(faults, _FAULTS, strict=True):
        warn_unless(absent, message.replace("JOINT", joint), OverlapWarning, depth)
    return extent, orders, verdict
