"""Where pySHACL reads shapes its own way, and its users rely on that. Only `magicshapes.pyshacl` asks for these."""

import re
import warnings

from ...rdf.terms import RDFS, SH
from ...shapes.leaves import Pattern

# RDFS inference gives every node this type, which no closed shape was written to expect.
IGNORED_TYPES = (RDFS.Resource,)

# A class with any of these targets its instances, though it is not declared a shape.
MAKE_A_SHAPE = (SH.property, SH.node, SH.targetClass, SH.targetNode, SH.targetSubjectsOf, SH.targetObjectsOf)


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
