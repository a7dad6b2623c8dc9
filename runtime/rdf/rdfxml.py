"""Reduces XML to tags and text, so that the RDF parser meets no entity, CDATA section or encoding.

Expat decides what is well formed. The RDF parser alone would take a file that is cut short.
"""

import re
from collections.abc import Iterable, Iterator
from urllib.parse import urljoin
from xml.parsers import expat

from ...compiler.support.errors import Location, ShaclcError
from ..options.reading import ReadOptions
from .faults import SyntaxFault
from .masks import NO_LANGUAGE
from .remote import HOW_TO_ALLOW, retrieve
from .streams import InputFile

MAX_DEPTH = 2_000
MAX_ENTITY_DEPTH = 32
MAX_ENTITY_LENGTH = 1 << 20
MAX_EXPANSION = 100  # characters written for each one read, past the first `_FREE_EXPANSION`
_FREE_EXPANSION = 8 << 20

_REFERENCE = re.compile(r"&([^#;&\s]+);")
_SPECIAL_IN_TEXT = re.compile(r"[&<>\r]")
_SPECIAL_IN_VALUE = re.compile(r'[&<>"\t\n\r]')
_ESCAPES = {"&": "&amp;", "<": "&lt;", ">": "&gt;", '"': "&quot;", "\t": "&#9;", "\n": "&#10;", "\r": "&#13;"}
_PREDEFINED = frozenset({"amp", "lt", "gt", "quot", "apos"})


def plain_xml(blocks: Iterable[bytes], file: InputFile, options: ReadOptions) -> Iterator[bytes]:
    rewriter = _Rewriter(file, options)
    for block in blocks:
        yield rewriter.feed(block)
    yield rewriter.feed(b"")


def _escape(match: re.Match[str]) -> str:
    return _ESCAPES[match[0]]


class _Rewriter:
    def __init__(self, file: InputFile, options: ReadOptions) -> None:
        self._file, self._options = file, options
        self._output: list[str] = []
        self._entities: dict[str, str] = {}
        self._allowance = _FREE_EXPANSION
        self._depth = 0
        self._unread: str | None = None  # a part of the DTD that may declare entities
        self._parser = parser = expat.ParserCreate("utf-8")
        self._parsers = [parser]
        parser.buffer_text = True
        parser.SetParamEntityParsing(expat.XML_PARAM_ENTITY_PARSING_UNLESS_STANDALONE)
        parser.StartElementHandler = self._start
        parser.EndElementHandler = self._end
        parser.CharacterDataHandler = self._text
        parser.EntityDeclHandler = self._declare
        parser.EndDoctypeDeclHandler = self._check_entities
        parser.ExternalEntityRefHandler = self._include

    def feed(self, block: bytes) -> bytes:
        """Rewrite the next lines. An empty block ends the document."""
        self._allowance += MAX_EXPANSION * len(block)
        try:
            self._parser.Parse(block, not block)
        except expat.ExpatError as error:
            at = Location(self._file.name, error.lineno, error.offset + 1)
            raise SyntaxFault(f"not well-formed XML: {expat.ErrorString(error.code)}", at) from None
        written = "".join(self._output)
        self._output.clear()
        return written.encode()

    def _here(self) -> Location:
        return Location(self._file.name, self._parser.CurrentLineNumber)

    def _write(self, text: str) -> None:
        self._allowance -= len(text)
        if self._allowance < 0:
            raise ShaclcError(f"entities expand the file more than {MAX_EXPANSION} times, the limit", self._here())
        self._output.append(text)

    def _start(self, name: str, attributes: dict[str, str]) -> None:
        self._depth += 1
        if self._depth > MAX_DEPTH:
            raise ShaclcError(f"elements nest deeper than the limit of {MAX_DEPTH}", self._here())
        if attributes.get("xml:lang") == "":
            attributes["xml:lang"] = NO_LANGUAGE
        pairs = "".join([f' {key}="{_SPECIAL_IN_VALUE.sub(_escape, value)}"' for key, value in attributes.items()])
        self._write(f"<{name}{pairs}>")

    def _end(self, name: str) -> None:
        self._depth -= 1
        self._output.append(f"</{name}>")

    def _text(self, text: str) -> None:
        self._write(_SPECIAL_IN_TEXT.sub(_escape, text))

    def _declare(self, name: str, is_parameter: bool, value: str | None, *_: str | None) -> None:
        if not is_parameter:
            self._entities.setdefault(name, value or "")

    def _check_entities(self) -> None:
        """Measure each entity before any is expanded."""
        lengths: dict[str, int] = {}

        def length(name: str, depth: int) -> int:
            if depth > MAX_ENTITY_DEPTH:
                raise ShaclcError(f"entities nest deeper than the limit of {MAX_ENTITY_DEPTH}", self._here())
            if name not in lengths:
                value = self._entities.get(name, "")
                lengths[name] = len(value) + sum(length(inner, depth + 1) for inner in _REFERENCE.findall(value))
            return lengths[name]

        for name in self._entities:
            if length(name, 1) > MAX_ENTITY_LENGTH:
                message = f"the entity &{name}; expands past the limit of {MAX_ENTITY_LENGTH:,} characters"
                raise ShaclcError(message, self._file.find(f"ENTITY {name} "))
        if self._unread:
            self._check_references()

    def _check_references(self) -> None:
        """With a part of the DTD unread, Expat would pass over an unknown entity in silence."""
        for block in self._file.blocks():
            for name in _REFERENCE.findall(block.decode(errors="replace")):
                if name not in self._entities and name not in _PREDEFINED:
                    message = f"the entity &{name}; is not declared here, and <{self._unread}> is not fetched"
                    raise ShaclcError(f"{message} by default; {HOW_TO_ALLOW}", self._file.find(f"&{name};"))

    def _include(self, context: str | None, base: str | None, system_id: str | None, _: str | None) -> int:
        referrer = base or self._file.base
        try:
            address = urljoin(referrer, system_id)
        except ValueError:
            raise ShaclcError(f"the address of the external entity <{system_id}> is not valid", self._here()) from None
        if context is None:  # a part of the DTD, which many documents name and few need
            self._unread = self._unread or address
            if not self._options.may_retrieve(address):
                return 1
        if len(self._parsers) > MAX_ENTITY_DEPTH:
            raise ShaclcError(f"entities nest deeper than the limit of {MAX_ENTITY_DEPTH}", self._here())
        entity = retrieve(address, "the external entity", "*/*", referrer, self._options, self._here())
        parser = self._parsers[-1].ExternalEntityParserCreate(context, "utf-8")
        parser.SetBase(entity.base)
        self._parsers.append(parser)
        parser.Parse(entity.text(), True)
        self._parsers.pop()
        return 1
