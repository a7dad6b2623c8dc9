"""The options that several commands share, under the names of the API's keywords."""

from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import Any, TypeVar

import click

from ..api.requests import size_in_bytes
from ..api.sources import Endpoint
from ..compiler.shapes.semantics import Mode, Semantics
from ..compiler.support.errors import ShaclcError
from ..runtime import options as endpoints
from ..runtime.options import MAX_ROUNDS, REGIMES
from .console import STANDARD_OUTPUT

_Command = TypeVar("_Command", bound=Callable[..., Any])
Options = dict[str, Any]
_MOST_CHOICES_SHOWN = 3

PATH = click.Path(path_type=Path, allow_dash=True, readable=False)  # the readers word their own errors


def group(*decorators: Callable[[Any], Any]) -> Callable[[_Command], _Command]:
    """Several options as one decorator."""

    def decorate(command: _Command) -> _Command:
        for decorator in reversed(decorators):
            command = decorator(command)
        return command

    return decorate


def _size(_context: click.Context, _option: click.Parameter, text: str | None) -> int | None:
    try:
        return size_in_bytes(text)
    except ShaclcError as error:
        raise click.BadParameter(str(error)) from None


def _negated(_context: click.Context, _option: click.Parameter, given: bool) -> bool:
    return not given


def _unless_empty(_context: click.Context, _option: click.Parameter, given: Sequence[str]) -> Sequence[str] | None:
    return given or None


def _distinct(_context: click.Context, _option: click.Parameter, paths: Sequence[Path]) -> tuple[Path, ...]:
    """Drop repeats, and keep the last path last. No path stands for standard output."""
    return tuple(reversed(dict.fromkeys(reversed(paths)))) or (STANDARD_OUTPUT,)


def _only_value(context: click.Context, option: click.Parameter, given: Sequence[object]) -> object:
    if len(values := list(dict.fromkeys(given))) > 1 and not context.resilient_parsing:
        # The values are not shown, since an endpoint's address may hold a key.
        raise click.UsageError(f"{max(option.opts, key=len)} takes one value, but {len(values)} were given", context)
    return values[0] if values else None


def _mappings(_context: click.Context, _option: click.Parameter, pairs: Sequence[str]) -> dict[str, Path]:
    split = [pair.rpartition("=") for pair in pairs]
    if not all(address and file for address, _, file in split):
        raise click.BadParameter("expected IRI=FILE")
    files: dict[str, Path] = {}
    for address, _, file in split:
        if (first := files.setdefault(address.strip("<>"), Path(file))) != Path(file):
            raise click.BadParameter(f"{address} is mapped to both {first} and {file}")
    return files


def _properties(_context: click.Context, _option: click.Parameter, pairs: Sequence[str]) -> dict[str, str]:
    split = [pair.partition("=") for pair in pairs]
    if not all(key.startswith("spark.") and equals for key, equals, _ in split):
        raise click.BadParameter("expected KEY=VALUE, with a KEY such as spark.executor.memory")
    return {key: value for key, _, value in split}


def single_option(*names: str, **settings: Any) -> Callable[[_Command], _Command]:
    """An option that names one input or output. It refuses a second one, where click would drop the first."""
    return click.option(*names, multiple=True, callback=_only_value, **settings)


def files_option(*names: str, help: str) -> Callable[[_Command], _Command]:
    """An option that names a file to read, and can be repeated."""
    return click.option(*names, multiple=True, type=PATH, metavar="FILE", help=help)


def shapes_option(help: str = "Shapes; repeatable. Default: those in the data.") -> Callable[[_Command], _Command]:
    return files_option("-s", "--shapes", help=help)


def output_option(
    help: str = "Where to write; repeatable. Default: standard output.",
) -> Callable[[_Command], _Command]:
    """The command gets `outputs`, which holds at least one path."""
    return click.option(
        "-o", "--output", "outputs", multiple=True, type=PATH, metavar="FILE", callback=_distinct, help=help
    )


def format_option(
    formats: Iterable[str], help: str = "For the last -o. Default: by its suffix, or else text."
) -> Callable[[_Command], _Command]:
    """A long list of choices is left to the help to give."""
    choices = list(formats)
    metavar = "FORMAT" if len(choices) > _MOST_CHOICES_SHOWN else None
    return click.option("-f", "--format", "style", type=click.Choice(choices), metavar=metavar, help=help)


semantics_options = group(
    click.option(
        "--semantics",
        type=click.Choice([semantics.value for semantics in Semantics]),
        default=Semantics.STABLE.value,
        show_default=True,
        help="What recursive shapes mean.",
    ),
    click.option(
        "--mode",
        type=click.Choice([mode.value for mode in Mode]),
        default=Mode.BRAVE.value,
        show_default=True,
        help="Whether one assignment must hold the targets, or every one.",
    ),
    click.option("--partial", is_flag=True, help="Let a shape be undefined at a node."),
    click.option(
        "--conformance-disallows",
        multiple=True,
        metavar="SEVERITY",
        help="Count only this severity against a shape; repeatable. Default: all but Debug and Trace.",
    ),
)

