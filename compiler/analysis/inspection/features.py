"""The feature letters of Pareti, Konstantinidis and Mogavero, and what they prove about deciding satisfiability."""

from collections.abc import Iterator

from ...shapes import leaves, paths
from ...shapes.derived import Definable, definition
from ...shapes.expressions import AtLeast, AtMost, Expression, subexpressions
from ...shapes.footprint import paths_in
from ...shapes.leaves import Order
from ...shapes.paths import Path
from ...shapes.schema import Schema
from ...support.records import record

MEANINGS = {
    "S": "sequence paths",
    "Z": "zero-or-one paths",
    "A": "alternative paths",
    "T": "transitive paths",
    "D": "disjoint properties",
    "E": "equal properties",
    "O": "ordered properties, in both directions",
    "O'": "ordered properties",
    "C": "counting",
}

_DECIDABLE = {"SZA": "ExpTime-complete", "ZADE": "in NExpTime", "ZADEC": "in NExpTime", "SZATD": "in 2ExpTime"}
_UNDECIDABLE = ("SE", "SO", "SAC")


@record
class Decidability:
    """What is known about deciding satisfiability for some features."""

    status: str  # decidable, undecidable or open
    reason: str


def features(schema: Schema) -> list[str]:
    """The letters of the features in use."""
    used = {letter for part in _parts(schema) for letter in _own_letters(part)}
    return [letter for letter in MEANINGS if letter in used and not (letter == "O'" and "O" in used)]


def decidability(schema: Schema) -> Decidability:
    letters = set(features(schema))
    for fragment in _UNDECIDABLE:
        if letters.issuperset(fragment):
            return Decidability("undecidable", f"the features include {fragment}")
    if any(isinstance(part, leaves.Sparql | leaves.Selected) for part in _parts(schema)):
        return Decidability("undecidable", "the shapes use SPARQL")
    if any(map(_is_beyond_the_paper, _parts(schema))):
        return Decidability("open", "no known result covers unique members, unique values or reifiers")
    for fragment, complexity in _DECIDABLE.items():
        if letters.issubset(fragment):
            return Decidability("decidable", f"the features are within {fragment}, which is {complexity}")
    return Decidability("open", "no known result covers these features")


def _parts(schema: Schema) -> Iterator[Expression]:
    for part in subexpressions(*(rule.body for rule in schema.rules)):
        yield from subexpressions(definition(part)) if isinstance(part, Definable) else (part,)
    yield from (target.nodes for target in schema.targets)


def _is_beyond_the_paper(expression: Expression) -> bool:
    unique = isinstance(expression, leaves.UniqueMembers | leaves.UniqueValues)
    return unique or any(map(paths.passes_triple_terms, paths_in(expression)))


def _own_letters(expression: Expression) -> Iterator[str]:
    for path in paths_in(expression):
        yield from _path_letters(path)
    match expression:
        case AtLeast(count) if count > 1:
            yield "C"
        case AtMost(count) if count > 0:
            yield "C"
        case leaves.UniqueLang():
            yield "C"
        case leaves.Disjoint():
            yield "D"
        case leaves.Equals():
            yield "E"
        case leaves.Ordered(order=order):
            yield "O'" if order in (Order.LESS, Order.LESS_OR_EQUAL) else "O"


def _path_letters(path: Path) -> Iterator[str]:
    match path:
        case paths.Sequence(parts) | paths.Alternative(parts):
            if len(parts) > 1:
                yield "S" if isinstance(path, paths.Sequence) else "A"
            for part in parts:
                yield from _path_letters(part)
        case paths.ZeroOrOne(inner) | paths.ZeroOrMore(inner) | paths.OneOrMore(inner):
            yield "Z" if isinstance(path, paths.ZeroOrOne) else "T"
            yield from _path_letters(inner)
        case paths.Inverse(inner):
            yield from _path_letters(inner)
