"""What SHACL 1.2 adds to rules and to SPARQL constraints, beyond the W3C's tests."""

import json

import pytest

from magicshapes import ShaclcError, Text, compile_shapes, derive, load, slice_data, validate
from tests.standalone import run_alone, run_emitted
from tests.support import ENGINES, EX, THOROUGH, needs_souffle, write

from .support import DECLARATIONS, derived, document, results, results_of, source, sparql_rule, triple_rule

NEW = {"shacl_version": "1.2"}


def unlinked(template, pattern, extra=""):
    return f"{sparql_rule(template, pattern, extra).removeprefix('sh:rule')} ."


def stored(tmp_path, data):
    load(write(tmp_path, "data.ttl", document(data)), store := tmp_path / "data.store")
    return store


@pytest.mark.parametrize(
    ("beside", "options", "runs"),
    [
        ("", {}, False),
        (":g sh:entailment sh:Rules .", {}, False),
        ("", NEW, True),
        (":g sh:entailment sh:RulesEntailment .", {}, True),
    ],
)
def test_a_file_for_shacl_10_does_not_run_a_rule_that_no_shape_links_to(beside, options, runs):
    shapes = unlinked("?this :q ?y", "?this :p ?y") + beside
    assert derived(":a :p :b .", shapes, **options) == ({":a :q :b"} if runs else set())


@pytest.mark.parametrize("job", [validate, derive])
def test_a_missing_rule_set_is_an_error_even_if_it_would_have_all_the_rules(job):
    shapes = ":g sh:entailment :Mine . :Mine a sh:RuleSet ; sh:includesRuleSet :Theirs ."
    with pytest.raises(ShaclcError, match="names :Theirs, which is not defined"):
        job(source(":a :p :b ."), source(f"{shapes} :S sh:targetClass :Inferred ; sh:class :C ."))


def test_a_global_triple_rule_has_no_focus_node():
    rules = (triple_rule(":a", ":q", value) for value in ("sh:this", "[ sh:path [ sh:zeroOrOnePath :p ] ]", "1"))
    assert derived(":a :p :b .", " ".join(f"{rule[7:]} ." for rule in rules), **NEW) == {":a :q 1"}


@pytest.mark.parametrize(
    "pattern",
    [
        "{ SELECT ?x ?y { ?x :p ?y } ORDER BY ?y LIMIT 1 }",
        "?x :p ?y { SELECT (COUNT(*) AS ?n) { ?x :p [] } } FILTER (?n = 3)",
        "?x :p ?y MINUS { ?x :r ?z }",
        "OPTIONAL { ?x :r ?z } ?x :p ?y",
        "?x :p ?y { ?y :p ?z FILTER (!BOUND(?x)) }",
        "{ ?x :p ?y } UNION { ?y :r ?x }",
        "?x :p+ ?y",
        "?x :p ?z OPTIONAL { ?z :r ?w } BIND (COALESCE(?w, ?x) AS ?y)",
        "{ SELECT ?x (COUNT(*) AS ?y) { ?x :p [] } GROUP BY ?x }",
    ],
)
def test_one_node_of_a_store_gets_what_a_global_rule_infers_from_the_whole_graph(pattern, tmp_path):
    data = ":a :p :b . :b :p :c ; :r :d . :d :p :e ."
    shapes = ":S sh:targetNode :a, :b, :d ; sh:property [ sh:path :q ; sh:in () ] ." + unlinked("?x :q ?y", pattern)
    triples, store = derived(data, shapes, **NEW), stored(tmp_path, data)
    assert triples
    for node in ":a", ":b", ":d":
        found = results(store, shapes, focus=[node], rules=True, **NEW)
        assert found == sorted(each.replace(":q", "[] InConstraintComponent") for each in triples if each[:2] == node)


SETS = f""":S sh:targetNode :a ; sh:rule :one, :broken . :broken a sh:JSRule .
:one a sh:TripleRule ; sh:predicate :q ; sh:object 1 .
:two a sh:TripleRule ; sh:subject :b ; sh:predicate :q ; sh:object 2 .
:First a sh:RuleSet ; sh:hasRule :one ; sh:includesRuleSet :Second .
:Second a sh:RuleSet ; sh:hasRule :two ; sh:includesRuleSet :First .
:Other a sh:RuleSet ; sh:ruleProcessor <{EX}other> ."""


