"""The change between helicity and parity modes."""

from jaxtreams._coefficients import BASIS_CHANGE
from jaxtreams._execution import jnp
from jaxtreams._foundation.types import ArrayLike
from jaxtreams._foundation.values import as_poltype
from jaxtreams._operators.matching import same_but_for_pol, same_modes
from jaxtreams._operators.space import Bases, LinearMap, Texts, axis_of, masked, pair, same_family


def other_poltype(poltype: str | None) -> str:
    """The polarisation type that `poltype` is not."""
    return "parity" if as_poltype(poltype) == "helicity" else "helicity"


def poltype_change(
    poltype: Texts = None, *, basis: Bases | None, where: ArrayLike = True
) -> LinearMap:
    """See `changepoltype`."""
    out, source = same_family(basis, "change the polarisation type")
    target, current = pair(poltype)
    target = as_poltype(target)
    current = as_poltype(current) if isinstance(poltype, tuple | list) else other_poltype(target)
    if target == current:
        matrix = same_modes(out, source) * 1.0
    else:
        matrix = same_but_for_pol(out, source) * BASIS_CHANGE[out.pol[:, None], source.pol]
    return LinearMap(
        masked(jnp.asarray(matrix), where),
        axis_of(basis=out, poltype=target),
        axis_of(basis=source, poltype=current),
    )
