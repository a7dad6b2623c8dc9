"""Computed values and the node expressions of SHACL 1.2, with the other features and against a direct evaluation."""

import random

import pytest

from magicshapes import ShaclcError, Text, compile_shapes, validate
from magicshapes.cli import run
from tests.standalone import run_alone, run_emitted
from tests.support import ENGINES, EX, THOROUGH, failing, turtle, write

PREFIXES = "@prefix shnex: <http://www.w3.org/ns/shacl-node-expr#> . @prefix sparql: <http://www.w3.org/ns/sparql#> ."


def text(body):
    return Text(turtle(PREFIXES + body))


def plain(term):
    return term.removeprefix(f"<{EX}").removesuffix(">").split('"^^')[0].strip('"')


def values(expression, data="", more="", **options):
    shapes = f":S sh:targetNode :a ; sh:path :out ; sh:values {expression} ; sh:in () . {more}"
    return sorted(plain(result.value) for result in validate(text(data), text(shapes), **options).results)


def command(capsys, *arguments):
    status = run([str(each) for each in arguments])
    return status, "".join(capsys.readouterr())


# Each node's boss is the first of its managers by rank, or :top. A boss must be well too.
CHAIN = """
:Well sh:targetClass :Staff ; sh:property [ sh:path :ill ; sh:maxCount 0 ] ,
  [ sh:path :boss ; sh:node :Well ; sh:defaultValue [ shnex:concat ( :top ) ] ; sh:values [ shnex:limit 1 ;
    shnex:nodes [ shnex:nodes [ shnex:pathValues :manager ] ; shnex:orderBy [ shnex:pathValues :rank ] ] ] ] .
"""
STAFF = """
:a a :Staff ; :manager :b , :c . :b :rank 1 ; :manager :d . :c :rank 2 ; :ill true .
:e a :Staff ; :manager :f . :f :manager :c . :far :manager :away . :away :rank 7 .
"""


@pytest.mark.parametrize("engine", ENGINES)
def test_recursion_follows_computed_values(engine):
    assert failing(validate(text(STAFF), text(CHAIN), engine=engine)) == ["Well(e)"]


@pytest.mark.parametrize("engine", ["memory", "duckdb"])
def test_a_shape_and_one_below_it_may_compute_alike(engine):
    shapes = """
    :Upper sh:targetNode :a, :x ; sh:path :q ; sh:values [ sh:path :p ] ; sh:node [ sh:property :Lower ] .
    :Lower sh:path :q ; sh:values [ sh:path :p ] ; sh:minCount 1 .
    """
    report = validate(text(":a :p :b . :b :p :c . :x :p :y ."), text(shapes), engine=engine)
    assert [(plain(result.focus), plain(result.value)) for result in report.results] == [("x", "y")]


def test_a_default_takes_part_in_recursion_and_no_magic_changes_nothing():
    report = validate(text(STAFF + ":top :ill true ."), text(CHAIN), magic=False)
    assert failing(report) == ["Well(a)", "Well(e)"]
    assert any("--no-magic has no effect" in warning for warning in report.warnings)


def test_stores_slices_changes_and_explanations(tmp_path, capsys):
    shapes, data = write(tmp_path, "s.ttl", turtle(PREFIXES + CHAIN)), write(tmp_path, "d.ttl", turtle(STAFF))
    store, part, cut = tmp_path / "store", tmp_path / "part.nt", tmp_path / "cut.ttl"
    assert command(capsys, "load", data, "-o", store)[0] == 0
    assert failing(validate(store, shapes)) == ["Well(e)"]
    assert command(capsys, "slice", "-s", shapes, store, "--focus", ":e", "-o", part, "--shapes-out", cut)[0] == 0
    assert {plain(line.split()[0]) for line in part.read_text().splitlines()} == {"e", "f", "c"}
    assert failing(validate(part, cut)) == ["Well(e)"]
    change = validate(store, shapes, add=text(":d :ill true ."))
    assert (failing(change), change.targets["total"]) == (["Well(a)"], 1)
    assert ":f :boss :c" in command(capsys, "validate", "-s", shapes, store, "--details")[1]


