"""No text of the user's yields a reserved or a clashing name, in any language that we emit."""

import json
import random

import duckdb
import pytest
from pyoxigraph import RdfFormat, Store

from magicshapes import compile_shapes, validate
from magicshapes.compiler.support.names import RESERVED_WORDS, RelationNames
from tests.standalone import run_emitted
from tests.support import ENGINES, EX, THOROUGH, needs_souffle, turtle, write

from .support import failing_targets

# No ASCII letter at all; equal but for case or symbols; and what completes a word of ours, as in `open_atom`.
NAMES = ["", "男", "女", "синий", "é", "-", "_", "~", "+", "$", "'", "2", "a", "A", "a_2", "a-2", "x" * 70, "x" * 71]
NAMES += ["atom", "wire", "target", "null", "not", "select", "magic", "valid", "ADom", "AND", "true", "node", "shape"]
TEXTS = [*NAMES, '"', "\\", "\\u0041", "${x}", "--", "%", "/*", ");", "\n", "\t", "?node", "<<", "_:b", "@en"]
VARIABLES = ["?select", "?node", "?Node", "?NODE", "?男", "?女", "?1", "?_", "?X", "?x", "?s", "?This"]
SEEDS = range(40 if THOROUGH else 4)


def awkward_problem(seed, recursive=True):
    """Shapes, data, and the failing (shape, node) pairs. Each shape has a node that conforms and one that does not."""
    chance = random.Random(seed)
    nodes = iter(chance.sample([f"<{EX}{folder}/{name}>" for name in NAMES for folder in "nm"], 30))

    def names(folder, count):
        return iter(chance.sample([f"<{EX}{folder}/{name}>" for name in NAMES], count))

    constraints = [
        # The constraint, what makes the good node conform, and what makes the bad one fail.
        ("sh:property [ sh:path {p} ; sh:in ( {x} {y} ) ]", "{p} {x}", "{p} {z}"),
        ("sh:property [ sh:path {p} ; sh:hasValue {x} ; sh:message {y} ]", "{p} {x}", "{p} {y}"),
        ("sh:property [ sh:path {p} ; sh:not [ sh:hasValue {x} ] ]", "{p} {y}", "{p} {x}"),
        ("sh:property [ sh:path [ sh:oneOrMorePath {p} ] ; sh:maxCount 1 ]", "{p} {x}", "{p} {x}, {y}"),
        ("sh:property [ sh:path {p} ; sh:datatype {c} ]", "{p} {x}^^{c}", "{p} {x}"),
        ("sh:property [ sh:path {p} ; sh:equals {q} ]", "{p} {x} ; {q} {x}", "{p} {x}"),
        ("sh:closed true ; sh:ignoredProperties ( {p} {t} )", "{p} {x}", "{q} {x}"),
        (
            "sh:sparql [ sh:select '''SELECT $this {{ $this {p} {u}, {v} FILTER ({u} != {v}) }}''' ]",
            "{p} {x}",
            "{p} {x}, {y}",
        ),
        (
            "sh:uniqueValuesFor ( {p} {q} ) ; sh:closed sh:ByTypes ; sh:ignoredProperties ( {p} {t} )",
            "{p} {x}",
            "{q} {x}",
        ),
        ("sh:property [ sh:path {p} ; sh:rootClass {c} ]", "{p} {c}", "{p} {q}"),
        ("sh:class {c}", "a {c}", "{p} {c}"),
    ]
    if recursive:
        constraints += [
            ("sh:property [ sh:path {p} ; sh:node {s} ; sh:minCount 1 ]", "{p} {good}", "{p} {x}"),
            (
                "sh:or ( [ sh:class {c} ] [ sh:path {p} ; sh:qualifiedValueShape {s} ; sh:qualifiedMinCount 2 ] )",
                "a {c}",
                "{p} {good}",
            ),
        ]
    own = {
        "s": names("s", len(constraints)),
        "p": names("p", len(constraints)),
        "q": names("q", len(constraints)),
        "t": names("t", len(constraints)),
        "c": names("c", len(constraints)),
    }
    shapes, data, invalid = [], [], set()
    for constraint, good, bad in constraints:
        fill = {key: next(source) for key, source in own.items()} | {"good": next(nodes), "bad": next(nodes)}
        fill |= zip("xyz", map(json.dumps, chance.sample(TEXTS, 3)), strict=True)
        fill |= zip("uv", chance.sample(VARIABLES, 2), strict=True)
        shapes.append(f"{{s}} sh:targetSubjectsOf {{t}} ; {constraint} .".format(**fill))
        data.append(f"{{good}} {{t}} 1 ; {good} . {{bad}} {{t}} 1 ; {bad} .".format(**fill))
        invalid.add((fill["s"], fill["bad"]))
    prefixes = "".join(f"@prefix {name}: <{EX}{chance.choice('spqtc')}/> . " for name in ("男", "a", "AND", "magic"))
    return turtle(prefixes + "\n".join(shapes)), turtle("\n".join(data)), invalid


