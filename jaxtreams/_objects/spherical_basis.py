"""The basis of vector spherical waves."""

import bisect
from functools import lru_cache, partial

import numpy as np
from jaxtyping import Float, Int

from jaxtreams._foundation.checks import close
from jaxtreams._foundation.limits import require_degree, require_memory
from jaxtreams._foundation.tables import Labels, degrees_and_orders
from jaxtreams._foundation.types import ArrayLike, Numeric, Truth
from jaxtreams._foundation.values import as_integer, as_integers, as_pol
from jaxtreams._objects.basis import (
    LocalBasis,
    Modes,
    as_positions,
    labels_of,
    mode_columns,
    unique_labels,
)
from jaxtreams._objects.immutable import unchecked


@lru_cache(64)
def default_labels(lmax: int, nmax: int) -> Labels:
    """The rows (particle, l, m, pol) in the default order."""
    require_degree(lmax, "lmax")
    require_memory(64 * nmax * lmax * (lmax + 2), f"a basis of lmax {lmax} for {nmax} particles")
    l, m = degrees_and_orders(lmax, 1)
    columns = np.arange(nmax)[:, None, None], l[:, None], m[:, None], np.array([1, 0])
    return Labels(np.stack(np.broadcast_arrays(*columns), -1).reshape(-1, 4))


class SphericalWaveBasis(LocalBasis):
    """Vector spherical waves about one origin (a global basis) or several (a local one).

    Args:
        modes: Static rows (l, m, pol) or (pidx, l, m, pol); repeats are dropped.
        positions: The origins, shape (origins, 3), which may be traced. Default: (0, 0, 0).
    """

    def __init__(self, modes: Modes, positions: ArrayLike | None = None) -> None:
        pidx, l, m, pol = mode_columns(modes, (3, 4))
        pidx, l = as_integers(pidx, "pidx", minimum=0), as_integers(l, "l", minimum=1)
        m = as_integers(m, "m")
        if np.any(np.abs(m) > l):
            raise ValueError("modes must have |m| ≤ l")
        require_degree(int(l.max(initial=0)), "l")
        labels = unique_labels(np.stack([pidx, l, m, as_pol(pol)], -1))
        positions = as_positions(positions, int(pidx.max(initial=0)) + 1)
        self._fill(_labels=labels, _positions=positions, lattice=None, kpar=None)

    @classmethod
    def default(
        cls, lmax: int, nmax: int = 1, positions: ArrayLike | None = None
    ) -> "SphericalWaveBasis":
        """All modes up to the static `lmax` at `nmax` origins, by pidx, l, m and pol (1, 0).

        Args:
            lmax: The largest degree.
            nmax: The number of origins; static.
            positions: The origins, shape (`nmax`, 3), in the unit of length. Default: (0, 0, 0).

        Returns:
            A basis of 2 `nmax` `lmax` (`lmax` + 2) modes.

        Example:
            >>> basis = jt.SphericalWaveBasis.default(1)
            >>> basis.m.tolist(), basis.pol.tolist()
            ([-1, -1, 0, 0, 1, 1], [1, 0, 1, 0, 1, 0])
        """
        lmax, nmax = as_integer(lmax, "lmax", minimum=0), as_integer(nmax, "nmax", minimum=1)
        return cls._unchecked(
            _labels=default_labels(lmax, nmax),
            _positions=as_positions(positions, nmax),
            lattice=None,
            kpar=None,
        )

    @classmethod
    def ebcm(
        cls, lmax: int, nmax: int = 1, mmax: int = -1, positions: ArrayLike | None = None
    ) -> "SphericalWaveBasis":
        """As `default`, but sorted by m before l, and with |m| ≤ `mmax` unless that is −1."""
        basis, mmax = cls.default(lmax, nmax, positions), as_integer(mmax, "mmax", minimum=-1)
        order = np.lexsort((basis.m, basis.pidx))
        return basis[order[(np.abs(basis.m[order]) <= mmax) | (mmax < 0)]]

    @staticmethod
    def defaultdim(lmax: int, nmax: int = 1) -> int:
        """The number of modes of `default(lmax, nmax)`."""
        lmax = as_integer(lmax, "lmax", minimum=0)
        return 2 * lmax * (lmax + 2) * as_integer(nmax, "nmax", minimum=0)

    @staticmethod
    def defaultlmax(dim: int, nmax: int = 1) -> int:
        """The `lmax` of the default basis with `dim` modes."""
        dim, nmax = as_integer(dim, "dim", minimum=0), as_integer(nmax, "nmax", minimum=1)
        size = partial(SphericalWaveBasis.defaultdim, nmax=nmax)
        lmax = bisect.bisect_left(range(dim), dim, key=size)
        if size(lmax) != dim:
            raise ValueError(f"dim = {dim} is not the size of a default basis of spherical waves")
        return lmax

    @property
    def l(self) -> Int[np.ndarray, " modes"]:
        """The degree of each mode."""
        return self._labels.array[:, 1]

    def _columns(self) -> dict[str, Numeric]:
        return dict(zip("plms", self._labels.array.T, strict=True))

    def _matches(self, other: object) -> Truth:
        if not isinstance(other, SphericalWaveBasis) or self._labels != labels_of(other):
            return False
        a, b = self.positions, other.positions
        return a.shape == b.shape and (a is b or close(a, b, abs(a).max(initial=0)).all())

    def _from_modes(self, modes: list[tuple]) -> "SphericalWaveBasis":
        return SphericalWaveBasis(modes, self.positions)

    def _summary(self) -> str:
        return f"lmax={self._labels.largest(1)}, {self._describe_origins()}"


def unchecked_spherical_basis(
    labels: Labels, positions: Float[Numeric, "*batch origins 3"]
) -> SphericalWaveBasis:
    """A basis from rows (origin, l, m, pol), unchecked."""
    return unchecked(
        SphericalWaveBasis, _labels=labels, _positions=positions, lattice=None, kpar=None
    )
