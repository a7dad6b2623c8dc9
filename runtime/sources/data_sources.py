"""Opens the files, stores and endpoint of one run as sources of triples."""

from collections.abc import Collection, Sequence
from contextlib import ExitStack
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING

from ...compiler.compilation import Compilation
from ...compiler.lowering.reads import Reads
from ...compiler.rdf.terms import Term, Triple
from ...compiler.support.errors import Diagnostics, ShaclcError
from ..engines.sql.database import Graph, union
from ..options import DataRequest, ReadOptions, Resources
from ..reading.scopes import BlankNodes
from ..reading.triples import estimate_triples, read_quads, read_triples
from ..support.resources import fit_to_address_space, usable_cores
from .protocol import Listed, Source
from .store import names_store, store_tags

if TYPE_CHECKING:
    from ..engines.duckdb.database import DuckDBDatabase
    from .endpoint.source import EndpointSource

_TOLERATED_UNDERESTIMATE = 1.5  # giving up wastes what was read
_SMALL_FILE, _MOST_SAMPLED = 500_000, 20_000  # bytes, triples


class DataSources:
    """The inputs of one run, with the database that large ones are loaded into.

    Files are parsed once for each set of predicates that is asked for. `cleanup` closes the database.
    """

    def __init__(self, data: DataRequest, scopes: BlankNodes, diagnostics: Diagnostics, cleanup: ExitStack) -> None:
        if not data.inputs and not data.endpoint:
            raise ShaclcError("no data was given")
        self.data, self.scopes, self.diagnostics, self.cleanup = data, scopes, diagnostics, cleanup
        self._stores = store_tags(data)
        self._files = [given for given in data.inputs if not names_store(given)]
        self._endpoint: EndpointSource | None = None
        self._loaded_files: dict[frozenset[Term] | None, Source] = {}  # the files, by the predicates that were kept
        self.generation = 0  # goes up whenever the sources that were handed out stop being usable

    @property
    def is_indexed(self) -> bool:
        """True if a part of the data can be read without the rest, as from a store or an endpoint."""
        return bool(self._stores or self.data.endpoint)

    def has_more_than(self, triples: float) -> bool:
        """Return true if the files are estimated to hold more triples than this."""
        return estimate_triples(self._files, self.scopes) > triples

    def small_files(self) -> list[Triple]:
        """Return the triples of the files that cost nothing to read twice. Their blank nodes are not the run's."""
        files = [given for given in self._files if isinstance(given, Path) and given.is_file()]
        small = [file for file in files if file.stat().st_size < _SMALL_FILE]
        reading = replace(self.data.reading, graphs=())
        return read_triples(small, None, BlankNodes(), reading, Diagnostics(), limit=_MOST_SAMPLED) or []

    @property
    def may_relabel(self) -> bool:
        """True if reading on could change the labels of blank nodes that have been read."""
        return bool(self._endpoint and self._endpoint.has_blanks)

    def close(self) -> None:
        """Drop what has been read. Reading can then start afresh."""
        self.cleanup.close()
        self._loaded_files = {}
        self.generation += 1
        vars(self).pop("database", None)

    @cached_property
    def database(self) -> "DuckDBDatabase":
        """The run's DuckDB. It starts on first use, which a small run never makes."""
        resources = Resources(*fit_to_address_space(self.data.resources.threads, self.data.resources.memory_limit))
        from ..engines.duckdb.database import DuckDBDatabase

        database = DuckDBDatabase(resources)
        self.cleanup.callback(database.close)
        return database

    def named_graphs(self, reads: Reads) -> set[tuple[Term, ...]]:
        """Return the quads that the queries can see through GRAPH. Only files and rdflib datasets have any."""
        if not (queries := reads.graph_readers):
            return set()
        quads = read_quads(self._files, self.scopes, self.data.reading, self.diagnostics)
        named: set[tuple[Term, ...]] = {quad for quad in quads if quad[3]}
        for query in queries if self.is_indexed or not named else ():
            source = "a store or an endpoint gives no" if self.is_indexed else "the data has no"
            self.diagnostics.warn(f"{query} uses GRAPH, but {source} named graphs", query.at)
        return named

    def warn_of_respelling(self, compilation: Compilation) -> None:
        """Warn if an endpoint may have changed the spelling of terms that the shapes test."""
        if self._endpoint:
            self._endpoint.warn_of_respelling(compilation.schema, self.diagnostics)

    def whole(self, sources: Sequence[Source]) -> Collection[Triple] | Graph:
        """Return all that the sources have, in the database unless Python holds it already."""
        if len(sources) == 1 and isinstance(sources[0], Listed):
            return sources[0].triples
        return whole_of(sources, self.database)

    def open(
        self, from_files: frozenset[Term] | None, predicates: frozenset[Term] | None, most_triples: float = 0
    ) -> list[Source]:
        """Return a source for each store, one for the endpoint, and one for all the files.

        The files keep the predicates `from_files`, and the others `predicates`; None stands for all. Files are held as
        Python objects if they have at most `most_triples`, and otherwise go to the database.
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
            if from_files not in self._loaded_files:
                self._loaded_files[from_files] = self._read_files(from_files, reading, most_triples)
            sources.append(self._loaded_files[from_files])
        return sources

    def _read_files(self, predicates: frozenset[Term] | None, reading: ReadOptions, most_triples: float) -> Source:
        arguments = self._files, predicates, self.scopes, reading, self.diagnostics
        if most_triples and estimate_triples(self._files, self.scopes) <= most_triples:
            threads = self.data.resources.threads or (usable_cores() if self.scopes.loaded()[1:] else 1)
            triples = read_triples(*arguments, limit=most_triples * _TOLERATED_UNDERESTIMATE, threads=threads)
            if triples is not None:
                return Listed(triples)
        database = self.database  # first, as it says why DuckDB cannot be imported
        from ..reading.tables import load_graph
        from .loaded import Loaded

        # The new tables replace those of any earlier load.
        self._loaded_files = {kept: source for kept, source in self._loaded_files.items() if isinstance(source, Listed)}
        self.generation += 1
        return Loaded(database, load_graph(database.connection, *arguments, self.data.progress))


def whole_of(sources: Sequence[Source], database: "DuckDBDatabase") -> Graph:
    """Load all that the sources have into the database, as one graph."""
    return union([source.whole(database) for source in sources])
