"""Supplies the input relations of a program."""

from collections.abc import Callable, Sequence
from typing import assert_never

from ....compiler.emitters.sql.queries import Table
from ....compiler.rules import inputs
from ....compiler.rules.ir import Relation
from ...database.protocol import Database, Graph


class Inputs:
    def __init__(self, database: Database, graph: Graph, table_name: Callable[[str], str]) -> None:
        self._database = database
        self._graph = graph
        self._table_name = table_name

    def supply(self, relation: Relation, scope: Table | None) -> Table:
        source, columns, name = relation.input, relation.columns, self._table_name(relation.name)
        assert source and not isinstance(source, inputs.Deferred)
        match source:
            case inputs.Edges(predicate):
                return _graph_table(self._graph.edges.get(predicate), columns, self._graph.sizes.get(predicate))
            case inputs.Triples():
                return _graph_table(self._graph.triples or self._loaded_triples(), columns)
            case inputs.Feedback() | inputs.Quads():
                return Table.empty(columns)
        assert scope
        if scope.size == 0:
            return Table.empty(columns)
        match source:
            case inputs.Failing() | inputs.OutOfOrder():
                size = self._database.store_failing(name, scope, source)
                return Table(f"(SELECT {', '.join(columns)} FROM {name})", columns, size, True)
            case inputs.Languages():
                tag = """substr(split_part(value, '"', -1), 2)"""
                is_tagged = """value LIKE '"%' AND value NOT LIKE '%"' AND value NOT LIKE '%>'"""
                query = f"SELECT DISTINCT node, value, {tag} AS tag FROM {scope.text} AS scope WHERE {is_tagged}"
                return Table(name, columns, self._database.store(name, query), True)
            case inputs.Quoting(predicate):
                quoted = f"concat_ws(' ', '<<(', s, {self._database.dialect.text(predicate)}, o, ')>>')"
                return Table(f"(SELECT s, {quoted} AS o FROM {scope.text} AS scope)", columns)
            case inputs.Signatures():
                signature = self._database.dialect.sorted_text("concat_ws(' ', path, value)")
                query = f"SELECT node, {signature} AS signature FROM {scope.text} AS scope GROUP BY node"
                return Table(name, columns, self._database.store(name, query), True)
            case inputs.Summary():
                from .summaries import store_summary

                return Table(name, columns, store_summary(self._database, name, scope, source), True)
            case inputs.Numbering():
                pairs = f"SELECT DISTINCT node, value FROM {scope.text} AS scope"
                ranked = f"SELECT *, row_number() OVER (PARTITION BY node ORDER BY value) AS n FROM ({pairs}) AS pairs"
                places = "CAST(n - 1 AS STRING) AS previous, CAST(n AS STRING) AS place"
                return Table(f"(SELECT node, {places}, value FROM ({ranked}) AS ranked)", columns, distinct=True)
            case inputs.Filtered() | inputs.Computed() | inputs.Grouped() | inputs.Ranked() | inputs.Results():
                from ..queries import running

                with running(source.origin) as now:
                    size = self._database.store_applied(name, scope, source, now)
                own = zip(source.columns(scope.columns), columns, strict=True)
                return Table(
                    f"(SELECT {', '.join(f'{old} AS {new}' for old, new in own)} FROM {name})", columns, size, True
                )
            case _:
                assert_never(source)

    def _loaded_triples(self) -> str | None:
        """Where only some predicates were wanted. A rule with a variable predicate still asks which triples are new."""
        text = self._database.dialect.text
        parts = [f"SELECT s, {text(name)} AS p, o FROM {table} AS t" for name, table in self._graph.edges.items()]
        return f"({' UNION ALL '.join(parts)})" if parts else None

    def listed(self, relation: Relation, rows: Sequence[Sequence[str]]) -> Table:
        """A table of distinct rows."""
        if not rows:
            return Table.empty(relation.columns)
        name = self._table_name(relation.name)
        self._database.put(name, relation.columns, rows)
        return Table(name, relation.columns, len(rows), True)


def _graph_table(text: str | None, columns: tuple[str, ...], rows: int | None = None) -> Table:
    return Table(text, columns, at_most=rows) if text else Table.empty(columns)
