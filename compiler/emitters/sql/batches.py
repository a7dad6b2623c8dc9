"""Translates the forms of `rules.batching` into SQL: one query for all the rules of a form.

A form's rows become a table of constants. Each atom reads the union of the relations in its place, with a tag that
tells them apart, and the table of constants says which tags belong together. What is the same in all rows stays in the
SQL, so a form with one row is a plain rule.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import count
from math import inf
from typing import TypeAlias

from ...rules.batching import Form, FormRow
from ...rules.ir import Argument, Atom, Clause, Count, Literal, Var
from .clauses import MUCH_SMALLER, Condition, Queries, Shared, Table, union_all

# Stores rows under these columns, of which the first so many are integers, and returns the name of the table.
KeepConstants: TypeAlias = Callable[[Sequence[str], Sequence[Sequence[str]], int], str]

_TAG = Var("Head")
_NO_TAG = -1  # that of an empty relation


def shared_columns(width: int) -> tuple[str, ...]:
    """Return the columns of a table that holds many relations of this width."""
    return ("tag", *(f"c{place}" for place in range(width)))


def member(shared: Shared, tag: int, columns: tuple[str, ...], size: int) -> Table:
    """Return the table of one of the relations in a shared table, which has no row twice."""
    selected = ", ".join(f"c{place} AS {column}" for place, column in enumerate(columns))
    text = f"(SELECT {selected} FROM {shared.text} AS t WHERE tag = {tag})"
    return Table(text, columns, size, True, shared=shared, tag=tag)


def tagged_union(tables: Mapping[str, Table]) -> tuple[str, dict[str, int]]:
    """Return SQL for the rows of all the tables under `shared_columns`, and the tag that each name has there.

    It may have further rows, with other tags.
    """
    parts: list[str] = []
    tags: dict[str, int] = {}
    offsets: dict[Shared, int] = {}
    free = 0
    for name, table in tables.items():
        if table.size == 0:
            tags[name] = _NO_TAG
        elif shared := table.shared:
            if shared not in offsets:
                fields = ", ".join(shared_columns(len(table.columns))[1:])
                parts.append(f"SELECT {f'tag + {free} AS ' if free else ''}tag, {fields} FROM {shared.text} AS t")
                offsets[shared], free = free, free + shared.tags
            tags[name] = offsets[shared] + table.tag
        else:
            fields = ", ".join(f"{column} AS c{place}" for place, column in enumerate(table.columns))
            parts.append(f"SELECT {free} AS tag, {fields} FROM {table.text} AS t")
            tags[name], free = free, free + 1
    return f"({union_all(parts)})", tags


def batched(forms: Iterable[Form], width: int, queries: Queries, keep: KeepConstants) -> Table:
    """Return a view of the rows that the forms derive, under `shared_columns`. It may give a row more than once.

    A condition on the view is tested as early as can be, which is mostly before the join with a guard.
    """
    columns = shared_columns(width)
    joins = [_Join(form, driver, queries, keep) for whole in forms for form, driver in _live_parts(whole, queries)]
    if not joins:
        return Table(f"(SELECT 0 AS tag, t.* FROM {Table.empty(columns[1:]).text} AS t)", columns, 0, True)

    def rows(condition: Condition | None) -> str:
        return f"({union_all(join.rows(columns, condition) for join in joins)})"

    return Table(rows(None), columns, before_guards=rows)


def _live_parts(form: Form, queries: Queries) -> Iterator[tuple[Form, Atom | None]]:
    """Leave out the rules that cannot fire, and split the others by the atom that is best joined first.

    That is the one with the most variables, unless another has far fewer rows. Where many shapes test one predicate,
    to start from its triples would read them all for each shape.
    """
    tables, clause, rows = queries.tables, form.clause, form.rows
    for atom in clause.required():
        place = _place(atom)
        rows = [row for row in rows if tables[row[place]].size != 0]
    positive = [atom for atom in clause.body if isinstance(atom, Atom) and not atom.negated]
    widths = [sum(var.name[0] == "V" for var in atom.variables) for atom in positive]
    parts: dict[Atom | None, list[FormRow]] = defaultdict(list)
    if len(positive) < 2:
        parts[positive[0] if positive else None] = rows
    else:
        costs = []
        for atom, width in zip(positive, widths, strict=True):
            place, factor = _place(atom), 1 if width == max(widths) else MUCH_SMALLER
            costs.append([factor * _estimate(tables[row[place]]) for row in rows])
        by_place = defaultdict(list)
        for row, own in zip(rows, zip(*costs, strict=True), strict=True):
            by_place[own.index(min(own))].append(row)
        parts.update((positive[place], some) for place, some in by_place.items())
    return ((Form(clause, some), driver) for driver, some in parts.items() if some)


def _place(atom: Atom) -> int:
    """Return the place in a form's rows of the relation that the atom reads."""
    return int(atom.relation[1:]) + 1


