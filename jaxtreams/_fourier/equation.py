"""The integral equation E − k0² G P = E_incident on Fourier orders, and its solution."""

from collections.abc import Callable
from functools import cached_property, partial
from typing import NamedTuple, TypeAlias

import numpy as np
from jax import Array
from jaxtyping import Bool, Float, Int

from jaxtreams._execution import METER, jnp, lax, natively
from jaxtreams._foundation.arithmetic import abs2, anywhere
from jaxtreams._foundation.pytrees import static_but
from jaxtreams._foundation.tables import Labels
from jaxtreams._foundation.types import Numeric
from jaxtreams._fourier.contrast import Medium
from jaxtreams._fourier.green import Field, Green
from jaxtreams._fourier.isolation import IsolatedGreen
from jaxtreams._fourier.mirrors import Mirrors, Parities, Sector, sectors
from jaxtreams._fourier.preconditioner import Low, Preconditioner, factors_of, screened_by
from jaxtreams._solvers import gmres

Product: TypeAlias = Callable[[Field], Field]
Report: TypeAlias = tuple[Int[Array, ""], Float[Array, ""]]
"""The steps of a solve, and its relative residual."""

WHOLE = False, False
_LARGEST_GREEN = 1e3
"""Sectors are factorised in single precision, which fails for an order that nearly grazes."""


class Iteration(NamedTuple):
    """The static settings of a solve."""

    low: Labels
    """The orders (n, 2) that the preconditioner solves exactly. They hold the resonances."""
    residual: float
    steps: int
    restart: int
    mirrors: Mirrors
    """Those that the scene is expected to have. If it lacks one, it is solved as a whole."""
    is_planar: bool = False
    """Whether nothing is expected to vary along y, so that E_y does not mix with E_x and E_z."""

    def without_symmetries(self) -> "Iteration":
        return self._replace(mirrors=WHOLE, is_planar=False)


class Greens(NamedTuple):
    exact: Green | IsolatedGreen
    diagonal: Green
    """The same, or a likeness of it that joins no two orders."""


@static_but("medium", "green")
class Operator(NamedTuple):
    """The left side of the equation."""

    medium: Medium
    green: Green | IsolatedGreen
    is_transposed: bool = False

    def transposed(self) -> "Operator":
        return Operator(self.medium, self.green.transposed(), True)

    def __call__(self, field: Field) -> Field:
        if self.is_transposed:
            pair = jnp.stack([field, -self.green.apply(field)])
            return field + self.medium.apply_adjoint(pair.conj()).conj()
        added, polarisation = self.medium.apply(field)
        return field + added - self.green.apply(polarisation)


def iterated(
    iteration: Iteration,
    product: Product,
    guess: Preconditioner,
    b: Field,
    start: Field | None = None,
    slack: Float[Array, ""] | None = None,
) -> tuple[Field, Report]:
    """GMRES, up to the residual of the `iteration` times `slack`. The best multiple of `start` is
    taken first, so one that was meant for another `b` does no harm."""

    def of_columns(function: Product) -> Callable[[Array], Array]:
        return lambda column: function(column.reshape(b.shape)).reshape(-1, 1)

    share = 1.0
    if start is not None:
        image, size = product(start), abs2(b).sum()
        factor = jnp.vdot(image, b) / jnp.maximum(abs2(image).sum(), 1e-300)
        start, b = factor * start, b - factor * image
        share = jnp.where(size > 0, jnp.sqrt(abs2(b).sum() / size), 1) + 1e-300
    residual = iteration.residual / share * (1 if slack is None else slack)
    given = b.reshape(-1, 1), residual, iteration.steps, iteration.restart
    if guess.is_rough:
        column, steps, left = gmres(of_columns(product), *given, of_columns(guess))
        field = column.reshape(b.shape)
    else:
        column, steps, left = gmres(of_columns(lambda x: product(guess(x))), *given)
        field = guess(column.reshape(b.shape))
    report = jnp.asarray(steps), jnp.asarray(left)[0] * share
    return field if start is None else start + field, report


