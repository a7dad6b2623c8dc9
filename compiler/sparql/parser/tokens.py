"""Splits SPARQL text into tokens, and reads the terms that they spell. The other parsers build on `TermParser`."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from functools import lru_cache
from typing import NamedTuple

from ...rdf.addresses import NOT_IN_IRI, is_absolute, resolve
from ...rdf.terms import RDF, XSD, Term, iri, literal, numeral, unescape
from ..algebra import QueryError, Variable

# The kinds of token, each as a message names it. A keyword, in capitals, or a symbol is a kind of its own.
IRI, PREFIXED, BLANK, VARIABLE = "an IRI", "a prefixed name", "a blank node", "a variable"
STRING, LANGUAGE, NUMBER, END = "a string", "a language tag", "a number", "the end of the query"

DEEPEST_QUERY = 64
# The pySHACL drop-in declares this VERSION for its queries. Their patterns are Python's, so they call other functions.
RDFLIB_VERSION = '"magicshapes-rdflib"'
PYTHON_FUNCTIONS = {name: iri(f"urn:magicshapes:python:{name.lower()}") for name in ("REGEX", "REPLACE")}


class Token(NamedTuple):
    kind: str
    text: str
    start: int


# Classes that say what is left out compile many times faster than the grammar's ranges of Unicode.
_LETTER = r"[^\x00-\x40\[-`{-\x7f\s]"
_WORD = r"[^\x00-/:-@\[-^`{-\x7f\s]"
_PART = r"[^\x00-,./:-@\[-^`{-\x7f\s]"
_LOCAL = rf"(?:{_PART}|:|%[0-9A-Fa-f]{{2}}|\\[_~.!$&'()*+,;=/?#@%-])"
_REST = rf"(?:\.*+{_PART})*+"
# By the grammar `?a<?b&&?c>?d` holds an IRI. Its author means two comparisons.
_NO_COMPARISON = r"[A-Za-z][A-Za-z0-9+.-]*:|[^?$<>]*>|[^&|<>]*>"
_ESCAPE = r"""\\(?:[tbnrf"'\\]|u[0-9A-Fa-f]{4}|U[0-9A-Fa-f]{8})"""
_PATTERNS = {
    VARIABLE: rf"[?$]{_WORD}+",
    IRI: rf"<(?={_NO_COMPARISON})" + r"""(?:[^<>"{}|^`\\\x00-\x20]|\\u[0-9A-Fa-f]{4}|\\U[0-9A-Fa-f]{8})*+>""",
    STRING: "|".join(
        rf"{q * 3}(?:{q}{{0,2}}(?:[^{q}\\]|{_ESCAPE}))*+{q * 3}|{q}(?:[^{q}\\\n\r]|{_ESCAPE})*+{q}" for q in "\"'"
    ),
    BLANK: rf"_:{_WORD}{_REST}",
    NUMBER: r"[+-]?(?:(?:[0-9]+\.?[0-9]*|\.[0-9]+)[eE][+-]?[0-9]+|[0-9]*\.[0-9]+|[0-9]+)",
    PREFIXED: rf"(?:{_LETTER}{_REST})?:(?:(?!-){_LOCAL}(?:\.*+{_LOCAL})*+)?",
    LANGUAGE: r"@[A-Za-z]+(?:-[A-Za-z0-9]+)*(?:--[A-Za-z]+)?",
    "": r"[A-Za-z][A-Za-z0-9_]*|<<\(|\)>>|<<|>>|\{\||\|\}|\^\^|\|\||&&|[<>!]=|[-+*/|^?!=<>.,;(){}\[\]~]",
    END: r"\Z",
}
_KINDS = ("", *_PATTERNS)
_TOKEN = re.compile(rf"(?:\s|#[^\r\n]*)*+(?:{'|'.join(f'({pattern})' for pattern in _PATTERNS.values())}|(.))")


@lru_cache(maxsize=64)
def scan(text: str) -> list[Token]:
    """Return the tokens of the text, of which the last is END."""
    tokens = []
    for found in _TOKEN.finditer(text):
        number = found.lastindex or 0
        word, start = found[number], found.start(number)
        if number == len(_KINDS):
            cause = "a string is never closed, or has a wrong escape" if word in "\"'" else f"{word!r} has no meaning"
            raise QueryError(f"is not valid SPARQL: {cause}", start)
        tokens.append(Token(_KINDS[number] or word.upper(), word, start))
        if not word:
            break
    return tokens


class TermParser:
    """Moves through the tokens of a query, and reads its prologue, variables, IRIs and literals."""

    def __init__(self, text: str, base: str) -> None:
        self.base = base
        self.prefixes: dict[str, str] = {}
        self.renamed_functions: dict[str, Term] = {}
        self._tokens = iter(scan(text))
        self._depth = 0
        self.token = next(self._tokens)
        self.kind = self.token.kind

    def advance(self) -> Token:
        """Move to the next token, and return the one that was passed."""
        passed = self.token
        self.token = next(self._tokens, passed)
        self.kind = self.token.kind
        return passed

    def accept(self, kind: str) -> bool:
        """Pass the current token if it is of this kind, and return whether it was."""
        return self.kind == kind and bool(self.advance())

    def expect(self, kind: str) -> Token:
        """Pass and return the current token, or raise QueryError if it is of another kind."""
        if self.kind != kind:
            raise self.unexpected(kind if " " in kind else f"`{kind}`")
        return self.advance()

    def unexpected(self, expected: str) -> QueryError:
        return self.invalid(f"expected {expected}" + (f", but found {END}" if self.kind == END else ""))

    def invalid(self, cause: str, at: int | None = None) -> QueryError:
        return QueryError(f"is not valid SPARQL: {cause}", self.token.start if at is None else at)

    @contextmanager
    def brackets(self, opening: str, closing: str) -> Iterator[None]:
        """Read the opening bracket before the block and the closing one after it, and limit the nesting."""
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
        """Read the declarations of BASE, PREFIX and VERSION."""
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
        """Read a predicate or a variable."""
        return self.variable() if self.kind == VARIABLE else self.predicate()

    def constant(self, expected: str) -> Term:
        """Read an IRI or a literal. `expected` words the error if there is none."""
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
