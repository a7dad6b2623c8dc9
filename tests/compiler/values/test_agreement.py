"""SQL may abstain, but never raises and never contradicts the exact functions."""

from contextlib import suppress
from itertools import product

from hypothesis import given
from hypothesis import strategies as st

from magicshapes.compiler.rdf.regex.syntax import check_pattern
from magicshapes.compiler.rdf.terms import RDF, XSD, literal
from magicshapes.compiler.rdf.values import INTEGER_RANGES, LEXICAL_SPACES
from magicshapes.compiler.shapes.leaves import Compare, Datatype, LanguageIn, MaxLength, MinLength, Order, Pattern
from magicshapes.compiler.values.exact import holds, in_order

from .support import examples, order_verdicts, verdicts

EDGES = [
    str(edge + step) for edge in (0, 100, 2**7, 2**8, 2**15, 2**24, 2**31, 2**53, 2**63, 2**64) for step in (-1, 0, 1)
]
NUMERAL = (
    ["", "", "", "-", "+", "00"],
    [*EDGES, "9" * 15, "9" * 40, "9" * 400, "INF", "NaN", ""],
    [""] * 9 + [".", ".0", ".1", ".10000000000000000001", ".000000059604644775390626", "e0", "E38", "e-46", "e400"],
)
YEAR = ["2020"] * 9 + ["2019", "0000", "0001", "1582", "9999", "10000", "-0001"]
DAY = ["-01-01"] * 4 + ["-01-02", "-02-28", "-02-29", "-03-01", "-12-31", "-10-10"]
CLOCK = ["00:00:00", "00:00:00", "10:00:00", "14:00:00", "23:59:59", "24:00:00"]
FRACTION = [""] * 6 + [".0", ".5", ".50", ".000001", ".0000001", ".0000009", ".9999999", ".00000010"]
ZONE = ["", "", "", "Z", "Z", "+00:00", "-00:30", "+10:00", "+14:00", "-14:00"]
CHARACTERS = "aAbkK\u212aéÉßẞ1٣_-. \n\r\t\0\"'\\@^<>#😀\u0295\u0378\uffff\U0001e4d0"

# Datatypes whose values compare with one another, and the pieces of their texts.
FAMILIES = [
    ([*INTEGER_RANGES, *[XSD.integer, XSD.decimal, XSD.double, XSD.float] * 5], NUMERAL),
    ([XSD.decimal, XSD.double, XSD.float], NUMERAL),
    ([XSD.dateTime, XSD.dateTime, XSD.dateTimeStamp], (YEAR, DAY, ["T"], CLOCK, FRACTION, ZONE)),
    ([XSD.date], (YEAR, DAY, ZONE)),
    ([XSD.time], (CLOCK, FRACTION, ZONE)),
    ([XSD.gYear, XSD.gYearMonth], (YEAR, ["", "-01"], ZONE)),
    ([XSD.boolean], (["true", "false", "0", "1"],)),
    ([XSD.duration, XSD.dayTimeDuration], (["P", "-P"], ["", "1M"], ["", "30D"], ["", "T1S"])),
    ([XSD.string, XSD.string, XSD.token, XSD.Name, RDF.langString], [["", *CHARACTERS]] * 3),
]
DATATYPES = [*LEXICAL_SPACES, XSD.string, XSD.anyURI, RDF.langString, "<urn:x#double>", XSD["x#int"]]

randoms = st.randoms(use_true_random=True)  # one draw gives hundreds of terms, for one query


def some_text(random):
    return "".join(random.choices(random.choice([CHARACTERS, "ab", "aAb1 \n"]), k=random.randrange(5)))


def some_term(random, family):
    """Mostly of the family, and now and then damaged or of another kind."""
    datatypes, pieces = family
    text = "".join(map(random.choice, pieces))
    match random.randrange(25):
        case 0:
            return random.choice(["<urn:é>", "_:b", XSD.date, literal(text, language="en-gb")])
        case 1:
            return literal(text, random.choice(DATATYPES))
        case 2 | 3:
            place = random.randrange(len(text) + 1)
            text = text[:place] + random.choice(["", *CHARACTERS, *"09eZ:"]) + text[place + random.randrange(2) :]
    return literal(text, random.choice(datatypes))


