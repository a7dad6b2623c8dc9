"""`shaclc satisfiable` and `shaclc contains`, on SHACL files."""

import json
import sys

import pytest
import rdflib

from magicshapes import cli, validate
from tests.support import SHARED, THOROUGH, needs_shared, turtle, write

from .support import needs_z3

pytestmark = needs_z3

PERSON = ":Person sh:targetClass :Human; sh:property [sh:path :name; sh:minCount 1; sh:datatype xsd:string]."
DCAT = SHARED / "real" / "dcat-ap" / "shapes.ttl"


@pytest.fixture
def ask(tmp_path, capsys):
    """Runs a command, with each argument that is Turtle in a file of its own. Gives the JSON."""

    def run(*arguments):
        texts = {
            text: write(tmp_path, f"{n}.ttl", turtle(text)) for n, text in enumerate(arguments) if " " in str(text)
        }
        status = cli.run([*(str(texts.get(argument, argument)) for argument in arguments), "-f", "json"])
        found = json.loads(capsys.readouterr().out)
        assert status == {"yes": 0, "no": 1, "unknown": 3}[found["answer"]]
        return found

    return run


def test_a_counterexample_is_written(ask, tmp_path):
    found = ask("contains", PERSON, PERSON.replace("minCount 1", "minCount 2"), "--witness", tmp_path / "w.ttl")
    assert (found["answer"], len(found["witness"])) == ("no", 2)
    assert validate(tmp_path / "w.ttl", tmp_path / "1.ttl").conforms
    assert not validate(tmp_path / "w.ttl", tmp_path / "2.ttl").conforms


def test_a_proof_writes_no_witness(ask, tmp_path):
    found = ask("contains", PERSON, PERSON.replace("minCount 1", "minCount 0"), "--witness", tmp_path / "w.ttl")
    assert (found["answer"], found["witness"]) == ("yes", None)
    assert not (tmp_path / "w.ttl").exists()


def test_the_empty_graph_satisfies_what_no_node_can(ask):
    impossible = PERSON.replace("sh:minCount 1", "sh:minCount 2; sh:maxCount 1")
    assert ask("satisfiable", impossible)["witness"] == []
    assert ask("satisfiable", impossible, "--shape", ":Person")["answer"] == "no"
    assert ask("satisfiable", impossible, "--shape", ":Person/:name")["answer"] == "no"


def test_a_shape_is_not_blamed_for_the_targets_of_another(ask):
    shapes = f"{PERSON} :Never sh:targetNode :a; sh:in ()."
    assert ask("satisfiable", shapes)["answer"] == "no"
    assert ask("satisfiable", shapes, "--shape", ":Person")["answer"] == "yes"


def test_the_focus_may_be_a_blank_node(ask):
    found = ask("satisfiable", ":S sh:nodeKind sh:BlankNode; sh:class :C.", "--shape", ":S")
    assert found["focus"] == found["witness"][0][0] == "_:b1"


def test_a_shape_without_constraints_has_a_focus(ask):
    assert ask("satisfiable", ":S a sh:NodeShape.", "--shape", ":S")["focus"] == "<http://example.org/witness/n1>"


def test_two_shapes_of_one_file(ask):
    shapes = f"{PERSON} :Student sh:node :Person; sh:class :Enrolled."
    assert ask("contains", "-s", shapes, ":Student", ":Person")["answer"] == "yes"
    assert ask("contains", "-s", shapes, ":Person", ":Student")["answer"] == "no"


def test_the_papers_students(ask):
    """Pareti, Konstantinidis and Mogavero, Figure 1: a student shares a faculty with a supervisor."""
    shapes = """:Student sh:targetClass :Pupil; sh:not :Apart.
        :Apart sh:path (:supervisor :faculty); sh:disjoint :faculty."""
    supervised = ":Supervised sh:targetClass :Pupil; sh:property [sh:path :supervisor; sh:minCount 1]."
    assert ask("contains", shapes, supervised)["answer"] == "yes"
    assert ask("contains", supervised, shapes)["answer"] == "no"


