"""What RDF/XML allows and the RDF parser alone would refuse or misread."""

import pytest

from magicshapes.compiler.rdf.terms import RDF, literal

from .support import documents, read, write


def read_xml(tmp_path, body, doctype=""):
    root = f'{doctype}<rdf:RDF xmlns:rdf="{RDF.base}" xmlns:e="u:" xmlns:unused="u:unused" xml:lang="en">'
    return read(write(tmp_path, "a.rdf", f"{root}{body}</rdf:RDF>"))


@pytest.mark.parametrize(
    ("content", "canonical"),
    [
        ("", ""),
        (" \n", " \n"),
        ("a <b>t</b>", "a <b>t</b>"),
        ("<br/>&#13;<![CDATA[<&>]]>", "<br></br>&#xD;&lt;&amp;&gt;"),
        ("<e:a><e:b/></e:a><e:c/>", '<e:a xmlns:e="u:"><e:b></e:b></e:a><e:c xmlns:e="u:"></e:c>'),
        ("<a z='\"' e:b='2' xml:lang='x' c='>'/>", '<a xmlns:e="u:" c=">" z="&quot;" xml:lang="x" e:b="2"></a>'),
        ('<a xmlns="u:d"><b xmlns=""/></a><c/>', '<a xmlns="u:d"><b xmlns=""></b></a><c></c>'),
        ("<!-- c --><?p d?>", "<!-- c --><?p d?>"),
        ('<a about="x" rdf:parseType="Literal"/>', f'<a xmlns:rdf="{RDF.base}" about="x" rdf:parseType="Literal"></a>'),
    ],
)
def test_xml_literals_are_canonical(tmp_path, content, canonical):
    body = (
        f'<rdf:Description rdf:about="u:a"><e:p rdf:parseType="Literal">{content}</e:p><e:q>b</e:q></rdf:Description>'
    )
    assert read_xml(tmp_path, body) == [
        ("<u:a>", "<u:p>", literal(canonical, RDF.XMLLiteral)),
        ("<u:a>", "<u:q>", '"b"@en'),
    ]


def test_attributes_without_a_prefix(tmp_path):
    text = '<T xmlns="u:" about="u:a"><p resource="u:b"/><q parseType="Resource"><r parseType="Other">1</r></q></T>'
    assert set(read(write(tmp_path, "a.rdf", text))) == {
        ("<u:a>", RDF.type, "<u:T>"),
        ("<u:a>", "<u:p>", "<u:b>"),
        ("<u:a>", "<u:q>", "_:d1n1"),
        ("_:d1n1", "<u:r>", literal("1", RDF.XMLLiteral)),
    }


def test_entities_may_nest_up_to_the_limit(tmp_path):
    chain = '<!ENTITY e1 "a">' + "".join(f'<!ENTITY e{n + 1} "&e{n};">' for n in range(1, 32))
    assert read_xml(tmp_path, '<rdf:Description e:p="&e32;"/>', f"<!DOCTYPE a [{chain}]>")[0][2] == '"a"@en'


def test_a_term_has_no_limit_of_length(tmp_path):
    [(_, _, value)] = read_xml(tmp_path, f"<rdf:Description><e:p>{'a' * (17 << 20)}</e:p></rdf:Description>")
    assert len(value) > 17 << 20


def test_lines_are_those_of_the_file(tmp_path):
    text = f"""<!DOCTYPE a [
      <!ENTITY e "1&#10;2"> ]>
    <rdf:Description xmlns:rdf="{RDF.base}"
        xmlns="u:"> <!--
      --> <p>&e;</p>
      <q>a
      b</q>
      <r rdf:resource="u:b"/></rdf:Description>"""
    [document] = documents(write(tmp_path, "a.rdf", text))
    assert [document.locate(triple).line for triple in document.triples] == [5, 7, 8]
