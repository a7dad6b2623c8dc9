"""Chooses the shapes that get a guard, and defines their magic shapes.

The passes guard every helper. Here a helper, and a shape that is written inside another, goes without: no harmful
cycle can avoid the guards that remain, so the verdicts are the same and the shapes keep the form they were given.

Magic rules are linear, so they can be solved like the equations of an automaton. That rids them of the helpers, and
of their cycles, which other validators would get wrong:

    h :- SOME ^p A;  B :- SOME ^q h;   =>   B :- SOME ^q/^p A;
    A :- ann OR SOME ^p A;             =>   A :- SOME (^p)* ann;
"""

from collections import defaultdict
from collections.abc import Collection, Mapping
from typing import TypeAlias

from ...rdf.terms import Term, is_blank
from ...shapes.dependencies import Dependencies
from ...shapes.expressions import TOP, AtLeast, Expression, Or, Ref, subexpressions
from ...shapes.leaves import AllNodes, Selected
from ...shapes.paths import (
    SELF,
    Alternative,
    Edge,
    Path,
    Sequence,
    ZeroOrMore,
    ZeroOrOne,
    passes_triple_terms,
)
from ...shapes.schema import Schema
from ...support.graphs import components, cycles, reachable
from ..expressibility import Inexpressible

_LARGEST_PATH = 60  # solving can take exponential space; past this, a cycle stays

# A magic shape holds where one of the paths leads to its source, which is a seed or another magic shape.
_Inflows: TypeAlias = dict[Expression, Path]


def guarded_shapes(module: Schema) -> list[Term]:
    """Choose the shapes to guard: node shapes that stand alone, and the shapes of a dangerous cycle without any."""
    graph = Dependencies(module)
    targeted = {shape for target in module.targets for shape in target.evaluated}
    chosen = {
        name
        for name, shape in module.shapes.items()
        if shape.path == SELF and (not is_blank(name) or name in targeted or len(set(graph.users_of(name))) > 1)
    }
    # A guard turns a property shape into a node shape, so it gets one only on a cycle that could be a paradox.
    exposed = module.dangerous - chosen
    for cycle in cycles(exposed, lambda shape: [used for used in graph.used_by(shape) if used in exposed]):
        chosen.update(cycle)
    return [name for name in module.shapes if name in chosen]


def magic_shapes(compiled: Schema, guarded: Collection[Term]) -> dict[Term, Expression]:
    """Return the body of each magic shape that the guards need."""
    guards = dict.fromkeys(compiled.magic[shape] for shape in guarded)
    equations = _equations(compiled, guards)

    def sources(name: Term) -> list[Term]:
        return [source.name for source in equations[name] if isinstance(source, Ref)]

    for cycle in list(cycles(guards, sources)):
        equations |= _without_cycle({name: equations[name] for name in sorted(cycle, key=guards.__contains__)})
    for component in list(components(guards, sources)):
        equations |= {name: _past_relays(equations[name], equations) for name in component}
    return {name: _body(equations[name], compiled) for name in reachable(guards, sources)}


def _equations(compiled: Schema, guards: Collection[Term]) -> dict[Term, _Inflows]:
    """Return the inflows of each magic shape. One that is no guard and has a single rule is inlined into its users."""
    bodies: dict[Term, list[Expression]] = defaultdict(list)
    for rule in compiled.rules:
        bodies[rule.head].append(rule.body)

    def inflow(body: Expression) -> tuple[Expression, Path]:
        way = SELF
        while True:
            match body:
                case AtLeast(_, path, inner):
                    way, body = _then(way, path), inner
                case Ref(name) if name not in guards and len(bodies[name]) == 1:
                    body = bodies[name][0]
                case _:
                    return body, way

    equations: dict[Term, _Inflows] = {name: {} for name in compiled.magic.values()}
    for name, inflows in equations.items():
        for body in bodies[name]:
            _add(inflows, *inflow(body))
    return equations


def _without_cycle(cycle: Mapping[Term, _Inflows]) -> Mapping[Term, _Inflows]:
    """Solve the equations of a cycle, so that each shape refers only to later ones.

    If a path grows too large, return them as they were.
    """
    solved = {name: dict(inflows) for name, inflows in cycle.items()}
    later = dict(solved)
    for name, inflows in solved.items():
        del later[name]
        if loop := inflows.pop(Ref(name), None):
            inflows |= {source: _then(_repeated(loop), path) for source, path in inflows.items()}
        if any(_size(path) > _LARGEST_PATH for path in inflows.values()):
            return cycle
        for other in later.values():
            if way := other.pop(Ref(name), None):
                for source, path in inflows.items():
                    _add(other, source, _then(way, path))
    return solved


def _past_relays(inflows: _Inflows, equations: Mapping[Term, _Inflows]) -> _Inflows:
    """Inline the magic shapes that have a single source, since validators limit how deeply shapes may nest."""
    shortened: _Inflows = {}
    for source, path in inflows.items():
        if isinstance(source, Ref) and len(equations[source.name]) == 1:
            ((further, rest),) = equations[source.name].items()
            if _size(_then(path, rest)) <= _LARGEST_PATH:
                source, path = further, _then(path, rest)
        _add(shortened, source, path)
    return shortened


def _add(inflows: _Inflows, source: Expression, path: Path) -> None:
    """Add a path to a source, as an alternative to the path that it may already have."""
    branches = dict.fromkeys(branch for way in (inflows.get(source, path), path) for branch in _branches(way))
    moving = tuple(branch for branch in branches if branch != SELF)
    either = Alternative(moving) if len(moving) > 1 else moving[0] if moving else SELF
    inflows[source] = ZeroOrOne(either) if moving and SELF in branches else either


def _branches(path: Path) -> tuple[Path, ...]:
    if isinstance(path, ZeroOrOne):
        return (SELF, *_branches(path.path))
    return path.parts if isinstance(path, Alternative) and path.parts else (path,)


def _then(first: Path, second: Path) -> Path:
    steps = tuple(step for path in (first, second) for step in (path.parts if isinstance(path, Sequence) else (path,)))
    return steps[0] if len(steps) == 1 else Sequence(steps)


def _repeated(path: Path) -> Path:
    return SELF if path == SELF else ZeroOrMore(path.path if isinstance(path, ZeroOrOne | ZeroOrMore) else path)


def _size(path: Path) -> int:
    if isinstance(path, Edge):
        return 1
    return 1 + sum(map(_size, path.parts if isinstance(path, Sequence | Alternative) else (path.path,)))


def _body(inflows: _Inflows, compiled: Schema) -> Expression:
    ways = (_testable(path, source, compiled) for source, path in inflows.items())
    first, *others = (source if path == SELF else AtLeast(1, path, source) for path, source in ways)
    return Or((first, *others)) if others else first


def _testable(path: Path, source: Expression, compiled: Schema) -> tuple[Path, Expression]:
    """Return the path and the source if SHACL can test them, and otherwise a pair that holds at every node.

    Marking too many nodes is harmless, unless it makes a paradox relevant; then this raises `Inexpressible`.
    """
    if passes_triple_terms(path):
        cause = "a magic shape cannot pass to a reifier"
    elif kinds := {type(part) for part in subexpressions(source)} & {Selected, AllNodes}:
        cause = f"{'a SPARQL target' if Selected in kinds else 'sh:targetWhere'} cannot seed a magic shape"
    else:
        return path, source
    if compiled.dangerous:
        raise Inexpressible(f"{cause}, and a cycle has an odd number of negations")
    return SELF, TOP
