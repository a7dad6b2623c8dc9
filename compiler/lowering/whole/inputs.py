"""The input relations that only emitted programs have. No evaluator ever sees them."""

from typing import cast

from ...rules.inputs import Feedback, Input
from ...support.records import record

NOTE_PREFIX = "facts_for_"
# The note on facts that have only the triples which some shapes read, or that have inferences for those.
PREPARED = f"{NOTE_PREFIX}these_shapes_only"
UNDESCRIBED = Feedback("undescribed")  # the terms that a program tests, and that its facts say nothing about


@record
class Doubt:
    """The rows of the scope for which the program cannot decide the input `of` exactly."""

    of: str
    scope: str


@record
class Supplied:
    """Rows that the program's language cannot work out, so that `shaclc facts` writes them to a file."""

    file: str  # without the suffix; in ASP, the predicate
    scope: None = None


@record
class Notes:
    """The names with which `shaclc facts` has marked facts that it wrote for some shapes. Other facts have none."""

    scope: None = None


def as_input(source: Doubt | Supplied | Notes) -> Input:
    """Let one of these pass for an input of the IR. They stay out of that type, so that evaluators need no case."""
    return cast("Input", source)
