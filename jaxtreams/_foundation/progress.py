"""Progress bars, and a line that says what is being done."""

import contextlib
import contextvars
import logging
import sys
import warnings
from collections.abc import Callable, Iterator
from typing import Protocol, Self, cast, runtime_checkable

import jax


@runtime_checkable
class Bar(Protocol):
    """What is used of tqdm."""

    def __enter__(self) -> Self: ...
    def __exit__(self, *error: object) -> None: ...
    def update(self, n: int = 1) -> object: ...
    def set_postfix_str(self, s: str, refresh: bool) -> None: ...


class _Hidden:
    """A bar that shows nothing, for which tqdm need not be imported."""

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        pass

    def update(self, n: int = 1) -> None:
        pass

    def set_postfix_str(self, s: str, refresh: bool) -> None:
        pass


_QUIET = contextvars.ContextVar("quiet", default=False)


@contextlib.contextmanager
def without_bars() -> Iterator[None]:
    """For work that has a bar of its own, or must have none."""
    token = _QUIET.set(True)
    try:
        yield
    finally:
        _QUIET.reset(token)


def _is_shown(progress: bool | None) -> bool:
    if progress is None:
        is_watched = "ipykernel" in sys.modules or (sys.stderr is not None and sys.stderr.isatty())
        progress = is_watched and not _QUIET.get()
    return bool(progress) and jax.process_index() == 0


def progress_bar(progress: bool | None, **options: str | float) -> Bar:
    """A tqdm bar; with `progress` None, only on a terminal or in a notebook."""
    if not _is_shown(progress):
        return _Hidden()
    # tqdm is slow to import, and complains in a notebook without widgets, where it shows text.
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        from tqdm.auto import tqdm

    return cast(Callable[..., Bar], tqdm)(**options)


@contextlib.contextmanager
def status_line(topic: str, log: logging.Logger) -> Iterator[Callable[[str], None]]:
    """A function that logs a text, and shows it on a terminal or in a notebook until the next."""
    line = None
    if _is_shown(None):
        # As text, since a notebook would keep an empty widget for each solve of a loop.
        from tqdm import tqdm

        line = tqdm(desc=topic, bar_format="{desc}", leave=False)

    def say(text: str) -> None:
        log.info("%s: %s", topic, text)
        if line is not None:
            line.set_description_str(f"{topic}: {text}")

    with contextlib.nullcontext() if line is None else line:
        yield say
