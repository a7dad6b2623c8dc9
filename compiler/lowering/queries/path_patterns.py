"""Lowers the path patterns whose solutions are sets: `*`, `+`, `?` and negated sets. Each is walked from a bound end.

Sequences and alternatives at the top of a path have bags of solutions, and have already become joins and unions.

>>> print_query("SELECT $this ?x { $this :p+ ?x }")
q_from(V_this) :- focus(V_this).
q_origin(X, X) :- q_from(X).
q_path(X, Z) :- q_origin(X, Y), edge_p(Y, Z).
q_path(X, Z) :- q_path(X, Y), edge_p(Y, Z).
q_solutions(V_this, V_x) :- focus(V_this), q_path(V_this, V_x).
q_results: Results over q_solutions
"""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace

from ...rdf.terms import Term
from ...rules.ir import ANY, Argument, Atom, Clause, Var, X, Y, atom
from ...shapes.paths import Inverse, NegatedSet, Path, Predicate, ZeroOrMore, first_steps, invert, is_reflexive, is_step
from ...sparql.algebra import Variable, is_variable
from ..walks import Walker
from .dataset import Dataset
from .relations import Context, Relations, Rows, columns_among

_START, _PREDICATE = Var("S"), Var("P")


class PathPatterns(Walker):
    """Lowers path patterns in one active graph. Inside `GRAPH ?g`, each walk carries the graph in its first column."""

    plus_in_one_relation = True

    def __init__(self, relations: Relations, dataset: Dataset, context: Context) -> None:
        super().__init__(relations.definitions)
        self._relations = relations
        self._dataset = dataset
        self._context = context
        self._graph = columns_among([context.graph])

    def join(self, rows: Rows, start: Term | Variable, path: Path, end: Term | Variable) -> Rows:
        """Return the rows joined with the solutions of the pattern `start path end`."""
        relations = self._relations
        for node in start, end:
            if isinstance(column := rows.values.get(node), Var) and column in rows.nullable:
                rows = relations.shared(rows)
                cases = (relations.assuming(rows, column, is_bound) for is_bound in (True, False))
                return relations.union(rows, [self.join(case, start, path, end) for case in cases], disjoint=True)
        source, goal = (rows.values.get(node) if is_variable(node) else node for node in (start, end))
        if not isinstance(source, Var) and (isinstance(goal, Var) or (source is None and goal is not None)):
            start, source, path, end, goal = end, goal, invert(path), start, source
        first = source or relations.fresh(start)
        last = goal or (first if start == end else relations.fresh(end))
        starts = self._starts(rows, source, path, goal)
        if isinstance(source, str):
            found = atom(self.ends(path, starts), *self._graph, last)
        elif isinstance(goal, str) and isinstance(path, ZeroOrMore) and is_step(path.path):
            found = atom(self._leading_to(goal, path.path, self.ends(path, starts)), *self._graph, first)
        else:
            each_with_itself = Clause((*self._graph, X, X), (atom(starts, *self._graph, X),))
            pairs = self._relation("origin", (*self._graph, _START, X), [each_with_itself])
            found = atom(self.ends(path, pairs), *self._graph, first, last)
        ends = {node: value for node, value in ((start, first), (end, last)) if is_variable(node)}
        columns = columns_among((*rows.columns, first, last))
        return replace(
            rows.where(found).binding(ends), columns=columns, nodes=rows.nodes.union(columns_among(ends.values()))
        )

    def _starts(self, rows: Rows, source: Argument | None, path: Path, goal: Argument | None) -> str:
        """Return the relation of the nodes that the walk starts from.

        A path of length zero matches any term that is written or pre-bound, but else only a node of the graph.
        """
        given = self._relations.demand(rows, columns_among((*self._graph, source))).body
        node, head = source or X, (*self._graph, source or X)
        trusted = (*rows.nodes, *self._context.fixed.values())
        bodies: list[tuple[Atom, ...]] = [()]
        if is_reflexive(path) and not any(isinstance(end, str) or end in trusted for end in (source, goal)):
            bodies = [(self._dataset.triple(self._context.graph, s, ANY, o),) for s, o in ((node, ANY), (ANY, node))]
        elif source is None:
            bodies = [self._edge(step, self._graph, X, Y) for step in first_steps(path)]
        return self._relation("from", (*self._graph, X), [Clause(head, (*given, *body)) for body in bodies])

    def _leading_to(self, goal: Term, step: Path, reached: str) -> str:
        """Return the relation of the reached nodes from which `step*` leads to the goal.

        So two walks over sets of nodes take the place of one over pairs.
        """
        graph = self._graph
        clauses = [Clause((*graph, goal), (atom(reached, *graph, goal),))]
        leading = self._relation("leads", (*graph, X), clauses)
        body = atom(reached, *graph, X), *self._edge(step, graph, X, Y), atom(leading, *graph, Y)
        clauses.append(Clause((*graph, X), body))
        return leading

    def _edge(self, step: Path, carried: Sequence[Var], start: Var, end: Var) -> tuple[Atom, ...]:
        if isinstance(step, Inverse):
            return self._edge(step.path, carried, end, start)
        graph = carried[0] if self._graph else self._context.graph
        if isinstance(step, Predicate):
            return (self._dataset.triple(graph, start, step.iri, end),)
        assert isinstance(step, NegatedSet), "SPARQL has no other step"
        excluded = self._relation("excluded", (_PREDICATE,), [Clause((name,)) for name in step.iris])
        return self._dataset.triple(graph, start, _PREDICATE, end), ~atom(excluded, _PREDICATE)

    def _declare(self, path: Path, source: str, hint: str | None, clauses: Callable[[], Iterable[Clause]]) -> str:
        return self._relations.declare(("ends", path, source), "path", self._define.columns(source), clauses)

    def _relation(self, step: str, columns: Sequence[Var], clauses: list[Clause]) -> str:
        return self._relations.derive(step, columns, lambda: clauses).relation
