"""Finds out what `shaclc inspect` reports, and writes it as text, as JSON or for Graphviz.

It reports the dependency graph among the user's shapes; their fragments of recursive SHACL, which restrict how negation
meets recursion; and the feature letters of Pareti, Konstantinidis and Mogavero, with what those prove about deciding
satisfiability. docs/analysis.md defines them all.
"""

import json
from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from dataclasses import asdict
from typing import NamedTuple

from ..compilation import Compilation
from ..passes.dangerous import mark_dangerous
from ..passes.modularize import modularize
from ..passes.normalize import normalize
from ..rdf.terms import Term
from ..shapes import leaves, paths
from ..shapes.derived import Definable, definition
from ..shapes.expressions import All, AtLeast, AtMost, Expression, Not, Ref, children, references, subexpressions
from ..shapes.leaves import Order
from ..shapes.parts import own_queries, paths_in
from ..shapes.paths import Path
from ..shapes.printer import describe
from ..shapes.schema import Schema
from ..shapes.semantics import Setting
from ..support.graphs import cycles, odd_cycle, reachable
from ..support.records import record
from ..support.words import printable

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
# The tests that those results cover. Of shapes with any other, nothing is claimed.
_CLASSIFIED_TESTS: tuple[type, ...] = (
    *(leaves.NodeKind, leaves.Datatype, leaves.Compare, leaves.MinLength, leaves.MaxLength, leaves.Pattern),
    *(leaves.LanguageIn, leaves.Equals, leaves.Disjoint, leaves.Ordered, leaves.UniqueLang, leaves.Closed),
)
_UNDECIDABLE = ("SE", "SO", "SAC")

_ROOT = ""  # stands above the targeted shapes, since the definitions assume a single target

_SIGNS = ("+", "-", "--")  # by the number of negations
_DECIDABILITY = {
    "decidable": "decidable for shapes with these features",
    "undecidable": "undecidable for some shapes with these features, so `satisfiable` may answer unknown",
    "open": "not known to be decidable with these features, so `satisfiable` may answer unknown",
}
_EDGE_STYLES = ("", ', color="red", style="dashed"', ', color="blue"')


@record
class Edge:
    """An edge of the dependency graph: the shape `source` refers to the shape `target`."""

    source: Term
    target: Term
    negations: int  # 0, 1 or 2, hidden ones included: `ALL` has two

    @property
    def polarity(self) -> str:
        return "negative" if self.negations == 1 else "positive"


@record
class ShapeGraph:
    """The dependency graph among the user's shapes, with its cycles."""

    labels: Mapping[Term, str]  # every shape, in the order of the files
    edges: tuple[Edge, ...]
    targeted: frozenset[Term]
    cycles: tuple[tuple[Term, ...], ...]  # the groups of shapes that all depend on each other
    odd_cycles: tuple[tuple[Term, ...], ...]  # one from each group that has any, in order
    dangerous: frozenset[Term]  # on or under an odd cycle
    module: frozenset[Term]  # the shapes that can affect a target

    def round_trip(self, cycle: tuple[Term, ...]) -> str:
        """Write a cycle by its labels, as `A -> B -> A`."""
        return " -> ".join(self.labels[shape] for shape in (*cycle, cycle[0]))


@record
class Decidability:
    """What is known about deciding satisfiability for some features."""

    status: str  # decidable, undecidable or open
    reason: str


@record
class Inspection:
    """Everything that `shaclc inspect` reports about some shapes."""

    graph: ShapeGraph
    fragments: list[str]
    features: list[str]
    satisfiability: Decidability
    setting: Setting
    engines: list[str]  # on a large graph; on a small one, `memory` takes the place of the first
    engine_reason: str


def inspect(compilation: Compilation) -> Inspection:
    """Inspect the shapes, without any data."""
    schema, setting = compilation.source, compilation.setting
    graph = shape_graph(schema, setting)
    engines, reason = _engines(compilation, graph)
    return Inspection(graph, fragments(schema, graph), features(schema), decidability(schema), setting, engines, reason)


def _engines(compilation: Compilation, graph: ShapeGraph) -> tuple[list[str], str]:
    """Return the engines that would validate a large graph, and the reason."""
    if obstacle := compilation.lower().obstacle:
        cause = f"{obstacle.cause} ({graph.round_trip(obstacle.cycle)})"
        if obstacle.needs_search:
            return ["duckdb", "clingo"], f"{cause}, so clingo searches over whatever the bulk evaluation leaves open"
        return ["duckdb"], f"{cause}, so the program runs in rounds, and clingo takes over if many are needed"
    if any(group[0] in graph.module for group in graph.cycles):
        return ["duckdb"], "fixpoints settle every cycle that the targets reach, so no search is needed"
    return ["duckdb"], "the targets reach no cycle, so no search is needed"


