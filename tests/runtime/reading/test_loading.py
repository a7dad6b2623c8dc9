"""Blank nodes, named graphs, the choice of predicates, and what a load leaves behind."""

import gc
import gzip
import os
import subprocess
import sys
import threading

import duckdb
import pytest
import rdflib

from magicshapes.compiler.rdf.terms import SH, XSD
from magicshapes.compiler.support.errors import Diagnostics, ShaclcError
from magicshapes.runtime.reading.bulk import workers
from magicshapes.runtime.reading.parsers import detection as reading
from magicshapes.runtime.reading.scopes import BlankNodes
from tests.runtime.reading.support import documents, force_bulk, load, read
from tests.support import ROOT, SHARED, needs_shared, write

NESTED = "[] <u:skip> [] .\n<u:a> <u:p> [ <u:p> _:x ], _:é .\n_:é <u:skip> _:x .\n"
DATASETS = {
    "a.nq": '<u:a> <u:p> "x <u:h>" .\n_:é <u:p> "in g" <u:g> .\n_:ü <u:p> "in h"@en <u:h> .\n',
    "a.trig": '<u:a> <u:p> "x <u:h>" .\n<u:g> { [] <u:p> "in g" }\n<u:h> { [] <u:p> "in h"@en }\n',
}


@pytest.mark.usefixtures("any_size")
class TestAtAnySize:
    def test_labels_depend_on_the_content_alone(self, tmp_path):
        path, scopes = write(tmp_path, "a.ttl", NESTED), BlankNodes()
        wanted = {("_:d1n3", "<u:p>", "_:d1_x"), ("<u:a>", "<u:p>", "_:d1n3"), ("<u:a>", "<u:p>", "_:d1n4")}
        assert load(path, predicates={"<u:p>", "<u:absent>"}) == wanted
        documents(write(tmp_path, "shapes.ttl", NESTED), scopes=scopes)
        assert load(path, scopes=scopes) > wanted
        assert load(write(tmp_path, "b.gz", gzip.compress(NESTED.encode("utf-16"))), scopes=scopes) == load(path)

    def test_files_keep_their_blank_nodes_apart(self, tmp_path):
        first, second = (write(tmp_path, name, "_:x <u:p> [] .") for name in ("a.ttl", "b.ttl"))
        assert load(first, second, first) == {("_:d1_x", "<u:p>", "_:d1n1"), ("_:d2_x", "<u:p>", "_:d2n1")}

    def test_one_file_as_shapes_and_data_has_one_set_of_labels(self, tmp_path):
        path, scopes = write(tmp_path, "a.ttl", NESTED * 9), BlankNodes()
        [document] = documents(path, scopes=scopes)
        assert load(tmp_path / ".." / tmp_path.name / "a.ttl", scopes=scopes) == set(document.triples)

    @pytest.mark.parametrize("name", DATASETS)
    def test_named_graphs(self, tmp_path, name):
        path, ontology = write(tmp_path, name, DATASETS[name]), write(tmp_path, "o.ttl", "<u:A> <u:p> <u:B> .")
        assert len(load(path)) == 3
        assert load(path, ontology, graphs=("<u:h>",)) == {
            ("_:d1n2", "<u:p>", '"in h"@en'),
            ("<u:A>", "<u:p>", "<u:B>"),
        }
        assert load(path, graphs=("<u:h>",), predicates={"<u:absent>"}) == set()
        with pytest.raises(ShaclcError, match="--graph <u:typo>: the data has no graph of that name"):
            load(path, ontology, graphs=("<u:typo>",))

    def test_a_dataset_without_the_graph_draws_a_warning(self, tmp_path):
        other, diagnostics = write(tmp_path, "b.nq", "<u:a> <u:p> <u:b> ."), Diagnostics()
        load(write(tmp_path, "a.nq", DATASETS["a.nq"]), other, graphs=("<u:g>",), diagnostics=diagnostics)
        assert diagnostics.warnings == [f"{other}: has no graph <u:g>, so none of it is read"]

    def test_rare_and_frequent_predicates(self, tmp_path):
        triples = [(f"<u:{n}>", f"<u:it's{n % 50 if n < 100 else 0}>", f'"{n}"') for n in range(200)]
        assert load(write(tmp_path, "a.nt", "".join(f"{s} {p} {o} .\n" for s, p, o in triples))) == set(triples)

    def test_progress_rises_to_the_stored_size(self, tmp_path):
        paths, calls = [write(tmp_path, name, "<u:a> <u:p> <u:b> .\n" * 50) for name in ("a.nt", "b.ttl")], []
        load(*paths, progress=lambda *call: calls.append(call))
        assert calls == sorted(calls)
        assert calls[-1] == (2000, 2000)


