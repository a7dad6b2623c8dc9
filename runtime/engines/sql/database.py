"""Defines what the SQL evaluator needs of a database, and makes the graphs that one holds."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager
from dataclasses import field, replace
from itertools import count, islice
from pathlib import Path
from typing import TYPE_CHECKING, Any, Protocol

from ....compiler.rdf.terms import Term, Triple
from ....compiler.rules.inputs import Operator
from ....compiler.support.records import record

if TYPE_CHECKING:  # a run in memory needs `Graph`, but no SQL
    from ....compiler.emitters.sql.clauses import Dialect, Shared, Table
    from ....compiler.emitters.sql.propagation import Propagation
    from ....compiler.rules.batching import Check
    from ...support.parallel import Job

SMALL_GRAPH = 20_000
_TRIPLES_AT_ONCE = 1 << 17
_FEW_PREDICATES = 8  # so many are as well read one by one


class Database(Protocol):
    """A SQL database that holds a graph and the relations: DuckDB or Spark.

    A method that stores rows in `table` replaces any table of that name.
    """

    name: str
    dialect: Dialect

    @property
    def most_rows_in_python(self) -> int:
        """The number of rows that may be fetched and worked on at once."""

    def prepare(self, graph: Graph) -> None:
        """Get ready for queries on this graph."""

    def limiting_spill(self, graph: Graph) -> AbstractContextManager[object]:
        """Cap the temporary files while a user's query runs, since it could otherwise fill the disk."""

    def store(self, table: str, query: str) -> int:
        """Keep the query's rows, and count them."""

    def side_by_side(self, jobs: Sequence[Job]) -> None:
        """Do the jobs, several at a time if that pays. A job reads no table of another, unless it needs that one."""

    def append(self, table: str, query: str) -> None:
        """Add the query's rows to a table that was stored."""

    def should_finish_in_memory(self, rounds: int, rows: Callable[[], int]) -> bool:
        """Return true if a recursion that is not done after these rounds is better finished in Python.

        `rows` counts the rows that would have to be fetched.
        """

    def store_failing(self, table: str, scope: Table, check: Check) -> int:
        """Keep the distinct rows of the scope that fail the check, and count them."""

    def store_applied(self, table: str, scope: Table, operator: Operator, now: Term) -> int:
        """Keep the rows that the operator makes of the scope's, and count them. The table may have further columns."""

    def propagate(self, table: str, propagation: Propagation) -> None:
        """Keep the states that the propagation reaches, each once. Those of rules that count may be left out."""

    def put(self, table: str, columns: Sequence[str], rows: Sequence[Sequence[str]], integers: int = 0) -> None:
        """Keep rows of text. The first `integers` columns hold numerals, and are kept as numbers."""

    def fetch(self, query: str) -> list[tuple[Any, ...]]:
        """Run a statement, and return all its rows."""

    def batches(self, query: str) -> Iterator[Sequence[tuple[Any, ...]]]:
        """Yield the rows of `fetch`, in their order, in pieces that are small enough to hold."""

    def export(self, query: str, path: Path) -> None:
        """Write the rows as lines with tabs between the fields, and nothing quoted."""


@record
class Graph:
    """A data graph inside a database. Each text can follow FROM. Triples may repeat."""

    edges: Mapping[Term, str]  # the columns s and o, for each wanted predicate that occurs
    triples: str | None  # the columns s, p and o, if every predicate was wanted
    size: int | None = None  # the number of triples, if it is known
    sizes: Mapping[Term, int] = field(default_factory=dict)  # the same for each of the edges
    # For some predicates, a table that has their edges among those of others, and their tag there.
    shared: Mapping[Term, tuple[Shared, int]] = field(default_factory=dict)

    @property
    def has_few_triples(self) -> bool:
        """True if the graph is so small that planning a query takes longer than running it, however poor the plan."""
        return self.size is not None and self.size < SMALL_GRAPH


def graph_of_triples(database: Database, table: str, triples: Collection[Triple]) -> Graph:
    """Store the triples as a table, and return the graph that it holds."""
    ordered = iter(sorted(triples, key=lambda triple: triple[1]))
    database.put(table, ("s", "p", "o"), list(islice(ordered, _TRIPLES_AT_ONCE)))
    while more := list(islice(ordered, _TRIPLES_AT_ONCE)):
        database.put(f"{table}_more", ("s", "p", "o"), more)
        database.append(table, f"SELECT * FROM {table}_more")
    return graph_of_table(database, table, {predicate for _, predicate, _ in triples}, len(triples))


