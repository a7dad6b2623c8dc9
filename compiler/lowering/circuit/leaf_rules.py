"""Lowers the leaves, which are the tests that mention no shape.

A test on terms becomes an input, which the runtime works out. A test on the graph becomes rules for its violations.

>>> plan = plan_of("A :- CLOSED(p, q); A(ann)?")
>>> [gate] = plan.circuit.gates.values()
>>> print_rules(plan.definitions.program(plan.leaves.violations(gate, gate.form)))
offends_A_test(X, Y, P) :- target_A(X), triple(X, P, Y), not allowed_A_test(P).
target_A("<ann>").
allowed_A_test("<p>").
allowed_A_test("<q>").

A comparison joins the ends of its paths:

>>> plan = plan_of("A :- DISJOINT(p, q); A(ann)?")
>>> [gate] = plan.circuit.gates.values()
>>> print_rules(plan.definitions, plan.leaves.violations(gate, gate.form))
offends_A_test(X, Y) :- target_A(X), edge_p(X, Y), edge_q(X, Y).

Along several steps, a few ends of each node give its verdict, and only the nodes that fail are paired with them all.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from typing import TypeAlias, assert_never

from ...rdf.terms import RDF
from ...rules.inputs import (
    LEFT,
    RESULT,
    RIGHT,
    Deferred,
    Failing,
    Inversions,
    Keep,
    Languages,
    Origin,
    OutOfOrder,
    Signatures,
)
from ...rules.ir import ANY, Atom, Clause, Count, Var, X, Y, Z, atom
from ...shapes.derived import CELLS, sharers
from ...shapes.leaves import (
    Closed,
    ClosedByTypes,
    Disjoint,
    Equals,
    GraphTest,
    IsList,
    Leaf,
    NodeSet,
    OneOf,
    Order,
    Ordered,
    Sparql,
    TermTest,
    UniqueLang,
    UniqueMembers,
    UniqueValues,
)
from ...shapes.paths import Path, push_inverses
from ...shapes.printer import show
from ...shapes.schema import Schema
from ..data import Data
from ..definitions import ALWAYS, NODE, PAIR, Condition, Definitions, clause, member_of
from ..walks import Step, Summaries, Walks
from .gates import Gate

Comparing: TypeAlias = Equals | Disjoint | Ordered | UniqueLang

# No number of ends decides whether any two sets are equal or disjoint. A node that has this many may need all.
MANY_ENDS = 8
MANY_VALUES = 16  # from which sorting the values of a node is quicker than comparing each pair
_TAG, _KEY, _PREDICATE = Var("L"), Var("K"), Var("P")


class Leaves:
    """Names the relations of the tests on terms, on the graph and by queries."""

    def __init__(
        self, schema: Schema, data: Data, walks: Walks, summaries: Summaries, definitions: Definitions
    ) -> None:
        self._schema = schema
        self._data = data
        self._walks = walks
        self._summaries = summaries
        self._define = definitions

    def holds(self, gate: Gate, leaf: Leaf) -> Condition:
        """Return the condition under which a node of the gate's guard satisfies the leaf."""
        if isinstance(leaf, NodeSet):
            return self._data.contains(leaf)
        if isinstance(leaf, TermTest):
            failing = self._define.supply(
                Failing(leaf, gate.guard), f"fails_{gate.name}", NODE, self._about("the nodes that fail", gate, leaf)
            )
            return ~member_of(failing, gate.guard)
        if isinstance(leaf, Comparing):
            return ~Condition(self._comparison(gate, leaf).fails(), gate.guard)
        violations = self.violations(gate, leaf)
        return ~Condition(atom(violations, X, *(ANY for _ in self._define.columns(violations)[1:])), gate.guard)

    def violations(self, gate: Gate, test: GraphTest) -> str:
        """Name the relation of the test's violations. A node fails the test if it has a row there.

        The columns after the node are some of value, path and detail, as in a result.
        """
        guard = atom(gate.guard, X)
        about = self._about("what offends", gate, test)

        def derive(columns: tuple[str, ...], clauses: Iterable[Clause], word: str = "offends") -> str:
            if known := self._define.name_of(key := (word, test, gate.guard)):  # so that a query is lowered only once
                return known
            written = tuple(clauses)
            return self._define.derive(key, f"{word}_{gate.name}", columns, about, lambda: written, guard=gate.guard)

        def lists_and_keys() -> _ListsAndKeys:
            return _ListsAndKeys(gate, self._data, self._walks, self._define, about)

        match test:
            case Equals() | Disjoint() | Ordered() | UniqueLang():
                return self._comparison(gate, test).violations()
            case Closed():
                return derive(("node", "value", "path"), self._unlisted_triples(gate, test))
            case ClosedByTypes(allowed):
                typed, by_type = atom(self._data.edges(RDF.type), X, Z), atom(self._by_type(test), Z, _PREDICATE)
                granted = derive(("node", "path"), clause((X, _PREDICATE), guard, typed, by_type), "granted")
                unlisted = atom(self.violations(gate, Closed(allowed)), X, Y, _PREDICATE)
                extra = clause((X, Y, _PREDICATE), unlisted, ~atom(granted, X, _PREDICATE))
                return derive(("node", "value", "path"), extra)
            case IsList():
                return lists_and_keys().non_lists()
            case UniqueMembers():
                return lists_and_keys().repeated_members()
            case UniqueValues():
                return lists_and_keys().duplicates(test)
            case Sparql():
                body = derive(RESULT, self._query(gate, test), "query")
                source = Deferred(body, gate.guard, test, Origin(test.label, test.at), self._data.setting)
                return self._define.supply(source, f"offends_{gate.name}", RESULT, about)
            case _:
                assert_never(test)

    def _comparison(self, gate: Gate, test: Comparing) -> _Comparison:
        about = self._about("what offends", gate, test)
        return _Comparison(gate, test, self._walks, self._summaries, self._define, about)

    def _unlisted_triples(self, gate: Gate, test: Closed) -> Iterator[Clause]:
        listed = self._data.union([OneOf(test.allowed)], f"allowed_{gate.name}", lambda: "a closed shape's predicates")
        unlisted = atom(gate.guard, X), atom(self._data.triples(), X, _PREDICATE, Y), ~atom(listed, _PREDICATE)
        reasons: list[Atom | bool] = [True]
        if test.ignored_types:
            ignored, is_type = self._data.contains(OneOf(test.ignored_types)), self._data.contains(OneOf((RDF.type,)))
            reasons = [(~is_type).at(_PREDICATE), (~ignored).at(Y)]
        for reason in reasons:
            yield from clause((X, Y, _PREDICATE), *unlisted, reason)

    def _by_type(self, test: ClosedByTypes) -> str:
        about = "the predicates that each type allows"
        return self._define.derive(
            test.by_type, "allowed_by_type", ("class", "path"), lambda: about, lambda: map(Clause, sorted(test.by_type))
        )

    def _query(self, gate: Gate, test: Sparql) -> Iterator[Clause]:
        from ..queries import asks, queries_of

        guard = gate.guard
        if asks(test):
            values = self._walks.pairs(push_inverses(test.path), guard).between(X, Y)
            pairs = [Clause((X, Y), (atom(guard, X), values))]
            about = self._about("the values that are put to", gate, test)
            guard = self._define.derive(("asked", test.path, guard), f"asked_{gate.name}", PAIR, about, lambda: pairs)
        yield queries_of(test, self._data, self._define, gate.name).violations(test, guard)

    def _about(self, phrase: str, gate: Gate, leaf: Leaf) -> Callable[[], str]:
        def about() -> str:
            test = "a SPARQL constraint" if isinstance(leaf, Sparql) else show(leaf, self._schema.prefixes)
            return f"{self._schema.shapes[gate.owner].label}: {phrase} {test}"

        return about


