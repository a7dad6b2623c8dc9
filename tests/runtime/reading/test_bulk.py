"""The checking and splitting in SQL, against the full parser. Set FUZZ_EXAMPLES for a long run with fresh examples."""

import os
import re

import duckdb
import pyoxigraph as ox
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from magicshapes.compiler.rdf.terms import RDF, XSD, literal
from magicshapes.compiler.support.errors import ShaclcError
from magicshapes.runtime.engines.duckdb.cursor import Cursor
from magicshapes.runtime.reading.bulk import checking
from magicshapes.runtime.reading.bulk.checking import check_piece
from magicshapes.runtime.reading.bulk.splitting import of_lines, of_statements, usual_indent
from magicshapes.runtime.reading.parsers.nquads import canonical_start, split_quads
from magicshapes.runtime.reading.parsers.parsing import Context, parse_piece
from magicshapes.runtime.reading.syntaxes import N_QUADS, N_TRIPLES, TRIG, TURTLE
from tests.runtime.reading.support import documents, force_bulk, load, read
from tests.support import write

EXAMPLES = int(os.environ.get("FUZZ_EXAMPLES", "0"))
fuzz = settings(
    max_examples=EXAMPLES or 40,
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
IRIS = ["<http://e.org/a>", "<http://e.org:80/é?q#f>", "<u:x,y;z>", "<http://e.org/a/../b/./c>", "<http://u@[::1]/%41>"]
BLANKS = ["_:b", "_:b.1-x", "_:0", "_:é"]
STRINGS = ['""', '"a b"', '"a . # <b> ;"', r'"\"\\\n"', r'"\u00e9\'"', '"a\tb"', r'"\"^^:a"', '"é, x;y"']
ENDINGS = ["", "", "@en", "@EN-us", "@zh-Hant-TW", "@de-1996", "@\u212ak", f"^^{XSD.string}", f"^^{XSD.integer}"]
NAMES = [":a", "ex:b.c", "ex:", ":1", ":é-", ":a:b", ":%41", "u:a"]
SHORTHANDS = ["1", "-01", "+1.50", "1e3", "1.0E-2", "true", "false", '"1"^^xsd:int', '"a"^^xsd:string']
RARE = ["h:a", "no:a", "<rel>", r":a\#b", "'a'", ".5", "1.e3", '"a"^^rdf:langString', f'"a"^^{RDF.langString}']


def some_literal(random):
    return random.choice(STRINGS) + random.choice(ENDINGS)


def some_lines(random, has_graphs):
    lines = []
    for _ in range(random.randint(1, 5)):
        value = random.choice(
            [*IRIS, *BLANKS, *[some_literal(random)] * 9, f"<<( _:b <u:p> {some_literal(random)} )>>"]
        )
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
                string = random.choice([*STRINGS[:4], *STRINGS[-2:]]) + random.choice(ENDINGS)
                tokens += [random.choice([*resources, *SHORTHANDS, *[string] * 9, random.choice(RARE)]), ","]
            tokens[-1] = ";"
        tokens[-1:] = random.choice([["."], [";", "."], [";", ";", "."]])
    gaps = [" "] * 30 + ["\n", "\t", "\r\n  ", " # c ; .\n"] * 2 + [""] * 3
    end = random.choice(["\n", "\r\n"])
    after = {
        ".": [end] * 30 + [f"{end}# a; 'b{end}\t#{end}"] * 9,
        ";": [f"{end}  "] * 20 + [end, f"{end} ", f"{end}   "],
        ",": [f"{end}\t"] * 9,
    }
    return "".join(token + random.choice(gaps + after.get(token, []) * 5) for token in tokens) + end


def damaged(text, random):
    for _ in range(random.choice([0, 1, 1, 2])):
        at = random.randrange(len(text) + 1)
        text = text[:at] + random.choice([*NOISE, *[""] * 9]) + text[at + random.randint(0, 1) :]
    return text.encode()


class SameLabels(dict):
    def __missing__(self, label):
        return label


CURSOR = Cursor(duckdb.connect(config={"threads": 1}))


def split(splitting, text, graph):
    columns = f"s, {splitting.predicate}, o, {graph}, verb"
    rows = CURSOR.run(f"SELECT {columns} FROM ({splitting.objects(splitting.verbs)})", text)
    assert all(verb in splitting.spellings(predicate) for _, predicate, _, _, verb in rows)
    return rows


def in_sql(piece, syntax, context, full=True):
    """The quads of a piece. Without `full`, they must all be plain."""
    parse = full and (lambda text, before: parse_piece(text, syntax, before, "f"))
    checked = check_piece(CURSOR, piece, syntax, context, parse)
    rows = split(of_lines(syntax.has_graphs, checked.is_canonical), checked.lines, "g" if syntax.has_graphs else "NULL")
    rows += split(of_statements(checked.namespaces, usual_indent(checked.statements)), checked.statements, "NULL")
    return [(*row[:3], row[3] or "") for row in rows]


def in_full(piece, syntax, context):
    return split_quads(parse_piece(piece, syntax, context, "f").quads, SameLabels())


def outcome(parse, *arguments):
    try:
        return [tuple(re.sub("_:[0-9a-f]{25,}", "[]", term) for term in quad) for quad in parse(*arguments)]
    except ShaclcError as error:
        return [str(error)]


@fuzz
@given(st.randoms(use_true_random=True), st.sampled_from([N_TRIPLES, N_QUADS]))
def test_lines_agree_with_the_full_parser(random, syntax):
    case = damaged(some_lines(random, syntax.has_graphs), random) or b"\n", syntax, Context(CONTEXT.base)
    assert outcome(in_sql, *case) == outcome(in_full, *case), case[0]


@fuzz
@given(st.randoms(use_true_random=True))
def test_turtle_agrees_with_the_full_parser(random):
    case = damaged(some_turtle(random), random), TURTLE, CONTEXT
    assert sorted(outcome(in_sql, *case)) == sorted(outcome(in_full, *case)), case[0]


@fuzz
@given(st.randoms(use_true_random=True), st.sampled_from([N_TRIPLES, N_QUADS]))
def test_what_python_takes_for_canonical_is(random, syntax):
    for line in (line for _ in range(30) for line in some_lines(random, syntax.has_graphs).splitlines(keepends=True)):
        text = damaged(line, random)
        text = text[: canonical_start(text, syntax.has_graphs)]
        assert parse_piece(text, syntax, Context(CONTEXT.base), "f").quads == text


def test_a_fault_after_canonical_lines_is_placed(tmp_path):
    line = f'_:a <u:p> "Zoë\uff01"^^{XSD.date} .\n'
    assert canonical_start(line.encode() * 2, False) == 2 * len(line.encode())
    with pytest.raises(ShaclcError, match=r"a.nt:40002:7: not valid N-Triples"):
        read(write(tmp_path, "a.nt", line * 40_000 + "# note\n<u:a> 1 .\n"))


def test_plain_statements_in_any_layout_need_no_parser():
    piece = b'# c\n:a\n a ex:B, <u:c>; :p   1,\n\t"x, y"@EN ;\n :q "2"^^xsd:int, "3"^^xsd:string;\n.\n_:b :p true.\n'
    assert [quad[:3] for quad in in_sql(piece, TURTLE, CONTEXT, full=None)] == [
        ("<http://e.org/a>", RDF.type, "<http://e.org/x#B>"),
        ("<http://e.org/a>", RDF.type, "<u:c>"),
        ("<http://e.org/a>", "<http://e.org/p>", literal("1", XSD.integer)),
        ("<http://e.org/a>", "<http://e.org/p>", '"x, y"@en'),
        ("<http://e.org/a>", "<http://e.org/q>", literal("2", XSD.int)),
        ("<http://e.org/a>", "<http://e.org/q>", '"3"'),
        ("_:b", "<http://e.org/p>", literal("true", XSD.boolean)),
    ]
    assert len(in_sql(piece, TRIG, Context(CONTEXT.base, CONTEXT.prefixes, in_graph=True), full=None)) == 7


def test_plain_lines_need_no_parser():
    piece = f'<u:a> <u:p> "a b"@EN <u:g> .\r\n_:b <u:p> "c"^^{XSD.string} .\n'.encode()
    rows = in_sql(piece, N_QUADS, CONTEXT, full=None)
    assert rows == [("<u:a>", "<u:p>", '"a b"@en', "<u:g>"), ("_:b", "<u:p>", '"c"', "")]


@pytest.mark.parametrize("bad", [b"\xed\xa0\x80", b"\xc0\xaf", b"\xf4\x90\x80\x80", b"\xe9"])
def test_sql_takes_no_more_for_utf8_than_python_does(bad):
    [message] = outcome(in_sql, b'<u:a> <u:p> "%s" .\n' % bad, N_TRIPLES, Context(CONTEXT.base))
    assert "is not valid UTF-8" in message


@fuzz
@given(st.randoms(use_true_random=True), st.sampled_from(["u:", "http://"]))
def test_a_plain_iri_is_valid(random, start):
    iris = [f"<{start}{''.join(random.choices(NOISE, k=random.randint(0, 6)))}>" for _ in range(300)]
    for iri in filter(re.compile(checking.IRI).fullmatch, iris):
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
    "[] :p [] {| :q <<( _:é :p <<( [] :p '_:x _:é' )>> )>> |} .",
    ':a :p """\n:b :p :c .\n:d :p :e .\n""" .',
    "# :a :p :b .",
    '<u:a> <u:p> _:a-b .\n_:a-b <u:p> "c"@en .',
]


