"""The command `lint`, which finds probable mistakes in shapes."""

from pathlib import Path
from typing import Any

import click

from ..api.lint import LintCall, lint
from ..runtime.reports.lint import FORMATS
from . import console
from .command import Command
from .options import PATH, format_option, options_of, output_option


@click.command("lint", cls=Command)
@click.argument("shapes", nargs=-1, required=True, type=PATH)
@format_option(FORMATS)
@output_option()
@options_of(LintCall)
def lint_command(shapes: tuple[Path, ...], style: str | None, outputs: tuple[Path, ...], **options: Any) -> int:
    """Find mistakes in shapes, such as a misspelt term or a constraint that cannot fail.

    Exits with 1 if there is an error, or with --strict any finding, and with 2 on input that cannot be read.

    \b
    Examples:
      shaclc lint shapes.ttl
      shaclc lint shapes.ttl --data sample.ttl --ignore unreached-shape -o lint.sarif
    """
    styles = console.formats(outputs, {"json": ".json", "sarif": ".sarif"}, style)
    report = lint(shapes, **options)
    console.warn(report.warnings)
    console.write_texts({path: report.render(name or "text") for path, name in styles.items()})
    return 0 if report.passed else 1
