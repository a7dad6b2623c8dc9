"""Runs emitted programs the way their headers say, without the runtime."""

import json
import subprocess
import sys

import duckdb

from magicshapes import compile_shapes, write_facts
from magicshapes.cli import run
from magicshapes.compiler.rdf.terms import XSD, triple_term

SUFFIXES = {"souffle": "dl", "asp": "lp", "sql": "sql"}
OUTPUTS = ("valid", "invalid", "undecided", "result", "assignment")
VERDICTS = OUTPUTS[:2]


def run_emitted(language, folder, shapes, data, *options):
    """The valid and the invalid (shape, node) pairs, "refused" if the language cannot do it, or "inconsistent"."""
    program, facts = folder / f"prog.{SUFFIXES[language]}", folder / "facts"
    if run(["compile", str(shapes), "-o", str(program), *options]) == 2:
        return "refused"
    kind = "asp" if language == "asp" else "souffle"
    assert run(["facts", "-s", str(shapes), str(data), "-o", str(facts), "--emit", kind, *options]) == 0
    return RUNNERS[language](program, facts)


def run_alone(language, folder, shapes, data, **options):
    """The rows of each output, from a program that stands alone and facts that were written without shapes."""
    emitting = {name: options.pop(name) for name in ("inference", "rules") if name in options}
    program = folder / f"prog.{SUFFIXES[language]}"
    program.write_text(compile_shapes(shapes, **options).emit(language, standalone=True, **emitting), "utf-8")
    write_facts(data, folder / "facts", "asp" if language == "asp" else "souffle")
    found = RUNNERS[language](program, folder / "facts", OUTPUTS)
    return found if found == "inconsistent" else dict(zip(OUTPUTS, found, strict=True))


def run_souffle(program, facts, outputs=VERDICTS):
    out = program.parent / "out"
    out.mkdir(exist_ok=True)
    done = subprocess.run(["souffle", "-F", facts, "-D", out, program], check=False, capture_output=True)
    assert not done.returncode and b"rror" not in done.stderr, done.stderr.decode()[:2000]
    texts = ((out / f"{name}.csv").read_bytes().decode() for name in outputs)
    return tuple({tuple(line.split("\t")) for line in text.split("\n")[:-1]} for text in texts)


def run_asp(program, facts, outputs=VERDICTS):
    import clingo

    command = [sys.executable, "-m", "clingo", program, facts / "facts.lp", "--outf=2"]
    done = subprocess.run(command, capture_output=True, check=False)
    assert not done.stderr, done.stderr.decode()[:2000]
    (program.parent / "answer.json").write_bytes(done.stdout)
    answers = json.loads(done.stdout, strict=False)["Call"][-1].get("Witnesses")
    if not answers:
        return "inconsistent"

    def text(symbol):
        if symbol.type == clingo.SymbolType.Function:
            return triple_term(*map(text, symbol.arguments))
        return symbol.string if symbol.type == clingo.SymbolType.String else f'"{symbol}"^^{XSD.integer}'

    atoms = [clingo.parse_term(each) for each in answers[-1]["Value"]]
    return tuple({tuple(map(text, atom.arguments)) for atom in atoms if atom.name == name} for name in outputs)


def run_sql(program, facts, outputs=VERDICTS):
    with duckdb.connect() as connection:
        connection.execute("SET VARIABLE facts = ?", [str(facts)])
        connection.execute(program.read_text("utf-8"))
        return tuple(set(connection.execute(f"FROM {name}").fetchall()) for name in outputs)


RUNNERS = {"souffle": run_souffle, "asp": run_asp, "sql": run_sql}
