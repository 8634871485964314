"""Gradient descent from several starts at once."""

import os
from collections.abc import Callable, Sequence
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
import optax
from jax import Array
from jaxtyping import Float, PyTree

from jaxtreams._foundation.checks import CHECKING, require
from jaxtreams._foundation.types import ArrayLike
from jaxtreams._foundation.values import as_integer, as_real, as_scalar
from jaxtreams._resolution import Resolution, as_draft, refined
from jaxtreams._workflows import Checkpoint, identity, progress_bar, report, with_checks
from jaxtreams.design._bounded import Box, Unit
from jaxtreams.design._evaluations import Evaluations, Point
from jaxtreams.design._search import Record, Search
from jaxtreams.design._space import Space, has_free_form
from jaxtreams.design._topology import TopologySearch

_EXTRA_DEGREES, _EXTRA_LEVELS = 2, 2
_NEARLY_WORST = 0.01
"""Cases within a few times this share of the worst one take part in its slope."""


class Design(NamedTuple):
    """The result of `optimize`: the best valid design that any start has passed."""

    params: PyTree
    """The pytree of `start`, with arrays in place of the parameters."""
    objective: float
    """Its objective at the `lmax` or the `resolution` of the search."""
    refined_objective: float
    """Its objective at `refined_lmax`, or at a finer resolution. The two should agree."""
    refined_lmax: int | None
    """Two more than `lmax`; None without that or `refine`."""
    gap: float
    """Its smallest gap."""
    history: Float[np.ndarray, "steps starts"]
    """The objective (steps + 1, starts), with NaN where a design was not valid or was dropped.
    For free forms it is that of the best step so far within each stage, with a worst case smoothed.
    The first three quarters are those of densities with grey pixels."""


def _resumed(
    path: str | os.PathLike[str], key: str | None, inputs: list[np.ndarray], search: Search
) -> tuple[Checkpoint, list[Record]]:
    """The checkpoint, and the records in it."""
    rows, tree = jax.tree.flatten(jax.eval_shape(search.plain_step, *search.first))
    program = identity(search.plain_step, *search.first)
    program.arrays.extend(jax.tree.leaves(search.first[1]))
    store = Checkpoint(path, inputs, program, rows, key, f"optax {optax.__version__}")
    records = [jax.tree.unflatten(tree, row) for row in zip(*store.resume(), strict=True)]
    if records and store.needs_proof:
        search.prove(store, records)
        store.warn_if_format_1()
    return store, records


def _as_loss(value: ArrayLike, sign: int, cases: str | None, is_smooth: bool) -> Float[Array, ""]:
    if cases is None:
        if np.size(value) > 1:  # pyright: ignore[reportArgumentType]
            raise ValueError('objective must be a single number, unless cases is "mean" or "worst"')
        return sign * jnp.asarray(as_scalar(value, "objective", real=True))
    losses = sign * jnp.ravel(jnp.asarray(as_real(value, "objective")))
    if cases == "mean":
        return losses.mean()
    # The slope of the worst case alone would zigzag between cases that are nearly as bad.
    width = _NEARLY_WORST * abs(losses).mean() + 1e-100
    smooth = width * jax.nn.logsumexp(losses / width, b=1 / len(losses))
    return smooth if is_smooth else smooth + jax.lax.stop_gradient(losses.max() - smooth)


def _as_resolutions(resolution: Resolution | Sequence[Resolution] | None) -> list[Resolution]:
    given = [] if resolution is None else resolution
    given = list(given) if isinstance(given, Sequence) else [given]
    if len(given) > 2 or not all(isinstance(x, Resolution) for x in given):
        raise TypeError(f"resolution must be a Resolution or a pair of them, got {resolution!r}")
    return given


