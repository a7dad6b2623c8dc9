"""Runs the Lark grammars. Lark's exceptions end here, reworded for users."""

from __future__ import annotations

import re
from collections.abc import Iterable
from functools import cache
from typing import TYPE_CHECKING, Any, Protocol

from ...grammars import grammar_text, parser_cache
from ..support.errors import Location, ShaclcError, line_and_column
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


class Syntax(Protocol):
    """A Lark tree. The grammar, not the type checker, fixes which children are trees and which are tokens."""

    data: str
    children: list[Any]
    meta: Meta


@record
class Grammar:
    """Some grammar files, with what is needed to word their syntax errors."""

    files: tuple[str, ...]
    starts: tuple[str, ...]
    nesting: frozenset[str]  # the forms that count as a level of nesting
    # For messages: a name for each kind of phrase, and all the tokens that may start it. The widest comes first.
    phrases: tuple[tuple[str, frozenset[str]], ...] = ()

    def parse(self, name: str, text: str, start: str) -> Syntax:
        """The tree of the text, read as the rule `start`. `name` is the file that errors cite."""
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
        words = {_TOKEN_WORDS.get(name) or f"'{lark.get_terminal(name).pattern.value}'" for name in terminals}
        for phrase, starters in self.phrases:
            if starters <= words:
                words = words - starters | {phrase}
        if "a name" in words:
            words -= {"a prefixed name", "an <IRI>"}
        *others, last = sorted(words)
        return f"{', '.join(others)} or {last}" if others else last


def quote(text: str) -> str:
    """Users' text as a message shows it: short, on one line, and harmless to a terminal."""
    shown = printable(text[:_LONGEST_QUOTE], lambda character: f"\\u{ord(character):04X}")
    return f"'{shown}{'...' if len(text) > _LONGEST_QUOTE else ''}'"


def locate(name: str, syntax: Syntax | Token) -> Location:
    """Where a tree or a token starts in the file of this name."""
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
    """Spell the tokens that span lines as the text does, since a long string keeps its carriage returns."""
    for branch in tree.iter_subtrees():
        for index, child in enumerate(branch.children):
            token: Any = child
            if isinstance(child, str) and "\n" in child:
                branch.children[index] = token.update(value=text[token.start_pos : token.end_pos])


def _place(name: str, text: str, offset: int) -> Location:
    return Location(name, *line_and_column(text, offset))


def _broken_token(rest: str) -> str | None:
    """The cause, where the text that could not be read is plainly a string or an IRI gone wrong."""
    if re.match(r"<[A-Za-z]", rest) and not re.match(r"<[^<>\x00-\x20]*>", rest):
        return "this IRI holds a space or a control character, or lacks its '>'"
    if rest.startswith(('"""', "'''")):
        return "this string is never closed"
    if rest.startswith(('"', "'")):
        return "this string is not closed on its line"
    return None
