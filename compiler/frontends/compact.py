"""Reads SHACL Compact Syntax into triples, by the production rules of its specification."""

from __future__ import annotations

from collections.abc import Sequence
from difflib import get_close_matches
from itertools import count
from typing import TYPE_CHECKING

from ..rdf.prefixes import WELL_KNOWN
from ..rdf.terms import OWL, RDF, RDFS, SH, XSD, Document, Term, Triple, iri, literal
from ..support.errors import Diagnostics, Location
from .syntax_trees import Grammar, Syntax, TermReader, locate, quote

if TYPE_CHECKING:
    from lark import Token

_COMMON_PARAMETERS = frozenset(
    {"deactivated", "severity", "message", "class", "datatype", "nodeKind", "hasValue", "in"}
    | {"minExclusive", "minInclusive", "maxExclusive", "maxInclusive", "minLength", "maxLength"}
    | {"pattern", "flags", "languageIn", "equals", "disjoint", "closed", "ignoredProperties"}
)
_PARAMETERS = {
    "node": _COMMON_PARAMETERS | {"targetNode", "targetObjectsOf", "targetSubjectsOf"},
    "property": _COMMON_PARAMETERS
    | {"uniqueLang", "lessThan", "lessThanOrEquals"}
    | {"qualifiedValueShape", "qualifiedMinCount", "qualifiedMaxCount", "qualifiedValueShapesDisjoint"},
}
_PATH_PREDICATES = {
    "inverse": SH.inversePath,
    "zero_or_more": SH.zeroOrMorePath,
    "one_or_more": SH.oneOrMorePath,
    "zero_or_one": SH.zeroOrOnePath,
}
_RDF_DATATYPES = (RDF.langString, RDF.HTML, RDF.XMLLiteral, RDF.JSON)

_IRIS = frozenset({"a prefixed name", "an <IRI>"})
_KINDS = ("BlankNode", "IRI", "Literal", "BlankNodeOrIRI", "BlankNodeOrLiteral", "IRIOrLiteral")
_GRAMMAR = Grammar(
    files=("compact", "terms"),
    starts=("document",),
    nesting=frozenset({"body", "sequence", "alternative", *_PATH_PREDICATES}),
    phrases=(
        ("a constraint", _IRIS | {"a parameter", "a @shape", "'@'", "'{'", *(f"'{kind}'" for kind in _KINDS)}),
        ("a value", _IRIS | {"a number", "a string", "'true'", "'false'"}),
        ("a path", _IRIS | {"'('", "'^'"}),
    ),
)


def read_compact(
    name: str, text: str, base: str, blank_prefix: str, diagnostics: Diagnostics | None = None
) -> Document:
    """Parse the text into its triples. `base` holds until the text declares its own, and may be empty."""
    terms = TermReader(name, dict(WELL_KNOWN), diagnostics or Diagnostics(), base)
    producer = _Producer(terms, blank_prefix)
    producer.document(_GRAMMAR.parse(name, text, "document"))
    places = producer.places
    return Document(name, tuple(places), terms.namespaces, lambda triple: places.get(triple, Location(name)))


