import json

import pytest

from magicshapes.compiler.frontends import abstract, syntax_trees
from magicshapes.compiler.frontends.abstract import parse_node, parse_target, read_abstract
from magicshapes.compiler.rdf.prefixes import Prefixes
from magicshapes.compiler.rdf.terms import XSD, Namespace
from magicshapes.compiler.shapes import leaves, paths
from magicshapes.compiler.shapes.expressions import TOP, All, And, AtLeast, AtMost, Not, Or, Ref
from magicshapes.compiler.shapes.leaves import InstanceOf, OneOf
from magicshapes.compiler.shapes.schema import Rule, Shape, Target
from magicshapes.compiler.support.errors import Diagnostics, ShaclcError
from tests.support import SHARED, needs_shared

EX = Namespace("http://example.org/")
P, Q, R = (paths.Predicate(EX[name]) for name in "pqr")
S, A, B = Ref(EX.S), OneOf((EX.a,)), OneOf((EX.b,))


def read(text, name="f.shapes", diagnostics=None):
    return read_abstract([(name, text)], diagnostics or Diagnostics())


def body(expression, name="f.shapes"):
    return read(f"S :- {expression};", name).rules[0].body


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("a OR b AND NOT S", Or((A, And((B, Not(S)))))),
        ("SOME p a AND b", And((AtLeast(1, P, A), B))),
        ("NOT SOME p ALL q MAX 0 r ADom", Not(AtLeast(1, P, All(Q, AtMost(0, R, TOP))))),
        ("NOT NOT S", Not(Not(S))),
        ("(a AND b) AND S", And((And((A, B)), S))),
        ("((((a))))", A),
        ("MIN 2 (p/q) (S)", AtLeast(2, paths.Sequence((P, Q)), S)),
        ("ALL ^p*/q|r S", All(paths.Alternative((paths.Sequence((paths.Inverse(paths.ZeroOrMore(P)), Q)), R)), S)),
        ("SOME p+ 1", AtLeast(1, paths.OneOrMore(P), OneOf((f'"1"^^{XSD.integer}',)))),
        ("SOME true true", AtLeast(1, paths.Predicate(EX.true), OneOf((f'"true"^^{XSD.boolean}',)))),
        ("SOME class in", AtLeast(1, paths.Predicate(EX["class"]), OneOf((EX["in"],)))),
        ("SOME :CLASS NOTa", AtLeast(1, paths.Predicate(EX.CLASS), OneOf((EX.NOTa,)))),
        ("SOME größe 名前", AtLeast(1, paths.Predicate(EX["größe"]), OneOf((EX["名前"],)))),
        (":S OR <http://example.org/\\u0053> OR IN(S)", Or((S, S, OneOf((EX.S,))))),
        ("IN('a'^^xsd:string, 'b'@EN, '''\t\n''', '\\U0001F600')", OneOf(('"a"', '"b"@en', '"\\t\\n"', '"😀"'))),
        ("IN(01, .5, 1E0)", OneOf((f'"01"^^{XSD.integer}', f'".5"^^{XSD.decimal}', f'"1E0"^^{XSD.double}'))),
        ("EQUALS(p, q?)", leaves.Equals(P, paths.ZeroOrOne(Q))),
        ("ORDERED(p<=q)", leaves.Ordered(P, leaves.Order.LESS_OR_EQUAL, Q)),
        ("MAX 2147483646 p ADom", AtMost(2**31 - 2, P, TOP)),
    ],
)
def test_expressions(text, expected):
    assert body(text) == expected


def test_files_share_shapes_but_not_prefixes():
    first = "\ufeff@prefix : <http://e/> .\r\nS:-<http://example.org/T>; # note\r\n@prefix : <http://f/> . S :- a;"
    schema = read_abstract([("1.shapes", first), ("2.shapes", "T(a)? T :- <http://e/S>;")], Diagnostics())
    assert schema.rules == (
        Rule("<http://e/S>", Ref(EX.T), "<http://e/S>"),
        Rule("<http://f/S>", OneOf(("<http://f/a>",)), "<http://f/S>"),
        Rule(EX.T, Ref("<http://e/S>"), EX.T),
    )
    assert schema.targets == (Target(EX.T, A),)
    assert schema.shapes[EX.T] == Shape(EX.T, "T")
    assert schema.prefixes.namespaces[""] == "http://e/"


def test_only_likely_slips_draw_warnings():
    diagnostics = Diagnostics()
    read("S :- Kign OR :Crown OR IN(Crown) OR CLASS Person OR S OR _:x;\nS(Person)? S(ann)?", diagnostics=diagnostics)
    assert [warning.split(",")[0].split(";")[0] for warning in diagnostics.warnings] == [
        "f.shapes:1:6: Kign heads no rule",
        "f.shapes:1:58: _:x heads no rule",
        f"f.shapes:2:3: the target Person is exactly the node {EX.Person}",
    ]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("(p SOME S)", AtLeast(1, P, S)),
        ("((p UNION q) ONLY (NOT (S)))", All(paths.Alternative((P, Q)), Not(S))),
        ("((p CONC q)* SOME (a OR b))", AtLeast(1, paths.ZeroOrMore(paths.Sequence((P, Q))), Or((A, B)))),
        ("((a) AND (MIN 2 p))", And((A, AtLeast(2, P, TOP)))),
        ("(MIN 2 (p) (S))", AtLeast(2, P, S)),
    ],
)
def test_simple_dialect(text, expected):
    assert body(text, "f.SIMPLE") == expected


