"""Prepares RDF/XML for the RDF parser, which then meets no entity, CDATA section, XML literal or encoding.

Expat decides what is well formed. The RDF parser alone would take a file that is cut short.
"""

import re
from collections.abc import Iterable, Iterator, Mapping
from functools import cache
from itertools import count
from urllib.parse import urljoin
from xml.parsers import expat

from ....compiler.rdf.terms import RDF
from ....compiler.support.errors import Location, ShaclcError
from ...options import ReadOptions
from ..files.opening import HOW_TO_ALLOW, retrieve
from ..files.streams import InputFile, SyntaxFault
from .parsing import MAX_TRIPLE_DEPTH, NO_LANGUAGE, TOO_DEEP

MAX_ENTITY_DEPTH = 32
MAX_ENTITY_LENGTH = 1 << 20

_REFERENCE = re.compile(r"&([^#;&\s]+);")
_PREDEFINED = frozenset({"amp", "lt", "gt", "quot", "apos"})


_XML_NAMESPACE = "http://www.w3.org/XML/1998/namespace"
_ESCAPES = {"&": "&amp;", "<": "&lt;", ">": "&gt;", '"': "&quot;", "\t": "&#x9;", "\n": "&#xA;", "\r": "&#xD;"}
_SPECIAL_IN_TEXT = re.compile(r"[&<>\r]")
_SPECIAL_IN_ATTRIBUTE = re.compile(r'[&<"\t\n\r]')


MAX_DEPTH = 2_000
MAX_EXPANSION = 100  # characters written for each one read, past the first `_FREE_EXPANSION`
_FREE_EXPANSION = 8 << 20
_MIN_BYTES_FOR_PATTERN = 1 << 16  # a smaller block is not searched for runs that need no rewriting
_SHORTEST_RUN = 200
_PLAIN_DEPTH = 4

_UNQUALIFIED = frozenset({"about", "ID", "resource", "parseType", "type"})  # RDF/XML takes these for its own
_NEEDS_ATTENTION = re.compile(rf"xmlns|xml:lang$|.*:parseType$|(?:{'|'.join(_UNQUALIFIED)})$")


def plain_xml(blocks: Iterable[bytes], file: InputFile, options: ReadOptions) -> Iterator[bytes]:
    """Yield the document reduced to tags and text."""
    rewriter = _Rewriter(file, options)
    for block in blocks:
        yield rewriter.feed(block.replace(b"\r\n", b"\n") if b"\r" in block else block)
    yield rewriter.finish()


