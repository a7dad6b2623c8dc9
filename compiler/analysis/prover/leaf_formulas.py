"""Translates the leaves of shapes into formulas, and names the features that the prover declines.

Its graphs are those of RDF 1.1.
"""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace

from ...rdf.terms import RDF, RDFS, XSD, Term, iri, is_literal, is_triple_term, literal
from ...shapes import leaves, paths
from ...shapes.dependencies import Dependencies
from ...shapes.derived import Definable, definition
from ...shapes.expressions import All, And, AtLeast, AtMost, Expression, Not, Or, subexpressions
from ...shapes.leaves import Leaf, OneOf, Order
from ...shapes.parts import derivations_in, paths_in
from ...shapes.paths import Alternative, Inverse, Predicate, ZeroOrMore, passes_triple_terms
from ...shapes.printer import describe
from ...shapes.schema import Schema
from ...support.graphs import cycles
from .formulas import FALSE, TRUE, Focus, Formula, Formulas, Opaque, simplified

FOCUS: Term = "?focus"  # stands in a target for the node that a question is asked of
WITNESS_NAMESPACE = "http://example.org/witness/"

# The prover declines any other test, as it would have no axioms for it.
_TRANSLATED_TESTS: tuple[type, ...] = (
    *(leaves.NodeKind, leaves.Datatype, leaves.Compare, leaves.MinLength, leaves.MaxLength, leaves.Pattern),
    *(leaves.LanguageIn, leaves.Equals, leaves.Disjoint, leaves.Ordered, leaves.UniqueLang, leaves.Closed),
    *(leaves.ClosedByTypes, leaves.IsList, leaves.UniqueMembers, leaves.UniqueValues, leaves.Sparql),
)
_BOOLEANS = tuple(literal(text, XSD.boolean) for text in ("true", "false", "1", "0"))
_MIRRORED = {Order.GREATER: Order.LESS, Order.GREATER_OR_EQUAL: Order.LESS_OR_EQUAL}


def expressions_of(schema: Schema) -> list[Expression]:
    """Return every subexpression of the rules and targets, and of the definitions of their leaves."""
    parts = [part for rule in schema.rules for part in subexpressions(rule.body)]
    parts += [nodes for target in schema.targets for nodes in (target.nodes, target.among) if nodes]
    defined = dict.fromkeys(part for part in parts if isinstance(part, Definable))
    return [*parts, *subexpressions(*map(definition, defined))]


