"""Shapes and data from short pieces of Turtle."""

from dataclasses import replace

from pyoxigraph import RdfFormat, parse

from magicshapes.compiler.frontends.shacl import read_shacl
from magicshapes.compiler.passes.defects import refuse_defects, report_defects
from magicshapes.compiler.rdf.terms import OWL, RDF, RDFS, SH, XSD, Document, Namespace
from magicshapes.compiler.support.errors import Diagnostics, Location

EX = Namespace("http://example.org/")
_NAMESPACES = {"ex": EX, "sh": SH, "rdf": RDF, "rdfs": RDFS, "owl": OWL, "xsd": XSD}
PREFIXES = "".join(f"PREFIX {prefix}: <{namespace.base}> " for prefix, namespace in _NAMESPACES.items())


def document(text, name="shapes.ttl", base=None):
    """A triple's line is its position among the triples."""
    parser = parse(PREFIXES + text, RdfFormat.TURTLE, base_iri=base, lenient=True)
    triples = [(str(quad.subject), str(quad.predicate), str(quad.object)) for quad in parser]
    return Document(name, triples, parser.prefixes, lambda triple: Location(name, triples.index(triple) + 1))


def file_document(path):
    return document(path.read_text(encoding="utf-8"), str(path), path.resolve().as_uri())


def read(text, diagnostics=None):
    """Refuses every ill-formed shape, as if each had a target."""
    diagnostics = diagnostics or Diagnostics()
    schema = read_shacl([document(text)], diagnostics)
    report_defects(replace(schema, targets=()), Diagnostics(strict=True))
    refuse_defects(schema)
    report_defects(schema, diagnostics)
    return schema


def warnings_of(text):
    diagnostics = Diagnostics()
    read(text, diagnostics)
    return diagnostics.warnings


def checks(schema, shape=EX.S):
    """The bodies of a shape's constraints."""
    bodies = {rule.head: rule.body for rule in schema.rules}
    return [bodies[constraint.rule] for constraint in schema.shapes[shape].constraints]
