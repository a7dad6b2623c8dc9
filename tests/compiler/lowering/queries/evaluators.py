"""Runs queries on triples, in memory and on DuckDB."""

from functools import cache

from magicshapes.compiler.lowering.definitions import NODE, Definitions
from magicshapes.compiler.lowering.plan import ShapeData
from magicshapes.compiler.lowering.queries import Queries, asks, queries_of
from magicshapes.compiler.lowering.walks import Walks
from magicshapes.compiler.rdf.prefixes import Prefixes
from magicshapes.compiler.rules.inputs import Origin, messages_in
from magicshapes.compiler.rules.ir import Clause, X, Y, atom
from magicshapes.compiler.rules.strata import check_program
from magicshapes.compiler.shapes.paths import push_inverses
from magicshapes.compiler.shapes.schema import Schema
from magicshapes.runtime.engines.duckdb.database import DuckDBDatabase
from magicshapes.runtime.engines.memory.evaluator import MemoryEvaluator
from magicshapes.runtime.engines.memory.tables import MemoryGraph
from magicshapes.runtime.engines.sql.database import graph_of_triples
from magicshapes.runtime.engines.sql.evaluator import SqlEvaluator
from magicshapes.runtime.options import Resources

EVALUATORS = ("memory", "duckdb")


@cache
def database():
    return DuckDBDatabase(Resources(threads=1))


class Dataset:
    def __init__(self, triples, quads=(), evaluator="memory"):
        self.definitions = Definitions()
        self.data = ShapeData(Schema((), (), {}), self.definitions)
        if evaluator == "memory":
            self.evaluator = MemoryEvaluator(MemoryGraph.of(triples))
        else:
            self.evaluator = SqlEvaluator(database(), graph_of_triples(database(), "data_test", list(set(triples))))
        if quads:
            self.evaluator.put(self.definitions[self.data.quads()], set(quads))

    def solutions(self, select):
        """In order, each as a dictionary of the bound variables."""
        rule = Queries(self.data, self.definitions, "query", Origin("")).sequence(select)
        rows = sorted(self._rows(rule), key=lambda row: row[len(select.projection)])
        return [{name[1:]: term for name, term in zip(select.projection, row, strict=False) if term} for row in rows]

    def violations(self, test, nodes):
        """The focus node, value, path and messages of each result."""
        guard = self._define(NODE, [Clause((node,)) for node in nodes])
        if asks(test):
            values = Walks(self.data, self.definitions, Prefixes(), computed=None).pairs(
                push_inverses(test.path), guard
            )
            guard = self._define(("node", "value"), [Clause((X, Y), (atom(guard, X), values.between(X, Y)))])
        rows = self._rows(queries_of(test, self.data, self.definitions, "query").violations(test, guard))
        return [(*row[:3], "\t".join(messages_in(row[3]))) for row in rows]

    def select(self, target):
        return [
            node for (node,) in self._rows(queries_of(target, self.data, self.definitions, "query").targets(target))
        ]

    def _define(self, columns, clauses):
        return self.definitions.derive(object(), "test", columns, str, lambda: clauses)

    def _rows(self, rule):
        name = self._define(tuple(f"c{place}" for place in range(len(rule.head))), [rule])
        check_program(program := self.definitions.program(name))
        self.evaluator.evaluate(program)
        return self.evaluator.rows(name)
