"""Gives expressions a canonical form, in which order and blank nodes' labels play no part, and compares such forms."""

import re
from collections.abc import Callable
from dataclasses import fields, is_dataclass, replace
from typing import Any

from ..rdf.terms import XSD, Term, is_blank, split_literal
from ..shapes import leaves, paths
from ..shapes.expressions import TOP, All, And, AtLeast, AtMost, Expression, Not, Or, Ref, Top
from ..shapes.leaves import Order
from ..sparql.algebra import QueryError
from ..values.exact import holds, in_order, is_in_range

_DEEPEST = 40  # an implication that lies deeper is left to the prover, to spare Python's stack
_UNORDERED = frozenset(("nodes", "kinds", "ranges", "allowed", "predicates", "among", "iris", "functions", "bindings"))
_OR_EQUAL = {Order.LESS: Order.LESS_OR_EQUAL, Order.GREATER: Order.GREATER_OR_EQUAL}
# The idiom `<>|!<>` means any predicate, wherever the file is that `<>` resolves to.
_ANY_PREDICATE = re.compile(r"\((<[^<>]*>)\|!\(\1\)\)")
_EXACT_NUMBERS = {XSD.integer, XSD.decimal}


class Forms:
    """Numbers the distinct expressions of any schemas. A form is a `Ref`, to such a number or to a named shape."""

    def __init__(self) -> None:
        self._forms: dict[Expression, Ref] = {}
        self._bodies: dict[Expression, Expression] = {}
        self._implied: dict[tuple[Expression, Expression], bool] = {}
        self.top = self._numbered(TOP)

    def of(self, expression: Expression, form_of: Callable[[Term], Ref]) -> Ref:
        """Return the form of an expression, given those of the shapes that it mentions."""
        match expression:
            case Ref(name):
                return form_of(name)
            case And(parts) | Or(parts):
                return self._junction(type(expression), [self.of(part, form_of) for part in parts])
            case Not(body):
                return self._numbered(Not(self.of(body, form_of)))
            case AtLeast() | AtMost() | All():
                path = canonical(paths.push_inverses(expression.path), form_of)
                return self._numbered(replace(expression, path=path, body=self.of(expression.body, form_of)))
        return self._numbered(canonical(expression, form_of))

    def _junction(self, kind: type[And | Or], forms: list[Ref]) -> Ref:
        parts: set[Any] = set()
        for form in forms:
            body = self._bodies.get(form)
            parts.update(body.parts if isinstance(body, kind) else [form])
        ordered: list[Ref] = sorted(parts - {self.top} if kind is And else parts, key=lambda form: form.name)
        if len(ordered) == 1:
            return ordered[0]
        return self.top if kind is And and not ordered else self._numbered(kind(tuple(ordered)))

    def _numbered(self, body: Expression) -> Ref:
        form = self._forms.setdefault(body, Ref(f"#{len(self._forms)}"))
        self._bodies[form] = body
        return form

    def implies(self, first: Expression, second: Expression, depth: int = 0) -> bool:
        """Return true if the text of two forms shows that the second holds wherever the first does.

        No rule cancels negations, so the answer is also right with three values, and for founded proofs.
        """
        if first == second or depth > _DEEPEST:
            return first == second
        if (first, second) not in self._implied:
            self._implied[first, second] = self._follows(first, second, lambda a, b: self.implies(a, b, depth + 1))
        return self._implied[first, second]

    def _follows(self, first: Expression, second: Expression, implies: Callable[[Any, Any], bool]) -> bool:
        one, other = self._bodies.get(first, first), self._bodies.get(second, second)
        match one, other:
            case _, Top() | AtLeast(count=0):
                return True
            case _, And(parts):
                return all(implies(first, part) for part in parts)
            case Or(parts), _:
                return all(implies(part, second) for part in parts)
            case And(parts), _ if any(implies(part, second) for part in parts):
                return True
            case _, Or(parts):
                return any(implies(first, part) for part in parts)
            case Not(body), Not(other_body):
                return implies(other_body, body)
            case AtLeast(count, path, body), AtLeast(other_count, other_path, other_body):
                return count >= other_count and path == other_path and implies(body, other_body)
            case AtMost(count, path, body), AtMost(other_count, other_path, other_body):
                return count <= other_count and path == other_path and implies(other_body, body)
            case All(path, body), All(other_path, other_body) if path == other_path:
                return implies(body, other_body)
            case _, All(_, body):
                return implies(self.top, body)
        return _leaf_implies(one, other)


def _leaf_implies(first: Expression, second: Expression) -> bool:
    match first, second:
        case (leaves.OneOf(few), leaves.OneOf(many)) | (leaves.Closed(few), leaves.Closed(many)):
            return set(few) <= set(many)
        case leaves.OneOf(nodes), test if isinstance(test, leaves.TermTest):
            return all(not is_blank(node) and holds(test, node) for node in nodes)
        case leaves.NodeKind(kinds), leaves.NodeKind(other_kinds):
            return set(kinds) <= set(other_kinds)
        case leaves.Datatype() | leaves.LanguageIn() | leaves.Compare(), leaves.NodeKind(kinds):
            return leaves.Kind.LITERAL in kinds
        case leaves.MinLength(length), leaves.MinLength(other_length):
            return length >= other_length
        case leaves.MaxLength(length), leaves.MaxLength(other_length):
            return length <= other_length
        case leaves.LanguageIn(ranges), leaves.LanguageIn(wider):
            return all(any(is_in_range(each.lower(), other) for other in wider) for each in ranges)
        case leaves.Ordered(left, order, right), leaves.Ordered():
            return second == leaves.Ordered(left, _OR_EQUAL.get(order, order), right)
        case leaves.Compare(order, bound), leaves.Compare(other_order, other_bound):
            # Between other datatypes, rounding can make a comparison intransitive.
            datatypes, lenient = {split_literal(each).datatype for each in (bound, other_bound)}, _OR_EQUAL.get(order)
            is_alike = other_order in (order, lenient) and (len(datatypes) == 1 or datatypes == _EXACT_NUMBERS)
            return is_alike and in_order(bound, lenient or order, other_bound)
    return False


def canonical(value: Any, form_of: Callable[[Term], Ref]) -> Any:
    """Return a leaf or a path with its sets sorted and its queries reprinted. It is only fit to be compared."""
    if isinstance(value, leaves.FilterShape):
        return form_of(value.shape)
    if isinstance(value, tuple):
        return tuple(canonical(each, form_of) for each in value)
    if not is_dataclass(value) or isinstance(value, type):
        return "_:" if isinstance(value, str) and value.startswith("_:") else value
    own = {each.name: getattr(value, each.name) for each in fields(value) if each.compare}
    if isinstance(value, leaves.Pattern):  # its text is no term
        return value
    parts = {name: canonical(part, form_of) for name, part in own.items()}
    for name in parts if isinstance(value, paths.Alternative) else _UNORDERED.intersection(parts):
        parts[name] = tuple(sorted(set(parts[name]), key=repr))
    if isinstance(query := own.get("query"), str) and query:
        parts["query"] = _reprinted(query)
    if isinstance(value, leaves.Sparql):  # a query that reads the shapes graph may change with any of its triples
        parts |= {"messages": (), "annotations": (), "query": (parts["query"], frozenset(value.shapes_graph))}
    return replace(value, **parts)


def _reprinted(query: str) -> str:
    from ..sparql.parser import parse_query  # most shapes have no query, and need not wait for its parser
    from ..sparql.printer import QueryPrinter

    try:
        return _ANY_PREDICATE.sub("(ANY)", QueryPrinter().query(parse_query(query)))
    except QueryError:
        return query
