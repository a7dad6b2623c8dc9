"""Compiles an ontology: each of its axioms becomes a plain rule for the classes and properties that it names."""

import re
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import field, replace

from ..rdf.terms import OWL, RDF, XSD, Term, Triple, is_literal, split_literal
from ..sparql.algebra import Variable, is_variable
from ..support.records import record
from .horn import HornRule, Pattern, mask_of, substituted
from .masks import TYPE, Mask
from .regimes import LIST_PREDICATES, ONE, Regime, built_in_transitive, rules_of, rules_of_list

_TRANSITIVE = OWL.TransitiveProperty
_ONE = re.compile(r"\+?0*1(\.0*)?")


@record
class Ontology:
    """What must be known of a graph before rules can be written for it."""

    triples: frozenset[Triple] = frozenset()  # its axioms, and the cells of their lists
    # For each node that is the same as another, the one that stands for them all.
    representatives: Mapping[Term, Term] = field(default_factory=dict)
    predicates: frozenset[Term] = frozenset()  # those of the graph, where rules must be written for every one


def axiom_masks(regime: Regime) -> list[Mask]:
    """The triples that can be axioms."""
    masks = [mask_of(axiom) for rule in rules_of(regime) for axiom in rule.axioms]
    if regime.has_owl:
        masks += (Mask(TYPE, _TRANSITIVE), *map(Mask, LIST_PREDICATES))
    return list(dict.fromkeys(masks))


def transitive_predicates(regime: Regime, ontology: Ontology) -> dict[Term, HornRule]:
    """Each with the rule that makes it so."""

    def rule(name: str, predicate: Term, *axioms: Triple) -> HornRule:
        return HornRule(name, ("?x", predicate, "?z"), (("?x", predicate, "?y"), ("?y", predicate, "?z")), axioms)

    declared = sorted(triple for triple in ontology.triples if triple[1:] == (TYPE, _TRANSITIVE) and regime.has_owl)
    return {triple[0]: rule("prp-trp", triple[0], triple) for triple in declared} | {
        predicate: rule(name, predicate) for predicate, name in built_in_transitive(regime).items()
    }


def specialize(regime: Regime, ontology: Ontology) -> list[HornRule]:
    """The regime's rules, once for each way in which the ontology has their axioms.

    `rdfs2: ?x a ?c :- ?x ?p ?y | ?p rdfs:domain ?c` and `:wrote rdfs:domain :Author`
    give `?x a :Author :- ?x :wrote ?y`.
    """
    axioms = _Axioms(ontology)
    rules = [_instance(rule, *match) for rule in rules_of(regime) for match in axioms.matches(rule.axioms, {}, ())]
    for predicate in LIST_PREDICATES if regime.has_owl else ():
        for axiom in axioms.using(predicate):
            if members := axioms.members(axiom[2]):
                rules += rules_of_list(axiom, members)
    return [rule for rule in rules if rule.head not in rule.body and not is_literal(rule.head[1])]


def _instance(rule: HornRule, values: Mapping[Variable, Term], axioms: tuple[Triple, ...]) -> HornRule:
    if not axioms:
        return rule
    body = tuple(substituted(pattern, values) for pattern in rule.body)
    return replace(rule, head=substituted(rule.head, values), body=body, axioms=axioms)


class _Axioms:
    """Of axioms that differ only in members of a group of same nodes, that of the representatives is enough.

    The members take their triples from those anyway, and the rules would grow with the cube of the group or faster.
    """

    def __init__(self, ontology: Ontology) -> None:
        self._spared = _spared_members(ontology)
        self._by_predicate: dict[Term, list[Triple]] = defaultdict(list)
        self._by_subject: dict[tuple[Term, Term], list[Triple]] = defaultdict(list)
        for triple in sorted(ontology.triples):
            self._by_predicate[triple[1]].append(triple)
            self._by_subject[triple[:2]].append(triple)

    def using(self, predicate: Term) -> Sequence[Triple]:
        return self._by_predicate.get(predicate, ())

    def matches(
        self, patterns: Sequence[Pattern], values: Mapping[Variable, Term], matched: tuple[Triple, ...]
    ) -> Iterator[tuple[Mapping[Variable, Term], tuple[Triple, ...]]]:
        if not patterns:
            yield values, matched
            return
        subject, predicate, value = substituted(patterns[0], values)
        for triple in self.using(predicate) if is_variable(subject) else self._by_subject.get((subject, predicate), ()):
            if is_variable(value) or value == triple[2] or (value == ONE and _is_one(triple[2])):
                bound = {name: term for name, term in zip(patterns[0], triple, strict=True) if is_variable(name)}
                if self._spared.isdisjoint(bound.values()):
                    yield from self.matches(patterns[1:], {**values, **bound}, (*matched, triple))

    def members(self, cell: Term) -> list[Term]:
        """Those of the list that starts here, or none if it is broken."""
        members: dict[Term, Term] = {}
        while cell != RDF.nil:
            first, rest = self._by_subject.get((cell, RDF.first)), self._by_subject.get((cell, RDF.rest))
            if not first or not rest or cell in members:
                return []
            members[cell], cell = first[0][2], rest[0][2]
        return list(members.values())


def _spared_members(ontology: Ontology) -> set[Term]:
    """Those that do not represent their group; but none while the groups are newer than the axioms."""
    members = {member: chosen for member, chosen in ontology.representatives.items() if member != chosen}
    if not members:
        return set()
    for subject, predicate, value in ontology.triples:
        if predicate in (RDF.first, RDF.rest):
            continue
        twins = [(members.get(subject, subject), predicate, value)]
        if predicate != TYPE:  # where the object is never a variable of a rule
            twins.append((subject, predicate, members.get(value, value)))
        if not ontology.triples.issuperset(twins):
            return set()
    return set(members)


def _is_one(term: Term) -> bool:
    if not is_literal(term):
        return False
    lexical, datatype, _ = split_literal(term)
    return datatype != XSD.string and bool(_ONE.fullmatch(lexical))
