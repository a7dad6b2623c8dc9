"""The fast lanes against the full parser. Set FUZZ_EXAMPLES for a long run with fresh examples."""

import os
from functools import partial

import polars as pl
import pyoxigraph as ox
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from magicshapes.compiler.rdf.terms import RDF, XSD, literal
from magicshapes.compiler.support.errors import ShaclcError
from magicshapes.runtime.rdf.parsing import Context, parse_piece
from magicshapes.runtime.rdf.syntaxes import N_QUADS, N_TRIPLES, TURTLE
from magicshapes.runtime.sources.files.bulk import plain
from magicshapes.runtime.sources.files.bulk.lines import parse_lines, split_canonical
from magicshapes.runtime.sources.files.bulk.turtle import parse_plain_turtle

from .support import documents, force_bulk, load, write

EXAMPLES = int(os.environ.get("FUZZ_EXAMPLES", "0"))
fuzz = settings(
    max_examples=EXAMPLES or 100,
    derandomize=not EXAMPLES,
    database=None,
    deadline=None,
    suppress_health_check=list(HealthCheck),
)
CONTEXT = Context(
    "http://base.example/a/b",
    {"": "http://e.org/", "ex": "http://e.org/x#", "xsd": XSD.base, "rdf": RDF.base, "h": "http://e.org", "u": "u:"},
)
NOISE = [
    *"<>\"'\\#%.,;:@^_-/?[]()aZ09 \t\r\n\0\x7f\x85\xa0é\u2028\ufeff\ufffe\ue000😀",
    *["\\u0041", "\\n", "%41", "^^", '"""', "\r\n", " .", "/../", "//", "--ltr", "<<(", "e1", "_:"],
]
IRIS = ["<http://e.org/a>", "<http://e.org:80/é?q#f>", "<u:x>", "<http://e.org/a/../b/./c>", "<http://u@[::1]/%41>"]
BLANKS = ["_:b", "_:b.1-x", "_:0", "_:é"]
STRINGS = ['""', '"a b"', '"a . # <b> ;"', r'"\"\\\n"', r'"\u00e9\'"', '"a\tb"', r'"\"^^:a"']
ENDINGS = ["", "", "@en", "@EN-us", "@zh-Hant-TW", "@de-1996", "@\u212ak", f"^^{XSD.string}", f"^^{XSD.integer}"]
NAMES = [":a", "ex:b.c", "ex:", ":1", ":é-", ":a:b", ":%41", "u:a"]
SHORTHANDS = ["1", "-01", "+1.50", "1e3", "1.0E-2", "true", "false", '"1"^^xsd:int', '"a"^^xsd:string']
RARE = ["h:a", "no:a", "<rel>", r":a\#b", "'a'", ".5", "1.e3", '"a"^^rdf:langString', f'"a"^^{RDF.langString}']


def some_literal(random):
    return random.choice(STRINGS) + random.choice(ENDINGS)


def some_lines(random, has_graphs):
    lines = []
    for _ in range(random.randint(1, 5)):
        value = random.choice([*IRIS, *BLANKS, *[some_literal(random)] * 9])
        terms = [random.choice(IRIS + BLANKS), random.choice(IRIS), value]
        terms += random.sample(IRIS + BLANKS, random.randint(0, has_graphs))
        lines.append(random.choice([" "] * 8 + ["\t", "  "]).join([*terms, "."]))
        lines.append(random.choice(["\n"] * 6 + ["\r\n", " # c\n", "\n\n", "\n# c .\n"]))
    return "".join(lines)


def some_turtle(random):
    resources = IRIS[:4] + BLANKS[:3] + NAMES
    tokens = []
    for _ in range(random.randint(1, 2)):
        tokens.append(random.choice(resources))
        for _ in range(random.randint(1, 2)):
            tokens.append(random.choice([*IRIS[:3], *NAMES, "a"]))
            for _ in range(random.randint(1, 2)):
                string = random.choice(STRINGS[:4]) + random.choice(ENDINGS)
                tokens += [random.choice([*resources, *SHORTHANDS, *[string] * 9, random.choice(RARE)]), ","]
            tokens[-1] = ";"
        tokens[-1:] = random.choice([["."], [";", "."], [";", ";", "."]])
    gaps = [" "] * 30 + ["\n", "\t", "\r\n  ", " # c ; .\n"] * 2 + [""] * 3
    return "".join(token + random.choice(gaps) for token in tokens) + "\n"


def damaged(text, random):
    for _ in range(random.choice([0, 1, 1, 2])):
        at = random.randrange(len(text) + 1)
        text = text[:at] + random.choice([*NOISE, *[""] * 9]) + text[at + random.randint(0, 1) :]
    return text.encode()


