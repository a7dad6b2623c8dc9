"""Has the executors read the data into one table of triples."""

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from itertools import islice
from pathlib import Path

from ....compiler.rdf.terms import Term
from ....compiler.support.errors import Diagnostics, ShaclcError
from ...engines.spark.database import SparkDatabase
from ...engines.spark.tables import Stored, text_columns
from ...engines.sql.database import Database, Graph, graph_of_table
from ...options import DataRequest, ReadOptions
from ...reading.bulk.splitting import HAS_LONG_TERMS, LABEL_COLUMNS, NUMBERED, NUMBERS
from ...reading.files.streams import SyntaxFault
from ...reading.scopes import BlankNodes
from ...reading.triples import DataReader
from .cutting import Cut, cut_inputs
from .pieces import Destination, Summary, read_piece

_TRIPLES = text_columns(("s", "p", "o"))


def read_on_cluster(
    start: Callable[[], Database],
    data: DataRequest,
    predicates: frozenset[Term] | None,
    scopes: BlankNodes,
    diagnostics: Diagnostics,
) -> Graph:
    """Read the inputs into Spark's database. `start` is called as late as possible, so bad input is refused at once."""

    def database() -> SparkDatabase:
        started = start()
        assert isinstance(started, SparkDatabase)
        return started

    cuts = cut_inputs(
        data.inputs, predicates, scopes, data.reading, diagnostics, lambda: database().cluster.new_folder()
    )
    return _read_cuts(database(), cuts, predicates, data.reading.graphs, diagnostics)


def _read_cuts(
    database: SparkDatabase,
    cuts: Sequence[Cut],
    predicates: frozenset[Term] | None,
    graphs: tuple[Term, ...],
    diagnostics: Diagnostics,
) -> Graph:
    """Check all of the inputs, and keep the triples of `predicates` (None for all)."""
    cluster = database.cluster
    destination = Destination(predicates, cluster.new_folder(), cluster.new_folder(), cluster.new_folder())
    pieces = list(enumerate(piece for cut in cuts for piece in cut.pieces))
    results = iter(cluster.each(partial(read_piece, destination), pieces))
    summaries = [list(_checked(cut, islice(results, len(cut.pieces)))) for cut in cuts]
    if graphs and all(cut.reading for cut in cuts):
        _check_graph_names(graphs, cuts, summaries, diagnostics)
    counts: Counter[Term] = Counter()
    for summary in (summary for some in summaries for summary in some):
        counts.update(summary.counts)
    folders: tuple[Path, ...] = (destination.triples,)
    if any(summary.has_labels for some in summaries for summary in some):
        folders += _numbered(database, destination).folders
    size = database.tables.name("data_triples", Stored(folders, _TRIPLES, counts.total()))
    graph = graph_of_table(database, "data_triples", counts, size)
    return graph if predicates is None else replace(graph, triples=None)


def _checked(cut: Cut, results: Iterator[Summary | ShaclcError]) -> Iterator[Summary]:
    """Raise the first error of an input. Only now are the lines before its piece known."""
    lines = 0
    for result in results:
        if isinstance(result, SyntaxFault) and cut.reading:
            raise cut.reading.with_format_hint(result.on_line(lines + (result.place.line or 1)))
        if isinstance(result, ShaclcError):
            raise result
        lines += result.lines
        if cut.reading:
            cut.reading.note(result.has_triples, result.suspects)
        yield result
    if cut.reading:
        cut.reading.warn()


def _check_graph_names(
    graphs: tuple[Term, ...], cuts: Sequence[Cut], summaries: Sequence[Sequence[Summary]], diagnostics: Diagnostics
) -> None:
    reader = DataReader(None, ReadOptions(graphs), diagnostics)
    for cut, some in zip(cuts, summaries, strict=True):
        if cut.reading and cut.reading.syntax.has_graphs:
            reader.note_dataset(cut.reading.file.name, (graph for summary in some for graph in summary.graphs))
    reader.check_graph()


def _numbered(database: SparkDatabase, destination: Destination) -> Stored:
    """Number the blank nodes that need it, and return the triples that have them."""
    tables = database.tables
    tables.name("data_labels", Stored((destination.labels,), LABEL_COLUMNS, 0))
    tables.name("data_unnumbered", Stored((destination.unnumbered,), _TRIPLES, 0))
    database.store("data_numbers", NUMBERS)
    while database.fetch(HAS_LONG_TERMS):
        database.store("data_unnumbered", NUMBERED)
    numbered = tables.write(f"{NUMBERED} SORT BY p")
    tables.drop("data_labels", "data_unnumbered", "data_numbers")
    return numbered
