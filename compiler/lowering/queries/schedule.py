"""Chooses the order of a group's elements: from what is bound outwards, and a cross product last.

Joins commute. OPTIONAL, MINUS and BIND do not: each must see exactly the elements before it, as far as they concern it.
"""

from collections.abc import Iterable, Sequence
from enum import IntEnum, auto
from itertools import takewhile

from ...rules.ir import Var
from ...sparql.algebra import Bind, Element, LeftJoin, Minus, PathPattern, TriplePattern, Values, Variable, is_variable
from ...sparql.purity import is_movable, is_volatile
from ...sparql.scope import always_bound, in_scope, mentioned
from ...support.records import record
from .context import Context
from .rows import Rows


class _Cost(IntEnum):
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
    element: Element
    mentions: frozenset[Variable]
    binds: frozenset[Variable]
    needs: frozenset[Variable]  # variables that the elements before it surely bind; they must be bound when it runs
    shuns: frozenset[Variable]  # variables that may be unbound there; it keeps its order with whatever binds them
    movable: bool


class Schedule:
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
        self.shunned = {name for entry in self._pending for name in entry.shuns}

    def __bool__(self) -> bool:
        return bool(self._pending)

    def may_bind(self) -> set[Variable]:
        return {name for entry in self._pending for name in entry.binds}

    def take(self, rows: Rows) -> Sequence[Element]:
        """The best element to go on with, or several if they are BINDs."""
        taken = [self._pending.pop(self._best(rows)[1]).element]
        while self._pending and isinstance(taken[0], Bind):
            if not isinstance(self._pending[place := self._best(rows)[1]].element, Bind):
                break
            taken.append(self._pending.pop(place).element)
        return taken

    def take_unrelated(self, rows: Rows, context: Context) -> Sequence[Element]:
        """If a cross product is next, the leading elements that can be evaluated on their own, and so only once."""
        if self._best(rows)[0] < _Cost.TABLE:
            return ()
        related = {name for name in rows.values if not isinstance(context.fixed.get(name), str)}
        taken = list(
            takewhile(lambda entry: not entry.mentions & related and not is_volatile(entry.element), self._pending)
        )
        del self._pending[: len(taken)]
        return [entry.element for entry in taken]

    def _best(self, rows: Rows) -> tuple[_Cost, int]:
        options = []
        bound_earlier: set[Variable] = set()
        shunned_earlier: set[Variable] = set()
        for place, entry in enumerate(self._pending):
            is_free = entry.binds.isdisjoint(shunned_earlier) and entry.shuns.isdisjoint(bound_earlier)
            if place == 0 or (is_free and entry.movable and all(map(rows.always_binds, entry.needs))):
                options.append((_cost(entry, rows), place))
            if not entry.movable:
                break
            bound_earlier |= entry.binds
            shunned_earlier |= entry.shuns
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
