"""The options that several commands share, and the requests that they stand for."""

import re
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, TypeVar

import click

from ..compiler.rdf.terms import iri
from ..compiler.shapes.semantics import Mode, Semantics, Setting
from ..compiler.support.errors import ShaclcError
from ..runtime.options import endpoint as endpoints
from ..runtime.options.reading import ReadOptions
from ..runtime.options.request import DataRequest, Resources
from ..runtime.options.spark import SparkOptions
from ..runtime.sources.shapes import ShapesRequest

_Command = TypeVar("_Command", bound=Callable[..., Any])
Options = dict[str, Any]

PATH = click.Path(path_type=Path, allow_dash=True, readable=False)  # the readers word their own errors

_SIZE = re.compile(r"(\d+(?:\.\d+)?) *([KMGT])(i?)B?", re.IGNORECASE)


def _group(*decorators: Callable[[Any], Any]) -> Callable[[_Command], _Command]:
    def decorate(command: _Command) -> _Command:
        for decorator in reversed(decorators):
            command = decorator(command)
        return command

    return decorate


def _size(_context: click.Context, _option: click.Parameter, text: str | None) -> int | None:
    if text is None:
        return None
    if not (match := _SIZE.fullmatch(text.strip())) or not float(match[1]):
        raise click.BadParameter(f"{text!r} is not a size such as 500MB or 4GB")
    return int(float(match[1]) * (1024 if match[3] else 1000) ** ("KMGT".index(match[2].upper()) + 1))


def _mappings(_context: click.Context, _option: click.Parameter, pairs: Sequence[str]) -> dict[str, Path]:
    split = [pair.rpartition("=") for pair in pairs]
    if not all(address and file for address, _, file in split):
        raise click.BadParameter("expected IRI=FILE")
    return {address.strip("<>"): Path(file) for address, _, file in split}


def _properties(_context: click.Context, _option: click.Parameter, pairs: Sequence[str]) -> dict[str, str]:
    split = [pair.partition("=") for pair in pairs]
    if not all(key.startswith("spark.") and equals for key, equals, _ in split):
        raise click.BadParameter("expected KEY=VALUE, with a KEY such as spark.executor.memory")
    return {key: value for key, _, value in split}


shapes_option = click.option(
    "-s", "--shapes", multiple=True, type=PATH, metavar="FILE", help="Shapes; repeatable. Default: those in the data."
)

semantics_options = _group(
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
)

target_options = _group(
    click.option(
        "--target",
        "targets",
        multiple=True,
        metavar="TARGET",
        help="Validate 'S(node)' or 'S(CLASS C)' in place of the shapes' own targets; repeatable.",
    ),
    click.option("--focus", multiple=True, metavar="NODE", help="Keep only the targets at this node; repeatable."),
    click.option(
        "--shape", "only_shapes", multiple=True, metavar="NAME", help="Keep only this shape's targets; repeatable."
    ),
    click.option("--no-magic", is_flag=True, help="Evaluate every shape at every node."),
)

reading_options = _group(
    click.option("--strict", is_flag=True, help="Treat slips in the files as errors."),
    click.option("--allow-remote", is_flag=True, help="Fetch owl:imports, JSON-LD contexts and XML entities."),
    click.option(
        "--map",
        "mappings",
        multiple=True,
        metavar="IRI=FILE",
        callback=_mappings,
        help="Read FILE for IRI; repeatable.",
    ),
)

file_options = _group(
    click.option(
        "-e", "--ontology", multiple=True, type=PATH, metavar="FILE", help="Add this file to the data; repeatable."
    ),
    click.option("--graph", metavar="IRI", help="Read only this named graph. Default: the union of all."),
    click.option("--input-format", metavar="SYNTAX", help="The data's syntax. Default: by suffix and content."),
    click.option("--threads", type=click.IntRange(1), metavar="N", help="Cores to use. Default: all."),
    click.option("--memory-limit", metavar="SIZE", callback=_size, help="Such as 4GB. Past it, work spills to disk."),
)

data_options = _group(
    file_options,
    click.option(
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

spark_options = _group(
    click.option("--spark-master", metavar="URL", help="Run on this Spark cluster. Default for Spark: this machine."),
    click.option(
        "--spark-conf",
        multiple=True,
        metavar="KEY=VALUE",
        callback=_properties,
        help="Set a Spark property; repeatable.",
    ),
)


def setting(options: Options) -> Setting:
    return Setting(Semantics(options["semantics"]), Mode(options["mode"]), options["partial"])


def shapes_request(shapes: Sequence[Path], options: Options) -> ShapesRequest:
    """For a command with the semantics and reading options, and perhaps those for targets."""
    if not shapes and options.get("endpoint"):
        raise ShaclcError("shapes are not read from an endpoint; give them with -s FILE")
    return ShapesRequest(
        shapes,
        setting(options),
        not options.get("no_magic"),
        options.get("targets") or None,
        options.get("only_shapes", ()),
        options.get("focus", ()),
        ReadOptions(allow_remote=options["allow_remote"], mappings=options["mappings"]),
    )


def data_request(data: Sequence[Path], options: Options) -> DataRequest:
    """For a command with the reading options, and those for files or data."""
    graph = options["graph"] and iri(options["graph"].strip("<>"))
    return DataRequest(
        [*data, *options["ontology"]],
        ReadOptions(graph, options["allow_remote"], options["mappings"], options["input_format"]),
        Resources(options["threads"], options["memory_limit"]),
        endpoint=_endpoint(data, options),
        spark=_spark(options),
    )


def _spark(options: Options) -> SparkOptions | None:
    master, properties = options.get("spark_master"), options.get("spark_conf", {})
    return SparkOptions(master, properties) if master is not None or properties else None


def _endpoint(data: Sequence[Path], options: Options) -> endpoints.EndpointOptions | None:
    if options.get("endpoint") is None:
        return None
    if data:
        raise click.UsageError("give either DATA or --endpoint; -e FILE adds a file to an endpoint's data")
    return endpoints.EndpointOptions(
        options["endpoint"], options["endpoint_timeout"], options["endpoint_retries"], options["endpoint_batch"]
    )
