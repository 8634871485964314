"""The progress bar."""

import sys
import warnings
from collections.abc import Callable
from typing import Protocol, Self, cast, runtime_checkable

import jax


@runtime_checkable
class Bar(Protocol):
    """What is used of tqdm."""

    def __enter__(self) -> Self: ...
    def __exit__(self, *error: object) -> None: ...
    def update(self, n: int = 1) -> object: ...
    def set_postfix_str(self, s: str, refresh: bool) -> None: ...


def progress_bar(progress: bool | None, **options: str | float) -> Bar:
    """A tqdm bar; with `progress` None, only on a terminal or in a notebook."""
    # tqdm is slow to import, and complains in a notebook without widgets, where it shows text.
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        from tqdm.auto import tqdm

    if progress is None:
        progress = "ipykernel" in sys.modules or (sys.stderr is not None and sys.stderr.isatty())
    return cast(Callable[..., Bar], tqdm)(
        disable=not progress or jax.process_index() != 0, **options
    )
