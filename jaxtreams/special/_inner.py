"""What the other packages use of the special functions: whole tables, without checks."""

from jaxtreams.special._bessel_kernels import bessel_table, scaled_bessel
from jaxtreams.special._erfc import erfc_pair
from jaxtreams.special._harmonics import circular_harmonics, legendre_recurrence, solid_harmonics
from jaxtreams.special._incomplete_bessel import incomplete_bessel
from jaxtreams.special._ladders import (
    entry_degrees,
    neighbours,
    spherical_gradient,
    table_and_gradient,
    transverse_harmonics,
    truncated,
)
from jaxtreams.special._legendre import angular
from jaxtreams.special._polarisation import frame, polarisations, polarisations_in
from jaxtreams.special._scalar_waves import harmonics, scalar_waves, summed_from_radial
from jaxtreams.special._translation import (
    as_spherical_mode,
    cylindrical_translation,
    gaunt_terms,
    spherical_translation,
)
from jaxtreams.special._vector_waves import plane_phase, wave_vector