@pytest.fixture
def children(monkeypatch):
    """The processes that a load starts, with every piece large enough for one."""
    started, popen = [], subprocess.Popen
    force_bulk(monkeypatch)
    monkeypatch.setattr(workers, "MIN_BYTES_FOR_CHILD", 0)
    monkeypatch.setattr(subprocess, "Popen", lambda *args, **more: started.append(popen(*args, **more)) or started[-1])
    return started


def test_children_parse_as_the_parent_does(tmp_path, children, monkeypatch):
    path, scopes = write(tmp_path, "a.ttl", NESTED * 30), BlankNodes()
    [document] = documents(path, scopes=scopes)
    monkeypatch.setattr(workers, "parse_piece", None)
    assert load(path, scopes=scopes) == set(document.triples)
    assert children
    with pytest.raises(ShaclcError, match=r"a.nt:51:"):
        load(write(tmp_path, "a.nt", "<u:a> <u:p> <u:b> .\n" * 50 + "<u:a> <u:p> <u:b c> ."))


def test_one_thread_starts_no_child(tmp_path, children):
    assert len(load(write(tmp_path, "a.ttl", NESTED), database=duckdb.connect(config={"threads": 1}))) == 5
    assert not children


def test_an_interrupt_leaves_no_thread_or_child(tmp_path, children):
    def interrupt(done, total):
        if done > total / 2:
            raise KeyboardInterrupt

    threads = set(threading.enumerate())
    with pytest.raises(KeyboardInterrupt):
        load(write(tmp_path, "a.ttl", NESTED * 60), progress=interrupt)
    assert set(threading.enumerate()) == threads
    assert children
    assert all(child.returncode is not None for child in children)


def test_a_small_file_imports_nothing_heavy(tmp_path):
    script = """
import pathlib, sys, duckdb
from magicshapes.runtime.reading.tables import *
load_graph(duckdb.connect(), [pathlib.Path(sys.argv[1])], None, BlankNodes(), ReadOptions(), Diagnostics())
print({"rdflib", "zstandard", "urllib.request"} & set(sys.modules))
"""
    command = [sys.executable, "-c", script, write(tmp_path, "a.ttl", NESTED)]
    assert subprocess.run(command, cwd=ROOT, capture_output=True, text=True, check=True).stdout == "set()\n"


def test_an_rdflib_graph_leads_back_to_its_own_nodes():
    graph, node, scopes = rdflib.Graph(), rdflib.BNode("any label"), BlankNodes()
    graph.add((node, rdflib.URIRef("u:p"), rdflib.Literal("01", datatype=rdflib.XSD.integer, normalize=False)))
    graph.add((node, rdflib.URIRef("u:p"), rdflib.Literal("a\tb", lang="EN")))
    assert load(graph, scopes=scopes) == {("_:d1n1", "<u:p>", o) for o in (f'"01"^^{XSD.integer}', '"a\\tb"@en')}
    assert scopes.originals() == {"_:d1n1": node}
    [document] = documents(graph, scopes=scopes)
    assert load(graph, scopes=scopes) == set(document.triples)


@pytest.mark.filterwarnings("ignore::DeprecationWarning")
def test_an_rdflib_dataset():
    dataset = rdflib.Dataset()
    dataset.parse(data=DATASETS["a.trig"], format="trig")
    assert len(load(dataset)) == 3
    assert [value for _, _, value in load(dataset, graphs=("<u:g>",))] == ['"in g"']


def test_an_rdflib_graph_with_a_bad_iri_is_refused():
    with pytest.raises(ShaclcError, match="is not an IRI"):
        load(rdflib.Graph().add((rdflib.URIRef("u:a\tb"), rdflib.RDF.type, rdflib.RDF.List)))


@needs_shared
@pytest.mark.parametrize("name", ["schemaorg/shapes.ttl", "spdx3/data.ttl", "uco/data.ttl"])
def test_published_files_read_the_same_in_pieces(name, monkeypatch):
    path, scopes = SHARED / "real" / name, BlankNodes()
    [document] = documents(path, scopes=scopes)
    force_bulk(monkeypatch, piece=100_000)
    assert load(path, scopes=scopes) == set(document.triples)


