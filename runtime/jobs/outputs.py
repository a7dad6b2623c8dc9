"""Reads what an emitted program has written, as the listing of a validation.

The output has the verdicts, the results and the assignment, but not the data. So there are no explanations.
"""

import json
import re
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias

from ...compiler.lowering.plan import Plan
from ...compiler.lowering.reporting.verdicts import Verdicts
from ...compiler.lowering.whole import ERROR, OUTPUTS
from ...compiler.passes.modify import unguarded
from ...compiler.rdf.terms import SH, XSD, Term, literal, triple_term
from ...compiler.rules.inputs import messages_in
from ...compiler.shapes.paths import SELF, Predicate
from ...compiler.shapes.schema import Schema
from ...compiler.support.errors import Location, ShaclcError
from ...compiler.support.records import record
from ..engines.decision import Outcome
from ..engines.memory.evaluator import MemoryEvaluator
from ..engines.memory.tables import Budget, MemoryGraph
from ..engines.protocol import Row
from ..explanations.tree import Tree
from ..explanations.wording import Wording
from ..options import ReportOptions
from ..reports.listing import Findings, Listing
from ..reports.origins import Origins
from ..reports.result import PARADOX, ResultBatch, ResultType, sections_of
from ..reports.targets import STATUSES
from ..sources.shapes import Compiled, with_explicit_targets
from ..support.lease import Lease

if TYPE_CHECKING:
    import clingo

    from ..explanations.explainer import Explainer

_Tables: TypeAlias = Mapping[str, Sequence[Row]]
_VERDICTS = ("valid", "invalid", "undecided")
_NO_CAUSES = "a program's output has no data to explain a result with; use validate"


@record
class _ReadOutcome(Outcome):
    values: Sequence[Row] = ()

    def assignment(self) -> list[Row]:
        return sorted(self.values)


class _ReadListing(Listing):
    """A listing whose results have no causes."""

    @property
    def explainer(self) -> "Explainer":
        raise ShaclcError(_NO_CAUSES)

    def with_options(self, **changes: Any) -> Listing:
        if changes.get("details"):
            raise ShaclcError(_NO_CAUSES)
        return _ReadListing(self.findings, super().with_options(**changes).options, self.origins, self.lease)

    def causes(self, batch: ResultBatch) -> list[tuple[Tree, ...]]:
        return [()] * len(batch)


def read_output(compiled: Compiled, path: Path, options: ReportOptions, warnings: Sequence[str]) -> Listing:
    """Read a folder of tables, or a file with what clingo printed, that a program of these shapes has given."""
    at = Location(str(path))
    try:
        found = _tables(path) if path.is_dir() else _answer(path.read_text("utf-8"), at)
    except (OSError, UnicodeError) as error:
        cause = f"{error.strerror}: {error.filename}" if isinstance(error, OSError) else "it is not UTF-8"
        raise ShaclcError(f"cannot read the output of the program: {cause}", at) from None
    tables: _Tables = found or dict.fromkeys(OUTPUTS, ())
    for message in (message for shape, message in tables["invalid"] if shape == ERROR):
        raise ShaclcError(message, at)
    reasons = [f"the program gave no verdict: {message}" for shape, message in tables["undecided"] if shape == ERROR]
    nodes: dict[tuple[str, Term], list[Term]] = defaultdict(list)
    for verdict in _VERDICTS:
        for shape, node in sorted(row for row in tables[verdict] if row[0] != ERROR):
            nodes[verdict, shape].append(node)
    listed = {shape for _, shape in nodes}
    named = sorted(listed.difference(compiled.compilation.plan.targets) & compiled.compilation.source.explicit.shapes)
    plan = (with_explicit_targets(compiled, named) if named else compiled).compilation.plan
    for shape in sorted(listed.difference(plan.targets)):
        raise _of_other_shapes(shape, at)
    tallies = {shape: _tally({each: len(nodes[each, shape]) for each in _VERDICTS}) for shape in plan.targets}
    statuses = {"inconsistent": not found, "undecided": tables["undecided"], "invalid": tables["invalid"]}
    findings = Findings(
        _outcome(plan, tables),
        next((status for status, reason in statuses.items() if reason), "valid"),
        tallies,
        lambda shape: nodes.get(("invalid", shape), ()),
        {},
        sections_of(_results(plan.schema, tables, at) if found else [_paradox(plan)]),
        [*warnings, *reasons],
        {},
    )
    return _ReadListing(findings, options, Origins(data_names=[str(path)], shapes_names=compiled.names), Lease())


def _tally(counts: Mapping[str, int]) -> dict[str, int]:
    return {"total": sum(counts.values()), **{status: counts.get(status, 0) for status in STATUSES}}


def _of_other_shapes(name: str, at: Location) -> ShaclcError:
    return ShaclcError(f"the output names {name}, so its program was compiled from other shapes or options", at)


def _outcome(plan: Plan, tables: _Tables) -> Outcome:
    evaluator, verdicts = MemoryEvaluator(MemoryGraph.of(()), Budget()), Verdicts(plan, searched=False)
    evaluator.put(plan.definitions[verdicts.relevant()], {(node,) for _, node, _ in tables["assignment"]})
    return _ReadOutcome(plan, evaluator, verdicts, None, ("program",), values=tables["assignment"])


