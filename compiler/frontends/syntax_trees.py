"""Parses the abstract and the compact syntax with Lark, and turns their tokens into canonical terms.

Lark's exceptions end here: they become errors that are worded for users and name a place.
"""

from __future__ import annotations

import re
from collections.abc import Iterable
from dataclasses import dataclass, field
from difflib import get_close_matches
from functools import cache
from typing import TYPE_CHECKING, Any, Protocol

from ...grammars import grammar_text, parser_cache
from ..rdf.addresses import NOT_IN_IRI, is_absolute
from ..rdf.terms import RDF, XSD, Term, iri, literal, numeral, triple_term, unescape
from ..support.errors import Diagnostics, Location, ShaclcError, line_and_column
from ..support.records import record
from ..support.words import printable

if TYPE_CHECKING:
    from lark import Lark, Token
    from lark.tree import Meta

DEEPEST_NESTING = 100  # later passes recurse on expressions and paths
_LONGEST_QUOTE = 40
_TOKEN_WORDS = {
    "$END": "the end",
    "BLANK": "a name",
    "IRIREF": "an <IRI>",
    "LANGUAGE_TAG": "a language tag",
    "NAME": "a name",
    "NUMBER": "a number",
    "ORDER": "one of < <= > >=",
    "PARAMETER": "a parameter",
    "PREFIXED_NAME": "a prefixed name",
    "SHAPE_NAME": "a @shape",
    "STRING": "a string",
    "VARIABLE": "a $variable",
}

LARGEST_COUNT = 2**31 - 2  # the engines count in 32 bits, and an upper bound is checked by counting one past it

_ESCAPE = re.compile(r"\\(?:u[0-9A-Fa-f]{4}|U[0-9A-Fa-f]{8}|.?)", re.DOTALL)
# Compiled on first use: most names are ASCII.
_NOT_IN_NAME = (
    "[^\x00-\x7f\xb7\xc0-\xd6\xd8-\xf6\xf8-\u037d\u037f-\u1fff\u200c\u200d\u203f\u2040\u2070-\u218f"
    "\u2c00-\u2fef\u3001-\ud7ff\uf900-\ufdcf\ufdf0-\ufffd\U00010000-\U000effff]"
)


class Syntax(Protocol):
    """A node of a Lark tree. The grammar, not the type checker, fixes which children are trees and which are tokens."""

    data: str
    children: list[Any]
    meta: Meta


@record
class Grammar:
    """A grammar made of some Lark files, with what is needed to word its syntax errors."""

    files: tuple[str, ...]
    starts: tuple[str, ...]
    nesting: frozenset[str]  # the forms that count as a level of nesting
    # For messages: a name for each kind of phrase, and all the tokens that may start it. The widest comes first.
    phrases: tuple[tuple[str, frozenset[str]], ...] = ()

    def parse(self, name: str, text: str, start: str) -> Syntax:
        """Parse the text as the rule `start`, and return its tree. `name` is the file that errors cite."""
        from lark import UnexpectedCharacters, UnexpectedToken

        text = text.removeprefix("\ufeff")
        if surrogate := re.search("[\ud800-\udfff]", text):
            raise ShaclcError("this is not valid Unicode text", _place(name, text, surrogate.start()))
        lark = _build(self.files, self.starts)
        lines = re.sub(r"\r(?!\n)", "\n", text)  # Lark counts only line feeds
        parser: Any = lark.parse_interactive(lines, start)  # Lark leaves its methods untyped
        try:
            tree: Syntax = parser.resume_parse()
        except UnexpectedCharacters as error:
            offset = error.pos_in_stream or 0
            found, cause = quote(text[offset]), _broken_token(text[offset:])
        except UnexpectedToken as error:
            token = error.token
            offset = (token.end_pos if token.type == "$END" else token.start_pos) or 0
            found = "the end" if token.type == "$END" else quote(token)
            cause = _broken_token(text[offset:]) if token.type == "ORDER" else None
        else:
            self._check_nesting(name, tree)
            if lines != text:
                _restore_tokens(tree, text)
            return tree
        message = cause or f"found {found}, expected {self._describe(lark, parser.accepts())}"
        raise ShaclcError(message, _place(name, text, offset))

    def _check_nesting(self, name: str, tree: Syntax) -> None:
        pending = [(tree, 0)]
        while pending:
            item, depth = pending.pop()
            depth += item.data in self.nesting
            if depth > DEEPEST_NESTING:
                raise ShaclcError(
                    f"this is nested more than {DEEPEST_NESTING} levels deep; give an inner part a shape of its own",
                    locate(name, item),
                )
            pending.extend((child, depth) for child in reversed(item.children) if not isinstance(child, str))

    def _describe(self, lark: Lark, terminals: Iterable[str]) -> str:
        """Word the tokens that the parser expected, such as "a path or ';'"."""
        words = {_TOKEN_WORDS.get(name) or f"'{lark.get_terminal(name).pattern.value}'" for name in terminals}
        for phrase, starters in self.phrases:
            if starters <= words:
                words = words - starters | {phrase}
        if "a name" in words:
            words -= {"a prefixed name", "an <IRI>"}
        *others, last = sorted(words)
        return f"{', '.join(others)} or {last}" if others else last


