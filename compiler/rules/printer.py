"""Prints rules. The Datalog dialects differ only in the spellings of a `Notation`."""

from collections.abc import Iterator

from ..support.records import record
from ..support.words import printable
from .inputs import Deferred
from .ir import Argument, Atom, Clause, Count, Literal, Program, Relation, Var
from .strata import strata

# Soufflé and clingo count in 32 bits. Neither can hold that many values, so a larger bound means the same.
_LARGEST_NUMBER = 2**31 - 1


@record
class Notation:
    """The spellings in which one dialect of Datalog differs from another."""

    comment: str = "%"
    negation: str = "not "
    count: str = "#count {{ {counted} : {conditions} }} {comparison} {number}"

    def remark(self, text: str) -> str:
        return remark(self.comment, text)

    def clause(self, relation: str, clause: Clause) -> str:
        head = self.literal(Atom(relation, clause.head))
        return f"{head} :- {', '.join(map(self.literal, clause.body))}." if clause.body else f"{head}."

    def literal(self, literal: Literal) -> str:
        match literal:
            case Atom(relation, arguments, negated):
                return f"{self.negation if negated else ''}{relation}({', '.join(map(spelled, arguments))})"
            case Count(counted, over, member, number, all_but):
                parts = (over, ~member if member and all_but else member)
                conditions = ", ".join(self.literal(part) for part in parts if part)
                comparison, number = "<=" if all_but else ">=", min(number, _LARGEST_NUMBER)
                return self.count.format(
                    counted=counted.name, conditions=conditions, comparison=comparison, number=number
                )


def remark(marker: str, text: str) -> str:
    """Return a one-line comment that the user's text cannot break out of."""
    line = printable(text)
    # The C preprocessor, which Soufflé runs, would join the next line to one that ends in a backslash.
    return f"{marker} {line}." if line.rstrip().endswith(("\\", "??/")) else f"{marker} {line}"


def spelled(argument: Argument) -> str:
    """Write a variable or a constant. No constant holds a line break, so only two characters need an escape."""
    return (
        argument.name if isinstance(argument, Var) else '"' + argument.replace("\\", "\\\\").replace('"', '\\"') + '"'
    )


def show(program: Program) -> str:
    """Return the text of the whole program, with the rules of its scopes and queries."""
    notation = Notation()

    def lines(relation: Relation) -> Iterator[str]:
        yield notation.remark(relation.about())
        if relation.input:
            scope = f" over {relation.input.scope}" if relation.input.scope else ""
            body = f" from {relation.input.body}" if isinstance(relation.input, Deferred) else ""
            yield f"input {relation.name}({', '.join(relation.columns)}){scope}{body}."
        yield from (notation.clause(relation.name, clause) for clause in relation.clauses)

    shown: set[str] = set()
    called: set[str] = set()

    def blocks(program: Program) -> Iterator[str]:
        for relation in (item for stratum in list(strata(program, shown)) for item in stratum.relations):
            source = relation.input
            if isinstance(source, Deferred) and source.origin.function not in called:  # one call stands for all
                called.update(filter(None, [source.origin.function]))
                yield from blocks(program.asking(source.body))
            if relation.name not in shown:
                shown.add(relation.name)
                yield from lines(relation)

    return "".join(f"{line}\n" for line in blocks(program))
