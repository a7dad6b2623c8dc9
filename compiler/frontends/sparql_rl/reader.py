"""Turns files of SPARQL RL into global rules: each rule is a CONSTRUCT query, and each stratum a layer."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from decimal import Decimal
from functools import lru_cache
from itertools import chain, takewhile

from ...inference.global_rules import global_rule
from ...inference.schedule import ShapeRule
from ...rdf.prefixes import Prefixes
from ...rdf.terms import Document, Term, iri, is_blank
from ...sparql.algebra import (
    GROUND,
    Bind,
    Call,
    Element,
    Exists,
    Expression,
    Form,
    Group,
    InGraph,
    Query,
    QueryError,
    Select,
    TriplePattern,
    Variable,
    is_anonymous,
)
from ...sparql.extensions import standardized
from ...sparql.parser.rules import Aggregation, Filter, Negation, RlRule, RuleElement, RuleFile, RuleParser
from ...sparql.scope import in_scope, mentioned, walk
from ...support.errors import Location, ShaclcError, line_and_column
from .checks import Heads, NotStratified, check_well_formed, reason_to_run_once, stratify

_DATA_AT_ONCE = 100  # triples of DATA in one query
_MOST_GROUPS = 64


def read_rule_file(name: str, text: str, base: str) -> Document:
    """Check the syntax of a file, and return it as a document with no triples, to stand beside those of the shapes."""
    return Document(name, (), _parsed(name, text, base).prefixes, lambda _: Location(name), base, sparql_rl=text)


def read_rl_rules(documents: Iterable[Document], first_number: int, below: Decimal) -> list[ShapeRule]:
    """Read the documents in SPARQL RL as one rule set, or raise an error if it is ill-formed or has no strata.

    The rules are numbered from `first_number`, and their layers lie `below` that one.
    """
    own = [each for each in documents if each.sparql_rl is not None]
    files = [(each, _parsed(each.name, each.sparql_rl or "", each.base)) for each in own]
    _check_imports(files)
    rules = [rule for _, file in files for rule in file.rules]
    homes = [document for document, file in files for _ in file.rules]
    labels = [
        _label(rule.name, number, file.prefixes, document.name if len(files) > 1 else "")
        for document, file in files
        for number, rule in enumerate(file.rules, 1)
    ]
    translation = _Translation(Heads([*(rule.head for rule in rules), *(file.data for _, file in files)]))
    queries = []
    for rule, home, label in zip(rules, homes, labels, strict=True):
        try:
            check_well_formed(rule)
            queries.append(translation.query(rule))
        except QueryError as cause:
            raise ShaclcError(f"{label} {cause}", _place(home, rule.at if cause.at is None else cause.at)) from None
    if isinstance(strata := stratify(rules), NotStratified):
        first = strata.cycle[0]
        raise ShaclcError(f"{labels[first]} {strata.worded(labels.__getitem__)}", _place(homes[first], rules[first].at))
    lowest = below - max(strata, default=0) - 2
    found = [
        global_rule(
            ShapeRule(
                first_number + number,
                labels[number],
                _place(homes[number], rule.at),
                (),
                (),
                queries[number],
                layer=lowest + 1 + strata[number],
                run_once=bool(reason_to_run_once(rule)),
            )
        )
        for number, rule in enumerate(rules)
        if rule.head
    ]
    for number, (document, file) in enumerate(files, first_number + len(rules)):
        found += _data_rules(document.name, file.data, number, lowest)
    return found


@lru_cache(maxsize=16)
def _parsed(name: str, text: str, base: str) -> RuleFile:
    parser = None
    try:
        parser = RuleParser(text, base)
        return parser.rule_file()
    except QueryError as cause:
        subject = "the file"
        if parser and parser.is_in_rule:
            subject = _label(parser.rule_name, len(parser.rules) + 1, parser.prefixes, "")
        message = str(cause).replace("not valid SPARQL:", "not valid SPARQL RL:", 1)
        raise ShaclcError(f"{subject} {message}", Location(name, *(cause.position(text) or ()))) from None


def _label(name: Term | None, number: int, prefixes: Mapping[str, str], file: str) -> str:
    if name:
        return f"the rule {Prefixes(dict(prefixes)).shorten(name)}"
    return f"rule {number} of {file}" if file else f"rule {number}"


def _place(document: Document, offset: int) -> Location:
    return Location(document.name, *line_and_column(document.sparql_rl or "", offset))


def _check_imports(files: Sequence[tuple[Document, RuleFile]]) -> None:
    """Raise an error if IMPORTS names anything but one of the files. Nothing is ever fetched."""
    given = {iri(document.base) for document, _ in files}
    for document, file in files:
        for address, offset in file.imports.items():
            if address not in given:
                advice = "give that file with -s too; if it is no local file, give a copy and remove this line"
                raise ShaclcError(f"IMPORTS {address} is not followed: {advice}", _place(document, offset))


def _data_rules(name: str, triples: Sequence[TriplePattern], number: int, layer: Decimal) -> Iterator[ShapeRule]:
    """Yield rules that infer the triples of a file's DATA. They have one number, so that they share blank nodes."""
    for start in range(0, len(triples), _DATA_AT_ONCE):
        query = Query(Form.CONSTRUCT, Select(Group()), tuple(triples[start : start + _DATA_AT_ONCE]))
        label = f"the DATA of {name}"
        yield global_rule(ShapeRule(number, label, Location(name), (), (), query, layer=layer, run_once=True))


