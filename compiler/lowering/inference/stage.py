"""One step of inference: a program whose outputs are added to the graph."""

from collections.abc import Callable, Collection, Iterable, Sequence
from typing import NamedTuple, TypeAlias

from ...rdf.terms import Term, Triple, local_name
from ...rules.inputs import Edges, Failing, Feedback, Triples
from ...rules.ir import ANY, Clause, Var, X, Y, atom
from ...shapes.leaves import Kind, NodeKind
from ...shapes.schema import Schema
from ...shapes.semantics import Setting
from ..data import Data
from ..definitions import NODE, Definitions

EDGE = ("s", "o")
TRIPLE = ("s", "p", "o")
P = Var("P")
ROW = Var("Row")  # in a clause that stands for many rules: the number of one

Row: TypeAlias = tuple[str, ...]


class Citation(NamedTuple):
    """A rule, as an explanation cites it."""

    name: str
    axioms: tuple[Triple, ...] = ()


# A clause with the rules that it applies, by the value of ROW if it has that. It has none if it only copies triples.
Cited: TypeAlias = tuple[Clause, Sequence[Citation]]


class InferenceStage:
    """Its outputs hold just the triples that the graph lacks."""

    def __init__(self, schema: Schema | None = None, setting: Setting | None = None) -> None:
        self.definitions = Definitions()
        self.data = Data(schema or Schema((), (), {}), self.definitions, setting)
        self.tables: dict[str, Collection[Row]] = {}  # the rows that the runtime is to give each of these inputs
        self.outputs: dict[Term | None, str] = {}  # (s, o) for each predicate, and (s, p, o) for None
        self.misfits: list[str] = []  # the relations of the terms that were inferred where they cannot stand
        self.predicates: dict[str, Term | None] = {}  # of each derived relation whose rows are triples
        self.citations: dict[tuple[str, Clause], Sequence[Citation]] = {}

    def is_evidence(self, relation: str) -> bool:
        """Whether an explanation should look into the relation for the triples that a rule used."""
        return relation in self.predicates or isinstance(self.definitions[relation].input, Edges | Triples)

    def table(self, hint: str, columns: tuple[str, ...], rows: Collection[Row]) -> str:
        """A relation with these rows."""
        purpose = f"{hint} {len(self.tables)}"
        name = self.definitions.supply(Feedback(purpose), hint, columns, lambda: f"the table of {hint}")
        self.tables[name] = rows
        return name

    def triples(self, role: str, predicate: Term | None, clauses: Callable[[], Iterable[Cited]]) -> str:
        """A relation of triples."""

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
        """Give out the rows of the source that are well-formed triples, and new."""
        head = (X, Y) if predicate else (X, P, Y)
        known = self.data.edges(predicate) if predicate else self.data.triples()
        body = [atom(source, *head), ~atom(known, *head), ~atom(self._misfits(source, X, Kind.IRI, Kind.BLANK), X)]
        if not predicate:
            body.append(~atom(self._misfits(source, P, Kind.IRI), P))
        self.outputs[predicate] = self.triples("new", predicate, lambda: [(Clause(head, tuple(body)), ())])

    def _misfits(self, source: str, place: Var, *kinds: Kind) -> str:
        places = (X, Y) if self.definitions.columns(source) == EDGE else (X, P, Y)
        listing = Clause((place,), (atom(source, *(each if each == place else ANY for each in places)),))
        hint = f"{source}_{place.name}"
        nodes = self.definitions.derive((source, place), hint, NODE, lambda: f"a column of {source}", lambda: [listing])
        unfit = Failing(NodeKind(kinds), nodes)
        self.misfits.append(self.definitions.supply(unfit, f"unfit_{hint}", NODE, lambda: "what cannot stand there"))
        return self.misfits[-1]
