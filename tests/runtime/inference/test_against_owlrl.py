"""The closure of random ontologies, against that of the library owlrl."""

from random import Random

import pytest
import rdflib
from rdflib.namespace import OWL, RDF, RDFS, XSD

from magicshapes import derive
from tests.support import THOROUGH

from . import generators
from .support import document

owlrl = pytest.importorskip("owlrl")


class Rdfs(owlrl.RDFS_Semantics):
    def one_time_rules(self):
        """These would copy each literal wherever an equal value stands."""


class OwlRl(owlrl.OWLRL_Semantics):
    def rules(self, triple, cycle_num):
        """With the loops that scm-sco and scm-spo give on a cycle, since scm-svf1 and others draw on them."""
        super().rules(triple, cycle_num)
        subject, predicate, value = triple
        if predicate in (RDFS.subClassOf, RDFS.subPropertyOf) and (value, predicate, subject) in self.graph:
            self.store_triple((subject, predicate, subject))


SEMANTICS = {"rdfs": Rdfs, "owlrl": OwlRl, "both": owlrl.RDFS_OWLRL_Semantics}
REFLEXIVE = (RDFS.subClassOf, RDFS.subPropertyOf, OWL.equivalentClass, OWL.equivalentProperty)


def comparable(graph):
    """Without what is no RDF, owlrl's notes on datatypes and errors, and the loops that it leaves out on cycles."""
    return {
        (s, p, o)
        for s, p, o in graph
        if not isinstance(s, rdflib.Literal)
        and not (s == o and (p in REFLEXIVE or s in REFLEXIVE))
        and not (p == RDF.type and str(XSD) in s + o)
        and OWL.disjointWith not in (s, p, o)
        and not any("daml.org" in node for node in (p, o))
    }


def cases():
    counts = {"rdfs": 6, "owlrl": 14, "both": 2}
    return [(regime, seed) for regime, count in counts.items() for seed in range(count * (25 if THOROUGH else 1))]


@pytest.mark.parametrize(("regime", "seed"), cases())
def test_the_closure_is_that_of_owlrl(regime, seed):
    random = Random(seed)
    check(f"{generators.ontology(random, regime != 'rdfs')}\n{generators.data(random)}", regime, seed)


@pytest.mark.parametrize("seed", range(100 if THOROUGH else 3))
def test_axioms_hold_of_classes_and_properties_that_are_the_same(seed):
    random = Random(seed)
    parts = generators.ontology(random, True), generators.same_vocabulary(random), generators.data(random)
    check("\n".join(parts), "owlrl", seed)


def check(triples, regime, seed):
    graph = rdflib.Graph().parse(data=(text := document(triples)), format="turtle")
    engine = "duckdb" if seed % 10 == 5 else "memory"
    ours = comparable(derive(graph, rdflib.Graph(), inference=regime, all=True, engine=engine).to_graph())
    owlrl.DeductiveClosure(SEMANTICS[regime]).expand(graph)
    theirs = comparable(graph)
    assert not theirs - ours, text
    assert not ours - theirs, text
