"""Reads SPARQL's expressions, with one method for each level of precedence."""

from abc import ABC, abstractmethod

from ...rdf.terms import iri, literal
from ..algebra import CHAINED, Aggregate, Call, Exists, Expression, Group, QueryError
from .tokens import IRI, NUMBER, PREFIXED, VARIABLE
from .triples import TripleParser

_ANY_NUMBER = 10**9
_BY_ARITY = {
    (0, 0): "RAND NOW UUID STRUUID",
    (0, 1): "BNODE",
    (0, _ANY_NUMBER): "CONCAT COALESCE",
    (1, 1): """STR LANG DATATYPE BOUND IRI URI ABS CEIL FLOOR ROUND STRLEN UCASE LCASE ENCODE_FOR_URI YEAR MONTH DAY
        HOURS MINUTES SECONDS TIMEZONE TZ MD5 SHA1 SHA256 SHA384 SHA512 ISIRI ISURI ISBLANK ISLITERAL ISNUMERIC
        LANGDIR HASLANG HASLANGDIR ISTRIPLE SUBJECT PREDICATE OBJECT""",
    (2, 2): "LANGMATCHES CONTAINS STRSTARTS STRENDS STRBEFORE STRAFTER STRLANG STRDT SAMETERM",
    (2, 3): "SUBSTR REGEX",
    (3, 3): "IF STRLANGDIR TRIPLE",
    (3, 4): "REPLACE",
}
ARITIES = {name: arity for arity, names in _BY_ARITY.items() for name in names.split()}
_SYNONYMS = {"URI": "IRI", "ISURI": "ISIRI"}
_AGGREGATES = ("COUNT", "SUM", "MIN", "MAX", "AVG", "SAMPLE", "GROUP_CONCAT")
_COMPARISONS = ("=", "!=", "<", ">", "<=", ">=")
STARTS_CONSTRAINT = frozenset(("(", IRI, PREFIXED, "EXISTS", "NOT", *ARITIES, *_AGGREGATES))
DEEPEST_EXPRESSION = 200
_LONGEST_NESTED_RUN = 20  # operators in a row, each of which makes the tree one level deeper


def _from_the_left(first: Expression, rest: list[tuple[str, Expression]]) -> Expression:
    """Apply each operator to the result so far and its operand. A long run stays flat, as all passes recurse."""
    if len(rest) > _LONGEST_NESTED_RUN:
        return Call(CHAINED, (first, *(part for symbol, operand in rest for part in (literal(symbol), operand))))
    for symbol, operand in rest:
        first = Call(symbol, (first, operand))
    return first


