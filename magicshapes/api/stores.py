"""The functions that write stores: `load` and `update`."""

import os
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

from ..compiler.support.errors import Diagnostics
from ..runtime.sources.shapes import with_targets
from ..runtime.support import checks
from .keywords import takes
from .options import (
    AllKeywords,
    DataKeywords,
    SettingKeywords,
    ValidationKeywords,
)
from .requests import data_request, target_choice, validation_request
from .sources import Sources
from .validation import Program, compile_shapes

if TYPE_CHECKING:
    from ..runtime.reports.report import Report


@dataclass(frozen=True)
class StoreSummary:
    """The result of `load`: what the store holds. It is a path too, so it can be given as data."""

    path: Path
    predicates: Mapping[str, int]
    """The number of triples that have each predicate."""
    warnings: list[str]

    @property
    def triples(self) -> int:
        """The number of triples in the store."""
        return sum(self.predicates.values())

    def to_dict(self) -> dict[str, Any]:
        counts = {"triples": self.triples, "predicates": dict(self.predicates)}
        return {"path": str(self.path), **counts, "warnings": list(self.warnings)}

    def __fspath__(self) -> str:
        return str(self.path)


class LoadCall(DataKeywords):
    data: Sources = field(kw_only=False)
    store: str | os.PathLike[str] = field(kw_only=False)


@takes(LoadCall)
def load(call: LoadCall) -> StoreSummary:
    """Index data in the folder `store`, which is written or replaced, as `shaclc load` does."""
    from ..runtime.jobs.stores import load_store  # an update needs no database

    folder, diagnostics = checks.path("store", call.store), Diagnostics(call.strict)
    manifest = load_store(data_request(call.data, call), diagnostics, folder)
    return StoreSummary(folder, manifest.predicates, diagnostics.warnings)


@dataclass(frozen=True)
class StoreUpdate(StoreSummary):
    """The result of `update`: what it did, and what the store holds now. A refused change has four counts of 0."""

    added: int
    removed: int
    already_present: int
    already_absent: int
    report: "Report | None"
    """The report on the change, if it was validated."""

    @property
    def applied(self) -> bool:
        """True if the change was made, and false if the shapes refused it."""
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


class UpdateCall(AllKeywords):
    store: str | os.PathLike[str] = field(kw_only=False)
    shapes: "Program | Sources | None" = field(default=None, kw_only=False)


@takes(UpdateCall)
def update(call: UpdateCall) -> StoreUpdate:
    """Take `remove` out of a store and put `add` in, all or nothing, as `shaclc update` does.

    With shapes, the change is made only if it conforms. The other keywords are those of `validate`.
    """
    from ..runtime.jobs.stores import update_store

    shapes, for_compiler = call.shapes, SettingKeywords.pick(call.given())
    if isinstance(shapes, Program) and (too_late := for_compiler.keys() - ValidationKeywords.declared.keys()):
        raise call.unknown_keyword("update", min(too_late))
    folder, diagnostics, compiled = checks.path("store", call.store), Diagnostics(call.strict), None
    if shapes is not None:
        program = shapes if isinstance(shapes, Program) else compile_shapes(shapes, **for_compiler)
        diagnostics.warnings += program.warnings
        compiled = with_targets(program._compiled, target_choice(call), diagnostics)
    request = validation_request(folder, call)
    done, report = update_store(folder, compiled, request, diagnostics), None
    if done.listing:
        from ..runtime.reports.report import Report

        report = Report(done.listing)
    counts = done.added, done.removed, done.already_present, done.already_absent
    return StoreUpdate(folder, done.predicates, diagnostics.warnings, *counts, report)
