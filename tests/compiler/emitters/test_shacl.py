"""`compile --emit shacl`: the output is well-formed, and gives the same verdicts here and in pySHACL."""

import os
import subprocess
import sys
from collections import Counter
from functools import cache

import pytest
from rdflib import BNode
from rdflib.namespace import SH

from magicshapes import ShaclcError, cli, compile_shapes, validate
from tests.conformance.test_w3c import case_id, load_case, read
from tests.support import SETTINGS, SHARED, THOROUGH, failing, keywords, needs_shared, turtle, write

from .support import (
    DATA,
    EXPRESSIONS,
    PROBLEMS,
    SELECTS,
    comparable,
    expression_files,
    failing_targets,
    w3c_sample,
)

BEYOND_PYSHACL = {
    "complex/shacl-shacl",  # with guards, these recursive shapes nest deeper than its limit
    "property/uniqueLang-002",  # on the original shapes it takes "1"^^xsd:boolean for true, and so fails the test
}


def emitted(folder, shapes, **options):
    return write(folder, "emitted.ttl", compile_shapes(shapes, **options).emit("shacl"))


@cache
def shacl_for_shacl():
    return compile_shapes(SHARED / "w3c/core/complex/shacl-shacl-data-shapes.ttl")


def peer_results(data, shapes):
    pyshacl = pytest.importorskip("pyshacl")
    _, report, _ = pyshacl.validate(read(data), shacl_graph=read(shapes))
    fields = (SH.focusNode, SH.sourceShape, SH.value, SH.resultSeverity)
    rows = ([report.value(result, field) for field in fields] for result in report.objects(None, SH.result))
    return Counter(tuple("_" if isinstance(term, BNode) else term for term in row) for row in rows)


def summary(report):
    rows = ((r.target_shape, r.focus, r.source_shape, r.component, r.severity, r.value) for r in report.results)
    return Counter(tuple("_" if str(term).startswith("_:") else term for term in row) for row in rows)


@needs_shared
@pytest.mark.parametrize("file", w3c_sample("core", 12), ids=case_id)
def test_core_suite(file, tmp_path):
    _, data, shapes, _ = load_case(file)
    output = emitted(tmp_path, shapes)
    assert shacl_for_shacl().validate(output).results == []
    assert summary(validate(data, output)) == summary(validate(data, shapes))
    if case_id(file) not in BEYOND_PYSHACL:
        assert peer_results(data, output) == peer_results(data, shapes)


@needs_shared
@pytest.mark.parametrize("file", w3c_sample("sparql", 4), ids=case_id)
def test_sparql_suite(file, tmp_path):
    _, data, shapes, _ = load_case(file)
    try:
        expected = failing_targets(data, shapes)
    except ShaclcError:
        pytest.skip("the shapes are ill-formed on purpose")
    if "$shapesGraph" in file.read_text("utf-8"):
        with pytest.raises(ShaclcError, match=r"\$shapesGraph"):
            emitted(tmp_path, shapes)
    else:
        assert comparable(failing_targets(data, emitted(tmp_path, shapes))) == comparable(expected)


@pytest.mark.parametrize("number", range(0, len(PROBLEMS), 1 if THOROUGH else 11), ids=lambda n: PROBLEMS[n]["name"])
def test_recursion_cases(number, tmp_path):
    problem = PROBLEMS[number]
    shapes, data = write(tmp_path, "case.shapes", problem["shapes"]), write(tmp_path, "case.nt", problem["data"])
    for setting in SETTINGS if THOROUGH else [SETTINGS[number % len(SETTINGS)]]:
        output = emitted(tmp_path, shapes, **keywords(setting))
        expected = problem["magic"].get(setting) or {"status": validate(data, shapes, **keywords(setting)).status}
        # Read without magic, the file stands for what a validator of whole graphs would make of it.
        for magic in (True, False):
            report = validate(data, output, magic=magic, **keywords(setting))
            assert report.status == expected["status"], (setting, magic)
            assert failing(report) in [sorted(option) for option in expected.get("failing", [failing(report)])]


@pytest.mark.parametrize("expression", EXPRESSIONS)
def test_every_form(expression, tmp_path):
    data, shapes = expression_files(tmp_path, expression)
    expected = failing_targets(data, shapes)
    assert 0 < len(expected) < 4
    assert failing_targets(data, emitted(tmp_path, shapes)) == expected


@needs_shared
def test_every_form_is_well_formed(tmp_path):
    rules = [f"S{n} :- {body}; T :- SOME p S{n} AND NOT S{n};" for n, body in enumerate(EXPRESSIONS)]
    shapes = write(tmp_path, "all.shapes", "\n".join([*rules, "T(CLASS C)?"]))
    assert shacl_for_shacl().validate(emitted(tmp_path, shapes)).results == []


