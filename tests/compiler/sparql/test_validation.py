"""SHACL-SPARQL through the whole validator."""

import pytest

from magicshapes import validate
from tests.compiler.frontends.shacl.snippets import EX, PREFIXES

CHAIN = """
    ex:S sh:targetNode ex:a, ex:c ; sh:property [ sh:path ex:next ; sh:node ex:S ] ;
        sh:sparql [ sh:select "SELECT $this { $this <http://example.org/code> 01 }" ] .
    ex:a ex:next _:b . _:b ex:next ex:a ; ex:code 01 .
    ex:c ex:next ex:d . ex:d ex:next ex:c ; ex:code 1 .
"""
COMPONENT = """
    ex:Even a sh:ConstraintComponent ; sh:parameter [ sh:path ex:step ] ; sh:validator [
        sh:ask "ASK { FILTER (FLOOR($value / $step) * $step = $value) }" ;
        sh:message "{$value} is no multiple of {$step}" ] .
    ex:S sh:target [ sh:select "SELECT ?this { ?this ?p 2 }" ] ; sh:path ex:size ; ex:step 2 .
    ex:a ex:size 2, "03"^^xsd:int . ex:b ex:size 5 .
"""


def results(folder, text, **options):
    file = folder / "both.ttl"
    file.write_text(PREFIXES + text)
    return validate(file, file, **options).to_dict()["results"]


@pytest.mark.parametrize("engine", ["duckdb", "clingo"])
def test_a_query_inside_a_recursive_shape(tmp_path, engine):
    assert [result["focus"] for result in results(tmp_path, CHAIN, engine=engine)] == [EX.a]


def test_a_component_on_a_selected_target(tmp_path):
    [result] = results(tmp_path, COMPONENT)
    assert (result["focus"], result["path"], result["message"]) == (EX.a, EX.size, "03 is no multiple of 2")
