"""Finds the part of the data that the shapes depend on, and hands it to an engine."""

import math
from collections.abc import Callable, Collection, Set
from contextlib import ExitStack
from typing import TYPE_CHECKING

from ...compiler.compilation import Compilation
from ...compiler.rdf.terms import Term, Triple
from ...compiler.shapes.schema import Schema
from ...compiler.support.records import record
from ..engines.protocol import EngineInput
from ..engines.sql.database import Database, Graph, triples_of
from ..options import DataRequest
from .data_sources import DataSources
from .protocol import Listed, Source
from .shapes import Compiled

if TYPE_CHECKING:
    from ...compiler.lowering.demand import Demand
    from .walk import Cone


@record
class Reach:
    """What must be read of the data: what the shapes read, or under inference, what that can be inferred from."""

    predicates: frozenset[Term] | None  # of the triples that may matter; None for all
    demand: Callable[[Compilation], "Demand"]  # gives the look-ups for any targets of the same shapes
    cuts_files: bool = False  # whether look-ups also select from files, which are parsed whole anyway
    infers_sh_shape: bool = False
    has_equality: bool = False

    def shapes_named(self, candidates: Set[Term], asserted: Set[Term]) -> Set[Term]:
        """Return the candidate shapes that sh:shape may name after inference, given its asserted values."""
        return candidates if self.infers_sh_shape or (asserted and self.has_equality) else candidates & asserted


def reach_of_shapes(compiled: Compiled, for_advice: bool = False) -> Reach:
    """Return what the shapes read when nothing is inferred. `for_advice` adds what the warnings about a run look at."""
    predicates = compiled.compilation.reads.predicates if compiled.compilation.magic else None
    return Reach(predicates, lambda each: each.demand_with_hierarchy if for_advice else each.demand)


class Reader:
    """Reads the triples that matter from the sources, and remembers how far its last walk over them has got."""

    def __init__(
        self, sources: DataSources, held: Collection[Triple] | Graph | None = None, added: Collection[Triple] = ()
    ) -> None:
        """Read from the sources, or from a `held` graph that was made from them. `added` triples count as data too."""
        self.sources, self._held, self._added = sources, held, added
        self._cone: Cone | None = None
        self._cone_generation = sources.generation

    @property
    def is_indexed(self) -> bool:
        """True if the triples are looked up in a store or an endpoint."""
        return self._held is None and self.sources.is_indexed

    @property
    def reads_only_files(self) -> bool:
        """True if the triples are still to be read, and all from files, texts or graphs in memory."""
        return self._held is None and not self._added and not self.sources.is_indexed

    def has_more_than(self, triples: float) -> bool:
        """Return true if files have to be read that are estimated to hold more triples than this."""
        return self._held is None and self.sources.has_more_than(triples)

    def start_afresh(self) -> None:
        """Drop what has been read, and the evaluators on it. A held graph stays."""
        if self._held is None:
            self._cone = None
            self.sources.close()

    def input_for(self, compiled: Compiled, reach: Reach | None = None) -> EngineInput:
        """Return the data to hand to an engine: what is within the reach, which by default is the shapes' own."""
        return _RelevantInput(self, compiled, reach or reach_of_shapes(compiled, for_advice=True))

    def cone(self, compiled: Compiled, reach: Reach, most_triples: float) -> "Cone":
        """Return the walk over the triples that matter, as far as it has got. `relevant` goes on from there."""
        from .walk import Cone

        demand = reach.demand(compiled.compilation)
        if not self._cone or self._cone.demand is not demand or self._cone_generation != self.sources.generation:
            opened = self._open(reach.predicates, demand.predicates, most_triples)
            self._cone, self._cone_generation = Cone(demand, opened, compiled.focus), self.sources.generation
        return self._cone

    def relevant(self, compiled: Compiled, reach: Reach, most_triples: float) -> Collection[Triple] | Graph:
        """Return a graph on which the shapes give the same results as on the whole data."""
        if self._held is not None:
            return self._held
        if not self.is_indexed and not reach.cuts_files:
            return self.sources.whole(self._open(reach.predicates, None, most_triples))
        cone = self.cone(compiled, reach, most_triples)
        triples = cone.whole()
        return self.sources.whole(cone.sources) if triples is None else triples

    def _open(
        self, from_files: frozenset[Term] | None, predicates: frozenset[Term] | None, most_triples: float
    ) -> list[Source]:
        opened = self.sources.open(from_files, predicates, most_triples)
        return [*opened, Listed(list(self._added))] if self._added else opened


@record
class _RelevantInput:
    """The `EngineInput` that has the triples within a reach."""

    reader: Reader
    compiled: Compiled
    reach: Reach

    @property
    def request(self) -> DataRequest:
        return self.reader.sources.data

    @property
    def schema(self) -> Schema:
        return self.compiled.compilation.source

    @property
    def cleanup(self) -> ExitStack:
        return self.reader.sources.cleanup

    @property
    def local_database(self) -> Database:
        return self.reader.sources.database

    def graph(self, most_triples: float) -> Collection[Triple] | Graph:
        found = self.reader.relevant(self.compiled, self.reach, most_triples)
        self.reader.sources.warn_of_respelling(self.compiled.compilation)
        # Once the database has started and holds the graph, it is the faster for all but a small one.
        if isinstance(found, Graph) and (most_triples == math.inf or (found.has_few_triples and most_triples)):
            return triples_of(self.local_database, found)
        return found

    def distributed_graph(self, database: Callable[[], Database]) -> Graph:
        from .distributed.source import read_on_cluster

        sources = self.reader.sources
        return read_on_cluster(database, sources.data, self.reach.predicates, sources.scopes, sources.diagnostics)
