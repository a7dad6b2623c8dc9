"""Checks the values of keywords, and turns them into the runtime's requests.

The keywords that several functions share.

Each has the name of its option, so the command line passes its options on as they are.
"""

import os
import re
from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, TypedDict

from ..compiler.rdf.terms import Term, iri
from ..compiler.shapes.semantics import Mode, Semantics, Setting
from ..compiler.support.errors import Diagnostics, ShaclcError
from ..runtime.options import (
    MAX_ROUNDS,
    ChangeRequest,
    DataRequest,
    InferenceOptions,
    Input,
    ReadOptions,
    ReportOptions,
    Resources,
    SparkOptions,
    ValidationRequest,
)
from ..runtime.sources.shapes import ShapesRequest, TargetChoice
from ..runtime.support import checks
from .sources import Endpoint, Sources, Triples, inputs, listed, triple_inputs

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


_SIZE = r"(?i)(\d+(?:\.\d+)?) *([KMGT])(i?)B?"


def new_diagnostics(keywords: ReadingKeywords, warnings: Iterable[str] = ()) -> Diagnostics:
    """For one call, starting with these warnings."""
    return Diagnostics(_flag(keywords, "strict"), list(warnings))


def setting(keywords: SettingKeywords) -> Setting:
    return Setting(
        checks.choice("semantics", keywords.get("semantics", "stable"), Semantics),
        checks.choice("mode", keywords.get("mode", "brave"), Mode),
        _flag(keywords, "partial"),
    )


def target_choice(keywords: TargetKeywords, data: "Sequence[Input | Endpoint]" = ()) -> TargetChoice:
    """The names may have the prefixes of `data`."""
    targets, reading = keywords.get("targets"), only(keywords, DataKeywords)
    return TargetChoice(
        None if targets is None else names("targets", targets),
        names("only_shapes", keywords.get("only_shapes")),
        names("focus", keywords.get("focus")),
        [source for source in data if not isinstance(source, Endpoint)],
        _reading(reading, syntax=_text(reading, "input_format")),
    )


def with_further_data(data: "Sequence[Input | Endpoint]", keywords: Any) -> "list[Input | Endpoint]":
    """List the data, the ontology and what a change adds. Those keywords become lists, so that none is used up."""
    for name, read in ("ontology", listed), ("add", triple_inputs):
        if keywords.get(name) is not None:
            keywords[name] = read(name, keywords[name])
    return [*data, *(keywords.get("ontology") or ()), *(keywords.get("add") or ())]


def shapes_request(shapes: Sources, keywords: ShapesKeywords, data: "Sequence[Input | Endpoint]" = ()) -> ShapesRequest:
    return ShapesRequest(
        inputs("shapes", shapes),
        setting(keywords),
        _flag(keywords, "magic", default=True),
        target_choice(keywords, data),
        _reading(keywords),
        disallows=names("conformance_disallows", keywords.get("conformance_disallows")),
        skip_unsupported=_flag(keywords, "skip_unsupported"),
    )


def data_request(data: Sources, keywords: DataKeywords, spark: SparkOptions | None = None) -> DataRequest:
    ontology = keywords.get("ontology")
    sources = listed("data", data) + ([] if ontology is None else listed("ontology", ontology))
    endpoints = [source for source in sources if isinstance(source, Endpoint)]
    if len(endpoints) > 1:
        raise ShaclcError("only one endpoint can be asked at a time")
    threads = checks.whole_number("threads", keywords.get("threads"), least=1)
    return DataRequest(
        [source for source in sources if not isinstance(source, Endpoint)],
        _reading(keywords, keywords.get("graph"), _text(keywords, "input_format")),
        Resources(threads, size_in_bytes(keywords.get("memory_limit"))),
        endpoint=_checked(endpoints[0]) if endpoints else None,
        spark=spark,
        inference=_inference(only(keywords, InferringKeywords)),
    )


def validation_request(data: Sources, keywords: ValidationKeywords) -> ValidationRequest:
    return ValidationRequest(
        data_request(data, keywords, _spark(keywords)),
        engine=keywords.get("engine", "auto"),
        timeout=checks.seconds("timeout", keywords.get("timeout")),
        change=_change(keywords),
        require_targets=_flag(keywords, "require_targets"),
        report=ReportOptions(
            allow_infos=_flag(keywords, "allow_infos"),
            allow_warnings=_flag(keywords, "allow_warnings"),
            max_results=checks.whole_number("max_results", keywords.get("max_results"), least=0),
            languages=language_tags(_text(keywords, "language") or ""),
        ),
    )


