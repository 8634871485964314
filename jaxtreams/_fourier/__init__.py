"""Slabs of any outline in Fourier orders, periodic or finite: arrays in, arrays out."""

from jaxtreams._fourier.box import Box, summed_at
from jaxtreams._fourier.coefficients import of_edges, of_pixels
from jaxtreams._fourier.contrast import (
    VERTICAL_CORNER,
    Contrast,
    crystal_matrix,
    in_space,
    spread,
    wall_normals,
)
from jaxtreams._fourier.equation import Equation, Field, Iteration, Medium
from jaxtreams._fourier.green import (
    ElectricPoint,
    Green,
    MagneticPoint,
    Slab,
    arriving,
    as_spectra,
    by_slab,
    exchanged,
)
from jaxtreams._fourier.isolation import IsolatedGreen, Isolation, Nodes, Windows, damped_green
from jaxtreams._fourier.resonances import reduced_operator
