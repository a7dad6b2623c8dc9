"""The definitions of docs/semantics.md, by trying every assignment.

An expression is ("top",), ("ref", shape), ("is", node), ("not", e), ("and", e, f), ("or", e, f), ("xone", e, f),
("min", n, path, e), ("max", n, path, e), ("all", path, e), ("equals", path, predicate) or ("list",).
A path is a predicate, ("^", p), ("/", p, q), ("|", p, q), ("*", p), ("+", p) or ("?", p).
"""

from itertools import combinations

FALSE, UNDEFINED, TRUE = 0, 1, 2


def ends(path, node, edges):
    if isinstance(path, str):
        return {o for s, p, o in edges if s == node and p == path}
    operator, inner, *other = path
    if operator == "^":
        candidates = {node} | {term for s, _, o in edges for term in (s, o)}
        return {start for start in candidates if node in ends(inner, start, edges)}
    first = ends(inner, node, edges)
    if operator == "/":
        return {end for middle in first for end in ends(other[0], middle, edges)}
    if operator == "|":
        return first | ends(other[0], node, edges)
    while operator != "?" and (more := {end for middle in first for end in ends(inner, middle, edges)} - first):
        first |= more
    return first if operator == "+" else first | {node}


def is_list(node, edges):
    seen = set()
    while node != "nil" and node not in seen:
        seen.add(node)
        firsts, rests = ends("first", node, edges), ends("rest", node, edges)
        if len(firsts) != 1 or len(rests) != 1:
            return False
        [node] = rests
    return node == "nil"


def ground(expression, node, edges):
    """The expression at a node, as ("atom", (shape, node)), ("not", f) or ("at least", n, formulas)."""

    def here(inner):
        return ground(inner, node, edges)

    def constant(holds):
        return ("at least", 0 if holds else 1, [])

    match expression:
        case ("top",) | ("min", 0, _, _):
            return constant(True)
        case ("list",):
            return constant(is_list(node, edges))
        case ("is", other):
            return constant(node == other)
        case ("equals", left, right):
            return constant(ends(left, node, edges) == ends(right, node, edges))
        case ("ref", shape):
            return ("atom", (shape, node))
        case ("not", inner):
            return ("not", here(inner))
        case ("and", left, right):
            return ("at least", 2, [here(left), here(right)])
        case ("or", left, right):
            return ("at least", 1, [here(left), here(right)])
        case ("xone", left, right):
            return here(("and", ("or", left, right), ("not", ("and", left, right))))
        case ("min", count, path, inner):
            return ("at least", count, [ground(inner, end, edges) for end in sorted(ends(path, node, edges))])
        case ("max", count, path, inner):
            return here(("not", ("min", count + 1, path, inner)))
        case ("all", path, inner):
            return here(("not", ("min", 1, path, ("not", inner))))
    raise ValueError(expression)


def mentioned(formula):
    if formula[0] == "atom":
        return {formula[1]}
    return mentioned(formula[1]) if formula[0] == "not" else set().union(*map(mentioned, formula[2]))


def shapes_under(names, shapes):
    """These shapes, and those that they depend on in some graph."""

    def named(expression):
        match expression:
            case ("ref", shape):
                return {shape}
            case ("min", 0, _, _):
                return set()
            case ("min" | "max" | "all", *_, inner):
                return named(inner)
            case ("not" | "and" | "or" | "xone", *parts):
                return set().union(*map(named, parts))
        return set()

    return restricted(shapes, names, lambda name: named(shapes[name])).keys()


def value(formula, assignment, negated=None):
    """Kleene's value. Negated subformulas are read in `negated`, if it is given."""
    if formula[0] == "atom":
        return assignment[formula[1]]
    if formula[0] == "not":
        return TRUE - value(formula[1], negated or assignment)
    _, count, parts = formula
    if count == 0:
        return TRUE
    values = sorted((value(part, assignment, negated) for part in parts), reverse=True)
    return values[count - 1] if count <= len(values) else FALSE


def derivable(program, fixed):
    """The least values that the rules force, once each negated subformula has its value in `fixed`."""
    current = dict.fromkeys(program, FALSE)
    while (following := {atom: value(body, current, fixed) for atom, body in program.items()}) != current:
        current = following
    return current


def supported_models(program, values):
    atoms = list(program)
    due = [[] for _ in atoms]  # each equation is checked as soon as all its atoms have values
    for atom, body in program.items():
        due[max(map(atoms.index, mentioned(body) | {atom}))].append(atom)

    def extend(assignment):
        place = len(assignment)
        if place == len(atoms):
            yield assignment
            return
        for choice in values:
            longer = {**assignment, atoms[place]: choice}
            if all(value(program[atom], longer) == longer[atom] for atom in due[place]):
                yield from extend(longer)

    return extend({})


def models(program, semantics, partial):
    if semantics == "well-founded":
        current = dict.fromkeys(program, UNDEFINED)
        while (following := derivable(program, current)) != current:
            current = following
        return [current]
    found = list(supported_models(program, (FALSE, UNDEFINED, TRUE) if partial else (FALSE, TRUE)))
    if semantics == "supported":
        return found
    proofs = (derivable(program, model) for model in found)
    return [
        model
        for model, proved in zip(found, proofs, strict=True)
        if all(proved[atom] == TRUE for atom in model if model[atom] == TRUE)
    ]


def failing_sets(assignments, targets, brave):
    """Every set of failing targets that a validator may report."""
    held = {frozenset(target for target in targets if model[target] == TRUE) for model in assignments}
    if not brave:
        return {frozenset(targets).difference(frozenset.intersection(*held))}
    beaten = {small for pair in combinations(held, 2) for small, large in (pair, pair[::-1]) if small < large}
    return {frozenset(targets) - best for best in held - beaten}


def contacts(expression, nodes, edges):
    """Pairs of a subexpression at a node and one that it reads. A reference is the shape that it names."""

    def at(part, node):
        return (part[1] if part[0] == "ref" else id(part)), node

    quantified = expression[0] in ("min", "max", "all")
    logical = expression[0] in ("not", "and", "or", "xone")
    for part in expression[-1:] if quantified else expression[1:] if logical else ():
        yield from contacts(part, nodes, edges)
        for node in nodes:
            places = ends(expression[-2], node, edges) if quantified else [node]
            yield from ((at(expression, node), at(part, place)) for place in places)


def restricted(program, atoms, neighbours):
    """The rules of the atoms, of their neighbours, and so on."""
    found = set(atoms)
    while more := {other for atom in found for other in neighbours(atom)} - found:
        found |= more
    return {atom: body for atom, body in program.items() if atom in found}
