"""Assembles a whole program: the verdicts, the results and the assignment, less whatever is in doubt.

A language may be unable to decide a test on some value. That doubt is carried up the circuit, and each target that it
reaches is `undecided`. A doubt about the graph or about which nodes are targets leaves all targets so.
"""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from functools import cached_property

from ...inference.triple_patterns import PredicatePattern
from ...rdf.terms import SH, Term, is_iri, local_name
from ...rules.inputs import Deferred, Failing, Feedback, OutOfOrder
from ...rules.ir import ANY, Argument, Atom, Clause, Literal, Program, Relation, Var, X, Y, atom
from ...rules.strata import inputs, strata
from ...shapes.leaves import Declaring
from ...shapes.parts import derivations_in
from ...shapes.schema import Blame
from ...support.records import record
from ..circuit.gates import Gate, Junction, Threshold
from ..definitions import NODE, Definitions, clause
from ..plan import Plan, ShapeData
from ..reads import reads_of
from ..reporting.results import result_relations
from ..reporting.verdicts import Verdicts
from .copying import Abilities, Copier, any_row, is_within
from .graphs import BeyondLanguage, Inference, InferredGraph
from .inputs import NOTE_PREFIX, PREPARED, UNDESCRIBED, Notes, as_input

_TARGET = ("shape", "node")
OUTPUTS: Mapping[str, tuple[str, ...]] = {
    "valid": _TARGET,
    "invalid": _TARGET,
    "undecided": _TARGET,
    "result": ("focus", "rule", "value", "path", "detail", "shape"),
    "assignment": (*_TARGET, "value"),
}
ERROR = "error"  # in the place of a shape: the row has a message that concerns all targets
WRONG_FACTS = "the facts were written for other shapes or options; run shaclc facts with those of this program"

_SHAPE, _VALUE, _REASON = Var("S"), Var("V"), Var("R")
_FOCUS_COLUMN = "V_this"


@record
class Whole:
    """A program that validates by itself, in the rule IR."""

    plan: Plan
    program: Program  # its outputs are the `OUTPUTS`, and for a search also the open atoms
    stamp: str  # the note on the facts that were written for its shapes
    inferred: Sequence[str]  # the steps of inference that it takes, or that its facts must have taken
    supplied: Mapping[str, str]  # for each input of the plan that `shaclc facts` must compute, the file
    computed: Sequence[str]  # the constraints and the inference that the language cannot hold, in the user's terms


def assemble(plan: Plan, abilities: Abilities, inference: Inference, stamp: Callable[[Program], str]) -> Whole:
    """Return the whole program of a plan. If the plan has an obstacle, the emitter must add the search."""
    source = _Source(plan)
    own_stamp = stamp(source.verdict_program)
    beyond = source.inputs_beyond(abilities)
    supplied = {relation.name: f"{abilities.name}_{relation.name}" for relation in beyond}
    computed = list(dict.fromkeys(map(_described, beyond)))

    def whole(own_inference: Inference) -> Whole:
        assembly = _Assembly(source, abilities, supplied, own_inference)
        notes = [own_stamp, *(NOTE_PREFIX + step for step in inference.steps)]
        return Whole(plan, assembly.program(notes, bool(computed)), own_stamp, inference.steps, supplied, computed)

    try:
        return whole(Inference() if computed else inference)  # computed inputs must rest on the inferred graph
    except BeyondLanguage as step:
        computed.append(str(step))
        return whole(Inference())


def _described(relation: Relation) -> str:
    source = relation.input
    return (
        str(source.origin) if isinstance(source, Deferred) else relation.about().replace(": the nodes that fail", ":")
    )


class _Refuting(Verdicts):
    """Blames only what fails in every assignment. A cautious search has no one assignment to read results off."""

    def __init__(self, searched: Verdicts) -> None:
        super().__init__(searched.plan, searched=True)
        self._searched = searched
        self.value = lambda wire, value: ~self.plan.model.known(wire, not value)

    def invalid(self) -> str:
        return self._searched.invalid()