class Vocabulary:
    """Translates leaves into formulas.

    It knows all the predicates of the question, so that it can express sh:closed.
    """

    def __init__(self, formulas: Formulas, schemas: Sequence[Schema]) -> None:
        self._formulas = formulas
        parts = [part for schema in schemas for part in expressions_of(schema)]
        walked = {name for part in parts for path in paths_in(part) for name in paths.predicates(path)}
        named = walked.union(*(part.allowed for part in parts if isinstance(part, leaves.Closed)))
        other = iri(f"{WITNESS_NAMESPACE}other")  # stands for all the predicates that no shape names
        while other in named:
            other = f"{other[:-1]}_>"
        self._predicates = sorted({*named, other, RDF.type, RDFS.subClassOf})
        self.walks_types = not walked.isdisjoint((RDF.type, RDFS.subClassOf))

    def leaf(self, leaf: Leaf) -> Formula:
        formulas = self._formulas
        match leaf:
            case OneOf(nodes):
                return self.one_of(nodes)
            case leaves.Datatype(XSD.boolean):  # the one datatype with so few terms that counts can run out of them
                return self.one_of(_BOOLEANS)
            case leaves.SubjectsOf(predicate):
                return formulas.at_least(1, Predicate(predicate), TRUE)
            case leaves.ObjectsOf(predicate):
                return formulas.at_least(1, Inverse(Predicate(predicate)), TRUE)
            case leaves.Closed(allowed):
                forbidden = (Predicate(name) for name in self._predicates if name not in allowed)
                return formulas.all_of(-formulas.at_least(1, path, TRUE) for path in forbidden)
            case _ if isinstance(leaf, Definable):
                return self._formula(definition(leaf))
            case leaves.AllNodes():
                return self.in_graph()
            case leaves.UniqueMembers():
                return formulas.of(Opaque(leaf, "sh:uniqueMembers"))
            case leaves.UniqueValues(predicates, among):
                # The shape's own name would tell equal constraints apart, and no witness has sh:shape.
                rivals = frozenset(nodes for nodes in among if not isinstance(nodes, leaves.Declaring))
                return formulas.of(Opaque((frozenset(predicates), rivals), "sh:uniqueValuesFor"))
            case leaves.Equals(left, right) | leaves.Disjoint(left, right):
                return formulas.of(type(leaf)(*sorted(map(simplified, (left, right)), key=repr)))
            case leaves.Ordered(left, order, right) if order in _MIRRORED:
                return self.leaf(leaves.Ordered(right, _MIRRORED[order], left))
            case leaves.Ordered(left, order, right):
                return formulas.of(leaves.Ordered(simplified(left), order, simplified(right)))
            case leaves.UniqueLang(path):
                return formulas.of(leaves.UniqueLang(simplified(path)))
            case leaves.Sparql():
                return formulas.of(
                    Opaque((replace(leaf, bindings=_bindings_used(leaf), messages=()), leaf.shapes_graph))
                )
            case leaves.Selected():
                return -formulas.of(Opaque(leaf))  # a search expects opaque tests to hold
        return formulas.of(leaf)

    def _formula(self, expression: Expression) -> Formula:
        """Translate an expression that refers to no shape."""
        formulas = self._formulas
        match expression:
            case Not(body):
                return -self._formula(body)
            case And(parts) | Or(parts):
                return (formulas.all_of if isinstance(expression, And) else formulas.any_of)(map(self._formula, parts))
            case AtLeast(count, path, body):
                return formulas.at_least(count, simplified(path), self._formula(body))
            case AtMost(count, path, body):
                return -self._formula(AtLeast(count + 1, path, body))
            case All(path, body):
                return -self._formula(AtLeast(1, path, Not(body)))
        return self.leaf(expression) if isinstance(expression, Leaf) else TRUE

    def one_of(self, nodes: Iterable[Term]) -> Formula:
        members = set(nodes)
        focus = self._formulas.of(Focus()) if FOCUS in members else FALSE
        listed = tuple(sorted(members - {FOCUS}))
        return self._formulas.any_of([focus, self._formulas.of(OneOf(listed)) if listed else FALSE])

    def in_graph(self) -> Formula:
        """Return the formula that holds at the subjects and the objects of the data."""
        edges = Alternative(tuple(map(Predicate, self._predicates)))
        return self._formulas.at_least(1, simplified(Alternative((edges, Inverse(edges)))), TRUE)

    def instance_of(self, cls: Term) -> Formula:
        """Return the formula for the instances of a class.

        Unless some path reads types, it ignores subclasses, since a witness can then state each type directly.
        """
        body = self.one_of([cls])
        if self.walks_types:
            body = self._formulas.at_least(1, ZeroOrMore(Predicate(RDFS.subClassOf)), body)
        return self._formulas.at_least(1, Predicate(RDF.type), body)


def _bindings_used(test: leaves.Sparql) -> tuple[tuple[str, Term], ...]:
    """Return the bindings that the query may read.

    The others would tell equal constraints apart by their shapes' names.
    """
    return tuple(binding for binding in test.bindings if binding[0] in test.query or "\\" in test.query)


def untranslatable(module: Schema) -> Iterator[str]:
    """Yield the name of each feature of the shapes that the prover cannot reason about."""
    conditions = [target.where for target in module.targets if target.where]
    if conditions and any(cycles(conditions, Dependencies(module).used_by)):
        yield "sh:targetWhere with a recursive shape"
    for part in expressions_of(module):
        if queries := derivations_in(part):
            yield queries[0].about
        elif any(map(passes_triple_terms, paths_in(part))):
            yield "sh:reifierShape or sh:reificationRequired"
        elif _asks_for_rdf_12(part):
            yield "a test for a triple term or a text direction"
        elif isinstance(part, leaves.TermTest | leaves.GraphTest) and not isinstance(part, _TRANSLATED_TESTS):
            yield f"the test {describe(part)}"


def _asks_for_rdf_12(expression: Expression) -> bool:
    match expression:
        case leaves.NodeKind(kinds):
            return leaves.Kind.TRIPLE in kinds
        case leaves.Datatype(datatype):
            return datatype == RDF.dirLangString
        case leaves.OneOf(nodes):
            return any(map(_is_rdf_12_term, nodes))
    return False


def _is_rdf_12_term(term: Term) -> bool:
    return is_triple_term(term) or (is_literal(term) and term.endswith(("--ltr", "--rtl")))