def some_regex(random, depth=2):
    def member():
        escapes = [r"\d", r"\w", r"\W", r"\s", r"\S", r"\c", r"\p{Lu}", r"\P{L}", r"\p{C}", r"\p{Cn}", r"\n", r"\\"]
        return random.choice([*"aabbkAéß1_'\" ", *escapes])

    def char_class(depth):
        members = "".join(random.choice([member(), "a-k", "A-é"]) for _ in range(random.randint(1, 3)))
        subtracted = f"-{char_class(depth - 1)}" if depth and random.random() < 0.3 else ""
        return f"[{random.choice(['', '^'])}{members}{subtracted}]"

    def piece():
        group = f"({some_regex(random, depth - 1)})" if depth else "."
        anchor = random.choice(["^", "$"] * 4 + [r"\b", r"\B", r"\Z"])
        atom = random.choice([member(), member(), ".", char_class(2), group, anchor])
        return atom + random.choice([""] * 9 + ["?", "*", "+", "*?", "{2}", "{0}", "{1,2}", "{0,40}"])

    branches = ("".join(piece() for _ in range(random.randrange(4))) for _ in range(random.choice([1, 1, 2])))
    return "|".join(branches)


def similar_branches(random):
    """Engines merge and factor such branches, and are apt to err there."""
    atoms = random.sample(["a", "A", "b", "[aA]", "(?:a|A)", "[kK]", "[^a]", "[^b]", "a*", "[aA]+", ".", "()"], 3)
    return "|".join("".join(random.choices(atoms, k=random.randint(1, 3))) for _ in range(random.randint(1, 3)))


def assert_agreement(test, terms):
    for term, verdict in zip(terms, verdicts(test, terms), strict=True):
        assert verdict in (None, holds(test, term)), (test, term)


@examples(60)
@given(randoms, st.sampled_from(FAMILIES))
def test_datatypes(random, family):
    datatype = random.choice(random.choice([family[0], DATATYPES]))
    assert_agreement(Datatype(datatype), [some_term(random, ([datatype], family[1])) for _ in range(200)])


@examples(40)
@given(randoms, st.sampled_from(FAMILIES), st.sampled_from(Order))
def test_order(random, family, order):
    terms = [some_term(random, family) for _ in range(50)]
    pairs = list(product(terms, terms))
    for (left, right), verdict in zip(pairs, order_verdicts(order, pairs), strict=True):
        assert verdict in (None, in_order(left, order, right)), (left, right)
    for bound in terms[:3]:
        assert_agreement(Compare(order, bound), terms)


@examples(20)
@given(st.lists(st.text(max_size=5), min_size=1), st.sampled_from(["", "en", "en-gb"]), st.integers(-1, 5))
def test_length_and_language(texts, language, length):
    terms = [literal(text, language=language) for text in texts]
    for test in (MinLength(length), MaxLength(length), LanguageIn(("en", *texts))):
        assert_agreement(test, terms)


@examples(150)
@given(randoms, st.sampled_from(["", "", "i", "m", "s", "smi"]), st.sampled_from([some_regex, similar_branches]))
def test_patterns(random, flags, source):
    regex = random.choice(["{}", "^({})$"]).format(source(random))
    assert_agreement(Pattern(regex, flags), [literal(some_text(random)) for _ in range(100)] + ["<a:b>", "_:a"])


@examples(300)
@given(randoms, st.sampled_from(["", "x", "i"]))
def test_any_text_is_refused_or_runs(random, flags):
    tokens = [*"ab1()[]{}^$|?*+-,\\ .:<>=!", "(?", "(?<=", "(?i)", r"\1", r"\p{", "L}", r"\Q", r"\E", r"\uD800"]
    regex = "".join(random.choices(tokens, k=random.randrange(8)))
    accepted = False
    with suppress(ValueError):
        check_pattern(regex, flags)
        accepted = True
    if accepted:
        assert_agreement(Pattern(regex, flags), [literal(some_text(random)) for _ in range(20)])
