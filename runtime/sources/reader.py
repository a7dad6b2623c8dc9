"""Brings the data of a request into memory or into DuckDB."""

import math
from collections.abc import Collection, Sequence
from contextlib import ExitStack
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING

from ...compiler.lowering.reads import Reads
from ...compiler.rdf.terms import Term, Triple
from ...compiler.shapes.schema import Schema
from ...compiler.support.errors import Diagnostics, ShaclcError
from ..engines.sql.database import Graph
from ..options import DataRequest, ReadOptions, Resources
from ..reading.scopes import BlankNodes
from ..reading.triples import estimate_triples, read_quads, read_triples
from ..support.resources import fit_to_address_space
from .protocol import Listed, Source
from .shapes import Compiled
from .store import names_store, store_tags

if TYPE_CHECKING:
    from ..engines.duckdb.database import DuckDBDatabase
    from .endpoint.source import EndpointSource
    from .walk import Cone

_TOLERATED_UNDERESTIMATE = 1.5  # giving up wastes what was read
_SMALL_FILE, _MOST_SAMPLED = 500_000, 20_000  # bytes, triples


class Reader:
    """Reads the data of one run."""

    def __init__(self, data: DataRequest, scopes: BlankNodes, diagnostics: Diagnostics, cleanup: ExitStack) -> None:
        if not data.inputs and not data.endpoint:
            raise ShaclcError("no data was given")
        self.data, self.scopes, self.diagnostics, self.cleanup = data, scopes, diagnostics, cleanup
        self._stores = store_tags(data)
        self._files = [given for given in data.inputs if not names_store(given)]
        self._endpoint: EndpointSource | None = None
        self._cone: Cone | None = None
        self._read: dict[frozenset[Term] | None, Source] = {}  # the files, by the predicates that were kept
        self.added: Collection[Triple] = ()  # count as a part of the data

    @property
    def is_indexed(self) -> bool:
        """Whether a part of the data can be had without reading the rest."""
        return bool(self._stores or self.data.endpoint)

    def has_more_than(self, triples: float) -> bool:
        """Whether the files are estimated to hold more triples than this."""
        return estimate_triples(self._files, self.scopes) > triples

    def small_files(self) -> list[Triple]:
        """The triples of those files that cost nothing to read twice. Their blank nodes are not the run's."""
        files = [given for given in self._files if isinstance(given, Path) and given.is_file()]
        small = [file for file in files if file.stat().st_size < _SMALL_FILE]
        reading = replace(self.data.reading, graphs=())
        return read_triples(small, None, BlankNodes(), reading, Diagnostics(), limit=_MOST_SAMPLED) or []

    @property
    def may_relabel(self) -> bool:
        """Whether reading on could change the labels of blank nodes that have been read."""
        return bool(self._endpoint and self._endpoint.has_blanks)

    def close(self) -> None:
        """Drop what has been read. Reading can then start afresh."""
        self.cleanup.close()
        self._cone, self._read = None, {}
        vars(self).pop("database", None)

    def holding(self, graph: Collection[Triple] | Graph) -> "Reader":
        """A reader that gives this graph, which was made from this one's sources, whatever the shapes."""
        return _Holder(self, graph)

    @cached_property
    def database(self) -> "DuckDBDatabase":
        """Started on first use, which a small run never makes."""
        resources = Resources(*fit_to_address_space(self.data.resources.threads, self.data.resources.memory_limit))
        from ..engines.duckdb.database import DuckDBDatabase

        database = DuckDBDatabase(resources)
        self.cleanup.callback(database.close)
        return database

    def named_graphs(self, reads: Reads) -> set[tuple[Term, ...]]:
        """The quads that the queries can see through GRAPH. Only files and rdflib datasets have any."""
        if not (queries := reads.graph_readers):
            return set()
        quads = read_quads(self._files, self.scopes, self.data.reading, self.diagnostics)
        named: set[tuple[Term, ...]] = {quad for quad in quads if quad[3]}
        for query in queries if self.is_indexed or not named else ():
            source = "a store or an endpoint gives no" if self.is_indexed else "the data has no"
            self.diagnostics.warn(f"{query} uses GRAPH, but {source} named graphs", query.at)
        return named

    def enough_for(self, compiled: Compiled, most_triples: float) -> Collection[Triple] | Graph:
        """A graph on which the shapes give the same results as on the whole: as triples, unless there are more."""
        found = self._relevant(compiled, most_triples)
        self.warn_of_respelling(compiled.compilation.schema)
        # Once the database has started and holds the graph, it is the faster for all but a small one.
        if isinstance(found, Graph) and (most_triples == math.inf or (found.is_small and most_triples)):
            from ..engines.sql.graphs import triples_of

            return triples_of(self.database, found)
        return found

    def warn_of_respelling(self, schema: Schema) -> None:
        """Where an endpoint may have changed the spelling of terms that the shapes test."""
        if self._endpoint:
            self._endpoint.warn_of_respelling(schema, self.diagnostics)

    def cone(self, compiled: Compiled, most_triples: float) -> "Cone":
        """What the shapes depend on, as far as it has been read. `enough_for` goes on from there."""
        from .walk import Cone

        demand = compiled.demand(for_advice=True)
        if not self._cone or self._cone.demand is not demand:
            sources = self.sources(compiled.predicates, demand.predicates, most_triples)
            self._cone = Cone(demand, sources, compiled.focus)
        return self._cone

    def whole(self, sources: Sequence[Source]) -> Collection[Triple] | Graph:
        """All that the sources have."""
        if len(sources) == 1 and isinstance(sources[0], Listed):
            return sources[0].triples
        return whole_of(sources, self.database)

    def _relevant(self, compiled: Compiled, most_triples: float) -> Collection[Triple] | Graph:
        if not self.is_indexed and not (compiled.reach and compiled.reach.cuts_files):  # files are read through anyway
            return self.whole(self.sources(compiled.predicates, None, most_triples))
        cone = self.cone(compiled, most_triples)
        return self.whole(cone.sources) if (triples := cone.whole()) is None else triples

    def sources(
        self, from_files: frozenset[Term] | None, predicates: frozenset[Term] | None, most_triples: float = 0
    ) -> list[Source]:
        """The one place where kinds of source are told apart. None stands for all predicates.

        Files are held as Python objects if they have at most `most_triples`, and otherwise go to the database.
        """
        data, reading = self.data, self.data.reading
        sources: list[Source] = []
        for folder, tag in self._stores.items():
            from .store.snapshot import open_snapshot
            from .store.source import Store

            sources.append(Store(open_snapshot(folder, reading.graphs), predicates, tag))
        if data.endpoint:
            from .endpoint.source import EndpointSource  # HTTP takes a while to import

            self._endpoint = EndpointSource(data.endpoint, predicates, reading.graphs)
            sources.append(self._endpoint)
        if self._files:
            reading = replace(reading, graphs=()) if sources else reading  # the graphs' names are not theirs
            if from_files not in self._read:
                self._read[from_files] = self._read_files(from_files, reading, most_triples)
            sources.append(self._read[from_files])
        if self.added:
            sources.append(Listed(list(self.added)))
        return sources

    def _read_files(self, predicates: frozenset[Term] | None, reading: ReadOptions, most_triples: float) -> Source:
        arguments = self._files, predicates, self.scopes, reading, self.diagnostics
        if most_triples and estimate_triples(self._files, self.scopes) <= most_triples:
            triples = read_triples(*arguments, limit=most_triples * _TOLERATED_UNDERESTIMATE)
            if triples is not None:
                return Listed(triples)
        database = self.database  # first, as it says why DuckDB cannot be imported
        from ..reading.tables import load_graph
        from .loaded import Loaded

        # The new tables replace those of any earlier load.
        self._read = {kept: source for kept, source in self._read.items() if isinstance(source, Listed)}
        self._cone = None
        return Loaded(database, load_graph(database.connection, *arguments, self.data.progress))


class _Holder(Reader):
    """What `Reader.holding` returns."""

    is_indexed = False

    def __init__(self, reader: Reader, graph: Collection[Triple] | Graph) -> None:
        super().__init__(reader.data, reader.scopes, reader.diagnostics, ExitStack())
        self._reader, self._graph = reader, graph

    def has_more_than(self, triples: float) -> bool:
        return False

    @cached_property
    def database(self) -> "DuckDBDatabase":
        return self._reader.database

    def _relevant(self, compiled: Compiled, most_triples: float) -> Collection[Triple] | Graph:
        return self._graph

    def named_graphs(self, reads: Reads) -> set[tuple[Term, ...]]:
        return self._reader.named_graphs(reads)

    def warn_of_respelling(self, schema: Schema) -> None:
        self._reader.warn_of_respelling(schema)


def whole_of(sources: Sequence[Source], database: "DuckDBDatabase") -> Graph:
    from ..engines.sql.graphs import union

    return union([source.whole(database) for source in sources])
