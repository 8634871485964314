"""What is measured on a solved system: cross sections, power, near and far fields."""

from jaxtreams._observables import bands, cross_sections, power
from jaxtreams._observables.array_fields import (
    Raster,
    Sight,
    emitted_by_sites,
    radiated_on_rings,
    raster_field,
    site_transform,
)
from jaxtreams._observables.axial_waves import SphereWave, degree_cross_sections
from jaxtreams._observables.currents import (
    absorbed_power,
    mirrored_modes,
    multipole_amplitudes,
    multipole_powers,
    outgoing_amplitudes,
    regular_waves,
    sphere_inflows,
    tangential_waves,
)
from jaxtreams._observables.flux import as_ports, chirality_density, in_modes, poynting_avg_z
from jaxtreams._observables.host import may_absorb, require_loss_negligible, require_transparent
from jaxtreams._observables.incidence import Wave, completed, incident_amplitudes
from jaxtreams._observables.interior import as_field, interior_field, only_inside
from jaxtreams._observables.jones import jones_matrices
from jaxtreams._observables.layered_fields import (
    Points,
    incident_field,
    spectral_field,
    summed_waves,
    terms_of_spectrum,
)
from jaxtreams._observables.radiation import directivity, far_field, purcell_factor
