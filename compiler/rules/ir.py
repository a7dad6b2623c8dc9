"""The rule IR: Datalog with stratified negation and counting, in which every value is text.

Counting may be recursive, since both kinds of count only grow with their member relation.
"""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterator, Mapping
from dataclasses import field
from enum import Enum
from typing import Any, NamedTuple, TypeAlias

from ..support.memo import Memo
from ..support.records import record
from .inputs import Input


class Var(NamedTuple):
    name: str


ANY = Var("_")  # in a negated atom: for no value at all
Argument: TypeAlias = Var | str


@record
class Atom:
    relation: str
    arguments: tuple[Argument, ...]
    negated: bool = False

    def __invert__(self) -> Atom:
        return Atom(self.relation, self.arguments, not self.negated)

    @property
    def variables(self) -> list[Var]:
        return [argument for argument in self.arguments if isinstance(argument, Var) and argument.name != "_"]


def atom(relation: str, *arguments: Argument) -> Atom:
    return Atom(relation, arguments)


@record
class Count:
    """A literal that counts the values of `counted` in `over`.

    At least `number` of them satisfy `member`; if `all_but`, all but that many do.

    Atoms beside the count bind the other variables of `over`. Without a member, every value counts towards `number`.
    """

    counted: Var
    over: Atom
    member: Atom | None
    number: int
    all_but: bool = False

    @property
    def keys(self) -> tuple[Var, ...]:
        """The variables for each value of which there is one count."""
        return tuple(dict.fromkeys(var for var in self.over.variables if var != self.counted))

    def atoms(self) -> tuple[Atom, ...]:
        return (self.over, self.member) if self.member else (self.over,)


Literal: TypeAlias = Atom | Count


@record
class Clause:
    """One rule of a relation, which holds for `head` where all of `body` does."""

    head: tuple[Argument, ...]
    body: tuple[Literal, ...] = ()

    def atoms(self) -> Iterator[Atom]:
        for literal in self.body:
            if isinstance(literal, Atom):
                yield literal
            else:
                yield from literal.atoms()

    def required(self) -> Iterator[Atom]:
        """Yield the atoms whose relations must have rows for the rule to give any."""
        for literal in self.body:
            atoms = (literal,) if isinstance(literal, Atom) else () if literal.all_but else literal.atoms()
            yield from (atom for atom in atoms if not atom.negated)


class Binding(Enum):
    """How the magic-sets rewriting passes bindings to a relation."""

    GUARDED = "guarded"  # not at all: its rules start from a guard of their own
    ON_DEMAND = "on demand"  # it is defined on the whole graph, and needed just where it is asked about
    SYMMETRIC = "symmetric"  # on demand, and its two columns can change places
    ASSUMED = "assumed"  # on demand, but what its rules read for a bound column is not looked up


@record
class Relation:
    """A named relation, which is either derived by its clauses or an input that the runtime supplies."""

    name: str
    columns: tuple[str, ...]
    about: Callable[[], str]  # what it holds, in the user's terms; worded only for a comment
    clauses: tuple[Clause, ...] = ()
    input: Input | None = None  # if set, the runtime supplies the rows
    view: bool = False  # cheaper to work out at each use than to keep
    binding: Binding = Binding.GUARDED
    # A part of its rows, which are all that matter. What is read of the data follows that relation in its place.
    stands_for: str | None = None
    # What evaluators have prepared from the rules, for as long as the relation lives.
    memo: Memo = field(default_factory=Memo, init=False, compare=False, repr=False)

    @property
    def needed_clauses(self) -> tuple[Clause, ...]:
        """Rules for the rows that matter."""
        return (Clause((X,), (atom(self.stands_for, X),)),) if self.stands_for else self.clauses

    def uses(self) -> list[str]:
        """List the relations that its rules read."""
        return list(dict.fromkeys(used.relation for clause in self.clauses for used in clause.atoms()))

    def needs(self) -> list[str]:
        """List the relations that must be known before this one: those that it uses, or for an input its scope."""
        scope = self.input and self.input.scope
        return [scope] if scope else self.uses()


@record
class Program:
    """Some relations, and those among them that are to be evaluated."""

    relations: Mapping[str, Relation]  # holds all that the outputs need
    outputs: tuple[str, ...]
    # For some relations, another without whose rows it has none. That can be asked before its rules are written.
    guards: Mapping[str, str] = field(default_factory=dict)
    # The schedules that `batching.schedule` has made for these relations, for later runs.
    schedules: dict[Hashable, Any] = field(default_factory=dict, compare=False, repr=False)

    def asking(self, *outputs: str) -> Program:
        """Return a program of the same relations with other outputs."""
        return Program(self.relations, outputs, self.guards, self.schedules)


X, Y, Z = Var("X"), Var("Y"), Var("Z")
