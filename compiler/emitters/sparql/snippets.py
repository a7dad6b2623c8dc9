"""Builds small pieces of SPARQL text: groups, connectives, and the conditions for tests on terms."""

import re
from collections.abc import Callable, Iterable

from ...rdf.terms import RDF, XSD, Term, is_iri, literal, split_literal
from ...rdf.values import INTEGER_RANGES, LEXICAL_SPACES, is_well_typed
from ...shapes import leaves
from ...shapes.leaves import Kind, Order
from ...support.words import printable
from ..expressibility import portable, untranslated
from .portable_regex import portable_pattern

_WIDTH = 90

_KIND_TESTS = {Kind.IRI: "isIRI", Kind.BLANK: "isBlank", Kind.LITERAL: "isLiteral"}


def bracketed(opening: str, parts: Iterable[str], closing: str) -> str:
    """Put the parts between brackets, on one line if they are short and otherwise indented.

    No term holds a line break, so indenting changes none.
    """
    parts = list(parts)
    line = " ".join(parts)
    if "\n" not in line and len(line) <= _WIDTH:
        return f"{opening} {line} {closing}" if closing == "}" else f"{opening}{line}{closing}"
    return "\n".join((opening, *("  " + part.replace("\n", "\n  ") for part in parts), closing))


def group(*parts: str) -> str:
    return bracketed("{", parts, "}")


def joined(operator: str, conditions: Iterable[str]) -> str:
    """Join the conditions with `&&` or `||`. Every condition is true or false, never an error, and safe after `!`."""
    neutral = "true" if operator == "&&" else "false"
    first, *others = [condition for condition in conditions if condition != neutral] or [neutral]
    return bracketed("(", (first, *(f"{operator} {other}" for other in others)), ")") if others else first


def negated(condition: str) -> str:
    if condition in ("true", "false"):
        return "false" if condition == "true" else "true"
    if condition.startswith(("!", "NOT ")):
        return condition[1:] if condition.startswith("!") else condition.removeprefix("NOT ")
    return f"NOT {condition}" if condition.startswith("EXISTS") else f"!{condition}"


def filtered(condition: str) -> list[str]:
    """Return a list with the FILTER for a condition, or an empty one if the condition is `true`."""
    if condition == "true":
        return []
    return [f"FILTER {condition}" if condition.startswith(("(", "EXISTS", "NOT ")) else f"FILTER ({condition})"]


def exists(pattern: str, condition: str = "true") -> str:
    return f"EXISTS {group(pattern, *filtered(condition))}"


def comment(text: str) -> str:
    return f"# {_without_escapes(printable(text))}"


def quoted(term: str) -> str:
    """Escape a term so that it survives a parser that resolves code point escapes first, as SPARQL 1.1 has it."""
    return re.sub(r"\\\\[uU]?", lambda found: _without_escapes(found[0]), term)


def _without_escapes(text: str) -> str:
    return re.sub(r"(?<=\\)[uU]", lambda letter: f"\\U{ord(letter[0]):08X}", text)


def term_test(test: leaves.TermTest, node: str, show: Callable[[Term], str]) -> str:
    """Return the condition under which the variable `node` passes the test."""

    def of_text(condition: str) -> str:
        return joined("&&", (f"!isBlank({node})", condition))

    match test:
        case leaves.NodeKind(kinds) if Kind.TRIPLE in kinds:  # SPARQL 1.1 has no test for it
            return joined("&&", (f"!{name}({node})" for kind, name in _KIND_TESTS.items() if kind not in kinds))
        case leaves.NodeKind(kinds):
            return joined("||", (f"{_KIND_TESTS[kind]}({node})" for kind in kinds))
        case leaves.Datatype(datatype):
            return _datatype(datatype, node, show)
        case leaves.Compare(order, bound):
            parts = split_literal(bound)
            comparable = is_well_typed(parts) and parts.datatype.startswith(f"<{XSD.base}")
            return f"COALESCE({node} {order} {show(bound)}, false)" if comparable else "false"
        case leaves.MinLength(length):
            return of_text(f"STRLEN(STR({node})) >= {length}")
        case leaves.MaxLength(length):
            return of_text(f"STRLEN(STR({node})) <= {length}")
        case leaves.Pattern(regex, flags):
            arguments = portable_pattern(regex, flags)
            shown = ", ".join(show(literal(text)) for text in (arguments if arguments[1] else arguments[:1]))
            return of_text(f"REGEX(STR({node}), {shown})")
        case leaves.LanguageIn(ranges):
            matches = joined("||", (f"LANGMATCHES(LANG({node}), {show(literal(tag))})" for tag in ranges))
            return joined("&&", (f"isLiteral({node})", f'LANG({node}) != ""', matches))
        case _:
            raise untranslated(test)


def in_order(left: str, order: Order, right: str, show: Callable[[Term], str]) -> str:
    """Return the condition that two variables are in this order, as SHACL defines it.

    It asks for an XSD datatype, since stores also order strings with a language, and any term against itself.
    """
    typed = f"STRSTARTS(STR(DATATYPE({left})), {show(literal(XSD.base))})"
    return f"COALESCE({typed} && {left} {order} {right}, false)"


def one_of(members: tuple[Term, ...], node: str, show: Callable[[Term], str]) -> str:
    """Return the condition that the variable is one of the terms. IN compares values, so it serves only for IRIs."""
    iris = [show(member) for member in members if is_iri(member)]
    listed = [f"({node} {bracketed('IN (', [', '.join(iris)], ')')})"] if iris else []
    others = (f"sameTerm({node}, {show(portable(member))})" for member in members if not is_iri(member))
    return joined("||", (*listed, *others))


def _datatype(datatype: Term, node: str, show: Callable[[Term], str]) -> str:
    conditions = [f"isLiteral({node})", f"DATATYPE({node}) = {show(datatype)}"]
    if datatype == RDF.langString:
        conditions.append(f'LANG({node}) != ""')
    if datatype in LEXICAL_SPACES:
        pattern, _ = portable_pattern(f"^({LEXICAL_SPACES[datatype]})$".replace(r"\d", "[0-9]"), "")
        conditions.append(f"REGEX(STR({node}), {show(literal(pattern))})")
    for operator, bound in zip((">=", "<="), INTEGER_RANGES.get(datatype, ()), strict=False):
        if bound is not None:
            number = f"{show(XSD.decimal)}(STR({node}))"
            conditions.append(f"COALESCE({number} {operator} {bound}.0, false)")
    return joined("&&", conditions)
