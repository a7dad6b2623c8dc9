"""The rules of compiled shapes, which are read once for all their runs."""

from ...compiler.frontends.shacl.rule_reader import read_rules
from ...compiler.frontends.shacl.shapes_graph import ShapesGraph
from ...compiler.lowering.inference.rule_set import RuleSet
from ...compiler.support.collector import no_collection
from ...compiler.support.errors import Diagnostics
from ...compiler.support.memo import memoized
from ..sources.shapes import Compiled


def rule_set_of(compiled: Compiled, diagnostics: Diagnostics) -> RuleSet:
    """Return the SHACL rules of the shapes, and repeat the warnings that reading them gave."""
    rule_set, warnings = _read_rule_set(compiled, diagnostics.strict)
    for warning in warnings:
        diagnostics.warn(warning)
    return rule_set


@memoized
def _read_rule_set(compiled: Compiled, strict: bool) -> tuple[RuleSet, list[str]]:
    schema, diagnostics = compiled.compilation.source, Diagnostics(strict)
    with no_collection():
        rules = read_rules(ShapesGraph(compiled.documents, diagnostics, compiled.as_pyshacl, schema.as_shacl12), schema)
    return RuleSet(rules, schema, compiled.compilation.setting), diagnostics.warnings
