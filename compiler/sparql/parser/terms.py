"""Moves through the tokens, and reads the terms."""

from collections.abc import Iterator
from contextlib import contextmanager

from ...rdf.addresses import NOT_IN_IRI, is_absolute, resolve
from ...rdf.terms import RDF, XSD, Term, iri, literal, numeral, unescape
from ..algebra import Variable
from ..errors import QueryError
from .tokens import END, IRI, LANGUAGE, NUMBER, PREFIXED, STRING, VARIABLE, Token, scan

DEEPEST_QUERY = 64
# The pySHACL drop-in declares this VERSION for its queries. Their patterns are Python's, so they call other functions.
RDFLIB_VERSION = '"magicshapes-rdflib"'
PYTHON_FUNCTIONS = {name: iri(f"urn:magicshapes:python:{name.lower()}") for name in ("REGEX", "REPLACE")}


class TermParser:
    def __init__(self, text: str, base: str) -> None:
        self.base = base
        self.prefixes: dict[str, str] = {}
        self.renamed_functions: dict[str, Term] = {}
        self._tokens = iter(scan(text))
        self._depth = 0
        self.token = next(self._tokens)
        self.kind = self.token.kind

    def advance(self) -> Token:
        passed = self.token
        self.token = next(self._tokens, passed)
        self.kind = self.token.kind
        return passed

    def accept(self, kind: str) -> bool:
        return self.kind == kind and bool(self.advance())

    def expect(self, kind: str) -> Token:
        if self.kind != kind:
            raise self.unexpected(kind if " " in kind else f"`{kind}`")
        return self.advance()

    def unexpected(self, expected: str) -> QueryError:
        return self.invalid(f"expected {expected}" + (f", but found {END}" if self.kind == END else ""))

    def invalid(self, cause: str, at: int | None = None) -> QueryError:
        return QueryError(f"is not valid SPARQL: {cause}", self.token.start if at is None else at)

    @contextmanager
    def brackets(self, opening: str, closing: str) -> Iterator[None]:
        start = self.expect(opening).start
        self._depth += 1
        if self._depth > DEEPEST_QUERY:
            raise QueryError(f"is nested deeper than the limit of {DEEPEST_QUERY} levels", start)
        yield
        self._depth -= 1
        if self.kind == END:
            raise self.invalid(f"a {opening} is never closed", start)
        self.expect(closing)

    def prologue(self) -> None:
        while self.kind in ("BASE", "PREFIX", "VERSION"):
            keyword = self.advance().kind
            if keyword == "BASE":
                self.base = self._address(self.expect(IRI))
            elif keyword == "VERSION":
                if self.token.text[:3] in ('"""', "'''"):
                    raise self.unexpected("a version in single quotes")
                if self.expect(STRING).text == RDFLIB_VERSION:
                    self.renamed_functions = PYTHON_FUNCTIONS
            else:
                prefix, _, local = self.token.text.partition(":")
                if self.kind != PREFIXED or local:
                    raise self.unexpected("a prefix")
                self.advance()
                self.prefixes[prefix] = self._address(self.expect(IRI))

    def variable(self) -> Variable:
        return f"?{self.expect(VARIABLE).text[1:]}"

    def iri(self) -> Term:
        if self.kind != PREFIXED:
            return iri(self._address(self.expect(IRI)))
        _, name, start = self.advance()
        prefix, _, local = name.partition(":")
        if prefix not in self.prefixes:
            raise QueryError(f"uses the prefix {prefix}:, which is not declared", start)
        return iri(self.prefixes[prefix] + local.replace("\\", ""))

    def predicate(self) -> Term:
        return RDF.type if self.token.text == "a" and self.advance() else self.iri()

    def verb(self) -> Term | Variable:
        return self.variable() if self.kind == VARIABLE else self.predicate()

    def constant(self, expected: str) -> Term:
        """An IRI or a literal."""
        if self.kind in (IRI, PREFIXED):
            return self.iri()
        if self.kind == NUMBER:
            return numeral(self.advance().text)
        if self.kind in ("TRUE", "FALSE"):
            return literal(self.advance().text.lower(), XSD.boolean)
        if self.kind != STRING:
            raise self.unexpected(expected)
        text = self.string()
        if self.kind == LANGUAGE:
            if self.token.text.partition("--")[2] not in ("", "ltr", "rtl"):
                raise self.invalid("a direction is ltr or rtl")
            return literal(text, language=self.advance().text[1:])
        return literal(text, self.iri() if self.accept("^^") else XSD.string)

    def string(self) -> str:
        token = self.expect(STRING)
        quotes = 3 if token.text[:3] in ('"""', "'''") else 1
        return self._unescaped(token.text[quotes:-quotes], token)

    def _address(self, token: Token) -> str:
        address = self._unescaped(token.text[1:-1], token)
        if NOT_IN_IRI.search(address):
            raise self.invalid(f"{token.text} is no IRI", token.start)
        if is_absolute(address):
            return address
        if not self.base:
            raise QueryError(f"has the relative IRI {token.text}, and no BASE to resolve it against", token.start)
        return resolve(self.base, address)

    def _unescaped(self, text: str, token: Token) -> str:
        try:
            return unescape(text).encode().decode() if "\\" in text else text
        except (ValueError, OverflowError):
            raise self.invalid("an escape names no character", token.start) from None
