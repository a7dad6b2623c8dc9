"""Turns what callers give as data, shapes or triples into the runtime's inputs."""

import os
import sys
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias, cast

from ..compiler.support.errors import Location, ShaclcError
from ..runtime.options import EndpointOptions, Input, Serialized, Text
from ..runtime.sources.store import names_store
from ..runtime.support import checks

if TYPE_CHECKING:
    import pyoxigraph
    import rdflib


class Endpoint(EndpointOptions):
    """A SPARQL endpoint, as data. `timeout` and `retries` are for one request, and `batch` is the nodes in a query."""

    __slots__ = ()


_OneSource: TypeAlias = (
    "str | os.PathLike[str] | Text | rdflib.Graph | pyoxigraph.Store | pyoxigraph.Dataset | Endpoint"
)
Sources: TypeAlias = "_OneSource | Iterable[_OneSource]"
Triples: TypeAlias = "Sources | Iterable[tuple[Any, Any, Any] | pyoxigraph.Triple | pyoxigraph.Quad]"


def listed(keyword: str, sources: Sources) -> "list[Input | Endpoint]":
    """Flatten sources into a list. `keyword` is what errors call them."""
    return list(_flattened(keyword, sources))


def inputs(keyword: str, sources: Sources) -> list[Input]:
    """Flatten sources into a list, and refuse an endpoint among them."""
    found = listed(keyword, sources)
    if any(isinstance(source, Endpoint) for source in found):
        raise ShaclcError(f"{keyword} are not read from an endpoint; give them with -s FILE")
    return cast(list[Input], found)


def triple_inputs(keyword: str, given: "Triples | None") -> list[Input]:
    """List the inputs of one side of a change. Loose triples of rdflib's go into a graph, and others into a text."""
    if given is None:
        return []
    is_one = is_a(given, "rdflib", "Graph") or is_a(given, "pyoxigraph", "Store", "Dataset") or _is_triple(given)
    members: Iterable[Any] = (
        given if isinstance(given, Iterable) and not isinstance(given, str | bytes) and not is_one else [given]
    )
    sources, lines, graph = [], [], None
    syntax = "ntriples"  # so that they count whichever graph of the data is chosen, as those of a Turtle file do
    for member in members:
        if not _is_triple(member):
            sources.append(member)
        elif not isinstance(member, tuple):
            lines.append(f"{member} .\n")
            syntax = "nquads" if _is_in_named_graph(member) else syntax
        elif all(map(_is_rdflib_term, member)):
            graph = sys.modules["rdflib"].Graph() if graph is None else graph
            graph.add(member)
        elif any(map(_is_rdflib_term, member)):  # the text of such a term is not its N-Triples
            raise ShaclcError(f"the terms of a triple must all be rdflib's, or none of them: {member!r}")
        else:
            lines.append("{} {} {} .\n".format(*member))
    sources += [Serialized("".join(lines), syntax, name="<triples>")] if lines else []
    found = listed(keyword, sources if graph is None else [*sources, graph])
    if any(isinstance(source, Endpoint) for source in found):
        raise ShaclcError("the triples of a change are not read from an endpoint")
    for store in filter(names_store, cast(list[Input], found)):
        raise ShaclcError("the triples of a change are not read from a store", Location(str(store)))
    return cast(list[Input], found)


def _is_in_named_graph(statement: Any) -> bool:
    return is_a(statement, "pyoxigraph", "Quad") and not is_a(statement.graph_name, "pyoxigraph", "DefaultGraph")


def _is_rdflib_term(value: object) -> bool:
    return is_a(value, "rdflib", "URIRef", "BNode", "Literal")


def _is_triple(value: object) -> bool:
    """Tell whether the value is one triple or quad, and not a source or a tuple of three sources."""
    if isinstance(value, tuple) and len(value) == 3:
        predicate = value[1]
        is_written = isinstance(predicate, str) and predicate.startswith("<")
        return is_written or is_a(predicate, "rdflib", "URIRef") or is_a(predicate, "pyoxigraph", "NamedNode")
    return is_a(value, "pyoxigraph", "Triple", "Quad")


def _flattened(keyword: str, sources: object) -> "Iterator[Input | Endpoint]":
    if isinstance(sources, str) and "\n" in sources:
        raise ShaclcError("expected a path, not RDF text; give that as magicshapes.Text(...)")
    if type(sources) in (list, tuple):
        for member in cast(Iterable[object], sources):
            yield from _flattened(keyword, member)
    elif isinstance(sources, str | os.PathLike):
        yield Path(sources)
    elif isinstance(sources, Text | Endpoint):
        yield sources
    elif is_a(sources, "rdflib", "Graph"):
        yield cast("rdflib.Graph", sources)
    elif is_a(sources, "pyoxigraph", "Store", "Dataset"):
        yield _dumped(cast("pyoxigraph.Store", sources))
    elif isinstance(sources, Iterable) and not isinstance(sources, bytes) and not hasattr(sources, "read"):
        for member in sources:
            yield from _flattened(keyword, member)
    else:
        expected = "a path, a Text, an rdflib.Graph, a pyoxigraph.Store, an Endpoint or a list of those"
        raise checks.wrong_type(keyword, expected, sources)


def is_a(value: object, library: str, *classes: str) -> bool:
    """Tell whether the value is of one of the library's classes, without importing the library."""
    module = sys.modules.get(library)
    return module is not None and isinstance(value, tuple([getattr(module, name) for name in classes]))


def _dumped(store: "pyoxigraph.Store") -> Text:
    import pyoxigraph

    quads = pyoxigraph.serialize(store, format=pyoxigraph.RdfFormat.N_QUADS)
    return Serialized(quads or b"", "nquads", name=f"<pyoxigraph.{type(store).__name__}>")
