"""Makes a user's query a subquery of ours."""

from collections.abc import Callable, Mapping
from dataclasses import replace

from ...rdf.terms import Term
from ...shapes.leaves import Selected, Sparql
from ...sparql.algebra import Call, Form, Group, Select, Values, Variable, is_anonymous
from ...sparql.parser import parse_query
from ...sparql.printer import QueryPrinter
from ...sparql.scope import mentioned
from ...sparql.wellformed import ungrouped
from ..rdf_text import Inexpressible, portable
from .text import quoted


def embed(leaf: Sparql | Selected, outer: Mapping[str, str], fresh: Callable[[str], str]) -> str:
    """The query as a SELECT. `outer` gives our variables for some of its own; the rest get names that are new.

    An ASK query becomes a SELECT that has a solution if the answer is yes.
    """
    query = parse_query(leaf.query)
    if "shapesGraph" in dict(leaf.bindings):
        raise Inexpressible("a query reads $shapesGraph, which the store does not hold")
    if leaf.functions:
        name = next((function for function in leaf.functions if not function.filter), leaf.functions[0]).name
        raise Inexpressible(f"a query calls the function {name}, which the store does not have")
    used = mentioned(query.select)
    constants = {f"?{name}": portable(value) for name, value in leaf.bindings if f"?{name}" in used}
    names = {f"?{name}": ours for name, ours in outer.items()}
    prebound = (*(names if isinstance(leaf, Sparql) else ()), *constants)
    select = replace(query.select, limit=1) if query.form is Form.ASK and not query.select.is_sliced else query.select
    return _Embedding(names, constants, prebound, fresh).select(select)


class _Embedding(QueryPrinter):
    """Constants are pre-bound as SHACL defines it, by a VALUES table in each group.

    A variable from outside reaches into a SELECT only if that returns it, and past GROUP BY only as a key.
    """

    def __init__(
        self,
        names: dict[Variable, str],
        constants: Mapping[Variable, Term],
        prebound: tuple[Variable, ...],
        fresh: Callable[[str], str],
    ) -> None:
        self._names, self._prebound, self._fresh = names, prebound, fresh
        self._tables = tuple(Values((name,), ((value,),)) for name, value in constants.items())

    def variable(self, name: Variable) -> str:
        if name not in self._names:
            ours = self._fresh("v")
            self._names[name] = f"_:{ours[1:]}" if is_anonymous(name) else ours
        return self._names[name]

    def term(self, term: Term) -> str:
        return quoted(term)

    def group(self, group: Group) -> str:
        return super().group(replace(group, elements=(*self._tables, *group.elements)))

    def select(self, select: Select) -> str:
        if select.keys == () and self._prebound:
            raise Inexpressible("a query has an aggregate without GROUP BY, which cannot be grouped by focus node")
        if loose := ungrouped(select, self._prebound):
            raise Inexpressible(f"a query returns {loose[0]} without grouping by it, which SPARQL forbids")
        keys = select.keys if select.keys is None else tuple(dict.fromkeys((*select.keys, *self._prebound)))
        projection = tuple(dict.fromkeys((*select.projection, *self._prebound)))
        return super().select(replace(select, keys=keys, projection=projection))

    def call(self, call: Call) -> str:
        if call.function == "IRI" and len(call.arguments) > 1:
            raise Inexpressible("a query makes an IRI against its BASE, which a subquery cannot have")
        return super().call(call)
