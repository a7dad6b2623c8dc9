"""What is asked of one validation."""

from ...compiler.support.records import record
from .change import ChangeRequest
from .report import ReportOptions
from .request import DataRequest


@record
class ValidationRequest:
    """All that a user can ask of a validation once the shapes are compiled."""

    data: DataRequest
    engine: str = "auto"
    timeout: float | None = None  # of the search and of each query, in seconds
    change: ChangeRequest | None = None  # to validate in place of the data as it is
    require_targets: bool = False  # whether checking no node is an error
    report: ReportOptions = ReportOptions()
