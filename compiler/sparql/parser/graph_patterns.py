"""Reads graph patterns."""

from abc import abstractmethod

from ...rdf.terms import Term, triple_term
from ..algebra import (
    UNBOUND,
    Bind,
    Element,
    Expression,
    Group,
    InGraph,
    LeftJoin,
    Minus,
    QueryError,
    Select,
    Union,
    Values,
    Variable,
)
from ..scope import in_scope
from .expressions import ExpressionParser
from .terms import END, VARIABLE
from .triples import STARTS_TRIPLE, Triples


class PatternParser(ExpressionParser):
    @abstractmethod
    def subquery(self) -> Select:
        """From SELECT to the closing brace."""

    def group(self) -> Group:
        outside = self.allows_aggregates, self.block
        self.allows_aggregates = False
        with self.brackets("{", "}"):
            group = Group((self.subquery(),)) if self.kind == "SELECT" else self._elements()
        self.allows_aggregates, self.block = outside
        return group

    def _elements(self) -> Group:
        elements: list[Element] = []
        filters: list[Expression] = []
        scope: set[Variable] = set()
        scoped = 0  # how many of the elements that covers
        self.block = next(self.numbers)
        while self.kind not in ("}", END):
            if self.kind in STARTS_TRIPLE:
                elements += self.triples_block()
                continue
            if self.accept("FILTER"):
                filters.append(self.constraint())
            else:
                element = self._element()
                if isinstance(element, Bind):
                    scope.update(in_scope(*elements[scoped:]))
                    scoped = len(elements)
                    if element.variable in scope:
                        raise self.invalid(f"BIND assigns to {element.variable}, which is in use", element.at)
                elements.append(element)
                self.block = next(self.numbers)
            self.accept(".")
        return Group(tuple(elements), tuple(filters))

    def triples_block(self) -> Triples:
        found: Triples = []
        while self.kind in STARTS_TRIPLE:
            self.triples(found)
            if not self.accept(".") and self.kind in STARTS_TRIPLE:
                raise self.unexpected("`.`")
        return found

    def _element(self) -> Element:
        start = self.token.start
        if self.kind == "{":
            branches = [self.group()]
            while self.accept("UNION"):
                branches.append(self.group())
            if len(branches) > 1:
                return Union(tuple(branches))
            match branches[0]:
                case Group((Select() as select,), ()):
                    return select
            return branches[0]
        if self.accept("OPTIONAL"):
            return LeftJoin(self.group())
        if self.accept("MINUS"):
            return Minus(self.group(), start)
        if self.accept("GRAPH"):
            return InGraph(self.variable() if self.kind == VARIABLE else self.iri(), self.group())
        if self.accept("BIND"):
            return self.assignment()
        if self.kind == "VALUES":
            return self.values()
        if self.kind == "SERVICE":
            raise self.refused()
        raise self.unexpected("a triple, a keyword such as FILTER, or `}`")

    def refused(self) -> QueryError:
        return QueryError(f"must not use {self.kind}: a query runs on the data graph alone", self.token.start)

    def assignment(self) -> Bind:
        with self.brackets("(", ")"):
            expression = self.expression()
            start = self.expect("AS").start
            return Bind(expression, self.variable(), start)

    def values(self) -> Values:
        start = self.expect("VALUES").start
        single = self.kind == VARIABLE
        variables = [self.variable()] if single else []
        if not single:
            with self.brackets("(", ")"):
                while self.kind == VARIABLE:
                    variables.append(self.variable())
        if len(set(variables)) < len(variables):
            raise self.invalid("VALUES names a variable twice", start)
        rows = []
        with self.brackets("{", "}"):
            while self.kind not in ("}", END):
                rows.append((self._cell(),) if single else self._row(len(variables)))
        return Values(tuple(variables), tuple(rows), start)

    def _row(self, width: int) -> tuple[Term, ...]:
        with self.brackets("(", ")"):
            return tuple(self._cell() for _ in range(width))

    def _cell(self) -> Term:
        return UNBOUND if self.accept("UNDEF") else self._datum()

    def _datum(self) -> Term:
        if self.kind != "<<(":
            return self.constant("a term or UNDEF")
        with self.brackets("<<(", ")>>"):
            return triple_term(self.iri(), self.predicate(), self._datum())
