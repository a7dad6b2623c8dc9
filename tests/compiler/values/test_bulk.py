"""The shortcuts for many terms at once must agree with the test of one."""

import pytest

from magicshapes.compiler.rdf.terms import RDF, XSD, literal, triple_term
from magicshapes.compiler.rdf.values import LEXICAL_SPACES
from magicshapes.compiler.shapes.leaves import Datatype, Kind, MaxLength, NodeKind, Pattern
from magicshapes.compiler.values.exact import failing_terms, holds

DATATYPES = [*LEXICAL_SPACES, XSD.string, XSD.anyURI, RDF.langString, RDF.dirLangString, "<urn:a.b>", "<urn:a-b>"]
FORMS = [
    "",
    "1",
    "-1",
    "300",
    "1.5",
    "1e3",
    "true",
    "2024-02-29",
    "2023-02-29",
    "P1D",
    "a",
    "a\tb",
    " a",
    "\u0661",
    "QQ==",
]
FORMS += ['"', 'a"^^<urn:a.b>', "\\", "a\u2028b"]
TERMS = [
    *(literal(form, datatype) for form in FORMS for datatype in DATATYPES),
    *(literal(form, language=tag) for form in FORMS for tag in ("en", "en--ltr")),
    *("<a:>", "<urn:a>", "_:b", triple_term("<a:>", "<a:>", '"x"'), triple_term("<a:>", "<a:>", literal("1", XSD.int))),
]
TESTS = [*map(Datatype, DATATYPES), *(NodeKind((kind,)) for kind in Kind), *map(MaxLength, (0, 1, 2, 5, 100))]
TESTS += map(Pattern, ("^a", "t", "^.$", "\\t", '"', "urn", "^$"))


@pytest.mark.parametrize("test", TESTS, ids=repr)
def test_many_terms_fail_as_each_one_does(test):
    assert failing_terms(test, TERMS) == [term for term in TERMS if not holds(test, term)]
