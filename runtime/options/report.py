"""The user's say in what a report lists, and how."""

from collections.abc import Sequence

from ...compiler.rdf.terms import SH, Term
from ...compiler.support.records import record


@record
class ReportOptions:
    allow_infos: bool = False
    allow_warnings: bool = False  # and infos too
    max_results: int | None = None
    details: bool = False
    languages: Sequence[str] = ()  # for sh:message, best first
    width: int | None = None  # of the terminal, if text goes to one
    colour: bool = False

    @property
    def allowed(self) -> tuple[Term, ...]:
        """The severities that do not count against the data."""
        return (SH.Info, SH.Warning) if self.allow_warnings else (SH.Info,) * self.allow_infos
