"""SHACL-SPARQL becomes leaves whose queries stand alone."""

import pytest

from magicshapes.compiler.rdf.terms import SH
from magicshapes.compiler.sparql.parser import parse_query
from magicshapes.compiler.sparql.printer import QueryPrinter
from magicshapes.compiler.support.errors import ShaclcError
from tests.compiler.lowering.queries.evaluators import Dataset

from .snippets import EX, checks, document, read, warnings_of

DECLARE = 'sh:declare [ sh:prefix "p" ; sh:namespace "urn:%s:"^^xsd:anyURI ]'
COMPONENT = """
    ex:C a sh:ConstraintComponent ; sh:message "component" ;
        sh:parameter [ sh:path ex:low ], [ sh:path ex:high ; sh:optional true ] .
"""
ASK = 'ex:C sh:validator [ sh:ask "ASK {}" ] .'


def constraint(query, more=""):
    return f"ex:S sh:sparql ex:Q . ex:Q sh:select '''{query} ''' . {more}"


def written(text):
    [test] = checks(read(text))
    return QueryPrinter().group(parse_query(test.query).select.pattern).strip("{ .}")


def test_prefixes_come_through_imports_even_cyclic_ones():
    more = f"ex:Q sh:prefixes ex:A . ex:A owl:imports ex:B . ex:B owl:imports ex:A ; {DECLARE % 'b'} ."
    assert written(constraint("SELECT $this { $this p:x ?o }", more)) == "?this <urn:b:x> ?o"


def test_a_prefix_of_the_file_is_a_slip():
    text = constraint("SELECT $this { $this ex:x ?o }")
    assert written(text) == f"?this {EX.x} ?o"
    assert ["does not declare" in warning for warning in warnings_of(text)] == [True]


def test_path_is_filled_in_but_not_inside_text():
    text = constraint('SELECT $this { $this $PATH "$PATH" }', "ex:S sh:path (ex:p [ sh:inversePath ex:q ]) .")
    assert written(text) == f'?this ({EX.p}/^{EX.q}) "$PATH"'


def test_keywords_in_text_names_and_comments_are_harmless():
    query = 'PREFIX SERVICE: <urn:> SELECT $this { ?minus SERVICE:x "VALUES" . # MINUS {\n }'
    assert written(constraint(query)) == '?minus <urn:x> "VALUES"'


@pytest.mark.parametrize(
    ("query", "cause"),
    [
        ("SELECT $this { $this ?p ?o minus { $this ?p 1 } }", "must not use MINUS"),
        ("SELECT $this {} VALUES (?x $this) { (1 2) }", r"must not use VALUES for \$this"),
        ("SELECT $this { FILTER EXISTS { service ?x {} } }", "must not use SERVICE"),
        ("SELECT $this { ?s ?p 1SERVICE?x{} }", "must not use SERVICE"),
        ("SELECT $this { SERVICESILENT ?x {} }", "expected a triple.*`SERVICESILENT"),
        ("SELECT $this FROM <urn:g> {}", "must not use FROM"),
        ("SELECT $this { BIND (1 AS ?this) }", r"must not assign to \$this"),
        ("SELECT (1 AS $currentShape) {}", r"must not assign to \$currentShape"),
        ("SELECT $this { $this $PATH ?x }", "its shape has no sh:path"),
        ("SELECT $this { $this no:p ?x }", "prefix no:, which is not declared"),
        ("SELECT $this { $this ?x }", "expected a variable or a term .line 1, column 25 of the query"),
        ("SELECT $this (COUNT(?x) AS ?x) { $this ?p ?x } GROUP BY $this ?x", "which is in use"),
        ("SELECT $this (STR(?x) AS ?k) { $this ?p ?x } GROUP BY $this ?k", "which is in use"),
        ("SELECT $this { ?x <http://jena.apache.org/ARQ/property#strSplit> (1 2) }", "strSplit>, which is not supp"),
        ("SELECT $this { $this <http://jena.apache.org/ARQ/list#index> ?x }", "a list of two"),
        ("SELECT $this { $this ^<http://jena.apache.org/ARQ/list#length> ?x }", "in a path"),
        ("SELECT $this { ( }", "expected `.`"),
        ("SELECT $this {", "never closed"),
        ('SELECT $this { "open }', "a string is never closed"),
        (r'SELECT $this { ?s ?p "\\uD800" }', "names no character"),
        ("SELECT $this " + "{" * 99 + "}" * 99, "deeper than the limit"),
        ('SELECT $this { FILTER (!REGEX(?x, "(a")) }', "ill-formed pattern"),
        ('SELECT $this { FILTER (REPLACE(?x, "a", "b", "z")) }', "ill-formed pattern"),
        (
            "SELECT $this { FILTER (" + "(" * 30 + "1" + (" + 1" * 10 + ")") * 30 + ") }",
            "operators deeper than the limit",
        ),
        ("SELECT $this {\n  $this ex:p ?x ;\n  ex:q }", "line 3, column 8 of the query"),
        ("ASK {}", "must be a SELECT query"),
        ("DELETE WHERE { ?s ?p ?o }", "expected SELECT"),
        ("", "expected SELECT.*but found the end"),
    ],
    ids=lambda text: text[:50],
)
def test_refused(query, cause):
    with pytest.raises(ShaclcError, match=rf"^shapes\.ttl:2: sh:select .*{cause}"):
        read(constraint(query))


