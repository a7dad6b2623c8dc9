"""Holds the findings of `shaclc lint`, and writes them as text, JSON or SARIF."""

import json
from collections import Counter
from collections.abc import Sequence
from typing import Any, NamedTuple

from ...compiler.analysis.lint.codes import CODES
from ...compiler.support.errors import Location
from ...compiler.support.words import counted, printable
from ..support import checks

FORMATS = ("text", "json", "sarif")


class LintFinding(NamedTuple):
    """One probable mistake in the shapes."""

    code: str
    level: str  # `error` or `warning`
    message: str
    file: str
    line: int | None  # None where the input has no lines, as a graph in memory

    def __str__(self) -> str:
        return printable(f"{Location(self.file, self.line)}: {self.level}: {self.message} [{self.code}]")


class LintReport:
    """The result of `lint`."""

    def __init__(self, findings: Sequence[LintFinding], warnings: Sequence[str], strict: bool) -> None:
        self.findings = list(findings)
        """In the order of files and lines."""
        self.warnings = list(warnings)
        """What is about the run and not about the shapes, such as an import that was not followed."""
        self.passed = not any(strict or finding.level == "error" for finding in findings)
        """False if there is an error, or under `strict` any finding. The command then exits with 1."""

    def to_dict(self) -> dict[str, Any]:
        """Return what `shaclc lint -f json` writes."""
        return {"findings": [finding._asdict() for finding in self.findings], "warnings": list(self.warnings)}

    def render(self, format: str = "text") -> str:
        """Return the findings as `text`, `json` or `sarif`."""
        if checks.choice("format", format, FORMATS) != "text":
            return json.dumps(self.to_dict() if format == "json" else self._sarif(), indent=2) + "\n"
        return "".join(f"{line}\n" for line in (*self.findings, self._summary()))

    def __str__(self) -> str:
        return self.render()

    def __repr__(self) -> str:
        return f"<LintReport: {self._summary()}>"

    def _summary(self) -> str:
        levels = Counter(finding.level for finding in self.findings)
        return ", ".join(counted(number, level) for level, number in sorted(levels.items())) or "No findings"

    def _sarif(self) -> dict[str, Any]:
        from .formats.sarif import SCHEMA, physical_location, plain_message

        rules = [
            {
                "id": code,
                "shortDescription": plain_message(CODES[code].summary),
                "defaultConfiguration": {"level": CODES[code].level},
            }
            for code in dict.fromkeys(finding.code for finding in self.findings)
        ]
        results = [
            {
                "ruleId": finding.code,
                "level": finding.level,
                "message": plain_message(finding.message),
                "locations": [{"physicalLocation": physical_location(Location(finding.file, finding.line))}],
            }
            for finding in self.findings
        ]
        notifications = [{"level": "warning", "message": plain_message(text)} for text in self.warnings]
        run = {
            "tool": {"driver": {"name": "shaclc lint", "rules": rules}},
            "invocations": [{"executionSuccessful": True, "toolExecutionNotifications": notifications}],
            "results": results,
        }
        return {"$schema": SCHEMA, "version": "2.1.0", "runs": [run]}