def quote(text: str) -> str:
    """Quote a user's text for a message, so that it is short, on one line, and harmless to a terminal."""
    shown = printable(text[:_LONGEST_QUOTE], lambda character: f"\\u{ord(character):04X}")
    return f"'{shown}{'...' if len(text) > _LONGEST_QUOTE else ''}'"


def locate(name: str, syntax: Syntax | Token) -> Location:
    """Return where a tree or a token starts in the file of this name."""
    if isinstance(syntax, str):
        return Location(name, syntax.line, syntax.column)
    return Location(name) if syntax.meta.empty else Location(name, syntax.meta.line, syntax.meta.column)


@cache
def _build(files: tuple[str, ...], starts: tuple[str, ...]) -> Lark:
    from lark import Lark

    kept = parser_cache(*files)
    return Lark(
        grammar_text(*files), start=list(starts), parser="lalr", lexer="basic", propagate_positions=True, cache=kept
    )


def _restore_tokens(tree: Any, text: str) -> None:
    """Restore the original line ends in tokens that span lines, since a long string keeps its carriage returns."""
    for branch in tree.iter_subtrees():
        for index, child in enumerate(branch.children):
            token: Any = child
            if isinstance(child, str) and "\n" in child:
                branch.children[index] = token.update(value=text[token.start_pos : token.end_pos])


def _place(name: str, text: str, offset: int) -> Location:
    return Location(name, *line_and_column(text, offset))


def _broken_token(rest: str) -> str | None:
    """Return what is wrong if the unread text starts with a broken string or IRI, and otherwise None."""
    if re.match(r"<[A-Za-z]", rest) and not re.match(r"<[^<>\x00-\x20]*>", rest):
        return "this IRI holds a space or a control character, or lacks its '>'"
    if rest.startswith(('"""', "'''")):
        return "this string is never closed"
    if rest.startswith(('"', "'")):
        return "this string is not closed on its line"
    return None


