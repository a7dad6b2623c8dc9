"""What the emitters of Turtle and of SPARQL have in common."""

import re
from typing import assert_never

from ..rdf.prefixes import WELL_KNOWN, Abbreviator, Prefixes
from ..rdf.terms import XSD, Namespace, Term, blank_nodes_in
from ..shapes.paths import (
    Alternative,
    Inverse,
    OneOrMore,
    Path,
    Predicate,
    Sequence,
    TripleTerms,
    ZeroOrMore,
    ZeroOrOne,
)
from ..support.errors import ShaclcError

MAGIC = Namespace("urn:magicshapes:magic#")

_NO_STEP = Predicate(MAGIC["no-step"])
_BARE_LITERAL = re.compile(rf'"(0|-?[1-9][0-9]*)"\^\^{XSD.integer}|"(true|false)"\^\^{XSD.boolean}')


class Inexpressible(Exception):
    """Something that the language cannot say exactly. The caller knows in which shape."""

    def refusal(self, language: str, label: str) -> ShaclcError:
        """The error to show, once the language and the shape are known."""
        return ShaclcError(f"{language} cannot hold {label}: {self}; `shaclc validate` and --emit asp can")


class Abbreviations(Abbreviator):
    """Writes terms as Turtle and SPARQL do, with bare integers and booleans."""

    def __init__(self, prefixes: Prefixes) -> None:
        super().__init__(Prefixes({**WELL_KNOWN, "magic": MAGIC.base, **prefixes.writable()}))

    def __call__(self, term: Term) -> str:
        bare = _BARE_LITERAL.fullmatch(term)
        return (bare[1] or bare[2]) if bare else super().__call__(term)


def portable(node: Term) -> Term:
    """A node that the shapes name, if it stays the same node in another file."""
    if any(blank_nodes_in(node)):
        raise Inexpressible("it names a blank node of the data, which no other file can refer to")
    return node


def writable_path(path: Path) -> Path:
    """The path without empty sequences and alternatives, for which a predicate that no data uses stands in."""
    match path:
        case Predicate():
            return path
        case TripleTerms():
            raise Inexpressible("no path leads to a triple term, as sh:reifierShape and sh:reificationRequired need")
        case Sequence(()):
            return ZeroOrOne(_NO_STEP)
        case Alternative(()):
            return _NO_STEP
        case Sequence(parts) | Alternative(parts):
            return type(path)(tuple(map(writable_path, parts)))
        case Inverse(inner) | ZeroOrMore(inner) | OneOrMore(inner) | ZeroOrOne(inner):
            return type(path)(writable_path(inner))
        case _:
            assert_never(path)
