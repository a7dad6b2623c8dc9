"""Reads the syntax of SPARQL RL, whose terms, triples and expressions are SPARQL's.

>>> [rule] = RuleParser("PREFIX : <x:> RULE { ?x :q ?z } WHERE { ?x :p/^:p ?z NOT { ?z a :C } }", "").rule_file().rules
>>> [type(element).__name__ for element in rule.body]
['TriplePattern', 'TriplePattern', 'Negation']
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import field
from typing import TypeAlias

from ...rdf.terms import Term
from ...shapes import paths
from ...support.records import record
from ..algebra import Aggregate, Bind, Expression, Group, Node, QueryError, TriplePattern, Variable
from ..scope import mentioned
from .expressions import ExpressionParser
from .tokens import END, IRI, PREFIXED, VARIABLE
from .triples import STARTS_TRIPLE, Triples

_AGGREGATES = ("COUNT", "MIN", "MAX", "SUM")
# What SPARQL has and SPARQL RL lacks, with what to write instead.
_LEFT_OUT = {
    **dict.fromkeys(("BOUND", "COALESCE", "RAND", "MD5", "SHA1", "SHA256", "SHA384", "SHA512"), ""),
    **dict.fromkeys(("AVG", "SAMPLE", "GROUP_CONCAT", "VALUES", "GRAPH", "SERVICE", "SELECT"), ""),
    **dict.fromkeys(("OPTIONAL", "UNION"), "; write a rule for each case"),
    "BIND": "; write SET (?x := ...)",
    "MINUS": "; write NOT { ... }",
    "EXISTS": "; write the triples themselves, or NOT { ... }",
}


@record
class Filter:
    expression: Expression
    at: int = field(default=0, compare=False, repr=False)  # here and below: an offset in the text


@record
class Negation:
    """`NOT { ... }`. If it `is_ground`, it reads the graph as it was before any rule ran."""

    body: tuple[RuleElement, ...]
    is_ground: bool
    at: int = field(default=0, compare=False, repr=False)


@record
class Aggregation:
    """`GROUP BY keys { ... } [ ?x := COUNT(*), ... ]`."""

    keys: tuple[Variable, ...]
    body: tuple[RuleElement, ...]
    assignments: tuple[Bind, ...]
    at: int = field(default=0, compare=False, repr=False)


RuleElement: TypeAlias = TriplePattern | Filter | Negation | Bind | Aggregation


@record
class RlRule:
    """`RULE name { head } WHERE { body }`. Blank nodes are terms in the head, and variables in the body."""

    name: Term | None
    head: tuple[TriplePattern, ...]
    body: tuple[RuleElement, ...]
    is_ground: bool
    at: int = field(default=0, compare=False, repr=False)


@record
class RuleFile:
    rules: Sequence[RlRule]
    data: Sequence[TriplePattern]  # of all the DATA blocks
    imports: Mapping[Term, int]  # each with its offset
    prefixes: Mapping[str, str]


class RuleParser(ExpressionParser):
    """Reads one file of SPARQL RL. Each method reads the construct that it is named after."""

    def __init__(self, text: str, base: str) -> None:
        super().__init__(text, base)
        self.rules: list[RlRule] = []
        self.is_in_rule = False  # with `rule_name`, for wording an error
        self.rule_name: Term | None = None

    def rule_file(self) -> RuleFile:
        data: list[TriplePattern] = []
        imports: dict[Term, int] = {}
        while True:
            self.prologue()
            start = self.token.start
            if self.accept("IMPORTS"):
                imports.setdefault(self.iri(), start)
            elif self.accept("DATA"):
                data += self._data(start)
            elif self.accept("RULE"):
                self.rules.append(self._rule(start))
            elif self.kind == END:
                return RuleFile(self.rules, data, imports, self.prefixes)
            else:
                raise self.unexpected("RULE, DATA or PREFIX")

    def group(self) -> Group:
        raise self.invalid(f"it has no EXISTS{_LEFT_OUT['EXISTS']}")

    def unexpected(self, expected: str) -> QueryError:
        if self.kind in _LEFT_OUT:
            return self.invalid(f"it has no {self.kind}{_LEFT_OUT[self.kind]}")
        found = "the end of the file" if self.kind == END else f"`{self.token.text[:40].splitlines()[0]}`"
        return self.invalid(f"expected {expected}, but found {found}")

    def _data(self, start: int) -> tuple[TriplePattern, ...]:
        triples = self._template()
        for variable in mentioned(*triples):
            raise self.invalid(f"DATA takes no variables, but has {variable}", start)
        return triples

    def _rule(self, start: int) -> RlRule:
        self.is_in_rule, self.rule_name = True, None
        self.rule_name = self.iri() if self.kind in (IRI, PREFIXED) else None
        head = self._template()
        self.expect("WHERE")
        is_ground, self.block = self._ground(), 0
        body = self._body("FILTER", "NOT", "SET", "GROUP")
        self.is_in_rule, self.block = False, None
        return RlRule(self.rule_name, head, body, is_ground, start)

    def _ground(self) -> bool:
        return self.accept("GROUND") or self.accept("DATA")  # earlier drafts have DATA

    def _template(self) -> tuple[TriplePattern, ...]:
        with self.brackets("{", "}"):
            return tuple(self._plain_triples())

    def _body(self, *keywords: str) -> tuple[RuleElement, ...]:
        """Read triples in braces, among which the elements with these keywords may stand."""
        elements: list[RuleElement] = []
        with self.brackets("{", "}"):
            while self.kind not in ("}", END):
                if self.kind in STARTS_TRIPLE:
                    elements += self._plain_triples()
                elif self.kind in keywords:
                    elements.append(self._element())
                    self.accept(".")
                else:
                    raise self.unexpected(f"a triple, {', '.join(keywords)} or `}}`")
        return tuple(elements)

    def _element(self) -> RuleElement:
        keyword, _, start = self.advance()
        if keyword == "FILTER":
            return Filter(self.constraint(), start)
        if keyword == "NOT":
            is_ground = self._ground()
            return Negation(self._body("FILTER"), is_ground, start)
        if keyword == "SET":
            with self.brackets("(", ")"):
                variable = self._assigned()
                return Bind(self.expression(), variable, start)
        keys = [self.variable()] if self.accept("BY") else []
        while keys and self.kind == VARIABLE:
            keys.append(self.variable())
        body, assignments = self._body("FILTER", "SET"), list[Bind]()
        with self.brackets("[", "]"):
            while self.accept(",") if assignments else self.kind != "]":
                at, variable = self.token.start, self._assigned()
                assignments.append(Bind(self._set_function(), variable, at))
        return Aggregation(tuple(dict.fromkeys(keys)), body, tuple(assignments), start)

    def _assigned(self) -> Variable:
        """Read a variable and the `:=` after it, which to the scanner is an empty prefixed name and `=`."""
        variable = self.variable()
        if self.token.text != ":":
            raise self.unexpected("`:=`")
        colon = self.advance().start
        if self.kind != "=" or self.advance().start != colon + 1:
            raise self.invalid("expected `:=`", colon)
        return variable

    def _set_function(self) -> Aggregate:
        if self.kind not in _AGGREGATES:
            raise self.unexpected("COUNT, MIN, MAX or SUM")
        name = self.advance().kind
        with self.brackets("(", ")"):
            distinct = name == "COUNT" and self.accept("DISTINCT")
            if name == "COUNT" and self.accept("*"):
                return Aggregate(name, None)  # a body's blank nodes are variables too, so its solutions all differ
            return Aggregate(name, self.variable(), distinct)

    def _primary(self) -> Expression:
        if self.kind in _LEFT_OUT:
            raise self.unexpected("an expression")
        if self.kind in _AGGREGATES:
            raise self.invalid(f"{self.kind} may stand only in the [ ... ] of a GROUP")
        return super()._primary()

    def _plain_triples(self) -> Iterator[TriplePattern]:
        """Read some triples, with each path spelled out as a triple for each step."""
        found: Triples = self.triples_block()
        for triple in found:
            if isinstance(triple, TriplePattern):
                yield triple
            else:
                yield from self._steps(triple.subject, triple.path, triple.value, triple.at)

    def _steps(self, start: Node, path: paths.Path, end: Node, at: int) -> Iterator[TriplePattern]:
        match path:
            case paths.Predicate(predicate):
                yield TriplePattern(start, predicate, end)
            case paths.Inverse(inner):
                yield from self._steps(end, inner, start, at)
            case paths.Sequence(parts):
                nodes = [start, *(self._fresh() for _ in parts[1:]), end]
                for place, part in enumerate(parts):
                    yield from self._steps(nodes[place], part, nodes[place + 1], at)
            case _:
                raise self.invalid("a path may have only `/` and `^`; write further or recursive rules", at)
