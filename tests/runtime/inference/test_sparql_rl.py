"""SPARQL RL: its errors, its meaning against the draft's procedure run naively, and its use with the other features."""

import io
from collections import defaultdict
from itertools import count
from random import Random

import pytest

from magicshapes import Endpoint, ShaclcError, Text, compile_shapes, derive, load, slice_data, validate
from magicshapes.cli import run
from tests.runtime.sources.servers import Mock
from tests.support import ENGINES, THOROUGH, write

from .support import DECLARATIONS, brief, document, lines, results, results_of, source


def rl(text):
    return Text(f"{DECLARATIONS}\n{text}", format="srl", name="rules.srl")


def inferred(data, rules, **options):
    return sorted(brief(line).removesuffix(" .") for line in lines(derive(source(data), rl(rules), **options)))


@pytest.mark.parametrize("engine", ["memory", "duckdb"])
@pytest.mark.parametrize(
    ("rules", "expected"),
    [
        # An error drops the solution, although a later pattern could bind the variable.
        ("RULE { ?x :r ?y } WHERE { ?x :n ?n SET (?m := ?n + 1) ?y :n ?m }", [":a :r :b"]),
        ("RULE { ?x :n 0 } WHERE { ?x :p [] NOT GROUND { ?x :n ?n } } DATA { :d :n 5 }", [":d :n 0", ":d :n 5"]),
        ("RULE { ?y :p ?z } WHERE DATA { :a :p ?y . ?y :n ?z . :a ?any ?y FILTER (?z = 2) }", [":b :p 2"]),
        ("RULE { ?this :r ?z } WHERE { ?this :p/^:p ?z FILTER (?this != ?z) }", [":a :r :d", ":d :r :a"]),
        ("RULE { :t :is ?n } WHERE { GROUP { [] :p [] } [ ?n := COUNT(DISTINCT *) ] }", [":t :is 3"]),
        ("RULE { :t :is ?n } WHERE { GROUP { ?x :none ?y } [ ?n := COUNT(*) ] }", [":t :is 0"]),
        ("RULE { :t :is :met } WHERE { GROUP { ?x :none ?y } [ ?n := MIN(?y) ] }", []),
        ("RULE { :t :is :met } WHERE { GROUP { ?x :n ?y } [ ?n := SUM(?y) ] }", []),
        (
            "RULE { ?x :below ?k } WHERE { ?x :n ?n GROUP BY ?n { ?y :n ?m FILTER (?m > ?n) } [ ?k:=COUNT(?y) ] }",
            [":a :below 1"],
        ),
        (
            "DATA { :a :p :b {| :by :c |} } RULE { ?x :by ?w } WHERE { << ?x :p [] >> :by ?w }",
            [":a :by :c", "[] :by :c", "[] rdf:reifies <<( :a :p :b )>>"],
        ),
        ("RULE { [] :of ?y } WHERE { [] :p ?y }", ["[] :of :b", "[] :of :b", "[] :of :c"]),
    ],
)
def test_what_rules_infer(rules, expected, engine):
    found = inferred(':a :p :b, :c ; :n 1 . :b :n 2 . :c :n "x" . :d :p :b .', rules, engine=engine)
    assert sorted(f"[] {line.partition(' ')[2]}" if line[0] == "_" else line for line in found) == expected


def test_the_blank_nodes_of_data_belong_to_their_file():
    many = " ".join(f":a :n {number} ." for number in range(150))
    files = [rl(f"DATA {{ _:x :p 1 . {many} }} DATA {{ _:x :p 2 }}"), rl("DATA { _:x :p 3 }")]
    subjects = [line.split()[0] for line in lines(derive(source(""), files)) if "/p>" in line]
    assert sorted(map(subjects.count, set(subjects))) == [1, 2]


