"""Coefficients that join spherical, cylindrical and plane waves: arrays in, arrays out."""

from jaxtreams._coefficients.conversions import (
    cyclic_permutation,
    cylindrical_array_to_plane,
    cylindrical_to_spherical,
    mirrored,
    plane_to_cylindrical,
    plane_to_spherical,
    rotated_plane_wave,
    spherical_array_and_plane,
    spherical_array_to_plane,
    spherical_chain_to_cylindrical,
)
from jaxtreams._coefficients.cylindrical_translation import (
    cylindrical_tables,
    largest_order,
    radial_numbers,
    read_tables,
    same_kz_and_pol,
)
from jaxtreams._coefficients.interior import interior_blocks
from jaxtreams._coefficients.lapack_batches import each_matrix, one_at_a_time
from jaxtreams._coefficients.layer_arguments import as_radii, media_rows
from jaxtreams._coefficients.linear import Factors, solve
from jaxtreams._coefficients.mie import cylinder_blocks, sphere_blocks, wave_numbers
from jaxtreams._coefficients.null_field import (
    Surface,
    axisymmetric_matrix,
    polar_nodes,
    surface_integrals,
)
from jaxtreams._coefficients.pair_tables import Periodicity, pair_tables, superpose
from jaxtreams._coefficients.periodic_arguments import Columns, mode_columns, periodic_arguments
from jaxtreams._coefficients.planar import (
    circular_squares,
    interface_blocks,
    slab_blocks,
    with_spin,
)
from jaxtreams._coefficients.polarisation import BASIS_CHANGE, POLS, by_pol, change_blocks, join
from jaxtreams._coefficients.spherical_translation import (
    largest_degree,
    mode_count,
    mode_slots,
    spread,
    translation_matrix,
)
from jaxtreams._coefficients.spheroid import spheroid_matrix
from jaxtreams._coefficients.star import Blocks, after_round_trips, dense, product, star
