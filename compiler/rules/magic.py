"""The magic-sets rewriting of rules, which works out the nodes that each relation is asked about.

Here `boss` is defined on the whole graph, and the question is who the boss of `ann` knows:

>>> edges = [Relation(name, ("s", "o"), str, input=Edges(ex(name))) for name in ("manages", "knows")]
>>> boss = Relation("boss", ("s", "o"), str, (Clause((X, Y), (atom("manages", Y, X),)),), binding=Binding.ON_DEMAND)
>>> ann = Relation("ann", ("node",), str, (Clause((ex("ann"),)),))
>>> rewriting = Rewriting({each.name: each for each in (*edges, boss, ann)}, is_deferrable=lambda _: False)
>>> rewriting.ask([atom("ann", X), atom("boss", X, Y), atom("knows", Y, ANY)])
>>> print_rules(rules := rewriting.finish(), *rules)
values_1("<ann>").
magic_2(X) :- values_1(X).
step_3(Y) :- values_1(X), edge_manages(Y, X).
step_4(Y) :- step_3(X), edge_knows(X, Y).
step_5(Y) :- magic_2(X), edge_manages(Y, X).

Bindings pass sideways through each rule, and a relation is adorned with the constants and the one bound column that it
is asked with. Only the magic rules are written, and they are factored: each holds the values of one variable, and
ignores negations, counts and tests. So they give too many nodes and never too few, in time linear in the graph.

Factoring forgets which question an answer belongs to. So that one caller is not led on by the answers to another, the
rules that carry answers back are copied for each call, up to a budget. The calls of a recursion share one copy.
"""

from __future__ import annotations

from collections import defaultdict, deque
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence, Set
from itertools import count
from typing import NamedTuple

from ..rdf.terms import Term, local_name
from ..support.graphs import reachable
from ..support.names import Names
from .inputs import Computed, Deferred, Edges, Grouped, Origin, Quoting, Triples
from .ir import ANY, Argument, Atom, Binding, Clause, Relation, Var, X, Y, atom
from .sideways import sideways

# How many rules may be copied for single calls: at first, and for each call that is not inside another.
_COPIES_AT_FIRST, _COPIES_PER_CALL = 500, 40
_DEEPEST_INLINING = 20
_ANYWHERE = "anywhere"  # stands for values that could be any, such as computed ones
_ANY_LITERAL = "any literal"  # likewise for computed literals, from which no triple leads forwards


class Goal(NamedTuple):
    """An adorned relation: a relation with the constants and the bound column that it is asked with."""

    relation: str
    constants: tuple[tuple[int, Term], ...] = ()  # each with its column
    bound: int | None = None
    binds_terms: bool = False  # whether the bound column is asked about terms alone, and never about a tag or UNBOUND


class _Owner(NamedTuple):
    """The query that some rules were lowered from."""

    relation: str
    origin: Origin


class _Call(NamedTuple):
    """A copy of a goal's rules that leads from the nodes of `entry` to their answers in `exit`."""

    key: tuple[Goal, int]  # with the column of the answers
    entry: str
    exit: str
    caller: _Call | None


class _Step(NamedTuple):
    """A magic rule that follows triples from the nodes of `source`."""

    source: str
    predicate: Term | None
    backwards: bool
    deferrable: bool


