"""What the tests of Spark share."""

import os
import shutil
from importlib.util import find_spec

import pytest

from magicshapes import compile_shapes
from tests.support import THOROUGH

_LACKING = "pyspark" if not find_spec("pyspark") else None if shutil.which("java") or os.getenv("JAVA_HOME") else "Java"
needs_spark = pytest.mark.skipif(bool(_LACKING), reason=f"{_LACKING} is not installed")
thorough = pytest.mark.skipif(not THOROUGH, reason="slow on Spark; set THOROUGH=1")

# In a short run, Java's optimizing compiler costs more than it saves.
QUICK_JAVA = "-XX:TieredStopAtLevel=1 -XX:ReservedCodeCacheSize=256m -XX:+UseSerialGC"


def agreed(spark, data, shapes, **keywords):
    """Spark's report, once it is seen to be the local engine's."""
    program = compile_shapes(shapes, **keywords)
    report = program.validate(data, spark=spark)
    found, expected = report.to_dict(), program.validate(data).to_dict()
    assert found.pop("engines") == ["spark", *expected.pop("engines")[1:]]
    assert found == expected
    return report
