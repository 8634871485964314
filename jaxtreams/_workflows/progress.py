"""The progress bar."""

import sys
import warnings
from typing import Any

import jax


def progress_bar(progress: bool | None, **options: Any) -> Any:
    """A tqdm bar; with `progress` None, only on a terminal or in a notebook."""
    # tqdm is slow to import, and complains in a notebook without widgets, where it shows text.
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        from tqdm.auto import tqdm

    if progress is None:
        progress = "ipykernel" in sys.modules or (sys.stderr is not None and sys.stderr.isatty())
    return tqdm(disable=not progress or jax.process_index() != 0, **options)
