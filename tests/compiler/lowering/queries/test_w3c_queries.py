"""The W3C's tests of SPARQL 1.0, 1.1 and 1.2 queries."""

import re
from collections import defaultdict
from itertools import count
from pathlib import Path
from urllib.parse import unquote, urlsplit
from zlib import crc32

import pyoxigraph as ox
import pytest

from magicshapes.compiler.rdf.terms import (
    RDF,
    XSD,
    Namespace,
    blank_nodes_in,
    is_iri,
    is_resource,
    literal,
    map_blank_nodes,
    split_literal,
    triple_term,
)
from magicshapes.compiler.sparql.algebra import Form, QueryError, TripleTerm
from magicshapes.compiler.sparql.functions.operands import as_number, term_of
from magicshapes.compiler.sparql.parser import parse_query
from magicshapes.compiler.sparql.printer import QueryPrinter
from magicshapes.compiler.sparql.wellformed import checked_query, tolerated_mistakes
from tests.support import SHARED, THOROUGH

from .evaluators import EVALUATORS, Dataset

SUITE = SHARED / "suites" / "sparql"
MF = Namespace("http://www.w3.org/2001/sw/DataAccess/tests/test-manifest#")
QT = Namespace("http://www.w3.org/2001/sw/DataAccess/tests/test-query#")
RS = Namespace("http://www.w3.org/2001/sw/DataAccess/tests/result-set#")

# Besides these, a test that uses FROM or SERVICE must be refused: a constraint reads the data graph alone.
EXCEPTIONS = {
    "sparql10/syntax-sparql3/syn-bad-26": "`?x<?a&&?b>?y` is read as two comparisons, which is what authors mean",
    "sparql12/expression/not-not": "the truth of tagged strings and ill-typed literals is that of SPARQL 1.1",
}

pytestmark = pytest.mark.skipif(not SUITE.is_dir(), reason="needs ../shared/suites/sparql")


def path_of(term):
    return Path(unquote(urlsplit(term[1:-1]).path))


def read_quads(path):
    quads = ox.parse(path=path, base_iri=path.as_uri(), rename_blank_nodes=True, lenient=True)
    return [
        (*map(text_of, quad.triple), "" if quad.graph_name == ox.DefaultGraph() else str(quad.graph_name))
        for quad in quads
    ]


def text_of(node):
    if isinstance(node, ox.Triple):
        return triple_term(*map(text_of, node))
    return literal(*split_literal(str(node))) if isinstance(node, ox.Literal) else str(node)


def described(path):
    about = defaultdict(lambda: defaultdict(list))
    for subject, predicate, value, _ in read_quads(path):
        about[subject][predicate].append(value)
    return about


def entries(*kinds):
    for manifest in sorted(SUITE.glob("*/*/manifest.ttl")):
        about = described(manifest)
        cell = next((each[MF.entries][0] for each in about.values() if each[MF.entries]), RDF.nil)
        while cell != RDF.nil:
            test, cell = about[cell][RDF.first][0], about[cell][RDF.rest][0]
            if about[test][RDF.type][0].removesuffix(">").removesuffix("11").endswith(kinds):
                name = f"{manifest.parent.relative_to(SUITE).as_posix()}/{test[:-1].rpartition('#')[2]}"
                marks = [pytest.mark.xfail(reason=EXCEPTIONS[name], strict=True)] if name in EXCEPTIONS else []
                yield pytest.param(about[test], about[about[test][MF.action][0]], id=name, marks=marks)


def read_query(term):
    """None for a query that is refused on purpose."""
    try:
        return checked_query(f"BASE {term}\n{path_of(term).read_text('utf-8')}", ())
    except QueryError as error:
        if str(error).startswith(("must not use FROM", "must not use SERVICE")):
            return None
        raise


@pytest.mark.parametrize(("test", "action"), list(entries("#PositiveSyntaxTest")))
def test_accepted_and_printed_back(test, action):
    if query := read_query(test[MF.action][0]):
        printed = QueryPrinter().query(query)
        again = QueryPrinter().query(parse_query(printed))
        assert re.sub(r"_:\S+", "_:", again) == re.sub(r"_:\S+", "_:", printed)


@pytest.mark.parametrize(("test", "action"), list(entries("#NegativeSyntaxTest")))
def test_refused(test, action):
    [term] = test[MF.action]
    text = f"BASE {term}\n{path_of(term).read_text('utf-8')}"
    try:
        checked_query(text, ())
    except QueryError:
        return
    assert tolerated_mistakes(text, ()), "not even --strict refuses it"


