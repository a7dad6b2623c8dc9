"""Translates any recursive stratum into one DuckDB query, for those that are no `propagation`.

The rows of all its relations share one table, told apart by a tag. Each round joins the rows that the round before
found with all that are known, which DuckDB calls `recurring`.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from ...rules.ir import Atom, Clause, Count, Relation
from .clauses import Queries, Table, union_all

_NEW = "#new"  # the name of no relation


def fixpoint(relations: Sequence[Relation], queries: Queries) -> str:
    """Write the query for the tag and the padded columns of each row of the relations."""
    fields = [f"c{place}" for place in range(max(len(relation.columns) for relation in relations))]
    tags = {relation.name: tag for tag, relation in enumerate(relations)}
    known = {
        each.name: Table(f"({rows_of('recurring.reached', tags[each.name], each)})", each.columns) for each in relations
    }
    new = {each.name: Table(f"({rows_of('reached', tags[each.name], each)})", each.columns) for each in relations}

    def select(tag: int, clauses: Sequence[Clause], last: Table | None = None) -> str:
        padded = [Clause((*clause.head, *[""] * (len(fields) - len(clause.head))), clause.body) for clause in clauses]
        tables = {**queries.tables, **known, **({_NEW: last} if last else {})}
        return f"SELECT {tag}, * FROM (\n{replace(queries, tables=tables).rows(padded, fields)}\n)"

    def steps(tag: int, clause: Clause) -> Iterator[str]:
        if any(isinstance(part, Count) and any(each.relation in tags for each in part.atoms()) for part in clause.body):
            yield select(tag, [clause])
            return
        for part in clause.body:
            if isinstance(part, Atom) and part.relation in tags:
                others = (each for each in clause.body if each is not part)
                yield select(tag, [Clause(clause.head, (replace(part, relation=_NEW), *others))], new[part.relation])

    # The first round runs only if there is a row, and a count of all but a few needs none.
    seeds = [", ".join(["SELECT -1", *["''"] * len(fields)])]
    rounds: list[str] = []
    for tag, relation in enumerate(relations):
        if plain := [
            clause for clause in relation.clauses if all(each.relation not in tags for each in clause.atoms())
        ]:
            seeds.append(select(tag, plain))
        rounds += (step for clause in relation.clauses for step in steps(tag, clause))
    return (
        f"WITH RECURSIVE reached(tag, {', '.join(fields)}) AS (\n"
        f"({union_all(seeds)})\nUNION\n({union_all(rounds)})\n)\nSELECT * FROM reached"
    )


def rows_of(states: str, tag: int, relation: Relation) -> str:
    """Write the query for one relation's rows, given the table of a `fixpoint`."""
    selected = ", ".join(f"c{place} AS {column}" for place, column in enumerate(relation.columns))
    return f"SELECT {selected} FROM {states} WHERE tag = {tag}"
