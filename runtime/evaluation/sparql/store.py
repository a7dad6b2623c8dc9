"""The data graph inside Oxigraph, which answers one query for many pre-bound rows at once."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import Any

from pyoxigraph import BlankNode, DefaultGraph, Literal, Quad, QuerySolutions, RdfFormat, Store, parse

from ....compiler.rdf.terms import RDF, Term, Triple
from ....compiler.sparql.footprint import predicates_read
from ....compiler.sparql.prebinding import correlate
from ....compiler.sparql.syntax import Query, Token, show, variable
from ....compiler.sparql.tokens import Kind, QueryError
from .empty_paths import ABSENT, End, ends_of_empty_paths, match_absent
from .existence import hoist_exists
from .functions import AGGREGATES, FUNCTIONS, guarded, node_for
from .operators import FUNCTION
from .sealing import seal, seal_query, unseal

_BATCH = 20_000  # rows of bindings for one query, or triples for one parse
_ABSENT = node_for(ABSENT)


class ExactStore:
    """Takes and gives terms exactly as they are written. Loads a predicate when a query first needs it."""

    def __init__(self, predicates: Iterable[Term], triples_of: Callable[[Iterable[Term]], Sequence[Triple]]) -> None:
        self._triples_of = triples_of
        self._store = Store()
        self._unloaded = set(predicates)
        self._named_graphs: set[Term] = set()

    def add_graph(self, name: Term, triples: Sequence[Triple]) -> None:
        if name not in self._named_graphs:
            self._named_graphs.add(name)
            self._store.extend(_quads(f"{s} {p} {o} {name} ." for s, p, o in triples))

    def solutions(self, query: Query, names: Sequence[str], rows: Sequence[Sequence[Term]]) -> list[dict[str, Term]]:
        """The solutions of the query for each row of values of the named variables, which they include."""
        self._load(predicates_read(query))
        sealed, base = seal_query(correlate(query, names)), show(query.base)
        solutions: list[dict[str, Term]] = []
        try:
            for absent, alike in self._by_absent_ends(sealed, base, names, rows).items():
                select = show(hoist_exists(match_absent(sealed, absent.__contains__) if absent else sealed).items)
                for start in range(0, len(alike), _BATCH):
                    solutions += self._run(base, select, names, alike[start : start + _BATCH])
        except QueryError:
            raise
        except (TimeoutError, MemoryError):
            raise QueryError("has a pattern that ran out of time or memory on one value") from None
        except (SyntaxError, RuntimeError, OSError, ValueError, TypeError) as cause:
            raise QueryError(f"cannot be run: {cause}") from None
        finally:
            self._store.remove_graph(_ABSENT)
        return solutions

    def _by_absent_ends(
        self, query: Query, base: str, names: Sequence[str], rows: Sequence[Sequence[Term]]
    ) -> Mapping[frozenset[End], Sequence[Sequence[Term]]]:
        """Group the rows by the ends of possibly empty paths that the graph lacks, and list those terms in ABSENT."""
        columns = {variable(name): column for column, name in enumerate(names)}
        ends = [end for end in ends_of_empty_paths(query) if end[0] in columns or end[0].kind is not Kind.VARIABLE]
        if not ends:
            return {frozenset(): rows}
        nodes = _nodes(row[columns[token]] for token, _ in ends if token in columns for row in rows)
        constants = {token: self._constant(base, token) for token, _ in ends if token not in columns}
        missing: set[Any] = set()
        groups = defaultdict(list)
        for row in rows:
            values = {end: nodes[row[columns[end[0]]]] if end[0] in columns else constants[end[0]] for end in ends}
            absent = frozenset(end for end, node in values.items() if not self._mentions(node, in_graph=end[1]))
            missing.update(values[end] for end in absent)
            groups[absent].append(row)
        self._store.extend(Quad(BlankNode(), _ABSENT, node, _ABSENT) for node in missing)
        return groups

    def _constant(self, base: str, token: Token) -> Any:
        answer = self._store.query(f"{base} SELECT ({token.text} AS ?term) {{}}")
        assert isinstance(answer, QuerySolutions)
        return next(answer)["term"]

    def _mentions(self, node: Any, in_graph: bool) -> bool:
        graphs: Iterable[Any] = map(node_for, self._named_graphs) if in_graph else [DefaultGraph()]
        places = [(None, node)] if isinstance(node, Literal) else [(node, None), (None, node)]
        return any(next(self._store.quads_for_pattern(s, None, o, graph), None) for graph in graphs for s, o in places)

    def _run(
        self, base: str, select: str, names: Sequence[str], rows: Sequence[Sequence[Term]]
    ) -> Iterator[dict[str, Term]]:
        # VALUES cannot hold a blank node, so it numbers the rows and a function hands over their terms.
        nodes = _nodes(term for row in rows for term in row)

        def cell(row: Literal, column: Literal) -> Any:
            return nodes[rows[int(row.value)][int(column.value)]]

        faults: list[Exception] = []
        answer = self._store.query(
            f"{base} SELECT * {{ {_table(names, len(rows))} LATERAL {{ {select} }} }}" if names else f"{base} {select}",
            custom_functions=guarded({**FUNCTIONS, node_for(FUNCTION.cell): cell}, faults),
            custom_aggregate_functions=AGGREGATES,
        )
        assert isinstance(answer, QuerySolutions)
        columns = [column.value for column in answer.variables]
        for solution in answer:
            yield {name: unseal(str(node)) for name, node in zip(columns, solution, strict=True) if node is not None}
        if faults:
            raise faults[0]

    def _load(self, predicates: set[Term] | None) -> None:
        wanted = set(self._unloaded) if predicates is None else self._unloaded & predicates
        if not wanted:
            return
        triples = self._triples_of(sorted(wanted))
        for start in range(0, len(triples), _BATCH):
            self._store.extend(_quads(f"{s} {p} {o} ." for s, p, o in triples[start : start + _BATCH]))
        self._unloaded -= wanted


def _table(names: Sequence[str], length: int) -> str:
    """A pattern with one solution for each row.

    COALESCE shows the planner that a variable is always bound, so that it starts each join from there.
    """
    variables = " ".join(f"?{name}" for name in names)
    cells = " ".join(f"BIND(COALESCE({FUNCTION.cell}(?0, {i}), 0) AS ?{name})" for i, name in enumerate(names))
    return f"{{ SELECT {variables} {{ VALUES ?0 {{ {' '.join(map(str, range(length)))} }} {cells} }} }}"


def _nodes(terms: Iterable[Term]) -> dict[Term, Any]:
    distinct = list(dict.fromkeys(terms))
    quads = _quads(f"{RDF.nil} {RDF.value} {term} ." for term in distinct)
    return {term: quad.object for term, quad in zip(distinct, quads, strict=True)}


def _quads(lines: Iterable[str]) -> Iterator[Quad]:
    """Unlike the store's own loader, the parser keeps blank node labels. The data was checked when it was read."""
    return parse(seal("\n".join(lines)), RdfFormat.N_QUADS, lenient=True)
