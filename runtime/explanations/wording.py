"""Puts shapes, constraints and tests into English. Each phrase is meant to follow the node that it speaks of."""

from collections.abc import Callable, Mapping, Sequence
from functools import cache, lru_cache
from typing import assert_never

from ...compiler.passes.specialize import whole_of
from ...compiler.rdf.prefixes import Prefixes
from ...compiler.rdf.terms import SH, Term, is_blank, is_literal, local_name, split_literal
from ...compiler.shapes import leaves
from ...compiler.shapes.expressions import TOP, All, And, AtLeast, AtMost, Expression, Not, Or, Ref
from ...compiler.shapes.leaves import Kind, Leaf, Order
from ...compiler.shapes.paths import SELF, Path
from ...compiler.shapes.printer import Printer
from ...compiler.shapes.schema import Blame, Constraint, Schema, component_name
from ...compiler.support.memo import once

_LONGEST_LIST, _LONGEST_SKETCH = 8, 60
_REMEMBERED_TERMS = 1 << 16

_KINDS = {Kind.IRI: "an IRI", Kind.BLANK: "a blank node", Kind.LITERAL: "a literal", Kind.TRIPLE: "a triple term"}
_ORDERS = {
    Order.LESS: "less than",
    Order.LESS_OR_EQUAL: "at most",
    Order.GREATER: "greater than",
    Order.GREATER_OR_EQUAL: "at least",
}
# Each verb that a phrase can start with: negated, and in the plural.
_VERBS = {
    "is": ("is not", "are"),
    "has": ("does not have", "have"),
    "matches": ("does not match", "match"),
    "passes": ("fails", "pass"),
    "fails": ("passes", "fail"),
    "conforms": ("does not conform", "conform"),
    "qualifies": ("does not qualify", "qualify"),
    "does": ("does not", "do"),
}
_PARAMETERS_WITH_SHAPES = (
    *("not", "and", "or", "xone", "node", "property", "qualifiedMinCount", "qualifiedMaxCount"),
    *("someValue", "memberShape", "reifierShape"),
)
# The constraints whose tests are compound expressions, but are better stated in one phrase.
SUMMARIZED = {
    "class": "is an instance of {}",
    "datatype": "is a valid {}",
    "singleLine": "is a single line",
    "rootClass": "is {} or a class below",
    "minListLength": "is a list of length {} or more",
    "maxListLength": "is a list of length {} or less",
}


