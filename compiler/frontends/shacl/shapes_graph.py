"""Indexes a shapes graph and reads typed values from it, with errors that say where an ill-formed value stands."""

import re
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import cached_property
from operator import itemgetter
from typing import TypeVar

from ...rdf.prefixes import WELL_KNOWN, Abbreviator, Prefixes
from ...rdf.terms import (
    OWL,
    RDF,
    RDFS,
    SH,
    XSD,
    Document,
    Term,
    Triple,
    is_blank,
    is_iri,
    is_literal,
    is_resource,
    split_literal,
)
from ...support.errors import Diagnostics, Location, ShaclcError
from ...support.graphs import reachable
from ...support.memo import Memo
from ...support.records import record

LONGEST_LIST = 1_000_000

# OWL makes owl:Class a subclass of rdfs:Class, and sh:ShapeClass is both a class and a shape.
CLASS_TYPES = (RDFS.Class, OWL.Class, SH.ShapeClass)
SHAPE_TYPES = (SH.NodeShape, SH.PropertyShape, SH.ShapeClass)

# To pySHACL, a class with any of these targets its instances, though it is not declared a shape.
_PYSHACL_SHAPE_PREDICATES = (
    SH.property,
    SH.node,
    SH.targetClass,
    SH.targetNode,
    SH.targetSubjectsOf,
    SH.targetObjectsOf,
)

_FIRST, _REST, _NIL, _MESSAGE = RDF.first, RDF.rest, RDF.nil, SH.message
_COUNT = re.compile(r"\+?[0-9]{1,18}")
_LONGEST_QUOTE = 80
_TOO_LONG = "has a list longer than the limit of {:,} members"
_NOTHING: Mapping[Term, Sequence[Term]] = {}

_Part = TypeVar("_Part")


class IllFormed(ShaclcError):
    """A mistake in one shape, which need not stop the others from being read."""

    def __init__(self, cause: str, at: Location) -> None:
        super().__init__(cause, at)
        self.cause, self.place = cause, at


@record
class Unsupported:
    """A constraint or a target that we cannot evaluate."""

    triple: Triple
    cause: str
    fault: IllFormed | None = None  # if the cause is a mistake in the shapes


def or_unsupported(triple: Triple, parts: Iterable[_Part]) -> list[_Part] | list[Unsupported]:
    """List what a generator reads from the triple, or one `Unsupported` if it raises `IllFormed`.

    So the rest of the triple's shape is still read.
    """
    try:
        return list(parts)
    except IllFormed as fault:
        return [Unsupported(triple, fault.cause, fault)]


