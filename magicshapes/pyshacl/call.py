"""Turns the arguments of a call of pySHACL's into compiled shapes and a request for data."""

import logging
from collections.abc import Sequence
from typing import TypedDict

from ..api.sources import Endpoint
from ..compiler.rdf.terms import SH
from ..compiler.support.errors import Diagnostics, ShaclcError
from ..runtime.options.inference import InferenceOptions
from ..runtime.options.reading import ReadOptions
from ..runtime.options.request import DataRequest
from ..runtime.sources.shapes import Compiled
from .errors import ShapesError, raised_as
from .graphs import Graphs, as_inputs, is_web_address, syntax_name
from .shapes import compiled_shapes, narrowed

LOGGER = logging.getLogger(__package__)

_REGIME_NAMES = {"all": "both", "rdfsowlrl": "both"}


class Keywords(TypedDict, total=False):
    """pySHACL's, as docs/pyshacl.md lists them."""

    shacl_graph: "Graphs | None"
    ont_graph: "Graphs | None"
    data_graph_format: str | None
    shacl_graph_format: str | None
    ont_graph_format: str | None
    do_owl_imports: bool | None
    meta_shacl: bool | None
    metashacl: bool | None  # the spelling of its command line, which the function takes and ignores
    sparql_mode: bool | None
    inference: str | None
    advanced: bool | None
    iterate_rules: bool | None
    inplace: bool | None
    focus_nodes: Sequence[str] | None
    use_shapes: Sequence[str] | None
    abort_on_first: bool | None
    abort_on_error: bool | None
    allow_infos: bool | None
    allow_warnings: bool | None
    max_validation_depth: int | None
    multi_data_graphs_mode: str | None
    serialize_report_graph: bool | str | None
    serialize_expanded_graph: bool | None
    serialize_expanded_graph_format: str
    debug: bool | None
    js: bool | None
    check_dash_result: bool | None


class Call:
    def __init__(self, data_graph: Graphs, keywords: Keywords) -> None:
        _refuse_unsupported(keywords)
        self.inference = _REGIME_NAMES.get(keywords.get("inference") or "", keywords.get("inference") or "none")
        data_syntax, ont_syntax = (
            syntax_name(keywords.get("data_graph_format")),
            syntax_name(keywords.get("ont_graph_format")),
        )
        endpoint = Endpoint(str(data_graph)) if keywords.get("sparql_mode") and is_web_address(data_graph) else None
        data = [] if endpoint else as_inputs(data_graph, "data_graph", data_syntax)
        if not data and not endpoint:
            raise ShaclcError("no data graph was given")
        self.ontology = as_inputs(keywords.get("ont_graph"), "ont_graph", ont_syntax)
        # The two are read together, so files in different syntaxes are told by their names and contents.
        syntax = data_syntax if not self.ontology or ont_syntax == data_syntax else None
        self.data = DataRequest(
            [*data, *self.ontology],
            ReadOptions(format=syntax),
            endpoint=endpoint,
            inference=InferenceOptions(self.inference),
        )

        given = keywords.get("shacl_graph")
        syntax = data_syntax if given is None else syntax_name(keywords.get("shacl_graph_format"))
        shapes = data if given is None else as_inputs(given, "shacl_graph", syntax)
        reading = ReadOptions(allow_remote=bool(keywords.get("do_owl_imports")), format=syntax)
        with raised_as(ShapesError):
            if keywords.get("meta_shacl"):
                from .wellformed import require_well_formed

                require_well_formed(shapes, reading)
            compiled, warnings = compiled_shapes(shapes, data, reading)
            chosen = keywords.get("use_shapes") or (), keywords.get("focus_nodes") or ()
            self.compiled: Compiled = narrowed(compiled, *chosen, data)
        if keywords.get("advanced") and any(t[1] == SH.rule for each in compiled.documents for t in each.triples):
            raise ShaclcError("advanced=True is not supported with sh:rule")
        if keywords.get("inplace") and (self.ontology or self.inference != "none"):
            raise ShaclcError("inplace=True is not supported with inference or ont_graph")
        self.diagnostics = Diagnostics(warnings=list(warnings))

    def log_warnings(self) -> None:
        for warning in self.diagnostics.warnings:
            LOGGER.warning(warning)


def _refuse_unsupported(keywords: Keywords) -> None:
    if unknown := keywords.keys() - Keywords.__optional_keys__:
        raise ShaclcError(f"the keyword {min(unknown)} is not supported")
    for keyword in ("js", "check_dash_result"):
        if keywords.get(keyword):
            raise ShaclcError(f"{keyword}={keywords.get(keyword)!r} is not supported")
