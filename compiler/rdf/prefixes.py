"""Shortens IRIs to prefixed names, with the prefixes that the user declared."""

import re
from collections.abc import Mapping
from dataclasses import field

from ..support.records import record
from .terms import RDF, RDFS, SH, XSD, Term, is_iri, is_literal, is_triple_term, split_triple_term, triple_term

WELL_KNOWN = {"rdf": RDF.base, "rdfs": RDFS.base, "sh": SH.base, "xsd": XSD.base}

_PLAIN_PREFIX = re.compile(r"([A-Za-z]([A-Za-z0-9_.-]*[A-Za-z0-9_-])?)?")
_PLAIN_LOCAL_NAME = re.compile(r"[A-Za-z0-9_]([A-Za-z0-9_.-]*[A-Za-z0-9_-])?")


@record
class Prefixes:
    """Holds declared prefixes, and shortens terms with them."""

    namespaces: Mapping[str, str] = field(default_factory=lambda: WELL_KNOWN)  # prefix, without the colon, to IRI
    # For each length of a namespace, those namespaces with their shortest prefixes. There may be thousands.
    _by_length: dict[int, dict[str, str]] = field(default_factory=dict, init=False, compare=False, repr=False)

    def writable(self) -> dict[str, str]:
        """Return the namespaces whose prefixes every syntax can declare. RDF/XML and JSON-LD allow more."""
        return {prefix: base for prefix, base in self.namespaces.items() if _PLAIN_PREFIX.fullmatch(prefix)}

    def shorten(self, term: Term) -> str:
        """Return the term as Turtle, with a prefixed name where one fits."""
        if is_literal(term):
            quoted, marker, datatype = term.rpartition('"^^')
            return f"{quoted}{marker}{self.shorten(datatype)}" if term.endswith(">") else term
        if is_triple_term(term):
            return triple_term(*map(self.shorten, split_triple_term(term)))
        if not is_iri(term):
            return term
        address = term[1:-1]
        names = [
            f"{prefix}:{address[length:]}"
            for length, prefixes in self._index().items()
            if (prefix := prefixes.get(address[:length])) is not None and _PLAIN_LOCAL_NAME.fullmatch(address, length)
        ]
        return min(names, key=_brevity, default=term)

    def _index(self) -> Mapping[int, Mapping[str, str]]:
        if not self._by_length:
            index: dict[int, dict[str, str]] = {}
            for prefix in sorted(self.namespaces, key=_brevity):
                base = self.namespaces[prefix]
                index.setdefault(len(base), {}).setdefault(base, prefix)
            self._by_length.update(index)  # all at once, as threads share the prefixes
        return self._by_length


def _brevity(name: str) -> tuple[int, str]:
    return len(name), name


class Abbreviator:
    """Shortens each term once, and remembers the prefixes that must then be declared."""

    def __init__(self, prefixes: Prefixes) -> None:
        self._prefixes = prefixes
        self._short: dict[Term, str] = {}

    def __call__(self, term: Term) -> str:
        if is_triple_term(term):
            return triple_term(*map(self, split_triple_term(term)))
        if term not in self._short:
            self._short[term] = self._prefixes.shorten(term)
        return self._short[term]

    def used(self) -> dict[str, str]:
        """Return the prefixes used so far, in order, with their namespaces."""
        names = {text.rpartition('"^^')[2].partition(":")[0] for term, text in self._short.items() if text != term}
        return {name: self._prefixes.namespaces[name] for name in sorted(names)}
