"""Brings the data of a request into the embedded database."""

from collections.abc import Collection, Sequence
from contextlib import ExitStack
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING

from ...compiler.rdf.terms import Term, Triple
from ...compiler.shapes.footprint import predicates_read
from ...compiler.shapes.schema import Schema
from ...compiler.support.errors import Diagnostics, ShaclcError
from ..database.protocol import Graph
from ..options.reading import ReadOptions
from ..options.request import DataRequest
from ..rdf.scopes import BlankNodes
from ..rdf.triples import estimate_triples, read_triples
from .endpoint.spelling import warn_of_respelling
from .relevance.demand import Demand
from .relevance.hierarchy import add_declared_subclasses
from .relevance.listed import Listed
from .relevance.source import Source
from .relevance.walk import relevant_triples
from .shapes import Compiled
from .store import names_store

if TYPE_CHECKING:
    from ..database.duckdb import Embedded

_TOLERATED_UNDERESTIMATE = 1.5  # giving up wastes what was read


class Reader:
    """Brings the data of a request into a database."""

    def __init__(self, data: DataRequest, scopes: BlankNodes, diagnostics: Diagnostics, cleanup: ExitStack) -> None:
        if not data.inputs and not data.endpoint:
            raise ShaclcError("no data was given")
        self._data, self._scopes, self._diagnostics, self._cleanup = data, scopes, diagnostics, cleanup
        self._stores = list({given.resolve(): given for given in data.inputs if names_store(given)}.values())
        self._files = [given for given in data.inputs if not names_store(given)]
        self._endpoint_literals: set[Term] = set()

    @cached_property
    def database(self) -> "Embedded":
        """Started on first use, which a small run never makes."""
        from ..database.duckdb import Embedded

        database = Embedded(self._data.resources)
        self._cleanup.callback(database.close)
        return database

    def enough_for(self, compiled: Compiled, most_triples: float) -> Collection[Triple] | Graph:
        """A graph on which the shapes give the same results as on the whole: as triples, unless there are more."""
        found = self._relevant(compiled, most_triples)
        if isinstance(found, Graph) and (found.size or 0) <= most_triples:
            from ..database.graphs import triples_of

            return triples_of(self.database, found)
        return found

    def _relevant(self, compiled: Compiled, most_triples: float) -> Collection[Triple] | Graph:
        schema = compiled.compilation.schema
        if not self._stores and not self._data.endpoint:  # files must be read through in any case
            [files] = self.sources(predicates_to_load(schema), None, most_triples)
            return files.triples if isinstance(files, Listed) else files.whole(self.database)
        demand = Demand(schema)
        demand.add_explicit_targets(schema.explicit)
        add_declared_subclasses(demand, schema, compiled.superclasses)
        sources = self.sources(predicates_to_load(schema), demand.predicates(), most_triples)
        triples = relevant_triples(demand, sources)
        graph = whole_of(sources, self.database) if triples is None else triples
        warn_of_respelling(schema, self._endpoint_literals, self._diagnostics)
        return graph

    def sources(
        self, from_files: frozenset[Term] | None, predicates: frozenset[Term] | None, most_triples: float = 0
    ) -> list[Source]:
        """The one place where kinds of source are told apart. None stands for all predicates.

        Files are held as Python objects if they have at most `most_triples`, and otherwise go to the database.
        """
        data, reading = self._data, self._data.reading
        alone = len(self._stores) == 1 and not self._files and not data.endpoint
        sources: list[Source] = []
        for number, folder in enumerate(self._stores, 1):
            from .store.snapshot import open_snapshot
            from .store.source import Store

            sources.append(Store(open_snapshot(folder, reading.graph), predicates, "" if alone else f"t{number}"))
        if data.endpoint:
            from .endpoint.source import Endpoint  # HTTP takes a while to import

            sources.append(endpoint := Endpoint(data.endpoint, predicates, reading.graph))
            self._endpoint_literals = endpoint.literals
        if self._files:
            reading = replace(reading, graph=None) if sources else reading  # the graph's name is not theirs
            sources.append(self._read_files(from_files, reading, most_triples))
        return sources

    def _read_files(self, predicates: frozenset[Term] | None, reading: ReadOptions, most_triples: float) -> Source:
        arguments = self._files, predicates, self._scopes, reading, self._diagnostics
        if most_triples and estimate_triples(self._files, self._scopes) <= most_triples:
            triples = read_triples(*arguments, limit=most_triples * _TOLERATED_UNDERESTIMATE)
            if triples is not None:
                return Listed(triples)
        from .files.loading import load_graph
        from .relevance.loaded import Loaded

        return Loaded(self.database, load_graph(self.database.connection, *arguments, self._data.progress))


def predicates_to_load(schema: Schema) -> frozenset[Term] | None:
    """Without magic, shapes are evaluated at the nodes of every triple."""
    return predicates_read(schema) if schema.magic else None


def whole_of(sources: Sequence[Source], database: "Embedded") -> Graph:
    from ..database.graphs import union

    return union([source.whole(database) for source in sources])
