"""Gives the atoms by which a query reads the data graph, its named graphs and the shapes graph.

>>> print_query("SELECT $this ?g { GRAPH ?g { $this :p [] } }")
q_solutions(V_this, V_g, V_2) :- focus(V_this), graph_name(V_g), quad(V_this, "<p>", V_2, V_g).
q_results: Results over q_solutions
"""

from collections.abc import Sequence

from ...rdf.terms import Term, Triple, local_name
from ...rules.inputs import Feedback
from ...rules.ir import ANY, Argument, Atom, Clause, X, atom
from ...shapes.leaves import FilterShape
from ...sparql.algebra import GROUND
from ..data import Data
from ..definitions import NODE, Definitions


def ground_input(definitions: Definitions, predicate: Term | None) -> str:
    """Name the input of a predicate's triples, or for None of all triples, as they were before any rule ran."""
    hint, columns = f"ground_{local_name(predicate or 'triple')}", ("s", "o") if predicate else ("s", "p", "o")
    return definitions.supply(Feedback(f"ground {predicate}"), hint, columns, lambda: "triples that no rule inferred")


class Dataset:
    """The data, its named graphs, and the shapes graph under the name that `$shapesGraph` has."""

    def __init__(
        self, data: Data, definitions: Definitions, shapes_name: Term = "", shapes: Sequence[Triple] = ()
    ) -> None:
        self._data = data
        self._define = definitions
        self._shapes_name = shapes_name
        self._shapes = shapes

    def conforming(self, test: FilterShape, nodes: str) -> str | None:
        """Return the relation of those nodes that conform to the shape, or None if that could take a search."""
        return self._data.conforming(test, nodes, self._define)

    def is_built_in(self, graph: Argument | None) -> bool:
        """Tell whether the name is that of a graph which is always there, and none of the data's."""
        return graph in (self._shapes_name, GROUND)

    def triple(self, graph: Argument | None, subject: Argument, predicate: Argument, value: Argument) -> Atom:
        """Return the atom that matches a triple in a graph. None is the default graph."""
        if graph == GROUND and isinstance(predicate, str):
            return atom(ground_input(self._define, predicate), subject, value)
        if graph == GROUND:
            return atom(ground_input(self._define, None), subject, predicate, value)
        if graph is not None and not self.is_built_in(graph):
            return atom(self._data.quads(), subject, predicate, value, graph)
        if isinstance(predicate, str):
            return atom(self._data.edges(predicate) if graph is None else self._shapes_edges(predicate), subject, value)
        return atom(self._data.triples() if graph is None else self._shapes_triples(), subject, predicate, value)

    def named(self, graph: Argument) -> Atom:
        """Return the atom that holds if the data has a graph of this name."""

        def clauses() -> list[Clause]:
            return [Clause((X,), (atom(self._data.quads(), ANY, ANY, ANY, X),))]

        return atom(self._define.derive("graphs", "graph_name", NODE, lambda: "the names of graphs", clauses), graph)

    def _shapes_edges(self, predicate: Term) -> str:
        return self._define.derive(
            ("shapes", self._shapes, predicate),
            f"shapes_{local_name(predicate)}",
            ("s", "o"),
            lambda: f"the triples of {predicate} in the shapes graph",
            lambda: (Clause((s, o)) for s, p, o in self._shapes if p == predicate),
        )

    def _shapes_triples(self) -> str:
        return self._define.derive(
            ("shapes", self._shapes),
            "shapes_triple",
            ("s", "p", "o"),
            lambda: "the shapes graph",
            lambda: map(Clause, self._shapes),
        )
