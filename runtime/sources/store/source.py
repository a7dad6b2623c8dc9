"""Offers a store as a source of triples, by look-ups or in bulk."""

import glob
import threading
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from typing import TYPE_CHECKING

from ....compiler.rdf.terms import Term, Triple, map_blank_nodes
from ....compiler.rules.demand import ANY_NODE
from ....compiler.support.errors import ShaclcError
from ..protocol import FullScanCheaper, Wanted
from .layout import Order
from .snapshot import Key, Snapshot

if TYPE_CHECKING:
    from ...engines.duckdb.database import DuckDBDatabase
    from ...engines.sql.database import Graph

# Costs, in triples read in bulk. Look-ups may cost what reading the predicates whole would, and then give way to that.
LEAST_BUDGET = 500_000  # for starting the database
_KEY_COST = 50
_TRIPLE_COST = 40  # of one that Python walks

_MOST_TRIPLES = 250_000  # that Python holds, whatever the budget
_MOST_OWN_TABLES = 128


class Store:
    """Looks triples up in a snapshot, until that has cost as much as reading the wanted predicates whole would."""

    def __init__(self, snapshot: Snapshot, predicates: frozenset[Term] | None, tag: str) -> None:
        """Put `tag` into the names of tables and blank nodes, to keep them apart from those of other inputs."""
        self._snapshot, self._tag = snapshot, tag
        self._counts = {p: n for p, n in snapshot.predicates.items() if predicates is None or p in predicates}
        self._budget = max(sum(self._counts.values()), LEAST_BUDGET) + snapshot.cost
        self._triples_left = _MOST_TRIPLES
        self._extracting = threading.Lock()

    def look_up(self, wanted: Wanted) -> Iterator[Triple]:
        for (order, _), keys in self._keys(wanted).items():
            with _using_scratch():
                for triples in self._snapshot.matching(order, keys):
                    self._triples_left -= len(triples)
                    self._spend(_TRIPLE_COST * len(triples))
                    yield from (tagged(triple, self._tag) for triple in triples) if self._tag else triples

    def predicates(self) -> set[Term]:
        return set(self._snapshot.predicates)

    def whole(self, database: "DuckDBDatabase") -> "Graph":
        """Load all triples of the wanted predicates into the database.

        Frequent predicates get tables of their own, whose sizes the planner then knows.
        """
        from ...engines.duckdb.session import NO_COMPRESSION
        from ...engines.sql.database import SMALL_GRAPH, Graph, graph_of_table, union
        from ...support.parallel import Job

        by_size = sorted(self._counts, key=self._counts.__getitem__, reverse=True)
        frequent = [predicate for predicate in by_size[:_MOST_OWN_TABLES] if self._counts[predicate] >= SMALL_GRAPH]
        rest, shared = by_size[len(frequent) :], f"store{self._tag}_shared"
        database.fetch(NO_COMPRESSION)
        own = {f"store{self._tag}_p{number}": predicate for number, predicate in enumerate(frequent)}
        sizes: dict[str, int] = {}

        def fill(table: str) -> None:
            columns, predicates = ("s, o", [own[table]]) if table in own else ("s, p, o", rest)
            sizes[table] = self._fill(database, table, columns, predicates)

        database.side_by_side([Job(partial(fill, table)) for table in (shared, *own)])
        graphs = []
        for table, predicate in own.items():
            triples = f"(SELECT s, {database.dialect.text(predicate)} AS p, o FROM {table})"
            graphs.append(Graph({predicate: table}, triples, sizes[table], {predicate: sizes[table]}))
        return union([*graphs, graph_of_table(database, shared, rest, sizes[shared])])

    def _fill(self, database: "DuckDBDatabase", table: str, columns: str, predicates: Sequence[Term]) -> int:
        if not predicates:
            database.put(table, ("s", "p", "o"), [])
            return 0
        with self._extracting, _using_scratch():
            paths = self._snapshot.extract(predicates, database.folder / table)
        text = database.dialect.text
        scan = self._snapshot.table_function(f"[{', '.join(text(glob.escape(path.as_posix())) for path in paths)}]")
        rows = f"SELECT {tagged_column('s', self._tag)} AS s, p, {tagged_column('o', self._tag)} AS o FROM {scan} AS t"
        size = database.store(table, f"SELECT {columns} FROM ({rows}) WHERE p IN ({', '.join(map(text, predicates))})")
        for path in paths:
            path.unlink()
        return size

    def _keys(self, wanted: Wanted) -> dict[tuple[Order, int], set[Key]]:
        """Turn the wanted look-ups into keys of the indexes, grouped by the index's order and the key's length."""
        steps = {step: nodes for step, nodes in wanted.items() if step.predicate in self._counts or not step.predicate}
        entire = {step.predicate for step, nodes in steps.items() if step.predicate and ANY_NODE in nodes}
        size = sum(map(self._counts.__getitem__, entire))
        if size > self._triples_left or size * _TRIPLE_COST > self._budget:
            raise FullScanCheaper
        self._spend(_KEY_COST * sum(map(len, steps.values())))
        keys: dict[tuple[Order, int], set[Key]] = defaultdict(set)
        for (predicate, backwards), nodes in steps.items():
            if predicate is None:
                keys["spo", 1].update((node,) for node in self._stored(nodes))
            elif predicate in entire:
                keys["pos", 1].add((predicate,))
            elif backwards:
                keys["pos", 2].update((predicate, node) for node in self._stored(nodes))
            else:
                keys["spo", 2].update((node, predicate) for node in self._stored(nodes))
        return keys

    def _spend(self, cost: float) -> None:
        """Take a cost off the budget, and raise `FullScanCheaper` once that is used up or too many triples are held."""
        self._budget -= cost
        if self._budget < self._snapshot.cost or self._triples_left < 0:
            raise FullScanCheaper

    def _stored(self, nodes: Iterable[Term]) -> Iterable[Term]:
        """Return the nodes as the store spells them, leaving out those that hold a blank node of another input."""
        if not self._tag:
            return nodes
        untagged = ((node, _relabelled(node, self._tag, "")) for node in nodes)
        return (stored for node, stored in untagged if _relabelled(stored, "", self._tag) == node)


def tagged(triple: Triple, tag: str) -> Triple:
    """Return a store's triple with the tag on its blank nodes, as it is seen beside other inputs."""
    subject, predicate, value = triple
    return _relabelled(subject, "", tag), predicate, _relabelled(value, "", tag)


def _relabelled(term: Term, old: str, new: str) -> Term:
    """Replace the start of each blank node's label."""
    return map_blank_nodes(term, lambda node: f"_:{new}{node.removeprefix(f'_:{old}')}") if "_:" in term else term


@contextmanager
def _using_scratch() -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise ShaclcError(f"cannot write a temporary file: {error.strerror or error}") from error


def tagged_column(column: str, tag: str) -> str:
    """Return SQL for a column of the table `t`, with the tag at the start of each blank node's label."""
    if not tag:
        return column
    # In a triple term, all blank nodes come before any literal.
    head = f"""split_part(t.{column}, '"', 1)"""
    relabelled = f"replace(' ' || {head}, ' _:', ' _:{tag}')[2:] || t.{column}[length({head}) + 1:]"
    return f"CASE WHEN contains(t.{column}, '_:') THEN {relabelled} ELSE t.{column} END"
