"""Runs the examples in the compiler's docstrings. Beside the names of its module, each may use the helpers here."""

import doctest
import importlib
from pathlib import Path

import pytest

from magicshapes.compiler.compilation import Compilation
from magicshapes.compiler.frontends.abstract import read_abstract
from magicshapes.compiler.frontends.shacl import read_shacl
from magicshapes.compiler.passes.pipeline import rewrite
from magicshapes.compiler.rules.printer import Notation
from magicshapes.compiler.shapes.printer import Printer
from magicshapes.compiler.shapes.semantics import Setting
from magicshapes.compiler.support.errors import Diagnostics
from tests.compiler.frontends.shacl.snippets import document
from tests.compiler.lowering.queries.test_golden import print_query

COMPILER = Path(__file__).parents[2] / "compiler"
EXAMPLE = "http://example.org/"
MODULES = sorted(
    ".".join(file.relative_to(COMPILER).with_suffix("").parts).removesuffix(".__init__")
    for file in COMPILER.rglob("*.py")
    if ">>> " in file.read_text("utf-8")
)


def ex(name):
    """The term that the abstract syntax writes as `name`."""
    return f"<{EXAMPLE}{name}>"


def schema_of(text, after="parse"):
    """The schema that a text in the abstract syntax gives, as a pass leaves it."""
    return rewrite(read_abstract([("example", text)], Diagnostics()), Setting(), magic=True, stop_after=after)


def plan_of(text, **setting):
    """The plan that a text in the abstract syntax is lowered to."""
    return Compilation(schema_of(text), Setting(**setting)).plan


def plan_of_shacl(turtle):
    """The plan that some Turtle is lowered to. The prefixes `:` and `sh:` are declared."""
    return Compilation(read_shacl([document(f"PREFIX : <{EXAMPLE}> {turtle}")], Diagnostics()), Setting()).plan


def print_schema(schema):
    printer = Printer(lambda term: schema.prefixes.shorten(term).removeprefix(":"))
    print(*map(printer.rule, schema.rules), *(f"{printer.target(each)}?" for each in schema.targets), sep="\n")


def print_rules(relations, *names):
    """Print the rules of these relations. If none is named, `relations` is a program, and all that it needs is."""
    if not names:
        relations, names = relations.relations, list(relations.outputs)
        for name in names:
            names += [needed for needed in relations[name].needs() if needed not in names]
    for name in names:
        for clause in relations[name].clauses:
            print(Notation().clause(name, clause).replace(EXAMPLE, ""))


HELPERS = {
    helper.__name__: helper
    for helper in (ex, schema_of, plan_of, plan_of_shacl, print_query, print_schema, print_rules)
}


@pytest.mark.parametrize("name", MODULES)
def test_the_examples_print_what_they_say(name):
    module = importlib.import_module(f"magicshapes.compiler.{name}")
    failed, attempted = doctest.testmod(module, extraglobs=HELPERS, verbose=False)
    assert attempted and not failed
