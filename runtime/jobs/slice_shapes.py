"""Writes the shapes that go with a slice."""

import io
from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import chain, count

from ...compiler.compilation import Compilation
from ...compiler.emitters.registry import emit
from ...compiler.frontends.shacl import read_shacl
from ...compiler.frontends.shacl.excerpt import shape_triples
from ...compiler.inference.triple_patterns import Mask, MaskIndex
from ...compiler.lowering.conformance import expressions_with_filters, shapes_with_filters
from ...compiler.lowering.inference.rule_set import masks_in
from ...compiler.lowering.plan import Plan
from ...compiler.passes.modularize import modularize
from ...compiler.passes.pipeline import rewrite
from ...compiler.rdf.prefixes import WELL_KNOWN, Prefixes
from ...compiler.rdf.terms import RDF, SH, Term, Triple, is_blank, literal
from ...compiler.rules.inputs import Origin
from ...compiler.shapes.leaves import (
    ClosedByTypes,
    Declaring,
    InstanceOf,
    ObjectsOf,
    Selected,
    Sparql,
    SubjectsOf,
    UniqueValues,
)
from ...compiler.shapes.schema import Target
from ...compiler.sparql.algebra import InGraph
from ...compiler.sparql.parser import parse_query
from ...compiler.sparql.scope import walk
from ...compiler.support.errors import Diagnostics, ShaclcError
from ..engines.protocol import Evaluator
from ..options import ReadOptions, Text
from ..reading.documents import read_documents
from ..reading.files.members import ABSTRACT_SUFFIXES, COMPACT_SUFFIXES, RDF_SUFFIXES
from ..reading.scopes import BlankNodes
from ..reading.syntaxes import TRIG, TURTLE, Syntax
from ..reading.writing import output_syntax, write_triples
from ..sources.shapes import Compiled

_BEYOND_THEIR_SHAPES: dict[type, str] = {ClosedByTypes: "sh:closed sh:ByTypes", UniqueValues: "sh:uniqueValuesFor"}


def shapes_text(compiled: Compiled, evaluator: Evaluator, suffix: str) -> str:
    """The shapes for the slice in the evaluator, in the syntax that files with the suffix are read in."""
    syntax, compilation = output_syntax(suffix, TURTLE), compiled.compilation
    if suffix.lower() == ".shapes":
        return _abstract_text(compiled, evaluator)
    if suffix.lower() in ABSTRACT_SUFFIXES | COMPACT_SUFFIXES:
        raise ShaclcError(f"--shapes-out: the syntax of {suffix} files is not written; use .ttl, or .shapes")
    if compiled.documents:
        return _as_text(_module_triples(compiled, evaluator), syntax, compilation.schema.prefixes)
    turtle = emit(compilation, "shacl")  # the abstract syntax has no triples of its own
    return turtle if syntax in (TURTLE, TRIG) else _as_text(_parsed(turtle), syntax, compilation.schema.prefixes)


def _abstract_text(compiled: Compiled, evaluator: Evaluator) -> str:
    compilation = compiled.compilation
    if compiled.documents:
        dict(
            _targets(Plan(compilation.schema, compilation.setting), evaluator)
        )  # refuses the blank nodes that no file can name
    # The slice has the inferred triples, so it needs no entailment.
    return emit(replace(compilation, source=replace(compilation.source, entailments=())), "abstract")


def _parsed(turtle: str) -> Iterable[Triple]:
    scopes, diagnostics = BlankNodes(), Diagnostics()
    opened = scopes.open([Text(turtle, TURTLE.name)], RDF_SUFFIXES, diagnostics)
    return read_documents(opened, scopes, ReadOptions(), diagnostics)[0].triples


