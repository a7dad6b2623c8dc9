"""Reads XPath regular expressions (Functions and Operators 3.1, section 5.6) into a tree that has no flags left.

Whatever XPath gives a meaning has that meaning. Forms that XPath rejects are read as in Java and Perl, where those
two agree.
"""

import re
import sys
from bisect import bisect_left
from collections.abc import Iterator
from dataclasses import dataclass, field
from enum import Enum, auto
from functools import lru_cache
from typing import TypeAlias

from ...support.records import record
from . import charsets
from .charsets import CharSet, of_categories, of_ranges

MAX_NESTING = 50
MAX_COUNT = 2**31 - 1
MAX_UNROLLED = 100_000  # engines write repeats out, so nested ones multiply


class Anchor(Enum):
    START = auto()
    END = auto()
    LINE_START = auto()
    LINE_END = auto()
    END_OR_FINAL_NEWLINE = auto()
    WORD_BOUNDARY = auto()
    NO_WORD_BOUNDARY = auto()


@record
class Sequence:
    parts: tuple["Regex", ...]


@record
class Choice:
    branches: tuple["Regex", ...]


@record
class Repeat:
    body: "Regex"
    least: int
    most: int | None
    lazy: bool = False


@record
class Capture:
    body: "Regex"


@record
class BackReference:
    group: int
    ignore_case: bool


@record
class Special:
    """Stands for a look-around or an atomic group. `marker` is what follows its `(?`."""

    marker: str
    body: "Regex"


Regex: TypeAlias = CharSet | Anchor | Sequence | Choice | Repeat | Capture | BackReference | Special

_WHITESPACE = (" ", "\t", "\n", "\r")
_DOT = ~of_ranges("\n", "\r")
_CONTROL_ESCAPES = {"n": "\n", "r": "\r", "t": "\t", "f": "\f", "a": "\a", "e": "\x1b"}
_CLASS_ESCAPES = {
    "s": of_ranges(*_WHITESPACE),
    "d": of_categories("Nd"),
    "w": ~of_categories("P", "Z", "C"),
    "i": charsets.NAME_START,
    "c": charsets.NAME_PART,
    "h": of_categories("Zs") | of_ranges("\t"),
}
_ANCHOR_ESCAPES = {
    "A": Anchor.START,
    "z": Anchor.END,
    "Z": Anchor.END_OR_FINAL_NEWLINE,
    "b": Anchor.WORD_BOUNDARY,
    "B": Anchor.NO_WORD_BOUNDARY,
}
_QUANTIFIERS = {"?": (0, 1), "*": (0, None), "+": (1, None)}


def check_pattern(regex: str, flags: str) -> None:
    """Raise ValueError with the cause if the regular expression or its flags are ill-formed."""
    parse_pattern(regex, flags)


@lru_cache(maxsize=1024)
def parse_pattern(regex: str, flags: str) -> Regex:
    """Parse a regular expression into a tree with the flags applied, or raise ValueError with the cause."""
    for flag in flags:
        if flag not in "smixq":
            raise ValueError(f"unknown flag {flag!r}; the flags are s, m, i, x and q")
    parser = _Parser(regex, frozenset(flags))
    tree = parser.quoted(regex) if "q" in flags else parser.whole()
    if _unrolled_size(tree) > MAX_UNROLLED:
        raise ValueError(f"with its repeats written out, it is longer than the limit of {MAX_UNROLLED:,} characters")
    return tree


def nests_classes(regex: str, flags: str) -> bool:
    """Return whether the pattern is well formed and has a class in a class, like `[a-z-[aeiou]]` or `[[:alpha:]]`."""
    parser = _Parser(regex, frozenset(flags))
    try:
        parser.whole()
    except ValueError:
        return False
    return parser.has_nested_class


def children(tree: Regex) -> tuple[Regex, ...]:
    match tree:
        case Sequence(parts) | Choice(parts):
            return parts
        case Repeat(body) | Capture(body) | Special(_, body):
            return (body,)
        case _:
            return ()


def subtrees(tree: Regex) -> Iterator[Regex]:
    """Yield the tree and everything in it."""
    yield tree
    for child in children(tree):
        yield from subtrees(child)


def _unrolled_size(tree: Regex) -> int:
    size = max(1, sum(map(_unrolled_size, children(tree))))
    if isinstance(tree, Repeat):
        return size * (tree.least + 1)  # the required copies, and one for the loop
    return size


@lru_cache(maxsize=1)
def _without_whitespace(text: str) -> tuple[str, list[int]]:
    """Return the text without whitespace, and the place that each remaining character had."""
    places = [place for place, character in enumerate(text) if character not in _WHITESPACE]
    return "".join(text[place] for place in places), places


