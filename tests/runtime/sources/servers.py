"""SPARQL servers on loopback: two real ones, and one that misbehaves on request."""

import json
import shutil
import socket
import subprocess
import sysconfig
import threading
import time
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from itertools import count
from urllib.parse import parse_qs, urlencode
from urllib.request import Request, urlopen

import pyoxigraph
import pytest

VIRTUOSO_ROW_CAP = 40
_VIRTUOSO_INI = """
[Database]
DatabaseFile = v.db
ErrorLogFile = v.log
LockFile = v.lck
TransactionFile = v.trx
xa_persistent_file = v.pxa
[Parameters]
ServerPort = 127.0.0.1:{sql}
DisableUnixSocket = 1
DirsAllowed = .
NumberOfBuffers = 4000
[HTTPServer]
ServerPort = 127.0.0.1:{http}
ServerThreads = 4
[SPARQL]
ResultSetMaxRows = {cap}
"""
_graphs = (f"urn:test:{number}" for number in count())


def _free_ports(number):
    sockets = [socket.create_server(("127.0.0.1", 0)) for _ in range(number)]
    ports = [listener.getsockname()[1] for listener in sockets]
    for listener in sockets:
        listener.close()
    return ports


@contextmanager
def _running(command, folder, *ports):
    with subprocess.Popen(command, cwd=folder, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as process:
        try:
            deadline = time.monotonic() + 120
            for port in ports:
                while not _is_open(port):
                    assert process.poll() is None and time.monotonic() < deadline, f"{command[0]} did not start"
                    time.sleep(0.05)
            yield
        finally:
            process.kill()


def _is_open(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


@contextmanager
def oxigraph(folder):
    """Gives a function that puts a file in a new graph, and returns the options that read it."""
    program = shutil.which("oxigraph", path=sysconfig.get_path("scripts")) or shutil.which("oxigraph")
    if not program:
        pytest.skip("the Oxigraph server is not installed")
    [port] = _free_ports(1)

    def serve(path):
        graph = next(_graphs)
        address = f"http://127.0.0.1:{port}/store?{urlencode({'graph': graph})}"
        urlopen(Request(address, path.read_bytes(), {"Content-Type": "text/turtle"}, method="PUT")).close()
        return "--endpoint", f"http://127.0.0.1:{port}/query", "--graph", graph

    with _running([program, "serve", "--bind", f"127.0.0.1:{port}"], folder, port):
        yield serve


@contextmanager
def virtuoso(folder):
    if not (shutil.which("virtuoso-t") and shutil.which("isql-vt")):
        pytest.skip("Virtuoso is not installed")
    sql, http = _free_ports(2)
    (folder / "virtuoso.ini").write_text(_VIRTUOSO_INI.format(sql=sql, http=http, cap=VIRTUOSO_ROW_CAP))

    def serve(path):
        graph = next(_graphs)
        triples = pyoxigraph.parse(path=path)
        pyoxigraph.serialize(triples, folder / "data.nt")
        statement = f"exec=DB.DBA.TTLP(file_to_string('data.nt'), '', '{graph}');"
        # A new database has this account.
        done = subprocess.run(["isql-vt", f"127.0.0.1:{sql}", "dba", "dba", statement], capture_output=True, text=True)
        assert "Done." in done.stdout, done.stderr
        return "--endpoint", f"http://127.0.0.1:{http}/sparql", "--graph", graph

    with _running(["virtuoso-t", "-f", "-c", "virtuoso.ini"], folder, sql, http):
        yield serve


class Mock(ThreadingHTTPServer):
    """Labels blank nodes afresh in each answer. `fault(handler, body)` returns true if it has answered instead."""

    def __init__(self, path, fault=None, cap=None):
        super().__init__(("127.0.0.1", 0), _Handler)
        self.store = pyoxigraph.Store()
        self.store.load(path=path)
        self.fault, self.cap = fault, cap
        self.requests = []
        self.url = f"http://127.0.0.1:{self.server_port}/sparql"

    def __enter__(self):
        threading.Thread(target=self.serve_forever, args=(0.01,), daemon=True).start()
        return self

    def __exit__(self, *_):
        self.shutdown()
        self.server_close()

    def answer(self, query, graphs=()):
        solutions = self.store.query(query, default_graph=list(map(pyoxigraph.NamedNode, graphs)) or None)
        answer = json.loads(solutions.serialize(format=pyoxigraph.QueryResultsFormat.JSON))
        rows = answer["results"]["bindings"] = answer["results"]["bindings"][: self.cap]
        labels = {}
        for term in (term for row in rows for term in row.values() if term["type"] == "bnode"):
            term["value"] = labels.setdefault(term["value"], f"b{len(labels)}")
        return json.dumps(answer).encode()


class _Handler(BaseHTTPRequestHandler):
    def do_POST(self):
        form = parse_qs(self.rfile.read(int(self.headers["Content-Length"])).decode())
        [self.query] = form["query"]
        self.server.requests.append(self.headers)
        body = self.server.answer(self.query, form.get("default-graph-uri", ()))
        if not (self.server.fault and self.server.fault(self, body)):
            self.reply(200, body)

    def reply(self, status, body=b"", headers=None):
        self.send_response(status)
        for name, value in {"Content-Length": len(body), **(headers or {})}.items():
            self.send_header(name, str(value))
        self.end_headers()
        self.wfile.write(body)
        return True

    def log_message(self, *_):
        pass