def test_conflicting_prefixes_are_refused():
    more = f"ex:Q sh:prefixes [ {DECLARE % 'a'} ], [ {DECLARE % 'b'} ] ."
    with pytest.raises(ShaclcError, match="declared as both"):
        read(constraint("SELECT $this { $this p:x 1 }", more))


def test_a_constraint_names_its_source_unless_deactivated():
    [found] = read(constraint("SELECT $this {}")).shapes[EX.S].constraints
    assert (found.component, found.source) == (SH.SPARQLConstraintComponent, EX.Q)
    assert checks(read(constraint("SELECT $this {}", "ex:Q sh:deactivated true ."))) == []


@pytest.mark.parametrize(
    ("values", "bindings"),
    [
        ("ex:low ex:a, ex:b", [(("low", EX.a),), (("low", EX.b),)]),
        ("ex:low ex:a ; ex:high ex:b", [(("low", EX.a), ("high", EX.b))]),
        ("ex:high ex:b", []),
    ],
)
def test_parameters(values, bindings):
    assert [test.bindings for test in checks(read(f"{COMPONENT} {ASK} ex:S {values} ."))] == bindings


@pytest.mark.parametrize(
    ("more", "query", "message"),
    [
        ("", "ASK {}", '"component"'),
        ("ex:S sh:path ex:p .", "SELECT $this {}", '"validator"'),
        ('ex:S sh:path ex:p ; sh:message "shape" .', "SELECT $this {}", '"shape"'),
    ],
)
def test_the_most_specific_validator_and_message_win(more, query, message):
    validator = 'ex:C sh:propertyValidator [ sh:select "SELECT $this {}" ; sh:message "validator" ] .'
    [test] = checks(read(f"{COMPONENT} {ASK} {validator} ex:S ex:low 1 . {more}"))
    assert (test.query, test.messages) == (query, (message,))


def test_a_component_without_a_validator_is_ignored_aloud():
    [warning] = warnings_of(f"{COMPONENT} ex:S ex:low 1 ; sh:targetNode ex:a .")
    assert "ex:low is not checked" in warning


@pytest.mark.parametrize(
    ("more", "cause"),
    [
        ("ex:C sh:validator [ a sh:JSValidator ] .", "not written in SPARQL"),
        (f"{ASK} ex:C sh:parameter [ sh:path ex:value ; sh:optional true ] .", "variable name other than"),
        (f"{ASK} ex:C sh:parameter [ sh:path <urn:low> ; sh:optional true ] .", "two parameters the one name"),
        ('ex:C sh:validator [ sh:ask "ASK { BIND (1 AS ?low) }" ] .', "must not assign"),
    ],
)
def test_components_refused(more, cause):
    with pytest.raises(ShaclcError, match=cause):
        read(f"{COMPONENT} {more} ex:S ex:low 1 ; sh:targetNode ex:a .")


def test_a_description_of_core_components_adds_no_constraint():
    text = f"sh:ClassConstraintComponent a sh:ConstraintComponent ; sh:parameter [ sh:path sh:class ] ; {ASK[5:]}"
    assert len(checks(read(f"{text} ex:S sh:class ex:C ."))) == 1


def test_targets_and_target_types():
    schema = read("""
        ex:ByValue a sh:SPARQLTargetType ; sh:parameter [ sh:path ex:wanted ] ;
            sh:select "SELECT ?this { ?this ?p $wanted }" .
        ex:S sh:target [ a ex:ByValue ; ex:wanted 01 ], [ sh:select "SELECT ?this { ?this ?p 1 }" ] .
    """)
    graph = Dataset(document("ex:a ex:p 01 . ex:b ex:p 1 .").triples)
    assert [graph.select(target.nodes) for target in schema.targets] == [[EX.a], [EX.b]]


def test_a_target_must_return_this():
    with pytest.raises(ShaclcError, match=r"must return \?this"):
        read('ex:S sh:target [ sh:select "SELECT ?s { ?s ?p ?o }" ] .')
