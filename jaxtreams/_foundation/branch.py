"""The one place that picks the branch of a square root."""

from jaxtyping import Complex, Inexact

from jaxtreams._foundation.arithmetic import abs2, once, rounded
from jaxtreams._foundation.types import Numbers, Numeric
from jaxtreams._foundation.values import namespace

THRESHOLD_WIDTH = 2e-15
"""An order whose k_z²/k² is smaller than this lies on its threshold, to rounding."""

THRESHOLD_KZ = 5e-9
"""Its k_z is then this fraction of i·k. A smaller one would lose more to rounding than it
gains in distance from the limit."""


def root(square: Numbers, direction: Numbers = 1.0) -> Complex[Numeric, "..."]:
    """The root that decays if Re `square` < 0, and else travels along Re `direction`.

    For passive media this is the root with Im ≥ 0. The cuts lie on the imaginary axis of
    `square`, so it continues smoothly into gain and to Im k0 < 0, on the outgoing sheet.
    """
    xp = namespace(square, direction)
    principal = xp.sqrt(xp.asarray(square) + 0j)
    flip = xp.where(xp.real(square) < 0, principal.imag < 0, xp.real(direction) < 0)
    return once(xp.where(flip, -principal, principal))


def principal_root(square: Numbers) -> Inexact[Numeric, "..."]:
    """The principal root, where rounding noise on the cut counts as lying above it."""
    xp = namespace(square)
    result = xp.sqrt(square)
    if not xp.iscomplexobj(square):
        return result
    return xp.where(xp.abs(xp.imag(square)) < -1e-15 * xp.real(square), root(square), result)


def refraction(
    epsilon: Numbers, mu: Numbers
) -> tuple[Complex[Numeric, "..."], Complex[Numeric, "..."]]:
    """The index n and the impedance Z, on branches for which nZ = μ. Both are complex."""
    root_epsilon, root_mu = root(epsilon), root(mu)
    return root_epsilon * root_mu, once(root_mu / root_epsilon)


def normal_component(k: Numbers, tangential2: Numbers) -> Complex[Numeric, "..."]:
    """√(k² − tangential²): k_z of a plane wave, or k_ρ of a cylindrical one."""
    return root(k * k - tangential2, k)


def tangential_square(components: Inexact[Numeric, "*batch n"]) -> Inexact[Numeric, "*batch"]:
    """The sum of two squares on the last axis, rounded alike in every kernel."""
    return rounded(components * components).sum(-1)


def nonzero_square(k: Numeric, tangential2: Numeric) -> Inexact[Numeric, "..."]:
    """k² − tangential², moved off zero at a threshold.

    Near a threshold this is a small difference, and an array above a surface magnifies any
    disagreement about it by 1/k_z³. So the lattice sums and the ports all get it from here,
    from the same numbers, and agree to the last bit.
    """
    square = rounded(k * k) - tangential2
    grazing = abs2(square) <= (THRESHOLD_WIDTH * abs2(k)) ** 2
    return namespace(square).where(grazing, -((THRESHOLD_KZ * k) ** 2), square)


def nonzero_component(k: Numeric, tangential2: Numeric) -> Complex[Numeric, "..."]:
    """`normal_component`, moved off zero at a threshold, for formulas that divide by it."""
    return root(nonzero_square(k, tangential2), k)