def shape_graph(schema: Schema, setting: Setting) -> ShapeGraph:
    """Build the dependency graph of a schema as the front end read it."""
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


class _Use(NamedTuple):
    user: Term
    used: Term
    negated: bool


def fragments(schema: Schema, graph: ShapeGraph) -> list[str]:
    """Return the names of the fragments that the shapes belong to, the most telling first."""
    uses = {
        _Use(rule.owner, part.name, negated)
        for rule in schema.rules
        for part, negated in _with_negation(rule.body)
        if isinstance(part, Ref) and part.name in schema.shapes
    }
    uses |= {_Use(_ROOT, shape, False) for shape in graph.targeted}
    group_of = {shape: number for number, group in enumerate(graph.cycles) for shape in group}
    non_terminal = reachable(group_of, _neighbours((use.used, use.user) for use in uses))
    stratified = not any(negated and group_of.get(user, -1) == group_of.get(used) for user, used, negated in uses)
    membership = {
        "non-recursive": not graph.cycles,
        "positive": not any(negated for rule in schema.rules for _, negated in _with_negation(rule.body)),
        "strictly stratified": stratified and _negations_are_alone({use for use in uses if use.used in non_terminal}),
        "consistent": _has_labelling(graph, set(non_terminal)),
        "stratified": stratified,
        "full": True,
    }
    return [name for name, member in membership.items() if member]


def _with_negation(expression: Expression, negated: bool = False) -> Iterator[tuple[Expression, bool]]:
    """Yield each subexpression, and whether a negation is above it. As in the papers, two in a row do not count."""
    if isinstance(expression, Not) and isinstance(expression.body, Not):
        yield from _with_negation(expression.body.body, negated)
        return
    yield expression, negated
    for child in children(expression):
        yield from _with_negation(child, negated or isinstance(expression, Not | AtMost | All))


def _neighbours(pairs: Iterable[tuple[Term, Term]]) -> Callable[[Term], list[Term]]:
    table = defaultdict(list)
    for start, end in pairs:
        table[start].append(end)
    return table.__getitem__


def _negations_are_alone(uses: set[_Use]) -> bool:
    """Return whether each path through a negation is the only path between its ends."""

    def is_alone(negation: _Use) -> bool:
        down = _neighbours((use.user, use.used) for use in uses if use != negation)
        up = _neighbours((use.used, use.user) for use in uses)
        bypassed = reachable(reachable([negation.user], up), down).keys() & reachable([negation.used], down).keys()
        return not bypassed and _has_single_paths(negation.user, up) and _has_single_paths(negation.used, down)

    return all(is_alone(use) for use in uses if use.negated)


def _has_single_paths(start: Term, successors: Callable[[Term], list[Term]]) -> bool:
    """Return whether only one path without repeats leads from the start to each node."""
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
    """Return whether the shapes split in two sides, with the targets on one, and exactly the negative edges across."""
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


def features(schema: Schema) -> list[str]:
    """Return the letters of the features that the shapes use, in the order of `MEANINGS`."""
    used = {letter for part in _parts(schema) for letter in _own_letters(part)}
    return [letter for letter in MEANINGS if letter in used and not (letter == "O'" and "O" in used)]


def decidability(schema: Schema) -> Decidability:
    """Return whether satisfiability is known to be decidable for shapes with the features of these."""
    letters = set(features(schema))
    for fragment in _UNDECIDABLE:
        if letters.issuperset(fragment):
            return Decidability("undecidable", f"the features include {fragment}")
    if any(map(own_queries, _parts(schema))):
        return Decidability("undecidable", "the shapes use SPARQL")
    if any(map(_is_beyond_the_paper, _parts(schema))):
        return Decidability("open", "no known result covers unique members, unique values or reifiers")
    for part in _parts(schema):
        if isinstance(part, leaves.TermTest | leaves.GraphTest) and not isinstance(part, _CLASSIFIED_TESTS):
            return Decidability("open", f"no known result covers the test {describe(part)}")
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


def _in_order(graph: ShapeGraph, shapes: Collection[Term]) -> list[Term]:
    return [shape for shape in graph.labels if shape in shapes]


