"""What only SQL scripts do: read N-Triples and tables, run any recursion, and compute nearly all of SPARQL."""

import contextlib
import gzip
import json
from random import Random

import duckdb
import pytest

from magicshapes import ShaclcError, compile_shapes, write_facts
from magicshapes.compiler.emitters.sql import macros
from tests.compiler.lowering.queries.test_random_queries import lines, problems
from tests.conformance import test_shacl12
from tests.conformance.test_w3c import case_id, load_case, suite
from tests.runtime.inference import generators
from tests.runtime.inference.support import document
from tests.standalone import run_alone, run_emitted, run_sql
from tests.support import EX, THOROUGH, needs_shared, turtle, write

from .test_whole_programs import assert_agrees, constraint, problem

NTRIPLES = r"""# a comment

<urn:a> <urn:p> "plain" .
<urn:\u00E9>	<urn:p>  "\u00e9\U0001F600\'\"\\n\t\u0009\u0000" . # "quoted" <in> a comment .
<urn:a><urn:p>"x"@EN-gb--rtl.
<urn:a> <urn:p> "a . # b"^^<http://www.w3.org/2001/XMLSchema#string> .
<urn:a> <urn:p> "s"^^<http://www.w3.org/2001/XMLSchema#string> .
  <urn:a> <urn:p> "raw	tab,"^^<urn:t#u> .
<urn:a> <urn:p> <<(<urn:b> <urn:q>  <<( <urn:c> <urn:q> "\u0041 )>> "@EN )>>)>> .
<urn:a> <urn:p> "" .
"""


def read_ntriples(path):
    query = "FROM rdf_read_ntriples($path, 100000)"
    with duckdb.connect() as connection:
        connection.execute("\n".join(macros.definitions(query)))
        return set(connection.execute(query, {"path": str(path)}).fetchall())


@pytest.mark.parametrize("ending", ["\n", "\r\n"])
def test_ntriples_are_read_as_shaclc_reads_them(ending, tmp_path):
    data = write(tmp_path, "data.nt", NTRIPLES.replace("\n", ending))
    write_facts(data, tmp_path / "facts", "souffle")
    lines = (tmp_path / "facts" / "triple.facts").read_text("utf-8").splitlines()
    assert read_ntriples(data) == {tuple(line.split("\t")) for line in lines}


def test_blank_nodes_keep_their_labels(tmp_path):
    assert read_ntriples(write(tmp_path, "data.nt", "_:a.b <urn:p> _:é-1.\n")) == {("_:a.b", "<urn:p>", "_:é-1")}


@pytest.mark.parametrize("line", ["<urn:a> <urn:p> 1 .", "<urn:a> <urn:p> <urn:b>", '<urn:a> <urn:p> "\\x" .'])
def test_a_bad_line_is_an_error(line, tmp_path):
    with pytest.raises(duckdb.Error, match="this line is no N-Triples: <urn:a>"):
        read_ntriples(write(tmp_path, "data.nt", line))


NAMED = ":S sh:targetSubjectsOf :name ; sh:path :name ; sh:datatype xsd:string ; sh:maxCount 1 ."
VERDICTS = {(f"<{EX}S>", "<urn:a>")}, {(f"<{EX}S>", "<urn:b>")}
ROWS = [("<urn:a>", f"<{EX}name>", '"Ann"')] * 2 + [("<urn:b>", f"<{EX}name>", '"42"^^<urn:number>')]


def test_a_script_reads_a_compressed_file_or_a_table_and_can_run_again(tmp_path):
    script = compile_shapes(write(tmp_path, "s.ttl", turtle(NAMED))).emit("sql")
    data = write(tmp_path, "data.nt.gz", gzip.compress("".join(f"{' '.join(row)} .\n" for row in ROWS).encode()))
    assert run_sql(write(tmp_path, "prog.sql", script), data) == VERDICTS
    with duckdb.connect() as connection:
        connection.execute("CREATE TABLE mine (s VARCHAR, p VARCHAR, o VARCHAR); SET VARIABLE triples = 'mine'")
        connection.execute(script)
        assert connection.execute("FROM valid").fetchall() == []
        connection.executemany("INSERT INTO mine VALUES (?, ?, ?)", ROWS)
        connection.execute(script)
        assert tuple(set(connection.execute(f"FROM {name}").fetchall()) for name in ("valid", "invalid")) == VERDICTS
        connection.execute("SET VARIABLE triples = 'missing'")
        for statement in connection.extract_statements(script):  # as DuckDB's shell, which goes on after an error
            with contextlib.suppress(duckdb.Error):
                connection.execute(statement)
        assert not {("valid",), ("invalid",)} & set(connection.execute("SHOW TABLES").fetchall())


