import subprocess
import sys

import pytest

from magicshapes.compiler.rdf.terms import literal
from magicshapes.compiler.shapes.leaves import Kind, LanguageIn, MaxLength, MinLength, NodeKind
from magicshapes.compiler.values.exact import holds

from .support import typed, verdicts

LENGTHS = {
    '""': 0,
    "<urn:é>": 5,
    '"abc"@en': 3,
    typed("007", "integer"): 3,
    literal("😀e\u0301"): 3,
    literal('"\\\n\0'): 4,
    literal("\\u0041"): 6,
}


def check(test, expected):
    assert {term: holds(test, term) for term in expected} == expected
    assert verdicts(test, expected) == list(expected.values())


@pytest.mark.parametrize("limit", [*range(8), 10**40])
def test_length_counts_code_points(limit):
    check(MinLength(limit), {term: length >= limit for term, length in LENGTHS.items()} | {"_:b": False})
    check(MaxLength(limit), {term: length <= limit for term, length in LENGTHS.items()} | {"_:b": False})


@pytest.mark.parametrize(
    ("ranges", "tags"),
    [
        (("EN",), {"en", "en-gb"}),
        (("en-GB", "de"), {"en-gb", "de-latn-ch"}),
        (("a", "b", "c", "d", "eng"), {"eng"}),
        (("*",), {"en", "en-gb", "eng", "de-latn-ch", "ko"}),
        (("de-CH", "", "e.", "en-", "'", "\u212ao"), set()),
        ((), set()),
    ],
)
def test_language_ranges(ranges, tags):
    expected = {literal("a", language=tag): tag in tags for tag in ("en", "en-gb", "eng", "de-latn-ch", "ko")}
    untagged = [literal('"@en'), literal('"@en-'), typed('"@en', "token"), "<urn:a@en>", "_:en"]
    check(LanguageIn(ranges), expected | dict.fromkeys(untagged, False))


@pytest.mark.parametrize("kinds", [(), (Kind.IRI,), (Kind.BLANK,), (Kind.LITERAL,), (Kind.BLANK, Kind.IRI)])
def test_node_kind(kinds):
    check(NodeKind(kinds), {"<urn:a>": Kind.IRI in kinds, "_:b": Kind.BLANK in kinds, '"<"': Kind.LITERAL in kinds})


def test_writing_sql_for_a_pattern_does_not_import_the_python_engine():
    program = (
        "import sys; from magicshapes.compiler.emitters.sql import quick;"
        r"quick.verdict(quick.Pattern(r'^\p{Lu}\w+', 'i'), 'x'); sys.exit('regex' in sys.modules)"
    )
    subprocess.run([sys.executable, "-c", program], check=True)
