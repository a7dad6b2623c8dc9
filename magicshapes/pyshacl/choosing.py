"""`use_shapes` and `focus_nodes`, which choose where the shapes are checked and where their rules run."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import rdflib

from ..compiler.passes.defects import report_defects
from ..compiler.passes.select import select_targets
from ..compiler.rdf.addresses import NOT_IN_IRI
from ..compiler.rdf.terms import SH, Document, Term, iri
from ..compiler.shapes.leaves import OneOf
from ..compiler.shapes.schema import Rule, Schema, Shape, Target
from ..compiler.support.errors import Diagnostics, Location, ShaclcError
from ..compiler.support.memo import Memo, memoized
from ..runtime.options import Input
from ..runtime.reading.scopes import BlankNodes
from ..runtime.reports.origins import Origins
from ..runtime.sources.shapes import Compiled, TargetChoice, with_targets
from ..runtime.sources.store import names_store

_CHOSEN = "<urn:magicshapes:focus_nodes>"


def narrowed(
    compiled: Compiled, shapes: Sequence[str], foci: Sequence[str], data: Sequence[Input], runs_rules: bool
) -> Compiled:
    """Given both shapes and nodes, pySHACL takes each shape to each node, whatever the shapes' targets."""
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
