"""Lowers the targets and the magic rules, which together say where each shape is evaluated.

The relation of the nodes where a shape is evaluated is its *guard*.

>>> plan = plan_of("A :- SOME p B; B :- ALL q B; A(ann)?")
>>> print_rules(plan.definitions, plan.guards[ex("A")], plan.guards[ex("B")])
target_A("<ann>").
magic_B(Y) :- target_A(X), edge_p(X, Y).
magic_B(Y) :- magic_B(X), edge_q(X, Y).
"""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence

from ..passes.seeds import focus_nodes
from ..rdf.terms import Term, local_name
from ..rules.ir import Clause, X, atom
from ..shapes.expressions import AtLeast, Expression, Ref
from ..shapes.paths import SELF, invert
from ..shapes.schema import Schema, Target
from ..support.records import record
from .data import Data
from .definitions import NODE, Condition, Definitions, clause
from .walks import Inflow, Walks


@record
class FocusNodes:
    """Names the relations of the nodes that targets select."""

    schema: Schema
    data: Data
    definitions: Definitions
    conforming: Callable[[Term], Condition]  # called only when rules are written, as it reads the partial model

    def by_shape(self) -> dict[Term, str]:
        """Return, for each shape that has targets, the relation of its focus nodes."""
        own: dict[Term, list[Target]] = defaultdict(list)
        for target in self.schema.targets:
            own[target.shape].append(target)
        return {shape: self.of(targets) for shape, targets in own.items()}

    def candidates(self, target: Target) -> str:
        """Name the relation of the target's nodes before any sh:targetWhere is applied."""
        return focus_relation(self.schema, target.where or target.shape, [focus_nodes(target)], self.data)

    def of(self, targets: Sequence[Target]) -> str:
        """Name the relation of the focus nodes of these targets, which all have one shape."""
        shape = targets[0].shape
        if all(target.where is None for target in targets):
            return focus_relation(self.schema, shape, list(map(focus_nodes, targets)), self.data)

        def clauses() -> Iterator[Clause]:
            for target in targets:
                tried = self.candidates(target)
                yield from clause((X,), atom(tried, X), target.where is None or self.conforming(target.where).test)

        about = f"the targets of {self.schema.shapes[shape].label}"
        return self.definitions.derive(tuple(targets), f"chosen_{local_name(shape)}", NODE, lambda: about, clauses)


def focus_relation(schema: Schema, shape: Term, sets: Sequence[Expression], data: Data) -> str:
    """Name a relation, after the shape, that lists the nodes of these sets."""
    label = schema.shapes[shape].label
    return data.union(sets, f"target_{local_name(shape)}", lambda: f"the targets of {label}")


def lower_guards(schema: Schema, data: Data, walks: Walks) -> dict[Term, str]:
    """Return the name of each shape's guard. Without magic, that is the relation of all nodes."""
    if not schema.magic:
        return {rule.head: data.all_nodes() for rule in schema.rules}
    shape_of = {magic: shape for shape, magic in schema.magic.items()}
    owners = {rule.head: rule.owner for rule in schema.rules}
    inflows = {magic: Inflow([], []) for magic in shape_of}
    seeds: dict[Term, list[Expression]] = defaultdict(list)
    for rule in schema.rules:
        if inflow := inflows.get(rule.head):
            body = rule.body
            if isinstance(body, Ref):
                inflow.paths.append((SELF, body.name))
            elif isinstance(body, AtLeast) and isinstance(body.body, Ref):
                inflow.paths.append((invert(body.path), body.body.name))
            else:
                seeds[rule.head].append(body)
    for magic, sets in seeds.items():
        inflows[magic].seeds.append(focus_relation(schema, shape_of[magic], sets, data))
    relations = walks.spread(
        inflows, local_name, lambda magic: f"the nodes where {schema.shapes[owners[magic]].label} matters"
    )
    return {shape: relations[magic] for shape, magic in schema.magic.items()}