def _free_form_design(
    loss: Callable[..., Float[Array, ""]],
    space: Space,
    sizes: Sequence[int | Resolution | None],
    finest: int | Resolution | None,
    sign: int,
    counts: tuple[int, int, int],
    checkpoint: tuple[str | os.PathLike[str] | None, str | None],
    progress: bool | None,
    refine: bool,
) -> Design:
    """`counts` are the steps, the starts and the seed; `checkpoint` is the path and the key."""
    drafts = [as_draft(x) if isinstance(x, Resolution) else x for x in sizes]

    def loss_at(point: Point, fineness: int) -> Float[Array, ""]:
        return loss(space.parameters(point), drafts[fineness], is_smooth=True)

    evaluate = Evaluations(loss_at, space.entries, len(sizes))
    search = TopologySearch(space, evaluate, *counts)
    if checkpoint[0] is not None:
        widths = np.array([x.widths for x in space.canvases])
        evaluate.resume(checkpoint[0], checkpoint[1], [*search.starts, widths, np.array(counts)])
    with progress_bar(progress, total=search.evaluations, unit="step") as bar:
        for steps, value in search:
            bar.set_postfix_str(f"objective {sign * value:.6g}", False)
            bar.update(steps)
    if search.best is None:
        # A plain call may name the cause.
        loss_at(space.point(space.grey(jnp.asarray(search.starts[0]), jnp.ones(()))[0]), 0)
        raise RuntimeError(
            "no valid design was found: the objective or its gradient is not finite, or solid and "
            "void leave no room for min_width and min_spacing"
        )
    params = space.parameters(search.best)
    with CHECKING(False):
        value = loss(params, sizes[-1])
    again = loss(params, finest) if refine else value
    degree = finest if isinstance(finest, int) else None
    return Design(
        params, float(sign * value), float(sign * again), degree, np.inf, sign * search.history
    )


