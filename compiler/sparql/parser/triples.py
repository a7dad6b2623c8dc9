"""Reads triples with their abbreviations, and property paths."""

from collections.abc import Callable
from itertools import count
from typing import TypeAlias

from ...rdf.terms import RDF, Term
from ...shapes.paths import (
    Alternative,
    NegatedSet,
    OneOrMore,
    Path,
    Predicate,
    Sequence,
    ZeroOrMore,
    ZeroOrOne,
    invert,
    push_inverses,
)
from ..algebra import Node, PathPattern, TriplePattern, TripleTerm, Variable
from .tokens import BLANK, IRI, NUMBER, PREFIXED, STRING, VARIABLE, TermParser

Triples: TypeAlias = list[TriplePattern | PathPattern]

STARTS_TRIPLE = frozenset((VARIABLE, IRI, PREFIXED, BLANK, STRING, NUMBER, "TRUE", "FALSE", "[", "(", "<<", "<<("))
_STARTS_VERB = frozenset((VARIABLE, IRI, PREFIXED, "A", "^", "!", "("))
_REPEATS: dict[str, Callable[[Path], Path]] = {"*": ZeroOrMore, "+": OneOrMore, "?": ZeroOrOne}


class TripleParser(TermParser):
    """Reads triples and paths. Blank nodes become variables in a pattern, and stay terms in a template."""

    def __init__(self, text: str, base: str) -> None:
        super().__init__(text, base)
        self.numbers = count()
        self.block: int | None = None  # the basic graph pattern that is being read; None in a template
        self._blocks_of_labels: dict[str, int] = {}

    def triples_block(self) -> Triples:
        """Read triples for as long as a `.` is followed by more."""
        found: Triples = []
        while self.kind in STARTS_TRIPLE:
            self.triples(found)
            if not self.accept(".") and self.kind in STARTS_TRIPLE:
                raise self.unexpected("`.`")
        return found

    def triples(self, found: Triples) -> None:
        """Read the triples of one subject, and add them to `found`."""
        before, may_stand_alone = len(found), self.kind in ("[", "(", "<<")
        subject = self._node(found)
        if self.kind in _STARTS_VERB or not may_stand_alone or len(found) == before:
            self._properties(subject, found)

    def _properties(self, subject: Node, found: Triples) -> None:
        while True:
            if self.kind not in _STARTS_VERB:
                raise self.unexpected("a predicate")
            at = self.token.start
            verb = self.variable() if self.kind == VARIABLE else self._path_or_predicate()
            while True:
                place = len(found)  # ahead of the triples inside the object, as in the text
                value = self._node(found)
                if isinstance(verb, str):
                    found.insert(place, TriplePattern(subject, verb, value))
                    self._annotations(TripleTerm(subject, verb, value), found)
                else:
                    found.insert(place, PathPattern(subject, verb, value, at))
                if not self.accept(","):
                    break
            if self.kind != ";":
                return
            while self.accept(";"):
                pass
            if self.kind not in _STARTS_VERB:
                return

    def _annotations(self, triple: TripleTerm, found: Triples) -> None:
        while self.kind in ("~", "{|"):
            reifier = self._reifier(triple, found)
            if self.kind == "{|":
                with self.brackets("{|", "|}"):
                    self._properties(reifier, found)

    def _reifier(self, triple: TripleTerm, found: Triples) -> Node:
        named = self.accept("~") and self.kind in (VARIABLE, IRI, PREFIXED, BLANK, "[")
        reifier = self._plain_node() if named else self._fresh()
        found.append(TriplePattern(reifier, RDF.reifies, triple))
        return reifier

    def _node(self, found: Triples) -> Node:
        if self.kind == "[":
            node = self._fresh()
            with self.brackets("[", "]"):
                if self.kind != "]":
                    self._properties(node, found)
            return node
        return self._collection(found) if self.kind == "(" else self._reified_or_plain(found)

    def _collection(self, found: Triples) -> Node:
        with self.brackets("(", ")"):
            head = cell = self._fresh() if self.kind in STARTS_TRIPLE else RDF.nil
            while cell != RDF.nil:
                found.append(TriplePattern(cell, RDF.first, self._node(found)))
                rest = self._fresh() if self.kind in STARTS_TRIPLE else RDF.nil
                found.append(TriplePattern(cell, RDF.rest, rest))
                cell = rest
        return head

    def _reified_or_plain(self, found: Triples) -> Node:
        if self.kind != "<<":
            return self._plain_node()
        with self.brackets("<<", ">>"):
            triple = TripleTerm(self._reified_or_plain(found), self.verb(), self._reified_or_plain(found))
            return self._reifier(triple, found)

    def _plain_node(self) -> Node:
        if self.kind == VARIABLE:
            return self.variable()
        if self.kind == BLANK:
            return self._labelled()
        if self.accept("["):
            self.expect("]")
            return self._fresh()
        if self.kind == "<<(":
            with self.brackets("<<(", ")>>"):
                return TripleTerm(self._plain_node(), self.verb(), self._plain_node())
        return self.constant("a variable or a term")

    def _labelled(self) -> Term | Variable:
        _, label, start = self.advance()
        if self.block is None:
            return label
        if self._blocks_of_labels.setdefault(label, self.block) != self.block:
            raise self.invalid(f"the blank node {label} is used in two basic graph patterns", start)
        return f"?{label}"

    def _fresh(self) -> Term | Variable:
        return f"{'' if self.block is None else '?'}_:-{next(self.numbers)}"  # no label of the user's starts so

    def _path_or_predicate(self) -> Term | Path:
        if self.block is None:
            return self.predicate()
        path = self._path()
        return path.iri if isinstance(path, Predicate) else path

    def _path(self) -> Path:
        choices = []
        while True:
            steps = [self._step()]
            while self.accept("/"):
                steps.append(self._step())
            choices.append(Sequence(tuple(steps)) if len(steps) > 1 else steps[0])
            if not self.accept("|"):
                return Alternative(tuple(choices)) if len(choices) > 1 else choices[0]

    def _step(self) -> Path:
        backwards = self.accept("^")
        if self.kind == "(":
            with self.brackets("(", ")"):
                path = self._path()
        else:
            path = self._negated_set() if self.accept("!") else Predicate(self.predicate())
        if self.kind in _REPEATS:
            path = _REPEATS[self.advance().kind](path)
        return invert(path) if backwards else path

    def _negated_set(self) -> Path:
        members: dict[bool, list[Term]] = {}

        def member() -> None:
            members.setdefault(self.accept("^"), []).append(self.predicate())

        if self.kind != "(":
            member()
        else:
            with self.brackets("(", ")"):
                while self.kind != ")" if not members else self.accept("|"):
                    member()
        links = [
            push_inverses(NegatedSet(tuple(names)), backwards) for backwards, names in (members or {False: []}).items()
        ]
        return Alternative(tuple(links)) if len(links) > 1 else links[0]
