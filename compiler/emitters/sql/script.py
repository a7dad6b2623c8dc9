"""Writes a program as a DuckDB script."""

from collections.abc import Iterable, Iterator

from ...lowering.plan import Plan
from ...rules.inputs import Feedback
from ...rules.ir import Relation
from ...rules.printer import remark
from ...rules.strata import IllFormedProgram, Stratum, strata
from ..standalone import WRONG_FACTS, heading, stamp, stratified_program, with_all_inputs
from .clauses import DUCKDB, Queries, Table
from .propagation import fits_propagation, members, propagation, recursive_query

USUAL_LINE_BYTES = 1_000_000  # the stamp gives the length of any longer line of the facts

_HOW_TO_RUN = [
    "shaclc facts -s SHAPES DATA -o facts",
    "duckdb -c '.read PROGRAM.sql' -c 'FROM invalid'",
    "The tables valid and invalid list the targets. For another folder, SET VARIABLE facts = 'FOLDER' first.",
]


def emit(plan: Plan) -> str:
    """Write a script that reads the facts and creates the tables `valid` and `invalid`."""
    program = stratified_program(plan, "SQL")
    guard = stamp(with_all_inputs(program))
    tables: dict[str, Table] = {}
    queries = Queries(tables, DUCKDB)
    blocks = [heading("--", plan, _HOW_TO_RUN), _check(guard, program.outputs)]
    for stratum in strata(program, scopes=False):
        for relation in stratum.relations:
            tables[relation.name] = Table(relation.name, relation.columns, distinct=not relation.view)
        if stratum.recursive:
            blocks += _recursive(stratum, queries)
        elif (relation := stratum.relations[0]).name in program.outputs:
            rows = queries.distinct_rows(relation.clauses, relation.columns)
            blocks.append(_create("TABLE", relation, f"FROM (\n{rows}\n) AS listed WHERE (FROM facts_checked)"))
        else:
            blocks.append(_plain(relation, queries))
    return "\n\n".join(blocks) + "\n"


def _check(guard: str, outputs: Iterable[str]) -> str:
    """Return the statements that fail on wrong facts. A client that goes on after an error gets no outputs either."""
    dropped = " ".join(f"DROP TABLE IF EXISTS {table};" for table in (*outputs, "facts_checked"))
    return (
        f"-- Fails unless the facts were written for these shapes and options.\n{dropped}\n"
        f"CREATE TABLE facts_checked AS\nSELECT if(count(*) > 0, true, error('{WRONG_FACTS}')) AS passed\n"
        f"FROM glob({_file(guard)});\n"
        f"SET VARIABLE longest_line = (\n"
        f"SELECT coalesce(max(try_cast(stamp AS BIGINT)), 0) + {USUAL_LINE_BYTES}\n"
        f"FROM read_csv({_file(guard)}, columns = {{'stamp': 'VARCHAR'}}, header = false));"
    )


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
        f"SELECT DISTINCT * FROM read_csv({_file(name)},\n"
        f"  columns = {{{types}}}, delim = '\\t', quote = '', escape = '', header = false, auto_detect = false,\n"
        "  max_line_size = getvariable('longest_line'))"
    )


def _file(name: str) -> str:
    return f"coalesce(getvariable('facts'), 'facts') || '/{name}.facts'"
