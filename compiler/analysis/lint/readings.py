"""Finds what is not read as its author probably thinks: patterns, recursion, and what differs between validators."""

import re
from collections.abc import Iterator

from ...frontends.shacl.expression_syntax import is_node_expression
from ...frontends.shacl.rule_selection import global_rules
from ...rdf.terms import OWL, RDF, RDFS, SH, is_literal, split_literal
from ...shapes.dependencies import Dependencies
from ...support.errors import Finding
from ...support.graphs import cycles, odd_cycle, reachable
from .contradictions import rejects
from .profile import Profile

_TOKEN = re.compile(r"\\.|\[\^?(?:\\.|[^\]\\])*\]|.", re.DOTALL)
_DELIMITED = re.compile(r"/(\^.*|.*\$|.*[\[\\+*{|].*)/([gimsux]*)|/(.+)/([gi]{1,2})", re.DOTALL)
_POSIX_CLASS = re.compile(r"\[:(?:alnum|alpha|blank|digit|lower|punct|space|upper|word|xdigit):\]")
_ESCAPED_TWICE = re.compile(r"(?<!\\)\\\\[dws][+*{]")
_OPTIONAL = r"(?:(?:\\[dDsSwW]|\[(?:\\.|[^\]\\])+\]|[\w.])[*?])+"
_OPTIONAL_PARTS = re.compile(rf"\^?{_OPTIONAL}|{_OPTIONAL}\$")
_NEGATING = (SH["not"], SH.qualifiedMaxCount, SH.xone, SH.qualifiedValueShapesDisjoint)
_MOST_IN_CYCLE = 6  # shapes that a message names


def patterns(profile: Profile) -> Iterator[Finding]:
    """Find the patterns that are written for another dialect, or that match other texts than they seem to."""
    for use in profile.uses(SH.pattern):
        flags = "".join(split_literal(each).lexical for each in profile.graph.values(use[0], SH.flags))
        if is_literal(use[2]) and "q" not in flags:
            for code, message in _pattern_mistakes(split_literal(use[2]).lexical):
                yield profile.finding(code, use, f"sh:pattern {message}")


def _pattern_mistakes(regex: str) -> Iterator[tuple[str, str]]:
    tokens = _TOKEN.findall(regex)
    classes = [token for token in tokens if token.startswith("[") and len(token) > 1]
    if found := _DELIMITED.fullmatch(regex):
        flags = (found[2] or found[4] or "").replace("g", "").replace("u", "")
        advice = f', and give the flags as sh:flags "{flags}"' if flags else ""
        yield "pattern-dialect", f"takes the slashes around it as text to match; leave them out{advice}"
    if "_" not in regex and ("\\w" in tokens or any("\\w" in re.findall(r"\\.", each) for each in classes)):
        yield "pattern-dialect", "has \\w, which matches _ in many validators, but not in SHACL; did you mean [\\w_]?"
    if found := _POSIX_CLASS.search(regex):
        yield "pattern-dialect", f"has the POSIX class {found[0]}, which SHACL lacks; list the characters"
    if "\b" in regex:
        yield "pattern-mistake", "has a backspace, which is what \\b means in a Turtle string; did you mean \\\\b?"
    if _ESCAPED_TWICE.search(regex):
        yield "pattern-mistake", "matches a backslash and then a letter; is the backslash escaped once too often?"
    if any("A-z" in each for each in classes):
        yield "pattern-mistake", "has the range A-z, which also holds [ \\ ] ^ _ and `; did you mean A-Za-z?"
    branches = _branches(tokens)
    if len(branches) > 1 and regex[0] + tokens[-1] == "^$" and branches[0][-1:] != ["$"] and branches[-1][:1] != ["^"]:
        yield "pattern-mistake", "ties ^ to its first alternative only, and $ to its last; write ^(...|...)$"
    if regex.strip("^$") != ".*" and _OPTIONAL_PARTS.fullmatch(regex):
        yield "never-fails", "matches every text, as it may match an empty part of it; put it between ^ and $"