def files_of(folder, seed, **options):
    shapes, data, invalid = awkward_problem(seed, **options)
    return write(folder, "shapes.ttl", shapes), write(folder, "data.ttl", data), invalid


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("engine", ENGINES)
def test_every_engine(engine, seed, tmp_path):
    shapes, data, invalid = files_of(tmp_path, seed)
    report = validate(data, shapes, engine=engine)
    assert {(result.target_shape, result.focus) for result in report.results} == invalid
    assert report.to_dict(details=True)["results"]


@pytest.mark.parametrize("seed", SEEDS[::2])
@pytest.mark.parametrize("language", ["sql", "asp", pytest.param("souffle", marks=needs_souffle)])
def test_emitted_programs(language, seed, tmp_path):
    shapes, data, invalid = files_of(tmp_path, seed)
    assert run_emitted(language, tmp_path, shapes, data)[1] == invalid


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize(("language", "name"), [("abstract", "again.shapes"), ("shacl", "again.ttl")])
def test_emitted_shapes(language, name, seed, tmp_path):
    shapes, data, invalid = files_of(tmp_path, seed)
    again = write(tmp_path, name, compile_shapes(shapes).emit(language))
    assert failing_targets(data, again) == invalid


@pytest.mark.parametrize("seed", SEEDS)
def test_the_emitted_query(seed, tmp_path):
    shapes, data, invalid = files_of(tmp_path, seed, recursive=False)
    store = Store()
    store.load(path=data, format=RdfFormat.TURTLE)
    assert {(str(shape), str(node)) for shape, node in store.query(compile_shapes(shapes).emit("sparql"))} == invalid


@pytest.mark.parametrize("name", ["atom", "Wire", "target", "男"])
def test_a_shape_does_not_take_a_name_of_the_search(name, tmp_path):
    shapes = write(tmp_path, "s.shapes", f"{name} :- NOT T; T :- NOT {name}; {name}(a)? T(a)? T(b)?")
    valid, invalid = run_emitted("asp", tmp_path, shapes, write(tmp_path, "data.ttl", turtle(":a :p :b .")))
    assert (len(valid), len(invalid)) == (2, 1)


def test_every_keyword_of_duckdb_gives_a_usable_name():
    names = RelationNames()
    with duckdb.connect() as connection:
        keywords = connection.execute("SELECT keyword_name FROM duckdb_keywords()").fetchall()
        for (word,) in keywords:
            name = names.fresh(word)
            connection.extract_statements(f"CREATE TABLE {name} AS FROM {name} AS a SEMI JOIN {name} AS b ON true")


def test_only_what_could_clash_is_renamed():
    names = RelationNames()
    hints = ["edge_name", "edge_Name", "is_男", "magic_", "data_p1", "Person", "2nd", "cycle", "男"]
    expected = ["edge_name", "edge_Name_2", "is_2", "magic_2", "r_data_p1", "r_Person", "r_2nd", "r_cycle", "x"]
    assert [names.fresh(hint) for hint in hints] == expected
    assert RESERVED_WORDS.isdisjoint(names.fresh(word.upper()).lower() for word in RESERVED_WORDS)
