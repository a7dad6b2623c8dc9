"""Lowers the targets."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence

from ..passes.seeds import focus_nodes
from ..rdf.terms import Term, local_name
from ..rules.ir import Clause, X, atom
from ..shapes.expressions import Expression
from ..shapes.schema import Schema, Target
from ..support.records import record
from .conditions import Condition, clause
from .data import Data
from .definitions import NODE, Definitions


@record
class FocusNodes:
    """Names the relations of the nodes that targets select."""

    schema: Schema
    data: Data
    definitions: Definitions
    conforming: Callable[[Term], Condition]  # called only when rules are written, as it reads the bound

    def by_shape(self) -> dict[Term, str]:
        """The relation of each targeted shape."""
        own: dict[Term, list[Target]] = defaultdict(list)
        for target in self.schema.targets:
            own[target.shape].append(target)
        return {shape: self.of(targets) for shape, targets in own.items()}

    def candidates(self, target: Target) -> str:
        """The relation of the target's nodes before any sh:targetWhere is applied."""
        return focus_relation(self.schema, target.where or target.shape, [focus_nodes(target)], self.data)

    def of(self, targets: Sequence[Target]) -> str:
        """The relation of some targets of one shape."""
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
    """The relation that lists these node sets, named after their shape."""
    label = schema.shapes[shape].label
    return data.union(sets, f"target_{local_name(shape)}", lambda: f"the targets of {label}")
