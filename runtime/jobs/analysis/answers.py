"""Answers the questions of `shaclc satisfiable` and `shaclc contains` with yes, no or unknown, and words the reason."""

import time
from collections.abc import Sequence
from dataclasses import replace

from ....compiler.analysis.prover.leaf_formulas import FOCUS
from ....compiler.analysis.prover.problem import Question
from ....compiler.compilation import Compilation
from ....compiler.rdf.terms import Term
from ....compiler.shapes.leaves import OneOf
from ....compiler.shapes.schema import Schema, Target
from ....compiler.support.errors import ShaclcError
from ....compiler.support.records import record
from ...engines.search.solver import SolverLimits
from .investigation import Finding, as_smtlib, investigate, quick_witness
from .witnesses import confirmed

_POLISH_SECONDS = 10.0
_POLISH_ROUNDS = 3


@record
class Conclusion:
    """The answer to a question, with its reason for the user and the finding behind it."""

    word: str  # yes, no or unknown
    reason: str
    finding: Finding
    question: Question
    if_refuted: str  # what it means if the question has no witness

    def smtlib(self) -> str:
        """Write the question as a script for an SMT solver."""
        return as_smtlib(self.question, self.finding, self.if_refuted)


def find_shape(schema: Schema, name: str) -> Term:
    """Find a shape by its name, or by the label that `inspect` shows for a blank one."""
    labelled = [shape.name for shape in schema.shapes.values() if shape.label == name]
    if len(labelled) == 1:
        return labelled[0]
    from ....compiler.frontends.abstract import parse_node  # Lark takes a while to import

    if (shape := parse_node(name, schema.prefixes)) not in schema.shapes:
        raise ShaclcError(f"there is no shape {name} ({shape})")
    return shape


def satisfiable(shapes: Compilation, seconds: float) -> Conclusion:
    """Decide whether some graph is valid for the shapes."""
    question = Question(shapes)
    finding = investigate(question, time.monotonic() + seconds)
    found = "this graph is valid"
    if finding.witness and not finding.witness.triples:
        found = "the empty graph is valid; --shape asks whether a node can conform to a shape"
    return _answer(question, finding, ("yes", found), ("no", "no graph is valid"))


def shapes_satisfiable(shapes: Compilation, chosen: Sequence[Term], seconds: float) -> Conclusion:
    """Decide whether some node conforms to all the chosen shapes, in a graph where their own targets hold."""
    deadline = time.monotonic() + seconds
    schema = shapes.source
    own = tuple(target for target in schema.targets if target.shape in chosen)
    question = Question(_asking(shapes, chosen, own))
    finding = investigate(question, deadline)
    extent = ""
    if finding.witness and schema.targets:
        # A witness is of more use if plain validation accepts it, and looks at its node.
        deadline = min(deadline, time.monotonic() + _POLISH_SECONDS)
        better = quick_witness(Question(_asking(shapes, chosen, schema.targets), None, own), deadline, _POLISH_ROUNDS)
        if better and confirmed(question, better, SolverLimits(deadline)):
            finding, extent = Finding(better), ", which is valid for all the shapes"
        elif len(own) < len(schema.targets):
            extent = ", though the targets of other shapes may fail in it"
    label = " and ".join(schema.shapes[shape].label for shape in chosen)
    found = f"{_focus(finding, schema)} conforms to {label} in this graph{extent}"
    refuted = f"no node conforms to {label} in any graph" + (" where the targets hold" if own else "")
    return _answer(question, finding, ("yes", found), ("no", refuted))


def contains(first: Compilation, second: Compilation, seconds: float) -> Conclusion:
    """Decide whether every graph that is valid for the first shapes is valid for the second."""
    question = Question(first, second)
    return _answer(
        question,
        investigate(question, time.monotonic() + seconds),
        ("no", "this graph is valid for the first shapes, but not for the second"),
        ("yes", "every graph that is valid for the first shapes is valid for the second"),
    )


def shape_contains(shapes: Compilation, first: Term, second: Term, seconds: float) -> Conclusion:
    """Decide whether, in every graph, each node that conforms to the first shape conforms to the second."""
    question = Question(_asking(shapes, [first]), _asking(shapes, [second]))
    finding = investigate(question, time.monotonic() + seconds)
    one, other = (shapes.source.shapes[shape].label for shape in (first, second))
    return _answer(
        question,
        finding,
        ("no", f"{_focus(finding, shapes.source)} conforms to {one} in this graph, but not to {other}"),
        ("yes", f"every node that conforms to {one} conforms to {other}"),
    )


def _asking(shapes: Compilation, chosen: Sequence[Term], others: Sequence[Target] = ()) -> Compilation:
    """Return the shapes with new targets: `FOCUS` for each chosen shape, and the `others`."""
    targets = (*(Target(shape, OneOf((FOCUS,))) for shape in chosen), *others)
    return replace(shapes, source=replace(shapes.source, targets=targets))


def _focus(finding: Finding, schema: Schema) -> str:
    return schema.prefixes.shorten(finding.witness.focus or "") if finding.witness else ""


def _answer(question: Question, finding: Finding, if_found: tuple[str, str], if_refuted: tuple[str, str]) -> Conclusion:
    if finding.witness or finding.proof:
        return Conclusion(*(if_found if finding.witness else if_refuted), finding, question, if_refuted[1])
    searched = f"no witness with up to {finding.bound} nodes besides those that the shapes name"
    searched = searched if finding.bound else "no witness, in a search that was not completed for any size"
    reason = "; ".join([f"found no proof, and {searched}", *finding.obstacles])
    return Conclusion("unknown", reason, finding, question, if_refuted[1])
