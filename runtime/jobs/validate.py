"""One validation, from compiled shapes and data to a report. The command line and both Python APIs come here."""

import copy
from contextlib import ExitStack
from dataclasses import replace
from functools import partial

from ...compiler.support.errors import Diagnostics
from ..engines.registry import backend_for
from ..options.validation import ValidationRequest
from ..reports.findings import find
from ..reports.listing import Listing
from ..reports.origins import Origins
from ..sources.reader import Reader
from ..sources.shapes import Compiled
from ..support.clock import timed_run
from .advice import advise
from .deciding import decide_targets
from .inferring import with_declared_inference


def run_validation(compiled: Compiled, request: ValidationRequest, diagnostics: Diagnostics) -> Listing:
    """Read the data, decide the targets and list the results. With a change, list what it introduces and resolves."""
    request = replace(request, data=with_declared_inference(compiled, request.data, diagnostics))
    if request.change:
        from ..rdf.changes import read_change
        from .change import validate_change

        read = partial(read_change, request.change, "a", options=request.data.reading, diagnostics=diagnostics)
        return validate_change(compiled, request, read, diagnostics)
    data = request.data
    backend, scopes = backend_for(request.engine, data), copy.copy(compiled.scopes)
    with ExitStack() as cleanup, timed_run(request.timeout):
        outcome = decide_targets(compiled, backend, Reader(data, scopes, diagnostics, cleanup), request.timeout)
        advise(outcome, compiled, diagnostics, request.require_targets)
        findings = find(outcome, diagnostics.warnings, scopes.originals())
        cleanup.pop_all()  # explanations are worked out on demand; the workspace closes when the report is dropped
    return Listing(findings, request.report, Origins(scopes.loaded(), data.reading, request.data.names, compiled.names))
