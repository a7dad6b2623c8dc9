"""Translates a question into conditions that every witness of it meets.

The conditions speak of a graph and one assignment for both sets of shapes. If nothing meets them, there is no witness.
Where the targets need no search, whatever meets them is a witness. docs/analysis.md has the argument.
"""

from collections import Counter, defaultdict
from collections.abc import Hashable, Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from itertools import starmap
from typing import NamedTuple

from ...compilation import Compilation
from ...passes.normalize import normalize
from ...passes.seeds import focus_nodes
from ...rdf.terms import Term
from ...shapes.dependencies import Dependencies
from ...shapes.expressions import All, And, AtLeast, AtMost, Expression, Not, Or, Ref, Top
from ...shapes.leaves import OneOf, Selected
from ...shapes.paths import Path
from ...shapes.schema import Schema, Target
from ...shapes.semantics import Semantics
from ...support.graphs import components, is_cyclic, reachable
from .formulas import FALSE, TRUE, Conjunction, Formula, Formulas, Ranking, Variable, simplified
from .groups import Gate, MemberOperand, Recursion, Value, canonical
from .leaf_formulas import FOCUS, Vocabulary, expressions_of


@dataclass(frozen=True)
class Question:
    """The question whether some graph is valid for `first`, and not for `second` if that is given.

    Such a graph is a witness. Targets may name `FOCUS`.
    """

    first: Compilation
    second: Compilation | None = None
    focus_among: tuple[Target, ...] = ()  # if any, the focus must be a node of one of them

    @property
    def has_focus(self) -> bool:
        """Whether the question is about one node, and not about a whole graph."""
        return any(target.nodes == OneOf((FOCUS,)) for target in self.first.source.targets)

    @cached_property
    def modules(self) -> list[tuple[Compilation, Schema]]:
        """Each set of shapes, paired with the part of it that its targets depend on."""
        return [(shapes, shapes.after("modularize")) for shapes in (self.first, self.second) if shapes]


class Claim(NamedTuple):
    """The claim that the formula holds at every node where the guard does."""

    guard: Formula
    formula: Formula


@dataclass(slots=True)
class Problem:
    """The conditions on a witness of a question: it meets all the axioms, and breaks at least one goal."""

    formulas: Formulas
    vocabulary: Vocabulary
    axioms: list[Claim] = field(default_factory=list)  # a witness meets them all
    goals: list[Claim] = field(default_factory=list)  # a witness breaks at least one
    rankings: list[Ranking] = field(default_factory=list)
    labels: dict[Formula, str] = field(default_factory=dict)  # of the variables that are the user's shapes


def for_proof(question: Question, share: bool = True) -> Problem:
    """Translate a question into conditions that every witness meets, so that refuting them settles it.

    With `share`, a cycle that both sets of shapes have gets the same values in both.
    """
    translation = _Translation(question, share)
    first, second = translation.first, translation.second
    if translation.is_filtered and share and second and set(first.defined) != set(second.defined):
        return for_proof(question, share=False)
    return translation.finish(pick_extremes=not translation.is_filtered)


def for_search(question: Question, narrow: bool) -> Problem:
    """Translate a question into conditions that few graphs other than witnesses meet.

    With `narrow`, they may miss a witness of shapes that have an odd cycle.
    """
    translation = _Translation(question, share=False)
    return translation.finish(pick_extremes=narrow or not translation.is_filtered)


@dataclass(eq=False, slots=True)
class _Instance:
    """The variables that stand for one occurrence of a recursive group."""

    group: Recursion
    values: list[Value]
    is_open: bool  # whether assignments can differ on it


@dataclass(slots=True)
class _Side:
    """What one of the two sets of shapes asks of a graph."""

    targets: list[Claim] = field(default_factory=list)
    defined: list[Claim] = field(default_factory=list)  # what makes an assignment total where it has to be
    polarities: dict[_Instance, tuple[int, bool]] = field(
        default_factory=dict
    )  # a member, and its value that targets want


