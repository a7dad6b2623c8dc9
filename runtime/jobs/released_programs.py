"""Works out what the programs that earlier releases emitted ask of their facts.

Such a program reads its inputs by name, and asks for a stamp: a hash of how its release printed the definitions of
those inputs. Three things are fixed here for each release: the words of SHACL that it passed over, how it printed a
definition, and how many columns it gave the results of a query. So the records of the IR may be renamed or extended,
and queries and rules lowered in any way. What must stay is how `Compilation.lower` names and scopes the inputs of
shapes. tests/releases runs programs of each release, and fails if that changes.
"""

import re
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from enum import Enum

from ...compiler.compilation import Compilation
from ...compiler.emitters.standalone import shapes_read_by_queries, stamp_of
from ...compiler.lowering.plan import Plan
from ...compiler.rdf.terms import SH, Term
from ...compiler.rules import inputs, ir
from ...compiler.rules.strata import inputs as inputs_of
from ...compiler.rules.strata import strata
from ...compiler.shapes import leaves, paths
from ...compiler.shapes.schema import Target
from ...compiler.support.errors import ShaclcError
from ...compiler.support.records import record
from ..sources.shapes import Compiled, compilation_of_documents

_FIELD = re.compile(r"\{(\w+)\}")
_QUERIES = (leaves.Sparql, leaves.Selected)


@record
class Release:
    """What sets the programs of one release apart from today's."""

    name: str
    ignored: frozenset[Term]  # it compiled the shapes as if the triples with such a predicate or object were absent
    # How it printed each record, with today's fields in braces. A pair is a query's input and the kind of its query.
    forms: Mapping[type | tuple[type, type], str]
    query_columns: int  # its programs read only the first, which is the focus node
    stamps_shapes_read: bool  # whether the stamp covers the shapes that queries read


@record
class ReleasedProgram:
    """Today's equivalent of the program that a release compiled from the same shapes and options."""

    release: Release
    stamp: str
    targets: tuple[Target, ...]
    plan: Plan
    program: ir.Program


_FORMS_OF_25ABB5A: Mapping[type | tuple[type, type], str] = {
    ir.Var: "Var(name={name})",
    ir.Atom: "Atom(relation={relation}, arguments={arguments}, negated={negated})",
    ir.Count: "Count(counted={counted}, over={over}, member={member}, number={number}, all_but={all_but})",
    ir.Clause: "Clause(head={head}, body={body})",
    inputs.Edges: "Edges(predicate={predicate}, scope=None)",
    inputs.Triples: "Triples(scope=None)",
    inputs.Feedback: "Feedback(purpose={purpose}, scope=None)",
    inputs.Failing: "Failing(test={test}, scope={scope})",
    inputs.OutOfOrder: "OutOfOrder(order={order}, scope={scope})",
    inputs.Languages: "Languages(scope={scope})",
    inputs.Numbering: "Numbering(scope={scope})",
    (inputs.Deferred, leaves.Sparql): "Solutions(test={meaning}, scope={scope})",
    (inputs.Deferred, leaves.Selected): "Selection(query={meaning}, scope=None)",
    leaves.Kind: "<Kind.{name}: {value}>",
    leaves.Order: "<Order.{name}: {value}>",
    leaves.NodeKind: "NodeKind(kinds={kinds})",
    leaves.Datatype: "Datatype(iri={iri})",
    leaves.Compare: "Compare(order={order}, bound={bound})",
    leaves.MinLength: "MinLength(length={length})",
    leaves.MaxLength: "MaxLength(length={length})",
    leaves.Pattern: "Pattern(regex={regex}, flags={flags})",
    leaves.LanguageIn: "LanguageIn(ranges={ranges})",
    leaves.Sparql: "Sparql(query={query}, path={path}, bindings={bindings}, messages={messages})",
    leaves.Selected: "Selected(query={query}, bindings={bindings})",
    paths.Predicate: "Predicate(iri={iri})",
    paths.Inverse: "Inverse(path={path})",
    paths.Sequence: "Sequence(parts={parts})",
    paths.Alternative: "Alternative(parts={parts})",
    paths.ZeroOrMore: "ZeroOrMore(path={path})",
    paths.OneOrMore: "OneOrMore(path={path})",
    paths.ZeroOrOne: "ZeroOrOne(path={path})",
}
_FORMS_OF_676E70C: Mapping[type | tuple[type, type], str] = {
    **_FORMS_OF_25ABB5A,
    inputs.Quoting: "Quoting(predicate={predicate}, scope={scope})",
    inputs.Signatures: "Signatures(scope={scope})",
    (inputs.Deferred, leaves.Sparql): "Deferred(body={body}, scope={scope}, meaning={meaning})",
    (inputs.Deferred, leaves.Selected): "Deferred(body={body}, scope=None, meaning={meaning})",
    leaves.Sparql: (
        "Sparql(query={query}, path={path}, bindings={bindings}, messages={messages}, functions={functions})"
    ),
    leaves.Selected: "Selected(query={query}, bindings={bindings}, functions={functions})",
    leaves.Function: (
        "Function(name={name}, parameters={parameters}, optional={optional}, query={query}, filter={filter})"
    ),
    leaves.FilterShape: "FilterShape(shape={shape})",
    paths.TripleTerms: "TripleTerms(iri={iri})",
}
_IGNORED_BY_25ABB5A = """
    rule memberShape minListLength maxListLength uniqueMembers singleLine someValue subsetOf rootClass uniqueValuesFor
    reifierShape reificationRequired nodeByExpression targetWhere values ShapeClass Debug Trace
"""

