"""The engine that evaluates rules as SQL on a Spark cluster. pyspark is imported only once there is data to read."""

from contextlib import closing
from functools import cache

from ....compiler.support.errors import ShaclcError, require
from ...options import SparkOptions
from ..protocol import Engine, EngineInput, Evaluator


class SparkEngine(Engine):
    """Has the executors read the data, and runs the SQL evaluator's statements on them."""

    name = "spark"

    def open(self, data: EngineInput) -> Evaluator:
        if data.request.endpoint:
            raise ShaclcError(
                "--engine spark cannot distribute an endpoint; `shaclc slice` writes the part that matters"
            )
        require("pyspark", "spark")
        from ..sql.evaluator import SqlEvaluator
        from .cluster import Cluster
        from .database import SparkDatabase

        @cache
        def database() -> SparkDatabase:
            cluster = Cluster(data.request.spark or SparkOptions(), self.resources)
            return SparkDatabase(data.cleanup.enter_context(closing(cluster)))

        graph = data.distributed_graph(database)
        return SqlEvaluator(database(), graph)
