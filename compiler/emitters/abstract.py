"""Prints a whole schema, at any stage of the pipeline, in the abstract syntax."""

from collections.abc import Iterator

from ..rdf.prefixes import Abbreviator, Prefixes
from ..rdf.terms import Term
from ..shapes.expressions import subexpressions
from ..shapes.leaves import GraphTest, TermTest
from ..shapes.parts import queries_in
from ..shapes.printer import Printer, has_syntax
from ..shapes.schema import Rule, Schema
from ..support.words import printable
from .expressibility import Inexpressible, refuse_unreadable, untranslated


def emit(schema: Schema) -> str:
    """Write the schema as text that reads back as the same rules and targets, or refuse it if there is none."""
    for query in queries_in(schema):
        try:
            refuse_unreadable(query)
        except Inexpressible as cause:
            raise cause.refusal("the abstract syntax", query.label) from None
    for rule in schema.rules:
        for part in subexpressions(rule.body):
            if isinstance(part, TermTest | GraphTest) and not has_syntax(part):
                raise untranslated(part).refusal("the abstract syntax", schema.shapes[rule.owner].label)
    return show(schema)


def show(schema: Schema) -> str:
    """Write the schema as `emit` does, but also if the text would not read back."""
    shorten = Abbreviator(Prefixes(schema.prefixes.writable()))
    printer = Printer(shorten, shapes={rule.head for rule in schema.rules}, complete=True)
    body = [
        [_comment(f"dangerous: {', '.join(map(shorten, sorted(schema.dangerous)))}")] if schema.dangerous else [],
        *_rule_groups(schema, printer),
        [f"{printer.target(target)}?" for target in schema.targets],
    ]
    declarations = [f"@prefix {name}: <{base}> ." for name, base in shorten.used().items()]
    return "\n".join("".join(f"{line}\n" for line in block) for block in (declarations, *body) if block)


def _rule_groups(schema: Schema, printer: Printer) -> Iterator[list[str]]:
    by_owner: dict[Term, list[Rule]] = {}
    for rule in schema.rules:
        by_owner.setdefault(rule.owner, []).append(rule)
    for owner, rules in by_owner.items():
        label = schema.shapes[owner].label if owner in schema.shapes else schema.prefixes.shorten(owner)
        yield [_comment(label), *map(printer.rule, rules)]


def _comment(text: str) -> str:
    # A line break in a label would end the comment and start a rule.
    return "# " + printable(text, lambda _: " ")
