"""Writes a whole program as a DuckDB script, which needs nothing but the triples."""

from collections.abc import Container, Iterator

from ...lowering.whole import NOTE_PREFIX, Abilities, Doubt, Notes, Supplied, Whole
from ...rules.inputs import Edges, Feedback, Triples
from ...rules.ir import Program, Relation
from ...rules.printer import remark
from ...rules.strata import Stratum, strata
from ..standalone import heading
from . import macros, operators, recursion
from .clauses import DUCKDB, Queries, Table, no_rows
from .propagation import fits_propagation, members, propagation, recursive_query
from .term_columns import string

ABILITIES = Abilities("sql", operators.can_apply, operators.may_abstain)

USUAL_LINE_BYTES = 1_000_000  # a note gives the length of any longer line of the facts
_LONGEST_LINE_BYTES = 8_000_000  # that is read without such a note, or the variable longest_line
_ON_DEMAND = "assignment"  # the output that is worked out only when someone reads it
_TRIPLES = "data_triples"

_HOW_TO_RUN = [
    """duckdb -c "SET VARIABLE facts = 'DATA.nt'" -c '.read PROGRAM.sql' -c 'FROM result'""",
    "Instead of an N-Triples file, facts can name a folder with triple.facts. The default is the folder facts.",
    "To read a table with the columns s, p and o, SET VARIABLE triples to its name.",
    "The tables valid, invalid and undecided list the targets, and result what is wrong with them.",
]
_FACTS = "coalesce(getvariable('facts'), 'facts')"


def emit(whole: Whole) -> str:
    """Write a script that reads the triples, and creates a table for each output of the program."""
    program = whole.program
    statements = "\n\n".join(_Statements(program))
    definitions = "\n\n".join(macros.definitions(statements))
    opening, closing = _opening(program, statements), "SET disabled_optimizers = getvariable('optimizers_off');"
    return "\n\n".join([heading("--", whole, _HOW_TO_RUN), opening, definitions, statements, closing]) + "\n"


def _opening(program: Program, statements: str) -> str:
    """Return the statements that clear what an earlier run left, and that set the variables."""
    tables = [name for name in (*program.outputs, _TRIPLES) if name != _ON_DEMAND]
    lines = [
        "-- A client that goes on after an error must not find the verdicts of an earlier run.",
        " ".join([f"DROP VIEW IF EXISTS {_ON_DEMAND};", *(f"DROP TABLE IF EXISTS {table};" for table in tables)]),
        "-- DuckDB 2.0 fails where this optimizer shares a subquery without columns. The last line restores it.",
        "SET VARIABLE optimizers_off = current_setting('disabled_optimizers');",
        "SET disabled_optimizers = ltrim(getvariable('optimizers_off') || ',common_subplan', ',');",
        f"SET VARIABLE line_bytes = (\nSELECT greatest(getvariable('longest_line'), {_LONGEST_LINE_BYTES}, "
        f"max(try_cast(split_part(content, chr(10), 2) AS BIGINT)) + {USUAL_LINE_BYTES})\n"
        f"FROM read_text({_file(f'{NOTE_PREFIX}*')}));",
    ]
    if "getvariable('now')" in statements:
        moment = "strftime(make_timestamp(epoch_us(now())), '%Y-%m-%dT%H:%M:%S.%gZ')"
        lines.append(f"""SET VARIABLE now = '"' || {moment} || '"^^<http://www.w3.org/2001/XMLSchema#dateTime>';""")
    return "\n".join(lines)


