"""Extensions for the manual.

In Markdown, formulas become MathML, which needs no script, and doctests become code. In the
reference, a function gets the sections that it shares with another.
"""

import html
import inspect
import re

import griffe
from latex2mathml.converter import convert
from markdown import Extension, Markdown
from markdown.postprocessors import Postprocessor
from markdown.preprocessors import Preprocessor

_FORMULA = re.compile(r'<(span|div) class="arithmatex">\\[(\[](.*?)\\[)\]]</\1>', re.S)
_DOCTEST = re.compile(r"^>>> .*(?:\n.+)*", re.M)


def _as_mathml(match: re.Match) -> str:
    return convert(html.unescape(match[2]), display="block" if match[1] == "div" else "inline")


class _Formulas(Postprocessor):
    def run(self, text: str) -> str:
        return _FORMULA.sub(_as_mathml, text)


class _Doctests(Preprocessor):
    def run(self, lines: list[str]) -> list[str]:
        return _DOCTEST.sub(r"```pycon\n\g<0>\n```", "\n".join(lines)).split("\n")


class Rendering(Extension):
    def extendMarkdown(self, md: Markdown) -> None:
        md.postprocessors.register(_Formulas(md), "mathml", 0)
        md.preprocessors.register(_Doctests(md), "doctests", 28)  # Before the fences are read.


class SharedSections(griffe.Extension):
    """Griffe reads the source, but `documented_like` completes a docstring on import."""

    def on_function_instance(self, *, func: griffe.Function, **_: object) -> None:
        if any(d.callable_path.endswith(".documented_like") for d in func.decorators):
            func.docstring.value = inspect.getdoc(griffe.dynamic_import(func.path))