@dataclass(slots=True)
class TermReader:
    """Reads the terms of one file, with the prefixes and the base declared so far."""

    file: str
    namespaces: dict[str, str]
    diagnostics: Diagnostics = field(default_factory=Diagnostics)
    base: str | None = None

    def error(self, message: str, syntax: Syntax | Token) -> ShaclcError:
        return ShaclcError(message, locate(self.file, syntax))

    def declare(self, prefix: Token, namespace: Token) -> str:
        """Note a prefix declaration, and return the prefix."""
        name, _, local = self.name(prefix).partition(":")
        if local:
            raise self.error(f"found {quote(prefix)}, expected a prefix such as {quote(name + ':')}", prefix)
        self.namespaces[name] = self.address(namespace)
        return name

    def term(self, syntax: Syntax | Token) -> Term:
        """Return the term that a name, a number, a string or a triple term stands for."""
        if not isinstance(syntax, str):
            return self._triple_term(syntax) if syntax.data == "triple_term" else self._quoted_literal(syntax)
        match syntax.type:
            case "NUMBER":
                return numeral(str(syntax))
            case "BLANK":
                return self.name(syntax)
            case _:
                return iri(self.address(syntax))

    def node(self, syntax: Syntax | Token) -> Term:
        """Read a term in a place where a literal may stand, so that `true` and `false` are booleans and not names."""
        if isinstance(syntax, str) and syntax in ("true", "false"):
            return literal(str(syntax), XSD.boolean)
        return self.term(syntax)

    def address(self, token: Token) -> str:
        """Return the absolute IRI that an <IRI>, a prefixed name or a bare name stands for."""
        if token.type == "IRIREF":
            return self._checked(self._unescaped(token[1:-1], token, letters=""), token)
        name = self.name(token)
        prefix, _, local = name.partition(":") if ":" in name else ("", "", name)
        if prefix not in self.namespaces:
            close = get_close_matches(prefix, self.namespaces, n=1)
            hint = f"; did you mean {quote(close[0] + ':')}?" if close else ""
            raise self.error(f"the prefix {quote(prefix + ':')} is not declared{hint}", token)
        return self._checked(self.namespaces[prefix] + local.replace("\\", ""), token)

    def name(self, token: Token) -> str:
        """Return the token's text, which must have only characters that Turtle allows in names."""
        if not token.isascii() and (stray := re.search(_NOT_IN_NAME, token)):
            raise self.error(f"a name cannot hold the character {quote(stray[0])}", token)
        return str(token)

    def string(self, token: Token) -> str:
        """Return the text of a string token, without its quotes and escapes."""
        quotes = 3 if token.startswith(('"""', "'''")) else 1
        return self._unescaped(token[quotes:-quotes], token, letters="btnfr\"'\\")

    def count(self, token: Token) -> int:
        """Read the token as a whole number from zero to `LARGEST_COUNT`."""
        if not re.fullmatch(r"\+?[0-9]+", token):
            raise self.error(f"found {quote(token)}, expected a whole number, zero or more", token)
        digits = token.lstrip("+0") or "0"
        if len(digits) > len(str(LARGEST_COUNT)) or int(digits) > LARGEST_COUNT:
            raise self.error(f"{quote(token)} is too large; the limit is {LARGEST_COUNT}", token)
        return int(digits)

    def _triple_term(self, tree: Syntax) -> Term:
        subject, predicate, value = tree.children
        return triple_term(self.term(subject), self.term(predicate), self.node(value))

    def _quoted_literal(self, tree: Syntax) -> Term:
        lexical = self.string(tree.children[0])
        if tree.data == "plain_literal":
            return literal(lexical)
        if tree.data == "tagged_literal":
            return literal(lexical, language=tree.children[1][1:])
        datatype = self.term(tree.children[1])
        if datatype == RDF.langString:
            raise self.error("a literal of type rdf:langString needs a language tag instead", tree)
        return literal(lexical, datatype)

    def _unescaped(self, text: str, token: Token, letters: str) -> str:
        """Resolve the escapes of the text. Only numeric ones, and a backslash before one of `letters`, are allowed."""
        for escape in _ESCAPE.findall(text):
            if len(escape) > 2:
                code = int(escape[2:], 16)
                if code > 0x10FFFF or 0xD800 <= code <= 0xDFFF:
                    raise self.error(f"the escape {quote(escape)} stands for no Unicode character", token)
            elif len(escape) < 2 or escape[1] not in letters:
                hint = "; write a backslash as '\\\\'" if letters else " in an IRI"
                raise self.error(f"{quote(escape)} is not a valid escape{hint}", token)
        return unescape(text)

    def _checked(self, address: str, token: Token) -> str:
        """Return the address as an absolute IRI, or raise an error if it is no valid one."""
        from pyoxigraph import NamedNode

        if stray := NOT_IN_IRI.search(address):
            raise self.error(f"an IRI cannot hold the character {quote(stray[0])}", token)
        document, mark, fragment = address.partition("#")
        try:
            if not is_absolute(document):
                document = self._resolved(document, token)
            NamedNode(document + mark + fragment.replace("#", "%23"))
        except (ValueError, SyntaxError) as error:
            raise self.error(f"{quote(address)} is not a valid IRI: {quote(str(error))[1:-1]}", token) from None
        if "#" in fragment:
            self.diagnostics.note_mistake(f"the IRI <{address}> has more than one '#'", locate(self.file, token))
        return document + mark + fragment

    def _resolved(self, reference: str, token: Token) -> str:
        from pyoxigraph import RdfFormat, parse

        if not self.base:
            raise self.error(f"{quote(token)} is a relative IRI; write it in full", token)
        # The Turtle parser does it, so that one reference names one node in shapes and data alike.
        (triple,) = parse(f"<{reference}> a <a:a> .", RdfFormat.TURTLE, base_iri=self.base)
        return str(triple.subject)[1:-1]
