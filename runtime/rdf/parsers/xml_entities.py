"""Bounds the entities that an XML document declares, and gets external ones if the user allows it."""

import re
from urllib.parse import urljoin
from xml.parsers import expat

from ....compiler.support.errors import Location, ShaclcError
from ...options.reading import ReadOptions
from ..io.remote import HOW_TO_ALLOW, retrieve
from ..io.streams import InputFile

MAX_ENTITY_DEPTH = 32
MAX_ENTITY_LENGTH = 1 << 20

_REFERENCE = re.compile(r"&([^#;&\s]+);")
_PREDEFINED = frozenset({"amp", "lt", "gt", "quot", "apos"})


class Entities:
    def __init__(self, parser: expat.XMLParserType, file: InputFile, options: ReadOptions) -> None:
        """Takes over the parser's handlers for entities."""
        self._file, self._options = file, options
        self._entities: dict[str, str] = {}
        self._unread: str | None = None  # a part of the DTD that may declare entities
        self._parsers = [parser]
        parser.SetParamEntityParsing(expat.XML_PARAM_ENTITY_PARSING_UNLESS_STANDALONE)
        parser.EntityDeclHandler = self._declare
        parser.EndDoctypeDeclHandler = self._check_entities
        parser.ExternalEntityRefHandler = self._include

    def _here(self) -> Location:
        return Location(self._file.name, self._parsers[0].CurrentLineNumber)

    def _declare(self, name: str, is_parameter: bool, value: str | None, *_: str | None) -> None:
        if not is_parameter:
            self._entities.setdefault(name, value or "")

    def _check_entities(self) -> None:
        """Measure each entity before any is expanded."""
        measured: dict[str, tuple[int, int]] = {}

        def measure(name: str, outer: int) -> tuple[int, int]:
            """Its length, and its depth."""
            if name not in self._entities:
                return 1, 0
            if name not in measured and outer < MAX_ENTITY_DEPTH:
                value = self._entities[name]
                inner = [measure(reference, outer + 1) for reference in _REFERENCE.findall(value)]
                length = len(_REFERENCE.sub("", value)) + sum(length for length, _ in inner)
                measured[name] = length, 1 + max((depth for _, depth in inner), default=0)
            if name not in measured or measured[name][1] > MAX_ENTITY_DEPTH:
                raise ShaclcError(f"entities nest deeper than the limit of {MAX_ENTITY_DEPTH}", self._here())
            return measured[name]

        for name in self._entities:
            if measure(name, 0)[0] > MAX_ENTITY_LENGTH:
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
