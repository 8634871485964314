"""The seam for bodies. A body is a way to expand particles, and holds their arrays at one k0.

Leaves have a first axis of particles, of length 1 where all agree.
"""

import abc
import math
from collections.abc import Callable
from dataclasses import replace
from typing import ClassVar, NamedTuple, Self, TypeAlias, cast

import equinox as eqx
import jax
import numpy as np
from jax import Array
from jaxtyping import Complex, Float, Inexact, Int

from jaxtreams._bodies.effort import Effort
from jaxtreams._bodies.inner_dipole import InnerDipole
from jaxtreams._bodies.interiors import Images, Inside
from jaxtreams._coefficients import mode_count
from jaxtreams._foundation.checks import Verdict
from jaxtreams._foundation.pytrees import Module, static_but
from jaxtreams._foundation.tables import Labels
from jaxtreams._foundation.types import Numeric, RealLike
from jaxtreams._foundation.values import namespace
from jaxtreams._geometry import (
    Dipole,
    Envelope,
    Shape,
    plain_permittivity,
)
from jaxtreams._layered import (
    Contour,
    Degrees,
    Modes,
    Section,
    Singularities,
    Stack,
    UprightModes,
    pick,
)
from jaxtreams._operators import Medium
from jaxtreams._particles import Balls, Interior, ManyCylinders, Response, UprightResponse
from jaxtreams._scatterers import TMatrix, with_radii

Columns: TypeAlias = Complex[Array, "_ columns"]


@static_but("interior")
class Sizes(NamedTuple):
    """The static sizes of a group: `lmax` of multipoles, or the two bases of upright bodies."""

    lmax: int = 0
    outer: Degrees | None = None
    interior: Interior | None = None
    degree: int | None = None
    """The degree up to which a spheroid is solved, before its T-matrix is cut to `lmax`."""


class Dimensions(NamedTuple):
    """The largest sizes and the smallest distances within a group, rounded and static."""

    body: "type[Body]"
    particles: int
    sizes: tuple[float, float, float]
    """Half the extents along the particle's own axes."""
    reach: float
    """The radius about its axis that holds a particle."""
    inner_k: float
    host_k: float
    metallic: bool
    """Whether ε has the other sign than in the layer, so that plasmons exist."""
    gap: float
    """The distance to other particles and to dipoles."""
    room: float
    """The distance to the interfaces."""
    touches: bool
    """Whether any is in contact with another particle."""
    spread: float
    """The range of the heights of the centres."""
    levels: tuple[float, float]
    """The lowest and the highest point."""
    lmax: int = 0
    """The degree of multipoles, where it is not ours to choose."""
    form: type[Section] = Section
    """The class of the cross section of an upright body."""
    slope: float | None = None
    """The difference of a cone's radii, over the larger."""
    ripple: int = 0
    """See `Section.ripple`."""
    pieces: int = 0
    """See `Section.piece_count`."""

    @property
    def is_upright(self) -> bool:
        return self.body.is_upright

    def mode_count(self, degrees: Degrees | None, lmax: int = 0) -> int:
        """The polynomials of these degrees in one particle, or else its multipoles."""
        if degrees is None:
            return mode_count(lmax)
        return self.form.labels(degrees).size // 2 * degrees.vertical


class Surroundings(NamedTuple):
    """What the sizes of a group must know of the rest of the scene."""

    singularities: Singularities
    height: float
    """The vertical range of the group and the interfaces."""
    is_alone: bool
    """Whether one particle is all that there is."""
    odd: bool
    """See `Degrees.odd`."""
    needs_band: bool
    """Whether any body is sampled more finely for shorter waves: one not round, or a cone."""
    dipole_depth: float | None = None
    """None unless the group holds a dipole. Else its distance to a boundary, if any absorbs."""

    def band(self, phase: float) -> int:
        """A wave number times a reach. It is static, so it is 0 where nothing depends on it."""
        return math.ceil(phase) if self.needs_band else 0