def _check_size(*elements: Element) -> None:
    """Raise QueryError if a part of a rule that later elements read has become too large to lower."""
    if sum(isinstance(part, Group) for part in walk(*elements)) > _MOST_GROUPS:
        raise QueryError("has too many SETs and GROUPs that later patterns read; split it into several rules")


class _Translation:
    """Translates well-formed rules to SPARQL's algebra.

    No variable is read before it has a value, so a FILTER or a NOT means the same at the end of its group.
    """

    def __init__(self, heads: Heads) -> None:
        self._heads = heads

    def query(self, rule: RlRule) -> Query:
        pattern = self._group(rule.body, rule.is_ground)
        if rule.is_ground:
            pattern = self._on_ground(pattern)
        # A blank node of the head is new for each solution, and those of the body count as variables.
        makes_blanks = any(isinstance(node, str) and is_blank(node) for node in walk(*rule.head))
        names = tuple(name for name in in_scope(pattern) if not is_anonymous(name))
        select = Select(pattern, projection=names if makes_blanks else tuple(mentioned(*rule.head)))
        return Query(Form.CONSTRUCT, standardized(select), rule.head)

    def _on_ground(self, group: Group) -> Group:
        """Make the group read the graph as it was before any rule ran, unless no rule can add to what it matches."""
        patterns = (part for part in walk(group) if isinstance(part, TriplePattern))
        may_differ = any(True for pattern in patterns for _ in self._heads.matching(pattern))
        return Group((InGraph(GROUND, group),)) if may_differ else group

    def _group(self, body: Sequence[RuleElement], is_ground: bool, start: Sequence[Element] = ()) -> Group:
        elements, filters = list(start), list[Expression]()
        fallible: list[Variable] = []  # an error leaves these unbound, and must drop the solution

        def settled() -> list[Element]:
            group = Group(tuple(elements), tuple(Call("BOUND", (name,)) for name in fallible))
            fallible.clear()
            _check_size(group)
            return [group]

        for element in body:
            match element:
                case Filter(expression):
                    filters.append(expression)
                case Negation(inner):
                    group = self._group(inner, is_ground)
                    group = self._on_ground(group) if element.is_ground and not is_ground else group
                    filters.append(Call("!", (Exists(group),)))
                case Bind():
                    elements.append(element)
                    fallible.append(element.variable)
                case TriplePattern():
                    elements = settled() if mentioned(element).keys() & fallible else elements
                    elements.append(element)
                case Aggregation(keys, _, assignments) if keys or assignments:
                    elements = settled() if set(keys).intersection(fallible) else elements
                    elements.append(self._aggregation(element, elements, is_ground))
                    fallible += (each.variable for each in assignments)
        return Group(tuple(elements), (*(Call("BOUND", (name,)) for name in fallible), *filters))

    def _aggregation(self, element: Aggregation, before: Sequence[Element], is_ground: bool) -> Select:
        """Return the subquery for a GROUP. A key that its own triples do not bind gets its values from `before`."""
        leading = takewhile(lambda part: not isinstance(part, Bind), element.body)
        own = mentioned(*(part for part in leading if isinstance(part, TriplePattern)))
        given = tuple(key for key in element.keys if key not in own and key in in_scope(*before))
        start = [Select(Group(tuple(before)), projection=given, distinct=True)] if given else []
        _check_size(*start)
        projection = tuple(chain(element.keys, (each.variable for each in element.assignments)))
        pattern = self._group(element.body, is_ground, start)
        return Select(pattern, element.keys, assignments=element.assignments, projection=projection)