def optimize(
    objective: Callable[..., ArrayLike],
    start: PyTree,
    *,
    lmax: int | None = None,
    gaps: Callable[[PyTree], ArrayLike] | None = None,
    min_gap: float = 0.0,
    maximize: bool = False,
    steps: int = 200,
    starts: int = 1,
    seed: int = 0,
    optimizer: optax.GradientTransformation | None = None,
    checkpoint: str | os.PathLike[str] | None = None,
    progress: bool | None = None,
    checkpoint_key: str | None = None,
    refine: bool = True,
    resolution: Resolution | Sequence[Resolution] | None = None,
    cases: str | None = None,
) -> Design:
    """Minimise `objective(params, lmax)` within bounds, while the particles stay apart.

    A design is never returned if one of its `gaps` is below `min_gap`, or if the solver finds
    that its particles overlap. Nothing is evaluated outside the bounds. Errors and warnings are
    raised as by `checked`.

    With a `FreeForm` among the parameters, three quarters of the steps lead from grey densities to
    sharp walls, and the worse half of the starts is dropped four times on the way. The rest flip
    single pixels of the best one, within its smallest features. Warnings come from the result only.

    Args:
        objective: Gives one real number, or an array of `cases`; `lmax` is static in it.
        start: A pytree of `Bounded` and `FreeForm` parameters.
        lmax: The degree for the search. The result is also evaluated two degrees higher.
            Leave it out for a scene: the call is then `objective(params)`, and costly checks, such
            as the estimate of a solution's error, run for the result only.
        gaps: From the parameters to `design.gaps`. Each step is moved back to where they hold.
        min_gap: The least allowed gap, in the unit of length.
        maximize: Whether to maximise instead.
        steps: The number of steps.
        starts: How many searches run. The first begins at `start`, the rest at random.
        seed: For those random points.
        optimizer: An optax optimiser. It sees each range as 0 to 1. The default is Adam, with
            a rate that falls from 0.03. Free forms take none: their stages use L-BFGS-B.
        checkpoint: A file that keeps each step, and from which the same call resumes. One that
            was made for another problem is refused.
        progress: Whether to show a bar; by default on a terminal and in a notebook.
        checkpoint_key: A text that names what the traced program does not show, as in `sweep`.
        refine: Whether to evaluate the result once more, at the higher degree or with the estimate
            of its error, and to raise its warnings. That compiles a second program.
        resolution: Of a scene. The call is then `objective(params, resolution)`, and the result is
            evaluated again with about twice as many orders or degrees along each axis. Free forms
            also take a pair: a coarse one for the early steps, and a finer one.
        cases: "mean" or "worst": what counts of an objective that gives an array, such as one
            over wavelengths, angles and etch biases.

    Returns:
        The best valid `Design`.

    Example:
        The widest two circles whose centres are 3 apart, with a gap of 1:

        >>> design = jt.design.optimize(
        ...     lambda radius, lmax: radius,
        ...     jt.design.Bounded(0.5, 0.1, 2),
        ...     lmax=1,
        ...     gaps=lambda radius: jt.design.gaps(radius, [[0, 0], [3, 0]]),
        ...     min_gap=1,
        ...     maximize=True,
        ... )
        >>> print(f"{design.params:.2f}")
        1.00
    """
    Checkpoint.require_arguments(checkpoint, checkpoint_key)
    sign, resolutions = -1 if maximize else 1, _as_resolutions(resolution)
    lmax = None if lmax is None else as_integer(lmax, "lmax", minimum=0)
    refined_lmax = None if lmax is None or not refine else lmax + _EXTRA_DEGREES
    steps, starts = as_integer(steps, "steps", minimum=1), as_integer(starts, "starts", minimum=1)
    require(
        min_gap >= 0, "min_gap must not be negative: the method fails for overlapping particles"
    )
    require(gaps is not None or not min_gap, "min_gap needs the function gaps")
    require(lmax is None or not resolutions, "give lmax or resolution, but not both")
    if cases not in (None, "mean", "worst"):
        raise ValueError(f'cases must be "mean" or "worst", got {cases!r}')
    sizes = resolutions or [lmax]
    finest = refined(resolutions[-1], _EXTRA_LEVELS) if resolutions else refined_lmax

    def loss_of(
        params: PyTree, size: int | Resolution | None, is_smooth: bool = False
    ) -> Float[Array, ""]:
        value = objective(params, *([] if size is None else [size]))
        return _as_loss(value, sign, cases, is_smooth)

    if has_free_form(start):
        require(gaps is None, "gaps cannot be used with a FreeForm, which has its own min_spacing")
        require(optimizer is None, "optimizer cannot be used with a FreeForm, which has its own")
        problem = loss_of, Space(start), sizes, finest, sign
        counts = steps, starts, as_integer(seed, "seed", minimum=0)
        return _free_form_design(*problem, counts, (checkpoint, checkpoint_key), progress, refine)

    require(len(sizes) == 1, "resolution may be a pair only with a FreeForm")
    box = Box(start)
    if optimizer is None:
        optimizer = optax.adam(optax.cosine_decay_schedule(0.03, steps, 0.02), b2=0.99, eps=1e-300)

    def loss(unit: Unit) -> Float[Array, ""]:
        with CHECKING(CHECKING.value and lmax is not None):
            return loss_of(box.parameters(unit), sizes[0])

    def room(unit: Unit) -> Float[Array, " gaps"]:
        return (
            jnp.ravel(jnp.asarray(np.inf if gaps is None else gaps(box.parameters(unit)))) - min_gap
        )

    units = np.random.default_rng(seed).uniform(size=(starts, len(box.start)))
    units[0] = box.start
    search, store, records = Search(loss, room, optimizer, units), None, []
    if checkpoint is not None:
        inputs = [units, box.lower, box.upper, np.array([steps, min_gap], float)]
        store, records = _resumed(checkpoint, checkpoint_key, inputs, search)

    checks = None
    with progress_bar(progress, total=steps + 1, initial=len(records), unit="step") as bar:
        while len(records) <= steps:
            checks, record, _ = search.step(records[-1] if records else None)
            records.append(record)
            if len(records) == 1 and np.isnan(record.value).all():
                report(checks, only_errors=True)
            if store is not None:
                store.append([np.asarray(x)[None] for x in jax.tree.leaves(records[-1])])
            bar.set_postfix_str(f"objective {sign * np.fmin.reduce(records[-1].value):.6g}", False)
            bar.update()

    values = np.stack([record.value for record in records])
    if np.isnan(values).all():
        report(checks, only_errors=True)
        raise RuntimeError(
            "no valid design was found: the particles overlap, or the objective is not finite. "
            "Give gaps, or start further apart"
        )
    when, which = np.unravel_index(np.nanargmin(values), values.shape)
    best, again = records[when].unit[which], values[when, which]
    if refine:
        checks, again = jax.jit(with_checks(lambda x: loss_of(box.parameters(x), finest)))(best)
        report(checks)
    return Design(
        box.parameters(best),
        float(sign * values[when, which]),
        float(sign * again),
        refined_lmax,
        float(room(best).min(initial=np.inf) + min_gap),
        sign * values,
    )