class ExpressionParser(TripleParser, ABC):
    allows_aggregates = False

    @abstractmethod
    def group(self) -> Group:
        """Read a pattern in braces, for EXISTS."""

    def constraint(self) -> Expression:
        """Read an expression in brackets, or a call."""
        if self.kind not in STARTS_CONSTRAINT:
            raise self.unexpected("an expression in brackets, or a call")
        is_name = self.kind in (IRI, PREFIXED)
        expression = self._primary()
        if is_name and isinstance(expression, str):
            raise self.unexpected("`(`")
        return expression

    def expression(self) -> Expression:
        alternatives = []
        while True:
            conditions = [self._comparison()]
            while self.accept("&&"):
                conditions.append(self._comparison())
            alternatives.append(Call("&&", tuple(conditions)) if len(conditions) > 1 else conditions[0])
            if not self.accept("||"):
                return Call("||", tuple(alternatives)) if len(alternatives) > 1 else alternatives[0]

    def _comparison(self) -> Expression:
        left = self._sum()
        if self.kind in _COMPARISONS:
            return Call(self.advance().kind, (left, self._sum()))
        if self.kind not in ("IN", "NOT"):
            return left
        negated = self.accept("NOT")
        self.expect("IN")
        test = Call("IN", (left, *self._arguments()))
        return Call("!", (test,)) if negated else test

    def _sum(self) -> Expression:
        first, rest = self._product(), list[tuple[str, Expression]]()
        while True:
            if self.kind in ("+", "-"):
                rest.append((self.advance().kind, self._product()))
            elif self.kind == NUMBER and (sign := self.token.text[0]) in "+-":
                self.token = self.token._replace(text=self.token.text[1:])
                rest.append((sign, self._product()))
            else:
                return self._checked_for_depth(_from_the_left(first, rest))

    def _checked_for_depth(self, expression: Expression) -> Expression:
        """Return the expression, or raise QueryError if its operators nest too deeply."""
        level: list[Expression] = [expression]
        for _ in range(DEEPEST_EXPRESSION):
            if not (level := [argument for each in level if isinstance(each, Call) for argument in each.arguments]):
                return expression
        raise QueryError(f"nests operators deeper than the limit of {DEEPEST_EXPRESSION} levels", self.token.start)

    def _product(self) -> Expression:
        first, rest = self._unary(), list[tuple[str, Expression]]()
        while self.kind in ("*", "/"):
            rest.append((self.advance().kind, self._unary()))
        return _from_the_left(first, rest)

    def _unary(self) -> Expression:
        negations = 0
        while self.accept("!"):
            negations += 1
        operand = Call(self.advance().kind, (self._primary(),)) if self.kind in ("+", "-") else self._primary()
        kept = 1 if negations % 2 else min(negations, 2)  # `!!x` is not `x`, but the boolean value of `x`
        for _ in range(kept):
            operand = Call("!", (operand,))
        return operand

    def _primary(self) -> Expression:
        if self.kind == VARIABLE:
            return self.variable()
        if self.kind == "(":
            with self.brackets("(", ")"):
                return self.expression()
        if self.kind in ARITIES:
            return self._built_in()
        if self.kind in _AGGREGATES:
            return self._aggregate()
        if self.accept("EXISTS"):
            return Exists(self.group())
        if self.accept("NOT"):
            self.expect("EXISTS")
            return Call("!", (Exists(self.group()),))
        if self.kind == "<<(":
            return self._triple_term()
        is_name = self.kind in (IRI, PREFIXED)
        term = self.constant("an expression")
        return Call(term, self._arguments()) if is_name and self.kind == "(" else term

    def _triple_term(self) -> Expression:
        with self.brackets("<<(", ")>>"):
            subject, predicate = self.variable() if self.kind == VARIABLE else self.iri(), self.verb()
            value = self._primary() if self.kind in (VARIABLE, "<<(") else self.constant("a variable or a term")
            return Call("TRIPLE", (subject, predicate, value))

    def _built_in(self) -> Expression:
        name, _, start = self.advance()
        if name == "BOUND":
            with self.brackets("(", ")"):
                return Call(name, (self.variable(),))
        arguments, (least, most) = self._arguments(), ARITIES[name]
        if not least <= len(arguments) <= most:
            expected = (
                f"{least} or {most} arguments" if least < most else f"{least} argument{'' if least == 1 else 's'}"
            )
            raise self.invalid(f"{name} takes {expected}", start)
        name = self.renamed_functions.get(name) or _SYNONYMS.get(name, name)
        return Call(name, (*arguments, iri(self.base)) if name == "IRI" and self.base else arguments)

    def _arguments(self) -> tuple[Expression, ...]:
        arguments: list[Expression] = []
        with self.brackets("(", ")"):
            while self.accept(",") if arguments else self.kind != ")":
                arguments.append(self.expression())
        return tuple(arguments)

    def _aggregate(self) -> Aggregate:
        if not self.allows_aggregates:
            raise self.invalid("an aggregate may stand only in SELECT, HAVING and ORDER BY, and not in another")
        name, separator = self.advance().kind, " "
        self.allows_aggregates = False
        with self.brackets("(", ")"):
            distinct = self.accept("DISTINCT")
            argument = None if name == "COUNT" and self.accept("*") else self.expression()
            if name == "GROUP_CONCAT" and self.accept(";"):
                self.expect("SEPARATOR")
                self.expect("=")
                separator = self.string()
        self.allows_aggregates = True
        return Aggregate(name, argument, distinct, separator)
