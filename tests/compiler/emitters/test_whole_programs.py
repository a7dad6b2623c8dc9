"""Programs that stand alone, on facts that were written without shapes, against `validate`."""

import json
import subprocess
import sys
from random import Random

import pytest

from magicshapes import ShaclcError, compile_shapes, validate
from magicshapes.cli import run
from magicshapes.compiler.rdf.regex.syntax import check_pattern
from magicshapes.compiler.rdf.terms import RDF, literal
from magicshapes.compiler.values.description import LONGEST_SPELLED
from tests.compiler.values.test_agreement import FAMILIES, some_regex, some_term, some_text
from tests.conformance.test_recursion_cases import PROBLEMS, files, variants
from tests.conformance.test_w3c import case_id, load_case, suite
from tests.standalone import OUTPUTS, RUNNERS, SUFFIXES, run_alone, run_emitted
from tests.support import EX, ROOT, SHARED, THOROUGH, keywords, needs_shared, needs_souffle, turtle, write

thorough = pytest.mark.skipif(not THOROUGH, reason="set THOROUGH=1")
# Soufflé is slow to start, and runs the same rules as clingo. By default it gets the tests that use its own built-ins.
DATALOG = ["asp", pytest.param("souffle", marks=needs_souffle)]
SAMPLED = ["asp", pytest.param("souffle", marks=[needs_souffle, thorough])]
every_language, languages = (pytest.mark.parametrize("language", [*each, "sql"]) for each in (DATALOG, SAMPLED))
seeds = pytest.mark.parametrize("seed", range(12 if THOROUGH else 1))


def assert_agrees(language, folder, shapes, data, may_abstain=False, **options):
    found, report = run_alone(language, folder, shapes, data, **options), validate(data, shapes, **options)
    assert (found == "inconsistent") == (report.status == "inconsistent")
    if found == "inconsistent":
        return found
    undecided = found["undecided"]
    failing = {
        (shape, node) for shape in report._listing.plan.targets for node in report._listing.findings.failing(shape)
    }
    assert may_abstain or not undecided
    assert found["invalid"] == failing - undecided
    assert len(found["valid"] | found["invalid"] | undecided) == report.targets["total"]
    if not report._listing.plan.obstacle:
        listed = {(row[0], row[2] or None, row[5]) for row in found["result"]}
        expected = {(each.focus, each.value, each.target_shape) for each in report.results}
        assert listed == (listed & expected if undecided else expected)
        values = {
            (shape, node): {"true": True, "false": False}.get(value) for shape, node, value in found["assignment"]
        }
        assert all(report.assignment.get(atom, value) == value for atom, value in values.items())
    return found


def problem(folder, shapes, data):
    return write(folder, "shapes.ttl", turtle(shapes)), write(folder, "data.ttl", turtle(data))


@needs_shared
@languages
@pytest.mark.parametrize("file", suite("core")[:: 1 if THOROUGH else 33], ids=case_id)
def test_w3c_core(language, file, tmp_path):
    _, data, shapes, _ = load_case(file)
    assert_agrees(language, tmp_path, shapes, data)


@languages
@pytest.mark.parametrize("number", range(0, len(PROBLEMS), 1 if THOROUGH else 40))
def test_recursion_cases(language, number, tmp_path):
    shapes, data = files(PROBLEMS[number], tmp_path)
    for setting, scope in variants(number, 17)[number % 9 :: 9] if THOROUGH else variants(number, 17):
        try:
            assert_agrees(language, tmp_path, shapes, data, magic=scope == "magic", **keywords(setting))
        except ShaclcError as error:
            assert language != "asp" and "cannot hold this program" in str(error)


@thorough
@needs_shared
@languages
@pytest.mark.parametrize("name", ["dcat-ap", "spdx3"])
def test_published_shapes(language, name, tmp_path):
    assert_agrees(language, tmp_path, SHARED / "real" / name / "shapes.ttl", SHARED / "real" / name / "data.ttl")