@pytest.mark.parametrize(
    ("rules", "complaint"),
    [
        ("RULE :r { ?x :p ?y } WHERE { ?x :q ?z }", "2:1: the rule :r is not well-formed: its head has ?y"),
        ("RULE {} WHERE {}\nRULE {} WHERE { FILTER (?x) }", "3:17: rule 2 is not well-formed: FILTER reads ?x"),
        ("RULE {} WHERE { ?x :p ?y SET (?y := 1) }", "rule 1 is not well-formed: it assigns to ?y"),
        ("RULE {} WHERE { NOT { ?x :p ?y } ?x :q 1 }", "?x is used both inside a NOT or a GROUP and outside"),
        ("RULE {} WHERE { ?x :p ?y GROUP BY ?x { ?x :q ?y } [] }", "?y is used both inside"),
        ("RULE {} WHERE { GROUP BY ?k { ?x :q ?y } [] }", "GROUP BY reads ?k"),
        ("RULE {} WHERE { GROUP { ?x :q ?y } [ ?y := MIN(?x) ] }", "it assigns to ?y"),
        ("RULE {} WHERE { GROUP { ?x :q ?y } [ ?n := MIN(?z) ] }", "an aggregate reads ?z"),
        ("RULE { ?x :p ?y } WHERE { GROUP BY ?x { ?x :q ?y } [] }", "its head has ?y"),
        ('RULE {} WHERE { ?x :p ?y FILTER REGEX(?y, "(") }', "rule 1 has an ill-formed pattern"),
        ("RULE :r {} WHERE { ?x :p+ ?y }", "2:23: the rule :r is not valid SPARQL RL: a path may have only"),
        ("RULE {} WHERE { OPTIONAL { ?x :p ?y } }", "it has no OPTIONAL; write a rule for each case"),
        ("RULE {} WHERE { ?x :p ?y FILTER BOUND(?y) }", "it has no BOUND"),
        ("RULE {} WHERE { ?x :p ?y FILTER NOT EXISTS { ?y :p ?x } }", "it has no EXISTS"),
        ("RULE {} WHERE { SET (?x : = 1) }", "expected `:=`"),
        ("DATA { :a :p ?x }", "the file is not valid SPARQL RL: DATA takes no variables"),
        ("IMPORTS <http://example.org/more>", "IMPORTS <http://example.org/more> is not followed"),
        ("RULE { ?x :n ?m } WHERE { ?x :n ?n SET (?m := ?n + 1) }", "it has a SET, and so needs all its input first"),
        ("RULE { :a :p <<( ?x :p ?y )>> } WHERE { ?x :p ?y }", "it makes a triple term"),
        (
            "RULE :a { ?x :p 1 } WHERE { ?x :r 1 NOT { ?x :q 1 } } RULE :b { ?x :q ?y } WHERE { ?x :p ?y }",
            "the rule :a cannot be stratified: it has a NOT, and so needs all its input first, but it reads from "
            "the rule :b, which reads from it in turn",
        ),
    ],
)
def test_an_error_names_the_rule_and_the_cause(rules, complaint):
    with pytest.raises(ShaclcError) as error:
        inferred("", rules)
    assert complaint in str(error.value)


def test_a_rule_that_would_nest_too_deeply_is_refused():
    def rule(length):
        body = " ".join(f"SET (?v{number} := ?x) ?v{number} :p [] ." for number in range(length))
        return f"RULE {{ ?x :q 1 }} WHERE {{ ?x :p [] {body} }}"

    assert inferred(":a :p 1 .", rule(64)) == [":a :q 1"]
    with pytest.raises(ShaclcError, match="rule 1 has too many SETs"):
        inferred("", rule(65))


def test_a_head_that_no_pattern_can_match_is_no_dependency():
    assert inferred(":a :q 1 .", "RULE { :b :p :c } WHERE { :a :q 1 NOT { ?x :p ?x } }") == [":b :p :c"]


def test_an_import_is_met_by_a_file_that_is_given(tmp_path):
    first = write(tmp_path, "first.srl", f"{DECLARATIONS} IMPORTS <second.srl> RULE {{ :a :p ?x }} WHERE {{ ?x :q 1 }}")
    second = write(tmp_path, "second.srl", f"{DECLARATIONS} DATA {{ :b :q 1 }}")
    assert len(derive(source(""), [first, second])) == len(derive(source(""), tmp_path)) == 2


ANCESTORS = """RULE :base { ?x :above ?y } WHERE { ?x :child ?y }
RULE :step { ?x :above ?z } WHERE { ?x :child ?y . ?y :above ?z }"""
FEW_BELOW = ":S sh:targetSubjectsOf :child ; sh:property [ sh:path :above ; sh:in ( :b :c ) ] ."


@pytest.mark.parametrize("engine", ENGINES)
def test_validation_reads_what_the_rules_infer(engine):
    shapes = [source(FEW_BELOW), rl(ANCESTORS)]
    found = results(":a :child :b . :b :child :d .", shapes, rules=True, engine=engine)
    assert found == [":a [] InConstraintComponent :d", ":b [] InConstraintComponent :d"]