def test_the_papers_vegetarian_dish(ask):
    """Their document M1, which only a circular assignment satisfies."""
    shapes = """:Dish sh:targetNode :special; sh:path :ingredient; sh:minCount 1;
            sh:qualifiedMaxCount 0; sh:qualifiedValueShape [sh:not :Ingredient].
        :Ingredient sh:path [sh:inversePath :ingredient]; sh:node :Dish."""
    assert ask("satisfiable", shapes, "--semantics", "supported")["answer"] == "yes"
    assert ask("satisfiable", shapes, "--semantics", "supported", "--mode", "cautious")["answer"] == "no"


def test_the_papers_inconsistent_shape(ask):
    shapes = ":Fine sh:targetNode :a; sh:nodeKind sh:IRI. :Inconsistent sh:not :Inconsistent."
    assert ask("satisfiable", shapes, "--no-magic")["answer"] == "no"
    assert ask("satisfiable", shapes, "--no-magic", "--partial")["answer"] == "yes"


def test_the_papers_infinite_chain_has_no_witness(ask):
    """Their Theorem 11."""
    shapes = """:First sh:targetNode :zero; sh:class :C; sh:property [sh:path [sh:inversePath :r]; sh:maxCount 0].
        :Link sh:targetClass :C; sh:property [sh:path :r; sh:class :C; sh:minCount 1; sh:maxCount 1],
            [sh:path [sh:inversePath :r]; sh:maxCount 1]."""
    found = ask("satisfiable", shapes, "--timeout", "1")
    assert found["answer"] == "unknown"
    assert isinstance(found["bound"], int)


def test_sparql_is_opaque(ask):
    never = ':S sh:targetNode :a; sh:sparql [sh:select "SELECT $this WHERE {}"].'
    assert ask("satisfiable", never, "--timeout", "1")["answer"] == "unknown"
    assert ask("contains", f"{never} {PERSON}", never)["answer"] == "yes"


@pytest.mark.parametrize(
    "shape",
    [
        'sh:targetNode :a; sh:sparql [sh:select "SELECT $this { FILTER (<urn:f>()) }"]',
        'sh:in (); sh:target [sh:select "SELECT ?this { BIND (1 AS ?this) FILTER (<urn:f>()) }"]',
    ],
)
def test_equal_queries_differ_by_the_functions_that_they_call(ask, shape):
    never, always = (f':S {shape}. <urn:f> a sh:SPARQLFunction; sh:ask "ASK {{ FILTER ({n}) }}".' for n in (0, 1))
    assert ask("contains", never, never)["answer"] == "yes"
    assert ask("contains", never, always, "--timeout", "1")["answer"] != "yes"


def test_an_unknown_shape_is_an_error(tmp_path, capsys):
    assert cli.run(["satisfiable", str(write(tmp_path, "s.ttl", turtle(PERSON))), "--shape", ":Persn"]) == 2
    assert "there is no shape :Persn" in capsys.readouterr().err


def test_without_z3_the_error_names_the_extra(tmp_path, capsys, monkeypatch):
    monkeypatch.setitem(sys.modules, "z3", None)
    assert cli.run(["satisfiable", str(write(tmp_path, "s.ttl", turtle(PERSON)))]) == 2
    assert "pip install 'magicshapes[analysis]'" in capsys.readouterr().err


@needs_shared
def test_each_node_shape_of_dcat_ap_has_a_witness(ask, tmp_path):
    shapes = rdflib.Graph().parse(DCAT).subjects(rdflib.RDF.type, rdflib.SH.NodeShape)
    names = sorted(shape.n3() for shape in shapes if isinstance(shape, rdflib.URIRef))
    for name in names if THOROUGH else names[:1]:
        assert ask("satisfiable", DCAT, "--shape", name, "--witness", tmp_path / "w.nt")["answer"] == "yes"
        assert validate(tmp_path / "w.nt", DCAT).conforms, name


@needs_shared
def test_raising_a_count_in_dcat_ap(ask, tmp_path):
    raised = write(tmp_path, "raised.ttl", DCAT.read_text().replace("sh:minCount 1", "sh:minCount 2", 1))
    assert ask("contains", DCAT, raised)["answer"] == "no"
    assert ask("contains", raised, DCAT)["answer"] == "yes"
