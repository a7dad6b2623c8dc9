"""Finds, before the shapes are compiled, which of their rules a graph leaves in doubt.

A published profile has thousands of constraints, of which the data reaches a part and breaks a few. Lowering a
constraint takes far longer than testing a set of nodes against it. So one walk over the shapes takes the sets of nodes
down from the targets, and notes each rule that fails at some node or that the walk cannot decide: a query, a cycle, a
count along a compound path. Only those are compiled, and all results come from them.

The walk tests every operand, even once the outcome is clear, so it reaches just the nodes that the magic rules do.
"""

from collections import Counter, defaultdict
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence, Set
from functools import cached_property
from operator import itemgetter
from typing import Any, TypeAlias

from ....compiler.passes.specialize import rules_by_head
from ....compiler.rdf.terms import RDF, RDFS, Term
from ....compiler.shapes import leaves, paths
from ....compiler.shapes.expressions import All, And, AtLeast, AtMost, Expression, Not, Or, Ref, Top, references
from ....compiler.shapes.paths import Inverse, Path, Predicate, invert, push_inverses
from ....compiler.shapes.schema import Parameter, Schema, Target
from ....compiler.support.graphs import reachable
from ....compiler.support.records import record
from ....compiler.values.exact import failing_terms
from ..protocol import Row
from .tables import IndexedRows, MemoryGraph

Nodes: TypeAlias = Set[Term]  # never changed once made, so that sets can be shared
# The nodes, among some that were asked about, where an expression is false. None if the walk cannot tell.
Failures: TypeAlias = Nodes | None

_NOWHERE: frozenset[Term] = frozenset()
_FIRST, _SECOND = itemgetter(0), itemgetter(1)
_OPERATORS = frozenset((And, Or, All, AtLeast, AtMost))
_DEEPEST = 60  # rules inside each other; those below are left in doubt, to spare Python's stack
_MOST_LOOK_UPS = 2000  # for a closed shape; for more, the whole graph is indexed by subject
_MOST_ROUNDS = 200  # around the cycles of the shapes; a long chain in the data is better left to the rules


class _Unsurveyable(Exception):
    """The walk cannot tell which nodes an expression leads to."""


class SurveyedGraph:
    """Follows paths from sets of nodes, and lists the instances of classes."""

    def __init__(self, graph: MemoryGraph) -> None:
        self.edges = graph.edges
        self._tables: dict[Term, IndexedRows] = {}
        self._instances: dict[Term, Nodes] = {}
        self._subjects_of: dict[Term, Nodes] = {}

    def pairs(self, predicate: Term, nodes: Nodes, backwards: bool = False) -> Collection[Row]:
        """Pair the nodes with their values for the predicate, or `backwards` with the subjects that have them."""
        if not (table := self._tables.get(predicate)):
            if predicate not in self.edges:
                return ()
            table = self._tables[predicate] = IndexedRows(self.edges[predicate])
        if backwards:
            return [(value, subject) for subject, value in table.select((1,), nodes)]
        return table.select((0,), nodes)

    def ends(self, path: Path, nodes: Nodes) -> Nodes:
        """Return the nodes that the path leads to from any of these. Its inverses must have been pushed."""
        match path:
            case Predicate(predicate) | Inverse(Predicate(predicate)):
                return set(map(_SECOND, self.pairs(predicate, nodes, isinstance(path, Inverse))))
            case paths.Sequence(parts):
                for part in parts:
                    nodes = self.ends(part, nodes)
                return nodes
            case paths.Alternative(parts):
                return _NOWHERE.union(*(self.ends(part, nodes) for part in parts))
            case paths.ZeroOrOne(inner):
                return self.ends(inner, nodes) | nodes
            case paths.ZeroOrMore(inner) | paths.OneOrMore(inner):
                found = set(nodes if isinstance(path, paths.ZeroOrMore) else ())
                while nodes := self.ends(inner, nodes) - found:
                    found |= nodes
                return found
        raise _Unsurveyable

    def subclasses(self, cls: Term) -> Collection[Term]:
        """Return the class and all below it."""
        return reachable([cls], lambda each: self._direct_subclasses.get(each, ()))

    def instances(self, cls: Term) -> Nodes:
        if cls not in self._instances:
            classes = self.subclasses(cls) if cls in self._direct_subclasses else (cls,)
            self._instances[cls] = _NOWHERE.union(*(self.direct_instances.get(each, ()) for each in classes))
        return self._instances[cls]

    @cached_property
    def direct_instances(self) -> Mapping[Term, list[Term]]:
        return self._subjects_by_value(RDF.type)

    @cached_property
    def _direct_subclasses(self) -> Mapping[Term, list[Term]]:
        return self._subjects_by_value(RDFS.subClassOf)

    def _subjects_by_value(self, predicate: Term) -> Mapping[Term, list[Term]]:
        subjects = defaultdict(list)
        for subject, value in self.edges.get(predicate, ()):
            subjects[value].append(subject)
        return subjects

    def with_other_predicates(self, nodes: Nodes, allowed: set[Term]) -> Nodes:
        """Return those of the nodes that are the subject of a predicate which is not allowed."""
        if len(nodes) * len(self.edges) > _MOST_LOOK_UPS:
            return {node for node in nodes if not allowed.issuperset(self._by_subject.get(node, ()))}
        return _NOWHERE.union(*(nodes & self._subjects(each) for each in self.edges if each not in allowed))

    def _subjects(self, predicate: Term) -> Nodes:
        if predicate not in self._subjects_of:
            self._subjects_of[predicate] = set(map(_FIRST, self.edges[predicate]))
        return self._subjects_of[predicate]

    @cached_property
    def _by_subject(self) -> Mapping[Term, list[Term]]:
        predicates = defaultdict(list)
        for predicate, rows in self.edges.items():
            for subject, _ in rows:
                predicates[subject].append(predicate)
        return predicates

    def members(self, nodes: leaves.NodeSet) -> Nodes | None:
        """List a set of nodes, or return None if that takes a query or a later input."""
        if isinstance(nodes, leaves.InstanceOf):
            return self.instances(nodes.cls)
        if isinstance(nodes, leaves.OneOf) and not isinstance(nodes, Parameter):
            return frozenset(nodes.nodes)
        if isinstance(nodes, leaves.SubjectsOf | leaves.ObjectsOf):
            end = _FIRST if isinstance(nodes, leaves.SubjectsOf) else _SECOND
            return set(map(end, self.edges.get(nodes.predicate, ())))
        return None


