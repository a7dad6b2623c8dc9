"""Drops the rules that cannot fire, before a statement is spent on them."""

from collections import defaultdict
from collections.abc import Callable, Container, Iterator, Sequence
from dataclasses import replace

from ....compiler.rules.ir import Atom, Clause, Relation
from ....compiler.support.graphs import reachable


def live_clauses(
    relation: Relation, matches_nothing: Callable[[Atom], bool], pending: Container[str] = ()
) -> Iterator[Clause]:
    """The rules that could fire, less the negations that are sure to hold. A pending relation may yet get rows."""

    def is_empty(atom: Atom) -> bool:
        return atom.relation not in pending and matches_nothing(atom)

    for clause in relation.clauses:
        if not any(map(is_empty, clause.required())):
            kept = (part for part in clause.body if not (isinstance(part, Atom) and part.negated and is_empty(part)))
            yield Clause(clause.head, tuple(kept))


def startable(relations: Sequence[Relation]) -> list[Relation]:
    """The part of a recursive stratum that can get any rows."""
    stratum = {relation.name for relation in relations}
    started: set[str] = set()
    nothing = ""
    waiting: dict[str, list[tuple[str, Clause]]] = defaultdict(list)

    def missing(clause: Clause) -> list[str]:
        return [
            atom.relation for atom in clause.required() if atom.relation in stratum and atom.relation not in started
        ]

    def try_rules(after: str) -> Iterator[str]:
        for name, clause in waiting[after]:
            if not missing(clause):
                started.add(name)
                yield name

    for relation in relations:
        for clause in relation.clauses:
            for needed in missing(clause) or [nothing]:
                waiting[needed].append((relation.name, clause))
    reachable([nothing], try_rules)
    return [
        replace(relation, clauses=tuple(clause for clause in relation.clauses if not missing(clause)))
        for relation in relations
        if relation.name in started
    ]
