"""Lets `validate` be called as `pyshacl` is, by rewriting its flags to ours."""

import re
from collections.abc import Collection, Iterator, Sequence

import click

_RENAMED = {
    "--shacl": "--shapes",
    "--ont-graph": "--ontology",
    "-m": "--metashacl",
    "-im": "--allow-remote",
    "--imports": "--allow-remote",
    "-a": "--rules",
    "--advanced": "--rules",
    "--abort": "--max-results=1",
    "--allow-info": "--allow-infos",
    "-w": "--allow-warnings",
    "--allow-warning": "--allow-warnings",
    "--validate-each": "--each",
    "-df": "--input-format",
    "--data-file-format": "--input-format",
}
# Rules always run to the end, there is no limit on depth, and the syntax of a file is told from its content.
_NEEDLESS = ("-d", "--debug", "-it", "--iterate-rules")
_NEEDLESS_WITH_VALUE = ("--max-depth", "-sf", "--shacl-file-format", "-ef", "--ont-file-format")
_SPARQL_MODE = ("-q", "--sparql-mode")
_REFUSED = {
    **dict.fromkeys(("-j", "--js"), "SHACL-JS is not supported"),
    **dict.fromkeys(("-V", "--version"), "run shaclc --version"),
    "--server": "there is no server; in a service of your own, call magicshapes.compile_shapes once",
}
_FORMATS = {"human": "text", "table": "text", "xml": "rdfxml", "json-ld": "jsonld", "nt": "ntriples", "n3": "turtle"}
# A comma before another name. One inside an IRI or a literal is left alone.
_BARE_IRI = r"\w+://(?:[^,]|,(?![\s<]|\w+://))*"  # up to a comma that plainly starts the next name
_BETWEEN_NAMES = rf'({_BARE_IRI}|<[^>]*>|"(?:[^"\\]|\\.)*")|(?<!\\),\s*(?=<|(?:_|[^\W\d_][\w.-]*)?:)'


def translated(arguments: Sequence[str], taking_values: Collection[str]) -> list[str]:
    """Rewrite pySHACL's flags in a command line to ours.

    `taking_values` names our options that have a value, which must not be taken for a flag.
    """
    words, ours, asks_endpoint = iter(arguments), list[str](), False
    operands: list[int] = []
    for word in words:
        name, equals, attached = word.partition("=") if word.startswith("--") else (word, "", "")
        name = _RENAMED.get(name, name)
        if word == "--":
            return [*ours, word, *words]
        if name in _REFUSED:
            raise click.UsageError(f"{name} is pySHACL's: {_REFUSED[name]}")
        if name in taking_values or name in _NEEDLESS_WITH_VALUE:
            value = attached if equals else next(words, None)
            ours += [word] if value is None else _with_value(name, value)
        elif name in _SPARQL_MODE:
            asks_endpoint = True
        elif name not in _NEEDLESS:
            operands += [] if word.startswith("-") else [len(ours)]
            ours.append(name + equals + attached)
    if asks_endpoint and operands:
        ours.insert(operands[0], "--endpoint")
    return ours


def _with_value(name: str, value: str) -> Iterator[str]:
    """Yield our words for one option and its value. pySHACL's lists with commas become repeated options."""
    if name in ("--focus", "--shape"):
        for each in re.sub(_BETWEEN_NAMES, lambda found: found[1] or "\0", value).split("\0"):
            yield from (name, each)
    elif name in ("-f", "--format"):
        yield from (name, _FORMATS.get(value, value))
    elif name not in _NEEDLESS_WITH_VALUE and (name, value) != ("--input-format", "auto"):
        yield from (name, value)
