"""What a change introduces and what it resolves: the difference of two validations' results, as multisets."""

from collections import Counter
from collections.abc import Hashable, Iterator, Sequence
from dataclasses import replace

from ...compiler.rdf.terms import Term
from ...compiler.support.collector import no_collection
from ..evaluation.search.stage import Searched
from .findings import Findings
from .result import PARADOX, ResultBatch, ResultType, Section, sections_of


def difference(before: Findings, after: Findings) -> Findings:
    """The findings after the change, but with only the new results, and a status that follows from those."""
    with no_collection():
        old, new = ([batch for section in each.sections for batch in section.batches()] for each in (before, after))
        introduced, resolved = sections_of(_less(new, old)), sections_of(_less(old, new))
    return replace(after, status=_status(before, after, introduced), sections=introduced, resolved=resolved)


def _less(batches: Sequence[ResultBatch], others: Sequence[ResultBatch]) -> Iterator[ResultBatch]:
    known: dict[Hashable, Counter[tuple[Term, Term]]] = {}
    for batch in others:
        known.setdefault(_identity(batch.type), Counter()).update(zip(batch.foci, batch.values, strict=True))
    for batch in batches:
        unmatched, kept = known.get(_identity(batch.type), Counter()), []
        for result in zip(batch.foci, batch.values, strict=True):
            if unmatched[result]:
                unmatched[result] -= 1
            else:
                kept.append(result)
        if kept:
            yield ResultBatch(batch.type, [focus for focus, _ in kept], [value for _, value in kept])


def _identity(alike: ResultType) -> Hashable:
    """A fault stays the same one when only its message changes, as when three values too many become two."""
    return alike.target_shape, alike.shape.name, alike.constraint and alike.constraint.rule, alike.component, alike.path


def _status(before: Findings, after: Findings, introduced: Sequence[Section]) -> str:
    was, now = (each.outcome.searched or Searched() for each in (before, after))
    if not was.finished:  # so it cannot be told which results are new
        return "undecided"
    if now.inconsistent - was.inconsistent or any(section.component == PARADOX for section in introduced):
        return "inconsistent"
    if not now.finished:
        return "undecided"
    counts = any(not (section.constraint and section.constraint.tolerated) for section in introduced)
    return "invalid" if counts else "valid"
