"""The graph patterns that look triples up. Each binds ?s, ?p and ?o."""

import re
from collections.abc import Collection, Sequence

from ....compiler.rdf.terms import XSD, Term, is_literal
from ....compiler.rules.demand import Step

HAS_BLANK = "isBlank(?s) || isBlank(?o)"

# Servers match other literals by value, or spell them otherwise than they send them. Those are sought by predicate.
_NAMEABLE = re.compile(r'<[A-Za-z][A-Za-z0-9+.-]*:[^\x00-\x20<>"{}|^`\\]*>|"[ !#-\[\]-~]{0,200}"')


def is_nameable(node: Term) -> bool:
    """Whether a query can name the node, and be sure to get just that one."""
    return bool(_NAMEABLE.fullmatch(node))


def triples_of(predicates: Collection[Term] | None) -> str:
    if predicates is None:
        return "?s ?p ?o ."
    if len(predicates) == 1:
        [predicate] = predicates
        return f"?s {predicate} ?o . BIND({predicate} AS ?p)"
    return f"?s ?p ?o . FILTER(?p IN ({', '.join(sorted(predicates))}))"


def values(variable: str, nodes: Collection[Term]) -> str:
    # Some servers keep "a" and "a"^^xsd:string apart.
    spellings = (f"{node} {node}^^{XSD.string}" if is_literal(node) else node for node in sorted(nodes))
    return f"VALUES {variable} {{ {' '.join(spellings)} }}"


def through_blanks(route: Sequence[Step], anchors: Collection[Term] | None) -> str:
    """The triples of the route's last step, where it leads from the anchors (or any node) through blank nodes only."""
    last = ["?o", "?s"] if route[-1].backwards else ["?s", "?o"]
    nodes = [*(f"?n{place}" for place in range(len(route) - 1)), *last]
    parts = [] if anchors is None else [values(nodes[0], anchors)]
    for place, step in enumerate(route[:-1]):
        subject, value = (nodes[place + 1], nodes[place]) if step.backwards else nodes[place : place + 2]
        parts.append(f"{subject} {step.predicate or f'?p{place}'} {value} . FILTER(isBlank({nodes[place + 1]}))")
    predicate = route[-1].predicate
    return " ".join([*parts, triples_of([predicate] if predicate else None), f"FILTER({HAS_BLANK})"])
