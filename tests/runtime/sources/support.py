"""Small problems that every source must get right, and ways to run the command on them."""

import importlib.util
import json
import re

import pytest

from magicshapes import cli
from tests.support import SHARED, turtle, write

BENCH = SHARED / "bench"

needs_pyshacl = pytest.mark.skipif(not importlib.util.find_spec("pyshacl"), reason="pySHACL is not installed")

_NOISE = ":far :p :away . :away :q :far ; :name 'far' . :other a :Other . "
_PROBLEMS = {
    "hierarchy": (
        ":S sh:targetClass :C ; sh:property [ sh:path :p ; sh:class :D ; sh:minCount 1 ] .",
        ":a a :C2 ; :p :x, :y . :b a :C . :C2 rdfs:subClassOf :C1 . :C1 rdfs:subClassOf :C, :C2 . "
        ":x a :D2 . :D2 rdfs:subClassOf :D1 . :D1 rdfs:subClassOf :D . :y a :Other .",
    ),
    "closed": (
        ":S sh:targetNode :a ; sh:property [ sh:path :p ; sh:node [ sh:closed true ; sh:ignoredProperties (:q) ] ] .",
        ":a :p :b, :c ; :r :d . :b :q :e . :c :q :e ; :extra 'x' .",
    ),
    "paths": (
        ":S sh:targetNode :a ; sh:property [ sh:path ([ sh:inversePath :p ] [ sh:oneOrMorePath [ sh:alternativePath "
        "(:q [ sh:inversePath (:r :r) ]) ] ] [ sh:zeroOrOnePath :p ]) ; sh:in (:c) ] .",
        ":b :p :a ; :q :c . :c :q :d . :f :r :e . :e :r :d . :f :p :g ; :q :c .",
    ),
    "pairs": (
        ":S sh:targetSubjectsOf :low ; sh:property [ sh:path :low ; sh:lessThan :high ; sh:disjoint :q ] , "
        "[ sh:path :name ; sh:uniqueLang true ; sh:equals :label ] .",
        ":a :low 3 ; :high 2 ; :q 3 ; :name 'é\\n\"'@en, 'b'@en ; :label 'c' . :b :low 1 ; :high 2 .",
    ),
    "literal-keys": (
        ":S sh:targetObjectsOf :id ; sh:property [ sh:path [ sh:inversePath :key ] ; sh:maxCount 1 ] .",
        ":a :id 7, 'ü', :k . :b :key 7, 'ü', :k . :c :key 7, 'ü', :k .",
    ),
    "string-keys": (
        ":S sh:targetNode :a ; sh:property [ sh:path (:id [ sh:inversePath :id ]) ; sh:hasValue :b ; sh:in (:a :b) ] .",
        ":a :id 'k', :k . :b :id 'k'^^xsd:string . :c :id :k . :d :id 'other' .",
    ),
    "shared-blank": (
        ":S sh:targetNode :a ; sh:property [ sh:path :p ; sh:equals :q ] , [ sh:path (:p :r :name) ; sh:maxLength 1 ] ,"
        " [ sh:path (:p [ sh:inversePath :p ]) ; sh:in (:a) ] .",
        ":a :p _:x, _:y ; :q _:x, _:z . _:x :r [ :name 'long' ] . _:y :r :n . :n :name 'also' . :b :p _:y .",
    ),
    "blank-targets": (
        ":S sh:targetClass :C ; sh:property [ sh:path :name ; sh:minCount 1 ] , [ sh:path :p ; sh:class :C ] .",
        "[ a :C ; :name 'x' ; :p [ a :C ], [ :name 'y' ] ] .",
    ),
    "list": (
        "@prefix rdf: <http://www.w3.org/1999/02/22-rdf-syntax-ns#> . :S sh:targetNode :a ; "
        "sh:property [ sh:path (:p [ sh:zeroOrMorePath rdf:rest ] rdf:first) ; sh:maxInclusive 10 ] .",
        ":a :p (1 2 3 4 5 6 7 8 9 10 11) . :b :p (12) .",
    ),
    "sparql": (
        ":S sh:targetNode :a, :b ; sh:sparql [ sh:select '''SELECT $this { $this <http://example.org/r> ?x . "
        "?y <http://example.org/r> ?x FILTER($this != ?y) }''' ] .",
        ":a :r :x . :c :r :x . :b :r :y .",
    ),
    "sparql-wildcard": (
        ":S sh:targetNode :a, :b ; sh:sparql [ sh:select 'SELECT $this { ?x ?p $this }' ] .",
        ":c :unheard :a .",
    ),
    "sparql-target": (
        ":S sh:target [ a sh:SPARQLTarget ; sh:select 'SELECT ?this { ?x <http://example.org/r> ?this }' ] ; "
        "sh:property [ sh:path :name ; sh:minCount 1 ] .",
        ":x :r :a, :b . :a :name 'a' .",
    ),
}
PROBLEMS = list(_PROBLEMS)


def problem(folder, name):
    """The files of the shapes and the data. The data never conforms."""
    shapes, data = _PROBLEMS[name]
    return write(folder, "shapes.ttl", turtle(shapes)), write(folder, "data.ttl", turtle(_NOISE + data))


def shaclc(*arguments):
    return cli.run([str(argument) for argument in arguments])


def report(capsys, *arguments):
    capsys.readouterr()
    status = shaclc("validate", "-f", "json", *arguments)
    out, err = capsys.readouterr()
    assert status in (0, 1), err
    return json.loads(out)


def unlabelled(found):
    """A JSON report without the labels of the data's blank nodes."""
    results = (re.sub(r"_:[det]\w+", "_:", json.dumps(result)) for result in found["results"])
    return {**found, "results": sorted(results)}


def refusal(capsys, *arguments):
    capsys.readouterr()
    assert shaclc(*arguments) == 2
    out, err = capsys.readouterr()
    assert not out
    assert "internal error" not in err
    return err
