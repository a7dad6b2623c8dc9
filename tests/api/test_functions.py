"""Each command's function gives what the command prints, and each kind of source gives the same."""

import io
import json
from concurrent.futures import ThreadPoolExecutor

import pyoxigraph
import pytest
import rdflib
from rdflib.compare import isomorphic

import magicshapes
from magicshapes import (
    Endpoint,
    ShaclcError,
    Text,
    compile_shapes,
    contains,
    infer_shapes,
    inspect_shapes,
    load,
    satisfiable,
    slice_data,
    validate,
)
from magicshapes.cli import shaclc as group
from tests.runtime.reports.support import shaclc
from tests.runtime.sources.servers import Mock
from tests.support import EX, EXAMPLES, failing, turtle, write

DATA, SHAPES = EXAMPLES / "violations" / "data.ttl", EXAMPLES / "violations" / "shapes.ttl"
FAILING = ["PersonShape(ann)", "PersonShape(di)"]

FUNCTIONS = {
    "compile": "compile_shapes",
    "explain": "Report.explain",
    "facts": "Program.write_facts",
    "report": "Program.read_output",
    "slice": "slice_data",
    "inspect": "inspect_shapes",
    "infer": "infer_shapes",
    "diff": "diff_shapes",
}


@pytest.mark.parametrize("command", sorted(set(group.list_commands(None)) - {"completion"}))
def test_every_command_has_a_function(command):
    found = magicshapes
    for name in FUNCTIONS.get(command, command).split("."):
        found = getattr(found, name)
    assert callable(found)


def test_every_kind_of_source(tmp_path):
    text, store = DATA.read_text(), pyoxigraph.Store()
    store.load(text, pyoxigraph.RdfFormat.TURTLE)
    as_xml = rdflib.Graph().parse(DATA).serialize(format="xml")
    sources = [Text(text, format="turtle"), Text(text.encode()), Text(as_xml), store, pyoxigraph.Dataset(store)]
    with Mock(DATA) as server:
        for data in (*sources, Endpoint(server.url), load(DATA, tmp_path / "store"), iter([DATA])):
            assert failing(validate(data, Text(SHAPES.read_text()))) == FAILING


def test_text_in_the_other_syntaxes_of_shapes():
    abstract = Text("S :- SOME name ADom; S(cy)? S(bo)?", "abstract")
    compact = Text(f"PREFIX : <{EX}> shape :S -> :Person {{ :knows [1..*] . }}", "compact")
    assert failing(validate(DATA, abstract)) == ["S(cy)"]
    assert failing(validate(DATA, compact)) == ["S(di)", "S(ed)"]


def test_text_is_held_to_its_format_and_named_in_errors():
    with pytest.raises(ShaclcError, match=r"^upload:2.*not valid N-Triples"):
        validate(Text(DATA.read_text(), "ntriples", name="upload"), SHAPES)


def test_keywords_mean_what_options_do(tmp_path, capsys):
    ontology = write(tmp_path, "onto.ttl", turtle(":cy a :Guest . :Guest rdfs:subClassOf :Person ."))
    keywords = {"focus": ["ex:cy", rdflib.URIRef(f"{EX}di")], "only_shapes": "ex:PersonShape", "max_results": 1}
    report = validate(DATA, SHAPES, ontology=ontology, threads=1, memory_limit="1GB", graph=None, **keywords)
    options = "--focus ex:cy --focus ex:di --shape ex:PersonShape --max-results 1 --threads 1 --memory-limit 1GB"
    _, printed = shaclc(capsys, "validate", "-s", SHAPES, DATA, "-e", ontology, "-f", "json", *options.split())
    assert report.to_dict() == json.loads(printed)
    assert (report.targets["invalid"], len(report.results)) == (2, 1)


def test_a_program_takes_other_targets_for_one_call():
    program = compile_shapes(SHAPES)
    assert failing(program.validate(DATA, focus="ex:di")) == ["PersonShape(di)"]
    assert failing(program.validate(DATA, targets=["ex:PersonShape(ex:cy)"])) == ["PersonShape(cy)"]
    assert failing(program.validate(DATA)) == FAILING


