"""Lowers the tests on lists and on unique values. They never compare pairs, so they take linear time."""

from collections.abc import Callable, Iterable, Iterator

from ...rdf.terms import RDF
from ...rules.inputs import Signatures
from ...rules.ir import ANY, Clause, Count, Var, X, Y, Z, atom
from ...shapes.derived import CELLS, sharers
from ...shapes.leaves import OneOf, UniqueValues
from ..conditions import clause
from ..data import Data
from ..definitions import NODE, PAIR, Definitions
from ..walks import Walks
from .gates import Gate

_KEY = Var("K")


class CompositeTest:
    """The relations that lead to the offences of one gate's test."""

    def __init__(
        self, gate: Gate, data: Data, walks: Walks, definitions: Definitions, about: Callable[[], str]
    ) -> None:
        self._gate = gate
        self._data = data
        self._walks = walks
        self._define = definitions
        self._about = about

    def non_lists(self) -> str:
        """The nodes that are no SHACL list. Lists are recognized from their ends backwards."""
        data, guard = self._data, self._gate.guard
        cell, is_nil = atom(self._walks.ends(CELLS, guard), X), data.contains(OneOf((RDF.nil,)))
        first, rest = data.edges(RDF.first), data.edges(RDF.rest)
        twice = (Clause((X,), (cell, Count(Y, atom(edges, X, Y), None, 2))) for edges in (first, rest))
        forked = atom(self._derive("forked", NODE, twice), X)
        sound = clause((X, Y), cell, atom(rest, X, Y), atom(first, X, ANY), ~forked, (~is_nil).test)
        linked = self._derive("linked", PAIR, sound)

        def clauses() -> Iterator[Clause]:
            yield from clause((X,), cell, is_nil.test, ~atom(first, X, ANY), ~atom(rest, X, ANY))
            yield from clause((X,), atom(lists, Y), atom(linked, X, Y))

        lists = self._define.derive(
            ("lists", guard), f"list_{self._gate.name}", NODE, self._about, clauses, guard=guard
        )
        return self._derive("offends", NODE, clause((X,), atom(guard, X), ~atom(lists, X)))

    def repeated_members(self) -> str:
        """Each list with each member that it has more than once."""
        guard = self._gate.guard
        cells, first = self._walks.pairs(CELLS, guard).between(X, Z), atom(self._data.edges(RDF.first), Z, Y)
        held = self._derive("members", ("node", "value", "cell"), clause((X, Y, Z), cells, first))
        distinct = self._derive("listed", PAIR, clause((X, Y), atom(held, X, Y, ANY)))
        return self._derive(
            "offends", PAIR, clause((X, Y), atom(distinct, X, Y), Count(Z, atom(held, X, Y, Z), None, 2))
        )

    def twins(self, test: UniqueValues) -> str:
        """The nodes that have the same values as another node of the test's sets."""
        guard, data = self._gate.guard, self._data
        near = atom(self._walks.ends(sharers(test.predicates), guard), X)
        rivals = (rule for nodes in test.among for rule in clause((X,), near, data.contains(nodes).test))
        rival = self._derive("rival", NODE, rivals)
        compared = self._derive("compared", NODE, (Clause((X,), (atom(source, X),)) for source in (guard, rival)))
        rows = (Clause((X, p, Y), (atom(compared, X), atom(data.edges(p), X, Y))) for p in test.predicates)
        keys = Signatures(self._derive("values", ("node", "path", "value"), rows))
        signed = self._define.supply(keys, f"signed_{self._gate.name}", ("node", "signature"), self._about)
        holder = self._derive("holder", ("signature", "node"), clause((_KEY, X), atom(rival, X), atom(signed, X, _KEY)))
        taken = self._derive("taken", ("signature",), clause((_KEY,), atom(holder, _KEY, ANY)))
        twice = Count(X, atom(holder, _KEY, X), None, 2)
        shared = self._derive("shared", ("signature",), clause((_KEY,), atom(taken, _KEY), twice))
        keyed = atom(guard, X), atom(signed, X, _KEY)
        outsiders = clause((X,), *keyed, atom(taken, _KEY), ~atom(rival, X))
        return self._derive("offends", NODE, (*clause((X,), *keyed, atom(shared, _KEY)), *outsiders))

    def _derive(self, word: str, columns: tuple[str, ...], clauses: Iterable[Clause]) -> str:
        gate, written = self._gate, tuple(clauses)
        key = (word, gate.form, gate.guard)
        return self._define.derive(key, f"{word}_{gate.name}", columns, self._about, lambda: written, guard=gate.guard)
