"""SHACL-SPARQL through the whole validator."""

from collections import Counter

import pytest

from magicshapes import ShaclcError, load, validate
from magicshapes.cli import run
from magicshapes.runtime.support import clock
from tests.compiler.frontends.shacl.snippets import EX, PREFIXES
from tests.support import ENGINES, write

CHAIN = """
    ex:S sh:targetNode ex:a, ex:c ; sh:property [ sh:path ex:next ; sh:node ex:S ] ;
        sh:sparql [ sh:select "SELECT $this { $this <http://example.org/code> 01 }" ] .
    ex:a ex:next _:b . _:b ex:next ex:a ; ex:code 01 .
    ex:c ex:next ex:d . ex:d ex:next ex:c ; ex:code 1 .
"""
COMPONENT = """
    ex:Even a sh:ConstraintComponent ; sh:parameter [ sh:path ex:step ] ; sh:validator [
        sh:ask "ASK { FILTER (FLOOR($value / $step) * $step = $value) }" ;
        sh:message "{$value} is no multiple of {$step}" ] .
    ex:S sh:target [ sh:select "SELECT ?this { ?this ?p 2 }" ] ; sh:path ex:size ; ex:step 2 .
    ex:a ex:size 2, "03"^^xsd:int . ex:b ex:size 5 .
"""


def results(folder, text, **options):
    file = folder / "both.ttl"
    file.write_text(PREFIXES + text)
    return validate(file, file, **options).to_dict()["results"]


@pytest.mark.parametrize("engine", ENGINES)
def test_a_query_inside_a_recursive_shape(tmp_path, engine):
    assert [result["focus"] for result in results(tmp_path, CHAIN, engine=engine)] == [EX.a]


def test_a_component_on_a_selected_target(tmp_path):
    [result] = results(tmp_path, COMPONENT)
    assert (result["focus"], result["path"], result["message"]) == (EX.a, EX.size, "03 is no multiple of 2")


def query(text):
    return f"sh:select '''PREFIX ex: <{EX.base}> {text}'''"


def constraint(pattern, nodes="ex:a"):
    return f"ex:S sh:targetNode {nodes} ; sh:sparql [ {query(f'SELECT $this ?value {{ {pattern} }}')} ] ."


def function(name, text, *parameters):
    declared = "".join(f"sh:parameter [ sh:path ex:{each} ] ;" for each in parameters)
    form = query(text).replace("sh:select", "sh:ask") if text.startswith("ASK") else query(text)
    return f"ex:{name} a sh:SPARQLFunction ; {declared} {form} ."


FUNCTIONS = "\n".join(
    [
        function("factorial", "SELECT (IF($n <= 1, 1, $n * ex:factorial($n - 1)) AS ?r) {}", "n"),
        function("minus", "SELECT ($left - $right AS ?r) {}", "right ; sh:order 2", "left ; sh:order 1"),
        function("byName", "SELECT ($a - $b AS ?r) {}", "b", "a"),
        function("orElse", "SELECT (COALESCE($b, $a) AS ?r) {}", "a", "b ; sh:optional true"),
        function("largest", "SELECT ?n { $node ex:n ?n } ORDER BY DESC(?n)", "node"),
        function("degree", "SELECT (COUNT(*) AS ?n) { $node ex:next [] }", "node"),
        function("isLast", "ASK { FILTER NOT EXISTS { $node ex:next [] } }", "node"),
        function("depth", "SELECT ?d { OPTIONAL { $x ex:next ?y } BIND (COALESCE(ex:depth(?y) + 1, 0) AS ?d) }", "x"),
        function("answer", "SELECT ?r { VALUES ?r { 42 } }"),
        function("forever", "SELECT (ex:forever($n + 1) AS ?r) {}", "n"),
        "ex:a ex:n 2, 10, 3 ; ex:next ex:b . ex:b ex:next ex:c .",
    ]
)


@pytest.mark.parametrize("engine", ["memory", "duckdb"])
def test_functions(tmp_path, engine):
    calls = {
        "ex:factorial(21)": "51090942171709440000" if engine == "memory" else None,
        "ex:factorial(3)": "6",
        "ex:minus(5, 2)": "3",
        "ex:byName(5, 2)": "3",
        "ex:minus(5)": "none",
        "ex:orElse(1)": "1",
        "ex:orElse(1, 2)": "2",
        "ex:largest($this)": "10",
        "ex:largest(ex:b)": "none",
        "ex:degree(ex:c) + ex:degree($this)": "1",
        "ex:isLast($this) || ex:isLast(ex:c)": "true",
        "ex:depth($this)": "2",
        "ex:answer()": "42",
        "IF(true, 1, ex:forever(0) + ex:undefined())": "1",
    }
    calls = {call: value for call, value in calls.items() if value}
    listed = ", ' ', ".join(f"COALESCE(STR({call}), 'none')" for call in calls)
    [result] = results(tmp_path, constraint(f"BIND (CONCAT({listed}) AS ?value)") + FUNCTIONS, engine=engine)
    assert dict(zip(calls, result["value"].strip('"').split(), strict=True)) == calls