def test_require_targets():
    assert not validate(DATA, SHAPES, require_targets=True)
    with pytest.raises(ShaclcError, match="no target matched"):
        validate(Text(turtle(":a :p 1 .")), SHAPES, require_targets=True)


@pytest.mark.parametrize(
    "keywords", [{"threads": 0}, {"memory_limit": "lots"}, {"max_results": -1}, {"engine": "abacus"}], ids=str
)
def test_a_bad_value_is_named(keywords):
    with pytest.raises(ShaclcError, match=str(*keywords.values())):
        validate(DATA, SHAPES, **keywords)


def test_an_unknown_keyword_is_a_type_error():
    with pytest.raises(TypeError, match="'focus_nodes'"):
        validate(DATA, SHAPES, focus_nodes=["ex:ann"])


@pytest.mark.parametrize("engine", ["auto", "duckdb"])
def test_threads_share_a_program(engine):
    program = compile_shapes(SHAPES)

    def run(number):
        name = f'"n{number}"' if number % 2 else number
        data = Text(turtle(f':a a :Person; :name "a"; :knows :b{number} . :b{number} :name {name} .'))
        return program.validate(data, engine=engine).render("csv", details=True).count(f"b{number}>")

    with ThreadPoolExecutor(8) as pool:
        assert list(pool.map(run, range(24))) == [1, 0] * 12


def test_a_report_is_written_to_a_stream():
    report = validate(DATA, SHAPES)
    report.write(stream := io.StringIO(), "json")
    assert json.loads(stream.getvalue()) == report.to_dict()


def test_compile_and_facts(tmp_path, capsys):
    program = compile_shapes(SHAPES)
    assert program.emit(stop_after="seeds") == shaclc(capsys, "compile", SHAPES, "--stop-after", "seeds")[1]
    program.write_facts(DATA, tmp_path / "ours", "asp")
    shaclc(capsys, "facts", "-s", SHAPES, DATA, "--emit", "asp", "-o", tmp_path / "theirs")
    assert f"<{EX}ann>" in (facts := (tmp_path / "ours" / "facts.lp").read_text())
    assert facts == (tmp_path / "theirs" / "facts.lp").read_text()


def test_load(tmp_path):
    summary = load(DATA, tmp_path / "store").to_dict()
    assert (summary["triples"], summary["predicates"][f"<{EX}knows>"]) == (10, 3)


def test_slice_data(capsys):
    part = slice_data(DATA, SHAPES, focus=["ex:di"])
    printed = shaclc(capsys, "slice", "-s", SHAPES, DATA, "--focus", "ex:di")[1]
    assert isomorphic(part.to_graph(), rdflib.Graph().parse(data=printed, format="nt"))
    assert set(part.to_graph().subjects()) == {rdflib.URIRef(f"{EX}di")}
    assert failing(validate(part.to_graph(), Text(part.shapes()))) == ["PersonShape(di)"]


def test_inspect_shapes():
    assert inspect_shapes(EXAMPLES / "paradox" / "shapes.ttl").to_dict()["engines"][-1] == "clingo"


def test_satisfiable_and_contains():
    pytest.importorskip("z3", reason="z3 is not installed")
    answer = satisfiable(SHAPES, shape="ex:PersonShape")
    assert (bool(answer), answer.to_dict()["answer"]) == (True, "yes")
    assert validate(answer.to_graph(), SHAPES, require_targets=True)
    old, new = EXAMPLES / "versions" / "old.ttl", EXAMPLES / "versions" / "new.ttl"
    assert contains(new, old)
    witness = contains(old, new).to_graph()
    assert (validate(witness, old).conforms, validate(witness, new).conforms) == (True, False)


def test_infer_shapes(capsys):
    query, shapes = EXAMPLES / "films" / "view.rq", EXAMPLES / "films" / "shapes.ttl"
    inferred = infer_shapes(Text(query.read_text()), shapes)
    assert inferred.render() == shaclc(capsys, "infer", "-s", shapes, query)[1]
    assert (None, rdflib.SH.targetClass, None) in inferred.to_graph()
