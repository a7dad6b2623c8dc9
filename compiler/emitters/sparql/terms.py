"""The tests on terms, as SPARQL expressions."""

from collections.abc import Callable
from typing import assert_never

from ...rdf.lexical import INTEGER_RANGES, LEXICAL_SPACES, is_well_typed
from ...rdf.terms import RDF, XSD, Term, is_iri, literal, split_literal
from ...shapes import leaves
from ...shapes.leaves import Kind, Order
from ..rdf_text import portable
from .patterns import portable_pattern
from .text import bracketed, joined

_KIND_TESTS = {Kind.IRI: "isIRI", Kind.BLANK: "isBlank", Kind.LITERAL: "isLiteral"}


def term_test(test: leaves.TermTest, node: str, show: Callable[[Term], str]) -> str:
    """The condition under which the variable `node` passes the test."""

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
            assert_never(test)


def in_order(left: str, order: Order, right: str, show: Callable[[Term], str]) -> str:
    """Stores order more than SPARQL asks them to: strings with a language, and any term against itself."""
    typed = f"STRSTARTS(STR(DATATYPE({left})), {show(literal(XSD.base))})"
    return f"COALESCE({typed} && {left} {order} {right}, false)"


def one_of(members: tuple[Term, ...], node: str, show: Callable[[Term], str]) -> str:
    """IN compares values, so it serves only for IRIs."""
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
