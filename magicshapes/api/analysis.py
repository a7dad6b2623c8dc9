"""The functions that need shapes but no data: `inspect_shapes`, `satisfiable`, `contains` and `infer_shapes`."""

import json
from collections.abc import Callable, Iterable, Sequence
from dataclasses import field
from functools import cached_property, partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ..compiler.compilation import Compilation
from ..compiler.shapes.schema import Schema
from ..compiler.support.errors import Diagnostics, ShaclcError
from ..compiler.support.words import printable
from ..runtime.options import Text
from ..runtime.sources.shapes import Compiled, TargetChoice, compile_files
from ..runtime.support import checks
from .keywords import option, takes
from .options import (
    ReadingKeywords,
    SettingKeywords,
    ShapesKeywords,
    names,
)
from .requests import shapes_request, target_choice
from .sources import Sources, listed

if TYPE_CHECKING:
    import rdflib

    from ..runtime.jobs.analysis import answers
    from ..runtime.jobs.analysis.conflicts import Conflict

_MOST_LINES = 40
_HEADING = "Inferred by shaclc: these shapes hold on the output whenever the input conforms to its shapes."
_ASSUMPTION = "some shapes assume that no input node meets an sh:class only by way of rdfs:subClassOf"


class Inspection:
    """The result of `inspect_shapes`: how the shapes depend on each other, and what it takes to validate them."""

    def __init__(self, compilation: Compilation, warnings: list[str]) -> None:
        from ..compiler.analysis.inspection import inspect

        self._found = inspect(compilation)
        self.warnings = warnings

    def to_dict(self) -> dict[str, Any]:
        """Return what `shaclc inspect -f json` writes."""
        return dict(json.loads(self.render("json")))

    def render(self, format: str = "text") -> str:
        """Return the description as `text`, `json` or `dot`."""
        from ..compiler.analysis.inspection import FORMATS, render

        return render(self._found, checks.choice("format", format, FORMATS))

    def __str__(self) -> str:
        return self.render()


class InspectCall(ShapesKeywords):
    shapes: Sources = field(kw_only=False)


@takes(InspectCall)
def inspect_shapes(call: InspectCall) -> Inspection:
    """Describe the shapes, as `shaclc inspect` does."""
    diagnostics = Diagnostics(call.strict)
    return Inspection(_read(call.shapes, call, diagnostics, target_choice(call)).compilation, diagnostics.warnings)


class Answer:
    """The answer of `satisfiable` or `contains`. It is true if it is yes."""

    def __init__(
        self,
        found: "answers.Conclusion",
        shapes: Compilation,
        warnings: list[str],
        find_conflict: "Callable[[], Conflict] | None" = None,
    ) -> None:
        self._find_conflict = find_conflict
        self._finding, self._prefixes, self._setting = found.finding, shapes.source.prefixes, shapes.setting
        self._smtlib = found.smtlib
        self.answer = found.word
        """`yes`, `no` or `unknown`."""
        self.reason = found.reason
        self.witness = list(found.finding.witness.triples) if found.finding.witness else None
        """The graph that shows the answer, if one does. Its terms are written as in N-Triples."""
        self.warnings = warnings

    @cached_property
    def _conflict(self) -> "Conflict | None":
        """The constraints behind a no from `satisfiable`. They take further proofs, so are found only if shown."""
        return self._find_conflict() if self._find_conflict else None

    def to_dict(self) -> dict[str, Any]:
        """Return what the command writes with `-f json`."""
        witness, conflict = self._finding.witness, self._conflict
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
            **({"conflict": [each.to_dict() for each in conflict.constraints]} if conflict else {}),
        }

    def to_graph(self) -> "rdflib.Graph | None":
        """Return the graph that shows the answer, or None if there is none."""
        from ..runtime.reading.rdflib_graphs import as_graph

        return None if self.witness is None else as_graph(self.witness, {})

    def to_smtlib(self) -> str:
        """Return the problem as a script for an SMT solver, which is what `--smtlib` writes."""
        return self._smtlib()

    def __str__(self) -> str:
        lines = [f"{self.answer}: {self.reason}"]
        if witness := self._finding.witness:
            triples = [f"{' '.join(map(self._prefixes.shorten, triple))} ." for triple in witness.triples]
            lines += _indented(triples or ["(no triples)"])
            lines += ["It fails because:", *_indented(list(witness.failures))] if witness.failures else []
        if (conflict := self._conflict) and conflict.constraints:
            lines.append("These constraints conflict:" if conflict.is_minimal else "The conflict is among these:")
            lines += _indented([f"{each.at}: {each}" if each.at else str(each) for each in conflict.constraints])
        return "\n".join(map(printable, lines))

    def __repr__(self) -> str:
        return f"<Answer {self.answer}: {self.reason}>"

    def __bool__(self) -> bool:
        return self.answer == "yes"


class QuestionKeywords(SettingKeywords):
    """The options that `satisfiable` and `contains` share."""

    timeout: float = option(
        default=30, check=checks.time_limit, metavar="SECONDS", help="When to give up and answer unknown."
    )


class SatisfiableCall(QuestionKeywords, ShapesKeywords):
    shapes: Sources = field(kw_only=False)
    shape: Iterable[str] | None = option(
        default=None, check=names, metavar="NAME", help="Ask whether a node can conform to this shape."
    )