FORKING = """
import multiprocessing, os, sys
from magicshapes import compile_shapes

def results(path):
    return len(program.validate(path, engine="duckdb").results)

environment, program = dict(os.environ), compile_shapes(sys.argv[1])
report = program.validate(sys.argv[2], engine="duckdb", threads=2)
if not os.fork():
    del report
    sys.exit(results(sys.argv[2]))
found = [len(report.results), os.waitstatus_to_exitcode(os.wait()[1])]
with multiprocessing.get_context("fork").Pool(2) as pool:
    found += pool.map_async(results, sys.argv[2:]).get(60)
print(found, environment == os.environ)
"""


@pytest.mark.skipif(not hasattr(os, "fork"), reason="no fork here")
def test_a_forked_worker_reads_in_bulk_after_its_parent_has(tmp_path):
    shapes = write(tmp_path, "shapes.ttl", f"<u:S> {SH.targetSubjectsOf} <u:p> ; {SH.nodeKind} {SH.IRI} .")
    text = f'<u:a> <u:q> "{"a" * 200}" .\n' * 12_000 + "_:b <u:p> <u:c> .\n"
    paths = write(tmp_path, "a.nt", text), write(tmp_path, "a.ttl", text.replace("<u:a>", "[]"))
    command = [sys.executable, "-c", FORKING, shapes, *paths]
    assert subprocess.run(command, cwd=ROOT, capture_output=True, text=True, timeout=90).stdout == "[1, 1, 1, 1] True\n"


@pytest.mark.usefixtures("any_size")
def test_blank_nodes_inside_triple_terms_are_labelled_like_any_other(tmp_path):
    text = "<u:a> <u:skip> <<( _:ü <u:p> <u:b> )>> .\n"
    text += '_:é <u:p> <<( _:x <u:p> <<( _:ü <u:p> <<( _:é <u:p> "_:é _:x"@ar--rtl )>> )>> )>> .'
    inner = '<<( _:d1n1 <u:p> <<( _:d1n2 <u:p> "_:é _:x"@ar--rtl )>> )>>'
    for name in "a.nt", "a.nq", "a.ttl":
        assert load(write(tmp_path, name, text), predicates={"<u:p>"}) == {
            ("_:d1n2", "<u:p>", f"<<( _:d1_x <u:p> {inner} )>>")
        }


def test_a_second_syntax_is_tried_in_bulk_without_storing_the_first(tmp_path, monkeypatch):
    force_bulk(monkeypatch)
    monkeypatch.setattr(reading, "TRIED_WHOLE", 1 << 20)
    path = write(tmp_path, "a.ttl", "[] <u:p> 1 .\n" * 50 + "<u:g> { <u:a> <u:p> 2 }")
    assert load(path) == set(read(path))
    assert len(read(path)) == 51


def validate_in_a_process(tmp_path, setup="pass", **environment):
    shapes = write(tmp_path, "shapes.ttl", f"<u:S> {SH.targetSubjectsOf} <u:p> ; {SH.nodeKind} {SH.IRI} .")
    data = f'[] <u:q> "{"a" * 200}" .\n' * 3_000 + "_:b <u:p> <u:c> .\n"
    code = f"import sys; {setup}; from magicshapes import cli; sys.exit(cli.run(sys.argv[1:]))"
    command = [sys.executable, "-c", code, "validate", "-s", shapes, "-", "--engine", "duckdb"]
    return subprocess.run(command, input=data, cwd=ROOT, env=os.environ | environment, capture_output=True, text=True)


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces the limit")
@pytest.mark.parametrize(
    ("megabytes", "status", "message"), [(100, 2, "ulimit -v"), (500, 2, "ulimit -v"), (850, 1, "")]
)
def test_a_limit_on_the_address_space(tmp_path, megabytes, status, message):
    limit = megabytes * 10**6
    done = validate_in_a_process(tmp_path, f"import resource; resource.setrlimit(resource.RLIMIT_AS, ({limit},) * 2)")
    assert (done.returncode, "1 violation" in done.stdout) == (status, status == 1), done.stderr
    assert message in done.stderr


@pytest.mark.skipif(sys.platform != "linux", reason="other systems refuse such a name")
def test_a_temporary_folder_whose_name_is_not_utf8(tmp_path):
    (folder := tmp_path / "caf\udce9").mkdir()
    setup = "from magicshapes.runtime.reading.files import opening; opening.SPOOL_IN_MEMORY = 0"
    done = validate_in_a_process(tmp_path, setup, TMPDIR=str(folder))
    assert (done.returncode, done.stderr, "1 violation" in done.stdout) == (1, "", True)
    assert list(folder.iterdir()) == []


def test_reading_leaves_the_collector_as_it_was(tmp_path):
    with pytest.raises(ShaclcError):
        read(write(tmp_path, "a.ttl", NESTED), write(tmp_path, "b.ttl", "<"))
    assert gc.isenabled()
