"""The results that report paradoxes."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import groupby
from operator import itemgetter

from ...compiler.rdf.terms import SH, Term
from ...compiler.shapes.paths import SELF
from ...compiler.shapes.schema import Schema
from ..evaluation.search.driver import Searched, ShapeAtom
from .result import PARADOX, ResultBatch, ResultType

REMEDY = "remove or change a triple on this cycle, or a negation in the shapes"

_LONGEST_CYCLE_SHOWN = 6


def paradox_results(schema: Schema, searched: Searched) -> Iterator[ResultBatch]:
    """One result for each paradox, at a target if one is on its cycle, and one for each other target that needs it."""

    def results(name: Term, nodes: Sequence[Term], message: str) -> ResultBatch:
        shape = replace(schema.shapes[name], severity=SH.Violation)
        return ResultBatch(ResultType(name, shape, None, PARADOX, SELF, (), message), nodes, [""] * len(nodes))

    named = set()
    for cycle in searched.cycles:
        first = next((place for place, atom in enumerate(cycle) if atom in searched.inconsistent), 0)
        name, node = start = cycle[first]
        named.add(start)
        route = _route(schema, cycle[first:] + cycle[:first])
        yield results(name, [node], f"is in a paradox: it conforms only if it does not, by way of {route}; {REMEDY}")
    for name, targets in groupby(sorted(searched.inconsistent - named), itemgetter(0)):
        yield results(name, [node for _, node in targets], "depends on a paradox, and can be checked once that is gone")


def _route(schema: Schema, cycle: Sequence[ShapeAtom]) -> str:
    shown = cycle[:_LONGEST_CYCLE_SHOWN]
    steps = [f"{schema.shapes[name].label}({schema.prefixes.shorten(node)})" for name, node in shown]
    if len(cycle) > len(shown):
        steps.append(f"({len(cycle) - len(shown)} more)")
    return " -> ".join([*steps, steps[0]])