def _module_triples(compiled: Compiled, evaluator: Evaluator) -> Iterable[Triple]:
    """The user's own triples for the module, with the focus nodes in the evaluator's graph as its targets."""
    compilation = compiled.compilation
    targets = dict(_targets(Plan(compilation.schema, compilation.setting), evaluator))
    marked = rewrite(compilation.source, compilation.setting, compilation.magic, stop_after="dangerous")
    module = modularize(replace(marked, targets=tuple(targets)))
    for part in expressions_with_filters(module):
        if name := _BEYOND_THEIR_SHAPES.get(type(part)):
            raise ShaclcError(f"--shapes-out: {name} depends on more of the shapes graph than a slice keeps")
    triples = dict.fromkeys(chain(shape_triples(compiled.documents, shapes_with_filters(module)), *targets.values()))
    given = dict.fromkeys(triple for document in compiled.documents for triple in document.triples)
    queries = [part for part in expressions_with_filters(module) if isinstance(part, Sparql) and part.shapes_graph]
    if not (query := _reader_of(given.keys() ^ triples.keys(), queries)):
        return triples
    # The query must find the shapes graph as it was, so the declared targets have to serve.
    declared = read_shacl(compiled.documents, Diagnostics(), compiled.as_pyshacl)
    if _focus_pairs(replace(compilation, source=declared), evaluator) != _focus_pairs(compilation, evaluator):
        raise ShaclcError(
            f"--shapes-out: {Origin(query.label)} may read the targets in $shapesGraph, so those cannot be replaced by "
            "the chosen ones; choose none, or write a .shapes file",
            query.at,
        )
    return given


def _reader_of(triples: Iterable[Triple], queries: Iterable[Sparql]) -> Sparql | None:
    """A query with a pattern inside GRAPH that can match one of the triples, if there is one."""
    masks = MaskIndex((Mask.of(predicate, value), None) for _, predicate, value in triples)
    for query in queries:
        graphs = (part for part in walk(parse_query(query.query).select) if isinstance(part, InGraph))
        if any(map(masks.overlaps, masks_in(graphs))):
            return query
    return None


def _focus_pairs(compilation: Compilation, evaluator: Evaluator) -> set[tuple[Term, Term]]:
    """Each shape with its focus nodes, other than those that the data gives it."""
    plan, own = Plan(compilation.schema, compilation.setting), evaluator.extended()
    targets = (target for target in plan.schema.targets if not isinstance(target.nodes, Declaring))
    return {(target.shape, node) for target in targets for node in _focus_nodes(plan, target, own)}


def _focus_nodes(plan: Plan, target: Target, evaluator: Evaluator) -> list[Term]:
    relation = plan.focus_nodes.of([target])
    evaluator.evaluate(plan.definitions.program(relation))
    return [node for (node,) in evaluator.rows(relation)]


def _as_text(triples: Iterable[Triple], syntax: Syntax, prefixes: Prefixes) -> str:
    by_subject = sorted(triples, key=lambda triple: (is_blank(triple[0]), triple[0]))
    terms = " ".join(dict.fromkeys(chain.from_iterable(by_subject)))
    declared = {**WELL_KNOWN, **prefixes.namespaces} if syntax in (TURTLE, TRIG) else {}
    used = {prefix: base for prefix, base in declared.items() if f"<{base}" in terms}
    write_triples(by_subject, text := io.StringIO(), syntax, used)
    return text.getvalue()


def _targets(plan: Plan, evaluator: Evaluator) -> Iterator[tuple[Target, list[Triple]]]:
    """Each target that has focus nodes, and the triples that declare them."""
    fresh = (f"_:target{number}" for number in count(1))
    for target in plan.schema.targets:
        if not (nodes := _focus_nodes(plan, target, evaluator)):
            continue
        if not any(map(is_blank, nodes)):
            yield target, [(target.shape, SH.targetNode, node) for node in nodes]
        elif declared := _declaration(target, next(fresh)):
            yield target, declared
        else:
            label = plan.schema.shapes[target.shape].label
            raise ShaclcError(f"--shapes-out: a target of {label} is a blank node, which no other file can name")


def _declaration(target: Target, fresh: Term) -> list[Triple]:
    """For blank focus nodes. A target that is not narrowed has the same nodes in the slice as in the whole."""
    match None if target.where else target.among or target.nodes:
        case InstanceOf(cls) if not is_blank(cls):
            return [(target.shape, SH.targetClass, cls)]
        case SubjectsOf(predicate):
            return [(target.shape, SH.targetSubjectsOf, predicate)]
        case ObjectsOf(predicate):
            return [(target.shape, SH.targetObjectsOf, predicate)]
        case Selected(query, (), functions=()):
            return [
                (target.shape, SH.target, fresh),
                (fresh, RDF.type, SH.SPARQLTarget),
                (fresh, SH.select, literal(query)),
            ]
    return []
