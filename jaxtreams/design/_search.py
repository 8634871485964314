"""One step of all searches, and the test that stored steps are those of the same searches."""

from collections.abc import Callable
from typing import NamedTuple, TypeAlias

import jax
import jax.numpy as jnp
import numpy as np
import optax
from jax import Array
from jax.experimental import checkify
from jaxtyping import Float, PyTree

from jaxtreams._foundation.checks import OverlapWarning
from jaxtreams._foundation.types import Numeric
from jaxtreams._workflows import (
    Checkpoint,
    failures,
    spread_over,
    with_checks,
    with_key_data,
    with_typed_keys,
)
from jaxtreams.design._bounded import Room, Unit, along_faces, inside, projected

Loss: TypeAlias = Callable[[Unit], Float[Array, ""]]
Units: TypeAlias = Float[Numeric, "starts parameters"]


class Record(NamedTuple):
    """One step of all starts: the point, its objective if it is valid, and what comes next."""

    unit: Units
    value: Float[Numeric, " starts"]
    following: Units
    state: PyTree


class Search:
    """Descends `loss` with `optimizer` from each of `units`, where `room` is not negative."""

    def __init__(
        self, loss: Loss, room: Room, optimizer: optax.GradientTransformation, units: Units
    ) -> None:
        self._loss, self._room = jax.jit(loss), room
        self._optimizer = optax.with_extra_args_support(optimizer)
        first = jax.jit(jax.vmap(lambda unit: projected(unit, room)))(units)
        state = jax.vmap(optimizer.init)(first)
        self._searches_lines = self._calls_the_loss(first, state)
        self.first = jax.tree.map(np.asarray, (first, with_key_data(state)))
        """The arguments of the first step."""
        self._step = jax.jit(jax.vmap(self._checked_step))
        self.plain_step = jax.jit(jax.vmap(self._plain_step))
        """All that shapes a record. The checks are left out: they are numbered anew each time."""

    def _calls_the_loss(self, units: Units, states: PyTree) -> bool:
        calls = []

        def spy(unit: Unit) -> Float[Array, ""]:
            calls.append(None)
            return jnp.sum(unit)

        def update(unit: Unit, state: PyTree) -> PyTree:
            extras = {"value": jnp.sum(unit), "grad": unit, "value_fn": spy}
            return self._optimizer.update(unit, state, unit, **extras)

        jax.eval_shape(jax.vmap(update), units, states)
        return bool(calls)

    def _advance(self, unit: Unit, state: PyTree, value: Float[Array, ""], slope: Unit) -> Record:
        slope = jnp.where(jnp.isfinite(value) & jnp.isfinite(slope).all(), slope, 0)
        if self._searches_lines:
            # Beyond a face the loss is flat, so a slope across it promises what no step can give.
            slope = along_faces(slope, unit)
        change, state = self._optimizer.update(
            slope,
            with_typed_keys(state),
            unit,
            value=value,
            grad=slope,
            value_fn=lambda trial: self._loss(inside(trial, unit)),
        )
        value = jnp.where(jnp.isfinite(value) & (self._room(unit) >= 0).all(), value, jnp.nan)
        following = projected(inside(unit + jnp.asarray(change), unit), self._room)
        return Record(unit, value, following, with_key_data(state))

    def _plain_step(self, unit: Unit, state: PyTree) -> Record:
        return self._advance(unit, state, *jax.value_and_grad(self._loss)(unit))

    def _checked_step(self, unit: Unit, state: PyTree) -> tuple[checkify.Error, Record, Unit]:
        checks, (value, slope) = with_checks(jax.value_and_grad(self._loss))(unit)
        return checks, self._advance(unit, state, value, slope), slope

    def step(self, previous: Record | None) -> tuple[checkify.Error, Record, Units]:
        """The checks, the record and the slopes of the step after `previous`.

        The value is also NaN where the solver itself has found an overlap or an error.
        """
        arguments = self.first if previous is None else (previous.following, previous.state)
        checks, record, slope = jax.device_get(self._step(*arguments))
        value = np.array(record.value)
        for start, kind, _ in failures(checks):
            if issubclass(kind, OverlapWarning | ValueError):
                value[start] = np.nan
        return checks, record._replace(value=value), slope

    def prove(self, store: Checkpoint, records: list[Record]) -> None:
        """Refuse the file unless a few of its steps, and its best one, come out the same again."""
        values = np.stack([record.value for record in records])
        best = np.nan_to_num(values, nan=np.inf).min(-1).argmin()
        sample = np.union1d(spread_over(len(records)), [best])
        again = [self.step(records[i - 1] if i else None) for i in sample]
        store.prove([values[sample]], [np.stack([new.value for _, new, _ in again])])

        # The line searches of format 1 could leave the box, so their steps cannot be repeated.
        is_repeatable = not (store.is_format_1 and self._searches_lines)
        for i, (_, new, slope) in zip(sample, again, strict=True):
            # Adam turns a slope that is only rounding into a step of full length.
            noise = 1e-6 * np.abs(slope).max(-1) + 1e-10 * np.abs(new.value)
            differs = np.abs(new.following - records[i].following) > 1e-7
            differs &= np.abs(slope) > np.nan_to_num(noise)[:, None]
            if differs.any() and is_repeatable:
                raise store.refusal("was made with another optimizer, or other gaps")

        units = np.stack([record.unit for record in records])[np.isfinite(values)]
        least = jax.jit(
            lambda units: jax.lax.map(lambda x: jnp.min(self._room(x), initial=0), units)
        )
        if not np.all(least(units) >= 0):
            raise store.refusal("was made with other gaps")
