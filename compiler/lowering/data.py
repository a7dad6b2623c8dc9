"""Gives the data graph as relations, with the sets of nodes that follow from it directly.

>>> plan = plan_of("A :- CLASS person; A(ann)?")
>>> print_rules(plan.definitions.program(plan.data.instances()))
instance(X, C) :- edge_type(X, D), subclass(C, D).
subclass("<person>", "<person>").
subclass(C, E) :- subclass(C, D), edge_subClassOf(E, D).
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator
from functools import cached_property
from typing import assert_never

from ..rdf.terms import RDF, RDFS, SH, Term, local_name
from ..rules.inputs import Deferred, Edges, Feedback, Origin, Quads, Quoting, Triples
from ..rules.ir import ANY, Binding, Clause, Var, X, atom
from ..shapes.expressions import And, Expression, children
from ..shapes.leaves import (
    AllNodes,
    Declaring,
    FilterShape,
    InstanceOf,
    NodeSet,
    ObjectsOf,
    OneOf,
    Selected,
    SubjectsOf,
)
from ..shapes.parts import expressions_in, quoted_predicates
from ..shapes.printer import show
from ..shapes.schema import Parameter, Schema
from ..shapes.semantics import Setting
from .definitions import NODE, Condition, Definitions, clause, member_of

_CLASS, _SUBCLASS, _SUBSUBCLASS = Var("C"), Var("D"), Var("E")


class Data(ABC):
    """Names the input relations, and the sets of nodes that follow from them alone.

    A target may be a query, and a query may test nodes against a shape. Lowering those takes the modules that build on
    this one, so two methods are left to `plan.ShapeData`.
    """

    def __init__(self, schema: Schema, definitions: Definitions, setting: Setting | None = None) -> None:
        # For the shapes that node expressions test nodes against. None if the rules only show what is read.
        self.setting = setting
        self._schema = schema
        self._define = self.definitions = definitions

    @abstractmethod
    def selection(self, target: Selected) -> Clause:
        """Return a rule for the nodes that the SPARQL target selects."""

    @abstractmethod
    def conforming(self, test: FilterShape, candidates: str, definitions: Definitions) -> str | None:
        """Name the relation of the candidates that conform to the shape. Return None if that could take a search."""

    def edges(self, predicate: Term) -> str:
        """Name the input of the subjects and objects of the predicate's triples."""
        return self._define.supply(
            Edges(predicate),
            f"edge_{local_name(predicate)}",
            ("s", "o"),
            lambda: f"the triples of {self._schema.prefixes.shorten(predicate)}",
        )

    def triple_terms(self, predicate: Term) -> str:
        """Name the input that pairs each subject of the predicate with each of its triples, as a triple term."""
        return self._define.supply(
            Quoting(predicate, self.edges(predicate)),
            f"quoted_{local_name(predicate)}",
            ("s", "o"),
            lambda: f"the triples of {self._schema.prefixes.shorten(predicate)}, as triple terms",
            Binding.ON_DEMAND,
        )

    def triples(self) -> str:
        return self._define.supply(Triples(), "triple", ("s", "p", "o"), lambda: "every triple")

    def parameter(self) -> str:
        """Name the input of the focus nodes that each run supplies."""
        return self._define.supply(
            Feedback("parameter"), "asked_about", NODE, lambda: "the nodes that the run is about"
        )

    def quads(self) -> str:
        return self._define.supply(Quads(), "quad", ("s", "p", "o", "g"), lambda: "the triples of the named graphs")

    def all_nodes(self) -> str:
        """Name the relation of the nodes of the data, with those that the shapes list or select."""

        def clauses() -> Iterator[Clause]:
            yield from self._graph_nodes()
            for nodes in self.node_sets:
                if isinstance(nodes, OneOf | Selected):
                    yield from self._listing(nodes)
            for predicate in quoted_predicates(self._schema):
                yield from clause((X,), atom(self.triple_terms(predicate), ANY, X))

        return self._define.derive("nodes", "node", NODE, lambda: "the nodes of the data and of the shapes", clauses)

    def _graph_nodes(self) -> Iterator[Clause]:
        yield from clause((X,), atom(self.triples(), X, ANY, ANY))
        yield from clause((X,), atom(self.triples(), ANY, ANY, X))

    def union(self, sets: Iterable[Expression], hint: str, about: Callable[[], str]) -> str:
        """Name a relation that lists the nodes of these node sets, or of intersections of node sets."""
        distinct = tuple(dict.fromkeys(sets))
        return self._define.derive(
            ("union", distinct),
            hint,
            NODE,
            about,
            lambda: (row for nodes in distinct for row in self._listing(nodes)),
        )

    def _listing(self, nodes: Expression) -> Iterable[Clause]:
        if isinstance(nodes, OneOf) and not isinstance(nodes, Parameter):
            return (Clause((node,)) for node in nodes.nodes)
        parts = children(nodes) if isinstance(nodes, And) else (nodes,)
        return clause((X,), *(self.contains(part).test for part in parts if isinstance(part, NodeSet)))

    def contains(self, nodes: NodeSet) -> Condition:
        """Return the condition that a node is in the set."""
        match nodes:
            case Parameter(within=None):
                return member_of(self.parameter())
            case Parameter(within=OneOf() as within):
                both = And((Parameter(()), within))
                return member_of(self.union([both], "chosen", lambda: "the chosen nodes that a target lists"))
            case OneOf(members):
                hint = f"is_{local_name(members[0]) if members else 'none'}"
                return member_of(self.union([nodes], hint, lambda: f"just {show(nodes, self._schema.prefixes)}"))
            case InstanceOf(cls):
                return Condition(atom(self.instances(), X, cls))
            case SubjectsOf(predicate):
                return Condition(atom(self.edges(predicate), X, ANY))
            case ObjectsOf(predicate):
                return Condition(atom(self.edges(predicate), ANY, X))
            case AllNodes():
                about = "the nodes of the data"
                return member_of(self._define.derive(nodes, "graph_node", NODE, lambda: about, self._graph_nodes))
            case Declaring():
                return member_of(self._declaring(nodes))
            case Selected():
                return member_of(self._selected(nodes))
            case _:
                assert_never(nodes)

    def _declaring(self, nodes: Declaring) -> str:
        return self._define.derive(
            nodes,
            f"declares_{local_name(nodes.shape)}",
            NODE,
            lambda: f"the nodes whose sh:shape is {self._schema.prefixes.shorten(nodes.shape)}",
            lambda: clause((X,), atom(self.edges(SH.shape), X, nodes.shape), ~atom(self.edges(SH.path), X, ANY)),
            binding=Binding.ON_DEMAND,
        )

    def _selected(self, target: Selected) -> str:
        body = self._define.derive(
            target, "target_query", NODE, lambda: "a SPARQL target", lambda: [self.selection(target)]
        )
        source = Deferred(body, None, target, Origin(target.label, target.at))
        return self._define.supply(source, "selected", NODE, lambda: "a SPARQL target")

    def instances(self) -> str:
        """Name the relation that pairs each node with each of its classes that the schema mentions."""
        return self._define.derive(
            "instances",
            "instance",
            ("node", "class"),
            lambda: "the instances of each class that the shapes mention",
            lambda: clause(
                (X, _CLASS), atom(self.edges(RDF.type), X, _SUBCLASS), atom(self.subclasses(), _CLASS, _SUBCLASS)
            ),
            view=True,
            binding=Binding.ON_DEMAND,
        )

    def subclasses(self) -> str:
        """Name the relation that pairs each class that the schema mentions with itself and its subclasses."""

        def clauses() -> Iterator[Clause]:
            yield from (Clause((nodes.cls,) * 2) for nodes in self.node_sets if isinstance(nodes, InstanceOf))
            below = atom(self.edges(RDFS.subClassOf), _SUBSUBCLASS, _SUBCLASS)
            yield from clause((_CLASS, _SUBSUBCLASS), atom(self.subclasses(), _CLASS, _SUBCLASS), below)

        about = "each class that the shapes mention, with itself and its subclasses"
        return self._define.derive(
            "subclasses", "subclass", ("class", "node"), lambda: about, clauses, binding=Binding.ON_DEMAND
        )

    @cached_property
    def node_sets(self) -> list[NodeSet]:
        return list(dict.fromkeys(part for part in expressions_in(self._schema) if isinstance(part, NodeSet)))
