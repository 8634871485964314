"""What the T-matrices of spherical and of cylindrical waves share."""

import abc
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, ClassVar, Self, TypeVar

import numpy as np
from jax import Array
from jaxtyping import Bool, Float, Inexact

from jaxtreams._couplings import check_spacing
from jaxtreams._execution import jnp, plain_in_numpy
from jaxtreams._foundation.checks import spoil
from jaxtreams._foundation.types import ArrayLike, Numeric, Verdict
from jaxtreams._foundation.values import as_points, as_poltype, as_real, as_scalar, is_traced
from jaxtreams._objects import (
    VACUUM,
    AnnotationError,
    ArrayBase,
    Axis,
    BasisSet,
    LocalBasis,
    Structured,
    Text,
    agree,
    as_positions,
    changed,
    index_batch,
    origin_count,
    over_batch,
    rows_of,
    settled,
    with_positions,
)
from jaxtreams._observables import (
    SphereWave,
    Wave,
    cross_sections,
    degree_cross_sections,
    incident_amplitudes,
    may_absorb,
    require_loss_negligible,
    require_transparent,
)
from jaxtreams._operators import Medium, PhysicsArray, actions
from jaxtreams._particles import Cluster, Dense, Reach, Response, Sphere
from jaxtreams._scatterers.clustering import require_same_medium, require_uniform_batch
from jaxtreams._scatterers.interaction import (
    CrossSection,
    Interaction,
    LatticeInteraction,
    Particles,
    Scatter,
)
from jaxtreams._scatterers.sizes import reach_about, used_spheres, widened
from jaxtreams._scatterers.solved_state import External, as_solved

_MODETYPES = Text("singular"), Text("regular")


def _may_agree(a: object, b: object) -> bool:
    verdict = agree(a, b)
    return is_traced(verdict) or bool(verdict)


