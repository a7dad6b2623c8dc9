"""Runs the checks of `shaclc lint` that need no prover, and leaves out the findings that a shape asks to ignore."""

from collections.abc import Iterable, Iterator

from ...rdf.terms import Namespace, Term, is_literal, split_literal
from ...support.errors import Finding
from . import contradictions, idle, names, occurrences, readings
from .codes import CODES
from .profile import Profile

IGNORE = Namespace("urn:magicshapes:lint:").ignore


def defects(profile: Profile) -> Iterator[Finding]:
    """Report the constraints and targets that the reader could not use."""
    for defect in profile.schema.defects:
        yield Finding("ill-formed" if defect.ill_formed else "unsupported", defect.error, defect.at, defect.shape)


def unknown_codes(profile: Profile) -> Iterator[Finding]:
    """Find the values of lint:ignore that are no codes."""
    for use in profile.graph.using(IGNORE):
        if _code(use[2]) not in CODES:
            yield profile.finding("no-effect", use, f"{profile.quote(use)} has no effect, as there is no such code")


_CHECKS = (
    defects,
    unknown_codes,
    names.unknown_terms,
    names.datatypes,
    names.classes,
    names.properties,
    names.target_nodes,
    names.references,
    contradictions.contradictions,
    contradictions.impossible_constraints,
    contradictions.closed_shapes,
    idle.idle_parameters,
    idle.empty_shapes,
    idle.alternatives,
    idle.unreached_shapes,
    readings.patterns,
    readings.paradoxes,
    readings.other_validators,
    readings.shacl12_changes,
    occurrences.lone_terms,
    occurrences.missing_terms,
    occurrences.no_focus_node,
)


def run_checks(profile: Profile) -> list[Finding]:
    """Return the findings of every check."""
    return [finding for check in _CHECKS for finding in check(profile)]


def not_ignored(profile: Profile, findings: Iterable[Finding]) -> list[Finding]:
    """Leave out the findings whose code is the lint:ignore of their shape, or of a shape that it is nested in."""
    uses = profile.graph.using(IGNORE)
    ignored = {(_code(code), node) for shape, _, code in uses for node in profile.inside([shape])}
    return [finding for finding in findings if (finding.code, finding.node) not in ignored]


def _code(term: Term) -> str:
    return split_literal(term).lexical if is_literal(term) else term
