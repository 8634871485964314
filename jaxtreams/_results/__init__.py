"""Power, fields and forces of a solved system, whichever route has solved it."""

from jaxtreams._results.absorbed import (
    CellSum,
    absorbed_by_particles,
    absorbed_in_cell,
    inflows_of_cell,
    layers_may_absorb,
)
from jaxtreams._results.balance import Losses, imbalance, losses_of
from jaxtreams._results.coherency import check_helicity, coherency, share_in
from jaxtreams._results.enclosed import (
    Alone,
    Holder,
    alone_of,
    bulk_of,
    in_transparent_particle,
    nothing_alone,
    with_own_field,
)
from jaxtreams._results.enclosed_run import EnclosedRun
from jaxtreams._results.etched_fields import field_of_etching
from jaxtreams._results.etched_finite import EtchedFiniteRun, solve_etched_alone
from jaxtreams._results.etched_multipoles import scattered_multipoles
from jaxtreams._results.etched_periodic import (
    EtchedCellRun,
    absorbed_in_etched_cell,
    inflows_of_box,
    jones_of,
    radiated_orders,
    solve_etched_cell,
)
from jaxtreams._results.etched_system import (
    Normals,
    absorbed_by,
    box_of,
    box_orders,
    carried_over,
    equation_of,
    etched_slabs,
    medium_of,
    point_of,
    slabs_of,
    symmetries_of,
    truncated_power,
)
from jaxtreams._results.fields import Bloch, field_of_particles, layers_holding, with_bare_field
from jaxtreams._results.finite import (
    FiniteRun,
    Lighting,
    cartesian_far_field,
    cone_rule,
    far_index,
    far_wave_number,
    far_weights,
    k0_times_k,
)
from jaxtreams._results.guided import can_guide, can_leak
from jaxtreams._results.incoherent import (
    Blocks,
    IncoherentRun,
    Media,
    arriving_orders,
    averaged,
    behind,
    blocks_of,
    inner_angles,
    relative_orders,
)
from jaxtreams._results.periodic import PeriodicRun, order_fluxes, orders_of
from jaxtreams._results.run import BodyRun, Run, compiled
from jaxtreams._results.system import (
    Amplitudes,
    as_one_item,
    finite_coupling,
    is_direct,
    modes_of,
    needs_matrix,
    resonance_matrix,
    response_of,
    solved,
    solver_for,
    sources_of,
    typical_responses,
    whole_block,
)
