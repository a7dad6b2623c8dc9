"""Reads the four forms of query, with their graph patterns and solution modifiers."""

from dataclasses import replace

from ...rdf.terms import Term, triple_term
from ..algebra import (
    UNBOUND,
    Aggregate,
    Bind,
    Element,
    Expression,
    Form,
    Group,
    InGraph,
    LeftJoin,
    Minus,
    Node,
    Query,
    QueryError,
    Select,
    SortKey,
    TriplePattern,
    TripleTerm,
    Union,
    Values,
    Variable,
    is_anonymous,
)
from ..scope import in_scope, modifiers, operands
from .expressions import STARTS_CONSTRAINT, ExpressionParser
from .tokens import END, IRI, NUMBER, PREFIXED, VARIABLE
from .triples import STARTS_TRIPLE

_MOST_DIGITS = 18  # a longer LIMIT or OFFSET means the same


class QueryParser(ExpressionParser):
    """Reads one query into the algebra. Each method reads the construct that it is named after."""

    def query(self) -> Query:
        self.prologue()
        if self.kind not in Form.__members__:
            raise self.unexpected("SELECT, ASK or CONSTRUCT")
        form = Form(self.kind)
        template: tuple[TriplePattern, ...] = ()
        if form is Form.SELECT:
            select = self.subquery()
        elif self.accept("ASK"):
            select = self._modified(self._where())
        elif self.accept("CONSTRUCT"):
            template, pattern = self._construct()
            select = _projecting_all(self._modified(pattern))
        else:
            select = self._describe()
        self.expect(END)
        return Query(form, select, template, self.prefixes)

    def subquery(self) -> Select:
        """Read from SELECT to the end of its solution modifiers."""
        start = self.expect("SELECT").start
        distinct = self.kind in ("DISTINCT", "REDUCED") and self.advance().kind == "DISTINCT"
        items: list[Variable | Bind] = []
        if not self.accept("*"):
            self.allows_aggregates = True
            while self.kind in (VARIABLE, "("):
                items.append(self.variable() if self.kind == VARIABLE else self.assignment())
            if not items:
                raise self.unexpected("a variable, an expression in brackets or `*`")
        select = self._modified(self._where(), tuple(item for item in items if isinstance(item, Bind)))
        select = replace(select, distinct=distinct, at=start)
        if not items:
            if select.keys is not None:
                raise self.invalid("SELECT * cannot go with GROUP BY or an aggregate", start)
            return _projecting_all(select)
        taken = _visible(select) if select.assignments else {}
        for bind in select.assignments:
            if _is_unbound_key(select, bind):
                taken.pop(bind.variable, None)
        for item in items:
            if isinstance(item, Bind) and item.variable in taken:
                raise self.invalid(f"SELECT assigns to {item.variable}, which is in use", item.at)
            taken[_named(item)] = None
        return replace(select, projection=tuple(dict.fromkeys(map(_named, items))))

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
        """Return the error for SERVICE or FROM, whichever is the current token."""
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

    def _construct(self) -> tuple[tuple[TriplePattern, ...], Group]:
        if self.kind == "{":
            return self._template(), self._where()
        self._refuse_dataset()
        self.expect("WHERE")
        template = self._template()
        matched = (
            TriplePattern(_as_pattern(item.subject), item.predicate, _as_pattern(item.value)) for item in template
        )
        return template, Group(tuple(matched))

    def _template(self) -> tuple[TriplePattern, ...]:
        with self.brackets("{", "}"):
            return tuple(triple for triple in self.triples_block() if isinstance(triple, TriplePattern))

    def _describe(self) -> Select:
        self.expect("DESCRIBE")
        if not self.accept("*"):
            self.verb()
            while self.kind in (VARIABLE, IRI, PREFIXED):
                self.verb()
        return self._modified(self._where() if self.kind in ("FROM", "WHERE", "{") else Group())

    def _where(self) -> Group:
        self._refuse_dataset()
        self.accept("WHERE")
        return self.group()

    def _refuse_dataset(self) -> None:
        if self.kind == "FROM":
            raise self.refused()

    def _modified(self, pattern: Group, assignments: tuple[Bind, ...] = ()) -> Select:
        """Read the solution modifiers that follow the pattern."""
        keys: list[Variable | Bind] = []
        having: list[Expression] = []
        order: list[SortKey] = []
        self.allows_aggregates = False
        if self.accept("GROUP"):
            self.expect("BY")
            while not keys or self.kind == VARIABLE or self.kind in STARTS_CONSTRAINT:
                keys.append(self._group_key())
        self.allows_aggregates = True
        if self.accept("HAVING"):
            while not having or self.kind in STARTS_CONSTRAINT:
                having.append(self.constraint())
        if self.accept("ORDER"):
            self.expect("BY")
            while not order or self.kind in (VARIABLE, "ASC", "DESC") or self.kind in STARTS_CONSTRAINT:
                order.append(self._sort_key())
        bounds: dict[str, int] = {}
        while self.kind in ("LIMIT", "OFFSET") and self.kind not in bounds:
            keyword = self.advance().kind
            bounds[keyword] = self._count()
        values = self.values() if self.kind == "VALUES" else None
        select = Select(pattern, None, tuple(having), values, assignments, tuple(order))
        grouped = keys or any(isinstance(part, Aggregate) for part in operands(*modifiers(select)))
        return replace(
            select, keys=tuple(keys) if grouped else None, offset=bounds.get("OFFSET", 0), limit=bounds.get("LIMIT")
        )

    def _group_key(self) -> Variable | Bind:
        if self.kind == VARIABLE:
            return self.variable()
        start, name = self.token.start, ""
        if self.kind == "(":
            with self.brackets("(", ")"):
                expression = self.expression()
                name = self.variable() if self.accept("AS") else ""
        else:
            expression = self.constraint()
        if isinstance(expression, str) and expression.startswith("?") and name in ("", expression):
            return expression
        return Bind(expression, name or f"?_:-{next(self.numbers)}", start)

    def _sort_key(self) -> SortKey:
        if self.kind not in ("ASC", "DESC"):
            return SortKey(self.variable() if self.kind == VARIABLE else self.constraint())
        descending = self.advance().kind == "DESC"
        with self.brackets("(", ")"):
            return SortKey(self.expression(), descending)

    def _count(self) -> int:
        if self.kind != NUMBER or not self.token.text.isdigit():
            raise self.unexpected("a whole number")
        return int(self.advance().text.lstrip("0")[: _MOST_DIGITS + 1] or "0")


def _named(item: Variable | Bind) -> Variable:
    return item if isinstance(item, str) else item.variable


def _visible(select: Select) -> dict[Variable, None]:
    """Return the variables in scope at the projection."""
    own = in_scope(select.pattern) if select.keys is None else dict.fromkeys(map(_named, select.keys))
    return own | in_scope(select.values) if select.values else own


def _is_unbound_key(select: Select, bind: Bind) -> bool:
    """Whether GROUP BY names the result of an aggregate, which nothing binds before the groups are made."""
    if bind.variable not in (select.keys or ()) or not any(isinstance(part, Aggregate) for part in operands(bind)):
        return False
    computed = (key for key in select.keys or () if isinstance(key, Bind))
    return bind.variable not in in_scope(select.pattern, *computed, *filter(None, [select.values]))


def _projecting_all(select: Select) -> Select:
    return replace(select, projection=tuple(name for name in _visible(select) if not is_anonymous(name)))


def _as_pattern(node: Node) -> Node:
    """Turn a node of a template into one of a pattern, where blank nodes are variables."""
    if isinstance(node, TripleTerm):
        return TripleTerm(_as_pattern(node.subject), node.predicate, _as_pattern(node.value))
    return f"?{node}" if node.startswith("_:") else node
