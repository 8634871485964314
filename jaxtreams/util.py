"""Arrays with annotations on their axes."""

from jaxtreams._foundation.checks import AnnotationWarning
from jaxtreams._objects import (
    HANDLED_FUNCTIONS,
    AnnotatedArray,
    AnnotationDict,
    AnnotationError,
    AnnotationSequence,
    OrderedSet,
    SequenceAsDict,
    diag,
    implements,
    lstsq,
    ones_like,
    solve,
    svd,
    tril,
    triu,
    zeros_like,
)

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