@pytest.mark.parametrize("target", ["CLASS C", "CLASS C AND IN(b, c)", "SUBJECTS p", "OBJECTS q", *SELECTS])
def test_each_kind_of_target_seeds_its_magic_shape(target, tmp_path):
    shapes = write(tmp_path, "s.shapes", f"S :- SOME p T; T :- CLASS D; S({target})?")
    data = write(tmp_path, "data.ttl", DATA)
    assert failing_targets(data, emitted(tmp_path, shapes)) == failing_targets(data, shapes) != set()


def test_a_module_without_recursion_gets_none(tmp_path):
    shapes = write(tmp_path, "s.shapes", "S :- SOME p* T AND ALL q T; T :- CLASS D; Far :- NOT SOME p Far; S(a)?")
    output = emitted(tmp_path, shapes)
    assert "Far" not in output.read_text()
    everything = compile_shapes(output, magic=False)
    assert "SELECT" in everything.emit("sparql")  # which refuses any cycle


def test_magic_shapes_need_no_cycle_of_their_own(tmp_path):
    shapes = write(tmp_path, "s.shapes", "S :- SOME p T; T :- SOME q S OR SOME p T; S(a)?")
    assert "SELECT" in compile_shapes(emitted(tmp_path, shapes), targets="magic:S(a)").emit("sparql")


def test_a_tangle_too_large_to_solve_keeps_its_cycle(tmp_path):
    rules = [f"S{n} :- " + " AND ".join(f"ALL {'pq'[n * m % 2]} S{m}" for m in range(6)) + ";" for n in range(6)]
    shapes = write(tmp_path, "s.shapes", " ".join([*rules, "S5 :- NOT ADom; T :- S0 AND NOT c; T(CLASS C)? T(c)?"]))
    output = emitted(tmp_path, shapes)
    with pytest.raises(ShaclcError, match="recursive"):
        compile_shapes(output, targets="magic:S0(a)").emit("sparql")
    assert failing(validate(write(tmp_path, "d.ttl", DATA), output, semantics="supported")) == ["T(c)"]


def test_a_paradox_among_property_shapes_is_confined(tmp_path):
    shapes = write(tmp_path, "s.ttl", turtle(":P sh:path :p ; sh:not :P ; sh:targetNode :a ."))
    data = write(tmp_path, "d.ttl", turtle(":a :p :b . :liar :p :liar ."))
    assert validate(data, shapes, magic=False).status == "inconsistent"
    assert failing(validate(data, emitted(tmp_path, shapes), magic=False)) == ["P(a)"]


def test_severities_and_messages_stay(tmp_path):
    message = r'"a \"\"\" ] . # \\u0022\n"@en'
    reporting = f"sh:severity sh:Info ; sh:message {message}"
    text = f":S sh:targetNode :c ; sh:property [ sh:path :p ; sh:minCount 1 ; {reporting} ] ."
    shapes, data = write(tmp_path, "s.ttl", turtle(text)), write(tmp_path, "d.ttl", DATA)
    (before,), (after,) = (validate(data, file).results for file in (shapes, emitted(tmp_path, shapes)))
    assert (after.severity, after.message) == (before.severity, before.message)
    assert "Info" in after.severity


def test_its_own_output_can_be_compiled_again(tmp_path):
    data, shapes = expression_files(tmp_path, "SOME p S OR c")
    once = write(tmp_path, "once.ttl", compile_shapes(shapes).emit("shacl"))
    assert failing(validate(data, emitted(tmp_path, once))) == ["S(nowhere)"]


def test_long_chains_of_blank_shapes(tmp_path):
    links = " ".join(f"_:s{n} sh:node _:s{n + 1} ." for n in range(400))
    shapes = write(tmp_path, "s.ttl", turtle(f":S sh:targetNode :a, :b ; sh:node _:s0 . {links} _:s400 sh:class :D ."))
    assert failing(validate(write(tmp_path, "d.ttl", DATA), emitted(tmp_path, shapes))) == ["S(a)"]


@pytest.mark.parametrize(
    ("name", "text", "cause"),
    [
        ("s.ttl", turtle(":S sh:targetNode [] ; sh:class :C ."), "blank node"),
        ("s.shapes", f"S :- {SELECTS[0]}; S(a)?", "SPARQL target"),
        ("s.shapes", f"S :- NOT SOME p S; S({SELECTS[0]})?", "odd number of negations"),
    ],
)
def test_refusals(name, text, cause, tmp_path):
    with pytest.raises(ShaclcError, match=f"SHACL cannot hold .*{cause}"):
        emitted(tmp_path, write(tmp_path, name, text))


def test_the_suffix_picks_the_language_and_the_text_is_the_same_on_every_run(tmp_path):
    shapes = write(tmp_path, "s.shapes", "S :- NOT SOME p T OR U; T :- ALL q S AND U; U :- MIN 2 p* U; S(CLASS C)?")
    assert cli.run(["compile", str(shapes), "-o", str(tmp_path / "out.ttl")]) == 0
    command = [sys.executable, "-m", "magicshapes", "compile", shapes, "--emit", "shacl"]
    again = subprocess.run(command, env={**os.environ, "PYTHONHASHSEED": "7"}, capture_output=True, check=True)
    assert again.stdout == (tmp_path / "out.ttl").read_bytes()