def _paradox(plan: Plan) -> ResultBatch:
    """Return the result for a program without an answer. It is placed at a shape, as the output names no node."""
    shape = plan.schema.shapes[plan.obstacle.cycle[0]] if plan.obstacle else None
    if not shape:
        raise ShaclcError("the output has no answer, so its program was compiled from other shapes or options")
    message = "is in a paradox at some node, or another recursive shape is; validate tells where"
    return ResultBatch(ResultType(shape.name, shape, None, PARADOX, SELF, (), message), [shape.name], [""])


def _results(schema: Schema, tables: _Tables, at: Location) -> Iterator[ResultBatch]:
    """Yield the results by constraint. If a shape's failing targets have none, they fail it as a whole."""
    wording, bodies = Wording(schema), {rule.head: rule.body for rule in unguarded(schema)}
    owners = {each.rule: (shape, each) for shape in schema.shapes.values() for each in shape.constraints or ()}
    grouped: dict[tuple[Term, Term, Term, tuple[Term, ...]], list[tuple[Term, Term]]] = defaultdict(list)
    for focus, rule, value, path, detail, target in sorted(tables["result"]):
        grouped[target, rule, path, tuple(messages_in(detail))].append((focus, value))
    blamed = {target for target, rule, _, _ in grouped if rule not in owners or not owners[rule][1].tolerated}
    for target, node in sorted(row for row in tables["invalid"] if row[0] not in blamed):
        grouped[target, target, "", ()].append((node, node))
    for (target, rule, own_path, own_messages), rows in grouped.items():
        if target not in schema.shapes or (rule not in owners and rule != target):
            raise _of_other_shapes(rule, at)
        if rule == target:
            shape = schema.shapes[target]
            kind = ResultType(
                target, shape, None, SH.NodeConstraintComponent, SELF, (), f"does not conform to {shape.label}"
            )
        else:
            shape, constraint = owners[rule]
            route = Predicate(own_path) if own_path else shape.path
            messages = constraint.messages or own_messages or shape.messages
            plain = wording.failure(constraint, bodies[rule], route, None)
            kind = ResultType(
                target, shape.reporting(constraint), constraint, constraint.component, route, messages, plain
            )
        yield ResultBatch(kind, [focus for focus, _ in rows], [value for _, value in rows])


def _tables(folder: Path) -> _Tables:
    def rows(name: str) -> Iterator[Row]:
        file = folder / f"{name}.csv"
        for number, line in enumerate(file.read_bytes().decode().split("\n"), 1):
            if not line:
                continue
            if len(row := tuple(line.removesuffix("\r").split("\t"))) != len(OUTPUTS[name]):
                raise ShaclcError(
                    f"expected {len(OUTPUTS[name])} fields with tabs between them", Location(str(file), number)
                )
            yield row

    return {name: list(rows(name)) for name in OUTPUTS}


def _answer(text: str, at: Location) -> _Tables | None:
    """Read the last answer in clingo's output, as text or as JSON. Return None if there is provably no answer."""
    import clingo

    try:
        result, atoms = _json_answer(text) if text.lstrip().startswith("{") else _text_answer(text)
        if result == "UNSATISFIABLE":
            return None
        if result not in ("SATISFIABLE", "OPTIMUM FOUND") or atoms is None:
            raise ShaclcError("this is not the output of a run of clingo that has finished", at)
        tables: dict[str, list[Row]] = {name: [] for name in OUTPUTS}
        for symbol in (clingo.parse_term(each, logger=lambda *_: None) for each in atoms):
            if len(symbol.arguments) == len(OUTPUTS.get(symbol.name, ())) > 0:
                tables[symbol.name].append(tuple(map(_term, symbol.arguments)))
    except (ValueError, LookupError, TypeError, RuntimeError):
        raise ShaclcError("this is not the output of clingo", at) from None
    return tables


def _json_answer(text: str) -> tuple[str, Iterable[str] | None]:
    output = json.loads(text, strict=False)
    last = output["Call"][-1].get("Witnesses", [{}])[-1]
    is_cut_short = "Costs" in last and output["Result"] != "OPTIMUM FOUND"
    return "" if is_cut_short else output["Result"], last.get("Value")


def _text_answer(text: str) -> tuple[str, Iterable[str] | None]:
    answers = re.findall(r"^Answer: .*\n(.*)\n(Optimization:)?", text, re.MULTILINE)
    result = next(iter(re.findall(r"^(UNSATISFIABLE|SATISFIABLE|OPTIMUM FOUND)$", text, re.MULTILINE)), "")
    if not answers or (answers[-1][1] and result != "OPTIMUM FOUND"):
        return result, None
    return result, re.findall(r'(?:"(?:[^"\\]|\\.)*"|[^" ])+', answers[-1][0])


def _term(symbol: "clingo.Symbol") -> Term:
    """Return the text of an argument. ASP cannot build a text, so a program makes numbers and tuples for terms."""
    import clingo

    if symbol.type == clingo.SymbolType.Number:
        return literal(str(symbol.number), XSD.integer)
    return triple_term(*map(_term, symbol.arguments)) if symbol.type == clingo.SymbolType.Function else symbol.string
