"""Makes BNODE(), UUID() and STRUUID() in a rule give the same term whenever the rule meets the same solution again.

Otherwise no rule that calls them could reach a fixpoint. `?s :p ?o BIND (BNODE() AS ?b)` becomes
`?s :p ?o BIND (named blank(label, $this, ?s, ?o) AS ?b)`.
"""

from collections.abc import Iterator
from dataclasses import replace
from itertools import count

from ..rdf.terms import literal
from ..sparql.algebra import NAMED_BLANK, NAMED_UUID, Bind, Call, Element, Expression, Group, LeftJoin, Select, Union
from ..sparql.scope import in_scope
from .rules import THIS


def with_named_terms(select: Select, label: str) -> Select:
    """The label tells this rule's terms from those of others."""
    places = count()

    def group(pattern: Group, outer: tuple[str, ...]) -> Group:
        return replace(pattern, elements=tuple(elements(pattern, outer)))

    def elements(pattern: Group, known: tuple[str, ...]) -> Iterator[Element]:
        for element in pattern.elements:
            match element:
                case Bind(expression):
                    yield replace(element, expression=named(expression, known))
                    continue
                case Group():
                    yield group(element, (THIS,))
                case Union(branches):
                    yield Union(tuple(group(branch, (THIS,)) for branch in branches))
                case LeftJoin(inner):
                    yield LeftJoin(group(inner, (THIS,)))
                case _:
                    yield element
            known = tuple(dict.fromkeys((*known, *in_scope(element))))

    def named(expression: Expression, solution: tuple[str, ...]) -> Expression:
        if not isinstance(expression, Call):
            return expression
        arguments = tuple(named(argument, solution) for argument in expression.arguments)
        own = literal(label if arguments else f"{label} {next(places)}")
        match expression.function:
            case "BNODE":
                return Call(NAMED_BLANK, (own, *arguments, *solution))
            case "STRUUID":
                return Call(NAMED_UUID, (own, *solution))
            case "UUID":
                return Call("IRI", (Call("CONCAT", (literal("urn:uuid:"), Call(NAMED_UUID, (own, *solution)))),))
        return Call(expression.function, arguments)

    return replace(select, pattern=group(select.pattern, (THIS,)))
