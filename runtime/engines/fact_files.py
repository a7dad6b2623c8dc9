"""Exchanges rows with programs that run outside an evaluator: on Soufflé, on clingo, or as an emitted SQL script.

Their input relations are written as files of facts, and their outputs are put back into the evaluator.
"""

import filecmp
from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from pathlib import Path
from typing import BinaryIO

from ...compiler.emitters import asp, souffle
from ...compiler.emitters.datalog.dialect import NOTE
from ...compiler.emitters.sql.script import USUAL_LINE_BYTES
from ...compiler.emitters.standalone import STAMP_PREFIX
from ...compiler.rules.inputs import Deferred
from ...compiler.rules.ir import Program, Relation
from ...compiler.rules.printer import spelled
from ...compiler.rules.strata import inputs, strata
from ...compiler.shapes.leaves import Sparql
from ...compiler.support.graphs import reachable
from ...compiler.values.description import Description, describe
from ..support.outputs import staged
from .protocol import Evaluator, Row

ASP_FILE = "facts.lp"
TRIPLE, TERM = "triple", "term"
_BLOCK_BYTES = 1 << 20


def write_tables(program: Program, evaluator: Evaluator, folder: Path) -> None:
    """Write one file of tab-separated terms for each input."""
    for relation in _evaluated(inputs(program), program, evaluator):
        evaluator.export(relation.name, folder / f"{relation.name}.facts")


def write_asp(program: Program, evaluator: Evaluator, folder: Path) -> None:
    """Write all inputs into one file of ASP facts."""
    part = folder / "part"
    with (folder / ASP_FILE).open("wb") as facts:
        for relation in _evaluated(inputs(program), program, evaluator):
            evaluator.export(relation.name, part)
            _copy_as_facts(relation.name, part, facts)
    part.unlink(missing_ok=True)


class SharedFacts:
    """Collects the inputs of several emitted programs in one folder, so that any of them can run on it.

    The programs give the results of a query different numbers of columns, and all read only the first, the focus node.
    So the others are left empty: Soufflé and DuckDB pass over empty fields at the end of a line.
    """

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._stamps: list[str] = []
        self._notes: list[str] = []
        self._written: dict[str, tuple[Program, Relation]] = {}
        self._query_columns: dict[str, set[int]] = defaultdict(set)

    def add(self, stamp: str, program: Program, evaluator: Evaluator, query_columns: int | None = None) -> bool:
        """Add a program's inputs and its stamp. Add nothing, and return False, if an input's name has other rows."""
        drafts = {}
        for relation in _evaluated(
            [each for each in inputs(program) if self._lacks(each, program)], program, evaluator
        ):
            drafts[relation.name] = draft = self._folder / f"{relation.name}.draft"
            if _is_query(relation):
                _write_focus_nodes(evaluator.column_values(relation.name, 0), draft)
            else:
                evaluator.export(relation.name, draft)
        if any(name in self._written and not _same(self._file(name), draft) for name, draft in drafts.items()):
            for draft in drafts.values():
                draft.unlink()
            return False
        for name, draft in drafts.items():
            draft.replace(self._file(name))
            self._written[name] = program, program.relations[name]
        for relation in filter(_is_query, inputs(program)):
            self._query_columns[relation.name].add(query_columns or len(relation.columns))
        self._stamps.append(stamp)
        return True

    def add_rows(self, name: str, program: Program, relation: Relation, evaluator: Evaluator) -> None:
        """Add all columns of a relation under this name, unless that is there already."""
        if name not in self._written:
            evaluator.evaluate(program.asking(relation.name))
            evaluator.export(relation.name, self._file(name))
            self._written[name] = program, relation

    def add_notes(self, notes: Sequence[str]) -> None:
        """Mark the facts as written for some shapes. SQL sees a file for each note, and the others a row of `term`."""
        self._notes += notes
        self._stamps += notes

    def _descriptions(self) -> Iterator[Description]:
        """Yield a row of `term` for each term of the triples, and for each note."""
        terms: set[bytes] = set()
        with self._file(TRIPLE).open("rb") as rows:
            while lines := rows.readlines(_BLOCK_BYTES):
                terms.update(b"".join(lines)[:-1].replace(b"\n", b"\t").split(b"\t"))
        yield from (describe(term.decode()) for term in sorted(terms))
        yield from (Description(note, NOTE) for note in dict.fromkeys(self._notes))

    def finish_as_tables(self) -> None:
        """Leave a file for each input and each stamp. A stamp tells DuckDB of a line that is longer than usual."""
        with self._file(TERM).open("w", encoding="utf-8", newline="") as terms:
            for row in self._descriptions():
                terms.write("\t".join(map(str, row._replace(characters=souffle.code_points(row.characters)))) + "\n")
        for name, widths in self._query_columns.items():
            self._file(name).write_bytes(_padded(self._file(name).read_bytes(), max(widths)))
        longest = max((_longest_line(self._file(name)) for name in self._written), default=0)
        for stamp in self._stamps:
            self._file(stamp).write_text(f"ok\n{longest}\n" if longest > USUAL_LINE_BYTES else "ok\n")

    def finish_as_asp(self) -> None:
        """Leave one file, with the stamps last: one that is cut short has none."""
        with (self._folder / ASP_FILE).open("wb") as facts:
            facts.writelines(map(_as_term_fact, self._descriptions()))
            for name in self._written:
                file = self._file(name)
                if name not in self._query_columns:
                    _copy_as_facts(name, file, facts)
                elif nodes := file.read_bytes():
                    facts.writelines(_as_facts(name, _padded(nodes, n)) for n in sorted(self._query_columns[name]))
                file.unlink()
            facts.writelines(f"{stamp}.\n".encode() for stamp in dict.fromkeys(self._stamps))

    def _lacks(self, relation: Relation, program: Program) -> bool:
        """Return true if the input has yet to be worked out. One without a scope has the same rows in any program."""
        if relation.name not in self._written:
            return True
        owner, known = self._written[relation.name]
        return owner is not program and (known.input != relation.input or bool(relation.needs()))

    def _file(self, name: str) -> Path:
        return self._folder / f"{name}.facts"


