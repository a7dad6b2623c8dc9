"""Decides what becomes of the constraints and targets that are ill-formed or not supported.

The reader leaves each out of the rules, and notes a `Defect`. A validation is right without it as long as no node
reaches it, which the runtime checks. What must be right for every graph, as a proof or an emitted program, is refused
if a target depends on a defect. With `--skip-unsupported` both go on, and say what they skipped.

>>> schema = plan_of_shacl(":A sh:targetNode :ann; sh:not :B . :B sh:minLength 'two' .").schema
>>> [defect.error for defect in blocking_defects(schema)]
['sh:minLength must be a non-negative integer of at most 18 digits, not "two"']
"""

from dataclasses import replace

from ..rdf.terms import Term
from ..shapes.dependencies import Dependencies
from ..shapes.leaves import AllNodes, Selected, Sparql
from ..shapes.schema import Defect, Schema, Target, component_name, without_constraints
from ..support.errors import Diagnostics, Location, ShaclcError
from ..support.graphs import reachable
from ..support.memo import memoized
from ..support.words import counted
from .dangerous import mark_dangerous
from .modularize import modularize


class DefectError(ShaclcError):
    """A verdict depends on a constraint or a target that cannot be run."""

    def __init__(self, defect: Defect, why: str) -> None:
        advice = "--skip-unsupported leaves it out" if defect.skippable else _NOT_SKIPPABLE
        super().__init__(f"{defect.error}; {why}; {advice}", defect.at)
        self._arguments = defect, why

    def __reduce__(self) -> tuple[type["DefectError"], tuple[Defect, str]]:
        return DefectError, self._arguments


_NOT_SKIPPABLE = "it is part of a condition or a filter, which --skip-unsupported cannot leave out"


@memoized
def relevant_defects(schema: Schema) -> list[Defect]:
    """Return the defective constraints that a target depends on, in a schema before or after the passes."""
    constraints = [defect for defect in schema.defects if defect.rule]
    if not constraints:
        return []
    needed = schema.magic or {rule.head for rule in modularize(mark_dangerous(schema)).rules}
    return [defect for defect in constraints if defect.rule in needed]


def blocking_defects(schema: Schema) -> list[Defect]:
    """Return the defective constraints that stop a run if a node reaches them."""
    return [] if schema.skips_defects else relevant_defects(schema)


def skipped_defects(schema: Schema) -> list[Defect]:
    """Return the constraints and targets that the user chose to leave out, and that could change the verdict."""
    if not schema.skips_defects:
        return []
    return [*relevant_defects(schema), *(defect for defect in schema.defects if defect.is_target)]


def refuse_defects(schema: Schema) -> None:
    """Raise an error if a target depends on a defect on some graph, unless defects are to be skipped."""
    _refuse_defective_targets(schema)
    for defect in blocking_defects(schema):
        raise DefectError(defect, f"with no data to go by, any node may reach {schema.shapes[defect.shape].label}")


def report_defects(schema: Schema, diagnostics: Diagnostics) -> None:
    """Warn of each defect, and refuse those that no data can excuse. To be called once the targets are chosen."""
    for defect in schema.defects:
        if defect.ill_formed and diagnostics.strict:
            raise ShaclcError(defect.error, defect.at)
    _refuse_defective_targets(schema)
    skipped, blocking, said = set(skipped_defects(schema)), set(blocking_defects(schema)), set()
    for defect in schema.defects:
        if defect in skipped:
            diagnostics.warn(f"skipped: {defect.error}", defect.at)
        elif defect in blocking:
            diagnostics.warn(f"{defect.error}; that is an error once a node reaches it", defect.at)
        elif defect.warning not in said:
            said.add(defect.warning)
            diagnostics.warn(defect.warning, defect.at)


def _refuse_defective_targets(schema: Schema) -> None:
    for defect in () if schema.skips_defects else schema.defects:
        if defect.is_target and any(_stands_for(target, defect) for target in schema.targets):
            raise DefectError(defect, "the target may select any node")


def _stands_for(target: Target, defect: Defect) -> bool:
    """Return true if this is the target of all nodes that the reader put in the place of the defective one."""
    return defect.is_target and (target.shape, target.nodes, target.where) == (defect.shape, AllNodes(), None)


def skip_defects(schema: Schema) -> Schema:
    """Leave out the defects, and whatever would give false results without them.

    A shape that has lost a constraint holds at too many nodes. So a constraint that counts such a shape against a
    node, as sh:not does, goes too, and so does a target that selects nodes by it.
    """
    schema = _without_undefined_calls(schema)
    graph = Dependencies(schema)
    causes: dict[Term, Defect] = {}  # for each rule that may hold at too many nodes

    def new_users(name: Term) -> list[Term]:
        return [user for user in graph.users_of(name) if user not in causes]

    for defect in schema.defects:
        if defect.rule and defect.shape not in causes:
            causes.update(dict.fromkeys(reachable([defect.shape], new_users), defect))

    def consequence(shape: Term, parameter: str, used: Term, is_target: bool = False) -> Defect:
        subject, cause = f"sh:{parameter} of {schema.shapes[shape].label}", causes[used]
        error = f"{subject} could give false results, as it depends on this: {cause.error}"
        return Defect(shape, error, f"{subject} is left out", cause.at, ill_formed=False, is_target=is_target)

    negating = {
        constraint.rule: consequence(name, component_name(constraint.component), used)
        for name, shape in schema.shapes.items()
        for constraint in shape.constraints or ()
        for used, negations in graph.edges[constraint.rule]
        if negations % 2 and used in causes
    }
    selecting = {
        target: consequence(target.shape, "targetWhere", target.where, is_target=True)
        for target in schema.targets
        if target.where and target.where in causes
    }
    targets = tuple(
        target
        for target in schema.targets
        if target not in selecting and not any(_stands_for(target, defect) for defect in schema.defects)
    )
    defects = (*schema.defects, *dict.fromkeys(selecting.values()))
    return without_constraints(replace(schema, targets=targets, defects=defects, skips_defects=True), negating)


def _without_undefined_calls(schema: Schema) -> Schema:
    """Make a defect of each query that calls an unknown function. Otherwise that is an error only once it is called."""
    constraints = {
        rule.head: defect
        for rule in schema.rules
        if isinstance(rule.body, Sparql) and (defect := _undefined_call(rule.owner, rule.body))
    }
    selections = {
        target: defect
        for target in schema.targets
        if isinstance(target.nodes, Selected) and (defect := _undefined_call(target.shape, target.nodes))
    }
    targets = tuple(target for target in schema.targets if target not in selections)
    return without_constraints(
        replace(schema, targets=targets, defects=(*schema.defects, *selections.values())), constraints
    )


def _undefined_call(shape: Term, query: Sparql | Selected) -> Defect | None:
    from ..sparql.algebra import Call  # most shapes have no query, and need not wait for its parser
    from ..sparql.functions.library import is_in_library
    from ..sparql.parser import parse_query
    from ..sparql.scope import is_named, walk

    defined = {function.name for function in query.functions}
    for part in walk(*(parse_query(each.query).select for each in (query, *query.functions))):
        if not isinstance(part, Call) or not is_named(name := part.function) or name in defined:
            continue
        if not is_in_library(name, arity := len(part.arguments)):
            error = f"a query of {query.label} calls {name}, which is not defined for {counted(arity, 'argument')}"
            at, is_target = query.at or Location("the shapes"), isinstance(query, Selected)
            return Defect(shape, error, f"{error}, so it is left out", at, ill_formed=False, is_target=is_target)
    return None