def _effort(found: Inspection) -> str:
    if "clingo" not in found.engines:
        return "needs no search, on any data"
    paradox = ", or hold a paradox" if found.graph.odd_cycles and not found.setting.partial else ""
    return f"data with cycles may need a long search{paradox}; --timeout bounds the search"


def _text(found: Inspection) -> Iterator[str]:
    graph = found.graph

    def names(shapes: Collection[Term]) -> list[str]:
        return [graph.labels[shape] for shape in _in_order(graph, shapes)]

    def section(title: str, lines: list[str]) -> list[str]:
        return ["", f"{title}:", *(f"  {line}" for line in lines)] if lines else []

    first, *others = found.fragments[:-1] or found.fragments
    meanings = ", ".join(MEANINGS[letter] for letter in found.features)
    bulk, *search = found.engines
    engines = ", then ".join([f"memory or {bulk} (by the size of the data)", *search])
    summary = {
        "Shapes": f"{len(graph.labels)}, of which {len(graph.targeted)} with targets",
        "Cycles": f"{len(graph.cycles)}, of which {len(graph.odd_cycles)} odd" if graph.cycles else "none",
        "Validation": _effort(found),
        "Engine": f"{engines}, under {found.setting}: {found.engine_reason}",
        "Fragment": f"{first} (also {', '.join(others)})" if others else first,
        "Features": f"{' '.join(found.features)} ({meanings})" if meanings else "none beyond the base language",
        "Satisfiability": f"{_DECIDABILITY[found.satisfiability.status]}; this has no bearing on validation",
    }
    yield from (f"{title + ':':16}{value}" for title, value in summary.items())
    yield from section(
        "Dependencies (+ positive, - negative, -- under two negations, as in ALL)",
        [f"{graph.labels[e.source]} -> {graph.labels[e.target]} ({_SIGNS[e.negations]})" for e in graph.edges],
    )
    yield from section("Cycles", [", ".join(names(set(group))) for group in graph.cycles])
    yield from section("Odd cycles", [graph.round_trip(cycle) for cycle in graph.odd_cycles])
    yield from section("Dangerous (on or under an odd cycle, so a paradox can involve them)", names(graph.dangerous))
    yield from section("Module (can affect a target)", names(graph.module))
    yield from section("Unreachable", names(graph.labels.keys() - graph.module))


def _json(found: Inspection) -> Iterator[str]:
    graph = found.graph
    document = {
        "shapes": [{"name": name, "label": label} for name, label in graph.labels.items()],
        "targeted": _in_order(graph, graph.targeted),
        "edges": [{**asdict(edge), "polarity": edge.polarity} for edge in graph.edges],
        "cycles": graph.cycles,
        "odd_cycles": graph.odd_cycles,
        "dangerous": _in_order(graph, graph.dangerous),
        "module": _in_order(graph, graph.module),
        "unreachable": _in_order(graph, graph.labels.keys() - graph.module),
        "fragment": found.fragments[0],
        "fragments": found.fragments,
        "features": found.features,
        "satisfiability": asdict(found.satisfiability),
        "semantics": found.setting.semantics.value,
        "mode": found.setting.mode.value,
        "partial": found.setting.partial,
        "engines": found.engines,
        "engine_reason": found.engine_reason,
    }
    yield from json.dumps(document, indent=2).split("\n")


def _dot(found: Inspection) -> Iterator[str]:
    graph = found.graph
    ids = {shape: f"s{number}" for number, shape in enumerate(graph.labels)}
    yield "digraph shapes {"
    yield '  rankdir="LR"; node [shape="box"];'
    for shape, label in graph.labels.items():
        quoted = printable(label).replace("\\", "\\\\").replace('"', '\\"').replace("&", "&amp;")
        marks = {
            ", peripheries=2": shape in graph.targeted,
            ', style="filled", fillcolor="mistyrose"': shape in graph.dangerous,
            ', color="gray", fontcolor="gray"': shape not in graph.module,
        }
        yield f'  {ids[shape]} [label="{quoted}"{"".join(mark for mark, applies in marks.items() if applies)}];'
    for edge in graph.edges:
        look = f'label="{_SIGNS[edge.negations]}"{_EDGE_STYLES[edge.negations]}'
        yield f"  {ids[edge.source]} -> {ids[edge.target]} [{look}];"
    yield "}"


FORMATS: dict[str, Callable[[Inspection], Iterable[str]]] = {"text": _text, "json": _json, "dot": _dot}


def render(found: Inspection, style: str) -> str:
    """Write an inspection in one of the `FORMATS`."""
    return "".join(f"{printable(line)}\n" for line in FORMATS[style](found))
