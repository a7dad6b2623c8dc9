"""The functions that help to test and to revise shapes: `coverage` and `diff_shapes`."""

from dataclasses import field
from typing import TYPE_CHECKING, Any

from ..compiler.passes.defects import refuse_defects
from ..compiler.support.errors import Diagnostics, ShaclcError
from ..runtime.options import ValidationRequest
from ..runtime.reading.files.opening import keeping_pipes
from ..runtime.sources.shapes import compile_files
from ..runtime.support import checks
from .keywords import option, takes
from .options import EngineKeywords, InferringKeywords, SettingKeywords, ShapesKeywords, more_data
from .requests import data_request, search_limits, shapes_request, target_choice
from .sources import Endpoint, Sources, listed

if TYPE_CHECKING:
    from ..runtime.reports.changed_shapes import Compared
    from ..runtime.reports.coverage import Measured


class Coverage:
    """The result of `coverage`. It is true unless `percent` is below `fail_under`."""

    def __init__(self, found: "Measured", fail_under: float | None, warnings: list[str]) -> None:
        self._found, self._fail_under = found, fail_under or 0
        self.percent = found.percent
        """The share of the constraints that some node failed, or passed with a value to check."""
        self.warnings = warnings

    def to_dict(self) -> dict[str, Any]:
        """Return what `shaclc coverage -f json` writes."""
        from ..runtime.reports.coverage import as_dict

        return as_dict(self._found)

    def render(self, format: str = "text") -> str:
        """Return the report as `text`, `json` or `html`."""
        from ..runtime.reports.coverage import FORMATS

        return FORMATS[checks.choice("format", format, FORMATS)](self._found)

    def __str__(self) -> str:
        return self.render()

    def __bool__(self) -> bool:
        return self.percent >= self._fail_under


class CoverageCall(ShapesKeywords, EngineKeywords):
    data: Sources = field(kw_only=False)
    shapes: "Sources | None" = field(default=None, kw_only=False)
    each: bool = option(default=False, check=checks.flag, help="Take each file as a graph of its own, and add up.")
    fail_under: float | None = option(
        default=None, check=checks.percentage, metavar="PERCENT", help="Exit with 1 if fewer constraints were tried."
    )


@takes(CoverageCall)
def coverage(call: CoverageCall) -> Coverage:
    """Find the constraints that the data does not try, and the data that no shape reads, as `shaclc coverage` does."""
    from ..runtime.jobs.coverage import measure, separate_graphs

    given, diagnostics = listed("data", call.data), Diagnostics(call.strict)
    data = [source for source in given if not isinstance(source, Endpoint)]
    if len(data) < len(given):
        raise ShaclcError("coverage counts every triple, so it does not read an endpoint; give files or a store")
    if call.each and call.shapes is None:
        raise ShaclcError("--each adds up the coverage of one set of shapes; give them with -s FILE")
    with keeping_pipes():
        request = shapes_request(data if call.shapes is None else call.shapes, call, target_choice(call, data))
        compiled = compile_files(request, diagnostics)
        graphs = [[graph] for graph in separate_graphs(data, diagnostics)] if call.each else [data]
        requests = (data_request(graph, call) for graph in graphs)
        found = measure(compiled, request.inputs, requests, call.engine, search_limits(call), diagnostics)
    return Coverage(found, call.fail_under, diagnostics.warnings)


class ShapesDiff:
    """The result of `diff_shapes`: the changes between two versions of some shapes."""

    def __init__(self, found: "Compared", warnings: list[str]) -> None:
        self._found = found
        self.may_reject = found.may_reject
        """True unless the new version is known to accept all that the old one does."""
        self.warnings = warnings

    def to_dict(self) -> dict[str, Any]:
        """Return what `shaclc diff -f json` writes."""
        from ..runtime.reports.changed_shapes import as_dict

        return as_dict(self._found)

    def render(self, format: str = "text") -> str:
        """Return the changes as `text`, `json` or `markdown`."""
        from ..runtime.reports.changed_shapes import FORMATS

        return FORMATS[checks.choice("format", format, FORMATS)](self._found)

    def __str__(self) -> str:
        return self.render()


class DiffCall(SettingKeywords, InferringKeywords):
    old: Sources = field(kw_only=False)
    new: Sources = field(kw_only=False)
    data: "Sources | None" = option(
        default=None, check=more_data, metavar="FILE", help="Count its nodes that would newly fail; repeatable."
    )
    timeout: float = option(
        default=30, check=checks.time_limit, metavar="SECONDS", help="How long the prover may take in all."
    )


@takes(DiffCall)
def diff_shapes(call: DiffCall) -> ShapesDiff:
    """List the constraints that were added, removed or changed, each with its effect, as `shaclc diff` does."""
    from ..runtime.jobs.analysis.diff import changes_between, impact_on  # clingo takes a while to import
    from ..runtime.reports.changed_shapes import Compared

    diagnostics = Diagnostics(call.strict)
    with keeping_pipes():
        old, new = (compile_files(shapes_request(shapes, call), diagnostics) for shapes in (call.old, call.new))
        before, after = old.compilation.source, new.compilation.source
        for schema in before, after:  # a change to a constraint that cannot be read would go unseen
            refuse_defects(schema)
        changes, impact = changes_between(old, new, call.timeout, diagnostics), None
        if call.data is not None:
            impact = impact_on(old, new, ValidationRequest(data_request(call.data, call)), diagnostics)
    return ShapesDiff(Compared(changes, impact, after.prefixes), diagnostics.warnings)
