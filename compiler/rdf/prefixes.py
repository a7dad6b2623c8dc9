"""Writes terms the way the user does."""

import re
from collections.abc import Mapping
from dataclasses import field

from ..support.records import record
from .terms import RDF, RDFS, SH, XSD, Term, is_iri, is_literal

WELL_KNOWN = {"rdf": RDF.base, "rdfs": RDFS.base, "sh": SH.base, "xsd": XSD.base}

_PLAIN_LOCAL_NAME = re.compile(r"[A-Za-z0-9_]([A-Za-z0-9_.-]*[A-Za-z0-9_-])?")


@record
class Prefixes:
    namespaces: Mapping[str, str] = field(default_factory=lambda: WELL_KNOWN)  # prefix, without the colon, to IRI

    def shorten(self, term: Term) -> str:
        """The term as Turtle, with a prefixed name where one fits."""
        if is_literal(term):
            quoted, marker, datatype = term.rpartition('"^^')
            return f"{quoted}{marker}{self.shorten(datatype)}" if term.endswith(">") else term
        if not is_iri(term):
            return term
        address = term[1:-1]
        names = [
            f"{prefix}:{address[len(base) :]}"
            for prefix, base in self.namespaces.items()
            if address.startswith(base) and _PLAIN_LOCAL_NAME.fullmatch(address, len(base))
        ]
        return min(names, key=lambda name: (len(name), name), default=term)
