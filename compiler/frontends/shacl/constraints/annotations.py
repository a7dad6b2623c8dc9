"""Severity, messages and deactivation of a single constraint, which SHACL 1.2 puts on the reifiers of its triples."""

from collections.abc import Sequence
from dataclasses import replace

from ....rdf.terms import RDF, SH, Term, Triple, triple_term
from ..graph import ShapesGraph
from .checks import Check


def reifiers_of(graph: ShapesGraph, triples: Sequence[Triple]) -> list[Term]:
    return [reifier for triple in triples for reifier in graph.holders(RDF.reifies, triple_term(*triple))]


def is_deactivated(graph: ShapesGraph, reifiers: Sequence[Term]) -> bool:
    """Whether any of the nodes has sh:deactivated true."""
    return any(graph.flag(reifier, SH.deactivated) for reifier in reifiers)


def annotated(graph: ShapesGraph, check: Check, reifiers: Sequence[Term]) -> Check:
    """The check with the severity and the messages that the reifiers give it."""
    if not reifiers:
        return check
    severities = {graph.iri(triple): triple for reifier in reifiers for triple in graph.each(reifier, SH.severity)}
    if len(severities) > 1:
        cause = f"may have only one value for a constraint, but has {len(severities)}"
        raise graph.error(list(severities.values())[1], cause)
    messages = dict.fromkeys(message for reifier in reifiers for message in graph.messages(reifier))
    return replace(check, severity=next(iter(severities), None), messages=tuple(messages))
