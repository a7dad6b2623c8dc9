"""Reads a data graph into Python objects, with no database."""

import math
from collections.abc import Callable, Iterator, Sequence, Sized
from functools import partial

from ...compiler.rdf.terms import Term, Triple, is_blank
from ...compiler.support.collector import no_collection
from ...compiler.support.errors import Diagnostics, Location, ShaclcError
from ..options.reading import Input, ReadOptions
from .io.streams import InputFile
from .parsers.reading import FileParser, read_file
from .quads import Quad, split_quads, split_triples
from .scopes import BlankNodes, Labels, Scope

_HEAD = 1 << 12
# Bytes for each triple, at the low end of what is usual.
_LINE_BYTES, _XML_BYTES, _TURTLE_BYTES = 90, 60, 30


def estimate_triples(inputs: Sequence[Input], scopes: BlankNodes) -> int:
    """A guess from the sizes alone. Pipes are drained, and `scopes` keeps their content for the reading."""
    return sum(
        _estimate(scope.file) if scope.file else len(scope.input) if isinstance(scope.input, Sized) else 0
        for scope in scopes.for_data(inputs)
    )


def _estimate(file: InputFile) -> int:
    if file.size < _HEAD // 8:
        return file.size // _TURTLE_BYTES
    size = file.estimated_text()
    with file.decompressed() as stream:
        head = stream.read(_HEAD)
    if b"xmlns" in head:
        return size // _XML_BYTES
    return size // (_LINE_BYTES if head.count(b"> <") * 2 > head.count(b"\n") > 0 else _TURTLE_BYTES)


def read_triples(
    inputs: Sequence[Input],
    predicates: frozenset[Term] | None,
    scopes: BlankNodes,
    options: ReadOptions,
    diagnostics: Diagnostics,
    limit: float = math.inf,
) -> list[Triple] | None:
    """Check all of the inputs, and return the triples of `predicates` (None for all). Triples may repeat.

    The result is None once more than `limit` triples have been read, wanted or not. The same `scopes` and
    `diagnostics` can then go to the bulk loader: no piped input is lost, and no warning is given twice.
    """
    reader = DataReader(predicates, options, diagnostics, limit)
    triples: list[Triple] = []
    try:
        with no_collection():
            for scope in scopes.for_data(inputs, diagnostics):
                triples += reader.triples(scope)
    except _OverLimit:
        return None
    reader.check_graph()
    return triples


def read_quads(
    inputs: Sequence[Input], scopes: BlankNodes, options: ReadOptions, diagnostics: Diagnostics
) -> list[Quad]:
    """Every triple with the name of its graph, or `DEFAULT_GRAPH`. `options.graph` has no effect."""
    quads: list[Quad] = []
    for scope in scopes.for_data(inputs, diagnostics):
        if scope.file:
            quads += read_file(scope.file, options, diagnostics, partial(_file_quads, scope))
        else:
            from .graphs import graph_quads

            quads += graph_quads(scope, diagnostics)
    return quads


def _file_quads(scope: Scope, parser: FileParser) -> list[Quad]:
    labels = Labels(scope)
    quads = [quad for batch in parser.batches() for quad in split_quads(batch.quads, labels)]
    return [(*quad[:3], labels[quad[3]]) if is_blank(quad[3]) else quad for quad in quads]


class _OverLimit(Exception):
    pass


class DataReader:
    """Reads inputs one by one, and remembers which of them had the graph that `--graph` names."""

    def __init__(
        self,
        predicates: frozenset[Term] | None,
        options: ReadOptions,
        diagnostics: Diagnostics,
        limit: float = math.inf,
    ) -> None:
        self._predicates, self._options, self._diagnostics, self._left = predicates, options, diagnostics, limit
        self._datasets: dict[str, bool] = {}

    def triples(self, scope: Scope, labels: Callable[[Scope], Labels] = Labels) -> list[Triple]:
        """`labels` makes what names the blank nodes of a file."""
        if scope.file:
            return read_file(scope.file, self._options, self._diagnostics, partial(self._file_triples, scope, labels))
        from .graphs import GRAPH_NAME, graph_quads, graph_triples, has_graphs

        if isinstance(scope.input, Sized):
            self._count(len(scope.input))
        if not has_graphs(scope):
            return self._wanted(graph_triples(scope, self._diagnostics))
        triples = self._in_graph(graph_quads(scope, self._diagnostics))
        self.note_dataset(GRAPH_NAME, bool(triples))
        return self._wanted(triples)

    def note_dataset(self, name: str, has_graph: bool) -> None:
        """Note an input that can hold named graphs."""
        self._datasets[name] = has_graph or self._datasets.get(name, False)

    def check_graph(self) -> None:
        """Call this when all inputs have been read."""
        if self._options.graph and not any(self._datasets.values()):
            raise ShaclcError(f"--graph {self._options.graph}: the data has no graph of that name")
        self.warn_of_unread()

    def warn_of_unread(self) -> None:
        """Name the inputs that can hold named graphs, but lack the chosen one."""
        for name, has_graph in self._datasets.items():
            if self._options.graph and not has_graph:
                self._diagnostics.warn(f"has no graph {self._options.graph}, so none of it is read", Location(name))

    def _file_triples(self, scope: Scope, labels: Callable[[Scope], Labels], parser: FileParser) -> list[Triple]:
        kept: list[Triple] = []
        has_graph = False
        for triples in self.batches(scope, parser, labels(scope)):
            has_graph = has_graph or bool(triples)
            kept += self._wanted(triples)
        if parser.syntax.has_graphs:
            self.note_dataset(parser.file.name, has_graph)
        return kept

    def batches(self, scope: Scope, parser: FileParser, labels: Labels | None = None) -> Iterator[list[Triple]]:
        """The triples of the chosen graph, with any predicate, a few thousand at a time."""
        labels = Labels(scope) if labels is None else labels
        for batch in parser.batches():
            self._count(batch.quads.count(b"\n"))
            if parser.syntax.has_graphs:
                yield self._in_graph(split_quads(batch.quads, labels))
            else:
                yield split_triples(batch.quads, labels)

    def _count(self, triples: int) -> None:
        self._left -= triples
        if self._left < 0:
            raise _OverLimit

    def _in_graph(self, quads: list[Quad]) -> list[Triple]:
        graph = self._options.graph
        return [quad[:3] for quad in quads if graph is None or quad[3] == graph]

    def _wanted(self, triples: list[Triple]) -> list[Triple]:
        wanted = self._predicates
        return triples if wanted is None else [triple for triple in triples if triple[1] in wanted]
