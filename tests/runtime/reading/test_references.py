"""Documents, and what they refer to: imports, contexts and entities."""

import json
import threading
from functools import partial
from http.server import HTTPServer, SimpleHTTPRequestHandler
from types import SimpleNamespace

import pytest

from magicshapes import validate
from magicshapes.compiler.rdf.terms import OWL, RDF
from magicshapes.compiler.support.errors import Diagnostics, ShaclcError
from tests.runtime.reading.support import documents, load
from tests.support import turtle, write


@pytest.fixture
def site(tmp_path, monkeypatch):
    """A server for `tmp_path` that notes what it is asked for."""
    asked = []

    class Handler(SimpleHTTPRequestHandler):
        def log_request(self, *_):
            asked.append(self.path)

    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with HTTPServer(("127.0.0.1", 0), partial(Handler, directory=tmp_path)) as server:
        thread = threading.Thread(target=server.serve_forever, args=(0.01,))
        thread.start()
        yield SimpleNamespace(url=f"http://127.0.0.1:{server.server_port}", asked=asked)
        server.shutdown()
        thread.join()


def test_a_document_has_prefixes_and_lines(tmp_path):
    [document] = documents(write(tmp_path, "a.ttl", "@prefix : <u:> .\n:a :p 1 ;\n  :q [\n  :r 2 ;\n  :s 3\n] .\n"))
    assert document.prefixes == {"": "u:"}
    lines = {triple[1]: document.locate(triple).line for triple in document.triples}
    assert lines == {"<u:p>": 2, "<u:q>": 4, "<u:r>": 4, "<u:s>": 5}
    assert document.locate(("<u:x>", "<u:y>", "<u:z>")).line is None


def test_an_xml_document_has_prefixes_and_lines(tmp_path):
    text = (
        f'<rdf:RDF xmlns:rdf="{RDF.base}" xmlns:e="u:">\n<rdf:Description>\n<e:p>1</e:p>\n</rdf:Description></rdf:RDF>'
    )
    [document] = documents(write(tmp_path, "a.rdf", text))
    assert document.prefixes["e"] == "u:"
    assert [document.locate(triple).line for triple in document.triples] == [3]


def test_a_json_ld_document_has_prefixes(tmp_path):
    [document] = documents(write(tmp_path, "a.jsonld", '{"@context": {"e": "http://e.org/"}, "e:p": 1}'))
    assert document.prefixes == {"e": "http://e.org/"}


def test_imports_are_followed_only_when_asked(tmp_path, site):
    shapes = write(tmp_path, "a.ttl", f"<u:a> {OWL.imports} <{site.url}/b.ttl>, <{site.url}/c.ttl> .")
    second = write(tmp_path, "b.ttl", f"<> {OWL.imports} <c.ttl> .")
    third = write(tmp_path, "c.ttl", f"<> {OWL.imports} <b.ttl> .")
    diagnostics = Diagnostics()
    assert len(documents(shapes, diagnostics=diagnostics)) == 1
    [warning] = diagnostics.warnings
    assert "--allow-remote" in warning
    assert "--map" in warning
    assert len(documents(shapes, mappings={f"{site.url}/b.ttl": second, f"{site.url}/c.ttl#": third})) == 3
    assert site.asked == []
    assert len(documents(shapes, allow_remote=True)) == 3
    assert site.asked == ["/b.ttl", "/c.ttl"]


def test_an_import_that_is_among_the_inputs_needs_nothing(tmp_path):
    first = write(tmp_path, "a.ttl", f"<u:a> {OWL.imports} <u:b> .")
    diagnostics = Diagnostics()
    documents(first, write(tmp_path, "b.ttl", f"<u:b> a {OWL.Ontology} ."), diagnostics=diagnostics)
    assert diagnostics.warnings == []


def test_an_import_that_cannot_be_had_is_an_error(tmp_path, site):
    with pytest.raises(ShaclcError, match=r"cannot fetch the import <.*/missing>"):
        documents(write(tmp_path, "a.ttl", f"<u:a> {OWL.imports} <{site.url}/missing> ."), allow_remote=True)


def test_a_remote_document_cannot_name_a_local_file(tmp_path, site):
    write(tmp_path, "b.ttl", f"<> {OWL.imports} <{write(tmp_path, 'local.ttl', '').as_uri()}> .")
    with pytest.raises(ShaclcError, match="files that a local file names"):
        documents(write(tmp_path, "a.ttl", f"<u:a> {OWL.imports} <{site.url}/b.ttl> ."), allow_remote=True)


@pytest.mark.parametrize(
    "context", ['"URL"', '["URL", {"x": "u:x"}]', '{"@import": "URL"}', '{"p": {"@id": "u:p", "@context": "URL"}}']
)
def test_remote_contexts(tmp_path, site, context):
    address = f"{site.url}/context.json"
    local = write(tmp_path, "context.json", json.dumps({"@context": {"p": "u:p"}}))
    path = write(tmp_path, "a.jsonld", f'{{"@id": "u:a",\n"@context": {context.replace("URL", address)}, "p": "1"}}')
    with pytest.raises(ShaclcError, match=r"a.jsonld:2: the JSON-LD context .* --allow-remote .* --map"):
        load(path)
    assert load(path, mappings={address: local}) == {("<u:a>", "<u:p>", '"1"')}
    assert site.asked == []
    assert load(path, allow_remote=True) == {("<u:a>", "<u:p>", '"1"')}


def test_a_context_that_includes_itself(tmp_path):
    path = write(tmp_path, "a.jsonld", '{"@context": "u:context"}')
    with pytest.raises(ShaclcError, match="deeper than the limit"):
        load(path, mappings={"u:context": path})


@pytest.mark.parametrize(
    ("doctype", "content"),
    [
        ('[<!ENTITY e SYSTEM "URL">]', "text"),
        ('SYSTEM "URL"', '<!ENTITY e "text">'),
        ('[<!ENTITY % more SYSTEM "URL"> %more;]', '<!ENTITY e "text">'),
    ],
)
def test_external_entities(tmp_path, site, doctype, content):
    address, local = f"{site.url}/entity", write(tmp_path, "entity", content)
    body = f'<rdf:Description xmlns:rdf="{RDF.base}" xmlns="u:" rdf:about="u:a"><p>&e;</p></rdf:Description>'
    path = write(tmp_path, "a.rdf", f"<!DOCTYPE a {doctype.replace('URL', address)}>\n{body}")
    with pytest.raises(ShaclcError, match=r"a.rdf:2: .* --allow-remote .* --map"):
        load(path)
    assert load(path, mappings={address: local}) == {("<u:a>", "<u:p>", '"text"')}
    assert site.asked == []
    assert load(path, allow_remote=True) == {("<u:a>", "<u:p>", '"text"')}


def test_the_compact_syntax_imports_and_is_imported(tmp_path):
    imports = "<u:R> <http://www.w3.org/2002/07/owl#imports> <u:g> ."
    rdf = write(tmp_path, "rdf.ttl", turtle(f"<u:S> sh:targetNode <u:a> ; sh:class <u:C> . {imports}"))
    compact = write(tmp_path, "c.shaclc", "BASE <u:g> IMPORTS <u:imported> shape <u:T> -> <u:D> { <u:p> [1..1] . }")
    data = write(tmp_path, "d.ttl", "<u:a> <u:p> 1 .")
    assert "owl:imports is not followed for <u:imported>" in validate(data, compact).warnings[0]
    report = validate(data, compact, map={"u:imported": rdf})
    assert (report.conforms, report.warnings) == (False, [])
