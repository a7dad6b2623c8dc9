"""The rules of RDFS and OWL 2 RL, as Horn rules over triples, under the names that their specifications give them.

The tables write a rule as `head :- body | axioms`. The axioms are matched against the ontology once, and each match
gives a rule for the data. Transitivity and `owl:sameAs` are built in. Rules that only detect an inconsistency are left
out.
"""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from enum import StrEnum
from functools import cache
from itertools import pairwise
from typing import TypeAlias

from ..rdf.terms import OWL, RDF, RDFS, XSD, Term, Triple, is_literal
from ..sparql.algebra import Variable, is_variable
from ..support.records import record
from .triple_patterns import TYPE, PredicatePattern

RuleTriple: TypeAlias = tuple[Term | Variable, Term | Variable, Term | Variable]


@record
class HornRule:
    """A rule that infers the triple of its head wherever the triples of its body match.

    Literals may be subjects and blank nodes predicates, as the regimes need. Such triples are dropped at the end.
    """

    name: str
    head: RuleTriple
    body: tuple[RuleTriple, ...] = ()
    axioms: tuple[Triple, ...] = ()  # the ontology's triples that the rule was made from
    datatype: Term | None = None  # in place of a body: the head's subject is each literal of this datatype
    only_asserted: bool = False  # the body does not match inferred triples
    equates: bool = False  # the head is `?a owl:sameAs ?b`, and the body says the same of both
    shortcut: bool = False  # it infers axioms whose consequences follow from other axioms already


def pattern_of(triple: RuleTriple) -> PredicatePattern:
    """Return the predicate of a rule's triple, and for rdf:type its class, as far as those are constants."""
    _, predicate, value = triple
    return PredicatePattern.of(None if is_variable(predicate) else predicate, None if is_variable(value) else value)


def compares_value(rule: HornRule, triple: RuleTriple) -> bool:
    """Tell whether the rule compares this triple's object with another term, and so must match by value."""
    value = triple[2]
    if not is_variable(value):
        return is_literal(value)
    is_about_data = not rule.name.startswith("scm-")  # those join on classes and properties
    return is_about_data and value not in rule.head and variables_of(rule.body).count(value) > 1


def variables_of(triples: Iterable[RuleTriple]) -> list[Variable]:
    """List the variables of some triples, once for each occurrence."""
    return [node for triple in triples for node in triple if is_variable(node)]


def substituted(triple: RuleTriple, values: Mapping[Variable, Term]) -> RuleTriple:
    """Return the triple with these values in place of its variables."""
    subject, predicate, value = triple
    return values.get(subject, subject), values.get(predicate, predicate), values.get(value, value)


SAME_AS = OWL.sameAs


class Regime(StrEnum):
    """An entailment regime, as `-i` names it."""

    RDFS = "rdfs"
    OWL_RL = "owlrl"
    BOTH = "both"

    @property
    def has_owl(self) -> bool:
        return self is not Regime.RDFS


# RDF 1.1 Semantics, 9.2.1.
_RDFS = """
    rdfD2    ?p a rdf:Property :- ?x ?p ?y
    rdfs2    ?x a ?c :- ?x ?p ?y | ?p rdfs:domain ?c
    rdfs3    ?y a ?c :- ?x ?p ?y | ?p rdfs:range ?c
    rdfs4a   ?x a rdfs:Resource :- ?x ?p ?y
    rdfs4b   ?y a rdfs:Resource :- ?x ?p ?y
    rdfs6    ?p rdfs:subPropertyOf ?p :- ?p a rdf:Property
    rdfs7    ?x ?q ?y :- ?x ?p ?y | ?p rdfs:subPropertyOf ?q
    rdfs8    ?c rdfs:subClassOf rdfs:Resource :- ?c a rdfs:Class
    rdfs9    ?x a ?d :- ?x a ?c | ?c rdfs:subClassOf ?d
    rdfs10   ?c rdfs:subClassOf ?c :- ?c a rdfs:Class
    rdfs12   ?p rdfs:subPropertyOf rdfs:member :- ?p a rdfs:ContainerMembershipProperty
    rdfs13   ?c rdfs:subClassOf rdfs:Literal :- ?c a rdfs:Datatype
"""

