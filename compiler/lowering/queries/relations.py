"""Holds a bag of solutions as the body of a rule (`Rows`), and writes the relational operators on it (`Relations`).

Relations are sets. They stand for bags because nothing that tells two solutions apart is dropped: a variable that is
projected away keeps its column, and a union adds one for the branch.

>>> print_query("SELECT $this { { $this :p ?x } UNION { $this :q ?x } }")
q_union(V_this, V_x, "0") :- focus(V_this), edge_p(V_this, V_x).
q_union(V_this, V_x_2, "1") :- focus(V_this), edge_q(V_this, V_x_2).
q_solutions(V_this, V_x_3, V_branch) :- q_union(V_this, V_x_3, V_branch).
q_results: Results over q_solutions
"""

from __future__ import annotations

from collections.abc import Callable, Container, Hashable, Iterable, Mapping, Sequence
from dataclasses import field, replace

from ...rdf.terms import Term
from ...rules.inputs import Computed, Filtered, Grouped, Input, Origin, Ranked
from ...rules.ir import ANY, Argument, Atom, Clause, Var, atom
from ...sparql.algebra import UNBOUND, Call, Element, Expression, Variable
from ...sparql.scope import is_volatile, used
from ...support.graphs import reachable
from ...support.names import Names
from ...support.records import record
from ..definitions import Definitions

# Each variable that may be unbound in a join can triple the rules. Past so many, a filter compares the rest.
_MOST_SPLITS = 2


@record
class Rows:
    """The solutions so far, as atoms that a later rule can take into its body."""

    body: tuple[Atom, ...]
    columns: tuple[Var, ...]  # the variables of the body, which together identify a solution
    values: Mapping[Variable, Argument] = field(default_factory=dict)  # a variable that is missing is unbound
    nullable: frozenset[Var] = frozenset()  # the columns that may hold UNBOUND
    nodes: frozenset[Var] = frozenset()  # the columns known to hold nodes of the active graph, where bound
    rank: Var | None = None  # the column that has the order of ORDER BY

    def always_binds(self, variable: Variable) -> bool:
        return variable in self.values and self.values[variable] not in self.nullable

    def where(self, *atoms: Atom) -> Rows:
        """Add atoms to the body."""
        return replace(self, body=(*self.body, *atoms))

    def binding(self, values: Mapping[Variable, Argument]) -> Rows:
        """Give these values to variables, in place of any that they had."""
        return replace(self, values={**self.values, **values})


@record
class Context:
    """What surrounds a part of a query: the active graph, and the variables that are fixed throughout the part.

    Those are the pre-bound variables, and the ones that EXISTS substitutes.
    Their columns are in all rows, and so tell apart the solutions for one focus node from those for another.
    """

    fixed: Mapping[Variable, Argument]
    prebound: frozenset[Variable]  # these also reach into a subquery that does not return them
    nullable: frozenset[Var] = frozenset()
    graph: Argument | None = None  # the name of the active graph, inside GRAPH

    @property
    def columns(self) -> tuple[Var, ...]:
        return columns_among((*self.fixed.values(), self.graph))

    def always_binds(self, variable: Variable) -> bool:
        return variable in self.fixed and self.fixed[variable] not in self.nullable

    def only(self, variables: Container[Variable]) -> Context:
        """Return the context in which just these variables stay fixed."""
        return replace(self, fixed={name: value for name, value in self.fixed.items() if name in variables})

    def seen_by(self, element: Element) -> Context:
        """Return the context without the variables that the element does not use, so it runs once for all of them.

        An element that makes new terms keeps the whole context.
        """
        return self if is_volatile(element) else self.only(used(element))


