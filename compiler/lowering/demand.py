"""The demand of a plan: the magic rules that lead from its targets to every triple that they can depend on.

>>> from magicshapes.compiler.lowering.reads import reads_of
>>> plan = plan_of("Named :- SOME knows (SOME name ADom); Named(ann)?")
>>> demand = plain_demand(plan, reads_of(plan), {})
>>> sorted(demand.program.starts) == [(ex("knows"), False), (ex("name"), False)]
True
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence

from ..passes.modify import unguarded
from ..rdf.terms import RDF, Term, is_iri
from ..rules.demand import Facts, MagicProgram
from ..rules.inputs import Origin
from ..rules.ir import X, atom
from ..rules.magic import Rewriting
from ..shapes.expressions import Quantifier
from ..shapes.leaves import AllNodes, InstanceOf, OneOf, Selected
from ..shapes.parts import quoted_predicates
from ..shapes.paths import SUPERCLASSES, Inverse, Path, Predicate, push_inverses
from ..support.collector import no_collection
from ..support.graphs import reachable
from ..support.records import record
from .circuit.frontier import can_be_undefined
from .plan import Plan
from .reads import Read, Reads
from .reporting.results import needs_every_value, nested_shapes


@record
class Demand:
    """The look-ups that some targets can make, with the magic relations that the runtime has a use for."""

    program: MagicProgram
    bounded: bool = True  # whether the look-ups can find the relevant part of a graph
    parameter: str = "parameter"  # gets the focus nodes that come with each run
    focus_nodes: frozenset[str] = frozenset()  # between them, these have at least the targets' nodes
    choices: frozenset[str] = frozenset()  # have the nodes at which one target's choices can rule out another's
    excess: Sequence[str] = ()  # what is read though it may be irrelevant, and why
    everything: bool = False  # whether any triple may be needed
    by_value: frozenset[Term] = frozenset()  # a backward step along these starts from every spelling of a literal

    @property
    def predicates(self) -> frozenset[Term] | None:
        """The predicates that may be looked up, or None if that may be any."""
        return None if self.everything else self.program.predicates

    def facts(self, focus: Iterable[Term]) -> Facts:
        """Return the facts that the magic rules start from, with these values of the targets' parameter."""
        return {**self.program.facts, self.parameter: set(focus)}


UNBOUNDED = Demand(MagicProgram({}), bounded=False, everything=True)


def plain_demand(plan: Plan, reads: Reads, superclasses: Mapping[Term, Sequence[Term]]) -> Demand:
    """Return the demand of a plan on a graph to which nothing is added.

    It includes what the data says of the classes that have `superclasses` in the shapes graph, for a warning.
    """
    if not plan.schema.magic:
        return UNBOUNDED
    with no_collection():
        reads = Reads(plan.definitions, [*reads.all, *_paths_of_results(plan)])
        rewriting = Rewriting(plan.definitions, lambda name: name not in reads.undeferrable)
        for read in (*reads.all, *_declared_hierarchy(plan, superclasses)):
            rewriting.ask(read.body, read.deferrable)
        return finished_demand(rewriting, plan, lambda name: name)


def finished_demand(rewriting: Rewriting, plan: Plan, rename: Callable[[str], str]) -> Demand:
    """Finish a rewriting that has been asked for all that the plan reads, and return its demand.

    `rename` gives the name that each relation of the plan has in the rewriting.
    """

    def values(relation: str) -> str:
        return rewriting.values(rename(relation))

    schema, gates = plan.schema, plan.circuit.gates
    focus = {target: values(plan.focus_nodes.candidates(target)) for target in schema.targets}
    cycles = plan.sides.choice_cycles if plan.obstacle and plan.obstacle.needs_search else ()
    choices = frozenset(values(plan.guards[gates[gate].rule.head]) for cycle in cycles for gate in cycle)
    parameter = values(plan.data.parameter())
    program = MagicProgram(rewriting.finish(), rewriting.deferrable)
    computed = [
        f"every predicate that the shapes read, as the target of {target.nodes.label} computes nodes"
        for target, relation in focus.items()
        if isinstance(target.nodes, Selected) and relation in rewriting.unrestricted
    ]
    everything = (None, None) in rewriting.scans
    excess = list(dict.fromkeys((*_scans_in_words(plan, rewriting.scans), *computed)))
    bounded = not everything and not computed
    return Demand(program, bounded, parameter, frozenset(focus.values()), choices, excess, everything)


def _scans_in_words(plan: Plan, scans: Iterable[tuple[Term | None, Origin | None]]) -> Iterator[str]:
    """Say what is read whole and why, for the warnings about a slice."""
    by_query = [(predicate, origin) for predicate, origin in scans if origin]
    yield from (f"every triple of {predicate or 'the graph'}, which {query} may read" for predicate, query in by_query)
    if quoted_predicates(plan.schema):
        yield "every reifier, as a shape reads those of some triples"
    if AllNodes() in plan.data.node_sets:
        yield "the whole graph, as sh:targetWhere may select any node"
    elif (None, None) in scans and all(predicate for predicate, _ in by_query):
        yield "the whole graph, as inference may read any triple"


def _paths_of_results(plan: Plan) -> Iterator[Read]:
    """Yield the paths that a report needs to all their ends, though their gates could be decided with fewer."""
    schema = plan.schema
    shapes = reachable((target.shape for target in schema.targets), lambda name: nested_shapes(schema.shapes[name]))
    reported = {constraint.rule for name in shapes for constraint in schema.shapes[name].constraints or ()}
    for rule in unguarded(schema):
        body, guard = rule.body, plan.guards[rule.head]
        if isinstance(body, Quantifier) and not can_be_undefined(
            body, rule.head in reported and needs_every_value(body)
        ):
            yield Read((atom(plan.walks.ends(push_inverses(body.path), guard), X),), guard)


def _declared_hierarchy(plan: Plan, superclasses: Mapping[Term, Sequence[Term]]) -> Iterator[Read]:
    """Yield what the data says of the classes that the shapes graph puts below those of the shapes."""
    children: dict[Term, list[Term]] = defaultdict(list)
    for child, parents in superclasses.items():
        for parent in parents:
            children[parent].append(child)

    def from_subclasses(path: Path, parts: Iterable[object]) -> Iterator[Read]:
        below = [child for part in parts if isinstance(part, InstanceOf) for child in children[part.cls]]
        if classes := tuple(filter(is_iri, reachable(below, children.__getitem__))):
            listed = plan.data.union([OneOf(classes)], "declared_class", lambda: "subclasses in the shapes graph")
            yield Read((atom(plan.walks.ends(path, listed), X),))

    yield from from_subclasses(SUPERCLASSES, plan.data.node_sets)
    targeted = (target.nodes for target in plan.schema.targets if target.among is None)
    yield from from_subclasses(Inverse(Predicate(RDF.type)), targeted)