class ShapesGraph:
    """The union of some documents as one indexed graph. Whatever it lists is in file order, without repeats."""

    def __init__(
        self,
        documents: Sequence[Document],
        diagnostics: Diagnostics,
        as_pyshacl: bool = False,
        as_shacl12: bool = False,
    ) -> None:
        self.diagnostics = diagnostics
        self.memo = Memo()
        self.as_pyshacl = as_pyshacl  # whether to read shapes as pySHACL does, where its users rely on that
        self.as_shacl12 = as_shacl12  # whether to apply even what changes the verdicts of a file written for 1.0
        self.documents = documents
        self.triples: dict[Triple, Document] = {}
        for document in documents:
            _refuse_long_lists(document)
            self.triples.update(dict.fromkeys(document.triples, document))
        self.prefixes = _merged_prefixes(documents)
        self.short = Abbreviator(self.prefixes)
        self._by_subject, self._by_predicate = _indexes(self.triples)
        self._by_object: dict[Term, dict[Term, list[Term]]] = {}
        self._reported: set[str] = set()

    @property
    def predicates(self) -> Iterable[Term]:
        return self._by_predicate

    @property
    def subjects(self) -> Iterable[Term]:
        return self._by_subject

    def about(self, subject: Term) -> Mapping[Term, Sequence[Term]]:
        """Return the subject's predicates, each with its values."""
        return self._by_subject.get(subject, _NOTHING)

    def is_undefined(self, node: Term) -> bool:
        """Return whether the node is an IRI that is the subject of no triple."""
        return node not in self._by_subject and is_iri(node)

    def values(self, subject: Term, predicate: Term) -> Sequence[Term]:
        return self._by_subject.get(subject, _NOTHING).get(predicate, ())

    def using(self, predicate: Term) -> Sequence[Triple]:
        """Return the triples with this predicate."""
        return self._by_predicate.get(predicate, ())

    def holders(self, predicate: Term, value: Term) -> Sequence[Term]:
        """Return the subjects that have this value for the predicate."""
        if predicate not in self._by_object:
            index = self._by_object[predicate] = {}
            for subject, _, held in self.using(predicate):
                index.setdefault(held, []).append(subject)
        return self._by_object[predicate].get(value, ())

    def subclasses(self, *classes: Term) -> list[Term]:
        """Return the classes and all their SHACL subclasses."""
        return list(reachable(classes, lambda cls: self.holders(RDFS.subClassOf, cls)))

    def instances(self, *classes: Term) -> dict[Term, None]:
        """Return the SHACL instances of any of the classes, as an ordered set."""
        return dict.fromkeys(node for cls in self.subclasses(*classes) for node in self.holders(RDF.type, cls))

    @cached_property
    def class_shapes(self) -> set[Term]:
        """The shapes that are also classes, and so target their own instances."""
        classes = self.instances(*CLASS_TYPES)
        shapes = set(self.instances(*SHAPE_TYPES))
        if self.as_pyshacl:
            shapes.update(cls for cls in classes if not self.about(cls).keys().isdisjoint(_PYSHACL_SHAPE_PREDICATES))
        return set(filter(is_iri, shapes.intersection(classes)))

    def blank_nodes(self) -> list[Term]:
        """Return the blank nodes that are subjects or objects."""
        return [node for node in {*self._by_subject, *map(itemgetter(2), self.triples)} if node[0] == "_"]

    def locate(self, triple: Triple) -> Location:
        """Return the file and line of a triple. This may parse the file again, so use it only for a message."""
        return self.triples[triple].locate(triple)

    def file_of(self, triple: Triple) -> Location:
        """Return the file of a triple without its line, which unlike `locate` does not parse the file again."""
        return Location(self.triples[triple].name)

    def error(self, triple: Triple, cause: str) -> IllFormed:
        """Make an error at the triple. Its message is the triple's predicate followed by `cause`."""
        return IllFormed(self._sentence(triple, cause), self.locate(triple))

    def mistake(self, triple: Triple, cause: str, code: str = "nonportable") -> None:
        """Report a mistake that is a warning, or an error under --strict. The same message is given only once."""
        self.complain(triple, self._sentence(triple, cause), code)

    def complain(self, triple: Triple, message: str, code: str) -> None:
        """Do what `mistake` does, with a whole message."""
        if self._is_to_report(message):
            self.diagnostics.note_mistake(message, self.locate(triple), code, triple[0])

    def warn(self, triple: Triple, cause: str, code: str = "no-effect") -> None:
        """Warn with the triple's predicate followed by `cause`. The same message is given only once."""
        if self._is_to_report(message := self._sentence(triple, cause)):
            self.diagnostics.warn(message, self.locate(triple), code, triple[0])

    def wrong_value(self, triple: Triple, expected: str) -> IllFormed:
        """Make the error for a triple whose object is not what was expected."""
        value = triple[2]
        found = "a blank node" if is_blank(value) else self.short(value)
        found = found if len(found) <= _LONGEST_QUOTE else f"{found[:_LONGEST_QUOTE]}..."
        return self.error(triple, f"must be {expected}, not {found}")

    def optional(self, subject: Term, predicate: Term) -> Triple | None:
        """Return the one triple with this subject and predicate, or None. Several are an error."""
        values = self.values(subject, predicate)
        if len(values) > 1:
            owner = f"{self.short(subject)} has" if is_iri(subject) else "there are"
            raise self.error((subject, predicate, values[1]), f"may have only one value, but {owner} {len(values)}")
        return (subject, predicate, values[0]) if values else None

    def required(self, user: Triple, predicate: Term) -> Triple:
        """Return the one triple with this predicate that the object of `user` must have."""
        if not (triple := self.optional(self.resource(user), predicate)):
            raise self.error(user, f"needs a value that has {self.short(predicate)}")
        return triple

    def messages(self, subject: Term) -> tuple[Term, ...]:
        """Return the subject's values for sh:message."""
        return tuple(map(self.literal, self.each(subject, _MESSAGE))) if _MESSAGE in self.about(subject) else ()

    def each(self, subject: Term, predicate: Term) -> list[Triple]:
        """Return the triples with this subject and predicate."""
        return [(subject, predicate, value) for value in self.values(subject, predicate)]

    def iri(self, triple: Triple) -> Term:
        """Return the triple's object, which must be an IRI."""
        if not is_iri(triple[2]):
            raise self.wrong_value(triple, "an IRI")
        return triple[2]

    def iris(self, triple: Triple) -> list[Term]:
        """Return the triple's object, or its members if it is a list. Each must be an IRI."""
        return self.members_that(triple, is_iri, "IRIs") if self.is_list(triple[2]) else [self.iri(triple)]

    def resource(self, triple: Triple) -> Term:
        """Return the triple's object, which must be an IRI or a blank node."""
        if not is_resource(triple[2]):
            raise self.wrong_value(triple, "an IRI or a blank node")
        return triple[2]

    def cls(self, triple: Triple) -> Term:
        """Return the triple's object as a class. Raise an error unless it is an IRI or a blank node that is no list."""
        if self.is_list(triple[2]):
            raise self.error(triple, "must be one class, not a list")
        return self.resource(triple)

    def literal(self, triple: Triple) -> Term:
        """Return the triple's object, which must be a literal."""
        if not is_literal(triple[2]):
            raise self.wrong_value(triple, "a literal")
        return triple[2]

    def text(self, triple: Triple) -> str:
        """Return the lexical form of the triple's object, which must be a literal."""
        if not is_literal(triple[2]):
            raise self.wrong_value(triple, "a string")
        return split_literal(triple[2]).lexical

    def count(self, triple: Triple) -> int:
        """Return the triple's object as a number, which must be a non-negative integer."""
        if not is_literal(triple[2]) or not _COUNT.fullmatch((parts := split_literal(triple[2])).lexical):
            raise self.wrong_value(triple, "a non-negative integer of at most 18 digits")
        if parts.datatype != XSD.integer:
            self.mistake(triple, f"should be an xsd:integer, not {self.short(parts.datatype)}; read as one")
        return int(parts.lexical)

    def flag(self, subject: Term, predicate: Term) -> bool:
        """Return whether the subject has the value `true`.

        SHACL asks for that very term, so `"1"^^xsd:boolean` does not count.
        """
        if not (triple := self.optional(subject, predicate)):
            return False
        lexical, datatype, _ = split_literal(triple[2]) if is_literal(triple[2]) else ("", "", "")
        if datatype == XSD.boolean and lexical in ("0", "1"):
            if lexical == "1":
                self.warn(triple, 'is switched on only by true, so "1"^^xsd:boolean leaves it off')
        elif lexical not in ("true", "false"):
            raise self.wrong_value(triple, "true or false")
        elif datatype != XSD.boolean:
            self.mistake(triple, f"should be an xsd:boolean, not {self.short(datatype)}; read as one")
        return lexical == "true"

    def is_list(self, node: Term) -> bool:
        """Return whether the node is rdf:nil or has rdf:first or rdf:rest.

        `members` checks that the list is well-formed.
        """
        about = self._by_subject.get(node, _NOTHING)
        return _FIRST in about or _REST in about or node == _NIL

    def members(self, triple: Triple, head: Term | None = None) -> list[Term]:
        """Return the members of the list that is the triple's object, or of one nested in it that starts at `head`."""
        cell = head or triple[2]
        if not self.is_list(cell):
            raise self.wrong_value(triple, "a list")
        members: dict[Term, Term] = {}
        while cell != _NIL:
            about = self._by_subject.get(cell, _NOTHING)
            firsts, rests = about.get(_FIRST, ()), about.get(_REST, ())
            if len(firsts) != 1 or len(rests) != 1:
                raise self.error(triple, "has a broken list: each cell needs exactly one rdf:first and one rdf:rest")
            if cell in members:
                raise self.error(triple, "has a cyclic list")
            if len(members) == LONGEST_LIST:
                raise self.error(triple, _TOO_LONG.format(LONGEST_LIST))
            members[cell], cell = firsts[0], rests[0]
        return list(members.values())

    def members_that(self, triple: Triple, fits: Callable[[Term], bool], expected: str) -> list[Term]:
        """Return the members of a list, each of which must pass `fits`. `expected` names such members for the error."""
        members = self.members(triple)
        for member in members:
            if not fits(member):
                raise self.error(triple, f"must list {expected}, but lists {self.short(member)}")
        return members

    def _sentence(self, triple: Triple, cause: str) -> str:
        return f"{self.short(triple[1])} {cause}"

    def _is_to_report(self, message: str) -> bool:
        """Return whether the message is new. Lint reports it at every place, as each can be ignored on its own."""
        is_first = message not in self._reported
        self._reported.add(message)
        return is_first or self.diagnostics.is_linting


