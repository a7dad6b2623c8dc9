import unicodedata

import pytest
import regex

from magicshapes.compiler.rdf.regex.charsets import CATEGORIES
from magicshapes.compiler.rdf.regex.syntax import check_pattern
from magicshapes.compiler.rdf.terms import literal
from magicshapes.compiler.shapes.leaves import Pattern
from magicshapes.compiler.support.errors import ShaclcError
from magicshapes.compiler.values import exact
from magicshapes.compiler.values.regexes import SETTLED

from .support import database, typed, verdicts

# The regular expression, its flags, texts that match and texts that do not. SQL must decide all of these.
EVERYDAY = [
    ("", "", ["", "a"], []),
    ("b", "", ["abc"], ["ABC"]),
    ("^(aa|a[aA]|a)$", "", ["aA"], ["A"]),
    ("b|[kK]|(?:s|S)", "", ["K", "s"], ["\u212a", "\u017f"]),
    ("()b()", "", ["abc"], ["ac"]),
    ("^[0-9]+$", "", ["12"], ["12\n", "\n12", ""]),
    ("^a.b$", "", ["a😀b", "a\u2028b"], ["a\nb", "a\rb"]),
    ("^a.b$", "s", ["a\nb", "a\rb"], ["ab"]),
    ("^b$", "m", ["a\nb\nc"], ["a\rb", "ab"]),
    (r"^a b{1, 2} [ ]\ d #$", "x", ["abb 1#"], ["a b 1#", "ab1#"]),
    ("a.( b", "qx", ["a.( b"], ["ax( b", "a.(b"]),
    ("A+", "qi", ["a+"], ["aa"]),
    ("^[A-Z]é$", "i", ["aÉ", "\u212aé"], ["ée"]),
    ("^[^Q]$", "i", ["a"], ["q", "Q"]),
    ("^[A-Z-[IO]]$", "i", ["a", "B"], ["i", "O"]),
    (r"^\p{Lu}$", "i", ["É"], ["é"]),
    ("^ß$", "i", ["ẞ"], ["ss"]),
    (r"^\d$", "", ["1", "٣"], ["²"]),
    (r"^\w$", "", ["é", "+", "字"], ["_", "-", " "]),
    (r"^\s$", "", [" ", "\r"], ["\f", "\xa0"]),
    (r"^\i\c*$", "", ["a:1-", "_"], ["1a", "a b"]),
    (r"^[\w-[\d]]$", "", ["a"], ["1", "-"]),
    (r"^[^\W\d]$", "", ["a"], ["1", "-"]),
    (r"^[\p{L}-[a-z-[e]]]$", "", ["e", "é", "A"], ["a", "1"]),
    (r"^[^a-[b]]$", "", ["c"], ["a", "b"]),
    (r"[a-[a]]", "", [], ["", "a"]),
    (r"^\p{IsBasicLatin}\P{IsGreek}\p{IsLatin-1Supplement}$", "", ["aaé"], ["éaé", "aλé", "aaa"]),
    (r"^[-a][a-][\^\]]$", "", ["--^", "aa]"], ["b-^"]),
    (r"^(ab|c){2,3}?$", "", ["abc", "ccc"], ["ab", "cccc"]),
    (r"^\w{1,255}$", "", ["a" * 255], ["a" * 256]),
    ("'\0\"\\\\%_", "", ["'\0\"\\%_"], ["'\"\\%_"]),
    # As in Java and Perl.
    (r"^[^\/]+\/(?:\w|\_|\@)+$", "", ["a/b_@"], ["a/b/c"]),
    (r"^a(?i)b(?-i:c)$", "", ["aBc"], ["ABc", "aBC"]),
    (r"\bcat\b", "", ["a cat."], ["cats", "cat_"]),
    (r"\A\x41\u00e9\x{1F600}\uD83D\uDE00\z", "", ["Aé😀😀"], ["Aé😀"]),
    (r"^[\w-.]+[a-z0-9-_]$", "", ["a-._", "a-"], ["a,a", "aA"]),
    (r"^\Q.*\E+{a}]$", "", [".**{a}]"], [".*.*{a}]"]),
    (r"^[[:digit:]]\p{Alpha}[[(][^[\]]$", "", ["1a[a"], ["1é[a", "1a[]"]),
    (r"^\p{IsLatin}$", "", ["é"], ["λ"]),
]
RARE = [
    ("^$", "m", ["", "a\n\nb"], ["a\n"]),
    (r"\n$", "m", ["a\n\n"], ["a\n"]),
    (r"a\Z", "", ["a\n"], ["a\n\n"]),
    (r"""^(['"]).*\1$""", "", ["'a'"], ["'a\""]),
    (r"^(a)?b\1$", "", ["b", "aba"], ["ab"]),
    (r"^(a)\10$", "i", ["aA0"], ["aa"]),
    (r"^(?<x>.)\k<x>$", "", ["aa"], ["ab"]),
    (r"^(?=.*\d)(?!0).*(?<!x)$", "", ["a1"], ["a", "01", "1x"]),
    (r"^a*+a", "", [], ["aa"]),
    (r"\bé", "", [" é"], ["aé"]),
    (r"^(a{40}){40}$", "", ["a" * 1600], ["a" * 1599]),
    (r"^.{0,2000000}$", "", ["a"], ["\n"]),
    (r"^\p{Cn}$", "", ["\uffff"], ["a"]),
]


