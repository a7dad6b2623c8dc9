"""Random rules, against the procedure of SHACL 1.2 taken literally, with pySHACL to apply each rule."""

from itertools import groupby
from random import Random

import pytest
import rdflib

from magicshapes import derive
from tests.support import THOROUGH

from . import generators
from .support import document

pyshacl = pytest.importorskip("pyshacl")

SH = rdflib.Namespace("http://www.w3.org/ns/shacl#")


@pytest.fixture(autouse=True)
def working_filter_shapes(monkeypatch):
    """For sh:filterShape, pySHACL 0.40 calls its own method without the first argument, and crashes."""
    validate, executor = pyshacl.shape.Shape.validate, pyshacl.pytypes.SHACLExecutor

    def mended(shape, *arguments, **keywords):
        missing = [] if isinstance(arguments[0], executor) else [executor()]
        return validate(shape, *missing, *arguments, **keywords)

    monkeypatch.setattr(pyshacl.shape.Shape, "validate", mended)


def parsed(text):
    return rdflib.Graph().parse(data=document(text), format="turtle")


def setting(rule, name):
    return next((value.toPython() for value in rule.objects(None, SH[name])), 0)


def iterate(rules, graph):
    """One iteration. Says whether it added anything."""
    before = len(graph)
    for _, group in groupby(
        sorted(rules, key=lambda rule: setting(rule, "order")), lambda rule: setting(rule, "order")
    ):
        found = [pyshacl.shacl_rules(graph + rdflib.Graph(), shacl_graph=rule, advanced=True) for rule in group]
        for triple in (quad[:3] for result in found for quad in result):
            if not isinstance(triple[0], rdflib.Literal):
                graph.add(triple)
    return len(graph) > before


@pytest.mark.parametrize("seed", range(300) if THOROUGH else [*range(6), 23])
def test_the_triples_are_those_of_the_procedure(seed):
    random = Random(seed)
    data, text = generators.data(random) + ":C0 rdfs:subClassOf :C1 .", generators.rules(random)
    graph, rules = parsed(data), list(map(parsed, text.split("\n")))
    ours = set(derive(graph, parsed(text), all=True, engine="duckdb" if seed % 8 == 3 else "memory").to_graph())
    for number in sorted({setting(rule, "layer") for rule in rules}):
        layer = [rule for rule in rules if setting(rule, "layer") == number]
        iterate([rule for rule in layer if setting(rule, "runOnce")], graph)
        while iterate([rule for rule in layer if not setting(rule, "runOnce")], graph):
            pass
    assert ours == set(graph), f"{data}\n{text}"
