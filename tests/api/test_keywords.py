"""An option is declared once, and reaches signatures, Python and the command line from there."""

import inspect
import pickle
import pydoc
from dataclasses import field

import click
import pytest
from click.testing import CliRunner

import magicshapes
from magicshapes import Program, ShaclcError, Text, compile_shapes, derive, pyshacl, update, validate
from magicshapes.api.keywords import option, takes
from magicshapes.api.options import ReadingKeywords
from magicshapes.cli.options import options_of
from magicshapes.runtime.support import checks
from tests.support import turtle

EXPORTED = [getattr(magicshapes, name) for name in magicshapes.__all__]
FUNCTIONS = [*filter(inspect.isfunction, EXPORTED), Program.validate, Program.write_facts]


class SearchCall(ReadingKeywords):
    start: str = field(kw_only=False)
    search_depth: int | None = option(default=3, check=checks.AtLeast(1), metavar="K", help="How deep to go.")


@takes(SearchCall)
def search(call: SearchCall) -> tuple:
    return call.start, call.search_depth, call.strict


def test_a_declaration_gives_a_checked_keyword():
    assert search("a") == ("a", 3, False)
    assert search(start="a", search_depth=5, strict=1) == ("a", 5, True)
    with pytest.raises(ShaclcError, match="search_depth must be a whole number from 1 up"):
        search("a", search_depth=0)
    for arguments, message in ((), "missing a required argument: 'start'"), (("a", 5), "too many positional"):
        with pytest.raises(TypeError, match=message):
            search(*arguments)


def test_a_declaration_gives_an_option():
    @click.command()
    @options_of(SearchCall, without="map")
    def command(**options):
        click.echo(search("a", **options))

    def output(line):
        return CliRunner().invoke(command, line).output

    assert output("") == "('a', 3, False)\n"
    assert output("--search-depth 5 --strict") == "('a', 5, True)\n"
    assert "0 is not in the range" in output("--search-depth 0")
    assert "How deep to go." in output("--help")
    assert "--map" not in output("--help")


@pytest.mark.parametrize("function", FUNCTIONS, ids=lambda function: function.__qualname__)
def test_each_function_names_its_keywords(function):
    parameters = inspect.signature(function).parameters
    assert parameters["strict"].default is False
    assert not any(each.kind is each.VAR_KEYWORD for each in parameters.values())
    assert pickle.loads(pickle.dumps(function)) is function
    with pytest.raises(TypeError, match=rf"{function.__name__}\(\) got an unexpected keyword argument 'strikt'"):
        function(strikt=True)


def test_help_shows_the_defaults():
    assert "semantics: str = 'stable'" in pydoc.render_doc(validate)
    assert "rules: bool = False" in pydoc.render_doc(validate)
    assert "rules: bool = True" in pydoc.render_doc(derive)
    assert "inplace: bool | None = False" in pydoc.render_doc(pyshacl.validate)


def test_a_program_is_not_compiled_again(tmp_path):
    with pytest.raises(TypeError, match="'semantics'"):
        update(tmp_path, compile_shapes(Text(turtle(":S sh:targetNode :a ."))), semantics="stable")