def test_only_the_rule_sets_that_are_named_are_read():
    assert derived("", f"{SETS} :g sh:entailment :Second .") == {":a :q 1", ":b :q 2"}
    with pytest.raises(ShaclcError, match="sh:ruleProcessor asks for :other"):
        derived("", SETS)
    with pytest.raises(ShaclcError, match="names :Missing, which is not defined"):
        derived("", f"{SETS} :g sh:entailment :First . :First sh:includesRuleSet :Missing .")


def test_a_template_runs_for_each_value_of_a_parameter_and_reads_only_its_predicates(tmp_path):
    shapes = """:Both a sh:SPARQLRuleTemplate ; sh:parameter [ sh:path :link ] ;
        sh:construct "CONSTRUCT { ?o $link ?s } WHERE { ?s $link ?o }" . [] a :Both ; :link :p, :q .
        :S sh:targetNode :b ; sh:property [ sh:path :p ; sh:maxCount 0 ] ."""
    data = ":a :p :b ; :q :c ; :r :d ."
    assert derived(data, shapes) == {":b :p :a", ":c :q :a"}
    assert results(stored(tmp_path, data), shapes, rules=True) == [":b [] MaxCountConstraintComponent None"]


def test_the_superclasses_of_a_condition_count_only_in_shacl_12():
    shapes = f""":Top a rdfs:Class, sh:NodeShape ; sh:property [ sh:path :name ; sh:minCount 1 ] .
        :Sub a rdfs:Class, sh:NodeShape ; rdfs:subClassOf :Top .
        :S sh:targetNode :a ; {triple_rule("sh:this", ":q", "1", "sh:condition :Sub")} ."""
    assert (derived("", shapes), derived("", shapes, **NEW)) == ({":a :q 1"}, set())


OWN_MARK = sparql_rule("$this :t ?y {| sh:tempTriple true ; :why 1 |}", "$this :p ?y")
LATER_MARK = sparql_rule("$this :t ?y", "$this :p ?y") + (
    f" . :M sh:targetNode :m ; {sparql_rule('[] rdf:reifies <<( ?x :t ?y )>> ; sh:tempTriple true', '?x :t ?y')}"
)


@pytest.mark.parametrize("engine", ENGINES if THOROUGH else ENGINES[:2])
@pytest.mark.parametrize("marking", [OWN_MARK, LATER_MARK], ids=["by its own rule", "by another"])
def test_rules_see_a_temporary_triple_and_shapes_do_not(marking, engine, tmp_path):
    data = ":a :p :b . :c :p :d ; :t :d ."
    shapes = f""":S sh:targetNode :a, :c ; sh:property [ sh:path :t ; sh:in () ], [ sh:path :u ; sh:minCount 1 ] ;
        {sparql_rule("$this :u ?y", "$this :t ?y")} ; {marking} ."""
    options = {"rules": True, "engine": engine}
    assert derived(data, shapes, engine=engine) == {":a :u :b", ":c :u :d"}
    assert results(store := stored(tmp_path, data), shapes, **options) == [":c [] InConstraintComponent :d"]
    assert results(store, shapes, focus=[":a"], **options) == []


def test_a_change_elsewhere_can_make_a_triple_last(tmp_path):
    mark = sparql_rule("[] rdf:reifies <<( :a :t 1 )>> ; sh:tempTriple true", "$this :hides true")
    shapes = f""":S sh:targetNode :a ; sh:property [ sh:path :t ; sh:in () ] ; {triple_rule("sh:this", ":t", "1")} .
        :M sh:targetNode :m ; {mark} ."""
    store = stored(tmp_path, ":m :hides true .")
    assert results(store, shapes, rules=True) == []
    assert results(store, shapes, rules=True, remove=source(":m :hides true .")) == [":a [] InConstraintComponent 1"]


