import subprocess
import sys
from dataclasses import replace
from typing import get_args

import pyoxigraph
from hypothesis import given, settings
from hypothesis import strategies as st

from magicshapes.compiler.emitters.abstract import emit
from magicshapes.compiler.frontends.abstract import parse_target, read_abstract
from magicshapes.compiler.frontends.shacl import read_shacl
from magicshapes.compiler.rdf.prefixes import WELL_KNOWN, Prefixes
from magicshapes.compiler.rdf.terms import XSD, Document, iri, literal, triple_term
from magicshapes.compiler.shapes import leaves, paths
from magicshapes.compiler.shapes.expressions import TOP, All, And, AtLeast, AtMost, Not, Or, Ref
from magicshapes.compiler.shapes.printer import Printer, show_path
from magicshapes.compiler.shapes.schema import Rule, Schema, Shape, Target
from magicshapes.compiler.support.errors import Diagnostics, Location
from tests.support import ROOT, SHARED, needs_shared

HEADS = ("<http://e/S>", "<http://e/NOT>", "<urn:x:T>", "_:h", "_:1.a-b")
PREFIXES = (
    Prefixes({}),
    Prefixes({"": "http://e/", **WELL_KNOWN}),
    Prefixes({"AND": "http://e/", "xsd": "urn:x:", "no good": XSD.base}),
)


def tuples(members, least=0):
    return st.lists(members, min_size=least, max_size=3).map(tuple)


texts = st.text(max_size=6) | st.sampled_from(['"^^<a:b>', '"""', "\\", "# ;"])
iris = st.sampled_from(["S", "true", "a.", "a/b", "", "1", "é", "a:-b"]).map(lambda local: iri(f"http://e/{local}"))
literals = st.one_of(
    st.builds(literal, texts, iris | st.just(XSD.string)),
    st.builds(literal, texts, language=st.sampled_from(["en", "de-AT", "ar--rtl"])),
    st.builds(
        literal,
        st.sampled_from(["1", "+01", "-.5", "1.", "1e0", "true", ""]),
        st.sampled_from([XSD.integer, XSD.decimal, XSD.double, XSD.boolean]),
    ),
)
plain_nodes = iris | literals | st.sampled_from([*HEADS, "_:other"])
nodes = plain_nodes | st.builds(triple_term, iris | st.just("_:h"), iris, plain_nodes)
counts = st.sampled_from([0, 1, 2, 2**31 - 2])
orders = st.sampled_from(leaves.Order)
bindings = tuples(st.tuples(st.sampled_from(["x", "IN", "_1"]), nodes)).map(lambda pairs: tuple(dict(pairs).items()))
any_path = st.recursive(
    st.builds(paths.Predicate, iris)
    | st.builds(paths.TripleTerms, iris)
    | st.sampled_from([paths.SELF, paths.Alternative(())]),
    lambda inner: st.one_of(
        *(st.builds(form, inner) for form in (paths.Inverse, paths.ZeroOrMore, paths.OneOrMore, paths.ZeroOrOne)),
        *(st.builds(form, tuples(inner, least=2)) for form in (paths.Sequence, paths.Alternative)),
    ),
    max_leaves=4,
)
LEAF_FIELDS = {
    leaves.NodeKind: [tuples(st.sampled_from(leaves.Kind))],
    leaves.Datatype: [iris],
    leaves.Compare: [orders, nodes],
    leaves.MinLength: [counts],
    leaves.MaxLength: [counts],
    leaves.Pattern: [st.sampled_from(["", r"^\d+\.$", '["\n]']), st.sampled_from(["", "i"])],
    leaves.LanguageIn: [tuples(texts)],
    leaves.Equals: [any_path, any_path],
    leaves.Disjoint: [any_path, any_path],
    leaves.Ordered: [any_path, orders, any_path],
    leaves.UniqueLang: [any_path],
    leaves.Closed: [tuples(iris)],
    leaves.Sparql: [st.just('SELECT $this {\n$this <a:p> "\\n" }'), any_path, bindings, tuples(literals)],
    leaves.ClosedByTypes: [tuples(iris), st.frozensets(st.tuples(nodes, iris), max_size=2)],
    leaves.IsList: [],
    leaves.UniqueMembers: [],
    leaves.UniqueValues: [tuples(iris), tuples(st.deferred(lambda: any_of(leaves.NodeSet)))],
    leaves.AllNodes: [],
    leaves.Declaring: [iris],
    leaves.OneOf: [tuples(nodes)],
    leaves.InstanceOf: [nodes],
    leaves.SubjectsOf: [iris],
    leaves.ObjectsOf: [iris],
    leaves.Selected: [st.just("SELECT ?this { ?this <a:p> 'x' } # note"), bindings],
}


def any_of(union):
    return st.one_of(st.builds(leaf, *LEAF_FIELDS[leaf]) for leaf in get_args(union) if leaf in LEAF_FIELDS)


