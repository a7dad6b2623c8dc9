"""Writes the rules of a survey, for a graph that is too large for Python to walk.

They find the focus nodes that fail each everyday constraint, straight from shapes that have been through no pass. They
decide no result: a constraint that fails somewhere, or that has no rules here, is compiled in the ordinary way.

>>> suspects = Suspects(schema_of("A :- B AND C; B :- MAX 1 p ADom; C :- SOME q* ADom; A(ann)?"))
>>> print_rules(suspects.definitions, suspects.relation())
suspect("0", X) :- focus(X), #count { Y : edge_p(X, Y) } >= 2.
>>> [(check.route[-1], check.is_tested) for check in suspects.checks] == [(ex("B"), True), (ex("C"), False)]
True
"""

from collections import defaultdict
from collections.abc import Callable, Iterable
from typing import NamedTuple, TypeAlias

from ..passes.specialize import rules_by_head
from ..rdf.terms import Term
from ..rules.inputs import Failing
from ..rules.ir import ANY, Atom, Clause, Count, Literal, Var, X, Y, Z, atom
from ..shapes.expressions import All, And, AtLeast, AtMost, Expression, Not, Or, Quantifier, Ref, Top
from ..shapes.leaves import Closed, InstanceOf, ObjectsOf, OneOf, SubjectsOf, TermTest
from ..shapes.paths import Inverse, Predicate
from ..shapes.schema import Schema, Target
from .definitions import NODE, Definitions
from .plan import ShapeData

_Body: TypeAlias = tuple[Literal, ...]  # of a rule for some nodes `X` of a guard

_LISTABLE = (InstanceOf, OneOf, SubjectsOf, ObjectsOf)
_DEEPEST, _MOST_VISITED = 16, 200  # of the rules below one constraint
_LONGEST_ROUTE = 5  # enough for sh:node, sh:property and a constraint
_ONLY_X = (X,)


class Check(NamedTuple):
    """One constraint at the focus nodes of one shape."""

    route: tuple[Term, ...]  # the conjunctions that lead to it from the targeted shape, and then its own rule
    is_tested: bool


class _Unusual(Exception):
    """The constraint is left to the ordinary rules."""


