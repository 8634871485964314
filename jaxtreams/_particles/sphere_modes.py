"""The modes of a sphere. A large one has many millions, which are listed only on demand."""

import numpy as np
from jaxtyping import Int

from jaxtreams._coefficients import mode_count
from jaxtreams._foundation.tables import Labels
from jaxtreams._objects import BasisSet, SphericalWaveBasis, labels_of, unchecked_spherical_basis

LARGEST_SPHERE = 50_000
_LARGEST_LISTED = 32


class _UnlistedLabels(Labels):
    """Those of `SphericalWaveBasis.default(lmax)`, with the same hash."""

    def __init__(self, lmax: int) -> None:
        self.lmax = lmax
        total = sum(2 * l * (2 * l + 1) for l in range(1, lmax + 1)) + len(self) // 2
        first = labels_of(SphericalWaveBasis.default(2)).array.ravel().tolist()
        self._hash = hash(((len(self), 4), total, *first))

    @property
    def array(self) -> Int[np.ndarray, "modes 4"]:  # pyright: ignore[reportIncompatibleVariableOverride]
        return labels_of(SphericalWaveBasis.default(self.lmax)).array

    def __len__(self) -> int:
        return mode_count(self.lmax)

    def largest(self, column: int) -> int:
        return (0, self.lmax, self.lmax, 1)[column]

    def __eq__(self, other: object) -> bool:
        if isinstance(other, _UnlistedLabels):
            return self.lmax == other.lmax
        return super().__eq__(other)

    def __hash__(self) -> int:
        return self._hash

    def __repr__(self) -> str:
        return f"Labels(shape={(len(self), 4)})"


def sphere_modes(lmax: int) -> SphericalWaveBasis:
    """The default basis, at a cost in proportion to `lmax`."""
    if lmax > LARGEST_SPHERE:
        raise ValueError(
            f"lmax = {lmax} is past the limit of {LARGEST_SPHERE} for a sphere; a single wave of "
            f"that degree would need {16 * mode_count(lmax) / 2**30:.3g} GiB"
        )
    if lmax <= _LARGEST_LISTED:
        return SphericalWaveBasis.default(lmax)
    return unchecked_spherical_basis(_UnlistedLabels(lmax), np.zeros((1, 3)))


def is_unlisted(basis: BasisSet) -> bool:
    """Whether these are the modes of a large sphere, as `sphere_modes` gave them."""
    return isinstance(labels_of(basis), _UnlistedLabels)
