"""Lists the codes of findings, each with its level and a summary. A code is stable: it keeps its name and meaning."""

from typing import NamedTuple


class Code(NamedTuple):
    level: str
    summary: str


CODES = {
    "ill-formed": Code("error", "A constraint, target or rule breaks the syntax rules of SHACL."),
    "unknown-term": Code("error", "A term is not in the vocabulary whose namespace it has."),
    "unknown-datatype": Code("error", "A datatype is not one of XML Schema or RDF, but looks like one."),
    "undefined-shape": Code("error", "A shape is used but not defined, so every node conforms to it."),
    "shape-as-class": Code("error", "A shape stands where a class belongs."),
    "class-as-shape": Code("error", "A class or a datatype stands where a shape belongs."),
    "datatype-as-class": Code("error", "A datatype stands where a class belongs."),
    "not-a-datatype": Code("error", "The value of sh:datatype is a class, whose instances fail it."),
    "contradiction": Code("error", "Constraints cannot be met together."),
    "closed-rejects": Code("error", "A closed shape forbids a property that its nodes must have."),
    "probable-typo": Code("warning", "A term is used once, and is nearly one that the shapes declare or use more."),
    "undefined-group": Code("warning", "A property group is used but not defined."),
    "class-as-node": Code("warning", "sh:targetNode names a class, so its instances are not checked."),
    "class-as-property": Code("warning", "A class stands where a property belongs."),
    "property-as-class": Code("warning", "A property stands where a class belongs."),
    "unusable-value": Code("warning", "sh:in or sh:languageIn lists a value that can never pass."),
    "never-fails": Code("warning", "A constraint holds for every node."),
    "no-constraint": Code("warning", "A shape has a path or a target, but checks nothing."),
    "vacuous-alternative": Code("warning", "An alternative holds for every node that lacks its property."),
    "no-effect": Code("warning", "A triple has no effect where it stands."),
    "unreached-shape": Code("warning", "No target leads to a shape."),
    "pattern-dialect": Code("warning", "A pattern seems to be written for another dialect than XPath's."),
    "pattern-mistake": Code("warning", "A pattern matches more or less than it seems to."),
    "paradox": Code("warning", "A shape depends on its own negation, so some nodes may get no verdict."),
    "nonportable": Code("warning", "Other validators refuse this, or read it differently."),
    "changes-in-1.2": Code("warning", "SHACL 1.2 gives this a meaning that can change a verdict."),
    "unsupported": Code("warning", "A constraint or a target is sound SHACL that shaclc does not run."),
    "not-in-data": Code("warning", "A class or a predicate never occurs in the data, but one much like it does."),
    "no-focus-node": Code("warning", "No target selects any node of the data."),
}
