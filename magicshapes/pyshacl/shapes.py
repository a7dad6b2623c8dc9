"""Compiles shapes and chooses their targets as pySHACL does.

Its callers pass the shapes at every call, so the last few compilations are kept.
"""

import hashlib
import os
import threading
from collections import OrderedDict
from collections.abc import Callable, Collection, Hashable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cache
from importlib.resources import files
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

import rdflib

from ..compiler.passes.defects import report_defects
from ..compiler.passes.select import select_targets
from ..compiler.rdf.addresses import NOT_IN_IRI
from ..compiler.rdf.prefixes import WELL_KNOWN
from ..compiler.rdf.terms import SH, Document, Term, iri, is_literal, split_literal
from ..compiler.shapes.leaves import OneOf
from ..compiler.shapes.schema import Rule, Schema, Shape, Target
from ..compiler.sparql.algebra import QueryError
from ..compiler.support.errors import Diagnostics, Location, ShaclcError
from ..compiler.support.memo import Memo, memoized
from ..runtime.jobs.validate import run_validation
from ..runtime.options import DataRequest, Input, ReadOptions, Text, ValidationRequest
from ..runtime.reading.scopes import BlankNodes
from ..runtime.reports.origins import Origins
from ..runtime.reports.report import Report
from ..runtime.sources.shapes import Compiled, ShapesRequest, TargetChoice, compile_files, with_targets
from ..runtime.sources.store import names_store

_QUERIES = frozenset({SH.select, SH.ask, SH.construct})
_REMEMBERED = 16  # compilations
# pySHACL's users look for these words.
_REFUSAL = "the shapes do not validate against the SHACL Shapes SHACL (MetaSHACL) file."
_CHOSEN = "<urn:magicshapes:focus_nodes>"


class _Entry(NamedTuple):
    compiled: Compiled
    warnings: list[str]
    undeclared: set[str]  # the prefixes that its queries take from the data


_recent: OrderedDict[Hashable, _Entry] = OrderedDict()
_lock = threading.Lock()


def compiled_shapes(
    shapes: Sequence[Input], data: Sequence[Input], reading: ReadOptions, data_prefixes: Callable[[], Mapping[str, str]]
) -> tuple[Compiled, list[str]]:
    """Return the compiled shapes and the warnings about them, from the cache if they are there.

    `data_prefixes` may read the data, so it is called only if a query uses a prefix that it does not declare.
    """
    key = _key(shapes, data, reading)
    with _lock:
        if entry := _recent.get(key):
            _recent.move_to_end(key)
    if entry:
        bound = bound_prefixes(entry.undeclared, entry.compiled.documents, data_prefixes)
        if all(document.query_prefixes == bound for document in entry.compiled.documents):
            return entry.compiled, entry.warnings
    diagnostics, undeclared = Diagnostics(), set[str]()

    def query_prefixes(documents: Sequence[Document]) -> dict[str, str]:
        undeclared.update(undeclared_prefixes(documents))
        return bound_prefixes(undeclared, documents, data_prefixes)

    request = ShapesRequest(shapes, reading=reading, as_pyshacl=True, query_prefixes=query_prefixes)
    compiled = compile_files(request, diagnostics)
    if key is not None and key == _key(shapes, data, reading):  # or they changed while they were read
        with _lock:
            _recent[key] = _Entry(compiled, diagnostics.warnings, undeclared)
            if len(_recent) > _REMEMBERED:
                _recent.popitem(last=False)
    return compiled, diagnostics.warnings


def _key(shapes: Sequence[Input], data: Sequence[Input], reading: ReadOptions) -> Hashable | None:
    """Return all that the compiled shapes depend on, or None if they are not to be cached.

    Imports can change unseen, and shapes that stand in the data share its blank nodes and would keep it alive.
    """
    if reading.allow_remote or any(given is other for given in shapes for other in data):
        return None
    contents = tuple(map(_content, shapes))
    return None if None in contents else (contents, reading.format)


def _content(given: Input) -> Hashable | None:
    """Return a value that changes whenever the input does, or None if there is none."""
    if isinstance(given, Text):
        return given, given.base or os.getcwd()  # noqa: PTH109 (a Path takes longer to make and to compare)
    if isinstance(given, Path):
        try:  # the time of the last change is too coarse to go by
            return (given, given.absolute(), hashlib.sha256(given.read_bytes()).digest()) if given.is_file() else None
        except (OSError, ValueError):
            return None  # compiling will say what is wrong
    triples = given.quads((None, None, None, None)) if isinstance(given, rdflib.ConjunctiveGraph) else given
    return frozenset(statement[:3] for statement in triples), tuple(given.store.namespaces())


def undeclared_prefixes(documents: Sequence[Document]) -> set[str]:
    """List the prefixes that some query uses, and that neither it nor any sh:declare nor a standard defines."""
    used: set[str] = set()
    declared = {*WELL_KNOWN, "owl"}
    for _, predicate, value in (triple for document in documents for triple in document.triples):
        if predicate in _QUERIES and is_literal(value):
            with suppress(QueryError):  # compiling will say what is wrong
                used |= _undeclared_in(split_literal(value).lexical)
        elif predicate == SH.prefix and is_literal(value):
            declared.add(split_literal(value).lexical)
    return used - declared


def bound_prefixes(
    wanted: Collection[str], documents: Sequence[Document], of_data: Callable[[], Mapping[str, str]]
) -> dict[str, str]:
    """Give the namespaces of those prefixes that the data or rdflib binds.

    Every graph has rdflib's bindings without anyone's choosing them, so these yield to the shapes' own.
    """
    if not wanted:
        return {}
    defaults = _rdflib_prefixes()
    unused = {
        prefix: base for prefix, base in defaults.items() if all(prefix not in each.prefixes for each in documents)
    }
    known = unused | {prefix: base for prefix, base in of_data().items() if base != defaults.get(prefix)}
    return {prefix: known[prefix] for prefix in wanted if prefix in known}