# OWL 2 Profiles, 4.3. The axiom `1` matches any number that equals one.
_OWL_RL = """
    eq-ref     ?x owl:sameAs ?x :- ?x ?p ?y
    eq-ref     ?p owl:sameAs ?p :- ?x ?p ?y
    eq-ref     ?y owl:sameAs ?y :- ?x ?p ?y
    prp-dom    ?x a ?c :- ?x ?p ?y | ?p rdfs:domain ?c
    prp-rng    ?y a ?c :- ?x ?p ?y | ?p rdfs:range ?c
    prp-fp     ?a owl:sameAs ?b :- ?x ?p ?a, ?x ?p ?b | ?p a owl:FunctionalProperty
    prp-ifp    ?a owl:sameAs ?b :- ?a ?p ?y, ?b ?p ?y | ?p a owl:InverseFunctionalProperty
    prp-symp   ?y ?p ?x :- ?x ?p ?y | ?p a owl:SymmetricProperty
    prp-spo1   ?x ?q ?y :- ?x ?p ?y | ?p rdfs:subPropertyOf ?q
    prp-eqp1   ?x ?q ?y :- ?x ?p ?y | ?p owl:equivalentProperty ?q
    prp-eqp2   ?x ?p ?y :- ?x ?q ?y | ?p owl:equivalentProperty ?q
    prp-inv1   ?y ?q ?x :- ?x ?p ?y | ?p owl:inverseOf ?q
    prp-inv2   ?y ?p ?x :- ?x ?q ?y | ?p owl:inverseOf ?q
    cls-thing  owl:Thing a owl:Class
    cls-nothing1 owl:Nothing a owl:Class
    cls-svf1   ?x a ?r :- ?x ?p ?y, ?y a ?c | ?r owl:someValuesFrom ?c, ?r owl:onProperty ?p
    cls-svf2   ?x a ?r :- ?x ?p ?y | ?r owl:someValuesFrom owl:Thing, ?r owl:onProperty ?p
    cls-avf    ?y a ?c :- ?x a ?r, ?x ?p ?y | ?r owl:allValuesFrom ?c, ?r owl:onProperty ?p
    cls-hv1    ?x ?p ?v :- ?x a ?r | ?r owl:hasValue ?v, ?r owl:onProperty ?p
    cls-hv2    ?x a ?r :- ?x ?p ?v | ?r owl:hasValue ?v, ?r owl:onProperty ?p
    cls-maxc2  ?a owl:sameAs ?b :- ?x a ?r, ?x ?p ?a, ?x ?p ?b | ?r owl:maxCardinality 1, ?r owl:onProperty ?p
    cls-maxqc3 ?a owl:sameAs ?b :- ?x a ?r, ?x ?p ?a, ?a a ?c, ?x ?p ?b, ?b a ?c \
               | ?r owl:maxQualifiedCardinality 1, ?r owl:onProperty ?p, ?r owl:onClass ?c
    cls-maxqc4 ?a owl:sameAs ?b :- ?x a ?r, ?x ?p ?a, ?x ?p ?b \
               | ?r owl:maxQualifiedCardinality 1, ?r owl:onProperty ?p, ?r owl:onClass owl:Thing
    cax-sco    ?x a ?d :- ?x a ?c | ?c rdfs:subClassOf ?d
    cax-eqc1   ?x a ?d :- ?x a ?c | ?c owl:equivalentClass ?d
    cax-eqc2   ?x a ?c :- ?x a ?d | ?c owl:equivalentClass ?d
    scm-cls    ?c rdfs:subClassOf ?c :- ?c a owl:Class
    scm-cls    ?c rdfs:subClassOf owl:Thing :- ?c a owl:Class
    scm-cls    owl:Nothing rdfs:subClassOf ?c :- ?c a owl:Class
    scm-eqc1   ?c rdfs:subClassOf ?d :- ?c owl:equivalentClass ?d
    scm-eqc1   ?d rdfs:subClassOf ?c :- ?c owl:equivalentClass ?d
    scm-eqc2   ?c owl:equivalentClass ?d :- ?c rdfs:subClassOf ?d, ?d rdfs:subClassOf ?c
    scm-op     ?p rdfs:subPropertyOf ?p :- ?p a owl:ObjectProperty
    scm-dp     ?p rdfs:subPropertyOf ?p :- ?p a owl:DatatypeProperty
    scm-op     ?p rdfs:subPropertyOf ?p :- ?p a rdf:Property
    scm-eqp1   ?p rdfs:subPropertyOf ?q :- ?p owl:equivalentProperty ?q
    scm-eqp1   ?q rdfs:subPropertyOf ?p :- ?p owl:equivalentProperty ?q
    scm-eqp2   ?p owl:equivalentProperty ?q :- ?p rdfs:subPropertyOf ?q, ?q rdfs:subPropertyOf ?p
    scm-dom1   ?p rdfs:domain ?d :- ?p rdfs:domain ?c, ?c rdfs:subClassOf ?d
    scm-dom2   ?p rdfs:domain ?c :- ?q rdfs:domain ?c, ?p rdfs:subPropertyOf ?q
    scm-rng1   ?p rdfs:range ?d :- ?p rdfs:range ?c, ?c rdfs:subClassOf ?d
    scm-rng2   ?p rdfs:range ?c :- ?q rdfs:range ?c, ?p rdfs:subPropertyOf ?q
    scm-hv     ?r rdfs:subClassOf ?s :- ?p rdfs:subPropertyOf ?q, ?s owl:onProperty ?q, ?s owl:hasValue ?v \
               | ?r owl:hasValue ?v, ?r owl:onProperty ?p
    scm-svf1   ?r rdfs:subClassOf ?s :- ?c rdfs:subClassOf ?d, ?s owl:someValuesFrom ?d, ?s owl:onProperty ?p \
               | ?r owl:someValuesFrom ?c, ?r owl:onProperty ?p
    scm-svf2   ?r rdfs:subClassOf ?s :- ?p rdfs:subPropertyOf ?q, ?s owl:onProperty ?q, ?s owl:someValuesFrom ?c \
               | ?r owl:someValuesFrom ?c, ?r owl:onProperty ?p
    scm-avf1   ?r rdfs:subClassOf ?s :- ?c rdfs:subClassOf ?d, ?s owl:allValuesFrom ?d, ?s owl:onProperty ?p \
               | ?r owl:allValuesFrom ?c, ?r owl:onProperty ?p
    scm-avf2   ?s rdfs:subClassOf ?r :- ?p rdfs:subPropertyOf ?q, ?s owl:onProperty ?q, ?s owl:allValuesFrom ?c \
               | ?r owl:allValuesFrom ?c, ?r owl:onProperty ?p
"""

