"""Bodies in planar layers, in the spectral domain: arrays in, arrays out."""

from jaxtreams._layered.bessel import whole_orders
from jaxtreams._layered.blocks import (
    channel_pairs,
    contracted,
    largest_order,
    own_blocks,
    pair_block,
    pair_directions,
    translation_table,
    vertical_kernel,
)
from jaxtreams._layered.contours import (
    Contour,
    Rule,
    Singularities,
    Tail,
    more_than,
    rounded_up,
    window,
)
from jaxtreams._layered.exchange import (
    at_layer_ends,
    emitted,
    lateral_phases,
    radiated,
    radiated_by_channels,
    radiated_from,
    received,
)
from jaxtreams._layered.faces import Tangential
from jaxtreams._layered.hankel import distant_orders
from jaxtreams._layered.modes import Modes, Multipoles, UprightModes, distinct_count, pick
from jaxtreams._layered.mosaics import Mosaic
from jaxtreams._layered.orders import Orders, OrderSet, polar_form
from jaxtreams._layered.outlines import HARMONICS, SAMPLES, Outline, fourier_analysis
from jaxtreams._layered.poles import around_poles, backward_poles, is_metallic, may_run_backward
from jaxtreams._layered.polynomials import legendre, zernike
from jaxtreams._layered.real_axis import RealAxis
from jaxtreams._layered.rings import Annulus
from jaxtreams._layered.sections import (
    Degrees,
    Disk,
    Ellipse,
    Pieces,
    Rectangle,
    Section,
    Turned,
    directions,
)
from jaxtreams._layered.sites import FreeSites, Sites
from jaxtreams._layered.stack import DOWN, SIGNS, UP, WELL_DAMPED, Stack, Waves, is_clear, travelled
from jaxtreams._layered.symmetry import apply_blocks, by_block, dense_blocks, from_blocks
from jaxtreams._layered.vertical import Span, direct_waves
