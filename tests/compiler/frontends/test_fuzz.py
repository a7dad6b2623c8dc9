"""Damaged files are read or refused with a place. Set FUZZ_ROUNDS for a longer run."""

import os
import random
import re

import pyoxigraph
import pytest

from magicshapes.compiler.emitters.abstract import emit
from magicshapes.compiler.frontends.abstract import parse_node, parse_target, read_abstract
from magicshapes.compiler.frontends.compact import read_compact
from magicshapes.compiler.support.errors import Diagnostics, ShaclcError

ROUNDS = int(os.environ.get("FUZZ_ROUNDS", "600"))

ABSTRACT = r'''@prefix ex: <http://e/> . # note
S :- SOME ^p/(q|ex:r)* T OR NOT (a AND MAX 2 p+ "x\n"@en) OR EQUALS(p, q?) OR IN(1, 2.5e0, true, _:b);
T :- KIND(IRI) AND VALUE <= '1'^^xsd:int AND PATTERN("^a+", "i") AND CLOSED(p) AND ORDERED(p < q) AND AND();
_:h :- SPARQL(SELF, """ASK {}""", $x = <a:b> MESSAGE "m") OR LANGUAGE("en") OR MINLENGTH 1;
S(a)? T(CLASS ex:C)?'''
SIMPLE = "S(Person)? S :- ((p UNION q)* SOME (T AND (MIN 2 p))); T :- ((p CONC q) ONLY (NOT S));"
COMPACT = r'''BASE <http://e/b> IMPORTS <i> PREFIX ex: <#> # note
shape ex:S -> ex:C <../D> { closed=true|!in=[1 2.5e0 "x\n"@en ex:a] .
  ^ex:p/(ex:q|ex:r)* [1..*] xsd:string|!@ex:T IRI pattern="""a"""^^xsd:string { ex:p+ @<T> [0..1] . } . }
shapeClass ex:T {}'''
NOISE = [*"\"'\\<>()[]{}#%@:.-_ \n\r\0\x1bé\u00d7\u2028\ufffe\ud800😀", "\\u0020", "\\uDFFF", "\\UFFFFFFFF", "9" * 30]

SCHEMA = read_abstract([("f", "S :- ADom;")], Diagnostics())


def damaged(text, generator):
    pieces = re.findall(r"\w+|.", text, re.DOTALL)
    for _ in range(generator.randint(1, 3)):
        start = generator.randrange(len(pieces) + 1)
        source = generator.choice((pieces or NOISE, NOISE))
        pieces[start : start + generator.randint(0, 2)] = generator.choices(source, k=generator.randint(0, 2))
    return "".join(pieces)


def check_abstract(text, name="f.shapes"):
    schema = read_abstract([(name, text)], Diagnostics())
    again = read_abstract([("printed", emit(schema))], Diagnostics())
    assert (set(again.rules), again.targets) == (set(schema.rules), schema.targets)


def check_compact(text):
    lines = [" ".join(triple) for triple in read_compact("f.shaclc", text, "http://e/f", "c").triples]
    triples = pyoxigraph.parse("".join(f"{line} .\n" for line in lines), pyoxigraph.RdfFormat.N_TRIPLES, lenient=True)
    assert [str(quad.triple) for quad in triples] == lines


@pytest.mark.parametrize(
    ("original", "check"),
    [
        (ABSTRACT, check_abstract),
        (SIMPLE, lambda text: check_abstract(text, "f.simple")),
        (COMPACT, check_compact),
        ("S(CLASS http://e/C)", lambda text: parse_target(text, SCHEMA)),
        ('"a"^^xsd:token', lambda text: parse_node(text, SCHEMA.prefixes)),
    ],
    ids=["abstract", "simple", "compact", "target", "node"],
)
def test_damaged_text_is_read_or_refused(original, check):
    check(original)
    generator = random.Random(0)
    refused = 0
    for _ in range(ROUNDS):
        text = damaged(original, generator)
        try:
            check(text)
        except ShaclcError as error:
            refused += 1
            assert error.at.file != "printed" and error.at.line and error.at.column, ascii(text)
            assert str(error).isprintable(), ascii(text)
    assert 0 < refused < ROUNDS
