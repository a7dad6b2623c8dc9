"""Extracts the shapes that are tested at nodes other than their targets: the conditions of rules, and filter shapes.

>>> module = module_of(schema_of("A :- SOME p B; B :- b; C :- A; C(ann)?"), [ex("A")])
>>> sorted(shape.label for shape in module.shapes.values())
['A', 'B']
"""

from collections.abc import Iterable, Iterator
from dataclasses import replace

from ..rdf.terms import Term
from ..shapes.expressions import Expression
from ..shapes.parts import expressions_in, own_queries
from ..shapes.schema import ExplicitTargets, Parameter, Schema, Target, schema_around
from .dangerous import mark_dangerous
from .modularize import modularize


def module_of(schema: Schema, shapes: list[Term]) -> Schema:
    """Return the part of the schema that these shapes depend on.

    Their targets are a `Parameter`: the nodes to test, which are supplied when the plan runs.
    """
    targets = tuple(Target(shape, Parameter(()), among=Parameter(())) for shape in shapes)
    # A condition that has lost a constraint holds at too many nodes, so nothing may be skipped here.
    defects = tuple(replace(defect, skippable=False) for defect in schema.defects if defect.rule)
    whole = replace(schema, targets=targets, explicit=ExplicitTargets(), defects=defects, skips_defects=False)
    return replace(modularize(mark_dangerous(whole)), dangerous=frozenset())


def expressions_with_filters(schema: Schema) -> Iterator[Expression]:
    """Yield the parts of the schema's rules and targets, and those of the filter shapes that its queries use."""
    for part in expressions_in(schema):
        yield part
        for module in _filter_modules([part]):
            yield from expressions_with_filters(module)


def shapes_with_filters(schema: Schema) -> set[Term]:
    """Return the names of the shapes, with those that their queries test nodes against and all that these need."""
    modules = _filter_modules(expressions_with_filters(schema))
    return set(schema.shapes).union(*(module.shapes for module in modules))


def _filter_modules(parts: Iterable[Expression]) -> Iterator[Schema]:
    """Yield the module of each filter shape that the queries among the parts use."""
    for query in (query for part in parts for query in own_queries(part)):
        for test in (function.filter for function in query.functions if function.filter):
            if (schema := schema_around(test)) and test.shape in schema.shapes:
                yield module_of(schema, [test.shape])
