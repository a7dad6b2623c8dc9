"""What RDF/XML allows and the RDF parser alone would refuse or misread."""

import random

import pytest

from magicshapes.compiler.rdf.terms import RDF, literal
from magicshapes.compiler.support.errors import ShaclcError
from magicshapes.runtime.reading.parsers import rdfxml
from tests.runtime.reading.support import documents, read
from tests.support import write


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


PROPERTIES = [
    "<e:p>a &amp; &#233;&#xA;\r\n&lt;b> é</e:p>",
    "<e:p> </e:p>",
    "<e:p/>",
    "<e:p>&v;</e:p>",
    "<e:p>a\rb</e:p>",
    '<e:p xml:lang="">a</e:p>',
    '<e:p\n xml:lang="DE">a</e:p>',
    '<e:p e:q="a\nb&#10;"/>',
    '<e:p e:q="a &quot; >&#10;"/>',
    '<e:p rdf:resource="u:a&amp;b" />',
    '<e:p resource="u:a"/>',
    '<e:p xmlns:e="u:other">a</e:p>',
    "<e:p><e:T><e:q>a</e:q>\n<e:q><e:T><e:q>b</e:q></e:T></e:q></e:T></e:p>",
    '<e:p rdf:parseType="Literal"><e:a></e:a><e:b/> <e:c>x</e:c></e:p>',
    '<e:p rdf:parseType="Resource"><e:a></e:a><e:b/></e:p>',
    "<!-- <e:p>a</e:p><e:p>b</e:p> -->",
    "<e:p><![CDATA[<e:p>a</e:p><e:p>b</e:p>]]></e:p>",
    "<?i </e:p><e:p>b</e:p> ?>",
]


@pytest.mark.parametrize("seed", range(20))
def test_elements_that_are_passed_on_read_as_rewritten_ones_do(tmp_path, monkeypatch, seed):
    chance = random.Random(seed)
    nodes = ["\n".join(chance.choices(PROPERTIES, k=chance.randint(0, 4))) for _ in range(30)]
    body = "\n".join(f'<e:T rdf:about="u:{number}">{node}</e:T>' for number, node in enumerate(nodes))
    if seed % 4 == 0:
        at = chance.randrange(len(body))
        body = body[:at] + chance.choice(["<", "x", "&", " ", "/"]) + body[at + 1 :]
    defaults = '<!ATTLIST e:T e:d CDATA "1">' if seed % 10 == 1 else ""
    root = f'<!DOCTYPE a [<!ENTITY v "v">{defaults}]><rdf:RDF xmlns:rdf="{RDF.base}" xmlns:e="u:" xml:lang="en">'
    path = write(tmp_path, "a.rdf", f"{root}{body}</rdf:RDF>")

    def outcome():
        try:
            return read(path)
        except ShaclcError as error:
            return str(error)

    rewritten = outcome()
    monkeypatch.setattr(rdfxml, "_MIN_BYTES_FOR_PATTERN", 0)
    monkeypatch.setattr(rdfxml, "_SHORTEST_RUN", 0)
    assert outcome() == rewritten
