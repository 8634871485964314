"""Checked calls, sweeps, convergence and resonances, and what files and designs share with them.

Other packages import from this file only.
"""

from jaxtreams._foundation.progress import progress_bar
from jaxtreams._workflows.checked import failures, report, with_checks
from jaxtreams._workflows.checkpoint import Checkpoint, spread_over
from jaxtreams._workflows.files import replacing
from jaxtreams._workflows.keys import with_key_data, with_typed_keys
from jaxtreams._workflows.piecewise import Piecewise, is_within, on_real_axis
from jaxtreams._workflows.programs import Identity, identity
