"""Today's product against the recording of each release: its programs, stores, reports, commands and Python calls.

Only the public interface is used. To add a release, run `python -m tests.releases.record COMMIT`.
"""

import csv
import io
import json
import os
import re
import shutil
from pathlib import Path
from typing import NamedTuple
from xml.etree import ElementTree

import pytest
import rdflib

import magicshapes
from tests.standalone import RUNNERS, SUFFIXES
from tests.support import EX, ROOT, needs_souffle

from .record import HERE, as_lists, probe

# What these keys hold may be worded or measured anew, so only its type is compared.
FREE_KEYS = {"message", "text", "reason", "warnings", "engines", "relevant_nodes"}
# What a later release changed on purpose, as the start of each loss, by release.
CORRECTED = {
    # The targets of a shape that has only rules say where those apply, and are no longer counted as validated.
    "25abb5a": ("validate -s rules.ttl data.ttl -f json/stdout/targets/",),
}
RDF_SYNTAXES = {"ttl": "turtle", "turtle": "turtle", "nt": "nt", "ntriples": "nt", "rdf": "xml", "rdfxml": "xml"}


class Release(NamedTuple):
    name: str
    folder: Path  # a copy of its archive
    recorded: dict

    def today(self, **request):
        path = os.pathsep.join(filter(None, (str(ROOT), os.environ.get("PYTHONPATH"))))
        return probe(self.folder, environment=os.environ | {"PYTHONPATH": path}, **request)

    def assert_nothing_lost(self, found):
        found = [loss[:400] for loss in found if not loss.startswith(CORRECTED.get(self.name, ()))]
        assert not found, "\n".join(found)


@pytest.fixture(params=sorted(HERE.glob("*.zip")), ids=lambda archive: archive.stem)
def release(request, tmp_path):
    shutil.unpack_archive(request.param, tmp_path)
    return Release(request.param.stem, tmp_path, json.loads((tmp_path / "recording.json").read_text()))


def losses(old, new, place):
    """Yield what the new value lacks or changes. It may have more keys, and a set may have more members."""
    if type(old) is not type(new):
        yield f"{place}: {old!r} is now {new!r}"
    elif isinstance(old, dict) and "ntriples" in old:
        yield from losses(_triples(old["ntriples"], "nt"), _triples(new["ntriples"], "nt"), place)
    elif isinstance(old, dict):
        yield from (f"{place}: {key} is gone" for key in old.keys() - new.keys())
        for key in old.keys() & new.keys():
            if key not in FREE_KEYS or type(old[key]) is not type(new[key]):
                yield from losses(old[key], new[key], f"{place}/{key}")
    elif isinstance(old, set):
        yield from (f"{place}: {member} is gone" for member in sorted(old - new))
    elif isinstance(old, list) and len(old) == len(new):
        for number, pair in enumerate(zip(sorted(old, key=_result_order), sorted(new, key=_result_order), strict=True)):
            yield from losses(*pair, f"{place}/{number}")
    elif old != new:
        yield f"{place}: {old!r} is now {new!r}"


def _result_order(item):
    """Results may come in any order. Other items keep theirs."""
    is_result = isinstance(item, dict) and "component" in item
    return [str(item.get(key)) for key in ("focus", "path", "component", "value")] if is_result else []


def content(text, kind):
    """Return what a script can rely on in an output of this suffix or format."""
    if not text:
        return None
    if kind in ("json", "sarif"):
        return json.loads(text)
    if kind in RDF_SYNTAXES or kind == "jsonld":
        return _triples(text, RDF_SYNTAXES.get(kind, "json-ld"))
    if kind in ("xml", "junit"):
        return [{"tag": element.tag, **element.attrib} for element in ElementTree.fromstring(text).iter()]
    if kind == "csv":
        rows = csv.DictReader(io.StringIO(text))
        return {"columns": dict(enumerate(rows.fieldnames)), "rows": list(rows)}
    if kind == "tsv":
        return sorted(text.splitlines())
    return set(re.findall(r"\bex:\w+|\bConforms\b|Does not conform", text))  # for people: the verdict and who is named


