"""Results and errors name the same line whether lines end in LF, CR or both."""

import json

import pytest

from magicshapes import ShaclcError, compile_shapes, validate
from tests.support import EX, turtle, write

pytestmark = pytest.mark.parametrize("end", ["\n", "\r\n", "\r"], ids=repr)

SHAPES = turtle(":S sh:targetSubjectsOf :p; sh:property [sh:path :p; sh:nodeKind sh:IRI] .")
GOOD = f"<{EX}a> <{EX}p> <{EX}b> .\n"
XML = f'<r:RDF xmlns:r="http://www.w3.org/1999/02/22-rdf-syntax-ns#" xmlns="{EX}">\n<r:Description r:about="{EX}c">\n'
DATA = {  # each has VALUE on its fourth line
    "a.nt": f"# note\n{GOOD}\n<{EX}c> <{EX}p> VALUE .\n{GOOD}",
    "a.nq": f"# note\n{GOOD}\n<{EX}c> <{EX}p> VALUE <{EX}g> .\n{GOOD}",
    "a.ttl": turtle(':c :q """two\nlines""";\n :p VALUE .\n:a :p :b .\n'),
    "a.trig": turtle(":g {\n# note\n:c :p VALUE .\n:a :p :b }\n"),
    "a.rdf": f"{XML}<q>x</q>\n<p>VALUE</p>\n</r:Description>\n</r:RDF>\n",
}


def saved(folder, name, text, end, encoding="utf-8"):
    return write(folder, name, text.replace("\n", end).encode(encoding, "surrogateescape"))


def lines_of(data, shapes):
    [run] = json.loads(validate(data, shapes).render("sarif"))["runs"]
    return [result["locations"][0]["physicalLocation"]["region"]["startLine"] for result in run["results"]]


@pytest.mark.parametrize("name", DATA)
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_a_result(tmp_path, end, name, encoding):
    data = saved(tmp_path, name, DATA[name].replace("VALUE", '"x"'), end, encoding)
    assert lines_of(data, write(tmp_path, "s.ttl", SHAPES)) == [4]


@pytest.mark.parametrize("name", ["a.nt", "a.ttl"])
def test_a_result_and_an_error_in_a_long_file(tmp_path, end, name):
    shapes, text = write(tmp_path, "s.ttl", SHAPES), GOOD * 5000 + DATA[name] + GOOD * 500
    assert lines_of(saved(tmp_path, name, text.replace("VALUE", '"x"'), end), shapes) == [5004]
    with pytest.raises(ShaclcError, match=f"{name}:5004:"):
        validate(saved(tmp_path, name, text.replace("VALUE", "&"), end), shapes, engine="duckdb")


@pytest.mark.parametrize("name", [*DATA, "a.jsonld"])
@pytest.mark.parametrize("fault", ["& ", '"\udcff"'], ids=["syntax", "encoding"])
def test_an_error_in_the_data(tmp_path, end, name, fault):
    text = DATA.get(name, '{\n"@id": "u:a",\n"u:p":\nVALUE\n}\n').replace("VALUE", fault)
    with pytest.raises(ShaclcError, match=f"{name}:4:"):
        validate(saved(tmp_path, name, text, end), write(tmp_path, "s.ttl", SHAPES))


@pytest.mark.parametrize(
    ("name", "text", "place"),
    [
        ("s.ttl", turtle(':S sh:targetNode :a;\n\n sh:minLength "x";\n sh:name "n" .\n'), "s.ttl:4:"),
        ("s.ttl", turtle(':S sh:targetNode :a; sh:sparql [ sh:select """SELECT $this\n{\n?? }""" ] .'), "line 3, col"),
        ("s.jsonld", '{\n"@id": "u:a",\n\n"@context": "u:absent"\n}', "s.jsonld:4:"),
        ("s.shapes", "# note\nA :- ADom;\n\nB :- & ;\n", "s.shapes:4:6"),
        ("s.shapes", '# note\nA(a)?\n\nA :- PATTERN("(");\n', "s.shapes:4:"),
        ("s.shaclc", "# note\nshape <u:S> {\n\n no:p .\n}\n", "s.shaclc:4:2"),
    ],
)
def test_an_error_in_the_shapes(tmp_path, end, name, text, place):
    with pytest.raises(ShaclcError, match=place):
        compile_shapes(saved(tmp_path, name, text, end)).validate(write(tmp_path, "a.ttl", turtle(":a :p 1 .")))


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("s.ttl", turtle(':S sh:targetNode :a;\nsh:property [sh:path :p; sh:hasValue """x\ny"""] .')),
        ("s.shaclc", f'shape <u:S> -> <{EX}C> {{\n<{EX}p> hasValue="""x\ny""" .\n}}'),
    ],
)
def test_a_long_string_keeps_its_line_end(tmp_path, end, name, text):
    shapes = saved(tmp_path, name, text, end)
    for value in ("x\ny", "x\ry", "x\r\ny"):
        data = write(tmp_path, "a.ttl", turtle(f":a a :C; :p {json.dumps(value)} ."))
        assert validate(data, shapes).conforms == (value == f"x{end}y")
