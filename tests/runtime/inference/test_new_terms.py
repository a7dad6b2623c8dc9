"""A rule makes one new term for each solution of a bag, and leaves out the triples that lack a term."""

from collections import Counter, defaultdict
from functools import partial
from random import Random

import pyoxigraph
import pytest

from magicshapes import Text, compile_shapes, derive
from tests.compiler.lowering.queries.random_queries import VARIABLES, QueryMaker, random_graph
from tests.support import THOROUGH

from .support import DECLARATIONS, derived, lines, results, source, sparql_rule, triple_rule

EVALUATORS = ["memory", "duckdb"]
DATA = ":a a :T ; :line :l1, :l2 ; :p 1, 2 ; :q 1 . :l1 :price 5 . :l2 :price 5 . :b a :T ."
# With this a rule reads what it writes, so it runs again, and must then make nothing new.
AGAIN = "FILTER (EXISTS { $this :got ?any } || true)"


def function(name, select, parameters=""):
    return f"{name} a sh:SPARQLFunction ; {parameters} sh:select '''{DECLARATIONS} {select}''' ."


FUNCTIONS = " ".join(
    [
        function(":mint", "SELECT (UUID() AS ?r) {}"),
        function(":node", "SELECT ?r { BIND (BNODE() AS ?r) }", "sh:parameter [ sh:path :x ] ;"),
        function(":wrapped", "SELECT (IRI(CONCAT(STR(:mint()), '-x')) AS ?r) {}"),
        function(":two", "SELECT (:mint() != :mint() AS ?r) {}"),
    ]
)


def made(template, pattern, engine, focus=":a"):
    shapes = f"{FUNCTIONS} :R sh:targetNode {focus} ; {sparql_rule(template, pattern)} ."
    return derived(DATA, shapes, engine=engine)


@pytest.mark.parametrize("engine", EVALUATORS)
@pytest.mark.parametrize(
    ("pattern", "number"),
    [
        ("$this :line/:price ?v", 2),
        ("$this :line [ :price ?v ]", 2),
        ("$this :p|:q ?v", 3),
        ("$this (:p|:q)+ ?v", 2),
        ("{ $this :q ?v } UNION { $this :q ?v }", 2),
        ("VALUES ?v { 1 1 1 }", 3),
        ("{ SELECT $this { $this :p ?v } }", 2),
        ("{ SELECT DISTINCT $this { $this :p ?v } }", 1),
        ("{ SELECT $this { $this :p|:q ?v } LIMIT 2 }", 2),
        ("{ SELECT $this (COUNT(*) AS ?n) { $this :p ?v } GROUP BY $this ?v }", 2),
        ("OPTIONAL { $this :p [] }", 2),
    ],
)
def test_each_solution_has_its_own_term(pattern, number, engine):
    assert len(made("$this :got []", f"{pattern} {AGAIN}", engine)) == number
    calls = ["BNODE()", "BNODE('x')", "UUID()", "STRUUID()", ":mint()", ":node(1)", ":wrapped()"]
    for call in calls if engine == "memory" or THOROUGH else ():
        assert len(made("$this :got ?t", f"{pattern} BIND ({call} AS ?t) {AGAIN}", engine)) == number, call
    assert len(made("$this :got ?t", f"{{ SELECT $this (:mint() AS ?t) {{ {pattern} }} }} {AGAIN}", engine)) == number


@pytest.mark.parametrize(
    ("pattern", "number"),
    [
        ("BIND (BNODE() AS ?t) $this :line/:price ?v", 1),
        ("$this :line/:price ?v { BIND (BNODE() AS ?t) }", 1),
        ("{ BIND (BNODE('x') AS ?t) } UNION { BIND (BNODE('x') AS ?t) }", 2),
        ("$this :p [] BIND (BNODE('x') AS ?t) BIND (BNODE('x') AS ?u) FILTER (?t = ?u)", 2),
        ("BIND (:mint() AS ?t) BIND (:mint() AS ?u) FILTER (?t != ?u && :two())", 1),
        ("{ SELECT ?v (UUID() AS ?t) { $this :p|:q ?v } GROUP BY ?v }", 2),
        ("{ SELECT (COUNT(DISTINCT :mint()) AS ?n) { $this :p|:q ?v } } FILTER (?n = 3) BIND (1 AS ?t)", 1),
    ],
)
def test_where_a_term_is_made(pattern, number):
    assert len(made("$this :got ?t", f"{pattern} {AGAIN}", "memory")) == number


