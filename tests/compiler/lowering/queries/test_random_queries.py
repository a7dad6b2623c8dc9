"""Random queries have the solutions that Oxigraph gives, on each evaluator and on the triples that demand keeps."""

import os
from collections import Counter
from random import Random

import pytest
from pyoxigraph import RdfFormat, Store

from magicshapes.compiler.compilation import Compilation
from magicshapes.compiler.frontends.shacl import read_shacl
from magicshapes.compiler.rdf.terms import literal
from magicshapes.compiler.shapes.leaves import Sparql
from magicshapes.compiler.shapes.paths import SELF
from magicshapes.compiler.shapes.semantics import Setting
from magicshapes.compiler.sparql.algebra import QueryError
from magicshapes.compiler.sparql.parser import parse_query
from magicshapes.compiler.sparql.printer import QueryPrinter
from magicshapes.compiler.support.errors import Diagnostics
from magicshapes.runtime.sources.protocol import Listed
from magicshapes.runtime.sources.walk import relevant_triples
from tests.compiler.frontends.shacl.snippets import document
from tests.support import THOROUGH

from .evaluators import Dataset
from .random_queries import NODES, VARIABLES, QueryMaker, random_graph

# Some later seeds meet a fault of Oxigraph: it lets an EXISTS in a nested group see a variable from outside.
SEEDS = int(os.environ.get("QUERY_SEEDS", 2500 if THOROUGH else 120))
SHARE = {"memory": 1, "duckdb": 8}  # one in so many
TEMPLATE = literal(" ".join(f"{{{name}}}" for name in VARIABLES))


def problems(seeds, **options):
    for seed in seeds:
        random = Random(seed)
        triples, query = random_graph(random), QueryMaker(random, **options).query()
        try:
            parse_query(query.replace("@", "$this"))
        except QueryError:  # a BIND to a variable that is in use
            continue
        yield triples, query


def lines(triples):
    return "".join(f"{s} {p} {o} .\n" for s, p, o in triples)


def oxigraph(triples, query):
    store = Store()
    store.load(lines(triples), RdfFormat.N_TRIPLES)
    return [{name[1:]: row[name[1:]] for name in VARIABLES if row[name[1:]] is not None} for row in store.query(query)]


def bag(solutions):
    return Counter(frozenset((name, str(term)) for name, term in row.items()) for row in solutions)


@pytest.mark.parametrize("evaluator", SHARE)
def test_solutions(evaluator):
    for triples, query in problems(range(0, SEEDS, SHARE[evaluator])):
        found = Dataset(triples, evaluator=evaluator).solutions(parse_query(query).select)
        assert bag(found) == bag(oxigraph(triples, query)), query


@pytest.mark.parametrize("evaluator", SHARE)
def test_pre_binding_is_substitution(evaluator):
    def message(row):
        return literal(" ".join(row[name[1:]].value if name[1:] in row else f"{{{name}}}" for name in VARIABLES))

    for triples, query in problems(range(0, SEEDS, SHARE[evaluator]), this=True):
        test = Sparql(query.replace("@", "$this"), SELF, messages=(TEMPLATE,))
        found = Counter((node, text) for node, _, _, text in Dataset(triples, (), evaluator).violations(test, NODES))
        substituted = {node: query.replace("@", "").replace("$this", node) for node in NODES}
        expected = Counter((node, message(row)) for node in NODES for row in oxigraph(triples, substituted[node]))
        assert found == expected, query


def test_a_printed_query_is_the_same_query():
    for _, query in problems(range(SEEDS)):
        assert parse_query(QueryPrinter().query(parse_query(query))) == parse_query(query)


def test_the_demanded_triples_give_the_results_of_all():
    nodes, smaller = [f"<urn:n{number}>" for number in range(30)], 0
    for seed, (_, query) in enumerate(problems(range(SEEDS // 2), this=True, wildcards=False)):
        triples = random_graph(Random(seed), nodes, 70)
        shapes = document(
            f"""ex:S sh:targetNode <urn:n0> ; sh:sparql [ sh:select '''{query.replace("@", "$this")}''' ] ."""
        )
        demand = Compilation(read_shacl([shapes], Diagnostics()), Setting()).demand
        if (part := relevant_triples(demand, [Listed(triples)])) is not None:
            test = Sparql(query.replace("@", "$this"), SELF, messages=(TEMPLATE,))
            assert Dataset(part).violations(test, ["<urn:n0>"]) == Dataset(triples).violations(test, ["<urn:n0>"]), (
                query
            )
            smaller += len(part) < 20
    assert smaller > SEEDS // 20
