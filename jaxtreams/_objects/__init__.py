"""Materials, lattices, bases and annotated arrays: validation and metadata.

Other packages import from this file only, and read no private attribute. Functions give them what
the public classes do not show, and build objects without validation (after the semicolon):

- any basis: `labels_of`, `continuous_label`; `with_labels`, `on_lattice`
- a local basis: `origin_count`, the public `positions`; `with_positions`,
  `unchecked_spherical_basis`
- a cylindrical basis: `kzs_of`; `with_kzs`
- a plane-wave basis: `vectors_of`, `mode_vectors`, `is_paired`, `turns_of`; `with_vectors`,
  `directions_basis`
- a lattice: `cell_of`, `cell_in_space`; `unchecked_lattice`
- a Bloch vector: `components_along`; `unchecked_wave_vector`
- a material: `stack_media`, `helicity_numbers`; `unchecked_material`
- an array: `annotations_of`, `rows_of`, `storage_of`; `assemble`, `with_annotations`,
  `with_storage`
- an `Immutable` of the caller's own package: its fields; `unchecked`, `changed`

`as_material(x, k0)` and the other `as_` functions convert what users pass, and `agree` compares
two of these objects to rounding. What the waves of each kind of basis do is in
`_operators.family_of`.
"""

from jaxtreams._objects.annotated_array import HANDLED_FUNCTIONS, AnnotatedArray, implements, matmul
from jaxtreams._objects.annotations import (
    AnnotationDict,
    AnnotationError,
    AnnotationSequence,
    Axis,
    SequenceAsDict,
    agree,
    compare,
)
from jaxtreams._objects.array_base import (
    ArrayBase,
    EntriesLike,
    annotations_of,
    as_entries,
    assemble,
    plain,
    rows_of,
    storage_of,
    with_annotations,
    with_storage,
)
from jaxtreams._objects.array_functions import (
    diag,
    lstsq,
    ones_like,
    solve,
    svd,
    tril,
    triu,
    zeros_like,
)
from jaxtreams._objects.basis import (
    BasisSet,
    LocalBasis,
    OrderedSet,
    as_positions,
    continuous_label,
    labels_of,
    on_lattice,
    origin_count,
    with_labels,
    with_positions,
)
from jaxtreams._objects.cylindrical_basis import CylindricalWaveBasis, kzs_of, with_kzs
from jaxtreams._objects.immutable import (
    Immutable,
    ImmutableFunction,
    Text,
    changed,
    index_batch,
    over_batch,
    settled,
    unchecked,
)
from jaxtreams._objects.indexing import require_in_bounds
from jaxtreams._objects.lattice import (
    Lattice,
    LatticeLike,
    as_lattice,
    axes_of,
    cell_in_space,
    cell_of,
    unchecked_lattice,
)
from jaxtreams._objects.material import (
    VACUUM,
    Material,
    MaterialLike,
    as_material,
    as_materials,
    as_single_material,
    helicity_numbers,
    require_poltype,
    stack_media,
    unchecked_material,
)
from jaxtreams._objects.plane_basis import (
    PlaneWaveBasis,
    PlaneWaveBasisByComp,
    PlaneWaveBasisByUnitVector,
    as_direction,
    directions_basis,
    is_paired,
    mode_vectors,
    turns_of,
    vectors_of,
    with_vectors,
)
from jaxtreams._objects.spherical_basis import SphericalWaveBasis, unchecked_spherical_basis
from jaxtreams._objects.structured import Structured
from jaxtreams._objects.wave_vector import (
    WaveVector,
    WaveVectorLike,
    as_bloch_vector,
    components_along,
    unchecked_wave_vector,
)