@pytest.mark.parametrize("engine", EVALUATORS)
def test_a_function_gives_each_focus_node_its_own_term(engine):
    rule = triple_rule("sh:this", ":id", "[ :mint () ]")
    found = derived(DATA, f"{FUNCTIONS} :R sh:targetClass :T ; {rule} .", engine=engine)
    assert len({line.split()[2] for line in found}) == 2
    query = f"{DECLARATIONS} SELECT $this ?value {{ {{ SELECT $this (:mint() AS ?value) {{}} }} }}"
    shapes = f"{FUNCTIONS} :S sh:targetClass :T ; sh:sparql [ sh:select '''{query}''' ] ."
    assert len({line.split()[-1] for line in results(DATA, shapes, engine=engine)}) == 2


@pytest.mark.parametrize("engine", EVALUATORS)
@pytest.mark.parametrize("template", ["?v :r :c", ":c ?v :c", "?v ?v ?v", "?v :r []", ":c :r <<( ?v :r :c )>>"])
@pytest.mark.parametrize("pattern", ["OPTIONAL { $this :line ?v }", "BIND (IF($this = :a, :l1, 1/0) AS ?v)"])
def test_a_triple_that_lacks_a_term_is_left_out(template, pattern, engine):
    assert made(f"{template} . $this :r :d", pattern, engine, ":b") == {":b :r :d"}
    assert len(made(template, pattern, engine, ":a, :b")) == (2 if "OPTIONAL" in pattern else 1)


@pytest.mark.parametrize("engine", EVALUATORS)
@pytest.mark.parametrize("call", [None, "BNODE()", "BNODE(STR(?v))", "UUID()", ":wrapped()"])
def test_a_new_term_is_no_new_result_of_a_change(call, engine):
    node, bind = ("?t", f"BIND ({call} AS ?t)") if call else ("_:t", "")
    rule = sparql_rule(f"$this :got {node} . {node} a :Got ; :amount ?v", f"$this :q ?v {bind}")
    shapes = f"""{FUNCTIONS} :R sh:targetClass :T ; {rule} ; sh:property [ sh:path :got ; sh:in () ] .
        :S sh:targetClass :Got ; sh:property [ sh:path :name ; sh:minCount 1 ] ."""
    change = partial(compile_shapes(source(shapes)).validate, source(DATA), rules=True, engine=engine)
    swapped = change(add=source(":a :q 2 ."), remove=source(":a :q 1 ."))
    assert (swapped.conforms, len(swapped.resolved)) == (True, 0)
    added = change(add=source(":a :q 2 ."))
    assert (len(added.results), len(added.resolved)) == (2, 0)


def stars(triples):
    """For each new node, what is said of it, with other new nodes left unnamed."""
    said = defaultdict(list)
    for subject, predicate, value in triples:
        said[subject].append((predicate, "" if value.startswith("_:") else value))
    return Counter(tuple(sorted(each)) for each in said.values())


def random_construct(random, store):
    """A query that Oxigraph accepts, and its triples."""
    maker = QueryMaker(random, wildcards=False)
    described = "; ".join(f"<urn:has:{name[1:]}> {name}" for name in VARIABLES)
    while True:
        first, second = maker.group(2), maker.group(0)
        bound = f"{first} BIND (BNODE() AS ?new)"
        pattern = random.choice(
            [first, bound, f"{bound} OPTIONAL {second}", f"{{ SELECT ?a (BNODE() AS ?new) {first} }}"]
        )
        query = f"CONSTRUCT {{ [] <urn:new> ?new ; {described} ; a <urn:S> . ?new a <urn:N> }} WHERE {{ {pattern} }}"
        try:
            return query, {tuple(map(str, triple)) for triple in store.query(query)}
        except SyntaxError:  # it binds a variable that is in scope
            continue


@pytest.mark.parametrize("seed", range(1000 if THOROUGH else 40))
def test_random_queries_construct_what_oxigraph_does(seed):
    random = Random(seed)
    text = "".join(f"{s} {p} {o} .\n" for s, p, o in random_graph(random, size=12))
    (store := pyoxigraph.Store()).load(text, pyoxigraph.RdfFormat.N_TRIPLES)
    query, expected = random_construct(random, store)
    shapes = f":R sh:targetNode :a ; sh:rule [ a sh:SPARQLRule ; sh:construct '''{query}''' ] ."
    found = lines(derive(Text(text, format="ntriples"), source(shapes), engine=EVALUATORS[seed % 5 == 0]))
    assert stars(line.removesuffix(" .").split(" ", 2) for line in found) == stars(expected), query
