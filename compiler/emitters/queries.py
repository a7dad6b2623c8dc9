"""What the emitters of shapes have in common: a query must be one that a front end would accept."""

from dataclasses import replace

from ..compilation import Compilation
from ..passes.modularize import modularize
from ..rdf.terms import SH
from ..shapes.expressions import TOP, subexpressions
from ..shapes.leaves import Selected, Sparql
from ..shapes.schema import Rule
from ..sparql.wellformed import slips
from ..support.errors import Diagnostics
from .rdf_text import Inexpressible


def refuse_unreadable(test: Sparql | Selected) -> None:
    """The user's own queries read back. Those that the compiler made from an sh:expression may not."""
    if any(function.picks_filter for function in test.functions):
        raise Inexpressible("a query calls tosh:hasShape, whose shapes the rewriting changes")
    if any(function.filter for function in test.functions):
        raise Inexpressible("an sh:expression has an sh:filterShape, which no query can call")
    if isinstance(test, Sparql) and test.is_generated and (causes := slips(test.query, ("this", "value"))):
        raise Inexpressible(f"the query for an sh:expression {causes[0]}")


def without_unused_expressions(compilation: Compilation, diagnostics: Diagnostics) -> Compilation:
    """Leave out each sh:expression that would not read back and that no verdict depends on, as magic would."""
    source = compilation.source
    constraints = (constraint for shape in source.shapes.values() for constraint in shape.constraints or ())
    expressions = {each.rule for each in constraints if each.component == SH.ExpressionConstraintComponent}
    if compilation.magic or not expressions:
        return compilation
    marked = compilation.after("dangerous")
    unused = expressions - marked.dangerous - {rule.head for rule in modularize(marked).rules}

    def readable(rule: Rule) -> Rule:
        for part in subexpressions(rule.body):
            if isinstance(part, Sparql):
                try:
                    refuse_unreadable(part)
                except Inexpressible as cause:
                    diagnostics.warn(f"an sh:expression of {part.label} is left out: {cause}", part.at)
                    return replace(rule, body=TOP)
        return rule

    rules = tuple(readable(rule) if rule.head in unused else rule for rule in source.rules)
    return replace(compilation, source=replace(source, rules=rules))