def test_a_node_that_is_passed_on_or_a_count_makes_no_scan(tmp_path, capsys):
    shapes = """:S sh:targetNode :a ; sh:property
        [ sh:path :x ; sh:class :C ; sh:values [ shnex:pathValues :q ; shnex:focusNode [ shnex:pathValues :p ] ] ] ,
        [ sh:path :y ; sh:not [ sh:class :C ] ; sh:values [ shnex:count [ shnex:pathValues :p ] ] ] ."""
    data = write(tmp_path, "d.ttl", turtle(":a :p :b . :b :q :c . :c a :C . :z :p :y ; :q :y ; a :C ."))
    status, said = command(capsys, "slice", "-s", write(tmp_path, "s.ttl", turtle(PREFIXES + shapes)), data)
    assert (status, [plain(line.split()[0]) for line in said.splitlines()]) == (0, ["a", "b", "c"])


@pytest.mark.parametrize(
    ("data", "conforms"), [(":a :p :b . :b :p :a .", True), (":b :p :e . :c :p :c ; :q :b .", False)]
)
def test_a_paradox_through_computed_values_is_found_as_through_a_path(data, conforms):
    shapes = ":T sh:targetNode :b ; sh:or ( :S [ sh:nodeKind sh:IRI ] ) . :S sh:property [ sh:not :S ; sh:path {} ] ."
    computed = shapes.format(":x ; sh:values [ shnex:concat ( [ shnex:pathValues :p ] [ shnex:pathValues :q ] ) ]")
    stored = shapes.format("[ sh:alternativePath ( :p :q ) ]")
    assert [validate(text(data), text(each)).conforms for each in (computed, stored)] == [conforms] * 2


def test_a_failure_in_a_recursion_counts_only_where_the_shape_is_evaluated():
    shapes = text(
        ":S sh:targetNode :a ; sh:property [ sh:path :x ; sh:node :S ; "
        "sh:values [ shnex:pathValues :q ; shnex:focusNode [ shnex:pathValues :p ] ] ] ."
    )
    data = ":a :p :b . :b :q :c . :z :p :y , :x ."
    assert validate(text(data), shapes).conforms
    with pytest.raises(ShaclcError, match=f"fails at {EX}z"):
        validate(text(data + ":b :q :z ."), shapes)


def test_a_recursion_through_new_terms_is_refused():
    shapes = """:S sh:targetNode :a ; sh:path :x ; sh:property :S ;
        sh:values [ sh:sparqlExpr 'IRI(CONCAT(STR($this), "x"))' ] ."""
    with pytest.raises(ShaclcError, match="leads to a term which is not in the data"):
        validate(text(""), text(shapes))


def test_a_constant_default_needs_the_option():
    shapes = text(":S sh:targetNode :a ; sh:path :p ; sh:defaultValue 1 ; sh:minCount 1 .")
    assert [validate(text(""), shapes, shacl_version=each).conforms for each in ("1.0", "1.2")] == [False, True]


@pytest.mark.parametrize("engine", ENGINES)
def test_the_data_picks_the_shape(engine):
    shapes = text(""":S sh:targetSubjectsOf :kind ; sh:nodeByExpression [ shnex:pathValues :kind ] .
        :Named sh:property [ sh:path :name ; sh:minCount 1 ] . :Aged sh:property [ sh:path :age ; sh:minCount 1 ] .""")
    data = ":a :kind :Named ; :name 1 . :b :kind :Named , :Aged ; :name 1 ."
    [result] = validate(text(data), shapes, engine=engine).results
    assert (plain(result.focus), result.message) == ("b", "does not conform to :Aged")
    with pytest.raises(ShaclcError, match=f"fails at {EX}c"):
        validate(text(data + ":c :kind :Nothing ."), shapes, engine=engine)


