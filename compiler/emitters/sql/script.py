"""Writes a program as a DuckDB script."""

from collections.abc import Iterator

from ...lowering.plan import Plan
from ...rules.check import IllFormedProgram
from ...rules.inputs import Feedback
from ...rules.ir import Relation
from ...rules.printer import remark
from ...rules.stamp import stamp
from ...rules.strata import Stratum, strata
from ..standalone import heading, stratified_program, with_all_inputs
from .dialects import DUCKDB
from .queries import Queries, Table
from .recursion import fits_propagation, members, propagation, recursive_query

_HOW_TO_RUN = [
    "shaclc facts -s SHAPES DATA -o facts",
    "duckdb -c '.read PROGRAM.sql' -c 'FROM invalid'",
    "The tables valid and invalid list the targets. For another folder, SET VARIABLE facts = 'FOLDER' first.",
]


def emit(plan: Plan) -> str:
    program = stratified_program(plan, "SQL")
    guard = stamp(with_all_inputs(program))
    tables: dict[str, Table] = {}
    queries = Queries(tables, DUCKDB)
    blocks = [
        heading("--", plan, _HOW_TO_RUN),
        f"-- Fails unless the facts were written for these shapes and options.\n{_read(guard, ('stamp',))};",
    ]
    for stratum in strata(program, scopes=False):
        for relation in stratum.relations:
            tables[relation.name] = Table(relation.name, relation.columns, distinct=not relation.view)
        blocks += _recursive(stratum, queries) if stratum.recursive else [_plain(stratum.relations[0], queries)]
    return "\n\n".join(blocks) + "\n"


def _plain(relation: Relation, queries: Queries) -> str:
    if relation.input and not isinstance(relation.input, Feedback):
        return _create("TABLE", relation, _read(relation.name, relation.columns))
    if relation.view:
        return _create("VIEW", relation, queries.rows(relation.clauses, relation.columns))
    return _create("TABLE", relation, queries.distinct_rows(relation.clauses, relation.columns))


def _recursive(stratum: Stratum, queries: Queries) -> Iterator[str]:
    if not fits_propagation(stratum.relations):
        raise IllFormedProgram(f"the recursion of {stratum.relations[0].name} does not fit one SQL query")
    states = f"cycle_{stratum.relations[0].name}"
    query = recursive_query(propagation(stratum.relations, queries))
    yield f"-- The fixpoint of the views that follow, told apart by tag.\nCREATE OR REPLACE TABLE {states} AS\n{query};"
    for tag, relation in enumerate(stratum.relations):
        yield _create("VIEW", relation, members(states, tag, relation))


def _create(kind: str, relation: Relation, query: str) -> str:
    return f"{remark('--', relation.about())}\nCREATE OR REPLACE {kind} {relation.name} AS\n{query};"


def _read(name: str, columns: tuple[str, ...]) -> str:
    types = ", ".join(f"'{column}': 'VARCHAR'" for column in columns)
    return (
        f"SELECT DISTINCT * FROM read_csv(coalesce(getvariable('facts'), 'facts') || '/{name}.facts',\n"
        f"  columns = {{{types}}}, delim = '\\t', quote = '', escape = '', header = false, auto_detect = false)"
    )