@record
class Survey:
    """What one walk over the shapes has found out about a graph."""

    graph: SurveyedGraph
    focus_nodes: Mapping[Term, Nodes | None]  # of every targeted shape, in order; None if they are not known
    failures: Mapping[Term, Failures]  # among the focus nodes, of the shapes whose targets may not all be valid
    doubtful: Set[Term]  # the rules that may fail at a node that they reach
    reached: Set[Term]  # the shapes that some node reaches
    relevant: Sequence[Nodes]  # the nodes at which a rule is evaluated, but for what only unknown nodes lead to


def survey(schema: Schema, graph: MemoryGraph) -> Survey | None:
    """Walk the shapes of a schema that has been through no pass. Return None if the walk would be long."""
    walk, targets = _Walk(schema, SurveyedGraph(graph)), defaultdict[Term, list[Target]](list)
    for target in schema.targets:
        targets[target.shape].append(target)
    focus_nodes = {shape: walk.focus_nodes(own) for shape, own in targets.items()}
    failures: dict[Term, Failures] = {}
    for shape, nodes in focus_nodes.items():
        if nodes is None:
            walk.doubt_all(name for target in targets[shape] for name in target.evaluated)
            failures[shape] = None
        elif nodes and ((failing := walk.rule(shape, nodes)) is None or failing):
            failures[shape] = failing
    if not walk.finish():
        return None
    doubtful = {*walk.failing, *walk.undecided, *walk.everywhere, *walk.doubtful_constraints}
    relevant = [*walk.reached.values(), *walk.operands]
    return Survey(walk.graph, focus_nodes, failures, doubtful, walk.reached.keys(), relevant)