class _Translation:
    """Translates both sets of shapes of a question into formulas, with equal parts shared."""

    def __init__(self, question: Question, share: bool) -> None:
        self._setting = question.first.setting
        # The well-founded model and Kleene's fixpoint leave nothing to choose.
        self._one_model = not self._setting.total and not self._setting.brave
        self._share = share
        self._question = question
        self._formulas = Formulas()
        self._problem = Problem(self._formulas, Vocabulary(self._formulas, [module for _, module in question.modules]))
        self._palette: dict[Hashable, int] = {}
        self._instances: dict[tuple[Recursion, bool], list[_Instance]] = defaultdict(list)
        self.first, *others = starmap(self._side, question.modules)
        self.second = others[0] if others else None
        # An odd cycle rules some assignments out, so a cautious verdict may say nothing of the extreme one.
        self.is_filtered = not self._setting.brave and bool(self.first.defined)

    def finish(self, pick_extremes: bool) -> Problem:
        problem, second = self._problem, self.second or _Side()
        # Where a verdict speaks of every assignment, it speaks of the extreme one too.
        own, other = (second, self.first) if self._setting.brave else (self.first, second)
        for instance, (member, polarity) in own.polarities.items():
            if pick_extremes and instance.is_open and instance not in other.polarities:
                if instance.values[0].lower == instance.values[0].upper:
                    sides = instance.group.sides_with(member, polarity != self._setting.brave)
                    problem.rankings.append(instance.group.forced(instance.values, sides, self._setting.founded))
                elif self._setting.brave:
                    self._keep_to_partial_model(instance)
        given = dict.fromkeys(self._conjuncts([*self.first.targets, *self.first.defined]))
        problem.axioms += given
        if self.second:
            wanted = self._conjuncts([*second.targets, *second.defined])
            problem.goals = [goal for goal in dict.fromkeys(wanted) if goal not in given]
        elif among := self._question.focus_among:
            nodes = self._formulas.any_of(self._nodes(focus_nodes(target)) for target in among)
            problem.goals = [Claim(problem.vocabulary.one_of([FOCUS]), -nodes)]
        else:
            problem.goals = [Claim(TRUE, FALSE)]
        problem.rankings = [ranking for ranking in problem.rankings if ranking]
        return problem

    def _conjuncts(self, claims: list[Claim]) -> Iterator[Claim]:
        """Split each claim into one for each of its conjuncts, so that those which both sides have can cancel."""
        formulas = self._formulas

        def parts(formula: Formula) -> list[Formula]:
            form = formulas[formula]
            splits = isinstance(form, Variable) or (formula > 0 and isinstance(form, Conjunction))
            return formulas.parts(formula) if splits else []

        for guard, whole in claims:
            found = reachable([whole], parts)
            # A variable on a cycle of conjunctions is kept, as it need not hold where its other conjuncts do.
            loops = [formula for loop in components([whole], parts) if is_cyclic(loop, parts) for formula in loop]
            kept = [formula for formula in found if formula != TRUE and not parts(formula)]
            yield from (Claim(guard, formula) for formula in (*kept, *loops) if guard != FALSE)

    def _side(self, compilation: Compilation, module: Schema) -> _Side:
        marked = compilation.magic and bool(module.dangerous)
        schema = normalize(compilation.after("generate")) if marked else module
        bodies = {rule.head: rule.body for rule in schema.rules}
        owners = {rule.head: schema.shapes[rule.owner].label for rule in schema.rules}
        shapes = {rule.head for rule in module.rules}
        graph = Dependencies(schema)

        def passed_down(polarity: tuple[Term, bool]) -> Iterator[tuple[Term, bool]]:
            return ((used, polarity[1] != (negations % 2 == 1)) for used, negations in graph.edges[polarity[0]])

        polarities = dict(reversed(reachable(((target.shape, True) for target in schema.targets), passed_down).keys()))
        side, values = _Side(), dict[Term, Value]()
        uses: Counter[tuple[Recursion, bool]] = Counter()
        namesakes: Counter[str] = Counter()
        undefined: list[Term] = []
        for names in components(bodies, graph.used_by):
            if not is_cyclic(names, graph.used_by):
                values[names[0]] = self._gate(bodies[names[0]], values, {}).evaluate(self._formulas)
                continue
            places = {name: place for place, name in enumerate(names)}
            gates = [self._gate(bodies[name], values, places) for name in names]
            group, order = canonical(gates, [owners[name] for name in names], self._palette)
            names = [names[place] for place in order]
            instance = self._instance(group, names[0] not in shapes, uses)
            side.polarities[instance] = 0, polarities.get(names[0], True)
            for name, value in zip(names, instance.values, strict=True):
                values[name] = value
                if name in schema.shapes:
                    namesakes[owners[name]] += 1
                    label = f"{owners[name]} {namesakes[owners[name]]}"
                    self._problem.labels |= {value.upper: f"possibly {label}", value.lower: label}
                if value.lower != value.upper:
                    undefined.append(name)
        for target in schema.targets:
            where = TRUE if target.where is None else values[target.where].lower
            guard = self._formulas.all_of([self._nodes(focus_nodes(target)), where])
            side.targets.append(Claim(guard, values[target.shape].lower))
        if self._setting.total and undefined:
            everywhere = FALSE if marked else self._all_nodes(module)
            for name in undefined:
                guard = values[schema.magic[name]].lower if marked else everywhere
                side.defined.append(Claim(guard, self._formulas.any_of([values[name].lower, -values[name].upper])))
        return side

    def _all_nodes(self, schema: Schema) -> Formula:
        named = [self._nodes(part) for part in expressions_of(schema) if isinstance(part, OneOf | Selected)]
        return self._formulas.any_of([self._problem.vocabulary.in_graph(), *named])

    def _instance(self, group: Recursion, is_magic: bool, uses: Counter[tuple[Recursion, bool]]) -> _Instance:
        """Return the variables for a group.

        The nth of several equal groups shares those of the nth in the first schema.
        """
        founded = is_magic or self._setting.founded
        has_choice = group.has_negation() or not founded
        three_valued = group.has_undefined_input() or (has_choice if self._one_model else group.is_odd())
        is_open = (has_choice or three_valued) and not self._one_model
        known = self._instances[group, is_magic]
        uses[group, is_magic] += 1
        if len(known) >= uses[group, is_magic] and (self._share or not is_open):
            return known[uses[group, is_magic] - 1]

        formulas, problem = self._formulas, self._problem
        lowers = [formulas.variable() for _ in group.gates]
        values = [Value(lower, formulas.variable() if three_valued else lower) for lower in lowers]
        for value, gate in zip(values, group.gates, strict=True):
            formulas.definitions.update(zip(value, gate.evaluate(formulas, values), strict=True))
        known.append(instance := _Instance(group, values, is_open))
        if three_valued:
            problem.axioms += (Claim(*value) for value in values)
        if three_valued and self._one_model:
            self._keep_to_partial_model(instance)
        elif founded:
            problem.rankings.append(group.founded(values))
        return instance

    def _keep_to_partial_model(self, instance: _Instance) -> None:
        group, values = instance.group, instance.values
        sides = [(member, truth) for member in range(len(values)) for truth in (True, False)]
        self._problem.rankings.append(group.forced(values, sides, self._setting.founded))
        if self._setting.semantics is Semantics.WELL_FOUNDED:
            self._problem.rankings.append(group.swapped().founded([Value(upper, lower) for lower, upper in values]))

    def _nodes(self, nodes: Expression) -> Formula:
        return self._gate(nodes, {}, {}).evaluate(self._formulas).lower

    def _gate(self, body: Expression, values: Mapping[Term, Value], places: Mapping[Term, int]) -> Gate:
        def operand(expression: Expression, negations: int = 0) -> Value | MemberOperand:
            match expression:
                case Not(inner):
                    return operand(inner, negations + 1)
                case Ref(name) if name in places:
                    return MemberOperand(places[name], negations)
                case Ref(name):
                    value = values[name]
                case Top():
                    value = Value(TRUE, TRUE)
                case And() | Or() | AtLeast() | AtMost() | All():
                    raise AssertionError("the schema is not normalized")
                case leaf:
                    value = Value(*[self._problem.vocabulary.leaf(leaf)] * 2)
            return ~value if negations % 2 else value

        def gate(*parts: Expression, every: bool = True, path: Path | None = None, count: int = 0) -> Gate:
            operands = list(map(operand, parts))
            outside = sorted({value for value in operands if isinstance(value, Value)})
            links = tuple(link for link in operands if isinstance(link, MemberOperand))
            return Gate(tuple(outside), links, every, path and simplified(path), count, isinstance(body, AtMost | All))

        match body:
            case And(parts) | Or(parts):
                return gate(*parts, every=isinstance(body, And))
            case AtLeast(count, path, inner):
                return gate(inner, path=path, count=count)
            case AtMost(count, path, inner):
                return gate(inner, path=path, count=count + 1)
            case All(path, inner):
                return gate(Not(inner), path=path, count=1)
        return gate(body)
