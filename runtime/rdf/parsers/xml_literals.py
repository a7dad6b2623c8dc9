"""The text of an `rdf:parseType="Literal"`, in exclusive canonical XML with comments, as RDF/XML asks."""

import re
from collections.abc import Mapping

from ....compiler.support.errors import Location
from ..io.faults import SyntaxFault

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
