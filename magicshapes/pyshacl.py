"""pySHACL's `validate`, so that moving over is one changed import. See docs/pyshacl.md."""

import logging
import os
import re
import tempfile
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import IO, Any, TypeAlias

import rdflib

from .compiler.passes.select import select_targets
from .compiler.rdf.terms import RDF, SH, Term, iri
from .compiler.shapes.leaves import OneOf
from .compiler.shapes.schema import Target
from .compiler.support.errors import Diagnostics, ShaclcError
from .runtime.jobs.validate import run_validation
from .runtime.options.reading import Input, ReadOptions
from .runtime.options.report import ReportOptions
from .runtime.options.request import DataRequest
from .runtime.options.validation import ValidationRequest
from .runtime.rdf.syntaxes import Syntax, syntax_named
from .runtime.reports.formats.pyshacl_style import PyshaclStyle
from .runtime.sources.shapes import Compiled, ShapesRequest, compile_files

__all__ = ["validate"]

_One: TypeAlias = rdflib.Graph | str | bytes | os.PathLike[str] | IO[str] | IO[bytes]
_Source: TypeAlias = _One | Sequence[_One]

# The keywords that are taken only with a value that asks for nothing we lack.
_HARMLESS: dict[str, tuple[object, ...]] = {
    **dict.fromkeys(("js", "debug", "meta_shacl", "sparql_mode", "iterate_rules", "check_dash_result"), (None, False)),
    "max_validation_depth": (None,),
    "multi_data_graphs_mode": (None, "combine"),
}
_REGIME_NAMES = {"all": "both", "rdfsowlrl": "both"}
_FORMAT_NAMES = {"nt11": "ntriples", "pretty-xml": "rdfxml", "auto": None}
_STARTS_AS_RDF = re.compile(r"\s*(?:[#@<{\[]|_:|(?:prefix|base)\s|$)|.*\n", re.IGNORECASE)


def validate(
    data_graph: _Source,
    *,
    shacl_graph: _Source | None = None,
    ont_graph: _Source | None = None,
    advanced: bool | None = False,
    inference: str | None = None,
    inplace: bool | None = False,
    abort_on_first: bool | None = False,
    allow_infos: bool | None = False,
    allow_warnings: bool | None = False,
    focus_nodes: Sequence[str] | None = None,
    use_shapes: Sequence[str] | None = None,
    data_graph_format: str | None = None,
    shacl_graph_format: str | None = None,
    ont_graph_format: str | None = None,
    do_owl_imports: bool | None = False,
    serialize_report_graph: bool | str | None = False,
    **others: object,
) -> tuple[bool, Any, str]:
    """Validate as pySHACL does, and return `(conforms, results_graph, results_text)`.

    Each graph is an `rdflib.Graph` or `Dataset`, a path, an open file, RDF text, or a list of those. The results
    graph is an `rdflib.Graph`, or bytes with `serialize_report_graph`. Bad input raises `ShaclcError`, and so does a
    keyword or a value that is not supported.
    """
    regime = _REGIME_NAMES.get(inference or "", inference or "none")
    _refuse_unsupported(others, bool(inplace) and (regime != "none" or ont_graph is not None))
    diagnostics = Diagnostics()
    data_syntax, shapes_syntax, ont_syntax = map(_syntax, (data_graph_format, shacl_graph_format, ont_graph_format))
    options = ReportOptions(
        bool(allow_infos), bool(allow_warnings), details=True, detailed_component=SH.NodeConstraintComponent
    )
    with tempfile.TemporaryDirectory(prefix="shaclc-") as scratch:
        data = list(_inputs(data_graph, data_syntax, Path(scratch, "data_graph")))
        shapes = list(_inputs(shacl_graph, shapes_syntax, Path(scratch, "shacl_graph")))
        ontology = list(_inputs(ont_graph, ont_syntax, Path(scratch, "ont_graph")))
        if shacl_graph is None:
            shapes, shapes_syntax = data, data_syntax
        reading = ReadOptions(allow_remote=bool(do_owl_imports), format=shapes_syntax.name if shapes_syntax else None)
        compiled = compile_files(ShapesRequest(shapes, reading=reading), diagnostics)
        if advanced:
            _refuse_rules(compiled)
        compiled = _with_targets(compiled, use_shapes or (), focus_nodes or (), data)
        # The two are read together, so files in different syntaxes are told by their names and contents.
        syntax = data_syntax if not ontology or ont_syntax == data_syntax else None
        request = DataRequest([*data, *ontology], ReadOptions(format=syntax.name if syntax else None))
        listing = run_validation(compiled, ValidationRequest(request, inference=regime, report=options), diagnostics)
    for warning in diagnostics.warnings:
        logging.getLogger(__name__).warning(warning)
    if abort_on_first and not listing.conforms:
        listing = listing.with_options(max_results=1)
    style = PyshaclStyle(listing, compiled.documents)
    return listing.conforms, _serialized(style.graph(), serialize_report_graph), style.text()


