import calendar

import pytest

from magicshapes.compiler.rdf.terms import RDF, XSD, literal, split_literal
from magicshapes.compiler.shapes.leaves import Datatype
from magicshapes.compiler.values.exact import holds

from .support import typed, verdicts

# For each datatype, the texts in its lexical space and some outside it, parted by commas.
SPACES = {
    "string": (',a, a\n"\\,é😀', None),
    "anyURI": (",http://a/b c,::", None),
    "boolean": ("true,false,1,0", "True,yes,, true,01"),
    "integer": ("0,-0,+1,007," + "9" * 5000, ",1.0,1e3, 1,1\n,1_000,٣,+,--1,0x1"),
    "decimal": ("1,1.,.5,-0.0,+01.10", ".,1e3,INF,NaN,1.2.3,"),
    "double": ("1,1.e3,.5E-3,INF,+INF,-INF,NaN,1e999", "inf,nan,-NaN,Infinity,1e,e1,1d,1e1.5,"),
    "float": ("1.5,1e39,-0", "1f,1 "),
    "byte": ("-128,127,+0127", "128,-129,1.0"),
    "short": ("-32768,32767", "32768,-32769"),
    "int": ("-2147483648,2147483647", "2147483648,-2147483649"),
    "long": ("-9223372036854775808,9223372036854775807", "9223372036854775808,-9223372036854775809"),
    "unsignedByte": ("0,-0,+255", "256,-1"),
    "unsignedShort": ("65535", "65536"),
    "unsignedInt": ("4294967295", "4294967296"),
    "unsignedLong": ("18446744073709551615", "18446744073709551616,-1"),
    "positiveInteger": ("1,+01," + "9" * 50, "0,-0,-1"),
    "negativeInteger": ("-1", "0,-0,1"),
    "nonNegativeInteger": ("0,-0,1", "-1"),
    "nonPositiveInteger": ("0,+0,-1", "1"),
    "date": (
        "2000-02-29,0000-02-29,-0004-02-29,12000-02-29,2020-01-01Z,2020-01-01+14:00,2020-01-01-13:59",
        "1900-02-29,2021-04-31,2020-1-1,020-01-01,02020-01-01,+2020-01-01,2020-01-01+14:01,2020-01-01T00:00:00",
    ),
    "time": ("00:00:00,24:00:00.0,23:59:59.999999999999Z", "24:00:01,23:59:60,12:00,12:00:00.,12:00:00+01"),
    "dateTime": ("2020-12-31T24:00:00,2020-01-01T01:02:03.5-05:00", "2020-01-01,2020-01-01 00:00:00,2020-01-01T00:00Z"),
    "dateTimeStamp": ("2020-01-01T00:00:00Z", "2020-01-01T00:00:00"),
    "gYear": ("2020,-0044,0000,2020Z,2020-05:00,12020", "20,2020-01,02020"),
    "gYearMonth": ("2020-12,2020-12-05:00", "2020-13,2020"),
    "gMonth": ("--01,--12Z", "--00,--01--"),
    "gMonthDay": ("--02-29,--12-31Z", "--02-30,--04-31"),
    "gDay": ("---01,---31", "---32,---00"),
    "duration": ("P1Y,-P1M,P1Y2M3DT4H5M6.7S,PT0S,P1YT1S", "P,PT,P1YT,P1S,P-1Y,P1M1Y,P1.5Y,P1W,+P1Y"),
    "yearMonthDuration": ("P1Y2M", "P1D,PT1M"),
    "dayTimeDuration": ("P1DT1M", "P1M"),
    "hexBinary": (",0aFF", "0,0g"),
    "base64Binary": (",AAAA,QQ==,QUI=,Q Q = =,AAAA AAAA", "A,QR==,QUJ=,AAAA ,A===,AA  AA, AAAA"),
    "language": ("en,de-CH-1996", ",en_GB,abcdefghi,en-"),
    "normalizedString": (',  a ",\\n', "a\nb,\t"),
    "token": (',a b,"', " a,a ,a  b,a\tb"),
    "NMTOKEN": ("1a,-.:", ",a b"),
    "Name": (":a,é·", "1a,-a"),
    "NCName": ("a.b,_", "a:b,1"),
}


@pytest.mark.parametrize("name", SPACES)
def test_lexical_space(name):
    inside, outside = SPACES[name]
    expected = {typed(text, name): True for text in inside.split(",")}
    expected |= {typed(text, name): False for text in outside.split(",")} if outside else {}
    expected |= dict.fromkeys(["<urn:a>", "_:b", '"1"@en', '"1"^^<urn:type>', XSD[name]], False)
    test = Datatype(XSD[name])
    assert {term: holds(test, term) for term in expected} == expected
    for (term, right), verdict in zip(expected.items(), verdicts(test, expected), strict=True):
        assert verdict is right or (verdict is None and sum(map(str.isdigit, split_literal(term).lexical)) > 18), term


def test_dates_follow_the_calendar():
    days = [(year, month, day) for year in (2023, 2024) for month in range(14) for day in range(33)]
    for year, month, day in days + [(year, 2, 29) for year in range(1, 10_000)]:
        exists = 1 <= month <= 12 and 1 <= day <= calendar.monthrange(year, month)[1]
        assert holds(Datatype(XSD.date), typed(f"{year:04}-{month:02}-{day:02}", "date")) == exists


@pytest.mark.parametrize(
    ("datatype", "term", "expected"),
    [
        (RDF.langString, '"a"@en', True),
        (RDF.langString, '"a@en"', False),
        (RDF.langString, literal("a", RDF.langString), False),
        (RDF.langString, "_:en", False),
        (XSD.integer, typed("1", "int"), False),
        (XSD.integer, literal(typed("1", "integer")), False),
        ("<urn:it's>", '"\\n"^^<urn:it\'s>', True),
        ("<urn:it's>", "<urn:it's>", False),
    ],
)
def test_datatype_is_matched_by_name(datatype, term, expected):
    assert holds(Datatype(datatype), term) is expected
    assert verdicts(Datatype(datatype), [term]) == [expected]
