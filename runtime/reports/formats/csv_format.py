"""The results as a table for spreadsheets."""

import csv
from collections.abc import Iterable, Iterator
from typing import TextIO

from ....compiler.support.errors import ShaclcError
from ...explanations.tree import drawn_lines
from ..listing import Checked, Listing
from ..result import Result

# Spreadsheets in East Asian locales also take the full-width forms.
_FORMULA_STARTS = ("=", "+", "-", "@", "\uff1d", "\uff0b", "\uff0d", "\uff20")


def write_csv(listing: Listing, stream: TextIO) -> None:
    _write([_header(listing.options.details)], stream)
    _write(_rows(listing), stream)


def write_csv_each(inputs: Iterable[Checked], stream: TextIO) -> None:
    """The first column names the input. One that could not be read has no row."""
    has_header = False
    for name, listing in inputs:
        if not isinstance(listing, ShaclcError):
            _write([] if has_header else [["data", *_header(listing.options.details)]], stream)
            _write(([_as_text(name), *row] for row in _rows(listing)), stream)
            has_header = True


def _write(rows: Iterable[Iterable[str | None]], stream: TextIO) -> None:
    # Every cell is quoted, or a spreadsheet that splits at semicolons could find a formula inside one.
    csv.writer(stream, quoting=csv.QUOTE_ALL).writerows(rows)


def _header(with_details: bool) -> list[str]:
    return [*Result._fields, "details"] if with_details else list(Result._fields)


def _rows(listing: Listing) -> Iterator[list[str | None]]:
    for batch in listing.batches():
        message = _as_text(listing.message(batch.type))  # the other cells are terms and names, which start otherwise
        for result, causes in zip(listing.results(batch), listing.details(batch), strict=True):
            row = [*result[:-1], message]
            yield [*row, "\n".join(drawn_lines(causes))] if listing.options.details else row


def _as_text(cell: str) -> str:
    return f"'{cell}" if cell.startswith(("\t", "\r", "\n")) or cell.lstrip().startswith(_FORMULA_STARTS) else cell
