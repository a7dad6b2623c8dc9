"""Bad input is refused with its place and cause."""

import pytest

from magicshapes.compiler.rdf.terms import OWL, RDF, XSD
from magicshapes.compiler.support.errors import Diagnostics, ShaclcError
from tests.runtime.reading.support import load
from tests.support import write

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
        (b'<u:a> <u:p> <<( "a" <u:p> <u:b> )>> .', "not valid"),
        (b'<u:a> <u:p> "a"@en--up .', "direction"),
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


DEEP_TERM = "<u:a> <u:p> " + "<<( <u:a> <u:p> " * 30_000 + "1" + ")>>" * 30_000 + "."
LAUGHS = '<!ENTITY e0 "ha">' + "".join(f'<!ENTITY e{n + 1} "{f"&e{n};" * 10}">' for n in range(9))
CHAIN = '<!ENTITY e0 "a">' + "".join(f'<!ENTITY e{n + 1} "&e{n};">' for n in range(32))
OWL_XML = f"""<?xml version="1.0"?>
<Ontology xmlns="{OWL.base}" xmlns:rdf="{RDF.base}" IRI?>
  <Declaration><Class IRI="#A"/></Declaration>
</Ontology>"""
LONG = f'<!DOCTYPE a [<!ENTITY e "{"a" * 50_000}">]>'
CASES = {
    "cut.ttl": (GOOD + "<u:a> <u:p> [ <u:p> 1", 41, "Unexpected end"),
    "deep.ttl": (DEEP_TERM, 1, "triple terms nest deeper"),
    "lines.nt": (GOOD + "<u:a> <u:p> " + "<<( <u:a> <u:#)> " * 101 + '"1"' + ")>>" * 101 + ".", 41, "nest deeper"),
    "terms.rdf": (xml('<A><p rdf:parseType="Triple">' * 101 + "</p></A>" * 101), 2, "triple terms nest deeper"),
    "chain.rdf": (xml("<A/>", f"<!DOCTYPE a [{CHAIN}]>"), 1, "entities nest deeper"),
    "both.rdf": (xml('<A about="u:a" rdf:about="u:b"/>'), 2, "both about and rdf:about"),
    "prefix.rdf": (xml('<A><p rdf:parseType="Literal"><x:b/></p></A>'), 2, "prefix x: is not declared"),
    "late.rdf": (xml('<A\n\n><!--\n--><p>&#10;&#10;a</p></A>\n<A rdf:about="a b"/>'), 6, "Invalid IRI"),
    "more.ttl": ('{"message": "Not Found"}', None, 'is JSON, but not JSON-LD, and so holds no triples: {"message"'),
    "none.json": ('{"errors": []}', None, "is JSON, but not JSON-LD"),
    "page.ttl": ("\n<!DOCTYPE html>\n<html><body>404<br></body></html>", None, "is an HTML page"),
    "page.rdf": ('<?xml version="1.0"?>\n<html xmlns="u:"><head><title>a</title></head></html>', None, "HTML page"),
    "lfs.nt": ("version https://git-lfs.github.com/spec/v1\noid sha256:00\nsize 12\n", None, "Git LFS pointer"),
    "a.owl": (OWL_XML.replace("IRI?", 'ontologyIRI="u:a"'), None, "is OWL/XML"),
    "b.owl": (OWL_XML.replace("IRI?", ""), None, "is OWL/XML"),
    "a.ofn": ("Prefix(:=<u:>)\nOntology(<u:a>)", None, "functional syntax"),
    "a.omn": ("Prefix: : <u:>\nOntology: <u:a>", None, "Manchester syntax"),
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


HTTPS_XSD = XSD.base.replace("http:", "https:")
WITH_HTTPS = {
    "a.nt": f'<u:a> <u:p> "1" .\n<u:a> <u:p> "1"^^<{HTTPS_XSD}integer> .\n',
    "a.ttl": f'\n@prefix xsd: <{HTTPS_XSD}> .\n{GOOD}<u:a> <u:p> "1"^^xsd:integer .\n',
    "a.rdf": xml(f'<A><p rdf:datatype="{HTTPS_XSD}integer">1</p></A>'),
    "a.jsonld": f'{{"@context":\n{{"xsd": "{HTTPS_XSD}"}}, "u:p": {{"@value": "1", "@type": "xsd:integer"}}}}',
}


@pytest.mark.parametrize("name", WITH_HTTPS)
def test_https_in_a_standard_namespace_draws_a_warning(tmp_path, name):
    path, diagnostics = write(tmp_path, name, WITH_HTTPS[name]), Diagnostics(strict=True)
    load(path, predicates={"<u:wanted>"}, diagnostics=diagnostics)
    [warning] = diagnostics.warnings
    assert warning.startswith(f"{path}:2: the namespace <{HTTPS_XSD}> should be <{XSD.base}>")


def test_https_in_a_string_or_a_link_to_the_vocabulary_draws_none(tmp_path):
    diagnostics = Diagnostics()
    load(write(tmp_path, "a.ttl", f'<u:a> <u:p> "<{HTTPS_XSD}int>", <{HTTPS_XSD}> .'), diagnostics=diagnostics)
    assert diagnostics.warnings == []
