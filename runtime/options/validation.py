"""What is asked of one validation."""

from collections.abc import Sequence

from ...compiler.support.records import record
from .reading import Input
from .report import ReportOptions
from .request import DataRequest


@record
class ChangeRequest:
    """A change to the data, as the user gives it."""

    add: Sequence[Input]
    remove: Sequence[Input]


@record
class ValidationRequest:
    """All that a user can ask of a validation once the shapes are compiled."""

    data: DataRequest
    engine: str = "auto"
    timeout: float | None = None  # of the search and of each query, in seconds
    change: ChangeRequest | None = None  # to validate in place of the data as it is
    require_targets: bool = False  # whether checking no node is an error
    report: ReportOptions = ReportOptions()