@thorough
@needs_shared
@languages
@pytest.mark.parametrize("name", ["core", "friends", "sparql", "rules"])
def test_benchmark_shapes(language, name, tmp_path):
    data = tmp_path / "graph.nt"
    subprocess.run([sys.executable, SHARED / "bench/make_graph.py", "1e4", data], check=True)
    assert_agrees(language, tmp_path, SHARED / "bench" / f"{name}.ttl", data, rules=name == "rules")


def odd_terms(random, family, count):
    terms = dict.fromkeys(some_term(random, family) for _ in range(count))
    return [term for term in terms if not term.endswith(RDF.langString)]  # which Turtle cannot say


@languages
@seeds
def test_odd_literals(language, seed, tmp_path):
    random, shapes, data = Random(seed), [], []
    for number, family in enumerate(FAMILIES):
        terms = odd_terms(random, family, 20)
        data += (
            f":n{number}_{place} :p{number} {term} ; :q {random.choice(terms)} ." for place, term in enumerate(terms)
        )
        bounds = [term for term in terms if term.startswith('"')]
        tests = [f"sh:{end}{kind}clusive {random.choice(bounds)}" for end in ("min", "max") for kind in ("In", "Ex")]
        tests += [f"sh:datatype {random.choice(family[0])}", "sh:lessThan :q", "sh:lessThanOrEquals :q"]
        tests += [f"sh:maxLength {random.randrange(12)}"]
        shapes.append(f":S{number} sh:targetSubjectsOf :p{number} .")
        shapes += (
            f":T{number}_{place} sh:targetSubjectsOf :p{number} ; sh:path :p{number} ; {test} ."
            for place, test in enumerate(random.sample(tests, 8 if THOROUGH else 3))
        )
    found = assert_agrees(language, tmp_path, *problem(tmp_path, "\n".join(shapes), "\n".join(data)))
    assert found["valid"] and found["invalid"]


def some_pattern(random):
    while True:
        regex, flags = some_regex(random, 1), random.choice(["", "", "i", "m", "s"])
        try:
            check_pattern(regex, flags)
        except ValueError:
            continue
        return f"sh:pattern {literal(regex)} ; sh:flags {literal(flags)}"


LOOKING = ["(?<=a)b", "^(?!a).", "a(?=b|$)", "(?<!a+)b$", r"^\p{Lu}\p{Ll}+$", "^[一-龥]{2}$"]


@pytest.mark.parametrize("language", DATALOG)
@seeds
def test_patterns(language, seed, tmp_path):
    random = Random(seed)
    tests = [some_pattern(random) for _ in range(5 if THOROUGH else 2)]
    tests += (f"sh:pattern {literal(each)}" for each in LOOKING[seed % 2 :: 2])
    shapes = "".join(f":S{number} sh:targetObjectsOf :p ; {test} ." for number, test in enumerate(tests))
    texts = [*(literal(some_text(random)) for _ in range(40)), '"Ελένη"@el', '"東京"', "[]", ":b", "12"]
    found = assert_agrees(language, tmp_path, *problem(tmp_path, shapes, f":a :p {', '.join(texts)} ."))
    assert found["valid"] and found["invalid"]


