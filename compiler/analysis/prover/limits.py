"""What the prover declines to reason about. Its graphs are those of RDF 1.1."""

from collections.abc import Iterator

from ...rdf.terms import RDF, Term, is_literal, is_triple_term
from ...shapes import leaves
from ...shapes.dependencies import Dependencies
from ...shapes.expressions import Expression
from ...shapes.footprint import paths_in
from ...shapes.paths import passes_triple_terms
from ...shapes.schema import Schema
from ...support.graphs import cycles
from .vocabulary import expressions_of


def untranslatable(module: Schema) -> Iterator[str]:
    """The name of each such feature in the module."""
    conditions = [target.where for target in module.targets if target.where]
    if conditions and any(cycles(conditions, Dependencies(module).used_by)):
        yield "sh:targetWhere with a recursive shape"
    for part in expressions_of(module):
        if any(map(passes_triple_terms, paths_in(part))):
            yield "sh:reifierShape or sh:reificationRequired"
        elif _asks_for_new_terms(part):
            yield "a test for a triple term or a text direction"


def _asks_for_new_terms(expression: Expression) -> bool:
    match expression:
        case leaves.NodeKind(kinds):
            return leaves.Kind.TRIPLE in kinds
        case leaves.Datatype(datatype):
            return datatype == RDF.dirLangString
        case leaves.OneOf(nodes):
            return any(map(_is_new, nodes))
    return False


def _is_new(term: Term) -> bool:
    return is_triple_term(term) or (is_literal(term) and term.endswith(("--ltr", "--rtl")))
