"""The W3C's tests of what SHACL 1.2 Core adds, compared as whole reports."""

from collections import Counter
from functools import cache

import pytest
from pyoxigraph import BlankNode, RdfFormat, parse

from magicshapes import ShaclcError, compile_shapes, validate
from tests.support import ENGINES, SHARED, needs_shared, write

from .test_w3c import MF, SHT, case_id

SH = "http://www.w3.org/ns/shacl#"
COMPARED = ("focusNode", "resultPath", "value", "sourceConstraintComponent", "sourceShape", "resultSeverity")
CASES = [file for file in sorted((SHARED / "suites" / "shacl12").glob("*/*.ttl")) if "-data" not in file.stem]

pytestmark = needs_shared


class Triples:
    """rdflib does not read RDF 1.2."""

    def __init__(self, **source):
        self.all = [quad.triple for quad in parse(**source, format=RdfFormat.TURTLE)]

    def values(self, subject, predicate):
        return [o for s, p, o in self.all if p.value == str(predicate) and subject in (None, s)]

    def spelt(self, node, structure):
        """Blank labels differ between parsers, so a blank node is its structure, or just blank."""
        if not isinstance(node, BlankNode):
            return str(node)
        return str(sorted((p.value, self.spelt(o, True)) for s, p, o in self.all if s == node)) if structure else "_"

    def results(self, holder, link="result"):
        return Counter(
            tuple(
                self.spelt(value, field == "resultPath")
                for field in COMPARED
                for value in self.values(node, SH + field)
            )
            for node in self.values(holder, SH + link)
        )


@cache
def load_case(file):
    """The manifest, the expected report's node, the data file and the options."""
    manifest = Triples(path=file, base_iri=file.as_uri())
    [expected], [data] = manifest.values(None, MF.result), manifest.values(None, SHT.dataGraph)
    disallowed = [severity.value for severity in manifest.values(expected, SH + "conformanceDisallows")]
    return manifest, expected, file.with_name(data.value.rpartition("/")[2]), {"conformance_disallows": disallowed}


def check_report(report, manifest, expected):
    actual = Triples(input=report.render("turtle"))
    assert actual.results(None) == manifest.results(expected)
    for field in "conforms", "conformanceDisallows":
        assert actual.values(None, SH + field) == manifest.values(expected, SH + field)
    assert set(manifest.values(None, SH + "resultMessage")) <= set(actual.values(None, SH + "resultMessage"))


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize("file", CASES, ids=case_id)
def test_report(file, engine):
    manifest, expected, data, options = load_case(file)
    check_report(validate(data, file, engine=engine, **options), manifest, expected)


@pytest.mark.parametrize("file", [file for file in CASES if "sh:detail" in file.read_text("utf-8")], ids=case_id)
def test_the_members_that_fail_are_details(file):
    manifest, _, data, _ = load_case(file)
    actual = Triples(input=validate(data, file).render("turtle", details=True))
    assert manifest.results(None, "detail")
    assert manifest.results(None, "detail") <= actual.results(None, "detail")


@pytest.mark.parametrize(("language", "name"), [("abstract", "again.shapes"), ("shacl", "again.ttl")])
@pytest.mark.parametrize("file", [file for file in CASES if file.stem != "shape-001"], ids=case_id)
def test_emitted_shapes_give_the_same_verdicts(file, language, name, tmp_path):
    manifest, expected, data, options = load_case(file)
    program = compile_shapes(file, **options)
    if (file.parent.name, file.stem, language) == ("node", "nodeKind-002", "shacl"):
        with pytest.raises(ShaclcError, match="blank node"):
            program.emit(language)
        return
    again = validate(data, write(tmp_path, name, program.emit(language)), **(options if language == "shacl" else {}))
    assert again.targets == program.validate(data).targets
    if language == "shacl" and not file.stem.startswith("closed"):
        check_report(again, manifest, expected)


def test_the_suite_is_whole():
    assert len(CASES) == 46
