"""Declares the options that several functions and commands share: each one's name, type, default, check and help.

An option that is added to a class here becomes a keyword of each function whose call inherits the class, and an option
of its command. requests.py hands the value on to the runtime. An option of one function is declared in its own call.
"""

import os
import re
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING

from ..compiler.rdf.terms import Term, iri
from ..compiler.shapes.semantics import Mode, Semantics
from ..compiler.support.errors import ShaclcError
from ..runtime.options import MAX_ROUNDS, REGIMES, Input
from ..runtime.support import checks
from ..runtime.support.checks import AtLeast, OneOf, flag, optional_text, seconds
from .keywords import Keywords, option
from .sources import Endpoint, Sources, Triples, listed, triple_inputs

if TYPE_CHECKING:
    from pyspark.sql import SparkSession

_SIZE = r"(?i)(\d+(?:\.\d+)?) *([KMGT])(i?)B?"


def names(keyword: str, given: Iterable[str] | None) -> tuple[str, ...] | None:
    """Read one name or several, as the command line writes them. A node of rdflib or pyoxigraph stands for itself."""
    return None if given is None else tuple(_name(keyword, name) for name in _one_or_several(given))


def graph_names(keyword: str, given: object) -> tuple[Term, ...]:
    """Read one IRI or several, and sort them. A lone empty one, as from a variable that is not set, names no graph."""
    several = _one_or_several(given)
    return tuple(sorted({iri(_bare_iri(keyword, name)) for name in several})) if any(several) else ()


def size_in_bytes(keyword: str, size: int | str | None) -> int | None:
    """Read a number of bytes, or a size such as `4GB` or `512MiB`."""
    if not isinstance(size, str):
        return checks.whole_number(keyword, size, least=1)
    if not (match := re.fullmatch(_SIZE, size.strip())) or not float(match[1]):
        raise ShaclcError(f"{size!r} is not a size such as 500MB or 4GB")
    number, prefix, is_binary = match.groups()
    power = "KMGT".index(prefix.upper()) + 1
    return int(float(number) * (1024 if is_binary else 1000) ** power)


def more_data(keyword: str, given: "Sources | None") -> "list[Input | Endpoint] | None":
    """List sources of data, so that an iterator of them is not used up by its first reader."""
    return None if given is None else listed(keyword, given)


def changed_triples(keyword: str, given: "Triples | None") -> list[Input] | None:
    """List the inputs of one side of a change. An empty list is still a change, and None is not."""
    return None if given is None else triple_inputs(keyword, given)


def files_by_iri(keyword: str, given: object) -> dict[str, Path]:
    """Read a mapping from IRIs, with or without their brackets, to paths."""
    return {
        _bare_iri(f"a key of {keyword}", address): checks.path(f"a value of {keyword}", file)
        for address, file in checks.mapping(keyword, given).items()
    }


def spark_properties(keyword: str, given: object) -> dict[str, str]:
    """Read a mapping from the names of properties to values, which become strings."""
    properties = checks.mapping(keyword, given)
    return {checks.text(f"a key of {keyword}", key): str(value) for key, value in properties.items()}


def _one_or_several(given: object) -> list[object]:
    return list(given) if isinstance(given, Iterable) and not isinstance(given, str | bytes) else [given]


def _name(keyword: str, name: object) -> str:
    if keyword != "targets" and callable(n3 := getattr(name, "n3", None)):  # a target is a text, and not a node
        return str(n3())
    if keyword != "focus" and isinstance(name, int | float):  # only a focus node can be a literal
        raise checks.wrong_type(keyword, "a string", name)
    return checks.printed(keyword, name)


def _bare_iri(keyword: str, address: object) -> str:
    return checks.printed(keyword, address).strip("<>")


def _engine_names() -> Iterable[str]:
    from ..runtime.engines.registry import ENGINES  # compiling needs no engine

    return ENGINES


SHACL_VERSIONS = ("1.0", "1.2")


class ReadingKeywords(Keywords):
    """The options for reading any file."""

    strict: bool = option(default=False, check=flag, help="Fail on mistakes in the files that are otherwise warnings.")
    allow_remote: bool = option(default=False, check=flag, help="Fetch owl:imports, JSON-LD contexts and XML entities.")
    map: Mapping[str, str | os.PathLike[str]] | None = option(
        default=None, check=files_by_iri, metavar="IRI=FILE", help="Read FILE for IRI; repeatable."
    )


