"""Writes the algebra as SPARQL, on one line and with full IRIs. Reading that gives the same query."""

from collections.abc import Iterable
from typing import assert_never

from ..rdf.terms import Term, literal
from ..shapes.printer import Printer
from .algebra import (
    CHAINED,
    UNBOUND,
    Aggregate,
    Bind,
    Call,
    Element,
    Exists,
    Expression,
    Form,
    Group,
    InGraph,
    LeftJoin,
    Minus,
    Node,
    PathPattern,
    Query,
    Select,
    TriplePattern,
    TripleTerm,
    Union,
    Values,
    Variable,
    is_anonymous,
    is_variable,
)

_INFIX = ("||", "&&", "=", "!=", "<", ">", "<=", ">=", "+", "-", "*", "/")


class QueryPrinter:
    """Writes each part of a query as text. A subclass may spell variables and terms in another way."""

    def query(self, query: Query) -> str:
        if query.form is Form.SELECT:
            return self.select(query.select)
        heads = {Form.CONSTRUCT: f" {_braced(map(self.element, query.template))}", Form.DESCRIBE: " *"}
        return f"{query.form}{heads.get(query.form, '')} {self._clauses(query.select)}"

    def variable(self, name: Variable) -> str:
        return _blank(name[1:]) if is_anonymous(name) else name

    def term(self, term: Term) -> str:
        return _blank(term) if term.startswith("_:") else term

    def node(self, node: Node) -> str:
        if isinstance(node, TripleTerm):
            return f"<<( {self.node(node.subject)} {self.node(node.predicate)} {self.node(node.value)} )>>"
        return self.variable(node) if is_variable(node) else self.term(node)

    def group(self, group: Group) -> str:
        match group:
            case Group((Select() as select,), ()):
                return self.element(select)
        return _braced(
            [*map(self.element, group.elements), *(f"FILTER ({self.expression(each)})" for each in group.filters)]
        )

    def element(self, element: Element) -> str:
        match element:
            case TriplePattern(subject, predicate, value):
                return f"{self.node(subject)} {self.node(predicate)} {self.node(value)} ."
            case PathPattern(subject, path, value):
                printer = Printer(self.term, encloses=True, encloses_repeated=True)
                return f"{self.node(subject)} {printer.path(path)} {self.node(value)} ."
            case Group():
                return self.group(element)
            case Union(branches):
                return " UNION ".join(map(self.group, branches))
            case LeftJoin(pattern):
                return f"OPTIONAL {self.group(pattern)}"
            case Minus(pattern):
                return f"MINUS {self.group(pattern)}"
            case Bind():
                return f"BIND {self._assignment(element)}"
            case Values(variables, rows):
                cells = (" ".join("UNDEF" if cell == UNBOUND else self.term(cell) for cell in row) for row in rows)
                return f"VALUES ({' '.join(map(self.variable, variables))}) {_braced(f'({row})' for row in cells)}"
            case InGraph(name, pattern):
                return f"GRAPH {self.node(name)} {self.group(pattern)}"
            case Select():
                return _braced([self.select(element)])
            case _:
                assert_never(element)

    def select(self, select: Select) -> str:
        assigned = {bind.variable: self._assignment(bind) for bind in select.assignments}
        projection = " ".join(assigned.get(name) or self.variable(name) for name in select.projection) or "*"
        return f"SELECT {'DISTINCT ' if select.distinct else ''}{projection} {self._clauses(select)}"

    def _clauses(self, select: Select) -> str:
        keys = (self.variable(key) if isinstance(key, str) else self._assignment(key) for key in select.keys or ())
        order = (f"{'DESC' if key.descending else 'ASC'}({self.expression(key.expression)})" for key in select.order)
        clauses = {
            "WHERE ": self.group(select.pattern),
            "GROUP BY ": " ".join(keys),
            "HAVING ": " ".join(f"({self.expression(condition)})" for condition in select.having),
            "ORDER BY ": " ".join(order),
            "OFFSET ": str(select.offset or ""),
            "LIMIT ": "" if select.limit is None else str(select.limit),
            "": self.element(select.values) if select.values else "",
        }
        return " ".join(keyword + text for keyword, text in clauses.items() if text)

    def _assignment(self, bind: Bind) -> str:
        name = "" if is_anonymous(bind.variable) else f" AS {self.variable(bind.variable)}"
        return f"({self.expression(bind.expression)}{name})"

    def expression(self, expression: Expression) -> str:
        match expression:
            case str():
                return self.node(expression)
            case Exists(pattern):
                return f"EXISTS {self.group(pattern)}"
            case Aggregate(function, argument, distinct, separator):
                inside = "*" if argument is None else self.expression(argument)
                option = "" if separator == " " else f"; SEPARATOR = {self.term(literal(separator))}"
                return f"{function}({'DISTINCT ' if distinct else ''}{inside}{option})"
            case Call():
                return self.call(expression)
            case _:
                assert_never(expression)

    def call(self, call: Call) -> str:
        function, arguments = call.function, [self.expression(argument) for argument in call.arguments]
        if function in ("!", "+", "-") and len(arguments) == 1:
            return f"({function}({arguments[0]}))"
        if function in _INFIX:
            return f"({f' {function} '.join(arguments)})"
        if function == CHAINED:
            arguments[1::2] = [str(symbol).strip('"') for symbol in call.arguments[1::2]]
            return f"({' '.join(arguments)})"
        if function == "IN":
            return f"({arguments[0]} IN ({', '.join(arguments[1:])}))"
        return f"{function}({', '.join(arguments[:1] if function == 'IRI' else arguments)})"


def _braced(parts: Iterable[str]) -> str:
    return " ".join(["{", *parts, "}"])


def _blank(label: str) -> str:
    """Spell a blank node so that the user's labels and those that the parser made stay apart."""
    return f"_:a{label[3:]}" if label.startswith("_:-") else f"_:b{label[2:]}"