# What makes one vocabulary of the two. OWL 2 RDF-Based Semantics, 5.2.
_BRIDGES = """
    owl-rdfs   owl:Thing owl:equivalentClass rdfs:Resource
    owl-rdfs   rdfs:Class owl:equivalentClass owl:Class
    owl-rdfs   owl:DataRange owl:equivalentClass rdfs:Datatype
"""

_ONLY_ASSERTED = ("rdfs4a", "rdfs4b")
_SHORTCUTS = ("eq-ref", "rdfs6", "rdfs8", "rdfs10", "scm-op", "scm-dp", "scm-eq", "scm-dom", "scm-rng")

_ANNOTATION_PROPERTIES = """
    rdfs:label rdfs:comment rdfs:seeAlso rdfs:isDefinedBy owl:deprecated owl:versionInfo owl:priorVersion
    owl:backwardCompatibleWith owl:incompatibleWith
"""
_PRIMITIVE_DATATYPES = """
    xsd:decimal xsd:float xsd:double xsd:string xsd:boolean xsd:hexBinary xsd:base64Binary xsd:anyURI xsd:dateTime
    xsd:time xsd:date rdf:XMLLiteral rdf:HTML rdf:langString rdf:PlainLiteral
"""
# In each line, a datatype's values are among those of the one before.
_DERIVED_DATATYPES = """
    decimal integer long int short byte
    integer nonNegativeInteger unsignedLong unsignedInt unsignedShort unsignedByte
    nonNegativeInteger positiveInteger
    integer nonPositiveInteger negativeInteger
    string normalizedString token Name NCName
    token language
    token NMTOKEN
    dateTime dateTimeStamp
"""

ONE = "1"
LIST_PREDICATES = (OWL.intersectionOf, OWL.unionOf, OWL.oneOf, OWL.propertyChainAxiom, OWL.hasKey)

_NAMESPACES = {"owl": OWL, "rdf": RDF, "rdfs": RDFS, "xsd": XSD}