class _Source:
    """The relations of a plan that a whole program is made from."""

    def __init__(self, plan: Plan) -> None:
        self.plan = plan
        verdicts, atoms = Verdicts(plan, searched=bool(plan.obstacle)), plan.open_atoms
        self.valid, self.invalid = verdicts.valid(), verdicts.invalid()
        self.search = [atoms.atoms(), atoms.wires(), atoms.givens(), atoms.open_targets()] if plan.obstacle else []
        self.verdict_program = plan.definitions.program(self.valid, self.invalid, *self.search)
        blaming = _Refuting(verdicts) if plan.obstacle and not plan.setting.brave else verdicts
        shapes = plan.schema.shapes
        nested = {
            each.rule for shape in shapes.values() for each in shape.constraints or () if each.blame is Blame.NESTED
        }
        self.results = [
            (shape, rule, relation)
            for shape in plan.targets
            if shapes[shape].constraints is not None
            for rule, relation in result_relations(blaming, shape).items()
            if rule not in nested
        ]
        self.assignment: str | None = self._of_named_shapes(verdicts.assignment())
        if not plan.obstacle and any(
            isinstance(each.input, Feedback) for each in inputs(self._asking(self.assignment))
        ):
            self.assignment = None  # it would take the alternating fixpoint, which the verdicts do without

    def _of_named_shapes(self, assignment: str) -> str:
        """Name the part of the assignment for the shapes that have an IRI or targets. All would double a program."""
        whole, targets = self.plan.definitions[assignment], self.plan.targets
        kept = [each for each in whole.clauses if is_iri(str(each.head[0])) or each.head[0] in targets]
        return self.plan.definitions.derive(("named", assignment), "named", whole.columns, whole.about, lambda: kept)

    def unfolded(self, rule: Clause) -> Clause:
        """Write out the sets of nodes that have one rule about the node alone, so that results need few relations."""

        def parts(part: Literal) -> Sequence[Literal]:
            if isinstance(part, Atom) and not part.negated:
                match self.plan.definitions[part.relation].clauses:
                    case [only] if only.head == part.arguments == (X,) and only.body and _reads_only(only, X):
                        return only.body
            return [part]

        return Clause(rule.head, tuple(each for part in rule.body for each in parts(part)))

    def _asking(self, *names: str) -> Program:
        return self.plan.definitions.program(*names)

    @cached_property
    def program(self) -> Program:
        further = [*(relation for _, _, relation in self.results), *filter(None, [self.assignment])]
        return self._asking(*self.verdict_program.outputs, *further)

    @cached_property
    def own_relations(self) -> dict[str, Relation]:
        """The relations of the shapes, without those inside their queries."""
        return {relation.name: relation for stratum in strata(self.program) for relation in stratum.relations}

    def inputs_beyond(self, abilities: Abilities) -> list[Relation]:
        """List the inputs of the shapes that the language cannot compute."""
        own = self.own_relations

        def is_beyond(relation: Relation) -> bool:
            if isinstance(relation.input, Deferred):
                return not is_within(abilities, self.plan.definitions, [relation.input.body], own)
            return bool(relation.input and relation.input.scope) and not abilities.computes(relation)

        return list(filter(is_beyond, own.values()))


