"""One description of the arguments for a family of functions that share them."""

import re
from collections.abc import Callable
from typing import TypeVar

Function = TypeVar("Function", bound=Callable)


def documented_like(model: Callable, **instead: str) -> Callable[[Function], Function]:
    """A decorator that ends a docstring with the sections of `model`, from "Args" on.

    The function itself is returned, so calls cost no more and type checkers see its signature.
    `.ci/rendering.py` brings the whole docstring to the reference pages.

    Args:
        model: A function with the same arguments and the same kind of result.
        **instead: For an argument that only `model` has, the line that takes its place.
    """

    def complete(function: Function) -> Function:
        if model.__doc__ and function.__doc__:  # `python -OO` strips docstrings.
            sections = re.findall(r"\n\n *Args:.*", model.__doc__, re.DOTALL)[0]
            for name, line in instead.items():
                sections = re.sub(rf"\b{name}: .*", line, sections)
            function.__doc__ = function.__doc__.rstrip() + sections
        return function

    return complete