def _triples(text, syntax):
    """Return the triples of each predicate, without the labels of blank nodes and the wording of messages."""
    found = {}
    for subject, predicate, value in rdflib.Graph().parse(data=text, format=syntax):
        terms = ["[]" if isinstance(term, rdflib.BNode) else term.n3() for term in (subject, value)]
        if predicate != rdflib.SH.resultMessage:
            found.setdefault(str(predicate), []).append(" ".join(terms))
    return {predicate: sorted(rows) for predicate, rows in found.items()}


def outcome(line, answer):
    chosen = re.findall(r"-f (\w+)", line)
    files = {name: content(text, name.rpartition(".")[2]) for name, text in answer["files"].items()}
    return {"status": answer["status"], "stdout": content(answer["stdout"], chosen[-1] if chosen else "text"), **files}


@pytest.mark.filterwarnings("ignore:ConjunctiveGraph is deprecated")  # by rdflib's own reader of JSON-LD
def test_commands_and_their_reports(release):
    then = release.recorded["commands"]
    now = release.today(commands=list(then))["commands"]
    release.assert_nothing_lost(
        loss for line in then for loss in losses(outcome(line, then[line]), outcome(line, now[line]), line)
    )


def test_python_calls(release):
    then = release.recorded["expressions"]
    now = release.today(expressions=list(then))["expressions"]
    assert not {call: answer for call, answer in now.items() if "raised" in answer}
    release.assert_nothing_lost(loss for call in then for loss in losses(then[call], now[call], call))


def test_names_keywords_and_flags(release):
    then = release.recorded["interfaces"]
    now = release.today(interfaces=list(then))["interfaces"]
    release.assert_nothing_lost(loss for name in then for loss in losses(set(then[name]), set(now[name]), name))


@pytest.mark.parametrize("language", ["asp", "sql", pytest.param("souffle", marks=needs_souffle)])
def test_programs_run_on_todays_facts(release, language):
    programs = {release.folder / f"{each['stem']}.{SUFFIXES[language]}": each for each in release.recorded["programs"]}
    programs = {path: each for path, each in programs.items() if path.exists()}  # only ASP holds every program
    kind = "asp" if language == "asp" else "souffle"
    lines = [f"{each['facts']} --emit {kind} -o {each['stem']}" for each in programs.values()]
    answers = release.today(commands=lines)["commands"]
    assert programs and not {line: answer["stderr"] for line, answer in answers.items() if answer["status"]}
    for path, each in programs.items():
        facts = release.folder / each["stem"]
        if language == "sql":  # so that this much is checked where Soufflé is missing
            read = re.findall(r"^\.input (\w+)$", path.with_suffix(".dl").read_text("utf-8"), re.MULTILINE)
            assert all((facts / f"{name}.facts").exists() for name in read), each["facts"]
        assert as_lists(RUNNERS[language](path, facts)) == each["verdicts"], each["facts"]


def test_a_store_opens_whole_and_takes_updates(release):
    store, data, change = (release.folder / name for name in ("data.store", "data.ttl", "change.ttl"))
    fresh = magicshapes.load(data, release.folder / "fresh.store")
    assert magicshapes.load(store, release.folder / "copy.store").predicates == fresh.predicates
    assert magicshapes.update(store, add=change).triples == fresh.triples + 2
    assert magicshapes.update(store, remove=change).predicates == fresh.predicates
    shapes = magicshapes.compile_shapes(release.folder / "core.ttl")
    assert shapes.validate(store).results == shapes.validate(fresh).results != []


def test_the_xml_literals_of_a_store_are_those_of_the_file_that_was_loaded(release):
    store, file = release.folder / "literals.store", release.folder / "literals.rdf"
    noted = magicshapes.Text(f"S :- MIN 1 note ADom AND MAX 3 note ADom; S(<{EX}jo>)?", format="abstract")
    assert magicshapes.validate(store, noted, add=file).conforms
    assert not magicshapes.validate(store, noted, remove=file).conforms
    assert magicshapes.update(store, add=file).already_present == 5
    other = '"<g a=\\"2\\" z=\\"1\\"></g>"^^<http://www.w3.org/1999/02/22-rdf-syntax-ns#XMLLiteral>'
    assert magicshapes.update(store, remove=[(f"<{EX}jo>", f"<{EX}note>", other)]).removed == 0  # it was not parsed
    assert magicshapes.update(store, remove=file).triples == 0
