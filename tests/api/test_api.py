"""What callers from Python are apt to try."""

import pytest
import rdflib

from magicshapes import ShaclcError, validate
from tests.support import EXAMPLES, turtle


def files(name):
    return EXAMPLES / name / "data.ttl", EXAMPLES / name / "shapes.ttl"


def test_a_report_is_true_if_it_conforms():
    assert validate(*files("conforms"))
    assert not validate(*files("violations"))


def test_floats_that_rdflib_respells_stay_well_typed():
    values = '"INF"^^xsd:double, "-INF"^^xsd:double, "NaN"^^xsd:double, 1e300, "inf"'
    shapes = ":S sh:targetObjectsOf :p ; sh:datatype xsd:double ."
    report = validate(rdflib.Graph().parse(data=turtle(f"{shapes} :a :p {values} .")))
    assert (report.targets["total"], [result.focus for result in report.results]) == (5, ['"inf"'])


def test_text_is_not_taken_for_a_path():
    with pytest.raises(ShaclcError, match="not RDF text"):
        validate(turtle("\n:a :p 1 ."), files("conforms")[1])


@pytest.mark.parametrize("timeout", [-1, "3", float("nan")])
def test_a_timeout_is_a_number_of_seconds(timeout):
    with pytest.raises(ShaclcError, match="timeout must be"):
        validate(*files("conforms"), timeout=timeout)
