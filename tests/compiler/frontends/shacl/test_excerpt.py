"""An excerpt defines its shapes just as the whole graph does, and targets nothing."""

from dataclasses import replace

import pytest

from magicshapes.compiler.frontends.shacl import read_shacl
from magicshapes.compiler.frontends.shacl.excerpt import shape_triples
from magicshapes.compiler.support.errors import Diagnostics
from tests.support import SHARED, needs_shared

from .snippets import EX, checks, document, file_document

SHAPES = document("""
    ex:S a sh:NodeShape, owl:Class ; sh:targetNode ex:a ; sh:rule [ sh:subject ex:Unused ] ; ex:age 3 ;
        sh:or (ex:A [ sh:in (ex:Unused) ]) ; sh:sparql ex:Q ; ex:low 1 ; sh:node ex:P .
    ex:A sh:path (ex:p [ sh:inversePath ex:q ]) ; sh:class ex:Unused ; sh:targetClass ex:C .
    ex:Unused a sh:NodeShape ; sh:minLength 1 .
    ex:Q sh:select "SELECT $this { $this p:x 1 }" ; sh:prefixes ex:Ontology .
    ex:Ontology owl:imports ex:Base . ex:Base sh:declare [ sh:prefix "p" ; sh:namespace "urn:" ] .
    ex:Kind rdfs:subClassOf sh:ConstraintComponent .
    ex:C a ex:Kind ; sh:parameter ex:Low ; sh:validator ex:V . ex:Low sh:path ex:low . ex:V sh:ask "ASK {}" .
    ex:Parent sh:property ex:P, [ sh:path ex:p ; sh:qualifiedValueShape ex:A ] .
    ex:P sh:path ex:p ; sh:qualifiedValueShape ex:S ; sh:qualifiedMinCount 1 ; sh:qualifiedValueShapesDisjoint true .
""")


def assert_faithful(whole, names):
    triples = shape_triples([whole], names)
    before, after = (read_shacl([part], Diagnostics()) for part in (whole, replace(whole, triples=triples)))
    assert set(triples) <= set(whole.triples)
    assert after.targets == ()
    assert after.shapes.keys() >= set(names)
    assert all(checks(after, name) == checks(before, name) for name in after.shapes)
    return triples


def test_only_what_is_needed_is_kept():
    triples = assert_faithful(SHAPES, [EX.S])
    assert not [triple for triple in triples if triple[0] == EX.Unused or triple[1] == EX.age]


@pytest.mark.parametrize(
    "constraint",
    [
        'sh:sparql [ sh:select "SELECT $this { FILTER (<urn:outer>($this)) }" ]',
        "sh:expression [ <urn:outer> ( [ xsd:string ( sh:this ) ] ) ]",
    ],
)
def test_functions_are_kept(constraint):
    whole = document(f"""
        ex:S {constraint} . ex:Kind rdfs:subClassOf sh:SPARQLFunction .
        <urn:outer> a sh:SPARQLFunction ; sh:parameter [ sh:path ex:x ] ; sh:ask "ASK {{ FILTER (<urn:inner>()) }}" .
        <urn:inner> a ex:Kind ; sh:ask "ASK {{}}" .
    """)
    assert set(assert_faithful(whole, [EX.S])) == set(whole.triples)


def test_a_filter_shape_is_kept():
    whole = document("ex:S sh:expression [ sh:exists [ sh:filterShape ex:F ] ] . ex:F sh:node [ sh:class ex:C ] .")
    assert shape_triples([whole], [EX.S]) == whole.triples


def test_a_query_on_the_shapes_graph_needs_all_of_it():
    whole = document('ex:S sh:sparql [ sh:select "SELECT $this { GRAPH $shapesGraph {} }" ] . ex:a ex:p 1 .')
    assert assert_faithful(whole, [EX.S]) == whole.triples


@needs_shared
@pytest.mark.parametrize("name", ["cube-link", "spdx3", "uco"])
def test_published_shapes(name):
    whole = file_document(SHARED / "real" / name / "shapes.ttl")
    assert_faithful(whole, [target.shape for target in read_shacl([whole], Diagnostics()).targets[::3]])