# The latest first: where two releases mean different things by one name, the first gets the file.
RELEASES = (
    Release("676e70c", frozenset(), _FORMS_OF_676E70C, query_columns=4, stamps_shapes_read=True),
    Release(
        "25abb5a",
        frozenset(SH[name] for name in _IGNORED_BY_25ABB5A.split()),
        _FORMS_OF_25ABB5A,
        query_columns=2,
        stamps_shapes_read=False,
    ),
)


class _NotInRelease(Exception):
    """The program has a part that the release lacked, so the release cannot have emitted it."""


def released_programs(
    compiled: Compiled, plan: Plan, program: ir.Program, program_for: Callable[[Plan], ir.Program]
) -> Iterator[ReleasedProgram]:
    """Yield a program for each release that could compile these shapes. The plan and the program are today's."""
    for release in RELEASES:
        try:
            compilation = _as_read_by(release, compiled)
            its_plan = plan if compilation is compiled.compilation else compilation.lower()
            its_program = program if its_plan is plan else program_for(its_plan)
            stamp = _stamp(release, its_program)
        except (ShaclcError, _NotInRelease):
            continue
        yield ReleasedProgram(release, stamp, compilation.source.targets, its_plan, its_program)


def _as_read_by(release: Release, compiled: Compiled) -> Compilation:
    """Compile the shapes without the triples that the release ignored. If that changes nothing, return today's."""
    today, ignored = compiled.compilation, release.ignored
    documents = [
        replace(document, triples=[triple for triple in document.triples if ignored.isdisjoint(triple[1:])])
        for document in (compiled.documents if ignored else ())
    ]
    if all(len(part.triples) == len(whole.triples) for part, whole in zip(documents, compiled.documents, strict=False)):
        return today
    then = compilation_of_documents(compiled, documents)
    return today if (then.source.rules, then.source.targets) == (today.source.rules, today.source.targets) else then


def _stamp(release: Release, program: ir.Program) -> str:
    """Return the stamp that the release computed for a program: a hash of the definitions of its inputs."""
    needed = program.asking(*(relation.name for relation in inputs_of(program)))
    then = {each.name: _without_has_shape(each) for stratum in strata(needed) for each in stratum.relations}
    needed = ir.Program(then, needed.outputs)
    definitions = sorted(_printed((each.name, each.input, each.clauses), release) for each in then.values())
    return stamp_of([*definitions, *(shapes_read_by_queries(needed) if release.stamps_shapes_read else ())])


def _without_has_shape(relation: ir.Relation) -> ir.Relation:
    """Take the functions that stand for tosh:hasShape out of a query. To the releases it was an unknown name."""
    source = relation.input
    if not isinstance(source, inputs.Deferred) or not isinstance(query := source.meaning, _QUERIES):
        return relation
    if not any(function.picks_filter for function in query.functions):
        return relation
    declared = tuple(function for function in query.functions if not function.picks_filter and not function.filter)
    return replace(relation, input=replace(source, meaning=replace(query, functions=declared)))


def _printed(value: object, release: Release) -> str:
    """Return what `repr` gave for the value in that release."""
    if value is None or type(value) in (str, int, bool):
        return repr(value)
    if type(value) is tuple:
        return f"({', '.join(_printed(item, release) for item in value)}{',' if len(value) == 1 else ''})"
    kind = (inputs.Deferred, type(value.meaning)) if isinstance(value, inputs.Deferred) else type(value)
    if (form := release.forms.get(kind)) is None:
        raise _NotInRelease
    if isinstance(value, Enum):
        return form.format(name=value.name, value=repr(value.value))
    return _FIELD.sub(lambda field: _printed(getattr(value, field[1]), release), form)
