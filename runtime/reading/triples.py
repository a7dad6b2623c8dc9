"""Reads a data graph into Python objects, with no database. The entry is `read_triples`."""

import math
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence, Sized
from contextlib import ExitStack, suppress
from functools import partial

from ...compiler.rdf.terms import Term, Triple, is_blank
from ...compiler.support.collector import no_collection
from ...compiler.support.errors import Diagnostics, Location, ShaclcError
from ..options import Input, ReadOptions
from .files.streams import InputFile
from .parsers.detection import FileParser, has_less_text, parser_by_start, read_file
from .parsers.nquads import Quad, split_quads, split_triples
from .scopes import BlankNodes, Labels, Scope
from .syntaxes import JSON_LD

_HEAD = 1 << 12
# Bytes for each triple, at the low end of what is usual.
_LINE_BYTES, _XML_BYTES, _TURTLE_BYTES = 90, 60, 30


def read_triples(
    inputs: Sequence[Input],
    predicates: frozenset[Term] | None,
    scopes: BlankNodes,
    options: ReadOptions,
    diagnostics: Diagnostics,
    limit: float = math.inf,
    threads: int = 1,
) -> list[Triple] | None:
    """Check all of the inputs, and return the triples of `predicates` (None for all). Triples may repeat.

    The result is None once more than `limit` triples have been read, wanted or not. The same `scopes` and
    `diagnostics` can then go to the bulk loader: no piped input is lost, and no warning is given twice.
    """
    reader = DataReader(predicates, options, diagnostics, limit)
    triples: list[Triple] = []
    parts: Sequence[Scope] = scopes.for_data(inputs, diagnostics)
    try:
        with no_collection(), ExitStack() as cleanup:
            if threads > 1 and len(parts) > 1:
                from .ahead import reading_ahead

                parts = cleanup.enter_context(reading_ahead(parts, options, diagnostics, threads))
            for scope in parts:
                triples += reader.triples(scope)
    except _OverLimit:
        return None
    reader.check_graph()
    return triples


class DataReader:
    """Reads inputs one by one, keeping the triples of the wanted predicates and of the graphs that `--graph` names."""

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
        """Return the wanted triples of one input. `labels` makes the mapping that names a file's blank nodes."""
        if scope.file:
            return read_file(scope.file, self._options, self._diagnostics, partial(self._file_triples, scope, labels))
        from .rdflib_graphs import GRAPH_NAME, graph_quads, graph_triples, has_graphs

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
        """Raise an error if no input had a graph that `--graph` names. Call this when all have been read."""
        if missing := self._chosen.difference(*self._datasets.values()):
            raise ShaclcError(f"--graph {min(missing)}: the data has no graph of that name")
        self.warn_of_unread()

    def warn_of_unread(self) -> None:
        """Warn of each input that can hold named graphs, but has none of the chosen ones."""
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
        """Yield the triples of a file's chosen graphs, with any predicate, a few thousand at a time."""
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


class _OverLimit(Exception):
    """More triples have been read than the caller's limit allows."""


def read_quads(
    inputs: Sequence[Input], scopes: BlankNodes, options: ReadOptions, diagnostics: Diagnostics
) -> list[Quad]:
    """Return every triple with the name of its graph, or `DEFAULT_GRAPH`. `options.graphs` has no effect."""
    quads: list[Quad] = []
    for scope in scopes.for_data(inputs, diagnostics):
        if scope.file:
            quads += read_file(scope.file, options, diagnostics, partial(_file_quads, scope))
        else:
            from .rdflib_graphs import graph_quads

            quads += graph_quads(scope, options, diagnostics)
    return quads


def _file_quads(scope: Scope, parser: FileParser) -> list[Quad]:
    labels = Labels(scope)
    quads = [quad for batch in parser.batches() for quad in split_quads(batch.quads, labels)]
    return [(*quad[:3], labels[quad[3]]) if is_blank(quad[3]) else quad for quad in quads]


def estimate_triples(inputs: Sequence[Input], scopes: BlankNodes) -> int:
    """Guess from their sizes how many triples the inputs hold.

    Pipes are drained, and `scopes` keeps their content for the reading.
    """
    total = 0
    for scope in scopes.for_data(inputs):
        if scope.file:
            total += _estimate(scope.file)
        elif isinstance(scope.input, Sized):
            total += len(scope.input)
    return total


def _estimate(file: InputFile) -> int:
    if file.size < _HEAD // 8:
        return file.size // _TURTLE_BYTES
    size = file.estimated_text()
    with file.decompressed() as stream:
        head = stream.read(_HEAD)
    if b"xmlns" in head:
        return size // _XML_BYTES
    return size // (_LINE_BYTES if head.count(b"> <") * 2 > head.count(b"\n") > 0 else _TURTLE_BYTES)


def declared_prefixes(scope: Scope, options: ReadOptions, most_bytes: int | None) -> Mapping[str, str]:
    """Return the prefixes that an input declares, by reading it again, as loading does not keep them.

    A file of `most_bytes` or more gives only those before its first triple.
    """
    if scope.file is None:
        from .rdflib_graphs import graph_prefixes

        return graph_prefixes(scope)
    with suppress(ShaclcError):  # it is for the loading to report a fault
        parser = parser_by_start(scope.file, options, Diagnostics())
        if parser.syntax.is_line_based:
            return {}
        if most_bytes is None or has_less_text(scope.file, most_bytes):
            return deque(parser.batches(), maxlen=1)[0].context.prefixes
        if parser.syntax != JSON_LD:  # whose parser reads to the end before it gives a triple
            first = next(parser.batches())
            return first.opening_prefixes or first.context.prefixes
    return {}
