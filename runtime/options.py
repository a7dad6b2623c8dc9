"""What the user asks for, as records that are cheap to import.

The user's say in how an endpoint is asked.

What is to be inferred before the data is used.

What can be read, and the user's say in how.

The user's say in what a report lists, and how.

What data is asked for, and with what resources. Nothing here needs a database.

The user's say in how Spark runs. Nothing here needs pyspark.

What is asked of one validation.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import field
from pathlib import Path
from typing import TYPE_CHECKING, TypeAlias, TypeGuard

from ..compiler.rdf.terms import SH, Term
from ..compiler.support.errors import ShaclcError
from ..compiler.support.records import record
from .support import checks

if TYPE_CHECKING:
    import rdflib
    from pyspark.sql import SparkSession

TOKEN_VARIABLE = "SHACLC_ENDPOINT_TOKEN"
USER_VARIABLE = "SHACLC_ENDPOINT_USER"
PASSWORD_VARIABLE = "SHACLC_ENDPOINT_PASSWORD"

TIMEOUT_SECONDS = 60.0
RETRIES = 4
BATCH_NODES = 500


@record
class EndpointOptions:
    url: str
    timeout: float = TIMEOUT_SECONDS  # for one request
    retries: int = RETRIES  # of one request
    batch: int = BATCH_NODES  # in one query


REGIMES = ("none", "rdfs", "owlrl", "both")
MAX_ROUNDS = 1_000


@record
class InferenceOptions:
    regime: str = "none"
    rules: bool = False  # run the shapes' SHACL rules, after the regime
    iterate: bool = True  # otherwise each rule runs once, as is pySHACL's default
    max_rounds: int = MAX_ROUNDS  # of rules that make new terms, and so may never end

    def __post_init__(self) -> None:
        checks.choice("inference", self.regime, REGIMES)

    @property
    def infers(self) -> bool:
        return self.rules or self.regime != "none"


@record
class Text:
    """RDF, shapes or a query, held in a string or in bytes.

    `format` is a syntax of `--input-format`, or for shapes also `compact` or `abstract`. Without it, the syntax of RDF
    is told from the content. `base` is what relative IRIs resolve against, and `name` what messages call the text.
    """

    content: str | bytes = field(repr=False)
    format: str | None = None
    base: str | None = None
    name: str = "<text>"


class Serialized(Text):
    """A caller's triples or quads, as text. Unlike in other texts, a label is the same blank node in them all."""

    __slots__ = ()


Input: TypeAlias = "Path | Text | rdflib.Graph"

STANDARD_INPUT = Path("-")


@record
class ReadOptions:
    graphs: tuple[Term, ...] = ()  # --graph, sorted: read the union of these named graphs of the data, not of all
    allow_remote: bool = False  # --allow-remote
    mappings: Mapping[str, Path] = field(default_factory=dict)  # --map IRI=FILE
    format: str | None = None  # --input-format
    lenient: bool = False  # take from an rdflib graph what RDF forbids and pySHACL allows

    def mapped_file(self, address: str) -> Path | None:
        """A final `#` or `/` is so often dropped or added that it makes no difference."""
        near = (path for key, path in self.mappings.items() if key.rstrip("#/") == address.rstrip("#/"))
        return self.mappings.get(address) or next(near, None)

    def may_retrieve(self, address: str) -> bool:
        return self.allow_remote or self.mapped_file(address) is not None


def input_name(given: Input) -> str:
    if isinstance(given, Path):
        return "<stdin>" if given == STANDARD_INPUT else str(given)
    return str(given.name or "<text>") if isinstance(given, Text) else "<rdflib.Graph>"


def is_folder(given: object) -> TypeGuard[Path]:
    try:
        return isinstance(given, Path) and given != STANDARD_INPUT and given.is_dir()
    except OSError:
        return False  # reading it as a file will say what is wrong


@record
class ReportOptions:
    allow_infos: bool = False
    allow_warnings: bool = False  # and infos too
    max_results: int | None = None
    details: bool = False
    languages: Sequence[str] = ()  # for sh:message, best first
    width: int | None = None  # of the terminal, if text goes to one
    colour: bool = False

    @property
    def allowed(self) -> tuple[Term, ...]:
        """The severities that do not count against the data."""
        return (SH.Info, SH.Warning) if self.allow_warnings else (SH.Info,) * self.allow_infos


# Our own settings are Spark properties too, so the command line and a caller's session give them alike.
PREFIX = "spark.magicshapes."
SCRATCH = f"{PREFIX}scratch"
MAX_ROWS = f"{PREFIX}maxRows"
ROUND_LIMIT = f"{PREFIX}maxRounds"
WAIT_SECONDS = f"{PREFIX}waitSeconds"

_DEFAULTS = {MAX_ROWS: 5_000_000, ROUND_LIMIT: 100, WAIT_SECONDS: 120}


@record
class SparkOptions:
    master: str | None = None  # --spark-master
    properties: Mapping[str, str] = field(default_factory=dict)  # --spark-conf
    session: "SparkSession | None" = None  # the caller's


@record
class Limits:
    rows: int  # that one machine is given at once
    rounds: int  # of one recursion
    wait_seconds: int  # for the first executor

    @staticmethod
    def of(properties: Mapping[str, str]) -> "Limits":
        known = [SCRATCH, *_DEFAULTS]
        for key in properties:
            if key.startswith(PREFIX) and key not in known:
                raise ShaclcError(f"unknown Spark property {key}; ours are {', '.join(known)}")
        return Limits(*(_number(key, properties.get(key, str(default))) for key, default in _DEFAULTS.items()))


def _number(key: str, text: str) -> int:
    if not (text.isascii() and text.isdigit() and len(text) < 10):
        raise ShaclcError(f"the Spark property {key} must be a whole number below a billion, not {text!r}")
    return int(text)


@record
class Resources:
    threads: int | None = None  # all cores
    memory_limit: int | None = None  # in bytes; past it, work spills to disk


@record
class DataRequest:
    """The inputs that make up one data graph, and how to read them."""

    inputs: Sequence[Input]  # files, stores and graphs in memory
    reading: ReadOptions = ReadOptions()
    resources: Resources = Resources()
    progress: Callable[[int, int | None], None] | None = None  # bytes read, and bytes in all if known
    endpoint: EndpointOptions | None = None
    spark: SparkOptions | None = None
    inference: InferenceOptions = InferenceOptions()

    @property
    def names(self) -> list[str]:
        """What to call each source in a report. An endpoint's address may hold secrets, so only its host is named."""
        endpoints = (
            [self.endpoint.url.partition("://")[2].partition("/")[0].partition("?")[0].rpartition("@")[2]]
            if self.endpoint
            else []
        )
        return [*(f"the endpoint at {host}" for host in endpoints), *map(input_name, self.inputs)]


@record
class ChangeRequest:
    """A change to the data, as the user gives it."""

    add: Sequence[Input]
    remove: Sequence[Input]


@record
class ValidationRequest:
    """All that a user can ask of a validation once the shapes are compiled."""

    data: DataRequest
    engine: str = "auto"
    timeout: float | None = None  # of the search and of each query, in seconds
    change: ChangeRequest | None = None  # to validate in place of the data as it is
    require_targets: bool = False  # whether checking no node is an error
    report: ReportOptions = ReportOptions()
