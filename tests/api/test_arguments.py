"""An argument of the wrong type is an error that names it."""

import io
from decimal import Decimal
from pathlib import Path

import pytest
import rdflib

import magicshapes
from magicshapes import Endpoint, ShaclcError, Text, compile_shapes, pyshacl, validate
from magicshapes.api.options import AllKeywords
from tests.support import turtle

GRAPH = turtle(":S sh:targetNode :a ; sh:class :C ; sh:severity sh:Warning .")
TEXT = Text(GRAPH)
KEYWORDS = sorted(AllKeywords.declared.keys() - {"spark"})
WRONG = [object(), b"bytes", [object()], {1j: 1j}]


@pytest.mark.parametrize("keyword", KEYWORDS)
def test_each_keyword(keyword):
    for value in WRONG:
        with pytest.raises(ShaclcError, match=rf"\b{keyword}\b"):
            validate(TEXT, **{keyword: value})


@pytest.mark.parametrize(
    "keyword", ["inference", "focus_nodes", "use_shapes", "multi_data_graphs_mode", "data_graph_format", "ont_graph"]
)
def test_the_keywords_of_pyshacl(keyword):
    for value in 3, [object()]:
        with pytest.raises(ShaclcError, match=keyword):
            pyshacl.validate(GRAPH, **{keyword: value})


CALLS = {
    "data": lambda wrong: validate(wrong, TEXT),
    "shapes": lambda wrong: validate(TEXT, wrong),
    "content": lambda wrong: validate(Text(wrong)),
    "format of a Text": lambda wrong: validate(Text(GRAPH, wrong)),
    "base": lambda wrong: validate(Text(GRAPH, base=wrong)),
    "url": lambda wrong: validate(Endpoint(wrong), TEXT),
    "value of map": lambda wrong: validate(TEXT, map={"u:a": wrong}),
    "format": lambda wrong: validate(TEXT).render(wrong),
    "details": lambda wrong: validate(TEXT).to_dict(details=wrong),
    "max_results": lambda wrong: validate(TEXT).render(max_results=wrong),
    "node": lambda wrong: validate(TEXT).explain("<u:S>", wrong),
    "language": lambda wrong: compile_shapes(TEXT).emit(wrong),
    "stop_after": lambda wrong: compile_shapes(TEXT).emit(stop_after=wrong),
    "folder": lambda wrong: compile_shapes(TEXT).write_facts(TEXT, wrong),
    "store": lambda wrong: magicshapes.load(TEXT, wrong),
    "all": lambda wrong: magicshapes.derive(TEXT, all=wrong),
    "suffix": lambda wrong: magicshapes.derive(TEXT).write(io.StringIO(), wrong),
    "shape": lambda wrong: magicshapes.satisfiable(TEXT, shape=wrong),
    "queries": lambda wrong: magicshapes.infer_shapes(wrong),
}


@pytest.mark.parametrize("name", CALLS)
def test_the_other_arguments(name):
    for value in 0.5, [object()]:
        with pytest.raises(ShaclcError, match=rf"\b{name}\b"):
            CALLS[name](value)


def test_no_text_passes_for_true():
    with pytest.raises(ShaclcError, match="allow_warnings must be True or False, not str"):
        validate(TEXT, allow_warnings="false")
    assert [validate(TEXT, allow_warnings=flag).conforms for flag in (None, 0, 1)] == [False, False, True]


def test_a_flag_may_be_anything_whose_truth_is_plain():
    for flag in 2, "1", "True", rdflib.Literal(True):
        assert validate(TEXT, allow_warnings=flag).conforms
    for flag in "", [], rdflib.Literal(False):
        assert not validate(TEXT, allow_warnings=flag).conforms


def test_a_name_may_be_anything_that_prints_as_one():
    shapes = Text(turtle(":S sh:targetNode 1.5, :a ; sh:class :C ."), name=Path("mine.ttl"))
    assert validate(shapes, focus=[Decimal("1.5")]).targets["total"] == 1
    assert validate(shapes, targets=rdflib.Literal(":S(:b)")).results[0].focus.endswith("b>")
    assert validate(shapes, focus=rdflib.Namespace("urn:elsewhere")).conforms
    assert "mine.ttl" in validate(shapes).render("sarif")
    with pytest.raises(ShaclcError, match=r"^<text>:1"):
        validate(Text("<a> <b>", name=None))
