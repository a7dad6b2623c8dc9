"""Brings the data of a request into the embedded database."""

from collections.abc import Collection, Sequence
from contextlib import ExitStack
from dataclasses import replace

from ...compiler.rdf.terms import Term, Triple
from ...compiler.shapes.footprint import predicates_read
from ...compiler.shapes.schema import Schema
from ...compiler.support.errors import Diagnostics, ShaclcError
from ..database.duckdb import Embedded
from ..database.graphs import triples_of, union
from ..database.protocol import Graph
from ..options.request import DataRequest
from ..rdf.scopes import BlankNodes
from .endpoint.spelling import warn_of_respelling
from .files.loading import load_graph
from .relevance.demand import Demand
from .relevance.hierarchy import add_declared_subclasses
from .relevance.loaded import Loaded
from .relevance.source import Source
from .relevance.walk import relevant_triples
from .shapes import Compiled
from .store import names_store


class Reader:
    """Brings the data of a request into a database."""

    def __init__(self, data: DataRequest, scopes: BlankNodes, diagnostics: Diagnostics, cleanup: ExitStack) -> None:
        if not data.inputs and not data.endpoint:
            raise ShaclcError("no data was given")
        self.database = Embedded(data.resources)
        cleanup.callback(self.database.close)
        self._data, self._scopes, self._diagnostics = data, scopes, diagnostics
        self._stores = list({given.resolve(): given for given in data.inputs if names_store(given)}.values())
        self._files = [given for given in data.inputs if not names_store(given)]
        self._endpoint_literals: set[Term] = set()

    def enough_for(self, compiled: Compiled, most_triples: float) -> Collection[Triple] | Graph:
        """A graph on which the shapes give the same results as on the whole: as triples, unless there are more."""
        found = self._relevant(compiled)
        if isinstance(found, Graph) and (found.size or 0) <= most_triples:
            return triples_of(self.database, found)
        return found

    def _relevant(self, compiled: Compiled) -> Collection[Triple] | Graph:
        schema = compiled.compilation.schema
        if not self._stores and not self._data.endpoint:  # files must be read through in any case
            return whole_of(self.sources(predicates_to_load(schema), None), self.database)
        demand = Demand(schema)
        add_declared_subclasses(demand, schema, compiled.documents)
        sources = self.sources(predicates_to_load(schema), demand.predicates())
        triples = relevant_triples(demand, sources)
        graph = whole_of(sources, self.database) if triples is None else triples
        warn_of_respelling(schema, self._endpoint_literals, self._diagnostics)
        return graph

    def sources(self, from_files: frozenset[Term] | None, predicates: frozenset[Term] | None) -> list[Source]:
        """The one place where kinds of source are told apart. None stands for all predicates."""
        data, database, reading = self._data, self.database, self._data.reading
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
            graph = load_graph(
                database.connection, self._files, from_files, self._scopes, reading, self._diagnostics, data.progress
            )
            sources.append(Loaded(database, graph))
        return sources


def predicates_to_load(schema: Schema) -> frozenset[Term] | None:
    """Without magic, shapes are evaluated at the nodes of every triple."""
    return predicates_read(schema) if schema.magic else None


def whole_of(sources: Sequence[Source], database: Embedded) -> Graph:
    return union([source.whole(database) for source in sources])
