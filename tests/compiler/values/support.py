"""Short ways to write terms and to ask the database about them."""

import json
import os
from functools import cache

import duckdb
from hypothesis import HealthCheck, settings

from magicshapes.compiler.emitters.sql import quick
from magicshapes.compiler.rdf.terms import XSD, literal

# FUZZ=50 runs fifty times the examples, and new ones.
FUZZ = int(os.environ.get("FUZZ", "0"))


def examples(count):
    return settings(
        max_examples=count * max(1, FUZZ),
        derandomize=not FUZZ,
        deadline=None,
        database=None,
        suppress_health_check=list(HealthCheck),
    )


def typed(lexical, datatype):
    return literal(lexical, XSD[datatype])


def term(text):
    """`int:1` is a typed literal. Any other text is a term already."""
    datatype, _, lexical = text.partition(":")
    return typed(lexical, datatype) if datatype.isalnum() else text


@cache
def database():
    connection = duckdb.connect()
    connection.execute("SET TimeZone = 'Asia/Kathmandu'")  # no verdict may depend on it
    return connection


def select(expression, pairs):
    source = "SELECT pair[1] AS x, pair[2] AS y FROM (SELECT unnest(?::JSON::VARCHAR[][]) AS pair)"
    rows = database().execute(f"SELECT {expression} FROM ({source})", [json.dumps(pairs)]).fetchall()
    return [answer for (answer,) in rows]


def verdicts(test, terms):
    return _with_brief(quick.verdict(test, "x"), quick.brief_verdict(test, "x"), [(each, each) for each in terms])


def order_verdicts(order, pairs):
    return _with_brief(quick.order_verdict("x", order, "y"), quick.brief_order_verdict("x", order, "y"), pairs)


def _with_brief(verdict, brief, pairs):
    """The verdicts, none of which the brief form may contradict."""
    found = select(verdict, pairs)
    for pair, whole, short in zip(pairs, found, select(brief, pairs) if brief else found, strict=True):
        assert short in (None, whole), pair
    return found
