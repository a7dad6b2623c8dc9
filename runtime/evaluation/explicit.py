"""Finds the shapes that the data names by sh:shape."""

from ...compiler.lowering.plan import Plan
from ...compiler.lowering.reporting.questions import named_shapes
from ...compiler.rdf.terms import Term
from .workspace import Workspace


def shapes_named(plan: Plan, workspace: Workspace) -> list[Term]:
    """The shapes that the plan has yet to be given explicit targets for."""
    if not plan.schema.explicit.shapes:
        return []
    relation = named_shapes(plan)
    workspace.evaluate(plan.definitions.program(relation))
    return [shape for (shape,) in workspace.rows(relation) if shape in plan.schema.explicit.shapes]