def _branches(tokens: list[str]) -> list[list[str]]:
    """Split a pattern's tokens at each `|` that is outside all parentheses."""
    branches: list[list[str]] = [[]]
    depth = 0
    for token in tokens:
        depth += (token == "(") - (token == ")")
        if token == "|" and not depth:
            branches.append([])
        else:
            branches[-1].append(token)
    return branches


def paradoxes(profile: Profile) -> Iterator[Finding]:
    """Find the cycles with an odd number of negations that a target leads to."""
    graph, schema = profile.graph, profile.schema
    if graph.triples and not any(map(graph.using, _NEGATING)):
        return
    dependencies = Dependencies(schema)
    reached = reachable((shape for target in schema.targets for shape in target.evaluated), dependencies.used_by)
    for component in cycles(reached, dependencies.used_by):
        if not (cycle := odd_cycle(component, dependencies.edges.__getitem__)):
            continue
        shapes = [name for name in cycle if name in schema.shapes]
        labels = list(map(profile.label, shapes))
        route = " -> ".join([*labels[:_MOST_IN_CYCLE], *(["..."] if labels[_MOST_IN_CYCLE:] else []), *labels[:1]])
        message = f"a shape depends on its own negation ({route}), so some nodes may get no verdict"
        use = next((each for parameter in _NEGATING for shape in shapes for each in graph.each(shape, parameter)), None)
        yield profile.finding("paradox", use, message) if use else Finding("paradox", message)


def other_validators(profile: Profile) -> Iterator[Finding]:
    """Find what widely used validators read differently, though the shapes are read here without a warning."""
    graph = profile.graph
    plain_classes = graph.instances(RDFS.Class, SH.ShapeClass)
    implicit = [
        shape
        for shape in graph.holders(RDF.type, OWL.Class)
        if shape in graph.class_shapes and shape in profile.shapes and shape not in plain_classes
        if profile.schema.shapes[shape].constraints and shape not in graph.values(shape, SH.targetClass)
    ]
    for shape in implicit[:1]:
        more = f" (and {len(implicit) - 1:,} more)" if implicit[1:] else ""
        message = f"{graph.short(shape)}{more} targets its instances as an owl:Class, which several validators miss"
        yield profile.finding("nonportable", (shape, RDF.type, OWL.Class), f"{message}; add the type rdfs:Class")
    for use in profile.uses(SH.path):
        if SH.NodeShape in graph.values(use[0], RDF.type):
            message = f"{profile.label(use[0])} is declared an sh:NodeShape, but its sh:path makes it a property shape"
            yield profile.finding("nonportable", use, f"{message}; did you mean to put the path inside sh:property?")


def shacl12_changes(profile: Profile) -> Iterator[Finding]:
    """Find what only --shacl-version 1.2 applies, where that can change a verdict."""
    graph = profile.graph
    if graph.as_shacl12:
        return
    for use in profile.uses(SH.defaultValue):
        shape, _, default = use
        if is_node_expression(graph, default) or not graph.values(shape, SH.path):
            continue
        constraints = [(shape, key, value) for key, values in graph.about(shape).items() for value in values]
        failed = [each for each in constraints if each[1] != SH.targetClass and rejects(profile, each, [default])]
        if failed and not profile.is_required(shape):
            effect = f"fails {profile.quote(failed[0])}"
        elif not failed and profile.number(shape, SH.minCount) == 1:
            effect = "passes sh:minCount 1"
        else:
            continue
        message = f"in SHACL 1.2 a node without a value gets {profile.quote(use)}, and then {effect}"
        yield profile.finding("changes-in-1.2", use, f"{message}; in 1.0 the default is ignored")
    running = global_rules(graph)
    for rule in graph.instances(SH.SPARQLRule, SH.TripleRule):
        if rule not in running and rule not in profile.deactivated and not graph.holders(SH.rule, rule):
            message = "no shape links to this rule by sh:rule, so SHACL 1.0 never runs it, but 1.2 does"
            yield profile.finding("changes-in-1.2", graph.each(rule, RDF.type)[0], message)