class Rewriting:
    """Writes the magic rules for some questions. Ask them all, and then call `finish`."""

    def __init__(self, relations: Mapping[str, Relation], is_deferrable: Callable[[str], bool]) -> None:
        """`is_deferrable` picks the relations whose look-ups may be put off, as the rules can do without them."""
        self.goals: dict[str, dict[Goal, str | None]] = defaultdict(dict)  # of each relation, with the magic relation
        self.unrestricted: Set[str] = set()  # the magic relations that may hold any node
        self.scans: dict[tuple[Term | None, Origin | None], None] = {}  # predicates that are read whole, and for whom
        self.deferrable: set[str] = set()  # the magic relations whose look-ups may be put off
        self._relations, self._is_deferrable = relations, is_deferrable
        self._numbers = count(1)
        self._facts: dict[str, dict[Term, None]] = defaultdict(dict)
        self._copies: dict[str, dict[str, None]] = defaultdict(dict)  # from each relation, into which
        self._steps: dict[_Step, str] = {}
        self._owners: dict[tuple[str, Origin], None] = {}  # of the steps
        self._names: dict[object, str] = {}
        self._bodies: dict[Goal, list[_Body]] = {}
        self._by_constant: dict[tuple[str, int], Mapping[Term | None, list[Clause]]] = {}
        self._first_calls: dict[tuple[_Owner | None, Term], Deferred] = {}
        self._pending: deque[Callable[[], None]] = deque()
        self._rules_of_goals: dict[Goal, Sequence[Clause]] = {}
        self._budget, self._inlined = _COPIES_AT_FIRST, 0

    def ask(self, body: Sequence[Atom], deferrable: bool = False) -> None:
        """Ask for all the solutions of a conjunction."""
        _Body(self, Clause((), tuple(body)), Goal(""), None, None, None, deferrable).ask()

    def values(self, relation: str) -> str:
        """Name the magic relation that has at least the values of the relation's first column."""
        return self._column(Goal(relation), 0, None)

    def finish(self) -> dict[str, Relation]:
        """Return the magic rules. Each is a fact, a copy of a relation, or one step along triples."""
        while self._pending:
            self._pending.popleft()()
        anything, literals = (
            reachable([each], lambda name: self._copies.get(name, ())).keys() for each in (_ANYWHERE, _ANY_LITERAL)
        )
        self.unrestricted = anything | literals
        rules: dict[str, list[Clause]] = {name: [] for name in self._names.values()}
        inputs: dict[Term | None, Relation] = {}
        names = Names()
        for head, nodes in self._facts.items():
            rules[head] += (Clause((node,)) for node in nodes)
        for source, heads in self._copies.items():
            for head in heads if source not in (_ANYWHERE, _ANY_LITERAL) else ():
                rules[head].append(Clause((X,), (atom(source, X),)))
        scanned = {
            head: step.predicate
            for step, head in self._steps.items()
            if step.source in (self.unrestricted if step.backwards else anything)
        }
        for (source, predicate, backwards, _), head in self._needed_steps(scanned):
            if predicate not in inputs:
                inputs[predicate] = _graph_input(predicate, names.fresh(f"edge_{local_name(predicate or 'any')}"))
            start = ANY if head in scanned else X
            ends = (Y, start) if backwards else (start, Y)
            edge = atom(inputs[predicate].name, *(ends if predicate else (ends[0], ANY, ends[1])))
            rules[head] = [Clause((Y,), (edge,) if head in scanned else (atom(source, X), edge))]
        self.scans = dict.fromkeys((predicate, None) for predicate in scanned.values())
        self.scans.update(((scanned[head], origin), None) for head, origin in self._owners if head in scanned)
        magic = {name: Relation(name, ("node",), _about_magic, tuple(own)) for name, own in rules.items()}
        return magic | {relation.name: relation for relation in inputs.values()}

    def _needed_steps(self, scanned: Mapping[str, Term | None]) -> Iterator[tuple[_Step, str]]:
        """Yield each step with its head, unless it leads nowhere and another reads its predicate whole."""
        used = {*self._copies, *(step.source for step in self._steps)}
        scans = {scanned[head]: head for head in sorted(scanned, key=used.__contains__)}
        return (
            (step, head)
            for step, head in self._steps.items()
            if head in used or scans.get(step.predicate, head) == head
        )

    def _named(self, key: object, hint: str) -> tuple[str, bool]:
        """Return the magic relation that the key stands for, and whether it is new."""
        if name := self._names.get(key):
            return name, False
        name = self._names[key] = f"{hint}_{next(self._numbers)}"
        return name, True

    def _constant(self, value: str) -> str:
        name, _ = self._named(("constant", value), "constant")
        self._add_fact(value, name)
        return name

    def _add_fact(self, value: str, head: str) -> None:
        if value == _ANY_LITERAL:
            self._copy(value, head)
        elif _is_term(value):
            self._facts[head][value] = None

    def _copy(self, source: str, head: str) -> None:
        if source != head:
            self._copies[source][head] = None

    def _step(self, step: _Step, owner: _Owner | None) -> str:
        if step not in self._steps:
            self._steps[step] = f"step_{next(self._numbers)}"
            if step.deferrable:
                self.deferrable.add(self._steps[step])
        if owner:
            self._owners[self._steps[step], owner.origin] = None
        return self._steps[step]

    def _ask(self, goal: Goal, source: str | None, owner: _Owner | None) -> None:
        """Add the nodes of the source to those that the goal is asked about, and pass them on to its rules."""
        asked = self.goals[goal.relation]
        if goal not in asked:
            if goal.bound is not None:
                asked[goal] = self._named(goal, "magic")[0]
            else:
                asked[goal] = self._constant(goal.constants[0][1]) if goal.constants else None
            if goal.bound is None or self._relations[goal.relation].binding is not Binding.ASSUMED:
                self._pending.append(lambda: self._ask_rules(goal, owner))
        if source and (magic := asked[goal]):
            self._copy(source, magic)

    def _ask_rules(self, goal: Goal, owner: _Owner | None) -> None:
        relation, magic = self._relations[goal.relation], self.goals[goal.relation][goal]
        if goal.bound is None:
            bodies = self._shared_bodies(goal, owner)
        elif isinstance(query := relation.input, Deferred):  # it runs at just the nodes that are asked about
            assert magic and query.scope
            self._copy(magic, self.values(query.scope))
            return self._ask(Goal(query.body), None, _Owner(relation.name, query.origin))
        else:
            bodies = [_Body(self, clause, goal, magic, owner) for clause in self._rules(goal, owner)]
        for body in bodies:
            body.ask()
        return None

    def _shared_bodies(self, goal: Goal, owner: _Owner | None) -> list[_Body]:
        """Return the rule bodies of a goal with no bound column, whose answers are the same for all callers."""
        if goal not in self._bodies:
            relation = self._relations[goal.relation]
            rules = self._rules(goal, owner)
            if isinstance(query := relation.input, Deferred) and not query.origin.function:
                owner = _Owner(relation.name, query.origin)
            deferrable = relation.binding is Binding.GUARDED and self._is_deferrable(relation.name)
            self._bodies[goal] = [_Body(self, clause, goal, None, owner, None, deferrable) for clause in rules]
        return self._bodies[goal]

    def _column(self, goal: Goal, column: int, owner: _Owner | None) -> str:
        """Name a relation with at least the values of one column of a goal that has no bound column."""

        def write() -> None:
            for body in self._shared_bodies(goal, owner):
                body.add_head_values(column, name)

        name, is_new = self._named((goal, column), "values")
        if is_new:
            self._pending.append(write)
        return name

    def _answers(self, goal: Goal, column: int, source: str, owner: _Owner | None, caller: _Call | None) -> str:
        """Name a relation with at least the goal's answers in one column, when it is asked about the source."""

        def write(call: _Call) -> None:
            for clause in rules:
                _Body(self, clause, goal, call.entry, owner, call).add_head_values(column, call.exit)

        rules = self._rules(goal, owner)
        if len(rules) == 1 and self._inlined < _DEEPEST_INLINING:  # one rule needs no entry or exit of its own
            self._inlined += 1
            answers = _Body(self, rules[0], goal, source, owner, caller).head_values(column)
            self._inlined -= 1
            return answers
        key, call = (goal, column), caller
        while call and call.key != key:
            call = call.caller
        if not call:
            size = len(rules)
            self._budget += 0 if caller else _COPIES_PER_CALL
            place = source if size <= self._budget or (key, source, "entry") in self._names else None
            (entry, is_new), (exit, _) = (self._named((key, place, role), role) for role in ("entry", "exit"))
            call = made = _Call(key, entry, exit, caller if place else None)
            if is_new:
                self._budget -= size if place else 0
                self._pending.append(lambda: write(made))
        self._copy(source, call.entry)
        return call.exit

    def _rules(self, goal: Goal, owner: _Owner | None) -> Sequence[Clause]:
        """Return the relation's rules that can answer the goal, with its constants put in."""
        if goal not in self._rules_of_goals:
            rules = self._with_constants(goal, owner)
            if goal.binds_terms and (bound := goal.bound) is not None:
                rules = [rule for rule in rules if isinstance(head := rule.head[bound], Var) or _is_term(head)]
            self._rules_of_goals[goal] = rules
        return self._rules_of_goals[goal]

    def _with_constants(self, goal: Goal, owner: _Owner | None) -> Sequence[Clause]:
        relation = self._relations[goal.relation]
        clauses = self._rules_of_input(relation, owner) if relation.input else relation.needed_clauses
        if not goal.constants:
            return clauses
        column, constant = goal.constants[0]
        if (relation.name, column) not in self._by_constant:
            index = self._by_constant[relation.name, column] = defaultdict(list)
            for clause in clauses:
                index[head if isinstance(head := clause.head[column], str) else None].append(clause)
        by_constant = self._by_constant[relation.name, column]
        candidates = (*by_constant.get(constant, ()), *by_constant.get(None, ()))
        return [special for clause in candidates for special in _specialized(clause, goal.constants)]

    def _rules_of_input(self, relation: Relation, owner: _Owner | None) -> list[Clause]:
        """Return rules that give at least the input's rows. A variable that is only in the head may have any value."""
        source, head = relation.input, tuple(map(Var, relation.columns))
        assert source
        if isinstance(source, Quoting):
            return [Clause((X, Y), (atom(source.scope, X, ANY),))]
        if isinstance(source, Deferred):
            if relation.binding is not Binding.GUARDED:
                return [Clause(head)]
            return [Clause(head, (atom(self._first_call(source, owner).body, *head),))]
        if isinstance(source, Computed | Grouped) and relation.binding is Binding.GUARDED:
            return _rules_of_operator(
                source, head, atom(source.scope, *map(Var, self._relations[source.scope].columns))
            )
        if source.scope:
            return [Clause(head, (atom(source.scope, *map(Var, self._relations[source.scope].columns)),))]
        return [] if len(head) == 1 else [Clause(head)]  # the values of a parameter come with each run

    def _first_call(self, call: Deferred, owner: _Owner | None) -> Deferred:
        """Return the query's first call of the same function. It stands for all, so that a recursion ends."""
        first = self._first_calls.setdefault((owner, call.origin.function), call) if call.origin.function else call
        if first is not call and first.scope and call.scope:
            self._ask(Goal(call.scope), None, owner)
            for column in range(len(self._relations[call.scope].columns)):
                self._copy(*(self._column(Goal(scope), column, owner) for scope in (call.scope, first.scope)))
        return first


