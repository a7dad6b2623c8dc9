"""Lowers FILTER and BIND. EXISTS and the user's functions become rules, and the runtime computes the rest.

>>> print_query("SELECT $this { $this :p ?x FILTER (?x != $this) FILTER NOT EXISTS { ?x :q [] } }")
q_joined(V_this, V_x) :- focus(V_this), edge_p(V_this, V_x).
q_filtered: Filtered over q_joined
q_magic(V_x) :- q_filtered(V_this, V_x).
q_exists(V_x) :- q_magic(V_x), edge_q(V_x, V_2).
q_solutions(V_this, V_x) :- q_filtered(V_this, V_x), not q_exists(V_x).
q_results: Results over q_solutions
"""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace

from ...rdf.terms import FALSE, TRUE, literal
from ...rules.ir import ANY, Argument, Atom, Clause, Var, atom
from ...shapes.leaves import Function
from ...sparql.algebra import (
    AS_TAG,
    REFUSE,
    UNBOUND,
    Aggregate,
    Bind,
    Call,
    Exists,
    Expression,
    Group,
    Variable,
    is_variable,
)
from ...sparql.extensions import POSITION
from ...sparql.scope import is_movable, mentioned, operands
from .new_terms import COPY_NUMBER
from .relations import Context, Relations, Rows, columns_among, operand


def conjuncts(conditions: Iterable[Expression]) -> Iterator[Expression]:
    """Yield the conditions, with each `&&` split into its operands."""
    for condition in conditions:
        if isinstance(condition, Call) and condition.function == "&&":
            yield from conjuncts(condition.arguments)
        else:
            yield condition


def is_plain(expression: Expression) -> bool:
    """Whether the expression has no EXISTS and is movable, so that it is cheap and harmless on any row."""
    return is_movable(expression) and not any(isinstance(part, Exists) for part in operands(expression))


