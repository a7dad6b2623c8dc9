"""Decides the targets: rules give the partial model in bulk, and a search decides only what that leaves open."""

from collections.abc import Callable, Iterable, Sequence
from itertools import count
from typing import TYPE_CHECKING

from ...compiler.lowering.circuit.partial_model import PartialModel
from ...compiler.lowering.plan import Plan
from ...compiler.lowering.reporting.verdicts import Verdicts, named_shapes
from ...compiler.passes.defects import DefectError, blocking_defects
from ...compiler.rdf.terms import Term
from ...compiler.rules.ir import Program
from ...compiler.support.records import record
from ...compiler.support.words import counted
from ..options import SearchLimits
from .protocol import Engine, Evaluator, Row
from .search.driver import Searched, search

if TYPE_CHECKING:
    from .memory.survey import Survey
    from .stages import Applied


@record
class Outcome:
    """The result of deciding the targets. It holds the final assignment as relations, which reports ask for."""

    plan: Plan
    evaluator: Evaluator
    verdicts: Verdicts
    searched: Searched | None
    engines: tuple[str, ...]
    finish: Callable[[], "Outcome"] | None = None  # after a short proof or a survey: decides the remaining atoms
    inferences: Sequence["Applied"] = ()  # the stages that added triples to the evaluator's graph
    survey: "Survey | None" = None  # if the plan has only the rules and targets that this left in doubt

    def finished(self) -> "Outcome":
        """Return an outcome that decides every atom that the targets depend on. This may read more of the data."""
        return self.finish() if self.finish else self

    def evaluate(self, relation: str) -> str:
        """Evaluate a relation of the plan, and return its name."""
        self.evaluator.evaluate(self.plan.definitions.program(relation))
        return relation

    def rows(self, relation: str) -> list[Row]:
        return self.evaluator.rows(self.evaluate(relation))

    def settle(self, relation: str, models: Iterable[PartialModel], max_alternations: int | None = None) -> bool:
        """Evaluate a relation that reads parts of the partial models which the verdict did not need.

        Return false if the alternating fixpoint is not reached within the limit.
        """
        program = self.plan.definitions.program(relation)
        return _alternate(program, list(models), self.evaluator, self.evaluator.evaluate, max_alternations)

    def count_relevant(self) -> int:
        """Count the nodes at which some shape is evaluated."""
        relation = self.evaluate(self.verdicts.relevant())
        if not self.survey:
            return self.evaluator.size(relation)
        return len(set(self.evaluator.column_values(relation, 0)).union(*self.survey.relevant))

    def assignment(self) -> list[Row]:
        """Return the rows of the shape assignment."""
        if self.finish:
            return self.finish().assignment()
        relation = self.verdicts.assignment()
        self.settle(relation, [] if self.searched else [self.plan.model])
        return self.rows(relation)


def decide(plan: Plan, evaluator: Evaluator, engine: Engine, limits: SearchLimits) -> Outcome:
    """Decide which of the plan's targets are valid on the evaluator's graph.

    Rules give the partial model, by the alternating fixpoint where that helps, and a search decides what is still open.
    """

    def run(program: Program) -> None:
        baseline = () if plan.schema.magic else direct.everything()
        engine.run(program.asking(*program.outputs, *baseline), evaluator)

    refuse_reached_defects(plan, evaluator)
    direct = Verdicts(plan, searched=False)
    program = plan.definitions.program(direct.invalid())
    if not plan.obstacle:
        run(program)
    # Alternation takes polynomial time, so a bounded search could only lose verdicts that it gives.
    alternations = engine.max_alternations if limits.depth is None else None
    if not plan.obstacle or (
        not plan.obstacle.needs_search and _alternate(program, [plan.model], evaluator, run, alternations)
    ):
        return Outcome(plan, evaluator, direct, None, (engine.reported_name(evaluator),))
    searched = search(plan, evaluator, run, limits)
    engines = dict.fromkeys([engine.reported_name(evaluator), *(["clingo"] if searched.used_solver else [])])
    return Outcome(plan, evaluator, Verdicts(plan, searched=True), searched, tuple(engines))


def refuse_reached_defects(plan: Plan, evaluator: Evaluator) -> None:
    """Raise an error if a constraint that cannot be run matters at some node.

    Without magic sets, this finds only those that could make a paradox, since that fails the run at any node.
    """
    schema = plan.schema
    if schema.magic:
        defects = blocking_defects(schema)
    else:
        defects = [] if schema.skips_defects else [each for each in schema.defects if each.rule in schema.dangerous]
    for defect in defects:
        assert defect.rule
        evaluator.evaluate(plan.definitions.program(guard := plan.guards[defect.rule]))
        if count := evaluator.size(guard):
            node = schema.prefixes.shorten(min(node for batch in evaluator.batches(guard) for (node,) in batch))
            nodes = f"{node} and {counted(count - 1, 'other node')} reach" if count > 1 else f"{node} reaches"
            raise DefectError(defect, f"{nodes} it")


def _alternate(
    program: Program,
    models: list[PartialModel],
    evaluator: Evaluator,
    run: Callable[[Program], None],
    max_alternations: int | None,
) -> bool:
    """Run the program, refute the atoms left with circular support only, and repeat until there are none.

    Return false if the limit is reached first.
    """

    def refute_unfounded(model: PartialModel) -> bool:
        old, new = model.unfounded(), model.newly_unfounded()
        if old not in evaluator:  # nothing so far has read it
            return False
        evaluator.evaluate(program.asking(new))
        if found := evaluator.size(new):
            evaluator.add(program.relations[old], new)
        return bool(found)

    for _ in count() if max_alternations is None else range(max_alternations):
        run(program)
        if not any(map(refute_unfounded, models)):
            return True
    return False


def shapes_named(plan: Plan, evaluator: Evaluator) -> list[Term]:
    """Return the shapes that the data names by sh:shape, and that the plan has no explicit targets for yet."""
    return [shape for shape in values_named(plan, evaluator) if shape in plan.schema.explicit.shapes]


def values_named(plan: Plan, evaluator: Evaluator) -> list[Term]:
    """Return the values of sh:shape in the data, or none if the plan does not look for shapes among them."""
    if not plan.schema.explicit.shapes:
        return []
    relation = named_shapes(plan)
    evaluator.evaluate(plan.definitions.program(relation))
    return [value for (value,) in evaluator.rows(relation)]
