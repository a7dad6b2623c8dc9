"""Writing stores."""

import os
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Unpack

from ..compiler.support.errors import Diagnostics
from ..runtime.jobs.load import load_store
from .keywords import DataKeywords, data_request, refuse_unknown
from .sources import Sources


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
    refuse_unknown("load", keywords, DataKeywords)
    diagnostics = Diagnostics(keywords.get("strict", False))
    manifest = load_store(data_request(data, keywords), diagnostics, Path(store))
    return StoreSummary(Path(store), manifest.predicates, diagnostics.warnings)
