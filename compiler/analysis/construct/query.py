"""Reads the CONSTRUCT queries that inference covers: a template over one basic graph pattern."""

from collections.abc import Iterable, Iterator

from ...rdf.prefixes import Prefixes
from ...rdf.terms import RDF, RDFS, Triple, is_blank, is_literal
from ...sparql.algebra import Element, Form, Group, PathPattern, QueryError, TriplePattern, is_variable
from ...sparql.parser import parse_query
from ...sparql.parser.tokens import Token, scan
from ...support.errors import Location, ShaclcError
from ...support.records import record

_BEYOND = "is beyond what infer covers, which is a template over plain triple patterns"
_COVERED_WORDS = ("BASE", "PREFIX", "VERSION", "CONSTRUCT", "WHERE", "A", "TRUE", "FALSE")


@record
class Construct:
    """A CONSTRUCT query as two sets of triples, in which a variable is a term that starts with `?`.

    Every variable of the template is in the pattern.
    """

    name: str
    template: tuple[Triple, ...]
    pattern: tuple[Triple, ...]
    prefixes: Prefixes = Prefixes()


class _Uncovered(QueryError):
    def __init__(self, message: str, culprit: str = "") -> None:
        super().__init__(message)
        self.culprit = culprit  # a token to point at


def read_construct(name: str, text: str) -> Construct:
    """Parse the query of the file `name`, or raise an error that names what `infer` does not cover."""
    try:
        return _read(name, text)
    except QueryError as cause:
        if isinstance(cause, _Uncovered):
            cause.at = next((token.start for token in scan(text)[:-1] if token.text == cause.culprit), None)
        line, _ = cause.position(text) or (None, None)
        raise ShaclcError(f"the query {cause}", Location(name, line)) from None


def _read(name: str, text: str) -> Construct:
    query = parse_query(text)
    if query.form is not Form.CONSTRUCT:
        raise QueryError("must be a CONSTRUCT query")
    for token in filter(_is_keyword, scan(text)):
        if token.kind not in _COVERED_WORDS:
            raise QueryError(f"uses {token.kind}, which {_BEYOND}", token.start)
    template, pattern = (tuple(dict.fromkeys(_triples(part))) for part in (query.template, [query.select.pattern]))
    if any(token.text == "(" for token in scan(text)):
        raise _Uncovered(f"uses a collection, which {_BEYOND}", "(")
    _check_template(template, pattern)
    return Construct(name, template, pattern, Prefixes(query.prefixes))


def _is_keyword(token: Token) -> bool:
    return token.kind.isalpha()


def _triples(elements: Iterable[Element]) -> Iterator[Triple]:
    for element in elements:
        match element:
            case Group(inner):
                yield from _triples(inner)
            case TriplePattern(_, predicate, _) if is_variable(predicate):
                raise _Uncovered(f"has {predicate} as a predicate, but infer needs an IRI there", predicate)
            case TriplePattern(str(subject), predicate, str(value)):
                yield subject, predicate, value
            case PathPattern(at=at):
                raise QueryError(f"uses a property path, which {_BEYOND}", at)
            case _:
                raise QueryError(f"uses a triple term, which {_BEYOND}")


def _check_template(template: tuple[Triple, ...], pattern: tuple[Triple, ...]) -> None:
    bound = {term for triple in pattern for term in triple}
    for subject, predicate, value in template:
        for term in (subject, value):
            if is_blank(term):
                raise _Uncovered(f"has a blank node in its template, and making new nodes {_BEYOND}")
            if is_variable(term) and term not in bound:
                raise _Uncovered(f"has {term} in its template but not in its pattern", term)
        if is_literal(subject):
            raise _Uncovered(f"has the literal {subject} as a subject in its template", subject)
        if predicate == RDF.type and not value.startswith("<"):
            raise _Uncovered(f"has {value} as a class in its template, but infer needs an IRI there", value)
        if predicate == RDFS.subClassOf:
            raise _Uncovered(f"constructs rdfs:subClassOf, and changing what classes mean {_BEYOND}")
