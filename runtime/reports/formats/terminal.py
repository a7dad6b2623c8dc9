"""Writes lines for a terminal, or for a file as plain text."""

import textwrap
from collections.abc import Sequence
from typing import TextIO

from ....compiler.rdf.terms import SH
from ....compiler.support.printable import printable
from ...explanations.tree import Tree, drawn
from ...options.report import ReportOptions

BOLD, FAINT, RED, GREEN, YELLOW, CYAN = "1", "2", "31", "32", "33", "36"

STATUS_STYLES = {"valid": f"{BOLD};{GREEN}", "undecided": f"{BOLD};{YELLOW}"} | dict.fromkeys(
    ("invalid", "inconsistent"), f"{BOLD};{RED}"
)
SEVERITY_STYLES = {SH.Warning: YELLOW, SH.Info: CYAN, SH.Debug: FAINT, SH.Trace: FAINT}

_NARROWEST = 30


class Page:
    """Wraps and colours lines, where the options ask for that."""

    def __init__(self, stream: TextIO, options: ReportOptions) -> None:
        self._stream = stream
        self._options = options

    def line(self, text: str = "", style: str = "", indent: str = "", further: str | None = None) -> None:
        """Lines break between words only, so that an IRI can be copied whole."""
        lines, width = [printable(text)], self._options.width
        further = indent + "  " if further is None else further
        if width and len(indent) + len(lines[0]) > width:
            room = max(width - len(further), _NARROWEST)
            lines = textwrap.wrap(lines[0], room, break_long_words=False, break_on_hyphens=False)
        for line in lines:
            self._stream.write(
                f"{indent}\x1b[{style}m{line}\x1b[0m\n" if style and self._options.colour else f"{indent}{line}\n"
            )
            indent = further

    def trees(self, trees: Sequence[Tree], indent: str = "") -> None:
        for first, further, tree in drawn(tuple(trees), indent):
            self.line(tree.text, "" if tree.subject else FAINT, first, further)
