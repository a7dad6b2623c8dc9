"""Prints the shape IR in the abstract syntax, one line for each thing. Paths are printed as in SPARQL."""

import re
from collections.abc import Callable, Container, Iterable
from dataclasses import fields
from typing import assert_never

from ..rdf.prefixes import Prefixes
from ..rdf.terms import XSD, Term, is_blank, literal
from ..support.records import record
from . import leaves, paths
from .expressions import All, And, AtLeast, AtMost, Expression, Not, Or, Ref, Top
from .schema import Rule, Target

_NUMBER = re.compile(rf'"([+-]?[0-9]+)"\^\^{XSD.integer}|"([+-]?[0-9]*\.[0-9]+)"\^\^{XSD.decimal}')
_REPEAT_MARKS = {paths.ZeroOrMore: "*", paths.OneOrMore: "+", paths.ZeroOrOne: "?"}

# How tightly each form of path binds.
_ALTERNATIVE, _SEQUENCE, _INVERSE, _REPEAT, _PRIMARY = range(5)


def show(expression: Expression, prefixes: Prefixes) -> str:
    """Return the expression in the abstract syntax."""
    return Printer(prefixes.shorten).expression(expression)


def show_path(path: paths.Path, prefixes: Prefixes) -> str:
    """Return the path in the abstract syntax."""
    return Printer(prefixes.shorten).path(path)


def sparql_path(path: paths.Path, show_iri: Callable[[Term], str] = str) -> str:
    """Return the path in SPARQL, with brackets enough to stand wherever a predicate may."""
    return Printer(show_iri, encloses=True).path(path)


def describe(leaf: leaves.Leaf) -> str:
    """Return the leaf's class and fields as text, for code that has no case of its own for the leaf.

    >>> describe(leaves.Pattern("^a", "i")), describe(leaves.Closed((ex("p"),)))
    ('Pattern("^a", "i")', 'Closed((<http://example.org/p>), ())')
    """
    return Printer(str).describe(leaf)


def has_syntax(leaf: leaves.Leaf) -> bool:
    """Return true if the abstract syntax has a form for the leaf, so that its printed text can be read back."""
    return Printer(str).expression(leaf) != describe(leaf)


