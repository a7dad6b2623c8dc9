"""Writes a query as rules that compute its output in each world.

Listing whole solutions would take exponential time on a pattern with many branches. So the variables that a template
triple does not mention are projected away one at a time, which is polynomial on a tree.
"""

from collections.abc import Collection
from typing import NamedTuple

from ...rdf.terms import RDF, Term
from ...sparql.algebra import is_variable
from .query import Construct
from .statements import Role
from .tbox import TBox

# The rules for a query that copies its input.
IDENTITY = "out(W,X,R,Y) :- step(W,X,R,Y), R > 0."


class _Factor(NamedTuple):
    atom: str
    variables: frozenset[str]


def output_rules(query: Construct, tbox: TBox) -> str:
    """The ASP rules for `out`, the triples that the query makes."""
    names: dict[Term, str] = {}
    rules: list[str] = []
    projections: dict[tuple[str, tuple[_Factor, ...]], _Factor] = {}

    def show(term: Term) -> str:
        return names.setdefault(term, f"V{len(names)}") if is_variable(term) else str(tbox.node(term))

    def factor(relation: str, subject: Term, predicate: Term, value: Term) -> _Factor:
        atom = f"{relation}(W,{show(subject)},{tbox.role(Role(predicate))},{show(value)})"
        return _Factor(atom, frozenset(show(term) for term in (subject, value) if is_variable(term)))

    def project(variable: str, factors: tuple[_Factor, ...]) -> _Factor:
        if (variable, factors) not in projections:
            others = _variables(factors) - {variable}
            head = f"match{len(projections)}({','.join(('W', *sorted(others)))})"
            rules.append(f"{head} :- {', '.join(factor.atom for factor in factors)}.")
            projections[variable, factors] = _Factor(head, others)
        return projections[variable, factors]

    pattern = [factor("step", *triple) for triple in query.pattern]
    for subject, predicate, value in query.template:
        head, factors = factor("out", subject, predicate, value), pattern
        while spare := _variables(factors) - head.variables:
            variable = min(sorted(spare), key=lambda name: len(_variables(_having(name, factors))))
            joined = _having(variable, factors)
            factors = [*(factor for factor in factors if factor not in joined), project(variable, joined)]
        # SPARQL leaves out a triple whose subject is a literal.
        body = ", ".join((*(factor.atom for factor in factors), f"term(W,{show(subject)},resource)"))
        near = ["world(W)"] if predicate == RDF.type else [f"focus(W,{show(end)})" for end in (subject, value)]
        rules += [f"{head.atom} :- {condition}, {body}." for condition in near]
    return "\n".join(rules)


def _variables(factors: Collection[_Factor]) -> frozenset[str]:
    return frozenset().union(*(factor.variables for factor in factors))


def _having(variable: str, factors: Collection[_Factor]) -> tuple[_Factor, ...]:
    return tuple(factor for factor in factors if variable in factor.variables)