class Relations:
    """Writes the relations of one query."""

    def __init__(self, definitions: Definitions, hint: str, origin: Origin) -> None:
        self.definitions = definitions
        self.origin = origin
        self.tags: set[Var] = set()  # the columns that hold nothing but what LANG gave
        self._hint = hint
        self._names = Names(prefix="V_")
        self._units: set[Var] = set()

    def fresh(self, hint: str) -> Var:
        """Return a new column, named after the hint."""
        return Var(self._names.fresh(hint))

    def derive(self, step: str, columns: Sequence[Var], clauses: Callable[[], Iterable[Clause]]) -> Atom:
        """Define a new relation by rules, and return its atom. `step` goes into its name and its comment."""
        return atom(self.declare(object(), step, names_of(columns), clauses), *columns)

    def declare(
        self, key: Hashable, step: str, columns: tuple[str, ...], clauses: Callable[[], Iterable[Clause]]
    ) -> str:
        """Return the name of the relation that the key stands for, and define it if the key is new."""
        return self.definitions.derive(key, f"{self._hint}_{step}", columns, self._about(step), clauses)

    def supply(self, step: str, columns: Sequence[Var], source: Input) -> Atom:
        """Define a relation that the runtime computes, and return its atom."""
        names = names_of(columns)
        return atom(self.definitions.supply(source, f"{self._hint}_{step}", names, self._about(step, source)), *columns)

    def _about(self, step: str, source: Input | None = None) -> Callable[[], str]:
        return lambda: " ".join([f"{self.origin}: {step}", *_shown(source)])

    def unit(self, *body: Atom) -> Rows:
        """Return one solution that binds nothing, if the body has any."""
        self._units.add(column := self.fresh("unit"))
        return Rows((self.derive("start", [column], lambda: [Clause((UNBOUND,), body)]),), (column,))

    def are_units(self, columns: Iterable[Var]) -> bool:
        """Whether each of the columns comes from `unit`, and so has only one value."""
        return self._units.issuperset(columns)

    def stored(self, rows: Rows, step: str = "joined") -> Rows:
        """Return the same rows as one atom, whose relation has the rows' own names for its columns."""
        match rows.body:
            case [Atom(relation, arguments, False)] if arguments == rows.columns:
                if self.definitions.columns(relation) == names_of(rows.columns):
                    return rows
        return self.projected(rows, rows.columns, step)

    def shared(self, rows: Rows) -> Rows:
        """Return the rows in a form for several rules to read: stored, unless that would store a cross product."""
        real = [column for column in rows.columns if column not in self._units]
        if len(rows.body) == 1 or not _connected(rows.body, real[:1]).issuperset(real):
            return rows
        return self.stored(rows)

    def projected(self, rows: Rows, columns: Sequence[Var], step: str) -> Rows:
        """Keep the distinct values of some columns. The caller must unbind the variables of the other columns."""
        head = tuple(columns)
        found = self.derive(step, head, lambda: [Clause(head, rows.body)]) if head else None
        kept = Rows((found,), head) if found else self.unit(*rows.body)
        return replace(rows, body=kept.body, columns=kept.columns, rank=rows.rank if rows.rank in head else None)

    def demand(self, rows: Rows, columns: Sequence[Var]) -> Rows:
        """Return a magic set for some columns: at least the values that they have, with no variable bound."""
        if columns and len(rows.body) == 1 and set(columns) == set(rows.columns):
            return replace(rows, values={}, rank=None)
        body = _leading_to(rows.body, columns) if columns else rows.body[:1]
        return self.projected(replace(rows, body=body, values={}, rank=None), columns, "magic")

    def unbound(self, column: Var) -> Atom:
        """Return the atom that holds if the column is UNBOUND."""
        about = "the mark of an unbound variable"
        return atom(
            self.definitions.derive("unbound", "unbound", ("node",), lambda: about, lambda: [Clause((UNBOUND,))]),
            column,
        )

    def assuming(self, rows: Rows, column: Var, is_bound: bool) -> Rows:
        """Keep the rows in which a nullable column is bound, or is not."""
        if is_bound:
            return replace(rows.where(~self.unbound(column)), nullable=rows.nullable - {column})
        values = {variable: value for variable, value in rows.values.items() if value != column}
        return replace(rows.where(self.unbound(column)), values=values)

    def filtered(self, rows: Rows, condition: Expression) -> Rows:
        """Keep the rows in which a condition over their columns holds."""
        scope = self.stored(rows).body[0].relation
        return replace(rows, body=(self.supply("filtered", rows.columns, Filtered(condition, scope, self.origin)),))

    def computed(self, rows: Rows, expressions: Mapping[Var, Expression]) -> Rows:
        """Add a column for each expression, which may read the new columns before it."""
        source = Computed(
            names_of(expressions), tuple(expressions.values()), self.stored(rows).body[0].relation, self.origin
        )
        columns = (*rows.columns, *expressions)
        body = (self.supply("computed", columns, source),)
        return replace(rows, body=body, columns=columns, nullable=rows.nullable.union(expressions))

    def numbered(self, rows: Rows, keys: Sequence[Var], column: Var) -> Rows:
        """Add a column that numbers the rows which agree on the keys."""
        others = [each for each in rows.columns if each not in keys]
        scope = self.stored(rows).body[0].relation
        source = Ranked(names_of(keys), (), names_of(others), False, 0, None, column.name, scope, self.origin)
        columns = (*keys, *others, column)
        return replace(rows, body=(self.supply("numbered", columns, source),), columns=columns)

    def looked_up(self, rows: Rows, column: Var, found: Atom, value: Argument, default: Term) -> Rows:
        """Add a column: `value` where the atom holds, as it does in at most one way, and elsewhere `default`."""
        clauses = [
            Clause((*rows.columns, value), (*rows.body, found)),
            Clause((*rows.columns, default), (*rows.body, ~_with_any(found, rows.columns))),
        ]
        columns = (*rows.columns, column)
        nullable = rows.nullable | {column} if default == UNBOUND else rows.nullable
        return replace(
            rows, body=(self.derive("answered", columns, lambda: clauses),), columns=columns, nullable=nullable
        )

    def without(self, rows: Rows, matches: Rows) -> Rows:
        """Keep the rows that no match extends."""
        return rows.where(~_with_any(self.stored(matches).body[0], rows.columns))

    def union(self, base: Rows, branches: Sequence[Rows], disjoint: bool = False) -> Rows:
        """Return the bag union of branches that each extend the base. They are `disjoint` if no two extend one row."""
        table: dict[Var, Sequence[Argument]] = {column: [column] * len(branches) for column in base.columns}
        values: dict[Variable, Argument] = {}
        for variable in dict.fromkeys(variable for branch in branches for variable in branch.values):
            cells = [branch.values.get(variable, UNBOUND) for branch in branches]
            if len(set(cells)) == 1 and (isinstance(cells[0], str) or cells[0] in table):
                values[variable] = cells[0]
            else:
                values[variable] = column = self.fresh(variable)
                table[column] = cells
        hidden = [
            [column for column in branch.columns if all(cells[place] != column for cells in table.values())]
            for place, branch in enumerate(branches)
        ]
        for place in range(max(map(len, hidden))):
            table[self.fresh("hidden")] = [own[place] if place < len(own) else UNBOUND for own in hidden]
        if not disjoint:
            table[self.fresh("branch")] = [str(place) for place in range(len(branches))]
        heads = zip(*table.values(), strict=True)
        clauses = [Clause(head, branch.body) for head, branch in zip(heads, branches, strict=True)]

        def where(
            test: Callable[[Argument, Rows], bool], quantifier: Callable[[Iterable[bool]], bool]
        ) -> frozenset[Var]:
            return frozenset(column for column, cells in table.items() if quantifier(map(test, cells, branches)))

        self.tags |= where(lambda cell, _: cell == UNBOUND or cell in self.tags, all)
        return Rows(
            (self.derive("union", list(table), lambda: clauses),),
            tuple(table),
            values,
            nullable=where(lambda cell, branch: cell == UNBOUND or cell in branch.nullable, any),
            nodes=where(lambda cell, branch: cell == UNBOUND or cell in branch.nodes, all),
            rank=base.rank,
        )

    def join(self, left: Rows, right: Rows) -> Rows:
        """Return the compatible pairs of solutions, which also agree on the columns that both sides have."""
        doubtful = [
            variable
            for variable in _differing(left, right)
            if not (left.always_binds(variable) and right.always_binds(variable))
        ]
        if not doubtful:
            return self._merged(left, right)
        left = self.shared(left)
        cases = [(left, self.shared(right))]
        for variable in doubtful[:_MOST_SPLITS]:
            cases = [case for sides in cases for case in self._cases(*sides, variable)]
        return self.union(left, [self._merged(*sides) for sides in cases])

    def _cases(self, left: Rows, right: Rows, variable: Variable) -> list[tuple[Rows, Rows]]:
        """Split a join into parts in which the variable is unbound on one side, or bound on both."""
        cases = []
        if variable in left.values and variable in right.values:
            if isinstance(column := left.values[variable], Var) and column in left.nullable:
                cases.append((self.assuming(left, column, is_bound=False), right))
                left = self.assuming(left, column, is_bound=True)
            if isinstance(column := right.values[variable], Var) and column in right.nullable:
                cases.append((left, self.assuming(right, column, is_bound=False)))
                right = self.assuming(right, column, is_bound=True)
        return [*cases, (left, right)]

    def _merged(self, left: Rows, right: Rows) -> Rows:
        renamed: dict[Argument, Argument] = {}
        for variable in _differing(left, right):
            theirs = right.values[variable]
            is_free = isinstance(theirs, Var) and theirs not in left.columns and theirs not in renamed
            if is_free and left.always_binds(variable) and right.always_binds(variable):
                renamed[theirs] = left.values[variable]

        def rename(arguments: Iterable[Argument]) -> tuple[Argument, ...]:
            return tuple(renamed.get(argument, argument) for argument in arguments)

        values = dict(zip(right.values, rename(right.values.values()), strict=True))
        rows = Rows(
            (*left.body, *(Atom(part.relation, rename(part.arguments), part.negated) for part in right.body)),
            columns_among((*left.columns, *rename(right.columns))),
            {**values, **left.values},
            left.nullable | right.nullable.difference(left.columns),
            left.nodes.union(columns_among(rename(right.nodes))),
            left.rank or right.rank,
        )
        return self.unified(rows, {name: value for name, value in values.items() if rows.values[name] != value})

    def unified(self, rows: Rows, values: Mapping[Variable, Argument]) -> Rows:
        """Bind variables to further columns or constants, and keep the rows in which no variable has two values."""
        clashes = {name: (rows.values[name], value) for name, value in values.items() if name in rows.values}
        rows = rows.binding(values)
        if not clashes:
            return rows
        conditions, merged = [], {}
        for variable, pair in clashes.items():
            operands = tuple(map(operand, pair))
            escapes = [Call("!", (Call("BOUND", (operand(side),)),)) for side in pair if side in rows.nullable]
            conditions.append(Call("||", (*escapes, Call("SAMETERM", operands))))
            value = next((side for side in pair if side not in rows.nullable), None)
            if value is None:
                value = self.fresh(variable)
                merged[value] = Call("COALESCE", operands)
            rows = rows.binding({variable: value})
        rows = self.filtered(rows, Call("&&", tuple(conditions)))
        return self.computed(rows, merged) if merged else rows