def test_a_number_past_38_digits_leaves_just_its_own_target_undecided(tmp_path):
    shapes = constraint("S", "$this :a ?value FILTER (?value * 2 > 9007199254740993)")
    data = f":x :a 4503599627370496.5 . :y :a 4503599627370497 . :z :a {'9' * 50} ."
    found = run_alone("sql", tmp_path, *problem(tmp_path, shapes, data))
    assert [found[name] for name in ("valid", "invalid", "undecided")] == [{(f"<{EX}S>", f"<{EX}{n}>")} for n in "xyz"]


def test_what_sql_lacks_is_named_and_computed(tmp_path):
    shapes = constraint("Hash", "$this :a ?value FILTER STRSTARTS(SHA512(?value), '1f40')")
    shapes, data = problem(tmp_path, shapes, ':x :a "a" . :y :a "b" .')
    assert run_emitted("sql", tmp_path, shapes, data) == ({(f"<{EX}Hash>", f"<{EX}y>")}, {(f"<{EX}Hash>", f"<{EX}x>")})
    with pytest.raises(ShaclcError, match=r"cannot stand alone.*:Hash"):
        compile_shapes(shapes).emit("sql", standalone=True)


QUERIES = [
    "{ SELECT $this (AVG(?n) AS ?value) { $this :a ?n } GROUP BY $this HAVING (SUM(?n) > 3) }",
    "{ SELECT $this ?value { $this :a ?value } ORDER BY DESC(?value) LIMIT 1 OFFSET 1 }",
    "$this :a ?n ; (:p|^:q)+ ?value . ?value :a ?m FILTER (?n / 3 * 3 = ?m)",
    "$this :born ?day BIND (?day + 'P1Y'^^xsd:duration AS ?value) FILTER (?value < xsd:date(NOW()))",
    "$this :name ?name BIND (IRI(CONCAT('urn:', ENCODE_FOR_URI(UCASE(REPLACE(?name, '[aeiou]', ''))))) AS ?value)",
]
PEOPLE = """:x :a 1, 2, 2.5 ; :p :y ; :born "2020-02-29"^^xsd:date ; :name "Straße"@de . :y :a 1 ; :p :z .
    :z :a 2.0, "x" ; :q :x ; :born "2999-01-01"^^xsd:date ; :name "Пётр", 7 ."""


def test_queries(tmp_path):
    shapes = "".join(constraint(f"S{number}", query) for number, query in enumerate(QUERIES))
    found = assert_agrees("sql", tmp_path, *problem(tmp_path, shapes, PEOPLE))
    assert len({shape for shape, _ in found["invalid"]}) == len(QUERIES)


@needs_shared
@pytest.mark.parametrize("file", suite("sparql")[:: 1 if THOROUGH else 12], ids=case_id)
def test_w3c_sparql(file, tmp_path):
    _, data, shapes, expected = load_case(file)
    if str(expected).endswith("Failure"):
        with pytest.raises(ShaclcError):
            compile_shapes(shapes, strict=True).emit("sql")
    else:
        assert_agrees("sql", tmp_path, shapes, data)


@needs_shared
@pytest.mark.parametrize("file", test_shacl12.CASES[:: 1 if THOROUGH else 25], ids=case_id)
def test_shacl_12(file, tmp_path):
    assert_agrees("sql", tmp_path, file, test_shacl12.load_case(file)[2])


@pytest.mark.parametrize("seed", range(12 if THOROUGH else 1))
def test_random_queries(seed, tmp_path):
    found = list(problems(range(seed * 8, seed * 8 + (8 if THOROUGH else 3)), this=True))
    queries = (json.dumps(query.replace("@", "$this").replace("?a", "?value")) for _, query in found)
    shapes = (
        f":S{n} sh:targetSubjectsOf <urn:is> ; sh:sparql [ sh:select {each} ] ." for n, each in enumerate(queries)
    )
    assert_agrees("sql", tmp_path, *problem(tmp_path, "\n".join(shapes), lines(found[0][0])))


@pytest.mark.parametrize("seed", range(30 if THOROUGH else 1))
@pytest.mark.parametrize("regime", ["rdfs", "owlrl"] if THOROUGH else ["rdfs"])
def test_regimes(regime, seed, tmp_path):
    random = Random(seed)
    text = f"{generators.ontology(random, regime != 'rdfs')}\n{generators.data(random)}"
    files = write(tmp_path, "s.ttl", document(generators.shapes(random))), write(tmp_path, "d.ttl", document(text))
    found = run_alone("sql", tmp_path, *files, inference=regime)
    if found["undecided"]:
        assert regime == "owlrl" and not found["valid"] and not found["invalid"] and seed
    else:
        assert_agrees("sql", tmp_path, *files, inference=regime)
