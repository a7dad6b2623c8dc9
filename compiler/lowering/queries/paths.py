"""Lowers the property paths whose solutions are sets: repeats and negated sets. Each is walked from a bound end."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from ...rdf.terms import Term
from ...rules.ir import ANY, Argument, Atom, Clause, Var, X, Y, atom
from ...sparql.algebra import Chain, Choice, PathStep, PropertyPath, Repeat, Variable, is_variable, reverse
from .dataset import Dataset
from .relations import Relations
from .rows import Context, Rows, columns_among

_START, _PREDICATE = Var("S"), Var("P")


def may_be_empty(path: PropertyPath) -> bool:
    match path:
        case PathStep():
            return False
        case Chain(parts):
            return all(map(may_be_empty, parts))
        case Choice(parts):
            return any(map(may_be_empty, parts))
        case Repeat(inner, operator):
            return operator != "+" or may_be_empty(inner)


def _first_links(path: PropertyPath) -> Iterator[PathStep]:
    match path:
        case PathStep():
            yield path
        case Repeat(inner):
            yield from _first_links(inner)
        case Chain(parts) | Choice(parts):
            for part in parts:
                yield from _first_links(part)
                if isinstance(path, Chain) and not may_be_empty(part):
                    return


class Paths:
    """The walks in one active graph. A walk is an atom: the node reached comes last, and the rest is carried."""

    def __init__(self, relations: Relations, dataset: Dataset, context: Context) -> None:
        self._relations = relations
        self._dataset = dataset
        self._context = context
        self._graph = columns_among([context.graph])

    def join(self, rows: Rows, start: Term | Variable, path: PropertyPath, end: Term | Variable) -> Rows:
        relations = self._relations
        for node in start, end:
            if isinstance(column := rows.values.get(node), Var) and column in rows.nullable:
                rows = relations.shared(rows)
                cases = (relations.assuming(rows, column, is_bound) for is_bound in (True, False))
                return relations.union(rows, [self.join(case, start, path, end) for case in cases], disjoint=True)
        source, goal = (rows.values.get(node) if is_variable(node) else node for node in (start, end))
        if not isinstance(source, Var) and (isinstance(goal, Var) or (source is None and goal is not None)):
            start, source, path, end, goal = end, goal, reverse(path), start, source
        first = source or relations.fresh(start)
        last = goal or (first if start == end else relations.fresh(end))
        starts = self._starts(rows, source, path, goal)
        if isinstance(source, str):
            found = atom(self._ends(path, starts).relation, *self._graph, last)
        elif (
            isinstance(goal, str)
            and isinstance(path, Repeat)
            and isinstance(path.path, PathStep)
            and path.operator == "*"
        ):
            found = atom(self._leading_to(goal, path.path, self._ends(path, starts)), *self._graph, first)
        else:
            carried = self._define("origin", (*self._graph, _START, X), [Clause((*self._graph, X, X), (starts,))])
            found = atom(self._ends(path, carried).relation, *self._graph, first, last)
        ends = {node: value for node, value in ((start, first), (end, last)) if is_variable(node)}
        columns = columns_among((*rows.columns, first, last))
        return replace(
            rows.where(found).binding(ends), columns=columns, nodes=rows.nodes.union(columns_among(ends.values()))
        )

    def _starts(self, rows: Rows, source: Argument | None, path: PropertyPath, goal: Argument | None) -> Atom:
        """A path of length zero matches any term that is written or pre-bound, but else only a node of the graph."""
        given = self._relations.demand(rows, columns_among((*self._graph, source))).body
        node, head = source or X, (*self._graph, source or X)
        trusted = (*rows.nodes, *self._context.fixed.values())
        bodies: list[tuple[Atom, ...]] = [()]
        if may_be_empty(path) and not any(isinstance(end, str) or end in trusted for end in (source, goal)):
            bodies = [(self._triple(node, ANY, ANY),), (self._triple(ANY, ANY, node),)]
        elif source is None:
            bodies = [self._step(link, X, Y) for link in _first_links(path)]
        return self._define("from", (*self._graph, X), [Clause(head, (*given, *body)) for body in bodies])

    def _ends(self, path: PropertyPath, walk: Atom) -> Atom:
        match path:
            case Chain(parts):
                for part in parts:
                    walk = self._ends(part, walk)
                return walk
            case Repeat(inner, "+") if not isinstance(inner, PathStep):
                return self._ends(inner, self._ends(Repeat(inner, "*"), walk))
        clauses: list[Clause] = []
        ends = self._define("path", walk.variables, clauses)
        if isinstance(path, Repeat) and path.operator != "?":
            clauses += self._arrivals(Chain(()) if path.operator == "*" else path.path, walk)
            clauses += self._arrivals(path.path, ends)
        else:
            clauses += self._arrivals(path, walk)
        return ends

    def _arrivals(self, path: PropertyPath, walk: Atom) -> list[Clause]:
        match path:
            case PathStep():
                return [Clause((*walk.arguments[:-1], Y), (walk, *self._step(path, X, Y)))]
            case Choice(parts):
                return [clause for part in parts for clause in self._arrivals(part, walk)]
            case Repeat(inner, "?"):
                return self._arrivals(Choice((Chain(()), inner)), walk)
            case Chain((*earlier, last)):
                return self._arrivals(last, self._ends(Chain(tuple(earlier)), walk))
        return [Clause(walk.arguments, (self._ends(path, walk),))]

    def _leading_to(self, goal: Term, link: PathStep, reached: Atom) -> str:
        """The reached nodes with a path to the goal. Two walks of sets take the place of one of pairs."""
        clauses = [Clause((*self._graph, goal), (atom(reached.relation, *self._graph, goal),))]
        leading = self._define("leads", reached.variables, clauses).relation
        clauses.append(Clause(reached.arguments, (reached, *self._step(link, X, Y), atom(leading, *self._graph, Y))))
        return leading

    def _step(self, link: PathStep, start: Var, end: Var) -> tuple[Atom, ...]:
        subject, value = (end, start) if link.backwards else (start, end)
        if not link.negated:
            return (self._triple(subject, link.predicates[0], value),)
        excluded = self._define("excluded", (_PREDICATE,), [Clause((name,)) for name in link.predicates])
        return self._triple(subject, _PREDICATE, value), ~excluded

    def _triple(self, subject: Argument, predicate: Argument, value: Argument) -> Atom:
        return self._dataset.triple(self._context.graph, subject, predicate, value)

    def _define(self, step: str, columns: Sequence[Var], clauses: list[Clause]) -> Atom:
        return self._relations.derive(step, columns, lambda: clauses)
