"""Makes graphs in a database from triples, tables and other graphs."""

from collections.abc import Collection, Iterable, Sequence
from dataclasses import replace
from itertools import islice

from ....compiler.rdf.terms import Term, Triple
from .database import Database, Graph

_TRIPLES_AT_ONCE = 1 << 17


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
    return Graph(edges, table, size)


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
    )


def difference(graph: Graph, removed: Graph) -> Graph:
    """Return a view of the graph without the removed triples. Its size stays, as an upper bound."""

    def less(table: str, other: str | None, columns: str) -> str:
        return f"(SELECT {columns} FROM {table} AS t ANTI JOIN {other} AS r USING ({columns}))" if other else table

    edges = {predicate: less(table, removed.edges.get(predicate), "s, o") for predicate, table in graph.edges.items()}
    return replace(graph, edges=edges, triples=graph.triples and less(graph.triples, removed.triples, "s, p, o"))


def _all_of(tables: Sequence[str], columns: str) -> str:
    if len(tables) == 1:
        return tables[0]
    return "(" + " UNION ALL ".join(f"SELECT {columns} FROM {table} AS t" for table in tables) + ")"