class _Body:
    """The body of one rule, with its atoms in the order in which they pass bindings on."""

    def __init__(
        self,
        rewriting: Rewriting,
        clause: Clause,
        goal: Goal,
        source: str | None,
        owner: _Owner | None,
        call: _Call | None = None,
        deferrable: bool = False,
    ) -> None:
        """`source` has the nodes of the goal's bound column."""
        self._rewriting, self._head = rewriting, clause.head
        self._owner, self._call, self._deferrable = owner, call, deferrable
        self._values: dict[Argument, str] = {}
        if goal.bound is not None and source and isinstance(given := clause.head[goal.bound], Var):
            self._values[given] = source
        self._terms = set(self._values) if goal.binds_terms else set()
        self._order = list(sideways(clause.atoms(), self._values, rewriting._relations, in_query=bool(owner)))
        self._binders: dict[Argument, tuple[Atom, int | None]] = {}
        for part, place in self._order:
            for variable in () if part.negated else part.variables:
                self._binders.setdefault(variable, (part, place))

    def ask(self) -> None:
        """Ask each atom about the nodes that those before it give."""
        for part, place in self._order:
            relation = self._rewriting._relations[part.relation]
            if isinstance(relation.input, Edges | Triples):
                self._follow(part, place, relation.input, backwards=False)
            else:
                source = None if place is None else self._values_of(part.arguments[place])
                self._rewriting._ask(self._adorned(part, place, relation), source, self._owner)

    def head_values(self, column: int) -> str:
        """Name the magic relation with at least the values of one column of the head."""
        return self._values_of(self._head[column])

    def add_head_values(self, column: int, into: str) -> None:
        """Add the values of one column of the head to a magic relation."""
        if isinstance(argument := self._head[column], str):
            self._rewriting._add_fact(argument, into)
        else:
            self._rewriting._copy(self._values_of(argument), into)

    def _values_of(self, argument: Argument) -> str:
        """Name the magic relation with at least the values that the argument takes."""
        if isinstance(argument, str):
            return self._rewriting._constant(argument)
        chain = [argument]  # of the variables that it gets its values through; a rule may be long
        while chain[-1] not in self._values and chain[-1] in self._binders:
            part, place = self._binders[chain[-1]]
            if place is None or not isinstance(earlier := part.arguments[place], Var):
                break
            chain.append(earlier)
        for variable in reversed(chain):
            if variable not in self._values:
                self._values[variable] = self._bind(variable) if variable in self._binders else _ANYWHERE
        return self._values[argument]

    def _bind(self, variable: Var) -> str:
        rewriting, (part, place) = self._rewriting, self._binders[variable]
        relation, column = rewriting._relations[part.relation], part.arguments.index(variable)
        if isinstance(relation.input, Edges):
            return self._follow(part, place, relation.input, backwards=column == 0)
        if isinstance(relation.input, Triples):
            return self._follow(part, place, relation.input, backwards=False) if column == 2 else _ANYWHERE
        goal = self._adorned(part, place, relation)
        if place is None:
            return rewriting._column(goal, column, self._owner)
        column = 1 if relation.binding is Binding.SYMMETRIC else column
        return rewriting._answers(goal, column, self._values[part.arguments[place]], self._owner, self._call)

    def _adorned(self, part: Atom, bound: int | None, relation: Relation) -> Goal:
        if relation.binding is Binding.GUARDED:
            return Goal(part.relation)
        if relation.binding is Binding.SYMMETRIC and bound is not None:
            return Goal(part.relation, (), 0)
        constants = tuple((place, value) for place, value in enumerate(part.arguments) if isinstance(value, str))
        binds_terms = bound is not None and (
            relation.binding is Binding.ASSUMED or part.arguments[bound] in self._terms
        )
        return Goal(part.relation, constants, bound, binds_terms)

    def _follow(self, part: Atom, place: int | None, graph: Edges | Triples, backwards: bool) -> str:
        """Name the relation of the far ends of an atom's triples.

        With no end to start from, all the triples are read, perhaps `backwards`.
        """
        predicate = graph.predicate if isinstance(graph, Edges) else None
        starts = [place] if place is not None else []
        starts += (column for column, argument in enumerate(part.arguments) if isinstance(argument, str))
        start = next((column for column in starts if predicate or column == 0), None)
        source = _ANYWHERE if start is None else self._values_of(part.arguments[start])
        step = _Step(source, predicate, backwards if start is None else start == 1, self._deferrable)
        return self._rewriting._step(step, self._owner)