class _Assembly:
    """Writes the relations of one whole program."""

    def __init__(
        self, source: _Source, abilities: Abilities, supplied: Mapping[str, str], inference: Inference
    ) -> None:
        self._source, self._plan = source, source.plan
        self._define = define = Definitions()
        self._rules: dict[str, list[Clause]] = {}
        for name, about in (
            ("valid", "the targets that hold"),
            ("invalid", "the targets that fail"),
            ("undecided", "the targets that depend on something which this program cannot decide"),
            ("result", "the results: the focus node, the constraint and the value, then what tells results apart"),
            ("assignment", "each shape's value where it is evaluated"),
        ):
            self._declare(name, OUTPUTS[name], about)
        self._unknown = self._declare("no_verdict", ("reason",), "the reasons, if any, why no target can be decided")
        self._notes = define.supply(
            as_input(Notes()), "note", ("name",), lambda: "what shaclc facts noted, if it was given shapes"
        )
        asserted = ShapeData(self._plan.schema, define)
        asserted.triples()
        define.supply(UNDESCRIBED, "undescribed", NODE, lambda: "the terms that are tested, and that the facts lack")
        self._graph = InferredGraph(asserted, abilities, ~atom(self._notes, PREPARED))
        if inference.steps:
            self._graph.infer(
                inference, [*(need.pattern for need in reads_of(self._plan).needs), PredicatePattern(SH.shape)]
            )
        self._copier = Copier(self._plan.definitions, self._graph.data, define, abilities, supplied, {})
        self._copier.hints = {
            source.valid: "passing",
            source.invalid: "failing",
            source.assignment or "": "shape_value",
        }
        self._doubtful = self._doubtful_gates()

    def program(self, notes: Sequence[str], needs_notes: bool) -> Program:
        """Return the program. Facts must have the `notes` if it `needs_notes`, or if they were prepared for shapes."""
        wrong = self._declare("wrong_facts", ("reason",), "has a row if the facts were written for another program")
        for note in notes:
            self._add(wrong, (WRONG_FACTS,), needs_notes or atom(self._notes, PREPARED), ~atom(self._notes, note))
        self._add(self._unknown, (_REASON,), atom(wrong, _REASON))
        self._add("invalid", (ERROR, _REASON), atom(wrong, _REASON))
        self._add_reasons()
        self._add_verdicts()
        self._add_results()
        self._add_assignment()
        return self._define.program(*OUTPUTS, *map(self._copier.name, self._source.search))

    def _declare(self, hint: str, columns: tuple[str, ...], about: str) -> str:
        """Name a relation whose rules are added later."""
        rules: list[Clause] = []
        name = self._define.derive(object(), hint, columns, lambda: about, lambda: rules)
        self._rules[name] = rules
        return name

    def _add(self, relation: str, head: tuple[Argument, ...], *body: Atom | bool) -> None:
        self._rules[relation] += clause(head, *body)

    def _add_reasons(self) -> None:
        plan, copier = self._plan, self._copier
        undescribed = self._define.name_of(UNDESCRIBED)
        assert undescribed
        self._add(self._unknown, ("the facts do not describe a term that is tested",), atom(undescribed, ANY))
        for reason, body in self._graph.doubts:
            self._add(self._unknown, (reason,), *body)
        for _, doubt in copier.doubts(copier.below(dict.fromkeys([*plan.targets.values(), *plan.guards.values()]))):
            self._add(self._unknown, ("a value that a target reads cannot be decided",), any_row(self._define, doubt))
        for gate in plan.sides.undetermined if plan.obstacle else ():
            if gate in self._doubtful:  # through a search, any target can depend on any atom
                reason = "a value that the search reads cannot be decided"
                self._add(self._unknown, (reason,), atom(self._doubtful[gate], ANY))
        self._add_unfollowed()

    def _add_unfollowed(self) -> None:
        """Give no verdict if the data names, by sh:shape, a shape that the program has no such targets for."""
        schema, data = self._plan.schema, self._graph.data
        followed = {target.shape for target in schema.targets if isinstance(target.nodes, Declaring)}
        if others := sorted(schema.explicit.shapes - followed):
            left_out = self._declare("left_out", NODE, "the shapes that this program cannot give further targets")
            for shape in others:
                self._add(left_out, (shape,))
            named = atom(data.edges(SH.shape), X, _SHAPE), atom(left_out, _SHAPE), ~atom(data.edges(SH.path), X, ANY)
            reason = "the data names a shape by sh:shape; compile with the --target 'SHAPE(%DECLARING SHAPE)'"
            self._add(self._unknown, (reason,), *named)

    def _add_verdicts(self) -> None:
        target, name = (_SHAPE, X), self._copier.name
        self._add("undecided", (ERROR, _REASON), atom(self._unknown, _REASON))
        for verdict, relation in (("valid", self._source.valid), ("invalid", self._source.invalid)):
            self._add(verdict, target, atom(name(relation), *target), ~atom("undecided", *target))
            self._add("undecided", target, atom(self._unknown, ANY), atom(name(relation), *target))
        for shape, focus in self._plan.targets.items():
            self._add("undecided", (shape, X), atom(name(focus), X), self._is_doubtful(shape))

    def _add_results(self) -> None:
        for shape in self._plan.targets:
            if self._plan.schema.shapes[shape].constraints is None:
                self._add("result", (X, shape, X, "", "", shape), atom("invalid", shape, X))
        for shape, rule, original in self._source.results:
            relation = self._plan.definitions[original]
            for each in map(self._copier.clause, map(self._source.unfolded, relation.clauses)):
                focus, *fields = (*each.head, "", "", "")[:4]
                is_sure = _negated(self._is_doubtful(rule, focus)), ~atom(self._unknown, ANY)
                self._rules["result"] += clause((focus, rule, *fields, shape), *each.body, *is_sure)

    def _add_assignment(self) -> None:
        row = (_SHAPE, X, _VALUE)
        if not self._source.assignment:
            self._add("assignment", (_SHAPE, X, "true"), atom("valid", _SHAPE, X))
            return
        is_sure = [~atom(self._unknown, ANY)]
        if self._doubtful:
            unsure = self._declare("unsure_atom", _TARGET, "where a shape depends on a value that is not decided")
            is_sure.append(~atom(unsure, _SHAPE, X))
            for shape in self._plan.schema.shapes:
                self._add(unsure, (shape, X), self._is_doubtful(shape))
        self._add("assignment", row, atom(self._copier.name(self._source.assignment), *row), *is_sure)

    def _is_doubtful(self, shape: Term, node: Argument = X) -> Atom | bool:
        gate = self._plan.circuit.outputs[shape].gate
        return gate in self._doubtful and atom(self._doubtful[gate], node)

    def _doubtful_gates(self) -> dict[str, str]:
        """Name, for each gate that can be in doubt, the relation of the nodes where it is."""
        gates = self._plan.circuit.gates
        leaves = {name: rules for name, gate in gates.items() if (rules := list(self._leaf_doubts(gate)))}
        doubtful = {
            name: self._declare(
                f"doubt_{local_name(name)}", NODE, f"where {name} depends on a value that is not decided"
            )
            for name in self._plan.sides.above(leaves)
        }
        for name, relation in doubtful.items():
            gate = gates[name]
            self._rules[relation] += leaves.get(name, ())
            for wire in (wire for wire in gate.wires if wire.gate in doubtful):
                step = self._copier.atom(gate.form.step.between(X, Y)) if isinstance(gate.form, Threshold) else None
                guard = atom(self._copier.name(gate.guard), X)
                self._add(relation, (X,), atom(doubtful[wire.gate], Y if step else X), step or True, guard)
        return doubtful

    def _leaf_doubts(self, gate: Gate) -> Iterable[Clause]:
        if isinstance(gate.form, Threshold) and derivations_in(gate.rule.body):  # its step is a query's
            return self._doubts_below(gate.form.step.relation, gate.guard)
        if isinstance(gate.form, Junction | Threshold):
            return ()
        test = self._plan.leaves.holds(gate, gate.form).test
        if isinstance(test, bool) or test.relation not in self._source.own_relations:
            return ()
        return self._doubts_below(test.relation, gate.guard)

    def _doubts_below(self, test: str, guard: str) -> Iterator[Clause]:
        """Yield rules for the nodes where a test is in doubt: all of the guard's, if the doubtful row names none."""
        copier, definitions = self._copier, self._plan.definitions
        below = copier.below([test], {guard})
        # Inside a function or another query, the variable $this is another node.
        is_flat = sum(isinstance(definitions[name].input, Deferred) for name in below) == 1
        for relation, doubt in copier.doubts(below):
            is_own = relation.name in self._source.own_relations and isinstance(relation.input, Failing | OutOfOrder)
            column = "node" if is_own else _FOCUS_COLUMN if is_flat else ""
            row = any_row(self._define, doubt, **{column: X})
            yield Clause((X,), (row,) if X in row.arguments else (row, atom(copier.name(guard), X)))


def _reads_only(rule: Clause, variable: Var) -> bool:
    return all(isinstance(part, Atom) and set(part.variables) <= {variable} for part in rule.body)


def _negated(test: Atom | bool) -> Atom | bool:
    return not test if isinstance(test, bool) else ~test
