"""One validation, from compiled shapes and data to a report. The command line and both Python APIs come here."""

import copy
from contextlib import ExitStack

from ...compiler.support.errors import Diagnostics
from ..engines.registry import backend_for
from ..evaluation.decision import decide
from ..evaluation.explicit import shapes_named
from ..options.validation import ValidationRequest
from ..reports.findings import find
from ..reports.listing import Listing
from ..reports.origins import Origins
from ..sources.shapes import Compiled, with_explicit_targets
from .advice import advise
from .entailment import entail


def run_validation(compiled: Compiled, request: ValidationRequest, diagnostics: Diagnostics) -> Listing:
    """Read the data, decide the targets and list the results."""
    compiled, data = entail(request.inference, compiled, request.data, diagnostics)
    backend = backend_for(request.engine, data)
    plan, engine, scopes = compiled.compilation.plan, backend.engine, copy.copy(compiled.scopes)
    engine.accept(plan)
    with ExitStack() as cleanup:
        workspace = backend.open(compiled, data, scopes, diagnostics, cleanup)
        if named := shapes_named(plan, workspace):  # those may read other triples
            cleanup.close()
            compiled = with_explicit_targets(compiled, named)
            engine.accept(plan := compiled.compilation.plan)
            workspace = backend.open(compiled, data, scopes, diagnostics, cleanup)
        outcome = decide(plan, workspace, engine, request.timeout)
        advise(outcome, compiled, diagnostics, request.require_targets)
        findings = find(outcome, diagnostics.warnings, scopes.originals())
        cleanup.pop_all()  # explanations are worked out on demand; the workspace closes when the report is dropped
    return Listing(findings, request.report, Origins(scopes.loaded(), data.reading, request.data.names, compiled.names))
