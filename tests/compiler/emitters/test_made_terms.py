"""The integers that a query of an emitted program makes, where they meet the terms of the shapes and the data."""

from .test_whole_programs import assert_agrees, constraint, languages, problem, rule


@languages
def test_a_made_integer_is_the_constant_that_the_data_lacks(language, tmp_path):
    shapes = rule("{ $this :size ?n } WHERE { $this :name ?name BIND (1 - STRLEN(?name) AS ?n) }")
    shapes += ":R sh:targetClass :C ; sh:property [ sh:path :size ; sh:hasValue -2 ; sh:datatype xsd:integer ] ."
    files = problem(tmp_path, shapes, ':a a :C ; :name "Ann" . :b a :C ; :name "Bo" .')
    found = assert_agrees(language, tmp_path, *files, rules=True)
    assert len(found["valid"]) == len(found["invalid"]) == 1


@languages
def test_the_parts_of_partial_dates(language, tmp_path):
    shapes = "".join(
        constraint(part, f"$this :a ?a BIND ({part}(?a) AS ?value) FILTER (isLiteral(?value) || ?a < ?none)")
        for part in ("YEAR", "MONTH", "DAY")
    )
    values = {
        "date": "2024-02-29",
        "gYear": "1999Z",
        "gMonthDay": "--12-31",
        "time": "10:00:00",
        "gYearMonth": "0001-01",
    }
    data = "".join(f':{name} :a "{text}"^^xsd:{name} .' for name, text in values.items())
    assert len(assert_agrees(language, tmp_path, *problem(tmp_path, shapes, data))["invalid"]) == 8
