"""Looks up triples in a graph that is in DuckDB already."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Set

from ...compiler.rdf.terms import Term, Triple
from ...compiler.rules.demand import ANY_NODE, Step
from ..engines.duckdb.database import DuckDBDatabase
from ..engines.sql.database import Graph
from .protocol import FullScanCheaper, Wanted

# Python takes some 600 bytes to hold a triple during a walk.
MOST_TRIPLES = 1_500_000
# A step that is taken this often is on a long chain, where an index costs less than a scan in each round.
_SCANS_BEFORE_INDEXING = 40


class Loaded:
    """A source over tables of DuckDB. It gives up on look-ups once they have fetched `MOST_TRIPLES`."""

    def __init__(self, database: DuckDBDatabase, graph: Graph) -> None:
        self._database = database
        self._graph = graph
        self._triples_left = MOST_TRIPLES
        self._scans: Counter[Step] = Counter()
        self._indexes: dict[Step, dict[Term, list[Triple]]] = {}

    def predicates(self) -> set[Term]:
        return set(self._graph.edges)

    def whole(self, database: DuckDBDatabase) -> Graph:
        return self._graph

    def look_up(self, wanted: Wanted) -> Iterator[Triple]:
        for step, nodes in wanted.items():
            if step.predicate is None or step.predicate in self._graph.edges:
                yield from self._follow(step, nodes)

    def _follow(self, step: Step, nodes: Set[Term]) -> list[Triple]:
        if ANY_NODE in nodes:
            return self._fetch(self._rows(step))
        self._scans[step] += 1
        if self._scans[step] <= _SCANS_BEFORE_INDEXING:
            self._database.put("sought", ("node",), [(node,) for node in nodes])
            return self._fetch(f"{self._rows(step)} SEMI JOIN sought ON node = {'o' if step.backwards else 's'}")
        if step not in self._indexes:
            index = self._indexes[step] = defaultdict(list)
            for triple in self._fetch(self._rows(step)):
                index[triple[2 if step.backwards else 0]].append(triple)
        return [triple for node in nodes for triple in self._indexes[step].get(node, ())]

    def _rows(self, step: Step) -> str:
        if step.predicate is None:
            return f"SELECT s, p, o FROM {self._graph.triples} AS t"
        return (
            f"SELECT s, {self._database.dialect.text(step.predicate)}, o FROM {self._graph.edges[step.predicate]} AS t"
        )

    def _fetch(self, query: str) -> list[Triple]:
        triples = self._database.fetch(f"{query} LIMIT {self._triples_left + 1}")
        self._triples_left -= len(triples)
        if self._triples_left < 0:
            raise FullScanCheaper
        return triples