def _indexes(triples: Iterable[Triple]) -> tuple[dict[Term, dict[Term, list[Term]]], dict[Term, list[Triple]]]:
    by_subject: dict[Term, dict[Term, list[Term]]] = defaultdict(dict)
    by_predicate: dict[Term, list[Triple]] = defaultdict(list)
    for triple in triples:
        subject, predicate, value = triple
        by_predicate[predicate].append(triple)
        if predicate in (about := by_subject[subject]):
            about[predicate].append(value)
        else:
            about[predicate] = [value]
    return by_subject, by_predicate


def _refuse_long_lists(document: Document) -> None:
    """Raise an error if a SHACL property has a list with more than `LONGEST_LIST` members.

    This comes first, since indexing such a list and finding its line would take many times as long as reading it.
    """
    if len(document.triples) <= 2 * LONGEST_LIST:
        return
    rests = {cell: rest for cell, predicate, rest in document.triples if predicate == _REST}
    namespace = f"<{SH.base}"
    for _, predicate, head in document.triples:
        if predicate.startswith(namespace) and head in rests:
            cell, length = head, 0
            while cell in rests:
                cell, length = rests.pop(cell), length + 1
            if length > LONGEST_LIST:
                cause = f"{_merged_prefixes([document]).shorten(predicate)} {_TOO_LONG.format(LONGEST_LIST)}"
                raise ShaclcError(cause, Location(document.name))


def _merged_prefixes(documents: Sequence[Document]) -> Prefixes:
    """Merge the prefixes of the documents and the well-known ones. The first declaration of a prefix wins."""
    namespaces: dict[str, str] = {}
    for declared in (*(document.prefixes for document in documents), WELL_KNOWN):
        for prefix, address in declared.items():
            namespaces.setdefault(prefix, address)
    return Prefixes(namespaces)