@pytest.mark.parametrize("row", EVERYDAY + RARE, ids=lambda row: ascii(row[:2]))
def test_pattern(row):
    text, flags, matching, others = row
    expected = {literal(each): each in matching for each in matching + others} | {"_:a": False}
    pattern = Pattern(text, flags)
    assert {term: exact.holds(pattern, term) for term in expected} == expected
    for right, verdict in zip(expected.values(), verdicts(pattern, expected), strict=True):
        assert verdict is right or (verdict is None and row in RARE)


def test_pattern_sees_only_the_text_of_a_term():
    terms = ["<a:b>", '"a:b"@en', typed("a:b", "anyURI")]
    assert all(exact.holds(Pattern("^a:b$"), term) for term in terms)
    assert verdicts(Pattern("^a:b$"), terms) == [True] * 3


@pytest.mark.parametrize(
    ("text", "flags", "cause"),
    [
        ("a", "g", "unknown flag 'g'"),
        ("(a", "", "never closed"),
        ("a)", "", "closes no group"),
        ("[a", "", "never closed"),
        ("[]", "", "never closed"),
        ("*a", "", "nothing to repeat"),
        ("a**", "", "nothing to repeat"),
        ("a{,2}", "", "a count must"),
        ("a{3,2}", "", "out of order"),
        ("[z-a]", "", "out of order"),
        ("[a-[b]c]", "", "must end its class"),
        ("[a-z&&[^b]]", "", "do not nest"),
        ("a\\", "", "last backslash"),
        (r"\y", "", "not a known escape"),
        (r"\p{IsNowhere}", "", "no Unicode category or block"),
        (r"\x{110000}", "", "beyond Unicode"),
        (r"(a\1)", "", "back-reference"),
        ("(?~a)", "", "no known kind of group"),
        ("(" * 5000, "", "limit of 50"),
        ("(a|b" * 20 + ")+" * 20, "", "limit of 100,000"),
        ("(a{1000}){1000}", "", "limit of 100,000"),
        ("a{" + "9" * 5000 + "}", "", "above the limit"),
    ],
    ids=lambda value: value[:20],
)
def test_ill_formed_pattern(text, flags, cause):
    with pytest.raises(ValueError, match=cause):
        check_pattern(text, flags)
    with pytest.raises(ShaclcError, match=cause):
        exact.holds(Pattern(text, flags), '"a"')


def test_deepest_nesting_runs():
    pattern = Pattern("(a|b" * 50 + ")" * 50)
    assert exact.holds(pattern, '"a"')
    assert verdicts(pattern, ['"a"', '"c"']) == [True, False]


def test_runaway_match_is_an_error_that_names_the_pattern(monkeypatch):
    monkeypatch.setattr(exact, "MATCH_SECONDS", 0.05)
    with pytest.raises(ShaclcError, match=r"'\^\(\?=a\)\(a\|aa\)\+\$' ran past the limit"):
        exact.holds(Pattern("^(?=a)(a|aa)+$"), literal("a" * 200 + "b"))


def test_sql_needs_no_time_limit():
    assert verdicts(Pattern("^(a|aa)+$"), [literal("a" * 200 + "b")]) == [False]


def test_engines_agree_on_the_category_of_each_settled_character():
    characters = "".join(chr(code) for first, last in SETTLED for code in range(first, last + 1))
    assert not regex.search(r"\p{Cn}", characters)
    for category in CATEGORIES - {"Cn"}:
        expected = "".join(character for character in characters if unicodedata.category(character) == category)
        others = rf"\P{{{category}}}"
        assert regex.sub(others, "", characters) == expected
        assert database().execute("SELECT regexp_replace(?, ?, '', 'g')", [characters, others]).fetchone() == (
            expected,
        )