expressions = st.recursive(
    any_of(leaves.Leaf) | st.just(TOP) | st.builds(Ref, st.sampled_from(HEADS)),
    lambda inner: st.one_of(
        st.builds(Not, inner),
        st.builds(All, any_path, inner),
        *(st.builds(form, tuples(inner)) for form in (And, Or)),
        *(st.builds(form, counts, any_path, inner) for form in (AtLeast, AtMost)),
    ),
    max_leaves=4,
)
schemas = st.builds(
    Schema,
    rules=st.tuples(*(st.builds(Rule, st.just(head), expressions, st.just(head)) for head in HEADS)),
    targets=tuples(
        st.builds(
            Target,
            st.sampled_from(HEADS),
            any_of(leaves.NodeSet),
            st.none() | st.builds(leaves.OneOf, tuples(nodes)),
            st.sampled_from([None, *HEADS]),
        )
    ),
    shapes=st.fixed_dictionaries({head: st.builds(Shape, st.just(head), texts) for head in HEADS}),
    prefixes=st.sampled_from(PREFIXES),
)


def read(text):
    return read_abstract([("f.shapes", text)], Diagnostics())


@settings(max_examples=100, deadline=None, derandomize=True, database=None)
@given(schemas)
def test_every_schema_reads_back_the_same(schema):
    again = read(emit(schema))
    assert (again.rules, again.targets) == (schema.rules, schema.targets)
    assert not any("\n" in Printer(schema.prefixes.shorten).rule(rule) for rule in schema.rules)
    assert (
        tuple(parse_target(Printer(again.prefixes.shorten).target(target), again) for target in again.targets)
        == again.targets
    )


def test_the_shapes_graph_of_a_query_is_kept_but_left_out_of_comments():
    schema = read("""S :- SPARQL(SELF, "ASK { GRAPH $shapesGraph { ?s ?p $value } }", $shapesGraph = <a:g>
        SHAPESGRAPH(_:b p 1, S q "x"@en));""")
    assert read(emit(schema)).rules[0].body.shapes_graph == (
        ("_:b", "<http://example.org/p>", literal("1", XSD.integer)),
        ("<http://example.org/S>", "<http://example.org/q>", '"x"@en'),
    )
    assert Printer(schema.prefixes.shorten).rule(schema.rules[0]).endswith("SHAPESGRAPH(...));")


@needs_shared
def test_the_w3c_shapes_graphs_read_back_the_same():
    compared = 0
    for path in sorted((SHARED / "w3c/core").glob("*/*.ttl")):
        parser = pyoxigraph.parse(path=path, base_iri="http://e/file")
        triples = [tuple(map(str, quad.triple)) for quad in parser]
        schema = read_shacl([Document("f", triples, parser.prefixes, lambda _: Location("f"))], Diagnostics())
        again = read(emit(schema))
        assert {(rule.head, rule.body) for rule in again.rules} == {(rule.head, rule.body) for rule in schema.rules}
        assert again.targets == schema.targets
        compared += bool(schema.rules)
    assert compared >= 98


def test_the_deepest_nesting_allowed_prints():
    schema = read(f"S :- {'ALL p (a AND ' * 50}a{')' * 50};")
    assert read(emit(schema)).rules == schema.rules


def test_layout():
    schema = read("""@prefix ex: <http://e/> . @prefix unused: <http://u/> .
        S :- _:h OR a AND IN(S); T :- NOT T; _:h :- MIN 1 (ex:p/^ex:q) (VALUE >= 5); S(CLASS ex:C)?""")
    first, second, helper = schema.rules
    schema = replace(
        schema,
        rules=(first, second, replace(helper, owner=first.head)),
        shapes={**schema.shapes, first.head: Shape(first.head, "two\nlines")},
        dangerous=frozenset({second.head}),
    )
    assert emit(schema).splitlines() == [
        "@prefix : <http://example.org/> .",
        "@prefix ex: <http://e/> .",
        "",
        "# dangerous: :T",
        "",
        "# two lines",
        ":S :- _:h OR (:a AND IN(:S));",
        "_:h :- SOME (ex:p/^ex:q) VALUE >= 5;",
        "",
        "# T",
        ":T :- NOT :T;",
        "",
        ":S(CLASS ex:C)?",
    ]


def test_paths_are_written_as_sparql_wants_them():
    p = paths.Predicate("<a:p>")
    one_member = paths.Sequence((paths.Alternative((p, p)),))
    path = paths.Sequence((paths.Inverse(paths.Inverse(p)), paths.OneOrMore(paths.ZeroOrOne(p)), one_member))
    assert show_path(path, Prefixes({})) == "^(^<a:p>)/(<a:p>?)+/(<a:p>|<a:p>)"


def test_lark_is_imported_only_to_parse():
    modules = ("emitters.abstract", "frontends.abstract", "frontends.compact")
    imports = ", ".join(f"magicshapes.compiler.{module}" for module in modules)
    subprocess.run(
        [sys.executable, "-c", f"import sys, {imports}; sys.exit('lark' in sys.modules)"], check=True, cwd=ROOT
    )
