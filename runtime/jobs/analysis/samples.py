"""Makes up terms for the nodes of a witness: a few for each profile, or way of passing and failing the tests."""

import random
import re
import string
import unicodedata
from collections import defaultdict
from collections.abc import Callable, Collection, Hashable, Iterable, Iterator, Sequence
from decimal import Decimal
from functools import lru_cache
from itertools import combinations, islice, pairwise, product

import pyoxigraph

from ....compiler.analysis.prover.formulas import Form
from ....compiler.analysis.prover.leaf_formulas import WITNESS_NAMESPACE
from ....compiler.rdf.regex import syntax as regex
from ....compiler.rdf.regex.charsets import CharSet
from ....compiler.rdf.terms import RDF, XSD, Term, iri, is_blank, is_iri, is_literal, literal, split_literal
from ....compiler.rdf.values import INTEGER_RANGES, Number, is_well_typed, value_of
from ....compiler.shapes import leaves
from ....compiler.shapes.leaves import Pattern, TermTest
from ....compiler.values.exact import holds

_LONGEST_TEXT = 1 << 20
_VALUES_PER_PROFILE = 5  # where order or language tells terms apart, each such term is a profile of its own
_TEXTS = (
    *("a", "1", "true", "1.5", "-1", "0", "2000-01-01", "2000-01-01T00:00:00Z", "2000-01-01T00:00:00", "00:00:00"),
    *("2000", "2000-01", "--01", "--01-01", "---01", "P1D", "P1Y", "0A", "AAAA", "", "NaN", "INF", "-INF"),
)
_LETTERS = string.ascii_lowercase + string.digits + string.ascii_uppercase


def profiles(
    forms: Collection[Form], taken: Collection[Term], copies: int, texts: Iterable[str], check: Callable[[], None]
) -> list[list[Term]]:
    """Return up to `copies` terms for each profile that guessing finds, plain IRIs first.

    No term is among `taken`. `texts` are further lexical forms to try, and `check` raises once the time is up.
    """
    tests = [form for form in forms if isinstance(form, TermTest)]
    ordered = any(isinstance(form, leaves.Ordered) for form in forms)
    tagged = any(isinstance(form, leaves.UniqueLang) for form in forms)
    found: dict[Hashable, dict[Hashable, list[Term]]] = defaultdict(dict)
    seen = set(taken)

    def offer(term: Term) -> None:
        if term in seen or not _is_writable(term):
            return
        check()
        seen.add(term)
        kinds = found[is_literal(term), *(holds(test, term) for test in tests)]
        language = split_literal(term).language if tagged and is_literal(term) else ""
        detail = language, value_of(term) if ordered else None
        if detail in kinds or len(kinds) < (max(copies, _VALUES_PER_PROFILE) if language else _VALUES_PER_PROFILE):
            kinds.setdefault(detail, []).append(term)

    for term in _candidates(tests, [*_texts(tests, copies), *texts], taken, ordered):
        offer(term)
    for kinds in list(found.values()):
        for terms in list(kinds.values()):
            spare, terms[1:] = terms[1:], []  # variants of the first term look better than an assortment does
            for variant in islice(_variants(terms[0]), 40 * copies):
                if len(terms) >= copies and (len(kinds) >= _VALUES_PER_PROFILE or not (ordered or tagged)):
                    break
                offer(variant)
            terms += spare
    return [terms[:copies] for kinds in found.values() for terms in kinds.values()]


def _candidates(
    tests: Sequence[TermTest], texts: Sequence[str], taken: Collection[Term], ordered: bool
) -> Iterator[Term]:
    names = (iri(f"{WITNESS_NAMESPACE}n{number}") for number in range(1, len(taken) + 2))
    yield next(name for name in names if name not in taken)
    yield "_:b1"
    bounds = [test.bound for test in tests if isinstance(test, leaves.Compare)]
    bounds += sorted(filter(is_literal, taken))[:20] if ordered else ()
    datatypes = [test.iri for test in tests if isinstance(test, leaves.Datatype)]
    datatypes += (split_literal(bound).datatype for bound in bounds)
    datatypes += [XSD.integer, XSD.decimal] if bounds or ordered else []
    ranges = [r for test in tests if isinstance(test, leaves.LanguageIn) for r in test.ranges]
    languages = dict.fromkeys([*ranges, *(f"{r}-x-a" for r in ranges), "en", "und"])
    for text in dict.fromkeys([*texts, *_near(bounds)]):
        yield literal(text)
        typed = (literal(text, datatype) for datatype in dict.fromkeys(datatypes) if datatype != RDF.langString)
        yield from (term for term in typed if is_well_typed(split_literal(term)))
        yield from (literal(text, language=language) for language in languages)
        yield from map(iri, (text, WITNESS_NAMESPACE + text, f"{text}:a", f"a:{text[2:]}"))
        yield literal(text, iri(f"{WITNESS_NAMESPACE}datatype"))


