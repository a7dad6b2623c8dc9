"""Shapes as tests on nodes that are not their targets: the conditions of rules, and filter shapes."""

from collections.abc import Iterator
from dataclasses import replace
from weakref import WeakKeyDictionary

from ..passes.dangerous import mark_dangerous
from ..passes.defects import refuse_defects
from ..passes.modularize import modularize
from ..passes.pipeline import rewrite
from ..rdf.terms import Term, local_name
from ..rules.ir import X
from ..shapes.expressions import Expression
from ..shapes.leaves import FilterShape, Selected, Sparql
from ..shapes.parts import expressions_in
from ..shapes.schema import ExplicitTargets, Parameter, Schema, Target
from ..shapes.semantics import Setting
from .data import Data
from .definitions import NODE, Definitions, clause
from .linking import Linker
from .plan import Plan

_filter_plans: WeakKeyDictionary[FilterShape, dict[Setting, Plan]] = WeakKeyDictionary()


def module_of(schema: Schema, shapes: list[Term]) -> Schema:
    """What it takes to decide these shapes, with the nodes of the parameter as their targets."""
    targets = tuple(Target(shape, Parameter(()), among=Parameter(())) for shape in shapes)
    # A condition that has lost a constraint holds at too many nodes, so nothing may be skipped here.
    defects = tuple(replace(defect, skippable=False) for defect in schema.defects if defect.rule)
    whole = replace(schema, targets=targets, explicit=ExplicitTargets(), defects=defects, skips_defects=False)
    return replace(modularize(mark_dangerous(whole)), dangerous=frozenset())


def expressions_with_filters(schema: Schema) -> Iterator[Expression]:
    """As `expressions_in`, with those of the filter shapes too."""
    for part in expressions_in(schema):
        yield part
        for test in (function.filter for function in part.functions) if isinstance(part, Sparql | Selected) else ():
            if test and test.schema and test.shape in test.schema.shapes:
                yield from expressions_with_filters(module_of(test.schema, [test.shape]))


def shapes_with_filters(schema: Schema) -> set[Term]:
    """Give the names of the shapes, with those that their queries test nodes against and all that these need."""
    queries = (part for part in expressions_with_filters(schema) if isinstance(part, Sparql | Selected))
    tests = (function.filter for query in queries for function in query.functions if function.filter)
    modules = (
        module_of(each.schema, [each.shape]) for each in tests if each.schema and each.shape in each.schema.shapes
    )
    return set(schema.shapes).union(*(module.shapes for module in modules))


def condition_plan(schema: Schema, shape: Term, setting: Setting) -> Plan:
    return Plan(rewrite(module_of(schema, [shape]), setting, magic=True), setting)


def filtered(test: FilterShape, candidates: str, data: Data, definitions: Definitions) -> str | None:
    """As `conforming`, or None if something may be left to a search."""
    assert test.schema
    if test.shape not in test.schema.shapes:
        return candidates
    plans = _filter_plans.setdefault(test, {})
    setting = data.setting or Setting()  # no setting reads more than a total one
    if setting not in plans:
        plans[setting] = condition_plan(test.schema, test.shape, setting)
    plan = plans[setting]
    refuse_defects(plan.schema)
    return None if plan.obstacle and data.setting else conforming(plan, candidates, data, definitions)


def conforming(plan: Plan, candidates: str, data: Data, definitions: Definitions) -> str:
    """The relation of the candidates that conform to the plan's one shape, if that takes no search."""
    [(shape, targets)] = plan.targets.items()
    holds = plan.without_search(plan.circuit.outputs[shape], True)
    about = f"the nodes that conform to {plan.schema.shapes[shape].label}"
    valid = plan.definitions.derive(
        "conforming", f"conforms_{local_name(shape)}", NODE, lambda: about, lambda: clause((X,), *holds.on(targets))
    )
    return Linker(plan.definitions, data, definitions, {plan.data.parameter(): candidates}).name(valid)
