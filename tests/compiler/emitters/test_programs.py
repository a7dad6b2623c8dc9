"""Emitted programs, run without the runtime."""

import os
import subprocess
import sys

import pytest

from magicshapes import compile_shapes, load, validate
from magicshapes.cli import run
from magicshapes.compiler.lowering.whole import WRONG_FACTS
from tests.conformance.test_w3c import case_id, load_case, suite
from tests.standalone import OUTPUTS, RUNNERS, SUFFIXES, run_emitted
from tests.support import ENGINES, EX, EXAMPLES, ROOT, SHARED, THOROUGH, needs_shared, needs_souffle, turtle, write

from .support import failing_targets

languages = pytest.mark.parametrize("language", ["asp", "sql", pytest.param("souffle", marks=needs_souffle)])

AWKWARD = [
    '"; DROP TABLE valid; --',
    "it's",
    "back\\slash\\",
    "a\tb\nc\r",
    "*/ %* // ??/",
    "\0é😀\u2028",
    "$$ {0} #include",
    "",
]


def quoted(text):
    return '"' + "".join(f"\\U{ord(character):08X}" for character in text) + '"'


@pytest.fixture
def awkward(tmp_path):
    """Each text is allowed by one shape and refused by another, under predicates whose local names collide."""
    listed = " ".join(map(quoted, AWKWARD))
    shapes = f"""
        <http://x/it's--/*a> sh:targetObjectsOf <http://x/select> ; sh:in ({listed}) .
        :count sh:targetObjectsOf <http://y/Select> ; sh:not [ sh:in ({listed}) ] ; sh:pattern {quoted("'|.|^$")} .
        :node sh:targetNode {", ".join(map(quoted, AWKWARD))} ; sh:hasValue {quoted(AWKWARD[2])} ."""
    data = "".join(f":a <http://x/select> {quoted(text)} ; <http://y/Select> {quoted(text)} ." for text in AWKWARD)
    return write(tmp_path, "shapes.ttl", turtle(shapes)), write(tmp_path, "data.ttl", turtle(data))


@languages
def test_users_text_stays_text(language, awkward, tmp_path):
    valid, invalid = run_emitted(language, tmp_path, *awkward)
    assert (len(valid), len(invalid)) == (len(AWKWARD) + 1, 2 * len(AWKWARD) - 1)
    assert invalid == failing_targets(*awkward[::-1])


@pytest.mark.parametrize("engine", ENGINES)
def test_users_text_stays_text_in_each_engine(engine, awkward):
    report = validate(*awkward[::-1], engine=engine)
    assert (report.targets["valid"], report.targets["invalid"]) == (len(AWKWARD) + 1, 2 * len(AWKWARD) - 1)


@languages
@pytest.mark.parametrize("count", [2**31 - 1, 2**31, 2**32 + 1, 10**17])
def test_huge_counts_do_not_wrap_round(language, count, tmp_path):
    shapes = f""":Few sh:targetNode :a ; sh:property [ sh:path :p ; sh:maxCount {count} ] .
        :Many sh:targetNode :a ; sh:property [ sh:path :p ; sh:minCount {count} ] ."""
    files = write(tmp_path, "s.ttl", turtle(shapes)), write(tmp_path, "d.ttl", turtle(":a :p 1, 2, 3 ."))
    assert [[shape[-5:] for shape, _ in listed] for listed in run_emitted(language, tmp_path, *files)] == [
        ["/Few>"],
        ["Many>"],
    ]


@needs_shared
@languages
@pytest.mark.parametrize("file", suite("core")[:: 1 if THOROUGH else 7], ids=case_id)
def test_w3c_failing_targets(language, file, tmp_path):
    _, data, shapes, _ = load_case(file)
    program = compile_shapes(shapes)
    valid, invalid = run_emitted(language, tmp_path, shapes, data)
    report = program.validate(data)
    assert (len(valid), len(invalid)) == (report.targets["valid"], report.targets["invalid"])
    assert all(report.assignment[target] is False for target in invalid)


@pytest.mark.parametrize(
    ("shape", "stamp"),
    [
        ("MIN 2 p* (SOME q a)", "1281fad2e869"),
        ("EQUALS(p+, q)", "1281fad2e869"),
        ("SOME q a OR (SOME q b AND MIN 2 p S)", "10313dd5f8d4"),
        ("SOME q a AND MAX 1 p (NOT S)", "d93102cedae0"),
    ],
)
def test_facts_have_the_stamps_that_released_programs_ask_for(shape, stamp, tmp_path):
    shapes, data = write(tmp_path, "s.shapes", f"S :- {shape}; S(a)?"), write(tmp_path, "d.ttl", turtle(":a :p :b ."))
    assert run(["facts", "-s", str(shapes), str(data), "-o", str(tmp_path / "facts")]) == 0
    assert (tmp_path / "facts" / f"facts_for_{stamp}.facts").exists()


def test_a_function_that_the_releases_lacked_leaves_their_stamps_alone(tmp_path):
    query = "SELECT $this { FILTER (<http://topbraid.org/tosh#hasShape>($this, <http://example.org/Big>)) }"
    shapes = f':Big sh:minInclusive 10 . :S sh:targetNode 1 ; sh:sparql [ sh:select "{query}" ] .'
    compile_shapes(file := write(tmp_path, "s.ttl", turtle(shapes))).write_facts(file, tmp_path / "facts")
    assert {"facts_for_8c377f95f094", "facts_for_f694144bd749"} < {path.stem for path in (tmp_path / "facts").iterdir()}


