"""Bounds the entities that an XML document declares, and gets external ones if the user allows it.

The text of an `rdf:parseType="Literal"`, in exclusive canonical XML with comments, as RDF/XML asks.
"""

import re
from collections.abc import Mapping
from urllib.parse import urljoin
from xml.parsers import expat

from ....compiler.support.errors import Location, ShaclcError
from ...options import ReadOptions
from ..remote import HOW_TO_ALLOW, retrieve
from ..streams import InputFile, SyntaxFault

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


_XML_NAMESPACE = "http://www.w3.org/XML/1998/namespace"
_ESCAPES = {"&": "&amp;", "<": "&lt;", ">": "&gt;", '"': "&quot;", "\t": "&#x9;", "\n": "&#xA;", "\r": "&#xD;"}
_SPECIAL_IN_TEXT = re.compile(r"[&<>\r]")
_SPECIAL_IN_ATTRIBUTE = re.compile(r'[&<"\t\n\r]')


def escape_text(text: str) -> str:
    return _SPECIAL_IN_TEXT.sub(_escape, text)


def escape_attribute(value: str) -> str:
    return _SPECIAL_IN_ATTRIBUTE.sub(_escape, value)


def _escape(special: re.Match[str]) -> str:
    return _ESCAPES[special[0]]


class XmlLiteral:
    def __init__(self) -> None:
        self._parts: list[str] = []
        self._declared = [{"": "", "xml": _XML_NAMESPACE}]  # what has been written, for each open element

    def start(self, name: str, attributes: Mapping[str, str], namespaces: Mapping[str, str], at: Location) -> None:
        """An element declares only the namespaces that it uses, and that no element around it has declared."""
        in_scope = {"": "", "xml": _XML_NAMESPACE, **namespaces}
        keys = [key for key in attributes if key.partition(":")[0] != "xmlns"]
        used = sorted({_prefix(name), *filter(None, map(_prefix, keys))})
        for prefix in (prefix for prefix in used if prefix not in in_scope):
            raise SyntaxFault(f"not valid RDF/XML: the prefix {prefix}: is not declared", at)
        new = {prefix: in_scope[prefix] for prefix in used if self._declared[-1].get(prefix) != in_scope[prefix]}
        self._declared.append(self._declared[-1] | new)
        keys.sort(key=lambda key: (_prefix(key) and in_scope[_prefix(key)], key.rpartition(":")[2]))
        pairs = [(f"xmlns:{prefix}".rstrip(":"), address) for prefix, address in new.items()]
        pairs += [(key, attributes[key]) for key in keys]
        self.add("".join([f"<{name}", *(f' {key}="{escape_attribute(value)}"' for key, value in pairs), ">"]))

    def end(self, name: str) -> bool:
        """Close an element of the literal, or tell that there is none: then the literal itself has ended."""
        if len(self._declared) == 1:
            return False
        self._declared.pop()
        self.add(f"</{name}>")
        return True

    def add(self, xml: str) -> None:
        self._parts.append(xml)

    def text(self) -> str:
        return "".join(self._parts)


def _prefix(name: str) -> str:
    return name.rpartition(":")[0]
