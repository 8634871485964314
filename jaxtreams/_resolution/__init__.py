"""The integer sizes of a solve: a survey of the scene, and the rules that plan from it."""

from jaxtreams._resolution.coverage import (
    OUT_OF_RANGE,
    Dipoles,
    far_field_is_in_range,
    is_in_range,
    strain,
)
from jaxtreams._resolution.etched import (
    EtchedPlan,
    EtchedSurvey,
    corners_of,
    etched_plan,
    etched_survey,
    is_covered,
)
from jaxtreams._resolution.links import decaying_width, link_of
from jaxtreams._resolution.plan import (
    Plan,
    beam_nodes,
    bloch_count,
    finer_rules,
    plan_of,
    with_bloch_rules,
)
from jaxtreams._resolution.resolution import (
    AnySurvey,
    Make,
    Resolution,
    as_draft,
    as_finer_of_two,
    as_stand_in,
    count_unknowns,
    is_finer_of_two,
    level_of,
    refined,
    stands_in,
    survey_in,
)
from jaxtreams._resolution.survey import (
    Probe,
    Survey,
    beam_phase,
    placed_as,
    probes_of,
    survey_of,
)
from jaxtreams._resolution.tiling import (
    GridSizes,
    Member,
    Tiling,
    by_group,
    offsets_from,
    reach_from_sites,
)
from jaxtreams._resolution.zone import at_frequency
