"""Gradient descent from several starts at once."""

import os
from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
import optax
from jax import Array

from jaxtreams._foundation.checks import OverlapWarning, require
from jaxtreams._foundation.values import ArrayLike, as_integer, as_scalar
from jaxtreams._workflows.checked import failures, report, with_checks
from jaxtreams._workflows.checkpoint import Checkpoint
from jaxtreams._workflows.programs import identity
from jaxtreams._workflows.progress import progress_bar
from jaxtreams.design._bounded import Box, projected

_EXTRA_DEGREES = 2


class Design(NamedTuple):
    """The result of `optimize`: the best valid design that any start has passed."""

    params: Any
    """The pytree of `start`, with arrays in place of the bounded parameters."""
    objective: float
    """Its objective at the `lmax` of the search."""
    refined_objective: float
    """Its objective at `refined_lmax`. If the two differ, the search used too low a degree."""
    refined_lmax: int
    """Two more than `lmax`."""
    gap: float
    """Its smallest gap."""
    history: np.ndarray
    """The objective (steps + 1, starts), with NaN where a design was not valid."""


class _Record(NamedTuple):
    """One step of all starts: the point, its objective if it is valid, and what comes next."""

    unit: Any
    value: Any
    following: Any
    state: Any


def _step(loss: Callable[[Array], Array], room: Callable[[Array], Array], optimizer: Any) -> Any:
    def step(unit: Array, state: Any) -> tuple[Any, _Record]:
        checks, (value, slope) = with_checks(jax.value_and_grad(loss))(unit)
        finite = jnp.isfinite(value) & jnp.isfinite(slope).all()
        slope = jnp.where(finite, slope, 0)
        change, state = optimizer.update(slope, state, unit, value=value, grad=slope, value_fn=loss)
        value = jnp.where(jnp.isfinite(value) & (room(unit) >= 0).all(), value, jnp.nan)
        return checks, _Record(unit, value, projected(unit + change, room), state)

    return jax.jit(jax.vmap(step))


def _screened(checks: Any, record: _Record) -> _Record:
    """The record, with NaN where the solver itself has found an overlap or an error."""
    value = np.array(record.value)
    for start, kind, _ in failures(checks):
        if kind in (OverlapWarning, ValueError):
            value[start] = np.nan
    return record._replace(value=value)


def _resumed(
    path: Any, inputs: list[np.ndarray], plain: Any, step: Any, first: tuple
) -> tuple[Any, list]:
    """The checkpoint, and the records in it."""
    rows, tree = jax.tree.flatten(jax.eval_shape(step, *first)[1])
    store = Checkpoint(path, inputs, identity(plain, first[0][0]), rows)
    records = [jax.tree.unflatten(tree, row) for row in zip(*store.resume(), strict=True)]
    if records:
        # The first step tells another optimiser or constraint, and the last another objective.
        again = _screened(*step(*first)), _screened(*step(records[-1].unit, first[1]))
        store.prove([records[0].following, records[-1].value], [again[0].following, again[1].value])
    return store, records


def optimize(
    objective: Callable[[Any, int], ArrayLike],
    start: Any,
    *,
    lmax: int,
    gaps: Callable[[Any], ArrayLike] | None = None,
    min_gap: float = 0.0,
    maximize: bool = False,
    steps: int = 200,
    starts: int = 1,
    seed: int = 0,
    optimizer: Any = None,
    checkpoint: str | os.PathLike | None = None,
    progress: bool | None = None,
) -> Design:
    """Minimise `objective(params, lmax)` within bounds, while the particles stay apart.

    A design is never returned if one of its `gaps` is below `min_gap`, or if the solver finds
    that its particles overlap. Errors and warnings are raised as by `checked`.

    Args:
        objective: Gives one real number; `lmax` is static in it.
        start: A pytree of `Bounded` parameters.
        lmax: The degree for the search. The result is also evaluated two degrees higher.
        gaps: From the parameters to `design.gaps`. Each step is moved back to where they hold.
        min_gap: The least allowed gap, in the unit of length.
        maximize: Whether to maximise instead.
        steps: The number of steps.
        starts: How many searches run under `vmap`. The first begins at `start`, the rest at random.
        seed: For those random points.
        optimizer: An optax optimiser. It sees each range as 0 to 1. The default is Adam, with
            a rate that falls from 0.03.
        checkpoint: A file that keeps each step, and from which the same call resumes.
        progress: Whether to show a bar; by default on a terminal and in a notebook.
    """
    box, sign, lmax = Box(start), -1 if maximize else 1, as_integer(lmax, "lmax", minimum=0)
    steps, starts = as_integer(steps, "steps", minimum=1), as_integer(starts, "starts", minimum=1)
    require(
        min_gap >= 0, "min_gap must not be negative: the method fails for overlapping particles"
    )
    require(gaps is not None or not min_gap, "min_gap needs the function gaps")
    if optimizer is None:
        optimizer = optax.adam(optax.cosine_decay_schedule(0.03, steps, 0.02), b2=0.99, eps=1e-300)

    def loss(unit: Array, lmax: int = lmax) -> Array:
        return sign * as_scalar(objective(box.parameters(unit), lmax), "objective", real=True)

    def room(unit: Array) -> Array:
        return (
            jnp.ravel(jnp.asarray(np.inf if gaps is None else gaps(box.parameters(unit)))) - min_gap
        )

    units = np.random.default_rng(seed).uniform(size=(starts, len(box.start)))
    units[0], plain = box.start, jax.jit(loss)
    first = jax.jit(jax.vmap(lambda unit: projected(unit, room)))(units)
    first = first, jax.tree.map(np.asarray, jax.vmap(optimizer.init)(first))
    step, store, records = _step(plain, room, optax.with_extra_args_support(optimizer)), None, []
    if checkpoint is not None:
        inputs = [units, box.lower, box.upper, np.array([steps, min_gap], float)]
        store, records = _resumed(checkpoint, inputs, plain, step, first)

    checks = None
    with progress_bar(progress, total=steps + 1, initial=len(records), unit="step") as bar:
        while len(records) <= steps:
            checks, record = jax.device_get(step(*(records[-1][2:] if records else first)))
            records.append(_screened(checks, record))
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
    best = records[when].unit[which]
    checks, refined = jax.jit(with_checks(lambda unit: loss(unit, lmax + _EXTRA_DEGREES)))(best)
    report(checks)
    return Design(
        box.parameters(best),
        float(sign * values[when, which]),
        float(sign * refined),
        lmax + _EXTRA_DEGREES,
        float(room(best).min(initial=np.inf) + min_gap),
        sign * values,
    )
