"""A path of length zero matches a constant or a pre-bound term whether or not the graph mentions it."""

import pytest

from magicshapes.compiler.rdf.terms import literal
from tests.compiler.frontends.shacl.snippets import EX

from .test_runtime import violations

DATA = "ex:a ex:p ex:b ; ex:list (ex:a ex:b) ; ex:kind ex:p . ex:b ex:q ex:c ."
MENTIONS = "ex:other ex:mentions ex:top, ex:away, 'text', 1 ."
NODES = [EX.a, EX.away, EX.top, literal("text")]


@pytest.mark.parametrize(
    "pattern",
    [
        "$this ex:p* ?value",
        "?value ^ex:p? $this",
        "$this (ex:p*/ex:q?)+ ?value",
        "$this ex:q|(ex:p)* ?value",
        "$this ex:p* ex:top",
        "$this ex:p* 'text'",
        "ex:top ex:p* ?value",
        "?value ex:p* 1",
        "FILTER NOT EXISTS { $this ex:p* ex:top }",
        "FILTER EXISTS { ex:top ex:p* ex:top } FILTER NOT EXISTS { ex:top ex:p* ex:away }",
        "$this ex:p* ?value, ?other ; ex:q? ?third ; . $this ex:p? []",
        "ex:top ex:p* ?value . [ ex:list (?first _:second) ] ex:p _:second . _:second ex:q [] .",
        "ex:top ex:p* ?value OPTIONAL { $this ex:p/ex:q* ?other } { ?a ex:p ?b } UNION { ?a ex:q ?b }",
        "{ SELECT $this (COUNT(*) AS ?value) { $this ex:p* ?x } GROUP BY $this }",
        "BIND (EXISTS { [ ex:p* $this ] ex:q* ex:top } AS ?value)",
    ],
)
def test_an_unrelated_triple_changes_nothing(pattern):
    query = f"SELECT DISTINCT $this ?value {{ {pattern} }}"
    expected = violations(DATA + MENTIONS, query, NODES)
    assert expected
    assert violations(DATA, query, NODES) == expected


@pytest.mark.parametrize(
    "pattern",
    [
        "$this ex:p+ ?value",
        "$this ex:p*/ex:q ?value",
        "$this !(ex:p|ex:q) ?value",
        "$this ex:p* ?x . ?s ?value $this",
        "$this ex:p* ?x GRAPH ?value { ?s ?p ?o }",
    ],
)
def test_the_term_does_not_enter_the_graph(pattern):
    assert violations(DATA, f"SELECT $this ?value {{ {pattern} }}", [EX.away]) == []
