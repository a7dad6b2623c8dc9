"""Splits checked text into triples and sends each to its table, all in one statement."""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field

from ....compiler.emitters.sql.clauses import DUCKDB
from ....compiler.rdf.terms import Term
from ....compiler.support.records import record
from ...engines.duckdb.cursor import Cursor
from ..scopes import Scope
from ..syntaxes import Syntax
from .checking import Checked
from .splitting import IS_UNNUMBERED, Splitting, labelled, labels_query, of_lines, of_statements, usual_indent
from .storage import insertions

_REST = 0  # the k of a wanted predicate that has no table of its own
_ROUTES = "SELECT unnest(string_split($2, chr(10))) AS verb, unnest(string_split($3, ','))::UTINYINT AS k"


@record
class Selection:
    """Says which graphs of one file are wanted, and how its blank nodes are labelled."""

    has_graphs: bool
    graphs: tuple[Term, ...]  # none for all
    kept_prefix: str
    numbered_prefix: str

    @staticmethod
    def of(scope: Scope, syntax: Syntax, graphs: tuple[Term, ...]) -> "Selection":
        chosen = graphs if syntax.has_graphs else ()
        return Selection(syntax.has_graphs, chosen, scope.kept_prefix, scope.numbered_prefix)


@dataclass(slots=True)
class Routed:
    """Says what a piece turned out to hold, once it is stored."""

    counts: Counter[Term] = field(default_factory=Counter)  # of the wanted triples whose predicate has no table
    has_labels: bool = False  # whether any triple, wanted or not, has a blank node that needs a number
    graphs: set[Term] = field(default_factory=set)  # those of the chosen ones that have a triple


@record
class Router:
    """Fills the predicates' own tables, and `data_rest`, `data_unnumbered` and `data_labels`."""

    cursor: Cursor
    predicates: frozenset[Term] | None  # those that are wanted; None for all
    own: Mapping[Term, str]

    def store(self, checked: Checked, selection: Selection, piece: int) -> Routed:
        """Insert the wanted triples of a piece. `piece` is its number, by which blank nodes are put in order."""
        routed = Routed()
        for text, splitting in _parts(checked, selection):
            has_blanks = b"_" in text and text.rfind(b"_:") >= 0  # both are quicker than a forward search for two bytes
            statement = _Statement(splitting, selection, has_blanks, wants_all=self.predicates is None)
            tallies = self.cursor.run(statement.text(self.own.values(), piece), text, *self._routes(splitting))
            for count, predicate, k, has_labels, graph in tallies:
                routed.has_labels |= has_labels
                if graph:
                    routed.graphs.add(graph)
                if k == _REST:
                    routed.counts[predicate] += count
        return routed

    def _routes(self, splitting: Splitting) -> tuple[str, str]:
        """Return the two parameters of `_ROUTES`: each verb that is wanted or has a table, and the k of each."""
        numbers = dict.fromkeys(self.predicates or (), _REST) | {p: k for k, p in enumerate(self.own, 1)}
        routes = {"": _REST}  # matches no verb, and keeps the lists from being empty
        routes |= {verb: k for predicate, k in numbers.items() for verb in splitting.spellings(predicate)}
        return "\n".join(routes), ",".join(map(str, routes.values()))


def _parts(checked: Checked, selection: Selection) -> Iterator[tuple[bytes, Splitting]]:
    if checked.lines:
        yield checked.lines, of_lines(selection.has_graphs, checked.is_canonical)
    if checked.statements:
        yield checked.statements, of_statements(checked.namespaces, usual_indent(checked.statements))


@record
class _Statement:
    """Splits a text once, into the table `piece`, and then inserts from that and tallies it.

    Beside s and o, `piece` has these columns:

    - k: the place of the predicate's own table from 1, or `_REST`, or NULL for a triple that is not wanted;
    - verb: the predicate as it is written, or NULL where k says all that is needed;
    - graph: the name of its graph if that was chosen, or else NULL;
    - unnumbered: whether it has a blank node that waits for a number;
    - place: its place in the text, only if that has blank nodes.
    """

    splitting: Splitting
    selection: Selection
    has_blanks: bool
    wants_all: bool

    def text(self, own_tables: Iterable[str], piece: int) -> str:
        parts = [f"piece AS MATERIALIZED ({self._piece()})", *self._insertions(own_tables, piece)]
        return f"WITH {', '.join(parts)} {self._tallies()}"

    def _piece(self) -> str:
        unnumbered = IS_UNNUMBERED if self.has_blanks else "false"
        triples = f"SELECT *, {unnumbered} AS unnumbered FROM ({self._triples()})"
        return f"SELECT * REPLACE (CASE WHEN k = {_REST} OR unnumbered THEN verb END AS verb) FROM ({triples})"

    def _triples(self) -> str:
        selection = self.selection
        s, o, place = "s", "o", ""
        if self.has_blanks:
            s, o = (labelled(term, selection.kept_prefix, selection.numbered_prefix) for term in (s, o))
            place = ", place"
        k, graph = f"coalesce(k, {_REST})" if self.wants_all else "k", "NULL"
        if selection.graphs:
            is_chosen = f"g IN ({', '.join(map(DUCKDB.text, selection.graphs))})"
            k, graph = (f"CASE WHEN {is_chosen} THEN {column} END" for column in (k, "g"))
        columns = f"{s} AS s, verb, {k} AS k, {o} AS o, {graph} AS graph{place}"
        return f"SELECT {columns} FROM ({self.splitting.objects(self._routed_verbs())})"

    def _routed_verbs(self) -> str:
        """Return a query that gives each verb its k, and drops the triples that are not wanted.

        Those stay if they may bear on the numbers of blank nodes, or show that a chosen graph is there.
        """
        verbs = self.splitting.verbs
        if self.has_blanks:
            verbs = f"SELECT *, row_number() OVER () AS place FROM ({verbs})"
        join = "LEFT JOIN" if self.wants_all or self.has_blanks or self.selection.graphs else "JOIN"
        return f"FROM ({verbs}) {join} ({_ROUTES}) USING (verb)"

    def _insertions(self, own_tables: Iterable[str], piece: int) -> Iterator[str]:
        ready = "(FROM piece WHERE NOT unnumbered)" if self.has_blanks else "piece"
        triples = f"SELECT s, {self.splitting.predicate}, o"
        yield from insertions(ready, own_tables)
        yield f"rest AS (INSERT INTO data_rest {triples} FROM {ready} WHERE k = {_REST})"
        if self.has_blanks:
            yield f"waiting AS (INSERT INTO data_unnumbered {triples} FROM piece WHERE unnumbered AND k IS NOT NULL)"
            yield f"labels AS (INSERT INTO data_labels {labels_query('piece', piece)})"

    def _tallies(self) -> str:
        """Return the query for the counts in `Routed`.

        DuckDB takes its first value for a count of rows, so that must be a number.
        """
        groups = "SELECT verb, k, count(*) AS n, bool_or(unnumbered) AS labels, graph FROM piece"
        matters = "verb IS NOT NULL OR unnumbered" + (" OR graph IS NOT NULL" if self.selection.graphs else "")
        predicate = self.splitting.predicate
        return f"SELECT n, {predicate}, k, labels, graph FROM ({groups} WHERE {matters} GROUP BY verb, k, graph)"
