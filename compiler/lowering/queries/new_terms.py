"""Rewrites the queries that make new terms, so that there is one term for each solution of a bag.

A rule must make the same term whenever it meets the same solution again, or it could never reach a fixpoint. So the
term is named after the solution. Equal solutions, such as two routes of a path to one end, are numbered first.
Their numbers do not depend on how the query is evaluated, and a new copy leaves the old ones in use.

>>> from magicshapes.compiler.sparql.printer import QueryPrinter
>>> select = TermNaming("rule", "?this").select(parse_query("SELECT ?b { ?s ?p ?o BIND (BNODE() AS ?b) }").select)
>>> QueryPrinter().element(select.pattern.elements[1])
'BIND (named blank("rule 1", ?this, ?s, ?p, ?o) AS ?b)'
"""

from collections.abc import Collection, Container, Iterable, Sequence
from dataclasses import replace
from itertools import count, groupby

from ...rdf.terms import Term, literal
from ...shapes.leaves import Function
from ...sparql.algebra import (
    NAMED_BLANK,
    NAMED_UUID,
    Aggregate,
    Bind,
    Call,
    Element,
    Expression,
    Group,
    InGraph,
    LeftJoin,
    PathPattern,
    Select,
    Union,
    Values,
    Variable,
    is_anonymous,
)
from ...sparql.parser import parse_query
from ...sparql.scope import Part, in_scope, is_volatile, rewritten, walk
from ...support.graphs import reachable

# Numbers the solutions that agree on its arguments. The lowering computes it, in the projection of a subquery.
COPY_NUMBER = "copy number"
# The first parameter of a function that makes something new. It has another value in each call.
CALL = "_:call#"

_MAKERS = ("BNODE", "UUID", "STRUUID")


def with_call_parameters(functions: Sequence[Function]) -> dict[Term, Function]:
    """Index the functions by name, and give the parameter CALL to those that make something new, at any depth."""
    bodies = {function.name: parse_query(function.query).select for function in functions if not function.filter}
    callers: dict[Term, list[Term]] = {}
    for name, body in bodies.items():
        for called in _functions_in(body):
            callers.setdefault(called, []).append(name)
    volatile = reachable((name for name, body in bodies.items() if is_volatile(body)), lambda f: callers.get(f, ()))
    return {
        each.name: replace(each, parameters=(CALL, *each.parameters)) if each.name in volatile else each
        for each in functions
    }


def with_call_arguments(select: Select, functions: Iterable[Function]) -> Select:
    """Pass a new blank node as the parameter CALL, since calls with equal arguments share their result."""
    volatile = {function.name for function in functions if CALL in function.parameters}

    def identified(part: object) -> object:
        if isinstance(part, Call) and part.function in volatile:
            return Call(part.function, (Call("BNODE"), *part.arguments))
        return part

    return rewritten(select, identified) if volatile else select


