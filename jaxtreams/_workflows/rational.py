"""Least-squares rational fits of samples on the real axis, with one denominator for all columns.

The nodes are chosen as in AAA (Y. Nakatsukasa, O. Sète and L. N. Trefethen, SIAM J. Sci. Comput.
40, A1494 (2018)). AAA itself passes through the samples at its nodes, noise included, so the
denominator is then improved as in RKFIT (M. Berljafa and S. Güttel, ibid. 39, A2049 (2017)).
SciPy's `AAA` has no such step, and takes one column only.
"""

from typing import NamedTuple, TypeAlias

import numpy as np
import scipy
from jaxtyping import Complex, Float, Inexact, Int

Points: TypeAlias = Float[np.ndarray, " _points"]
Table: TypeAlias = Inexact[np.ndarray, "_rows _columns"]
Poles: TypeAlias = Complex[np.ndarray, " _poles"]
_Weights: TypeAlias = Inexact[np.ndarray, " _nodes"]

ROUNDING = 1e-12
"""Samples of size 1 that a fit meets this well have nothing more to tell."""


def _cardinal(x: Points, nodes: Points, weights: _Weights) -> Table:
    """The barycentric basis (points, nodes): each function is 1 at its node and 0 at the others."""
    distance = x[:, None] - nodes
    at_node = distance == 0
    terms = np.where(at_node.any(1)[:, None], at_node, weights / np.where(at_node, 1, distance))
    total = terms.sum(1, keepdims=True)
    return terms / np.where(total == 0, 1e-30, total)


def _products(basis: Table) -> Table:
    """From a basis of the functions p/q, one of the functions p/q², with p of twice the degree."""
    return np.hstack([basis * basis, basis[:, 1:] * basis[:, :-1]])


def _least_squares(basis: Table) -> Table:
    """The matrix that takes samples to their coefficients in `basis`."""
    sizes = np.maximum(np.linalg.norm(basis, axis=0), 1e-300)
    return np.linalg.pinv(basis / sizes, 1e-14) / sizes[:, None]


class Rational(NamedTuple):
    """A fit, in barycentric form. Its degree is one less than the number of its nodes."""

    x: Points
    """Where the samples lie."""
    nodes: Points
    weights: _Weights
    values: Table
    """The values of the fit at its nodes."""
    misses: Points
    """The largest distance from each sample."""
    scatter: float
    """The standard deviation of the samples from it, in the column where that is largest."""

    @property
    def spare(self) -> int:
        """How many samples there are beyond those that a fit of this degree can always meet."""
        return len(self.x) - (2 * len(self.nodes) - 1)

    def __call__(self, x: Points, columns: Int[np.ndarray, " _"] | slice = slice(None)) -> Table:
        return _cardinal(x, self.nodes, self.weights) @ self.values[:, columns]

    def of(self, samples: Table) -> "Rational":
        """The fit of other values at the same points, with the same denominator."""
        return _fit(self.x, samples, self.nodes, self.weights)

    def _to_change(self) -> Table:
        return _least_squares(_products(_cardinal(self.x, self.nodes, self.weights)))

    def sensitivity(self, x: Points) -> Table:
        """How the fit at `x` follows a small change of the samples, as a matrix (points, samples).

        The change of p/q is (q δp − p δq)/q². Its double poles are what moves a line.
        """
        return _products(_cardinal(x, self.nodes, self.weights)) @ self._to_change()

    def poles(self) -> Poles:
        """The zeros of the denominator."""
        centre, width, count = self.x.mean(), np.ptp(self.x) or 1, len(self.nodes)
        pencil = np.diag(np.append(0, (self.nodes - centre) / width)).astype(self.weights.dtype)
        pencil[0, 1:], pencil[1:, 0] = self.weights, 1
        roots = scipy.linalg.eigvals(pencil, np.diag(np.append(0, np.ones(count))))
        return centre + width * roots[np.isfinite(roots)]

    def pole_sensitivity(self, pole: complex) -> tuple[_Weights, _Weights]:
        """Vectors a and b, such that a change δ (samples, columns) moves the pole by a δ b.

        A term r/(x − pole) changes by r δpole/(x − pole)², so the double pole tells the shift.
        """
        terms = self.weights / (pole - self.nodes)
        of_basis = terms / -(terms / (pole - self.nodes)).sum()
        residues = of_basis @ self.values
        double_pole = _products(of_basis[None])[0] @ self._to_change()
        return double_pole, residues.conj() / np.vdot(residues, residues).real


def _fit(x: Points, samples: Table, nodes: Points, weights: _Weights) -> Rational:
    basis = _cardinal(x, nodes, weights)
    values = _least_squares(basis) @ samples
    misses, spare = np.abs(basis @ values - samples), max(len(x) - 2 * len(nodes) + 1, 1)
    scatter = np.linalg.norm(misses, axis=0).max() / np.sqrt(spare)
    return Rational(x, nodes, weights, values, misses.max(1), float(scatter))


def _null_vector(blocks: Inexact[np.ndarray, "columns rows nodes"]) -> _Weights:
    matrix = blocks.reshape(-1, blocks.shape[-1])
    return np.linalg.svd(np.linalg.qr(matrix, "r"))[2][-1].conj()


def _improved(x: Points, samples: Table, nodes: Points, weights: _Weights) -> _Weights:
    """New weights: the denominator whose product with the samples is nearest to a numerator."""
    q, r = np.linalg.qr(_cardinal(x, nodes, weights))
    products = samples.T[:, :, None] * q
    factors = np.linalg.lstsq(r, _null_vector(products - q @ (q.conj().T @ products)))[0]
    size = np.linalg.norm(weights * factors)
    # Samples that are exactly zero, as below a threshold, can leave no weight at all.
    return weights * factors / size if size > 0 else weights


def telling_columns(samples: Table) -> Int[np.ndarray, " _"]:
    """Columns of which all others are modest combinations; no more than there are samples."""
    r, order = scipy.linalg.qr(samples, mode="r", pivoting=True)
    return order[: max(np.count_nonzero(np.abs(np.diagonal(r)) > ROUNDING), 1)]


def rising_fits(x: Points, samples: Table) -> list[Rational]:
    """Fits of degree 0, 1, … for as long as the samples, which are of size 1, determine them."""
    telling = samples[:, telling_columns(samples)]
    is_node, fits = np.zeros(len(x), bool), []
    misses = np.abs(telling - telling.mean(0)).max(1)
    for _ in range(max(len(x) // 2, 1)):
        is_node[np.argmax(np.where(is_node, -1, misses))] = True
        nodes, weights = x[is_node], np.ones(1)
        if fits:
            differences = telling.T[:, ~is_node, None] - telling.T[:, None, is_node]
            weights = _null_vector(differences / (x[~is_node, None] - nodes))
        misses = np.abs(_cardinal(x, nodes, weights) @ telling[is_node] - telling).max(1)
        better = _improved(x, telling, nodes, _improved(x, telling, nodes, weights))
        both = [_fit(x, samples, nodes, w) for w in (weights, better)]
        fits.append(min(both, key=lambda fit: fit.scatter))
        # One degree more than is needed shows which poles stay where they are.
        if len(fits) > 1 and fits[-2].scatter < ROUNDING:
            break
    return fits
