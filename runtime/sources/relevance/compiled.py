"""The demand of compiled shapes, which is built once for all their runs."""

from weakref import WeakKeyDictionary

from ....compiler.lowering.plan import Plan
from ..shapes import Compiled
from .demand import Demand
from .hierarchy import add_declared_subclasses

_demands: WeakKeyDictionary[Plan, dict[bool, Demand]] = WeakKeyDictionary()


def demand_of(compiled: Compiled, for_advice: bool) -> Demand:
    """`for_advice` adds what the warnings about a run look at."""
    if compiled.reach:  # it depends on the data's ontology
        return compiled.reach.demand(compiled.compilation.schema)
    known = _demands.setdefault(compiled.compilation.plan, {})
    if for_advice not in known:
        schema = compiled.compilation.schema
        demand = Demand(schema)
        demand.add_explicit_targets(schema.explicit)
        if for_advice:
            add_declared_subclasses(demand, schema, compiled.superclasses)
        known[for_advice] = demand
    return known[for_advice]
