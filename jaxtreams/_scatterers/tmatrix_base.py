"""What the T-matrices of spherical and of cylindrical waves share."""

import abc
from collections.abc import Mapping, Sequence
from typing import Any, ClassVar, Self, TypeVar

import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxtreams._couplings import check_spacing
from jaxtreams._foundation.checks import spoil
from jaxtreams._foundation.values import (
    ArrayLike,
    Value,
    as_points,
    as_poltype,
    as_real,
    as_scalar,
    is_traced,
)
from jaxtreams._objects.annotations import AnnotationError, Axis, agree
from jaxtreams._objects.basis import BasisSet, as_positions
from jaxtreams._objects.immutable import Text, changed, index_batch, over_batch, settled
from jaxtreams._objects.material import VACUUM
from jaxtreams._observables import cross_sections, incident_amplitudes
from jaxtreams._operators import actions
from jaxtreams._operators.physics_array import PhysicsArray
from jaxtreams._operators.space import Medium
from jaxtreams._particles import Cluster, Dense, Reach, Response
from jaxtreams._scatterers.clustering import local_basis, require_same_medium, require_uniform_batch
from jaxtreams._scatterers.interaction import Interaction, LatticeInteraction

_MODETYPES = Text("singular"), Text("regular")


def _may_agree(a: Any, b: Any) -> bool:
    verdict = agree(a, b)
    return is_traced(verdict) or bool(verdict)