class ExpressionLowering(ABC):
    """Lowers the expressions of one query. Subclasses lower the patterns and function bodies inside them."""

    def __init__(self, relations: Relations, functions: Mapping[str, Function]) -> None:
        self.relations = relations
        self.functions = functions

    @abstractmethod
    def group(self, rows: Rows, group: Group, context: Context) -> Rows:
        """Return the rows joined with the solutions of the group."""

    @abstractmethod
    def results(self, function: Function, arguments: str) -> str:
        """Return a relation that adds the function's result to each row of arguments that has one."""

    def filter(self, rows: Rows, conditions: Iterable[Expression], context: Context) -> Rows:
        """Keep the rows in which all the conditions hold."""
        conditions = list(conjuncts(conditions))
        computed = []
        for condition in filter(is_plain, conditions):
            match _signed(condition):
                case Call("BOUND", (str(name),)), sign if (column := rows.values.get(name)) in rows.nullable:
                    assert isinstance(column, Var)
                    rows = self.relations.assuming(rows, column, sign)
                case Call("BOUND", (str(name),)), sign if sign == (name in rows.values):
                    pass
                case _:
                    computed.append(condition)
        if computed:
            rows = self.relations.filtered(rows, self.resolved(rows, Call("&&", tuple(computed))))
        for condition in sorted((each for each in conditions if not is_plain(each)), key=is_movable, reverse=True):
            test, sign = _signed(condition)
            if isinstance(test, Exists):
                rows = self.relations.shared(rows)
                found = self._matches(rows, test.pattern, context)
                rows = rows.where(found if sign else ~found)
            else:
                rows, condition = self.hoisted(rows, condition, context)
                rows = self.relations.filtered(rows, self.resolved(rows, condition))
        return rows

    def extend(self, rows: Rows, binds: Sequence[Bind], context: Context) -> Rows:
        """Add the variables of some BINDs to the rows, in order."""
        batch: dict[Var, Expression] = {}

        def flushed(rows: Rows) -> Rows:
            rows = self.relations.computed(rows, dict(batch)) if batch else rows
            batch.clear()
            return rows

        for bind in binds:
            expression = bind.expression
            if self._needs_rules(expression):
                rows, expression = self.hoisted(flushed(rows), expression, context)
            if isinstance(expression, str):
                value = rows.values.get(expression, UNBOUND) if is_variable(expression) else expression
            else:
                value = self.relations.fresh(bind.variable)
                batch[value] = self.resolved(rows, expression)
                if self._is_tag(rows, expression):
                    self.relations.tags.add(value)
            if value != UNBOUND:
                rows = self.relations.unified(
                    flushed(rows) if bind.variable in rows.values else rows, {bind.variable: value}
                )
        return flushed(rows)

    def resolved(self, rows: Rows, expression: Expression) -> Expression:
        """Return the expression with columns in place of variables. It must have been `hoisted`."""
        if isinstance(expression, str):
            return operand(rows.values.get(expression, UNBOUND)) if is_variable(expression) else expression
        assert isinstance(expression, Call)
        arguments = expression.arguments
        if expression.function in ("=", "!=", "IN", "SAMETERM") and any(self._is_tag(rows, each) for each in arguments):
            # Terms hold their tags in lower case, so LANG(?x) = "en-GB" would never be true.
            arguments = tuple(each if self._is_tag(rows, each) else Call(AS_TAG, (each,)) for each in arguments)
        return Call(expression.function, tuple(self.resolved(rows, each) for each in arguments))

    def hoisted(
        self, rows: Rows, expression: Expression, context: Context, reached: tuple[Expression, ...] = ()
    ) -> tuple[Rows, Expression]:
        """Compute each EXISTS and each call of a user's function in a column, and put its variable in their place.

        A function is called only where evaluation reaches it, so that IF can end a recursion.
        """
        if isinstance(expression, str | Aggregate) or not self._needs_rules(expression):
            return rows, expression
        if isinstance(expression, Exists):
            rows, column = self.relations.shared(rows), self.relations.fresh("exists")
            rows = self.relations.looked_up(rows, column, self._matches(rows, expression.pattern, context), TRUE, FALSE)
            return _named(rows, column)
        if expression.function == POSITION:
            return _named(rows, rows.rank) if rows.rank else (rows, UNBOUND)
        if expression.function == COPY_NUMBER:
            visible = (rows.values.get(str(name)) for name in expression.arguments)
            column = self.relations.fresh("copy")
            return _named(self.relations.numbered(rows, columns_among((*context.columns, *visible)), column), column)
        arguments: list[Expression] = []
        for argument in expression.arguments:
            rows, argument = self.hoisted(
                rows, argument, context, (*reached, *_conditions_to_continue(expression.function, arguments))
            )
            arguments.append(argument)
        call = Call(expression.function, tuple(arguments))
        return self._called(rows, call, reached, context) if call.function in self.functions else (rows, call)

    def _called(
        self, rows: Rows, call: Call, reached: Sequence[Expression], context: Context
    ) -> tuple[Rows, Expression]:
        """Add a column for the result of a user's function, called in the rows where all of `reached` hold.

        A parameter without an argument is unbound, and if it is mandatory the call has no result.
        """
        relations, function, condition = self.relations, self.functions[call.function], Call("&&", tuple(reached))
        if len(call.arguments) > len(function.parameters):
            cause = f"calls the function {function.name} with more arguments than it has parameters"
            return rows, Call(REFUSE, (literal(cause),))
        columns = {name: relations.fresh(name) for name in function.parameters}
        binds = []
        for argument, column in zip(call.arguments, columns.values(), strict=False):
            is_guarded = reached and isinstance(argument, Call)  # so that it is not evaluated where the call is not
            binds.append(
                Bind(Call("IF", (condition, argument, UNBOUND)) if is_guarded else argument, variable_for(column))
            )
        rows = relations.shared(self.extend(rows, binds, context))
        mandatory = (variable_for(column) for name, column in columns.items() if name not in function.optional)
        calling = self.filter(rows, [Call("BOUND", (name,)) for name in mandatory], context)
        calling = relations.filtered(calling, self.resolved(calling, condition)) if reached else calling
        given = tuple(rows.values.get(variable_for(column), UNBOUND) for column in columns.values()) or (UNBOUND,)
        result, value = relations.fresh("result"), relations.fresh("value")
        calls = relations.derive("calls", list(columns.values()) or [result], lambda: [Clause(given, calling.body)])
        if function.gives_list:
            return self._listed(rows, calls.relation, given, self.results(function, calls.relation))
        found = atom(self.results(function, calls.relation), *given, value)
        return _named(relations.looked_up(rows, result, found, value, UNBOUND), result)

    def _listed(self, rows: Rows, calls: str, given: Sequence[Argument], results: str) -> tuple[Rows, Expression]:
        """Join each row with the members of a function's list, and their ranks. Without a call, those are unbound."""
        member, rank = self.relations.fresh("member"), self.relations.fresh("rank")
        columns = (*rows.columns, member, rank)
        clauses = [
            Clause(columns, (*rows.body, atom(results, *given, member, rank))),
            Clause((*rows.columns, UNBOUND, UNBOUND), (*rows.body, ~atom(calls, *given))),
        ]
        body = (self.relations.derive("listed", columns, lambda: clauses),)
        rows = replace(rows, body=body, columns=columns, nullable=rows.nullable | {member, rank}, rank=rank)
        return _named(rows, member)

    def _matches(self, rows: Rows, pattern: Group, context: Context) -> Atom:
        """Return an atom that holds for the rows where the pattern has a solution, with their values substituted."""
        fixed = {name: rows.values[name] for name in mentioned(pattern) if name in rows.values}
        inside = replace(context, fixed=fixed, nullable=rows.nullable)
        found = self.group(self.relations.demand(rows, inside.columns).binding(fixed), pattern, inside)
        relation = self.relations.projected(found, inside.columns, "exists").body[0].relation
        return atom(relation, *(inside.columns or (ANY,)))

    def _needs_rules(self, expression: Expression) -> bool:
        return any(
            isinstance(part, Exists)
            or (
                isinstance(part, Call) and (part.function in self.functions or part.function in (COPY_NUMBER, POSITION))
            )
            for part in operands(expression)
        )

    def _is_tag(self, rows: Rows, expression: Expression) -> bool:
        """Whether the expression's value is a language tag that LANG gave."""
        match expression:
            case Call("STR", (inner,)):
                return self._is_tag(rows, inner)
            case Call(function):
                return function == "LANG"
        return isinstance(expression, str) and rows.values.get(expression) in self.relations.tags


def _signed(condition: Expression) -> tuple[Expression, bool]:
    """Return the condition without a leading `!`, and whether it had none."""
    if isinstance(condition, Call) and condition.function == "!":
        return condition.arguments[0], False
    return condition, True


def variable_for(column: Var) -> Variable:
    """Return a variable for the column that no query can mention."""
    return f"?_:{column.name}#"  # no label of the user's ends so


def _named(rows: Rows, column: Var) -> tuple[Rows, Expression]:
    return rows.binding({variable_for(column): column}), variable_for(column)


def _conditions_to_continue(function: str, earlier: Sequence[Expression]) -> list[Expression]:
    """Return the conditions under which the next argument of a function is evaluated."""
    match function, earlier:
        case "IF", [condition]:
            return [condition]
        case "IF", [condition, _]:
            return [Call("!", (condition,))]
        case "&&", _:
            return [Call("COALESCE", (Call("&&", (each,)), TRUE)) for each in earlier]
        case "||", _:
            return [Call("COALESCE", (Call("!", (each,)), TRUE)) for each in earlier]
        case "COALESCE", _:
            return [Call("!", (Call("BOUND", (each,)),)) for each in earlier]
    return []
