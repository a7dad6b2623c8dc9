"""A constraint that cannot be run stops a run only if a node reaches it, and --skip-unsupported leaves it out."""

import json
import pickle
import random
from itertools import product

import pytest

from magicshapes import ShaclcError, compile_shapes, load, satisfiable, slice_data, validate
from magicshapes.cli import run
from magicshapes.compiler.rdf.terms import RDF
from magicshapes.runtime.reports.formats.registry import FORMATS
from tests.support import ENGINES, SHARED, failing, needs_shared, turtle, write

SOUND = ":S sh:targetNode :a ; sh:class :C . "
JS = "sh:js [ sh:jsFunctionName 'f' ]"
DATA = ":a :p :b . :b :q :c ."
RULE = f"a sh:TripleRule ; sh:subject sh:this ; sh:predicate <{RDF.base}type> ; sh:object :C"
# Each has a defect at the end of the predicate that fills the gap.
WAYS = [
    f":T sh:targetObjectsOf %s ; {JS} .",
    f":T sh:targetNode :a ; sh:property [ sh:path %s ; {JS} ] .",
    ":T sh:targetNode :a ; sh:property [ sh:path %s ; sh:pattern '(' ] .",
    ":T sh:targetNode :a ; sh:property [ sh:path %s ; sh:node [ sh:minCount 1 ] ] .",
    f":T sh:targetNode :a ; sh:property [ sh:path %s ; sh:not [ {JS} ] ] .",
    f":T sh:targetNode :a ; sh:property [ sh:path %s ; sh:node :R ] . :R {JS} ; sh:node [ sh:path :q ; sh:node :R ] .",
    ":T sh:targetObjectsOf %s ; sh:sparql [ sh:select 'SELECT' ] .",
    f":T sh:targetObjectsOf %s ; sh:expression [ sh:exists [ sh:filterShape [ {JS} ] ; sh:nodes sh:this ] ] .",
    f":T sh:targetObjectsOf %s ; sh:rule [ {RULE} ; sh:condition [ {JS} ] ] .",
]


@pytest.fixture
def files(tmp_path):
    def both(shapes, data=DATA):
        return write(tmp_path, "data.ttl", turtle(data)), write(tmp_path, "s.ttl", turtle(shapes))

    return both


@pytest.mark.parametrize("magic", [True, False])
@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize("way", WAYS)
def test_a_defect_stops_a_run_only_where_a_node_reaches_it(way, engine, magic, files):
    options = {"engine": engine, "magic": magic, "rules": True}
    report = validate(*files(SOUND + way % ":unused"), **options)
    assert (failing(report), report.skipped) == (["S(a)"], [])
    assert report.render("html", details=True)
    with pytest.raises(
        ShaclcError, match=r"s\.ttl:2: .*; :b (reaches|and 1 other node reach) it; .*--skip-unsupported"
    ):
        validate(*files(SOUND + way % ":p"), **options)


@pytest.mark.parametrize("way", WAYS[:-1])
def test_stores_and_slices_see_whether_a_node_reaches_a_defect(way, files, tmp_path):
    data, shapes = files(SOUND + way % ":unused")
    load(data, store := tmp_path / "graph.store")
    assert failing(validate(store, shapes)) == ["S(a)"]
    assert slice_data(data, shapes).warnings
    files(SOUND + way % ":p")
    for call, source in (validate, store), (slice_data, data), (slice_data, store):
        with pytest.raises(ShaclcError, match="--skip-unsupported"):
            call(source, shapes)


def test_a_slice_s_shapes_may_hold_a_query_that_cannot_be_read(files, tmp_path):
    data, shapes = files(f"{SOUND} :S sh:property [ sh:path :unused ; sh:node [ sh:sparql [ sh:select '`' ] ] ] .")
    part, module = tmp_path / "part.nt", tmp_path / "module.ttl"
    assert run(["slice", "-s", str(shapes), str(data), "-o", str(part), "--shapes-out", str(module)]) == 0
    assert failing(validate(part, module)) == ["S(a)"]


def test_a_node_without_values_reaches_an_ill_formed_count(files):
    with pytest.raises(ShaclcError, match=":a reaches it"):
        validate(*files(":T sh:targetNode :a ; sh:property [ sh:path :unused ; sh:minCount 'one' ] ."))