class _Statements:
    """Yields the statements that create a program's relations, each after those that it reads."""

    def __init__(self, program: Program) -> None:
        self._program = program
        self._tables: dict[str, Table] = {}
        self._queries = Queries(self._tables, DUCKDB)
        self._unsure: dict[str, str] = {}  # for each input, the query for the rows that it could not decide
        eager = program.asking(*(name for name in program.outputs if name != _ON_DEMAND))
        self._eager: Container[str] = {name for stratum in strata(eager) for name in stratum.names}

    def __iter__(self) -> Iterator[str]:
        yield _loading([relation for stratum in strata(self._program) for relation in stratum.relations])
        yield from self._strata(self._program)

    def _strata(self, program: Program) -> Iterator[str]:
        for stratum in list(strata(program, self._tables)):
            relation = stratum.relations[0]
            if isinstance(doubt := _source(relation), Doubt):
                yield from self._strata(program.asking(doubt.of))
            if isinstance(relation.input, Triples):  # no view, as the user's own table may well have that name
                self._tables[relation.name] = Table(_TRIPLES, relation.columns)
            if relation.name in self._tables:
                continue
            if stratum.recursive:
                yield from self._recursive(stratum)
            else:
                yield self._input(relation) if relation.input else self._derived(relation)

    def _derived(self, relation: Relation) -> str:
        if relation.name in self._program.outputs:
            rows = self._queries.distinct_rows(relation.clauses, relation.columns)
            return self._create(relation, f"FROM (\n{rows}\n) AS listed WHERE EXISTS (SELECT count(*) FROM {_TRIPLES})")
        if relation.view:
            return self._create(
                relation, self._queries.rows(relation.clauses, relation.columns), is_view=True, distinct=False
            )
        return self._create(relation, self._queries.distinct_rows(relation.clauses, relation.columns))

    def _input(self, relation: Relation) -> str:
        [first, *_] = columns = relation.columns
        match source := _source(relation):
            case Edges(predicate):
                return self._create(
                    relation, f"SELECT s, o FROM {_TRIPLES} WHERE p = {string(predicate)}", distinct=False
                )
            case Feedback():
                return self._create(relation, no_rows(columns), is_view=True)
            case Notes():
                return self._create(
                    relation, f"SELECT parse_filename(file, true) AS {first} FROM glob({_file(f'{NOTE_PREFIX}*')})"
                )
            case Supplied(file):
                return self._create(relation, f"SELECT DISTINCT * FROM {_read(_file(file), columns)}")
            case Doubt(of):
                return self._create(relation, self._unsure[of], is_view=True, distinct=False)
        assert relation.input and relation.input.scope, source
        rows, self._unsure[relation.name] = operators.apply(relation, self._tables[relation.input.scope])
        return self._create(relation, rows)

    def _recursive(self, stratum: Stratum) -> Iterator[str]:
        relations, states = stratum.relations, f"cycle_{stratum.relations[0].name}"
        if fits_propagation(relations):
            query, rows_of = recursive_query(propagation(relations, self._queries)), members
        else:
            query, rows_of = recursion.fixpoint(relations, self._queries), recursion.rows_of
        yield f"-- The fixpoint of the views that follow, by tag.\nCREATE OR REPLACE TABLE {states} AS\n{query};"
        for tag, relation in enumerate(relations):
            yield self._create(relation, rows_of(states, tag, relation), is_view=True)

    def _create(self, relation: Relation, query: str, is_view: bool = False, distinct: bool = True) -> str:
        self._tables[relation.name] = Table(relation.name, relation.columns, distinct=distinct)
        is_lazy = relation.name not in self._eager and not relation.input
        kind = "VIEW" if is_view or is_lazy else "TABLE"
        return f"{remark('--', relation.about())}\nCREATE OR REPLACE {kind} {relation.name} AS\n{query};"


def _source(relation: Relation) -> object:
    """Return the relation's input, which may be of a kind that only whole programs have."""
    return relation.input


def _loading(relations: list[Relation]) -> str:
    """Return the statement that reads the triples, of just the predicates that matter."""
    sources = [relation.input for relation in relations]
    predicates = ",\n  ".join(string(source.predicate) for source in sources if isinstance(source, Edges))
    wanted = "" if Triples() in sources else f"\nWHERE p IN ({predicates})" if predicates else "\nWHERE false"
    return (
        f"-- the triples that the program reads\nCREATE TABLE {_TRIPLES} AS\nSELECT s, p, o FROM query(CASE\n"
        "  WHEN getvariable('triples') IS NOT NULL THEN $$FROM query_table(getvariable('triples'))$$\n"
        f"  WHEN regexp_matches({_FACTS}, '\\.nt(\\.gz|\\.zst)?$')\n"
        "  THEN $$FROM rdf_read_ntriples(getvariable('facts'), getvariable('line_bytes'))$$\n"
        f"  ELSE $$FROM {_read(_file('triple'), ('s', 'p', 'o'))}$$ END){wanted};"
    )


def _read(path: str, columns: tuple[str, ...]) -> str:
    types = ", ".join(f"'{column}': 'VARCHAR'" for column in columns)
    return (
        f"read_csv({path},\n"
        f"  columns = {{{types}}}, delim = '\\t', quote = '', escape = '', header = false, auto_detect = false,\n"
        "  nullstr = chr(0), max_line_size = getvariable('line_bytes'))"
    )


def _file(name: str) -> str:
    return f"{_FACTS} || '/{name}.facts'"
