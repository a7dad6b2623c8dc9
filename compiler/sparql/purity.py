"""Which expressions may be evaluated on other rows than the text says."""

from ..rdf.terms import XSD
from .algebra import REFUSE, Call, Expression
from .scope import Part, walk

_VOLATILE = frozenset(("BNODE", "RAND", "UUID", "STRUUID"))  # give a new value for each solution


def is_volatile(*parts: Part) -> bool:
    return any(isinstance(part, Call) and part.function in _VOLATILE for part in walk(*parts))


def is_movable(expression: Expression) -> bool:
    """Whether it makes nothing new, and calls no function that could be undefined or recurse too deeply."""
    functions = {part.function for part in walk(expression) if isinstance(part, Call)}
    return functions.isdisjoint((*_VOLATILE, REFUSE)) and all(
        name.startswith(f"<{XSD.base}") for name in filter(is_named, functions)
    )


def is_named(function: str) -> bool:
    """Whether the function is an IRI, and not a keyword or an operator."""
    return ":" in function
