"""The keywords that several functions share.

Each has the name of its option, so the command line passes its options on as they are.
"""

import os
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any, TypedDict

from .sources import Sources, Triples

if TYPE_CHECKING:
    from pyspark.sql import SparkSession


class ReadingKeywords(TypedDict, total=False):
    strict: bool
    allow_remote: bool
    map: Mapping[str, str | os.PathLike[str]]


class SettingKeywords(ReadingKeywords, total=False):
    semantics: str
    mode: str
    partial: bool
    magic: bool
    conformance_disallows: Iterable[str] | None
    skip_unsupported: bool


class TargetKeywords(TypedDict, total=False):
    targets: Iterable[str] | None
    focus: Iterable[str] | None
    only_shapes: Iterable[str] | None


class ShapesKeywords(SettingKeywords, TargetKeywords, total=False):
    """Those of `compile_shapes`."""


class DataKeywords(ReadingKeywords, total=False):
    ontology: "Sources | None"
    graph: str | Iterable[str] | None
    input_format: str | None
    threads: int | None
    memory_limit: int | str | None


class InferringKeywords(DataKeywords, total=False):
    inference: str
    rules: bool
    max_rounds: int | None


class EngineKeywords(TypedDict, total=False):
    engine: str
    timeout: float | None
    spark: "SparkSession | None"
    spark_master: str | None
    spark_conf: Mapping[str, str]


class ValidationKeywords(InferringKeywords, EngineKeywords, TargetKeywords, total=False):
    """Those of `Program.validate`."""

    add: "Triples | None"
    remove: "Triples | None"
    require_targets: bool
    allow_infos: bool
    allow_warnings: bool
    language: str | None
    max_results: int | None


def refuse_unknown(function: str, keywords: Mapping[str, object], known: Any) -> None:
    """Python does not check `**keywords` against the `TypedDict` that declares them."""
    if unknown := keywords.keys() - known.__optional_keys__:
        raise TypeError(f"{function}() got an unexpected keyword argument {min(unknown)!r}")


def only(keywords: Mapping[str, object], wanted: Any) -> Any:
    """The keywords that a `TypedDict` declares."""
    return {name: value for name, value in keywords.items() if name in wanted.__optional_keys__}
