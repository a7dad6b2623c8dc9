"""Implements the functions that take terms apart and put them together."""

import re
from collections.abc import Callable

from ...rdf.addresses import NOT_IN_IRI, is_absolute, resolve
from ...rdf.terms import (
    Term,
    iri,
    is_iri,
    is_literal,
    is_resource,
    is_triple_term,
    literal,
    split_triple_term,
    triple_term,
)
from .operands import STRING, TAGGED_TYPES, ExpressionError, Operand, parts_of, string_of, term_of

_TAG = r"[A-Za-z]{1,8}(?:-[A-Za-z0-9]{1,8})*"


def is_kind(test: Callable[[Term], bool]) -> Callable[[Operand], bool]:
    """Turn a test of terms into a SPARQL function, such as isIRI."""
    return lambda operand: test(term_of(operand))


def lexical_form(operand: Operand) -> str:
    term = term_of(operand)
    return term[1:-1] if is_iri(term) else parts_of(term).lexical


def language(operand: Operand) -> Term:
    return literal(parts_of(operand).tag)


def direction(operand: Operand) -> Term:
    return literal(parts_of(operand).direction)


def has_language(term: Term) -> bool:
    return is_literal(term) and bool(parts_of(term).language)


def has_direction(term: Term) -> bool:
    return is_literal(term) and bool(parts_of(term).direction)


def as_tag(operand: Operand) -> Operand:
    """Put a plain string in lower case, to compare it with a language tag. Leave anything else as it is."""
    is_string = isinstance(operand, str) and is_literal(operand) and parts_of(operand).datatype == STRING
    return literal(string_of(operand).lower()) if is_string else operand


def make_iri(operand: Operand, base: Operand | None = None) -> Term:
    if is_iri(term := term_of(operand)):
        return term
    address = string_of(term) if base is None else resolve(lexical_form(base), string_of(term))
    if not is_absolute(address) or NOT_IN_IRI.search(address) or "\x7f" in address:
        raise ExpressionError
    return iri(address)


def make_typed(lexical: Operand, datatype: Operand) -> Term:
    if not is_iri(name := term_of(datatype)) or name in TAGGED_TYPES:
        raise ExpressionError
    return literal(string_of(lexical), name)


def make_tagged(lexical: Operand, tag: Operand, base_direction: Operand | None = None) -> Term:
    suffix = "" if base_direction is None else f"--{string_of(base_direction)}"
    if not re.fullmatch(_TAG, string_of(tag)) or suffix not in ("", "--ltr", "--rtl"):
        raise ExpressionError
    return literal(string_of(lexical), language=string_of(tag) + suffix)


def make_triple(subject: Operand, predicate: Operand, value: Operand) -> Term:
    if not is_resource(term_of(subject)) or not is_iri(term_of(predicate)):
        raise ExpressionError
    return triple_term(term_of(subject), term_of(predicate), term_of(value))


def component(place: int) -> Callable[[Operand], Term]:
    """Return the function that gives a triple term's subject (0), predicate (1) or object (2)."""

    def apply(operand: Operand) -> Term:
        if not is_triple_term(term := term_of(operand)):
            raise ExpressionError
        return split_triple_term(term)[place]

    return apply


def named_blank(*terms: Term) -> Term:
    """Return the blank node that belongs to these terms: the same terms always give the same node."""
    import hashlib

    return f"_:q{hashlib.blake2b(chr(9).join(terms).encode(), digest_size=16).hexdigest()}"


def has_made_blank(term: Term) -> bool:
    """Whether the term is a blank node that a query has made, or a triple term that holds one."""
    return any(map(has_made_blank, split_triple_term(term))) if is_triple_term(term) else term.startswith("_:q")


def named_uuid(*terms: Term) -> Term:
    """Return the text of the UUID that belongs to these terms."""
    import uuid

    return literal(str(uuid.UUID(named_blank(*terms).removeprefix("_:q"), version=4)))
