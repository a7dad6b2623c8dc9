"""The fragments of recursive SHACL, which restrict how negation meets recursion. docs/analysis.md defines them."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple

from ...rdf.terms import Term
from ...shapes.expressions import All, AtMost, Expression, Not, Ref, children
from ...shapes.schema import Schema
from ...support.graphs import reachable
from .structure import ShapeGraph

_ROOT = ""  # stands above the targeted shapes, since the definitions assume a single target


class _Use(NamedTuple):
    user: Term
    used: Term
    negated: bool


def fragments(schema: Schema, graph: ShapeGraph) -> list[str]:
    """The fragments that the shapes belong to, the most telling first."""
    uses = {
        _Use(rule.owner, part.name, negated)
        for rule in schema.rules
        for part, negated in _scopes(rule.body)
        if isinstance(part, Ref) and part.name in schema.shapes
    }
    uses |= {_Use(_ROOT, shape, False) for shape in graph.targeted}
    group_of = {shape: number for number, group in enumerate(graph.cycles) for shape in group}
    non_terminal = reachable(group_of, _neighbours((use.used, use.user) for use in uses))
    stratified = not any(negated and group_of.get(user, -1) == group_of.get(used) for user, used, negated in uses)
    membership = {
        "non-recursive": not graph.cycles,
        "positive": not any(negated for rule in schema.rules for _, negated in _scopes(rule.body)),
        "strictly stratified": stratified and _negations_are_alone({use for use in uses if use.used in non_terminal}),
        "consistent": _has_labelling(graph, set(non_terminal)),
        "stratified": stratified,
        "full": True,
    }
    return [name for name, member in membership.items() if member]


def _scopes(expression: Expression, negated: bool = False) -> Iterator[tuple[Expression, bool]]:
    """Each subexpression, and whether a negation is above it. As in the papers, two in a row do not count."""
    if isinstance(expression, Not) and isinstance(expression.body, Not):
        yield from _scopes(expression.body.body, negated)
        return
    yield expression, negated
    for child in children(expression):
        yield from _scopes(child, negated or isinstance(expression, Not | AtMost | All))


def _neighbours(pairs: Iterable[tuple[Term, Term]]) -> Callable[[Term], list[Term]]:
    table = defaultdict(list)
    for start, end in pairs:
        table[start].append(end)
    return table.__getitem__


def _negations_are_alone(uses: set[_Use]) -> bool:
    """Whether each path through a negation is the only path between its ends."""

    def is_alone(negation: _Use) -> bool:
        down = _neighbours((use.user, use.used) for use in uses if use != negation)
        up = _neighbours((use.used, use.user) for use in uses)
        bypassed = reachable(reachable([negation.user], up), down).keys() & reachable([negation.used], down).keys()
        return not bypassed and _has_single_paths(negation.user, up) and _has_single_paths(negation.used, down)

    return all(is_alone(use) for use in uses if use.negated)


def _has_single_paths(start: Term, successors: Callable[[Term], list[Term]]) -> bool:
    """Whether only one path without repeats leads from the start to each node."""
    seen, trail = {start}, {start: iter(successors(start))}
    while trail:
        node = next(trail[next(reversed(trail))], None)
        if node is None:
            trail.popitem()
        elif node not in seen:
            seen.add(node)
            trail[node] = iter(successors(node))
        elif node not in trail:
            return False
    return True


def _has_labelling(graph: ShapeGraph, non_terminal: set[Term]) -> bool:
    """Whether the shapes split in two sides, with the targets on one, and exactly the negative edges across."""
    links: dict[Term, list[tuple[Term, bool]]] = defaultdict(list)
    signed = [(edge.source, edge.target, edge.negations == 1) for edge in graph.edges]
    for user, used, across in [*signed, *((_ROOT, shape, False) for shape in graph.targeted)]:
        if used in non_terminal:
            links[user].append((used, across))
            links[used].append((user, across))

    def implied(label: tuple[Term, bool]) -> list[tuple[Term, bool]]:
        return [(other, label[1] != across) for other, across in links[label[0]]]

    labels: dict[tuple[Term, bool], None] = {}
    for shape in non_terminal:
        if (shape, False) not in labels and (shape, True) not in labels:
            labels |= reachable([(shape, True)], implied)
    return len(labels) == len(non_terminal)
