"""SHACL rules, and the order in which to run them.

SHACL 1.2 runs each layer's run-once rules, and then repeats the others, in the groups that `sh:order` makes, until
nothing is new. The order shows only where a rule reads, through a negation or an aggregate, what its layer writes. Such
rules, and all that feed them, keep to that procedure. The rest commute, so each waits until what it reads is complete.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal
from functools import cached_property
from itertools import groupby
from operator import attrgetter
from typing import NamedTuple, TypeAlias

from ..rdf.terms import RDF, SH, Term, Triple, is_blank
from ..shapes.leaves import Function, NodeSet
from ..sparql.algebra import GROUND, Bind, Group, InGraph, Query, Select, TriplePattern, TripleTerm, is_variable
from ..sparql.scope import walk
from ..support.errors import Location
from ..support.graphs import components, reachable
from .triple_patterns import HIERARCHY, TYPE, Need, PatternIndex, PredicatePattern

THIS = "?this"


@dataclass(frozen=True, eq=False)
class ShapeRule:
    """One SHACL rule of one shape. A triple rule is kept as the CONSTRUCT query that does the same.

    Rules compare by identity, so equal rules of two shapes are two rules.
    """

    number: int  # names its new terms, and is shared by the copies that it has for other kinds of target
    label: str  # how to speak of it to the user
    at: Location
    targets: tuple[NodeSet, ...]
    conditions: tuple[Term, ...]  # the shapes that a target must conform to
    query: Query
    functions: tuple[Function, ...] = ()  # those that it calls, at any depth
    bindings: tuple[tuple[str, Term], ...] = ()  # pre-bound, beside $this
    shapes_graph: tuple[Triple, ...] = ()  # if $shapesGraph is among those
    layer: Decimal = Decimal(0)
    order: tuple[Decimal, Decimal] = (Decimal(0), Decimal(0))  # its shape's, then its own
    run_once: bool = False
    shape: Term | None = None  # if the data can give it more targets, by naming this shape with sh:shape
    is_expected: bool = False  # it gives computed values for sh:expectedPredicate, which last only for its layer

    @cached_property
    def writes(self) -> list[PredicatePattern]:
        """The kind of triple that each triple of the template can give."""

        def term(node: object) -> Term | None:
            return node if isinstance(node, str) and node.startswith(("<", '"')) else None

        return [PredicatePattern.of(term(triple.predicate), term(triple.value)) for triple in self.query.template]

    @cached_property
    def is_existential(self) -> bool:
        """True if the rule can make terms that the graph and the rules lack. Only then can it go on for ever."""
        nodes = list(walk(*self.query.template))
        return any(isinstance(node, TripleTerm) or str(node).startswith("_:") for node in nodes) or any(
            isinstance(part, Bind) and not isinstance(part.expression, str) for part in walk(self.query.select)
        )

    @cached_property
    def marks_temporary(self) -> bool:
        """True if the rule can mark a triple with sh:tempTriple."""
        predicates = {pattern.predicate for pattern in self.writes}
        return SH.tempTriple in predicates or (None in predicates and SH.tempTriple in walk(self.query.select))

    @cached_property
    def marks_only_its_own(self) -> bool:
        """True if each reifier that the rule writes is a new blank node, for a triple that it infers itself."""
        template = self.query.template
        own = {TripleTerm(triple.subject, triple.predicate, triple.value) for triple in template}
        return all(
            isinstance(triple.subject, str)
            and is_blank(triple.subject)
            and (triple.predicate == SH.tempTriple or triple.value in own)
            for triple in template
            if triple.predicate in (SH.tempTriple, RDF.reifies) or is_variable(triple.predicate)
        )

    @cached_property
    def ground_predicates(self) -> set[Term | None]:
        """The predicates that the rule reads as they were before any rule ran. None stands for all."""
        graphs = (part for part in walk(self.query.select) if isinstance(part, InGraph) and part.name == GROUND)
        patterns = (part for part in walk(*graphs) if isinstance(part, TriplePattern))
        return {None if is_variable(pattern.predicate) else pattern.predicate for pattern in patterns}

    @property
    def runtime_only(self) -> str | None:
        """The name of what the rule uses that takes more than adding triples stage by stage, or None."""
        if self.is_expected:
            return "sh:expectedPredicate"
        return "sh:tempTriple" if self.marks_temporary else "GROUND" if self.ground_predicates else None

    @cached_property
    def is_constant(self) -> bool:
        """True if the rule says no more than `$this predicate constant`."""
        [triple, *others] = self.query.template or [None]
        return (
            triple is not None
            and not others
            and self.query.select == Select(Group(), projection=self.query.select.projection)
            and triple.subject == THIS
            and not (self.is_existential or is_variable(triple.predicate) or is_variable(triple.value))
        )


# A class with all that are above it, or None where that is not known.
Superclasses: TypeAlias = Mapping[Term, Iterable[Term]] | None


class Reading(NamedTuple):
    """The kinds of triple that a rule reads."""

    needs: Sequence[Need]
    negated: Sequence[Need] = ()  # those among them where more triples may mean fewer inferences


class Phase(NamedTuple):
    """Groups of rules that run one after another. The rules of a group do not see each other's inferences."""

    groups: Sequence[Sequence[ShapeRule]]
    repeats: bool = False  # until nothing is new
    commutes: bool = True  # any order would give the same triples in the end


