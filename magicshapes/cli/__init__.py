"""The command `shaclc`: finds the subcommand, runs it, and turns any failure into a message and an exit status."""

import gc
import io
import os
import signal
import sys
from importlib import import_module
from typing import TYPE_CHECKING, NoReturn

import click

from ..compiler.support.errors import ShaclcError
from .console import FAILED, complain, discard, tell

if TYPE_CHECKING:
    from click.shell_completion import CompletionItem

_ALLOCATIONS_BETWEEN_COLLECTIONS = 1_000_000

# For each command, the module that has the function NAME_command, and its line in the help.
_COMMANDS = {
    "validate": ("validation", "Check data against shapes."),
    "explain": ("validation", "Show why a target holds or fails."),
    "compile": ("programs", "Compile shapes into a program that runs without shaclc."),
    "facts": ("programs", "Write the data as the input of a compiled program."),
    "report": ("output", "Make a report from what a compiled program wrote."),
    "load": ("stores", "Read data once into a store, to validate it many times."),
    "update": ("stores", "Add triples to a store and remove others."),
    "derive": ("extraction", "Write the triples that inference and rules add to the data."),
    "slice": ("extraction", "Extract the part of the data that the verdicts depend on."),
    "lint": ("lint", "Find mistakes in shapes."),
    "inspect": ("analysis", "Describe the shapes: their cycles and what they cost."),
    "coverage": ("authoring", "Show which constraints the data tries, and what none reads."),
    "diff": ("authoring", "List what a new version of some shapes demands or allows."),
    "satisfiable": ("analysis", "Ask whether any graph can satisfy the shapes."),
    "contains": ("analysis", "Ask whether data valid for some shapes is valid for others."),
    "infer": ("analysis", "Find shapes that hold on the output of CONSTRUCT queries."),
    "completion": ("completion", "Print the script that completes shaclc in a shell."),
}


class _Commands(click.Group):
    """The group of all subcommands. It imports only the one that is run."""

    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(_COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in _COMMANDS:
            return None
        module, _ = _COMMANDS[cmd_name]
        command: click.Command = getattr(import_module(f".{module}", __name__), f"{cmd_name}_command")
        return command

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        first = args[0] if args and not ctx.resilient_parsing else ""
        is_option = first.startswith("-") and first not in ("-h", "--help", "--version")
        if is_option or (first not in _COMMANDS and "." in first):  # as pySHACL is called
            import shlex

            raise click.UsageError(f"a command must come first. Did you mean: shaclc validate {shlex.join(args)}", ctx)
        return super().parse_args(ctx, args)

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        with formatter.section("Commands"):
            formatter.write_dl([(name, about) for name, (_, about) in _COMMANDS.items()])

    def shell_complete(self, ctx: click.Context, incomplete: str) -> list["CompletionItem"]:
        from click.shell_completion import CompletionItem

        names = [
            CompletionItem(name, help=about) for name, (_, about) in _COMMANDS.items() if name.startswith(incomplete)
        ]
        return names + click.Command.shell_complete(self, ctx, incomplete)


def _version(context: click.Context, _option: click.Parameter, asked: bool) -> None:
    if not asked or context.resilient_parsing:
        return
    from importlib import metadata

    try:
        click.echo(f"shaclc {metadata.version('magicshapes')}")
    except metadata.PackageNotFoundError:  # run from a checkout
        click.echo("shaclc unknown (not installed)")
    context.exit()


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.option(
    "--version", is_flag=True, is_eager=True, expose_value=False, callback=_version, help="Show the version and exit."
)
def shaclc() -> None:
    """Compile SHACL shapes and validate RDF graphs, exactly also where the shapes are recursive.

    \b
    Examples:
      shaclc validate -s shapes.ttl data.ttl
      shaclc explain -s shapes.ttl data.ttl --target 'ex:PersonShape(ex:ann)'
      shaclc compile shapes.ttl -o prog.dl
      shaclc validate --help
    """


class _Closed(io.StringIO):
    """Stands for a standard output that is closed, which is an error only if there is something to write."""

    def write(self, text: str) -> int:
        raise ShaclcError("standard output is closed")


def main() -> NoReturn:
    """Set up the process's streams and signals, run its command line, and exit."""
    if sys.stderr is None:  # or the next file that is opened would get its descriptor, and libraries' complaints
        sys.stderr = open(os.devnull, "w")  # noqa: PTH123, SIM115
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # so that it cleans up as Ctrl-C does
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(encoding="utf-8", newline="")  # or CSV's \r\n becomes \r\r\n on Windows
    # Looking for garbage during the imports, and again on the way out, is a good part of a small run.
    gc.set_threshold(_ALLOCATIONS_BETWEEN_COLLECTIONS)
    status = run(sys.argv[1:])
    gc.freeze()
    sys.exit(status)


def run(arguments: list[str]) -> int:
    """Run a command line and return its exit status. No failure may exit with 1, which is a verdict."""
    try:
        if sys.stdout is None:
            sys.stdout = _Closed()
        status = shaclc.main(arguments, "shaclc", standalone_mode=False)
        sys.stdout.flush()
        return int(status or 0)
    except click.ClickException as error:
        error.show(message := io.StringIO())
        tell(message.getvalue().rstrip("\n"))
    except ShaclcError as error:
        complain("error", str(error))
    except (click.Abort, KeyboardInterrupt):
        return 128 + signal.SIGINT
    except OSError as error:
        complain("error", f"{error.filename or 'output'}: {error.strerror}")
        discard(sys.stdout)
    except MemoryError:
        complain("error", "out of memory")
    except Exception as error:
        if os.environ.get("SHACLC_TRACEBACK"):
            import traceback

            tell(traceback.format_exc().rstrip("\n"))
        complain("internal error", f"{error!r}; this is a bug in shaclc, and SHACLC_TRACEBACK=1 shows where")
    return FAILED
