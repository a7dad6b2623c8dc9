"""The protocol, and servers that fail: each fault gives a retry or an error, never a verdict."""

import base64
import json
import threading
import time
from email.utils import formatdate
from types import SimpleNamespace

import pytest

from magicshapes.runtime.sources.endpoint import client
from tests.support import EX, turtle, write

from .servers import Mock
from .support import problem, refusal, report, shaclc, unlabelled

FAULTS = {
    "429": lambda handler, body: handler.reply(429),
    "500": lambda handler, body: handler.reply(500, body),
    "half a body": lambda handler, body: handler.reply(200, body[: len(body) // 2], {"Content-Length": len(body)}),
    "half a document": lambda handler, body: handler.reply(200, body[: len(body) // 2]),
    "hanging up": lambda handler, body: True,
    "a web page": lambda handler, body: handler.reply(200, b"<html>Log in</html>"),
    "partial": lambda handler, body: handler.reply(200, body, {"X-SQL-State": "S1TAT"}),
}


@pytest.fixture(autouse=True)
def pauses(monkeypatch):
    taken = []
    monkeypatch.setattr(client, "time", SimpleNamespace(sleep=taken.append, monotonic=time.monotonic))
    return taken


@pytest.fixture
def files(tmp_path):
    return problem(tmp_path, "hierarchy")


def at_request(numbers, fault):
    return lambda handler, body: len(handler.server.requests) in numbers and fault(handler, body)


def asking(server, shapes, *options):
    return "-s", shapes, "--endpoint", server.url, *options


@pytest.mark.parametrize("fault", FAULTS)
def test_a_fault_is_retried_and_then_an_error(fault, files, capsys, pauses):
    with Mock(files[1], at_request({3, 4}, FAULTS[fault])) as server:
        assert report(capsys, *asking(server, files[0])) == report(capsys, "-s", *files)
    assert pauses == [0.5, 1]
    with Mock(files[1], at_request(range(4, 99), FAULTS[fault])) as server:
        assert "tried 3 times" in refusal(capsys, "validate", *asking(server, files[0], "--endpoint-retries", 2))
        assert len(server.requests) == 6


def test_a_server_that_goes_away(files, capsys):
    def leave(handler, _):
        handler.server.__exit__()

    with Mock(files[1], at_request({3}, leave)) as server:
        assert "connection failed" in refusal(capsys, "validate", *asking(server, files[0]))


def test_a_server_that_does_not_answer(files, capsys):
    done = threading.Event()
    with Mock(files[1], lambda *_: done.wait()) as server:
        options = asking(server, files[0], "--endpoint-timeout", 0.05, "--endpoint-retries", 0)
        assert "no answer within" in refusal(capsys, "validate", *options)
        done.set()


def test_retry_after(files, capsys, pauses):
    for header in 7, formatdate(time.time() + 100, usegmt=True):
        busy = at_request({2}, lambda handler, _, header=header: handler.reply(429, b"", {"Retry-After": header}))
        with Mock(files[1], busy) as server:
            report(capsys, *asking(server, files[0]))
    assert pauses[0] == 7 and 40 < pauses[1] <= 100
    with Mock(files[1], lambda handler, _: handler.reply(503, b"", {"Retry-After": 3600})) as server:
        assert "pause of 3600" in refusal(capsys, "validate", *asking(server, files[0]))


@pytest.mark.parametrize("name", ["hierarchy", "pairs", "closed"])
def test_a_cap_on_rows_is_paged(name, tmp_path, capsys):
    shapes, data = problem(tmp_path, name)
    with Mock(data, cap=1) as server:
        assert report(capsys, *asking(server, shapes)) == report(capsys, "-s", shapes, data)


def test_pages_that_repeat_are_an_error(files, capsys):
    def first_page(handler, _):
        return handler.reply(200, handler.server.answer(handler.query.partition(" OFFSET")[0]))

    with Mock(files[1], first_page, cap=1) as server:
        assert "cannot page" in refusal(capsys, "validate", *asking(server, files[0]))


@pytest.mark.parametrize("name", ["shared-blank", "blank-targets", "list"])
def test_blank_nodes_need_one_answer(name, tmp_path, capsys):
    shapes, data = problem(tmp_path, name)
    with Mock(data) as server:
        assert unlabelled(report(capsys, *asking(server, shapes))) == unlabelled(report(capsys, "-s", shapes, data))
    with Mock(data, cap=2) as server:
        assert "blank nodes cannot be matched" in refusal(capsys, "validate", *asking(server, shapes))


def test_irrelevant_blank_nodes_do_not_count_against_the_cap(tmp_path, capsys):
    shapes = write(tmp_path, "s.shapes", "S :- SOME home (SOME town ADom); S(n1)?")
    data = write(tmp_path, "d.ttl", turtle("".join(f":n{n} :home [ :town {n} ] ." for n in range(50))))
    with Mock(data, cap=5) as server:
        assert report(capsys, *asking(server, shapes))["conforms"]


def test_requests_grow_with_batches_and_not_with_nodes_or_chains(tmp_path, capsys):
    def requests(nodes, rules, *options):
        data = turtle("".join(f":n{n} a :C ; :next :n{n + 1} ." for n in range(nodes)))
        with Mock(write(tmp_path, "d.ttl", data)) as server:
            found = report(capsys, *asking(server, write(tmp_path, "s.shapes", rules), *options))
            assert found["conforms"] and found["relevant_nodes"] >= nodes
            return len(server.requests)

    wide = "S :- SOME next ADom; S(CLASS C)?"
    assert requests(400, wide) == requests(4, wide) == requests(400, wide, "--endpoint-batch", 100) - 6
    assert requests(1000, "S :- ALL next S; S(n0)?") < 60


def test_a_malformed_term_is_an_error(files, capsys):
    def garble(handler, body):
        return handler.reply(200, body.replace(b'"uri"', b'"triple"'))

    with Mock(files[1], garble) as server:
        assert "is not RDF" in refusal(capsys, "validate", *asking(server, files[0]))


def test_a_respelled_literal_draws_a_warning(tmp_path, capsys):
    shapes = write(tmp_path, "s.ttl", turtle(":S sh:targetObjectsOf :p ; sh:in (1.50) ."))
    with Mock(write(tmp_path, "d.ttl", turtle(":a :p 1.5 ."))) as server:
        assert "respelled" in report(capsys, *asking(server, shapes))["warnings"][0]


@pytest.mark.parametrize(
    ("constraint", "value", "warned"),
    [
        ("sh:in ('1'^^xsd:int)", "'1'^^xsd:int", True),
        ("sh:hasValue '1'^^xsd:int", "'1'^^xsd:int", True),
        ("sh:in ('2020-01-01T00:00:00+00:00'^^xsd:dateTime)", "'2020-01-01T00:00:00+00:00'^^xsd:dateTime", True),
        ("sh:datatype xsd:int", "'1'^^xsd:int", True),
        ("sh:datatype xsd:dateTimeStamp", "'2020-01-01T00:00:00Z'^^xsd:dateTimeStamp", True),
        ("sh:datatype xsd:byte", "1000", False),
        ("sh:in ('1'^^xsd:int)", "2", False),
    ],
)
def test_merged_datatypes_draw_a_warning(constraint, value, warned, tmp_path, capsys):
    shapes = write(tmp_path, "s.ttl", turtle(f":S sh:targetObjectsOf :p ; {constraint} ."))
    with Mock(write(tmp_path, "d.ttl", turtle(f":a :p {value} ."))) as server:
        found = report(capsys, *asking(server, shapes))
    assert not found["conforms"]
    assert ["respelled" in warning for warning in found["warnings"]] == [True] * warned


@pytest.mark.parametrize(
    ("rows", "cancelled", "message"),
    [([], "", "sends no rows"), ([], "COUNT", "counts no"), ([{"all": {"value": "0"}}], "COUNT", "counts no")],
)
def test_a_cancelled_query_is_not_taken_for_no_triples(rows, cancelled, message, files, capsys):
    def cancel(handler, _):
        return cancelled in handler.query and handler.reply(200, json.dumps({"results": {"bindings": rows}}).encode())

    with Mock(files[1], cancel) as server:
        assert message in refusal(capsys, "validate", *asking(server, files[0]))


def test_a_base_direction_is_kept(tmp_path, capsys):
    shapes = write(tmp_path, "s.shapes", "S :- MAX 1 p ADom; S(a)?")
    with Mock(write(tmp_path, "d.ttl", turtle(":a :p 'x'@en--ltr, 'x'@en--rtl ."))) as server:
        assert not report(capsys, *asking(server, shapes))["conforms"]
        assert shaclc("slice", *asking(server, shapes)) == 0
    assert '"x"@en--rtl' in capsys.readouterr().out


def test_triple_terms_are_kept_unless_they_hold_a_blank_node(tmp_path, capsys):
    shapes = write(tmp_path, "s.shapes", "S :- ALL p (MAX 1 ^p ADom AND MAX 0 q ADom); S(a)?")
    data = ":a :p <<( :x :y <<( :u :v 'é'@en--ltr )>> )>> . :b :p <<( :x :y <<( :u :v 'é'@en--ltr )>> )>> ."
    with Mock(write(tmp_path, "d.ttl", turtle(data))) as server:
        assert not report(capsys, *asking(server, shapes))["conforms"]
        assert shaclc("slice", *asking(server, shapes)) == 0
    assert f'<<( <{EX}x> <{EX}y> <<( <{EX}u> <{EX}v> "é"@en--ltr )>> )>>' in capsys.readouterr().out
    with Mock(write(tmp_path, "d.ttl", turtle(":a :p <<( _:x :y :z )>> ."))) as server:
        assert "holds a blank node" in refusal(capsys, "validate", *asking(server, shapes))


def test_a_graph_that_the_server_lacks(files, tmp_path, capsys):
    with Mock(write(tmp_path, "d.trig", turtle(":g { :a a :C }"))) as server:
        assert not report(capsys, *asking(server, files[0], "--graph", f"{EX}g"))["conforms"]
        assert "no triples in a graph" in refusal(capsys, "validate", *asking(server, files[0], "--graph", f"{EX}h"))


@pytest.mark.parametrize("status", [200, 400, 500])
@pytest.mark.parametrize(
    "body",
    [{"exception": "too slow"}, {"error": {"code": 7, "message": "too slow"}}, {"errors": [{"detail": "too slow"}]}],
)
def test_the_cause_in_a_json_error_is_shown(status, body, files, capsys):
    def fail(handler, _):
        return handler.reply(status, json.dumps(body, indent=1).encode(), {"Content-Type": "application/problem+json"})

    with Mock(files[1], fail) as server:
        assert ": too slow" in refusal(capsys, "validate", *asking(server, files[0]))


@pytest.mark.parametrize(
    ("challenge", "named"), [('Digest realm="basic", nonce="1"', True), ('Digest realm="a", Basic realm="a"', False)]
)
def test_digest_authentication_is_named(challenge, named, files, capsys):
    with Mock(files[1], lambda handler, _: handler.reply(401, b"", {"WWW-Authenticate": challenge})) as server:
        assert ("Digest" in refusal(capsys, "validate", *asking(server, files[0]))) == named


def test_files_add_to_an_endpoint(files, tmp_path, capsys):
    more = "-e", write(tmp_path, "more.ttl", turtle(":Other rdfs:subClassOf :C, :D ."))
    with Mock(files[1]) as server:
        assert report(capsys, *asking(server, files[0], *more)) == report(capsys, "-s", *files, *more)


@pytest.mark.parametrize(
    ("variables", "header"),
    [
        ({"TOKEN": "hush"}, "Bearer hush"),
        ({"USER": "ann", "PASSWORD": "hush"}, "Basic " + base64.b64encode(b"ann:hush").decode()),
    ],
)
def test_credentials_are_sent_and_not_shown(variables, header, files, capsys, monkeypatch):
    for name, value in variables.items():
        monkeypatch.setenv(f"SHACLC_ENDPOINT_{name}", value)

    def quote(handler, _):
        return handler.reply(400, f"bad: {handler.headers['Authorization']} {handler.path}".encode())

    with Mock(files[1], quote) as server:
        message = refusal(capsys, "validate", "-s", files[0], "--endpoint", f"{server.url}?key=hush")
        assert [request["Authorization"] for request in server.requests] == [header]
    assert "bad: " in message and "hush" not in message and header not in message

    with (
        Mock(files[1]) as new,
        Mock(files[1], lambda handler, _: handler.reply(307, b"", {"Location": new.url})) as old,
    ):
        assert "hush" not in json.dumps(report(capsys, *asking(old, files[0])))
        assert {request["Authorization"] for request in new.requests} == {None}


def test_bad_usage(files, capsys):
    with Mock(files[1]) as server:
        assert "-s FILE" in refusal(capsys, "validate", "--endpoint", server.url)
        assert "either DATA" in refusal(capsys, "validate", *asking(server, *files))
        assert "http or https" in refusal(capsys, "validate", "-s", files[0], "--endpoint", files[1].as_uri())
        message = refusal(capsys, "validate", "-s", files[0], "--endpoint", server.url.replace("//", "//ann:hush@"))
        assert "no credentials" in message and "hush" not in message
        assert not server.requests