@pytest.mark.parametrize(
    ("target", "expected"),
    [
        ("[ shnex:instancesOf :C ]", "ab"),
        ("[ shnex:nodes [ shnex:instancesOf :C ] ; shnex:filterShape [ sh:in ( :b ) ] ]", "b"),
        ("[ sh:select 'SELECT ?n { ?n <http://example.org/p> $this }' ]", "c"),
        ("[ shnex:nodes [ shnex:instancesOf :C ] ; shnex:remove :a ]", "b"),
    ],
)
def test_targets(target, expected):
    report = validate(text(":a a :C . :b a :C . :c :p :S ."), text(f":S sh:targetNode {target} ; sh:in () ."))
    assert failing(report) == [f"S({node})" for node in expected]


def test_an_expression_constraint_has_the_focus_node_and_the_value():
    shapes = """:S sh:targetNode :a ; sh:path :p ;
        sh:expression [ sparql:less-than ( [ shnex:var "value" ] [ shnex:pathValues :most ] ) ] ."""
    assert [plain(each.value) for each in validate(text(":a :p 1 , 5 ; :most 3 ."), text(shapes)).results] == ["5"]


FUNCTIONS = """
:factorial a sh:ListParameterExpressionFunction ; sh:bodyExpression [ sparql:if (
  [ sparql:equals ( [ shnex:arg 0 ] 0 ) ]
  1 [ sparql:multiply ( [ shnex:arg 0 ] [ :factorial [ sparql:subtract ( [ shnex:arg 0 ] 1 ) ] ] ) ] ) ] .
:Average a sh:NamedParameterExpressionFunction ; sh:parameter [ sh:path :average ; sh:keyParameter true ] ;
  sh:bodyExpression [ sparql:divide ( [ shnex:sum [ shnex:arg :average ] ] [ shnex:count [ shnex:arg :average ] ] ) ] .
:Deep sh:targetClass :C ; sh:property [ sh:path :depth ; sh:defaultValue [ shnex:concat ( 0 ) ] ;
  sh:values [ sparql:plus ( 1 [ shnex:pathValues :depth ; shnex:focusNode [ shnex:pathValues :up ] ] ) ] ] .
"""


@pytest.mark.parametrize(
    ("expression", "expected"),
    [
        ("[ :factorial ( 5 ) ]", ["120"]),
        ("[ :factorial [ shnex:pathValues :missing ] ]", []),
        ("[ sh:sparqlExpr '<http://example.org/factorial>(3)' ]", ["6"]),
        ("[ :average [ shnex:concat ( 1 1 [ sh:path :n ] ) ] ]", ["2.5"]),
        ("[ sh:count [ shnex:concat ( 1 1 ) ] ]", ["2"]),
        ("[ shnex:pathValues :depth ]", ["2"]),
        ("[ shnex:pathValues :depth ; shnex:focusNode :other ]", []),
        ("[ shnex:limit 1 ; shnex:nodes [ sh:select 'SELECT ?n { $this ?p ?n } ORDER BY DESC(?n)' ] ]", ["5"]),
        ("[ shnex:conformsToShape ( :a [ shnex:pathValues :kind ] ) ]", ["true"]),
    ],
)
def test_functions_and_derived_properties(expression, expected):
    data = ":a a :C ; :n 3 , 5 ; :up :b ; :kind :Deep . :b a :C ; :up :c . :c a :C ."
    assert values(expression, data, FUNCTIONS) == expected


@pytest.mark.parametrize(
    ("expression", "message"),
    [
        ("[ :factorial ( -1 ) ]", "nests calls of functions deeper"),
        ("[ shnex:conformsToShape ( :a :Undefined ) ]", "fails at"),
        ("[ shnex:limit 1 ]", "needs shnex:nodes"),
        ("[ shnex:pathvalues :p ]", "names no function"),
        ("[ shnex:count 1 ; shnex:nodes 1 ]", "is no parameter of shnex:count"),
        ("[ sparql:abs ( 1 2 ) ]", "cannot take 2 arguments"),
        ("[ sparql:nothing 1 ]", "is no function of SPARQL"),
        ("[ shnex:nodes :a ; shnex:filterShape :S ]", "depends on it in turn"),
    ],
)
def test_mistakes_are_named(expression, message):
    with pytest.raises(ShaclcError, match=message):
        values(expression, more=FUNCTIONS)


