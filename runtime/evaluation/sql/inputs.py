"""Supplies the input relations of a program."""

from collections.abc import Sequence
from functools import cached_property
from typing import TYPE_CHECKING, assert_never

from ....compiler.emitters.sql.queries import Table
from ....compiler.rules import inputs
from ....compiler.rules.ir import Relation
from ...database.protocol import Database, Graph

if TYPE_CHECKING:
    from ..sparql import SparqlGraph


class Inputs:
    def __init__(self, database: Database, graph: Graph) -> None:
        self._database = database
        self._graph = graph
        # The value, path and messages of each result of a SPARQL constraint, by its key in the Solutions relation.
        self.solutions: dict[str, tuple[str, str, str]] = {}

    @cached_property
    def _sparql(self) -> "SparqlGraph":
        from ..sparql import SparqlGraph

        return SparqlGraph(self._database, self._graph)

    def supply(self, relation: Relation, scope: Table | None) -> Table:
        source, columns = relation.input, relation.columns
        assert source
        match source:
            case inputs.Edges(predicate):
                return _graph_table(self._graph.edges.get(predicate), columns)
            case inputs.Triples():
                assert self._graph.triples, "only some predicates were loaded"
                return Table(self._graph.triples, columns)
            case inputs.Selection(target):
                return self.listed(relation, [(node,) for node in dict.fromkeys(self._sparql.select(target))])
            case inputs.Feedback():
                return Table.empty(columns)
        assert scope
        if scope.size == 0:
            return Table.empty(columns)
        match source:
            case inputs.Failing() | inputs.OutOfOrder():
                size = self._database.store_failing(relation.name, scope, source)
                return Table(f"(SELECT {', '.join(columns)} FROM {relation.name})", columns, size, True)
            case inputs.Languages():
                tag = """regexp_extract(value, '"@([a-zA-Z0-9-]+)$', 1)"""
                tagged = f"SELECT node, value, {tag} AS tag FROM {scope.text} AS scope"
                query = f"SELECT DISTINCT * FROM ({tagged}) AS tagged WHERE tag <> ''"
                return Table(relation.name, columns, self._database.store(relation.name, query), True)
            case inputs.Numbering():
                pairs = f"SELECT DISTINCT node, value FROM {scope.text} AS scope"
                ranked = f"SELECT *, row_number() OVER (PARTITION BY node ORDER BY value) AS n FROM ({pairs}) AS pairs"
                places = "CAST(n - 1 AS STRING) AS previous, CAST(n AS STRING) AS place"
                return Table(f"(SELECT node, {places}, value FROM ({ranked}) AS ranked)", columns, distinct=True)
            case inputs.Solutions(test):
                nodes = self._database.fetch(f"SELECT DISTINCT node FROM {scope.text} AS scope ORDER BY node")
                offences = self._sparql.offences(test, [node for (node,) in nodes]) if nodes else []
                return self.listed(relation, [(offence[0], self._key(offence[1:])) for offence in sorted(offences)])
            case _:
                assert_never(source)

    def _key(self, solution: tuple[str, str, str]) -> str:
        key = f"#{len(self.solutions):09}"  # unlike any term or language tag
        self.solutions[key] = solution
        return key

    def listed(self, relation: Relation, rows: Sequence[Sequence[str]]) -> Table:
        """A table of distinct rows."""
        if not rows:
            return Table.empty(relation.columns)
        self._database.put(relation.name, relation.columns, rows)
        return Table(relation.name, relation.columns, len(rows), True)


def _graph_table(text: str | None, columns: tuple[str, ...]) -> Table:
    return Table(text, columns) if text else Table.empty(columns)
