"""A strip of sites as a channel, in which a few waves carry the coupling from row to row.

All that the rows before a cut cause behind it passes through a space of few dimensions: the guided
and grazing waves, and the near field of the last row. A step of one row is a fixed matrix in that
space. These are the state-space model of Ho and Kalman and its Hankel matrix. With it, the strip is
solved directly, in a time that grows as its length.
"""

from functools import partial
from typing import NamedTuple

import numpy as np
from jax import Array
from jaxtyping import Complex, Int

from jaxtreams._coefficients import Factors, one_at_a_time
from jaxtreams._execution import checkpoint, jnp, lax
from jaxtreams._foundation.loops import map_items
from jaxtreams._solvers.site_blocks import SINGLE, times

_SENDERS = np.array([0, 1, 3, 8])
"""The rows this far before a cut send all waves that those farther back could."""
_FARTHEST = 200
"""The waves are fitted to at most this many rows behind it."""
_orthonormal = one_at_a_time(lambda matrix: jnp.linalg.qr(matrix)[0])


class Waves(NamedTuple):
    """Those that run one way. Staggered rows come in two kinds, and each has its own matrices."""

    sent: Complex[Array, "kinds waves size"]
    """By the sources of a row."""
    passed: Complex[Array, "kinds waves waves"]
    """Through a row."""
    received: Complex[Array, "kinds size waves"]
    """The field on a row."""

    @classmethod
    def of(cls, couplings: Complex[Array, "kinds rows size size"], count: int) -> "Waves":
        """At most `count`, from the `couplings` of a row of each kind to all that follow."""
        kinds, rows, size, _ = couplings.shape
        lags = _SENDERS[rows > 2 * _SENDERS].tolist()
        reached = min(rows - lags[-1], _FARTHEST)
        shape = len(lags), size, min(count, reached * size, len(lags) * size)
        probes = np.random.default_rng(0).normal(size=shape).astype(SINGLE)

        def fields(kind: int) -> Complex[Array, "reached size waves"]:
            """The leading singular vectors of the Hankel matrix, by one step of a power method."""
            hankel = [couplings[(kind - x) % kinds, x : x + reached] for x in lags]
            hankel = [x.reshape(-1, size) for x in hankel]
            first = jnp.asarray(sum(map(times, hankel, probes))).conj().T
            sources = jnp.concatenate([times(first, x).conj().T for x in hankel])
            sources = _orthonormal(sources).reshape(shape)
            return _orthonormal(sum(map(times, hankel, sources))).reshape(reached, size, -1)

        def projected(basis: Array, fields: Array) -> Array:
            basis, fields = (x.reshape(-1, x.shape[-1]) for x in (basis, fields))
            return times(basis.conj().T, fields)

        bases = [fields(kind) for kind in range(kinds)]
        parts = []
        for kind, basis in enumerate(bases):
            before = bases[kind - 1]
            # This is a contraction, so no wave can grow along the strip.
            passed = projected(basis[:-1], before[1:])
            parts.append((projected(basis, couplings[kind, :reached]), passed, before[0]))
        return cls(*map(jnp.stack, zip(*parts, strict=True)))


class Eliminated(NamedTuple):
    """The factors of one strip, or of several."""

    inverses: Complex[Array, "... rows size size"]
    """Of 1 − tC for each row, where C holds the echo of the rows before."""
    reflections: Complex[Array, "... rows waves waves"]
    """What those rows send back."""
    responses: Complex[Array, "... rows width modes modes"]


def _emitted(
    responses: Complex[Array, "width modes modes"], fields: Complex[Array, "size n"]
) -> Complex[Array, "size n"]:
    return times(responses, fields.reshape(*responses.shape[:2], -1)).reshape(fields.shape)


class Channel(NamedTuple):
    """The coupling of a strip. All strips share it."""

    within: Complex[Array, "size size"]
    """That of a row with itself."""
    onward: Waves
    back: Waves

    @classmethod
    def of(cls, couplings: Complex[Array, "2 kinds rows size size"], waves: int) -> "Channel":
        """From a row of each kind to itself and the rows after it, and then to those before."""
        both = map_items(lambda x: Waves.of(x[:, 1:], waves), couplings)
        return cls(couplings[0, 0, 0], *(Waves(*(x[i] for x in both)) for i in (0, 1)))

    def _at(self, kind: Int[Array, ""]) -> tuple[Waves, Waves]:
        onward, back = (Waves(*(x[kind] for x in way)) for way in self[1:])
        return onward, back

    def eliminated(
        self, kinds: Int[np.ndarray, " rows"], responses: Complex[Array, "rows width modes modes"]
    ) -> Eliminated:
        size, waves = self.onward.received.shape[1:]

        def add(reflection: Array, row: tuple[Array, Array]) -> tuple[Array, tuple]:
            onward, back = self._at(row[0])
            echo = times(reflection, jnp.concatenate([back.sent, back.passed], 1))
            direct = jnp.concatenate([self.within, back.received], 1)
            emitted = _emitted(row[1], direct + times(onward.received, echo))
            identity, leaving = jnp.eye(size, dtype=SINGLE), times(onward.passed, echo)
            inverse = Factors.of(identity - emitted[:, :size]).solve(identity)
            scattered = times(onward.sent + leaving[:, :size], times(inverse, emitted[:, size:]))
            return leaving[:, size:] + scattered, (inverse, reflection)

        none = jnp.zeros((waves, waves), SINGLE)
        inverses, reflections = lax.scan(add, none, (jnp.asarray(kinds), responses))[1]
        return Eliminated(inverses, reflections, responses)

    def solved(
        self,
        kinds: Int[np.ndarray, " rows"],
        strips: Eliminated,
        strip: Int[Array, ""],
        b: Complex[Array, "rows size n"],
    ) -> Complex[Array, "rows size n"]:
        """(1 − tC)⁻¹b, on one of the `strips`. XLA would copy that as a whole, so its rows are read
        one by one."""

        def of_row(row: Array) -> Eliminated:
            return Eliminated(*(x[strip, row] for x in strips))

        # Else a transpose would keep the matrices of all rows once more.
        @partial(checkpoint, prevent_cse=False)
        def forwards(arriving: Array, item: tuple[Array, ...]) -> tuple[Array, Array]:
            (onward, back), (inverse, reflection, t) = self._at(item[1]), of_row(item[0])
            x = times(inverse, item[2] + _emitted(t, times(onward.received, arriving)))
            arriving += times(reflection, times(back.sent, x))
            return times(onward.passed, arriving) + times(onward.sent, x), x

        @partial(checkpoint, prevent_cse=False)
        def backwards(arriving: Array, item: tuple[Array, ...]) -> tuple[Array, Array]:
            (onward, back), (inverse, reflection, t) = self._at(item[1]), of_row(item[0])
            passed = times(back.passed, arriving)
            echo = times(onward.received, times(reflection, passed))
            x = item[2] + times(inverse, _emitted(t, times(back.received, arriving) + echo))
            return passed + times(back.sent, x), x

        none, rows = jnp.zeros((self.onward.sent.shape[1], b.shape[-1]), SINGLE), np.arange(len(b))
        first = lax.scan(forwards, none, (rows, kinds, b))[1]
        return lax.scan(backwards, none, (rows, kinds, first), reverse=True)[1]