@cache
def rules_of(regime: Regime) -> tuple[HornRule, ...]:
    """Return the rules of a regime. Their axioms still have variables, which `theory.specialize` fills in."""
    if regime is Regime.RDFS:
        return tuple(_parse(_RDFS))
    facts = [HornRule("prp-ap", (name, TYPE, OWL.AnnotationProperty)) for name in _terms(_ANNOTATION_PROPERTIES)]
    facts += (HornRule("dt-type1", (name, TYPE, RDFS.Datatype)) for name in (*datatypes(), RDFS.Literal))
    rules = [*_parse(_OWL_RL), *facts]
    if regime is Regime.OWL_RL:
        return tuple(rules)
    rules += _parse(_BRIDGES)
    named = dict.fromkeys(node for rule in rules if not rule.body for node in rule.head[::2])
    rules += (HornRule("rdfs4a", (node, TYPE, RDFS.Resource)) for node in named)
    unnamed = {replace(rule, name=""): rule for rule in (*rules, *_parse(_RDFS))}
    return tuple(unnamed.values())


def built_in_transitive(regime: Regime) -> Mapping[Term, str]:
    """Return the predicates that are transitive in every ontology, each with the name of the rule that says so."""
    classes, properties = ("scm-sco", "scm-spo") if regime is Regime.OWL_RL else ("rdfs11", "rdfs5")
    return {RDFS.subClassOf: classes, RDFS.subPropertyOf: properties}


@cache
def datatypes() -> Mapping[Term, Term]:
    """Return each datatype of OWL 2 RL with the next wider one."""
    wider = dict.fromkeys(_terms(_PRIMITIVE_DATATYPES), RDFS.Literal)
    for names in map(str.split, _DERIVED_DATATYPES.splitlines()):
        wider.update((XSD[narrow], XSD[wide]) for wide, narrow in pairwise(names))
    return wider


def rules_of_list(axiom: RuleTriple, members: Sequence[Term]) -> Iterator[HornRule]:
    """Yield the rules for an axiom whose object is a list of these members, such as an owl:unionOf."""
    subject, predicate, _ = axiom

    def rule(name: str, head: RuleTriple, *body: RuleTriple) -> HornRule:
        return HornRule(name, head, body, (axiom,), equates=name == "prp-key")

    if predicate == OWL.intersectionOf:
        yield rule("cls-int1", ("?x", TYPE, subject), *(("?x", TYPE, cls) for cls in members))
        yield from (rule("cls-int2", ("?x", TYPE, cls), ("?x", TYPE, subject)) for cls in members)
        yield from (rule("scm-int", (subject, RDFS.subClassOf, cls)) for cls in members)
    elif predicate == OWL.unionOf:
        yield from (rule("cls-uni", ("?x", TYPE, subject), ("?x", TYPE, cls)) for cls in members)
        yield from (rule("scm-uni", (cls, RDFS.subClassOf, subject)) for cls in members)
    elif predicate == OWL.oneOf:
        yield from (rule("cls-oo", (member, TYPE, subject)) for member in members)
    elif predicate == OWL.propertyChainAxiom:
        links = ((f"?x{place}", link, f"?x{place + 1}") for place, link in enumerate(members))
        yield rule("prp-spo2", ("?x0", subject, f"?x{len(members)}"), *links)
    else:
        keys = [(node, key, f"?x{place}") for node in ("?a", "?b") for place, key in enumerate(members)]
        yield rule("prp-key", ("?a", SAME_AS, "?b"), ("?a", TYPE, subject), ("?b", TYPE, subject), *keys)


def _parse(table: str) -> Iterator[HornRule]:
    for line in table.strip().splitlines():
        name, text = line.split(maxsplit=1)
        text, _, axioms = text.partition("|")
        head, _, body = text.partition(":-")
        [triple] = _triples(head)
        yield HornRule(
            name,
            triple,
            _triples(body),
            _triples(axioms),
            only_asserted=name in _ONLY_ASSERTED,
            equates=triple == ("?a", SAME_AS, "?b"),
            shortcut=name.startswith(_SHORTCUTS),
        )


def _triples(text: str) -> tuple[RuleTriple, ...]:
    return tuple((s, p, o) for s, p, o in filter(None, map(_terms, text.split(","))))


def _terms(text: str) -> list[Term]:
    def term(word: str) -> Term:
        prefix, _, name = word.partition(":")
        return TYPE if word == "a" else _NAMESPACES[prefix][name] if name else word

    return list(map(term, text.split()))
