"""Extends the rule IR with what Soufflé and ASP both have built in: comparisons, small numbers and totals.

A built-in is an atom whose relation is one of the names here, and a `Dialect` says how it is spelled.
"""

from collections.abc import Callable, Iterable, Iterator, Mapping

from ...rules.ir import Argument, Atom, Clause, Count, Literal, Relation, Var, atom
from ...rules.printer import Notation, spelled
from ...support.records import record
from ...values.description import Description

NUMERIC = "n_"  # starts the name of each column that holds numbers
TERM_COLUMNS = tuple(NUMERIC + name if name in ("length", "number") else name for name in Description._fields)
NOTE = "note"  # in the column `kind`: the row is no term, but a note of `shaclc facts`

_SHARED = {
    **{order: f"{{0}} {order} {{1}}" for order in ("<", "<=", ">", ">=", "=", "!=")},
    **{sign: f"{{2}} = {{0}} {sign} {{1}}" for sign in "+-*/"},
}
# What each dialect spells in its own way, with the arguments of each.
NUMERAL = "numeral of"  # a number, and the value that stands for it in a column of texts
INTEGER = "integer of"  # a number, and a term for it
QUOTED = "triple term of"  # the three parts, and a term for them
CODE = "code in"  # the column `characters`, the length, a place, and the code point there
HALVES = "halves of"  # for a dialect that lacks that: a tree of code points, the size of its left half, and both halves
BUILT_INS = frozenset((*_SHARED, NUMERAL, INTEGER, QUOTED, CODE, HALVES))

_FACTS_ON_A_LINE = 120  # characters


def number(value: int) -> Var:
    """Return an argument that is written as this number. All constants of the IR are texts."""
    return Var(str(value))


def compared(left: Argument, order: str, right: Argument) -> Atom:
    return atom(order, left, right)


@record
class Total(Count):
    """A literal that gives `result` the number of rows of `over` for which `member` holds. They differ in `varying`."""

    result: Var = Var("N")
    varying: tuple[Var, ...] = ()


def total(result: Var, varying: tuple[Var, ...], over: Atom, member: Atom | None = None) -> Total:
    return Total(result, over, member, 0, result=result, varying=varying)


@record
class Dialect:
    """The spellings of one language."""

    notation: Notation
    built_ins: Mapping[str, str]
    total: str
    numeral: Callable[[int], Argument]  # the constant that `NUMERAL` gives for a number
    characters: Callable[[str], str]  # writes a text's code points as the column `characters` has them in a program

    def clause(self, relation: str, clause: Clause) -> str:
        head = self._literal(Atom(relation, clause.head))
        return f"{head} :- {', '.join(map(self._literal, clause.body))}." if clause.body else f"{head}."

    def clauses(self, relation: Relation) -> Iterable[str]:
        """Write the relation's rules, each on a line. A long table has as many facts on a line as fit."""
        lines = [self.clause(relation.name, clause) for clause in relation.clauses]
        is_table = len(lines) > 8 and not any(clause.body for clause in relation.clauses)
        return _packed(lines) if is_table else lines

    def _literal(self, literal: Literal) -> str:
        if isinstance(literal, Total):
            conditions = ", ".join(map(self._literal, literal.atoms()))
            varying = ", ".join(each.name for each in literal.varying) or "0"
            return self.total.format(result=literal.result.name, varying=varying, conditions=conditions)
        if isinstance(literal, Count) and not literal.member:  # Soufflé warns of a lone variable without an underscore
            lone, over = Var(f"_{literal.counted.name}"), literal.over
            arguments = tuple(lone if each == literal.counted else each for each in over.arguments)
            literal = Count(lone, Atom(over.relation, arguments), None, literal.number, literal.all_but)
        if isinstance(literal, Atom):
            literal = Atom(literal.relation, tuple(map(_capitalized, literal.arguments)), literal.negated)
        if isinstance(literal, Atom) and literal.relation in BUILT_INS:
            assert not literal.negated
            return (_SHARED | dict(self.built_ins))[literal.relation].format(*map(spelled, literal.arguments))
        return self.notation.literal(literal)


def _capitalized(argument: Argument) -> Argument:
    """Give a variable a capital if it lacks one, as ASP would take it for a constant."""
    return Var(f"Its_{argument.name}") if isinstance(argument, Var) and argument.name[0].islower() else argument


def _packed(facts: Iterable[str]) -> Iterator[str]:
    line = ""
    for fact in facts:
        if line and len(line) + len(fact) >= _FACTS_ON_A_LINE:
            yield line
            line = ""
        line = f"{line} {fact}" if line else fact
    yield line
