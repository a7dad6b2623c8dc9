"""A whole shapes graph: its rules, its targets, and what a report needs to know of the user's shapes."""

from collections.abc import Mapping
from dataclasses import field, replace
from enum import Enum, auto
from functools import lru_cache

from ..rdf.prefixes import Prefixes
from ..rdf.terms import SH, Namespace, Term, local_name
from ..support.errors import Location
from ..support.memo import Memo
from ..support.records import record
from .expressions import TOP, Expression
from .leaves import FilterShape, NodeSet, OneOf
from .paths import SELF, Path

_REGIME = Namespace("http://www.w3.org/ns/entailment/")
# The values that sh:entailment may have, each with the regime of `--inference` that it turns on.
ENTAILMENTS = {
    _REGIME.Simple: "none",
    SH.Rules: "none",
    _REGIME.RDFS: "rdfs",
    _REGIME["OWL-RDF-Based"]: "owlrl",
    "<http://www.w3.org/ns/owl-profile/RL>": "owlrl",
}
NOT_RUN = "is not run: the data is validated as it is; --rules adds the inferred triples first"
RULES_NOT_RUN, RL_NOT_RUN = f"sh:rule {NOT_RUN}", f"SPARQL RL {NOT_RUN}"


@record
class Rule:
    """A rule `head :- body`. Several rules for one head are alternatives. Helpers have blank nodes as heads."""

    head: Term
    body: Expression
    owner: Term  # the user's shape that this rule came from


@record
class Target:
    """A target, which says that the shape must hold at each of the nodes."""

    shape: Term
    nodes: NodeSet
    among: OneOf | None = None  # keeps only these of the nodes
    where: Term | None = None  # keeps only the nodes that conform to this shape

    @property
    def evaluated(self) -> tuple[Term, ...]:
        """The shapes that are evaluated at the nodes.

        Both are evaluated at all of them: the magic rules would not be stratified if they depended on `where`.
        """
        return (self.shape,) if self.where is None else (self.shape, self.where)


@record
class Parameter(OneOf):
    """The focus nodes that each run supplies, so that the shapes are compiled once for all runs.

    Its own `nodes` are empty.
    """

    within: OneOf | None = None  # keeps only these of them


class Blame(Enum):
    """What the results of a failed constraint point at."""

    FOCUS = auto()  # one result, with no value: the counts and sh:hasValue
    VALUES = auto()  # one for each value that fails `e`; the rule is `All(path, e)`, or `e` in a node shape
    VIOLATIONS = auto()  # those that a GraphTest lists; the rule is the test, or `All(path, Closed)`
    NESTED = auto()  # sh:property: those of the shape in `All(path, Ref)`, or `Ref` in a node shape


@record
class Constraint:
    """One SHACL constraint. It has a helper rule to itself, which its shape's rule refers to."""

    rule: Term
    component: Term
    blame: Blame
    arguments: tuple[Term, ...] = ()  # the parameter's value, or its list's members, for wording a message
    source: Term | None = None  # sh:sourceConstraint
    path: Path | None = None  # to the values that it blames, if those are not its shape's
    severity: Term | None = None  # its own, which goes before its shape's; likewise the messages
    messages: tuple[Term, ...] = ()
    tolerated: bool = False  # its results are reported, but the shape holds regardless: its rule says `ADom OR`


@record
class Shape:
    """One of the user's shapes."""

    name: Term
    label: str  # how to speak of it to the user, also when it is a blank node
    constraints: tuple[Constraint, ...] | None = None  # None in the abstract syntax: a target fails as a whole
    path: Path = SELF
    severity: Term = SH.Violation
    messages: tuple[Term, ...] = ()
    computed: Path | None = None  # the step to its values, if it has sh:values or sh:defaultValue

    @property
    def value_path(self) -> Path:
        """The path from a focus node to its value nodes."""
        return self.computed or self.path

    def reporting(self, constraint: Constraint) -> "Shape":
        """Return the shape with the severity and the messages that this constraint's results have."""
        if not constraint.severity and not constraint.messages:
            return self
        return replace(
            self, severity=constraint.severity or self.severity, messages=constraint.messages or self.messages
        )


