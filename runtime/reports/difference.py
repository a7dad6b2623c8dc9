"""Works out the results that a change introduces and resolves, as the multiset difference of two validations."""

from collections import Counter
from collections.abc import Container, Hashable, Iterator, Sequence, Set
from dataclasses import replace

from ...compiler.rdf.terms import Term
from ...compiler.sparql.functions.rdf_terms import has_made_blank
from ...compiler.support.collector import no_collection
from ..engines.search.driver import Searched
from .listing import Findings
from .result import PARADOX, ResultBatch, ResultType, Section, sections_of

# Stands for any term that a query has made anew, as by BNODE() or UUID().
_FRESH = "fresh"


def difference(before: Findings, after: Findings, fresh: Set[Term]) -> Findings:
    """Return the findings after a change with only its new results, their status, and the results that it resolves.

    Results that are equal cancel first. Then the `fresh` terms and the blank nodes that queries have made count as one,
    since their names say nothing of what they stand for.
    """
    with no_collection():
        old, new = _batches(before), _batches(after)
        old, new = list(_subtract(old, new, ())), list(_subtract(new, old, ()))
        fresh = {*fresh, *filter(has_made_blank, _terms([*old, *new]))}
        introduced, resolved = sections_of(_subtract(new, old, fresh)), sections_of(_subtract(old, new, fresh))
    return replace(after, status=_status(before, after, introduced), sections=introduced, resolved=resolved)


def fresh_terms(findings: Findings, repeated: Findings) -> set[Term]:
    """Return the terms in the results that a second validation of the same graph did not give, such as UUIDs."""
    return _terms(_batches(findings)) - _terms(_batches(repeated))


def _terms(batches: Sequence[ResultBatch]) -> set[Term]:
    return {term for batch in batches for term in (*batch.foci, *batch.values)}


def _batches(findings: Findings) -> list[ResultBatch]:
    return [batch for section in findings.sections for batch in section.batches()]


def _subtract(
    batches: Sequence[ResultBatch], others: Sequence[ResultBatch], fresh: Container[Term]
) -> Iterator[ResultBatch]:
    """Yield the results of `batches` that are left once each result of `others` has cancelled one equal to it."""
    known: dict[Hashable, Counter[tuple[Term, Term]]] = {}
    for batch in others:
        known.setdefault(_identity(batch.type), Counter()).update(_keys(batch, fresh))
    for batch in batches:
        unmatched, kept = known.get(_identity(batch.type), Counter()), []
        for place, key in enumerate(_keys(batch, fresh)):
            if unmatched[key]:
                unmatched[key] -= 1
            else:
                kept.append(place)
        if kept:
            yield ResultBatch(batch.type, [batch.foci[at] for at in kept], [batch.values[at] for at in kept])


def _keys(batch: ResultBatch, fresh: Container[Term]) -> Iterator[tuple[Term, Term]]:
    """Yield the focus node and the value of each result, with one placeholder for all the fresh terms."""
    foci, values = ([_FRESH if term in fresh else term for term in column] for column in (batch.foci, batch.values))
    return zip(foci, values, strict=True)


def _identity(result_type: ResultType) -> Hashable:
    """Return what two result types must share for their results to be the same fault.

    The message is left out: a fault stays the same one when three values too many become two.
    """
    rule = result_type.constraint and result_type.constraint.rule
    return result_type.target_shape, result_type.shape.name, rule, result_type.component, result_type.path


def _status(before: Findings, after: Findings, introduced: Sequence[Section]) -> str:
    """Return the status of the change, for which only new paradoxes and new results count."""
    was, now = (each.outcome.searched or Searched() for each in (before, after))
    if not was.finished:  # so it cannot be told which results are new
        return "undecided"
    if now.inconsistent - was.inconsistent or any(section.component == PARADOX for section in introduced):
        return "inconsistent"
    if not now.finished:
        return "undecided"
    counts = any(not section.tolerated for section in introduced)
    return "invalid" if counts else "valid"
