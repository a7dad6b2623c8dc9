"""Proves with clingo which claims hold at a node of a query's output, whatever else the input graph holds.

Each case starts as a small world of triples. chase.lp adds what the input shapes require, and the query runs on the
result. With a query that copies its input, the same proof finds the statements that others imply.
"""

import math
from collections import deque
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from functools import cache
from importlib.resources import files
from typing import TYPE_CHECKING, NamedTuple

from ...rdf.terms import RDF, Term, Triple
from ...shapes.expressions import TOP, AtLeast, Expression, Ref
from ...shapes.leaves import InstanceOf, SubjectsOf
from ...shapes.paths import Inverse, Predicate
from ...shapes.schema import Rule, Target
from ...sparql.algebra import is_variable
from ...support.records import record
from .query import Construct
from .statements import NOTHING, Place, Role, Statement
from .tbox import TBox

if TYPE_CHECKING:
    from clingo import Control

_MOST_NEW_NODES = 150  # in one world; the chase can grow exponentially, and stopping it early only loses shapes

# The rules for a query that copies its input, as far as a claim can see.
_COPY_INPUT = """
out(W,X,R,Y) :- focus(W,X), step(W,X,R,Y), R > 1.
out(W,X,R,Y) :- focus(W,Y), step(W,X,R,Y), R > 1.
out(W,X,1,A) :- near(W,X), step(W,X,1,A).
near(W,X) :- focus(W,X).
near(W,Y) :- focus(W,X), step(W,X,_,Y).
"""

_WINDOW = 32  # statements tested against each other in one call; most of the rest follow from those that are kept
_DEPTH = 2


@record
class World:
    """Triples that the graph is supposed to contain. Its variables stand for any nodes, distinct or not."""

    triples: frozenset[Triple]
    resources: frozenset[Term] = frozenset()  # supposed to be no literals
    ignored: frozenset[int] = frozenset()  # the concepts of the targeted shapes that are not supposed to hold


@record
class Case:
    """One of the ways in which a node can come to be at a place."""

    world: World
    node: Term


class _Question(NamedTuple):
    cases: Sequence[Case]
    claim: Expression | None = None  # the only one that is asked, if not all are


def prove(
    tbox: TBox, output_rules: str, cases: Mapping[Place, Sequence[Case]], claims: Iterable[Expression], depth: int
) -> Iterator[Statement]:
    """Yield a statement for each claim that holds at a place in every one of its cases, in the order given."""
    places = list(cases)
    for number, claim in _answer(tbox, output_rules, [_Question(cases[place]) for place in places], claims, depth):
        yield Statement(places[number], claim)


def _answer(
    tbox: TBox, output_rules: str, questions: Sequence[_Question], claims: Iterable[Expression], depth: int
) -> list[tuple[int, Expression]]:
    """Pair the position of each question with each claim that holds in all its cases, in the order given."""
    numbered = {tbox.concept(claim): claim for claim in claims}
    stride = max(numbered, default=0) + 1
    seeds = _Seeds(tbox)
    facts = [f"stride({stride})."]
    facts += (fact for number, claim in numbered.items() for fact in _claim_facts(tbox, number, claim))
    for question, (cases, only) in enumerate(questions):
        facts.append(f"asked({question})." if only is None else f"asked({question},{tbox.concept(only)}).")
        rows = [f"({question},{seeds.world(case.world)},{seeds.node(case.node)})." for case in cases]
        facts += [*(f"first_case{row}" for row in rows[:1]), *(f"case{row}" for row in rows)]
    control = _grow(tbox, seeds, depth)
    control.add("read", [], "\n".join((*facts, output_rules)))
    control.ground([("read", [])])
    with control.solve(yield_=True) as models:
        consequences = deque((list(model.symbols(shown=True)) for model in models), maxlen=1)[0]  # the last is exact
    order = {number: position for position, number in enumerate(numbered)}
    proved = sorted(
        (divmod(symbol.number, stride) for symbol in consequences), key=lambda pair: (pair[0], order[pair[1]])
    )
    return [(question, numbered[number]) for question, number in proved]


