"""Offers pySHACL's functions, so that moving over takes one changed import. See docs/pyshacl.md."""

import logging
from collections.abc import Mapping
from dataclasses import field
from functools import cached_property
from typing import Any

import rdflib

from ..api.keywords import takes
from ..compiler.support.errors import ShaclcError
from ..runtime.jobs.validate import run_validation
from ..runtime.options import ReportOptions, ValidationRequest
from ..runtime.reading.files.opening import keeping_pipes
from ..runtime.reports.formats.pyshacl_style import PyshaclStyle
from ..runtime.support import checks
from .call import LOGGER, PyshaclCall, PyshaclKeywords
from .errors import (
    ConstraintLoadError,
    ReportableRuntimeError,
    RuleLoadError,
    ShapeLoadError,
    ValidationFailure,
    raised_as,
)
from .graphs import Graphs, several, unwrapped

__all__ = [
    "ConstraintLoadError",
    "ReportableRuntimeError",
    "RuleLoadError",
    "ShapeLoadError",
    "ValidationFailure",
    "Validator",
    "shacl_rules",
    "validate",
    "validate_each",
]


class _OneGraph(PyshaclKeywords):
    data_graph: Graphs = field(kw_only=False)


class _ManyGraphs(PyshaclKeywords):
    data_graphs: Graphs = field(kw_only=False)


@takes(_OneGraph)
def validate(keywords: _OneGraph) -> Any:
    """Validate as pySHACL does, and return `(conforms, results_graph, results_text)`.

    Each graph is an `rdflib.Graph` or `Dataset`, a `pyoxigraph.Store`, a path, a web address, an open file, RDF text,
    or a list of those. The results graph is an `rdflib.Graph`, or bytes with `serialize_report_graph`. Bad input
    raises `ShaclcError`, and so does a keyword or a value that is not supported.
    """
    with raised_as(ValidationFailure), keeping_pipes():
        mode = checks.optional_text("multi_data_graphs_mode", keywords.multi_data_graphs_mode) or "combine"
        mode = checks.choice("multi_data_graphs_mode", mode.lower(), ("combine", "validate_each"))
        if mode == "validate_each" and several(keywords.data_graph) != [keywords.data_graph]:
            return validate_each(keywords.data_graph, **PyshaclKeywords.pick(keywords.given()))
        return _validate(keywords.data_graph, keywords)


@takes(_ManyGraphs)
def validate_each(keywords: _ManyGraphs) -> dict[int, tuple[bool, Any, str]]:
    """Validate each graph on its own. The answers are in a dictionary, by the graphs' positions."""
    with raised_as(ValidationFailure), keeping_pipes():
        if not (graphs := several(keywords.data_graphs)):
            raise ShaclcError("no data graph was given")
        return {number: _validate(graph, keywords) for number, graph in enumerate(graphs)}


@takes(_OneGraph)
def shacl_rules(keywords: _OneGraph) -> Any:
    """Return the data with what the rules add, as an `rdflib.Graph`, or as text with `serialize_expanded_graph`."""
    from .expansion import expand_in_place, expanded_copy

    with raised_as(ValidationFailure), keeping_pipes():
        keywords.advanced = True
        call, given = PyshaclCall(keywords.data_graph, keywords), unwrapped(keywords.data_graph)
        graph = given if keywords.inplace and isinstance(given, rdflib.Graph) else expanded_copy(call, given)
        if keywords.inplace:
            expand_in_place(call, given)
        call.log_warnings()
        if not keywords.serialize_expanded_graph:
            return graph
        syntax = checks.optional_text("serialize_expanded_graph_format", keywords.serialize_expanded_graph_format)
        return _as_bytes(graph, syntax or ("trig" if graph.context_aware else "turtle")).decode()


class Validator:
    """One validation, as pySHACL's class of this name sets it up.

    `options` holds the keywords of `validate`, with `use_js` for `js`, and a `logger` for the warnings.
    `pre_inferenced` says that the data has what `inference` would add.
    """

    def __init__(
        self,
        data_graph: Graphs,
        *,
        shacl_graph: "Graphs | None" = None,
        ont_graph: "Graphs | None" = None,
        options: Mapping[str, Any] | None = None,
        pre_inferenced: bool = False,
    ) -> None:
        self.data_graph, self.shacl_graph, self.ont_graph = data_graph, shacl_graph, ont_graph
        self.options, self.pre_inferenced = dict(options or {}), pre_inferenced
        self._has_run = False

    def run(self) -> tuple[bool, Any, str]:
        """Validate, and return `(conforms, results_graph, results_text)`."""
        with raised_as(ValidationFailure), keeping_pipes():
            answer = _validate(self.data_graph, self._keywords(), self.options.get("logger") or LOGGER)
        self._has_run = True
        return answer

    @property
    def target_graph(self) -> rdflib.Graph | None:
        """The graph that was validated: the data with its ontology and all that is inferred. None before `run`."""
        return self._expanded if self._has_run else None

    @cached_property
    def _expanded(self) -> rdflib.Graph:
        from .expansion import expanded_copy

        with raised_as(ValidationFailure), keeping_pipes():
            call, given = PyshaclCall(self.data_graph, self._keywords()), unwrapped(self.data_graph)
            is_whole = self.options.get("inplace") or not (call.ontology or call.data.inference.infers)
            return given if is_whole and isinstance(given, rdflib.Graph) else expanded_copy(call, given)

    def _keywords(self) -> PyshaclKeywords:
        keywords = {"js" if key == "use_js" else key: value for key, value in self.options.items() if key != "logger"}
        if self.pre_inferenced:
            keywords["inference"] = "none"
        keywords.update(shacl_graph=self.shacl_graph, ont_graph=self.ont_graph)
        if unknown := keywords.keys() - PyshaclKeywords.declared.keys():
            raise PyshaclKeywords.unknown_keyword("Validator", min(unknown))
        return PyshaclKeywords(**keywords)


def _validate(data_graph: Graphs, keywords: PyshaclKeywords, logger: logging.Logger = LOGGER) -> tuple[bool, Any, str]:
    call = PyshaclCall(data_graph, keywords)
    options = ReportOptions(
        allow_infos=bool(keywords.allow_infos),
        allow_warnings=bool(keywords.allow_warnings),
    )
    request = ValidationRequest(call.data, report=options)
    listing = run_validation(call.compiled, request, call.diagnostics)
    call.log_warnings(logger)
    if keywords.debug:
        logger.debug("%s", listing.summary())
    if (keywords.abort_on_first or keywords.abort_on_error) and not listing.conforms:
        listing = listing.with_options(max_results=1)
    style = PyshaclStyle(listing, call.compiled)
    graph, text, syntax = style.graph(), style.text(), keywords.serialize_report_graph
    if keywords.inplace and (call.ontology or call.data.inference.infers):
        from .expansion import expand_in_place

        expand_in_place(call, unwrapped(data_graph))
    return (
        listing.conforms,
        _as_bytes(graph, syntax if isinstance(syntax, str) else "turtle") if syntax else graph,
        text,
    )


def _as_bytes(graph: rdflib.Graph, syntax: str) -> bytes:
    try:
        return graph.serialize(format=syntax, encoding="utf-8")
    except rdflib.plugin.PluginException as error:
        raise ShaclcError(f"{syntax!r} is not a syntax that rdflib writes") from error
