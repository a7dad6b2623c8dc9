"""What some rules read of the data: which kinds of triple, and through which look-ups.

Both are taken from the rules themselves, so they cannot differ from what is evaluated. Of a plan, only the steps of its
gates and the rules of its leaves touch the graph, so the rest need not be written to find them.

>>> reads_of(plan_of("Named :- SOME knows (SOME name ADom); Named(ann)?")).predicates == {ex("knows"), ex("name")}
True
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Iterator, Set
from functools import cached_property
from itertools import chain
from typing import NamedTuple

from ..inference.triple_patterns import EVERYTHING, HIERARCHY, TYPE, Need, PredicatePattern, predicates_of
from ..rdf.terms import SH, Term
from ..rules.inputs import Deferred, Edges, Origin, Quads, Triples
from ..rules.ir import ANY, Atom, Var, X, Y, atom
from ..shapes.expressions import AtLeast
from ..shapes.leaves import Derivation, GraphTest, NodeSet, OneOf, Selected, Sparql
from ..shapes.paths import push_inverses
from .circuit.gates import Gate, Threshold
from .definitions import Definitions
from .plan import Plan


class Read(NamedTuple):
    """A conjunction whose solutions some rule needs."""

    body: tuple[Atom, ...]
    guard: str | None = None  # the relation of the nodes that it starts from
    deferrable: bool = False  # whether the rule can be left undefined where the last atom has not been read


class Reads:
    """Some conjunctions, and the kinds of triple that they depend on. Threads may share it."""

    def __init__(self, definitions: Definitions, reads: Iterable[Read]) -> None:
        self.definitions = definitions
        self.all = list(reads)

    @cached_property
    def needs(self) -> list[Need]:
        """The kinds of triple that are read: by predicate, and for rdf:type by class."""
        return list(dict.fromkeys(self._needs(chain(self._outside_queries, *map(self._inside, self._queries)))))

    @cached_property
    def predicates(self) -> frozenset[Term] | None:
        """The predicates of the triples that are read, or None if that may be any."""
        if Need(EVERYTHING) in self._needs(self._outside_queries):  # then no query need be lowered yet
            return None
        return predicates_of(need.pattern for need in self.needs)

    @cached_property
    def graph_readers(self) -> list[Origin]:
        """The queries that use GRAPH on the data."""
        found = (query for query in self._queries if _may_use_graph(query) and self._has_quads(self._inside(query)))
        return list({(query.origin.label, query.meaning): query.origin for query in found}.values())

    @property
    def reads_named_graphs(self) -> bool:
        return bool(self.graph_readers) or self._has_quads(self._outside_queries)

    @cached_property
    def undeferrable(self) -> Set[str]:
        """The relations that a conjunction needs in full once its guard has a node."""
        atoms: dict[str | None, list[Atom]] = defaultdict(list)
        for read in self.all:
            # A query can stop the run at any node of its guard, so all those nodes are needed too.
            runs_query = any(isinstance(self.definitions.source_of(part.relation), Deferred) for part in read.body)
            if not read.deferrable:
                atoms[read.guard] += (part for part in read.body if runs_query or part.relation != read.guard)
        found = (self._behind(own, {guard}, enters_queries=True) for guard, own in atoms.items())
        return {part.relation for parts in found for part in parts}

    @cached_property
    def _outside_queries(self) -> list[Atom]:
        # A guard follows only steps that some conjunction takes too.
        guards = {read.guard for read in self.all}
        atoms = (part for read in self.all for part in read.body[bool(read.guard) :])
        return list(self._behind(atoms, guards, enters_queries=False))

    @cached_property
    def _queries(self) -> list[Deferred]:
        sources = map(self.definitions.source_of, dict.fromkeys(part.relation for part in self._outside_queries))
        return [source for source in sources if isinstance(source, Deferred) and not source.origin.function]

    def _inside(self, query: Deferred) -> Iterator[Atom]:
        return self._behind([atom(query.body)], {query.scope}, enters_queries=True)

    def _behind(self, atoms: Iterable[Atom], boundary: Set[str | None], enters_queries: bool) -> Iterator[Atom]:
        """Yield the atoms, and those of the rules that they depend on, short of the boundary."""
        define, pending = self.definitions, list(atoms)[::-1]
        seen, called = {define.name_of("instances")}, set[Term]()
        while pending:
            yield (part := pending.pop())
            if part.relation in seen:
                continue
            seen.add(part.relation)
            if not (source := define.source_of(part.relation)):
                inner = [each for clause in define[part.relation].needed_clauses for each in clause.atoms()]
            else:
                inner = [atom(source.scope)] if source.scope else []
            # One call of a function stands for all, as it reads the same at any depth.
            if isinstance(source, Deferred) and (function := source.origin.function) not in called:
                called.update([function] if function else ())
                inner += [atom(source.body)] if function or enters_queries else ()
            pending += (each for each in reversed(inner) if each.relation not in boundary)

    def _needs(self, atoms: Iterable[Atom]) -> Iterator[Need]:
        instances = self.definitions.name_of("instances")
        for part in atoms:
            source, value = self.definitions.source_of(part.relation), (ANY, *part.arguments)[-1]
            constant = None if isinstance(value, Var) else value
            if isinstance(source, Edges):
                yield Need(PredicatePattern.of(source.predicate, constant))
            elif isinstance(source, Triples):
                yield Need(EVERYTHING)
            elif part.relation == instances:
                yield from (Need(PredicatePattern(TYPE, constant)), HIERARCHY)

    def _has_quads(self, atoms: Iterable[Atom]) -> bool:
        return any(isinstance(self.definitions.source_of(part.relation), Quads) for part in atoms)


def _may_use_graph(query: Deferred) -> bool:
    """Tell from its text whether a query could use GRAPH.

    That spares most queries from being lowered before they have a focus node.
    """
    assert isinstance(query.meaning, Sparql | Selected | Derivation)
    functions = query.meaning.functions
    texts = (query.meaning.query, *(function.query for function in functions))
    return any("GRAPH" in text.upper() for text in texts) or any(function.filter for function in functions)


def reads_of(plan: Plan) -> Reads:
    """Return what the plan's targets, gates and results read."""
    reads: dict[Read, None] = {}
    for target in plan.schema.targets:
        reads[Read((atom(plan.focus_nodes.candidates(target), X),))] = None
    if (explicit := plan.schema.explicit).shapes:
        among = [plan.data.contains(explicit.among).test] if explicit.among else []
        named = atom(plan.data.edges(SH.shape), X, Y)
        reads[Read((*(part for part in among if isinstance(part, Atom)), named))] = None
    for gate in plan.circuit.gates.values():
        if part := _atom_read(plan, gate):
            is_step = isinstance(gate.form, Threshold) and isinstance(plan.definitions.source_of(part.relation), Edges)
            reads[Read((atom(gate.guard, X), part), gate.guard, deferrable=is_step)] = None
    if not plan.schema.magic:  # shapes are then evaluated at the nodes of every triple
        reads[Read((atom(plan.data.all_nodes(), X),))] = None
    return Reads(plan.definitions, reads)


def _atom_read(plan: Plan, gate: Gate) -> Atom | None:
    """Return the atom that the gate reads at each node `X` of its guard, or None if it reads no triple."""
    form, body = gate.form, gate.rule.body
    if isinstance(form, Threshold):
        return form.step.between(X, Y)
    if isinstance(form, GraphTest):
        violations = plan.leaves.violations(gate, form)
        return atom(violations, X, *(ANY for _ in plan.definitions.columns(violations)[1:]))
    if isinstance(form, NodeSet) and not isinstance(form, OneOf):
        test = plan.data.contains(form).test
        return test if isinstance(test, Atom) else None
    if isinstance(body, AtLeast) and not body.count:  # it holds anyway, but the shape below it has a value too
        return atom(plan.walks.ends(push_inverses(body.path), gate.guard), Y)
    return None
