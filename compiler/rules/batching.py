"""Groups the rules that differ only in their relations and constants, so that a database can run each group as one.

Thousands of constraints are lowered to a few dozen *forms* of rules. The relations of one depth and width make a
*batch*, in which each has a number, its *tag*. A form is one rule, with a table that has a row for each rule it stands
for: the tag of the head, the relations of the body, and the constants.

>>> from magicshapes.compiler.rules.ir import Y, atom
>>> from magicshapes.compiler.rules.printer import Notation
>>> def all_in_class(edge, cls):
...     return Clause((X,), (atom(edge, X, Y), ~atom("instance", Y, cls)))
>>> [form] = forms_of(enumerate([all_in_class("edge_owns", "<Car>"), all_in_class("edge_knows", "<Person>")]))
>>> print(Notation().clause("batch", form.clause))
batch(V0) :- R0(V0, V1), not R1(V1, K0).
>>> form.rows
[(0, 'edge_owns', 'instance', '<Car>'), (1, 'edge_knows', 'instance', '<Person>')]
"""

from collections import defaultdict
from collections.abc import Collection, Container, Hashable, Iterable, Mapping, Sequence
from itertools import count
from typing import Any, TypeAlias

from ..shapes.leaves import TermTest
from ..support.collector import no_collection
from ..support.graphs import components
from ..support.records import record
from .inputs import Deferred, Failing, Operator, OutOfOrder
from .ir import ANY, Argument, Atom, Clause, Count, Literal, Program, Relation, Var, X

# Below these numbers of rules, in a program and in a form, tables of constants cost more than they save.
MANY_RULES, ALIKE_RULES = 100, 4
_USUAL_COUNT, _LARGEST_COUNT = 2, 2**62  # a larger number is a constant of its form; no node has so many values
_MOST_KNOWN = 16  # a schedule that starts from more relations than this is unlikely to be asked for again

FormRow: TypeAlias = tuple[Any, ...]  # a tag, a relation for each atom, and then the constants


@record
class Form:
    """Stands for many rules. Its atoms read `R0`, `R1` and so on, and the variables `K0`, `K1`... are its constants.

    A count whose number is `~i`, and so negative, has the constant `Ki` as its number.
    """

    clause: Clause
    rows: list[FormRow]


@record
class Batch:
    """Relations of one width that do not need each other, with the forms of their rules. A tag is a place in the list.

    If they are tests on terms, the forms give the rows of their scopes, and equal tests are next to each other.
    """

    relations: Sequence[Relation]
    forms: Sequence[Form]
    tests: tuple[TermTest, ...] = ()


@record
class FailingByTag:
    """The rows (tag, node) of a batch's scopes whose node fails the test that is at the place of the tag."""

    tests: tuple[TermTest, ...]


Check: TypeAlias = Failing | FailingByTag | OutOfOrder


@record
class Level:
    """The relations of one depth. They need only those of earlier levels, and the others of their own cycle."""

    singles: Sequence[Relation]  # derived by rules of rare forms
    batches: Sequence[Batch]
    inputs: Sequence[Relation]
    cycles: Sequence[Sequence[Relation]]


@record
class Schedule:
    """The order in which to evaluate a program."""

    levels: Sequence[Level]
    needs: Mapping[str, Sequence[str]]  # of each relation
    read: Container[str]  # the relations that are to be kept; the others are only scopes, and may be views
    is_batched: bool


def schedule(program: Program, known: Collection[str] = ()) -> Schedule:
    """Order and batch the relations that the outputs need beyond the `known` ones."""
    key = (program.outputs, frozenset(known), MANY_RULES, ALIKE_RULES) if len(known) <= _MOST_KNOWN else None
    if key in program.schedules:
        return program.schedules[key]  # type: ignore[no-any-return]
    with no_collection():
        made = _schedule(program, known)
    if key and made.is_batched:
        program.schedules[key] = made
    return made


def _schedule(program: Program, known: Container[str]) -> Schedule:
    relations: dict[str, Relation] = {}
    needs: dict[str, list[str]] = {}
    read = set(program.outputs)

    def unknown_needs(name: str) -> list[str]:
        relation = relations[name] = program.relations[name]
        needed = needs[name] = relation.needs()
        if not relation.input or isinstance(relation.input, Deferred):
            read.update(needed)
        return [each for each in needed if each not in known]

    depths: dict[str, int] = {}
    plain: dict[int, list[Relation]] = defaultdict(list)
    cycles: dict[int, list[list[Relation]]] = defaultdict(list)
    for component in components((name for name in program.outputs if name not in known), unknown_needs):
        depth = 1 + max([depths.get(each, -1) for name in component for each in needs[name]], default=-1)
        for name in component:
            depths[name] = depth
        if len(component) > 1 or name in needs[name]:
            cycles[depth].append([relations[each] for each in component])
        else:
            plain[depth].append(relations[name])

    is_batched = sum(len(relation.clauses) for relation in relations.values()) >= MANY_RULES
    tests = [relation for relation in relations.values() if isinstance(relation.input, Failing)]
    batches_tests = is_batched and len(tests) >= ALIKE_RULES
    inlined = _inlined_scopes(relations, read) if batches_tests else {}
    if is_batched:  # only a scope that is kept has a size, by which an evaluator can choose how to apply an operator
        read.update(each.input.scope for each in relations.values() if isinstance(each.input, Operator))
    levels = []
    for depth in range(max(depths.values(), default=-1) + 1):
        derived = [relation for relation in plain[depth] if not relation.input and relation.name not in inlined]
        inputs = [relation for relation in plain[depth] if relation.input]
        singles, batches = batches_of(derived) if is_batched else (derived, [])
        if batches_tests:
            batches += _test_batches(inputs, inlined)
            inputs = [relation for relation in inputs if not isinstance(relation.input, Failing)]
        levels.append(Level(singles, batches, inputs, cycles[depth]))
    return Schedule(levels, needs, read, is_batched)