class TMatrixBase(PhysicsArray):
    """A square matrix from regular to singular waves of one basis."""

    _radii: Reach
    """The circumscribing radius at each origin, where it is known, for the overlap warning."""

    _basis_class: ClassVar[type]
    _space: ClassVar[int]
    """The number of coordinates in which distances count."""

    def __init__(
        self,
        arr: ArrayBase | ArrayLike,
        ann: Sequence[Mapping[str, object]] = (),
        /,
        **kwargs: object,
    ) -> None:
        same_modes = not ann and "basis" not in kwargs
        self._fill(_radii=radii_of(arr) if isinstance(arr, TMatrixBase) and same_modes else None)
        super().__init__(arr, ann, **kwargs)

    @classmethod
    def _convert(cls, key: str, value: object) -> object:
        return value if isinstance(value, External) else super()._convert(key, value)

    @classmethod
    @abc.abstractmethod
    def _joined_modes(cls, bases: Sequence[LocalBasis]) -> tuple[LocalBasis, Verdict]:
        """The modes of a cluster."""

    @abc.abstractmethod
    def _warn_of_few_modes(self, radii: Reach) -> None:
        """If the modes of each origin are far too few for these radii."""

    @classmethod
    @abc.abstractmethod
    def _default_basis(cls, size: int) -> BasisSet:
        """The basis of a matrix that names none."""

    @classmethod
    def _completed(cls, shape: tuple[int, ...], axes: Sequence[Axis]) -> tuple[Axis, ...]:
        if len(shape) != 2 or shape[0] != shape[1]:
            raise AnnotationError(
                f"arr must be a square matrix, got shape {shape}; use jax.vmap for a batch"
            )
        if "k0" not in axes[0]:
            raise AnnotationError(f"a {cls.__name__} needs k0")
        defaults = {"material": VACUUM, "poltype": Text(as_poltype(None))}
        if "basis" not in axes[0]:
            try:
                defaults["basis"] = cls._default_basis(shape[0])
            except ValueError as error:
                raise AnnotationError(f"basis is needed: {error}") from None
        axes = [
            {**defaults, "modetype": kind, **axis}
            for kind, axis in zip(_MODETYPES, axes, strict=True)
        ]
        if not cls._accepts(axes):
            raise AnnotationError(
                f"a {cls.__name__} needs one basis (a {cls._basis_class.__name__}), k0, material "
                "and poltype for both axes, and the modetype ('singular', 'regular')"
            )
        return super()._completed(shape, axes)

    @classmethod
    def _accepts(cls, axes: Sequence[Axis]) -> bool:
        keys = "basis", "k0", "material", "poltype"
        return (
            cls is not TMatrixBase
            and tuple(axis.get("modetype") for axis in axes) == _MODETYPES
            and isinstance(axes[0].get("basis"), cls._basis_class)
            and all(key in axes[0] and _may_agree(axes[0][key], axes[1].get(key)) for key in keys)
        )

    @classmethod
    def _of(cls, data: Numeric | Structured, axes: Sequence[Axis], radii: Reach = None) -> Self:
        return cls._unchecked(_data=data, _axes=tuple(axes), _radii=radii)

    @classmethod
    def _particle(
        cls, data: Numeric | Structured, basis: BasisSet, medium: Medium, radii: Reach
    ) -> Self:
        medium = medium._replace(k0=settled(medium.k0))
        return cls._of(data, [medium.axis(basis, kind) for kind in _MODETYPES], radii)

    @classmethod
    @plain_in_numpy
    def cluster(cls, tmats: "Iterable[TMatrixBase]", positions: ArrayLike) -> Self:
        """Particles side by side, not yet coupled: see `interaction`.

        It warns if their circumscribing spheres, or cylinders, overlap.

        Args:
            tmats: A sequence of N global T-matrices, or one with a batch axis of length N.
            positions: Their centres (N, 3), in the unit of 1/`k0`.

        Returns:
            The block-diagonal T-matrix, in a local basis with one origin for each particle.

        Example:
            >>> sphere = jt.TMatrix.sphere(1, 2.0, 0.3, [4, 1])
            >>> jt.TMatrix.cluster([sphere, sphere], [[0, 0, 0], [1, 0, 0]]).shape
            (12, 12)
        """
        centres = as_positions(positions, 0)
        if isinstance(tmats, cls) and len(tmats.batch_shape) == 1:
            first, verdict = index_batch(rows_of(tmats), 0), require_uniform_batch(rows_of(tmats))
            bases, data = [first["basis"]] * len(tmats), Cluster.of_batch(response_of(tmats))
        else:
            items = [tmats] if isinstance(tmats, PhysicsArray) else list(tmats)
            if not items or not all(isinstance(tm, cls) and not tm.batch_shape for tm in items):
                raise TypeError(
                    f"tmats must be a sequence of {cls.__name__} objects, or one batch of them"
                )
            axes = [rows_of(tm) for tm in items]
            first, verdict = axes[0], require_same_medium(axes)
            bases, data = [a["basis"] for a in axes], Cluster.of([response_of(tm) for tm in items])
        if len(centres) != len(bases):
            raise ValueError(
                f"positions must have one row for each of {len(bases)} tmats, got {len(centres)}"
            )
        apart = check_spacing(centres[:, : cls._space], data.reach)
        modes, same_kzs = cls._joined_modes(bases)
        basis = with_positions(modes, spoil(centres, apart))
        medium = Medium(first["k0"], first["material"], first["poltype"])
        return cls._particle(spoil(data, verdict * apart * same_kzs), basis, medium, data.reach)

    @property
    def _basis(self) -> LocalBasis:
        return self._axes[0]["basis"]

    @property
    def _medium(self) -> Medium:
        axis = self._axes[0]
        return Medium(settled(axis["k0"]), axis["material"], axis["poltype"])

    def _as_response(self) -> Response:
        if isinstance(self._data, Response):
            return self._data
        radii = self._known_radii
        if radii is not None and origin_count(self._basis) > 1:
            radii = radii[..., np.unique(self._basis.pidx)]
        return Dense.quickly(entries=jnp.asarray(self._data), reach=radii)

    def _as_particles(self) -> Particles:
        return Particles(
            self._as_response(),
            self._basis,
            self._medium,
            self._known_radii,
            self._space,
            self._cross_sections,
        )

    @property
    def _known_radii(self) -> Reach:
        return None if self._radii is None else settled(self._radii)

    @property
    def ks(self) -> Inexact[Numeric, "... 2"]:
        """The wave numbers of negative and positive helicity in the embedding, shape (..., 2)."""
        return self._medium.material.ks(self._medium.k0)

    @property
    def isglobal(self) -> bool:
        """Whether the matrix has one origin and is not part of a lattice."""
        lattice = self._axes[0].get("lattice")
        return self._basis.isglobal and (
            lattice is None or (self._space, lattice.alignment) == (2, "z")
        )

    @property
    def interaction(self) -> Interaction:
        """The coupling within a cluster: call it, or use its `solve`, `scatter` and `xs`."""
        return Interaction(self, TMatrixBase._as_particles)

    @property
    def latticeinteraction(self) -> LatticeInteraction:
        """The coupling on a lattice: call it with `(lattice, kpar)`, or use its `solve`."""
        return LatticeInteraction(self, TMatrixBase._as_particles)

    def valid_points(self, grid: ArrayLike, radii: ArrayLike) -> Bool[Array, "..."]:
        """Where the scattered field holds.

        Args:
            grid: Points (..., 3); for cylinders also (..., 2).
            radii: The circumscribing radius at each origin.

        Returns:
            Whether each point (...) lies outside all of them.
        """
        points, sizes = as_real(grid, "grid"), as_real(radii, "radii").ravel()
        points = points if points.shape[-1:] == (self._space,) else as_points(points, "grid")
        if len(sizes) != (count := origin_count(self._basis)):
            raise ValueError(f"radii must have one entry for each of {count} origins")

        def outside(tm: TMatrixBase) -> Bool[Array, "..."]:
            centres = rows_of(tm)["basis"].positions[:, : self._space]
            offsets = points[..., None, : self._space] - centres
            return jnp.asarray(((offsets * offsets).sum(-1) > sizes * sizes).all(-1))

        return over_batch(outside)(self)

    def __getitem__(self, key: object) -> Any:  # noqa: ANN401
        """Entries as in NumPy; a basis picks the T-matrix of its modes."""
        if not isinstance(key, BasisSet):
            return super().__getitem__(key)

        def select(tm: TMatrixBase) -> PhysicsArray:
            places = np.array([self._basis.index(mode) for mode in key], int)
            part = tm[places[:, None], places]
            return with_radii(part, radii_of(tm)) if isinstance(part, TMatrixBase) else part

        return over_batch(select)(self)

    def _transformed(self, action: actions.Action, **options: ArrayLike) -> ArrayBase | Array:
        result = super()._transformed(action, **options)
        if not isinstance(result, TMatrixBase):
            return result
        radii = self._known_radii
        if isinstance(action, actions.Translation) and radii is not None:
            radii = widened(radii, as_points(action.r, "r")[: self._space])
        elif isinstance(action, actions.Expansion):
            radii = reach_about(rows_of(result)["basis"], self._basis, radii, self._space)
            if not self._basis.isglobal:
                type(result)._warn_of_few_modes(result, radii)  # noqa: SLF001
        return with_radii(as_solved(result, False) if result.isglobal else result, radii)

    def _in_clear_host(self) -> tuple[Response, bool, Verdict]:
        """The response for cross sections, whether it is free of the embedding's loss, and the
        verdict that this loss is weak."""
        response, medium = self._as_response(), self._medium
        verdict = require_transparent(medium, self._basis, self._known_radii)
        if may_absorb(medium.material) and isinstance(response, Sphere):
            return response.in_clear_host(), True, verdict
        return response, not may_absorb(medium.material), verdict

    def _shares(
        self, illu: Wave, flux: ArrayLike, scatter: Scatter | None = None
    ) -> tuple[tuple[CrossSection, CrossSection], bool]:
        """Scattering and extinction by mode; for a large sphere by degree, and then True."""
        (response, exact, verdict), medium = self._in_clear_host(), self._medium
        if large := SphereWave.of(response, illu, self._axes[1]):
            shares = degree_cross_sections(medium.poltype, large.axial(), medium.ks)
        else:
            a = incident_amplitudes(illu, self._axes[1])
            columns = a.reshape(len(a), -1)
            p = (response @ columns if scatter is None else scatter(columns)).reshape(a.shape)
            shares = cross_sections.mode_cross_sections(
                medium.poltype, self._basis, medium.ks, a, p, scatter.far() if scatter else None
            )
        if not exact:
            sums = shares.gross.sum(0), shares.extinction.sum(0)
            verdict = verdict * require_loss_negligible(medium, *sums)
        scale = 0.5 / as_scalar(flux, "flux", real=True) * verdict
        return (shares.scattering * scale, shares.extinction * scale), large is not None

    def _cross_sections(
        self, illu: Wave, flux: ArrayLike, scatter: Scatter | None = None
    ) -> tuple[CrossSection, CrossSection]:
        (scattering, extinction), by_degree = self._shares(illu, flux, scatter)
        axis = None if by_degree else 0
        return scattering.sum(axis), extinction.sum(axis)

    def _require_global(self, name: str) -> None:
        if not self.isglobal:
            raise NotImplementedError(
                f"{name} needs a global T-matrix: expand it about one origin first"
            )

    def _global_arguments(self, name: str) -> tuple[Response, LocalBasis, Inexact[Numeric, " _"]]:
        self._require_global(name)
        return self._as_response(), self._basis, self._medium.ks

    @over_batch
    def _average(self, which: int) -> CrossSection:
        self._require_global("an average")
        (response, exact, verdict), medium = self._in_clear_host(), self._medium
        shares = cross_sections.averages(response, self._basis, medium.ks)
        if which and not exact:
            verdict = verdict * require_loss_negligible(medium, shares.gross, shares.extinction)
        return spoil(shares[which], verdict)


