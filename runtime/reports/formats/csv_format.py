"""The results as a table for spreadsheets."""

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
    """The first column names the input. One that could not be read has no row."""
    has_header = False
    for name, listing in inputs:
        if not isinstance(listing, ShaclcError):
            stream.write("" if has_header else f'"data",{_header(listing)}')
            stream.writelines(_lines(listing, f"{_cells(_as_text(name))},"))
            has_header = True


def _header(listing: Listing) -> str:
    return _cells(*Result._fields, *(["details"] if listing.options.details else [])) + "\r\n"


def _lines(listing: Listing, start: str) -> Iterator[str]:
    """What the results share is quoted once, which is several times as fast as the module csv."""
    for batch in listing.batches():
        shared = listing.template(batch.type)
        middle = _cells(shared.target_shape, shared.source_shape, shared.component, shared.path or "")
        end = _cells(shared.severity, _as_text(shared.message))  # the other cells are terms, which start otherwise
        rows = []
        for focus, value, causes in zip(batch.foci, batch.values, listing.details(batch), strict=True):
            details = "," + _cells("\n".join(drawn_lines(causes))) if listing.options.details else ""
            rows.append(f"{start}{_quoted(focus)},{middle},{_quoted(value)},{end}{details}\r\n")
            if len(rows) == _ROWS_AT_ONCE:
                yield without_controls("".join(rows))
                rows.clear()
        yield without_controls("".join(rows))
    for defect in listing.skipped:  # a table without rows would read as a pass
        cells = Result("", "", defect.shape, "", None, None, "Skipped", _as_text(defect.error))
        row = _cells(*(cell or "" for cell in cells), *([""] if listing.options.details else []))
        yield without_controls(f"{start}{row}\r\n")


def _cells(*cells: str) -> str:
    return ",".join(map(_quoted, cells))


def _quoted(cell: str) -> str:
    """Every cell is quoted, or a spreadsheet that splits at semicolons could find a formula inside one."""
    return '"' + cell.replace('"', '""') + '"'


def _as_text(cell: str) -> str:
    return f"'{cell}" if cell.startswith(("\t", "\r", "\n")) or cell.lstrip().startswith(_FORMULA_STARTS) else cell
