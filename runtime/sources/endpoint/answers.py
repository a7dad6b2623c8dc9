"""Writes the graph patterns that look triples up, and gets all their solutions, whatever the server's cap on rows.

Each pattern binds ?s, ?p and ?o. Each answer is checked against a count.
"""

import json
import re
from collections.abc import Collection, Iterator, Sequence
from contextlib import contextmanager
from typing import Any, NamedTuple

from ....compiler.rdf.terms import XSD, Term, Triple, iri, is_blank, is_literal, literal, triple_term
from ....compiler.rules.demand import Step
from .client import Client

HAS_BLANK = "isBlank(?s) || isBlank(?o)"

# Servers match other literals by value, or spell them otherwise than they send them. Those are sought by predicate.
_NAMEABLE = re.compile(r'<[A-Za-z][A-Za-z0-9+.-]*:[^\x00-\x20<>"{}|^`\\]*>|"[ !#-\[\]-~]{0,200}"')


# Virtuoso rounds numbers to six digits in its results, but not in STR.
_COLUMNS = "?s ?p ?o (STR(?o) AS ?text)"
_DURATIONS = (XSD.duration, XSD.dayTimeDuration, XSD.yearMonthDuration)
_NUMBER = re.compile(r"-?[0-9][0-9.e+-]*")
_NO_IRI = re.compile(r"[\x00-\x1f\x7f]")
_LANGUAGE = re.compile(r"([A-Za-z0-9]+(-[A-Za-z0-9]+)*(--ltr|--rtl)?)?")


class Counts(NamedTuple):
    """Says how many triples match a pattern, without and with blank nodes."""

    named: int
    blank: int  # the triples with a blank node


class Answers:
    """Runs graph patterns on the server, and turns their solutions into triples."""

    def __init__(self, client: Client) -> None:
        self._client = client
        self.literals: set[Term] = set()  # all that the server has sent
        self.longest = 0  # the most rows that the server has sent at once

    def count(self, pattern: str) -> Counts:
        totals = f"(COUNT(*) AS ?all) (SUM(IF({HAS_BLANK}, 1, 0)) AS ?blank)"
        solutions = self._select(f"SELECT {totals} {{ {{ SELECT DISTINCT {_COLUMNS} {{ {pattern} }} }} }}")
        with self._understood():
            total = self._total(solutions, pattern)
            blank = int(solutions[0]["blank"]["value"]) if total else 0
        return Counts(total - blank, blank)

    def has_solution(self, pattern: str) -> bool:
        """Return whether the pattern has a solution.

        The query has a row either way, since some servers send no rows when they give up.
        """
        first = f"SELECT (1 AS ?found) {{ {pattern} }} LIMIT 1"
        solutions = self._select(f"SELECT ?found {{ {{ {first} }} UNION {{ BIND(0 AS ?found) }} }}")
        if not solutions:
            raise self._client.error("the server sends no rows for a query that has one; it may have cancelled it")
        with self._understood():
            return any(int(solution["found"]["value"]) for solution in solutions)

    def named(self, pattern: str, expected: int) -> list[Triple]:
        """Fetch the pattern's triples that have no blank node, in pages if need be. There must be `expected` many."""
        query = f"SELECT DISTINCT {_COLUMNS} {{ {pattern} FILTER(!({HAS_BLANK})) }}"
        solutions = self._select(query)
        if 0 < len(solutions) < expected:
            solutions = self._in_pages(query, len(solutions), expected)
        if len(solutions) != expected:
            raise self._client.error(
                f"the server counts {expected} triples for a query but sends {len(solutions)}: "
                "it cuts its answers short and cannot page them, or its data is changing"
            )
        with self._understood():
            return [self._triple(solution, {}) for solution in solutions]

    def predicates_with_blanks(self, pattern: str) -> set[Term] | None:
        """Return the predicates of the pattern's triples with blank nodes, or None if the answer was cut short."""
        query = f"SELECT DISTINCT ?p {{ {pattern} FILTER({HAS_BLANK}) }}"
        expected, solutions = self._counted(query)
        with self._understood():
            return {_node(solution["p"], {}) for solution in solutions} if len(solutions) == expected else None

    def with_blanks(self, pattern: str) -> list[tuple[int, Triple]]:
        """Fetch the pattern's triples, each with its ?route.

        They must come in one answer, as a blank node's label means nothing in the next.
        """
        expected, solutions = self._counted(f"SELECT DISTINCT ?route {_COLUMNS} {{ {pattern} }}")
        with self._understood():
            if expected != len(solutions):
                raise self._client.error(
                    f"{expected} triples with blank nodes matter, but the server sends {len(solutions)} in one answer, "
                    "and blank nodes cannot be matched between answers; raise its cap on rows, choose fewer targets, "
                    "or validate a dump"
                )
            labels: dict[str, Term] = {}
            return [(int(solution["route"]["value"]), self._triple(solution, labels)) for solution in solutions]

    def _counted(self, query: str) -> tuple[int, list[Any]]:
        """Return the server's count of a query's solutions, and the solutions that it sends."""
        counted = self._select(f"SELECT (COUNT(*) AS ?all) {{ {{ {query} }} }}")
        with self._understood():
            return self._total(counted, f"{{ {query} }}"), self._select(query)

    def _total(self, counted: list[Any], pattern: str) -> int:
        """Read a count from its answer, and confirm a 0 with a second query.

        Some servers give no row for a count of nothing, and some give 0 for a count that they cancelled.
        """
        total = int(counted[0]["all"]["value"]) if counted else 0
        if not total and self.has_solution(pattern):
            raise self._client.error(
                "the server counts no triples for a query that has some: it gave up, or its data is changing"
            )
        return total

    def _in_pages(self, query: str, size: int, expected: int) -> list[Any]:
        """Fetch the distinct solutions of a query, `size` at a time.

        If as many come as were counted, none was missed, however the server orders them.
        """
        distinct: dict[str, Any] = {}
        offset = 0
        # Virtuoso limits the offset in a sorted query, but not in a query around it.
        ordered = f"SELECT * {{ {{ {query} ORDER BY ?s ?p ?text }} }}"
        while offset < expected and (page := self._select(f"{ordered} LIMIT {size} OFFSET {offset}")):
            distinct.update((json.dumps(solution, sort_keys=True), solution) for solution in page)
            offset += len(page)
        return list(distinct.values())

    def _select(self, query: str) -> list[Any]:
        solutions = self._client.select(query)
        self.longest = max(self.longest, len(solutions))
        return solutions

    @contextmanager
    def _understood(self) -> Iterator[None]:
        """Report a solution of an unexpected form as an error of the server."""
        try:
            yield
        except (LookupError, TypeError, ValueError, AttributeError):
            raise self._client.error("the answer does not fit the query, or holds a term that is not RDF") from None

    def _triple(self, solution: Any, labels: dict[str, Term]) -> Triple:
        subject, predicate = _node(solution["s"], labels), _node(solution["p"], labels)
        return subject, predicate, self._object(subject, predicate, solution["o"], solution.get("text"), labels)

    def _object(self, subject: Term, predicate: Term, value: Any, text: Any, labels: dict[str, Term]) -> Term:
        if value["type"] == "triple":
            return self._triple_term(value["value"])
        if value["type"] not in ("literal", "typed-literal"):
            return _node(value, labels)
        lexical, language = text["value"], value.get("xml:lang", "")
        datatype = _iri(value["datatype"]) if "datatype" in value else XSD.string
        lexical.encode()  # a lone surrogate is no text
        if direction := value.get("its:dir") or value.get("direction"):  # the second is from a draft of SPARQL 1.2
            language += f"--{direction}"
        if not _LANGUAGE.fullmatch(language):
            raise ValueError
        if datatype in _DURATIONS and _NUMBER.fullmatch(lexical):
            raise self._client.error(
                f"the duration at {subject} {predicate} comes as the number {lexical}, as Virtuoso stores durations; "
                "what it was cannot be told, so validate a dump of the original data"
            )
        self.literals.add(term := literal(lexical, datatype, language))
        return term

    def _triple_term(self, parts: Any) -> Term:
        subject, predicate = _node(parts["subject"], {}), _node(parts["predicate"], {})
        value = self._object(subject, predicate, parts["object"], parts["object"], {})
        if is_blank(subject) or is_blank(value):
            raise self._client.error(
                f"a triple term of {predicate} holds a blank node, which cannot be matched between answers; "
                "validate a dump"
            )
        return triple_term(subject, predicate, value)


