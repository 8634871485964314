"""The modes of a file."""

import h5py
import numpy as np
from jaxtyping import Int

from jaxtreams._foundation.values import as_integers
from jaxtreams.io._datasets import numbers, words
from jaxtreams.io._storage import Archive

POLARISATIONS = {"helicity": ("negative", "positive"), "parity": ("magnetic", "electric")}
"""The names in a file, by polarisation index."""
_OTHER_NAMES = {
    **{"minus": "negative", "plus": "positive", "-1": "negative", "1": "positive"},
    **{"te": "magnetic", "tm": "electric", "m": "magnetic", "n": "electric"},
}


def read_modes(file: Archive, side: str, count: int) -> tuple[Int[np.ndarray, "modes 4"], str]:
    """The rows (particle, l, m, pol) of the "incident" or "scattered" side, and their poltype."""

    def column(*names: str, needed: bool = True) -> h5py.Dataset | None:
        dataset = file.dataset(
            *(f"modes/{name}{end}" for end in (f"_{side}", "") for name in names)
        )
        if dataset is None and needed:
            raise ValueError(f"it has neither modes/{names[0]} nor modes/{names[0]}_{side}")
        return dataset

    def integers(dataset: h5py.Dataset | None) -> Int[np.ndarray, " listed"]:
        if dataset is None:
            return np.zeros(count, int)
        return as_integers(numbers(dataset).ravel(), str(dataset.name))

    polarisations = column("polarization")
    assert polarisations is not None
    names = [_OTHER_NAMES.get(word.lower(), word.lower()) for word in words(polarisations)]
    poltype = next((key for key, known in POLARISATIONS.items() if set(names) <= set(known)), None)
    if poltype is None:
        raise ValueError(
            f"{polarisations.name} must hold either 'electric' and 'magnetic', or 'positive' and "
            f"'negative', but it holds {sorted(set(names))[:6]}"
        )
    columns = [
        integers(column("index", "position_index", "positions_index", "pidx", needed=False)),
        integers(column("l")),
        integers(column("m")),
        [POLARISATIONS[poltype].index(name) for name in names],
    ]
    if any(len(labels) != count for labels in columns):
        raise ValueError(
            f"tmatrix has {count} {side} modes, but the lists in modes/ differ from that"
        )
    rows = np.stack(columns, -1)
    if len(np.unique(rows, axis=0)) < count:
        raise ValueError(f"its {side} modes repeat: modes of several origins need modes/index")
    return rows, poltype
