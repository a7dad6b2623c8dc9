"""The rules that read their axioms from the data infer what the runtime's specialized rules do, or have a doubt."""

import re
from random import Random

import pyoxigraph
import pytest

from magicshapes.compiler.inference.regimes import Regime
from magicshapes.compiler.lowering.inference.whole_graph import regime_stage
from magicshapes.compiler.rules.strata import check_program
from magicshapes.runtime.engines.memory.evaluator import MemoryEvaluator
from magicshapes.runtime.engines.memory.tables import MemoryGraph
from magicshapes.runtime.engines.stages import evaluate
from tests.support import THOROUGH

from . import generators
from .support import brief, derived, document


def without_blank_nodes(text):
    """The Turtle as N-Triples, with IRIs in place of blank nodes so that two readings can be compared."""
    triples = (f"{quad.triple} ." for quad in pyoxigraph.parse(document(text), pyoxigraph.RdfFormat.TURTLE))
    return re.sub(r"_:(\w+)", r"<urn:\1>", "\n".join(triples))


def inferred(text, regime, by_value):
    """The new triples, or None if there is a doubt."""
    triples = [tuple(line[:-2].split(" ", 2)) for line in text.splitlines()]
    stage, doubts = regime_stage(Regime(regime), by_value)
    check_program(stage.definitions.program(stage.outputs[None], *doubts))
    evaluator = evaluate(stage, MemoryEvaluator(MemoryGraph.of(triples)), stage.outputs[None], *doubts)
    if any(map(evaluator.size, doubts)):
        return None
    return {brief(f"{' '.join(row)} .")[:-2] for row in evaluator.rows(stage.outputs[None])}


@pytest.mark.parametrize("seed", range(60 if THOROUGH else 2))
@pytest.mark.parametrize("regime", ["rdfs", "owlrl", "both"])
def test_random_ontologies(regime, seed):
    random = Random(seed)
    same = generators.same_vocabulary(random) if seed % 3 == 2 else ""
    text = "\n".join([generators.ontology(random, regime != "rdfs"), same, generators.data(random)])
    triples = without_blank_nodes(text)
    found = inferred(triples, regime, by_value=seed % 2)
    expected = derived(triples, inference=regime)
    may_doubt = regime != "rdfs" and ("rdf:type" in text or re.search(r"sameAs \d", "\n".join(expected) + text))
    assert found == expected or (found is None and may_doubt), text


@pytest.mark.parametrize(
    "text",
    [
        ":p a owl:InverseFunctionalProperty . :a :p 1 ; :q :x . :b :p 1.0 .",
        ":C owl:hasKey (:p :q) . :a a :C ; :p 01 ; :q 2 ; :r :x . :b a :C ; :p 1 ; :q 2.0 . :c a :C ; :p 1 ; :q 3 .",
        ":C owl:onProperty :p ; owl:hasValue 1.50 . :a :p 1.5 . :b :p 1.5e0 .",
        ":C owl:onProperty :p ; owl:someValuesFrom xsd:byte . :a :p 5 . :b :p 500 . :c :p 5.0 .",
    ],
)
def test_spellings_of_one_value_are_compared_or_in_doubt(text):
    text = without_blank_nodes(text)
    assert inferred(text, "owlrl", by_value=True) == derived(text, inference="owlrl")
    assert inferred(text, "owlrl", by_value=False) is None


def test_a_list_that_branches_is_in_doubt():
    text = ":C owl:unionOf :l . :l rdf:first :A, :B ; rdf:rest rdf:nil . :a a :B ."
    assert inferred(without_blank_nodes(text), "owlrl", by_value=True) is None