class _Rewriter:
    """Writes out what Expat reads as plain tags and text. Each tag stays on its line."""

    def __init__(self, file: InputFile, options: ReadOptions) -> None:
        self._file = file
        self._output: list[str] = []
        self._allowance = _FREE_EXPANSION
        self._depth = 0
        self._fed = 0  # bytes
        self._has_default_attributes = False
        self._line = 1  # of the output
        self._ordinary: set[str] = set()  # the names of attributes that pass as they are
        self._namespaces: list[tuple[int, dict[str, str]]] = [(0, {})]  # by prefix, from each depth that declares any
        self._triple_terms: list[int] = []  # the depths of the open ones
        self._literal: XmlLiteral | None = None
        self._parser = parser = expat.ParserCreate("utf-8")
        parser.buffer_text = True
        self._listen(True)
        parser.AttlistDeclHandler = self._declare_attribute
        parser.CommentHandler = self._comment
        parser.ProcessingInstructionHandler = self._instruction
        _Entities(parser, file, options)

    def feed(self, block: bytes) -> bytes:
        """Rewrite the next lines."""
        self._allowance += MAX_EXPANSION * len(block)
        done = 0
        for run in _plain_runs().finditer(block) if len(block) >= _MIN_BYTES_FOR_PATTERN else ():
            if run.end() - run.end(1) >= _SHORTEST_RUN:
                self._parse(block[done : run.start()])
                self._pass_on(run[1], run[2])
                done = run.end()
        self._parse(block[done:])
        return self._written()

    def finish(self) -> bytes:
        self._parse(b"", is_last=True)
        return self._written()

    def _pass_on(self, end_tag: bytes, elements: bytes) -> None:
        """Copy the elements, which Expat then only checks. That takes a tenth of the time of calling the handlers."""
        depth = self._depth
        self._parse(end_tag)
        is_markup = self._depth == depth - 1 and self._parser.CurrentByteIndex == self._fed  # and in no comment
        if not is_markup or self._literal or self._has_default_attributes or depth + _PLAIN_DEPTH > MAX_DEPTH:
            self._parse(elements)
            return
        self._listen(False)
        self._parse(elements)
        self._listen(True)
        self._output.append(elements.decode())
        self._line += elements.count(b"\n")

    def _listen(self, on: bool) -> None:
        self._parser.StartElementHandler = self._start if on else None
        self._parser.EndElementHandler = self._end if on else None
        self._parser.CharacterDataHandler = self._text if on else None

    def _parse(self, text: bytes, is_last: bool = False) -> None:
        self._fed += len(text)
        try:
            self._parser.Parse(text, is_last)
        except expat.ExpatError as error:
            at = Location(self._file.name, error.lineno, error.offset + 1)
            raise SyntaxFault(f"not well-formed XML: {expat.ErrorString(error.code)}", at) from None

    def _written(self) -> bytes:
        written = "".join(self._output)
        self._output.clear()
        return written.encode()

    def _here(self) -> Location:
        return Location(self._file.name, self._parser.CurrentLineNumber)

    def _spend(self, characters: int) -> None:
        """Count characters of output, and raise an error once entities have expanded the file too much."""
        self._allowance -= characters
        if self._allowance < 0:
            raise ShaclcError(f"entities expand the file more than {MAX_EXPANSION} times, the limit", self._here())

    def _tag(self, content: str) -> None:
        behind = self._parser.CurrentLineNumber - self._line
        if behind > 0:
            self._line += behind
            content += "\n" * behind
        self._output.append(f"<{content}>")

    def _start(self, name: str, attributes: dict[str, str]) -> None:
        self._depth += 1
        if self._depth > MAX_DEPTH:
            raise ShaclcError(f"elements nest deeper than the limit of {MAX_DEPTH}", self._here())
        if self._literal:
            self._note_namespaces(attributes)
            self._spend(len(name) + sum(map(len, attributes.values())))
            self._literal.start(name, attributes, self._namespaces[-1][1], self._here())
            return
        if not self._ordinary.issuperset(attributes):
            attributes = self._adapted(attributes)
        for key, value in attributes.items():
            name += f' {key}="{escape_attribute(value)}"'
        self._spend(len(name))
        self._tag(name)

    def _note_namespaces(self, attributes: dict[str, str]) -> None:
        if declared := {key[6:]: value for key, value in attributes.items() if key.partition(":")[0] == "xmlns"}:
            self._namespaces.append((self._depth, self._namespaces[-1][1] | declared))

    def _adapted(self, attributes: dict[str, str]) -> dict[str, str]:
        """Rewrite the attributes that the RDF parser would misread, and note where a literal or triple term starts."""
        self._ordinary.update(key for key in attributes if not _NEEDS_ATTENTION.match(key))
        self._note_namespaces(attributes)
        if attributes.get("xml:lang") == "":
            attributes["xml:lang"] = NO_LANGUAGE
        for key in [key for key in attributes if key in _UNQUALIFIED]:
            qualified = f"{self._rdf_prefix(attributes)}:{key}"
            if qualified in attributes:
                raise SyntaxFault(f"not valid RDF/XML: an element has both {key} and {qualified}", self._here())
            attributes[qualified] = attributes.pop(key)
        for key in [key for key in attributes if key.endswith(":parseType")]:
            prefix = key.partition(":")[0]
            if self._namespaces[-1][1].get(prefix) != RDF.base or attributes[key] in ("Resource", "Collection"):
                continue
            if attributes[key] == "Triple":
                self._triple_terms.append(self._depth)
                if len(self._triple_terms) > MAX_TRIPLE_DEPTH:
                    raise ShaclcError(TOO_DEEP, self._here())
            elif not attributes.keys() & {f"{prefix}:{other}" for other in ("resource", "nodeID", "datatype")}:
                del attributes[key]
                attributes[f"{prefix}:datatype"] = f"{RDF.base}XMLLiteral"
                self._literal = XmlLiteral()
        return attributes

    def _rdf_prefix(self, attributes: dict[str, str]) -> str:
        """Return a prefix for RDF's namespace. If there is none, declare one in the attributes."""
        namespaces = self._namespaces[-1][1]
        prefix = next((prefix for prefix, address in namespaces.items() if prefix and address == RDF.base), None)
        if prefix is None:
            prefix = next(name for number in count() if (name := f"rdf{number or ''}") not in namespaces)
            attributes[f"xmlns:{prefix}"] = RDF.base
            self._namespaces.append((self._depth, namespaces | {prefix: RDF.base}))
        return prefix

    def _end(self, name: str) -> None:
        while self._namespaces[-1][0] == self._depth:
            self._namespaces.pop()
        if self._triple_terms and self._triple_terms[-1] == self._depth:
            self._triple_terms.pop()
        self._depth -= 1
        if self._literal:
            if self._literal.end(name):
                return
            text, self._literal = self._literal.text(), None
            self._text(text)
        self._tag(f"/{name}")

    def _text(self, text: str) -> None:
        self._spend(len(text))
        if self._literal:
            self._literal.add(escape_text(text))
            return
        text, breaks = escape_text(text), text.count("\n")
        if breaks and not text.isspace() and self._line + breaks > self._parser.CurrentLineNumber:
            text, breaks = text.replace("\n", "&#xA;"), 0  # they came from references
        self._line += breaks
        self._output.append(text)

    def _comment(self, text: str) -> None:
        if self._literal:
            self._spend(len(text))
            self._literal.add(f"<!--{text}-->")

    def _instruction(self, target: str, text: str) -> None:
        if self._literal:
            self._spend(len(text))
            self._literal.add(f"<?{target} {text}?>" if text else f"<?{target}?>")

    def _declare_attribute(self, *_: object) -> None:
        self._has_default_attributes = True


