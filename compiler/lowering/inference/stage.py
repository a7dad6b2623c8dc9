"""A stage of inference: a program whose outputs are added to the graph.

The functions below it write the small programs that the runtime runs between stages, and those by which an explanation
finds where a row came from.
"""

from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import count
from typing import NamedTuple, TypeAlias

from ...rdf.terms import RDFS, Term, Triple, local_name
from ...rules.inputs import Edges, Failing, Feedback, Triples
from ...rules.ir import ANY, Argument, Atom, Clause, Var, X, Y, Z, atom
from ...shapes.leaves import Kind, MaxLength, NodeKind
from ...shapes.schema import Schema
from ...shapes.semantics import Setting
from ..definitions import NODE, PAIR, Definitions
from ..plan import ShapeData

EDGE = ("s", "o")
TRIPLE = ("s", "p", "o")
P = Var("P")
ROW = Var("Row")  # in a clause that stands for many rules: the number of one

Row: TypeAlias = tuple[str, ...]


class Citation(NamedTuple):
    """The name of a rule and the axioms that it was made from, as an explanation cites them."""

    name: str
    axioms: tuple[Triple, ...] = ()


# A clause with the rules that it applies, by the value of ROW if it has that. It has none if it only copies triples.
Cited: TypeAlias = tuple[Clause, Sequence[Citation]]


class InferenceStage:
    """The relations of one step of inference. Its outputs hold just the inferred triples that the graph lacks."""

    def __init__(self, schema: Schema | None = None, setting: Setting | None = None) -> None:
        self.definitions = Definitions()
        self.data = ShapeData(schema or Schema((), (), {}), self.definitions, setting)
        self.tables: dict[str, Collection[Row]] = {}  # the rows that the runtime is to give each of these inputs
        self.outputs: dict[Term | None, str] = {}  # (s, o) for each predicate, and (s, p, o) for None
        self.ill_formed: list[str] = []  # the relations of the terms that were inferred where they cannot stand
        self.predicates: dict[str, Term | None] = {}  # of each derived relation whose rows are triples
        self.citations: dict[tuple[str, Clause], Sequence[Citation]] = {}

    def is_evidence(self, relation: str) -> bool:
        """Tell whether an explanation should look into the relation for the triples that a rule used."""
        return relation in self.predicates or isinstance(self.definitions[relation].input, Edges | Triples)

    def table(self, hint: str, columns: tuple[str, ...], rows: Collection[Row]) -> str:
        """Name a relation with these rows, which the runtime puts in."""
        purpose = f"{hint} {len(self.tables)}"
        name = self.definitions.supply(Feedback(purpose), hint, columns, lambda: f"the table of {hint}")
        self.tables[name] = rows
        return name

    def triples(self, role: str, predicate: Term | None, clauses: Callable[[], Iterable[Cited]]) -> str:
        """Name a relation whose rows are triples of the predicate, and note the rules that its clauses cite."""

        def noted() -> Iterable[Clause]:
            for clause, citations in clauses():
                if citations:
                    self.citations.setdefault((name, clause), citations)
                yield clause

        hint, columns = f"{role}_{local_name(predicate or 'triple')}", EDGE if predicate else TRIPLE
        name = self.definitions.derive((role, predicate), hint, columns, lambda: f"{role} triples", noted)
        self.predicates[name] = predicate
        return name

    def output(self, predicate: Term | None, source: str) -> None:
        """Make an output of those rows of the source that are well-formed triples, and new."""
        head = (X, Y) if predicate else (X, P, Y)
        known = self.data.edges(predicate) if predicate else self.data.triples()
        body = [atom(source, *head), ~atom(known, *head), ~atom(self._ill_formed(source, X, Kind.IRI, Kind.BLANK), X)]
        if not predicate:
            body.append(~atom(self._ill_formed(source, P, Kind.IRI), P))
        self.outputs[predicate] = self.triples("new", predicate, lambda: [(Clause(head, tuple(body)), ())])

    def _ill_formed(self, source: str, place: Var, *kinds: Kind) -> str:
        """Name the relation of the terms in one place of the source's triples that are of none of these kinds."""
        places = (X, Y) if self.definitions.columns(source) == EDGE else (X, P, Y)
        listing = Clause((place,), (atom(source, *(each if each == place else ANY for each in places)),))
        hint = f"{source}_{place.name}"
        nodes = self.definitions.derive((source, place), hint, NODE, lambda: f"a column of {source}", lambda: [listing])
        unfit = Failing(NodeKind(kinds), nodes)
        self.ill_formed.append(self.definitions.supply(unfit, f"unfit_{hint}", NODE, lambda: "what cannot stand there"))
        return self.ill_formed[-1]


def superclasses_of(stage: InferenceStage, classes: Iterable[Term]) -> str:
    """Name the relation that pairs each of the classes with itself and with all that are above it."""

    def clauses() -> Iterator[Clause]:
        yield from (Clause((cls, cls)) for cls in sorted(classes))
        yield Clause((X, Z), (atom(name, X, Y), atom(stage.data.edges(RDFS.subClassOf), Y, Z)))

    name = stage.definitions.derive("superclasses", "superclass", PAIR, lambda: "the classes above some", clauses)
    return name


def fired_triples(stage: InferenceStage, predicate: Term | None) -> str:
    """Name the relation of all that the stage's rules give for one of its outputs, whether or not it is new."""
    clauses = [clause for relation, clause in stage.citations if stage.predicates[relation] == predicate]
    columns = EDGE if predicate else TRIPLE
    return stage.definitions.derive(("fired", predicate), "fired", columns, lambda: "what rules give", lambda: clauses)


def overlong_terms(stage: InferenceStage, length: int) -> str:
    """Name the relation of the IRIs and literals in the stage's new triples that have more than `length` characters."""
    define = stage.definitions

    def terms() -> Iterator[Clause]:
        for name in stage.outputs.values():
            width = len(define.columns(name))
            for place in range(width):
                yield Clause((X,), (atom(name, *(X if each == place else ANY for each in range(width))),))

    new = define.derive("terms", "new_term", NODE, lambda: "the terms of the new triples", terms, view=True)
    long = define.supply(Failing(MaxLength(length), new), "long_term", NODE, lambda: "the long or blank ones")
    textless = define.supply(Failing(NodeKind((Kind.IRI, Kind.LITERAL)), long), "textless", NODE, lambda: "the blank")
    clause = Clause((X,), (atom(long, X), ~atom(textless, X)))
    return define.derive("overlong", "overlong", NODE, lambda: "the terms that are too long", lambda: [clause])


class Variables(NamedTuple):
    """The variables of a clause, split by whether a given row of its head fixes their values."""

    known: dict[Var, str]  # from the head
    free: Sequence[Var]  # the columns of the solutions


def rows_matching(definitions: Definitions, relation: str, pattern: Sequence[str | None]) -> str:
    """Name the relation of those rows of another that have these values. None stands for any value."""
    row = tuple(Var(f"V{place}") if value is None else value for place, value in enumerate(pattern))
    return _asked(definitions, Clause(row, (Atom(relation, row),)))


def solutions_of(
    definitions: Definitions, clause: Clause, row: Sequence[str]
) -> tuple[str, list[Atom], Variables] | None:
    """Return the relation of the ways in which the clause gives the row, its positive atoms and its variables.

    Return None if the clause's head cannot match the row.
    """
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
