"""The engine that evaluates rules as SQL on DuckDB, in this process."""

from ....compiler.lowering.plan import Plan
from ..protocol import Engine, EngineInput, Evaluator


class DuckDBEngine(Engine):
    """Does all the work in DuckDB, and so refuses a plan that needs a search."""

    name = "duckdb"
    max_alternations = None

    def accept(self, plan: Plan) -> None:
        if plan.obstacle and plan.obstacle.needs_search:
            raise plan.refusal("--engine duckdb", "--engine auto and --engine clingo can")

    def open(self, data: EngineInput) -> Evaluator:
        from ..sql.evaluator import evaluator_on  # those who only load files into DuckDB need no evaluator

        graph = data.graph(0)
        return evaluator_on(data.local_database, graph)
