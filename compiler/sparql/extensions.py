"""Rewrites what Jena adds to SPARQL into the standard algebra, so that no later step has to know it.

`?list list:member ?x` becomes `?list rdf:rest*/rdf:first ?x`, and a HAVING that reads a variable of its SELECT becomes
a filter around a subquery.
"""

from collections import Counter
from collections.abc import Iterator
from dataclasses import fields, is_dataclass, replace
from itertools import count
from typing import Any

from ..rdf.terms import RDF, TRUE, Namespace, Term, iri, numeral
from ..shapes.paths import Inverse, Predicate, Sequence, ZeroOrMore, push_inverses
from .algebra import (
    Aggregate,
    Bind,
    Call,
    Element,
    Exists,
    Expression,
    Group,
    Node,
    PathPattern,
    QueryError,
    Select,
    TriplePattern,
    Union,
    Values,
    Variable,
    is_anonymous,
    is_variable,
)
from .scope import in_scope, mentioned, operands, walk

HAS_SHAPE = iri("http://topbraid.org/tosh#hasShape")

# The functions that only the queries made from node expressions call.
INTERNAL = Namespace("urn:magicshapes:expression:")
POSITION = INTERNAL["position"]  # of the solution in the list that the BIND before it has called
FAIL = INTERNAL["fail"]  # stops the run, and names its argument as the focus node
SAME_VALUE = INTERNAL["same-value"]

_JENA_BASES = ("http://jena.apache.org/ARQ/", "http://jena.hpl.hp.com/ARQ/")  # today's, and the one before 2015


def in_jena(name: str) -> tuple[Term, ...]:
    """Give the IRIs of a name such as "list#member", in both of Jena's namespaces."""
    return tuple(iri(base + name) for base in _JENA_BASES)


_MEMBER, _INDEX, _LENGTH = (
    in_jena(f"list#{name}") + in_jena(f"property#list{name.title()}") for name in ("member", "index", "length")
)
_PROPERTY_FUNCTIONS = tuple(name[:-1] for name in (*in_jena("list#"), *in_jena("property#")))
_KEYWORDS = {name: own.upper() for own in ("now", "uuid", "struuid") for name in in_jena(f"function#{own}")}
_TAILS = ZeroOrMore(Predicate(RDF.rest))
_MEMBERS = Sequence((_TAILS, Predicate(RDF.first)))


def standardized(select: Select) -> Select:
    """Give the query in standard SPARQL, with each HAVING under a grouping. Raise QueryError if it has no such form."""
    if not any(map(_may_change, walk(select))):
        return select
    rewritten: Select = _Rewriter(select).rewritten(select)
    return rewritten


def aliases_read(select: Select, condition: Expression) -> list[Variable]:
    """List the variables that SELECT assigns and that a condition of its HAVING reads, outside any aggregate."""
    read = mentioned(*(part for part in operands(condition) if isinstance(part, str | Exists)))
    return [bind.variable for bind in select.assignments if bind.variable in read]


def aliases_grouped_by(select: Select) -> list[Variable]:
    """List the variables that GROUP BY names although only SELECT assigns them."""
    return [bind.variable for bind in select.assignments if bind.variable in (select.keys or ())]


def _may_change(part: object) -> bool:
    match part:
        case Select():
            return bool(part.having or aliases_grouped_by(part))
        case Call():
            return part.function in _KEYWORDS
        case TriplePattern():
            return part.predicate.startswith(_PROPERTY_FUNCTIONS)
    return isinstance(part, PathPattern)


