"""Runs a part of a query, so that whatever stops it names its shape."""

from collections.abc import Iterator
from contextlib import contextmanager

from ...compiler.rdf.terms import XSD, Term, literal
from ...compiler.rules.inputs import Origin
from ...compiler.sparql.errors import QueryError
from ...compiler.support.deadline import TimeIsUp
from ...compiler.support.errors import OutOfMemory, ShaclcError
from ..support import clock


@contextmanager
def running(origin: Origin) -> Iterator[Term]:
    """Gives the value of NOW()."""
    try:
        with clock.timed_query():
            yield literal(clock.now(), XSD.dateTime)
    except QueryError as cause:
        raise ShaclcError(f"{origin} {cause}", origin.at) from None
    except TimeIsUp:
        raise ShaclcError(f"{origin} ran past the time limit; --timeout sets it", origin.at) from None
    except (OutOfMemory, MemoryError):
        raise ShaclcError(f"{origin} ran out of memory; --memory-limit sets how much it may have", origin.at) from None
