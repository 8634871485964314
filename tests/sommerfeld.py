"""The field that layers return to a dipole, by adaptive integration along the real axis."""

import numpy as np
from scipy.integrate import quad_vec


def _normal(epsilon, s):
    root = np.sqrt(epsilon - s * s + 0j)
    return np.where(root.imag < 0, -root, root)


def _reflection(epsilon, thicknesses, s):
    """(p, s) of the magnetic and the electric field, seen from the first of these layers."""
    total, kz = np.zeros(2), _normal(np.array(epsilon), s)
    for i in range(len(epsilon) - 1)[::-1]:
        near, far = (np.array([kz[j] / epsilon[j], kz[j]]) for j in (i, i + 1))
        echo = total * np.exp(2j * kz[i + 1] * [*thicknesses, 0][i])
        single = (near - far) / (near + far)
        total = (single + echo) / (1 + single * echo)
    return total


def purcell(epsilon, thicknesses, k0, z):
    """Of electric dipoles along x and along z. The layers must absorb, or guide nothing."""
    thicknesses, z = k0 * np.array(thicknesses, float), k0 * z
    levels = np.r_[0, np.cumsum(thicknesses)]
    layer = int((z >= levels).sum())
    own, inner = epsilon[layer], [0, *thicknesses, 0]
    below = z - levels[layer - 1] if layer else 0
    above = levels[layer] - z if layer < len(levels) else 0

    def density(s):
        kz = _normal(own, s)
        down = _reflection(epsilon[: layer + 1][::-1], inner[1:layer][::-1], s)
        up = _reflection(epsilon[layer:], inner[layer + 1 : -1], s)
        a, b = down * np.exp(2j * kz * below), up * np.exp(2j * kz * above)
        even, odd = ((2 * a * b + sign * (a + b)) / (1 - a * b) for sign in (1, -1))
        level = 0.75 * (even[1] + kz * kz / own * odd[0])
        return (np.array([level, 1.5 * s * s / own * even[0]]) * s / kz).real / np.sqrt(own)

    def mapped(t):
        """It removes the inverse square root at the light line."""
        s, slope = (np.cos(t), -np.sin(t)) if t < 0 else (np.cosh(t), np.sinh(t))
        return density(np.sqrt(own) * s) * np.sqrt(own) * slope

    end = np.arccosh(2 + 20 / min(x for x in (below, above) if x) / np.sqrt(own))
    points = np.r_[0, np.linspace(-1.5, end, 40)[:-1]]
    return 1 + quad_vec(mapped, -np.pi / 2, end, epsrel=1e-8, points=points)[0]
