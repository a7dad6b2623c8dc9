"""What is asked of one validation."""

from ...compiler.support.records import record
from .report import ReportOptions
from .request import DataRequest


@record
class ValidationRequest:
    """All that a user can ask of a validation once the shapes are compiled."""

    data: DataRequest
    inference: str = "none"
    engine: str = "auto"
    timeout: float | None = None  # of the search, in seconds
    require_targets: bool = False  # whether checking no node is an error
    report: ReportOptions = ReportOptions()