class _Producer:
    """Collects the triples of one document, each with the place that first produced it."""

    def __init__(self, terms: TermReader, blank_prefix: str) -> None:
        self.places: dict[Triple, Location] = {}
        self._terms = terms
        self._blanks = (f"_:{blank_prefix}{number}" for number in count())

    def document(self, tree: Syntax) -> None:
        imports: list[tuple[Term, Token]] = []
        for statement in tree.children:
            match statement.data, statement.children:
                case "base", [address]:
                    self._terms.base = self._terms.address(address)
                case "imports", [address]:
                    imports.append((self._terms.term(address), address))
                case "prefix", [prefix, address]:
                    self._terms.declare(prefix, address)
                case _:
                    self._shape(statement)
        if self._terms.base:
            ontology = iri(self._terms.base)
            declarations = [statement for statement in tree.children if statement.data == "base"]
            self._add(ontology, RDF.type, OWL.Ontology, declarations[-1] if declarations else tree)
            for imported, address in imports:
                self._add(ontology, OWL.imports, imported, address)
        elif imports:
            raise self._terms.error("IMPORTS needs a BASE, which names the graph that imports", imports[0][1])

    def _shape(self, tree: Syntax) -> None:
        name, *_, body = tree.children
        shape = self._terms.term(name)
        self._add(shape, RDF.type, SH.NodeShape, name)
        if tree.data == "shape_class":
            self._add(shape, RDF.type, RDFS.Class, name)
        else:
            for cls in tree.children[1].children:
                self._add(shape, SH.targetClass, self._terms.term(cls), cls)
        self._constrain(shape, body.children)

    def _constrain(self, shape: Term, constraints: Sequence[Syntax]) -> Term:
        """Add the triples of the constraints to the shape, and return the shape."""
        for constraint in constraints:
            self._constraint(shape, constraint)
        return shape

    def _constraint(self, shape: Term, tree: Syntax) -> None:
        match tree.data, tree.children:
            case "or", options:
                members = [self._constrain(next(self._blanks), [option]) for option in options]
                self._add(shape, SH["or"], self._list(members, tree), tree)
            case "not", negated:
                self._constrain(self._attach(shape, SH["not"], tree), negated)
            case "body", constraints:
                self._constrain(self._attach(shape, SH.node, tree), constraints)
            case "property_shape", [path, *constraints]:
                property_shape = self._attach(shape, SH.property, tree)
                self._add(property_shape, SH.path, self._path(path), tree)
                self._constrain(property_shape, constraints)
            case "count", [least, *most]:
                if minimum := self._terms.count(least):
                    self._add(shape, SH.minCount, literal(str(minimum), XSD.integer), least)
                for maximum in most:
                    self._add(shape, SH.maxCount, literal(str(self._terms.count(maximum)), XSD.integer), maximum)
            case _:
                self._add(shape, *self._parameter_and_value(tree), tree)

    def _parameter_and_value(self, tree: Syntax) -> tuple[Term, Term]:
        match tree.data, tree.children:
            case "property_type", [name]:
                term = self._terms.term(name)
                # The specification names only SPARQL's datatypes, but xsd:date and its like are never classes.
                is_datatype = term.startswith(f"<{XSD.base}") or term in _RDF_DATATYPES
                return SH.datatype if is_datatype else SH["class"], term
            case "node_kind", [kind]:
                return SH.nodeKind, SH[kind]
            case "shape_reference", [name]:
                return SH.node, self._terms.term(name.update(value=name.removeprefix("@")))
        parameter, value = tree.children
        return self._parameter(parameter, tree.data.removesuffix("_value")), self._value(value)

    def _parameter(self, name: Token, kind: str) -> Term:
        if name in _PARAMETERS[kind]:
            return SH[name]
        if name in ("minCount", "maxCount"):
            hint = "; write counts after a path, as in [1..*]"
        else:
            hint = "".join(f"; did you mean '{close}'?" for close in get_close_matches(name, _PARAMETERS[kind], n=1))
        raise self._terms.error(f"{quote(name)} is not a parameter of a {kind} shape{hint}", name)

    def _value(self, syntax: Syntax | Token) -> Term:
        if not isinstance(syntax, str) and syntax.data == "array":
            return self._list([self._terms.node(member) for member in syntax.children], syntax)
        return self._terms.node(syntax)

    def _path(self, tree: Syntax) -> Term:
        if tree.data == "predicate":
            return self._terms.term(tree.children[0])
        parts = [self._path(part) for part in tree.children]
        if tree.data == "sequence":
            return self._list(parts, tree)
        path = next(self._blanks)
        if tree.data == "alternative":
            self._add(path, SH.alternativePath, self._list(parts, tree), tree)
        else:
            self._add(path, _PATH_PREDICATES[tree.data], parts[0], tree)
        return path

    def _list(self, members: Sequence[Term], source: Syntax) -> Term:
        cells = [*(next(self._blanks) for _ in members), RDF.nil]
        for cell, member, rest in zip(cells, members, cells[1:], strict=False):
            self._add(cell, RDF.first, member, source)
            self._add(cell, RDF.rest, rest, source)
        return cells[0]

    def _attach(self, subject: Term, predicate: Term, source: Syntax) -> Term:
        """Give the subject a new blank node as a value of the predicate, and return that node."""
        blank = next(self._blanks)
        self._add(subject, predicate, blank, source)
        return blank

    def _add(self, subject: Term, predicate: Term, value: Term, source: Syntax | Token) -> None:
        self.places.setdefault((subject, predicate, value), locate(self._terms.file, source))
