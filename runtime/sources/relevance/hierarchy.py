"""Widens a demand by what the warning about a class hierarchy in the wrong graph looks at."""

from collections import defaultdict
from collections.abc import Iterable, Sequence

from ....compiler.rdf.document import Document
from ....compiler.rdf.terms import RDFS, Term, is_iri
from ....compiler.shapes.footprint import expressions_in
from ....compiler.shapes.leaves import InstanceOf
from ....compiler.shapes.schema import Schema
from ....compiler.support.graphs import reachable
from .demand import Demand


def add_declared_subclasses(demand: Demand, schema: Schema, documents: Sequence[Document]) -> None:
    subclass_of = RDFS.subClassOf
    children: dict[Term, list[Term]] = defaultdict(list)
    for document in documents:
        for subject, predicate, value in document.triples:
            if predicate == subclass_of:
                children[value].append(subject)

    def below(parts: Iterable[object]) -> list[Term]:
        classes = [child for part in parts if isinstance(part, InstanceOf) for child in children[part.cls]]
        return list(filter(is_iri, reachable(classes, children.__getitem__)))

    if children and (mentioned := below(expressions_in(schema))):
        demand.add_classes(mentioned, with_instances=False)
        demand.add_classes(below(t.nodes for t in schema.targets if t.among is None), with_instances=True)