class Suspects:
    """Names the relations of a survey."""

    def __init__(self, schema: Schema) -> None:
        self.definitions = Definitions()
        self.data = ShapeData(schema, self.definitions)
        self.checks: list[Check] = []
        self.focus_nodes: dict[Term, str | None] = {}  # of each targeted shape; None if that is left to the rules
        self._rules, self._defective = rules_by_head(schema), {defect.rule for defect in schema.defects}
        self._clauses: list[Clause] = []
        self._guards: dict[str, None] = {}
        self._visited = 0
        targets: dict[Term, list[Target]] = defaultdict(list)
        for target in schema.targets:
            targets[target.shape].append(target)
        for shape, own in targets.items():
            if all(type(each.nodes) in _LISTABLE and not each.among and not each.where for each in own):
                guard = self.focus_nodes[shape] = self.data.union([each.nodes for each in own], "focus", str)
                self._guards[guard] = None
                self._add_checks((shape,), atom(guard, X))
            else:
                self.focus_nodes[shape] = None

    def relation(self) -> str:
        """Name the relation that pairs the place of each check with the focus nodes that fail it."""
        return self.definitions.derive("suspects", "suspect", ("place", "node"), str, lambda: self._clauses)

    def relevant(self) -> str:
        """Name the relation of the nodes at which the tested constraints have a rule evaluated."""
        return self._derived("relevant", "relevant", lambda: [(atom(guard, X),) for guard in self._guards])

    def _add_checks(self, route: tuple[Term, ...], guard: Atom) -> None:
        body, self._visited = self._rules[route[-1]].body, 0
        is_sound = route[-1] not in self._defective
        parts = body.parts if type(body) is And else (body,)
        names = [part.name for part in parts if type(part) is Ref]
        if is_sound and len(route) < _LONGEST_ROUTE and len(names) == len(parts):
            for name in names:
                self._add_checks((*route, name), guard)
            return
        try:
            bodies = self._failures(body, guard, len(route)) if is_sound else None
        except _Unusual:
            bodies = None
        head = (str(len(self.checks)), X)
        self._clauses += [Clause(head, each) for each in bodies or ()]
        self.checks.append(Check(route, bodies is not None))

    def _failures(self, expression: Expression, guard: Atom, depth: int) -> list[_Body]:
        """Return the bodies of rules for the nodes of the guard where the expression is false."""
        match expression:
            case All() | AtMost() | AtLeast():
                return self._quantified(expression, guard, depth)
            case Top():
                return []
            case Ref(name):
                return self._failures(self._body_of(name, depth), guard, depth + 1)
            case And(parts):
                return [body for part in parts for body in self._failures(part, guard, depth)]
            case Or(parts) if Top not in map(type, parts):  # beside that, a constraint has results though it holds
                return [(guard, *(self._fails(part, guard, X, depth) for part in parts))]
            case Closed(allowed, ()):
                listed = self.data.union([OneOf(allowed)], "allowed", str)
                return [(guard, atom(self.data.triples(), X, Z, ANY), ~atom(listed, Z))]
            case Not() | InstanceOf() | OneOf():
                return [(guard, self._fails(expression, guard, X, depth))]
        if isinstance(expression, TermTest):
            return [(self._fails(expression, guard, X, depth),)]
        raise _Unusual

    def _body_of(self, name: Term, depth: int) -> Expression:
        self._visited += 1
        if depth > _DEEPEST or self._visited > _MOST_VISITED or name in self._defective:  # a cycle ends here too
            raise _Unusual
        return self._rules[name].body

    def _fails(self, expression: Expression, guard: Atom, node: Var, depth: int) -> Atom:
        """Return an atom that holds for a node of the guard if the expression is false there."""
        if isinstance(expression, TermTest):
            return atom(self.definitions.supply(Failing(expression, guard.relation), "failing", NODE, str), node)
        if type(expression) is InstanceOf or type(expression) is OneOf:
            test = self.data.contains(expression).at(node)
            assert isinstance(test, Atom)
            return ~test
        match expression:
            case Ref(name):
                return self._fails(self._body_of(name, depth), guard, node, depth + 1)
            case And([only]):
                return self._fails(only, guard, node, depth)
            case Not(body):
                return ~self._fails(body, guard, node, depth)
            case OneOf():  # of a kind whose nodes come later
                raise _Unusual
        bodies = self._failures(expression, guard, depth)
        return atom(self._derived(tuple(bodies), "fails", lambda: bodies), node)

    def _quantified(self, quantifier: Quantifier, guard: Atom, depth: int) -> list[_Body]:
        match quantifier.path:
            case Predicate(iri):
                edge = Atom(self.data.edges(iri), (X, Y))
            case Inverse(Predicate(iri)):
                edge = Atom(self.data.edges(iri), (Y, X))
            case _:
                raise _Unusual
        body, fails = quantifier.body, None
        if type(body) is not Top:
            key, back = (guard.relation, edge.relation, edge.arguments), (Clause((Y,), (guard, edge)),)
            values = self.definitions.derive(key, "values", NODE, str, lambda: back)
            fails = self._fails(body, Atom(values, _ONLY_X), Y, depth)
            while type(body) is Not:
                body = body.body
            if isinstance(body, Ref | And | Or | Quantifier):  # these are rules of their own in a plan
                self._guards[values] = None
        if isinstance(quantifier, All):
            return [(guard, edge, fails)] if fails else []
        if isinstance(quantifier, AtMost):
            return [(guard, Count(Y, edge, fails and ~fails, quantifier.count + 1))]
        if not quantifier.count:
            raise _Unusual
        if quantifier.count == 1 and not fails:
            return [(guard, Atom(edge.relation, (X, ANY) if edge.arguments[0] == X else (ANY, X), True))]
        enough = (guard, Count(Y, edge, fails and ~fails, quantifier.count))
        return [(guard, ~atom(self._derived(enough, "enough", lambda: [enough]), X))]

    def _derived(self, key: object, hint: str, bodies: Callable[[], Iterable[_Body]]) -> str:
        return self.definitions.derive((hint, key), hint, NODE, str, lambda: (Clause(_ONLY_X, b) for b in bodies()))
