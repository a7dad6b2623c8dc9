"""A store as a source of triples."""

import glob
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

from ....compiler.rdf.terms import Term, Triple, is_blank
from ....compiler.support.errors import Location, ShaclcError
from ...database.duckdb import Embedded
from ...database.protocol import SMALL_GRAPH, Graph
from ..relevance.graphs import graph_of_table, union
from ..relevance.source import ANY_NODE, FullScanCheaper, Step, Wanted
from .layout import Part, checked_path, read_manifest

# Costs, in triples read in bulk. Look-ups may cost what reading the predicates whole would, and then give way to that.
LEAST_BUDGET = 500_000
_QUERY_COST = 10_000
_ROW_COST = 0.25  # of a part that is searched
_KEY_COST = 10
_TRIPLE_COST = 40  # of one that Python walks

_MOST_TRIPLES = 250_000  # that Python holds, whatever the budget
_MOST_OWN_TABLES = 128


class Store:
    def __init__(
        self, folder: Path, database: Embedded, predicates: frozenset[Term] | None, graph: Term | None, tag: str
    ) -> None:
        """The `tag` goes into the names of tables and blank nodes, to keep them apart from other inputs'."""
        self._folder, self._database, self._tag = folder, database, tag
        self._manifest = read_manifest(folder)
        if graph and graph != self._manifest.graph:
            cause = f"a store keeps no graph names, so --graph {graph} must be given to `shaclc load`"
            raise ShaclcError(cause, Location(str(folder)))
        self._counts = {p: n for p, n in self._manifest.predicates.items() if predicates is None or p in predicates}
        self._budget: float = max(sum(self._counts.values()), LEAST_BUDGET)
        self._room = _MOST_TRIPLES
        self._paths: dict[Part, str] = {}

    def look_up(self, wanted: Wanted) -> Iterator[Triple]:
        steps = {step: nodes for step, nodes in wanted.items() if step.predicate in self._counts or not step.predicate}
        self._spend(_KEY_COST * sum(map(len, steps.values())))
        entire = {step.predicate for step, nodes in steps.items() if step.predicate and ANY_NODE in nodes}
        keys: dict[str, list[tuple[Term, Term]]] = {"subject": [], "forwards": [], "backwards": []}
        for step, nodes in steps.items():
            if step.predicate not in entire:
                keys[_kind(step)] += [(step.predicate or "", node) for node in self._stored(nodes)]
        manifest = self._manifest
        if entire:
            yield from self._fetch(map(manifest.with_predicate, entire), f"WHERE {self._among(entire)}")
        for kind, join in ("subject", "s = node"), ("forwards", "s = node AND p = predicate"):
            yield from self._join((manifest.with_subject(node) for _, node in keys[kind]), keys[kind], join)
        backwards = keys["backwards"]
        yield from self._join(
            (manifest.with_object(*key) for key in backwards), backwards, "o = node AND p = predicate"
        )

    def whole(self) -> Graph:
        """Frequent predicates get tables of their own, whose sizes the planner then knows."""
        by_size = sorted(self._counts, key=self._counts.__getitem__, reverse=True)
        frequent = [predicate for predicate in by_size[:_MOST_OWN_TABLES] if self._counts[predicate] >= SMALL_GRAPH]
        self._database.fetch("SET checkpoint_threshold = '1000TB'; SET enable_optimistic_write = false")
        graphs = [self._own_table(f"store{self._tag}_p{n}", predicate) for n, predicate in enumerate(frequent)]
        return union([*graphs, self._shared_table(f"store{self._tag}_shared", by_size[len(frequent) :])])

    def _own_table(self, table: str, predicate: Term) -> Graph:
        size = self._database.store(table, f"SELECT s, o FROM ({self._triples_of([predicate])})")
        triples = f"(SELECT s, {self._database.dialect.text(predicate)} AS p, o FROM {table})"
        return Graph({predicate: table}, triples, size)

    def _shared_table(self, table: str, predicates: Sequence[Term]) -> Graph:
        if not predicates:
            self._database.put(table, ("s", "p", "o"), [])
        size = self._database.store(table, self._triples_of(predicates)) if predicates else 0
        return graph_of_table(self._database, table, predicates, size)

    def _triples_of(self, predicates: Sequence[Term]) -> str:
        parts = {part for predicate in predicates for part in self._manifest.with_predicate(predicate)}
        return self._scan(parts, f"WHERE {self._among(predicates)}")

    def _join(self, found: Iterable[Sequence[Part]], keys: Sequence[tuple[Term, Term]], on: str) -> list[Triple]:
        if not keys:
            return []
        self._database.put("store_keys", ("predicate", "node"), keys)
        return self._fetch(found, f"SEMI JOIN store_keys ON {on}")

    def _fetch(self, found: Iterable[Sequence[Part]], condition: str) -> list[Triple]:
        parts = {part for some in found for part in some}
        self._spend(_QUERY_COST + _ROW_COST * sum(part.rows for part in parts))
        if not parts:
            return []
        most = min(self._room, int(self._budget // _TRIPLE_COST))
        triples = self._database.fetch(f"{self._scan(parts, condition)} LIMIT {most + 1}")
        if len(triples) > most:
            raise FullScanCheaper
        self._room -= len(triples)
        self._spend(_TRIPLE_COST * len(triples))
        return triples

    def _spend(self, cost: float) -> None:
        self._budget -= cost
        if self._budget < 0:
            raise FullScanCheaper

    def _scan(self, parts: Iterable[Part], condition: str) -> str:
        files = ", ".join(map(self._path, sorted(parts, key=lambda part: part.file)))
        columns = f"{self._tagged('s')} AS s, p, {self._tagged('o')} AS o"
        return f"SELECT {columns} FROM read_parquet([{files}], hive_partitioning = false) AS t {condition}"

    def _path(self, part: Part) -> str:
        if part not in self._paths:
            self._paths[part] = self._database.dialect.text(glob.escape(str(checked_path(self._folder, part))))
        return self._paths[part]

    def _among(self, predicates: Iterable[Term]) -> str:
        return f"p IN ({', '.join(map(self._database.dialect.text, predicates))})"

    def _tagged(self, column: str) -> str:
        if not self._tag:
            return column
        return f"CASE WHEN starts_with(t.{column}, '_:') THEN '_:{self._tag}' || t.{column}[3:] ELSE t.{column} END"

    def _stored(self, nodes: Iterable[Term]) -> Iterator[Term]:
        """The nodes as the files have them, without the blank nodes of other inputs."""
        prefix = f"_:{self._tag}"
        for node in nodes:
            if not is_blank(node):
                yield node
            elif node.startswith(prefix):
                yield "_:" + node.removeprefix(prefix)


def _kind(step: Step) -> str:
    return "subject" if step.predicate is None else "backwards" if step.backwards else "forwards"
