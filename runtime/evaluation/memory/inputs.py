"""Supplies the input relations of a program from a graph in memory."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from itertools import groupby
from operator import itemgetter
from typing import assert_never

from ....compiler.rdf.terms import is_literal, split_literal, triple_term
from ....compiler.rules import inputs
from ...support.clock import on_time
from ..workspace import Row
from .graph import MemoryGraph


class Inputs:
    def __init__(self, graph: MemoryGraph) -> None:
        self._graph = graph

    def supply(self, source: inputs.Input, scope: Collection[Row], columns: Sequence[str]) -> set[Row]:
        """The input's rows, which must not be changed. A scope, if it has one, is not empty and has these columns."""
        assert not isinstance(source, inputs.Deferred)
        match source:
            case inputs.Edges(predicate):
                return self._graph.edges.get(predicate) or set()
            case inputs.Failing(test):
                from ....compiler.values.exact import holds

                return {row for row in scope if not holds(test, row[0])}
            case inputs.Triples():
                return set(self._graph)
            case inputs.Feedback() | inputs.Quads():
                return set()
            case inputs.OutOfOrder(order):
                from ....compiler.values.exact import in_order

                return {row for row in scope if not in_order(row[1], order, row[2])}
            case inputs.Languages():
                return {(*row, tag) for row in scope if is_literal(row[1]) and (tag := split_literal(row[1]).language)}
            case inputs.Quoting(predicate):
                return {(subject, triple_term(subject, predicate, value)) for subject, value in scope}
            case inputs.Signatures():
                return _signatures(scope)
            case inputs.Summary():
                from ....compiler.rules.summaries import summarize

                return set(summarize(source, scope))
            case inputs.Numbering():
                return set(_numbered(scope))
            case inputs.Filtered() | inputs.Computed() | inputs.Grouped() | inputs.Ranked() | inputs.Results():
                from ....compiler.rules.operators import apply
                from ..queries import running

                with running(source.origin) as now:
                    return set(apply(source, columns, on_time(scope), now))
            case _:
                assert_never(source)


def _signatures(rows: Collection[Row]) -> set[Row]:
    values = defaultdict(list)
    for node, path, value in rows:
        values[node].append(f"{path} {value}")
    return {(node, " ".join(sorted(own))) for node, own in values.items()}


def _numbered(pairs: Collection[Row]) -> Iterator[Row]:
    for node, rows in groupby(sorted(pairs), itemgetter(0)):
        for previous, (_, value) in enumerate(rows):
            yield node, str(previous), str(previous + 1), value
