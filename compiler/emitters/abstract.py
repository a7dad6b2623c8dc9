"""Prints a whole schema, at any stage of the pipeline, in the abstract syntax."""

import re
from collections.abc import Iterator
from functools import cache

from ..rdf.prefixes import Prefixes
from ..rdf.terms import Term
from ..shapes.printer import Printer
from ..shapes.schema import Rule, Schema

# RDF/XML and JSON-LD allow prefixes that this syntax does not.
_WRITABLE_PREFIX = re.compile(r"([A-Za-z]([A-Za-z0-9_.-]*[A-Za-z0-9_-])?)?")


def emit(schema: Schema) -> str:
    namespaces = {name: base for name, base in schema.prefixes.namespaces.items() if _WRITABLE_PREFIX.fullmatch(name)}
    used: set[str] = set()

    @cache
    def shorten(term: Term) -> str:
        text = Prefixes(namespaces).shorten(term)
        if text != term:
            used.add(text.rpartition('"^^')[2].partition(":")[0])
        return text

    printer = Printer(shorten, shapes={rule.head for rule in schema.rules}, complete=True)
    body = [
        [_comment(f"dangerous: {', '.join(map(shorten, sorted(schema.dangerous)))}")] if schema.dangerous else [],
        *_rule_groups(schema, printer),
        [f"{printer.target(target)}?" for target in schema.targets],
    ]
    declarations = [f"@prefix {name}: <{namespaces[name]}> ." for name in sorted(used)]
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
    return "# " + "".join(character if character.isprintable() else " " for character in text)
