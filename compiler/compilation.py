"""Holds shapes with the options that they are compiled under, and all that is compiled from them."""

from collections.abc import Mapping, Sequence, Set
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING

from .lowering.plan import Plan
from .lowering.reads import Reads, reads_of
from .passes.defects import refuse_defects
from .passes.pipeline import rewrite
from .passes.siblings import share_siblings
from .rdf.terms import Term
from .shapes.leaves import InstanceOf
from .shapes.parts import expressions_in
from .shapes.schema import Parameter, Schema, parameterize
from .shapes.semantics import Setting
from .support.collector import no_collection

if TYPE_CHECKING:
    from .lowering.demand import Demand


@dataclass(frozen=True)
class Compilation:
    """Runs each pass, and the lowering, when its result is first asked for."""

    source: Schema  # as the front end read it, with the chosen targets
    setting: Setting
    magic: bool = True
    # The rdfs:subClassOf triples of the shapes graph, which count for nothing unless the data has them too.
    superclasses: Mapping[Term, Sequence[Term]] = field(default_factory=dict)

    @cached_property
    def schema(self) -> Schema:
        """The schema after all the passes."""
        return rewrite(self.source, self.setting, self.magic)

    @cached_property
    def _schema_to_run(self) -> Schema:
        """The schema, with a rewriting that is left out of what is emitted, since it would change a program's facts."""
        shared = share_siblings(self.source)
        return self.schema if shared is self.source else rewrite(shared, self.setting, self.magic)

    def after(self, stage: str) -> Schema:
        """Return the schema as a stage leaves it, to be emitted or reasoned about.

        A defect that a target depends on is an error here, as there is no data to show that no node reaches it.
        """
        refuse_defects(self.source)
        return rewrite(self.source, self.setting, self.magic, stop_after=stage)

    @cached_property
    def classes(self) -> Set[Term]:
        """The classes that the targets name, or the shapes that those depend on. Finding them lowers nothing."""
        module = rewrite(self.source, self.setting, self.magic, stop_after="modularize")
        return {part.cls for part in expressions_in(module) if isinstance(part, InstanceOf)}

    @cached_property
    def plan(self) -> Plan:
        """The plan that all validations share, so that no shape is lowered twice."""
        with no_collection():
            return Plan(self._schema_to_run, self.setting)

    @cached_property
    def reads(self) -> Reads:
        """The kinds of triple that the plan reads."""
        with no_collection():
            return reads_of(self.plan)

    @cached_property
    def demand(self) -> "Demand":
        """The look-ups that find the triples which the targets depend on."""
        from .lowering.demand import plain_demand  # a run on files has no use for it

        return plain_demand(self.plan, self.reads, {})

    @cached_property
    def demand_with_hierarchy(self) -> "Demand":
        """The look-ups of `demand`, and those for the warning about a class hierarchy in the wrong graph."""
        from .lowering.demand import plain_demand

        return plain_demand(self.plan, self.reads, self.superclasses) if self.superclasses else self.demand

    @cached_property
    def frontier_plan(self) -> Plan:
        """A plan for a graph that has been read only in part."""
        return Plan(self._schema_to_run, self.setting, with_frontier=True)

    @cached_property
    def with_magic(self) -> "Compilation":
        """This compilation with magic shapes, which say what the targets reach."""
        return replace(self, magic=True)

    @cached_property
    def parameterized(self) -> "Compilation":
        """This compilation with its targets narrowed to nodes that each run supplies."""
        return self if self.is_parameterized else replace(self, source=parameterize(self.source))

    @cached_property
    def is_parameterized(self) -> bool:
        narrowed = (self.source.explicit.among, *(target.among for target in self.source.targets))
        return any(isinstance(among, Parameter) for among in narrowed)

    def lower(self) -> Plan:
        """Return a plan to emit. It is new each time: relations are named in the order that they are asked for."""
        refuse_defects(self.source)
        return Plan(self.schema, self.setting, standalone=True)

    def __reduce__(self) -> tuple[type["Compilation"], tuple[object, ...]]:
        """Pickle the fields alone. A plan holds closures, which do not pickle, and it can be made again."""
        return Compilation, (self.source, self.setting, self.magic, self.superclasses)
