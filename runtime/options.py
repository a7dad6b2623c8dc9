"""The requests that the runtime is given, as records that are cheap to import. The API builds them from keywords."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import field
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias, TypeGuard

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

REGIMES = ("none", "rdfs", "owlrl", "both")
MAX_ROUNDS = 1_000

# Our own settings are Spark properties too, so the command line and a caller's session give them alike.
PREFIX = "spark.magicshapes."
SCRATCH = f"{PREFIX}scratch"
MAX_ROWS = f"{PREFIX}maxRows"
ROUND_LIMIT = f"{PREFIX}maxRounds"
WAIT_SECONDS = f"{PREFIX}waitSeconds"

_DEFAULTS = {MAX_ROWS: 5_000_000, ROUND_LIMIT: 100, WAIT_SECONDS: 120}

STANDARD_INPUT = Path("-")


@record
class Text:
    """RDF, shapes or a query, held in a string or in bytes.

    `format` is a syntax of `--input-format`, or for shapes also `compact`, `abstract` or `srl`. Without it, the syntax
    of RDF is told from the content. `base` is what relative IRIs resolve against, and `name` what messages call the
    text.
    """

    content: str | bytes = field(repr=False)
    format: str | None = None
    base: str | None = None
    name: str = "<text>"


class Serialized(Text):
    """A caller's triples or quads, written as text. A blank node's label means the same node in all such texts."""

    __slots__ = ()


Input: TypeAlias = "Path | Text | rdflib.Graph"


def input_name(given: Input) -> str:
    """Return what messages call the input."""
    if isinstance(given, Path):
        return "<stdin>" if given == STANDARD_INPUT else str(given)
    return str(given.name or "<text>") if isinstance(given, Text) else "<rdflib.Graph>"


def is_folder(given: object) -> TypeGuard[Path]:
    """Tell whether the input is the path of a folder."""
    try:
        return isinstance(given, Path) and given != STANDARD_INPUT and given.is_dir()
    except OSError:
        return False  # reading it as a file will say what is wrong


@record
class ReadOptions:
    """Says how files are read, and which other files they may bring in."""

    graphs: tuple[Term, ...] = ()  # --graph, sorted: read the union of these named graphs of the data, not of all
    allow_remote: bool = False  # --allow-remote
    mappings: Mapping[str, Path] = field(default_factory=dict)  # --map IRI=FILE
    format: str | None = None  # --input-format
    lenient: bool = False  # take from an rdflib graph what RDF forbids and pySHACL allows
    # If set, `retrieve` keeps each file here and gives the same again, or notes None if it fails.
    retrieved: dict[tuple[str, str, str, str], Any] | None = field(default=None, compare=False, repr=False)

    def mapped_file(self, address: str) -> Path | None:
        """Return the local file that --map gives for an IRI. A final `#` or `/`, often dropped or added, is ignored."""
        near = (path for key, path in self.mappings.items() if key.rstrip("#/") == address.rstrip("#/"))
        return self.mappings.get(address) or next(near, None)

    def may_retrieve(self, address: str) -> bool:
        """Tell whether the document at this IRI may be read, from the web or from a mapped file."""
        return self.allow_remote or self.mapped_file(address) is not None


@record
class EndpointOptions:
    """The address of a SPARQL endpoint, and the limits on requests to it."""

    url: str
    timeout: float = TIMEOUT_SECONDS  # for one request
    retries: int = RETRIES  # of one request
    batch: int = BATCH_NODES  # in one query


@record
class InferenceOptions:
    """Says what is inferred from the data before it is used."""

    regime: str = "none"
    rules: bool = False  # run the shapes' SHACL rules, after the regime
    iterate: bool = True  # otherwise each rule runs once, as is pySHACL's default
    max_rounds: int = MAX_ROUNDS  # of rules that make new terms, and so may never end

    def __post_init__(self) -> None:
        checks.choice("inference", self.regime, REGIMES)

    @property
    def infers(self) -> bool:
        """True if a regime or the shapes' rules are to be applied."""
        return self.rules or self.regime != "none"


@record
class SparkOptions:
    """Says which Spark session to run on, or how to start one."""

    master: str | None = None  # --spark-master
    properties: Mapping[str, str] = field(default_factory=dict)  # --spark-conf
    session: "SparkSession | None" = None  # the caller's


@record
class Limits:
    """The limits on a run on Spark, which our own Spark properties set."""

    rows: int  # that one machine is given at once
    rounds: int  # of one recursion
    wait_seconds: int  # for the first executor

    @staticmethod
    def of(properties: Mapping[str, str]) -> "Limits":
        """Read the limits from Spark properties, and refuse an unknown one with our prefix."""
        known = [SCRATCH, *_DEFAULTS]
        for key in properties:
            if key.startswith(PREFIX) and key not in known:
                raise ShaclcError(f"unknown Spark property {key}; ours are {', '.join(known)}")
        return Limits(*(_number(key, properties.get(key, str(default))) for key, default in _DEFAULTS.items()))


def _number(key: str, text: str) -> int:
    """Read the value of a Spark property as a whole number."""
    if not (text.isascii() and text.isdigit() and len(text) < 10):
        raise ShaclcError(f"the Spark property {key} must be a whole number below a billion, not {text!r}")
    return int(text)


@record
class Resources:
    """The cores and the memory that a run may use."""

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
        """The name of each source in a report. An endpoint's address may hold secrets, so only its host is named."""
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
class ReportOptions:
    """Says which results count against the data, and how a report lists them."""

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


@record
class SearchLimits:
    """The limits on the search for an assignment. What is still open at a limit is undecided."""

    seconds: float | None = None  # --timeout, which also limits each query
    depth: int | None = None  # --search-depth


@record
class ValidationRequest:
    """All that a user can ask of a validation once the shapes are compiled."""

    data: DataRequest
    engine: str = "auto"
    limits: SearchLimits = SearchLimits()
    change: ChangeRequest | None = None  # to validate in place of the data as it is
    require_targets: bool = False  # whether checking no node is an error
    report: ReportOptions = ReportOptions()