def names(keyword: str, given: Iterable[str] | None) -> tuple[str, ...]:
    """One name or several, as the command line writes them. A node of rdflib or pyoxigraph stands for itself."""
    if given is None:
        return ()
    is_one = isinstance(given, str | bytes) or not isinstance(given, Iterable)
    return tuple(_name(keyword, name) for name in ([given] if is_one else given))


def size_in_bytes(size: int | str | None) -> int | None:
    """From a number of bytes, or such as `4GB` or `512MiB`."""
    if not isinstance(size, str):
        return checks.whole_number("memory_limit", size, least=1)
    if not (match := re.fullmatch(_SIZE, size.strip())) or not float(match[1]):
        raise ShaclcError(f"{size!r} is not a size such as 500MB or 4GB")
    return int(float(match[1]) * (1024 if match[3] else 1000) ** ("KMGT".index(match[2].upper()) + 1))


def _flag(keywords: Mapping[str, object], keyword: str, default: bool = False) -> bool:
    return checks.flag(keyword, keywords.get(keyword, default))


def _text(keywords: Mapping[str, object], keyword: str) -> str | None:
    return checks.optional_text(keyword, keywords.get(keyword))


def _name(keyword: str, name: object) -> str:
    if keyword != "targets" and callable(n3 := getattr(name, "n3", None)):  # a target is a text, and not a node
        return str(n3())
    if keyword != "focus" and isinstance(name, int | float):  # only a focus node can be a literal
        raise checks.wrong_type(keyword, "a string", name)
    return checks.printed(keyword, name)


def _address(keyword: str, address: object) -> str:
    """An IRI, with or without its brackets."""
    return checks.printed(keyword, address).strip("<>")


def _reading(keywords: ReadingKeywords, graphs: object = None, syntax: str | None = None) -> ReadOptions:
    mappings = {
        _address("a key of map", address): checks.path("a value of map", file)
        for address, file in checks.mapping("map", keywords.get("map")).items()
    }
    return ReadOptions(_graph_names(graphs), _flag(keywords, "allow_remote"), mappings, syntax)


def _graph_names(given: object) -> tuple[Term, ...]:
    """Read one name or several. A lone empty one, as from a variable that is not set, chooses no graph."""
    several = list(given) if isinstance(given, Iterable) and not isinstance(given, str | bytes) else [given]
    if not any(several):
        return ()
    return tuple(sorted({iri(_address("graph", name)) for name in several}))


def _change(keywords: ValidationKeywords) -> ChangeRequest | None:
    add, remove = keywords.get("add"), keywords.get("remove")
    if add is None and remove is None:
        return None
    return ChangeRequest(triple_inputs("add", add), triple_inputs("remove", remove))


def _inference(keywords: InferringKeywords) -> InferenceOptions:
    rounds = checks.whole_number("max_rounds", keywords.get("max_rounds"), least=1) or MAX_ROUNDS
    return InferenceOptions(keywords.get("inference") or "none", _flag(keywords, "rules"), max_rounds=rounds)


def _checked(endpoint: Endpoint) -> Endpoint:
    checks.text("an endpoint's url", endpoint.url)
    if not checks.seconds("an endpoint's timeout", endpoint.timeout):
        raise ShaclcError("an endpoint's timeout must be more than 0")
    for name, number, least in ("retries", endpoint.retries, 0), ("batch", endpoint.batch, 1):
        if checks.whole_number(f"an endpoint's {name}", number, least) is None:
            raise checks.wrong_type(f"an endpoint's {name}", "a whole number", number)
    return endpoint


def _spark(keywords: ValidationKeywords) -> SparkOptions | None:
    master, session = _text(keywords, "spark_master"), keywords.get("spark")
    properties = {
        checks.text("a key of spark_conf", key): str(value)
        for key, value in checks.mapping("spark_conf", keywords.get("spark_conf")).items()
    }
    if master is None and not properties and session is None:
        return None
    return SparkOptions(master, properties, session)


def language_tags(languages: str) -> list[str]:
    """From tags with commas between them, or locales as the environment has them: `de_AT.UTF-8:en`."""
    locales = languages.replace(":", ",").split(",")
    return [name.partition(".")[0].partition("@")[0].replace("_", "-").lower() for name in locales if name]