class TMatrixBase(PhysicsArray):
    """A square matrix from regular to singular waves of one basis."""

    _radii: Value | None
    """The circumscribing radius at each origin, where it is known, for the overlap warning."""

    _basis_class: ClassVar[type]
    _space: ClassVar[int]
    """The number of coordinates in which distances count."""

    def __init__(
        self, arr: ArrayLike, ann: Sequence[Mapping[str, Any]] = (), /, **kwargs: Any
    ) -> None:
        self._fill(_radii=None)
        super().__init__(arr, ann, **kwargs)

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
    def _of(cls, data: Any, axes: Sequence[Axis], radii: Value | None = None) -> Self:
        return cls._unchecked(_data=data, _axes=tuple(axes), _radii=radii)

    @classmethod
    def _particle(cls, data: Any, basis: BasisSet, medium: Medium, radii: Value | None) -> Self:
        medium = medium._replace(k0=settled(medium.k0))
        return cls._of(data, [medium.axis(basis, kind) for kind in _MODETYPES], radii)

    @classmethod
    def cluster(cls, tmats: Any, positions: ArrayLike) -> Self:
        """The particles at `positions` (N, 3), not yet coupled: see `interaction`.

        `tmats` is a sequence of N global T-matrices, or one with a batch axis of length N.
        """
        positions = as_positions(positions, 0)
        if isinstance(tmats, cls) and len(tmats.batch_shape) == 1:
            first, verdict = index_batch(tmats._rows, 0), require_uniform_batch(tmats._rows)
            bases, data = [first["basis"]] * len(tmats), Cluster.of_batch(response_of(tmats))
        else:
            tmats = [tmats] if isinstance(tmats, PhysicsArray) else list(tmats)
            if not tmats or not all(isinstance(tm, cls) and not tm.batch_shape for tm in tmats):
                raise TypeError(
                    f"tmats must be a sequence of {cls.__name__} objects, or one batch of them"
                )
            first, verdict = tmats[0]._rows, require_same_medium([tm._rows for tm in tmats])
            bases, data = [tm._basis for tm in tmats], Cluster.of([response_of(tm) for tm in tmats])
        if len(positions) != len(bases):
            raise ValueError(
                f"positions must have one row for each of {len(bases)} tmats, got {len(positions)}"
            )
        radii = data.reach
        apart = check_spacing(positions[:, : cls._space], radii)
        basis, same_kzs = local_basis(bases, spoil(positions, apart))
        medium = Medium(first["k0"], first["material"], first["poltype"])
        return cls._particle(spoil(data, verdict * apart * same_kzs), basis, medium, radii)

    @property
    def _basis(self) -> Any:
        return self._axes[0]["basis"]

    @property
    def _medium(self) -> Medium:
        axis = self._axes[0]
        return Medium(settled(axis["k0"]), axis["material"], axis["poltype"])

    def _as_response(self) -> Response:
        return self._data if isinstance(self._data, Response) else Dense(self._data, self._radii)

    @property
    def _centres(self) -> Value:
        """The origins that have modes, in the coordinates that count."""
        return self._basis.positions[np.unique(self._basis.pidx), : self._space]

    @property
    def _known_radii(self) -> Value | None:
        return None if self._radii is None else settled(self._radii)

    @property
    def ks(self) -> Value:
        """The wave numbers of negative and positive helicity in the embedding, shape (..., 2)."""
        return self._medium.material.ks(self._medium.k0)

    @property
    def isglobal(self) -> bool:
        """Whether the matrix has one origin and is not part of a lattice."""
        lattice = self._rows.get("lattice")
        return self._basis.isglobal and (
            lattice is None or (self._space, lattice.alignment) == (2, "z")
        )

    @property
    def interaction(self) -> Interaction:
        """The coupling within a cluster: call it, or use its `solve`, `scatter` and `xs`."""
        return Interaction(self)

    @property
    def latticeinteraction(self) -> LatticeInteraction:
        """The coupling on a lattice: call it with `(lattice, kpar)`, or use its `solve`."""
        return LatticeInteraction(self)

    def valid_points(self, grid: ArrayLike, radii: ArrayLike) -> Array:
        """Which points of `grid` (..., 3) lie outside the circumscribing `radii`, one an origin."""
        grid, radii = as_real(grid, "grid"), as_real(radii, "radii").ravel()
        grid = grid if grid.shape[-1:] == (self._space,) else as_points(grid, "grid")
        if len(radii) != self._basis._origins:
            raise ValueError(
                f"radii must have one entry for each of {self._basis._origins} origins"
            )

        def outside(tm: TMatrixBase) -> Array:
            offsets = grid[..., None, : self._space] - tm._basis.positions[:, : self._space]
            return jnp.asarray(((offsets * offsets).sum(-1) > radii * radii).all(-1))

        return over_batch(outside)(self)

    def __getitem__(self, key: Any) -> Any:
        """Entries as in NumPy; a basis picks the T-matrix of its modes."""
        if not isinstance(key, BasisSet):
            return super().__getitem__(key)

        def select(tm: TMatrixBase) -> Any:
            places = np.array([self._basis.index(mode) for mode in key], int)
            return tm[places[:, None], places]

        return over_batch(select)(self)

    def _transformed(self, action: actions.Action, **options: Any) -> Any:
        result = super()._transformed(action, **options)
        if isinstance(result, TMatrixBase) and isinstance(
            action, actions.Rotation | actions.PoltypeChange
        ):
            return result._changed(_radii=self._radii)
        return result

    def _shares(self, incident: Array, scattered: Array, flux: ArrayLike) -> tuple[Array, Array]:
        medium = self._medium
        scale = (
            0.5 / as_scalar(flux, "flux", real=True) * cross_sections.require_transparent(medium.ks)
        )
        columns = (x.reshape(len(x), -1) for x in (incident, scattered))
        shares = cross_sections.mode_cross_sections(
            medium.poltype, self._basis, medium.ks, *columns
        )
        return scale * shares[0].reshape(incident.shape), scale * shares[1].reshape(incident.shape)

    def _totals(self, incident: Array, scattered: Array, flux: ArrayLike) -> tuple[Array, Array]:
        scattering, extinction = self._shares(incident, scattered, flux)
        return scattering.sum(0), extinction.sum(0)

    def _response(self, illu: Any) -> tuple[Array, Array]:
        """The incident and the scattered amplitudes."""
        incident = incident_amplitudes(illu, self._axes[1])
        return incident, (self._data @ incident.reshape(len(incident), -1)).reshape(incident.shape)

    def _global_arguments(self, name: str) -> tuple[Response, Any, Value]:
        if not self.isglobal:
            raise NotImplementedError(
                f"{name} needs a global T-matrix: expand it about one origin first"
            )
        return response_of(self), self._basis, self._medium.ks

    @over_batch
    def _average(self, which: int) -> Array:
        data, basis, ks = self._global_arguments("an average")
        verdict = cross_sections.require_transparent(ks)
        return spoil(cross_sections.averages(data, basis, ks)[which], verdict)


Matrix = TypeVar("Matrix", bound=TMatrixBase)


def as_tmatrix(cls: type[Matrix], response: Response, basis: BasisSet, medium: Medium) -> Matrix:
    """The `TMatrix` or `TMatrixC` of a response in these modes, unchecked."""
    data = response.entries if isinstance(response, Dense) else response
    return cls._particle(data, basis, medium, response.reach)


def response_of(tm: TMatrixBase) -> Response:
    """The entries as they are stored, and how far the particles reach."""
    return tm._as_response()


def medium_of(tm: TMatrixBase) -> Medium:
    """k0, the embedding and the polarisation type."""
    return tm._medium


def radii_of(tm: TMatrixBase) -> Reach:
    """The circumscribing radius at each origin."""
    return tm._known_radii


def with_radii(tm: Matrix, radii: Reach) -> Matrix:
    """`tm` with other circumscribing radii."""
    return changed(tm, _radii=radii)


def space_of(tm: TMatrixBase) -> int:
    """The number of coordinates in which distances count: 3 for spheres, 2 for cylinders."""
    return tm._space