target_option = click.option(
    "--target",
    "targets",
    multiple=True,
    metavar="TARGET",
    callback=_unless_empty,
    help="Check 'S(node)' or 'S(CLASS C)' in place of the shapes' own targets; repeatable.",
)

focus_option = click.option(
    "--focus", multiple=True, metavar="NODE", help="Keep only the targets at this node; repeatable."
)
no_magic_option = click.option(
    "--no-magic", "magic", is_flag=True, callback=_negated, help="Evaluate every shape at every node."
)
skip_option = click.option(
    "--skip-unsupported", is_flag=True, help="Leave out the constraints that cannot be run, each with a warning."
)

target_options = group(
    target_option,
    focus_option,
    click.option(
        "--shape", "only_shapes", multiple=True, metavar="NAME", help="Keep only this shape's targets; repeatable."
    ),
    no_magic_option,
    skip_option,
)

change_options = group(
    files_option("--add", help="The triples that a change adds; repeatable."),
    files_option("--remove", help="Those that it removes; repeatable."),
)

reading_options = group(
    click.option("--strict", is_flag=True, help="Treat slips in the files as errors."),
    click.option("--allow-remote", is_flag=True, help="Fetch owl:imports, JSON-LD contexts and XML entities."),
    click.option(
        "--map",
        multiple=True,
        metavar="IRI=FILE",
        callback=_mappings,
        help="Read FILE for IRI; repeatable.",
    ),
)

file_options = group(
    files_option("-e", "--ontology", help="Add this file to the data; repeatable."),
    click.option("--graph", multiple=True, metavar="IRI", help="Read this named graph; repeatable. Default: all."),
    click.option("--input-format", metavar="SYNTAX", help="The data's syntax. Default: by suffix and content."),
    click.option("--threads", type=click.IntRange(1), metavar="N", help="Cores to use. Default: all."),
    click.option("--memory-limit", metavar="SIZE", callback=_size, help="Such as 4GB. Past it, work spills to disk."),
)

entailment_options = group(
    click.option(
        "-i", "--inference", type=click.Choice(REGIMES), default="none", help="First add what the data entails."
    ),
    click.option(
        "--max-rounds",
        type=click.IntRange(1),
        metavar="N",
        help=f"How often rules that make new terms may repeat. Default: {MAX_ROUNDS}.",
    ),
)

inference_options = group(
    entailment_options, click.option("--rules", is_flag=True, help="First run the shapes' sh:rules, after any -i.")
)

data_options = group(
    file_options,
    single_option(
        "--endpoint",
        metavar="URL",
        help=f"Ask this SPARQL endpoint in place of DATA. Credentials: {endpoints.TOKEN_VARIABLE}, or "
        f"{endpoints.USER_VARIABLE} and {endpoints.PASSWORD_VARIABLE}.",
    ),
    click.option(
        "--endpoint-timeout",
        type=click.FloatRange(0, 86400, min_open=True),
        default=endpoints.TIMEOUT_SECONDS,
        metavar="SECONDS",
        help=f"The longest that a request may take. Default: {endpoints.TIMEOUT_SECONDS:g}.",
    ),
    click.option(
        "--endpoint-retries",
        type=click.IntRange(0),
        default=endpoints.RETRIES,
        metavar="N",
        help=f"How often to repeat a failed request. Default: {endpoints.RETRIES}.",
    ),
    click.option(
        "--endpoint-batch",
        type=click.IntRange(1),
        default=endpoints.BATCH_NODES,
        metavar="N",
        help=f"Nodes in one query. Default: {endpoints.BATCH_NODES}.",
    ),
)

# All that decides which triples the shapes read, for the commands that write those out.
relevance_options = group(semantics_options, target_options, inference_options, reading_options, data_options)

spark_options = group(
    click.option("--spark-master", metavar="URL", help="Run on this Spark cluster. Default for Spark: this machine."),
    click.option(
        "--spark-conf",
        multiple=True,
        metavar="KEY=VALUE",
        callback=_properties,
        help="Set a Spark property; repeatable.",
    ),
)


def data_sources(data: Sequence[Path], options: Options) -> list[Path | Endpoint]:
    """DATA, or the endpoint that stands for it. The endpoint's options are taken out, as they are not keywords."""
    url, *settings = (options.pop(f"endpoint{name}") for name in ("", "_timeout", "_retries", "_batch"))
    if url is None:
        return list(data)
    if data:
        raise click.UsageError("give either DATA or --endpoint; -e FILE adds a file to an endpoint's data")
    return [Endpoint(url, *settings)]
