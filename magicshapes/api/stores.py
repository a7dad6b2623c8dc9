"""Writing and updating stores."""

import os
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self, Unpack

from ..runtime.sources.shapes import with_targets
from ..runtime.support import checks
from .requests import (
    DataKeywords,
    SettingKeywords,
    ValidationKeywords,
    data_request,
    new_diagnostics,
    only,
    refuse_unknown,
    target_choice,
    validation_request,
)
from .sources import Sources
from .validation import Program, compile_shapes

if TYPE_CHECKING:
    from ..runtime.reports.report import Report


@dataclass(frozen=True)
class StoreSummary:
    """What a store holds. It is a path too, so it can be given as data."""

    path: Path
    predicates: Mapping[str, int]
    """The number of triples of each."""
    warnings: list[str]

    @property
    def triples(self) -> int:
        return sum(self.predicates.values())

    def to_dict(self) -> dict[str, Any]:
        counts = {"triples": self.triples, "predicates": dict(self.predicates)}
        return {"path": str(self.path), **counts, "warnings": list(self.warnings)}

    def __fspath__(self) -> str:
        return str(self.path)


def load(data: Sources, store: str | os.PathLike[str], **keywords: Unpack[DataKeywords]) -> StoreSummary:
    """Index data in the folder `store`, which is written or replaced, as `shaclc load` does."""
    from ..runtime.jobs.stores import load_store  # an update needs no database

    refuse_unknown("load", keywords, DataKeywords)
    folder, diagnostics = checks.path("store", store), new_diagnostics(keywords)
    manifest = load_store(data_request(data, keywords), diagnostics, folder)
    return StoreSummary(folder, manifest.predicates, diagnostics.warnings)


@dataclass(frozen=True)
class StoreUpdate(StoreSummary):
    """What an update did, and what the store holds now. If the change was refused, the four counts are 0."""

    added: int
    removed: int
    already_present: int
    already_absent: int
    report: "Report | None"
    """That of the change, if it was validated."""

    @property
    def applied(self) -> bool:
        return self.report is None or self.report.conforms

    def to_dict(self) -> dict[str, Any]:
        counts = {name: getattr(self, name) for name in ("added", "removed", "already_present", "already_absent")}
        report = None if self.report is None else self.report.to_dict()
        return {"applied": self.applied, **counts, **super().to_dict(), "report": report}

    def __bool__(self) -> bool:
        return self.applied

    def close(self) -> None:
        """Close the report, if there is one."""
        if self.report is not None:
            self.report.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()


class _UpdateKeywords(SettingKeywords, ValidationKeywords, total=False):
    pass


def update(
    store: str | os.PathLike[str], shapes: "Program | Sources | None" = None, **keywords: Unpack[_UpdateKeywords]
) -> StoreUpdate:
    """Take `remove` out of a store and put `add` in, all or nothing, as `shaclc update` does.

    With shapes, the change is made only if it conforms. The other keywords are those of `validate`.
    """
    from ..runtime.jobs.stores import update_store

    refuse_unknown("update", keywords, ValidationKeywords if isinstance(shapes, Program) else _UpdateKeywords)
    folder, diagnostics, compiled = checks.path("store", store), new_diagnostics(keywords), None
    if shapes is not None:
        program = shapes if isinstance(shapes, Program) else compile_shapes(shapes, **only(keywords, SettingKeywords))
        diagnostics.warnings += program.warnings
        compiled = with_targets(program._compiled, target_choice(keywords), diagnostics)
    request = validation_request(folder, only(keywords, ValidationKeywords))
    done, report = update_store(folder, compiled, request, diagnostics), None
    if done.listing:
        from ..runtime.reports.report import Report

        report = Report(done.listing)
    counts = done.added, done.removed, done.already_present, done.already_absent
    return StoreUpdate(folder, done.predicates, diagnostics.warnings, *counts, report)
