"""Holds what the checks share: the shapes graph, its schema, and what is known of each term from its uses."""

from collections.abc import Collection, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property

from ...frontends.shacl.shapes_graph import CLASS_TYPES, IllFormed, ShapesGraph
from ...frontends.shacl.targets import TARGET_PREDICATES
from ...rdf.terms import OWL, RDF, RDFS, SH, TRUE, XSD, Term, Triple, is_blank, is_iri, is_literal, split_literal
from ...shapes.schema import Schema
from ...support.errors import Finding
from ...support.graphs import reachable

PROPERTY_TYPES = (RDF.Property, OWL.ObjectProperty, OWL.DatatypeProperty, OWL.AnnotationProperty)
_BARE = (XSD.integer, XSD.decimal, XSD.boolean)
_MOST_QUOTED = 4  # members of a list
_MOST_MISTAKES_OF_A_KIND = 5


@dataclass
class DataTerms:
    """The terms that some data uses, by their roles."""

    predicates: set[Term] = field(default_factory=set)
    classes: set[Term] = field(default_factory=set)  # with an instance, a subclass or a superclass
    declared: set[Term] = field(default_factory=set)  # as a class or a property, by an ontology in the data
    named_shapes: set[Term] = field(default_factory=set)  # by sh:shape

    def add(self, triples: Sequence[Triple]) -> None:
        self.predicates.update(triple[1] for triple in triples)
        is_a, subclass_of, shape, declaring = RDF.type, RDFS.subClassOf, SH.shape, {*CLASS_TYPES, *PROPERTY_TYPES}
        for subject, predicate, value in triples:
            if predicate == is_a:
                self.classes.add(value)
                if value in declaring:
                    self.declared.add(subject)
            elif predicate == subclass_of:
                self.classes.update((subject, value))
            elif predicate == shape:
                self.named_shapes.add(value)


@dataclass
class Profile:
    """The shapes to check, and the terms of the data if any was given."""

    graph: ShapesGraph
    schema: Schema
    data: DataTerms | None = None

    @cached_property
    def deactivated(self) -> set[Term]:
        """The deactivated nodes, with the blank nodes inside them."""
        return set(self.inside(self.graph.holders(SH.deactivated, TRUE)))

    @cached_property
    def shapes(self) -> dict[Term, None]:
        """The shapes that are not deactivated, as an ordered set."""
        return dict.fromkeys(name for name in self.schema.shapes if name not in self.deactivated)

    @cached_property
    def declared_classes(self) -> set[Term]:
        """The terms that the shapes graph or the data treats as classes, other than by SHACL's parameters."""
        graph = self.graph
        related = (term for triple in graph.using(RDFS.subClassOf) for term in triple[::2])
        types = (triple[2] for triple in graph.using(RDF.type))
        return {*graph.instances(*CLASS_TYPES), *related, *types, *(self.data.classes if self.data else ())}

    @cached_property
    def classes(self) -> set[Term]:
        """The declared classes, and those that sh:class and sh:targetClass name."""
        return self.declared_classes | {term for _, term in self.named_by(SH["class"], SH.targetClass)}

    def inside(self, nodes: Collection[Term]) -> Collection[Term]:
        """Return the nodes, and the blank nodes that are nested in them at any depth."""
        about = self.graph.about
        return reachable(nodes, lambda node: filter(is_blank, (v for values in about(node).values() for v in values)))

    def uses(self, *parameters: Term) -> Iterator[Triple]:
        """Yield the triples by which active shapes use the parameters."""
        shapes = self.shapes
        return (triple for parameter in parameters for triple in self.graph.using(parameter) if triple[0] in shapes)

    def named_by(self, *parameters: Term) -> Iterator[tuple[Triple, Term]]:
        """Yield each use of the parameters with the IRI that is its value, or with each IRI of its list."""
        return ((use, term) for use in self.uses(*parameters) for term in self.listed(use) if is_iri(term))

    def listed(self, triple: Triple) -> list[Term]:
        """Return the members of the triple's object if that is a list, and else the object. A broken list has none."""
        if not self.graph.is_list(triple[2]):
            return [triple[2]]
        with suppress(IllFormed):
            return self.graph.members(triple)
        return []

    def number(self, shape: Term, parameter: Term) -> int | None:
        """Return the shape's value for a parameter that takes a count, if it has a well-formed one."""
        return next(map(count_of, self.graph.values(shape, parameter)), None)

    def is_required(self, shape: Term) -> bool:
        """Return whether a property shape plainly demands a value."""
        counts = self.number(shape, SH.minCount), self.number(shape, SH.qualifiedMinCount)
        return any(counts) or not self.graph.about(shape).keys().isdisjoint((SH.hasValue, SH.someValue))

    def has_target(self, shape: Term) -> bool:
        return shape in self.graph.class_shapes or not self.graph.about(shape).keys().isdisjoint(TARGET_PREDICATES)

    def label(self, shape: Term) -> str:
        return self.schema.shapes[shape].label if shape in self.schema.shapes else self.graph.short(shape)

    def quote(self, triple: Triple) -> str:
        """Return a triple's predicate and object much as Turtle has them: `sh:minCount 2`."""
        if not self.graph.is_list(triple[2]):
            return f"{self.graph.short(triple[1])} {self.show(triple[2])}"
        members = self.listed(triple)
        shown = [*map(self.show, members[:_MOST_QUOTED]), *(["..."] if members[_MOST_QUOTED:] else [])]
        return f"{self.graph.short(triple[1])} ({' '.join(shown)})"

    def show(self, term: Term) -> str:
        if is_literal(term) and (parts := split_literal(term)).datatype in _BARE:
            return parts.lexical
        return "[...]" if is_blank(term) else self.graph.short(term)

    def finding(self, code: str, triple: Triple, message: str) -> Finding:
        """Make a finding at the triple's line, about its subject."""
        return Finding(code, message, self.graph.locate(triple), triple[0])

    def first_triple(self, node: Term) -> Triple:
        predicate, values = next(iter(self.graph.about(node).items()))
        return node, predicate, values[0]

    def unless_habit(self, triples: Sequence[Triple]) -> list[Triple]:
        """Keep the triples of the files that have only a few. What a file does again and again, its author means."""
        by_file: dict[str, list[Triple]] = {}
        for triple in triples:
            by_file.setdefault(self.graph.triples[triple].name, []).append(triple)
        return [triple for same in by_file.values() if len(same) <= _MOST_MISTAKES_OF_A_KIND for triple in same]


def count_of(term: Term) -> int | None:
    """Return the non-negative integer that a literal spells, or None."""
    lexical = split_literal(term).lexical if is_literal(term) else ""
    return int(lexical) if lexical.isascii() and lexical.isdigit() and len(lexical) < 19 else None
