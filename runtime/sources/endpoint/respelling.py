"""Warns where a server's habit of respelling literals and merging datatypes may have decided a verdict."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator

from ....compiler.rdf.terms import XSD, Term, is_literal, split_literal
from ....compiler.rdf.values import (
    DURATION_TYPES,
    INTEGER_RANGES,
    STRING_TYPES,
    Number,
    Precision,
    is_well_typed,
    value_of,
)
from ....compiler.shapes.leaves import Datatype, OneOf
from ....compiler.shapes.parts import expressions_in
from ....compiler.shapes.schema import Schema
from ....compiler.support.errors import Diagnostics

# Each datatype that some server does not keep, with the one that it sends instead.
_MERGED_INTO = {
    **dict.fromkeys(INTEGER_RANGES.keys() - {XSD.integer}, XSD.integer),
    **dict.fromkeys(set(DURATION_TYPES) - {XSD.duration}, XSD.duration),
    **dict.fromkeys(set(STRING_TYPES) - {XSD.string}, XSD.string),
    XSD.dateTimeStamp: XSD.dateTime,
    XSD.boolean: XSD.integer,
}


def warn_of_respelling(schema: Schema, sent: Collection[Term], diagnostics: Diagnostics) -> None:
    """Warn of each literal or datatype in the shapes that the server seems to have in another form.

    `sent` are the literals that the server has sent.
    """
    if not sent:
        return
    parts = list(expressions_in(schema))
    named = {node for part in parts if isinstance(part, OneOf) for node in part.nodes if is_literal(node)}
    required = {part.iri for part in parts if isinstance(part, Datatype) and part.iri in _MERGED_INTO}
    if not named and not required:
        return
    literals = sorted(sent)
    shorten = schema.prefixes.shorten
    for ours, theirs in _respelled(named, literals):
        diagnostics.warn(
            f"the shapes name {shorten(ours)} and the endpoint has {shorten(theirs)}, which is another term; "
            "if the server has respelled it, spell it so in the shapes"
        )
    for datatype, theirs in _merged(required, literals):
        diagnostics.warn(
            f"the shapes ask for {shorten(datatype)} and the endpoint has none, but has {shorten(theirs)}; if the "
            f"server has respelled it, ask for {shorten(_MERGED_INTO[datatype])} in the shapes, or validate a dump"
        )


def _respelled(named: Collection[Term], literals: Collection[Term]) -> Iterator[tuple[Term, Term]]:
    """Yield each literal of the shapes that the server sent only in another spelling, with that spelling.

    Shapes compare the literals that they name as terms, so 1.50 in the shapes is not a server's 1.5.
    """
    by_value = {value: node for node in sorted(set(named).difference(literals)) if (value := _value(node)) is not None}
    for sent in literals if by_value else ():
        if sent not in named and (value := _value(sent)) in by_value:
            yield by_value[value], sent


def _value(term: Term) -> object:
    """Return a key that is equal for literals of which a server may send one for the other."""
    value = value_of(term)
    if isinstance(value, Number):
        return value.amount if value.precision == Precision.EXACT else (value.amount, value.precision)
    return None if value is None else (type(value), value)


def _merged(required: Collection[Term], literals: Iterable[Term]) -> Iterator[tuple[Term, Term]]:
    """Yield each required datatype that the server never sent, with a literal that may have had it."""
    by_datatype = defaultdict(list)
    for sent in literals if required else ():
        by_datatype[split_literal(sent).datatype].append(sent)
    for datatype in sorted(set(required) - by_datatype.keys()):
        for sent in by_datatype[_MERGED_INTO[datatype]]:
            if is_well_typed(split_literal(sent)._replace(datatype=datatype)):
                yield datatype, sent
                break