def test_only_the_simple_dialect_takes_a_capitalised_target_for_a_class():
    text = "S :- ADom; S(Person)? S(a)?"
    assert [target.nodes for target in read(text, "f.simple").targets] == [InstanceOf(EX.Person), A]
    assert [target.nodes for target in read(text).targets] == [OneOf((EX.Person,)), A]


@needs_shared
def test_prototype_files_and_recursion_cases_are_read_whole():
    files = [(path.name, path.read_text()) for path in (SHARED / "real/prototype-syntax").iterdir()]
    lines = (SHARED / "cases/recursion.jsonl").read_text().splitlines()
    assert files and lines
    for name, text in files + [("case", json.loads(line)["shapes"]) for line in lines]:
        schema = read(text, name)
        assert (len(schema.rules), len(schema.targets)) == (text.count(":-"), text.count(")?\n"))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("S :- ", "1:5: found the end, expected an expression"),
        ("S :- a\nT :- b;", "2:1: found 'T', expected ';', 'AND' or 'OR'"),
        ("S :- SOME;", "1:10: found ';', expected a path"),
        ("S :- (p SOME a);", "1:9: found 'SOME', expected ')', 'AND' or 'OR'"),
        ("S :- a; S(a)", "1:13: found the end, expected '?'"),
        ("S :- \x1b[2J;", "1:6: found '\\u001B', expected an expression"),
        ("S :- 'a;\n';", "1:6: this string is not closed on its line"),
        ('S :- """a";', "1:6: this string is never closed"),
        (r"S :- '\d';", r"1:6: '\d' is not a valid escape"),
        (r"S :- '\u12';", r"1:6: '\u' is not a valid escape"),
        (r"S :- '\uD800';", r"1:6: the escape '\uD800' stands for no Unicode character"),
        (r"S :- <a:\U00110000>;", r"1:6: the escape '\U00110000' stands for no Unicode character"),
        ("S :- '\udc80';", "1:7: this is not valid Unicode text"),
        (r"S :- <a:\u003E>;", "1:6: an IRI cannot hold the character '>'"),
        ("S :- <http://e/a b>;", "1:6: this IRI holds a space"),
        ("S :- <http://e/%zz>;", "1:6: 'http://e/%zz' is not a valid IRI"),
        ("S :- <a>;", "1:6: '<a>' is a relative IRI"),
        ("S :- a\u00a0b;", "1:6: a name cannot hold the character '\\u00A0'"),
        ("S :- xds:a;", "1:6: the prefix 'xds:' is not declared; did you mean"),
        ("@prefix a:b <a:> .", "1:9: found 'a:b', expected a prefix such as 'a:'"),
        ("S :- 'a'^^rdf:langString;", "1:6: a literal of type rdf:langString needs a language tag"),
        ("S :- MIN 1.5 p a;", "1:10: found '1.5', expected a whole number"),
        ("S :- MAX 2147483647 p a;", "1:10: '2147483647' is too large; the limit is 2147483646"),
        (f"S :- MINLENGTH {'9' * 5000};", f"1:16: '{'9' * 40}...' is too large"),
        ("S :- KIND(Iri);", "1:11: found 'Iri', expected IRI, BlankNode, Literal or TripleTerm"),
        ("S :- PATTERN('(');", "1:6: ill-formed pattern"),
        ("S :- PATTERN('a', 'z');", "1:6: ill-formed pattern"),
        ("S :- SPARQL(SELF, 'ASK { ?s ?p }');", "1:19: the query is not valid SPARQL"),
        ("S :- SPARQL(SELF, 'ASK { ?s ?p ?o MINUS {} }');", "1:19: the query must not use MINUS"),
        ("S :- SPARQL(p, 'ASK {}', $value = 1);", "1:16: the query is an ASK query, so $value is bound already"),
        ("S :- SPARQL(p, 'ASK {}', $x = 1, $x = 2);", "1:34: $x is bound already"),
        ("S :- SPARQL(p, 'ASK {}' SHAPESGRAPH(a p b));", "1:25: SHAPESGRAPH needs a name"),
        ("S :- SPARQL(p, 'ASK {}', $shapesGraph = g SHAPESGRAPH(1 p b));", "1:55: the subject of a triple cannot"),
        ("S :- SELECT('SELECT ?s { ?s ?p ?o }');", "1:13: the query must be a SELECT that returns ?this"),
        ("Queen :- a; Quen(a)?", "1:13: there is no shape 'Quen'; did you mean :Queen?"),
        (f"S :- {'NOT ' * 101}a;", "1:406: this is nested more than 100 levels deep"),
        (f"S :- SOME {'(' * 5000}p{')*' * 5000} a;", "1:110: this is nested more than 100 levels deep"),
    ],
    ids=lambda text: ascii(text[:30]),
)
def test_errors_name_place_and_cause(text, message):
    with pytest.raises(ShaclcError) as error:
        read(text)
    assert str(error.value).startswith(f"f.shapes:{message}")


