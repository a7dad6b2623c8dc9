"""A run that surveys the data first must report exactly what one that compiles every shape does."""

from random import Random

import pytest

from magicshapes import ShaclcError, Text, compile_shapes, validate
from magicshapes.runtime.engines.memory import survey
from magicshapes.runtime.jobs import surveying
from magicshapes.runtime.sources.data_sources import DataSources
from tests.support import EX, SETTINGS, SHARED, THOROUGH, keywords, needs_shared, turtle

NODES = [f":n{number}" for number in range(6)] + ["_:x"]
LITERALS = ["1", "7", '"7"^^xsd:byte', '"x"^^xsd:integer', '"ab"', '"a\\tb"', '"ab"@en', '"b"@en', "true"]
PREDICATES, CLASSES, NAMES = [":p", ":q", ":r", ":absent"], [":C", ":D", ":E", ":Empty"], [":S", ":T", ":U", ":V", ":W"]


@pytest.fixture(autouse=True)
def always_survey(monkeypatch):
    monkeypatch.setattr(surveying, "LEAST_RULES", 0)
    monkeypatch.setattr(surveying, "_LEAST_TARGETS_TO_NARROW", 3)
    monkeypatch.setattr(survey, "_MOST_LOOK_UPS", 10)


def random_shapes(random):
    pick, is_recursive = random.choice, random.random() < 0.3

    def path(depth=2):
        if not depth or random.random() < 0.7:
            return pick(PREDICATES)
        form = pick(["[sh:inversePath {}]"] * 3 + ["({} {})", "[sh:alternativePath ({} {})]", "[sh:zeroOrOnePath {}]"])
        form = pick([form, form, "[sh:zeroOrMorePath {}]", "[sh:oneOrMorePath {}]"])
        return form.format(path(depth - 1), path(depth - 1))

    def constraint(below, depth, has_path):
        def shape():
            return pick(below) if below and random.random() < 0.4 else f"[{constraint(below, depth - 1, False)}]"

        choices = [
            lambda: f"sh:class {pick(CLASSES)}",
            lambda: f"sh:datatype xsd:{pick(['string', 'integer', 'byte', 'boolean'])}",
            lambda: f"sh:nodeKind sh:{pick(['IRI', 'Literal', 'BlankNodeOrIRI', 'IRIOrLiteral'])}",
            lambda: pick(["sh:maxLength 2", "sh:maxLength 40", "sh:minInclusive 2", "sh:pattern 'b|n'"]),
            lambda: pick([f"sh:in ({' '.join(random.sample(NODES[:-1], 4))} 1)", f"sh:hasValue {pick(NODES[:-1])}"]),
            lambda: pick(["sh:class (:D :E)", "sh:singleLine true", "sh:rootClass :n0", "sh:minListLength 0"]),
            lambda: f"sh:{pick(['equals', 'disjoint'])} {pick(PREDICATES)}",
            lambda: f"sh:closed true; sh:ignoredProperties (rdf:type {' '.join(random.sample(PREDICATES, 3))})",
        ]
        rare = [lambda: f"sh:sparql [sh:select 'SELECT $this {{ $this <{EX}{pick(PREDICATES)[1:]}> 1 }}']"]
        choices += rare if random.random() < 0.4 else [lambda: "sh:minLength 'two'"] * (random.random() < 0.05)
        if has_path:
            choices += [lambda: f"sh:{pick(['min', 'max', 'max'])}Count {pick([0, 1, 1, 2, 4])}"] * 4
            choices += [lambda: pick(["sh:uniqueLang true", f"sh:lessThan {pick(PREDICATES)}"])]
        if has_path and depth > 0:
            choices += [lambda: f"sh:qualifiedValueShape {shape()}; sh:qualified{pick(['Min', 'Max'])}Count 1"]
        if depth > 0:
            choices += [lambda: f"sh:{pick(['node', 'node', 'not'])} {shape()}"] * 2
            choices += [lambda: f"sh:{pick(['or', 'or', 'and', 'xone'])} ({shape()} {shape()})"] * 2
            choices += [lambda: property_shape(below, depth - 1)] * (1 if has_path else 6)
        return pick(choices)()

    def property_shape(below, depth):
        parts = {each.split()[0]: each for each in (constraint(below, depth, True) for _ in range(pick([1, 2])))}
        severity = pick([""] * 8 + ["; sh:severity sh:Warning", "; sh:severity sh:Debug"])
        own = path() if random.random() < 0.95 else f"{pick(PREDICATES)}; sh:values [sh:path {pick(PREDICATES)}]"
        return f"sh:property [sh:path {own}; {'; '.join(parts.values())}{severity}]"

    def target():
        usual = [f"sh:targetClass {pick(CLASSES)}"] * 8 + [f"sh:targetNode {pick(NODES[:-1])}, 1", "a sh:NodeShape"]
        usual += [f"sh:target{end}sOf {pick(PREDICATES)}" for end in ("Subject", "Object")]
        rare = [f"sh:target [sh:select 'SELECT ?this {{ ?this <{EX}p> [] }}']", "sh:targetWhere [sh:class :D]"]
        return pick(usual * 2 + rare)

    lines = [pick([":E rdfs:subClassOf :D .", ""])]
    for place, name in enumerate(NAMES):
        below = NAMES if is_recursive else NAMES[place + 1 :]
        parts = [target(), property_shape(below, 2), property_shape(below, 1)]
        lines.append(f"{name} {'; '.join(parts + [constraint(below, 2, False)] * (random.random() < 0.3))} .")
    return "\n".join(lines)