@pytest.mark.parametrize("evaluator", EVALUATORS)
@pytest.mark.parametrize(("test", "action"), list(entries("#QueryEvaluationTest")))
def test_evaluation(test, action, evaluator):
    if evaluator == "duckdb" and not THOROUGH and crc32(path_of(test[MF.result][0]).name.encode()) % 4:
        pytest.skip("THOROUGH=1 runs all on DuckDB")
    if not (query := read_query(action[QT.query][0])):
        pytest.skip("FROM is refused")
    quads = [quad for term in action[QT.data] for quad in read_quads(path_of(term))]
    quads += [(*quad[:3], term) for term in action[QT.graphData] for quad in read_quads(path_of(term))]
    dataset = Dataset([quad[:3] for quad in quads if not quad[3]], [quad for quad in quads if quad[3]], evaluator)
    found, result = dataset.solutions(query.select), path_of(test[MF.result][0])
    if query.form is Form.CONSTRUCT:
        triples = {quad[:3] for quad in read_quads(result)}
        found, expected = ([dict(enumerate(each)) for each in graph] for graph in (constructed(query, found), triples))
    else:
        expected = read_results(result)
    if query.form is Form.ASK:
        assert bool(found) == expected
        return
    if test[MF.resultCardinality]:  # REDUCED may keep any number of repeats
        found, expected = (list({str(sorted(row.items())): row for row in rows}.values()) for rows in (found, expected))
    computes = "AS" in path_of(action[QT.query][0]).read_text("utf-8").upper().split()
    found, expected = (
        [{k: canonical(v) if computes else v for k, v in row.items()} for row in rows] for rows in (found, expected)
    )
    assert is_isomorphic(found, expected, bool(query.select.order) and query.form is Form.SELECT), (found, expected)


def canonical(term):
    """SPARQL does not say how a computed number is spelled."""
    number = as_number(term)
    return term if number is None else f"{term_of(number)} {split_literal(term).datatype}"


def constructed(query, solutions):
    def filled(node, solution, number):
        if isinstance(node, TripleTerm):
            parts = [filled(part, solution, number) for part in (node.subject, node.predicate, node.value)]
            return triple_term(*parts) if all(parts) else ""
        return solution.get(node[1:], "") if node[0] == "?" else f"_:n{number}x{node[2:]}" if node[0] == "_" else node

    triples = {
        tuple(filled(node, solution, number) for node in (each.subject, each.predicate, each.value))
        for number, solution in zip(count(), solutions)
        for each in query.template
    }
    return {triple for triple in triples if all(triple) and is_resource(triple[0]) and is_iri(triple[1])}


def read_results(path):
    if path.suffix in (".srx", ".srj"):
        results = ox.parse_query_results(path=path)
        if isinstance(results, ox.QueryBoolean):
            return bool(results)
        names = [variable.value for variable in results.variables]
        return [{name: text_of(row[name]) for name in names if row[name] is not None} for row in results]
    about = described(path)
    [results] = [each for each in list(about.values()) if RS.ResultSet in each[RDF.type]]
    if results[RS.boolean]:
        return results[RS.boolean] == [literal("true", XSD.boolean)]
    solutions = sorted(
        (about[each] for each in results[RS.solution]), key=lambda each: list(map(as_number, each[RS.index]))
    )
    return [{about[b][RS.variable][0][1:-1]: about[b][RS.value][0] for b in each[RS.binding]} for each in solutions]


def is_isomorphic(found, expected, in_order, renamed=None):
    """Whether the rows are the same up to the labels of blank nodes."""
    if not found or len(found) != len(expected):
        return len(found) == len(expected)

    def masked(row):
        return {name: map_blank_nodes(term, lambda _: "_:") for name, term in row.items()}

    def blanks(row):
        return [node for name in sorted(row) for node in blank_nodes_in(row[name])]

    for place, row in enumerate(expected[:1] if in_order else expected):
        if masked(row) == masked(found[0]) and row not in expected[:place]:
            pairs = (renamed or set()) | set(zip(blanks(found[0]), blanks(row), strict=True))
            is_bijection = len(pairs) == len(dict(pairs)) == len(set(dict(pairs).values()))
            if is_bijection and is_isomorphic(found[1:], expected[:place] + expected[place + 1 :], in_order, pairs):
                return True
    return False
