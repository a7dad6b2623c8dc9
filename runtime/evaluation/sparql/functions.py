"""The functions that a sealed query calls. None is SPARQL's error."""

from collections.abc import Callable, Mapping
from functools import cmp_to_key, lru_cache, partial
from typing import Any

from pyoxigraph import Literal, NamedNode, QuerySolutions, Store

from ....compiler.rdf.terms import XSD, Term, literal, split_literal
from ....compiler.rdf.values import Number, compare, value_of
from . import numbers
from .matching import matches, replace
from .operators import FUNCTION
from .sealing import SEAL, unseal

_STRING = NamedNode(XSD.string[1:-1])
_SURE_TO_FIT = 18  # characters of a number
_named = lru_cache(maxsize=1024)(NamedNode)


def node_for(term: Term) -> NamedNode:
    return NamedNode(term[1:-1])


def _datatype(term: object) -> NamedNode | None:
    return _named(term.datatype.value.removeprefix(SEAL)) if isinstance(term, Literal) else None


def _open(term: object) -> object:
    if isinstance(term, Literal) and len(term.value) > _SURE_TO_FIT and numbers.is_numeric(_text(term)):
        return _typed(numbers.fitted(_text(term)))
    return _unsealed(term)


def _unsealed(term: object) -> object:
    return Literal(term.value, datatype=_datatype(term)) if isinstance(term, Literal) and not term.language else term


def _text(term: object) -> Term:
    return unseal(str(term))


def _typed(term: Term | None) -> Literal | None:
    if term is None:
        return None
    lexical, datatype, _ = split_literal(term)
    return Literal(lexical, datatype=_named(datatype[1:-1]))


def _compare(left: object, symbol: Literal, right: object) -> Literal | None:
    answer = numbers.compare(_text(left), symbol.value, _text(right))
    return None if answer is None else Literal(answer)


def _calculate(*arguments: Any) -> Literal | None:
    return _typed(
        numbers.calculate(*(each.value if place % 2 else _text(each) for place, each in enumerate(arguments)))
    )


def _seal(term: object) -> object:
    if isinstance(term, Literal) and not term.language and term.datatype != _STRING:
        return Literal(term.value, datatype=_named(SEAL + term.datatype.value))
    return term


def _strdt(lexical: object, datatype: object) -> object:
    if isinstance(lexical, Literal) and lexical.datatype == _STRING and isinstance(datatype, NamedNode):
        return _seal(Literal(lexical.value, datatype=datatype))
    return None


class _Extreme:
    """MIN or MAX. The engine orders what is not all numbers, and the winner keeps its own spelling."""

    def __init__(self, direction: str) -> None:
        self._direction = direction
        self._terms: dict[object, None] = {}

    def accumulate(self, term: object) -> None:
        self._terms[term] = None

    def finish(self) -> object:
        terms = sorted(self._terms, key=str)
        if len(terms) < 2:
            return next(iter(terms), None)
        values = {term: value_of(_text(term)) for term in terms}
        if all(isinstance(value, Number) for value in values.values()):
            by_value = cmp_to_key(lambda one, other: compare(values[one], values[other]) or 0)
            return (min if self._direction == "ASC" else max)(terms, key=by_value)
        positions = " ".join(map(str, range(len(terms))))
        order = f"{self._direction}({FUNCTION.open}(?i)) ?i"
        functions: dict[NamedNode, Callable[..., Any]] = {
            node_for(FUNCTION.open): lambda i: _unsealed(terms[int(i.value)])
        }
        query = f"SELECT ?i {{ VALUES ?i {{ {positions} }} }} ORDER BY {order} LIMIT 1"
        winners = Store().query(query, custom_functions=functions)
        assert isinstance(winners, QuerySolutions)
        return terms[int(next(winners)["i"].value)]


class _Total:
    """SUM or AVG."""

    def __init__(self, averaged: bool, distinct: bool) -> None:
        self._averaged, self._distinct = averaged, distinct
        self._terms: list[Term] = []

    def accumulate(self, term: object) -> None:
        self._terms.append(_text(term))

    def finish(self) -> object:
        terms = list(dict.fromkeys(self._terms)) if self._distinct else self._terms
        steps = [step for term in terms for step in ("+", term)]
        if self._averaged and terms:
            steps += ("/", literal(str(len(terms)), XSD.integer))
        return _seal(_typed(numbers.calculate(literal("0", XSD.integer), *steps)))


FUNCTIONS: dict[NamedNode, Callable[..., Any]] = {
    node_for(FUNCTION.open): _open,
    node_for(FUNCTION.seal): _seal,
    node_for(FUNCTION.datatype): _datatype,
    node_for(FUNCTION.strdt): _strdt,
    node_for(FUNCTION.compare): _compare,
    node_for(FUNCTION.calculate): _calculate,
    node_for(FUNCTION.integer): lambda term: _typed(numbers.cast(_text(term), XSD.integer)),
    node_for(FUNCTION.decimal): lambda term: _typed(numbers.cast(_text(term), XSD.decimal)),
    node_for(FUNCTION.isNumeric): lambda term: Literal(numbers.is_numeric(_text(term))),
    node_for(FUNCTION.regex): matches,
    node_for(FUNCTION.replace): replace,
}
AGGREGATES: dict[NamedNode, Any] = {
    node_for(FUNCTION[f"{name}{suffix}"]): make
    for suffix in ("", "Distinct")
    for name, make in {
        "sum": partial(_Total, averaged=False, distinct=bool(suffix)),
        "avg": partial(_Total, averaged=True, distinct=bool(suffix)),
        "min": partial(_Extreme, "ASC"),
        "max": partial(_Extreme, "DESC"),
    }.items()
}


def guarded(functions: Mapping[NamedNode, Callable[..., Any]], faults: list[Exception]) -> dict[NamedNode, Any]:
    """The functions, noting what they raise: Oxigraph takes an exception for a mere unbound value, and goes on."""

    def call(function: Callable[..., Any], *arguments: object) -> object:
        try:
            return None if faults else function(*arguments)
        except Exception as fault:
            faults.append(fault)
            return None

    return {name: partial(call, function) for name, function in functions.items()}
