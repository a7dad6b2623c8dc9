"""Questions about shapes that need no data."""

import json
from collections.abc import Iterable
from functools import partial
from typing import TYPE_CHECKING, Any, Unpack

from ..compiler.compilation import Compilation
from ..compiler.support.errors import Diagnostics, ShaclcError
from ..compiler.support.words import printable
from ..runtime.sources.shapes import compile_files
from ..runtime.support import checks
from .requests import SettingKeywords, ShapesKeywords, names, new_diagnostics, only, refuse_unknown, shapes_request
from .sources import Sources

if TYPE_CHECKING:
    import rdflib

    from ..runtime.jobs.analysis import answers

TIMEOUT_SECONDS = 30
_MOST_LINES = 40


class Inspection:
    """How shapes depend on each other, and what it takes to validate them."""

    def __init__(self, compilation: Compilation, warnings: list[str]) -> None:
        from ..compiler.analysis.inspection import inspect

        self._found = inspect(compilation)
        self.warnings = warnings

    def to_dict(self) -> dict[str, Any]:
        """What `shaclc inspect -f json` writes."""
        return dict(json.loads(self.render("json")))

    def render(self, format: str = "text") -> str:
        """As `text`, `json` or `dot`."""
        from ..compiler.analysis.inspection import FORMATS, render

        return render(self._found, checks.choice("format", format, FORMATS))

    def __str__(self) -> str:
        return self.render()


def inspect_shapes(shapes: Sources, **keywords: Unpack[ShapesKeywords]) -> Inspection:
    """Describe the shapes, as `shaclc inspect` does."""
    refuse_unknown("inspect_shapes", keywords, ShapesKeywords)
    diagnostics = new_diagnostics(keywords)
    return Inspection(_compiled(shapes, keywords, diagnostics), diagnostics.warnings)


class Answer:
    """The answer of `satisfiable` or `contains`. It is true if it is yes."""

    def __init__(self, found: "answers.Conclusion", shapes: Compilation, warnings: list[str]) -> None:
        self._finding, self._prefixes, self._setting = found.finding, shapes.source.prefixes, shapes.setting
        self.answer = found.word
        """`yes`, `no` or `unknown`."""
        self.reason = found.reason
        self.witness = list(found.finding.witness.triples) if found.finding.witness else None
        """The graph that shows the answer, if one does. Its terms are written as in N-Triples."""
        self.warnings = warnings

    def to_dict(self) -> dict[str, Any]:
        """What `-f json` writes."""
        witness = self._finding.witness
        return {
            "answer": self.answer,
            "reason": self.reason,
            "semantics": self._setting.semantics.value,
            "mode": self._setting.mode.value,
            "partial": self._setting.partial,
            "witness": list(map(list, witness.triples)) if witness else None,
            "focus": witness.focus if witness else None,
            "failures": list(witness.failures) if witness else [],
            "bound": self._finding.bound if self.answer == "unknown" else None,
        }

    def to_graph(self) -> "rdflib.Graph | None":
        """The witness."""
        from ..runtime.reading.rdflib_graphs import as_graph

        return None if self.witness is None else as_graph(self.witness, {})

    def __str__(self) -> str:
        lines = [f"{self.answer}: {self.reason}"]
        if witness := self._finding.witness:
            triples = [f"{' '.join(map(self._prefixes.shorten, triple))} ." for triple in witness.triples]
            lines += _indented(triples or ["(no triples)"])
            lines += ["It fails because:", *_indented(list(witness.failures))] if witness.failures else []
        return "\n".join(map(printable, lines))

    def __repr__(self) -> str:
        return f"<Answer {self.answer}: {self.reason}>"

    def __bool__(self) -> bool:
        return self.answer == "yes"


def satisfiable(
    shapes: Sources,
    *,
    shape: Iterable[str] | None = None,
    timeout: float = TIMEOUT_SECONDS,
    **keywords: Unpack[ShapesKeywords],
) -> Answer:
    """Whether any graph meets the shapes. Given one `shape` or several: whether a node can conform to them all."""
    from ..runtime.jobs.analysis import answers  # clingo takes a while to import

    refuse_unknown("satisfiable", keywords, ShapesKeywords)
    _check_timeout(timeout)
    diagnostics = new_diagnostics(keywords)
    compilation = _compiled(shapes, keywords, diagnostics)
    if chosen := [answers.find_shape(compilation.source, name) for name in names("shape", shape)]:
        return Answer(answers.shapes_satisfiable(compilation, chosen, timeout), compilation, diagnostics.warnings)
    return Answer(answers.satisfiable(compilation, timeout), compilation, diagnostics.warnings)


def contains(
    first: Sources,
    second: Sources,
    shapes: "Sources | None" = None,
    *,
    timeout: float = TIMEOUT_SECONDS,
    **keywords: Unpack[SettingKeywords],
) -> Answer:
    """Whether all that `first` accepts, `second` accepts too. They are sets of shapes, or names among `shapes`."""
    from ..runtime.jobs.analysis import answers

    refuse_unknown("contains", keywords, SettingKeywords)
    _check_timeout(timeout)
    diagnostics = new_diagnostics(keywords)
    compiled = partial(_compiled, keywords=only(keywords, ShapesKeywords), diagnostics=diagnostics)
    if shapes is not None:
        if not isinstance(first, str) or not isinstance(second, str):
            raise ShaclcError("given shapes, first and second must be the names of two of them")
        compilation = compiled(shapes)
        one, other = (answers.find_shape(compilation.source, name) for name in names("shapes", [first, second]))
        return Answer(answers.shape_contains(compilation, one, other, timeout), compilation, diagnostics.warnings)
    older = compiled(first)
    is_the_same = isinstance(first, str) and first == second  # standard input can be read only once
    newer = older if is_the_same else compiled(second)
    if not newer.source.targets:
        name = second if isinstance(second, str) else "the second set of shapes"
        diagnostics.warn(f"{name} has no targets, so every graph is valid for it; -s compares two shapes")
    return Answer(answers.contains(older, newer, timeout), older, diagnostics.warnings)


def _check_timeout(timeout: float) -> None:
    """A question may have no end, so there must be a limit."""
    if checks.seconds("timeout", timeout) is None:
        raise checks.wrong_type("timeout", "a number of seconds", timeout)


def _compiled(shapes: Sources, keywords: ShapesKeywords, diagnostics: Diagnostics) -> Compilation:
    compilation = compile_files(shapes_request(shapes, keywords), diagnostics).compilation
    if compilation.source.skips_defects:
        raise ShaclcError("a proof needs every constraint, so it cannot go with skip_unsupported")
    if compilation.source.entailments:
        diagnostics.warn("sh:entailment is not applied here: the answer is about graphs with nothing left to infer")
    return compilation


def _indented(lines: list[str]) -> list[str]:
    more = [f"... and {len(lines) - _MOST_LINES} more"] if len(lines) > _MOST_LINES else []
    return [f"  {line}" for line in (*lines[:_MOST_LINES], *more)]
