"""SHACL rules and node expressions, case by case."""

import pytest

from magicshapes import ShaclcError, Text, cli, compile_shapes, derive, load, validate
from tests.support import SETTINGS, THOROUGH, keywords, write

from .support import DECLARATIONS, derived, document, results, source, sparql_rule, triple_rule

BOTH = pytest.mark.parametrize("engine", ["memory", "duckdb"])
FAMILY = ":a :p :b, :c ; :q :c, :d ; :n 2, 3 . :b a :T ; :p :e ."
FUNCTIONS = f"""
    :times a sh:SPARQLFunction ; sh:parameter [ sh:path :x ], [ sh:path :y ] ; sh:select "SELECT ($x * $y AS ?r) {{}}" .
    :orZero a sh:SPARQLFunction ; sh:parameter [ sh:path :x ; sh:optional true ] ;
        sh:select "SELECT (COALESCE($x, 0) AS ?r) {{}}" .
    :isT a sh:SPARQLFunction ; sh:parameter [ sh:path :x ] ; sh:ask "{DECLARATIONS} ASK {{ $x a :T }}" .
"""


def at_a(*rules):
    return f":S sh:targetNode :a ; {' ; '.join(rules)} ."


def chain(length, predicate=":next"):
    return " ".join(f":n{number} {predicate} :n{number + 1} ." for number in range(length))


@pytest.mark.parametrize(
    ("expression", "values"),
    [
        ("sh:this", ":a"),
        (":z", ":z"),
        ("[ sh:path :p ]", ":b :c"),
        ("[ sh:path [ sh:zeroOrMorePath :p ] ]", ":a :b :c :e"),
        ("[ sh:path :p ; sh:nodes [ sh:path :p ] ]", ":e"),
        ("[ sh:path [ sh:inversePath :p ] ; sh:nodes :e ]", ":b"),
        ("[ sh:union ( [ sh:path :p ] [ sh:path :q ] sh:this 1 ) ]", ":a :b :c :d 1"),
        ("[ sh:intersection ( [ sh:path :p ] [ sh:path :q ] ) ]", ":c"),
        ("[ sh:intersection ( [ sh:path :p ] :b ) ]", ":b"),
        ("[ sh:filterShape [ sh:class :T ] ; sh:nodes [ sh:path :p ] ]", ":b"),
        ("[ sh:filterShape [ sh:not [ sh:class :T ] ] ; sh:nodes [ sh:path :p ] ]", ":c"),
        ("[ sh:filterShape [] ; sh:nodes [ sh:path :p ] ]", ":b :c"),
        ("[ :times ( [ sh:path :n ] [ sh:path :n ] ) ]", "4 6 9"),
        ("[ :times ( [ :times ( 2 5 ) ] [ sh:path :n ] ) ]", "20 30"),
        ("[ :times ( [ sh:path :absent ] 2 ) ]", ""),
        ("[ :times ( :b 2 ) ]", ""),
        ("[ :orZero ( [ sh:path :absent ] ) ]", "0"),
        ("[ :isT ( [ sh:path :p ] ) ]", "true false"),
        ("[ sh:minus [ sh:path :q ] ; sh:nodes [ sh:path :p ] ]", ":b"),
        ("[ sh:exists [ sh:path :absent ] ]", "false"),
        ("[ sh:if [ sh:exists [ sh:path :p ] ] ; sh:then [ sh:path :q ] ; sh:else 0 ]", ":c :d"),
        ("[ sh:if [ :isT ( sh:this ) ] ; sh:then 1 ; sh:else 0 ]", "0"),
        ("[ sh:count [ sh:path :p ] ]", "2"),
        ("[ sh:path [ sh:zeroOrMorePath :p ] ; sh:nodes [ sh:union ( :b :absent ) ] ]", ":absent :b :e"),
        ("[ sh:count [ sh:path [ sh:zeroOrOnePath :p ] ; sh:nodes [ sh:union ( :b :absent ) ] ] ]", "3"),
        ("[ sh:path ( [ sh:zeroOrMorePath :p ] [ sh:zeroOrMorePath :q ] ) ; sh:nodes :absent ]", ":absent"),
        ("[ sh:count [ sh:path :absent ] ]", "0"),
        ("[ sh:count [ sh:path [ sh:alternativePath ( :p :q ) ] ] ]", "3"),
        ("[ sh:count [ sh:path [ sh:inversePath :p ] ; sh:nodes [ sh:path :p ] ] ]", "1"),
        ("[ sh:count [ sh:union ( [ sh:path :p ] [ sh:path :q ] ) ] ]", "4"),
        ("[ sh:count [ sh:distinct [ sh:union ( [ sh:path :p ] [ sh:path :q ] ) ] ] ]", "3"),
        ("[ sh:count [ sh:intersection ( [ sh:union ( 1 1 2 ) ] [ sh:union ( 1 1 1 ) ] ) ] ]", "2"),
        ("[ sh:sum [ :times ( [ sh:path :n ] [ sh:path :n ] ) ] ]", "25"),
        ("[ sh:sum [ sh:distinct [ :times ( [ sh:path :n ] [ sh:path :n ] ) ] ] ]", "19"),
        ("[ sh:sum [ sh:path :n ] ]", "5"),
        ("[ sh:max [ sh:path :absent ] ]", ""),
    ],
)
def test_node_expressions(expression, values):
    shapes = FUNCTIONS + at_a(triple_rule("sh:this", ":r", expression))
    assert derived(FAMILY, shapes) == {f":a :r {value}" for value in values.split()}


