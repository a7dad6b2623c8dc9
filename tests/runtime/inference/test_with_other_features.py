"""Rules and regimes together with SPARQL, SHACL 1.2 and recursion."""

import io

import pytest

from magicshapes import Text, load, slice_data, validate

from .support import DECLARATIONS, brief, source, sparql_rule, triple_rule

NEEDS_Q = "sh:property [ sh:path :q ; sh:minCount 1 ]"
REIFIED = "sh:property [ sh:path :p ; sh:reificationRequired true ; sh:reifierShape [] ]"


def select(pattern):
    return f"sh:sparql [ sh:select '''{DECLARATIONS} SELECT $this WHERE {{ {pattern} }}''' ]"


def component(role, form, query):
    validator = f"[ {form} '''{DECLARATIONS} {query}''' ]"
    return f":Component a sh:ConstraintComponent ; sh:parameter [ sh:path :on ] ; {role} {validator} ."


def at_subjects(*rule):
    return f":R sh:targetSubjectsOf :k ; {sparql_rule(*rule)} ."


# The constraint on :a and :b, other shapes, data at which :a passes and :b fails, and a triple that :a's pass needs.
CASES = {
    "a query sees a range": (
        select("$this :q ?v FILTER NOT EXISTS { ?v a :D }"),
        "",
        ":a :p :x . :b :p :y . :p rdfs:subPropertyOf :q . :r rdfs:range :D .",
        ":z :r :x .",
    ),
    "a validator is asked about an inferred type": (
        "sh:not [ sh:path rdf:type ; :on true ]",
        component("sh:validator", "sh:ask", "ASK { FILTER NOT EXISTS { $value a :Good } }"),
        ":D a :Good . :r rdfs:range :D .",
        ":z :r :a .",
    ),
    "a query has rdf:type as a parameter": (
        ":on rdf:type",
        component("sh:nodeValidator", "sh:select", "SELECT $this { FILTER NOT EXISTS { $this $on [ a :Good ] } }"),
        ":D a :Good . :r rdfs:range :D .",
        ":z :r :a .",
    ),
    "an optional part does not tie a rule to its focus node": (
        NEEDS_Q,
        at_subjects("?w :q 1", "OPTIONAL { $this :on ?w } ?w :n 1"),
        ":a :n 1 .",
        ":x :k 1 .",
    ),
    "a rule writes about a computed node": (
        NEEDS_Q,
        at_subjects("?w :q 1", "$this :k ?v BIND (IF(?v = 1, :a, :z) AS ?w)"),
        ":y :k 2 .",
        ":x :k 1 .",
    ),
    "a rule makes a reifier": (
        REIFIED,
        at_subjects("$this rdf:reifies <<( ?s :p ?o )>>", "$this :k ?s . ?s :p ?o"),
        ":a :p 1 . :b :p 1 .",
        ":x :k :a .",
    ),
    "a rule gives the type that opens a closed shape": (
        "sh:closed sh:ByTypes",
        f":D a sh:NodeShape, rdfs:Class ; sh:property [ sh:path :q ] . {at_subjects('?o a :D', '$this :k ?o')}",
        ":a :q 1 . :b :q 1 .",
        ":x :k :a .",
    ),
    "the data names the shape of a rule": (
        NEEDS_Q,
        f":R a sh:NodeShape ; {sparql_rule('$this :q ?o', '$this :k ?o')} .",
        ":a :k 1 . :b :k 1 .",
        ":a sh:shape :R .",
    ),
    "a rule names the shape of a rule": (
        NEEDS_Q,
        f":Q a sh:NodeShape ; {triple_rule('sh:this', ':q', '1')} . {at_subjects('?o sh:shape :Q', '$this :k ?o')}",
        "",
        ":x :k :a .",
    ),
    "the shape of a rule is named by a subproperty": (
        NEEDS_Q,
        f":R a sh:NodeShape ; {triple_rule('sh:this', ':q', '1')} .",
        ":k rdfs:subPropertyOf sh:shape .",
        ":a :k :R .",
    ),
    "a rule has a recursive condition": (
        NEEDS_Q,
        f""":Ok sh:or ( [ sh:class :Root ] [ sh:path :up ; sh:qualifiedValueShape :Ok ; sh:qualifiedMinCount 1 ] ) .
            :R sh:targetClass :C ; {triple_rule("sh:this", ":q", "1", "sh:condition :Ok")} .""",
        ":a :up :x . :x :up :r . :b :up :y . :y :up :b . :top rdfs:domain :Root .",
        ":r :top 1 .",
    ),
}


