"""The rules of one ontology, and the choice of those that some reader can depend on."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import cached_property
from typing import NamedTuple

from ..rdf.terms import RDFS, Term, is_literal
from ..sparql.algebra import is_variable
from ..support.graphs import reachable
from ..support.records import record
from .horn import HornRule, compares_value, mask_of, variables_of
from .masks import TYPE, Mask, MaskIndex, Need
from .ontology import Ontology, axiom_masks, specialize, transitive_predicates
from .regimes import SAME_AS, Regime, built_in_transitive, datatypes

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
