"""Turns checked text into the rows of a temporary table, from which the caller takes what it needs."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field

from .....compiler.emitters.sql.dialects import DUCKDB
from .....compiler.rdf.terms import Term
from .....compiler.support.records import record
from ....rdf.parsers.syntaxes import Syntax
from ....rdf.scopes import Scope
from .blank_nodes import IS_UNNUMBERED, labelled
from .checking import Checked
from .cursor import Cursor
from .splitting import lines_query, statements_query

STAGE = "data_piece"  # s, p, o and `unnumbered`; p is NULL in a triple that is not wanted


@record
class Selection:
    """Which triples of one file are wanted, and how its blank nodes are labelled."""

    has_graphs: bool
    graph: Term | None
    kept_prefix: str
    numbered_prefix: str

    @staticmethod
    def of(scope: Scope, syntax: Syntax, graph: Term | None) -> "Selection":
        chosen = graph if syntax.has_graphs else None
        return Selection(syntax.has_graphs, chosen, scope.kept_prefix, scope.numbered_prefix)


@dataclass(slots=True)
class Staged:
    """What the table holds. The counts are of wanted triples, by predicate."""

    counts: Counter[Term] = field(default_factory=Counter)
    unnumbered: Counter[Term] = field(default_factory=Counter)  # those with a blank node that needs a number
    has_labels: bool = False  # whether any triple has one, wanted or not
    has_graph: bool = False


class Stager:
    def __init__(self, cursor: Cursor, predicates: frozenset[Term] | None) -> None:
        self._cursor = cursor
        self._predicate = "p"
        if predicates is not None:
            # The cast shrinks a predicate to a byte or two. It is slow to fail, so the table is asked first.
            listed = ", ".join(map(DUCKDB.text, ["", *predicates]))
            cursor.run(
                f"CREATE TEMP TYPE data_predicate AS ENUM ({listed});"
                f"CREATE TEMP TABLE data_wanted AS SELECT unnest([{listed}])"
            )
            self._predicate = "CASE WHEN p IN (FROM data_wanted) THEN p::data_predicate END"

    def stage(self, checked: Checked, selection: Selection) -> Iterator[Staged]:
        """Fill the table up to twice. Only the first filling can have blank nodes that need numbers."""
        if checked.lines:
            yield self._fill(lines_query(selection.has_graphs, checked.is_canonical), checked.lines, selection)
        if checked.statements:
            yield self._fill(statements_query(checked.namespaces), checked.statements, selection)

    def _fill(self, query: str, text: bytes, selection: Selection) -> Staged:
        prefixes = selection.kept_prefix, selection.numbered_prefix
        predicate, in_graph = self._predicate, "false"
        if selection.graph:
            in_graph = f"g = {DUCKDB.text(selection.graph)}"
            predicate = f"CASE WHEN {in_graph} THEN {predicate} END"
        subject, value, unnumbered = "s", "o", "false"
        if b"_" in text and b"_:" in text:  # the first search is by far the faster
            subject, value, unnumbered = labelled("s", *prefixes), labelled("o", *prefixes), IS_UNNUMBERED
        terms = f"SELECT {subject} AS s, {predicate} AS p, {value} AS o, {in_graph} AS in_graph FROM ({query})"
        rows = f"SELECT *, {unnumbered} AS unnumbered FROM ({terms})"
        self._cursor.run_on_text(
            f"CREATE OR REPLACE TEMP TABLE {STAGE} AS FROM ({rows}) WHERE p IS NOT NULL OR unnumbered OR in_graph", text
        )
        staged = Staged(has_graph=not selection.graph)
        summary = f"SELECT p, unnumbered, count(*), bool_or(in_graph) FROM {STAGE} GROUP BY ALL"
        for name, unnumbered, count, has_graph in self._cursor.run(summary):
            staged.has_graph |= bool(has_graph)
            staged.has_labels |= unnumbered
            if name is not None:
                (staged.unnumbered if unnumbered else staged.counts)[name] = count
        return staged