Matrix = TypeVar("Matrix", bound=TMatrixBase)


def as_tmatrix(cls: type[Matrix], response: Response, basis: BasisSet, medium: Medium) -> Matrix:
    """The `TMatrix` or `TMatrixC` of a response in these modes, unchecked."""
    data = response.entries if isinstance(response, Dense) else response
    return cls._particle(data, basis, medium, response.reach)


def response_of(tm: TMatrixBase) -> Response:
    """The entries as they are stored, and how far the particles reach."""
    return tm._as_response()  # noqa: SLF001


def medium_of(tm: TMatrixBase) -> Medium:
    """k0, the embedding and the polarisation type."""
    return tm._medium  # noqa: SLF001


def radii_of(tm: TMatrixBase) -> Reach:
    """The circumscribing radius at each origin."""
    return tm._known_radii  # noqa: SLF001


def with_radii(tm: Matrix, radii: Reach) -> Matrix:
    """`tm` with other circumscribing radii."""
    return changed(tm, _radii=radii)


def space_of(tm: TMatrixBase) -> int:
    """The number of coordinates in which distances count: 3 for spheres, 2 for cylinders."""
    return tm._space  # noqa: SLF001


def spheres_of(tm: TMatrixBase) -> tuple[Float[Numeric, "n 3"], Float[Numeric, " n"]]:
    """The origins that have modes, and the radius at each, which is 0 if it is not known."""
    return used_spheres(rows_of(tm)["basis"], radii_of(tm))