def assert_fails_loudly(language, program, facts):
    valid, invalid, undecided = RUNNERS[language](program, facts, OUTPUTS[:3])
    assert not valid and invalid == {("error", WRONG_FACTS)} and invalid < undecided


@languages
def test_inferred_facts_for_other_options_are_an_error(language, tmp_path):
    shapes, data = (str(EXAMPLES / "violations" / name) for name in ("shapes.ttl", "data.ttl"))
    program, facts = tmp_path / f"prog.{SUFFIXES[language]}", tmp_path / "facts"
    assert run_emitted(language, tmp_path, shapes, data)[1]
    kind = "asp" if language == "asp" else "souffle"
    assert run(["facts", "-s", shapes, data, "-o", str(facts), "--emit", kind, "--focus", "ex:ed", "-i", "rdfs"]) == 0
    assert_fails_loudly(language, program, facts)


@languages
def test_facts_that_a_store_gave_for_other_targets_are_an_error(language, tmp_path):
    """The two programs have the same inputs, but only the triples that the targets need are read from a store."""
    load(write(tmp_path, "data.ttl", turtle(":a :p 1 . :b :p 1, 2 .")), tmp_path / "store")
    for_a, for_b = (compile_shapes(write(tmp_path, "s.shapes", f"S :- MAX 1 p ADom; S({node})?")) for node in "ab")
    for_a.write_facts(tmp_path / "store", tmp_path / "facts", "asp" if language == "asp" else "souffle")
    assert_fails_loudly(language, write(tmp_path, "program", for_b.emit(language)), tmp_path / "facts")


@languages
@pytest.mark.parametrize("length", [999_990, 5_000_000])
def test_long_literals_are_read(language, length, tmp_path):
    shapes = ":S sh:targetSubjectsOf :p ; sh:property [ sh:path :p ; sh:maxLength 9 ] ."
    data = f':a :p "{"x" * length}" . :b :p "short" .'
    files = write(tmp_path, "s.ttl", turtle(shapes)), write(tmp_path, "d.ttl", turtle(data))
    assert run_emitted(language, tmp_path, *files) == ({(f"<{EX}S>", f"<{EX}b>")}, {(f"<{EX}S>", f"<{EX}a>")})


def test_an_earlier_program_that_cannot_share_the_facts_gets_a_warning(tmp_path):
    """The first release numbered the SPARQL targets of shapes that have only rules, and later ones do not."""
    select = "sh:target [ sh:select 'SELECT ?this {{ ?this <http://example.org/{}> ?o }}' ]".format
    shapes = f""":R {select("p")} ; sh:rule [ a sh:TripleRule ; sh:subject sh:this ; sh:predicate :r ; sh:object 1 ] .
        :S {select("q")} ; sh:nodeKind sh:BlankNode ."""
    program = compile_shapes(write(tmp_path, "s.ttl", turtle(shapes)))
    warnings = program.write_facts(write(tmp_path, "d.ttl", turtle(":a :p 1 . :b :q 1 .")), tmp_path / "facts")
    assert "release 25abb5a" in warnings[-1]
    script = write(tmp_path, "program.sql", program.emit("sql"))
    assert RUNNERS["sql"](script, tmp_path / "facts") == (set(), {(f"<{EX}S>", f"<{EX}b>")})


FILTERED = ":S sh:targetNode :a ; sh:expression [ sh:exists [ sh:filterShape :F ] ] ."
LISTED = "sh:sparql [ sh:select 'SELECT $this { GRAPH $shapesGraph { $this <http://example.org/is> 2 } }' ]"


@pytest.mark.parametrize(
    ("shapes", "options"),
    [
        (f"{FILTERED} :F sh:hasValue NODE .", {}),
        (f"{FILTERED} :F sh:node :G . :G sh:expression [ sh:exists [ sh:filterShape [ sh:hasValue NODE ] ] ] .", {}),
        (f":S sh:targetNode :a ; {LISTED} . NODE :is 2 .", {}),
        (f"{FILTERED} :F {LISTED} . NODE :is 2 .", {}),
        (f"{FILTERED} :F sh:path :p ; sh:node :F .", {"semantics": "supported"}),
    ],
    ids=["filter shape", "nested filter shape", "shapes graph", "shapes graph in a filter shape", "semantics"],
)
def test_facts_for_other_filter_shapes_or_another_shapes_graph_give_no_verdict(shapes, options, tmp_path):
    data, program = write(tmp_path, "data.ttl", turtle(":a :p :a .")), tmp_path / "program.lp"

    def compiled(node, **options):
        return compile_shapes(write(tmp_path, "shapes.ttl", turtle(shapes.replace("NODE", node))), **options)

    compiled(":a").write_facts(data, tmp_path / "facts", "asp", inference="rdfs")
    program.write_text(compiled(":a").emit("asp"))
    assert sum(map(len, RUNNERS["asp"](program, tmp_path / "facts"))) == 1
    program.write_text(compiled(":b", **options).emit("asp"))
    assert_fails_loudly("asp", program, tmp_path / "facts")


@pytest.mark.parametrize("language", ["souffle", "asp", "sql", "abstract"])
def test_the_text_is_the_same_in_every_process(language):
    shapes = SHARED / "real" / "dcat-ap" / "shapes.ttl" if SHARED.is_dir() else ROOT / "benchmarks/shapes/core.ttl"
    command = [sys.executable, "-m", "magicshapes", "compile", shapes, "--emit", language]
    environment = os.environ | {"PYTHONHASHSEED": "7"}
    text = subprocess.run(command, env=environment, cwd=ROOT, capture_output=True, check=True).stdout.decode()
    assert text == compile_shapes(shapes).emit(language)
