"""The shapes graph, indexed, with readers that refuse ill-formed values and say where they stand."""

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
from .pyshacl_habits import MAKE_A_SHAPE

LONGEST_LIST = 1_000_000

# OWL makes owl:Class a subclass of rdfs:Class, and sh:ShapeClass is both a class and a shape.
CLASS_TYPES = (RDFS.Class, OWL.Class, SH.ShapeClass)
SHAPE_TYPES = (SH.NodeShape, SH.PropertyShape, SH.ShapeClass)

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
    """What a generator reads from the triple. A mistake in that spoils nothing else of the triple's shape."""
    try:
        return list(parts)
    except IllFormed as fault:
        return [Unsupported(triple, fault.cause, fault)]


class ShapesGraph:
    """The union of some documents. Whatever it lists is in file order, without repeats."""

    def __init__(self, documents: Sequence[Document], diagnostics: Diagnostics, as_pyshacl: bool = False) -> None:
        self.diagnostics = diagnostics
        self.memo = Memo()
        self.as_pyshacl = as_pyshacl  # whether to follow `pyshacl_habits`
        self.documents = documents
        self.triples: dict[Triple, Document] = {}
        for document in documents:
            _refuse_long_lists(document)
            self.triples.update(dict.fromkeys(document.triples, document))
        self.prefixes = _merged_prefixes(documents)
        self.short = Abbreviator(self.prefixes)
        self._by_subject, self._by_predicate = _indexes(self.triples)
        self._by_object: dict[Term, dict[Term, list[Term]]] = {}
        self._slips: set[str] = set()

    @property
    def predicates(self) -> Iterable[Term]:
        return self._by_predicate

    @property
    def subjects(self) -> Iterable[Term]:
        return self._by_subject

    def about(self, subject: Term) -> Mapping[Term, Sequence[Term]]:
        """The subject's predicates, each with its values."""
        return self._by_subject.get(subject, _NOTHING)

    def is_undefined(self, node: Term) -> bool:
        """Whether this is a name that the graph says nothing about."""
        return node not in self._by_subject and is_iri(node)

    def values(self, subject: Term, predicate: Term) -> Sequence[Term]:
        return self._by_subject.get(subject, _NOTHING).get(predicate, ())

    def using(self, predicate: Term) -> Sequence[Triple]:
        """The triples with this predicate."""
        return self._by_predicate.get(predicate, ())

    def holders(self, predicate: Term, value: Term) -> Sequence[Term]:
        """The subjects that have this value."""
        if predicate not in self._by_object:
            index = self._by_object[predicate] = {}
            for subject, _, held in self.using(predicate):
                index.setdefault(held, []).append(subject)
        return self._by_object[predicate].get(value, ())

    def subclasses(self, *classes: Term) -> list[Term]:
        """The classes and all their SHACL subclasses."""
        return list(reachable(classes, lambda cls: self.holders(RDFS.subClassOf, cls)))

    def instances(self, *classes: Term) -> dict[Term, None]:
        """The SHACL instances of any of the classes."""
        return dict.fromkeys(node for cls in self.subclasses(*classes) for node in self.holders(RDF.type, cls))

    @cached_property
    def class_shapes(self) -> set[Term]:
        """The shapes that target their own instances."""
        classes = self.instances(*CLASS_TYPES)
        shapes = set(self.instances(*SHAPE_TYPES))
        if self.as_pyshacl:
            shapes.update(cls for cls in classes if not self.about(cls).keys().isdisjoint(MAKE_A_SHAPE))
        return set(filter(is_iri, shapes.intersection(classes)))

    def blank_nodes(self) -> list[Term]:
        """The blank nodes that are subjects or objects."""
        return [node for node in {*self._by_subject, *map(itemgetter(2), self.triples)} if node[0] == "_"]

    def locate(self, triple: Triple) -> Location:
        """Slow: only for wording a message."""
        return self.triples[triple].locate(triple)

    def file_of(self, triple: Triple) -> Location:
        """Quick: for what is no mistake, and so should not make a large file be parsed twice."""
        return Location(self.triples[triple].name)

    def error(self, triple: Triple, cause: str) -> IllFormed:
        """An error whose cause continues a sentence that starts with the triple's predicate."""
        return IllFormed(self._sentence(triple, cause), self.locate(triple))

    def slip(self, triple: Triple, cause: str) -> None:
        """Report a slip where it first occurs."""
        if self._is_news(message := self._sentence(triple, cause)):
            self.diagnostics.slip(message, self.locate(triple))

    def warn(self, triple: Triple, cause: str) -> None:
        """Warn where this cause first occurs."""
        if self._is_news(message := self._sentence(triple, cause)):
            self.diagnostics.warn(message, self.locate(triple))

    def wrong_value(self, triple: Triple, expected: str) -> IllFormed:
        """The error for an object that is not what was expected."""
        value = triple[2]
        found = "a blank node" if is_blank(value) else self.short(value)
        found = found if len(found) <= _LONGEST_QUOTE else f"{found[:_LONGEST_QUOTE]}..."
        return self.error(triple, f"must be {expected}, not {found}")

    def optional(self, subject: Term, predicate: Term) -> Triple | None:
        """The one triple with this subject and predicate, if there is any."""
        values = self.values(subject, predicate)
        if len(values) > 1:
            owner = f"{self.short(subject)} has" if is_iri(subject) else "there are"
            raise self.error((subject, predicate, values[1]), f"may have only one value, but {owner} {len(values)}")
        return (subject, predicate, values[0]) if values else None

    def required(self, user: Triple, predicate: Term) -> Triple:
        """The one triple with this predicate that the object of `user` must have."""
        if not (triple := self.optional(self.resource(user), predicate)):
            raise self.error(user, f"needs a value that has {self.short(predicate)}")
        return triple

    def messages(self, subject: Term) -> tuple[Term, ...]:
        """The subject's values for sh:message."""
        return tuple(map(self.literal, self.each(subject, _MESSAGE))) if _MESSAGE in self.about(subject) else ()

    def each(self, subject: Term, predicate: Term) -> list[Triple]:
        """The triples with this subject and predicate."""
        return [(subject, predicate, value) for value in self.values(subject, predicate)]

    def iri(self, triple: Triple) -> Term:
        """The triple's object, which must be an IRI."""
        if not is_iri(triple[2]):
            raise self.wrong_value(triple, "an IRI")
        return triple[2]

    def iris(self, triple: Triple) -> list[Term]:
        """The triple's object, or the members of that list. Each must be an IRI."""
        return self.members_that(triple, is_iri, "IRIs") if self.is_list(triple[2]) else [self.iri(triple)]

    def resource(self, triple: Triple) -> Term:
        """The triple's object, which must be an IRI or a blank node."""
        if not is_resource(triple[2]):
            raise self.wrong_value(triple, "an IRI or a blank node")
        return triple[2]

    def cls(self, triple: Triple) -> Term:
        """The triple's object, which must be able to be a class."""
        if self.is_list(triple[2]):
            raise self.error(triple, "must be one class, not a list")
        return self.resource(triple)

    def literal(self, triple: Triple) -> Term:
        """The triple's object, which must be a literal."""
        if not is_literal(triple[2]):
            raise self.wrong_value(triple, "a literal")
        return triple[2]

    def text(self, triple: Triple) -> str:
        """The lexical form of the triple's object."""
        if not is_literal(triple[2]):
            raise self.wrong_value(triple, "a string")
        return split_literal(triple[2]).lexical

    def count(self, triple: Triple) -> int:
        """The triple's object as a number, zero or more."""
        if not is_literal(triple[2]) or not _COUNT.fullmatch((parts := split_literal(triple[2])).lexical):
            raise self.wrong_value(triple, "a non-negative integer of at most 18 digits")
        if parts.datatype != XSD.integer:
            self.slip(triple, f"should be an xsd:integer, not {self.short(parts.datatype)}; read as one")
        return int(parts.lexical)

    def flag(self, subject: Term, predicate: Term) -> bool:
        """Whether the switch is on. SHACL asks for the very term `true`, so `"1"^^xsd:boolean` leaves it off."""
        if not (triple := self.optional(subject, predicate)):
            return False
        lexical, datatype, _ = split_literal(triple[2]) if is_literal(triple[2]) else ("", "", "")
        if datatype == XSD.boolean and lexical in ("0", "1"):
            if lexical == "1":
                self.warn(triple, 'is switched on only by true, so "1"^^xsd:boolean leaves it off')
        elif lexical not in ("true", "false"):
            raise self.wrong_value(triple, "true or false")
        elif datatype != XSD.boolean:
            self.slip(triple, f"should be an xsd:boolean, not {self.short(datatype)}; read as one")
        return lexical == "true"

    def is_list(self, node: Term) -> bool:
        """Whether the node looks like a list. `members` checks that it is one."""
        return node == _NIL or _FIRST in self.about(node) or _REST in self.about(node)

    def members(self, triple: Triple, head: Term | None = None) -> list[Term]:
        """The members of the list that is the triple's object, or of one nested in it that starts at `head`."""
        cell = head or triple[2]
        if not self.is_list(cell):
            raise self.wrong_value(triple, "a list")
        members: dict[Term, Term] = {}
        while cell != _NIL:
            firsts, rests = self.values(cell, _FIRST), self.values(cell, _REST)
            if len(firsts) != 1 or len(rests) != 1:
                raise self.error(triple, "has a broken list: each cell needs exactly one rdf:first and one rdf:rest")
            if cell in members:
                raise self.error(triple, "has a cyclic list")
            if len(members) == LONGEST_LIST:
                raise self.error(triple, _TOO_LONG.format(LONGEST_LIST))
            members[cell], cell = firsts[0], rests[0]
        return list(members.values())

    def members_that(self, triple: Triple, fits: Callable[[Term], bool], expected: str) -> list[Term]:
        """The members of a list, each of which must fit. `expected` says how, in the plural."""
        members = self.members(triple)
        for member in members:
            if not fits(member):
                raise self.error(triple, f"must list {expected}, but lists {self.short(member)}")
        return members

    def _sentence(self, triple: Triple, cause: str) -> str:
        return f"{self.short(triple[1])} {cause}"

    def _is_news(self, message: str) -> bool:
        news = message not in self._slips
        self._slips.add(message)
        return news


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
    """Indexing such a list, and parsing it again for a line number, would take many times as long as reading it."""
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
    """The first file to declare a prefix has its way."""
    namespaces: dict[str, str] = {}
    for declared in (*(document.prefixes for document in documents), WELL_KNOWN):
        for prefix, address in declared.items():
            namespaces.setdefault(prefix, address)
    return Prefixes(namespaces)