def test_an_argument_too_many_is_an_error(tmp_path):
    with pytest.raises(ShaclcError, match=r"calls the function <.*answer> with more arguments"):
        results(tmp_path, constraint("FILTER (ex:answer(1))") + FUNCTIONS)


def test_the_limit_of_recursion(tmp_path):
    assert results(tmp_path, constraint("FILTER (ex:factorial(64) < 0)") + FUNCTIONS) == []
    with pytest.raises(ShaclcError, match="query of ex:S nests calls of functions deeper than the limit of 64"):
        results(tmp_path, constraint("FILTER (ex:forever(0))") + FUNCTIONS)


@pytest.mark.parametrize("engine", ["memory", "duckdb"])
def test_an_undefined_function_matters_only_if_it_is_called(tmp_path, engine):
    shapes = constraint("$this ex:n ?n FILTER (?n > 5 && ex:unknown(?n))")
    assert results(tmp_path, shapes + "ex:a ex:n 1 .", engine=engine) == []
    with pytest.raises(ShaclcError, match=r"query of ex:S calls the function <.*unknown>, which is defined nowhere"):
        results(tmp_path, shapes + "ex:a ex:n 6 .", engine=engine)


@pytest.mark.parametrize("language", ["abstract", "shacl"])
def test_emitted_shapes_keep_their_functions(tmp_path, language):
    pattern = "BIND (ex:orElse(ex:minus(ex:depth($this), 5)) AS ?value)"
    data = write(tmp_path, "data.ttl", PREFIXES + constraint(pattern) + FUNCTIONS)
    emitted = tmp_path / ("emitted.ttl" if language == "shacl" else "emitted.shapes")
    assert run(["compile", str(data), "--emit", language, "-o", str(emitted)]) == 0
    assert len(validate(data, emitted).results) == 1
    data.write_text(data.read_text().replace("$left - $right", "?nothing").replace("AS ?value)", "AS ?v) FILTER (?v)"))
    assert run(["compile", str(data), "--emit", language, "-o", str(emitted)]) == 0
    assert validate(data, emitted).conforms


MANY = "".join(f"ex:a ex:n {number} ." for number in range(300))
RUNAWAY = constraint("$this ex:n ?a, ?b, ?c, ?d, ?e FILTER (MD5(STR(?a + ?b + ?c + ?d + ?e)) = 'x')")


@pytest.mark.parametrize("engine", ["memory", "duckdb"])
def test_a_runaway_query_stops_in_time(tmp_path, engine, monkeypatch):
    monkeypatch.setattr(clock, "_SHORTEST_LIMIT", 0.05)
    shapes = RUNAWAY if engine == "duckdb" else RUNAWAY.replace(", ?c, ?d, ?e", "").replace(" + ?c + ?d + ?e", "")
    with pytest.raises(ShaclcError, match="query of ex:S ran past the time limit"):
        results(tmp_path, shapes + MANY, engine=engine, timeout=0.01)


@pytest.mark.parametrize("engine", ["memory", "auto"])
def test_a_runaway_query_stops_at_the_memory_limit(tmp_path, engine):
    with pytest.raises(ShaclcError, match="query of ex:S ran out of memory"):
        results(tmp_path, constraint("$this ex:n ?a, ?b, ?c, ?d") + MANY, engine=engine, memory_limit="100MB")


@pytest.mark.parametrize("engine", ["memory", "duckdb"])
def test_queries_as_deep_as_the_limits_allow(tmp_path, engine):
    total = " + ".join(["?n"] * 190)
    pattern = f"$this ex:n ?n BIND ({total} AS ?value) {'OPTIONAL { $this ex:n ?m ' * 60}{'}' * 60}"
    [result] = results(tmp_path, constraint(pattern) + "ex:a ex:n 1 .", engine=engine)
    assert result["value"].startswith('"190"')


def test_a_blank_node_is_new_for_each_focus_node(tmp_path):
    pattern = "ex:a ex:p ?x OPTIONAL { ?x ex:q ?y } { SELECT $this (BNODE('b') AS ?value) {} } BIND (BNODE() AS ?z)"
    found = results(tmp_path, constraint(pattern, "ex:a, ex:b") + "ex:a ex:p 1 .")
    assert len({result["value"] for result in found}) == 2