def random_data(random):
    pick, lines = random.choice, [":D rdfs:subClassOf :C ."] * (random.random() < 0.5)
    lines += [f"{node} a {pick(CLASSES[:-1])} ." for node in NODES if random.random() < 0.7]
    for predicate in PREDICATES[:-1]:
        values = pick([NODES, NODES, LITERALS[:2], LITERALS[4:6], NODES + LITERALS])
        lines += [f"{pick(NODES)} {predicate} {pick(values)} ." for _ in range(pick([1, 3, 8]))]
    return "\n".join(lines + [":n1 sh:shape :W ."] * (random.random() < 0.05))


def text(body):
    return Text("@prefix rdf: <http://www.w3.org/1999/02/22-rdf-syntax-ns#> . " + turtle(body), "turtle")


def observed(run, in_full=True):
    """Return all that a user can see of a run, and the report."""
    try:
        report = run()
    except ShaclcError as error:
        return str(error), None
    summary = report.to_dict()
    del summary["engines"]
    seen = [summary, report.warnings, report.render("junit"), report.render()]
    return [*seen, *([report.assignment, report.render(details=True)] if in_full else [])], report


def surveyed(report):
    return report is not None and report._listing.findings.outcome.survey


@pytest.mark.parametrize("batch", range(40 if THOROUGH else 1))
def test_random_shapes_give_the_same_report(batch):
    surveys = 0
    for seed in range(30 * batch, 30 * batch + 30):
        random = Random(seed)
        shapes, data = text(random_shapes(random)), text(random_data(random))
        options = keywords(random.choice(SETTINGS)) | random.choice([{}] * 5 + [{"focus": [":n0", ":n1"]}])
        options["skip_unsupported"] = random.random() < 0.3
        expected, _ = observed(lambda: validate(data, shapes, engine="memory", **options), seed % 4 == 0)  # noqa: B023
        found, report = observed(lambda: validate(data, shapes, **options), seed % 4 == 0)  # noqa: B023
        assert found == expected, seed
        surveys += bool(surveyed(report))
    assert surveys > 8


@needs_shared
@pytest.mark.lazy_lowering
@pytest.mark.parametrize("name", ["spdx3", "uco", "brick", "schemaorg", "dcat-ap"] if THOROUGH else ["dcat-ap"])
def test_published_profiles_give_the_same_report(name):
    data, program = SHARED / "real" / name / "data.ttl", compile_shapes(SHARED / "real" / name / "shapes.ttl")
    expected, _ = observed(lambda: program.validate(data, engine="memory"), in_full=False)
    assert observed(lambda: program.validate(data), in_full=False)[0] == expected


def profile(classes):
    shape = ":S{0} sh:targetClass :C{0}; sh:property [sh:path :p{0}; sh:minCount 1; sh:datatype xsd:integer] ."
    return text("\n".join(map(shape.format, range(classes))))


def test_only_what_fails_is_compiled():
    program = compile_shapes(profile(50))
    report = program.validate(text(":a a :C1; :p1 1 . :b a :C2; :p2 'two' ."))
    assert [(each.focus, each.component) for each in report.results] == [(f"<{EX}b>", "DatatypeConstraintComponent")]
    assert report.targets["valid"] == 1
    assert len(report._listing.plan.circuit.gates) == 2
    assert "plan" not in vars(program._compiled.compilation)
    assert report.assignment[f"<{EX}S1>", f"<{EX}a>"] is True


def test_a_program_serves_different_graphs_in_turn():
    program = compile_shapes(profile(3))
    graphs = [":a a :C1 .", ":b a :C1 . :c a :C1 .", ":a a :C1; :p1 1 .", ":a a :C0, :C1, :C2; :p1 'x' ."]
    assert [len(program.validate(text(each)).results) for each in graphs * 3] == [1, 2, 0, 3] * 3


@pytest.mark.parametrize("nodes", [1, 20])
def test_a_closed_shape_is_in_doubt_only_if_it_fails(nodes):
    shapes = text(":S sh:targetClass :C; sh:closed true; sh:ignoredProperties (rdf:type :p) .")
    data = " ".join(f":n{n} a :C; :p 1 ." for n in range(nodes)) + " :other :q 1 ."
    assert surveyed(validate(text(data), shapes)).doubtful == set()
    assert [each.focus for each in validate(text(f"{data} :n0 :q 1 ."), shapes).results] == [f"<{EX}n0>"]


def test_a_small_program_stays_in_memory_on_a_graph_that_is_larger_than_it_looks(monkeypatch):
    monkeypatch.setattr(surveying, "LEAST_RULES", 200)
    program, data = compile_shapes(profile(1)), text(f":a a :C0; :p0 {','.join(map(str, range(3000)))}, 'x' .")
    monkeypatch.setattr(DataSources, "database", None)
    reports = [program.validate(data) for _ in range(5)]
    assert [len(report.results) for report in reports] == [1] * 5
    assert surveyed(reports[-1])


def test_a_long_chain_of_recursion_is_left_to_the_rules():
    shapes = text(":S sh:targetNode :n0; sh:property [sh:path :p; sh:node :S; sh:nodeKind sh:IRI] .")
    report = validate(text(" ".join(f":n{n} :p :n{n + 1} ." for n in range(500)) + " :n500 :p 1 ."), shapes)
    assert not report.conforms
    assert not surveyed(report)


def test_shapes_may_nest_deeper_than_the_stack():
    nested = " ".join(f":S{n} sh:node :S{n + 1} ." for n in range(400))
    report = validate(text(":a a :D ."), text(f":S0 sh:targetNode :a . {nested} :S400 sh:class :C ."))
    assert not report.conforms
    assert surveyed(report)
