"""Sideways information passing: the order in which the atoms of a rule's body bind variables for each other.

The atoms keep their written order, but one that would be read whole waits until another has bound one of its ends:

>>> relations = {name: Relation(name, ("s", "o"), str, input=Edges(ex(name))) for name in ("name", "knows")}
>>> body = [Atom("name", (Var("Friend"), Var("Name"))), Atom("knows", (Var("Person"), Var("Friend")))]
>>> [(part.relation, column) for part, column in sideways(body, [Var("Person")], relations, in_query=True)]
[('knows', 0), ('name', 0)]
"""

from collections.abc import Iterable, Iterator, Mapping

from .inputs import Deferred, Edges, Triples
from .ir import Argument, Atom, Binding, Relation, Var


def sideways(
    body: Iterable[Atom], bound: Iterable[Argument], relations: Mapping[str, Relation], in_query: bool
) -> Iterator[tuple[Atom, int | None]]:
    """Yield each atom with the column that it is asked by, or with None if it is asked for all its rows."""
    waiting, ranks = list(body), dict.fromkeys(bound, 0)  # for each bound variable, how early it was bound
    if len(waiting) > 1 and len({part.arguments for part in waiting}) == 1:
        # Of listed targets that a run narrows to its focus nodes, only those matter.
        waiting.sort(key=lambda part: _is_list(relations[part.relation]))
    while waiting:
        ready = (part for part in waiting if len(waiting) == 1 or _is_ready(part, relations[part.relation], ranks))
        part = next(ready, None) or min(waiting, key=_lateness)
        waiting.remove(part)
        yield part, _bound_column(part, ranks, in_query) if _takes_bindings(relations[part.relation]) else None
        for variable in () if part.negated else part.variables:
            ranks.setdefault(variable, len(ranks))


def _takes_bindings(relation: Relation) -> bool:
    return relation.binding is not Binding.GUARDED or isinstance(relation.input, Edges | Triples)


def _is_list(relation: Relation) -> bool:
    return not relation.input and not any(rule.body for rule in relation.clauses)


def _is_ready(part: Atom, relation: Relation, bound: Mapping[Argument, int]) -> bool:
    """Tell whether the atom can be asked now without reading all that its relation could hold."""
    if part.negated:
        return all(variable in bound for variable in part.variables)
    is_global_query = isinstance(relation.input, Deferred) and not relation.input.scope
    return not (_takes_bindings(relation) or is_global_query) or any(variable in bound for variable in part.variables)


def _lateness(part: Atom) -> tuple[bool, bool]:
    """Rank an atom among some of which none is ready. A positive one with a constant to start from comes first."""
    return part.negated, all(isinstance(argument, Var) for argument in part.arguments)


def _bound_column(part: Atom, ranks: Mapping[Argument, int], in_query: bool) -> int | None:
    """Pick one of the atom's bound columns: for shapes the one nearest the focus node, and otherwise the subject."""
    columns = [column for column, argument in enumerate(part.arguments) if argument in ranks]
    if not columns:
        return None
    if len(part.arguments) == 2 and not in_query:
        return min(columns, key=lambda column: ranks[part.arguments[column]])
    return columns[0] if columns[0] == 0 else columns[-1]