def test_an_endpoint_gives_the_results_of_its_file(tmp_path, monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with Mock(write(tmp_path, "data.ttl", document(":a :child :b . :b :child :d ."))) as server:
        found = results(Endpoint(server.url), [source(FEW_BELOW), rl(ANCESTORS)], rules=True, focus=[":a"])
    assert found == [":a [] InConstraintComponent :d"]


def test_rules_run_only_when_asked_and_are_explained(tmp_path, capsys):
    data = write(tmp_path, "data.ttl", document(":a :child :b . :b :child :d ."))
    shapes = ["-s", str(write(tmp_path, "s.ttl", document(FEW_BELOW)))]
    shapes += ["-s", str(write(tmp_path, "r.srl", f"{DECLARATIONS} {ANCESTORS}"))]
    assert run(["validate", *shapes, str(data)]) == 0
    assert "SPARQL RL is not run" in "".join(capsys.readouterr())
    assert run(["explain", *shapes, str(data), "--rules", "--focus", ":a"]) == 1
    said = "".join(capsys.readouterr())
    assert ":a :above :d is inferred by the rule :step, from" in said
    assert ":b :above :d is inferred by the rule :base, from" in said
    assert "not run" not in said


def test_shacl_rules_run_after_sparql_rl():
    rule = (
        ":S sh:targetNode :a ; sh:rule [ a sh:TripleRule ; sh:layer -5 ; sh:predicate :q ; sh:object [ sh:path :p ] ] ."
    )
    assert len(derive(source(""), [source(rule), rl("DATA { :a :p 1 }")])) == 2


def test_one_node_needs_only_the_triples_below_it():
    data = " ".join(f":n{number} :child :n{number + 1} ." for number in range(50))
    cut = slice_data(source(data), [source(FEW_BELOW), rl(ANCESTORS)], rules=True, focus=[":n48"])
    cut.write(text := io.StringIO())
    assert {line.split()[0] for line in brief(text.getvalue()).splitlines()} == {":n48", ":n49"}


NODES, LINKS = [f":n{number}" for number in range(6)], [":p", ":q", ":r", ":s"]


def random_rule(random):
    """A head, a body and whether it is ground. An element is its keyword, its text and its parts."""
    fresh = (f"?v{number}" for number in count())

    def link(bound):
        start, end = random.choice(bound), random.choice([next(fresh)] * 3 + [random.choice(bound + NODES)])
        predicate = next(fresh) if random.random() < 0.04 else random.choice(LINKS)
        return (start, predicate, end) if random.random() < 0.7 else (end, predicate, start)

    bound, numbers, body = ["?x"], [], []
    for place in range(random.randint(1, 4)):
        kind = random.choice(["link"] * 3 + ["NOT", "NOT GROUND", "FILTER", "SET", "GROUP"]) if place else "link"
        if kind == "link":
            body.append((kind, triple := link(bound)))
            bound += (end for end in triple[::2] if end[0] == "?")
        elif kind == "FILTER":
            body.append((kind, (random.choice(bound), random.choice(bound + NODES))))
        elif kind == "SET":
            body += [("link", (random.choice(bound), ":v", given := next(fresh))), (kind, (next(fresh), given))]
            numbers.append(body[-1][1][0])
        elif kind == "GROUP":
            numbers.append(next(fresh))
            body.append((kind, (key := random.choice(bound), link([key]), numbers[-1])))
        else:
            body.append((kind, link(bound)))
        if numbers and random.random() < 0.3:
            body.append(("link", (next(fresh), ":v", random.choice(numbers))))
            bound.append(body[-1][1][0])
    head = [
        (random.choice([*bound * 3, ":n0"]), random.choice(LINKS), random.choice([*bound * 2, ":n1"]))
        for _ in range(random.choice([1, 1, 2]))
    ]
    return [*head, *((random.choice(bound), ":w", number) for number in numbers)], body, random.random() < 0.15


def spelled(head, body, is_ground):
    def element(kind, parts):
        if kind == "GROUP":
            return f"GROUP BY {parts[0]} {{ {' '.join(parts[1])} }} [ {parts[2]} := COUNT(*) ]"
        forms = {"link": "{} {} {} .", "FILTER": "FILTER (!sameTerm({}, {}))", "SET": "SET ({} := {} + 1)"}
        return forms.get(kind, kind + " {{ {} {} {} }}").format(*parts)

    elements = " ".join(element(*each) for each in body)
    return f"RULE {{ {' . '.join(map(' '.join, head))} }} WHERE {'GROUND' * is_ground} {{ {elements} }}"


def matches(pattern, row, graph):
    for triple in graph:
        own = dict(row)
        if all(
            term == (own.setdefault(n, term) if n[0] == "?" else n) for n, term in zip(pattern, triple, strict=True)
        ):
            yield own


def fired(rule, graph, ground):
    """What one rule gives, with its elements evaluated in order as the draft has it."""
    (head, body, is_ground), rows = rule, [{}]
    graph = ground if is_ground else graph
    for kind, parts in body:
        if kind == "link":
            rows = [found for row in rows for found in matches(parts, row, graph)]
        elif kind == "FILTER":
            rows = [row for row in rows if row[parts[0]] != row.get(parts[1], parts[1])]
        elif kind == "SET":
            rows = [row | {parts[0]: str(int(row[parts[1]]) + 1)} for row in rows if row[parts[1]].isdigit()]
        elif kind == "GROUP":
            sizes = ((row, len(list(matches(parts[1], row, graph)))) for row in rows)
            rows = [row | {parts[2]: str(size)} for row, size in sizes if size]
        else:
            rows = [row for row in rows if not list(matches(parts, row, graph if kind == "NOT" else ground))]
    triples = (tuple(row.get(node, node) for node in triple) for row in rows for triple in head)
    return {triple for triple in triples if triple[0][0] == ":"}


def by_the_draft(rules, ground):
    """The inferred triples, or None if the rules have no strata by a test that looks only at predicates."""
    strata = dict.fromkeys(range(len(rules)), 0)
    for _ in range(3 * len(rules) ** 2):
        for number, (_, body, is_ground) in enumerate(rules):
            once = any(kind in ("SET", "GROUP") for kind, _ in body)
            for kind, parts in () if is_ground else body:
                read = {"link": parts[1], "NOT": parts[1], "GROUP": parts[1][1]}.get(kind, "none")
                for other, (head, _, _) in enumerate(rules):
                    if read[0] == "?" or any(triple[1] == read for triple in head):
                        strata[number] = max(strata[number], strata[other] + (once or kind == "NOT"))
    if max(strata.values()) > len(rules):
        return None
    graph, layers = set(ground), defaultdict(list)
    for number, stratum in strata.items():
        layers[stratum].append(rules[number])
    for _, layer in sorted(layers.items()):
        while new := set().union(*(fired(rule, graph, ground) for rule in layer)) - graph:
            graph |= new
    return graph - ground


def as_turtle(triples):
    return " ".join(f"{' '.join(triple)} ." for triple in sorted(triples))


def random_problem(seed):
    random = Random(seed)
    while True:
        rules = [random_rule(random) for _ in range(random.randint(2, 4))]
        data = {(random.choice(NODES), random.choice(LINKS), random.choice(NODES)) for _ in range(12)}
        data |= {(node, ":v", random.choice(["1", "2", "3", ":n0"])) for node in NODES}
        if expected := by_the_draft(rules, data):
            return random, rules, data, expected


@pytest.mark.parametrize("seed", range(400 if THOROUGH else 3))
def test_random_rules_on_files_stores_slices_and_changes(seed, tmp_path):
    random, rules, data, expected = random_problem(seed)
    text = "\n".join(spelled(*rule) for rule in rules)
    shown = f"{text}\n{as_turtle(data)}"
    for engine in ["memory", "duckdb"][: 1 + (seed % 4 == 0)]:
        assert inferred(as_turtle(data), text, engine=engine) == sorted(map(" ".join, expected)), shown
    path = random.choice([*LINKS, ":w", *(f"[ sh:inversePath {link} ]" for link in LINKS)])
    shapes = source(f":S sh:targetNode {', '.join(NODES)} ; sh:property [ sh:path {path} ; sh:in () ] .")
    before, program = results(as_turtle(data | expected), shapes), compile_shapes([shapes, rl(text)])
    load(write(tmp_path, "data.ttl", document(as_turtle(data))), store := tmp_path / "data.store")
    for node in NODES:
        own = [line for line in before if line.startswith(f"{node} ")]
        assert results_of(program.validate(store, focus=[node], rules=True)) == own, shown
    slice_data(store, [shapes, rl(text)], rules=True, focus=[node]).write(part := io.StringIO())
    assert results(Text(part.getvalue(), format="ntriples"), shapes, focus=[node]) == own, shown
    removed, added = {random.choice(sorted(data))}, {(random.choice(NODES), random.choice(LINKS), ":n2")} - data
    changed = data - removed | added
    after = results(as_turtle(changed | by_the_draft(rules, changed)), shapes)
    change = {"add": source(as_turtle(added)), "remove": source(as_turtle(removed))}
    assert results_of(validate(store, [shapes, rl(text)], rules=True, **change)) == sorted({*after} - {*before}), shown
