"""The keywords that several functions share, and the requests that they stand for.

Each has the name of its option, so the command line passes its options on as they are.
"""

import os
import re
from collections.abc import Iterable, Mapping
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypedDict, TypeVar

from ..compiler.rdf.terms import iri
from ..compiler.shapes.semantics import Mode, Semantics, Setting
from ..compiler.support.errors import ShaclcError
from ..runtime.options.change import ChangeRequest
from ..runtime.options.inference import MAX_ROUNDS, InferenceOptions
from ..runtime.options.reading import ReadOptions
from ..runtime.options.report import ReportOptions
from ..runtime.options.request import DataRequest, Resources
from ..runtime.options.spark import SparkOptions
from ..runtime.options.validation import ValidationRequest
from ..runtime.sources.shapes import ShapesRequest, TargetChoice
from .sources import Endpoint, Sources, Triples, inputs, listed, triple_inputs

if TYPE_CHECKING:
    from pyspark.sql import SparkSession

_Choice = TypeVar("_Choice", bound=StrEnum)
_SIZE = r"(?i)(\d+(?:\.\d+)?) *([KMGT])(i?)B?"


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


class TargetKeywords(TypedDict, total=False):
    targets: Iterable[str] | None
    focus: Iterable[str] | None
    only_shapes: Iterable[str] | None


class ShapesKeywords(SettingKeywords, TargetKeywords, total=False):
    """Those of `compile_shapes`."""


class DataKeywords(ReadingKeywords, total=False):
    ontology: "Sources | None"
    graph: str | None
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


def setting(keywords: SettingKeywords) -> Setting:
    semantics, mode = keywords.get("semantics", "stable"), keywords.get("mode", "brave")
    return Setting(_choice(Semantics, semantics), _choice(Mode, mode), keywords.get("partial", False))


def target_choice(keywords: TargetKeywords) -> TargetChoice:
    targets = keywords.get("targets")
    return TargetChoice(
        None if targets is None else names(targets), names(keywords.get("only_shapes")), names(keywords.get("focus"))
    )


def shapes_request(shapes: Sources, keywords: ShapesKeywords) -> ShapesRequest:
    magic = keywords.get("magic", True)
    return ShapesRequest(
        inputs(shapes, "shapes"),
        setting(keywords),
        magic,
        target_choice(keywords),
        _reading(keywords),
        disallows=names(keywords.get("conformance_disallows")),
    )


def data_request(data: Sources, keywords: DataKeywords, spark: SparkOptions | None = None) -> DataRequest:
    ontology = keywords.get("ontology")
    sources = listed(data if ontology is None else [listed(data), listed(ontology)])  # type: ignore[list-item]
    endpoints = [source for source in sources if isinstance(source, Endpoint)]
    if len(endpoints) > 1:
        raise ShaclcError("only one endpoint can be asked at a time")
    return DataRequest(
        [source for source in sources if not isinstance(source, Endpoint)],
        _reading(keywords, keywords.get("graph"), keywords.get("input_format")),
        Resources(_whole("threads", keywords.get("threads"), least=1), size_in_bytes(keywords.get("memory_limit"))),
        endpoint=_checked(endpoints[0]) if endpoints else None,
        spark=spark,
        inference=_inference(only(keywords, InferringKeywords)),
    )


def validation_request(data: Sources, keywords: ValidationKeywords) -> ValidationRequest:
    return ValidationRequest(
        data_request(data, keywords, _spark(keywords)),
        engine=keywords.get("engine", "auto"),
        timeout=seconds("timeout", keywords.get("timeout")),
        change=_change(keywords),
        require_targets=keywords.get("require_targets", False),
        report=ReportOptions(
            allow_infos=keywords.get("allow_infos", False),
            allow_warnings=keywords.get("allow_warnings", False),
            max_results=_whole("max_results", keywords.get("max_results"), least=0),
            languages=_language_tags(keywords.get("language") or ""),
        ),
    )


def names(given: Iterable[str] | None) -> tuple[str, ...]:
    """One name or several, as the command line writes them. A node of rdflib or pyoxigraph stands for itself."""
    if given is None:
        return ()
    several = [given] if isinstance(given, str) or not isinstance(given, Iterable) else given
    return tuple(name.n3() if hasattr(name, "n3") else str(name) for name in several)


def seconds(keyword: str, value: float | None) -> float | None:
    """The value, once it is known to be a time or None."""
    if value is not None and not (isinstance(value, int | float) and value >= 0):
        raise ShaclcError(f"{keyword} must be a number of seconds, not {value!r}")
    return value


def size_in_bytes(size: int | str | None) -> int | None:
    """From a number of bytes, or such as `4GB` or `512MiB`."""
    if not isinstance(size, str):
        return _whole("memory_limit", size, least=1)
    if not (match := re.fullmatch(_SIZE, size.strip())) or not float(match[1]):
        raise ShaclcError(f"{size!r} is not a size such as 500MB or 4GB")
    return int(float(match[1]) * (1024 if match[3] else 1000) ** ("KMGT".index(match[2].upper()) + 1))


def _whole(keyword: str, value: int | None, least: int) -> int | None:
    if value is not None and not (isinstance(value, int) and value >= least):
        raise ShaclcError(f"{keyword} must be a whole number from {least} up, not {value!r}")
    return value


def _choice(choices: type[_Choice], name: str) -> _Choice:
    try:
        return choices(name)
    except ValueError:
        raise ShaclcError(f"unknown {choices.__name__.lower()} {name!r}; choose from {', '.join(choices)}") from None


def _reading(keywords: ReadingKeywords, graph: str | None = None, syntax: str | None = None) -> ReadOptions:
    mappings = {str(address).strip("<>"): Path(file) for address, file in (keywords.get("map") or {}).items()}
    name = iri(str(graph).strip("<>")) if graph else None
    return ReadOptions(name, keywords.get("allow_remote", False), mappings, syntax)


def _change(keywords: ValidationKeywords) -> ChangeRequest | None:
    add, remove = keywords.get("add"), keywords.get("remove")
    return None if add is None and remove is None else ChangeRequest(triple_inputs(add), triple_inputs(remove))


def _inference(keywords: InferringKeywords) -> InferenceOptions:
    rounds = _whole("max_rounds", keywords.get("max_rounds"), least=1) or MAX_ROUNDS
    return InferenceOptions(keywords.get("inference") or "none", keywords.get("rules", False), max_rounds=rounds)


def _checked(endpoint: Endpoint) -> Endpoint:
    if not seconds("an endpoint's timeout", endpoint.timeout):
        raise ShaclcError("an endpoint's timeout must be more than 0")
    _whole("an endpoint's retries", endpoint.retries, least=0)
    _whole("an endpoint's batch", endpoint.batch, least=1)
    return endpoint


def _spark(keywords: ValidationKeywords) -> SparkOptions | None:
    master, properties, session = keywords.get("spark_master"), keywords.get("spark_conf"), keywords.get("spark")
    if master is None and not properties and session is None:
        return None
    return SparkOptions(master, properties or {}, session)


def _language_tags(languages: str) -> list[str]:
    """From tags with commas between them, or locales as the environment has them: `de_AT.UTF-8:en`."""
    locales = languages.replace(":", ",").split(",")
    return [name.partition(".")[0].partition("@")[0].replace("_", "-").lower() for name in locales if name]
