"""Applies the operators on solutions in Python, which defines their meaning. A database may use SQL where it agrees."""

import re
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from functools import lru_cache, partial
from itertools import islice
from operator import itemgetter
from typing import TypeAlias, TypeVar, assert_never

from ..rdf.terms import TRUE, XSD, Term, is_iri, is_literal, literal, split_literal
from ..shapes.leaves import Sparql
from ..shapes.paths import SELF
from ..sparql.algebra import UNBOUND, Expression, QueryError
from ..sparql.functions.evaluation import Evaluators
from ..sparql.scope import is_volatile, mentioned
from .inputs import Computed, Filtered, Grouped, Operator, Ranked, Results, result_detail

_Row: TypeAlias = tuple[str, ...]
_T = TypeVar("_T")

_MOST_REMEMBERED = 1 << 16
_TRUE_VALUES = (TRUE, literal("1", XSD.boolean))
_PLACEHOLDER = r"\{[?$](\w+)\}"


def apply(operator: Operator, columns: Sequence[str], rows: Iterable[_Row], now: Term) -> Iterable[_Row]:
    """Return the operator's distinct rows, given the distinct rows of a scope with these columns."""
    match operator:
        case Filtered(condition):
            return filter(_remembering([condition], columns, lambda read: Evaluators(read, now).test(condition)), rows)
        case Computed(_, expressions):
            values = _remembering(expressions, columns, partial(_computing, operator, now))
            return (row + values(row) for row in rows)
        case Grouped():
            return _grouped(operator, columns, rows, Evaluators(columns, now))
        case Ranked():
            return _ranked(operator, columns, rows, Evaluators(columns, now))
        case Results(test, variables):
            found = Counter(_result(test, dict(zip(variables, row, strict=False))) for row in rows)
            return ((*result[:3], result_detail(result[3], n)) for result, count in found.items() for n in range(count))
        case _:
            assert_never(operator)


def arguments(expressions: Sequence[Expression], columns: Sequence[str]) -> list[str]:
    """List the columns that the values of the expressions depend on. A random expression depends on all."""
    if is_volatile(*expressions):
        return list(columns)
    read = mentioned(*expressions)
    return [column for column in columns if f"?{column}" in read]


def _remembering(
    expressions: Sequence[Expression],
    columns: Sequence[str],
    compile_for: Callable[[Sequence[str]], Callable[[_Row], _T]],
) -> Callable[[_Row], _T]:
    """Return a function of a row. If it reads only some columns, it remembers its answers, as their values recur."""
    if len(read := arguments(expressions, columns)) == len(columns):
        return compile_for(columns)
    function, pick = lru_cache(_MOST_REMEMBERED)(compile_for(read)), _picker(columns, read)
    return lambda row: function(pick(row))


def _computing(operator: Computed, now: Term, columns: Sequence[str]) -> Callable[[_Row], _Row]:
    """Return a function that gives the operator's new values for a row with these columns."""
    evaluators = Evaluators([*columns, *operator.names], now, width=len(columns))
    functions = [evaluators.term(expression) for expression in operator.expressions]

    def values(row: _Row) -> _Row:
        for function in functions:
            row += (function(row),)
        return row[len(columns) :]

    return values


def _picker(columns: Sequence[str], picked: Sequence[str]) -> Callable[[_Row], _Row]:
    places = [columns.index(column) for column in picked]
    if len(places) > 1:
        return itemgetter(*places)
    return itemgetter(slice(places[0], places[0] + 1) if places else slice(0))


def _partitions(columns: Sequence[str], keys: Sequence[str], rows: Iterable[_Row]) -> Mapping[_Row, list[_Row]]:
    key, partitions = _picker(columns, keys), defaultdict(list)
    for row in rows:
        partitions[key(row)].append(row)
    return partitions


def _grouped(operator: Grouped, columns: Sequence[str], rows: Iterable[_Row], evaluators: Evaluators) -> Iterator[_Row]:
    from ..sparql.functions.evaluation import aggregated

    values = [evaluators.term(TRUE if each.argument is None else each.argument) for each in operator.aggregates]
    place = _picker(columns, [operator.rank] if operator.rank else [])
    for key, group in _partitions(columns, operator.keys, rows).items():
        # In the order of a subquery if there is one, and else in one that every run has.
        found = ([term for _, term in sorted((place(row), value(row)) for row in group)] for value in values)
        yield *key, *map(aggregated, operator.aggregates, found)


def _ranked(operator: Ranked, columns: Sequence[str], rows: Iterable[_Row], evaluators: Evaluators) -> Iterator[_Row]:
    from ..sparql.functions.comparisons import sort_key

    def order_by(value: Callable[[_Row], Term], row: _Row) -> tuple[object, ...]:
        return sort_key(value(row))

    kept = _picker(columns, operator.kept)
    order = [(partial(order_by, evaluators.term(key.expression)), key.descending) for key in operator.order]
    end = None if operator.limit is None else min(operator.offset + operator.limit, 2**62)
    for key, partition in _partitions(columns, operator.keys, rows).items():
        partition.sort()  # so that ties fall alike in every run
        for value, descending in reversed(order):
            partition.sort(key=value, reverse=descending)
        sequence = dict.fromkeys(map(kept, partition)) if operator.distinct else map(kept, partition)
        for place, row in enumerate(islice(sequence, min(operator.offset, 2**62), end)):
            yield *key, *row, literal(f"{place:012}")


def _result(test: Sparql, row: Mapping[str, Term]) -> tuple[Term, Term, Term, tuple[Term | tuple[Term, Term], ...]]:
    """Return the focus node, value, path, messages and annotations of the result that a solution stands for."""
    solution = {name: term for name, term in row.items() if term != UNBOUND}
    focus = solution["this"]
    if solution.get("failure") in _TRUE_VALUES:
        raise QueryError(f"reports a failure at {focus}")
    value, path = solution.get("value", focus if test.path == SELF else ""), solution.get("path", "")
    if message := solution.get("message"):
        messages = [message if is_literal(message) else literal(_text(message))]
    else:
        messages = [_filled(template, solution) for template in test.messages]
    annotations = dict.fromkeys(
        (each.predicate, term)
        for each in test.annotations
        for term in ([solution[each.variable]] if each.variable in solution else each.defaults)
    )
    return focus, value, path if is_iri(path) else "", (*messages, *annotations)


def _filled(template: Term, solution: Mapping[str, Term]) -> Term:
    text, datatype, language = split_literal(template)
    filled = re.sub(_PLACEHOLDER, lambda found: _text(solution[found[1]]) if found[1] in solution else found[0], text)
    return literal(filled, datatype, language)


def _text(term: Term) -> str:
    return split_literal(term).lexical if is_literal(term) else term[1:-1] if is_iri(term) else term
