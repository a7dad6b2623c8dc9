"""All that `shaclc inspect` finds out.

The dependency graph among the user's shapes.

The fragments of recursive SHACL, which restrict how negation meets recursion. docs/analysis.md defines them.

The feature letters of Pareti, Konstantinidis and Mogavero, and what they prove about deciding satisfiability.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import NamedTuple

from ...compilation import Compilation
from ...passes.dangerous import mark_dangerous
from ...passes.modularize import modularize
from ...passes.normalize import normalize
from ...rdf.terms import Term
from ...shapes import leaves, paths
from ...shapes.derived import Definable, definition
from ...shapes.expressions import All, AtLeast, AtMost, Expression, Not, Ref, children, references, subexpressions
from ...shapes.leaves import Order
from ...shapes.parts import paths_in
from ...shapes.paths import Path
from ...shapes.schema import Schema
from ...shapes.semantics import Setting
from ...support.graphs import cycles, odd_cycle, reachable
from ...support.records import record

MEANINGS = {
    "S": "sequence paths",
    "Z": "zero-or-one paths",
    "A": "alternative paths",
    "T": "transitive paths",
    "D": "disjoint properties",
    "E": "equal properties",
    "O": "ordered properties, in both directions",
    "O'": "ordered properties",
    "C": "counting",
}

_DECIDABLE = {"SZA": "ExpTime-complete", "ZADE": "in NExpTime", "ZADEC": "in NExpTime", "SZATD": "in 2ExpTime"}
_UNDECIDABLE = ("SE", "SO", "SAC")


@record
class Decidability:
    """What is known about deciding satisfiability for some features."""

    status: str  # decidable, undecidable or open
    reason: str


def features(schema: Schema) -> list[str]:
    """The letters of the features in use."""
    used = {letter for part in _parts(schema) for letter in _own_letters(part)}
    return [letter for letter in MEANINGS if letter in used and not (letter == "O'" and "O" in used)]


def decidability(schema: Schema) -> Decidability:
    letters = set(features(schema))
    for fragment in _UNDECIDABLE:
        if letters.issuperset(fragment):
            return Decidability("undecidable", f"the features include {fragment}")
    if any(isinstance(part, leaves.Sparql | leaves.Selected) for part in _parts(schema)):
        return Decidability("undecidable", "the shapes use SPARQL")
    if any(map(_is_beyond_the_paper, _parts(schema))):
        return Decidability("open", "no known result covers unique members, unique values or reifiers")
    for fragment, complexity in _DECIDABLE.items():
        if letters.issubset(fragment):
            return Decidability("decidable", f"the features are within {fragment}, which is {complexity}")
    return Decidability("open", "no known result covers these features")


def _parts(schema: Schema) -> Iterator[Expression]:
    for part in subexpressions(*(rule.body for rule in schema.rules)):
        yield from subexpressions(definition(part)) if isinstance(part, Definable) else (part,)
    yield from (target.nodes for target in schema.targets)


def _is_beyond_the_paper(expression: Expression) -> bool:
    unique = isinstance(expression, leaves.UniqueMembers | leaves.UniqueValues)
    return unique or any(map(paths.passes_triple_terms, paths_in(expression)))


def _own_letters(expression: Expression) -> Iterator[str]:
    for path in paths_in(expression):
        yield from _path_letters(path)
    match expression:
        case AtLeast(count) if count > 1:
            yield "C"
        case AtMost(count) if count > 0:
            yield "C"
        case leaves.UniqueLang():
            yield "C"
        case leaves.Disjoint():
            yield "D"
        case leaves.Equals():
            yield "E"
        case leaves.Ordered(order=order):
            yield "O'" if order in (Order.LESS, Order.LESS_OR_EQUAL) else "O"


def _path_letters(path: Path) -> Iterator[str]:
    match path:
        case paths.Sequence(parts) | paths.Alternative(parts):
            if len(parts) > 1:
                yield "S" if isinstance(path, paths.Sequence) else "A"
            for part in parts:
                yield from _path_letters(part)
        case paths.ZeroOrOne(inner) | paths.ZeroOrMore(inner) | paths.OneOrMore(inner):
            yield "Z" if isinstance(path, paths.ZeroOrOne) else "T"
            yield from _path_letters(inner)
        case paths.Inverse(inner):
            yield from _path_letters(inner)


@record
class Edge:
    """One shape mentions another."""

    source: Term
    target: Term
    negations: int  # 0, 1 or 2, hidden ones included: `ALL` has two

    @property
    def polarity(self) -> str:
        return "negative" if self.negations == 1 else "positive"


@record
class ShapeGraph:
    labels: Mapping[Term, str]  # every shape, in the order of the files
    edges: tuple[Edge, ...]
    targeted: frozenset[Term]
    cycles: tuple[tuple[Term, ...], ...]  # the groups of shapes that all depend on each other
    odd_cycles: tuple[tuple[Term, ...], ...]  # one from each group that has any, in order
    dangerous: frozenset[Term]  # on or under an odd cycle
    module: frozenset[Term]  # the shapes that can affect a target

    def round_trip(self, cycle: tuple[Term, ...]) -> str:
        """`A -> B -> A`."""
        return " -> ".join(self.labels[shape] for shape in (*cycle, cycle[0]))


def shape_graph(schema: Schema, setting: Setting) -> ShapeGraph:
    """Takes a schema as the front end read it."""
    edges = tuple(
        dict.fromkeys(
            Edge(rule.owner, used, negations and 2 - negations % 2)
            for rule in schema.rules
            for used, negations in references(rule.body)
            if used in schema.shapes
        )
    )
    weighted: dict[Term, list[tuple[Term, int]]] = {name: [] for name in schema.shapes}
    for edge in edges:
        weighted[edge.source].append((edge.target, edge.negations))

    def used_by(shape: Term) -> list[Term]:
        return [used for used, _ in weighted[shape]]

    groups = list(cycles(weighted, used_by))
    odd = [cycle for group in groups if (cycle := odd_cycle(group, weighted.__getitem__))]
    normal = normalize(schema)
    return ShapeGraph(
        labels={name: shape.label for name, shape in schema.shapes.items()},
        edges=edges,
        targeted=frozenset(target.shape for target in schema.targets),
        cycles=tuple(map(tuple, groups)),
        odd_cycles=tuple(map(tuple, odd)),
        dangerous=frozenset(reachable((cycle[0] for cycle in odd), used_by)),
        module=frozenset(modularize(mark_dangerous(normal) if setting.total else normal).shapes),
    )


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


@record
class Inspection:
    graph: ShapeGraph
    fragments: list[str]
    features: list[str]
    satisfiability: Decidability
    setting: Setting
    engines: list[str]  # on a large graph; on a small one, `memory` takes the place of the first
    engine_reason: str


def inspect(compilation: Compilation) -> Inspection:
    schema, setting = compilation.source, compilation.setting
    graph = shape_graph(schema, setting)
    engines, reason = _engines(compilation, graph)
    return Inspection(graph, fragments(schema, graph), features(schema), decidability(schema), setting, engines, reason)


def _engines(compilation: Compilation, graph: ShapeGraph) -> tuple[list[str], str]:
    if obstacle := compilation.lower().obstacle:
        cause = f"{obstacle.cause} ({graph.round_trip(obstacle.cycle)})"
        if obstacle.needs_search:
            return ["duckdb", "clingo"], f"{cause}, so clingo searches over whatever the bulk evaluation leaves open"
        return ["duckdb"], f"{cause}, so the program runs in rounds, and clingo takes over if many are needed"
    if any(group[0] in graph.module for group in graph.cycles):
        return ["duckdb"], "fixpoints settle every cycle that the targets reach, so no search is needed"
    return ["duckdb"], "the targets reach no cycle, so no search is needed"