@pytest.mark.parametrize("parameter", ["class", "hasValue", "in", "node", "targetClass", "minInclusive", "deactivated"])
def test_other_parameters_take_no_expression(parameter):
    with pytest.raises(ShaclcError, match=f"sh:{parameter} (takes no node expression|must be)"):
        validate(text(""), text(f":S sh:targetNode :a ; sh:{parameter} [ shnex:pathValues :p ] ."))


@pytest.mark.parametrize("language", ["shacl", "sparql", "abstract"])
def test_languages_without_expressions_refuse(language):
    with pytest.raises(ShaclcError, match="cannot hold sh:values of :Well/:boss"):
        compile_shapes(text(CHAIN)).emit(language)


def test_the_prover_declines(tmp_path, capsys):
    shapes = write(tmp_path, "s.ttl", turtle(":S sh:targetNode :a ; sh:path :p ; sh:values 1 ; sh:maxCount 0 ."))
    assert "sh:values of :S" in command(capsys, "satisfiable", shapes)[1]


class Failure(Exception):
    pass


NEXT = {1: [2], 2: [3], 3: []}  # a path has no specified order, so each node has one value at most


def only(nodes):
    if len(nodes) > 1:
        raise Failure
    return nodes


def expression_of(rng, depth):
    """Return a random expression on integers, and a Python function from a focus node to its list."""
    if depth == 0:
        members = rng.choices(range(4), k=rng.randrange(1, 4))
        return rng.choice(
            [
                (f"( {' '.join(map(str, members))} )", lambda _: members),
                (str(members[0]), lambda _: members[:1]),
                ("[ shnex:var 'focusNode' ]", lambda node: [node]),
                ("[]", lambda _: []),
                ("[ shnex:pathValues ( [ sh:inversePath :from ] :to ) ]", lambda node: NEXT.get(node, [])),
            ]
        )
    (a, f), (b, g), n = expression_of(rng, depth - 1), expression_of(rng, rng.randrange(depth)), rng.randrange(3)

    def coalesce(node):
        for each in f, g:
            try:
                if found := only(each(node)):
                    return found
            except Failure:
                continue
        raise Failure

    def plus(node):
        left, right = only(f(node)), only(g(node))
        return [x + y for x in left for y in right]

    def remove(node):
        unwanted = g(node)
        return [x for x in f(node) if x not in unwanted]

    def ordered(node):
        return sorted(f(node), key=lambda x: g(x)[:1])

    return rng.choice(
        [
            (f"[ shnex:concat ( {a} {b} ) ]", lambda x: f(x) + g(x)),
            (f"[ shnex:concat ( {b} {a} ) ]", lambda x: g(x) + f(x)),
            (f"[ shnex:distinct {a} ]", lambda x: list(dict.fromkeys(f(x)))),
            (f"[ shnex:nodes {a} ; shnex:limit {n} ]", lambda x: f(x)[:n]),
            (f"[ shnex:nodes {a} ; shnex:offset {n} ]", lambda x: f(x)[n:]),
            (f"[ shnex:nodes {a} ; shnex:remove {b} ]", remove),
            (f"[ shnex:nodes {a} ; shnex:flatMap {b} ]", lambda x: [z for y in f(x) for z in g(y)]),
            (f"[ shnex:nodes {b} ; shnex:flatMap {a} ]", lambda x: [z for y in g(x) for z in f(y)]),
            (f"[ shnex:nodes {a} ; shnex:orderBy {b} ]", ordered),
            (f"[ shnex:nodes {a} ; shnex:orderBy {b} ; shnex:desc true ]", lambda x: ordered(x)[::-1]),
            (f"[ shnex:nodes {a} ; shnex:filterShape [ sh:minInclusive {n} ] ]", lambda x: [y for y in f(x) if y >= n]),
            (f"[ shnex:count [ shnex:intersection ( {a} {b} ) ] ]", lambda x: [len(set(f(x)) & set(g(x)))]),
            (f"[ shnex:if [ shnex:exists {b} ] ; shnex:then {a} ; shnex:else 9 ]", lambda x: f(x) if g(x) else [9]),
            (f"[ shnex:sum {a} ]", lambda x: [sum(f(x))]),
            (f"[ shnex:max {a} ]", lambda x: sorted(f(x))[-1:]),
            (f"[ sparql:plus ( {a} {b} ) ]", plus),
            (f"[ sparql:coalesce ( {a} {b} ) ]", coalesce),
        ]
    )