def _undeclared_in(query: str) -> set[str]:
    from ..compiler.sparql.parser.tokens import PREFIXED, scan

    pairs = pairwise(scan(query))
    names = [(before.kind, token.text.partition(":")[0]) for before, token in pairs if token.kind == PREFIXED]
    return {prefix for _, prefix in names} - {prefix for before, prefix in names if before == "PREFIX"}


@cache
def _rdflib_prefixes() -> dict[str, str]:
    return {prefix: str(base) for prefix, base in rdflib.Graph().namespaces()}


def require_well_formed(shapes: Sequence[Input], reading: ReadOptions) -> None:
    """Do `meta_shacl`: check a shapes graph against SHACL's syntax rules, whether or not a target needs a shape."""
    request = ValidationRequest(DataRequest(shapes, ReadOptions(format=reading.format, lenient=reading.lenient)))
    report = Report(run_validation(_syntax_rules(), request, Diagnostics()))
    if not report.conforms:
        raise ShaclcError(f"{_REFUSAL}\n{report.render().rstrip()}")


@cache
def _syntax_rules() -> Compiled:
    text = Text(files(__package__).joinpath("wellformed.ttl").read_bytes(), "turtle")
    return compile_files(ShapesRequest([text]), Diagnostics())


def narrowed(
    compiled: Compiled, shapes: Sequence[str], foci: Sequence[str], data: Sequence[Input], runs_rules: bool
) -> Compiled:
    """Apply `use_shapes` and `focus_nodes`, which choose where the shapes are checked and where their rules run.

    Given both, pySHACL takes each shape to each node, whatever the shapes' targets.
    """
    if not shapes and not foci:
        return compiled
    namespaces = dict(compiled.compilation.source.prefixes.namespaces)
    names = tuple(_expanded(name, namespaces) for name in shapes)
    if not all(map(_is_iri, foci)):
        namespaces |= Origins(BlankNodes().for_data([given for given in data if not names_store(given)])).prefixes()
    nodes = tuple(dict.fromkeys(_expanded(node, namespaces) for node in foci))
    if names:
        compiled = _only_shapes(compiled, names)
    if nodes and runs_rules and compiled.compilation.source.has_shacl_rules:
        compiled = _rules_only_at(compiled, nodes, whatever_their_targets=bool(names))
    if names and nodes:
        return _with_schema(
            compiled, replace(compiled.compilation.source, targets=tuple(Target(name, OneOf(nodes)) for name in names))
        )
    if any(NOT_IN_IRI.search(node[1:-1]) for node in nodes):  # rdflib holds it, but a choice of targets cannot spell it
        schema = select_targets(compiled.compilation.source, None, (), nodes)
        return replace(_with_schema(compiled, schema), focus=nodes)
    return with_targets(compiled, TargetChoice(only_focus=nodes), Diagnostics())


@memoized
def _only_shapes(compiled: Compiled, names: tuple[Term, ...]) -> Compiled:
    """Keep only the targets and the rules of these shapes."""
    schema = compiled.compilation.source
    if unknown := [name for name in names if name not in schema.shapes]:
        raise ShaclcError(f"use_shapes: there is no shape {unknown[0]}")
    rule = SH.rule
    documents = [
        replace(document, triples=[triple for triple in document.triples if triple[1] != rule or triple[0] in names])
        for document in compiled.documents
    ]
    return replace(_with_schema(compiled, select_targets(schema, None, names, ())), documents=documents)


def _rules_only_at(compiled: Compiled, nodes: tuple[Term, ...], whatever_their_targets: bool) -> Compiled:
    """Give every rule the condition that its focus node is one of these."""
    schema, predicate = compiled.compilation.source, SH.rule
    uses = [triple for document in compiled.documents for triple in document.triples if triple[1] == predicate]
    triples = [(rule, SH.condition, _CHOSEN) for _, _, rule in uses]
    if whatever_their_targets:
        triples += [(shape, SH.targetNode, node) for shape, _, _ in uses for node in nodes]
    rules = (*schema.rules, Rule(_CHOSEN, OneOf(nodes), _CHOSEN))
    schema = replace(schema, rules=rules, shapes={**schema.shapes, _CHOSEN: Shape(_CHOSEN, "focus_nodes")})
    addition = Document("focus_nodes", triples, {}, lambda _: Location("focus_nodes"))
    return replace(_with_schema(compiled, schema), documents=[*compiled.documents, addition])


def _with_schema(compiled: Compiled, schema: Schema) -> Compiled:
    report_defects(schema, Diagnostics())
    return replace(compiled, compilation=replace(compiled.compilation, source=schema), memo=Memo())


def _is_iri(name: str) -> bool:
    scheme, _, rest = str(name).partition(":")
    return isinstance(name, rdflib.URIRef) or rest.startswith("//") or scheme in ("urn", "file", "mailto")


def _expanded(name: str, namespaces: Mapping[str, str]) -> Term:
    if not isinstance(name, str) or isinstance(name, rdflib.BNode | rdflib.Literal):
        raise ShaclcError(f"focus_nodes and use_shapes take IRIs and prefixed names, not {name!r}")
    if _is_iri(name):
        return iri(name)
    prefix, colon, rest = name.partition(":")
    if not colon or prefix not in namespaces:
        raise ShaclcError(f"{name} is not an IRI, and neither the shapes nor the data declare that prefix")
    return iri(namespaces[prefix] + rest)