@BOTH
def test_triples_that_are_no_rdf_are_dropped_and_have_no_consequences(engine):
    swap = ":S sh:targetSubjectsOf :p ; " + sparql_rule("?o :p $this", "$this :p ?o") + " ."
    chained = ":R sh:targetSubjectsOf :p ; " + sparql_rule("$this :p ?z", "$this :p ?y . ?y :p ?z") + " ."
    assert derived(":a :p 1 . :b :p 1 .", swap + chained, engine=engine) == set()
    rule = triple_rule("sh:this", "[ sh:path :n ]", ":z")
    assert derived(":a :n 1, :r, [] .", at_a(rule), engine=engine) == {":a :r :z"}
    assert derived(":a :p :b .", at_a(sparql_rule("$this :r ?x, ?y", "$this :p ?x OPTIONAL { ?x :p ?y }"))) == {
        ":a :r :b"
    }


@BOTH
def test_recursion_reaches_its_fixpoint(engine):
    shapes = ":S sh:targetClass :Marked ; " + triple_rule("[ sh:path :next ]", "rdf:type", ":Marked") + " ."
    assert len(derived(":n0 a :Marked . " + chain(1200), shapes, engine=engine)) == 1200


def test_a_class_that_a_rule_gives_counts_for_those_above_it():
    shapes = at_a(triple_rule("sh:this", "rdf:type", ":Sub")) + ":V sh:targetClass :Top ; sh:nodeKind sh:Literal ."
    assert len(results(":Sub rdfs:subClassOf :Top .", shapes, rules=True)) == 1
    assert results(":Other rdfs:subClassOf :Top .", shapes, rules=True) == []


GIVES, DEFAULT = ("$this :v 1", ""), ("$this :v 0", "FILTER NOT EXISTS { $this :v ?any }")


@pytest.mark.parametrize(
    ("giving", "defaulting", "values"),
    [
        ("", "", "0 1"),  # rules of one order do not see each other
        ("sh:order 1", "sh:order 2", "1"),
        ("sh:order 10", "sh:order 9.5", "0 1"),
        ("sh:order 5", "sh:layer 1", "1"),
        ("sh:runOnce true ; sh:order 5", "", "1"),
        ("sh:deactivated true", "", "0"),
    ],
)
def test_order(giving, defaulting, values):
    shapes = at_a(sparql_rule(*GIVES, giving), sparql_rule(*DEFAULT, defaulting))
    assert derived("", shapes) == {f":a :v {value}" for value in values.split()}


def test_the_order_of_shapes_goes_before_that_of_rules():
    first, second = sparql_rule(*GIVES, "sh:order 9"), sparql_rule(*DEFAULT)
    assert derived("", f":A sh:targetNode :a ; {first} . :B sh:targetNode :a ; sh:order 1 ; {second} .") == {":a :v 1"}


def test_a_run_once_rule_does_not_see_its_own_triples():
    assert derived(
        ":a :n 1 .", at_a(sparql_rule("$this :n ?m", "$this :n ?n BIND (?n + 1 AS ?m)", "sh:runOnce true"))
    ) == {":a :n 2"}


def test_minus_and_values_may_be_used():
    rule = sparql_rule("$this ?p 1", "VALUES ?p { :x :y } $this :p ?any MINUS { $this a :T }")
    assert derived(FAMILY, f":S sh:targetSubjectsOf :p ; {rule} .") == {":a :x 1", ":a :y 1"}