@static_but("stack", "sizes", "outgoing", "incident")
class Excitation(NamedTuple):
    """A group of particles as a solve has left it. The amplitudes are those of `Amplitudes`."""

    stack: Stack
    layer: int
    sizes: Sizes
    outgoing: Columns
    incident: Columns


class Body(Module):
    """A group of particles that one kernel serves. A subclass is listed in `BODIES`."""

    xy: Float[Numeric, "... particles 2"]
    heights: Float[Numeric, "... spans 2"]
    """The bottom and the top of an upright body; the centre, twice, of any other."""
    kinds: Labels | None = eqx.field(static=True, default=None, kw_only=True)
    """For a library of atoms, the one of which each particle is a turned copy. They rise from 0."""

    is_upright: ClassVar[bool] = False
    """Whether the modes are polynomials that fill the particle, and not multipoles about its
    centre. The response then includes what the layers return to the particle."""
    is_reciprocal: ClassVar[bool] = True
    """Whether the response is known to be reciprocal."""
    has_materials: ClassVar[bool] = False
    """Whether it has `with_constants`, and so a response at any frequency."""
    has_inner_field: ClassVar[bool] = False
    keeps_orders: ClassVar[bool] = False
    """Whether the response keeps the azimuthal orders of its modes apart."""

    @classmethod
    @abc.abstractmethod
    def of(cls, shape: Shape, k0: Inexact[Numeric, ""], name: str) -> Self | None:
        """The particles of a shape at k0; None if this body cannot expand that shape.

        `name` stands for the shape in messages.
        """

    @classmethod
    def aligned(cls, parts: list) -> list:
        """The parts of one group, with leaves that can be joined along their first axis."""
        return parts

    @classmethod
    @abc.abstractmethod
    def sizes(cls, group: Dimensions, around: Surroundings, effort: Effort) -> Sizes:
        """The static sizes. They must grow with each level, or two levels agree by chance."""

    @property
    def count(self) -> int:
        return self.xy.shape[-2]

    @property
    def is_turned_copies(self) -> bool:
        """Whether the particles are known to differ only in their places and their angles, and are
        not round."""
        return False

    def with_kinds(self, kinds: Int[np.ndarray, " particles"]) -> Self:
        """Particles whose `kinds` agree follow each other, and are turned copies of each other."""
        return replace(self, kinds=Labels(np.unique(kinds, return_inverse=True)[1]))

    def single(self, index: Numeric | int) -> Self:
        """One of the particles."""
        return jax.tree.map(lambda x: x[None], pick(replace(self, kinds=None), index))

    def among(self, members: Int[np.ndarray, " some"]) -> Self:
        """Some of the particles."""
        some = jax.tree.map(lambda x: x if len(x) == 1 else x[members], self)
        return some if self.kinds is None else some.with_kinds(self.kinds.array[members])

    def cuts(self, name: str) -> Labels | None:
        """How concrete particles are divided into pieces. A resolution keeps that."""
        return None

    def with_cuts(self, cuts: Labels | None, name: str) -> tuple[Self, Verdict]:
        """Divided as these particles were, or others that a resolution was made for."""
        return self, 1.0

    @abc.abstractmethod
    def envelope(self) -> Envelope:
        """What must stay clear of the other particles."""

    @property
    def fills_envelope(self) -> bool:
        return False

    @abc.abstractmethod
    def half_sizes(self) -> Float[Numeric, "3"]:
        """See `Dimensions.sizes`."""

    @abc.abstractmethod
    def radiating_reach(self) -> Float[Numeric, ""] | float:
        """How far from their axes the sources of the modes lie."""

    @abc.abstractmethod
    def surveyed(self, group: Dimensions) -> Dimensions:
        """With the fields that only this body knows. Its values are concrete."""

    def check_host(self, epsilon: Complex[Numeric, ""], name: str, layer: int) -> Verdict:
        """Refuse a layer of this permittivity, if the particles cannot lie in it."""
        return 1.0

    @abc.abstractmethod
    def extents(self) -> Float[Numeric, "spans 2"]:
        """The lowest and the highest point."""

    @abc.abstractmethod
    def permittivities(self) -> Complex[Numeric, "..."]:
        """The values of εμ within the particles."""

    def constants(self) -> Complex[Numeric, "..."]:
        """The values of ε and μ. Gain stands for a loss that is not known."""
        return np.array(-1j)

    def with_constants(self, change: Callable[[Numeric], Array]) -> Self:
        """With `change` applied to ε and μ."""
        raise NotImplementedError

    @abc.abstractmethod
    def modes(self, layer: int, sizes: Sizes) -> Modes:
        """The functions in which the particles emit and receive."""

    @abc.abstractmethod
    def response(self, stack: Stack, layer: int, sizes: Sizes) -> Response:
        """The T-matrix in those modes."""

    def inner_entries(self, sizes: Sizes) -> tuple[float, float]:
        """The complex numbers that `response` needs while it works, and those that it keeps."""
        return 0, 0

    @abc.abstractmethod
    def absorbed(
        self, stack: Stack, layer: int, outgoing: Columns, incident: Columns
    ) -> Float[Array, " particles"]:
        """The power that each particle absorbs, times 2Z₀. The arguments are of `Amplitudes`.
        Unless it `has_inner_field`, the layer must not absorb."""

    @abc.abstractmethod
    def multipoles(self, state: Excitation, lmax: int) -> Complex[Array, "particles modes"]:
        """The outgoing parity modes about each centre, up to `lmax` or as far as they are known."""

    @abc.abstractmethod
    def polarisation(self, state: Excitation, band: float) -> tuple[Modes, Columns]:
        """The sources in full, for near fields of wave numbers up to `band` over the reach."""

    @abc.abstractmethod
    def inside(
        self,
        state: Excitation,
        points: Float[Array, "points 3"],
        images: Images | None,
        magnetic: bool,
        contour: Contour | None,
    ) -> Inside:
        """The field within the particles. `contour` is that of the plane waves outside them."""

    def depths(self, point: Float[Numeric, "3"], depth: Numeric) -> Float[Numeric, " #particles"]:
        """How far the material around a point reaches, if it lies at this `depth` within the
        envelope of each particle. It is not positive outside the particle itself."""
        return namespace(depth).asarray(depth)[None]

    def check_holder(self, member: Int[Numeric, ""], host: Numeric, name: str) -> Verdict:
        """Refuse a dipole within one of the particles, if it cannot hold any."""
        raise ValueError(
            f"the dipole lies within the sphere around {name}, but only spheres and upright shapes "
            "can hold one"
        )

    def inner_dipole(
        self, stack: Stack, layer: int, sizes: Sizes, dipole: Dipole, depth: Numeric
    ) -> InnerDipole:
        """Within a `single` particle, where its `depths` are this one."""
        raise NotImplementedError

    @abc.abstractmethod
    def as_polynomials(
        self, stack: Stack, layer: int, sizes: Sizes, hull: Degrees, finer: Degrees | None
    ) -> tuple[UprightModes, Balls | None]:
        """For a grid, whose sites exchange polynomials of the degrees `hull`. `finer` replaces the
        outer basis of an upright body."""

    def shared_response(
        self,
        stack: Stack,
        modes: UprightModes,
        sizes: Sizes,
        radii: tuple[RealLike, RealLike],
        nodes: int,
    ) -> ManyCylinders | UprightResponse | None:
        """What the responses of many particles on a grid have in common, if anything."""
        return None

    @abc.abstractmethod
    def tmatrix(self, lmax: int, medium: Medium, degree: int | None) -> TMatrix:
        """See `Shape.tmatrix`."""


def as_shape_tmatrix(
    entries: Complex[Array, "modes modes"], medium: Medium, radius: Float[Numeric, " 1"]
) -> TMatrix:
    """From the entries in the default parity modes, and the circumscribing radius."""
    matrix = TMatrix(entries, k0=medium.k0, material=medium.material, poltype="parity")
    return with_radii(cast(TMatrix, matrix.changepoltype(medium.poltype)), radius)


def unbounded(medium: Medium) -> Stack:
    """The medium as one layer."""
    return Stack(
        medium.k0 + 0j, plain_permittivity(medium.material, "embedding")[None], np.zeros(0)
    )