@record
class Printer:
    """Writes rules, targets, expressions and paths, with terms as `shorten` gives them."""

    shorten: Callable[[Term], str]
    shapes: Container[Term] = frozenset()  # as nodes, these are written `IN(x)`: alone, `x` would mean the shape
    complete: bool = False  # whether to spell out what is too long for a comment, such as the graph that a query reads
    encloses: bool = False  # whether to bracket the parts of a path even where precedence does not ask for it
    encloses_repeated: bool = False  # whether to add brackets around all that a `*`, `+` or `?` applies to

    def rule(self, rule: Rule) -> str:
        return f"{self._term(rule.head)} :- {self.expression(rule.body)};"

    def target(self, target: Target) -> str:
        match target.nodes, target.among, target.where:
            case leaves.OneOf((node,)), None, None:
                nodes = self._term(node)
            case _:
                nodes = " AND ".join(self._node_set(part) for part in (target.nodes, target.among) if part)
        where = f" AND {self._term(target.where)}" if target.where else ""
        return f"{self._term(target.shape)}({nodes}{where})"

    def expression(self, expression: Expression) -> str:
        match expression:
            case Top():
                return "ADom"
            case Ref(name):
                return self._term(name)
            case Not(body):
                return f"NOT {self._operand(body)}"
            case And(parts) | Or(parts) if len(parts) < 2:
                return _call("AND" if isinstance(expression, And) else "OR", map(self.expression, parts))
            case And(parts):
                return " AND ".join(map(self._operand, parts))
            case Or(parts):
                return " OR ".join(map(self._operand, parts))
            case AtLeast(count, path, body):
                return self._quantified("SOME" if count == 1 else f"MIN {count}", path, body)
            case AtMost(count, path, body):
                return self._quantified(f"MAX {count}", path, body)
            case All(path, body):
                return self._quantified("ALL", path, body)
            case leaves.OneOf((node,)) if node not in self.shapes and not is_blank(node):
                return self._term(node)
        if isinstance(expression, leaves.TermTest):
            return self._term_test(expression)
        if isinstance(expression, leaves.GraphTest):
            return self._graph_test(expression)
        assert isinstance(expression, leaves.NodeSet)
        return self._node_set(expression)

    def path(self, path: paths.Path, context: int = _ALTERNATIVE) -> str:
        """Return the path as text, in parentheses if it binds more loosely than its context."""
        match path:
            case paths.Predicate(iri):
                return self._term(iri)
            case paths.NegatedSet(iris):
                return f"!({'|'.join(map(self._term, iris))})"
            case paths.Inverse(paths.NegatedSet(iris)) if iris:
                return f"!({'|'.join(f'^{self._term(iri)}' for iri in iris)})"
            case paths.TripleTerms(iri):
                return f"%TRIPLETERMS({self._term(iri)})"
            case paths.Computed(shown, leaves.Derivation() as query, picked) if self.complete:
                body = literal(query.query) + "".join(map(self._function, query.functions))
                return _call("%COMPUTED", (self._term(picked) if picked else self.path(shown), body))
            case paths.Computed(shown):
                return self.path(shown, context)
            case paths.Sequence(()):
                return "SELF"
            case paths.Alternative(()):
                return "NOWHERE"
            case paths.Sequence((only,)) | paths.Alternative((only,)):
                return self.path(only, context)
            case paths.Alternative(parts):
                binding, text = _ALTERNATIVE, "|".join([self.path(part, _SEQUENCE) for part in parts])
            case paths.Sequence(parts):
                binding, text = _SEQUENCE, "/".join([self.path(part, _INVERSE) for part in parts])
            case paths.Inverse(inner):
                binding, text = _INVERSE, f"^{self.path(inner, _PRIMARY if self.encloses else _REPEAT)}"
            case paths.ZeroOrMore(inner) | paths.OneOrMore(inner) | paths.ZeroOrOne(inner):
                repeated = f"({self.path(inner)})" if self.encloses_repeated else self.path(inner, _PRIMARY)
                binding, text = _REPEAT, repeated + _REPEAT_MARKS[type(path)]
            case _:
                assert_never(path)
        is_list = binding in (_ALTERNATIVE, _SEQUENCE)
        return f"({text})" if binding < context or (is_list and self.encloses) else text

    def describe(self, leaf: leaves.Leaf) -> str:
        """Return the name of the leaf's class, with the values of its fields in brackets."""
        shown = (each for each in fields(leaf) if each.repr)
        values = (self._field(getattr(leaf, each.name), holds_terms="Term" in str(each.type)) for each in shown)
        return _call(type(leaf).__name__, values)

    def _field(self, value: object, holds_terms: bool) -> str:
        if isinstance(value, paths.Path):
            return self.path(value)
        if isinstance(value, tuple | frozenset):
            members = [self._field(member, holds_terms) for member in value]
            return _call("", members if isinstance(value, tuple) else sorted(members))
        if isinstance(value, str):
            return self._term(value) if holds_terms else literal(value)
        return str(value)

    def _operand(self, expression: Expression) -> str:
        text = self.expression(expression)
        is_infix = isinstance(expression, And | Or) and len(expression.parts) > 1
        return f"({text})" if is_infix else text

    def _quantified(self, quantifier: str, path: paths.Path, body: Expression) -> str:
        return f"{quantifier} {self.path(path, _INVERSE)} {self._operand(body)}"

    def _term_test(self, test: leaves.TermTest) -> str:
        match test:
            case leaves.NodeKind(kinds):
                return _call("KIND", kinds)
            case leaves.Datatype(iri):
                return f"DATATYPE {self._term(iri)}"
            case leaves.Compare(order, bound):
                return f"VALUE {order} {self._term(bound)}"
            case leaves.MinLength(length):
                return f"MINLENGTH {length}"
            case leaves.MaxLength(length):
                return f"MAXLENGTH {length}"
            case leaves.Pattern(regex, flags):
                return _call("PATTERN", map(literal, (regex, flags) if flags else (regex,)))
            case leaves.LanguageIn(ranges):
                return _call("LANGUAGE", map(literal, ranges))
            case _:
                return self.describe(test)

    def _graph_test(self, test: leaves.GraphTest) -> str:
        match test:
            case leaves.Equals(left, right):
                return f"EQUALS({self.path(left)}, {self.path(right)})"
            case leaves.Disjoint(left, right):
                return f"DISJOINT({self.path(left)}, {self.path(right)})"
            case leaves.Ordered(left, order, right):
                return f"ORDERED({self.path(left)} {order} {self.path(right)})"
            case leaves.UniqueLang(path):
                return f"UNIQUELANG({self.path(path)})"
            case leaves.Closed(allowed):
                return _call("CLOSED", map(self._term, allowed))
            case leaves.ClosedByTypes(allowed):
                return f"{_call('CLOSED', map(self._term, allowed))} {_call('%BYTYPES', self._by_type(test))}"
            case leaves.IsList():
                return "%ISLIST"
            case leaves.UniqueMembers():
                return "%UNIQUEMEMBERS"
            case leaves.UniqueValues(predicates, among):
                key = _call("%UNIQUEVALUES", map(self._term, predicates))
                return f"{key} {_call('%AMONG', map(self._node_set, among))}"
            case leaves.Sparql():
                messages = "".join(f" MESSAGE {self._term(message)}" for message in test.messages)
                return f"SPARQL({self.path(test.path)}, {self._query(test)}{messages}{self._shapes_graph(test)})"
            case _:
                return self.describe(test)

    def _node_set(self, nodes: leaves.NodeSet) -> str:
        match nodes:
            case leaves.OneOf(members):
                return _call("IN", map(self._term, members))
            case leaves.InstanceOf(cls):
                return f"CLASS {self._term(cls)}"
            case leaves.SubjectsOf(predicate):
                return f"SUBJECTS {self._term(predicate)}"
            case leaves.ObjectsOf(predicate):
                return f"OBJECTS {self._term(predicate)}"
            case leaves.AllNodes():
                return "%ALLNODES"
            case leaves.Declaring(shape):
                return f"%DECLARING {self._term(shape)}"
            case leaves.Selected():
                return f"SELECT({self._query(nodes)})"
            case _:
                assert_never(nodes)

    def _by_type(self, test: leaves.ClosedByTypes) -> Iterable[str]:
        pairs = (" ".join(map(self._term, pair)) for pair in sorted(test.by_type))
        return pairs if self.complete else ["..."]

    def _query(self, leaf: leaves.Sparql | leaves.Selected) -> str:
        bindings = (f"${name} = {self._term(value)}" for name, value in leaf.bindings)
        return ", ".join([literal(leaf.query), *bindings]) + "".join(map(self._function, leaf.functions))

    def _function(self, function: leaves.Function) -> str:
        parameters = (f"${name}?" if name in function.optional else f"${name}" for name in function.parameters)
        body = f"%FILTERSHAPE {self._term(function.filter.shape)}" if function.filter else literal(function.query)
        return f" %FUNCTION {_call(self._term(function.name), parameters)} {body}"

    def _shapes_graph(self, test: leaves.Sparql) -> str:
        triples = (" ".join(map(self._term, triple)) for triple in test.shapes_graph)
        return f" {_call('SHAPESGRAPH', triples if self.complete else ['...'])}" if test.shapes_graph else ""

    def _term(self, term: Term) -> str:
        number = _NUMBER.fullmatch(term)
        return (number[1] or number[2]) if number else self.shorten(term)


def _call(keyword: str, arguments: Iterable[str]) -> str:
    return f"{keyword}({', '.join(arguments)})"