@BOTH
@pytest.mark.parametrize("pattern", ["", "BIND (BNODE() AS ?new)", "BIND (UUID() AS ?new)"])
def test_a_new_node_is_made_once_for_each_solution(engine, pattern):
    node = "?new" if pattern else "_:new"
    rule = sparql_rule(f"$this :has {node} . {node} :of ?x", f"$this :p ?x OPTIONAL {{ $this :has :none }} {pattern}")
    found = derived(FAMILY, at_a(rule), engine=engine)
    assert len(found) == 4
    assert len({triple.split()[2] for triple in found if triple.startswith(":a :has")}) == 2


@pytest.mark.parametrize("setting", SETTINGS if THOROUGH else SETTINGS[::2])
@pytest.mark.parametrize(
    "condition",
    [
        "sh:property [ sh:path :p ; sh:node :C ]",
        "sh:property [ sh:path :p ; sh:qualifiedValueShape :C ; sh:qualifiedMinCount 1 ]",
        "sh:property [ sh:path :p ; sh:not :C ]",
    ],
)
def test_a_condition_holds_where_the_node_alone_would_be_valid(condition, setting):
    data, nodes = ":a :p :b . :b :p :a . :c :p :c . :d :p :e .", [":a", ":b", ":c", ":d"]
    shapes = f":C {condition} . :S sh:targetSubjectsOf :p ; {triple_rule('sh:this', ':meets', 1, 'sh:condition :C')} ."
    program = compile_shapes(source(shapes), **keywords(setting))
    valid = [node for node in nodes if program.validate(source(data), targets=[f":C({node})"]).conforms]
    assert derived(data, shapes, **keywords(setting)) == {f"{node} :meets 1" for node in valid}


@pytest.mark.parametrize(
    ("data", "template", "pattern", "limit"),
    [
        (":a :n 1 .", "$this :n ?m", "$this :n ?n BIND (?n + 1 AS ?m)", "after 50 rounds"),
        (":a :p :b .", "?x :p []", "?y :p ?x", "after 50 rounds"),
        (':a :n "ab" .', "$this :n ?m", "$this :n ?n BIND (CONCAT(?n, ?n) AS ?m)", "100,000 characters"),
    ],
)
def test_a_rule_that_never_ends_is_named(data, template, pattern, limit):
    harmless = sparql_rule("$this :twice ?m", "BIND (2 * 2 AS ?m) FILTER NOT EXISTS { $this :n 0 }")
    with pytest.raises(ShaclcError, match=f'the rule "endless" of :S is still making new terms .*{limit}'):
        derived(data, at_a(harmless, sparql_rule(template, pattern, 'rdfs:label "endless"')), max_rounds=50)


def test_rules_that_make_too_many_triples_are_stopped(monkeypatch):
    monkeypatch.setattr("magicshapes.runtime.inference.rounds.MOST_TRIPLES", 1000)
    with pytest.raises(ShaclcError, match="past the limit of 1,000 triples"):
        derived(":a :p :b .", at_a(sparql_rule("?x :p [], []", "?y :p ?x")))


@BOTH
def test_rules_that_make_no_terms_may_take_any_number_of_rounds(engine):
    rule = sparql_rule("?y a :Marked", "$this :next ?y FILTER NOT EXISTS { ?y a :Marked }")
    shapes = f":S sh:targetClass :Marked ; {rule} ."
    assert len(derived(":n0 a :Marked . " + chain(20), shapes, engine=engine, max_rounds=5)) == 20


def test_a_rule_that_nothing_reads_is_not_run():
    endless = sparql_rule("$this :n ?m", "$this :n ?n BIND (?n + 1 AS ?m)")
    assert results(":a :n 1 .", at_a(endless, "sh:property [ sh:path :p ; sh:maxCount 0 ]"), rules=True) == []


