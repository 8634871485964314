"""The angular part of the null-field integrals of a spheroid: static tables."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
import scipy
from jaxtyping import Float

from jaxtreams._foundation.quadrature import unit_rule
from jaxtreams._foundation.types import Numeric

_POINTS_BETWEEN_NODES = 10


class Angular(NamedTuple):
    """Legendre functions Pₗ of the orders μ ≥ 0, normalised on the sphere, from pole to equator."""

    theta: Float[Numeric, " nodes"]
    weights: Float[Numeric, " nodes"]
    value: Float[Numeric, "orders degrees nodes"]
    raised: Float[Numeric, "orders degrees nodes"]
    """sin θ Pₗ' − μ cos θ Pₗ, from the next order."""
    cap: Float[Numeric, "orders degrees nodes"]
    """∫ Pₗ² sin θ dθ from the pole to the node."""
    belt: Float[Numeric, "orders degrees nodes"]
    """The same from the node to the equator."""


@lru_cache(8)
def angular_tables(degrees: int, orders: int, nodes: int) -> Angular:
    """The tables for l < `degrees` and μ < `orders`, at Gauss points."""

    def legendre(theta: np.ndarray) -> np.ndarray:
        table = scipy.special.sph_legendre_p_all(degrees - 1, orders, theta)[0]
        return table[:, : orders + 1].swapaxes(0, 1)

    theta, weights = (np.pi / 2 * x for x in unit_rule(nodes))
    l, mu = np.arange(degrees)[:, None], np.arange(orders)[:, None, None]
    table = legendre(theta)
    raised = np.sqrt(np.maximum((l - mu) * (l + mu + 1), 0)) * np.sin(theta) * table[1:]

    # Sums of positive pieces keep the small integrals near either end accurate.
    edges = np.concatenate([[0], theta, [np.pi / 2]])
    pieces = np.zeros((orders, degrees, nodes + 1))
    for x, weight in zip(*unit_rule(_POINTS_BETWEEN_NODES), strict=True):
        between = edges[:-1] + x * np.diff(edges)
        pieces += weight * np.diff(edges) * np.sin(between) * legendre(between)[:-1] ** 2
    cap, belt = pieces.cumsum(-1)[..., :-1], pieces[..., ::-1].cumsum(-1)[..., -2::-1]
    return Angular(theta, weights, table[:-1], raised, cap, belt)


def scalar_parts(degree: int, mmax: int) -> Float[np.ndarray, "3 orders 3 degree"]:
    """The vector waves of degree l and order m ≥ 0 as sums of scalar waves.

    The component σ = −1, 0, 1 of M is one scalar wave of degree l and order m − σ. That of N / i
    is two, of the degrees l − 1 and l + 1. Their weights, Clebsch-Gordan coefficients but for a
    factor, have the axes (l − 1, l, l + 1), m, σ, l.
    """
    l, m = np.broadcast_arrays(np.arange(1, degree + 1), np.arange(mmax + 1)[:, None])
    p, q = l + m, l - m
    squares = [
        np.array([q * (q - 1), 2 * p * q, p * (p - 1)]) * (l + 1) / (2 * l - 1) / (2 * l + 1),
        np.array([q * (p + 1), 2 * m * m, p * (q + 1)]) / (l + 1),
        np.array([(p + 1) * (p + 2), 2 * (p + 1) * (q + 1), (q + 1) * (q + 2)])
        * (l * l / (l + 1) / (2 * l + 1) / (2 * l + 3)),
    ]
    signs = np.array([[1, 1, 1], [1, 1, -1], [-1, 1, -1]])[..., None, None]
    return (signs * np.sqrt(np.where(q < 0, 0, squares) / (2 * l))).swapaxes(1, 2)
