"""Lays triples out as Turtle, with blank nodes and lists written in place where they can be."""

from collections import Counter, deque
from collections.abc import Sequence

from ...rdf.prefixes import Prefixes
from ...rdf.terms import RDF, Term, Triple, is_blank
from ...support.words import printable
from ..expressibility import MAGIC, Abbreviations

# A blank node with this predicate stands for its value, with the node's other properties as the triple's annotation.
ANNOTATED = MAGIC.annotated

_WIDTH = 100
_DEEPEST = 12  # a blank node below this gets a label and a paragraph of its own
_INDENT = "  "


def write_turtle(triples: Sequence[Triple], roots: Sequence[Term], prefixes: Prefixes, remarks: Sequence[str]) -> str:
    """Write the triples as Turtle under a comment of the remarks.

    The `roots` are the first subjects, in their order.
    """
    layout = _Layout(triples, Abbreviations(prefixes))
    paragraphs = layout.paragraphs(roots)
    heading = [f"# {printable(remark)}" for remark in remarks]
    heading += [f"@prefix {name}: <{base}> ." for name, base in layout.short.used().items()]
    return "\n\n".join(filter(None, ("\n".join(heading), *paragraphs))) + "\n"


class _Layout:
    def __init__(self, triples: Sequence[Triple], short: Abbreviations) -> None:
        self.short = short
        self._unwritten: dict[Term, dict[Term, list[Term]]] = {}
        self._uses: Counter[Term] = Counter()
        for subject, predicate, value in dict.fromkeys(triples):
            self._unwritten.setdefault(subject, {}).setdefault(predicate, []).append(value)
            self._uses[value] += 1
        self._labels: dict[Term, str] = {}

    def paragraphs(self, roots: Sequence[Term]) -> list[str]:
        nested = {node for node in self._unwritten if is_blank(node) and self._uses[node] == 1}
        waiting = deque((*(node for node in (*roots, *self._unwritten) if node not in nested), *self._unwritten))
        written = []
        while waiting:
            if (subject := waiting.popleft()) in self._unwritten:
                name = "[]" if is_blank(subject) and not self._uses[subject] else self._name(subject)
                written.append(f"{name} " + f" ;\n{_INDENT}".join(self._statements(subject, 1)) + " .")
        return written

    def _statements(self, subject: Term, depth: int) -> list[str]:
        statements = []
        for predicate, values in self._unwritten.pop(subject).items():
            verb = "a" if predicate == RDF.type else self.short(predicate)
            objects = [self._object(value, depth) for value in values]
            statements += [f"{verb} {', '.join(objects)}"] if _fit(objects, depth) else [f"{verb} {o}" for o in objects]
        return statements

    def _object(self, node: Term, depth: int) -> str:
        if node == RDF.nil:
            return "()"
        if not is_blank(node) or self._uses[node] > 1 or node not in self._unwritten:
            return self._name(node)
        if ANNOTATED in self._unwritten[node]:
            value = self._object(self._unwritten[node].pop(ANNOTATED)[0], depth)
            return f"{value} {{| {' ; '.join(self._statements(node, depth + 1))} |}}"
        if RDF.first in self._unwritten[node]:
            members = []
            while node != RDF.nil:
                cell = self._unwritten.pop(node)
                members.append(self._object(cell[RDF.first][0], depth + 1))
                node = cell[RDF.rest][0]
            return _bracketed("()", members, "", depth)
        return (
            self._name(node) if depth > _DEEPEST else _bracketed("[]", self._statements(node, depth + 1), " ;", depth)
        )

    def _name(self, node: Term) -> str:
        return self._labels.setdefault(node, f"_:b{len(self._labels) + 1}") if is_blank(node) else self.short(node)


def _fit(parts: Sequence[str], depth: int) -> bool:
    """Return whether the parts fit on one line at this depth of indentation."""
    line = " ; ".join(parts)
    return "\n" not in line and len(_INDENT * depth + line) <= _WIDTH


def _bracketed(brackets: str, parts: Sequence[str], separator: str, depth: int) -> str:
    if _fit(parts, depth):
        return f"{brackets[0]} {f'{separator} '.join(parts)} {brackets[1]}"
    margin = "\n" + _INDENT * depth
    return brackets[0] + separator.join(margin + _INDENT + part for part in parts) + margin + brackets[1]
