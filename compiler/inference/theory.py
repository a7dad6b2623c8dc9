"""The rules of one ontology, and the choice of those that some reader can depend on.

Compiles an ontology: each of its axioms becomes a plain rule for the classes and properties that it names.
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
    Pattern,
    Regime,
    built_in_transitive,
    compares_value,
    datatypes,
    mask_of,
    rules_of,
    rules_of_list,
    substituted,
    variables_of,
)
from .triple_patterns import TYPE, Mask, MaskIndex, Need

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


EQUALITY = Need(Mask(SAME_AS), closed=False)


@record
class Selection:
    """The part of a theory that gives all the triples of some needs."""

    rules: Mapping[HornRule, Sequence[Need]]  # with what each pattern of the body needs
    transitive: Mapping[Term, HornRule]  # the predicates to close
    needs: Sequence[Need]  # all that the reader and the rules read


class Compared(NamedTuple):
    """Where the literals come from that rules compare by value."""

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
        self._rules = MaskIndex((mask_of(rule.head), rule) for rule in rules if not rule.equates)
        self.predicates = sorted(ontology.predicates | {rule.head[1] for rule in rules})
        self._groups: dict[Term, list[Term]] = defaultdict(list)
        for member, representative in sorted(ontology.representatives.items()):
            self._groups[representative].append(member)

    def deriving(self, mask: Mask, shortcuts: bool = True) -> Iterator[HornRule]:
        """The rules that can infer such a triple."""
        yield from (rule for rule in self._rules.overlapping(mask) if shortcuts or not rule.shortcut)
        for predicate in [mask.predicate] if mask.predicate else self._predicates_with_aliases():
            for alias in self._aliases(predicate):
                yield HornRule(
                    "eq-rep-p", ("?x", predicate, "?y"), (("?x", alias, "?y"),), ((alias, SAME_AS, predicate),)
                )
        if cls := mask.cls:
            for alias in self._aliases(cls):
                yield HornRule("eq-rep-o", ("?x", TYPE, cls), (("?x", TYPE, alias),), ((alias, SAME_AS, cls),))
            if self.regime.has_owl and (cls in datatypes() or cls == RDFS.Literal):
                narrower = reachable([cls], lambda wide: (name for name, up in datatypes().items() if up == wide))
                yield from (HornRule("dt-type2", ("?x", TYPE, cls), datatype=name) for name in narrower)

    @cached_property
    def compared(self) -> Compared:
        """Follow each compared term back through the rules that can bring it there."""
        literals: set[Term] = set()

        def places(rule: HornRule, node: Term) -> list[tuple[Mask, int]]:
            if is_literal(node):
                literals.add(node)
            elif not is_variable(node):
                return []
            return [(mask_of(each), end) for each in rule.body for end in (0, 2) if each[end] == node]

        def sources(place: tuple[Mask, int]) -> list[tuple[Mask, int]]:
            mask, end = place
            rules = self.deriving(mask) if mask.predicate else ()  # what holds of any term holds of each spelling
            return [each for rule in rules for each in places(rule, rule.head[end])]

        found = reachable((each for rule, pattern in self._comparing for each in places(rule, pattern[2])), sources)
        predicates = (mask.predicate for mask, end in found if end == 2)
        return Compared(frozenset(filter(None, predicates)), frozenset(literals))

    def needs_of(self, rule: HornRule, closed: bool) -> list[Need]:
        """What each pattern of the body needs, if the head is needed so."""
        occurrences = variables_of((rule.head, *rule.body))
        copies = len(rule.body) == 1 and {*rule.head[::2]} == {*rule.body[0][::2]}
        if copies and (not closed or rule.head[1] in self.transitive):
            return [Need(mask_of(rule.body[0]), closed=False)]
        return [
            Need(mask_of(pattern), not any(is_variable(end) and occurrences.count(end) == 1 for end in pattern[::2]))
            for pattern in rule.body
        ]

    def select(self, needs: Iterable[Need], roughly: Iterable[Need] = ()) -> Selection:
        """The rules that meet the needs. Those met `roughly` may lack what shortcuts infer."""
        rules: dict[HornRule, list[Need]] = {}

        def below(need: Need, shortcuts: bool = True) -> Iterator[Need]:
            for rule in self.deriving(need.mask, shortcuts):
                body = self.needs_of(rule, need.closed)
                rules[rule] = max(body, rules.get(rule, body))
                if not rule.only_asserted:
                    yield from body

        rough = list(roughly)
        found = reachable([*needs, *(inner for need in rough for inner in below(need, shortcuts=False))], below)
        asserted = (need for rule, body in rules.items() if rule.only_asserted for need in body)
        all_needs = list(dict.fromkeys((*rough, *found, *asserted)))
        exact = MaskIndex((need.mask, need) for need in all_needs if need.closed)
        transitive = {name: rule for name, rule in self.transitive.items() if exact.overlaps(Mask(name))}
        return Selection(rules, transitive, all_needs)

    def select_survey(self) -> Selection:
        """The rules that the ontology itself can depend on."""
        keys = (need for rule in self.equating for need in self.needs_of(rule, closed=True))
        return self.select(keys, roughly=[*self.axiom_needs(), *([EQUALITY] if self.regime.has_owl else [])])

    def axiom_needs(self) -> list[Need]:
        """What must be read to find the ontology's triples."""
        hierarchies = built_in_transitive(self.regime)
        return [Need(mask, mask.predicate not in hierarchies) for mask in axiom_masks(self.regime)]

    def _aliases(self, term: Term) -> Sequence[Term]:
        """Each member of a group takes from its representative, which takes from them all."""
        representative = self.ontology.representatives.get(term)
        members = () if representative is None else self._groups[term] if representative == term else [representative]
        return [member for member in members if member != term and not is_literal(member)]

    def _predicates_with_aliases(self) -> Iterable[Term]:
        return reachable(self.predicates, self._aliases)
