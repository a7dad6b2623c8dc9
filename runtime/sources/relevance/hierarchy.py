"""Widens a demand by what the warning about a class hierarchy in the wrong graph looks at."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence

from ....compiler.rdf.terms import Term, is_iri
from ....compiler.shapes.footprint import expressions_in
from ....compiler.shapes.leaves import InstanceOf
from ....compiler.shapes.schema import Schema
from ....compiler.support.graphs import reachable
from .demand import Demand


def add_declared_subclasses(demand: Demand, schema: Schema, superclasses: Mapping[Term, Sequence[Term]]) -> None:
    children: dict[Term, list[Term]] = defaultdict(list)
    for child, parents in superclasses.items():
        for parent in parents:
            children[parent].append(child)

    def below(parts: Iterable[object]) -> list[Term]:
        classes = [child for part in parts if isinstance(part, InstanceOf) for child in children[part.cls]]
        return list(filter(is_iri, reachable(classes, children.__getitem__)))

    if children and (mentioned := below(expressions_in(schema))):
        demand.add_classes(mentioned, with_instances=False)
        demand.add_classes(below(t.nodes for t in schema.targets if t.among is None), with_instances=True)
