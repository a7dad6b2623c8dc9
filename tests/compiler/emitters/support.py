"""Problems that both emitters must get right, and ways to compare the answers."""

import json

import pyoxigraph

from magicshapes import validate
from tests.conformance.test_w3c import suite
from tests.support import CASES, THOROUGH, turtle, write

PROBLEMS = [json.loads(line) for line in (CASES / "recursion.jsonl").read_text().splitlines()]

DATA = turtle("""
    :a a :C ; :p :b, :c ; :q :b ; :low 1 ; :high 2 ; :name "x"@en, "y"@en .
    :b a :D ; :p :c ; :q :c ; :low 3 ; :high 2 ; :name "a_b", "x"@de .
    :c :q :a ; :name "ab" .
    :D rdfs:subClassOf :C .
""")

# Each holds at some of the nodes and fails at others.
EXPRESSIONS = [
    "EQUALS(p/q, q/p)",
    "EQUALS(p, q|p/p)",
    "EQUALS(p*, q*)",
    "EQUALS(SELF, p*)",
    "DISJOINT(p/p, p|q)",
    "DISJOINT(^q, p+)",
    "ORDERED(low < high)",
    "ORDERED(high >= low)",
    "ORDERED(p/low < ^q/high|high)",
    "MIN 2 p* ADom",
    "MAX 1 (p/q) ADom",
    "MIN 2 p (NOT CLASS D OR SOME q c) AND MAX 0 p a",
    "SOME p? nowhere",
    "ALL ^(p/q)+ CLASS D",
    "SOME SELF CLASS C",
    "SOME (SELF|p) b AND ALL NOWHERE a AND MIN 0 q a",
    "CLOSED(q, name) AND SOME q ADom",
    "CLOSED(q, name) AND MAX 5 p ADom AND MAX 5 low ADom AND MAX 5 high ADom",
    "ALL p CLOSED(q, name)",
    "UNIQUELANG(name)",
    'ALL name (PATTERN("a") AND PATTERN("B$", "i"))',
    'SOME name LANGUAGE("de")',
    "ALL low (VALUE > 0 AND VALUE < 2 AND VALUE > -1)",
    "ALL name (MINLENGTH 2 AND MAXLENGTH 2 AND KIND(Literal, IRI))",
    "SUBJECTS p AND NOT OBJECTS p",
    "IN(a, nowhere) OR OR()",
    'SPARQL(SELF, "SELECT $this { $this ?link ?end }", $link = p)',
    'SPARQL(p, "ASK { $value ?link [] }", $link = p)',
    'SPARQL(q, "ASK { $this <http://example.org/p> $value }")',
]

SELECTS = [
    'SELECT("SELECT ?this { ?this <http://example.org/q> ?any }")',
    'SELECT("SELECT ?this { ?this ?link ?any }", $link = q)',
]


def expression_files(folder, expression):
    shapes = write(folder, "shapes.shapes", f"S :- {expression}; S(IN(a, b, c, nowhere))?")
    return write(folder, "data.ttl", DATA), shapes


def w3c_sample(name, stride):
    return suite(name)[:: 1 if THOROUGH else stride]


def comparable(pairs):
    """Blank labels differ from one reader to the next, and a blank shape has no name to keep."""
    return sorted(
        (shape if shape.startswith("<") else "_", "_" if node.startswith("_:") else node) for shape, node in pairs
    )


def failing_targets(data, shapes, **options):
    return {(result.target_shape, result.focus) for result in validate(data, shapes, **options).results}


def run_query(query, data):
    store = pyoxigraph.Store()
    store.load(path=data, base_iri=data.resolve().as_uri())
    return [(str(row["shape"]), str(row["node"])) for row in store.query(query)]
