"""Where pySHACL reads shapes its own way, and its users rely on that. Only `magicshapes.pyshacl` asks for these."""

from ...rdf.terms import RDFS, SH
from ...shapes.leaves import Pattern

# RDFS inference gives every node this type, which no closed shape was written to expect.
IGNORED_TYPES = (RDFS.Resource,)

# A class with any of these targets its instances, though it is not declared a shape.
MAKE_A_SHAPE = (SH.property, SH.node, SH.targetClass, SH.targetNode, SH.targetSubjectsOf, SH.targetObjectsOf)


def python_pattern(pattern: Pattern) -> Pattern | None:
    """The pattern as Python reads it. None if it is written for XPath."""
    from ...values.regexes import python_regex  # many shapes graphs have no pattern

    is_read = python_regex(pattern.regex, pattern.flags)
    return Pattern(pattern.regex, pattern.flags.lower(), python=True) if is_read else None
