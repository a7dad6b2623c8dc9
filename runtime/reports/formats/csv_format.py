"""The results as a table for spreadsheets."""

import csv
from typing import TextIO

from ...explanations.tree import drawn
from ..listing import Listing
from ..result import Result

# Spreadsheets in East Asian locales also take the full-width forms.
_FORMULA_STARTS = ("=", "+", "-", "@", "\uff1d", "\uff0b", "\uff0d", "\uff20")


def write_csv(listing: Listing, stream: TextIO) -> None:
    # Every cell is quoted, or a spreadsheet that splits at semicolons could find a formula inside one.
    writer = csv.writer(stream, quoting=csv.QUOTE_ALL)
    with_details = listing.options.details
    writer.writerow([*Result._fields, *["details"] * with_details])
    for group in listing.groups():
        message = _as_text(listing.message(group.kind))  # the other cells are terms and names, which start otherwise
        for result, causes in zip(listing.results(group), listing.details(group), strict=True):
            row = [*result[:-1], message]
            if with_details:
                row.append("\n".join(branches + tree.text for branches, _, tree in drawn(causes)))
            writer.writerow(row)


def _as_text(cell: str) -> str:
    return f"'{cell}" if cell.startswith(("\t", "\r", "\n")) or cell.lstrip().startswith(_FORMULA_STARTS) else cell
