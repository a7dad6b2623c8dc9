"""Lowers graph patterns, in the order that `Schedule` chooses.

The rows so far are passed sideways into each pattern, so it is only evaluated for what the focus nodes lead to:

>>> print_query("SELECT $this ?y { ?x :q ?y . $this :p ?x OPTIONAL { ?y :r [] } }")
q_joined(V_this, V_x, V_y) :- focus(V_this), edge_p(V_this, V_x), edge_q(V_x, V_y).
q_optional(V_this, V_x, V_y, V_2) :- q_joined(V_this, V_x, V_y), edge_r(V_y, V_2).
q_union(V_this, V_x, V_y, V_2) :- q_optional(V_this, V_x, V_y, V_2).
q_union(V_this, V_x, V_y, "") :- q_joined(V_this, V_x, V_y), not q_optional(V_this, V_x, V_y, _).
q_solutions(V_this, V_y, V_x, V_2_2) :- q_union(V_this, V_x, V_y, V_2_2).
q_results: Results over q_solutions
"""

from abc import abstractmethod
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from enum import IntEnum, auto
from itertools import takewhile
from typing import assert_never

from ...rules.ir import Argument, Clause, Var
from ...shapes import paths
from ...shapes.leaves import Function
from ...sparql.algebra import (
    UNBOUND,
    Bind,
    Call,
    Element,
    Expression,
    Group,
    InGraph,
    LeftJoin,
    Minus,
    Node,
    PathPattern,
    Select,
    TriplePattern,
    TripleTerm,
    Union,
    Values,
    Variable,
    is_variable,
)
from ...sparql.scope import always_bound, in_scope, is_movable, is_volatile, mentioned
from ...support.records import record
from .dataset import Dataset
from .filters import ExpressionLowering, conjuncts, is_plain, variable_for
from .path_patterns import PathPatterns
from .relations import Context, Relations, Rows, columns_among


class _Cost(IntEnum):
    """The kinds of element, from the cheapest to evaluate next to the dearest."""

    TEST = auto()
    FROM_SUBJECT = auto()
    BIND = auto()
    FROM_OBJECT = auto()
    PATH = auto()
    NESTED = auto()
    OPTIONAL = auto()
    TABLE = auto()  # from here on, nothing bound so far narrows the element
    FROM_CONSTANT = auto()
    SCAN = auto()
    NESTED_SCAN = auto()


@record
class _Entry:
    """An element that waits to be scheduled, with what limits its place."""

    element: Element
    mentions: frozenset[Variable]
    binds: frozenset[Variable]
    needs: frozenset[Variable]  # variables that the elements before it surely bind; they must be bound when it runs
    unsure: frozenset[Variable]  # variables that may be unbound there; it keeps its order with whatever binds them
    movable: bool


class Schedule:
    """Chooses the order of a group's elements: from what is bound outwards, and a cross product last.

    Joins commute. OPTIONAL, MINUS and BIND do not: each must see exactly the elements before it that concern it.
    """

    def __init__(self, elements: Iterable[Element], context: Context) -> None:
        self._pending: list[_Entry] = []
        self.certain: set[Variable] = set()  # after all the elements
        for element in elements:
            mentions = frozenset(mentioned(element))
            is_ordered = isinstance(element, Bind | LeftJoin | Minus)
            seen = frozenset(name for name in mentions if is_ordered and not context.always_binds(name))
            needs, movable = seen & self.certain, not isinstance(element, Bind) or is_movable(element.expression)
            self._pending.append(_Entry(element, mentions, frozenset(in_scope(element)), needs, seen - needs, movable))
            self.certain |= always_bound(element)
        # The variables that must not come in bound from outside the group.
        self.kept_out = {name for entry in self._pending for name in entry.unsure}

    def __bool__(self) -> bool:
        return bool(self._pending)

    def may_bind(self) -> set[Variable]:
        """Return the variables that the elements not yet taken may bind."""
        return {name for entry in self._pending for name in entry.binds}

    def take(self, rows: Rows) -> Sequence[Element]:
        """Remove and return the best element to go on with, or several if they are BINDs."""
        taken = [self._pending.pop(self._best(rows)[1]).element]
        while self._pending and isinstance(taken[0], Bind):
            if not isinstance(self._pending[place := self._best(rows)[1]].element, Bind):
                break
            taken.append(self._pending.pop(place).element)
        return taken

    def take_unrelated(self, rows: Rows, context: Context) -> Sequence[Element]:
        """If a cross product is next, remove and return the leading elements that can be evaluated once, alone."""
        if self._best(rows)[0] < _Cost.TABLE:
            return ()
        related = {name for name in rows.values if not isinstance(context.fixed.get(name), str)}
        taken = list(
            takewhile(lambda entry: not entry.mentions & related and not is_volatile(entry.element), self._pending)
        )
        del self._pending[: len(taken)]
        return [entry.element for entry in taken]

    def _best(self, rows: Rows) -> tuple[_Cost, int]:
        """Return the cost and the place of the cheapest element that may come next."""
        options = []
        bound_earlier: set[Variable] = set()
        unsure_earlier: set[Variable] = set()
        for place, entry in enumerate(self._pending):
            is_free = entry.binds.isdisjoint(unsure_earlier) and entry.unsure.isdisjoint(bound_earlier)
            if place == 0 or (is_free and entry.movable and all(map(rows.always_binds, entry.needs))):
                options.append((_cost(entry, rows), place))
            if not entry.movable:
                break
            bound_earlier |= entry.binds
            unsure_earlier |= entry.unsure
        return min(options)


