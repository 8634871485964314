"""A published particle on a square lattice above glass: `metasurface_from_file.py FILE`."""

import argparse
import sys

import jax
import numpy as np
from common import check, panels, save

import jaxtreams as jt

ORDERS = [(i, j) for i in (0, 1, -1, 2, -2) for j in (0, 1, -1, 2, -2) if i * i + j * j <= 4]
GLASS = 2.25


def transmission(pitch, tm, height):
    """Of x-polarised light from the glass. The particle's axis is turned from z to x."""
    lattice, k0 = jt.Lattice.square(pitch), tm.k0
    ports = jt.PlaneWaveBasisByComp.from_orders([0, 0], lattice, ORDERS)
    array = tm.rotate(0, np.pi / 2, 0).latticeinteraction.solve(lattice, [0, 0])
    stack = jt.SMatrices.stack(
        [
            jt.SMatrices.interface(ports, k0, [GLASS, tm.material], tm.poltype),
            jt.SMatrices.propagation([0, 0, height], ports, k0, tm.material, tm.poltype),
            jt.SMatrices.from_array(array, ports),
        ]
    )
    return stack.tr(
        jt.plane_wave([0, 0], [1, 0, 0], k0=k0, basis=ports, material=GLASS, poltype=tm.poltype)
    )[0]


parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("file", help="a T-matrix in the tmat.h5 format")
parser.add_argument("--pitch", type=float, default=250.0, help="in nm")
parser.add_argument(
    "--height", type=float, default=45.0, help="of the centre above the glass, in nm"
)
parser.add_argument("--file-unit", help="of the wavelength or frequency, if the file lacks it")
options = parser.parse_args()

try:
    tms = jt.io.load_hdf5(options.file, file_unit=options.file_unit)
    rank = len(tms.batch_shape)
    tms = jax.tree.map(lambda x: np.reshape(x, (-1, *np.shape(x)[rank:])), tms)
    point = jax.value_and_grad(transmission)
    spectrum, slope = jt.sweep(
        lambda tm: point(options.pitch, tm, options.height), tms, batch_size=len(tms)
    )
except (OSError, ValueError) as error:
    sys.exit(str(error).replace("file_unit=", "--file-unit "))

left, right = panels(2)
style = {"marker": "o"} if len(tms) < 30 else {}
jt.plot.spectrum(tms.k0, spectrum, "Transmittance", ax=left, **style)
jt.plot.spectrum(tms.k0, slope, "dT / d pitch (1/nm)", ax=right, **style)
save(f"Pitch {options.pitch:g} nm, {options.height:g} nm above glass")
table = np.stack([2 * np.pi / tms.k0, spectrum, slope], -1)
np.savetxt(
    "figures/metasurface_from_file.csv",
    table,
    delimiter=",",
    header="wavelength (nm),T,dT/dpitch (1/nm)",
)
print("Saved figures/metasurface_from_file.csv")

# Files hold the errors of their own solvers, and may hold particles with gain.
trace = np.trace(np.asarray(tms.array), axis1=-2, axis2=-1).real
passive = (abs(tms.array) ** 2).sum((-2, -1)) <= -1.001 * trace
if passive.any():
    t = np.asarray(spectrum)[np.asarray(passive)]
    check("passive particles transmit no more than arrives", t, t.clip(0, 1), atol=1e-2)