def _node(binding: Any, labels: dict[str, Term]) -> Term:
    if binding["type"] == "bnode":
        return labels.setdefault(binding["value"], f"_:e{len(labels) + 1}")
    if binding["type"] != "uri":
        raise ValueError
    return _iri(binding["value"])


def _iri(address: str) -> Term:
    if _NO_IRI.search(address):
        raise ValueError
    address.encode()
    return iri(address)


def is_nameable(node: Term) -> bool:
    """Return whether a query can name the node, and be sure to get just that one."""
    return bool(_NAMEABLE.fullmatch(node))


def triples_of(predicates: Collection[Term] | None) -> str:
    """Return the pattern for all triples of the predicates, or of any predicate if they are None."""
    if predicates is None:
        return "?s ?p ?o ."
    if len(predicates) == 1:
        [predicate] = predicates
        return f"?s {predicate} ?o . BIND({predicate} AS ?p)"
    return f"?s ?p ?o . FILTER(?p IN ({', '.join(sorted(predicates))}))"


def values(variable: str, nodes: Collection[Term]) -> str:
    """Return a VALUES clause that binds the variable to each of the nodes."""
    # Some servers keep "a" and "a"^^xsd:string apart.
    spellings = (f"{node} {node}^^{XSD.string}" if is_literal(node) else node for node in sorted(nodes))
    return f"VALUES {variable} {{ {' '.join(spellings)} }}"


def through_blanks(route: Sequence[Step], anchors: Collection[Term] | None) -> str:
    """Return the pattern for the triples of a route's last step that have a blank node.

    The route starts at the anchors, or anywhere if they are None, and passes through blank nodes only.
    """
    last = ["?o", "?s"] if route[-1].backwards else ["?s", "?o"]
    nodes = [*(f"?n{place}" for place in range(len(route) - 1)), *last]
    parts = [] if anchors is None else [values(nodes[0], anchors)]
    for place, step in enumerate(route[:-1]):
        subject, value = (nodes[place + 1], nodes[place]) if step.backwards else nodes[place : place + 2]
        parts.append(f"{subject} {step.predicate or f'?p{place}'} {value} . FILTER(isBlank({nodes[place + 1]}))")
    predicate = route[-1].predicate
    return " ".join([*parts, triples_of([predicate] if predicate else None), f"FILTER({HAS_BLANK})"])
