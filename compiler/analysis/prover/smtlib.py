"""Builds SMT-LIB text: connectives, quantifiers and regular expressions.

Every quantifier has triggers, so that z3 instantiates it only where it has something to say.
"""

import unicodedata
from collections.abc import Iterable, Iterator
from decimal import Decimal
from fractions import Fraction
from itertools import groupby

from ...rdf.regex import syntax as regex
from ...rdf.regex.charsets import CATEGORIES, CharSet
from ...rdf.regex.syntax import Anchor, Regex, parse_pattern
from ...shapes.leaves import Pattern
from ...support.words import printable

_ASCII = 128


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
    """Declare a function from `arity` nodes to a sort."""
    return f"(declare-fun {name} ({' '.join(['Node'] * arity)}) {sort})"


def fact(claim: str) -> str:
    return f"(assert {claim})"


def comment(text: str) -> str:
    """Write a comment that no text can break out of."""
    return f"; {printable(text)}"


def for_all(variables: Iterable[str], claim: str, *triggers: str) -> str:
    """Assert a claim for all nodes. z3 instantiates it where all the terms of one of the triggers have come up."""
    bound = " ".join(f"({variable} Node)" for variable in variables)
    return fact(f"(forall ({bound}) (! {claim} {' '.join(f':pattern ({terms})' for terms in triggers)}))")


class _Irregular(Exception):
    """Raised for what SMT-LIB cannot express: a back-reference, a look-around or an anchor in the middle."""


def regular_expressions(patterns: Iterable[Pattern]) -> dict[Pattern, str]:
    """Write each pattern as the regular expression of the texts that it is found in. Those that have none are left out.

    Beyond ASCII, characters that no pattern tells apart are written as one, which keeps both matches and lengths.
    """
    trees = {pattern: parse_pattern(pattern.regex, pattern.flags) for pattern in patterns}
    alphabet = _alphabet(
        {part for tree in trees.values() for part in regex.subtrees(tree) if isinstance(part, CharSet)}
    )
    written = {}
    for pattern, tree in trees.items():
        try:
            written[pattern] = _found(tree, alphabet, "re.all", "re.all")
        except _Irregular:
            continue
    return written


def _alphabet(sets: set[CharSet]) -> dict[CharSet, str]:
    starts = sorted({max(start, _ASCII) for members in sets for start, _ in members.steps})
    kinds = list(
        dict.fromkeys(
            frozenset(members for members in sets if category in members.categories_at(start))
            for start in starts
            for category in sorted(CATEGORIES)
        )
    )

    def ranges(members: CharSet) -> Iterator[str]:
        held = [unicodedata.category(chr(code)) in members.categories_at(code) for code in range(_ASCII)]
        held += (members in kind for kind in kinds)
        for is_held, run in groupby(range(len(held)), held.__getitem__):
            if is_held:
                codes = list(run)
                yield f'(re.range "\\u{{{codes[0]:x}}}" "\\u{{{codes[-1]:x}}}")'

    return {members: _joined("re.union", list(ranges(members)), "re.none") for members in sets}


def _found(tree: Regex, alphabet: dict[CharSet, str], before: str, after: str) -> str:
    empty = '(str.to_re "")'
    match tree:
        case regex.Choice(branches):
            return call("re.union", *(_found(branch, alphabet, before, after) for branch in branches))
        case regex.Capture(body) | regex.Sequence((body,)):
            return _found(body, alphabet, before, after)
        case regex.Sequence((Anchor.START, *rest)):
            return _found(regex.Sequence(tuple(rest)), alphabet, empty, after)
        case regex.Sequence((*rest, Anchor.END)):
            return _found(regex.Sequence(tuple(rest)), alphabet, before, empty)
        case Anchor.START:
            return after
        case Anchor.END:
            return before
    return call("re.++", before, _matched(tree, alphabet), after)


def _matched(tree: Regex, alphabet: dict[CharSet, str]) -> str:
    parts = [_matched(child, alphabet) for child in regex.children(tree)]
    match tree:
        case CharSet():
            return alphabet[tree]
        case regex.Sequence() | regex.Capture():
            return _joined("re.++", parts, '(str.to_re "")')
        case regex.Choice():
            return _joined("re.union", parts, "re.none")
        case regex.Repeat(most=0):
            return '(str.to_re "")'
        case regex.Repeat(least=0, most=None):
            return call("re.*", *parts)
        case regex.Repeat(least=least, most=None):
            return call("re.++", call(f"(_ re.loop {least} {least})", *parts), call("re.*", *parts))
        case regex.Repeat(least=least, most=most):
            return call(f"(_ re.loop {least} {most})", *parts)
    raise _Irregular


def _joined(operator: str, parts: list[str], neutral: str) -> str:
    return call(operator, *parts) if len(parts) > 1 else parts[0] if parts else neutral
