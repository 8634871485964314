"""Small T-matrices and tmat.h5 files."""

import h5py
import numpy as np

import jaxtreams as jt

K0 = 2 * np.pi / np.array([400, 500, 600])
ENTRIES = np.exp(1j * np.arange(108.0)).reshape(3, 6, 6)
MODES = jt.SphericalWaveBasis.default(1)
NAMES = np.array([b"magnetic", b"electric"])[MODES.pol]


def sphere(k0, outside=(1.5, 1, 0.1), library=jt):
    return library.TMatrix.sphere(1, k0, 80, [(6 + 0.1j, 1, 0.2), outside])


def dimer(k0, library=jt):
    return library.TMatrix.cluster(
        [sphere(k0, 1.5, library)] * 2, [[0, 0, 10], [200, 0, 0]]
    ).interaction.solve()


def write(path, unit="nm", frequency=("vacuum_wavelength", 2 * np.pi / K0), **changes):
    """A minimal file; a double underscore is a slash, and None leaves a dataset out."""
    datasets = {
        "tmatrix": ENTRIES,
        "modes__l": MODES.l,
        "modes__m": MODES.m,
        "modes__polarization": NAMES,
    }
    datasets |= {"embedding__relative_permittivity": 2.25, frequency[0]: frequency[1], **changes}
    with h5py.File(path, "w") as file:
        file.update({k.replace("__", "/"): v for k, v in datasets.items() if v is not None})
        file[frequency[0]].attrs["unit"] = unit
    return path