@record
class ExplicitTargets:
    """The shapes that the data may give targets by sh:shape. Only those that it does name are then compiled."""

    shapes: frozenset[Term] = field(default=frozenset(), repr=False)
    among: OneOf | None = None  # as in a target


@record
class Defect:
    """A constraint or a target that cannot be evaluated. That is an error only where a verdict depends on it."""

    shape: Term
    error: str
    warning: str  # what to say where no verdict does
    at: Location
    ill_formed: bool = True  # otherwise it is sound SHACL that we do not run
    is_target: bool = False
    helper: Term | None = None  # is evaluated at the values, if only those reach the constraint
    skippable: bool = True

    @property
    def rule(self) -> Term | None:
        """The shape or helper that is evaluated at the nodes that reach the constraint. None for a target."""
        return None if self.is_target else self.helper or self.shape


@record
class Schema:
    """A set of shapes with their targets, as a front end reads it and each pass rewrites it."""

    rules: tuple[Rule, ...]  # every shape that is referred to or targeted heads at least one
    targets: tuple[Target, ...]
    shapes: Mapping[Term, Shape]
    prefixes: Prefixes = field(default_factory=Prefixes)
    dangerous: frozenset[Term] = frozenset()  # on or under a cycle with an odd number of negations
    magic: Mapping[Term, Term] = field(default_factory=dict)  # each shape's magic shape, once rewritten
    explicit: ExplicitTargets = ExplicitTargets()
    defects: tuple[Defect, ...] = ()
    disallowed: tuple[Term, ...] = ()  # the severities that count against conformance, if the user chose them
    entailments: tuple[Term, ...] = ()  # the values of sh:entailment
    has_shacl_rules: bool = False
    skips_defects: bool = False  # the user chose to validate without them
    as_shacl12: bool = False  # it was read with --shacl-version 1.2
    computes: bool = False  # some rule had a computed step when it was read
    memo: Memo = field(default_factory=Memo, init=False, compare=False, repr=False)

    @property
    def entails_triples(self) -> bool:
        """True if sh:entailment asks for anything that can add to the data."""
        runs_rules = self.has_shacl_rules and SH.Rules in self.entailments
        return runs_rules or any(ENTAILMENTS[regime] != "none" for regime in self.entailments)


def schema_around(test: FilterShape) -> Schema | None:
    """Return the schema that the filter shape was read with, or None if the reader has not finished it yet."""
    return test.schema if isinstance(test.schema, Schema) else None


def without_constraints(schema: Schema, defects: Mapping[Term, Defect]) -> Schema:
    """Return the schema with these constraints, given by the heads of their rules, made always true and defects."""
    shapes = dict(schema.shapes)
    for name in {defect.shape for defect in defects.values()}:
        kept = tuple(each for each in shapes[name].constraints or () if each.rule not in defects)
        shapes[name] = replace(shapes[name], constraints=kept)
    rules = tuple(replace(rule, body=TOP) if rule.head in defects else rule for rule in schema.rules)
    return replace(schema, rules=rules, shapes=shapes, defects=(*schema.defects, *defects.values()))


@lru_cache(maxsize=1024)
def component_name(component: Term) -> str:
    """Return the short name of a constraint component: `minCount` for sh:MinCountConstraintComponent."""
    name = local_name(component).removesuffix("ConstraintComponent")
    return name.lower() if name.isupper() else name[:1].lower() + name[1:]


def parameterize(schema: Schema) -> Schema:
    """Narrow every target to the parameter, beside any nodes that it was narrowed to."""
    targets = dict.fromkeys(replace(target, among=Parameter((), target.among)) for target in schema.targets)
    explicit = replace(schema.explicit, among=Parameter((), schema.explicit.among))
    return replace(schema, targets=tuple(targets), explicit=explicit)
