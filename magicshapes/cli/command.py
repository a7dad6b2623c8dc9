"""The base class of all commands, which lays out their help and checks their output paths before they start."""

from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import click

from ..runtime.reading.files.opening import keeping_pipes
from . import console

_COMPRESSED = (".gz", ".bz2", ".xz", ".zst", ".zip")
_OUTPUTS = ("output", "outputs", "assignment", "shapes_out", "witness", "smtlib")


# Under these titles, a long list of options is shown. Those that are not named here come last.
_HELP_GROUPS = {
    "What to check": "--shapes --focus --shape --target --each --add --remove --skip-unsupported --shacl-version",
    "What counts as a pass": "--allow-warnings --allow-infos --conformance-disallows --require-targets --strict",
    "Output": "--format --output --emit --shapes-out --all --details --max-results --language --assignment",
    "Adding to the data": "--ontology --inference --rules --max-rounds",
    "Reading files": "--input-format --graph --allow-remote --map",
    "Recursive shapes": "--semantics --mode --partial --no-magic --timeout --search-depth",
    "Speed and memory": "--engine --threads --memory-limit --no-cache --spark-master --spark-conf",
    "SPARQL endpoints": "--endpoint --endpoint-timeout --endpoint-retries --endpoint-batch",
}
_MOST_IN_ONE_LIST = 15
_WIDEST_NAME = 26


class Command(click.Command):
    """A command that refuses to write over one of its inputs, or to write two things to one file."""

    writes_folder = False

    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        options = [option for option in self.get_params(ctx) if isinstance(option, click.Option)]
        rows = {max(option.opts, key=len): row for option in options if (row := option.get_help_record(ctx))}
        if len(rows) <= _MOST_IN_ONE_LIST:
            return super().format_options(ctx, formatter)
        groups = {
            title: [rows.pop(name) for name in names.split() if name in rows] for title, names in _HELP_GROUPS.items()
        }
        for title, members in {**groups, "Other options": list(rows.values())}.items():
            if members:
                with formatter.section(title):
                    formatter.write_dl(members, col_max=_WIDEST_NAME)
        return None

    def invoke(self, ctx: click.Context) -> Any:
        outputs = [path for name in _OUTPUTS for path in _paths(ctx.params.get(name))]
        inputs = [path for name, value in ctx.params.items() if name not in _OUTPUTS for path in _paths(value)]
        check_outputs(outputs, inputs)
        if not self.writes_folder:
            _warn_of_compression(outputs)
        with keeping_pipes():
            return super().invoke(ctx)


class FolderCommand(Command):
    """A command whose output is a folder, which may have any name."""

    writes_folder = True


def check_outputs(outputs: Sequence[Path], inputs: Sequence[Path]) -> None:
    """Refuse an output that is an input, or that is given twice."""
    for number, path in enumerate(outputs):
        if path.is_file() and any(_reads(given, path) for given in inputs):
            raise click.UsageError(f"{path} is an input, and writing there would lose it")
        if not path.is_char_device() and path.resolve() in map(Path.resolve, outputs[:number]):
            raise click.UsageError(f"{path} is given for two outputs; they must be different files")


def _reads(given: Path, file: Path) -> bool:
    """Tell whether reading the input `given`, which may be a folder or a store, reads the file."""
    from ..runtime.reading.files.members import stands_for
    from ..runtime.sources.store import is_part_of_store, names_store

    return is_part_of_store(given, file) if names_store(given) else stands_for(given, file)


def _warn_of_compression(outputs: Sequence[Path]) -> None:
    misnamed = (output for output in outputs if output.suffix.lower() in _COMPRESSED)
    console.warn(f"{output}: the output is not compressed; pipe standard output to a compressor" for output in misnamed)


def _paths(value: object) -> Iterator[Path]:
    if isinstance(value, Path) and value != Path("-"):
        yield value
    elif isinstance(value, tuple | Mapping):
        for member in value.values() if isinstance(value, Mapping) else value:
            yield from _paths(member)
