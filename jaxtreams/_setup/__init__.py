"""A scene at one frequency: its layers, its groups of bodies and its light."""

from jaxtreams._setup.etched import EtchedSetup, check_layers
from jaxtreams._setup.holders import EnclosedDipole, Nearest, holder_of
from jaxtreams._setup.illumination import (
    BEAM_EDGE,
    Bundle,
    Emitter,
    axis_of,
    beam_bundle,
    beam_spectrum,
    bundle_of,
    emitter_of,
    heading,
    is_transparent,
)
from jaxtreams._setup.incoherent import IncoherentSetup
from jaxtreams._setup.setup import (
    AbstractSetup,
    Layout,
    Setup,
    check_geometry,
    find_layout,
    grouped,
    room,
)
from jaxtreams._setup.stack import LEAST_DAMPING, check_host, stack_of, with_poles