@pytest.mark.parametrize(
    ("rule", "complaint"),
    [
        ("sh:rule [ a sh:JSRule ]", "must be an sh:TripleRule, an sh:SPARQLRule or"),
        ("sh:rule [ a sh:TripleRule ]", "needs a value that has sh:subject"),
        ("sh:rule [ a sh:SPARQLRule ; sh:construct 'ASK {}' ]", "must be a CONSTRUCT query"),
        (sparql_rule("", "BIND (1 AS $this)"), "must not assign to $this"),
        (sparql_rule("$this :p ?g", "GRAPH ?g { $this :p ?o }"), "uses GRAPH"),
        (sparql_rule("$this :p 1", "") + " ; sh:target [ sh:select 'SELECT ?this { GRAPH ?this {} }' ]", "uses GRAPH"),
        (triple_rule("sh:this", ":p", "[ :unknown 1 ]"), "no node expression"),
        (triple_rule("sh:this", ":p", "[ :unknown ( 1 ) ]"), ":unknown is called as a function"),
        (triple_rule("sh:this", ":p", "[ :times ( 1 2 3 ) ]"), "takes at most 2 arguments"),
        (triple_rule("sh:this", ":p", "_:e") + " . _:e sh:union ( _:e 1 )", "is cyclic"),
        (triple_rule("sh:this", ":p", "[ sh:path :p ; sh:union ( 1 2 ) ]"), "both sh:path and sh:union"),
        (triple_rule("sh:this", ":p", "1", "sh:order :first"), "sh:order must be"),
        (triple_rule("sh:this", ":p", "1", "sh:condition [ sh:minCount 'x' ]"), "sh:minCount must be"),
    ],
)
def test_an_ill_formed_rule_is_an_error_only_when_rules_run(rule, complaint):
    shapes = FUNCTIONS + at_a(rule)
    with pytest.raises(ShaclcError) as error:
        derive(source(""), source(shapes))
    assert complaint in str(error.value)
    assert error.value.at
    assert validate(source(""), source(shapes)).conforms


def test_rules_are_off_unless_asked_for_or_declared():
    shapes = at_a(triple_rule("sh:this", ":p", "1"), "sh:property [ sh:path :p ; sh:minCount 1 ]")
    off = validate(source(""), source(shapes))
    assert not off.conforms
    assert any("--rules" in warning for warning in off.warnings)
    for report in (
        validate(source(""), source(shapes), rules=True),
        validate(source(f"{shapes} : sh:entailment sh:Rules .")),
    ):
        assert report.conforms
        assert not report.warnings


@pytest.mark.parametrize(
    ("expression", "failing"),
    [
        ("[ :isT ( sh:this ) ]", ":c"),
        ("[ sh:path :absent ]", ":b :c"),
        ("[ sh:union ( true [ :isT ( sh:this ) ] ) ]", ":c"),
        ("[ sh:exists [ sh:filterShape [ sh:class :T ] ; sh:nodes sh:this ] ]", ":c"),
    ],
)
@pytest.mark.parametrize("engine", ["memory", "duckdb", "clingo"])
def test_an_expression_must_give_true_and_nothing_else(expression, failing, engine):
    shapes = FUNCTIONS + at_a(f"sh:property [ sh:path :p ; sh:expression {expression} ]")
    assert [line.split()[-1] for line in results(FAMILY, shapes, engine=engine)] == failing.split()


def test_an_expression_gives_its_own_message():
    shapes = FUNCTIONS + at_a('sh:message "outer" ; sh:expression [ sh:message "no T" ; :isT ( sh:this ) ]')
    assert [result.message for result in validate(source(FAMILY), source(shapes)).results] == ["no T"]


def test_an_expression_can_be_annotated():
    assert results("", at_a("sh:expression false {| sh:deactivated true |}")) == []
    report = validate(source(""), source(at_a("sh:expression false {| sh:severity sh:Debug |}")))
    assert (report.conforms, len(report.results)) == (True, 1)


@BOTH
def test_a_filter_shape_is_read_under_the_chosen_semantics(engine, tmp_path):
    shapes = ":Wins sh:path :move ; sh:qualifiedValueShape [ sh:not :Wins ] ; sh:qualifiedMinCount 1 ."
    shapes += ":S sh:targetNode :a, :b ; sh:expression [ sh:exists [ sh:filterShape :Wins ] ] ."
    data = source(":a :move :b . :b :move :c . :c :move :d .")
    for each in data, load(data, tmp_path / "store"):
        found = results(each, shapes, semantics="well-founded", engine=engine)
        assert [line.split()[0] for line in found] == [":b"]
    with pytest.raises(ShaclcError, match="takes a search"):
        results(data, shapes, engine=engine)


