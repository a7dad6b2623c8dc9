"""SMT-LIB text. Every quantifier has triggers, so that z3 instantiates it only where it has something to say."""

from collections.abc import Iterable
from decimal import Decimal
from fractions import Fraction


def call(function: str, *arguments: str) -> str:
    return f"({function} {' '.join(arguments)})" if arguments else function


def both(*parts: str) -> str:
    return call("and", "true", *parts)


def either(*parts: str) -> str:
    return call("or", "false", *parts)


def negation(claim: str) -> str:
    return f"(not {claim})"


def implies(condition: str, consequence: str) -> str:
    return f"(=> {condition} {consequence})"


def distinct(terms: Iterable[str]) -> str:
    return call("distinct", *listed) if len(listed := list(terms)) > 1 else "true"


def real(number: Fraction | int) -> str:
    size = f"(/ {Decimal(abs(number.numerator))}.0 {Decimal(number.denominator)}.0)"  # str() limits an int's digits
    return f"(- {size})" if number < 0 else size


def declare(name: str, arity: int, sort: str) -> str:
    """A function of nodes."""
    return f"(declare-fun {name} ({' '.join(['Node'] * arity)}) {sort})"


def fact(claim: str) -> str:
    return f"(assert {claim})"


def for_all(variables: Iterable[str], claim: str, *triggers: str) -> str:
    """Each trigger is one or more terms that must all have come up."""
    bound = " ".join(f"({variable} Node)" for variable in variables)
    return fact(f"(forall ({bound}) (! {claim} {' '.join(f':pattern ({terms})' for terms in triggers)}))")
