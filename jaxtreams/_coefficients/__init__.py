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
from jaxtreams._coefficients.pair_tables import Periodicity, pair_tables, superpose, wave_tables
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

__all__ = [
    "BASIS_CHANGE",
    "POLS",
    "Blocks",
    "Columns",
    "Factors",
    "Periodicity",
    "Surface",
    "after_round_trips",
    "as_radii",
    "axisymmetric_matrix",
    "by_pol",
    "change_blocks",
    "circular_squares",
    "cyclic_permutation",
    "cylinder_blocks",
    "cylindrical_array_to_plane",
    "cylindrical_tables",
    "cylindrical_to_spherical",
    "dense",
    "each_matrix",
    "interface_blocks",
    "interior_blocks",
    "join",
    "largest_degree",
    "largest_order",
    "media_rows",
    "mirrored",
    "mode_columns",
    "mode_count",
    "mode_slots",
    "one_at_a_time",
    "pair_tables",
    "periodic_arguments",
    "plane_to_cylindrical",
    "plane_to_spherical",
    "polar_nodes",
    "product",
    "radial_numbers",
    "read_tables",
    "rotated_plane_wave",
    "same_kz_and_pol",
    "slab_blocks",
    "solve",
    "sphere_blocks",
    "spherical_array_and_plane",
    "spherical_array_to_plane",
    "spherical_chain_to_cylindrical",
    "spheroid_matrix",
    "spread",
    "star",
    "superpose",
    "surface_integrals",
    "translation_matrix",
    "wave_numbers",
    "wave_tables",
    "with_spin",
]
