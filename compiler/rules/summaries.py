"""Works out the inputs that spare the rules from pairing everything: `Summary`, `Enough` and `Inversions`."""

from collections import defaultdict
from collections.abc import Collection, Hashable, Iterable, Iterator, Mapping, Sequence
from itertools import count
from typing import Any, TypeAlias

from ..rdf.terms import Term, is_literal, split_literal
from ..rdf.values import Duration, Moment, Number, value_of
from ..shapes.leaves import Order
from ..support.collector import no_collection
from ..values.exact import in_order
from .inputs import END, LEFT, RIGHT, START, Enough, Keep, Summary

_Neighbours: TypeAlias = Mapping[int, Sequence[int]]


def summarize(summary: Summary, moves: Collection[Sequence[str]]) -> list[tuple[Term, Term]]:
    """Return the summary's pairs of a node and a value, in time linear in its moves.

    Searching from each start is quicker if the starts are few or share little, so that is tried first.
    """
    with no_collection():
        fresh = count().__next__
        places: dict[str, dict[Term, int]] = defaultdict(lambda: defaultdict(fresh))
        successors, predecessors = defaultdict(list), defaultdict(list)
        for origin, node, goal, value in moves:
            source, target = places[origin][node], places[goal][value]
            successors[source].append(target)
            predecessors[target].append(source)
        starts, ends = ({place: node for node, place in places[state].items()} for state in (START, END))
        groups = [[places[END][end] for end in group] for group in _groups(places[END], summary.keep)]
        passes_backwards = sum(min(summary.limit, len(group)) for group in groups)  # at worst
        enough = summary.limit if summary.keep is Keep.ANY else len(ends)
        pairs = _forwards(starts, ends, successors, enough, len(moves) * (1 + passes_backwards // 4))
        if pairs is None:
            pairs = (pair for group in groups for pair in _backwards(group, starts, predecessors, summary.limit))
        return [(starts[start], ends[end]) for start, end in pairs]


def enough_values(enough: Enough, pairs: Iterable[Sequence[Term]]) -> Iterator[tuple[Term, Term]]:
    """Yield those of the distinct pairs of a node and a value that are to be kept."""
    values = defaultdict(list)
    for node, value in pairs:
        values[node].append(value)
    for node, own in values.items():
        for group in _groups(own, enough.keep) if len(own) > enough.limit else [own]:
            yield from ((node, value) for value in group[: enough.limit])


def inversions(order: Order, rows: Iterable[Sequence[str]]) -> Iterator[tuple[Term, Term, Term]]:
    """Yield each node with each pair of its left and right values that is out of order.

    A left value is compared with the right ones of each kind from the closest on, until one is in order.

    >>> rows = [("n", LEFT, '"a"'), ("n", LEFT, '"c"'), ("n", RIGHT, '"b"'), ("n", RIGHT, '"d"')]
    >>> list(inversions(Order.LESS, rows))
    [('n', '"c"', '"b"')]
    """
    sides: dict[Term, dict[str, list[Term]]] = defaultdict(lambda: {LEFT: [], RIGHT: []})
    for node, side, value in rows:
        sides[node][side].append(value)
    closest = Keep.LEAST if order in (Order.LESS, Order.LESS_OR_EQUAL) else Keep.GREATEST
    for node, values in sides.items():
        for rights in _groups(values[RIGHT], closest):
            for left in values[LEFT]:
                for right in rights:
                    if in_order(left, order, right):
                        break
                    yield node, left, right


def _forwards(
    starts: Iterable[int], ends: Collection[int], successors: _Neighbours, enough: int, budget: int
) -> Iterable[tuple[int, int]] | None:
    """Pair each start with its ends until it has enough. Return None if that takes more moves than the budget."""
    pairs: list[tuple[int, int]] = []
    for start in starts:
        seen, pending, goal = {start}, [start], len(pairs) + enough
        while pending and len(pairs) < goal:
            following = successors[pending.pop()]
            budget -= len(following)
            for place in following:
                if place not in seen:
                    seen.add(place)
                    if place in ends:
                        pairs.append((start, place))
                    else:
                        pending.append(place)
        if budget < 0:
            return None
    return pairs


def _backwards(
    ends: Iterable[int], starts: Collection[int], predecessors: _Neighbours, limit: int
) -> Iterator[tuple[int, int]]:
    """Pair each start with its first ends. The search stops at a place that has enough, as all before it have too."""
    taken: dict[int, int] = defaultdict(int)
    for end in ends:
        seen, pending = {end}, [end]
        while pending:
            for place in predecessors[pending.pop()]:
                if taken[place] < limit and place not in seen:
                    taken[place] += 1
                    seen.add(place)
                    if place in starts:
                        yield place, end
                    else:
                        pending.append(place)


def _groups(ends: Iterable[Term], keep: Keep) -> list[list[Term]]:
    """Split the ends into the groups that the limit applies to. In each, those that are to be kept come first."""
    groups: dict[Hashable, list[tuple[Any, Term]]] = defaultdict(list)
    for end in ends:
        if keep is Keep.ANY:
            groups[None].append((0, end))
        elif keep is not Keep.BY_LANGUAGE:
            scale, amount = _measure(end)
            groups[scale].append((amount, end))
        elif is_literal(end) and (tag := split_literal(end).language):
            groups[tag].append((0, end))
    return [[end for _, end in sorted(group, reverse=keep is Keep.GREATEST)] for group in groups.values()]


def _measure(term: Term) -> tuple[Hashable, Any]:
    """Return the kind of a term's value and its amount.

    Among terms of one kind, the extremes are the first to be out of order with any term.
    """
    match value := value_of(term):
        case Number(amount, precision):
            return (Number, precision), amount
        case Moment(kind, seconds, zoned):
            return (Moment, kind, zoned), seconds
        case Duration(months, seconds):
            return (Duration, months), seconds
    return type(value).__name__, 0 if value is None else value