def _rules_of_operator(source: Computed | Grouped, head: tuple[Var, ...], scope: Atom) -> list[Clause]:
    """Return rules that give at least the values of each column, where a new one may only pass on those of others."""
    from ..sparql.scope import passed_on

    origins: dict[str, list[Argument]] = {f"?{column.name}": [column] for column in scope.variables}
    for name, expression in zip(
        source.names, source.expressions if isinstance(source, Computed) else source.aggregates, strict=True
    ):
        if (passed := passed_on(expression)) is None:
            origins[f"?{name}"] = [Var(name)]
        else:
            own = (each for node in passed[0] for each in origins.get(node, [node]))
            origins[f"?{name}"] = [*dict.fromkeys(own), *[_ANY_LITERAL] * passed[1]] or [""]
    columns = [origins[f"?{column.name}"] for column in head]
    rows = range(max(map(len, columns)))
    return [Clause(tuple(column[min(row, len(column) - 1)] for column in columns), (scope,)) for row in rows]


def _is_term(constant: str) -> bool:
    """Tell whether a constant of a rule is an RDF term, and not a tag or the mark of an unbound variable."""
    return constant.startswith(("<", '"', "_"))


def _specialized(clause: Clause, constants: Iterable[tuple[int, Term]]) -> Iterator[Clause]:
    """Yield the rule with these constants in its head, if it can have them there."""
    values: dict[Argument, Argument] = {}
    for column, constant in constants:
        argument = clause.head[column]
        if constant != (values.setdefault(argument, constant) if isinstance(argument, Var) else argument):
            return

    def filled(arguments: Iterable[Argument]) -> tuple[Argument, ...]:
        return tuple(values.get(argument, argument) for argument in arguments)

    body = (Atom(part.relation, filled(part.arguments), part.negated) for part in clause.atoms())
    yield Clause(filled(clause.head), tuple(body))


def _graph_input(predicate: Term | None, name: str) -> Relation:
    if predicate:
        return Relation(name, ("s", "o"), lambda: f"the triples of {predicate}", input=Edges(predicate))
    return Relation(name, ("s", "p", "o"), lambda: "every triple", input=Triples())


def _about_magic() -> str:
    return "nodes that some rule is asked about"
