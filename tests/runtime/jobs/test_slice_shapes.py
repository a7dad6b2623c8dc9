"""The shapes that go with a slice give a query the shapes graph that it had."""

import pytest

from magicshapes import ShaclcError, slice_data
from tests.runtime.inference.support import DECLARATIONS, results, source

DATA = ":a a :T . :b a :T . :c a :U ."
SHAPES = """:S a sh:NodeShape ; sh:targetClass :T ; sh:sparql [ sh:select '''%s
    PREFIX sh: <http://www.w3.org/ns/shacl#> SELECT $this { %s }''' ] .
    :U a sh:NodeShape, rdfs:Class .
    :V sh:targetNode :z ; sh:nodeKind sh:IRI ; sh:name "v" ; sh:rule [ a sh:TripleRule ] ."""
READERS = [
    "GRAPH $shapesGraph { $currentShape sh:targetClass ?c } $this a ?c",
    "GRAPH $shapesGraph { $currentShape ?p :T }",
    "GRAPH $shapesGraph { ?s sh:name|sh:targetNode :z }",
    "GRAPH $shapesGraph { :U a rdfs:Class }",
    "GRAPH $shapesGraph { :V sh:rule [] }",
    "FILTER NOT EXISTS { GRAPH $shapesGraph { ?s sh:targetNode $this } }",
]


def results_on_slice(pattern, path, **choice):
    cut = slice_data(source(DATA), source(SHAPES % (DECLARATIONS, pattern)), **choice)
    with (data := path.with_name("slice.nt")).open("w") as stream:
        cut.write(stream)
    path.write_text(cut.shapes(path.suffix))
    return [line.split()[0] for line in results(data, path)]


@pytest.mark.parametrize("pattern", READERS)
def test_a_query_finds_the_targets_as_they_were_declared(pattern, tmp_path):
    assert results_on_slice(pattern, tmp_path / "shapes.ttl") == [":a", ":b"]


def test_focus_nodes_can_be_chosen_if_the_declared_targets_select_just_those(tmp_path):
    pattern, path = READERS[0], tmp_path / "shapes.ttl"
    assert results_on_slice(pattern, path, focus=[":a", ":z"]) == [":a"]
    with pytest.raises(ShaclcError, match=r"may read the targets in \$shapesGraph"):
        results_on_slice(pattern, path, focus=[":a"])
    assert results_on_slice(pattern, tmp_path / "all.shapes", focus=[":a"]) == [":a"]


def test_targets_that_no_query_reads_are_replaced(tmp_path):
    assert results_on_slice('GRAPH $shapesGraph { :V sh:name "v" }', tmp_path / "shapes.ttl", focus=[":a"]) == [":a"]
