"""Records what a release does, as an archive that test_releases.py replays against today's product.

    python -m tests.releases.record COMMIT

It installs that commit of this repository in a temporary environment, and writes tests/releases/COMMIT.zip. The archive
holds the inputs too, so changing inputs/ or calls.py affects only the releases that are recorded afterwards.
"""

import json
import os
import shutil
import subprocess
import sys
import tempfile
import venv
import zipfile
from pathlib import Path

from tests.standalone import SUFFIXES, run_asp

from . import calls

HERE = Path(__file__).parent
INTERFACES = ["magicshapes", "magicshapes.pyshacl", "shaclc"]


def probe(folder, python=sys.executable, environment=None, **request):
    """Make the calls in a new process in the folder, and return the answers by kind and by call."""
    with tempfile.TemporaryDirectory() as scratch:
        asked, answered = Path(scratch, "request.json"), Path(scratch, "answers.json")
        asked.write_text(json.dumps(request))
        subprocess.run([python, HERE / "probe.py", asked, answered], cwd=folder, env=environment, check=True)
        return json.loads(answered.read_text())


def install(commit, folder):
    """Install the commit, and return its Python."""
    source, environment = folder / "source", folder / "environment"
    subprocess.run(["git", "archive", "-o", folder / "source.tar", commit], cwd=HERE.parent.parent, check=True)
    shutil.unpack_archive(folder / "source.tar", source)
    venv.create(environment, with_pip=True)
    subprocess.run([environment / "bin/python", "-m", "pip", "install", "--quiet", f"{source}[analysis]"], check=True)
    return environment / "bin/python"


def record(python, folder):
    """Run the calls in a copy of inputs/, and return the answers to those that the release accepts."""
    environment = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}

    def ask(**request):
        return probe(folder, python, environment, **request)

    ask(commands=calls.ARTIFACTS)
    answers = ask(commands=calls.COMMANDS + calls.MISTAKES, expressions=calls.EXPRESSIONS, interfaces=INTERFACES)
    for kind in "commands", "expressions":
        for call, answer in list(answers[kind].items()):
            if "raised" in answer or (answer.get("status") == 2 and call not in calls.MISTAKES):
                print(f"left out: {call}\n    {answer.get('raised') or answer['stderr'].splitlines()[-1]}")
                del answers[kind][call]
    return answers | {"programs": list(_programs(ask, folder))}


def _programs(ask, folder):
    """Compile each program to every language. Its verdicts are those of ASP, on the release's own facts."""
    (folder / "programs").mkdir()
    lines = []
    for number, (shapes, options, data) in enumerate(calls.PROGRAMS):
        lines += [f"compile {shapes} {options} -o programs/{number}.{suffix}" for suffix in SUFFIXES.values()]
        lines.append(f"facts -s {shapes} {options} {data} --emit asp -o facts{number}")
    ask(commands=lines)
    for number, (shapes, options, data) in enumerate(calls.PROGRAMS):
        program, facts = folder / f"programs/{number}.lp", folder / f"facts{number}"
        if not facts.exists():
            print(f"left out: the programs of {shapes} {options} on {data}")
            continue
        verdicts = as_lists(run_asp(program, facts))
        shutil.rmtree(facts)
        yield {"stem": f"programs/{number}", "facts": f"facts -s {shapes} {options} {data}", "verdicts": verdicts}


def as_lists(verdicts):
    """Return the valid and the invalid targets as JSON holds them. "inconsistent" stays as it is."""
    return verdicts if isinstance(verdicts, str) else [sorted(map(list, targets)) for targets in verdicts]


def main(commit):
    with tempfile.TemporaryDirectory() as scratch:
        python = install(commit, Path(scratch))
        folder = shutil.copytree(HERE / "inputs", Path(scratch, "recording"))
        (folder / "recording.json").write_text(json.dumps(record(python, folder), indent=1))
        shutil.rmtree(folder / "out")
        with zipfile.ZipFile(HERE / f"{commit}.zip", "w", zipfile.ZIP_DEFLATED) as archive:
            for path in sorted(filter(Path.is_file, folder.rglob("*"))):
                archive.write(path, path.relative_to(folder))


if __name__ == "__main__":
    main(*sys.argv[1:])
