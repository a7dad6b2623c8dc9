"""Where pySHACL reads shapes its own way, and its users rely on that. Only `magicshapes.pyshacl` asks for these."""

import re
import warnings

from ...rdf.terms import OWL, RDFS, SH, Term, is_iri
from ...shapes.leaves import Pattern
from .graph import ShapesGraph

# RDFS inference gives every node this type, which no closed shape was written to expect.
IGNORED_TYPES = (RDFS.Resource,)

_MAKE_A_SHAPE = (SH.property, SH.node, SH.targetClass, SH.targetNode, SH.targetSubjectsOf, SH.targetObjectsOf)


def undeclared_class_shapes(graph: ShapesGraph) -> set[Term]:
    """The classes that target their instances because they have constraints, though they are not declared shapes."""
    classes = graph.instances(RDFS.Class, OWL.Class)
    return {cls for cls in classes if is_iri(cls) and not graph.about(cls).keys().isdisjoint(_MAKE_A_SHAPE)}


def python_pattern(pattern: Pattern) -> Pattern | None:
    """The pattern as Python reads it. None if only XPath can, or if it has a flag that only XPath has."""
    if not set(pattern.flags.lower()) <= set("ims"):
        return None
    expression = f"(?{pattern.flags.lower()}){pattern.regex}" if pattern.flags else pattern.regex
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # of what a later Python may make of `[[`
            re.compile(expression)
    except (re.error, OverflowError, RecursionError):
        return None
    return Pattern(pattern.regex, pattern.flags.lower(), python=True)