def _inlined_scopes(relations: Mapping[str, Relation], read: Container[str]) -> dict[str, Sequence[Clause]]:
    """Return the rules of the relations that serve only as scopes of tests. Their rows need never be kept."""
    sources = [relation.input for relation in relations.values() if relation.input and relation.input.scope]
    tested = {source.scope for source in sources if isinstance(source, Failing)}
    tested -= {source.scope for source in sources if not isinstance(source, Failing)}
    scopes = (relations[name] for name in tested if name in relations and name not in read)
    return {scope.name: scope.clauses for scope in scopes if not scope.input}


def batches_of(relations: Sequence[Relation]) -> tuple[list[Relation], list[Batch]]:
    """Split relations that do not need each other into those whose forms are all rare, and a batch for each width."""
    by_width = defaultdict(list)
    for relation in relations:
        by_width[len(relation.columns)].append(relation)
    singles, batches = [], []
    for members in by_width.values():
        forms = forms_of((tag, clause) for tag, relation in enumerate(members) for clause in relation.clauses)
        common = {row[0] for form in forms if len(form.rows) >= ALIKE_RULES for row in form.rows}
        if len(common) < len(members):
            singles += [relation for tag, relation in enumerate(members) if tag not in common]
            tags = {old: new for new, old in enumerate(sorted(common))}
            members = [members[old] for old in tags]
            forms = [Form(f.clause, [(tags[row[0]], *row[1:]) for row in f.rows if row[0] in tags]) for f in forms]
        if members:
            batches.append(Batch(members, [form for form in forms if form.rows]))
    return singles, batches


def _test_batches(inputs: Iterable[Relation], inlined: Mapping[str, Sequence[Clause]]) -> list[Batch]:
    """Return a batch for each kind of test among the inputs."""
    kinds: dict[type, dict[TermTest, list[tuple[Relation, str]]]] = defaultdict(lambda: defaultdict(list))
    for relation in inputs:
        if isinstance(source := relation.input, Failing):
            kinds[type(source.test)][source.test].append((relation, source.scope))
    batches = []
    for by_test in kinds.values():
        members = [member for alike in by_test.values() for member in alike]
        rules = (
            (tag, clause)
            for tag, (_, scope) in enumerate(members)
            for clause in (inlined[scope] if scope in inlined else [Clause((X,), (Atom(scope, (X,)),))])
        )
        tests = tuple(test for test, alike in by_test.items() for _ in alike)
        batches.append(Batch([relation for relation, _ in members], forms_of(rules), tests))
    return batches


def forms_of(rules: Iterable[tuple[int, Clause]]) -> list[Form]:
    """Group rules, each with the tag of its head, by their forms."""
    forms: dict[Clause, list[FormRow]] = defaultdict(list)
    # Most rules share all their arguments with an earlier one, which is much quicker to look up than their form.
    seen: dict[Hashable, tuple[list[FormRow], list[str]]] = {}
    for tag, clause in rules:
        named = [value for value in clause.head if type(value) is str]  # as in `invalid`, these seldom recur
        key: list[Hashable] = [tuple([type(v) is Var and v for v in clause.head]) if named else clause.head]
        row: list[object] = [tag]
        for literal in clause.body:
            if isinstance(literal, Atom):
                key += literal.arguments, literal.negated
                row.append(literal.relation)
                continue
            key.append((literal.counted, literal.number, literal.all_but, literal.member is None))
            for atom in literal.atoms():
                key += atom.arguments, atom.negated
                row.append(atom.relation)
        if (found := seen.get(whole := tuple(key))) is None:
            form, constants = _abstracted(clause)
            found = seen[whole] = forms[form], constants[len(named) :]
        found[0].append((*row, *named, *found[1]))
    return [Form(clause, rows) for clause, rows in forms.items()]


def _abstracted(clause: Clause) -> tuple[Clause, list[str]]:
    """Return the form of a rule, and its constants."""
    constants: list[str] = []
    variables: dict[Var, Var] = {ANY: ANY}
    places = count()

    def argument(value: Argument) -> Var:
        if isinstance(value, str):
            constants.append(value)
            return Var(f"K{len(constants) - 1}")
        return variables.get(value) or variables.setdefault(value, Var(f"V{len(variables) - 1}"))

    def slot(atom: Atom) -> Atom:
        return Atom(f"R{next(places)}", tuple(map(argument, atom.arguments)), atom.negated)

    def literal(part: Literal) -> Literal:
        if isinstance(part, Atom):
            return slot(part)
        over, member = slot(part.over), part.member and slot(part.member)
        number = part.number
        if number > _USUAL_COUNT:
            number = ~len(constants)
            constants.append(str(min(part.number, _LARGEST_COUNT)))
        return Count(argument(part.counted), over, member, number, part.all_but)

    return Clause(tuple(map(argument, clause.head)), tuple(map(literal, clause.body))), constants
