"""Writes the results as CSV, for spreadsheets."""

from collections.abc import Iterable, Iterator
from typing import TextIO

from ....compiler.support.errors import ShaclcError
from ....compiler.support.words import without_controls
from ...explanations.tree import drawn_lines
from ..listing import CheckedInput, Listing
from ..result import Result

_ROWS_AT_ONCE = 128
# Spreadsheets in East Asian locales also take the full-width forms.
_FORMULA_STARTS = ("=", "+", "-", "@", "\uff1d", "\uff0b", "\uff0d", "\uff20")


def write_csv(listing: Listing, stream: TextIO) -> None:
    stream.write(_header(listing))
    stream.writelines(_lines(listing, ""))


def write_csv_each(inputs: Iterable[CheckedInput], stream: TextIO) -> None:
    """Write one table for several inputs, whose first column names the input. An unreadable one has no row."""
    has_header = False
    for name, listing in inputs:
        if not isinstance(listing, ShaclcError):
            stream.write("" if has_header else f'"data",{_header(listing)}')
            stream.writelines(_lines(listing, f"{_cells(_escape_formula(name))},"))
            has_header = True


def _header(listing: Listing) -> str:
    return _cells(*Result._fields, *(["details"] if listing.options.details else [])) + "\r\n"


def _lines(listing: Listing, start: str) -> Iterator[str]:
    """Yield the rows as text, many at a time, each beginning with `start`.

    The cells that results share are quoted once, which is several times as fast as the module csv.
    """
    for batch in listing.batches():
        shared = listing.template(batch.type)
        middle = _cells(shared.target_shape, shared.source_shape, shared.component, shared.path or "")
        end = _cells(
            shared.severity, _escape_formula(shared.message)
        )  # the other cells are terms, which start otherwise
        rows = []
        for focus, value, causes in zip(batch.foci, batch.values, listing.details(batch), strict=True):
            details = "," + _cells("\n".join(drawn_lines(causes))) if listing.options.details else ""
            rows.append(f"{start}{_quoted(focus)},{middle},{_quoted(value)},{end}{details}\r\n")
            if len(rows) == _ROWS_AT_ONCE:
                yield without_controls("".join(rows))
                rows.clear()
        yield without_controls("".join(rows))
    for defect in listing.skipped:  # a table without rows would read as a pass
        cells = Result("", "", defect.shape, "", None, None, "Skipped", _escape_formula(defect.error))
        row = _cells(*(cell or "" for cell in cells), *([""] if listing.options.details else []))
        yield without_controls(f"{start}{row}\r\n")


def _cells(*cells: str) -> str:
    return ",".join(map(_quoted, cells))


def _quoted(cell: str) -> str:
    """Quote a cell. All are quoted, or a spreadsheet that splits at semicolons could find a formula inside one."""
    return '"' + cell.replace('"', '""') + '"'


def _escape_formula(cell: str) -> str:
    """Put an apostrophe before a cell that a spreadsheet would otherwise run as a formula."""
    return f"'{cell}" if cell.startswith(("\t", "\r", "\n")) or cell.lstrip().startswith(_FORMULA_STARTS) else cell
