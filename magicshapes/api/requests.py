"""Builds the runtime's requests from the checked keywords of a call."""

from collections.abc import Iterable, Sequence
from dataclasses import replace

from ..compiler.shapes.semantics import Mode, Semantics, Setting
from ..compiler.support.errors import ShaclcError
from ..runtime.options import (
    MAX_ROUNDS,
    ChangeRequest,
    DataRequest,
    InferenceOptions,
    Input,
    ReadOptions,
    ReportOptions,
    Resources,
    SearchLimits,
    SparkOptions,
    ValidationRequest,
)
from ..runtime.sources.shapes import ShapesRequest, TargetChoice
from ..runtime.support import checks
from .options import (
    DataKeywords,
    EngineKeywords,
    InferringKeywords,
    ReadingKeywords,
    SettingKeywords,
    TargetKeywords,
    ValidationKeywords,
    files_by_iri,
    size_in_bytes,
)
from .sources import Endpoint, Sources, inputs, listed, triple_inputs


def setting(keywords: SettingKeywords) -> Setting:
    """Return the meaning that recursive shapes are to have."""
    return Setting(Semantics(keywords.semantics), Mode(keywords.mode), keywords.partial)


def target_choice(keywords: TargetKeywords, data: "Sequence[Input | Endpoint]" = ()) -> TargetChoice:
    """Return the chosen targets. Their names may use the prefixes of `data`, the ontology and the added triples."""
    targets = None if keywords.targets is None else tuple(keywords.targets)
    choice = TargetChoice(targets, tuple(keywords.only_shapes or ()), tuple(keywords.focus or ()))
    if not isinstance(keywords, DataKeywords) or not (targets or choice.only_shapes or choice.only_focus):
        return choice
    added: list[Input] = triple_inputs("add", keywords.add) if isinstance(keywords, ValidationKeywords) else []
    sources = [*data, *listed("ontology", keywords.ontology or ()), *added]
    return replace(choice, data=_without_endpoints(sources), reading=_reading(keywords, syntax=keywords.input_format))


def shapes_request(shapes: Sources, keywords: SettingKeywords, choice: TargetChoice | None = None) -> ShapesRequest:
    """Return the request to compile the shapes. Without a `choice`, they keep their own targets."""
    return ShapesRequest(
        inputs("shapes", shapes),
        setting(keywords),
        keywords.magic,
        choice or TargetChoice(),
        _reading(keywords),
        disallows=tuple(keywords.conformance_disallows or ()),
        skip_unsupported=keywords.skip_unsupported,
        as_shacl12=keywords.shacl_version == "1.2",
        uses_cache=not keywords.no_cache,
    )


def data_request(data: Sources, keywords: DataKeywords) -> DataRequest:
    """Return the request to read the data, with inference and Spark if the keywords provide for them."""
    sources = listed("data", data) + listed("ontology", keywords.ontology or ())
    endpoints = [source for source in sources if isinstance(source, Endpoint)]
    if len(endpoints) > 1:
        raise ShaclcError("only one endpoint can be asked at a time")
    return DataRequest(
        _without_endpoints(sources),
        _reading(keywords, keywords.graph or (), keywords.input_format),
        Resources(keywords.threads, size_in_bytes("memory_limit", keywords.memory_limit)),
        endpoint=_checked(endpoints[0]) if endpoints else None,
        spark=_spark(keywords) if isinstance(keywords, EngineKeywords) else None,
        inference=_inference(keywords) if isinstance(keywords, InferringKeywords) else InferenceOptions(),
    )


def search_limits(keywords: EngineKeywords) -> SearchLimits:
    """Return the limits on the search for an assignment."""
    return SearchLimits(keywords.timeout, keywords.search_depth)


def validation_request(data: Sources, keywords: ValidationKeywords) -> ValidationRequest:
    """Return the request to validate the data, or a change to it."""
    return ValidationRequest(
        data_request(data, keywords),
        engine=keywords.engine,
        limits=search_limits(keywords),
        change=_change(keywords),
        require_targets=keywords.require_targets,
        report=ReportOptions(
            allow_infos=keywords.allow_infos,
            allow_warnings=keywords.allow_warnings,
            max_results=keywords.max_results,
            languages=language_tags(keywords.language or ""),
        ),
    )


def language_tags(languages: str) -> list[str]:
    """Read language tags with commas between them, or locales as the environment has them: `de_AT.UTF-8:en`."""
    locales = languages.replace(":", ",").split(",")
    return [name.partition(".")[0].partition("@")[0].replace("_", "-").lower() for name in locales if name]


def _without_endpoints(sources: "Iterable[Input | Endpoint]") -> list[Input]:
    return [source for source in sources if not isinstance(source, Endpoint)]


def _reading(keywords: ReadingKeywords, graphs: Iterable[str] = (), syntax: str | None = None) -> ReadOptions:
    return ReadOptions(tuple(graphs), keywords.allow_remote, files_by_iri("map", keywords.map), syntax)


def _change(keywords: ValidationKeywords) -> ChangeRequest | None:
    if keywords.add is None and keywords.remove is None:
        return None
    return ChangeRequest(triple_inputs("add", keywords.add), triple_inputs("remove", keywords.remove))


def _inference(keywords: InferringKeywords) -> InferenceOptions:
    return InferenceOptions(keywords.inference, keywords.rules, max_rounds=keywords.max_rounds or MAX_ROUNDS)


def _spark(keywords: EngineKeywords) -> SparkOptions | None:
    if keywords.spark_master is None and not keywords.spark_conf and keywords.spark is None:
        return None
    return SparkOptions(keywords.spark_master, keywords.spark_conf or {}, keywords.spark)


def _checked(endpoint: Endpoint) -> Endpoint:
    checks.text("an endpoint's url", endpoint.url)
    if not checks.seconds("an endpoint's timeout", endpoint.timeout):
        raise ShaclcError("an endpoint's timeout must be more than 0")
    for name, number, least in ("retries", endpoint.retries, 0), ("batch", endpoint.batch, 1):
        if checks.whole_number(f"an endpoint's {name}", number, least) is None:
            raise checks.wrong_type(f"an endpoint's {name}", "a whole number", number)
    return endpoint
