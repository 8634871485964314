"""Shapes, layers and sources as the user states them, and their gaps. Nothing knows a k0."""

from jaxtreams._geometry.clearance import Clearance, all_pairs, clearance, lateral_reach, near_pairs
from jaxtreams._geometry.cuts import MOST_CORNERS, are_convex_parts, find_cuts
from jaxtreams._geometry.edges import edges_of, is_curved, is_sloped, loops_in_cell
from jaxtreams._geometry.envelope import (
    Envelope,
    axis_distance,
    ball_envelope,
    layers_at,
    point_envelope,
    tolerance,
    upright_radius,
)
from jaxtreams._geometry.faces import centres_of, ellipsoids_of, faces_of
from jaxtreams._geometry.gaps import gaps_in
from jaxtreams._geometry.layers import Layers
from jaxtreams._geometry.loops import excess_area, in_sense, to_the_left
from jaxtreams._geometry.media import (
    Anisotropic,
    is_anisotropic,
    permittivity_tensor,
    plain_permittivity,
    uniaxial_values,
)
from jaxtreams._geometry.outlined_shapes import (
    Outlined,
    Pattern,
    Polygon,
    Ridge,
    Ring,
    outlined_section,
    with_outlines,
)
from jaxtreams._geometry.overlaps import check_overlaps
from jaxtreams._geometry.parts import Part, check_parts, find_parts, parts_of, thick_media
from jaxtreams._geometry.periods import fitting_lattice, pattern_vectors, plane_cell, ridge_length
from jaxtreams._geometry.polarisation import helicity_basis, polarisation
from jaxtreams._geometry.round_shapes import Particle, Sphere, Spheroid, tilted_height
from jaxtreams._geometry.shape import (
    Shape,
    columns,
    envelope_of,
    extents_of,
    levelled,
    place_of,
    rows,
    tmatrix_hook,
)
from jaxtreams._geometry.slices import Overlay, Walls, cut, spans_of, walls_of
from jaxtreams._geometry.sources import Dipole, Directed, GaussianBeam, PlaneWave, Source, leaving
from jaxtreams._geometry.upright_shapes import (
    Cone,
    Cuboid,
    Cylinder,
    EllipticCylinder,
    Prism,
    StarShaped,
    Upright,
    section_of,
    taper_of,
)
