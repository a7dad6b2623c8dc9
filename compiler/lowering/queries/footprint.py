"""What a query reads. That is taken from its rules, so that it cannot differ from what is evaluated."""

from collections.abc import Iterator, Mapping
from functools import lru_cache

from ...rdf.terms import Term
from ...rules.inputs import Deferred, Edges, Input, Quads, Triples
from ...rules.ir import Clause, Relation
from ...shapes.leaves import Selected, Sparql
from ...shapes.paths import predicates
from ...shapes.schema import Schema
from ...support.graphs import reachable
from ...support.records import record
from ..data import Data
from ..definitions import NODE, PAIR, Definitions
from .entry import asks, queries_of


@record
class Lowered:
    """A query's rules on their own."""

    relations: Mapping[str, Relation]
    rule: Clause
    guard: str  # without rules: it stands for the focus nodes, and for an ASK their values


def lowered_alone(leaf: Sparql | Selected) -> Lowered:
    definitions = Definitions()
    queries = queries_of(leaf, Data(Schema((), (), {}), definitions), definitions, "query")
    guard = definitions.derive("guard", "guard", PAIR if asks(leaf) else NODE, lambda: "the focus nodes", tuple)
    return Lowered(
        definitions, queries.offences(leaf, guard) if isinstance(leaf, Sparql) else queries.targets(leaf), guard
    )


def inputs_read(relations: Mapping[str, Relation], rule: Clause) -> Iterator[Input]:
    """The inputs behind a rule. One call of a function stands for all, as it reads the same at any depth."""
    called: set[Term] = set()

    def needs(name: str) -> list[str]:
        source = relations[name].input
        if isinstance(source, Deferred) and source.origin.function not in called:
            called.update(filter(None, [source.origin.function]))
            return [source.body, *relations[name].needs()]
        return relations[name].needs()

    names = reachable((atom.relation for atom in rule.atoms()), needs)
    return filter(None, (relations[name].input for name in names))


@lru_cache(maxsize=4096)
def graph_inputs(leaf: Sparql | Selected) -> frozenset[Edges | Triples | Quads]:
    lowered = lowered_alone(leaf)
    own = (each for each in inputs_read(lowered.relations, lowered.rule) if isinstance(each, Edges | Triples | Quads))
    return frozenset((*own, *map(Edges, predicates(leaf.path) if isinstance(leaf, Sparql) and asks(leaf) else ())))


def predicates_of(leaf: Sparql | Selected) -> frozenset[Term] | None:
    """Those of the default graph that the query reads, or None if that may be any."""
    read = graph_inputs(leaf)
    return None if Triples() in read else frozenset(each.predicate for each in read if isinstance(each, Edges))