def _texts(tests: Sequence[TermTest], copies: int) -> Iterator[str]:
    yield from _TEXTS
    limits = {test.length for test in tests if isinstance(test, leaves.MinLength | leaves.MaxLength)}
    lengths = sorted({n for limit in limits for n in (limit - 1, limit, limit + 1) if 0 < n < _LONGEST_TEXT})
    yield from (character * length for length in lengths for character in "a1")
    chance = random.Random(0)
    trees = [regex.parse_pattern(test.regex, test.flags) for test in tests if isinstance(test, Pattern)]
    for tree in trees:
        plain = _match(tree, None, 1)
        yield from (plain, _match(tree, None, 0), f"{plain}!", f"!{plain}")
        for length in lengths:
            yield from (plain.ljust(length, "a"), plain.rjust(length, "a"))
            yield from (
                _match(tree, None, max(0, extra)) for extra in (length, length - len(plain) + 1) if length < 5000
            )
        yield from (_match(tree, chance, 1 + number % 4) for number in range(8 + 2 * copies))
    for one, other in islice(combinations([_match(tree, None, 1) for tree in trees], 2), 30):
        yield from (one + other, other + one)


def _match(tree: regex.Regex, chance: random.Random | None, repeats: int) -> str:
    """Return a text that probably matches, with each repeat taken about so many times.

    Without `chance`, the plainest.
    """
    match tree:
        case CharSet():
            characters = _characters(tree)
            return chance.choice(characters) if chance and characters else characters[:1]
        case regex.Choice(branches):
            return _match(chance.choice(branches) if chance else branches[0], chance, repeats)
        case regex.Repeat(body, least, most):
            times = max(least, repeats if most is None else min(repeats, most))
            return "".join(_match(body, chance, min(repeats, 1)) for _ in range(times))
        case regex.Special(marker) if marker != ">":
            return ""
    return "".join(_match(child, chance, repeats) for child in regex.children(tree))


@lru_cache(maxsize=4096)
def _characters(members: CharSet) -> str:
    def held(characters: Iterable[str]) -> str:
        return "".join(c for c in characters if unicodedata.category(c) in members.categories_at(ord(c)))

    rare = (
        chr(code)
        for (first, last), kinds in members.pieces()
        if kinds
        for code in range(first, min(last, first + 999) + 1)
    )
    return held(_LETTERS + string.punctuation + " ") or held(c for c in rare if unicodedata.category(c) != "Cs")[:50]


def _near(bounds: Sequence[Term]) -> Iterator[str]:
    """Yield lexical forms on each bound, just beside it, and between two of them."""
    for text in dict.fromkeys(split_literal(bound).lexical for bound in bounds):
        yield from (text, text[:-1], f"{text}a", f"{text}!", f"{text}.5", f"{text}{'0' * 20}1", f"{text}Z")
        yield from (shifted for step in (1, -1) for shifted in _shifted(text, step))
    values = (value.amount for value in map(value_of, bounds) if isinstance(value, Number))
    amounts = sorted({amount for amount in map(Decimal, map(str, values)) if amount.is_finite()})
    for amount in amounts:
        whole = amount.to_integral_value()
        yield from (
            f"{near:f}"
            for near in (whole, whole + 1, whole - 1, amount * 2, amount + Decimal("0.5"), amount - Decimal("0.5"))
        )
    yield from (f"{(low + high) / 2:f}" for low, high in pairwise(amounts))
    if amounts:
        yield from (str(end) for ends in INTEGER_RANGES.values() for end in ends if end is not None)


def _shifted(text: str, step: int) -> Iterator[str]:
    """Yield the text with `step` added to one of its numbers, for each of its last few numbers."""
    for digits in reversed(list(re.finditer(r"[0-9]{1,50}", text))[-8:]):
        if (number := int(digits[0]) + step) >= 0:
            yield f"{text[: digits.start()]}{number:0{len(digits[0])}}{text[digits.end() :]}"


def _variants(term: Term) -> Iterator[Term]:
    """Yield many terms that differ a little from this one, and so probably have its profile."""
    endings = ("".join(letters) for length in range(1, 5) for letters in product(_LETTERS, repeat=length))
    for step, ending in enumerate(endings, 1):
        if is_blank(term):
            yield f"_:b{step}"
            continue
        text, datatype, language = (term[1:-1], "", "") if is_iri(term) else split_literal(term)
        texts = [*_shifted(text, step), *_shifted(text, -step)]
        if isinstance(value_of(term), Number):
            texts.append(re.sub("(?=[0-9])", "0" * step, text, count=1))
        elif not text.startswith(WITNESS_NAMESPACE + "n"):
            texts += [text[: -len(ending)] + ending, text + ending]
        yield from (iri(other) if is_iri(term) else literal(other, datatype, language) for other in texts)
        if language:
            yield literal(text, language=f"{language}-x-{step}")


def _is_writable(term: Term) -> bool:
    try:
        if is_iri(term):
            pyoxigraph.NamedNode(term[1:-1])
        elif is_literal(term) and (language := split_literal(term).language):
            pyoxigraph.Literal("", language=language)
    except ValueError:
        return False
    return True
