"""Turns the solutions of SHACL-SPARQL queries into offences and focus nodes."""

import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import cached_property
from typing import TYPE_CHECKING, TypeAlias

from ....compiler.rdf.terms import XSD, Term, Triple, is_iri, is_literal, literal, split_literal
from ....compiler.shapes import paths
from ....compiler.shapes.leaves import Selected, Sparql
from ....compiler.shapes.printer import sparql_path
from ....compiler.sparql.prebinding import check_prebinding
from ....compiler.sparql.syntax import Query, parse_query
from ....compiler.sparql.tokens import QueryError
from ....compiler.support.errors import ShaclcError

if TYPE_CHECKING:
    from .store import ExactStore

# The focus node, the value, the result path and the messages joined by tabs. All but the first may be empty.
Offence: TypeAlias = tuple[str, str, str, str]
_Solution: TypeAlias = Mapping[str, Term]

_TRUE = (literal("true", XSD.boolean), literal("1", XSD.boolean))
_PLACEHOLDER = re.compile(r"\{[?$](\w+)\}")


class SparqlGraph:
    """A data graph that SPARQL leaves can be asked about. It costs nothing until one is."""

    def __init__(
        self,
        predicates: Iterable[Term],
        triples_of: Callable[[Iterable[Term]], Sequence[Triple]],
        solutions: dict[str, tuple[str, str, str]],
    ) -> None:
        self._predicates, self._triples_of, self._solutions = predicates, triples_of, solutions

    def keyed_offences(self, test: Sparql, nodes: Sequence[Term]) -> list[tuple[Term, str]]:
        """Each result's focus node, and the key under which the rest of it is kept among the solutions."""
        rows = []
        for offence in self.offences(test, nodes):
            key = f"#{len(self._solutions):09}"  # unlike any term or language tag
            self._solutions[key] = offence[1:]
            rows.append((offence[0], key))
        return rows

    def offences(self, test: Sparql, nodes: Sequence[Term]) -> list[Offence]:
        """One row for each validation result of the test at these focus nodes, sorted."""
        if not nodes:
            return []
        focus_nodes = list(dict.fromkeys(nodes))
        with _placed(test):
            query = parse_query(test.query)
            if test.shapes_graph:
                self._store.add_graph(dict(test.bindings)["shapesGraph"], test.shapes_graph)
            if query.asks:
                solutions = self._refused_values(query, test, focus_nodes)
            else:
                solutions = self._solve(query, ("this",), [(node,) for node in focus_nodes], test.bindings)
            return sorted(_offence(test, solution) for solution in solutions)

    def select(self, target: Selected) -> list[Term]:
        """The nodes of a SPARQL-based target, sorted."""
        with _placed(target):
            solutions = self._solve(parse_query(target.query), (), [()], target.bindings)
        return sorted({solution["this"] for solution in solutions if "this" in solution})

    @cached_property
    def _store(self) -> "ExactStore":
        from .store import ExactStore

        return ExactStore(self._predicates, self._triples_of)

    def _solve(
        self, query: Query, names: Sequence[str], rows: Sequence[Sequence[Term]], fixed: Sequence[tuple[str, Term]] = ()
    ) -> Sequence[_Solution]:
        constants = dict(fixed)
        names = (*names, *constants)
        check_prebinding(query, names)
        return self._store.solutions(query, names, [(*row, *constants.values()) for row in rows])

    def _refused_values(self, query: Query, test: Sparql, nodes: Sequence[Term]) -> Sequence[_Solution]:
        pairs = self._values(test.path, nodes)
        accepted = {(s["this"], s["value"]) for s in self._solve(query, ("this", "value"), pairs, test.bindings)}
        refused = (pair for pair in pairs if pair not in accepted)
        return [dict(test.bindings, this=focus, value=value) for focus, value in refused]

    def _values(self, path: paths.Path, nodes: Sequence[Term]) -> list[tuple[Term, Term]]:
        if path == paths.SELF:
            return [(node, node) for node in sorted(nodes)]
        query = parse_query(f"SELECT ?value {{ ?this {sparql_path(path)} ?value }}")
        return sorted({(s["this"], s["value"]) for s in self._solve(query, ("this",), [(node,) for node in nodes])})


@contextmanager
def _placed(leaf: Sparql | Selected) -> Iterator[None]:
    try:
        yield
    except QueryError as cause:
        owner = f" of {leaf.label}" if leaf.label else ""
        raise ShaclcError(f"the SPARQL query{owner} {cause}", leaf.at) from None


def _offence(test: Sparql, solution: _Solution) -> Offence:
    focus = solution["this"]
    if solution.get("failure") in _TRUE:
        raise QueryError(f"reports a failure at {focus}")
    value = solution.get("value", focus if test.path == paths.SELF else "")
    path = solution.get("path", "")
    if message := solution.get("message"):
        messages = [message if is_literal(message) else literal(_text(message))]
    else:
        messages = [_fill(template, solution) for template in test.messages]
    return focus, value, path if is_iri(path) else "", "\t".join(messages)


def _fill(template: Term, solution: _Solution) -> Term:
    text, datatype, language = split_literal(template)
    filled = _PLACEHOLDER.sub(lambda found: _text(solution[found[1]]) if found[1] in solution else found[0], text)
    return literal(filled, datatype, language)


def _text(term: Term) -> str:
    return split_literal(term).lexical if is_literal(term) else term[1:-1] if is_iri(term) else term
