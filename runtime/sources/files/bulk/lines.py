"""The fast lane for N-Triples and N-Quads. Each line that is not plain goes to the full parser."""

from collections.abc import Callable

import polars as pl

from .....compiler.support.records import record
from ....rdf.faults import SyntaxFault
from ....rdf.parsing import Batch, Context
from . import plain


@record
class Parsed:
    """What a piece of a file holds."""

    quads: pl.DataFrame  # canonical s, p and o in the file's order, and g where the syntax has graphs
    lines: int
    context: Context | None = None  # after the piece, if it can have changed
    slips: tuple[str, ...] = ()


def read_lines(piece: bytes) -> pl.Series | None:
    """The lines without their ends, or None if they are not UTF-8."""
    try:
        if piece.startswith((b"<", b"_")):
            return pl.read_lines(piece).to_series()
        # The blank line keeps Polars from taking the first bytes for the mark of a compression.
        return pl.read_lines(b"\n" + piece).to_series().slice(1)
    except pl.exceptions.ComputeError:
        return None


def split_canonical(quads: bytes, has_graphs: bool) -> pl.DataFrame:
    """Split what the full parser wrote."""
    return _split(pl.read_lines(quads).to_series() if quads else pl.Series(dtype=pl.String), has_graphs)


def parse_lines(piece: bytes, has_graphs: bool, full: Callable[[bytes], Batch]) -> Parsed:
    lines = read_lines(piece)
    if lines is None:
        return parse_fully(piece, has_graphs, full)
    quads = _split(lines, has_graphs)
    is_plain, objects = plain.objects(quads["o"])
    is_plain &= lines.str.ends_with(" .") & _has_plain_resources(quads)
    quads = quads.with_columns(objects)
    if is_plain.all():
        return Parsed(quads, len(lines))
    others = (~is_plain).arg_true()
    others = others.filter(~plain.matches(lines.gather(others), r"[ \t]*(?:#[^\r]*)?"))
    if others.is_empty():
        return Parsed(quads.filter(is_plain), len(lines))
    if len(others) > len(lines) * 0.9 or lines.gather(others).str.contains("\r", literal=True).any():
        return parse_fully(piece, has_graphs, full)
    try:
        batch = full(f"{lines.gather(others).str.join(chr(10)).item()}\n".encode())
    except SyntaxFault:
        return parse_fully(piece, has_graphs, full)  # fails too, and counts the lines as the file does
    mended = split_canonical(batch.quads, has_graphs)
    if len(mended) != len(others):
        return parse_fully(piece, has_graphs, full)
    quads = pl.DataFrame([plain.replaced(column, others, mended[column.name]) for column in quads])
    quads = quads.filter(is_plain.scatter(others, True))
    return Parsed(quads, len(lines), slips=batch.suspects)


def parse_fully(piece: bytes, has_graphs: bool, full: Callable[[bytes], Batch]) -> Parsed:
    batch = full(piece)
    breaks = piece.count(b"\n") + piece.count(b"\r") - piece.count(b"\r\n")
    return Parsed(split_canonical(batch.quads, has_graphs), breaks, batch.context, batch.suspects)


def _split(lines: pl.Series, has_graphs: bool) -> pl.DataFrame:
    """Split each line as if it were plain."""
    quads = lines.str.head(-2).str.splitn(" ", 3).struct.rename_fields(["s", "p", "o"]).struct.unnest()
    if not has_graphs:
        return quads
    # The last word of a literal holds its closing quote, so a last word without one names a graph.
    graph = pl.col("o").str.extract(r' ([^ "]+)$').alias("g")
    return quads.with_columns(graph).with_columns(pl.col("o").str.strip_suffix((" " + pl.col("g")).fill_null("")))


def _has_plain_resources(quads: pl.DataFrame) -> pl.Series:
    is_plain = pl.repeat(True, len(quads), eager=True)
    # Subjects and graphs come in runs and predicates are few, so each is checked about once.
    for column in quads.drop("o"):
        distinct = column.unique() if column.name == "p" else column.filter(column.ne_missing(column.shift()))
        distinct = distinct.drop_nulls()
        bad = distinct.filter(~plain.matches(distinct, plain.IRI if column.name == "p" else plain.RESOURCE))
        if not bad.is_empty():
            is_plain &= ~column.is_in(bad.implode()).fill_null(False)
    return is_plain