def test_a_slice_does_not_write_a_filter_shape_that_it_cannot_keep(tmp_path, capsys):
    shapes = at_a("sh:expression [ sh:exists [ sh:filterShape [ sh:closed sh:ByTypes ] ] ]")
    both = write(tmp_path, "both.ttl", document(shapes))
    assert cli.run(["slice", str(both), "--shapes-out", str(tmp_path / "out.ttl")]) == 2
    assert "sh:closed sh:ByTypes depends on more" in capsys.readouterr().err


def test_a_filter_shape_sees_the_named_graphs():
    named = ":Named sh:sparql [ sh:select 'SELECT $this { FILTER NOT EXISTS { GRAPH ?g { $this ?p ?o } } }' ] ."
    shapes = f"{named} :S sh:targetNode :a, :b ; sh:expression [ sh:exists [ sh:filterShape :Named ] ] ."
    found = results(Text(document(":g { :a :p 1 } :b :p 1 ."), "trig"), shapes)
    assert [line.split()[0] for line in found] == [":b"]


@pytest.mark.parametrize("language", ["abstract", "shacl"])
@pytest.mark.parametrize(
    "expression", ["[ sh:exists [ sh:filterShape [ sh:class :T ] ] ]", "[ :isT ( [ sh:min [ sh:path :p ] ] ) ]"]
)
def test_an_expression_that_would_not_read_back_is_not_emitted(language, expression):
    program = compile_shapes(source(FUNCTIONS + at_a(f"sh:expression {expression}")))
    with pytest.raises(ShaclcError, match=r"cannot hold :S: .*sh:expression"):
        program.emit(language)
    assert ("%FILTERSHAPE" in program.emit(stop_after="parse")) == ("filterShape" in expression)


@pytest.mark.parametrize("language", ["abstract", "shacl"])
def test_such_an_expression_is_left_out_if_no_verdict_depends_on_it(language):
    unused = " :U a sh:NodeShape ; sh:class :D ; sh:expression [ sh:exists [ sh:filterShape [ sh:class :T ] ] ] ."
    program = compile_shapes(source(at_a("sh:class :C") + unused), magic=False)
    emitted = Text(program.emit(language), "abstract" if language == "abstract" else None)
    assert ["sh:expression of :U is left out" in warning for warning in program.warnings] == [True]
    data = source(":a a :D .")
    assert [validate(data, emitted, targets=[f":{shape}(:a)"]).conforms for shape in "SU"] == [False, True]
    assert not program.validate(data).warnings


def test_such_an_expression_is_needed_on_an_odd_cycle():
    odd = " :U a sh:NodeShape ; sh:not :U ; sh:expression [ sh:exists [ sh:filterShape [ sh:class :T ] ] ] ."
    with pytest.raises(ShaclcError, match="cannot hold :U"):
        compile_shapes(source(at_a("sh:class :C") + odd), magic=False).emit("abstract")


def test_a_filter_shape_may_not_depend_on_its_own_expression():
    with pytest.raises(ShaclcError, match="depends on it in turn"):
        results(FAMILY, at_a("sh:expression [ sh:exists [ sh:filterShape :S ; sh:nodes [ sh:path :p ] ] ]"))


@BOTH
def test_a_variable_predicate_is_inferred_where_only_some_predicates_are_read(engine):
    shapes = f"""
        :S sh:targetClass :C ; sh:path :q ; sh:minCount 1 ; sh:maxCount 1 .
        :R sh:targetSubjectsOf :sets ; {sparql_rule("?node ?p 1", "$this :sets ?p ; :on ?node")} .
    """
    data = ":a a :C . :b a :C . :c a :C ; :q 1 . :x :sets :q ; :on :a, :c . :y :sets :r ; :on :b ."
    assert results(data, shapes, rules=True, engine=engine) == [":b :S MinCountConstraintComponent None"]


def test_a_value_that_two_nodes_share_is_summed_once():
    total = triple_rule("sh:this", ":total", "[ sh:sum [ sh:path :price ; sh:nodes [ sh:path :item ] ] ]")
    data = ":a :item :x, :y, :z . :x :price 10 . :y :price 10 . :z :price 1 ."
    assert derived(data, at_a(total)) == {":a :total 11"}


def test_a_node_that_is_a_target_in_several_ways_gets_one_new_node():
    shapes = f":R sh:targetNode :a ; sh:targetWhere [ sh:class :T ] ; {sparql_rule('$this :p []', '')} ."
    found = derived(":a a :T ; sh:shape :R . :b sh:shape :R .", shapes)
    assert sorted(line.split()[0] for line in found) == [":a", ":b"]