@dataclass(slots=True)
class _Parser:
    text: str
    flags: frozenset[str]
    position: int = 0
    depth: int = 0
    in_class: bool = False
    has_nested_class: bool = False
    groups: int = 0
    closed_groups: set[int] = field(default_factory=set)
    group_names: dict[str, int] = field(default_factory=dict)

    def whole(self) -> Regex:
        tree = self.choice()
        if self.take(")"):
            raise self.error("')' closes no group")
        return tree

    def quoted(self, text: str) -> Regex:
        return Sequence(tuple(self.span(character, character) for character in text))

    def choice(self) -> Regex:
        branches = [self.branch()]
        while self.take("|"):
            branches.append(self.branch())
        return branches[0] if len(branches) == 1 else Choice(tuple(branches))

    def branch(self) -> Regex:
        parts: list[Regex] = []
        while (first := self.peek()) not in ("", "|", ")"):
            if first == "(" and (switch := self.match(r"\(\?([smixu]*)(?:-([smix]+))?\)")):
                self.switch_flags(switch)
            elif first == "\\" and (quote := self.match(r"(?s)\\Q(.*?)(?:\\E|\Z)")):
                if quote[1]:  # a quantifier after the quotation repeats only its last character
                    parts += [self.quoted(quote[1][:-1]), self.repeated(self.quoted(quote[1][-1]))]
            else:
                parts.append(self.repeated(self.atom()))
        return parts[0] if len(parts) == 1 else Sequence(tuple(parts))

    def repeated(self, body: Regex) -> Regex:
        if self.peek() in _QUANTIFIERS:
            least, most = _QUANTIFIERS[self.next()]
        elif self.peek() == "{" and (counts := self.match(r"\{([0-9]+)(,([0-9]*))?\}")):
            least = self.count(counts[1])
            has_comma, upper = counts[2], counts[3]
            most = (self.count(upper) if upper else None) if has_comma else least
            if most is not None and most < least:
                raise self.error(f"the counts in {counts[0]} are out of order")
        else:
            return body
        if self.take("+"):
            return Special(">", Repeat(body, least, most))
        return Repeat(body, least, most, lazy=self.take("?"))

    def count(self, digits: str) -> int:
        if float(digits) > MAX_COUNT:
            raise self.error(f"a count is above the limit of {MAX_COUNT:,}")
        return int(float(digits))

    def atom(self) -> Regex:
        match character := self.next():
            case "(":
                return self.group()
            case "[":
                self.in_class = True
                members = self.char_class()
                self.in_class = False
                return members
            case ".":
                return charsets.ANYTHING if "s" in self.flags else _DOT
            case "^":
                return Anchor.LINE_START if "m" in self.flags else Anchor.START
            case "$":
                return Anchor.LINE_END if "m" in self.flags else Anchor.END
            case "\\":
                return self.escaped_atom()
            case "?" | "*" | "+":
                raise self.error(f"{character!r} has nothing to repeat")
            case "{" if self.match(r"[0-9, ]+\}"):
                raise self.error("a count must follow what it repeats and be written {n}, {n,} or {n,m}")
            case _:
                return self.span(character, character)

    def group(self) -> Regex:
        if switch := self.match(r"\?([smixu]*)(?:-([smix]+))?:"):
            return self.group_body(switch)
        if special := self.match(r"\?(<?[=!]|>)"):
            return Special(special[1], self.group_body())
        self.groups += 1
        number = self.groups
        if named := self.match(r"\?P?<([A-Za-z_]\w*)>"):
            self.group_names[named[1]] = number
        elif self.take("?"):
            raise self.error("'(?' starts no known kind of group")
        body = self.group_body()
        self.closed_groups.add(number)
        return Capture(body)

    def group_body(self, switch: re.Match[str] | None = None) -> Regex:
        outer_flags = self.flags
        if switch:
            self.switch_flags(switch)
        self.descend()
        body = self.choice()
        if not self.take(")"):
            raise self.error("a '(' is never closed")
        self.depth -= 1
        self.flags = outer_flags
        return body

    def switch_flags(self, switch: re.Match[str]) -> None:
        self.flags = self.flags.union(switch[1]).difference(switch[2] or "")

    def escaped_atom(self) -> Regex:
        if self.peek() in _ANCHOR_ESCAPES:
            return _ANCHOR_ESCAPES[self.next()]
        if digit := self.match("[1-9]"):
            number = int(digit[0])
            while "0" <= self.peek() <= "9" and number * 10 + int(self.peek()) <= self.groups:
                number = number * 10 + int(self.next())
            return self.back_reference(number)
        if named := self.match(r"k<(\w+)>"):
            return self.back_reference(self.group_names.get(named[1], 0))
        meaning = self.escape()
        return self.span(meaning, meaning) if isinstance(meaning, str) else meaning

    def back_reference(self, group: int) -> Regex:
        if group not in self.closed_groups:
            raise self.error("a back-reference names no group that is closed before it")
        return BackReference(group, "i" in self.flags)

    def escape(self) -> str | CharSet:
        """Read what follows a backslash, and return the character or the set that it stands for."""
        if pair := self.match(r"u([Dd][89ABab][0-9A-Fa-f]{2})\\u([Dd][C-Fc-f][0-9A-Fa-f]{2})"):
            return bytes.fromhex(pair[1] + pair[2]).decode("utf-16-be")
        if digits := self.match(r"x[0-9A-Fa-f]{2}|x\{[0-9A-Fa-f]+\}|u[0-9A-Fa-f]{4}|U[0-9A-Fa-f]{8}"):
            if (code := int(digits[0][1:].strip("{}"), 16)) > sys.maxunicode:
                raise self.error(f"\\{digits[0]} is beyond Unicode")
            return chr(code)
        if named := self.match(r"([pP])(?:\{([A-Za-z0-9_= -]+)\}|([A-Z]))"):
            members = charsets.of_property(named[2] or named[3])
            if members is None:
                raise self.error(f"\\{named[0]} names no Unicode category or block")
            return members if named[1] == "p" else ~members
        if not (letter := self.next()):
            raise self.error("nothing follows the last backslash")
        if not (letter.isascii() and letter.isalnum()):
            return letter
        if letter in _CONTROL_ESCAPES:
            return _CONTROL_ESCAPES[letter]
        if letter.lower() in _CLASS_ESCAPES:
            return _CLASS_ESCAPES[letter] if letter.islower() else ~_CLASS_ESCAPES[letter.lower()]
        raise self.error(f"\\{letter} is not a known escape here")

    def char_class(self) -> CharSet:
        self.descend()
        negated = self.take("^")
        members = [self.class_member()]
        while not (end := self.match(r"\]|-\[")):
            members.append(self.class_member())
        result = ~charsets.union(members) if negated else charsets.union(members)
        if end[0] != "]":
            self.has_nested_class = True
            result -= self.char_class()
            if not self.take("]"):
                raise self.error("a subtraction must end its class")
        self.depth -= 1
        return result

    def class_member(self) -> CharSet:
        if posix := self.match(rf"\[:({'|'.join(charsets.POSIX)}):\]"):
            self.has_nested_class = True
            return charsets.union(self.span(ends[0], ends[-1]) for ends in charsets.POSIX[posix[1]])
        # Java nests a class here, Perl sees a bracket. They agree only if there is no second "]" to pair it with.
        if self.match(r"\[(?=(?:\\.|[^\\\]])*\](?:\\.|[^\\\[\]]|\[(?:\\.|[^\\\[\]])*\])*\])"):
            raise self.error("classes do not nest; write \\[ for a bracket, or [a-z-[aeiou]] to subtract")
        first = self.class_character()
        if isinstance(first, CharSet):
            return first
        if not self.match(r"-(?![\[\]]|-\[|\\[sSdDwWiIcChHpP])"):
            return self.span(first, first)
        last = self.class_character()
        if isinstance(last, CharSet) or last < first:
            raise self.error("the ends of a range are out of order")
        return self.span(first, last)

    def class_character(self) -> str | CharSet:
        if not (character := self.next()):
            raise self.error("a '[' is never closed")
        return self.escape() if character == "\\" else character

    def span(self, first: str, last: str) -> CharSet:
        return charsets.with_case_variants((ord(first), ord(last))) if "i" in self.flags else of_ranges(first + last)

    def descend(self) -> None:
        self.depth += 1
        if self.depth > MAX_NESTING:
            raise self.error(f"brackets nest deeper than the limit of {MAX_NESTING}")

    def peek(self) -> str:
        while self.ignores_whitespace() and self.text.startswith(_WHITESPACE, self.position):
            self.position += 1
        return self.text[self.position : self.position + 1]

    def next(self) -> str:
        character = self.peek()
        self.position += len(character)
        return character

    def take(self, expected: str) -> bool:
        return self.peek() == expected and bool(self.next())

    def match(self, token: str) -> re.Match[str] | None:
        """Consume the token if it comes next. The flag x drops whitespace even inside a token."""
        text, places = _without_whitespace(self.text) if self.ignores_whitespace() else (self.text, range(sys.maxsize))
        if found := re.compile(token).match(text, bisect_left(places, self.position, hi=len(text))):
            self.position = places[found.end() - 1] + 1
        return found

    def ignores_whitespace(self) -> bool:
        return "x" in self.flags and not self.in_class

    def error(self, cause: str) -> ValueError:
        return ValueError(f"{cause} (at character {self.position})")
