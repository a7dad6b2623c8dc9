"""The user's say in how Spark runs. Nothing here needs pyspark."""

from collections.abc import Mapping
from dataclasses import field
from typing import TYPE_CHECKING

from ...compiler.support.errors import ShaclcError
from ...compiler.support.records import record

if TYPE_CHECKING:
    from pyspark.sql import SparkSession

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