def graph_of_table(database: Database, table: str, predicates: Iterable[Term], size: int) -> Graph:
    """Return the graph that a table with the columns s, p and o holds."""
    edges = {p: f"(SELECT s, o FROM {table} WHERE p = {database.dialect.text(p)})" for p in predicates}
    if len(edges) <= _FEW_PREDICATES:
        return Graph(edges, table, size)
    database.put(f"{table}_tags", ("tag", "p"), [(str(tag), p) for tag, p in enumerate(edges)], 1)
    tagged = f"(SELECT tag, s AS c0, o AS c1 FROM {table} JOIN {table}_tags USING (p))"
    return Graph(edges, table, size, shared=sharing(tagged, dict(zip(edges, count()))))


def sharing(text: str, tags: Mapping[Term, int]) -> dict[Term, tuple[Shared, int]]:
    """Return `Graph.shared` for a table with the columns tag, c0 and c1, given the tag of each predicate."""
    from ....compiler.emitters.sql.clauses import Shared

    shared = Shared(text, max(tags.values(), default=0) + 1)
    return {predicate: (shared, tag) for predicate, tag in tags.items()}


def triples_of(database: Database, graph: Graph) -> list[Triple]:
    """Fetch the whole graph. Triples may repeat."""
    if graph.triples:
        return database.fetch(f"SELECT s, p, o FROM {graph.triples} AS t")
    return [(s, p, o) for p, table in graph.edges.items() for s, o in database.fetch(f"SELECT s, o FROM {table} AS t")]


def union(graphs: Sequence[Graph]) -> Graph:
    """Return a view of the triples of all the graphs."""
    if len(graphs) == 1:
        return graphs[0]
    predicates = dict.fromkeys(predicate for graph in graphs for predicate in graph.edges)
    edges = {p: _all_of([graph.edges[p] for graph in graphs if p in graph.edges], "s, o") for p in predicates}
    triples = [graph.triples for graph in graphs if graph.triples]
    sizes = [graph.size for graph in graphs if graph.size is not None]
    uncounted = {predicate for graph in graphs for predicate in graph.edges if predicate not in graph.sizes}
    return Graph(
        edges,
        _all_of(triples, "s, p, o") if len(triples) == len(graphs) else None,
        sum(sizes) if len(sizes) == len(graphs) else None,
        {p: sum(graph.sizes.get(p, 0) for graph in graphs) for p in predicates if p not in uncounted},
        _shared_by_all(graphs),
    )


def _shared_by_all(graphs: Sequence[Graph]) -> dict[Term, tuple[Shared, int]]:
    """Return `Graph.shared` for the union of the graphs."""
    homes: dict[Term, list[tuple[Shared, int]]] = defaultdict(list)
    for graph in graphs:
        for predicate, home in graph.shared.items():
            homes[predicate].append(home)
    holders = Counter(predicate for graph in graphs for predicate in graph.edges)
    shared = {predicate: own[0] for predicate, own in homes.items() if holders[predicate] == 1}
    spread = [predicate for predicate, own in homes.items() if holders[predicate] == len(own) > 1]
    if len(spread) <= _FEW_PREDICATES:
        return shared
    renamings = defaultdict(list)
    for new, predicate in enumerate(spread):
        for table, old in homes[predicate]:
            renamings[table.text].append(f"({old}, {new})")
    parts = (
        f"SELECT renamed AS tag, c0, c1 FROM {text} AS t JOIN (VALUES {', '.join(rows)}) AS r(tag, renamed) USING (tag)"
        for text, rows in renamings.items()
    )
    return shared | sharing(f"({' UNION ALL '.join(parts)})", dict(zip(spread, count())))


def difference(graph: Graph, removed: Graph) -> Graph:
    """Return a view of the graph without the removed triples. Its size stays, as an upper bound."""

    def less(table: str, other: str | None, columns: str) -> str:
        return f"(SELECT {columns} FROM {table} AS t ANTI JOIN {other} AS r USING ({columns}))" if other else table

    edges = {predicate: less(table, removed.edges.get(predicate), "s, o") for predicate, table in graph.edges.items()}
    triples = graph.triples and less(graph.triples, removed.triples, "s, p, o")
    shared = {predicate: home for predicate, home in graph.shared.items() if predicate not in removed.edges}
    return replace(graph, edges=edges, triples=triples, shared=shared)


def _all_of(tables: Sequence[str], columns: str) -> str:
    if len(tables) == 1:
        return tables[0]
    return "(" + " UNION ALL ".join(f"SELECT {columns} FROM {table} AS t" for table in tables) + ")"