class Equation:
    """It lives within a kernel. In NumPy, its parts are made when a solve first needs them."""

    def __init__(
        self,
        medium: Medium,
        greens: Callable[[Mirrors], Greens],
        is_symmetric: Bool[Numeric, "2"],
        iteration: Iteration,
    ) -> None:
        """`greens` gives them on the orders and nodes that these mirrors keep. `is_symmetric` says
        whether the lattice and the Bloch vector have each mirror."""
        self.medium, self.iteration, self._greens = medium, iteration, greens
        self._fixed = lax.stop_gradient(medium.volumes())
        self._is_symmetric = is_symmetric
        if not METER.on_host:
            # What is traced within a solve could not leave it.
            _ = self.whole, self._folded if any(iteration.mirrors) else self.preconditioner

    @cached_property
    def whole(self) -> Greens:
        return self._greens(WHOLE)

    def _preconditioner(self) -> Preconditioner:
        diagonal, low = lax.stop_gradient(self.whole.diagonal), self.iteration.low.array
        places = self.medium.box.places(low)
        factors = factors_of(self._fixed, diagonal, Low(places, low), self.iteration.is_planar)
        screened = screened_by(self._fixed, diagonal, len(low))
        return Preconditioner(screened, factors, Labels(places))

    @cached_property
    def preconditioner(self) -> Preconditioner:
        return self._preconditioner()

    @cached_property
    def _folded(self) -> tuple[Bool[Array, ""], Greens, Green | None]:
        """Whether all scenes of a batch can be solved by sectors; and what those share."""
        mirrors, shape = self.iteration.mirrors, self.medium.box.shape
        needed = np.array([mirrors[0], mirrors[1] or self.iteration.is_planar])
        holds = ((self._fixed.symmetries() & self._is_symmetric) | ~needed).all()
        if METER.on_host:
            greens = self._greens(mirrors)
        else:
            exact, diagonal = lax.stop_gradient(self.whole)
            greens = Greens(exact.kept(shape, mirrors), diagonal.kept(shape, mirrors))
        holds &= jnp.maximum(*(abs2(x).max() for x in greens.diagonal[1:])) < _LARGEST_GREEN**2
        return (
            ~anywhere(~holds),
            greens,
            screened_by(self._fixed, greens.diagonal, len(self.iteration.low)),
        )

    def product(self, field: Field) -> Field:
        return Operator(self.medium, self.whole.exact)(field)

    def _iterated(
        self,
        transposed: bool,
        parts: tuple[Operator, Preconditioner],
        b: Field,
        *more: Array | None,
    ) -> tuple[Field, Report]:
        given = [x.transposed() if transposed else x for x in parts]
        like = b, (np.zeros((), int), np.zeros(()))
        return natively(partial(iterated, self.iteration), like, *given, b, *more)

    def _as_a_whole(self, transposed: bool, b: Field, start: Field | None) -> tuple[Field, Report]:
        is_shared = METER.on_host or not any(self.iteration.mirrors)
        guess = self.preconditioner if is_shared else self._preconditioner()
        operator = Operator(self._fixed, lax.stop_gradient(self.whole.exact))
        return self._iterated(transposed, (operator, guess), b, start)

    def _by_sectors(self, transposed: bool, b: Field, start: Field | None) -> tuple[Field, Report]:
        (_, greens, screened), iteration = self._folded, self.iteration
        size, kind = jnp.sqrt(abs2(b).sum()), np.complex64 if iteration.residual > 1e-9 else complex

        def add(total: tuple, parities: Parities) -> tuple[tuple, None]:
            sector = Sector(self.medium.box, iteration.mirrors, parities)
            unfolding = sector.unfolding()
            part = unfolding.transposed().of_rows(b)
            share = jnp.sqrt(abs2(part).sum()) / jnp.where(size > 0, size, 1)

            def solved() -> tuple:
                operator = Operator(self._fixed.within(sector), greens.exact.within(sector))
                low = Low(*sector.of_orders(iteration.low.array))
                factors = factors_of(
                    self._fixed, greens.diagonal, low, iteration.is_planar, kind, part
                )
                parts = operator, Preconditioner(screened, factors, Labels(low.places))
                first = None if start is None else unfolding.transposed().of_rows(start)
                slack = jnp.maximum(share, 1e-300) ** -0.5
                field, (steps, left) = self._iterated(transposed, parts, part, first, slack)
                steps, left = jnp.maximum(total[1], steps), jnp.hypot(total[2], left * share)
                return total[0] + unfolding.of_rows(field), steps, left

            is_lit = anywhere(~(share <= 1e-3 * iteration.residual))
            return lax.cond(is_lit, solved, lambda: total), None

        nothing = jnp.zeros_like(b), jnp.zeros((), int), jnp.zeros(())
        field, steps, left = lax.scan(add, nothing, sectors(iteration.mirrors))[0]
        return field, (steps, left)

    def _inverse(
        self, transposed: bool, start: Field | None, _: Product, b: Field
    ) -> tuple[Field, Report]:
        if not any(self.iteration.mirrors):
            return self._as_a_whole(transposed, b, start)
        ways = (partial(x, transposed, start=start) for x in (self._by_sectors, self._as_a_whole))
        return lax.cond(self._folded[0], *ways, b)

    def solve(
        self, incident: Field, start: Field | None = None
    ) -> tuple[Field, Field, Int[Array, ""], Float[Array, ""]]:
        """F, which is NaN if the iteration fails; P/ε₀; and the `Report`. A derivative costs one
        more solve. A `start` near F saves steps."""
        inverses = partial(self._inverse, False, start), partial(self._inverse, True, None)
        field, report = lax.custom_linear_solve(self.product, incident, *inverses, has_aux=True)
        return field, self.medium.apply(field)[1], *report