@takes(SatisfiableCall)
def satisfiable(call: SatisfiableCall) -> Answer:
    """Ask whether any graph meets the shapes. Given `shape`, one or several, ask if a node can conform to them all."""
    from ..runtime.jobs.analysis import answers  # clingo takes a while to import
    from ..runtime.jobs.analysis.conflicts import find_conflict

    diagnostics, timeout = Diagnostics(call.strict), call.timeout
    compiled = _read(call.shapes, call, diagnostics, target_choice(call))
    compilation = compiled.compilation
    if chosen := [answers.find_shape(compilation.source, name) for name in call.shape or ()]:
        found = answers.shapes_satisfiable(compilation, chosen, timeout)
    else:
        found = answers.satisfiable(compilation, timeout)
    conflict = partial(find_conflict, found.question, compiled.documents, timeout) if found.word == "no" else None
    return Answer(found, compilation, diagnostics.warnings, conflict)


class ContainsCall(QuestionKeywords):
    first: Sources = field(kw_only=False)
    second: Sources = field(kw_only=False)
    shapes: "Sources | None" = field(default=None, kw_only=False)


@takes(ContainsCall)
def contains(call: ContainsCall) -> Answer:
    """Ask whether `second` accepts all that `first` does. They are sets of shapes, or two names among `shapes`."""
    from ..runtime.jobs.analysis import answers

    first, second, timeout, diagnostics = call.first, call.second, call.timeout, Diagnostics(call.strict)
    read = partial(_read, keywords=call, diagnostics=diagnostics)
    if call.shapes is not None:
        if not isinstance(first, str) or not isinstance(second, str):
            raise ShaclcError("given shapes, first and second must be the names of two of them")
        compilation = read(call.shapes).compilation
        one, other = (answers.find_shape(compilation.source, name) for name in names("shapes", [first, second]) or ())
        return Answer(answers.shape_contains(compilation, one, other, timeout), compilation, diagnostics.warnings)
    older = read(first).compilation
    is_the_same = isinstance(first, str) and first == second  # standard input can be read only once
    newer = older if is_the_same else read(second).compilation
    if not newer.source.targets:
        name = second if isinstance(second, str) else "the second set of shapes"
        diagnostics.warn(f"{name} has no targets, so every graph is valid for it; -s compares two shapes")
    return Answer(answers.contains(older, newer, timeout), older, diagnostics.warnings)


def _read(
    shapes: Sources, keywords: SettingKeywords, diagnostics: Diagnostics, choice: TargetChoice | None = None
) -> Compiled:
    """Compile shapes to reason about, which needs all their constraints."""
    compiled = compile_files(shapes_request(shapes, keywords, choice), diagnostics)
    compilation = compiled.compilation
    if compilation.source.skips_defects:
        raise ShaclcError("a proof needs every constraint, so it cannot go with skip_unsupported")
    if compilation.source.entailments:
        diagnostics.warn("sh:entailment is not applied here: the answer is about graphs with nothing left to infer")
    return compiled


def _indented(lines: list[str]) -> list[str]:
    more = [f"... and {len(lines) - _MOST_LINES} more"] if len(lines) > _MOST_LINES else []
    return [f"  {line}" for line in (*lines[:_MOST_LINES], *more)]


class InferredShapes:
    """The result of `infer_shapes`: shapes that hold on every output of the queries."""

    def __init__(self, schema: Schema, remarks: Sequence[str], warnings: list[str]) -> None:
        self._schema, self._remarks = schema, remarks
        self.warnings = warnings

    def render(self, format: str = "turtle") -> str:
        """Return the shapes as SHACL in `turtle`, or in the `abstract` syntax."""
        from ..compiler.emitters import abstract
        from ..compiler.emitters.shacl import write_schema

        if checks.choice("format", format, ("turtle", "abstract")) == "turtle":
            return write_schema(self._schema, self._remarks)
        return "".join(f"# {remark}\n" for remark in self._remarks) + abstract.emit(self._schema)

    def to_graph(self) -> "rdflib.Graph":
        """Return the shapes as a SHACL graph."""
        import rdflib

        return rdflib.Graph().parse(data=self.render(), format="turtle")

    def __str__(self) -> str:
        return self.render()


class InferCall(ReadingKeywords):
    queries: Sources = field(kw_only=False)
    shapes: "Sources | None" = field(default=None, kw_only=False)
    subclasses: bool = option(default=False, check=checks.flag, help="Allow for rdfs:subClassOf triples in the input.")
    keep_redundant: bool = option(
        default=False, check=checks.flag, help="Also list the shapes that follow from the others."
    )


@takes(InferCall)
def infer_shapes(call: InferCall) -> InferredShapes:
    """Find shapes that hold on the output of CONSTRUCT queries if the input meets `shapes`, as `shaclc infer` does.

    Each query is a path or a `Text`, and reads the output of the one before.
    """
    from ..compiler.analysis.construct.infer import infer
    from ..compiler.analysis.construct.query import read_construct
    from ..runtime.reading.documents import read_text

    diagnostics, pipeline = Diagnostics(call.strict), []
    for query in listed("queries", call.queries):
        if not isinstance(query, Path | Text):
            raise checks.wrong_type("a query", "a path or a Text", query)
        pipeline.append(read_construct(str(query) if isinstance(query, Path) else query.name, read_text(query)))
    if not pipeline:
        raise ShaclcError("no query was given")
    given = Schema((), (), {})
    if call.shapes is not None:
        request = shapes_request(call.shapes, SettingKeywords(no_cache=True, **ReadingKeywords.pick(call.given())))
        given = compile_files(request, diagnostics).compilation.source
    inference = infer(given, pipeline, diagnostics, call.subclasses, call.keep_redundant)
    remarks = [_HEADING]
    if inference.assumes_direct_types:
        diagnostics.warn(f"{_ASSUMPTION}; --subclasses does without that")
        remarks.append(f"But {_ASSUMPTION}.")
    return InferredShapes(inference.schema, remarks, diagnostics.warnings)
