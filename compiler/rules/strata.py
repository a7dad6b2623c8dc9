"""Orders the relations of a program into strata, and checks that every evaluator can run it.

A program that fails a check is the compiler's own mistake, and never the user's.
"""

from collections.abc import Container, Iterator, Mapping, Sequence

from ..support.graphs import components, is_cyclic
from ..support.records import record
from .ir import ANY, Atom, Clause, Count, Program, Relation, Var


@record
class Stratum:
    """One relation, or several that depend on each other."""

    relations: tuple[Relation, ...]
    recursive: bool

    @property
    def names(self) -> frozenset[str]:
        return frozenset(relation.name for relation in self.relations)


def strata(program: Program, known: Container[str] = (), scopes: bool = True) -> Iterator[Stratum]:
    """Yield the strata that the outputs need beyond the `known` relations, each after those that it reads.

    Without `scopes`, inputs count as given, so the relations that they are worked out from are left out.
    """

    def needs(name: str) -> list[str]:
        relation = program.relations[name]
        return [needed for needed in (relation.needs() if scopes else relation.uses()) if needed not in known]

    for component in components((name for name in program.outputs if name not in known), needs):
        yield Stratum(tuple(program.relations[name] for name in component), is_cyclic(component, needs))


def inputs(program: Program) -> list[Relation]:
    """List the input relations that the rules read."""
    return [relation for stratum in strata(program, scopes=False) for relation in stratum.relations if relation.input]


class IllFormedProgram(Exception):
    """A rule program breaks the rules of the IR, or an evaluator cannot run it."""


def check_program(program: Program, known: Container[str] = ()) -> list[str]:
    """Check arity, safety and stratification of what the outputs need beyond `known`, and name what was checked."""

    checked = []
    try:
        for stratum in strata(program, known):
            for relation in stratum.relations:
                _check_relation(relation, program.relations)
                checked.append(relation.name)
            if stratum.recursive:
                check_recursion(stratum.relations)
    except KeyError as missing:
        raise IllFormedProgram(f"the relation {missing.args[0]} is not defined") from missing
    return checked


def check_recursion(stratum: Sequence[Relation]) -> None:
    """Raise IllFormedProgram unless the relations of a recursive stratum are monotone in each other."""
    names = {relation.name for relation in stratum}
    for relation in stratum:
        if relation.input:
            raise IllFormedProgram(f"the input {relation.name} depends on itself")
        for clause in relation.clauses:
            for literal in clause.body:
                atoms = [literal] if isinstance(literal, Atom) else list(literal.atoms())
                # The more values there are, the harder it is for all but a few of them to be members.
                falling = [literal.over] if isinstance(literal, Count) and literal.all_but else []
                if any(atom.relation in names and (atom.negated or atom in falling) for atom in atoms):
                    raise refusal(relation, clause, "is not stratified: it depends on its own negation")


def refusal(relation: Relation, clause: Clause, cause: str) -> IllFormedProgram:
    """Return the error for a rule that cannot be run."""
    from .printer import Notation

    return IllFormedProgram(f"the rule `{Notation().clause(relation.name, clause)}` {cause}")


def _check_relation(relation: Relation, relations: Mapping[str, Relation]) -> None:
    if not relation.columns or len({column.lower() for column in relation.columns}) < len(relation.columns):
        raise IllFormedProgram(f"{relation.name} needs at least one column, and a name of its own for each")
    if relation.input and relation.clauses:
        raise IllFormedProgram(f"{relation.name} is an input, and yet has rules")
    for clause in relation.clauses:
        for atom in (Atom(relation.name, clause.head), *clause.atoms()):
            if len(atom.arguments) != (arity := len(relations[atom.relation].columns)):
                raise refusal(relation, clause, f"gives {atom.relation} {len(atom.arguments)} arguments, not {arity}")
        if cause := _unsafety(clause):
            raise refusal(relation, clause, f"is unsafe: {cause}")


def _unsafety(clause: Clause) -> str | None:
    """Say why the rule is not safe, or return None if it is."""
    atoms = [literal for literal in clause.body if isinstance(literal, Atom)]
    counts = [literal for literal in clause.body if isinstance(literal, Count)]
    bound = {var for atom in atoms if not atom.negated for var in atom.variables}
    needed = [argument for argument in clause.head if isinstance(argument, Var)]
    needed += (var for atom in atoms for var in atom.variables)
    needed += (var for count in counts for var in count.keys)
    if unbound := [var.name for var in needed if var not in bound]:
        return f"no positive atom binds {unbound[0]}"
    for count in counts:
        if count.over.negated or count.counted == ANY or count.counted not in count.over.variables or not count.keys:
            return "a count must range over a positive atom that holds the counted variable and another"
        if count.counted in bound:
            return f"the counted variable {count.counted.name} is also used outside the count"
        if count.member and not set(count.member.variables) <= set(count.over.variables):
            return "the member of a count has a variable that its range lacks"
        if count.number < (0 if count.all_but else 1):
            return f"a count of {count.number} tests nothing"
    return None