def foci(results):
    return [brief(result.focus) for result in results]


@pytest.mark.parametrize("name", CASES)
def test_files_stores_slices_and_changes_agree(name, tmp_path):
    constraint, others, data, needed = CASES[name]
    shapes = source(f":S sh:targetClass :C ; {constraint} . {others}")
    lacking, needed = source(f":a a :C . :b a :C . {data}"), source(needed)
    whole, store = [lacking, needed], load([lacking, needed], tmp_path / "store")
    options = {"rules": True, "inference": "rdfs" if "rdfs:" in data else "none"}
    assert foci(validate(whole, shapes, magic=False, **options).results) == [":b"]
    assert foci(validate(whole, shapes, engine="duckdb", **options).results) == [":b"]
    assert foci(validate(store, shapes, **options).results) == [":b"]
    assert [validate(store, shapes, focus=node, **options).conforms for node in (":a", ":b")] == [True, False]
    assert foci(validate(store, shapes, remove=needed, **options).results) == [":a"]
    assert foci(validate(lacking, shapes, add=needed, **options).resolved) == [":a"]
    slice_data(whole, shapes, **options).write(cut := io.StringIO())
    assert foci(validate(Text(cut.getvalue(), "ntriples"), shapes).results) == [":b"]


@pytest.mark.parametrize(
    ("rule", "axiom", "regime"),
    [
        (at_subjects("$this sh:shape ?o", "$this :k ?o"), "", "none"),
        ("", ":k rdfs:subPropertyOf sh:shape .", "rdfs"),
        ("", ":a sh:shape :Alias . :Alias owl:sameAs :S .", "owlrl"),
    ],
    ids=["by a rule", "by a subproperty", "by equality"],
)
def test_a_change_reaches_a_shape_that_is_named_by_inference(rule, axiom, regime):
    shapes = source(f":S a sh:NodeShape ; {NEEDS_Q} . :T sh:targetClass :C ; sh:nodeKind sh:IRI . {rule}")
    data = source(f":a :k :S ; :q 1 . {axiom}")
    assert foci(validate(data, shapes, remove=source(":a :q 1 ."), rules=True, inference=regime).results) == [":a"]


@pytest.mark.parametrize("call", ["RAND()", ":fresh()"])
def test_a_term_that_a_rule_makes_anew_is_no_new_fault(call):
    shapes = f""":fresh a sh:SPARQLFunction ; sh:select 'SELECT (UUID() AS ?id) {{}}' .
        :S sh:targetClass :C ; sh:property [ sh:path :id ; sh:in () ], [ sh:path :k ; sh:maxCount 1 ] ;
            {sparql_rule("$this :id ?id", f"BIND ({call} AS ?id)")} ."""
    change = validate(source(":a a :C ."), source(shapes), add=source(":a :k 1 . :b a :C ."), rules=True)
    assert (foci(change.results), foci(change.resolved)) == ([":b"], [])


def test_a_slice_for_rules_has_no_targets_but_the_chosen():
    shapes = source(f":S a sh:NodeShape ; {NEEDS_Q} . {at_subjects('$this :q 1', '')}")
    data = source(":a sh:shape :S ; :k 1 . :b sh:shape :S ; :k 1 .")
    slice_data(data, shapes, rules=True, focus=":a").write(cut := io.StringIO())
    assert ":b" not in brief(cut.getvalue())
    assert validate(Text(cut.getvalue(), "ntriples"), shapes).targets["valid"] == 1
