"""The warning for a particle that has far too few modes."""

from jaxtyping import Float, Inexact

from jaxtreams._foundation.bookkeeping import bookkeeping
from jaxtreams._foundation.checks import ValidityWarning, warn_unless
from jaxtreams._foundation.types import Numbers, Numeric, RealLike
from jaxtreams._foundation.values import namespace
from jaxtreams._operators import Medium


@bookkeeping
def _size_and_degree(
    k0: Inexact[Numeric, ""],
    material: tuple[Numbers, Numbers, Numbers],
    radii: Float[Numeric, " origins"],
    kzs: RealLike | Float[Numeric, " kzs"],
) -> tuple[Float[Numeric, ""], Float[Numeric, ""]]:
    """The size parameter x, and the degree x + 4x^⅓ + 2 at which a Mie series has converged."""
    xp, (epsilon, mu, kappa) = namespace(k0, *material, radii, kzs), material
    k = abs(k0) * (xp.sqrt(abs(epsilon * mu)) + abs(kappa))
    size = xp.sqrt(xp.maximum(k * k - (kzs * kzs), 0).max()) * radii.max()
    return size, xp.ceil(size + 4 * xp.cbrt(size) + 2)


def warn_of_few_modes(
    name: str,
    largest: int,
    medium: Medium,
    radii: Float[Numeric, " origins"],
    kzs: RealLike | Float[Numeric, " kzs"] = 0.0,
) -> None:
    """Warn if a degree, or order, whose rays all hit the particle lies beyond `largest`."""
    size, needed = _size_and_degree(medium.k0, medium.material(), radii, kzs)
    warn_unless(
        ~(size > largest + 1),
        f"{name} = {largest} is far too low for the size parameter {{:.3g}}, so a large part of "
        f"the scattering is missing: it needs {name} = {{:.0f}} or so",
        ValidityWarning,
        size,
        needed,
    )
