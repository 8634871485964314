"""Arrays with annotations on their axes."""

from jaxtreams._foundation.checks import AnnotationWarning
from jaxtreams._objects.annotated_array import HANDLED_FUNCTIONS, AnnotatedArray, implements
from jaxtreams._objects.annotations import (
    AnnotationDict,
    AnnotationError,
    AnnotationSequence,
    SequenceAsDict,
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
from jaxtreams._objects.basis import OrderedSet

__all__ = [
    "HANDLED_FUNCTIONS",
    "AnnotatedArray",
    "AnnotationDict",
    "AnnotationError",
    "AnnotationSequence",
    "AnnotationWarning",
    "OrderedSet",
    "SequenceAsDict",
    "diag",
    "implements",
    "lstsq",
    "ones_like",
    "solve",
    "svd",
    "tril",
    "triu",
    "zeros_like",
]