class _Comparison:
    """Names the relations that find the violations of one gate's comparison."""

    def __init__(
        self,
        gate: Gate,
        test: Comparing,
        walks: Walks,
        summaries: Summaries,
        definitions: Definitions,
        about: Callable[[], str],
    ) -> None:
        self._gate, self._test = gate, test
        self._walks, self._summaries = walks, summaries
        self._define = definitions
        self._about = about
        compared = (test.path,) if isinstance(test, UniqueLang) else (test.left, test.right)
        self._paths = [push_inverses(path) for path in compared]
        self._is_summarized = any(map(summaries.applies_to, self._paths))

    def fails(self) -> Atom:
        """Return an atom that holds for the nodes `X` of the guard that fail the test."""
        if not self._is_summarized:
            return self._has_violation(self.violations())
        guard, test = self._gate.guard, self._test
        if isinstance(test, Equals | Disjoint):
            return atom(self._failing_set_comparison(), X)
        if isinstance(test, UniqueLang):
            steps = [self._summaries.pairs(self._paths[0], guard, 2, Keep.BY_LANGUAGE)]
        else:
            rising = test.order in (Order.LESS, Order.LESS_OR_EQUAL)
            closest = (Keep.GREATEST, Keep.LEAST) if rising else (Keep.LEAST, Keep.GREATEST)
            steps = [self._summaries.pairs(path, guard, 1, end) for path, end in zip(self._paths, closest, strict=True)]
        return atom(self._derive("fails", NODE, clause((X,), self._has_violation(self._among(guard, steps)))), X)

    def violations(self) -> str:
        """Name the relation of all violations of the test, at each node of the guard."""
        return self._all_violations(self.fails().relation if self._is_summarized else self._gate.guard)

    def _all_violations(self, nodes: str) -> str:
        if isinstance(self._test, Disjoint) and self._is_summarized:  # only an end of both paths can offend
            others = (member_of(self._walks.ends(path, nodes)) for path in reversed(self._paths))
            return self._among(nodes, list(map(self._summaries.pairs_to, self._paths, (nodes, nodes), others)))
        return self._among(nodes, [self._walks.pairs(path, nodes) for path in self._paths])

    def _among(self, nodes: str, steps: list[Step]) -> str:
        """Name the relation of the violations of these nodes, given the steps that lead to the ends of the paths."""
        guard, left, right, name = atom(nodes, X), steps[0], steps[-1], self._gate.name
        match self._test:
            case Equals():
                lacking = (left, right), (right, left)
                rules = (Clause((X, Y), (guard, has.between(X, Y), ~lacks.between(X, Y))) for has, lacks in lacking)
                return self._derive("offends", PAIR, rules)
            case Disjoint():
                return self._derive("offends", PAIR, clause((X, Y), guard, left.between(X, Y), right.between(X, Y)))
            case Ordered(_, order, _):
                return self._out_of_order(guard, left, order, right)
            case UniqueLang():
                values = Languages(self._derive("values", PAIR, clause((X, Y), guard, left.between(X, Y))))
                tagged = self._define.supply(values, f"tagged_{name}", ("node", "value", "tag"), self._about)
                twice = Count(Y, atom(tagged, X, Y, _TAG), None, 2)
                return self._derive("offends", ("node", "detail"), clause((X, _TAG), atom(tagged, X, ANY, _TAG), twice))
            case _:
                assert_never(self._test)

    def _out_of_order(self, guard: Atom, left: Step, order: Order, right: Step) -> str:
        """Name the relation of the pairs that are out of order.

        Each pair is tried at a node with few left values. The values of any other node are sorted.
        """
        columns, hint = ("node", "value", "detail"), f"offends_{self._gate.name}"

        def by_pairs(is_few: Atom | bool) -> str:
            both = clause((X, Y, Z), guard, left.between(X, Y), right.between(X, Z), is_few)
            compared = OutOfOrder(order, self._derive("compared", columns, both))
            return self._define.supply(compared, hint, columns, self._about)

        if not self._summaries.enabled:
            return by_pairs(True)
        many = atom(self._derive("many", NODE, clause((X,), guard, Count(Y, left.between(X, Y), None, MANY_VALUES))), X)
        sides = (Clause((X, side, Y), (many, step.between(X, Y))) for side, step in ((LEFT, left), (RIGHT, right)))
        inversions = Inversions(order, self._derive("sides", ("node", "side", "value"), sides))
        ways = by_pairs(~many), self._define.supply(inversions, hint, columns, self._about)
        return self._derive("offends", columns, (Clause((X, Y, Z), (atom(way, X, Y, Z),)) for way in ways))

    def _failing_set_comparison(self) -> str:
        """Name the relation of the nodes that fail `Equals` or `Disjoint`.

        The first few ends of the paths decide most nodes. All ends are compared only for the others.
        """
        guard, (first, second) = atom(self._gate.guard, X), self._paths
        (left, left_cut), (right, right_cut) = self._first_ends(first, second), self._first_ends(second, first)

        def plain() -> Iterator[Clause]:
            if isinstance(self._test, Disjoint):
                yield from clause((X,), guard, left.between(X, Y), right.between(X, Y))
                return
            for has, lacks, cut in (left, right, right_cut), (right, left, left_cut):
                yield from clause((X,), guard, has.between(X, Y), ~lacks.between(X, Y), ~cut if cut else True)

        failing = atom(self._derive("plainly_fails", NODE, plain()), X)
        unsure = self._derive("unsure", NODE, (Clause((X,), (cut, ~failing)) for cut in (left_cut, right_cut) if cut))
        ways = failing, self._has_violation(self._all_violations(unsure))
        return self._derive("fails", NODE, (Clause((X,), (way,)) for way in ways))

    def _first_ends(self, path: Path, other: Path) -> tuple[Step, Atom | None]:
        """Return a step to some ends of the path, and an atom for the nodes that may have more, if any may."""
        guard = self._gate.guard
        if not self._summaries.applies_to(path):
            return self._walks.pairs(path, guard), None
        wanted = member_of(self._walks.ends(other, guard)) if isinstance(self._test, Disjoint) else ALWAYS
        step = self._summaries.pairs(path, guard, MANY_ENDS, wanted=wanted)
        many = clause((X,), atom(guard, X), Count(Y, step.between(X, Y), None, MANY_ENDS))
        return step, atom(self._derive("many", NODE, many), X)

    def _has_violation(self, violations: str) -> Atom:
        return atom(violations, X, *(ANY for _ in self._define.columns(violations)[1:]))

    def _derive(self, word: str, columns: tuple[str, ...], clauses: Iterable[Clause]) -> str:
        gate, written = self._gate, tuple(clauses)
        key = (word, self._test, written)
        return self._define.derive(key, f"{word}_{gate.name}", columns, self._about, lambda: written, guard=gate.guard)


class _ListsAndKeys:
    """Names the violations of the tests on lists and on unique values. No pairs are compared, so time is linear."""

    def __init__(
        self, gate: Gate, data: Data, walks: Walks, definitions: Definitions, about: Callable[[], str]
    ) -> None:
        self._gate = gate
        self._data = data
        self._walks = walks
        self._define = definitions
        self._about = about

    def non_lists(self) -> str:
        """Name the relation of the nodes that are no SHACL list. Lists are recognized from their ends backwards."""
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
        """Name the relation that pairs each list with each member that it has more than once."""
        guard = self._gate.guard
        cells, first = self._walks.pairs(CELLS, guard).between(X, Z), atom(self._data.edges(RDF.first), Z, Y)
        held = self._derive("members", ("node", "value", "cell"), clause((X, Y, Z), cells, first))
        distinct = self._derive("listed", PAIR, clause((X, Y), atom(held, X, Y, ANY)))
        return self._derive(
            "offends", PAIR, clause((X, Y), atom(distinct, X, Y), Count(Z, atom(held, X, Y, Z), None, 2))
        )

    def duplicates(self, test: UniqueValues) -> str:
        """Name the relation of the nodes that have the same values as another node of the test's sets."""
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
