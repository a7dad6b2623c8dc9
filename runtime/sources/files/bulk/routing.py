"""Splits checked text into triples and sends each to its table, all in one statement."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field

from .....compiler.emitters.sql.dialects import DUCKDB
from .....compiler.rdf.terms import Term
from .....compiler.support.records import record
from ....database.cursor import Cursor
from ....rdf.parsers.syntaxes import Syntax
from ....rdf.scopes import Scope
from ..tables import insertions
from .blank_nodes import IS_UNNUMBERED, labelled, labels_query
from .checking import Checked
from .splitting import Splitting, of_lines, of_statements, usual_indent

_REST = 0  # the k of a wanted predicate that has no table of its own
_ROUTES = "SELECT unnest(string_split($2, chr(10))) AS verb, unnest(string_split($3, ','))::UTINYINT AS k"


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
class Routed:
    counts: Counter[Term] = field(default_factory=Counter)  # of the wanted triples whose predicate has no table
    has_labels: bool = False  # whether any triple, wanted or not, has a blank node that needs a number
    has_graph: bool = False


@record
class Router:
    """Fills the predicates' own tables, and `data_rest`, `data_unnumbered` and `data_labels`."""

    cursor: Cursor
    predicates: frozenset[Term] | None  # those that are wanted; None for all
    own: Mapping[Term, str]

    def store(self, checked: Checked, selection: Selection, piece: int) -> Routed:
        routed = Routed()
        if checked.lines:
            self._store(of_lines(selection.has_graphs, checked.is_canonical), checked.lines, selection, piece, routed)
        if checked.statements:
            splitting = of_statements(checked.namespaces, usual_indent(checked.statements))
            self._store(splitting, checked.statements, selection, piece, routed)
        return routed

    def _store(self, splitting: Splitting, text: bytes, selection: Selection, piece: int, routed: Routed) -> None:
        has_blanks = b"_" in text and text.rfind(b"_:") >= 0  # both are quicker than a forward search for two bytes
        rows = self._rows(splitting, selection, has_blanks)
        numbered = "(FROM piece WHERE NOT unnumbered)" if has_blanks else "piece"
        triples = f"SELECT s, {splitting.predicate}, o"
        parts = [
            f"piece AS MATERIALIZED ({rows})",
            *insertions(numbered, self.own.values()),
            f"rest AS (INSERT INTO data_rest {triples} FROM {numbered} WHERE k = {_REST})",
        ]
        if has_blanks:
            parts += [
                f"waiting AS (INSERT INTO data_unnumbered {triples} FROM piece WHERE unnumbered AND k IS NOT NULL)",
                f"labels AS (INSERT INTO data_labels {labels_query('piece', piece)})",
            ]
        groups = "SELECT verb, k, count(*) AS n, bool_or(unnumbered) AS labels, bool_or(in_graph) AS graph FROM piece"
        telling = f"verb IS NOT NULL OR unnumbered{' OR in_graph' if selection.graph else ''}"
        # DuckDB takes the first value of a statement that inserts for a count of rows, so it must be a number.
        summary = f"SELECT n, {splitting.predicate}, k, labels, graph FROM ({groups} WHERE {telling} GROUP BY verb, k)"
        statement = f"WITH {', '.join(parts)} {summary}"
        routed.has_graph |= not selection.graph
        for count, predicate, k, has_labels, has_graph in self.cursor.run(statement, text, *self._routes(splitting)):
            routed.has_labels |= has_labels
            routed.has_graph |= bool(has_graph)
            if k == _REST:
                routed.counts[predicate] += count

    def _rows(self, splitting: Splitting, selection: Selection, has_blanks: bool) -> str:
        """The column k is NULL in a triple that is not wanted. `verb` is NULL where k says all that is needed."""
        source, k, in_graph = splitting.verbs, "k" if self.predicates is not None else f"coalesce(k, {_REST})", "true"
        s, o, unnumbered, place = "s", "o", "false", ""
        if has_blanks:
            source = f"SELECT *, row_number() OVER () AS place FROM ({source})"
            s, o = (labelled(term, selection.kept_prefix, selection.numbered_prefix) for term in (s, o))
            unnumbered, place = IS_UNNUMBERED, ", place"
        if selection.graph:
            in_graph = f"g = {DUCKDB.text(selection.graph)}"
            k = f"CASE WHEN {in_graph} THEN {k} END"
        needs_all = self.predicates is None or has_blanks or selection.graph
        joined = f"FROM ({source}) {'LEFT ' if needs_all else ''}JOIN ({_ROUTES}) USING (verb)"
        columns = f"{s} AS s, verb, {k} AS k, {o} AS o, {in_graph} AS in_graph{place}"
        terms = f"SELECT {columns} FROM ({splitting.objects(joined)})"
        verb = f"CASE WHEN k = {_REST} OR unnumbered THEN verb END"
        return f"SELECT * REPLACE ({verb} AS verb) FROM (SELECT *, {unnumbered} AS unnumbered FROM ({terms}))"

    def _routes(self, splitting: Splitting) -> tuple[str, str]:
        """The parameters of `_ROUTES`."""
        numbers = dict.fromkeys(self.predicates or (), str(_REST)) | {p: str(k) for k, p in enumerate(self.own, 1)}
        routes = {"": str(_REST)} | {verb: k for p, k in numbers.items() for verb in splitting.spellings(p)}
        return "\n".join(routes), ",".join(routes.values())
