"""Runs inference on text, and spells its statements as `CLASS A: SOME p CLASS B`."""

from magicshapes.compiler.analysis.construct.infer import infer
from magicshapes.compiler.analysis.construct.query import read_construct
from magicshapes.compiler.frontends.abstract import read_abstract
from magicshapes.compiler.rdf.prefixes import Prefixes
from magicshapes.compiler.shapes.printer import show
from magicshapes.compiler.shapes.schema import Schema
from magicshapes.compiler.support.errors import Diagnostics
from tests.support import EX


def construct(template, pattern):
    return f"PREFIX : <{EX}> CONSTRUCT {{ {template} }} WHERE {{ {pattern} }}"


def shapes_text(axioms, rules=""):
    pairs = (axiom.split(": ") for axiom in axioms)
    return rules + "".join(f"S{n} :- {body}; S{n}({targets})?\n" for n, (targets, body) in enumerate(pairs))


def inference(shapes, *queries, diagnostics=None, **options):
    schema = read_abstract([("s.shapes", shapes)], Diagnostics()) if shapes else Schema((), (), {})
    return infer(schema, [read_construct("q.rq", text) for text in queries], diagnostics or Diagnostics(), **options)


def spelt(statement):
    parts = (statement.place.targets, statement.constraint)
    return ": ".join(show(part, Prefixes({"": EX})).replace(":", "") for part in parts)


def inferred(axioms, *queries, rules="", keep_redundant=True, **options):
    found = inference(shapes_text(axioms, rules), *queries, keep_redundant=keep_redundant, **options)
    return set(map(spelt, found.statements))
