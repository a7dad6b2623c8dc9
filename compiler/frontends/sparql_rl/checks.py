"""Checks that rules of SPARQL RL are well-formed, and puts them into strata."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence, Set
from typing import NamedTuple

from ...rdf.terms import Term, is_blank
from ...sparql.algebra import Bind, Call, Node, QueryError, TriplePattern, TripleTerm, Variable, is_variable
from ...sparql.parser.rules import Aggregation, Filter, Negation, RlRule, RuleElement
from ...sparql.scope import mentioned, walk
from ...sparql.wellformed import check_regex
from ...support.graphs import components, shortest_walk


def check_well_formed(rule: RlRule) -> None:
    """Raise QueryError unless each variable has a value where it is read, and gets one in only one place."""
    bound, _ = _scopes(rule.body, set(), set(), rule.at)
    for name in mentioned(*rule.head):
        if name not in bound:
            raise _ill_formed(f"its head has {name}, to which its body gives no value", rule.at)


def _scopes(
    body: Iterable[RuleElement], given: Set[Variable], reserved: Set[Variable], at: int
) -> tuple[set[Variable], set[Variable]]:
    """Check some elements. Return the variables that have a value after them, and those that are used but have none."""
    bound, hidden = set(given), set(reserved)

    def read(names: Iterable[Variable], among: Set[Variable], reader: str, place: int) -> None:
        for name in names:
            if name not in among:
                raise _ill_formed(f"{reader} reads {name}, which has no value at that point", place)

    def bind(name: Variable, place: int, taken: Set[Variable] = frozenset()) -> None:
        if name in hidden:
            shown = name[1:] if name.startswith("?_:") else name
            cause = f"{shown} is used both inside a NOT or a GROUP and outside it, where it is another variable"
            raise _ill_formed(f"{cause}; bind it first, make it a key of the GROUP, or rename one", place)
        if name in taken:
            raise _ill_formed(f"it assigns to {name}, which is in use", place)
        bound.add(name)

    for element in body:
        match element:
            case TriplePattern():
                for name in mentioned(element):
                    bind(name, at)
            case Filter(expression) | Bind(expression):
                is_filter = isinstance(element, Filter)
                read(mentioned(expression), bound, "FILTER" if is_filter else "SET", element.at)
                for call in (part for part in walk(expression) if isinstance(part, Call)):
                    check_regex(call)
                if isinstance(element, Bind):
                    bind(element.variable, element.at, bound)
            case Negation(inner):
                hidden |= _scopes(inner, bound, hidden, element.at)[0] - bound
            case Aggregation(keys, inner, assignments):
                inside, _ = _scopes(inner, bound.intersection(keys), hidden | bound.difference(keys), element.at)
                read(keys, inside, "GROUP BY", element.at)
                bound.update(keys)
                for each in assignments:
                    read(mentioned(each.expression), inside, "an aggregate", each.at)
                    bind(each.variable, each.at, bound | inside)
                hidden |= inside - bound
    return bound, hidden


def _ill_formed(cause: str, at: int) -> QueryError:
    return QueryError(f"is not well-formed: {cause}", at)


def reason_to_run_once(rule: RlRule) -> str | None:
    """Say why the rule may make new terms, and so runs only once. Return None for a rule that may repeat."""
    if any(isinstance(element, Aggregation) for element in rule.body):
        return "has a GROUP"
    if any(isinstance(element, Bind) for element in rule.body):
        return "has a SET"
    for node in walk(*rule.head):
        if isinstance(node, str) and is_blank(node):
            return "makes a blank node"
        if isinstance(node, TripleTerm) and mentioned(node):
            return "makes a triple term"
    return None


class Heads:
    """The triples of some heads, each with the number of its rule, to find those that a pattern can match."""

    def __init__(self, heads: Iterable[Iterable[TriplePattern]]) -> None:
        self._index: dict[Term | None, list[tuple[TriplePattern, int]]] = defaultdict(list)
        for number, head in enumerate(heads):
            for triple in head:
                self._index[None if is_variable(triple.predicate) else triple.predicate].append((triple, number))

    def matching(self, pattern: TriplePattern) -> Iterator[int]:
        """Yield the number of each rule that can infer a triple which the pattern matches."""
        for predicate in self._index if is_variable(pattern.predicate) else (pattern.predicate, None):
            yield from (number for head, number in self._index.get(predicate, ()) if _unify(pattern, head))


def _unify(pattern: TriplePattern, template: TriplePattern) -> bool:
    """Tell whether one triple can be an instance of both. Their variables are distinct even if they have one name."""
    values: dict[tuple[Node, bool], tuple[Node, bool]] = {}  # each node goes with whether it is the template's
    pending = [((own, False), (other, True)) for own, other in zip(_places(pattern), _places(template), strict=True)]
    compared = set()
    while pending:
        one, other = pending.pop()
        while one in values:
            one = values[one]
        while other in values:
            other = values[other]
        if one == other or (one, other) in compared:
            continue
        compared.add((one, other))
        if is_variable(one[0]):
            values[one] = other
        elif is_variable(other[0]):
            values[other] = one
        elif isinstance(one[0], TripleTerm) and isinstance(other[0], TripleTerm):
            pairs = zip(_places(one[0]), _places(other[0]), strict=True)
            pending += (((first, one[1]), (second, other[1])) for first, second in pairs)
        elif one[0] != other[0]:
            return False
    return True


def _places(triple: TriplePattern | TripleTerm) -> tuple[Node, Node, Node]:
    return triple.subject, triple.predicate, triple.value


class NotStratified(NamedTuple):
    """A rule that must wait for all the triples of another, which depends on it in turn."""

    cycle: Sequence[int]  # the numbers of the rules, from the one that must wait and back to it
    reason: str

    def worded(self, label: Callable[[int], str]) -> str:
        """Return the rest of a sentence about the first rule of the cycle."""
        others = [label(number) for number in self.cycle[1:-1]]
        source = f"{', which reads from '.join(others)}, which reads from it in turn" if others else "itself"
        return f"cannot be stratified: it {self.reason}, and so needs all its input first, but it reads from {source}"


def stratify(rules: Sequence[RlRule]) -> list[int] | NotStratified:
    """Return the lowest stratum that each rule can be in, or a cycle that leaves the rules without strata."""
    heads = Heads(rule.head for rule in rules)
    below = [_dependencies(rule, heads) for rule in rules]
    strata = [0] * len(rules)
    for component in components(range(len(rules)), below.__getitem__):
        members, stratum = set(component), 0
        for number in sorted(component):
            for other, reason in below[number].items():
                if reason and other in members:
                    back = [number] if other == number else shortest_walk(other, number, below.__getitem__) or []
                    return NotStratified([number, *back], reason)
                stratum = max(stratum, strata[other] + bool(reason))
        for number in component:
            strata[number] = stratum
    return strata


def _dependencies(rule: RlRule, heads: Heads) -> dict[int, str | None]:
    """Map each rule that this one reads from to why it must be complete first, or to None if it need not be."""
    found: dict[int, str | None] = {}
    once = reason_to_run_once(rule)
    for element in () if rule.is_ground else rule.body:
        is_negation = isinstance(element, Negation)
        if isinstance(element, Negation) and element.is_ground:
            continue
        for pattern in element.body if isinstance(element, Negation | Aggregation) else (element,):
            for number in heads.matching(pattern) if isinstance(pattern, TriplePattern) else ():
                found[number] = "has a NOT" if is_negation else found.get(number) or once
    return found