@every_language
@pytest.mark.parametrize("magic", [True, False] if THOROUGH else [True])
def test_languages_lists_keys_and_reifiers(language, magic, tmp_path):
    shapes = """
        :In sh:targetObjectsOf :p ; sh:languageIn ("en" "zh-Hant") . :Any sh:targetObjectsOf :p ; sh:languageIn ("*") .
        :Once sh:targetSubjectsOf :p ; sh:path :p ; sh:uniqueLang true .
        :Key sh:targetSubjectsOf :id ; sh:uniqueValuesFor :id .
        :List sh:targetObjectsOf :list ; sh:uniqueMembers true ; sh:memberShape [ sh:datatype xsd:integer ] .
        :Said sh:targetSubjectsOf :q ; sh:path :q ; sh:reificationRequired true ; sh:reifierShape [ sh:class :C ] .
        :Line sh:targetObjectsOf :p ; sh:singleLine true . :Own sh:targetNode "x", 5 ; sh:minInclusive 2 .
        :Where sh:targetWhere [ sh:datatype xsd:integer ] ; sh:maxInclusive 1 .
        :Kind sh:targetObjectsOf :p ; sh:nodeKind sh:TripleTerm ."""
    data = r"""
        :a :p "x"@en, "y"@en-GB, "z"@eng, "w"@en--rtl, "v"@zh-hant-TW, "u"@zh, "t\n", <<( :a :b 1 )>> .
        :b :p "x"@en, "y"@en . :a :id 1, 2 . :b :id 1, 2 . :c :id 1 . :a :list (1 2), (1 1), (1 "x") .
        :a :q 1 {| a :C |} . :b :q 1 . :c :q 2 {| a :D |} ."""
    assert_agrees(language, tmp_path, *problem(tmp_path, shapes, data), magic=magic)


CONDITIONS = [
    *(f"{sign}(?a {order} ?b)" for order in ("=", "<", ">=") for sign in ("", "!")),
    *(f"{sign}({test})" for sign in ("", "!") for test in (
        "?a", "?a = 1 || ?b > 'a'", "?a IN (1, 'a', true, :b)", "isNumeric(?a) && isLiteral(?b)", "sameTerm(?a, ?b)",
        "STRLEN(STR(?a)) * 2 - 1 > ?b", "STRLEN(?a) = ?b", "STR(?a) < STR(?b)", "STR(?a) = ?b", "LANG(?a) = 'EN-gb'",
        "langMatches(LANG(?a), 'en')", "DATATYPE(?a) = DATATYPE(?b)", "REGEX(?a, '^a', 'i')", "CONTAINS(STR(?a), '.')",
        "IF(?a < ?b, ?a, COALESCE(?c, ?b)) = ?a", "YEAR(?a) + MONTH(?a) - DAY(?b) > 2010",
        "?a > '2020-01-01'^^xsd:date", "COALESCE(STRLEN(?a), 0) < ?b",
        "EXISTS { ?other :b ?a FILTER (?other != $this) } || BOUND(?c)",
    )),
]  # fmt: skip


def constraint(name, where):
    query = f"PREFIX : <{EX}> PREFIX xsd: <http://www.w3.org/2001/XMLSchema#> SELECT $this ?value {{ {where} }}"
    return f":{name} sh:targetSubjectsOf :a ; sh:sparql [ sh:select {json.dumps(query)} ] ."


@languages
@seeds
def test_expressions(language, seed, tmp_path):
    random = Random(seed)
    everyday = [
        "1",
        "1.0",
        "2",
        "1e0",
        "0",
        "true",
        '"a"',
        '"a"@en',
        '"b"@en',
        '"NaN"^^xsd:double',
        '"x"^^:T',
        ":b",
        '""',
    ]
    pools = [everyday] * 6 + [odd_terms(random, family, 6) for family in FAMILIES]
    data = "".join(
        f":n{number} :a {random.choice(pool)} ; :b {random.choice(random.choice([pool, pool, everyday]))} ."
        for number, pool in enumerate(pools * 8)
    )
    chosen = CONDITIONS[seed % 6 :: 6]
    shapes = "".join(
        constraint(f"S{n}", f"$this :a ?a ; :b ?b OPTIONAL {{ $this :c ?c }} FILTER ({each})")
        for n, each in enumerate(chosen)
    )
    found = assert_agrees(language, tmp_path, *problem(tmp_path, shapes, data), may_abstain=True)
    assert len(found["undecided"]) < 20 < len(found["invalid"])


