"""Offers a SPARQL endpoint as a source of triples, by look-ups or in bulk."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from functools import cached_property
from typing import TYPE_CHECKING

from ....compiler.rdf.terms import Term, Triple, is_blank, is_iri, is_literal
from ....compiler.rules.demand import ANY_NODE, Step
from ....compiler.shapes.schema import Schema
from ....compiler.support.errors import Diagnostics
from ...options import EndpointOptions
from ..protocol import FullScanCheaper, Relabelled, Wanted
from .answers import Answers, Counts, is_nameable, triples_of, values
from .blanks import Blanks
from .client import Client
from .respelling import warn_of_respelling

if TYPE_CHECKING:
    from ...engines.duckdb.database import DuckDBDatabase
    from ...engines.sql.database import Graph


# After this many rounds, the walk may be on a long chain, and its cost is weighed against whole predicates.
ROUNDS_BEFORE_COUNTING = 24
_ROWS_PER_REQUEST = 200  # that cost as much as asking does
_PREDICATES_AT_ONCE = 100


class EndpointSource:
    """Looks triples up on an endpoint, in batches of nodes, and remembers the answers."""

    def __init__(self, options: EndpointOptions, predicates: frozenset[Term] | None, graphs: tuple[Term, ...]) -> None:
        self._client = Client(options, graphs)
        if unfit := [predicate for predicate in predicates or () if not is_nameable(predicate)]:
            raise self._client.error(f"the predicate {min(unfit)} cannot be written in SPARQL")
        self._answers = Answers(self._client)
        for graph in graphs:  # one by one, or a misspelt name would hide behind the others
            if not Answers(Client(options, (graph,))).has_solution(triples_of(None)):
                raise self._client.error(f"--graph {graph}: the server has no triples in a graph of that name")
        self._blanks = Blanks(self._answers, predicates)
        self._predicates, self._batch = predicates, options.batch
        self._rounds = 0
        # What has been asked for, and its triples without blank nodes, by step and by the node that it starts from.
        self._asked: dict[Step, set[Term]] = defaultdict(set)
        self._named: dict[Step, dict[Term, list[Triple]]] = defaultdict(lambda: defaultdict(list))

    @property
    def has_blanks(self) -> bool:
        return bool(self._blanks.triples)

    def warn_of_respelling(self, schema: Schema, diagnostics: Diagnostics) -> None:
        """Warn where a literal fetched so far may be the server's spelling of one that the shapes ask for."""
        warn_of_respelling(schema, self._answers.literals, diagnostics)

    def look_up(self, wanted: Wanted) -> Iterator[Triple]:
        if missing := self._missing(wanted):
            self._check_cost()
            for steps, nodes in _grouped(missing):
                self._ask(steps, nodes)
        for step, nodes in wanted.items():
            for node in filter(is_blank, nodes):
                self._blanks.need_from_blank(step, node)
        if self._blanks.refresh():
            raise Relabelled
        yield from self._blanks.triples
        for step, nodes in wanted.items():
            known = self._named[step]
            yield from (triple for node in (known if ANY_NODE in nodes else nodes) for triple in known.get(node, ()))

    def predicates(self) -> None:
        return None

    def whole(self, database: "DuckDBDatabase") -> "Graph":
        from ...engines.sql.database import graph_of_triples

        triples: set[Triple] = set()
        blank = 0
        for pattern in self._whole_patterns():
            counts = self._answers.count(pattern)
            triples.update(self._answers.named(pattern, counts.named) if counts.named else ())
            blank += counts.blank
        if blank:
            self._blanks.complete()
            triples.update(self._blanks.triples)
        return graph_of_triples(database, "data_endpoint", triples)

    def _missing(self, wanted: Wanted) -> dict[Step, frozenset[Term]]:
        """Return the look-ups not made yet. A step is made from any node if one of its nodes cannot be named."""
        missing = {}
        for step, nodes in wanted.items():
            asked = self._asked[step]
            if ANY_NODE not in asked and (new := frozenset(n for n in nodes if n not in asked and not is_blank(n))):
                missing[step] = new if all(map(is_nameable, new)) else frozenset([ANY_NODE])
        return missing

    def _ask(self, steps: Sequence[Step], nodes: Collection[Term]) -> None:
        """Fetch and keep the triples of the steps from the nodes. The steps must all go in one direction."""
        backwards = steps[0].backwards
        predicates = [step.predicate for step in steps if step.predicate] or None
        for batch in self._batches(nodes):
            start = "" if ANY_NODE in batch else values("?o" if backwards else "?s", batch)
            pattern = f"{start} {triples_of(predicates)}"
            counts = self._answers.count(pattern)
            for triple in self._answers.named(pattern, counts.named) if counts.named else ():
                step, node = Step(predicates and triple[1], backwards), triple[2 if backwards else 0]
                if step not in steps or (start and node not in batch):
                    raise self._client.error(f"the server sends a triple of {node} {triple[1]} that was not asked for")
                self._named[step][node].append(triple)
            for step in self._with_blanks(steps, pattern) if counts.blank else ():
                self._blanks.need_from_named(step, batch)
        for step in steps:
            self._asked[step].update(nodes)

    def _with_blanks(self, steps: Sequence[Step], pattern: str) -> Sequence[Step]:
        if len(steps) == 1:
            return steps
        predicates = self._answers.predicates_with_blanks(pattern)
        return [step for step in steps if predicates is None or step.predicate in predicates]

    def _batches(self, nodes: Collection[Term]) -> Iterator[set[Term]]:
        """Split the nodes into batches, each of IRIs or of literals, since Virtuoso fails on both in one list."""
        if ANY_NODE in nodes:
            yield {ANY_NODE}
        for kind in is_iri, is_literal:
            alike = sorted(filter(kind, nodes))
            yield from (set(alike[start : start + self._batch]) for start in range(0, len(alike), self._batch))

    def _check_cost(self) -> None:
        """Raise `FullScanCheaper` if the requests have cost more than fetching the predicates whole would."""
        self._rounds += 1
        if self._rounds > ROUNDS_BEFORE_COUNTING:
            named, blank = self._size
            if blank <= self._answers.longest and named < self._client.requests * _ROWS_PER_REQUEST:
                raise FullScanCheaper

    @cached_property
    def _size(self) -> Counts:
        counts = [self._answers.count(pattern) for pattern in self._whole_patterns()]
        return Counts(sum(count.named for count in counts), sum(count.blank for count in counts))

    def _whole_patterns(self) -> list[str]:
        if self._predicates is None:
            return [triples_of(None)]
        predicates = sorted(self._predicates)
        size = 1 if len(predicates) <= _PREDICATES_AT_ONCE else _PREDICATES_AT_ONCE
        return [triples_of(predicates[start : start + size]) for start in range(0, len(predicates), size)]


def _grouped(missing: dict[Step, frozenset[Term]]) -> Iterator[tuple[Sequence[Step], Collection[Term]]]:
    """Group the look-ups into queries. The predicates that are wanted of the same subjects share one."""
    shared: dict[frozenset[Term], list[Step]] = defaultdict(list)
    for step, nodes in missing.items():
        if step.backwards or step.predicate is None or ANY_NODE in nodes:
            yield [step], nodes
        else:
            shared[nodes].append(step)
    for nodes, steps in shared.items():
        for start in range(0, len(steps), _PREDICATES_AT_ONCE):
            yield steps[start : start + _PREDICATES_AT_ONCE], nodes