def outcome(parse):
    try:
        return parse().rows()
    except ShaclcError as error:
        return str(error)


@fuzz
@given(st.randoms(use_true_random=True), st.sampled_from([N_TRIPLES, N_QUADS]))
def test_lines_lane_agrees_with_the_full_parser(random, syntax):
    piece = damaged(some_lines(random, syntax.has_graphs), random) or b"\n"
    full = partial(parse_piece, syntax=syntax, context=Context(CONTEXT.base), name="f")
    expected = outcome(lambda: split_canonical(full(piece).quads, syntax.has_graphs))
    assert outcome(lambda: parse_lines(piece, syntax.has_graphs, full).quads) == expected, piece


@fuzz
@given(st.randoms(use_true_random=True))
def test_turtle_lane_agrees_with_the_full_parser_or_declines(random):
    piece = damaged(some_turtle(random), random)
    if parsed := parse_plain_turtle(piece, CONTEXT.prefixes):
        expected = outcome(lambda: split_canonical(parse_piece(piece, TURTLE, CONTEXT, "f").quads, False))
        assert parsed.quads.rows() == expected, piece


def test_turtle_lane_takes_plain_statements_in_any_layout():
    piece = b':a\n a ex:B, <u:c>; :p 1, "x, y"@EN ; # note\n :q "2"^^xsd:int;\n.\n_:b :p true.\n'
    assert parse_plain_turtle(piece, CONTEXT.prefixes).quads.rows() == [
        ("<http://e.org/a>", RDF.type, "<http://e.org/x#B>"),
        ("<http://e.org/a>", RDF.type, "<u:c>"),
        ("<http://e.org/a>", "<http://e.org/p>", literal("1", XSD.integer)),
        ("<http://e.org/a>", "<http://e.org/p>", '"x, y"@en'),
        ("<http://e.org/a>", "<http://e.org/q>", literal("2", XSD.int)),
        ("_:b", "<http://e.org/p>", literal("true", XSD.boolean)),
    ]


def test_lines_lane_needs_no_parser_for_plain_lines():
    piece = f'<u:a> <u:p> "a b"@EN <u:g> .\r\n# note\n_:b <u:p> "c"^^{XSD.string} .\n'.encode()
    rows = parse_lines(piece, True, full=None).quads.rows()
    assert rows == [("<u:a>", "<u:p>", '"a b"@en', "<u:g>"), ("_:b", "<u:p>", '"c"', None)]


@fuzz
@given(st.randoms(use_true_random=True), st.sampled_from(["u:", "http://"]))
def test_a_plain_iri_is_valid(random, start):
    tails = ["".join(random.choices(NOISE, k=random.randint(0, 6))) for _ in range(300)]
    iris = pl.Series([f"<{start}{tail}>" for tail in tails])
    for iri in iris.filter(plain.matches(iris, plain.IRI)):
        assert str(ox.NamedNode(iri[1:-1])) == iri


STATEMENTS = [
    ":a :p :b .",
    ':a :p "x" ;\n  :q 1, 2 .',
    ':a :p """one .\n:b :p :c .\n""" .',
    ":a :p '''\"\"\" .\n''' .",
    ":a :p [ :q [] ; # so .\n :r (1 _:x) ] .",
    ":a :p :b ; # not yet .\n :q :c .",
    "_:x :p _:a-label-that-is-not-kept .",
    "@prefix : <http://other.example/> .",
    "BASE <http://base.example/>",
    "<rel> :p <a#b#c> .",
]


@settings(fuzz, max_examples=EXAMPLES // 20 or 25)
@given(st.lists(st.sampled_from(STATEMENTS), max_size=20), st.integers(1, 120), st.randoms())
def test_turtle_cut_anywhere_reads_as_it_does_whole(tmp_path, statements, piece, random):
    text = "\n".join(["@prefix : <http://e.org/> .", *statements, ""])
    path = write(tmp_path, "a.ttl", damaged(text, random) if random.random() < 0.3 else text)

    def read():
        try:
            return load(path, format="turtle")
        except ShaclcError as error:
            return str(error)

    whole = read()
    with pytest.MonkeyPatch.context() as monkeypatch:
        force_bulk(monkeypatch, piece)
        assert read() == whole


@fuzz
@given(st.text())
def test_the_parser_writes_literals_as_the_compiler_does(tmp_path, text):
    escaped = "".join(f"\\U{ord(character):08X}" for character in text)
    [document] = documents(write(tmp_path, "a.nt", f'<u:a> <u:p> "{escaped}" .'))
    assert document.triples == [("<u:a>", "<u:p>", literal(text))]