def test_focus_and_explicit_targets_decide_what_is_reached(files):
    data, shapes = files(f"{SOUND} :T sh:targetNode :b ; {JS} . :U {JS} .", f"{DATA} :c sh:shape :U .")
    program = compile_shapes(shapes)
    assert failing(program.validate(data, focus=[":a"])) == ["S(a)"]
    for node in ":b", ":c":
        with pytest.raises(ShaclcError, match=f"{node} reaches it") as raised:
            program.validate(data, focus=[node])
    assert str(pickle.loads(pickle.dumps(raised.value))) == str(raised.value)


def test_without_magic_any_node_reaches_a_defect_under_a_paradox(files):
    data, shapes = files(f"{SOUND} :Liar sh:not :Liar ; {JS} .")
    assert failing(validate(data, shapes)) == ["S(a)"]
    with pytest.raises(ShaclcError, match="reach it"):
        validate(data, shapes, magic=False)


@pytest.mark.parametrize("way", [WAYS[0], WAYS[1]])
def test_a_change_may_touch_what_only_the_defect_reads(way, files, tmp_path):
    added = write(tmp_path, "new.ttl", turtle(":b :code 1 ."))
    assert validate(*files(way % ":unused"), add=added).conforms
    with pytest.raises(ShaclcError, match=":b reaches it"):
        validate(*files(way % ":p"), add=added)


@pytest.mark.parametrize("language", ["souffle", "asp", "sql", "shacl", "sparql", "abstract"])
def test_an_emitted_program_has_no_data_to_excuse_a_defect(language, files):
    _, shapes = files(SOUND + WAYS[1] % ":unused")
    with pytest.raises(ShaclcError, match=r"any node may reach :T/:unused; --skip-unsupported"):
        compile_shapes(shapes).emit(language)
    program = compile_shapes(shapes, skip_unsupported=True)
    assert program.emit(language)
    assert ["skipped: sh:js" in warning for warning in program.warnings] == [True]


def test_proofs_and_conditions_skip_nothing(files):
    data, shapes = files(SOUND + WAYS[-1] % ":p")
    with pytest.raises(ShaclcError, match="cannot leave out"):
        validate(data, shapes, rules=True, skip_unsupported=True)
    with pytest.raises(ShaclcError, match="every constraint"):
        satisfiable(shapes, skip_unsupported=True)


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize(
    ("shape", "failures", "skipped"),
    [
        (f"{JS} ; sh:class :C", ["T(a)"], 1),
        ("sh:pattern '(' ; sh:sparql [ sh:select 'SELECT' ] ; sh:class :C", ["T(a)"], 2),
        ("sh:datatype :x, :y, :z", [], 1),
        ("sh:targetClass 'C' ; sh:target [] ; sh:class :C", ["T(a)"], 2),
        (f"sh:not [ sh:node [ {JS} ] ]", [], 1),
        (f"sh:xone ( [ {JS} ] [ sh:nodeKind sh:IRI ] )", [], 1),
        (f"sh:property [ sh:path :p ; sh:qualifiedValueShape [ {JS} ] ; sh:qualifiedMaxCount 0 ]", [], 1),
        (f"sh:property [ sh:path :p ; sh:qualifiedValueShape [ {JS} ] ; sh:qualifiedMinCount 2 ]", ["T(a)"], 1),
        (f"sh:targetWhere [ {JS} ] ; sh:hasValue :a", [], 1),
        ("sh:property [ sh:path :r ; sh:values [ :unknown ( 1 ) ] ; sh:minCount 1 ]", [], 1),
        ("sh:sparql [ sh:select 'SELECT $this { FILTER <urn:unknown>($this) }' ] ; sh:class :C", ["T(a)"], 1),
        ("sh:target [ sh:select 'SELECT ?this { BIND (<urn:unknown>() AS ?this) }' ] ; sh:class :C", ["T(a)"], 1),
        ("sh:sparql [ sh:select 'SELECT $this { FILTER xsd:boolean(1) }' ]", ["T(a)"], 0),
        ("sh:js [ sh:deactivated true ]", [], 0),
    ],
)
def test_skipping_keeps_the_other_constraints_and_invents_no_result(shape, failures, skipped, engine, files):
    report = validate(*files(f":T sh:targetNode :a ; {shape} ."), skip_unsupported=True, engine=engine)
    assert (failing(report), len(report.skipped)) == (failures, skipped)
    assert report.to_dict()["skipped"] == report.skipped


