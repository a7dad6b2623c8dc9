"""Compiles an ontology into plain rules for the data, and picks those that some reader can depend on.

Each axiom becomes a rule for the classes and properties that it names:

>>> axiom = ex("wrote"), RDFS.domain, ex("Author")
>>> [rule] = [rule for rule in specialize(Regime.RDFS, Ontology(frozenset([axiom]))) if axiom in rule.axioms]
>>> rule.name, rule.head == ("?x", TYPE, ex("Author")), rule.body == (("?x", ex("wrote"), "?y"),)
('rdfs2', True, True)
"""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import field, replace
from functools import cached_property
from typing import NamedTuple

from ..rdf.terms import OWL, RDF, RDFS, XSD, Term, Triple, is_literal, split_literal
from ..sparql.algebra import Variable, is_variable
from ..support.graphs import reachable
from ..support.records import record
from .regimes import (
    LIST_PREDICATES,
    ONE,
    SAME_AS,
    HornRule,
    Regime,
    RuleTriple,
    built_in_transitive,
    compares_value,
    datatypes,
    pattern_of,
    rules_of,
    rules_of_list,
    substituted,
    variables_of,
)
from .triple_patterns import TYPE, Need, PatternIndex, PredicatePattern

_TRANSITIVE = OWL.TransitiveProperty
_ONE = re.compile(r"\+?0*1(\.0*)?")


@record
class Ontology:
    """A graph's axioms and its groups of same nodes, which must be known before rules are written for it."""

    triples: frozenset[Triple] = frozenset()  # its axioms, and the cells of their lists
    # For each node that is the same as another, the one that stands for them all.
    representatives: Mapping[Term, Term] = field(default_factory=dict)
    predicates: frozenset[Term] = frozenset()  # those of the graph, where rules must be written for every one


def axiom_patterns(regime: Regime) -> list[PredicatePattern]:
    """List the kinds of triple that can be axioms under the regime."""
    patterns = [pattern_of(axiom) for rule in rules_of(regime) for axiom in rule.axioms]
    if regime.has_owl:
        patterns += (PredicatePattern(TYPE, _TRANSITIVE), *map(PredicatePattern, LIST_PREDICATES))
    return list(dict.fromkeys(patterns))


def transitive_predicates(regime: Regime, ontology: Ontology) -> dict[Term, HornRule]:
    """Return the ontology's transitive predicates, each with the rule that closes it."""

    def rule(name: str, predicate: Term, *axioms: Triple) -> HornRule:
        return HornRule(name, ("?x", predicate, "?z"), (("?x", predicate, "?y"), ("?y", predicate, "?z")), axioms)

    declared = sorted(triple for triple in ontology.triples if triple[1:] == (TYPE, _TRANSITIVE) and regime.has_owl)
    return {triple[0]: rule("prp-trp", triple[0], triple) for triple in declared} | {
        predicate: rule(name, predicate) for predicate, name in built_in_transitive(regime).items()
    }


def specialize(regime: Regime, ontology: Ontology) -> list[HornRule]:
    """Return the regime's rules, once for each way in which the ontology matches their axioms."""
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
    body = tuple(substituted(premise, values) for premise in rule.body)
    return replace(rule, head=substituted(rule.head, values), body=body, axioms=axioms)