def test_now_is_one_moment_and_blank_nodes_are_new(tmp_path):
    pattern = "{ BIND (NOW() AS ?value) } UNION { BIND (COALESCE(NOW()) AS ?value) } UNION { BIND (BNODE() AS ?value) }"
    values = [result["value"] for result in results(tmp_path, constraint(pattern, "ex:a, ex:b"))]
    assert sorted(Counter(values).values()) == [1, 1, 4]


@pytest.mark.parametrize(
    "test",
    ["LANG(?x) = 'en-GB'", "'EN-gb' = LANG(?x)", "LANG(?x) IN ('fr', 'en-GB')", "?tag = 'en-GB'", "!(?tag != 'en-GB')"],
)
def test_tags_compare_in_any_case(tmp_path, test):
    shapes = constraint(f"$this ex:label ?x BIND (LANG(?x) AS ?tag) FILTER ({test})")
    assert len(results(tmp_path, shapes + "ex:a ex:label 'colour'@en-GB, 'color'@en-US .")) == 1


@pytest.mark.parametrize(
    "pattern",
    [
        "OPTIONAL { $this ex:label ?x BIND (LANG(?x) AS ?v) } FILTER (?v = 'en-GB')",
        "{ $this ex:label ?x BIND (LANG(?x) AS ?v) } UNION { $this ex:name ?v } FILTER (?v = 'Ann')",
        "{ SELECT $this { $this ex:label ?x BIND (LANG(?x) AS ?v) } } $this ex:name ?v FILTER (?v = 'Ann')",
    ],
)
def test_a_variable_is_a_tag_only_where_it_holds_nothing_else(tmp_path, pattern):
    assert len(results(tmp_path, constraint(pattern) + "ex:a ex:label 'colour'@en-GB ; ex:name 'Ann' .")) == 1


@pytest.mark.parametrize("engine", ["memory", "duckdb"])
def test_graph_sees_the_names_of_a_file_and_warns_in_a_store(tmp_path, engine):
    shapes = write(tmp_path, "shapes.ttl", PREFIXES + constraint("$this ex:p ?x GRAPH ?value { ?x ex:secret [] }"))
    data = write(tmp_path, "data.trig", PREFIXES + "ex:a ex:p _:x . ex:g { _:x ex:secret 1 } ex:h { [] ex:secret 2 }")
    report = validate(data, shapes, engine=engine)
    assert ([result.value for result in report.results], list(report.warnings)) == ([EX.g], [])
    load(data, tmp_path / "store")
    report = validate(tmp_path / "store", shapes, engine=engine)
    assert report.conforms
    assert ["query of ex:S uses GRAPH" in warning for warning in report.warnings] == [True]


def test_having_on_an_assigned_variable_is_a_warning(tmp_path):
    text = "SELECT $this (COUNT(*) AS ?n) { $this ex:p [] } GROUP BY $this HAVING (?n > 0)"
    file = write(tmp_path, "both.ttl", f"{PREFIXES} ex:S sh:targetNode ex:a ; sh:sparql [ {query(text)} ] .")
    assert ["?n in HAVING" in warning for warning in validate(file, file).warnings] == [True]


def test_a_long_query_in_a_bad_order_makes_no_cross_product(tmp_path):
    """With one, it would take more than the memory that it has."""
    chain = "".join(f"ex:n{number} ex:next ex:n{number + 1} ; a ex:C . " for number in range(3000))
    types = " ".join(f"?x{number} a ex:C ." for number in range(40))
    links = " ".join(
        f"?x{number} ex:next ?x{number + 1} . OPTIONAL {{ ?x{number} ex:q ?o{number} }}" for number in range(39)
    )
    shapes = constraint(f"{types} {links} BIND (?x39 AS ?value) $this ex:next ?x0", "ex:n0, ex:n2990")
    [result] = results(tmp_path, shapes + chain, engine="memory", memory_limit="1GB")
    assert result["value"] == EX.n40


def test_a_subquery_that_only_returns_this_runs_once(tmp_path):
    """For each focus node anew, it would take more than the memory that it has."""
    largest = "{ SELECT $this (MAX(?m) AS ?most) { [] ex:n ?m } GROUP BY $this }"
    shapes = constraint(f"{largest} $this ex:n ?value FILTER (?value = ?most)") + "ex:S sh:targetSubjectsOf ex:n ."
    data = "".join(f"ex:n{number} ex:n {number} ." for number in range(3000))
    [result] = results(tmp_path, shapes + data, engine="memory", memory_limit="1GB")
    assert result["focus"] == EX.n2999