@pytest.mark.parametrize("seed", range(40))
def test_what_fails_or_runs_without_a_defect_does_so_whatever_it_means(seed, files):
    rng = random.Random(seed)

    def constraint(depth):
        if not depth:
            return rng.choice(["DEFECT", "sh:class :C", "sh:nodeKind sh:IRI"])
        one, other = (f"[ {constraint(rng.randrange(depth))} ]" for _ in range(2))
        path = rng.choice([":p", ":q", ":unused"])
        count = rng.choice(["sh:qualifiedMinCount", "sh:qualifiedMaxCount"])
        return rng.choice(
            [
                f"sh:not {one}",
                f"sh:{rng.choice(['or', 'and', 'xone'])} ( {one} {other} )",
                f"sh:property [ sh:path {path} ; {constraint(depth - 1)} ]",
                f"sh:property [ sh:path {path} ; sh:qualifiedValueShape {one} ; {count} 1 ]",
            ]
        )

    shapes = " ".join(f":T{number} sh:targetNode :a, :b ; {constraint(3)} ." for number in range(2))

    def failures(meaning, **options):
        return set(failing(validate(*files(shapes.replace("DEFECT", meaning), f"{DATA} :b a :C ."), **options)))

    possible = [failures(f"sh:in ( {nodes} )") for nodes in ("", ":a", ":b", ":c", ":a :b :c")]
    assert failures(JS, skip_unsupported=True) <= set.intersection(*possible)
    try:
        unreached = failures(JS)
    except ShaclcError as error:
        assert "--skip-unsupported" in str(error)
    else:
        assert all(unreached == each for each in possible)


@pytest.mark.parametrize("style", FORMATS)
def test_every_format_says_that_something_was_skipped(style, files, capsys):
    data, shapes = files(f":T sh:targetNode :a ; {JS} .")
    assert run(["validate", "-s", str(shapes), str(data), "--skip-unsupported", "-f", style]) == 0
    report, warnings = capsys.readouterr()
    assert "sh:js of :T" in report or style == "text"
    assert "s.ttl:2: skipped: sh:js of :T" in warnings
    if style == "text":
        assert report.startswith("Partly checked: 1 target; 1 constraint skipped\n")
    if style == "json":
        assert [(each["shape"][-2:], each["line"]) for each in json.loads(report)["skipped"]] == [("T>", 2)]


def test_strict_refuses_an_ill_formed_constraint_even_if_it_is_to_be_skipped(files):
    with pytest.raises(ShaclcError, match="sh:pattern is ill-formed"):
        validate(*files(SOUND + WAYS[2] % ":unused"), strict=True, skip_unsupported=True)


@needs_shared
@pytest.mark.parametrize("engine", ["memory", "duckdb"])
def test_samm_runs_as_published_without_its_javascript(engine):
    folder = SHARED / "real" / "samm"
    data = [folder / name for name in ("data.nt", "definitions.ttl", "units.ttl")]
    report = validate(data, folder / "shapes.ttl", skip_unsupported=True, engine=engine)
    assert (len(report.results), len(report.skipped)) == (155, 4)


@pytest.mark.parametrize("engine", ["memory", "duckdb"])
@pytest.mark.parametrize("rule", ["a sh:JSRule", "a sh:SPARQLRule ; sh:construct 'CONSTRUCT'"])
def test_a_rule_that_cannot_be_run_stops_a_run_only_if_it_has_a_focus_node(rule, engine, files, tmp_path):
    shapes = f"{SOUND} :S sh:rule [ {RULE} ] . :T sh:rule [ {rule} ] ; "
    data, unreached = files(f"{shapes} sh:targetClass :D .")
    load(data, store := tmp_path / "graph.store")
    for source in data, store:
        assert validate(source, unreached, rules=True, engine=engine).conforms
    with pytest.raises(ShaclcError, match=r"s\.ttl:2: sh:"):
        validate(data, unreached, rules=True, engine=engine, strict=True)
    changes = {}, {"add": write(tmp_path, "new.ttl", turtle(":x :y :z ."))}
    for target in "sh:targetClass :C", "sh:targetObjectsOf :q":  # one is inferred, and no shape leads to the other
        _, reached = files(f"{shapes} {target} .")
        for source, change in product((data, store), changes):
            with pytest.raises(ShaclcError, match=r"a rule of :T cannot be run at \S+[ac]: "):
                validate(source, reached, rules=True, engine=engine, **change)