class _Axioms:
    """The triples of an ontology, indexed so that the axioms of a rule can be matched against them.

    Where owl:sameAs makes several nodes the same, only the axioms about the group's representative are matched. The
    other members take their triples from it anyway, and the rules would grow with the cube of the group or faster.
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
        self, patterns: Sequence[RuleTriple], values: Mapping[Variable, Term], matched: tuple[Triple, ...]
    ) -> Iterator[tuple[Mapping[Variable, Term], tuple[Triple, ...]]]:
        """Yield each way to match the patterns, as the values of the variables and the triples that were matched."""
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
        """List the members of the RDF list that starts at this cell, or none if the list is broken."""
        members: dict[Term, Term] = {}
        while cell != RDF.nil:
            first, rest = self._by_subject.get((cell, RDF.first)), self._by_subject.get((cell, RDF.rest))
            if not first or not rest or cell in members:
                return []
            members[cell], cell = first[0][2], rest[0][2]
        return list(members.values())


def _spared_members(ontology: Ontology) -> set[Term]:
    """Return the nodes whose axioms can be skipped, as their representative has the same ones.

    It is empty until the axioms have been copied to the representatives, which takes a round after a group is found.
    """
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


EQUALITY = Need(PredicatePattern(SAME_AS), closed=False)


@record
class Selection:
    """The part of a theory that is enough to infer all the triples of some needs."""

    rules: Mapping[HornRule, Sequence[Need]]  # with what each pattern of the body needs
    transitive: Mapping[Term, HornRule]  # the predicates to close
    needs: Sequence[Need]  # all that the reader and the rules read


class Compared(NamedTuple):
    """The places that the literals come from which rules compare by value."""

    predicates: frozenset[Term]  # whose asserted objects they may be
    literals: frozenset[Term]  # that the axioms name


class HornTheory:
    """A regime's rules, specialized to one ontology."""

    def __init__(self, regime: Regime, ontology: Ontology) -> None:
        self.regime, self.ontology = regime, ontology
        self.transitive = transitive_predicates(regime, ontology)
        rules = specialize(regime, ontology)
        self._comparing = [(rule, each) for rule in rules for each in rule.body if compares_value(rule, each)]
        self.equating = [rule for rule in rules if rule.equates]
        self._rules = PatternIndex((pattern_of(rule.head), rule) for rule in rules if not rule.equates)
        self.predicates = sorted(ontology.predicates | {rule.head[1] for rule in rules})
        self._groups: dict[Term, list[Term]] = defaultdict(list)
        for member, representative in sorted(ontology.representatives.items()):
            self._groups[representative].append(member)

    def deriving(self, pattern: PredicatePattern, shortcuts: bool = True) -> Iterator[HornRule]:
        """Yield the rules that can infer a triple of the pattern.

        Unless `shortcuts`, those are left out that only restate axioms.
        """
        yield from (rule for rule in self._rules.overlapping(pattern) if shortcuts or not rule.shortcut)
        for predicate in [pattern.predicate] if pattern.predicate else self._predicates_with_aliases():
            for alias in self._aliases(predicate):
                yield HornRule(
                    "eq-rep-p", ("?x", predicate, "?y"), (("?x", alias, "?y"),), ((alias, SAME_AS, predicate),)
                )
        if cls := pattern.cls:
            for alias in self._aliases(cls):
                yield HornRule("eq-rep-o", ("?x", TYPE, cls), (("?x", TYPE, alias),), ((alias, SAME_AS, cls),))
            if self.regime.has_owl and (cls in datatypes() or cls == RDFS.Literal):
                narrower = reachable([cls], lambda wide: (name for name, up in datatypes().items() if up == wide))
                yield from (HornRule("dt-type2", ("?x", TYPE, cls), datatype=name) for name in narrower)

    @cached_property
    def compared(self) -> Compared:
        """The sources of the literals that rules compare, found by following each term back through the rules."""
        literals: set[Term] = set()

        def places(rule: HornRule, node: Term) -> list[tuple[PredicatePattern, int]]:
            if is_literal(node):
                literals.add(node)
            elif not is_variable(node):
                return []
            return [(pattern_of(each), end) for each in rule.body for end in (0, 2) if each[end] == node]

        def sources(place: tuple[PredicatePattern, int]) -> list[tuple[PredicatePattern, int]]:
            pattern, end = place
            rules = self.deriving(pattern) if pattern.predicate else ()  # what holds of any term holds of each spelling
            return [each for rule in rules for each in places(rule, rule.head[end])]

        found = reachable((each for rule, premise in self._comparing for each in places(rule, premise[2])), sources)
        predicates = (pattern.predicate for pattern, end in found if end == 2)
        return Compared(frozenset(filter(None, predicates)), frozenset(literals))

    def needs_of(self, rule: HornRule, closed: bool) -> list[Need]:
        """Return the need of each triple of the rule's body.

        `closed` says whether the head is needed with its transitive closure.
        """
        occurrences = variables_of((rule.head, *rule.body))
        copies = len(rule.body) == 1 and {*rule.head[::2]} == {*rule.body[0][::2]}
        if copies and (not closed or rule.head[1] in self.transitive):
            return [Need(pattern_of(rule.body[0]), closed=False)]
        return [
            Need(pattern_of(premise), not any(is_variable(end) and occurrences.count(end) == 1 for end in premise[::2]))
            for premise in rule.body
        ]

    def select(self, needs: Iterable[Need], roughly: Iterable[Need] = ()) -> Selection:
        """Return the rules that the needs depend on. The needs under `roughly` can do without what shortcuts infer."""
        rules: dict[HornRule, list[Need]] = {}

        def below(need: Need, shortcuts: bool = True) -> Iterator[Need]:
            for rule in self.deriving(need.pattern, shortcuts):
                body = self.needs_of(rule, need.closed)
                rules[rule] = max(body, rules.get(rule, body))
                if not rule.only_asserted:
                    yield from body

        rough = list(roughly)
        found = reachable([*needs, *(inner for need in rough for inner in below(need, shortcuts=False))], below)
        asserted = (need for rule, body in rules.items() if rule.only_asserted for need in body)
        all_needs = list(dict.fromkeys((*rough, *found, *asserted)))
        exact = PatternIndex((need.pattern, need) for need in all_needs if need.closed)
        transitive = {name: rule for name, rule in self.transitive.items() if exact.overlaps(PredicatePattern(name))}
        return Selection(rules, transitive, all_needs)

    def select_survey(self) -> Selection:
        """Return the rules that can infer axioms or equalities, and so can change the ontology itself."""
        keys = (need for rule in self.equating for need in self.needs_of(rule, closed=True))
        return self.select(keys, roughly=[*self.axiom_needs(), *([EQUALITY] if self.regime.has_owl else [])])

    def axiom_needs(self) -> list[Need]:
        """List what must be read to find the ontology's triples."""
        hierarchies = built_in_transitive(self.regime)
        return [Need(pattern, pattern.predicate not in hierarchies) for pattern in axiom_patterns(self.regime)]

    def _aliases(self, term: Term) -> Sequence[Term]:
        """List the terms that a class or a property takes its triples from by owl:sameAs.

        Each member of a group takes from its representative, which takes from all the members.
        """
        representative = self.ontology.representatives.get(term)
        members = () if representative is None else self._groups[term] if representative == term else [representative]
        return [member for member in members if member != term and not is_literal(member)]

    def _predicates_with_aliases(self) -> Iterable[Term]:
        return reachable(self.predicates, self._aliases)