def test_an_explanation_shows_the_temporary_triples_that_a_rule_read():
    shapes = f""":S sh:targetNode :a ; sh:property [ sh:path :u ; sh:in () ] ; {OWN_MARK} ;
        {sparql_rule("$this :u ?y", "$this :t ?y")} ."""
    said = validate(source(":a :p :b ."), source(shapes), rules=True).explain(f"<{EX}S>", f"<{EX}a>")
    assert ":a :t :b is inferred by rule 1 of :S" in said


NO_U = ":S sh:targetNode :a, :c ; sh:property [ sh:path [ sh:alternativePath ( :t :u ) ] ; sh:maxCount 1 ]"


@pytest.mark.parametrize("language", ["asp", pytest.param("souffle", marks=needs_souffle)])
@pytest.mark.parametrize(
    ("shapes", "rules", "beyond"),
    [
        ("", "RULE { ?x :u ?y } WHERE { ?x :p ?y } RULE { ?x :u ?z } WHERE { ?x :p ?y . ?y :u ?z }", None),
        ("", "RULE { ?x :u 1, 2 } WHERE { ?x :p :c NOT GROUND { ?x :u [] } }", "GROUND in rule 1"),
        (f"; {OWN_MARK} ; {sparql_rule('$this :u 1, 2', '$this :t :c')}", "", "sh:tempTriple in rule 1 of :S"),
    ],
    ids=["recursion", "ground", "temporary"],
)
def test_an_emitted_program_runs_the_rules_or_leaves_them_to_facts(shapes, rules, beyond, language, tmp_path):
    (folder := tmp_path / "shapes").mkdir()
    write(folder, "shapes.ttl", document(f"{NO_U} {shapes} ."))
    write(folder, "rules.srl", f"{DECLARATIONS} {rules}")
    data = write(tmp_path, "data.ttl", document(":a :p :c . :c :p :d ; :t :d ." if shapes else ":a :p :c . :c :p :d ."))
    expected = {(f"<{EX}S>", f"<{EX}c>")}, {(f"<{EX}S>", f"<{EX}a>")}
    assert run_emitted(language, tmp_path, folder, data, "--rules") == expected
    if beyond:
        with pytest.raises(ShaclcError, match=beyond):
            run_alone(language, tmp_path, folder, data, rules=True)
    else:
        assert run_alone(language, tmp_path, folder, data, rules=True)["invalid"] == expected[1]


def constraint(extra, select="$this ?value ?unit { $this :p ?value OPTIONAL { ?value :unit ?unit } }"):
    return f":S sh:targetNode :a ; sh:sparql [ sh:select '''{DECLARATIONS} SELECT {select}''' ; {extra} ]"


@pytest.mark.parametrize("engine", ENGINES)
def test_annotations_come_from_a_variable_or_else_from_the_defaults(engine):
    shapes = constraint(
        "sh:message 'bad' ; sh:resultAnnotation [ sh:annotationProperty :unit ; sh:annotationValue :u, :v ]"
    )
    report = validate(source(":a :p :b, :c . :b :unit :kg ."), source(f"{shapes} ."), engine=engine)
    found = {each["value"]: (each["message"], each["annotations"]) for each in report.to_dict()["results"]}
    assert found == {
        f"<{EX}b>": ("bad", {f"<{EX}unit>": [f"<{EX}kg>"]}),
        f"<{EX}c>": ("bad", {f"<{EX}unit>": [f"<{EX}u>", f"<{EX}v>"]}),
    }
    assert json.loads(report.render("json")) == report.to_dict()
    assert report.render("ntriples").count(f"<{EX}unit>") == 3


def test_emitted_and_sliced_shapes_keep_severities_annotations_and_prefixes():
    shapes = source(f""":g a sh:ShapesGraph ; sh:declare [ sh:prefix "my" ; sh:namespace "{EX}" ] ; sh:entailment :Set .
        :Set a sh:RuleSet . :N sh:annotationProperty :seen ; sh:annotationVarName "value" .
        :S sh:targetNode :a ;
        sh:sparql [ sh:severity sh:Info ; sh:resultAnnotation :N ; sh:select "SELECT * {{ $this my:p ?value }}" ].""")
    data = source(":a :p :b .")
    for again in compile_shapes(shapes).emit("shacl"), slice_data(data, shapes).shapes():
        [result] = validate(data, Text(again, format="turtle")).to_dict()["results"]
        assert (result["severity"], result["annotations"]) == ("Info", {f"<{EX}seen>": [f"<{EX}b>"]})


