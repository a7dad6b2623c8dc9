"""Writes non-recursive shapes as one SPARQL 1.1 query, whose solutions are the targets that fail."""

from collections import defaultdict
from collections.abc import Callable, Sequence

from ...compilation import Compilation
from ...rdf.terms import Term, is_blank, is_triple_term, literal
from ...shapes.dependencies import Dependencies
from ...shapes.expressions import Ref
from ...shapes.leaves import OneOf, Selected
from ...shapes.schema import Schema, Shape, Target
from ...support.errors import ShaclcError
from ...support.graphs import shortest_walk
from ..expressibility import Abbreviations, Inexpressible
from .conditions import Conditions, Node
from .snippets import comment, filtered, group, negated, one_of, quoted

_NODE = "?node"


def emit(compilation: Compilation) -> str:
    """Write the query, which has a UNION branch for each shape with targets."""
    module = compilation.after("modularize")
    _refuse_recursion(module, compilation)
    short = Abbreviations(module.prefixes)

    def show(term: Term) -> str:
        if is_triple_term(term):
            raise Inexpressible("it names a triple term, which SPARQL 1.1 lacks")
        return quoted(short(term))

    targets: dict[Term, list[Target]] = defaultdict(list)
    for target in module.targets:
        targets[target.shape].append(target)
    conditions = Conditions({rule.head: rule.body for rule in module.rules}, show)
    branches = []
    for name, own in targets.items():
        shape = module.shapes[name]
        try:
            branches.append(_failing(shape, own, conditions, show))
        except Inexpressible as cause:
            raise cause.refusal("SPARQL", shape.label) from None
    return "\n".join(
        (
            comment("Compiled by shaclc. Lists the targets that fail: the data conforms if there is no solution."),
            *(f"PREFIX {name}: <{base}>" for name, base in short.used().items()),
            f"\nSELECT ?shape {_NODE} WHERE {group(_union(branches) or 'FILTER (false)')}\n",
        )
    )


def _failing(shape: Shape, targets: Sequence[Target], conditions: Conditions, show: Callable[[Term], str]) -> str:
    """Write the group that binds ?shape and ?node for each target that fails the shape."""

    def focus_nodes(target: Target) -> str:
        among = filtered(one_of(target.among.nodes, _NODE, show)) if target.among else []
        where = filtered(conditions.holds(Ref(target.where), Node(_NODE, stored=False))) if target.where else []
        return group(conditions.members(target.nodes, _NODE), *among, *where)

    focus = group(f"SELECT DISTINCT {_NODE} {group(_union([focus_nodes(target) for target in targets]))}")
    node = Node(_NODE, stored=not any(isinstance(target.nodes, OneOf | Selected) for target in targets))
    fails = negated(conditions.holds(Ref(shape.name), node))
    name = show(literal(shape.label) if is_blank(shape.name) else shape.name)
    return group(f"{comment(shape.label)}\n{focus}", *filtered(fails), f"BIND ({name} AS ?shape)")


def _union(groups: Sequence[str]) -> str:
    return " UNION ".join(groups)


def _refuse_recursion(module: Schema, compilation: Compilation) -> None:
    graph = Dependencies(module)
    for component in graph.cyclic_components():
        owners = {rule.head: rule.owner for rule in module.rules}
        start = next(head for head in owners if head in component)
        walk = shortest_walk(start, start, graph.used_by) or [start]
        labels = [module.shapes[owner].label for owner in dict.fromkeys(owners[head] for head in walk)]
        able = "ASP can (--emit asp)" if compilation.lower().obstacle else "Soufflé can (--emit souffle)"
        cycle = " -> ".join([*labels, labels[0]])
        raise ShaclcError(f"SPARQL cannot hold this program: the shapes are recursive ({cycle}); {able}")