FACT_FORMATS = {
    "souffle": (souffle.program_for, SharedFacts.finish_as_tables),
    "asp": (asp.program_for, SharedFacts.finish_as_asp),
}
FACT_LANGUAGES = tuple(FACT_FORMATS)


def with_all_outputs(program: Program) -> Program:
    """Return the program with every derived relation as an output, so that reports rest on the engine's own results."""
    relations = (relation for stratum in strata(program, scopes=False) for relation in stratum.relations)
    return program.asking(*(item.name for item in relations if not item.input and not item.view))


def put_outputs(program: Program, evaluator: Evaluator, rows_of: Callable[[Relation], Collection[Row]]) -> None:
    """Put the rows that another engine has computed for the program's outputs into the evaluator.

    Views and the tallies of counts stay with that engine, so the evaluator is told which relations lie behind them.
    """
    outputs = set(program.outputs)

    def behind(name: str) -> list[str]:
        return [] if name in outputs else program.relations[name].uses()

    for name in program.outputs:
        relation = program.relations[name]
        evaluator.put(relation, rows_of(relation), reachable(relation.uses(), behind))


def publish(write: Callable[[Path], None], folder: Path) -> None:
    """Have `write` fill the folder, keeping its other files.

    The old stamps and triples go first and the new ones come last, so that no program runs on half of the facts.
    """
    with staged(folder) as scratch:
        write(scratch)
        folder.mkdir(exist_ok=True)
        drafts = sorted(
            scratch.iterdir(), key=lambda draft: (draft.stem == TRIPLE, draft.name.startswith(STAMP_PREFIX))
        )
        if all(draft.name != ASP_FILE for draft in drafts):
            for old in (
                *folder.glob(f"{STAMP_PREFIX}*.facts"),
                *folder.glob(f"{TERM}.facts"),
                *folder.glob(f"{TRIPLE}.facts"),
            ):
                old.unlink()
        for draft in drafts:
            draft.replace(folder / draft.name)


def _evaluated(relations: list[Relation], program: Program, evaluator: Evaluator) -> list[Relation]:
    evaluator.evaluate(program.asking(*(relation.name for relation in relations)))
    return relations


def _is_query(relation: Relation) -> bool:
    return isinstance(relation.input, Deferred) and isinstance(relation.input.meaning, Sparql)


def _write_focus_nodes(nodes: Iterable[str], path: Path) -> None:
    path.write_bytes("".join(f"{node}\n" for node in sorted(nodes)).encode())


def _padded(lines: bytes, columns: int) -> bytes:
    """Fill lines of one field up with empty fields."""
    return lines.replace(b"\n", b"\t" * (columns - 1) + b"\n")


def _same(one: Path, other: Path) -> bool:
    return filecmp.cmp(one, other, shallow=False)


def _longest_line(path: Path) -> int:
    """Return the bytes of the file's longest line, or 0 if the file is too small for that to matter."""
    if path.stat().st_size <= USUAL_LINE_BYTES:
        return 0
    with path.open("rb") as lines:
        return max(map(len, lines), default=0)


def _copy_as_facts(relation: str, table: Path, facts: BinaryIO) -> None:
    with table.open("rb") as rows:
        while lines := rows.readlines(_BLOCK_BYTES):
            facts.write(_as_facts(relation, b"".join(lines)))


def _as_term_fact(row: Description) -> bytes:
    fields = [str(each) if isinstance(each, int) else spelled(each) for each in row._replace(characters="")]
    fields[row._fields.index("characters")] = asp.code_points(row.characters)
    return f"{TERM}({','.join(fields)}).\n".encode()


def _as_facts(relation: str, lines: bytes) -> bytes:
    """Turn lines of tab-separated terms into ASP facts, one on each line."""
    opening, closing = f'{relation}("'.encode(), b'").\n'
    fields = lines[:-1].replace(b"\\", b"\\\\").replace(b'"', b'\\"').replace(b"\t", b'","')
    return opening + fields.replace(b"\n", closing + opening) + closing
