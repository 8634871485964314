"""Sums over all pairs of many points in O(N log N), to a tolerance."""

from jaxtreams._fast_sums.fields import far_amplitude, near_field, near_field_plan
from jaxtreams._fast_sums.neighbours import fold_neighbours
from jaxtreams._fast_sums.plan import FINEST, LARGEST_DEGREE, Plan, amplification, spacing
from jaxtreams._fast_sums.planning import direct_seconds, known_value, plan_for
from jaxtreams._fast_sums.shares import Shares, in_parts, shared, with_parts
from jaxtreams._fast_sums.sums import WaveSum, prepare