@cache
def _plain_runs() -> re.Pattern[bytes]:
    """Return the pattern of an end tag that is followed by whole elements with nothing to rewrite."""
    name = r"[\w.:\x80-\xff-]++"
    reference = "&(?:amp|lt|gt|quot|apos|#[0-9]++|#x[0-9A-Fa-f]++);"
    value = rf'"[^"<&\t\n\r]*+(?:{reference}[^"<&\t\n\r]*+)*+"'
    key = r'(?:(?!xml:lang="")[\w.-]++:(?!parseType(?!="Resource"|="Collection"))[\w.-]++|xmlns)'
    text = f"[^<&\r]*+(?:{reference}[^<&\r]*+)*+"
    children = ""
    for _ in range(_PLAIN_DEPTH):
        element = rf"<{name}(?:[ \t\n]++{key}={value})*+[ \t\n]*+(?:/>|>{text}{children}</{name}>)"
        children = f"(?:{element}{text})*+"
    return re.compile(rf"(</{name}>)((?:[ \t\n]*+{element})++)".encode())


class _Entities:
    """Limits the size and depth of a document's entities, and fetches external ones if the user allows it."""

    def __init__(self, parser: expat.XMLParserType, file: InputFile, options: ReadOptions) -> None:
        """Take over the parser's handlers for entities."""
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
            """Return the length of the expanded entity, and how deep its references nest."""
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
        """Raise an error for an undeclared entity, which Expat passes over when a part of the DTD is unread."""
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


def escape_text(text: str) -> str:
    return _SPECIAL_IN_TEXT.sub(_escape, text)


def escape_attribute(value: str) -> str:
    return _SPECIAL_IN_ATTRIBUTE.sub(_escape, value)


def _escape(special: re.Match[str]) -> str:
    return _ESCAPES[special[0]]


class XmlLiteral:
    """Builds the text of an `rdf:parseType="Literal"`, in exclusive canonical XML with comments, as RDF/XML asks."""

    def __init__(self) -> None:
        self._parts: list[str] = []
        self._declared = [{"": "", "xml": _XML_NAMESPACE}]  # what has been written, for each open element

    def start(self, name: str, attributes: Mapping[str, str], namespaces: Mapping[str, str], at: Location) -> None:
        """Open an element. It declares only the namespaces that it uses, and that no element around it has."""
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
        """Close an element and return True, or return False if none is open: then the literal itself has ended."""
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