@languages
def test_an_expression_can_give_a_constant_that_the_data_lacks(language, tmp_path):
    tests = [
        "FILTER (IF(?a, false, true))",
        "FILTER (COALESCE(?a > 0, false))",
        "FILTER (isLiteral(?a > 0))",
        "FILTER (IF(isIRI(?a), 100, 200) > 150)",
        "FILTER (REGEX(IF(isIRI(?a), 'foo', 'bar'), 'oo'))",
        "FILTER (STR(IF(?a, :yes, :no)) != STR(:no))",
        "BIND (?a > 0 AS ?b) FILTER (?b)",
        "BIND (40 + 3 AS ?b) FILTER (?a < ?b)",
    ]
    shapes = "".join(constraint(f"S{n}", f"$this :a ?a {each}") for n, each in enumerate(tests))
    found = assert_agrees(language, tmp_path, *problem(tmp_path, shapes, ":x :a 0 . :y :a 7 . :z :a :b ."))
    assert len(found["invalid"]) == 11


@every_language
def test_counts_are_terms(language, tmp_path):
    counted = "{ SELECT $this (COUNT(DISTINCT ?x) AS ?value) (COUNT(*) AS ?all) { $this :a|:b ?x } GROUP BY $this }"
    shapes = constraint("Joined", f"{counted} $this :n ?value") + constraint(
        "Less", f"{counted} $this :n ?n FILTER (?all > ?n)"
    )
    data = (
        ':x :a 7, 8 ; :b 7 ; :n 2 . :y :a 7 ; :n "01"^^xsd:integer . :z :a 4, 5, 6, 7, 8, 9, 10, 11, 12, 13 ; :n 9.5 .'
    )
    assert len(assert_agrees(language, tmp_path, *problem(tmp_path, shapes, data))["invalid"]) == 3


def rule(construct, more=""):
    return (
        f":R sh:rule [ a sh:SPARQLRule ; {more} sh:construct {json.dumps(f'PREFIX : <{EX}> CONSTRUCT {construct}')} ] ."
    )


RULED = """:R sh:targetClass :C . :S sh:targetClass :C ; sh:closed true ; sh:ignoredProperties (:p :size :name) ;
    sh:property [ sh:path :size ; sh:minCount 1 ; sh:maxInclusive 2 ], [ sh:path :p ; sh:maxCount 1 ] .
    :T sh:targetClass :D ; sh:property [ sh:path :name ; sh:minCount 1 ] ."""
CHAIN = ':a a :C ; :p :b ; :name "Ann" . :b a :C ; :p :c ; :name "Bo" . :c a :C ; :p :d ; :size 1 .'
RULES = {
    "recursive": rule("{ $this :p ?z } WHERE { $this :p ?y . ?y :p ?z }"),
    "computed": rule("{ $this :size ?n } WHERE { $this :name ?name BIND (STRLEN(?name) AS ?n) }"),
    "default": rule("{ $this :size 3 } WHERE { FILTER NOT EXISTS { $this :size ?any } }"),
    "typing": rule("{ $this a :D } WHERE { }", "sh:condition [ sh:path :p ; sh:class :C ] ;"),
    "any predicate": rule("{ ?y ?p ?o } WHERE { $this :p ?y ; ?p ?o }", "sh:runOnce true ;"),
}


@languages
@pytest.mark.parametrize("name", RULES if THOROUGH else ["recursive", "default"])
def test_rules(language, name, tmp_path):
    assert_agrees(language, tmp_path, *problem(tmp_path, RULED + RULES[name], CHAIN), rules=True)


ONTOLOGY = """:p rdfs:range :D ; rdfs:subPropertyOf :q . :D rdfs:subClassOf :E . :e :q :a .
    :q a <http://www.w3.org/2002/07/owl#TransitiveProperty> . :d <http://www.w3.org/2002/07/owl#sameAs> :b ."""


@pytest.mark.parametrize("language", SAMPLED)
@pytest.mark.parametrize("inference", ["rdfs", "owlrl", "both"] if THOROUGH else ["rdfs"])
def test_regimes_and_then_rules(language, inference, tmp_path):
    shapes = RULED + RULES["computed"] + ":U sh:targetClass :E ; sh:path :q ; sh:minCount 1 ; sh:maxCount 2 ."
    assert_agrees(language, tmp_path, *problem(tmp_path, shapes, CHAIN + ONTOLOGY), inference=inference, rules=True)


