"""Makes calls to whichever magicshapes is installed, through its public interface alone.

`python probe.py REQUEST ANSWER` reads and writes JSON. It runs in old releases too, so it imports no other test code.
"""

import inspect
import io
import json
import re
import runpy
import shlex
import shutil
import sys
import typing
from contextlib import redirect_stderr, redirect_stdout
from importlib import import_module
from pathlib import Path

import rdflib

OUT = Path("out")


def command(line):
    """Run command lines that && joins. Give the last exit status and standard output, and the files in out/."""
    for part in line.split(" && "):
        sys.argv, stdout, stderr = ["shaclc", *shlex.split(part)], io.StringIO(), io.StringIO()
        status = 0
        try:
            with redirect_stdout(stdout), redirect_stderr(stderr):
                runpy.run_module("magicshapes", run_name="__main__")
        except SystemExit as stop:
            status = stop.code or 0
        if status:
            break
    files = {path.name: path.read_text("utf-8") for path in sorted(OUT.iterdir()) if path.is_file()}
    return {"status": status, "stdout": stdout.getvalue(), "stderr": stderr.getvalue(), "files": files}


def expression(text):
    """Give the value of a Python expression, or what it raises."""
    names = {"m": import_module("magicshapes"), "pyshacl": import_module("magicshapes.pyshacl")}
    try:
        return {"value": _as_json(eval(text, names | {"graph": lambda path: rdflib.Graph().parse(path)}))}
    except Exception as error:
        return {"raised": repr(error)}


def _as_json(value):
    if isinstance(value, rdflib.Graph):
        return {"ntriples": value.serialize(format="nt")}
    if hasattr(value, "_asdict") or hasattr(value, "items"):
        return {key: _as_json(item) for key, item in (value._asdict() if hasattr(value, "_asdict") else value).items()}
    if isinstance(value, list | tuple):
        return list(map(_as_json, value))
    json.dumps(value)
    return value


def interface(name):
    """List what a caller can rely on in a module, or in `shaclc`, as a line for each fact."""
    if name == "shaclc":
        return sorted(_flags())
    module = import_module(name)
    return sorted(fact for each in module.__all__ for fact in _members(each, getattr(module, each)))


def _flags():
    for name in re.findall(r"^  ([a-z]+)  ", command("--help")["stdout"].partition("Commands:")[2], re.MULTILINE):
        yield name
        usage = command(f"{name} --help")["stdout"]
        for flags, choices in re.findall(r"^  (-[\w-]+(?:, -[\w-]+)*)(?: \[([\w|-]+)\])?", usage, re.MULTILINE):
            yield from (f"{name} {flag}" for flag in flags.split(", "))
            yield from (f"{name} {flags.split()[-1]} {choice}" for choice in choices.split("|") if choice)


def _members(name, value):
    yield name
    if inspect.isfunction(value):
        yield from _parameters(name, value)
    elif inspect.isclass(value):
        yield from (f"{name} is a {base.__name__}" for base in value.__mro__ if base.__module__ == "builtins")
        yield from (f"{name}[{place}] is {field}" for place, field in enumerate(getattr(value, "_fields", ())))
        inherited = {member for base in value.__mro__ if base.__module__ == "builtins" for member in dir(base)}
        for member in {*dir(value), *getattr(value, "__dataclass_fields__", ())} - inherited:
            if not member.startswith("_"):
                yield from _members(f"{name}.{member}", getattr(value, member, None))


def _parameters(name, function):
    for place, parameter in enumerate(inspect.signature(function).parameters.values()):
        if parameter.kind is parameter.VAR_KEYWORD:
            for keywords in typing.get_args(parameter.annotation):  # of Unpack
                yield from (
                    f"{name}({keyword}=) may be left out" for keyword in getattr(keywords, "__optional_keys__", ())
                )
        elif parameter.kind is not parameter.VAR_POSITIONAL:
            if parameter.kind is not parameter.KEYWORD_ONLY:
                yield f"{name}({parameter.name}=) is argument {place}"
            if parameter.default is not parameter.empty:
                yield f"{name}({parameter.name}=) may be left out"


def _answer(kind, call):
    shutil.rmtree(OUT, ignore_errors=True)
    OUT.mkdir()
    answer = {"commands": command, "expressions": expression, "interfaces": interface}[kind](call)
    here = json.dumps(str(Path.cwd()))[1:-1]
    return json.loads(json.dumps(answer).replace(here, "/HERE"))


if __name__ == "__main__":
    request, answers = map(Path, sys.argv[1:])
    calls = json.loads(request.read_text("utf-8"))
    answers.write_text(json.dumps({kind: {call: _answer(kind, call) for call in calls[kind]} for kind in calls}))