class SettingKeywords(ReadingKeywords):
    """The options that say what shapes mean, and how they are compiled."""

    semantics: str = option(default="stable", check=OneOf(lambda: Semantics), help="What recursive shapes mean.")
    mode: str = option(
        default="brave", check=OneOf(lambda: Mode), help="Whether one assignment must hold the targets, or every one."
    )
    partial: bool = option(default=False, check=flag, help="Let a shape be undefined at a node.")
    conformance_disallows: Iterable[str] | None = option(
        default=None,
        check=names,
        metavar="SEVERITY",
        help="Count only this severity against a shape; repeatable. Default: all but Debug and Trace.",
    )
    shacl_version: str = option(
        default="1.0",
        check=OneOf(lambda: SHACL_VERSIONS),
        help="With 1.2, also apply what changes the verdicts of a 1.0 file: constant sh:defaultValue, unlinked rules.",
    )
    magic: bool = option(default=True, check=flag, flags="--no-magic", help="Evaluate every shape at every node.")
    skip_unsupported: bool = option(
        default=False, check=flag, help="Leave out the constraints that cannot be run, each with a warning."
    )
    no_cache: bool = option(default=False, check=flag, help="Neither read nor write compiled shapes on disk.")


class TargetKeywords(Keywords):
    """The options that choose the targets to validate."""

    targets: Iterable[str] | None = option(
        default=None,
        check=names,
        flags="--target",
        metavar="TARGET",
        help="Check 'S(node)' or 'S(CLASS C)' in place of the shapes' own targets; repeatable.",
    )
    focus: Iterable[str] | None = option(
        default=None, check=names, metavar="NODE", help="Keep only the targets at this node; repeatable."
    )
    only_shapes: Iterable[str] | None = option(
        default=None, check=names, flags="--shape", metavar="NAME", help="Keep only this shape's targets; repeatable."
    )


class ShapesKeywords(SettingKeywords, TargetKeywords):
    """All the options for compiling shapes."""


class DataKeywords(ReadingKeywords):
    """The options that say what the data graph is made of, and limit the resources for reading it."""

    ontology: "Sources | None" = option(
        default=None,
        check=more_data,
        flags="-e --ontology",
        metavar="FILE",
        help="Add this file to the data; repeatable.",
    )
    graph: str | Iterable[str] | None = option(
        default=None, check=graph_names, metavar="IRI", help="Read this named graph; repeatable. Default: all."
    )
    input_format: str | None = option(
        default=None, check=optional_text, metavar="SYNTAX", help="The data's syntax. Default: by suffix and content."
    )
    threads: int | None = option(default=None, check=AtLeast(1), metavar="N", help="Cores to use. Default: all.")
    memory_limit: int | str | None = option(
        default=None, check=size_in_bytes, metavar="SIZE", help="Such as 4GB. Past it, work spills to disk."
    )


class InferringKeywords(DataKeywords):
    """The options for the data, and for inferring triples from it before it is used."""

    inference: str = option(
        default="none",
        check=OneOf(lambda: REGIMES, if_empty="none"),
        flags="-i --inference",
        help="First add what the data entails.",
    )
    rules: bool = option(default=False, check=flag, help="First run the shapes' sh:rules, after any -i.")
    max_rounds: int | None = option(
        default=MAX_ROUNDS, check=AtLeast(1), metavar="N", help="How often rules that make new terms may repeat."
    )


class EngineKeywords(InferringKeywords):
    """The options for the data, and for the engine that runs the compiled rules on it."""

    engine: str = option(default="auto", check=OneOf(_engine_names), help="What runs the rules.")
    timeout: float | None = option(
        default=None, check=seconds, metavar="SECONDS", help="The longest that a search or a query may take."
    )
    search_depth: int | None = option(
        default=None, check=AtLeast(0), metavar="K", help="Bound the search by K and not by time: the same on each run."
    )
    spark: "SparkSession | None" = None
    spark_master: str | None = option(
        default=None,
        check=optional_text,
        metavar="URL",
        help="Run on this Spark cluster. Default for Spark: this machine.",
    )
    spark_conf: Mapping[str, str] | None = option(
        default=None, check=spark_properties, metavar="KEY=VALUE", help="Set a Spark property; repeatable."
    )


class ValidationKeywords(EngineKeywords, TargetKeywords):
    """All the options for validating data against compiled shapes."""

    add: "Triples | None" = option(
        default=None, check=changed_triples, metavar="FILE", help="The triples that a change adds; repeatable."
    )
    remove: "Triples | None" = option(
        default=None, check=changed_triples, metavar="FILE", help="Those that it removes; repeatable."
    )
    require_targets: bool = option(default=False, check=flag, help="Exit with 2 if no node was checked.")
    allow_warnings: bool = option(
        default=False, check=flag, help="Conform despite results of severity sh:Warning or sh:Info."
    )
    allow_infos: bool = option(default=False, check=flag, help="Conform despite results of severity sh:Info.")
    language: str | None = option(
        default=None,
        check=optional_text,
        metavar="TAG",
        help="The sh:message to prefer. Default for text and HTML: the locale's.",
    )
    max_results: int | None = option(
        default=None,
        check=AtLeast(0),
        metavar="N",
        help="List at most N results; all are counted. Default: in text 3 for each constraint, otherwise all.",
    )


class AllKeywords(SettingKeywords, ValidationKeywords):
    """All the options for compiling shapes and then validating data."""