def _estimate(table: Table) -> float:
    return table.size or table.at_most or inf


class _Join:
    """Writes the query of one form. Each join is a subquery, so that no database reorders them and parts the tags."""

    def __init__(self, form: Form, driver: Atom | None, queries: Queries, keep: KeepConstants) -> None:
        self._tables: dict[str, Table] = {}
        self._queries = replace(queries, tables=self._tables)
        self._names = (f"#{number}" for number in count())
        self._driver = driver.relation if driver else None
        tags, *columns = zip(*form.rows, strict=True)
        atoms = list(form.clause.atoms())
        numbers: dict[Var, Sequence[object]] = {_TAG: tags}
        texts: dict[Var, Sequence[object]] = {}
        self._fixed: dict[Argument, Argument] = {}
        for place, values in enumerate(columns[len(atoms) :]):
            if len(set(values)) == 1:
                self._fixed[Var(f"K{place}")] = values[0]
            else:
                texts[Var(f"K{place}")] = values
        self._numbers = {~place: values for place, values in enumerate(columns[len(atoms) :])}
        self._tags: dict[str, Var] = {}
        for atom, names in zip(atoms, columns, strict=False):
            read = {name: queries.tables[name] for name in names}
            if len(read) == 1 or all(table.size == 0 for table in read.values()):
                self._tables[atom.relation] = read[names[0]]
                continue
            text, tag_of = tagged_union(read)
            self._tables[atom.relation] = Table(text, shared_columns(len(atom.arguments)))
            tag = self._tags[atom.relation] = Var(f"T{atom.relation}")
            numbers[tag] = [tag_of[name] for name in names]
        variables = (*numbers, *texts)
        names = tuple(var.name for var in variables)
        if len(tags) == 1:
            text = f"(SELECT {tags[0]} AS {_TAG.name})"
        else:
            listed = zip(*(map(str, values) for values in (numbers | texts).values()), strict=True)
            text = keep(names, list(listed), len(numbers))
        self._constants = self._named(Table(text, names), variables)
        for slot, tag in self._tags.items():
            if slot != self._driver:
                table = self._tables[slot]
                wanted = f"(SELECT t.* FROM {table.text} AS t SEMI JOIN {text} AS k ON k.{tag.name} = t.tag)"
                self._tables[slot] = replace(table, text=wanted)
        self._head = (_TAG, *(self._fixed.get(value, value) for value in form.clause.head))
        body = [self._literal(part) for part in form.clause.body]
        self._body = [part for part in body if not (isinstance(part, Atom) and part.negated and self._is_empty(part))]

    def _is_empty(self, atom: Atom) -> bool:
        return self._tables[atom.relation].size == 0

    def _named(self, table: Table, arguments: Sequence[Argument]) -> Atom:
        self._tables[name := next(self._names)] = table
        return Atom(name, tuple(arguments))

    def _view(self, head: Iterable[Var], *body: Literal, distinct: bool = False) -> Atom:
        variables = tuple(dict.fromkeys(head))
        columns = tuple(var.name for var in variables)
        write = self._queries.distinct_rows if distinct else self._queries.rows
        return self._named(Table(f"({write([Clause(variables, body)], columns)})", columns), variables)

    def _atom(self, atom: Atom) -> Atom:
        tag = [self._tags[atom.relation]] if atom.relation in self._tags else []
        return replace(atom, arguments=(*tag, *(self._fixed.get(value, value) for value in atom.arguments)))

    def _literal(self, part: Literal) -> Literal:
        if isinstance(part, Atom):
            return self._atom(part)
        over, counted = self._atom(part.over), part.member and self._atom(part.member)
        number = part.number
        if number < 0 and Var(f"K{~number}") in self._fixed:
            number = int(self._numbers[number][0])
        return replace(part, over=over, member=counted, number=number)

    def _ranged(self, found: Atom, part: Count) -> Count:
        """Return the count with a range that also binds the tag and the constants of its member.

        They come from the rows found so far. From the table of constants, each edge would go with every rule.
        """
        if not part.member or set(part.member.variables) <= set(part.over.variables):
            return part
        used = [var for var in found.variables if var in part.keys or var in part.member.variables]
        keys = self._view(used, found, distinct=True)
        return replace(part, over=self._view([*used, *part.over.variables], part.over, keys))

    def _counted(self, found: Atom, part: Count) -> Atom:
        """Keep the rows that pass a count whose number differs from rule to rule. Each group is counted only once."""
        least = min(map(int, self._numbers[part.number]))
        groups, table = (
            self._queries.groups(replace(part, number=least), with_sizes=True),
            self._tables[found.relation],
        )
        kind, comparison = ("ANTI", ">") if part.all_but else ("SEMI", ">=")
        matches = [f"g.{key.name} = t.{key.name}" for key in part.keys]
        matches.append(f"g.group_size {comparison} CAST(t.K{~part.number} AS BIGINT)")
        text = f"(SELECT t.* FROM {table.text} AS t {kind} JOIN {groups} AS g ON {' AND '.join(matches)})"
        return self._named(replace(table, text=text), found.arguments)

    def rows(self, columns: Sequence[str], condition: Condition | None) -> str:
        """Write the query for the rows that the rules derive, and that meet the condition."""
        found, waiting = self._constants, list(self._body)
        head = [value for value in self._head if isinstance(value, Var)]

        def needed(variables: Iterable[Var]) -> list[Var]:
            later = {*head, *(var for part in waiting for var in _shared_variables(part))}
            return [var for var in variables if var in later]

        def joined(atom: Atom) -> Atom:
            waiting.remove(atom)
            return self._view(needed([*found.variables, *atom.variables]), atom, found)

        if driver := next((part for part in waiting if isinstance(part, Atom) and part.relation == self._driver), None):
            found = joined(driver)
        while True:
            bound = set(found.variables)
            if condition and bound.issuperset(head):
                text = self._queries.dialect.text
                test = condition([value.name if isinstance(value, Var) else text(value) for value in self._head])
                table, condition = self._tables[found.relation], None
                found = self._named(replace(table, text=table.where(lambda _: test)), found.arguments)  # noqa: B023
            if tests := [part for part in waiting if bound.issuperset(_shared_variables(part))]:
                waiting = [part for part in waiting if part not in tests]
                tests = [self._ranged(found, part) if isinstance(part, Count) else part for part in tests]
                for part in [part for part in tests if isinstance(part, Count) and part.number < 0]:
                    found = self._counted(found, part)
                    tests.remove(part)
                found = self._view(needed(found.variables), found, *tests)
            if not waiting:
                return self._queries.rows([Clause(self._head, (found,))], columns)
            positive = [part for part in waiting if isinstance(part, Atom) and not part.negated]
            found = joined(max(positive, key=lambda atom: _closeness(atom, bound)))


def _shared_variables(part: Literal) -> Sequence[Var]:
    """Return the variables that a literal may share with the rest of its rule."""
    if isinstance(part, Atom):
        return part.variables
    variables = [var for atom in part.atoms() for var in atom.variables if var != part.counted]
    return [*variables, Var(f"K{~part.number}")] if part.number < 0 else variables


def _closeness(atom: Atom, bound: set[Var]) -> tuple[bool, int]:
    """Return a sort key that is higher for an atom that is better joined next: one that meets the nodes found."""
    meets = any(var in bound and var.name[0] == "V" for var in atom.variables)
    return meets, -sum(var not in bound for var in atom.variables)