def test_rules_give_no_verdict_where_the_hierarchy_upsets_their_order(tmp_path):
    shapes = RULED + rule("{ ?y a :D } WHERE { $this :p ?y }") + RULES["computed"]
    shapes = shapes.replace("{ ?y a :D }", "{ ?y a :D ; :size ?n }").replace(
        "$this :p ?y }", "$this :p ?y BIND (STRLEN(STR(?y)) AS ?n) }"
    )
    assert_agrees("asp", tmp_path, *problem(tmp_path, shapes, CHAIN), rules=True)
    found = run_alone("asp", tmp_path, *problem(tmp_path, shapes, f"{CHAIN} :D rdfs:subClassOf :C ."), rules=True)
    assert found["undecided"] and not found["valid"] and not found["invalid"]


@pytest.mark.parametrize("language", SAMPLED)
def test_only_the_targets_that_reach_an_undecided_value_are_undecided(language, tmp_path):
    shapes = ":S sh:targetNode :a, :b, :c ; sh:property [ sh:path :p ; sh:pattern '^x' ], [ sh:path :q ; sh:node :S ] ."
    found = run_alone(
        language,
        tmp_path,
        *problem(tmp_path, shapes, f':a :q :d . :d :p "{"y" * (LONGEST_SPELLED + 1)}" . :b :p "y" .'),
    )
    assert [found[name] for name in OUTPUTS[:3]] == [{(f"<{EX}S>", f"<{EX}{node}>")} for node in "cba"]


@pytest.mark.parametrize("language", SAMPLED)
def test_a_term_that_the_facts_do_not_describe_gets_no_verdict(language, tmp_path):
    shapes = write(tmp_path, "s.ttl", turtle(":S sh:targetObjectsOf :name ; sh:not [ sh:datatype xsd:integer ] ."))
    program = write(tmp_path, f"p.{SUFFIXES[language]}", compile_shapes(shapes).emit(language))
    write(tmp_path, "triple.facts", f'<{EX}a>\t<{EX}name>\t"42"\n'), write(tmp_path, "term.facts", "")
    write(tmp_path, "facts.lp", f'triple("<{EX}a>","<{EX}name>","\\"42\\"").')
    valid, invalid, undecided = RUNNERS[language](program, tmp_path, OUTPUTS[:3])
    assert not valid and not invalid and (f"<{EX}S>", '"42"') in undecided


BEYOND = (
    constraint("Sum", "$this :a ?a FILTER (?a / 2 > 1) BIND (?a AS ?value)")
    + r':Twice sh:targetObjectsOf :b ; sh:pattern "(.)\\1" .'
)


@pytest.mark.parametrize("language", SAMPLED)
def test_what_a_language_lacks_is_named_and_computed(language, tmp_path, capsys):
    shapes, data = problem(tmp_path, BEYOND, ':x :a 3 ; :b "aa", "ab" . :y :a 1 .')
    assert run_emitted(language, tmp_path, shapes, data)[1] == {(f"<{EX}Sum>", f"<{EX}x>"), (f"<{EX}Twice>", '"ab"')}
    assert all(words in capsys.readouterr().err for words in ["needs computed inputs"])
    with pytest.raises(ShaclcError, match=r"cannot stand alone.*(:Sum.*:Twice|:Twice.*:Sum)"):
        compile_shapes(shapes).emit(language, standalone=True)
    assert run(["compile", str(shapes), "--emit", language, "--standalone"]) == 2


def test_facts_without_shapes_are_two_files(tmp_path):
    assert run(["facts", str(ROOT / "examples/violations/data.ttl"), "-o", str(tmp_path)]) == 0
    assert sorted(path.name for path in tmp_path.iterdir()) == ["term.facts", "triple.facts"]
