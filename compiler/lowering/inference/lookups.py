"""Rules for the questions that an explanation asks about single rows."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import count
from typing import NamedTuple

from ...rules.ir import ANY, Argument, Atom, Clause, Var
from ..definitions import Definitions


class Variables(NamedTuple):
    known: dict[Var, str]  # from the head
    free: Sequence[Var]  # the columns of the solutions


def rows_matching(definitions: Definitions, relation: str, pattern: Sequence[str | None]) -> str:
    """The relation's rows that have these values. None stands for any."""
    row = tuple(Var(f"V{place}") if value is None else value for place, value in enumerate(pattern))
    return _asked(definitions, Clause(row, (Atom(relation, row),)))


def solutions_of(
    definitions: Definitions, clause: Clause, row: Sequence[str]
) -> tuple[str, list[Atom], Variables] | None:
    """The relation of the ways in which the clause gives the row, with its positive atoms. None if it cannot."""
    known: dict[Var, str] = {}
    for argument, value in zip(clause.head, row, strict=True):
        if value != (known.setdefault(argument, value) if isinstance(argument, Var) else argument):
            return None
    numbers = count()

    def named(argument: Argument) -> Argument:
        return Var(f"Any{next(numbers)}") if argument == ANY else argument

    atoms = [part for part in clause.body if isinstance(part, Atom) and not part.negated]
    positive = [replace(atom, arguments=tuple(map(named, atom.arguments))) for atom in atoms]
    free = list(dict.fromkeys(var for atom in positive for var in atom.variables if var not in known))
    # The head's values come from a relation of their own, as a count needs variables for its keys.
    given = [Atom(_asked(definitions, Clause(tuple(known.values()))), tuple(known))] if known else []
    body = (*given, *positive, *(part for part in clause.body if part not in atoms))
    return _asked(definitions, Clause(tuple(free) or ("",), body)), positive, Variables(known, free)


def _asked(definitions: Definitions, clause: Clause) -> str:
    columns = tuple(f"v{place}" for place in range(len(clause.head)))
    return definitions.derive(("asked", clause), "asked", columns, lambda: "what an explanation asks", lambda: [clause])
