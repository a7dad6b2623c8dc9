"""What published shapes do that SHACL 1.0 does not provide for: undeclared prefixes, and DASH's targets."""

import pytest

from magicshapes import ShaclcError, load, validate
from tests.support import ENGINES, failing, turtle, write

from .snippets import warnings_of

QUERY = 'ex:S sh:sparql [ sh:prefixes ex:main ; sh:select "SELECT $this { $this my:p 1 }" ] .'


def declaring(holder, namespace):
    return f'{holder} sh:declare [ sh:prefix "my" ; sh:namespace "{namespace}"^^xsd:anyURI ] .'


# From the nearest place to the farthest.
PLACES = [
    "ex:main owl:imports ex:v1 . ex:lib owl:versionIRI ex:v1 ; owl:imports ex:deep . " + declaring("ex:deep", "urn:0:"),
    "PREFIX my: <urn:1:>",
    "ex:other a owl:Ontology . " + declaring("ex:other", "urn:2:"),
    declaring("ex:anything", "urn:3:"),
]


def test_shacl12_declares_a_prefix_through_a_version_iri():
    assert warnings_of(" ".join([*PLACES, QUERY])) == []


@pytest.mark.parametrize("nearest", range(1, len(PLACES)))
def test_an_undeclared_prefix_comes_from_the_nearest_place(nearest):
    [warning] = warnings_of(" ".join([*PLACES[nearest:], QUERY]))
    assert warning.endswith(f"does not declare; read as <urn:{nearest}:>")


def test_a_declared_prefix_goes_before_all_others():
    assert warnings_of(" ".join([*PLACES, declaring("ex:main", "urn:own:"), QUERY])) == []


def test_two_namespaces_for_an_undeclared_prefix_are_an_error():
    with pytest.raises(ShaclcError, match="declared as both <urn:a:> and <urn:b:>"):
        warnings_of(" ".join([declaring("ex:a", "urn:a:"), declaring("ex:b", "urn:b:"), QUERY]))


def test_an_unknown_severity_is_said_to_have_an_effect():
    [warning] = warnings_of("ex:S sh:class ex:C ; sh:severity sh:Warn .")
    assert "results get it as a custom severity" in warning and warning.endswith("did you mean sh:Warning?")


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize(
    ("target", "failures"),
    [
        ("dash:AllSubjects", ["S(a)", "S(b)"]),
        ("[ a dash:AllSubjectsTarget ]", ["S(a)", "S(b)"]),
        ("dash:AllObjects", ["S(b)", "S(c)"]),
        ("[ a dash:AllObjectsTarget ]", ["S(b)", "S(c)"]),
    ],
)
def test_the_targets_of_dash_need_no_import(target, failures, engine, tmp_path):
    text = f"PREFIX dash: <http://datashapes.org/dash#> :S sh:target {target} ; sh:class :C ."
    shapes, data = write(tmp_path, "s.ttl", turtle(text)), write(tmp_path, "d.ttl", turtle(":a :p :b . :b :q :c ."))
    load(data, store := tmp_path / "graph.store")
    assert failing(validate(data, shapes, engine=engine)) == failing(validate(store, shapes, engine=engine)) == failures