class _Walk:
    """Tests sets of nodes against rules, each node once for each rule."""

    def __init__(self, schema: Schema, graph: SurveyedGraph) -> None:
        self.graph = graph
        self.reached: dict[Term, Nodes] = {}
        self.failing: dict[Term, set[Term]] = {}
        self.undecided: set[Term] = set()
        self.everywhere: set[Term] = set()  # the rules that are reached at unknown nodes
        self.doubtful_constraints: set[Term] = set()
        self.operands: list[Nodes] = []  # where operators below a quantifier are tested, which become rules too
        self._rules, self._shapes = rules_by_head(schema), schema.shapes
        self._defective = {defect.rule for defect in schema.defects}  # it is for the rules to refuse those
        self._open: set[Term] = set()
        self._revisited: dict[Term, set[Term]] = {}  # the sets in `reached` that are not shared, and so may grow
        self._postponed: dict[Term, set[Term]] = defaultdict(set)
        self._passed: dict[leaves.TermTest, set[Term]] = defaultdict(set)
        # The constraints of a property shape come one after the other, and all take the same step.
        self._last_step: tuple[Path | None, Nodes, Collection[Row], Nodes] = None, _NOWHERE, (), _NOWHERE

    def focus_nodes(self, targets: Iterable[Target]) -> Nodes | None:
        found: list[Nodes] = []
        for target in targets:
            nodes = self.graph.members(target.nodes)
            among = self.graph.members(target.among) if target.among else nodes
            if nodes is None or among is None or target.where:
                return None
            found.append(nodes if among is nodes else nodes & among)
        return found[0] if len(found) == 1 else _NOWHERE.union(*found)

    def doubt_all(self, heads: Iterable[Term]) -> None:
        """Leave these rules in doubt, with all that they depend on."""

        def used(head: Term) -> list[Term]:
            return [] if head in self.everywhere else [name for name, _ in references(self._rules[head].body)]

        self.everywhere.update(reachable(heads, used))

    def finish(self) -> bool:
        """Take the nodes that have come around a cycle further. Return false if that does not end soon."""
        for _ in range(_MOST_ROUNDS):
            if not self._postponed:
                return True
            postponed, self._postponed = self._postponed, defaultdict(set)
            for head, nodes in postponed.items():
                self.rule(head, nodes)
        return False

    def rule(self, head: Term, nodes: Nodes) -> Failures:
        """Test some nodes, of which there must be one, against a rule."""
        known = self.reached.get(head)
        new = nodes if known is None else nodes - known
        if head in self._open or len(self._open) > _DEEPEST:
            if new:
                self._postponed[head].update(new)
            return None
        if new:
            if known is None:
                self.reached[head] = new
            else:
                if head not in self._revisited:
                    self.reached[head] = self._revisited[head] = set(known)
                self._revisited[head].update(new)
            self._open.add(head)
            body, shape = self._rules[head].body, self._shapes.get(head)
            failing = self._constraints(body, new) if shape and type(body) is And else self._test(body, new)
            self._open.remove(head)
            if failing is None or head in self._defective:
                self.undecided.add(head)
            elif failing:
                self.failing.setdefault(head, set()).update(failing)
        if head in self.undecided:
            return None
        return nodes & self.failing[head] if head in self.failing else _NOWHERE

    def _constraints(self, body: And, nodes: Nodes) -> Failures:
        """Test the body of a shape. Its constraints are reached through it alone, so their nodes need no record."""
        found: list[Failures] = []
        for part in body.parts:
            if type(part) is not Ref or (head := part.name) in self._shapes or head in self._defective:
                found.append(self._test(part, nodes))
                continue
            test = self._rules[head].body
            if (failing := _TESTS.get(type(test), _Walk._other)(self, test, nodes)) is None or failing:
                self.doubtful_constraints.add(head)
                found.append(failing)
        return _anywhere(found) if found else _NOWHERE

    def _test_values(self, body: Expression, values: Nodes) -> Failures:
        """Test the values of a quantifier against its body."""
        if not values or type(body) is Top:
            return _NOWHERE
        operand = body
        while type(operand) is Not:
            operand = operand.body
        if type(operand) in _OPERATORS:
            self.operands.append(values)
        return _TESTS.get(type(body), _Walk._other)(self, body, values)

    def _test(self, expression: Expression, nodes: Nodes) -> Failures:
        return _TESTS.get(type(expression), _Walk._other)(self, expression, nodes)

    def _top(self, _: Top, nodes: Nodes) -> Failures:
        return _NOWHERE

    def _ref(self, reference: Ref, nodes: Nodes) -> Failures:
        return self.rule(reference.name, nodes)

    def _not(self, negation: Not, nodes: Nodes) -> Failures:
        failing = self._test(negation.body, nodes)
        return None if failing is None else nodes - failing

    def _and(self, conjunction: And, nodes: Nodes) -> Failures:
        return _anywhere([self._test(part, nodes) for part in conjunction.parts])

    def _or(self, disjunction: Or, nodes: Nodes) -> Failures:
        found: list[Any] = [self._test(part, nodes) for part in disjunction.parts]
        # A constraint that is tolerated stands beside `ADom`, and has results though its shape holds.
        if None in found or (any(found) and Top in map(type, disjunction.parts)):
            return None
        return set(min(found, key=len)).intersection(*found) if found else nodes

    def _step(self, path: Path, nodes: Nodes) -> tuple[Collection[Row], Nodes] | None:
        """Return the pairs of a node and a value, and the values alone. Return None unless the path is one edge."""
        last = self._last_step
        if path is not last[0] or nodes is not last[1]:
            edge = path.path if isinstance(path, Inverse) else path
            if not isinstance(edge, Predicate):
                return None
            pairs = self.graph.pairs(edge.iri, nodes, edge is not path)
            last = self._last_step = path, nodes, pairs, set(map(_SECOND, pairs))
        return last[2:]

    def _all(self, quantifier: All, nodes: Nodes) -> Failures:
        if not (step := self._step(quantifier.path, nodes)):
            return self._along_compound_path(quantifier, nodes)
        failing = self._test_values(quantifier.body, step[1])
        return {node for node, value in step[0] if value in failing} if failing else failing

    def _count(self, quantifier: AtLeast | AtMost, nodes: Nodes) -> Failures:
        if not (step := self._step(quantifier.path, nodes)):
            return self._along_compound_path(quantifier, nodes)
        (pairs, values), count = step, quantifier.count
        if (failing := self._test_values(quantifier.body, values)) is None:
            return None
        if failing:
            pairs = [pair for pair in pairs if pair[1] not in failing]
        having = set(map(_FIRST, pairs))
        if isinstance(quantifier, AtMost):
            if len(pairs) - len(having) < count:  # even if one node had all the values after the first
                return _NOWHERE
            return {node for node, number in Counter(map(_FIRST, pairs)).items() if number > count}
        if count != 1:
            numbers = Counter(map(_FIRST, pairs))
            return {node for node in nodes if numbers[node] < count}
        return _NOWHERE if len(having) == len(nodes) else nodes - having

    def _along_compound_path(self, quantifier: All | AtLeast | AtMost, nodes: Nodes) -> Failures:
        """Decide a quantifier from sets of nodes alone, as pairing each node with its ends may be quadratic."""
        try:
            ends = self.graph.ends(push_inverses(quantifier.path), nodes)
        except _Unsurveyable:
            return self._other(quantifier, nodes)
        if (failing := self._test_values(quantifier.body, ends)) is None:
            return None
        if isinstance(quantifier, All):
            return nodes & self.graph.ends(invert(quantifier.path), failing) if failing else _NOWHERE
        passing = ends - failing
        if isinstance(quantifier, AtMost):
            return _NOWHERE if len(passing) <= quantifier.count else None
        return nodes - self.graph.ends(invert(quantifier.path), passing) if quantifier.count == 1 else None

    def _term_test(self, test: leaves.TermTest, nodes: Nodes) -> Failures:
        passed = self._passed[test]
        if not (new := nodes - passed):
            return _NOWHERE
        failing = set(failing_terms(test, new))
        passed.update(new - failing if failing else new)
        return failing

    def _member(self, test: leaves.InstanceOf | leaves.OneOf, nodes: Nodes) -> Failures:
        members = self.graph.members(test)
        return None if members is None else nodes - members

    def _closed(self, test: leaves.Closed, nodes: Nodes) -> Failures:
        failing = self.graph.with_other_predicates(nodes, set(test.allowed))
        return None if failing and test.ignored_types else failing

    def _comparison(self, test: leaves.Disjoint | leaves.Ordered | leaves.UniqueLang, nodes: Nodes) -> Failures:
        """Decide only that a comparison holds since a path has no values."""
        compared = (test.path,) if isinstance(test, leaves.UniqueLang) else (test.left, test.right)
        steps = [self._step(path, nodes) for path in compared]
        return _NOWHERE if all(steps) and any(step and not step[0] for step in steps) else None

    def _other(self, expression: Expression, nodes: Nodes) -> Failures:
        self.doubt_all(name for name, _ in references(expression))
        return None


def _anywhere(found: list[Any]) -> Failures:
    """Return where a conjunction fails, given where each of its parts does."""
    return None if None in found else _NOWHERE.union(*filter(None, found)) if any(found) else _NOWHERE


_TESTS: Mapping[type, Callable[[_Walk, Any, Nodes], Failures]] = {
    Top: _Walk._top,
    Ref: _Walk._ref,
    Not: _Walk._not,
    And: _Walk._and,
    Or: _Walk._or,
    All: _Walk._all,
    AtLeast: _Walk._count,
    AtMost: _Walk._count,
    leaves.InstanceOf: _Walk._member,
    leaves.OneOf: _Walk._member,
    leaves.Closed: _Walk._closed,
    **dict.fromkeys((leaves.Disjoint, leaves.Ordered, leaves.UniqueLang), _Walk._comparison),
    **dict.fromkeys(leaves.TermTest.__args__, _Walk._term_test),
}
