"""Lowers the steps that a query computes, for sh:values, sh:defaultValue and sh:nodeByExpression.

A query runs at the nodes where its shape is evaluated. On a cycle of shapes, those depend on its own results, and its
operators cannot be part of a recursion. There it runs at every node that has been read, while the reading still follows
the recursion, and only a failure at a node where the shape is evaluated counts.

>>> plan = plan_of_shacl(":A sh:targetNode :ann; sh:path :p; sh:values :bob; sh:minCount 1 .")
>>> step = plan.walks.step(plan.schema.shapes[ex("A")].value_path)
>>> print_rules(plan.definitions, step.relation)
computed_p(X, Y) :- solved_p(X, Y), not failed_mark(Y).
"""

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping
from functools import cached_property

from ..passes.modify import unguarded
from ..rdf.terms import Term, is_blank, literal, local_name
from ..rules.inputs import Deferred, Filtered, Origin
from ..rules.ir import Clause, X, Y, atom
from ..shapes.dependencies import Dependencies
from ..shapes.leaves import Derivation
from ..shapes.parts import derivation_of, derivations_in
from ..shapes.paths import Computed, predicates
from ..shapes.schema import Schema
from .data import Data
from .definitions import NODE, PAIR, Definitions, clause

_FAILED = ""  # the value in a solution that stands for a failure


class ComputedSteps:
    """Names the relations of the computed steps of a rewritten schema."""

    def __init__(
        self, schema: Schema, data: Data, definitions: Definitions, guards: Callable[[], Mapping[Term, str]]
    ) -> None:
        self._schema, self._data, self._define, self._guards = schema, data, definitions, guards

    def pairs(self, step: Computed) -> str:
        """Name the relation of the step. It is right for the nodes where the step is taken, unless it fails there."""
        query = derivation_of(step)
        solved = self._solved(query, name := _name(step))
        if step.picked:
            rules = [Clause((X, X), (atom(solved, X, step.picked),))]
        else:
            mark = self._define.derive(
                "failed mark", "failed_mark", NODE, lambda: "a failure", lambda: [Clause((_FAILED,))]
            )
            rules = [Clause((X, Y), (atom(solved, X, Y), ~atom(mark, Y)))]
        return self._define.derive(step, f"computed_{name}", PAIR, lambda: query.about, lambda: rules)

    def checked_pairs(self, step: Computed) -> str:
        """Name the same relation, but one whose evaluation stops the run if the step fails where it is taken."""
        query, name = derivation_of(step), _name(step)

        def clauses() -> Iterator[Clause]:
            from ..sparql.functions.library import EVALUATION_FAILURE

            needed = atom(self._needed(query, name), X)
            yield Clause((X, Y), (atom(self.pairs(step), X, Y),))
            yield self._refusing(
                query, EVALUATION_FAILURE, clause((X,), needed, atom(self._solved(query, name), X, _FAILED))
            )
            if self._is_recursive(query):
                cause = "is part of a recursion that leads to a term which is not in the data, at {}"
                yield self._refusing(query, cause, clause((X,), needed, ~atom(self._domain(query, name), X)))

        return self._define.derive((step, "checked"), f"checked_{name}", PAIR, lambda: query.about, clauses)

    def _refusing(self, query: Derivation, cause: str, nodes: Iterator[Clause]) -> Clause:
        """Return a rule that gives no rows, and that stops the run if there are any such nodes."""
        from ..sparql.algebra import REFUSE, Call

        before, after = map(literal, cause.split("{}"))
        message = Call("CONCAT", (before, Call("COALESCE", (Call("STR", ("?node",)), literal("a blank node"))), after))
        scope = self._define.derive((query, cause), "refusable", NODE, lambda: query.about, lambda: nodes)
        source = Filtered(Call(REFUSE, (message,)), scope, _origin(query))
        return Clause((X, X), (atom(self._define.supply(source, "refused", NODE, lambda: query.about), X),))

    def _solved(self, query: Derivation, name: str) -> str:
        """Name the relation that pairs each node of the query's domain with its values."""
        domain = self._domain(query, name)

        def clauses() -> Iterator[Clause]:
            from .queries.entry import Queries

            queries = Queries(self._data, self._define, f"values_{name}", _origin(query), (), query.functions)
            yield queries.values(query, domain)

        body = self._define.derive(query, f"query_{name}", PAIR, lambda: query.about, clauses)
        source = Deferred(body, domain, query, _origin(query), self._data.setting)
        return self._define.supply(source, f"solved_{name}", PAIR, lambda: query.about)

    def _needed(self, query: Derivation, name: str) -> str:
        """Name the relation of the nodes from which the step is taken."""

        def clauses() -> Iterator[Clause]:
            return (Clause((X,), (atom(self._guards()[head], X),)) for head in self._users[query])

        return self._define.derive((query, "needed"), f"needed_{name}", NODE, lambda: query.about, clauses)

    def _domain(self, query: Derivation, name: str) -> str:
        """Name the relation of the nodes at which the query runs."""
        needed = self._needed(query, name)
        if not self._is_recursive(query):
            return needed

        def clauses() -> Iterator[Clause]:
            yield Clause((X,), (atom(self._data.all_nodes(), X),))
            yield from (Clause((term,)) for each in self._users for term in _constants(each))

        # Relevance passes backwards along the steps of a dangerous shape, and only the whole graph shows where to.
        stands_for = needed if self._schema.dangerous.isdisjoint(self._users[query]) else None
        return self._define.derive(
            (query, "domain"), f"domain_{name}", NODE, lambda: query.about, clauses, stands_for=stands_for
        )

    def _is_recursive(self, query: Derivation) -> bool:
        return not self._schema.magic or not self._on_cycles.isdisjoint(self._users[query])

    @cached_property
    def _users(self) -> Mapping[Derivation, list[Term]]:
        """Maps each query to the heads of the rules that take its step."""
        users = defaultdict(list)
        for rule in unguarded(self._schema):
            for query in derivations_in(rule.body):
                users[query].append(rule.head)
        return users

    @cached_property
    def _on_cycles(self) -> set[Term]:
        """The shapes whose guards may depend on their own steps."""
        graph = Dependencies(Schema(tuple(unguarded(self._schema)), (), {}))
        return set(self._schema.dangerous).union(*graph.cyclic_components())


def _name(step: Computed) -> str:
    return local_name(next(predicates(step), "")) or "shape"


def _origin(query: Derivation) -> Origin:
    return Origin(query.label, query.at)


def _constants(query: Derivation) -> Iterator[Term]:
    """Yield the terms in the text of the query and its functions, which it may give as values."""
    from ..sparql.algebra import Values, is_variable
    from ..sparql.parser import parse_query
    from ..sparql.scope import walk

    texts = (query.query, *(function.query for function in query.functions))
    for part in walk(*(parse_query(text).select for text in texts)):
        terms = [cell for row in part.rows for cell in row] if isinstance(part, Values) else [part]
        yield from (
            term for term in terms if isinstance(term, str) and term and not (is_variable(term) or is_blank(term))
        )
