"""Reads a data graph into Python objects, with no database."""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence, Sized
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
    """Every triple with the name of its graph, or `DEFAULT_GRAPH`. `options.graphs` has no effect."""
    quads: list[Quad] = []
    for scope in scopes.for_data(inputs, diagnostics):
        if scope.file:
            quads += read_file(scope.file, options, diagnostics, partial(_file_quads, scope))
        else:
            from .graphs import graph_quads

            quads += graph_quads(scope, options, diagnostics)
    return quads


def _file_quads(scope: Scope, parser: FileParser) -> list[Quad]:
    labels = Labels(scope)
    quads = [quad for batch in parser.batches() for quad in split_quads(batch.quads, labels)]
    return [(*quad[:3], labels[quad[3]]) if is_blank(quad[3]) else quad for quad in quads]


class _OverLimit(Exception):
    pass


class DataReader:
    """Reads inputs one by one, and remembers which of them had the graphs that `--graph` names."""

    def __init__(
        self,
        predicates: frozenset[Term] | None,
        options: ReadOptions,
        diagnostics: Diagnostics,
        limit: float = math.inf,
    ) -> None:
        self._predicates, self._options, self._diagnostics, self._left = predicates, options, diagnostics, limit
        self._datasets: dict[str, set[Term]] = {}  # the chosen graphs that each has
        self._chosen = frozenset(options.graphs)

    def triples(self, scope: Scope, labels: Callable[[Scope], Labels] = Labels) -> list[Triple]:
        """`labels` makes what names the blank nodes of a file."""
        if scope.file:
            return read_file(scope.file, self._options, self._diagnostics, partial(self._file_triples, scope, labels))
        from .graphs import GRAPH_NAME, graph_quads, graph_triples, has_graphs

        if isinstance(scope.input, Sized):
            self._count(len(scope.input))
        if not has_graphs(scope):
            return self._wanted(graph_triples(scope, self._options, self._diagnostics))
        self.note_dataset(GRAPH_NAME, ())
        return self._wanted(
            self._in_graphs(graph_quads(scope, self._options, self._diagnostics), self._datasets[GRAPH_NAME])
        )

    def note_dataset(self, name: str, graphs: Iterable[Term]) -> None:
        """Note an input that can hold named graphs, and those of the chosen ones that it has."""
        self._datasets.setdefault(name, set()).update(graphs)

    def check_graph(self) -> None:
        """Call this when all inputs have been read."""
        if missing := self._chosen.difference(*self._datasets.values()):
            raise ShaclcError(f"--graph {min(missing)}: the data has no graph of that name")
        self.warn_of_unread()

    def warn_of_unread(self) -> None:
        """Name the inputs that can hold named graphs, but lack all the chosen ones."""
        for name, found in self._datasets.items():
            if self._chosen and not found:
                self._diagnostics.warn(
                    f"has no graph {' or '.join(self._options.graphs)}, so none of it is read", Location(name)
                )

    def _file_triples(self, scope: Scope, labels: Callable[[Scope], Labels], parser: FileParser) -> list[Triple]:
        kept: list[Triple] = []
        for triples in self.batches(scope, parser, labels(scope)):
            kept += self._wanted(triples)
        return kept

    def batches(self, scope: Scope, parser: FileParser, labels: Labels | None = None) -> Iterator[list[Triple]]:
        """The triples of the chosen graphs, with any predicate, a few thousand at a time."""
        labels = Labels(scope) if labels is None else labels
        found: set[Term] = set()
        for batch in parser.batches():
            self._count(batch.quads.count(b"\n"))
            if parser.syntax.has_graphs:
                yield self._in_graphs(split_quads(batch.quads, labels), found)
            else:
                yield split_triples(batch.quads, labels)
        if parser.syntax.has_graphs:
            self.note_dataset(parser.file.name, found)

    def _count(self, triples: int) -> None:
        self._left -= triples
        if self._left < 0:
            raise _OverLimit

    def _in_graphs(self, quads: list[Quad], found: set[Term]) -> list[Triple]:
        """Keep the triples of the chosen graphs, and add the names of those that have any to `found`."""
        if chosen := self._chosen:
            quads = [quad for quad in quads if quad[3] in chosen]
            found.update(quad[3] for quad in quads)
        return [quad[:3] for quad in quads]

    def _wanted(self, triples: list[Triple]) -> list[Triple]:
        wanted = self._predicates
        return triples if wanted is None else [triple for triple in triples if triple[1] in wanted]