def operand(argument: Argument) -> Term | Variable:
    """Return a column as the variable by which an input's expression reads it. A constant stays as it is."""
    return f"?{argument.name}" if isinstance(argument, Var) else argument


def columns_among(arguments: Iterable[Argument | None]) -> tuple[Var, ...]:
    """Return the distinct variables among the arguments, in order."""
    return tuple(dict.fromkeys(argument for argument in arguments if isinstance(argument, Var)))


def names_of(columns: Iterable[Var]) -> tuple[str, ...]:
    return tuple(column.name for column in columns)


def _shown(source: Input | None) -> Iterable[str]:
    from ...sparql.printer import QueryPrinter

    match source:
        case Filtered(condition):
            return [QueryPrinter().expression(condition)]
        case Computed(_, expressions) | Grouped(_, expressions):
            return map(QueryPrinter().expression, expressions)
    return ()


def _differing(left: Rows, right: Rows) -> list[Variable]:
    """List the variables that both sides bind, but to different columns or constants."""
    return [variable for variable, value in right.values.items() if left.values.get(variable, value) != value]


def _leading_to(body: Sequence[Atom], columns: Sequence[Var]) -> tuple[Atom, ...]:
    """Return the atoms that give the columns their values, and the later atoms that only test those values."""
    end = max(next(place for place, part in enumerate(body) if column in part.variables) for column in columns) + 1
    linked = _connected(body[:end], columns)
    tests = (
        _with_any(part, linked)
        for part in body[end:]
        if (linked.issuperset(part.variables) if part.negated else part.arguments[0] in linked)
    )
    return *(part for part in body[:end] if linked.intersection(part.variables)), *tests


def _with_any(part: Atom, kept: Container[Argument]) -> Atom:
    """Return the atom with a wildcard in place of each variable that is not kept."""
    arguments = (each if isinstance(each, str) or each in kept else ANY for each in part.arguments)
    return Atom(part.relation, tuple(arguments), part.negated)


def _connected(body: Sequence[Atom], columns: Iterable[Var]) -> set[Var]:
    """Return the columns, and those that atoms link them to."""
    neighbours: dict[Var, list[Var]] = {}
    for part in body:
        for column in (variables := part.variables):
            neighbours.setdefault(column, []).extend(variables)
    return set(reachable(columns, lambda column: neighbours.get(column, ())))