def test_only_real_nesting_is_limited():
    assert body("NOT " * 100 + "a") == Not(body("NOT " * 99 + "a"))
    assert body("(" * 2000 + "a" + ")" * 2000) == A
    assert body(" OR ".join("a" * 3000)) == Or((A,) * 3000)
    assert len(read("".join(f"S{n} :- S{n // 2};" for n in range(3000))).rules) == 3000


@pytest.mark.parametrize(
    ("text", "nodes"),
    [
        ("S(a)", A),
        (" :S ( a ) ? ", A),
        ("S('(x)')", OneOf(('"(x)"',))),
        ("S(IN(a, b))", OneOf((EX.a, EX.b))),
        ("S(CLASS C)", InstanceOf(EX.C)),
        ("S(SUBJECTS p)", leaves.SubjectsOf(EX.p)),
        ("S(OBJECTS p)", leaves.ObjectsOf(EX.p)),
        ("http://example.org/S(CLASS http://example.org/C)", InstanceOf(EX.C)),
        ("S(http://e/Mercury_(planet))", OneOf(("<http://e/Mercury_(planet)>",))),
    ],
)
def test_parse_target(text, nodes):
    assert parse_target(text, read("S :- ADom;")) == Target(EX.S, nodes)


def test_parse_target_suggests_a_shape_from_another_namespace():
    with pytest.raises(ShaclcError, match=r"there is no shape 'person'; did you mean ex:Person\?"):
        parse_target("person(a)", read("@prefix ex: <http://e/> . ex:Person :- ADom;"))


@pytest.mark.parametrize(
    ("text", "term"),
    [
        ("ann", EX.ann),
        ("ex:ann", "<http://e/ann>"),
        ("<http://e/a>", "<http://e/a>"),
        ("http://e/a?b=c#d", "<http://e/a?b=c#d>"),
        ("urn:uuid:1", "<urn:uuid:1>"),
        ("geo:lat", "<http://g/lat>"),
        ("_:b1", "_:b1"),
        ('"a b"@EN', '"a b"@en'),
        ("5", f'"5"^^{XSD.integer}'),
    ],
)
def test_parse_node(text, term):
    assert parse_node(text, Prefixes({"ex": "http://e/", "geo": "http://g/", "http": "http://h/"})) == term


def test_bare_nodes_use_the_default_prefix_of_the_shapes():
    assert parse_node("ann", Prefixes({"": "http://e/"})) == "<http://e/ann>"


@pytest.mark.parametrize("text", ["", "exx:ann", "a b", "http://e/a b", "http://e/a>"])
def test_parse_node_refuses(text):
    with pytest.raises(ShaclcError, match=r"^node '"):
        parse_node(text, Prefixes())


@pytest.mark.parametrize("name", ["ALLNODES", "AMONG", "DECLARING", "FUNCTION", "ISLIST", "TRIPLETERMS"])
def test_a_keyword_with_a_percent_sign_leaves_its_word_a_name(name):
    [rule] = read(f"{name} :- SOME {name} {name};").rules
    assert (rule.head, rule.body) == (EX[name], AtLeast(1, paths.Predicate(EX[name]), Ref(EX[name])))


@pytest.mark.parametrize(
    "node", [":a", "xsd:1-", ":_", ":CLASS", "<https://x.org/a/../b#c.>", "http://x.org/#", ":true", "<http://.>"]
)
def test_everyday_names_are_read_as_the_grammar_reads_them(node, monkeypatch):
    schema = read_abstract([("s.shapes", "S :- ADom;")], Diagnostics())
    with monkeypatch.context() as patch:
        patch.setattr(abstract, "_ABSTRACT", None)
        quick = parse_node(node, schema.prefixes), parse_target(f":S({node})", schema)
    monkeypatch.setattr(abstract, "_common_iri", lambda *_: None)
    assert quick == (parse_node(node, schema.prefixes), parse_target(f":S({node})", schema))


@pytest.mark.parametrize("cache", ["missing", "kept", "cut short", "no folder"])
def test_the_state_of_the_parser_cache_changes_nothing(cache, tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    monkeypatch.setattr(syntax_trees, "_build", syntax_trees._build.__wrapped__)
    if cache == "no folder":
        (tmp_path / "magicshapes").touch()
    elif cache != "missing":
        read("")
        [file] = (tmp_path / "magicshapes").iterdir()
        file.write_bytes(file.read_bytes()[: 5000 if cache == "cut short" else None])
    assert read("S :- SOME p ADom;").rules == (Rule(EX.S, AtLeast(1, P, TOP), EX.S),)
    with pytest.raises(ShaclcError, match=r"f\.shapes:1:6: found ';', expected an expression"):
        read("S :- ;")