@settings(fuzz, max_examples=EXAMPLES // 20 or 8)
@given(st.randoms(use_true_random=True), st.sampled_from(["turtle", "trig"]))
def test_a_file_cut_anywhere_reads_as_it_does_whole(tmp_path, random, syntax):
    lines, piece = ["@prefix : <http://e.org/> ."], random.randint(1, 200)
    for _ in range(random.randint(0, 4)):
        statements = random.choices(STATEMENTS, k=random.randint(0, 5))
        if syntax == "trig" and random.random() < 0.8:
            statements = [statement for statement in statements if statement[0] not in "@B"]
            ending = random.choice(["}", "}", ":a :p '{' }", "} # {"])
            statements = [random.choice([":g {", "{", "GRAPH [] {", ":g { # }"]), *statements, ending]
        lines += statements
    text = "\n".join([*lines, ""])
    path = write(tmp_path, "a.ttl", damaged(text, random) if random.random() < 0.3 else text)

    def loaded():
        try:
            return load(path, format=syntax)
        except ShaclcError as error:
            return str(error)

    whole = loaded()
    with pytest.MonkeyPatch.context() as monkeypatch:
        force_bulk(monkeypatch, piece)
        assert loaded() == whole, path.read_bytes()


@fuzz
@given(st.text())
def test_the_parser_writes_literals_as_the_compiler_does(tmp_path, text):
    escaped = "".join(f"\\U{ord(character):08X}" for character in text)
    [document] = documents(write(tmp_path, "a.nt", f'<u:a> <u:p> "{escaped}" .'))
    assert document.triples == [("<u:a>", "<u:p>", literal(text))]
