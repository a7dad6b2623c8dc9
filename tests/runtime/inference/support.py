"""Runs inference on Turtle, and spells triples and results briefly."""

import io
import re

from magicshapes import Text, derive, validate
from tests.support import EX, turtle

NAMESPACES = {
    ":": EX,
    "rdf:": "http://www.w3.org/1999/02/22-rdf-syntax-ns#",
    "rdfs:": "http://www.w3.org/2000/01/rdf-schema#",
    "owl:": "http://www.w3.org/2002/07/owl#",
    "xsd:": "http://www.w3.org/2001/XMLSchema#",
}
DECLARATIONS = " ".join(f"PREFIX {name} <{address}>" for name, address in NAMESPACES.items())


def document(text):
    return turtle("".join(f"@prefix {name} <{NAMESPACES[name]}> . " for name in ("rdf:", "owl:")) + f"\n{text}")


def source(text):
    return Text(document(text), format="turtle")


def brief(text):
    text = re.sub(r'"(-?\d+|true|false)"\^\^<[^>]*#(integer|boolean)>', r"\1", text)
    for name, address in NAMESPACES.items():
        text = re.sub(f"<{re.escape(address)}([^>]*)>", rf"{name}\1", text)
    return text.replace(" rdf:type ", " a ")


def lines(derivation):
    derivation.write(text := io.StringIO())
    return text.getvalue().splitlines()


def derived(data, shapes="", **options):
    """The inferred triples, as `:a :p :b`. None comes twice."""
    found = [brief(line).removesuffix(" .") for line in lines(derive(source(data), source(shapes), **options))]
    assert len(found) == len(set(found))
    return set(found)


def results(data, shapes, **options):
    data, shapes = (source(each) if isinstance(each, str) else each for each in (data, shapes))
    return results_of(validate(data, shapes, **options))


def results_of(report):
    found = (f"{each.focus} {each.source_shape} {each.component} {each.value}" for each in report.results)
    return sorted(re.sub(r"_:\w+", "[]", brief(line)) for line in found)


def sparql_rule(template, pattern, extra=""):
    query = f"{DECLARATIONS} CONSTRUCT {{ {template} }} WHERE {{ {pattern} }}"
    return f"sh:rule [ a sh:SPARQLRule ; sh:construct '''{query}''' ; {extra} ]"


def triple_rule(subject, predicate, value, extra=""):
    return (
        f"sh:rule [ a sh:TripleRule ; sh:subject {subject} ; sh:predicate {predicate} ; sh:object {value} ; {extra} ]"
    )