def affordable_depth(tbox: TBox, world: World, deepest: int) -> int:
    """Return how many levels of required values the chase can add to such a world without making too many nodes."""
    seeds = _Seeds(tbox)
    seeds.world(world)
    depth, size, step = 0, 0, 1
    while depth < deepest:
        step = min(step, deepest - depth)
        control = _grow(tbox, seeds, depth + step)  # must outlive the walk over its atoms
        made = sum(1 for _ in control.symbolic_atoms.by_signature("made", 4))
        if made == size or (made > _MOST_NEW_NODES and step == 1):
            break
        if made > _MOST_NEW_NODES:
            step = 1
            continue
        # Skip the levels that are affordable even if the world goes on growing by the same factor.
        skipped = int(step * math.log(_MOST_NEW_NODES / made, made / size)) if size else 1
        depth, size, step = depth + step, made, max(1, min(skipped, depth + step))
    return max(depth, 1)


class _Seeds:
    """Numbers the worlds and their variables, and writes them as the facts that the chase starts from."""

    def __init__(self, tbox: TBox) -> None:
        self.facts: list[str] = []
        self._tbox = tbox
        self._worlds: dict[World, int] = {}
        self._variables: dict[Term, str] = {}

    def world(self, world: World) -> int:
        if world not in self._worlds:
            number = self._worlds[world] = len(self._worlds)
            steps = [
                f"step({number},{self.node(subject)},{self._tbox.role(Role(predicate))},{self.node(value)})."
                for subject, predicate, value in sorted(world.triples)
            ]
            resources = [f"term({number},{self.node(node)},resource)." for node in sorted(world.resources)]
            ignored = [f"ignores({number},{concept})." for concept in sorted(world.ignored)]
            self.facts += [f"world({number}).", *steps, *resources, *ignored]
        return self._worlds[world]

    def node(self, term: Term) -> str:
        if not is_variable(term):
            return str(self._tbox.node(term))
        if term not in self._variables:
            self._variables[term] = f"v({len(self._variables)})"
            self.facts.append(f"level({self._variables[term]},0).")
        return self._variables[term]


def _grow(tbox: TBox, seeds: _Seeds, depth: int) -> "Control":
    """Ground the chase, which adds `depth` levels of required values to the worlds."""
    from clingo import Control

    control = Control(["--enum-mode=cautious", "--models=0", "--warn=none", f"--const=depth={depth}"])
    control.add(_chase())
    control.add("grow", [], "\n".join((tbox.facts(), *seeds.facts)))
    control.ground([("grow", [])])
    return control


@cache
def _chase() -> str:
    return files(__package__).joinpath("chase.lp").read_text("utf-8")


def _claim_facts(tbox: TBox, number: int, claim: Expression) -> Iterator[str]:
    yield f"claim({number})."
    match claim:
        case AtLeast(_, Predicate(predicate) | Inverse(Predicate(predicate)), filler):
            role = tbox.role(Role(predicate, isinstance(claim.path, Inverse)))
            if filler == TOP:
                yield f"claim_any({number},{role})."
            else:
                yield f"claim_some({number},{role},{tbox.concept(filler)})."
                yield _recognition(tbox, filler)
        case _ if claim != NOTHING:
            yield _recognition(tbox, claim)


def _recognition(tbox: TBox, claim: Expression) -> str:
    if isinstance(claim, InstanceOf):
        return f"claim_class({tbox.concept(claim)},{tbox.node(claim.cls)})."
    return f"claim_term({tbox.concept(claim)})."


class _Factor(NamedTuple):
    atom: str
    variables: frozenset[str]


def output_rules(query: Construct, tbox: TBox) -> str:
    """Write the query as ASP rules for `out`, the triples that it makes in each world.

    Listing whole solutions would take exponential time on a pattern with many branches. So the variables that a
    template triple does not mention are projected away one at a time, which is polynomial on a tree.
    """
    names: dict[Term, str] = {}
    rules: list[str] = []
    projections: dict[tuple[str, tuple[_Factor, ...]], _Factor] = {}

    def show(term: Term) -> str:
        return names.setdefault(term, f"V{len(names)}") if is_variable(term) else str(tbox.node(term))

    def factor(relation: str, subject: Term, predicate: Term, value: Term) -> _Factor:
        atom = f"{relation}(W,{show(subject)},{tbox.role(Role(predicate))},{show(value)})"
        return _Factor(atom, frozenset(show(term) for term in (subject, value) if is_variable(term)))

    def project(variable: str, factors: tuple[_Factor, ...]) -> _Factor:
        if (variable, factors) not in projections:
            others = _variables(factors) - {variable}
            head = f"match{len(projections)}({','.join(('W', *sorted(others)))})"
            rules.append(f"{head} :- {', '.join(factor.atom for factor in factors)}.")
            projections[variable, factors] = _Factor(head, others)
        return projections[variable, factors]

    pattern = [factor("step", *triple) for triple in query.pattern]
    for subject, predicate, value in query.template:
        head, factors = factor("out", subject, predicate, value), pattern
        while spare := _variables(factors) - head.variables:
            variable = min(sorted(spare), key=lambda name: len(_variables(_having(name, factors))))
            joined = _having(variable, factors)
            factors = [*(factor for factor in factors if factor not in joined), project(variable, joined)]
        # SPARQL leaves out a triple whose subject is a literal.
        body = ", ".join((*(factor.atom for factor in factors), f"term(W,{show(subject)},resource)"))
        near = ["world(W)"] if predicate == RDF.type else [f"focus(W,{show(end)})" for end in (subject, value)]
        rules += [f"{head.atom} :- {condition}, {body}." for condition in near]
    return "\n".join(rules)


