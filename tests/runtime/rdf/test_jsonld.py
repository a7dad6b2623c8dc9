"""What JSON-LD allows and the RDF parser alone would refuse, and what it would drop in silence."""

import json

import pytest

from magicshapes.compiler.rdf.terms import RDF, literal
from magicshapes.compiler.support.errors import Diagnostics, ShaclcError
from tests.support import write

from .support import read


def read_json(tmp_path, document, **options):
    diagnostics = Diagnostics()
    triples = read(write(tmp_path, "a.jsonld", json.dumps(document, indent=1)), diagnostics=diagnostics, **options)
    return set(triples), [warning.partition("a.jsonld")[2] for warning in diagnostics.warnings]


def test_a_key_without_a_context_entry_is_named(tmp_path):
    document = {"@context": {"p": "u:p", "quiet": None}, "@id": "u:a", "p": "1", "nmae": "x", "quiet": 1, "b": {}}
    triples, [warning] = read_json(tmp_path, document)
    assert triples == {("<u:a>", "<u:p>", '"1"')}
    assert warning.startswith(":8: the keys 'nmae', 'b' are skipped")


def test_a_key_that_makes_no_iri_is_named(tmp_path):
    triples, [warning] = read_json(tmp_path, {"@context": {"@vocab": "u:"}, "@id": "u:a", "p": "1", "a b": "2"})
    assert triples == {("<u:a>", "<u:p>", '"1"')}
    assert "the key 'a b' is skipped" in warning


@pytest.mark.parametrize("document", [[], {}, {"@graph": []}])
def test_a_document_without_triples_draws_a_warning(tmp_path, document):
    assert read_json(tmp_path, document) == (set(), [": holds no triples"])


@pytest.mark.parametrize("label", ["_:part/1 x", '_:"\\\n', "_:é#a#b", "_:a."])
def test_any_string_can_label_a_blank_node(tmp_path, label):
    raw = {"@value": [label], "@type": "@json"}
    document = [{"@id": "u:a", "u:p": {"@id": label}}, {"@id": label, "u:q": [label, raw]}]
    assert read_json(tmp_path, document)[0] == {
        ("<u:a>", "<u:p>", "_:d1n1"),
        ("_:d1n1", "<u:q>", literal(label)),
        ("_:d1n1", "<u:q>", literal(json.dumps([label], ensure_ascii=False), RDF.JSON)),
    }


def test_a_json_literal_is_not_interpreted(tmp_path):
    context = write(tmp_path, "c.json", json.dumps({"@context": {"raw": {"@id": "u:p", "@type": "@json"}}}))
    raw = [{"@context": "u:context"}, {"@context": "u:absent", "@id": "a b"}]
    document = {"@id": "u:a", "raw": raw, "@context": "u:context"}
    expected = {("<u:a>", "<u:p>", literal(json.dumps(raw, separators=(",", ":")), RDF.JSON))}
    assert read_json(tmp_path, document, mappings={"u:context": context}) == (expected, [])
    with pytest.raises(ShaclcError, match="<u:absent> is not fetched"):
        read_json(tmp_path, document | {"u:q": {"@context": "u:absent"}}, mappings={"u:context": context})


def test_a_direction_is_dropped(tmp_path):
    values = [{"@value": "a--rtl b", "@language": "ar", "@direction": "rtl"}, {"@value": "b", "@direction": "ltr"}]
    assert {value for _, _, value in read_json(tmp_path, {"u:p": values})[0]} == {'"a--rtl b"@ar', '"b"'}


def test_a_type_in_a_definition_overrides_its_language(tmp_path):
    context = {"p": {"@id": "u:p", "@type": "u:t", "@language": "en"}}
    assert read_json(tmp_path, {"@context": context, "@id": "u:a", "p": "x"})[0] == {("<u:a>", "<u:p>", '"x"^^<u:t>')}