def _refuse_unsupported(keywords: dict[str, object], changes_data: bool) -> None:
    for keyword, value in keywords.items():
        if keyword not in _HARMLESS:
            raise ShaclcError(f"the keyword {keyword} is not supported")
        if value not in _HARMLESS[keyword]:
            raise ShaclcError(f"{keyword}={value!r} is not supported")
    if changes_data:
        raise ShaclcError("inplace=True is not supported with inference or ont_graph: the data graph is never changed")


def _refuse_rules(compiled: Compiled) -> None:
    rule, function = SH.rule, (RDF.type, SH.SPARQLFunction)
    for document in compiled.documents:
        for triple in document.triples:
            if triple[1] == rule or triple[1:] == function:
                message = "advanced=True is not supported with sh:rule or sh:SPARQLFunction"
                raise ShaclcError(message, document.locate(triple))


def _syntax(name: str | None) -> Syntax | None:
    name = _FORMAT_NAMES.get(name or "", name)
    return syntax_named(name) if name else None


def _inputs(source: _Source | None, syntax: Syntax | None, stem: Path) -> Iterator[Input]:
    """Text is put in a file whose name starts with the stem, so that it takes the same fast and exact readers."""
    if source is None:
        return
    for number, given in enumerate(source if isinstance(source, list | tuple | set | frozenset) else [source]):
        if isinstance(given, rdflib.Graph):
            yield given
        elif path := _as_path(given):
            yield path
        else:
            content = given.read() if hasattr(given, "read") else given
            yield _written(content, stem, number, syntax.suffixes[0] if syntax else "")


def _as_path(given: object) -> Path | None:
    if isinstance(given, os.PathLike):
        return Path(given)
    if not isinstance(given, str | bytes):
        return None
    text = os.fsdecode(given)
    if _STARTS_AS_RDF.match(text) and not os.path.isfile(text):  # noqa: PTH113 (it takes overlong names calmly)
        return None
    if text.lower().startswith(("http://", "https://")):
        raise ShaclcError(f"{text}: web addresses are not supported; read it with rdflib.Graph().parse first")
    if text.startswith("file:"):
        from urllib.parse import urlsplit
        from urllib.request import url2pathname

        return Path(url2pathname(urlsplit(text).path))
    return Path(text)


def _written(content: object, stem: Path, number: int, suffix: str) -> Path:
    if not isinstance(content, str | bytes):
        raise ShaclcError(f"{stem.name} must be a graph, a path, a file or RDF text, not {type(content).__name__}")
    path = stem.with_name(f"{stem.name}{number or ''}{suffix}")
    path.write_bytes(content.encode(errors="surrogatepass") if isinstance(content, str) else content)
    return path


def _with_targets(compiled: Compiled, shapes: Sequence[str], foci: Sequence[str], data: Iterable[Input]) -> Compiled:
    """Given both shapes and focus nodes, pySHACL checks each at each, whatever the shapes' targets."""
    if not shapes and not foci:
        return compiled
    schema = compiled.compilation.source
    namespaces = dict(schema.prefixes.namespaces)
    names = [_expanded(name, namespaces) for name in shapes]
    if unknown := [name for name in names if name not in schema.shapes]:
        raise ShaclcError(f"use_shapes: there is no shape {unknown[0]}")
    for graph in data:
        if isinstance(graph, rdflib.Graph):
            namespaces.update((prefix, str(base)) for prefix, base in graph.namespaces())
    nodes = tuple(dict.fromkeys(_expanded(node, namespaces) for node in foci))
    targets = [Target(name, OneOf(nodes)) for name in names] if names and nodes else None
    return replace(
        compiled, compilation=replace(compiled.compilation, source=select_targets(schema, targets, names, nodes))
    )


def _expanded(name: str, namespaces: dict[str, str]) -> Term:
    if not isinstance(name, str) or isinstance(name, rdflib.BNode | rdflib.Literal):
        raise ShaclcError(f"focus_nodes and use_shapes take IRIs and prefixed names, not {name!r}")
    prefix, colon, rest = name.partition(":")
    if isinstance(name, rdflib.URIRef) or rest.startswith("//") or prefix in ("urn", "file", "mailto"):
        return iri(name)
    if not colon or prefix not in namespaces:
        raise ShaclcError(f"{name} is not an IRI, and the shapes declare no such prefix")
    return iri(namespaces[prefix] + rest)


def _serialized(graph: rdflib.Graph, syntax: bool | str | None) -> rdflib.Graph | bytes:
    if not syntax:
        return graph
    try:
        return graph.serialize(format=syntax if isinstance(syntax, str) else "turtle", encoding="utf-8")
    except rdflib.plugin.PluginException as error:
        raise ShaclcError(f"serialize_report_graph={syntax!r} is not a syntax that rdflib writes") from error
