"""What `--engine spark` stands for. pyspark is imported only once it has been chosen."""

from contextlib import closing
from functools import cache

from ....compiler.support.errors import ShaclcError, require
from ...options import SparkOptions
from ...sources.reader import Reader
from ...sources.shapes import Compiled
from ..protocol import Evaluator


def open_spark(compiled: Compiled, reader: Reader) -> Evaluator:
    """Read the data into an evaluator on Spark, which closes with the reader."""
    data, scopes, diagnostics, cleanup = reader.data, reader.scopes, reader.diagnostics, reader.cleanup
    if data.endpoint:
        raise ShaclcError("--engine spark cannot distribute an endpoint; `shaclc slice` writes the part that matters")
    require("pyspark", "spark")
    from ...sources.distributed.cutting import cut_inputs
    from ...sources.distributed.source import read_graph
    from ..sql.evaluator import SqlEvaluator
    from .cluster import Cluster
    from .database import SparkDatabase

    predicates = compiled.predicates
    # Spark is started as late as possible, so that bad input is refused at once.
    cluster = cache(lambda: cleanup.enter_context(closing(Cluster(data.spark or SparkOptions(), data.resources))))
    cuts = cut_inputs(data.inputs, predicates, scopes, data.reading, diagnostics, lambda: cluster().new_folder())
    database = SparkDatabase(cluster())
    return SqlEvaluator(database, read_graph(database, cuts, predicates, data.reading.graphs, diagnostics))
