"""Turns the arguments of a call of pySHACL's into compiled shapes and a request for data."""

import logging
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import cache, partial

from ..api.keywords import Keywords
from ..api.sources import Endpoint
from ..compiler.support.errors import Diagnostics, ShaclcError
from ..runtime.options import DataRequest, InferenceOptions, Input, ReadOptions
from ..runtime.reading.scopes import BlankNodes
from ..runtime.reports.origins import Origins
from ..runtime.sources.shapes import Compiled
from ..runtime.sources.store import names_store
from ..runtime.support import checks
from .errors import ShapesError, ValidationFailure, as_pyshacl_error, raised_as
from .graphs import Graphs, as_inputs, is_web_address, ontology_inputs, syntax_name
from .shapes import compiled_shapes, narrowed

LOGGER = logging.getLogger(__package__)

_REGIME_NAMES = {"all": "both", "rdfsowlrl": "both"}


class PyshaclKeywords(Keywords):
    """The keywords of pySHACL's functions, as docs/pyshacl.md lists them."""

    shacl_graph: "Graphs | None" = None
    ont_graph: "Graphs | None" = None
    data_graph_format: str | None = None
    shacl_graph_format: str | None = None
    ont_graph_format: str | None = None
    do_owl_imports: bool | None = False
    meta_shacl: bool | None = False
    metashacl: bool | None = False  # the spelling of its command line, which the function takes and ignores
    sparql_mode: bool | None = False
    inference: str | None = None
    advanced: bool | None = False
    iterate_rules: bool | None = False
    inplace: bool | None = False
    focus_nodes: Sequence[str] | None = None
    use_shapes: Sequence[str] | None = None
    abort_on_first: bool | None = False
    abort_on_error: bool | None = False
    allow_infos: bool | None = False
    allow_warnings: bool | None = False
    max_validation_depth: int | None = None
    multi_data_graphs_mode: str | None = None
    serialize_report_graph: bool | str | None = False
    serialize_expanded_graph: bool | None = False
    serialize_expanded_graph_format: str | None = None
    debug: bool | None = False
    js: bool | None = False  # changes nothing: JavaScript that a node reaches is an error either way
    check_dash_result: bool | None = False

    @classmethod
    def unknown_keyword(cls, function: str, keyword: str) -> Exception:
        return as_pyshacl_error(ShaclcError(f"the keyword {keyword} is not supported"), ValidationFailure)


class PyshaclCall:
    """Reads the arguments of one call into compiled shapes and a request for the data."""

    def __init__(self, data_graph: Graphs, keywords: PyshaclKeywords) -> None:
        if keywords.check_dash_result:
            raise ShaclcError(f"check_dash_result={keywords.check_dash_result!r} is not supported")
        data_syntax = syntax_name(keywords, "data_graph_format")
        ontology_syntax = syntax_name(keywords, "ont_graph_format")
        endpoint = Endpoint(str(data_graph)) if keywords.sparql_mode and is_web_address(data_graph) else None
        data = [] if endpoint else as_inputs(data_graph, "data_graph", data_syntax)
        if not data and not endpoint:
            raise ShaclcError("no data graph was given")
        found = Diagnostics()
        self.ontology = ontology_inputs(
            as_inputs(keywords.ont_graph, "ont_graph", ontology_syntax),
            ReadOptions(allow_remote=bool(keywords.do_owl_imports), format=ontology_syntax, lenient=True),
            found,
        )
        reading = ReadOptions(format=data_syntax, lenient=True)
        self.data = DataRequest([*data, *self.ontology], reading, endpoint=endpoint, inference=_inference(keywords))
        with raised_as(ShapesError):
            self.compiled, warnings = _shapes(data, keywords, cache(partial(_prefixes, self.data)))
        self.diagnostics = Diagnostics(warnings=[*warnings, *found.warnings])

    def log_warnings(self, logger: logging.Logger = LOGGER) -> None:
        for warning in self.diagnostics.warnings:
            logger.warning(warning.replace("--rules", "advanced=True"))


def _inference(keywords: PyshaclKeywords) -> InferenceOptions:
    regime = checks.optional_text("inference", keywords.inference) or "none"
    rules, iterate = bool(keywords.advanced), bool(keywords.iterate_rules)
    return InferenceOptions(_REGIME_NAMES.get(regime, regime), rules, iterate)


def _prefixes(data: DataRequest) -> dict[str, str]:
    inputs = [given for given in data.inputs if not names_store(given)]
    return Origins(BlankNodes().for_data(inputs), data.reading).prefixes()


def _shapes(
    data: Sequence[Input], keywords: PyshaclKeywords, data_prefixes: Callable[[], Mapping[str, str]]
) -> tuple[Compiled, list[str]]:
    """Return the compiled shapes with the call's choice of targets, and the warnings about them."""
    given = keywords.shacl_graph
    syntax = syntax_name(keywords, "data_graph_format" if given is None else "shacl_graph_format")
    shapes = data if given is None else as_inputs(given, "shacl_graph", syntax)
    reading = ReadOptions(allow_remote=bool(keywords.do_owl_imports), format=syntax, lenient=True)
    if keywords.meta_shacl:
        from .shapes import require_well_formed

        require_well_formed(shapes, reading)
    compiled, warnings = compiled_shapes(shapes, data, reading, data_prefixes)
    runs_rules = bool(keywords.advanced)
    chosen = narrowed(compiled, _names(keywords, "use_shapes"), _names(keywords, "focus_nodes"), data, runs_rules)
    if runs_rules and chosen.compilation.source.has_shacl_rules:
        from ..runtime.inference.rule_sets import rule_set_of

        rule_set_of(chosen, Diagnostics())  # now, so that an ill-formed rule is raised as a fault in the shapes
    return chosen, warnings


def _names(keywords: PyshaclKeywords, keyword: str) -> list[str]:
    given = getattr(keywords, keyword) or ()
    if isinstance(given, str | bytes) or not isinstance(given, Iterable):
        raise checks.wrong_type(keyword, "a list of IRIs and prefixed names", given)
    return list(given)