class _Rewriter:
    def __init__(self, select: Select) -> None:
        taken = mentioned(select)
        self._names = (name for number in count(1) if (name := f"?_{number}") not in taken)
        self._bindings = Counter(name for part in walk(select) for name in _bound_by(part))

    def rewritten(self, part: Any) -> Any:
        """Rewrite any part of the algebra, from the inside out."""
        if isinstance(part, tuple):
            return tuple(map(self.rewritten, part))
        if not is_dataclass(part) or isinstance(part, type):
            return part
        part = replace(part, **{field.name: self.rewritten(getattr(part, field.name)) for field in fields(part)})
        match part:
            case Select():
                return self._with_having_placed(_without_alias_keys(part))
            case Group():
                return self._with_lists_walked(part)
            case Call(name, ()) if name in _KEYWORDS:
                return Call(_KEYWORDS[name])
            case Inverse():
                return push_inverses(part)
            case Predicate(predicate) if predicate in _MEMBER:
                return _MEMBERS
            case Predicate(predicate) if predicate.startswith(_PROPERTY_FUNCTIONS):
                raise QueryError(f"uses Jena's property function {predicate} in a path, which is not supported")
        return part

    def _with_having_placed(self, select: Select) -> Select:
        late = [condition for condition in select.having if aliases_read(select, condition)]
        select = replace(select, having=tuple(condition for condition in select.having if condition not in late))
        if select.keys is None:
            pattern = replace(select.pattern, filters=(*select.pattern.filters, *select.having))
            select = replace(select, pattern=pattern, having=())
        if not late:
            return select
        keys = (key if isinstance(key, str) else key.variable for key in select.keys or ())
        visible = {*select.projection, *keys, *(in_scope(select.pattern) if select.keys is None else ())}
        visible.update(select.values.variables if select.values else ())
        binds: list[Bind] = []

        def lifted(expression: Expression) -> Expression:
            """Give the expression for the outer query. The subquery passes out what only it can work out."""
            if isinstance(expression, Call):
                return Call(expression.function, tuple(map(lifted, expression.arguments)))
            if isinstance(expression, Aggregate) or (is_variable(expression) and expression not in visible):
                binds.append(Bind(expression, next(self._names)))
                return binds[-1].variable
            return expression

        filters = tuple(map(lifted, late))
        order = tuple(replace(key, expression=lifted(key.expression)) for key in select.order)
        read = (name for name in mentioned(*filters, *(key.expression for key in order)) if name in visible)
        projection = tuple(dict.fromkeys((*select.projection, *read, *(bind.variable for bind in binds))))
        assignments = (*select.assignments, *binds)
        inner = Select(select.pattern, select.keys, select.having, select.values, assignments, (), projection)
        pattern = Group((inner,), filters)
        return replace(select, pattern=pattern, keys=None, having=(), values=None, assignments=(), order=order)

    def _with_lists_walked(self, group: Group) -> Group:
        calls = [each for each in group.elements if isinstance(each, TriplePattern) and _may_change(each)]
        elements, filters = list(group.elements), list(group.filters)
        for call in calls:
            arguments = _take_arguments(call, elements) if call.predicate in _INDEX else (call.value,)
            walked = list(self._list_function(call, arguments))
            if isinstance(start := call.subject, str) and self._bindings[start] == 1:
                # Nothing else in the query says which list is meant. Jena then takes whole lists, and not their tails.
                is_whole = Call("!", (Exists(Group((TriplePattern(next(self._names), RDF.rest, start),))),))
                if is_anonymous(start):
                    filters.append(is_whole)
                else:
                    walked.insert(0, Bind(Call("BOUND", (start,)), is_prebound := next(self._names)))
                    filters.append(Call("||", (is_prebound, is_whole)))
            place = elements.index(call)
            elements[place : place + 1] = walked
        return Group(tuple(elements), tuple(filters))

    def _list_function(self, call: TriplePattern, arguments: tuple[Node, ...]) -> Iterator[Element]:
        if call.predicate in _MEMBER:
            yield PathPattern(call.subject, _MEMBERS, call.value)
            return
        if call.predicate not in (*_INDEX, *_LENGTH):
            raise QueryError(f"uses Jena's property function {call.predicate}, which is not supported")
        if not isinstance(call.subject, str) or not isinstance(arguments[0], str):
            raise QueryError(f"gives {call.predicate} a triple term for a list or a number")
        start, number = (node if is_variable(node) else next(self._names) for node in (call.subject, arguments[0]))
        for name, node in (start, call.subject), (number, arguments[0]):
            if name != node:
                yield Values((name,), ((node,),))
        cell, later = next(self._names), next(self._names)
        to_cell, cells = PathPattern(start, _TAILS, cell), Aggregate("COUNT", None)
        if call.predicate in _LENGTH:
            pattern = Group((to_cell, TriplePattern(cell, RDF.rest, later)))
            counted = Select(pattern, (start,), assignments=(Bind(cells, number),), projection=(start, number))
            yield Union((Group((counted,)), Group((Values((start, number), ((RDF.nil, numeral("0")),)),))))
        else:
            pattern = Group((to_cell, PathPattern(cell, _TAILS, later)))
            index = Bind(Call("-", (cells, numeral("1"))), number)
            yield Select(pattern, (start, later), assignments=(index,), projection=(start, later, number))
            yield TriplePattern(later, RDF.first, arguments[1])


def _bound_by(part: object) -> tuple[Variable, ...]:
    if isinstance(part, Bind):
        return (part.variable,)
    return tuple(mentioned(part)) if isinstance(part, TriplePattern | PathPattern | Values) else ()


def _take_arguments(call: TriplePattern, elements: list[Element]) -> tuple[Node, ...]:
    """Remove the triples of `( index member )` from the elements, and give those two."""
    links = {(each.subject, each.predicate): each for each in elements if isinstance(each, TriplePattern)}
    arguments, cell = [], call.value
    while (first := links.pop((cell, RDF.first), None)) and (rest := links.pop((cell, RDF.rest), None)):
        elements.remove(first)
        elements.remove(rest)
        arguments.append(first.value)
        cell = rest.value
    if len(arguments) != 2 or cell != RDF.nil:
        raise QueryError(f"must give {call.predicate} a list of two, as in `( ?index ?member )`")
    return tuple(arguments)


def _without_alias_keys(select: Select) -> Select:
    """Drop the keys that are unbound in every row. A constant stands in for the last, so that no rows are no group."""
    if not (aliases := aliases_grouped_by(select)):
        return select
    keys = tuple(key for key in select.keys or () if key not in aliases)
    return replace(select, keys=keys or (Bind(TRUE, "?_:-key"),))
