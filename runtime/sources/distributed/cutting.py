"""Cuts the data into pieces for the executors, and refuses what cannot be cut. Nothing here needs Spark running."""

import codecs
from collections.abc import Callable, Sequence
from pathlib import Path

from ....compiler.rdf.terms import Term
from ....compiler.support.errors import Diagnostics, Location, ShaclcError
from ....compiler.support.records import record
from ...engines.spark.parquet import file_list
from ...options import STANDARD_INPUT, DataRequest, Input, ReadOptions
from ...reading.bulk.routing import Selection
from ...reading.files.streams import InputFile
from ...reading.parsers.detection import FileParser, parser_by_start
from ...reading.scopes import BlankNodes, Scope
from ...reading.syntaxes import N_QUADS, N_TRIPLES
from ..store import names_store, store_tags
from ..store.snapshot import Snapshot, open_snapshot
from .pieces import Lines, Parts

PIECE_BYTES = 64 << 20
_PARTS_PER_PIECE = 8
_HEAD = 1 << 12

LOAD_FIRST = "write it to a store with `shaclc load`, and validate that"


@record
class Cut:
    """One input, as the pieces that executors can read independently."""

    pieces: Sequence[Lines | Parts]
    reading: FileParser | None = None  # if it is a file


def cut_inputs(
    inputs: Sequence[Input],
    predicates: frozenset[Term] | None,
    scopes: BlankNodes,
    options: ReadOptions,
    diagnostics: Diagnostics,
    new_folder: Callable[[], Path],
) -> list[Cut]:
    """Cut each input into pieces. `new_folder` makes a folder that the executors share.

    Blank nodes get the labels that they have on the other engines.
    """
    paths = list(map(_path, inputs))
    stores = store_tags(DataRequest(paths))
    files = scopes.for_data([path for path in paths if not names_store(path)], diagnostics)
    graphs = () if stores else options.graphs  # beside a store, the graphs' names are not the files'
    snapshots = {tag: open_snapshot(folder, options.graphs) for folder, tag in stores.items()}
    cuts = [_file(scope, graphs, options, diagnostics) for scope in files]
    return [*(_store(snapshot, predicates, new_folder(), tag) for tag, snapshot in snapshots.items()), *cuts]


def _path(given: Input) -> Path:
    if not isinstance(given, Path):
        raise ShaclcError(
            "--engine spark cannot distribute a graph in memory, such as an rdflib.Graph; "
            "write it as N-Triples, or use --engine auto"
        )
    if given == STANDARD_INPUT or given.is_fifo() or given.is_char_device():
        raise ShaclcError(f"--engine spark cannot distribute standard input or a pipe; {LOAD_FIRST}")
    return given


def _store(snapshot: Snapshot, predicates: frozenset[Term] | None, folder: Path, tag: str) -> Cut:
    """Copy the wanted parts of a store for the executors, as the store may be updated meanwhile."""
    wanted = [predicate for predicate in snapshot.predicates if predicates is None or predicate in predicates]
    parts = snapshot.extract(wanted, folder / "store")
    starts = range(0, len(parts), _PARTS_PER_PIECE)
    return Cut([Parts(snapshot.table_function(file_list(parts[at : at + _PARTS_PER_PIECE])), tag) for at in starts])


def _file(scope: Scope, graphs: tuple[Term, ...], options: ReadOptions, diagnostics: Diagnostics) -> Cut:
    source = scope.file
    assert source
    if not isinstance(scope.input, Path):
        raise ShaclcError(f"--engine spark cannot distribute an archive; {LOAD_FIRST}", Location(source.name))
    reading = parser_by_start(source, options, diagnostics)
    is_empty = not source.head(_HEAD).strip() and source.size < _HEAD
    if reading.syntax not in (N_TRIPLES, N_QUADS) and not is_empty:
        cause = f"--engine spark cannot distribute {reading.syntax.title}, only N-Triples and N-Quads; {LOAD_FIRST}"
        raise ShaclcError(cause, Location(source.name))
    spans = [range(start, start + PIECE_BYTES) for start in range(0, source.size, PIECE_BYTES)]
    path, syntax = scope.input.absolute(), reading.syntax
    pieces = [
        Lines(path, source.name, source.size, span, syntax, Selection.of(scope, syntax, graphs))
        for span in (spans if _is_stored_as_read(source) else [None])
    ]
    return Cut(pieces, reading)


def _is_stored_as_read(source: InputFile) -> bool:
    """Return true if the file is UTF-8 and not compressed."""
    with source.open() as stored:
        start = stored.read(_HEAD).removeprefix(codecs.BOM_UTF8)
    return source.head(_HEAD).startswith(start)
