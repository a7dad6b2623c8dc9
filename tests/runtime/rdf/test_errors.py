"""Bad input is refused with its place and cause."""

import pytest

from magicshapes.compiler.rdf.terms import RDF
from magicshapes.compiler.support.errors import Diagnostics, ShaclcError

from .support import load, write

pytestmark = pytest.mark.usefixtures("any_size")

GOOD = '<u:a> <u:p> "a good line" .\n' * 40


def xml(body, doctype=""):
    return f'{doctype}<rdf:RDF xmlns:rdf="{RDF.base}" xmlns="u:">\n{body}\n</rdf:RDF>'


def refusal(path, **options):
    with pytest.raises(ShaclcError) as caught:
        load(path, predicates={"<u:wanted>"}, **options)
    assert caught.value.at.file == str(path)
    return caught.value.at.line, str(caught.value)


@pytest.mark.parametrize("suffix", [".nt", ".nq", ".ttl", ".trig"])
@pytest.mark.parametrize(
    ("line", "cause"),
    [
        (b"<u:a> <u:p> <u:b c> .", "Invalid IRI"),
        (b"<u:a> <u:p> <u:%zz#a#b> .", "Invalid IRI"),
        (b'<u:a> <u:p> "open .', "not valid"),
        (b'<u:a> <u:p> "\\q" .', "escape"),
        (b'"a" <u:p> <u:b> .', "not valid"),
        (b'<u:a> <u:p> "a"@abcdefghijk .', "not valid"),
        (b'<u:a> <u:p> "\xe9" .', "byte 0xE9 is not valid UTF-8"),
        (b"# \xe9", "byte 0xE9 is not valid UTF-8"),
        (b"<u:a> <u:p> <<( <u:a> <u:p> <u:b> )>> .", "RDF 1.2"),
        (b'<u:a> <u:p> "a"@en--ltr .', "RDF 1.2"),
    ],
)
def test_a_fault_on_an_unused_predicate_is_placed(tmp_path, suffix, line, cause):
    at, message = refusal(write(tmp_path, f"a{suffix}", GOOD.encode() + line + b"\n" + GOOD.encode()))
    assert at == 41
    assert cause in message


def test_a_missing_dot_is_blamed_on_its_own_line(tmp_path):
    assert refusal(write(tmp_path, "a.nt", f"{GOOD}<u:a> <u:p> <u:b>\n{GOOD}"))[0] == 41


@pytest.mark.parametrize("line", ["<u:a> <u:p> 42 .", "<u:a> <u:p> <relative> .", "<u:a> <u:p> <u:b> <u:c> ."])
def test_a_mistake_in_n_triples_is_not_taken_for_another_syntax(tmp_path, line):
    assert refusal(write(tmp_path, "a.nt", f"{GOOD}{line}\n"))[0] == 41


@pytest.mark.parametrize("statement", ["<< <u:a> <u:p> 1 >> <u:p> 2 .", "<u:a> <u:p> 1 {| <u:p> 2 |} ."])
def test_annotations_are_refused(tmp_path, statement):
    at, message = refusal(write(tmp_path, "a.ttl", f"{GOOD}{statement}\n{GOOD}"))
    assert (at, "RDF 1.2" in message) == (41, True)


DEEP_TERM = "<u:a> <u:p> " + "<<( <u:a> <u:p> " * 100_000 + "1" + ")>>" * 100_000 + "."
LAUGHS = '<!ENTITY e0 "ha">' + "".join(f'<!ENTITY e{n + 1} "{f"&e{n};" * 10}">' for n in range(9))
LONG = f'<!DOCTYPE a [<!ENTITY e "{"a" * 50_000}">]>'
CASES = {
    "cut.ttl": (GOOD + "<u:a> <u:p> [ <u:p> 1", 41, "Unexpected end"),
    "deep.ttl": (DEEP_TERM, 1, "RDF 1.2"),
    "cut.rdf": (xml('<A rdf:about="u:a"/>').removesuffix("</rdf:RDF>"), 3, "not well-formed XML"),
    "iri.rdf": (xml('<A/>\n<A rdf:about="a b"/>\n<A/>'), 3, "Invalid IRI"),
    "deep.rdf": (xml("<A><p>" * 1001 + "</p></A>" * 1001), 2, "deeper than the limit"),
    "laughs.rdf": (xml("<A><p>&e9;</p></A>", f"<!DOCTYPE a [{LAUGHS}]>"), 1, "expands past the limit"),
    "wide.rdf": (xml(f"<A><p>{'&e;' * 5000}</p></A>", LONG), 2, "limit"),
    "cycle.rdf": (xml("<A/>", '<!DOCTYPE a [<!ENTITY e "&e;">]>'), 1, "entities nest deeper"),
    "cut.jsonld": ('{"@id": "u:a",\n"u:p": [1,\n}', 3, "not valid JSON-LD"),
    "deep.jsonld": ("\n" + '{"u:p":' * 300 + "1" + "}" * 300, 2, "deeper than the limit"),
    "iri.jsonld": ('{"@id": "u:a",\n"u:p": {"@id": "u:b c"}}', 2, "'u:b c' is not valid"),
    "tag.jsonld": ('{"@id": "u:a",\n"u:p": {"@value": "a", "@language": "e n"}}', 2, "'e n' is not valid"),
    "odd.nt": (GOOD.encode("utf-16") + b"\0\xd8a\0", 41, "not valid UTF-16"),
    "a.zip": (b"PK\x03\x04", None, "the archive is damaged"),
}


@pytest.mark.parametrize("name", CASES)
def test_refusals(tmp_path, name):
    content, line, cause = CASES[name]
    at, message = refusal(write(tmp_path, name, content))
    assert at == line
    assert cause in message


def test_a_missing_file_and_a_folder(tmp_path):
    assert "No such file" in refusal(tmp_path / "missing.ttl")[1]
    assert "holds no RDF file" in refusal(tmp_path)[1]


def test_control_characters_do_not_reach_the_terminal(tmp_path):
    assert refusal(write(tmp_path, "a.ttl", "\x1b[2J <u:p> 1 ."))[1].isprintable()


TWO_HASHES = {
    "a.nt": '\n<u:a#b#c> <u:p> "#x#y <<( <u:#z#z>" . # a#b#c\n',
    "a.ttl": '\n@prefix v: <u:a#b#> .\nv:c <u:p> "#x#y <<( <u:#z#z>" .#a#b#c\n',
    "a.rdf": xml('<rdf:Description rdf:about="u:a#b#c" xmlns:u="u:" u:p="#x#y &lt;&lt;( &lt;u:#z#z>"/>'),
    "a.jsonld": '{"@context":\n{"v": "u:a#b#"}, "@id": "v:c", "u:p": "#x#y <<( <u:#z#z>"}',
}


@pytest.mark.parametrize("name", TWO_HASHES)
def test_a_second_hash_is_a_slip(tmp_path, name):
    path, diagnostics = write(tmp_path, name, TWO_HASHES[name]), Diagnostics()
    assert load(path, diagnostics=diagnostics) == {("<u:a#b#c>", "<u:p>", '"#x#y <<( <u:#z#z>"')}
    assert diagnostics.warnings == [f"{path}:2: the IRI <u:a#b#c> has a second '#'; it should be written %23"]
    assert "second '#'" in refusal(path, diagnostics=Diagnostics(strict=True))[1]
