"""Has the executors read the data into one table of triples."""

from collections import Counter
from collections.abc import Iterator, Sequence
from functools import partial
from itertools import islice
from pathlib import Path

from ....compiler.rdf.terms import Term
from ....compiler.support.errors import Diagnostics, Location, ShaclcError
from ...database.protocol import Graph
from ...rdf.faults import SyntaxFault
from .database import SparkDatabase
from .inputs import Cut
from .pieces import Destination, Summary, read_piece
from .tables import Stored, text_columns

_TRIPLES = text_columns(("s", "p", "o"))


def read_graph(
    database: SparkDatabase,
    cuts: Sequence[Cut],
    predicates: frozenset[Term] | None,
    graph: Term | None,
    diagnostics: Diagnostics,
) -> Graph:
    """Check all of the inputs, and keep the triples of `predicates` (None for all)."""
    cluster = database.cluster
    destination = Destination(predicates, cluster.new_folder(), cluster.new_folder(), cluster.new_folder())
    pieces = list(enumerate(piece for cut in cuts for piece in cut.pieces))
    results = iter(cluster.each(partial(read_piece, destination), pieces))
    summaries = [list(_checked(cut, islice(results, len(cut.pieces)), diagnostics)) for cut in cuts]
    if graph and all(cut.reading for cut in cuts):
        _check_graph_name(graph, cuts, summaries, diagnostics)
    counts: Counter[Term] = Counter()
    for summary in (summary for some in summaries for summary in some):
        counts.update(summary.counts)
    folders: tuple[Path, ...] = (destination.triples,)
    if any(summary.labels for some in summaries for summary in some):
        folders += _numbered(database, destination, cuts).folders
    size = database.tables.name("data_triples", Stored(folders, _TRIPLES, counts.total()))
    edges = {p: f"(SELECT s, o FROM data_triples WHERE p = {database.dialect.text(p)})" for p in counts}
    return Graph(edges, "data_triples" if predicates is None else None, size)


def _checked(cut: Cut, results: Iterator[Summary | ShaclcError], diagnostics: Diagnostics) -> Iterator[Summary]:
    """Raise the first error of an input. Only now are the lines before its piece known."""
    lines, has_triples = 0, False
    slips: dict[str, None] = {}
    for result in results:
        if isinstance(result, SyntaxFault) and cut.reading:
            raise cut.reading.with_format_hint(result.on_line(lines + (result.place.line or 1)))
        if isinstance(result, ShaclcError):
            raise result
        lines += result.lines
        has_triples |= result.in_graph
        slips.update(result.slips)
        yield result
    if cut.reading:
        cut.reading.note(has_triples, slips)
        cut.reading.warn()


def _check_graph_name(
    graph: Term, cuts: Sequence[Cut], summaries: Sequence[Sequence[Summary]], diagnostics: Diagnostics
) -> None:
    datasets = {
        cut.reading.file.name: any(summary.in_graph for summary in some)
        for cut, some in zip(cuts, summaries, strict=True)
        if cut.reading and cut.reading.syntax.has_graphs
    }
    if not any(datasets.values()):
        raise ShaclcError(f"--graph {graph}: the data has no graph of that name")
    for name in (name for name, found in datasets.items() if not found):
        diagnostics.warn(f"has no graph {graph}, so none of it is read", Location(name))


def _numbered(database: SparkDatabase, destination: Destination, cuts: Sequence[Cut]) -> Stored:
    """Number each file's blank nodes by first appearance: within pieces, so that no one task has to sort them all."""
    tables = database.tables
    tables.name("data_labels", Stored((destination.labels,), "label STRING, piece INT, place BIGINT", 0))
    tables.name("data_unnumbered", Stored((destination.unnumbered,), _TRIPLES, 0))
    database.store(
        "data_labels",
        "SELECT label, at.piece, row_number() OVER (PARTITION BY at.piece ORDER BY at.place) AS place "
        "FROM (SELECT label, min(struct(piece, place)) AS at FROM data_labels GROUP BY label) AS firsts",
    )
    sizes = dict(database.fetch("SELECT piece, count(*) FROM data_labels GROUP BY piece"))
    starts: list[tuple[str, str]] = []
    for cut in cuts:
        start = 0
        for piece in range(len(starts), len(starts) + len(cut.pieces)):
            starts.append((str(piece), str(start)))
            start += sizes.get(piece, 0)
    database.put("data_starts", ("piece", "start"), starts)
    numbered = tables.write(
        """\
WITH numbers AS (
  SELECT label, substr(substring_index(label, ' ', 1), 2) || (CAST(start AS BIGINT) + place) AS term
  FROM data_labels JOIN data_starts ON data_labels.piece = CAST(data_starts.piece AS INT)
)
SELECT coalesce(a.term, s) AS s, p, coalesce(b.term, o) AS o
FROM data_unnumbered LEFT JOIN numbers AS a ON s = a.label LEFT JOIN numbers AS b ON o = b.label
SORT BY p"""
    )
    tables.drop("data_labels", "data_unnumbered", "data_starts")
    return numbered