def _variables(factors: Collection[_Factor]) -> frozenset[str]:
    return frozenset().union(*(factor.variables for factor in factors))


def _having(variable: str, factors: Collection[_Factor]) -> tuple[_Factor, ...]:
    return tuple(factor for factor in factors if variable in factor.variables)


def without_redundant(statements: Sequence[Statement]) -> list[Statement]:
    """Drop the statements that can be proved from the rest, and return the others in their order."""
    kept: list[Statement] = []
    pending = sorted(statements, key=lambda statement: statement.plainness)
    while pending:
        window, pending = pending[:_WINDOW], pending[_WINDOW:]
        from_earlier = _following([*kept, *window], {each: window[at:] for at, each in enumerate(window)}, depth=1)
        kept += (statement for statement in window if statement not in from_earlier)
        known = implied(kept, pending, depth=1)
        pending = [statement for statement in pending if statement not in known]
    # Those that follow from later ones go last first. Two that follow from each other must not both go.
    spare = kept[::-1]
    while possible := _following(kept, {statement: [statement] for statement in spare}, _DEPTH):
        spare = [statement for statement in spare if statement in possible]
        dropped = {spare[0], *_following(kept, {each: spare[: at + 1] for at, each in enumerate(spare) if at}, _DEPTH)}
        kept, spare = ([statement for statement in some if statement not in dropped] for some in (kept, spare))
    return list(filter(set(kept).__contains__, statements))


def implied(premises: Sequence[Statement], statements: Sequence[Statement], depth: int = _DEPTH) -> set[Statement]:
    """Return those of the statements that follow from the premises, in a graph without rdfs:subClassOf."""
    return _following(premises, dict.fromkeys(statements, ()), depth)


def _following(
    premises: Sequence[Statement], barred: Mapping[Statement, Sequence[Statement]], depth: int
) -> set[Statement]:
    """Return those keys of `barred` that follow from the premises, each without the premises that it is barred from."""
    if not barred:
        return set()
    names = {premise: f"_:premise{number}" for number, premise in enumerate(premises)}
    tbox = TBox(
        (Rule(name, premise.constraint, name) for premise, name in names.items()),
        (Target(name, premise.place.targets) for premise, name in names.items()),
    )
    concepts = {premise: tbox.concept(Ref(name)) for premise, name in names.items()}
    statements = list(barred)
    questions = [
        _Question([_case(statement.place, frozenset(map(concepts.__getitem__, without)))], statement.claim)
        for statement, without in barred.items()
    ]
    claims = dict.fromkeys(statement.claim for statement in statements)
    return {statements[number] for number, _ in _answer(tbox, _COPY_INPUT, questions, claims, depth)}


def _case(place: Place, ignored: frozenset[int]) -> Case:
    targets = place.targets
    if isinstance(targets, InstanceOf):
        reason = ("?target", RDF.type, targets.cls)
    else:
        reason = _link(Role(targets.predicate, not isinstance(targets, SubjectsOf)), "?other")
    if place.role is None:
        return Case(World(frozenset([reason]), ignored=ignored), "?target")
    return Case(World(frozenset([reason, _link(place.role, "?value")]), ignored=ignored), "?value")


def _link(role: Role, end: Term) -> Triple:
    return (end, role.predicate, "?target") if role.backwards else ("?target", role.predicate, end)