AREA = f""":S sh:targetSubjectsOf :width ; sh:property :Area, [ sh:path :big ; sh:in () ] ;
    {sparql_rule("$this :big ?area", "$this :area ?area FILTER (?area > 5)", "sh:expectedPredicate :area")} ;
    {sparql_rule("$this :late ?area", "$this :area ?area", "sh:layer 1")} .
:Area sh:path :area ; sh:values [ sh:path :width ] ."""


@pytest.mark.parametrize("engine", ENGINES[:2])
def test_an_expected_value_lasts_for_its_layer_on_files_stores_and_changes(engine, tmp_path):
    data, options = ":a :width 9 . :b :width 1 ; :area 2 .", {"rules": True, "engine": engine}
    assert derived(data, AREA, engine=engine) == {":a :big 9", ":b :late 2"}
    store = stored(tmp_path, data)
    assert results(store, AREA, focus=[":a"], **options) == [":a [] InConstraintComponent 9"]
    assert results(store, AREA, add=source(":b :width 7 ."), **options) == [":b [] InConstraintComponent 7"]


def test_an_expected_value_stays_if_a_recursive_rule_infers_it_too():
    onward = sparql_rule("?y :area ?area", "$this :area ?area ; :next ?y")
    data = ":a :width 1 ; :next :b . :b :width 1, 2 ; :next :c ."
    kept = {line for line in derived(data, f"{AREA} :S {onward} .") if ":area" in line}
    assert kept == {":b :area 1", ":c :area 1", ":c :area 2"}


def test_an_ill_formed_annotation_is_left_out_with_a_warning():
    report = validate(source(":a :p :b ."), source(constraint("sh:resultAnnotation [ sh:annotationValue 1 ]") + "."))
    assert results_of(report) == [":a :S SPARQLConstraintComponent :b"]
    assert "needs a value that has sh:annotationProperty; the annotation is left out" in report.warnings[0]


def test_the_severity_of_a_constraint_goes_before_its_shapes():
    report = validate(source(":a :p :b ."), source(constraint("sh:severity sh:Info") + "; sh:severity sh:Warning ."))
    assert [result.severity for result in report.results] == ["Info"]


@pytest.mark.parametrize("severity", ['"Info"', "sh:Info, sh:Violation"])
def test_a_file_for_shacl_10_keeps_its_verdict_despite_a_bad_severity_on_a_constraint(severity):
    data, shapes = source(":a :p :b ."), source(constraint(f"sh:severity {severity}") + "; sh:severity sh:Warning .")
    report = validate(data, shapes)
    assert [result.severity for result in report.results] == ["Warning"]
    assert "the shape's severity applies" in report.warnings[0]
    with pytest.raises(ShaclcError, match="sh:severity m"):
        validate(data, shapes, **NEW)


@pytest.mark.parametrize(
    ("kind", "options", "conforms"),
    [("owl:Ontology", {}, False), ("owl:Ontology", NEW, True), ("sh:ShapesGraph", {}, True)],
)
def test_a_file_for_shacl_10_keeps_the_prefixes_of_its_turtle(kind, options, conforms):
    shapes = f""":g a {kind} ; sh:declare [ sh:prefix "" ; sh:namespace "urn:other:" ] .
        :S sh:targetNode :a ; sh:sparql [ sh:select "SELECT $this {{ $this :p [] }}" ] ."""
    report = validate(source(":a :p :b ."), source(shapes), **options)
    assert (report.conforms, bool(report.warnings)) == (conforms, not conforms)


def test_derive_says_why_a_rule_without_a_shape_did_not_run():
    [warning] = derive(source(""), source(unlinked(":a :p :b", ""))).warnings
    assert "--shacl-version 1.2" in warning
