"""Seeded random ontologies, rules, shapes and data over a small vocabulary."""

from .support import sparql_rule, triple_rule

NODES = [f":n{number}" for number in range(7)]
CLASSES = [f":C{number}" for number in range(5)]
PROPERTIES = [f":p{number}" for number in range(5)]


def _filled(random, template):
    pools = {"N": NODES, "C": CLASSES, "P": PROPERTIES, "V": [*NODES, "1", "2"]}
    return " ".join(random.choice(pools[word]) if word in pools else word for word in template.split(" "))


def some(random, templates, least, most):
    return "\n".join(_filled(random, random.choice(templates)) for _ in range(random.randint(least, most)))


_RDFS = [
    "C rdfs:subClassOf C .",
    "P rdfs:subPropertyOf P .",
    "P rdfs:domain C .",
    "P rdfs:range C .",
]
_META = [
    "C a rdfs:Class .",
    "C a owl:Class .",
    "P a owl:ObjectProperty .",
    "P rdfs:subPropertyOf rdf:type .",
    ":narrower rdfs:subPropertyOf rdfs:subClassOf . C :narrower C .",
    ":Chained rdfs:subClassOf owl:TransitiveProperty . P a :Chained .",
    "rdf:type rdfs:range C .",
]
_OWL = [
    "C owl:equivalentClass C .",
    "P owl:equivalentProperty P .",
    "P owl:inverseOf P .",
    "P a owl:SymmetricProperty .",
    "P a owl:TransitiveProperty .",
    "P a owl:TransitiveProperty .",
    "P owl:propertyChainAxiom ( P P ) .",
    "C owl:intersectionOf ( C C ) .",
    "C owl:unionOf ( C C ) .",
    "C owl:oneOf ( N N ) .",
    "C owl:equivalentClass [ owl:onProperty P ; owl:someValuesFrom C ] .",
    "C owl:equivalentClass [ owl:onProperty P ; owl:someValuesFrom owl:Thing ] .",
    "C owl:equivalentClass [ owl:onProperty P ; owl:someValuesFrom xsd:decimal ] .",
    "C rdfs:subClassOf [ owl:onProperty P ; owl:allValuesFrom C ] .",
    "C owl:equivalentClass [ owl:onProperty P ; owl:hasValue V ] .",
]
_EQUALITY = [
    "N owl:sameAs N .",
    "N owl:sameAs N .",
    "C owl:sameAs C .",
    "P owl:sameAs P .",
    "P a owl:FunctionalProperty .",
    "P a owl:InverseFunctionalProperty .",
    "P rdfs:subPropertyOf owl:sameAs .",
    "C rdfs:subClassOf [ owl:onProperty P ; owl:maxCardinality 1 ] .",
    "C rdfs:subClassOf [ owl:onProperty P ; owl:maxQualifiedCardinality 1 ; owl:onClass C ] .",
]
_CONSTRAINTS = [
    "sh:class C",
    "sh:not [ sh:class C ]",
    "sh:property [ sh:path P ; sh:minCount 1 ]",
    "sh:property [ sh:path P ; sh:maxCount 1 ]",
    "sh:property [ sh:path P ; sh:class C ]",
    "sh:property [ sh:path P ; sh:in () ]",
    "sh:property [ sh:path [ sh:inversePath P ] ; sh:in () ]",
    "sh:property [ sh:path ( P P ) ; sh:in () ]",
    "sh:property [ sh:path ( P [ sh:inversePath P ] ) ; sh:class C ]",
    "sh:property [ sh:path [ sh:oneOrMorePath P ] ; sh:in () ]",
]
_WIDE_CONSTRAINTS = [
    "sh:property [ sh:path rdf:type ; sh:in () ]",
    "sh:property [ sh:path owl:sameAs ; sh:in () ]",
    "sh:closed true",
]
_TARGETS = ["sh:targetClass C", "sh:targetNode N", "sh:targetNode N", "sh:targetSubjectsOf P", "sh:targetObjectsOf P"]
_RULES = [
    triple_rule("sh:this", "rdf:type", "C"),
    triple_rule("sh:this", "P", "N"),
    triple_rule("sh:this", "P", "[ sh:path P ]"),
    triple_rule("sh:this", "P", "[ sh:path ( P P ) ]"),
    triple_rule("[ sh:path P ]", "P", "sh:this"),
    triple_rule("[ sh:path P ]", "rdf:type", "C"),
    triple_rule("sh:this", "P", "[ sh:filterShape [ a sh:NodeShape ; sh:class C ] ; sh:nodes [ sh:path P ] ]"),
    triple_rule(
        "sh:this", "rdf:type", "C", "sh:condition [ a sh:NodeShape ; sh:property [ sh:path P ; sh:minCount 1 ] ]"
    ),
    triple_rule("sh:this", "P", "N", "sh:condition [ a sh:NodeShape ; sh:not [ sh:class C ] ] ; sh:order 1"),
    sparql_rule("$this P ?z", "$this P ?y . ?y P ?z"),
    sparql_rule("?y P ?z . ?z a C", "$this P ?y . $this P ?z FILTER (?y != ?z)", "sh:order 2"),
    sparql_rule("$this P ?y", "$this P ?y FILTER NOT EXISTS { ?y P ?z }"),
    sparql_rule("$this P ?y", "?y P $this FILTER NOT EXISTS { ?y a C }", "sh:layer 1"),
    sparql_rule("$this P ?z", "$this P ?y OPTIONAL { ?y P ?z }", "sh:runOnce true"),
    sparql_rule("$this P ?n", "{ SELECT $this (COUNT(*) AS ?n) { $this P ?y } GROUP BY $this }", "sh:runOnce true"),
    sparql_rule("C rdfs:subClassOf C", "$this P ?y"),
]


def data(random):
    return some(random, ["N P N .", "N P N .", "N P V .", "N a C ."], 5, 14)


def ontology(random, owl):
    parts = [some(random, _RDFS, 1, 5), some(random, _META, 0, 1)]
    return "\n".join([*parts, some(random, _OWL, 1, 4), some(random, _EQUALITY, 0, 2)] if owl else parts)


def same_vocabulary(random):
    return some(random, ["C owl:sameAs C .", "P owl:sameAs P .", "N owl:sameAs N ."], 2, 4)


def shapes(random):
    constraints = _CONSTRAINTS + (_WIDE_CONSTRAINTS if random.random() < 0.3 else [])
    return "\n".join(
        _filled(random, f":S{number} {random.choice(_TARGETS)} ; {random.choice(constraints)} .")
        for number in range(random.randint(1, 3))
    )


def rules(random):
    return "\n".join(
        _filled(random, f":R{number} {random.choice(_TARGETS)} ; {random.choice(_RULES)} .")
        for number in range(random.randint(2, 7))
    )
