"""Slabs of any outline in Fourier orders, periodic or finite: arrays in, arrays out."""

from jaxtreams._fourier.box import Box, summed_at
from jaxtreams._fourier.coefficients import of_edges, of_pixels
from jaxtreams._fourier.contrast import (
    VERTICAL_CORNER,
    Contrast,
    Medium,
    crystal_matrix,
    in_space,
    spread,
    wall_normals,
)
from jaxtreams._fourier.equation import WHOLE, Equation, Greens, Iteration
from jaxtreams._fourier.green import (
    ElectricPoint,
    Field,
    Green,
    MagneticPoint,
    Slab,
    arriving,
    as_spectra,
    by_slab,
    exchanged,
)
from jaxtreams._fourier.isolation import IsolatedGreen, Isolation, Nodes, damped_green, to_nodes
from jaxtreams._fourier.mirrors import Mirrors, SectorGrid, Separable, kept_places
from jaxtreams._fourier.resonances import reduced_operator
