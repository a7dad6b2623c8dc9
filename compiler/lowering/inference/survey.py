"""The program that reads an ontology off a graph, as far as a theory can infer it."""

from collections.abc import Iterator

from ...inference.regimes import LIST_PREDICATES, SAME_AS
from ...inference.theory import HornTheory, Selection
from ...rdf.terms import RDF
from ...rules.ir import ANY, Clause, Count, Var, X, Y, atom
from ..definitions import NODE, PAIR
from .closure import Closure, equated
from .stage import TRIPLE, InferenceStage, P


class Survey:
    def __init__(self, theory: HornTheory, selection: Selection) -> None:
        self.stage = InferenceStage()
        self._theory = theory
        self._define = self.stage.definitions
        self._closure = Closure(self.stage, theory, selection)

    def axioms(self) -> str:
        def clauses() -> Iterator[Clause]:
            for need in self._theory.axiom_needs():
                for match in self._closure.matches(need, X, Y):
                    yield Clause((X, str(need.mask.predicate), match.arguments[1]), (match,))
            for link in (RDF.first, RDF.rest) if self._theory.regime.has_owl else ():
                yield Clause((X, link, Y), (atom(self._cells(), X), atom(self.stage.data.edges(link), X, Y)))

        return self._define.derive("axioms", "axiom", TRIPLE, lambda: "the triples of the ontology", clauses)

    def _cells(self) -> str:
        def clauses() -> Iterator[Clause]:
            for need in self._theory.axiom_needs():
                if need.mask.predicate in LIST_PREDICATES:
                    yield from (Clause((Y,), (match,)) for match in self._closure.matches(need, ANY, Y))
            yield Clause((Y,), (atom(name, X), atom(self.stage.data.edges(RDF.rest), X, Y)))

        name = self._define.derive("cells", "cell", NODE, lambda: "the cells of the axioms' lists", clauses)
        return name

    def same_as(self) -> str:
        """Pairs of nodes that are said to be the same."""
        clause = Clause((X, Y), (self._closure.pattern(("?x", SAME_AS, "?y"), closed=False),))
        return self._define.derive("same", "same", PAIR, lambda: "owl:sameAs", lambda: [clause])

    def shared_keys(self) -> list[str]:
        """Relations (node, rule, key...). Nodes whose rows are otherwise equal are the same."""
        by_width: dict[int, list[Clause]] = {}
        for number, rule in enumerate(self._theory.equating):
            keyed = equated(self._closure, self._theory, rule)
            node, *key = keyed.head
            by_width.setdefault(len(key), []).append(Clause((node, str(number), *key), keyed.body))
        return [self._shared(width, clauses) for width, clauses in by_width.items()]

    def _shared(self, width: int, clauses: list[Clause]) -> str:
        key = [Var(f"K{number}") for number in range(width + 1)]
        columns = ("node", *(place.name.lower() for place in key))
        keyed = self._define.derive(("keyed", width), "keyed", columns, lambda: "nodes by key", lambda: clauses)
        shared = Clause((X, *key), (atom(keyed, X, *key), Count(Y, atom(keyed, Y, *key), None, 2)))
        return self._define.derive(("shared", width), "shared", columns, lambda: "shared keys", lambda: [shared])

    def predicates(self) -> str:
        clause = Clause((P,), (atom(self.stage.data.triples(), ANY, P, ANY),))
        return self._define.derive("predicates", "predicate", NODE, lambda: "the graph's predicates", lambda: [clause])
