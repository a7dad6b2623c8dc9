"""Makes the options of commands from the API's declarations, and defines those that only the command line has."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import cached_property
from pathlib import Path
from typing import Any, TypeVar

import click

from ..api import options as api
from ..api.keywords import Check, Keywords, Option
from ..api.sources import Endpoint
from ..compiler.support.errors import ShaclcError
from ..runtime import options as endpoints
from ..runtime.support import checks
from .console import STANDARD_OUTPUT

_Command = TypeVar("_Command", bound=Callable[..., Any])
Options = dict[str, Any]
_MOST_CHOICES_SHOWN = 3

PATH = click.Path(path_type=Path, allow_dash=True, readable=False)  # the readers word their own errors


class LazyChoice(click.Choice):  # type: ignore[type-arg]
    """A choice whose names are listed only when they are needed, so that one command does not import for another."""

    case_sensitive = True

    def __init__(self, names: Callable[[], Iterable[str]]) -> None:
        self._names = names

    @cached_property
    def choices(self) -> Sequence[str]:  # type: ignore[override]
        return tuple(map(str, self._names()))


def options_of(keywords: type[Keywords], without: str = "") -> Callable[[_Command], _Command]:
    """Give a command the options that the class declares, under their keywords. `without` lists some to leave out."""
    offered = {name: each for name, each in keywords.declared.items() if each.help and name not in without.split()}
    return group(*(_click_option(name, declared) for name, declared in offered.items()))


def _click_option(keyword: str, declared: Option) -> Callable[[Any], Any]:
    flags = declared.flags.split() or [f"--{keyword.replace('_', '-')}"]
    return click.option(*flags, keyword, metavar=declared.metavar, help=declared.help, **_click_settings(declared))


def _click_settings(declared: Option) -> Mapping[str, Any]:
    """Say how click is to read the option's value, which depends on the option's check."""
    if declared.check is checks.flag:  # the flag turns the default over, as --no-magic does
        return {"is_flag": True, "callback": _negated if declared.default else None}
    default = {} if declared.default is None else {"default": declared.default, "show_default": True}
    match declared.check:
        case checks.OneOf(choices):
            return {"type": LazyChoice(choices), **default}
        case checks.AtLeast(least):
            return {"type": click.IntRange(least), **default}
    return {**_SETTINGS_BY_CHECK.get(declared.check, {}), **default}


def group(*decorators: Callable[[Any], Any]) -> Callable[[_Command], _Command]:
    """Combine several options into one decorator."""

    def decorate(command: _Command) -> _Command:
        for decorator in reversed(decorators):
            command = decorator(command)
        return command

    return decorate


def _size(_context: click.Context, _option: click.Parameter, text: str | None) -> int | None:
    try:
        return api.size_in_bytes("memory_limit", text)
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


_REPEATABLE = {"multiple": True, "callback": _unless_empty}
# An option whose check is not listed takes one string.
_SETTINGS_BY_CHECK: Mapping[Check | None, Mapping[str, Any]] = {
    checks.seconds: {"type": click.FloatRange(0)},
    checks.time_limit: {"type": click.FloatRange(0)},
    checks.percentage: {"type": click.FloatRange(0, 100)},
    api.size_in_bytes: {"callback": _size},
    api.names: _REPEATABLE,
    api.graph_names: _REPEATABLE,
    api.more_data: {**_REPEATABLE, "type": PATH},
    api.changed_triples: {**_REPEATABLE, "type": PATH},
    api.files_by_iri: {"multiple": True, "callback": _mappings},
    api.spark_properties: {"multiple": True, "callback": _properties},
}


def single_option(*names: str, **settings: Any) -> Callable[[_Command], _Command]:
    """Make an option that names one input or output. It refuses a second one, where click would drop the first."""
    return click.option(*names, multiple=True, callback=_only_value, **settings)


def shapes_option(help: str = "Shapes; repeatable. Default: those in the data.") -> Callable[[_Command], _Command]:
    """Make the option -s. The command gets `shapes`, which may be empty."""
    return click.option("-s", "--shapes", multiple=True, type=PATH, metavar="FILE", help=help)


def output_option(
    help: str = "Where to write; repeatable. Default: standard output.",
) -> Callable[[_Command], _Command]:
    """Make the option -o. The command gets `outputs`, which holds at least one path."""
    return click.option(
        "-o", "--output", "outputs", multiple=True, type=PATH, metavar="FILE", callback=_distinct, help=help
    )


def format_option(
    formats: Iterable[str], help: str = "For the last -o. Default: by its suffix, or else text."
) -> Callable[[_Command], _Command]:
    """Make the option -f. The command gets `style`. A long list of formats is left for `help` to give."""
    choices = list(formats)
    metavar = "FORMAT" if len(choices) > _MOST_CHOICES_SHOWN else None
    return click.option("-f", "--format", "style", type=click.Choice(choices), metavar=metavar, help=help)


# In Python, these are the fields of an `Endpoint`, which is given as data.
endpoint_options = group(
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


def data_sources(data: Sequence[Path], options: Options) -> list[Path | Endpoint]:
    """Return DATA, or the endpoint that stands for it. The endpoint's options are removed from `options`."""
    url, *settings = (options.pop(f"endpoint{name}") for name in ("", "_timeout", "_retries", "_batch"))
    if url is None:
        return list(data)
    if data:
        raise click.UsageError("give either DATA or --endpoint; -e FILE adds a file to an endpoint's data")
    return [Endpoint(url, *settings)]
