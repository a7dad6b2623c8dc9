"""What JSON-LD allows and the RDF parser alone would refuse, and what it would drop in silence."""

import json

import pytest

from magicshapes.compiler.rdf.terms import RDF, literal
from magicshapes.compiler.support.errors import Diagnostics, ShaclcError
from tests.runtime.reading.support import read
from tests.support import write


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


@pytest.mark.parametrize(
    "member",
    [
        {"u:q": {"@id": "near"}},
        {"u:q": {"@id": "near", "u:p": "2"}},
        {"@type": "near"},
        {"@included": {"@id": "near", "@graph": {"@id": "u:b", "u:p": "2"}}},
        {"@reverse": {"u:q": {"@id": "near"}}},
    ],
    ids=str,
)
def test_a_relative_iri_under_a_null_base_is_skipped_with_a_warning(tmp_path, member):
    triples, [warning] = read_json(tmp_path, {"@context": {"@base": None}, "@id": "u:a", "u:p": "1", **member})
    assert triples == {("<u:a>", "<u:p>", '"1"')}
    assert "the relative IRI 'near' is skipped" in warning


FAULTY = [
    {"@context": "u:absent"},
    {"@context": ["u:absent", {"@import": "u:other"}]},
    {"@context": {"term": 1}},
    {"@id": "u:a b", "u:p": 1},
    {"@id": 3},
    [{"u:p": {"@context": "u:absent", "@value": "x", "@language": "no tag"}}],
]


@pytest.mark.parametrize("value", FAULTY, ids=str)
@pytest.mark.parametrize(
    "placed",
    [lambda node: node, lambda node: [node], lambda node: {"@graph": [node], "@context": [{"n": "u:n"}]}],
    ids=["object", "array", "graph"],
)
def test_a_fault_counts_only_under_a_key_that_has_an_iri(tmp_path, placed, value):
    node = {"@id": "u:a", "extra": value, "u:p": "1"}
    triples, [warning] = read_json(tmp_path, placed(node))
    assert triples == {("<u:a>", "<u:p>", '"1"')}
    assert "the key 'extra' is skipped" in warning
    with pytest.raises(ShaclcError):
        read_json(tmp_path, placed(node | {"u:q": value}))


def test_the_missing_context_that_is_used_is_named(tmp_path):
    with pytest.raises(ShaclcError, match=r"a\.jsonld:6: .*<u:used> is not fetched"):
        read_json(tmp_path, {"extra": {"@context": "u:unused"}, "u:p": {"@context": "u:used"}})


@pytest.mark.parametrize("context", [{"extra": "u:extra"}, {"@vocab": "u:"}], ids=str)
def test_a_skipped_key_keeps_its_meaning_elsewhere(tmp_path, context):
    inner = {"@context": context, "@id": "u:b", "extra": "1"}
    document = {"@id": "u:a", "extra": 2, "other": {"@context": "u:absent"}, "u:p": inner}
    assert read_json(tmp_path, document)[0] == {("<u:a>", "<u:p>", "<u:b>"), ("<u:b>", "<u:extra>", '"1"')}