def _cost(entry: _Entry, rows: Rows) -> _Cost:
    def is_column(node: object) -> bool:
        return isinstance(node, str) and isinstance(rows.values.get(node), Var)

    def is_known(node: object) -> bool:
        return isinstance(node, str) and (not is_variable(node) or node in rows.values)

    match element := entry.element:
        case TriplePattern() | PathPattern():
            ends = element.subject, element.value
            if not any(map(is_column, ends)):
                return _Cost.FROM_CONSTANT if any(map(is_known, ends)) else _Cost.SCAN
            if isinstance(element, PathPattern):
                return _Cost.PATH
            if all(map(is_known, ends)):
                return _Cost.TEST
            if not any(isinstance(end, str) and rows.always_binds(end) for end in ends):
                return _Cost.NESTED  # a scan wherever the variable is unbound
            return _Cost.FROM_SUBJECT if is_column(element.subject) else _Cost.FROM_OBJECT
        case Bind():
            return _Cost.BIND
        case LeftJoin() | Minus():
            return _Cost.OPTIONAL
    if any(map(is_column, entry.mentions)):
        return _Cost.NESTED
    return _Cost.TABLE if isinstance(element, Values) else _Cost.NESTED_SCAN


class PatternLowering(ExpressionLowering):
    """Lowers the graph patterns of one query. A subclass lowers its subqueries."""

    def __init__(self, relations: Relations, dataset: Dataset, functions: Mapping[str, Function]) -> None:
        super().__init__(relations, functions)
        self.dataset = dataset

    @abstractmethod
    def select(self, seed: Rows, select: Select, context: Context) -> Rows:
        """Return the solutions of the SELECT for each row of the seed."""

    def group(self, rows: Rows, group: Group, context: Context) -> Rows:
        schedule = Schedule(self._simplified(group.elements), context)
        hidden = schedule.kept_out.union(name for name in mentioned(*group.filters) if name not in schedule.certain)
        if _reveals(rows, hidden, context):
            return self._apart(rows, group, context)
        return self._run(rows, schedule, group.filters, context)

    def _run(self, rows: Rows, schedule: Schedule, filters: Iterable[Expression], context: Context) -> Rows:
        """Join the rows with each element in turn, and apply each cheap filter as soon as its variables are final."""
        waiting = list(conjuncts(filters))
        while schedule:
            is_bare = self.relations.are_units(column for column in rows.columns if column != context.graph)
            if not is_bare and (unrelated := schedule.take_unrelated(rows, context)):
                rows = self._apart(rows, Group(tuple(unrelated)), context)
                continue
            open_variables = {name for name in schedule.may_bind() if not rows.always_binds(name)}
            elements = schedule.take(rows)
            if waiting and not isinstance(elements[0], TriplePattern):
                ready = [each for each in waiting if open_variables.isdisjoint(mentioned(each)) and is_plain(each)]
                if ready and len((rows := self.relations.shared(rows)).body) == 1:
                    rows = self.filter(rows, ready, context)
                    waiting = [each for each in waiting if each not in ready]
            if binds := [element for element in elements if isinstance(element, Bind)]:
                rows = self.extend(rows, binds, context)
            else:
                rows = self._joined(rows, elements[0], context)
        return self.filter(rows, waiting, context)

    def _joined(self, rows: Rows, element: Element, context: Context) -> Rows:
        relations = self.relations
        match element:
            case TriplePattern() | PathPattern():
                return self._matched(rows, element, context)
            case Group():
                return self.group(rows, element, context)
            case Union(branches):
                rows = relations.shared(rows)
                return relations.union(rows, [self.group(rows, branch, context) for branch in branches])
            case LeftJoin(pattern):
                return self._optional(relations.shared(rows), pattern, context)
            case Minus(pattern):
                return self._minus(relations.shared(rows), pattern, context)
            case Bind():
                return self.extend(rows, [element], context)
            case Values():
                return relations.join(rows, self.table(element))
            case InGraph():
                return self._in_graph(rows, element, context)
            case Select():
                inside = context.only({*element.projection, *context.prebound}).seen_by(element)
                passed = () if element.is_sliced else always_bound(element)
                return self._seeded(rows, passed, inside, lambda seed: self.select(seed, element, inside))
            case _:
                assert_never(element)

    def _apart(self, rows: Rows, group: Group, context: Context) -> Rows:
        """Join the rows with a group, and pass into it only the variables that it would bind anyway."""
        inside = context.seen_by(group)
        passed = always_bound(group) - Schedule(group.elements, inside).kept_out
        return self._seeded(rows, passed, inside, lambda seed: self.group(seed, group, inside))

    def _seeded(self, rows: Rows, passed: Iterable[Variable], context: Context, solve: Callable[[Rows], Rows]) -> Rows:
        """Join the rows with what `solve` finds from a magic set of the `passed` variables."""
        rows = self.relations.shared(rows)
        seed = self._seed(rows, passed, context)
        covered = len(rows.body) == 1 and set(seed.columns) == set(rows.columns)  # then the seed is the rows
        found = solve(seed)
        if covered and all(found.values.get(name, value) == value for name, value in rows.values.items()):
            return found.binding(rows.values)
        return self.relations.join(rows, found)

    def _seed(self, rows: Rows, passed: Iterable[Variable], context: Context) -> Rows:
        values = {**context.fixed, **{name: rows.values[name] for name in sorted(passed) if rows.always_binds(name)}}
        seed = self.relations.demand(rows, columns_among((*context.columns, *values.values())))
        return replace(seed, values=values, nullable=seed.nullable.intersection(seed.columns))

    def _optional(self, rows: Rows, pattern: Group, context: Context) -> Rows:
        schedule = Schedule(self._simplified(pattern.elements), context)
        if _reveals(rows, schedule.kept_out, context):
            matches = self.filter(self._apart(rows, Group(pattern.elements), context), pattern.filters, context)
        else:
            matches = self._run(rows, schedule, pattern.filters, context)
        matches = self.relations.stored(matches, "optional")
        return self.relations.union(rows, [matches, self.relations.without(rows, matches)], disjoint=True)

    def _minus(self, rows: Rows, pattern: Group, context: Context) -> Rows:
        common = [name for name in in_scope(pattern) if name in rows.values and not context.always_binds(name)]
        inside = context.seen_by(pattern)
        left, right = rows, self.group(self._seed(rows, always_bound(pattern), inside), pattern, inside)
        # Both sides of `$this a :C MINUS { $this :p ?o }` have `$this`, though it is pre-bound.
        overlap = "?this" in context.prebound and "?this" in always_bound(pattern)
        if not (common := [name for name in common if name in right.values]) and not overlap:
            return rows
        # Compatible solutions must also have a variable in common. The join merges the sides, so name each.
        overlaps = []
        for name in common:
            ours, theirs = self._anonymous(), self._anonymous()
            left, right = left.binding({ours: left.values[name]}), right.binding({theirs: right.values[name]})
            overlaps.append(Call("&&", (Call("BOUND", (ours,)), Call("BOUND", (theirs,)))))
        matches = self.relations.join(left, right)
        if not overlap and not any(left.always_binds(name) and right.always_binds(name) for name in common):
            matches = self.filter(matches, [Call("||", tuple(overlaps))], context)
        return self.relations.without(rows, self.relations.projected(matches, rows.columns, "minus"))

    def _in_graph(self, rows: Rows, element: InGraph, context: Context) -> Rows:
        name = element.name
        graph = rows.values.get(name, name)
        if not self.dataset.is_built_in(graph):
            if is_variable(name):
                column = self.relations.fresh(name)
                rows = self.relations.join(rows, Rows((self.dataset.named(column),), (column,), {name: column}))
                graph = rows.values[name]
            else:
                rows = rows.where(self.dataset.named(name))
        found = self.group(replace(rows, nodes=frozenset()), element.pattern, replace(context, graph=graph))
        return replace(found, nodes=rows.nodes)

    def table(self, values: Values) -> Rows:
        """Return the rows of VALUES. A column of row numbers keeps equal rows apart."""
        columns = [self.relations.fresh(name) for name in (*values.variables, "row")]
        facts = [Clause((*row, str(number))) for number, row in enumerate(values.rows)]
        nullable = (
            column for place, column in enumerate(columns) if any(fact.head[place] == UNBOUND for fact in facts)
        )
        body = (self.relations.derive("values", columns, lambda: facts),)
        return Rows(body, tuple(columns), dict(zip(values.variables, columns, strict=False)), frozenset(nullable))

    def _matched(self, rows: Rows, pattern: TriplePattern | PathPattern, context: Context) -> Rows:
        subject, value = (
            node if isinstance(node, str) else self._anonymous() for node in (pattern.subject, pattern.value)
        )
        if isinstance(pattern, PathPattern):
            rows = PathPatterns(self.relations, self.dataset, context).join(rows, subject, pattern.path, value)
        else:
            rows = self.relations.join(rows, self._triples(rows, (subject, pattern.predicate, value), context))
        return self._unpacked(self._unpacked(rows, subject, pattern.subject, context), value, pattern.value, context)

    def _triples(self, rows: Rows, nodes: Sequence[str], context: Context) -> Rows:
        # A parameter in place of the predicate is a constant, so that only its triples are read.
        constants = {name: value for name in nodes if isinstance(value := rows.values.get(name), str)}
        columns = {
            name: self.relations.fresh(name)
            for name in dict.fromkeys(nodes)
            if is_variable(name) and name not in constants
        }
        arguments: list[Argument] = [columns.get(node) or constants.get(node, node) for node in nodes]
        body = (self.dataset.triple(context.graph, *arguments),)
        return Rows(
            body, columns_among((*arguments, context.graph)), columns, nodes=frozenset(columns_among(arguments[::2]))
        )

    def _unpacked(self, rows: Rows, name: Variable, node: Node, context: Context) -> Rows:
        """Match the value of a variable against a triple term's pattern."""
        if not isinstance(node, TripleTerm):
            return rows
        rows = self.filter(rows, [Call("ISTRIPLE", (name,))], context)
        for function, part in ("SUBJECT", node.subject), ("PREDICATE", node.predicate), ("OBJECT", node.value):
            rows = self.extend(rows, [Bind(Call(function, (name,)), component := self._anonymous())], context)
            rows = self.filter(rows, [Call("BOUND", (component,))], context)
            if isinstance(part, TripleTerm):
                rows = self._unpacked(rows, component, part, context)
            elif is_variable(part):
                rows = self.relations.unified(rows, {part: rows.values[component]})
            else:
                rows = self.filter(rows, [Call("SAMETERM", (component, part))], context)
        return rows

    def _simplified(self, elements: Iterable[Element]) -> Iterator[Element]:
        """Turn sequence paths into joins and alternatives into unions (section 18.2.2.4), and drop needless braces."""
        for element in elements:
            match element:
                case PathPattern(subject, paths.Predicate(predicate), value):
                    yield TriplePattern(subject, predicate, value)
                case PathPattern(subject, paths.Inverse(paths.Predicate(predicate)), value):
                    yield TriplePattern(value, predicate, subject)
                case PathPattern(subject, paths.Sequence(parts), value):
                    nodes = [subject, *(self._anonymous() for _ in parts[1:]), value]
                    yield from self._simplified(map(PathPattern, nodes, parts, nodes[1:]))
                case PathPattern(subject, paths.Alternative(parts), value):
                    yield Union(tuple(Group((PathPattern(subject, part, value),)) for part in parts))
                case Group(inner, ()) if not any(isinstance(each, Bind | LeftJoin | Minus) for each in inner):
                    yield from self._simplified(inner)
                case _:
                    yield element

    def _anonymous(self) -> Variable:
        return variable_for(self.relations.fresh("node"))


def _reveals(rows: Rows, variables: Iterable[Variable], context: Context) -> bool:
    """Whether the rows bind one of the variables, other than as the context does."""
    return any(rows.values.get(name) != context.fixed.get(name) for name in variables)
