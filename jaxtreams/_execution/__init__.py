"""How a formula is run: in NumPy if the work is small, and else by XLA."""

from jaxtreams._execution.host_array import HostArray, as_numpy_function, through_jax
from jaxtreams._execution.kernels import kernel
from jaxtreams._execution.meter import METER
from jaxtreams._execution.namespaces import (
    checkpoint,
    custom_jvp,
    custom_vmap,
    eval_shape,
    jnp,
    lax,
    overwritten,
    segment_sum,
    vmap,
)
from jaxtreams._execution.natively import natively
from jaxtreams._execution.plain import as_user_code, concretely, plain_in_numpy
from jaxtreams._execution.primitives import (
    Operand,
    evaluated,
    is_staging,
    is_unknown,
    is_zero,
    new_primitive,
    zero_tangent,
)
