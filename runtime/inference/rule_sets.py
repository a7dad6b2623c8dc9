"""The rules of compiled shapes, which are read once for all their runs."""

from ...compiler.frontends.shacl.rule_reader import read_rules
from ...compiler.frontends.shacl.shapes_graph import ShapesGraph
from ...compiler.lowering.inference.rule_set import RuleSet
from ...compiler.support.collector import no_collection
from ...compiler.support.errors import Diagnostics
from ..sources.shapes import Compiled


def rule_set_of(compiled: Compiled, diagnostics: Diagnostics) -> RuleSet:
    key = RuleSet, diagnostics.strict
    if key not in compiled.memo:
        schema, own = compiled.compilation.source, Diagnostics(diagnostics.strict)
        with no_collection():
            rules = read_rules(ShapesGraph(compiled.documents, own, compiled.as_pyshacl), schema)
        compiled.memo[key] = RuleSet(rules, schema, compiled.compilation.setting), own.warnings
    rule_set: RuleSet = compiled.memo[key][0]
    for warning in compiled.memo[key][1]:
        diagnostics.warn(warning)
    return rule_set