class TermNaming:
    """Names the new terms of one query after a label, the pre-bound variable and their solutions."""

    def __init__(self, label: str, prebound: Variable) -> None:
        self._label, self._prebound = label, prebound
        self._places = count()

    def select(self, select: Select) -> Select:
        """Rewrite each BNODE, UUID and STRUUID whose term can be part of a solution."""
        if not _makes_terms(select):
            return select
        select = replace(select, pattern=self._group(select.pattern))
        if not _makes_terms(*select.assignments, *(select.keys or ())):
            return select
        if select.keys is None and select.values:
            select = replace(select, pattern=Group((select.pattern, select.values)), values=None)
        solution = _named_variables(select.pattern)
        if _may_repeat(select.pattern):
            numbered = self.numbered(Select(select.pattern, projection=solution), solution)
            select, solution = replace(select, pattern=Group((numbered,))), numbered.projection
        if select.keys is None:
            return replace(select, assignments=self._binds(select.assignments, solution))
        keys = tuple(key if isinstance(key, str) else self._binds([key], solution)[0] for key in select.keys)
        group = [key if isinstance(key, str) else key.variable for key in keys]
        group += select.values.variables if select.values else ()
        return replace(select, keys=keys, assignments=self._binds(select.assignments, group, solution))

    def numbered(self, select: Select, keys: Iterable[Variable]) -> Select:
        """Project one more variable if solutions can agree on the keys, to tell those apart."""
        if select.keys is None and not _may_repeat(select.pattern) and not select.values:
            return select
        number = Bind(Call(COPY_NUMBER, tuple(keys)), f"?#copy{next(self._places)}")
        return Select(Group((select,)), assignments=(number,), projection=(*select.projection, number.variable))

    def _group(self, group: Group) -> Group:
        elements: list[Element] = []
        solution: dict[Variable, None] = {}  # what a BIND gives follows from these
        for are_binds, run in groupby(group.elements, lambda element: isinstance(element, Bind)):
            parts = list(run)
            if not are_binds:
                elements += map(self._element, parts)
                solution |= dict.fromkeys(_named_variables(*parts))
                continue
            if _makes_terms(*parts) and _may_repeat(*elements):
                earlier = Select(Group(tuple(elements)), projection=_named_variables(*elements))
                numbered = self.numbered(earlier, solution)
                elements, solution[numbered.projection[-1]] = [numbered], None
            elements += self._binds((part for part in parts if isinstance(part, Bind)), tuple(solution))
        return replace(group, elements=tuple(elements))

    def _element(self, element: Element) -> Element:
        match element:
            case Group():
                return self._group(element)
            case Union(branches):
                return Union(tuple(map(self._group, branches)))
            case LeftJoin() | InGraph():
                return replace(element, pattern=self._group(element.pattern))
            case Select():
                return self.select(element)
        return element

    def _binds(
        self, binds: Iterable[Bind], solution: Sequence[Variable], ungrouped: Sequence[Variable] = ()
    ) -> tuple[Bind, ...]:
        """Name the terms of some assignments in a row. `ungrouped` identifies the solutions that an aggregate reads."""
        shared = next(self._places)  # BNODE gives one node for one argument in all of these

        def named(expression: Expression, variables: Sequence[Variable]) -> Expression:
            if isinstance(expression, Aggregate) and expression.argument:
                return replace(expression, argument=named(expression.argument, ungrouped))
            if not isinstance(expression, Call):
                return expression
            arguments = tuple(named(argument, variables) for argument in expression.arguments)
            if expression.function not in _MAKERS:
                return Call(expression.function, arguments)
            own = literal(f"{self._label} {shared if arguments else next(self._places)}")
            name = (own, *arguments, self._prebound, *variables)
            if expression.function == "UUID":
                return Call("IRI", (Call("CONCAT", (literal("urn:uuid:"), Call(NAMED_UUID, name))),))
            return Call(NAMED_BLANK if expression.function == "BNODE" else NAMED_UUID, name)

        return tuple(replace(bind, expression=named(bind.expression, solution)) for bind in binds)


def _functions_in(*parts: Part) -> Collection[str]:
    return {part.function for part in walk(*parts) if isinstance(part, Call)}


def _makes_terms(*parts: Part) -> bool:
    return any(function in _MAKERS for function in _functions_in(*parts))


def _named_variables(*elements: Element) -> tuple[Variable, ...]:
    return tuple(name for name in in_scope(*elements) if not is_anonymous(name))


def _may_repeat(*elements: Element) -> bool:
    """Whether the elements may have two solutions that are equal in their named variables."""
    return any(
        isinstance(part, PathPattern | Union | Values | Select | LeftJoin)
        or (isinstance(part, str) and is_anonymous(part))
        for part in walk(*elements)
    )


def calls_any(names: Container[str], select: Select, functions: Iterable[Function]) -> bool:
    """Tell whether the query, or one of the functions that it may call, calls a function with one of these names."""
    bodies = (parse_query(function.query).select for function in functions if not function.filter)
    return any(isinstance(part, Call) and part.function in names for part in walk(select, *bodies))