class RuleDependencies:
    """The dependency graph of some rules. One depends on another if it reads what the other can infer."""

    def __init__(
        self, rules: Sequence[ShapeRule], reading: Callable[[ShapeRule], Reading], superclasses: Superclasses = None
    ) -> None:
        self._rules, self._reading, self._superclasses = rules, reading, superclasses
        self._writers = PatternIndex((pattern, rule) for rule in rules for pattern in self._writes(rule))

    def among(self, rules: Sequence[ShapeRule]) -> "RuleDependencies":
        """Return the dependency graph of just these rules."""
        return RuleDependencies(rules, self._reading, self._superclasses)

    def writers(self, pattern: PredicatePattern) -> list[ShapeRule]:
        """List the rules that can infer a triple of the pattern."""
        return list(dict.fromkeys(self._writers.overlapping(pattern)))

    def feeding(self, starts: Iterable[PredicatePattern | ShapeRule]) -> list[ShapeRule]:
        """List the rules that any of the given rules or kinds of triple can depend on, the given rules included."""
        found = reachable(starts, self._below)
        return [rule for rule in self._rules if rule in found]

    def is_sensitive(self, rule: ShapeRule) -> bool:
        """Tell whether the rule negates or aggregates what one of the rules writes, so that their order matters."""
        return any(self._writers.overlaps(need.pattern) for need in self._reading(rule).negated)

    def levels(self) -> Iterator[tuple[list[ShapeRule], list[list[ShapeRule]]]]:
        """Yield the rules level by level, each after those that it reads.

        A level is a pair: its rules that are not recursive, and its groups of rules that depend on each other.
        """
        depths: dict[PredicatePattern | ShapeRule, int] = {}
        plain: dict[int, list[ShapeRule]] = defaultdict(list)
        cycles: dict[int, list[list[ShapeRule]]] = defaultdict(list)
        starts: Sequence[PredicatePattern | ShapeRule] = self._rules
        for component in components(starts, self._below):
            rules = [node for node in component if isinstance(node, ShapeRule)]
            depth = max((depths.get(below, 0) for node in component for below in self._below(node)), default=0)
            depths.update(dict.fromkeys(component, depth + bool(rules)))
            if len(component) > 1:
                cycles[depth].append(rules)
            else:
                plain[depth] += rules
        return ((plain[depth], cycles[depth]) for depth in sorted({*plain, *cycles}))

    def _below(self, node: PredicatePattern | ShapeRule) -> Sequence[PredicatePattern | ShapeRule]:
        """Return what a rule or a pattern depends on.

        Patterns stand between the rules, so that thousands of rules make few edges.
        """
        return (
            self.writers(node)
            if isinstance(node, PredicatePattern)
            else [need.pattern for need in self._reading(node).needs]
        )

    def _writes(self, rule: ShapeRule) -> Iterator[PredicatePattern]:
        """Yield the kinds of triple that the rule can infer.

        A new instance of a class is one of every class above it too.
        """
        for pattern in rule.writes:
            if pattern.cls is None:
                yield pattern
            elif self._superclasses is None:
                yield PredicatePattern(TYPE)
            else:
                yield from (PredicatePattern(TYPE, cls) for cls in self._superclasses[pattern.cls])


def marks_to_read(rules: Sequence[ShapeRule]) -> list[PredicatePattern]:
    """List the kinds of triple that must be inferred in full, to tell which other triples are temporary.

    There are none if each rule marks only what it infers, since the marks then come with their triples.
    """
    if not any(rule.marks_temporary for rule in rules) or all(rule.marks_only_its_own for rule in rules):
        return []
    return [PredicatePattern(SH.tempTriple), PredicatePattern(RDF.reifies)]


def changes_hierarchy(rules: Iterable[ShapeRule]) -> bool:
    """Tell whether any of the rules can infer an rdfs:subClassOf triple."""
    return any(pattern.predicate in (None, HIERARCHY.pattern.predicate) for rule in rules for pattern in rule.writes)


def schedule(rules: Sequence[ShapeRule], dependencies: RuleDependencies, iterate: bool = True) -> Iterator[Phase]:
    """Yield the phases in which to run the rules, in order.

    Unless `iterate`, each rule runs once, and after those of its own sh:order that it reads.
    """
    for layer in _grouped(rules, "layer"):
        for group in _grouped([rule for rule in layer if rule.run_once or not iterate], "order"):
            levels = dependencies.among(group).levels() if not iterate else [(group, [])]
            yield from (Phase([part]) for plain, cycles in levels for part in (plain, *cycles) if part)
        if iterate:
            yield from _iterated([rule for rule in layer if not rule.run_once], dependencies)


def _iterated(rules: Sequence[ShapeRule], dependencies: RuleDependencies) -> Iterator[Phase]:
    layer = dependencies.among(rules)
    if ordered := layer.feeding(rule for rule in rules if layer.is_sensitive(rule)):
        yield Phase(_grouped(ordered, "order"), repeats=True, commutes=False)
    done = set(ordered)
    for plain, cycles in dependencies.among([rule for rule in rules if rule not in done]).levels():
        if plain:
            yield Phase([plain])
        yield from (Phase([cycle], repeats=True) for cycle in cycles)


def _grouped(rules: Iterable[ShapeRule], by: str) -> list[list[ShapeRule]]:
    key = attrgetter(by)
    return [list(group) for _, group in groupby(sorted(rules, key=key), key)]
