"""One validation, from compiled shapes and data to a report."""

import copy
from contextlib import ExitStack

from ...compiler.support.errors import Diagnostics
from ..engines.registry import backend_for
from ..evaluation.decision import decide
from ..options.request import DataRequest
from ..reports.report import Report
from ..sources.shapes import Compiled
from .advice import advise


def validate_data(
    compiled: Compiled, data: DataRequest, diagnostics: Diagnostics, engine: str = "auto", timeout: float | None = None
) -> Report:
    backend = backend_for(engine, data)
    plan, runner, scopes = compiled.compilation.lower(), backend.engine(), copy.copy(compiled.scopes)
    runner.accept(plan)
    with ExitStack() as cleanup:
        outcome = decide(plan, backend.open(compiled, data, scopes, diagnostics, cleanup), runner, timeout)
        advise(outcome, compiled, diagnostics)
        report = Report(outcome, diagnostics.warnings, scopes.originals())
        cleanup.pop_all()  # the report works out its assignment on demand; the database closes when it is dropped
    return report