@pytest.mark.parametrize("seed", range(400 if THOROUGH else 12))
def test_random_expressions_agree_with_a_direct_evaluation(seed):
    expression, evaluate = expression_of(random.Random(seed), 3)
    asked = {"size": "[ shnex:count _:e ]"}
    asked |= {f"at{n}": f"[ shnex:limit 1 ; shnex:nodes [ shnex:offset {n} ; shnex:nodes _:e ] ]" for n in range(3)}
    shapes = f"_:e shnex:concat ( {expression} ) ." + "".join(
        f":{name} sh:targetNode 1 , 2 ; sh:path :p ; sh:values {each} ; sh:in () ." for name, each in asked.items()
    )
    data, engine = text("[] :from 1 ; :to 2 . [] :from 2 ; :to 3 ."), "duckdb" if seed % 12 == 11 else "memory"
    try:
        lists = {node: evaluate(node) for node in (1, 2)}
    except Failure:
        with pytest.raises(ShaclcError, match="fails at"):
            validate(data, text(shapes), engine=engine)
        return
    expected = [("size", node, len(found)) for node, found in lists.items()]
    expected += [(f"at{n}", node, member) for node, found in lists.items() for n, member in enumerate(found[:3])]
    results = validate(data, text(shapes), engine=engine).results
    assert sorted((plain(r.source_shape), int(plain(r.focus)), int(plain(r.value))) for r in results) == sorted(
        expected
    )


@pytest.mark.parametrize("seed", range(40 if THOROUGH else 2))
def test_emitted_sql_agrees_on_random_expressions(seed, tmp_path):
    expression, evaluate = expression_of(random.Random(seed), 2)
    second = f"[ shnex:limit 1 ; shnex:nodes [ shnex:offset {seed % 2} ; shnex:nodes {expression} ] ]"
    body = "".join(f":S{n} sh:targetNode 1 ; sh:path :p ; sh:values {second} ; sh:hasValue {n} ." for n in (0, 1, 2))
    shapes, data = (
        write(tmp_path, "s.ttl", turtle(PREFIXES + body)),
        write(tmp_path, "d.ttl", turtle("[] :from 1 ; :to 2 . [] :from 2 ; :to 3 .")),
    )
    try:
        expected = {f"S{n}" for n in evaluate(1)[seed % 2 :][:1] if n < 3}
    except Failure:
        assert len(run_alone("sql", tmp_path, shapes, data)["undecided"]) == 3
        return
    assert {plain(shape) for shape, _ in run_alone("sql", tmp_path, shapes, data)["valid"]} == expected


def test_emitted_sql_leaves_a_failure_undecided(tmp_path):
    body = ":S sh:targetNode :a ; sh:path :x ; sh:values [ sparql:abs [ shnex:pathValues :p ] ] ; sh:maxCount 1 ."
    shapes, data = write(tmp_path, "s.ttl", turtle(PREFIXES + body)), write(tmp_path, "d.ttl", turtle(":a :p 1 , 2 ."))
    assert run_alone("sql", tmp_path, shapes, data)["undecided"] == {(f"<{EX}S>", f"<{EX}a>")}


@pytest.mark.parametrize(("language", "more", "invalid"), [("sql", "", "e"), ("asp", ":top :ill true .", "ae")])
def test_emitted_programs_follow_a_recursion(language, more, invalid, tmp_path):
    shapes, data = write(tmp_path, "s.ttl", turtle(PREFIXES + CHAIN)), write(tmp_path, "d.ttl", turtle(STAFF + more))
    assert {plain(node) for _, node in run_emitted(language, tmp_path, shapes, data)[1]} == set(invalid)