class Wording:
    """Words the terms, shapes and failures of one schema, with its prefixes and in the user's choice of messages."""

    def __init__(
        self,
        schema: Schema,
        languages: Sequence[str] = (),
        further: Callable[[Mapping[str, str]], Mapping[str, str]] = dict,
    ) -> None:
        """`languages` are those of the user, best first, as lower-case tags.

        `further` adds prefixes to the schema's. It may read files, so it is called only once an IRI is left long.
        """
        self._shapes = whole_of(schema).shapes
        self._languages = languages
        extended = once(lambda: Prefixes(further(schema.prefixes.namespaces)))

        def shorten(term: Term) -> str:
            short = schema.prefixes.shorten(term)
            return extended().shorten(term) if short.endswith(">") else short

        self._printer = Printer(shorten)
        self.shape = cache(self._shape)
        self.path = cache(self._path)
        self.term = lru_cache(_REMEMBERED_TERMS)(self._term)

    def _term(self, term: Term) -> str:
        return self._printer.expression(Ref(term))

    def _path(self, path: Path) -> str:
        return "the node itself" if path == SELF else self._printer.path(path)

    def message(self, messages: Sequence[Term]) -> str:
        """Pick the message in the user's language, or else one without a language, or in English, or the first."""
        wanted = [tag for language in self._languages for tag in (language, language.split("-")[0])] + ["", "en"]

        def rank(language: str) -> tuple[int, bool]:
            fits = (place for place, tag in enumerate(wanted) if tag in (language, language.split("-")[0]))
            return next(fits, len(wanted)), language not in wanted

        parts = [split_literal(message) for message in messages if is_literal(message)]
        return min(parts, key=lambda part: rank(part.language)).lexical if parts else ""

    def _shape(self, name: Term, depth: int = 3) -> str:
        """Return a shape's name, or for an anonymous one a sketch: `[ex:name minCount 1]`."""
        shape = self._shapes[name]
        if not is_blank(name) or shape.constraints is None:
            return shape.label
        words = ", ".join(self._sketch(constraint, depth - 1) for constraint in shape.constraints) if depth else "..."
        if shape.path != SELF:
            words = f"{self.path(shape.path)} {words}".rstrip()
        elif depth and [constraint.blame for constraint in shape.constraints] == [Blame.NESTED]:
            return words
        return f"[{words if len(words) <= _LONGEST_SKETCH else words[:_LONGEST_SKETCH] + '...'}]"

    def _sketch(self, constraint: Constraint, depth: int) -> str:
        name = component_name(constraint.component)
        arguments = [
            self._shape(term, depth) if name in _PARAMETERS_WITH_SHAPES and term in self._shapes else self.term(term)
            for term in constraint.arguments[: _LONGEST_LIST + 1]
        ]
        if name in ("closed", "uniqueLang", "sparql"):
            return name
        return arguments[0] if constraint.blame is Blame.NESTED else f"{name} {_listed(arguments, ' ')}"

    def conformance(self, shape: Term, value: bool | None) -> str:
        """Say whether a node conforms to a shape: `does not conform to ex:S`."""
        if value is None:
            return f"may or may not conform to {self.shape(shape)}"
        return _with_value(f"conforms to {self.shape(shape)}", value)

    def choice(self, constraint: Constraint, value: bool | None) -> str:
        """Say whether a node meets an sh:or or an sh:xone: `conforms to none of ex:S, ex:T`."""
        shapes = _listed([self.shape(name) for name in constraint.arguments[: _LONGEST_LIST + 1]])
        how_many = "one" if constraint.component == SH.OrConstraintComponent else "exactly one"
        if value is None:
            return f"may or may not conform to {how_many} of {shapes}"
        if not value and how_many == "one":
            return f"conforms to none of {shapes}"
        return _with_value(f"conforms to {how_many} of {shapes}", value)

    def summary(self, constraint: Constraint, value: bool) -> str:
        """Say in one phrase whether a node passes the test of a constraint in `SUMMARIZED`."""
        choices = _listed([self.term(term) for term in constraint.arguments[: _LONGEST_LIST + 1]], " or ")
        return _with_value(SUMMARIZED[component_name(constraint.component)].format(choices), value)

    def count(self, count: AtLeast | AtMost, actual: int | None, constraint: Constraint | None) -> str:
        """Say how many values a node has, if that is known, and how many it needs or may have."""
        path, at_least = self.path(count.path), isinstance(count, AtLeast)
        limit = f"needs at least {count.count:,}" if at_least else f"may have at most {count.count:,}"
        if actual == 0:
            amount = f"no {path}"
        else:
            number = ("too few" if at_least else "too many") if actual is None else f"{actual:,}"
            amount = f"{number} value{'s' * (actual != 1)} for {path}"
        if count.body == TOP:
            return f"has {amount}; {limit}"
        qualification = self._qualification(count.body)
        if constraint and isinstance(count.body, Ref) and count.body.name not in self._shapes:
            qualification = f"{self.conformance(constraint.arguments[1], True)} and to no sibling shape"
        verb, space, rest = qualification.partition(" ")
        return f"has {amount} that {verb if actual in (0, 1) else _VERBS[verb][1]}{space}{rest}; {limit}"

    def _qualification(self, body: Expression, value: bool = True) -> str:
        match body:
            case Not(inner):
                return self._qualification(inner, not value)
            case Ref(name) if name in self._shapes:
                return self.conformance(name, value)
        return self.test(body, value) if isinstance(body, Leaf) else _with_value("qualifies", value)

    def test(self, test: Leaf, value: bool) -> str:
        """Say whether a node passes a test: `is not a valid xsd:date`."""
        if isinstance(test, leaves.TermTest):
            return _with_value(self._term_test(test), value)
        return _with_value(self._graph_test(test) if isinstance(test, leaves.GraphTest) else self._set(test), value)

    def _term_test(self, test: leaves.TermTest) -> str:
        match test:
            case leaves.NodeKind(kinds):
                return f"is {' or '.join(_KINDS[kind] for kind in kinds) or 'of no kind'}"
            case leaves.Datatype(datatype):
                return f"is a valid {self.term(datatype)}"
            case leaves.Compare(order, bound):
                return f"is {_ORDERS[order]} {self.term(bound)}"
            case leaves.MinLength(length) | leaves.MaxLength(length):
                bound = "least" if isinstance(test, leaves.MinLength) else "most"
                return f"is at {bound} {length:,} character{'s' * (length != 1)} long"
            case leaves.Pattern(regex, flags):
                return f"matches the pattern /{regex}/{flags}"
            case leaves.LanguageIn(ranges):
                return f"is in one of the languages {_listed(ranges)}"
            case _:
                return f"passes the test {self._printer.describe(test)}"

    def _graph_test(self, test: leaves.GraphTest) -> str:
        match test:
            case leaves.Equals(left, right):
                return f"has the same values for {self.path(left)} and {self.path(right)}"
            case leaves.Disjoint(left, right):
                return f"has disjoint values for {self.path(left)} and {self.path(right)}"
            case leaves.Ordered(left, order, right):
                return f"has every {self.path(left)} {_ORDERS[order]} every {self.path(right)}"
            case leaves.UniqueLang(path):
                return f"has at most one {self.path(path)} in each language"
            case leaves.Closed() | leaves.ClosedByTypes():
                return "has only the properties that the closed shape allows"
            case leaves.IsList():
                return "is a well-formed list"
            case leaves.UniqueMembers():
                return "has distinct members"
            case leaves.UniqueValues(predicates):
                return f"has unique values for {_listed([self.term(predicate) for predicate in predicates])}"
            case leaves.Sparql():
                return "passes a SPARQL constraint"
            case _:
                return f"passes the test {self._printer.describe(test)}"

    def _set(self, nodes: leaves.NodeSet) -> str:
        match nodes:
            case leaves.OneOf(members):
                shown = _listed([self.term(member) for member in members[: _LONGEST_LIST + 1]])
                return f"is {shown}" if len(members) == 1 else f"is one of {shown}"
            case leaves.InstanceOf(cls):
                return f"is an instance of {self.term(cls)}"
            case leaves.SubjectsOf(predicate):
                return f"has a value for {self.term(predicate)}"
            case leaves.ObjectsOf(predicate):
                return f"is a value of {self.term(predicate)}"
            case leaves.AllNodes():
                return "is a node of the data"
            case leaves.Declaring(shape):
                return f"has the sh:shape {self.term(shape)}"
            case leaves.Selected():
                return "is selected by a SPARQL query"
            case _:
                assert_never(nodes)

    def violation(self, test: leaves.GraphTest, violation: Mapping[str, str]) -> str:
        """Say why a node fails a graph test, given the value, path or messages of one violation."""
        if isinstance(test, leaves.Closed | leaves.ClosedByTypes) and violation.get("path"):
            return f"has {self.term(violation['path'])}, which the closed shape does not allow"
        if isinstance(test, leaves.UniqueMembers) and violation.get("value"):
            return f"has the member {self.term(violation['value'])} more than once"
        if isinstance(test, leaves.UniqueLang):
            return f"has several values for {self.path(test.path)} in one language"
        message = self.message(violation["messages"].split("\t")) if violation.get("messages") else ""
        example = f"see {self.term(violation['value'])}" if violation.get("value") else ""
        return ": ".join(filter(None, (self.test(test, False), message or example)))

    def failure(self, constraint: Constraint, body: Expression, path: Path, actual: int | None = None) -> str:
        """Return our message for a result of the constraint, whose rule has this body."""
        name = component_name(constraint.component)
        if isinstance(body, All):  # a result is about one of the values
            body = body.body
        match name, body:
            case "expression", leaves.Sparql() if constraint.component == SH.ExpressionConstraintComponent:
                return "does not make the sh:expression true"
            case _, leaves.Sparql() if name != "sparql":  # first, as a user's component may have any name
                return f"fails the constraint {local_name(constraint.component)}"
            case "nodeByExpression", _:
                return self.conformance(constraint.arguments[0], False)
            case "hasValue", _:
                wanted = self.term(constraint.arguments[0])
                return f"is not {wanted}" if path == SELF else f"lacks the value {wanted} for {self.path(path)}"
            case "reifierShape", _ if not constraint.arguments:
                return "has no reifier"
            case "reifierShape", _:
                return f"is a reifier that {self.conformance(constraint.arguments[0], False)}"
            case "memberShape", _:
                return f"is not a list whose members all conform to {self.shape(constraint.arguments[0])}"
            case "uniqueMembers", Ref() | And():
                return "is not a list without repeats"
            case "subsetOf", leaves.Equals(_, right):
                return f"is not also a value of {self.path(right)}"
            case _, Ref() | And() | Or() if name in SUMMARIZED:
                return self.summary(constraint, False)
            case _, AtLeast() | AtMost():
                return self.count(body, actual, constraint)
            case _, leaves.Equals(left, right):
                return f"is a value of only one of {self.path(left)} and {self.path(right)}"
            case _, leaves.Disjoint(_, right):
                return f"is also a value of {self.path(right)}"
            case _, leaves.Ordered(_, order, right):
                return f"is not {_ORDERS[order]} every value of {self.path(right)}"
            case _, leaves.UniqueLang():
                return self.violation(body, {})
            case _, leaves.Closed() | leaves.ClosedByTypes():
                return f"is a value of {self.path(path)}, which the closed shape does not allow"
            case "or" | "xone", _:
                return self.choice(constraint, False)
            case "and", _:
                return f"does not conform to all of {_listed([self.shape(part) for part in constraint.arguments])}"
            case "not", _:
                return f"{self.conformance(constraint.arguments[0], True)}, and must not"
        return self._qualification(body, False)


def _with_value(phrase: str, value: bool) -> str:
    verb, space, rest = phrase.partition(" ")
    return phrase if value else f"{_VERBS[verb][0]}{space}{rest}"


def _listed(words: Sequence[str], separator: str = ", ") -> str:
    return separator.join([*words[:_LONGEST_LIST], *["..."] * (len(words) > _LONGEST_LIST)]) or "()"
