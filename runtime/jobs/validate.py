"""Runs one validation, from compiled shapes and data to a listing, for the command line and both Python APIs."""

import copy
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING

from ...compiler.support.errors import Diagnostics
from ..engines.registry import engine_named
from ..options import ValidationRequest
from ..reading.scopes import BlankNodes
from ..reports.listing import Listing, find
from ..reports.origins import Origins
from ..sources.data_sources import DataSources
from ..sources.reader import Reader
from ..sources.shapes import Compiled
from ..sources.store import store_tags
from ..support.clock import timed_run
from ..support.lease import Lease
from .advice import advise
from .deciding import decide_targets, with_declared_inference
from .surveying import decide_by_survey

if TYPE_CHECKING:
    from ..reading.changes import Change


def run_validation(compiled: Compiled, request: ValidationRequest, diagnostics: Diagnostics) -> Listing:
    """Read the data, decide the targets and list the results. With a change, list what it introduces and resolves."""
    if (data := with_declared_inference(compiled, request.data, diagnostics)) is not request.data:
        request = replace(request, data=data)
    if request.change:
        from .change import validate_change

        return validate_change(compiled, request, partial(_read_change, request, diagnostics), diagnostics)
    engine, scopes = engine_named(request.engine, data), copy.copy(compiled.scopes)
    lease = Lease()  # explanations are worked out on demand, so the evaluator stays open for the listing
    with lease as cleanup, timed_run(request.limits.seconds):
        reader = Reader(DataSources(data, scopes, diagnostics, cleanup))
        outcome = decide_by_survey(compiled, engine, reader, request.limits)
        outcome = outcome or decide_targets(compiled, engine, reader, request.limits)
        advise(outcome, compiled, diagnostics, request.require_targets)
        findings = find(outcome, diagnostics.warnings, scopes.originals())
    origins = Origins(scopes.loaded(), data.reading, data.names, compiled.names, not compiled.as_pyshacl)
    return Listing(findings, request.report, origins, lease)


def _read_change(request: ValidationRequest, diagnostics: Diagnostics, scopes: BlankNodes) -> "Change":
    """Read the change as `update` would apply it to the stores among the data."""
    from ..reading.changes import read_change
    from ..sources.store.snapshot import open_snapshot
    from ..sources.store.xml_literals import as_stored

    assert request.change
    change = read_change(request.change, "a", scopes, request.data.reading, diagnostics)
    for store in store_tags(request.data):
        change = as_stored(change, open_snapshot(store))
    return change
