"""Finds the shapes that the data names by sh:shape."""

from ...compiler.lowering.plan import Plan
from ...compiler.lowering.reporting.questions import named_shapes
from ...compiler.rdf.terms import Term
from .workspace import Workspace


def shapes_named(plan: Plan, workspace: Workspace) -> list[Term]:
    """The shapes that the plan has yet to be given explicit targets for."""
    return [shape for shape in values_named(plan, workspace) if shape in plan.schema.explicit.shapes]


def values_named(plan: Plan, workspace: Workspace) -> list[Term]:
    """The values of sh:shape, if the plan looks for shapes among them."""
    if not plan.schema.explicit.shapes:
        return []
    relation = named_shapes(plan)
    workspace.evaluate(plan.definitions.program(relation))
    return [value for (value,) in workspace.rows(relation)]
