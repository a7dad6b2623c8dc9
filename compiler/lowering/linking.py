"""Uses one program inside another, by copying its relations and connecting its inputs.

>>> inner, outer = plan_of("A :- SOME p C; C :- c; A(ann)?"), plan_of("B :- b; B(bob)?")
>>> print_rules(inner.definitions, inner.guards[ex("C")])
magic_C(Y) :- target_A(X), edge_p(X, Y).
>>> linker = Linker(inner.definitions, outer.data, outer.definitions, {inner.targets[ex("A")]: "target_B"})
>>> print_rules(outer.definitions, linker.name(inner.guards[ex("C")]))
magic_C(Y) :- target_B(X), edge_p(X, Y).
"""

from collections.abc import Iterable, Mapping
from dataclasses import replace

from ..rules.inputs import Deferred, Edges, Input, Quads, Triples
from ..rules.ir import Atom, Binding, Clause, Literal, Relation
from .data import Data
from .definitions import Definitions


class Linker:
    """Copies relations under new names, each when it is first needed. They read the graph as `data` gives it."""

    def __init__(
        self,
        source: Mapping[str, Relation],
        data: Data,
        target: Definitions,
        given: Mapping[str, str],
        binding: Binding | None = None,
    ) -> None:
        """Prepare to copy from `source` into `target`.

        `given` maps some relations of the source to those of the target that stand for them. The copies have the
        `binding`, or else that of their originals.
        """
        self._source, self._data, self._target, self._binding = source, data, target, binding
        self._names = dict(given)

    def name(self, original: str) -> str:
        """Return the name that a relation of the source has in the target, and copy it if that is still to do."""
        if original not in self._names:
            self._names[original] = self._copy(original)
        return self._names[original]

    def _copy(self, original: str) -> str:
        relation = self._source[original]
        binding = self._binding or relation.binding
        match relation.input:
            case Edges(predicate):
                return self._data.edges(predicate)
            case Triples():
                return self._data.triples()
            case Quads():
                return self._data.quads()
            case None:
                return self._target.derive(
                    (self, original),
                    original,
                    relation.columns,
                    relation.about,
                    lambda: map(self.clause, relation.clauses),
                    view=relation.view,
                    binding=binding,
                    stands_for=relation.stands_for and self.name(relation.stands_for),
                )
            case source:
                return self._target.supply(self._input(source), original, relation.columns, relation.about, binding)

    def _input(self, source: Input) -> Input:
        if isinstance(source, Deferred):
            source = replace(source, body=self.name(source.body))
        return replace(source, scope=self.name(source.scope)) if source.scope else source

    def clause(self, clause: Clause) -> Clause:
        return Clause(clause.head, tuple(self._literals(clause.body)))

    def _literals(self, body: Iterable[Literal]) -> Iterable[Literal]:
        for part in body:
            if isinstance(part, Atom):
                yield self.atom(part)
            else:
                yield replace(part, over=self.atom(part.over), member=part.member and self.atom(part.member))

    def atom(self, atom: Atom) -> Atom:
        return replace(atom, relation=self.name(atom.relation))
